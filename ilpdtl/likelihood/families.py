"""A family as the likelihood sees it, and what a round asks of families. Workers share out these calls."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cache
from math import isfinite, log
from typing import Any, NamedTuple

import numpy as np

from ..dating.pricing import Pair, alone
from ..exact.graphs import Assumptions, for_many_datings
from ..exact.problem import Limits, Problem
from ..kernels.lineage_bound import Interrupted
from ..kernels.sums import Sums, table_cells
from ..model.costs import Costs
from ..model.errors import IlpdtlError
from ..model.genes import Genes
from ..model.sample import PENALTY_UNIT
from .process import Counts, Model, Reals

# A graph that is too large is cut down under these costs. The user's must not move an estimate.
_CUTTING_COSTS, _CUTTING_WEIGHT = Costs.of(2, 3, 1).measuring(PENALTY_UNIT), Decimal(2)
# To first order, lineages that each lose all their weight add up to a loss of more than all.
_MOST_LOSS = 0.8

_cells = cache(table_cells)
shared_sums = cache(Sums)  # one for each process, so that its memory is not claimed anew for each family


def without_costs(assumptions: Assumptions) -> Assumptions:
    """Return the species tree and the dates, with fixed values for all that only parsimony needs."""
    return replace(
        assumptions, costs=_CUTTING_COSTS, weight=_CUTTING_WEIGHT, transfer_loss=True, unsampled=False
    )


@dataclass(frozen=True)
class Family:
    """A family's graph of clades, with the logarithm of each split's weight."""

    problem: Problem
    log_weights: Reals

    @classmethod
    def of(cls, assumptions: Assumptions, genes: Genes, limits: Limits) -> "Family":
        """Build it on the first canonical form of the species tree. Raises Interrupted if it is too large."""
        problem = for_many_datings(assumptions.in_form(genes, limits, 0), limits)
        log_shares = problem.clades.arrays[-1] * (-log(10) * float(problem.costs.unit / assumptions.weight))
        family = cls(problem, log_shares)
        if family.bytes > limits.memory // 2:
            raise Interrupted("memory")
        return family

    @property
    def work(self) -> int:
        """The work of one pass, in cells of a table."""
        clades, slices = self.problem.clades, self.problem.species.internal + 1
        return (len(clades.names) + len(clades.split_left)) * slices * (slices + 100) // 2

    @property
    def bytes(self) -> int:
        return 4 * len(self.problem.clades.names) * _cells(self.problem.species.internal)

    def take_in(self, sums: Sums) -> float:
        """Make both passes, and return the logarithm of the chance of the family's trees."""
        likelihood = sums.fill(self.problem.instance, self.log_weights)
        if not isfinite(likelihood):
            raise IlpdtlError("internal error: a family's sum over histories is out of range")
        sums.tally()
        return likelihood


class Evidence(NamedTuple):
    """What some families say about one model.

    `log_chance` does not yet allow for the families that went unseen. `gains` is what each swap adds to it,
    and `squared_gains` sums the squares of the families' parts in that.
    """

    counts: Counts
    log_chance: float
    gains: Reals
    squared_gains: Reals

    def plus(self, other: "Evidence") -> "Evidence":
        return Evidence(
            self.counts.plus(other.counts),
            self.log_chance + other.log_chance,
            self.gains + other.gains,
            self.squared_gains + other.squared_gains,
        )


def _log_gain(change: float) -> float:
    if change > -_MOST_LOSS:
        return log(1 + change)
    return log(1 - _MOST_LOSS) + (change + _MOST_LOSS) / (1 - _MOST_LOSS)


def weigh(families: Sequence[Family], model: Model, positions: Sequence[int]) -> Evidence:
    """Sum over each family's histories, and try swapping the node at each of `positions` with the next."""
    process, sums = model.sliced(families[0].problem.species), shared_sums()
    process.prepare_swaps(positions)
    sums.start(process)
    log_chance, gains = 0.0, np.zeros((len(families), len(positions)))
    for number, family in enumerate(families):
        log_chance += family.take_in(sums)
        gains[number] = [_log_gain(sums.swap(position)) for position in positions]
    counts = Counts(len(families), sums.counts, sums.uses, sums.uses_out)
    return Evidence(counts, log_chance, gains.sum(axis=0), (gains**2).sum(axis=0))


def votes(families: Sequence[Family], limits: Limits) -> list[list[Pair]]:
    """Return, for each family, the (older, younger) pairs that its own cheapest history needs."""
    return [alone(family.problem, limits)[1] if limits.seconds_left > 0 else [] for family in families]


class Job(NamedTuple):
    """A call of one of the functions above, for the families of these numbers."""

    function: Callable[..., Any]
    families: tuple[int, ...]
    arguments: tuple[Any, ...]


@dataclass(frozen=True)
class SumWorker:
    """Holds all families, and runs jobs on them."""

    families: Sequence[Family]

    def __call__(self, job: Job) -> Any:
        return job.function([self.families[number] for number in job.families], *job.arguments)
