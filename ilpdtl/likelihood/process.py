"""The process by which genes evolve: its rates, the lengths of its slices, and where families begin."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels.sums import SlicedProcess
from ..model.doubt import DEFAULTS
from ..model.species import SpeciesTree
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
USUAL_RATES = np.array([0, 0.1, 0.3, 1, 0.5, 0, 1, 1, 2], float)
# Rows: above the root, and later. Columns: on a branch, and among unsampled lineages.
_USUAL_ORIGINS = np.array([[0.4, 0.1], [0.25, 0.25]])
STEM_LENGTH = 0.1


class Counts(NamedTuple):
    """What the histories of some families are expected to hold.

    `draws` has a row for each slice: its draws, then its origins on a branch and outside. `uses` and
    `uses_out` count the lineages that left no gene, on each branch and among the unsampled.
    """

    families: int
    draws: Reals
    uses: Reals
    uses_out: Reals

    def plus(self, other: "Counts") -> "Counts":
        return Counts(*(a + b for a, b in zip(self, other, strict=True)))  # type: ignore[operator]


class Sampling(NamedTuple):
    """What a study cannot see: each leaf's `missing` share of genes, and families below `least_genes`."""

    missing: tuple[float, ...]
    least_genes: int = 1


class Unseen(NamedTuple):
    """The draws and origins of all that left no trace in the study, and what that adds to each swap."""

    draws: Reals
    swaps: Reals
    chance_to_be_seen: float


def usual_lengths(internal: int) -> Reals:
    """Return the slices of a pure-birth tree of height 1, after a short stem."""
    lengths = 1 / np.arange(1.0, internal + 2)
    lengths[0] = STEM_LENGTH
    return lengths / (lengths[1:].sum() or 1)


def crowding(slices: int) -> Reals:
    """Return, for each slice, the logarithm of its number of branches over the usual number."""
    logs = np.log(np.arange(1.0, slices + 1))
    centred: Reals = logs - logs.mean()
    return centred


@dataclass(frozen=True)
class Model:
    """One dating with its rates. The tree has the height 1, and `lengths` are the slices', from the stem on.

    A Draw's rate in a slice is its entry in `rates`, times the slice's number of branches to the power of its
    entry in `trends`. `origin_shares` are laid out as _USUAL_ORIGINS.
    """

    ranking: tuple[int, ...]
    lengths: Reals
    rates: Reals
    origin_shares: Reals
    sampling: Sampling
    trends: Reals = field(default_factory=lambda: np.zeros(DRAWS))
    tree_error: Reals = field(default_factory=DEFAULTS.copy)  # the coefficients of model.doubt

    @classmethod
    def first(cls, ranking: Sequence[int], sampling: Sampling, lengths: Reals | None = None) -> "Model":
        lengths = usual_lengths(len(ranking)) if lengths is None else lengths
        shares = _USUAL_ORIGINS * [[1], [bool(ranking)]]
        return cls(tuple(ranking), lengths, USUAL_RATES, shares / shares.sum(), sampling)

    @cached_property
    def trend_factors(self) -> Reals:
        factors: Reals = np.exp(np.outer(crowding(len(self.lengths)), self.trends))
        factors[0, Draw.SEND] = 0  # The stem has no other branch beside it.
        return factors

    @cached_property
    def draws(self) -> Reals:
        """The chance of each draw in each slice."""
        odds = np.where(IS_EVENT, np.outer(self.lengths, self.rates) * self.trend_factors, 1)
        totals = [odds[:, side].sum(axis=1, keepdims=True) for side in (ON_A_BRANCH, ~ON_A_BRANCH)]
        chances: Reals = odds / np.where(ON_A_BRANCH, *totals)
        return chances

    @cached_property
    def origins(self) -> Reals:
        """The chance that a family begins in each slice: on any branch, and among unsampled lineages."""
        room = self.lengths * np.arange(1, len(self.lengths) + 1)
        origins: Reals = np.outer(room / (room[1:].sum() or 1), self.origin_shares[1])
        origins[0] = self.origin_shares[0]
        return origins

    def sliced(self, species: SpeciesTree, hidden: float = 0) -> SlicedProcess:
        """Return the process for the kernels, with each gene further `hidden` with that chance."""
        missing = [share + (1 - share) * hidden for share in self.sampling.missing]
        return SlicedProcess(species, self.ranking, self.draws, self.origins, missing)

    def unseen(self, species: SpeciesTree, counts: Counts, positions: Sequence[int] = ()) -> Unseen:
        """Count the dead ends of the families' histories, and the families that were too small to be kept."""
        small = [(self.sliced(species, z), w) for z, w in points_and_weights(self.sampling.least_genes)]
        chance = max(1 - sum(weight * process.none for process, weight in small), 1e-9)
        nothing = np.zeros_like(counts.uses), np.zeros_like(counts.uses_out)
        terms = [(self.sliced(species), counts.uses, counts.uses_out, 0.0)]
        terms += [(process, *nothing, weight * counts.families / chance) for process, weight in small]
        draws, swaps = np.zeros_like(counts.draws), np.zeros(len(self.lengths))
        for process, uses, uses_out, began in terms:
            process.prepare_swaps(positions)
            more, gains = process.unseen(uses, uses_out, began, positions)
            draws, swaps = draws + more, swaps + gains
        return Unseen(draws, swaps[list(positions)], chance)

    def rounded(self) -> "Model":
        """Return it as it would be stored, so that a fit which is resumed goes the same way."""
        return Model.of(self.stored(), self.sampling.missing)

    def stored(self) -> list[Any]:
        lengths, rates, origins, trends, tree_error = (
            [float(f"{value:.7g}") for value in values.ravel()]
            for values in (self.lengths, self.rates, self.origin_shares, self.trends, self.tree_error)
        )
        return [list(self.ranking), lengths, rates, origins, trends, self.sampling.least_genes, tree_error]

    @classmethod
    def of(cls, stored: Sequence[Any], missing: Sequence[float]) -> "Model":
        """Read a stored model. Up to results format 3 it ended with the share of origins on the stem."""
        ranking, lengths, rates, origins, *rest = stored
        shares = np.reshape(origins, (2, 2)) if rest else np.array([[origins, 0], [1 - origins, 0]], float)
        model = cls(tuple(ranking), np.array(lengths), np.array(rates), shares, Sampling(tuple(missing)))
        if not rest:
            return model
        trends, least_genes, tree_error = rest
        sampling = Sampling(tuple(missing), least_genes)
        return replace(
            model, trends=np.array(trends, float), sampling=sampling, tree_error=np.array(tree_error)
        )
