"""What the fit asks of families. These calls are what the workers share out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from math import isfinite, log
from typing import Any, NamedTuple

import numpy as np

from ..dating.pricing import Pair, alone
from ..exact.problem import Limits, Problem
from ..kernels.sums import Sums, table_cells
from ..model.errors import IlpdtlError
from .process import Counts, Model, Reals

# To first order, lineages that each lose all their weight add up to a loss of more than all.
_MOST_LOSS = 0.8


@dataclass(frozen=True)
class Family:
    """`log_weights` are those of its splits in a sample."""

    problem: Problem
    log_weights: Reals

    @classmethod
    def of(cls, problem: Problem, weight: float) -> "Family":
        """`weight` is that of the penalties in `problem`."""
        return cls(
            problem, problem.clades.arrays[-1] * (-log(10) * float(problem.costs.unit) / (weight or 1))
        )

    @property
    def work(self) -> int:
        """Of one pass, in cells of a table."""
        clades, slices = self.problem.clades, self.problem.species.internal + 1
        return (len(clades.names) + len(clades.split_left)) * slices * (slices + 100) // 2

    @property
    def bytes(self) -> int:
        return 4 * len(self.problem.clades.names) * cached_cells(self.problem.species.internal)

    def take_in(self, sums: Sums) -> float:
        likelihood = sums.fill(self.problem.instance, self.log_weights)
        if not isfinite(likelihood):
            raise IlpdtlError("internal error: a family's sum over histories is out of range")
        sums.tally()
        return likelihood


cached_cells = cache(table_cells)
shared_sums = cache(Sums)  # one for each process, so that its memory is not claimed anew for each family


def _gain(change: float) -> float:
    if change > -_MOST_LOSS:
        return log(1 + change)
    return log(1 - _MOST_LOSS) + (change + _MOST_LOSS) / (1 - _MOST_LOSS)


def count(families: Sequence[Family], model: Model, positions: Sequence[int]) -> Counts:
    """With the gain of swapping the nodes at each of `positions` with the next."""
    process, sums = model.sliced(families[0].problem.species), shared_sums()
    process.prepare_swaps(positions)
    sums.start(process)
    likelihood, swaps = 0.0, np.zeros(len(positions))
    for family in families:
        likelihood += family.take_in(sums)
        swaps += [_gain(sums.swap(position)) for position in positions]
    return Counts(len(families), likelihood, sums.counts, sums.uses, sums.uses_out, swaps)


def votes(families: Sequence[Family], limits: Limits) -> list[list[Pair]]:
    """For each, the (older, younger) pairs that its own cheapest history needs."""
    return [alone(family.problem, limits)[1] if limits.seconds_left > 0 else [] for family in families]


class Job(NamedTuple):
    """One of the functions above, for the families of these numbers."""

    function: Callable[..., Any]
    families: tuple[int, ...]
    arguments: tuple[Any, ...]


@dataclass(frozen=True)
class SumWorker:
    families: Sequence[Family]

    def __call__(self, job: Job) -> Any:
        return job.function([self.families[number] for number in job.families], *job.arguments)
