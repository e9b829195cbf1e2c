"""The process by which one class of families evolves: its rates, its slices, and where families begin."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels.sums import SlicedProcess
from ..model.species import SpeciesTree
from .slices import Slices
from .small_families import points_and_weights

Reals = NDArray[np.float64]


class Draw(IntEnum):
    """What a lineage can do in a slice: on a branch, and from WAIT on among unsampled lineages."""

    PASS = 0
    DUPLICATE = 1
    SEND = 2
    LEAVE = 3
    LOSE = 4
    WAIT = 5
    FORK = 6
    ENTER = 7
    DIE = 8


DRAWS = len(Draw)
ON_A_BRANCH = np.arange(DRAWS) < Draw.WAIT
IS_EVENT = ~np.isin(np.arange(DRAWS), (Draw.PASS, Draw.WAIT))
# Where the fit starts, for a tree of height 1.
USUAL_RATES = np.array([0, 0.1, 0.3, 2, 0.5, 0, 2, 0.3, 2], float)
STEM_LENGTH = 0.1


class Counts(NamedTuple):
    """What the histories of some families are expected to hold.

    `draws` has a row for each slice: its draws, then its origins on a branch and outside. `cells` has the
    draws, duplications and losses of each branch in each slice. `uses` counts the lineages that left no gene,
    as SlicedProcess.unseen takes them.
    """

    families: float
    draws: Reals
    cells: Reals
    uses: Reals

    def plus(self, other: "Counts") -> "Counts":
        return Counts(*(a + b for a, b in zip(self, other, strict=True)))  # type: ignore[operator]


class Sampling(NamedTuple):
    """What a study cannot see: each leaf's `missing` share of genes, and families below `least_genes`.

    If the families number their species as another tree does, `homes` has this tree's leaf for each of its
    leaves.
    """

    missing: tuple[float, ...]
    least_genes: int = 1
    homes: tuple[int, ...] = ()


class Events(NamedTuple):
    """All that happened to some families, seen or not, and what the unseen part adds to each move.

    `by_slice` and `by_branch` are as SlicedProcess.exposures gives them.
    """

    draws: Reals
    by_slice: Reals
    by_branch: Reals
    moves: Reals


def usual_lengths(internal: int) -> Reals:
    """Return the slices of a pure-birth tree of height 1, after a short stem."""
    lengths = 1 / np.arange(1.0, internal + 2)
    lengths[0] = STEM_LENGTH
    return lengths / (lengths[1:].sum() or 1)


def crowding(slices: Slices) -> Reals:
    """Return, for each slice, the logarithm of its number of branches over the usual number."""
    centred: Reals = np.log(slices.lanes) - np.log(np.arange(1.0, slices.lanes[-1] + 1)).mean()
    return centred


def trend_factors(trends: Reals, slices: Slices) -> Reals:
    """Return each slice's number of branches to the power of each draw's trend."""
    factors: Reals = np.exp(np.outer(crowding(slices), trends))
    factors[0, Draw.SEND] = 0  # The stem has no other branch beside it.
    return factors


@dataclass(frozen=True)
class Process:
    """One class's process under one dating.

    `draws` has the chance of each draw in each slice, and `origins` the chance that a family begins in each:
    on any branch, and among unsampled lineages. `branch_factors` multiply each branch's duplications and
    losses.
    """

    species: SpeciesTree
    ranking: tuple[int, ...]
    slices: Slices
    draws: Reals
    origins: Reals
    sampling: Sampling
    branch_factors: Reals

    def _hiding(self, hidden: float) -> SlicedProcess:
        """Return it for the kernels, with each gene further `hidden` with that chance."""
        missing = [share + (1 - share) * hidden for share in self.sampling.missing]
        return SlicedProcess(
            self.species,
            self.ranking,
            self.slices.cuts,
            self.draws,
            self.origins,
            missing,
            self.branch_factors,
            self.sampling.homes,
        )

    @cached_property
    def sliced(self) -> SlicedProcess:
        return self._hiding(0)

    @cached_property
    def _too_small(self) -> list[tuple[SlicedProcess, float]]:
        return [(self._hiding(z), weight) for z, weight in points_and_weights(self.sampling.least_genes)]

    @cached_property
    def chance_to_be_seen(self) -> float:
        return max(1 - sum(weight * process.none for process, weight in self._too_small), 1e-9)

    def _unseen_family(self, tried: Sequence[int]) -> list[Reals]:
        """Return what `unseen` gives for the families that were too small, for each one that was seen."""
        nothing, totals = np.zeros(self.sliced.size), list[Reals]()
        for process, weight in self._too_small:
            process.prepare_moves(tried)
            parts = process.unseen(nothing, weight / self.chance_to_be_seen)
            totals = [total + part for total, part in zip(totals, parts, strict=True)] if totals else [*parts]
        return totals

    @cached_property
    def _unseen_without_moves(self) -> list[Reals]:
        return self._unseen_family(())

    def events(self, counts: Counts, tried: Sequence[int] = (), with_small: bool = True) -> Events:
        """Add the dead ends of the families' histories, and the families that were too small to be kept.

        The moves are those of the slices that are `tried`.
        """
        self.sliced.prepare_moves(tried)
        draws, cells, moves = self.sliced.unseen(counts.uses, 0)
        if with_small:
            small = self._unseen_family(tried) if tried else self._unseen_without_moves
            for total, more in zip((draws, cells, moves), small, strict=True):
                total += counts.families * more
        by_slice, by_branch = self.sliced.exposures(cells + counts.cells)
        draws, by_slice, by_branch = (np.maximum(x, 0) for x in (draws + counts.draws, by_slice, by_branch))
        return Events(draws, by_slice, by_branch, moves)
