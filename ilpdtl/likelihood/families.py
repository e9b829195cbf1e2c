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
from ..exact.nearby_trees import nearby_trees, whole_trees
from ..exact.problem import Limits, Problem
from ..kernels.lineage_bound import Interrupted
from ..kernels.sums import Sums, table_cells
from ..model.clades import Numbers
from ..model.costs import Costs
from ..model.errors import IlpdtlError
from ..model.genes import Genes
from ..model.sample import PENALTY_UNIT, Sample
from .process import Counts, Model, Reals
from .tree_error import ErrorCounts, WeightedGraph

# A graph that is too large is cut down under these costs. The user's must not move an estimate.
_CUTTING_COSTS, _CUTTING_WEIGHT = Costs.of(2, 3, 1).measuring(PENALTY_UNIT), Decimal(2)
# To first order, lineages that each lose all their weight add up to a loss of more than all.
_MOST_LOSS = 0.8
_LEAST_USE_OF_A_GIVEN_SPLIT = 1e-5  # A poor dating must not rule out the user's own tree.

_cells = cache(table_cells)
shared_sums = cache(Sums)  # one for each process, so that its memory is not claimed anew for each family


def without_costs(assumptions: Assumptions) -> Assumptions:
    """Return the species tree and the dates, with fixed values for all that only parsimony needs."""
    fixed = replace(assumptions, costs=_CUTTING_COSTS, weight=_CUTTING_WEIGHT)
    return replace(fixed, transfer_loss=True, unsampled=False, corrects_trees=False)


def _log_shares(problem: Problem) -> Reals:
    """Return the logarithm of each split's share of its sample, from its penalty."""
    shares: Reals = problem.clades.arrays[-1] * (-log(10) * float(problem.costs.unit / _CUTTING_WEIGHT))
    return shares


@dataclass(frozen=True)
class Family:
    """A family's `graph` of weighted trees, and the `problem` with that graph and the species tree.

    `all_trees` is the graph before any was left out for its poor fit, whose total weight is taken for 1; or
    None if the weights are fixed. `given` holds only the trees that the user gave.
    """

    problem: Problem
    graph: WeightedGraph
    all_trees: WeightedGraph | None
    given: Problem

    @classmethod
    def exact(cls, problem: Problem, log_weights: Reals) -> "Family":
        return cls(problem, WeightedGraph.fixed(problem.clades, log_weights), None, problem)

    @classmethod
    def of(cls, assumptions: Assumptions, genes: Genes, limits: Limits, is_exact: bool) -> "Family":
        """Build it on the first canonical form of the species tree. Raises Interrupted if it is too large."""
        whole = assumptions.in_form(genes, limits, 0)
        given = for_many_datings(whole, limits)
        family = cls.exact(given, _log_shares(given))
        if family.bytes > limits.memory // 2:
            raise Interrupted("memory")
        if is_exact:
            return family
        if isinstance(genes, Sample):
            graph, all_trees = (
                WeightedGraph.of_sample(p.clades, _log_shares(p), genes) for p in (given, whole)
            )
        else:
            graph = all_trees = WeightedGraph.of_nearby_trees(nearby_trees(genes, given.clades))
        wider = cls(replace(given, clades=graph.clades), graph, all_trees, given)
        if wider.bytes > limits.memory // 2:
            raise Interrupted("memory")
        return wider if graph.branches else family

    def only(self, kept: Numbers) -> "Family":
        graph = self.graph.only(kept)
        return replace(self, problem=replace(self.problem, clades=graph.clades), graph=graph)

    @property
    def work(self) -> int:
        """The work of one pass, in cells of a table."""
        clades, slices = self.problem.clades, self.problem.species.internal + 1
        return (len(clades.names) + len(clades.split_left)) * slices * (slices + 100) // 2

    @property
    def bytes(self) -> int:
        return 4 * len(self.problem.clades.names) * _cells(self.problem.species.internal)

    def take_in(self, sums: Sums, model: Model) -> float:
        """Make both passes, and return the logarithm of the weighted chances of the family's trees."""
        likelihood = sums.fill(self.problem.instance, self.graph.log_weights(model.tree_error))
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
    errors: ErrorCounts

    def plus(self, other: "Evidence") -> "Evidence":
        return Evidence(
            self.counts.plus(other.counts),
            self.log_chance + other.log_chance,
            self.gains + other.gains,
            self.squared_gains + other.squared_gains,
            self.errors.plus(other.errors),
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
    log_chance, gains, errors = 0.0, np.zeros((len(families), len(positions))), ErrorCounts.none()
    for number, family in enumerate(families):
        log_chance += family.take_in(sums, model)
        if family.all_trees:
            log_total, *slopes = family.all_trees.normalised(model.tree_error)
            log_chance -= log_total
            errors = errors.plus(ErrorCounts.of(family.graph, sums.split_uses, *slopes))
        gains[number] = [_log_gain(sums.swap(position)) for position in positions]
    counts = Counts(len(families), sums.counts, sums.uses, sums.uses_out)
    return Evidence(counts, log_chance, gains.sum(axis=0), (gains**2).sum(axis=0), errors)


def likely_splits(families: Sequence[Family], models: Sequence[Model], least_use: float) -> list[Numbers]:
    """Return, for each family, the splits that have a probability of `least_use` under any of the models."""
    sums, most = shared_sums(), [np.zeros(len(family.graph.base)) for family in families]
    for model in models:
        sums.start(model.sliced(families[0].problem.species))
        for family, uses in zip(families, most, strict=True):
            family.take_in(sums, model)
            np.maximum(uses, sums.split_uses, out=uses)
    found = []
    for family, uses in zip(families, most, strict=True):
        least = np.where(family.graph.given_splits(), _LEAST_USE_OF_A_GIVEN_SPLIT, least_use)
        kept = whole_trees(family.graph.clades, uses >= least)
        found.append(kept if kept.any() else np.ones(len(kept), bool))
    return found


def votes(families: Sequence[Family], limits: Limits) -> list[list[Pair]]:
    """Return, for each family, the (older, younger) pairs that its own cheapest history needs."""
    return [alone(family.given, limits)[1] if limits.seconds_left > 0 else [] for family in families]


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
