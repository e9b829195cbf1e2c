"""The process by which one class of families evolves: its rates, its slices, and where families begin."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from math import log
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels.sliced_process import SlicedProcess
from ..model.species import SpeciesTree
from .slices import Slices
from .small_families import points_and_weights

Reals = NDArray[np.float64]


class EventType(IntEnum):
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


EVENT_TYPES = len(EventType)
ON_A_BRANCH = np.arange(EVENT_TYPES) < EventType.WAIT
HAS_A_RATE = ~np.isin(np.arange(EVENT_TYPES), (EventType.PASS, EventType.WAIT))


class Counts(NamedTuple):
    """What the histories of some families are expected to hold.

    `by_slice` has a row for each slice: its events, then its origins on a branch and outside. `by_cell` has
    all events, the duplications and the losses of each branch in each slice. `dead_ends` counts the lineages
    that left no gene, as SlicedProcess.unseen takes them.
    """

    families: float
    by_slice: Reals
    by_cell: Reals
    dead_ends: Reals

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
    """All that happened to some families, seen or not, beside what the rates predict for their lineages.

    The difference is the slope of their log-likelihood by the logarithm of a rate. The first two are by slice
    and type of event, and the last two by branch, for its duplications and its losses.
    """

    counted: Reals
    predicted: Reals
    origins: Reals
    counted_by_branch: Reals
    predicted_by_branch: Reals


@dataclass(frozen=True)
class Process:
    """One class's process under one dating.

    `chances` has that of each type of event in each slice, and `origins` the chance that a family begins in
    each: on any branch, and among unsampled lineages. `branch_factors` multiply each branch's duplications
    and losses.
    """

    species: SpeciesTree
    ranking: tuple[int, ...]
    slices: Slices
    chances: Reals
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
            self.chances,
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

    def log_chance(self, counts: Counts) -> float:
        """Return that of the counted histories, given that their families were large enough to be seen."""
        return self.sliced.log_chance(*counts[1:]) - counts.families * log(self.chance_to_be_seen)

    def _small_family(self, moved: Sequence[int]) -> list[Reals]:
        """Return what `unseen` gives for the families that were too small, for each one that was seen."""
        nothing, parts = np.zeros(self.sliced.size), []
        for process, weight in self._too_small:
            process.prepare_moves(moved)
            parts.append(process.unseen(nothing, weight / self.chance_to_be_seen))
        return [sum(arrays[1:], arrays[0]) for arrays in zip(*parts, strict=True)]

    @cached_property
    def _small_family_at_rest(self) -> list[Reals]:
        return self._small_family(())

    def _unseen(self, counts: Counts, moved: Sequence[int] = ()) -> list[Reals]:
        """Return what the dead ends and the small families add: by slice, by cell, and to each move."""
        self.sliced.prepare_moves(moved)
        small = self._small_family(moved) if moved else self._small_family_at_rest
        dead = self.sliced.unseen(counts.dead_ends, 0)
        return [one + counts.families * other for one, other in zip(dead, small, strict=True)]

    def unseen_gains(self, counts: Counts, moved: Sequence[int]) -> Reals:
        """Return what each move in the `moved` slices gains by the lineages and families that went unseen."""
        return self._unseen(counts, moved)[2]

    def events(self, counts: Counts) -> Events:
        """Add the dead ends of the families' histories, and the families that were too small to be kept."""
        by_slice, by_cell, _ = self._unseen(counts)
        counted, origins = np.split(by_slice + counts.by_slice, [EVENT_TYPES], axis=1)
        on_branches, by_branch = self.sliced.exposures(by_cell + counts.by_cell)
        outside = counted[:, ~ON_A_BRANCH].sum(axis=1)
        exposures = np.column_stack([on_branches, outside])[:, [0, 1, 0, 0, 2, 3, 3, 3, 3]]
        predicted_by_branch = by_branch[:, 2:] * self.branch_factors
        return Events(counted, exposures * self.chances, origins, by_branch[:, :2], predicted_by_branch)
