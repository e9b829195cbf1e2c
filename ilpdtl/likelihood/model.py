"""All that is fitted to a study: the dating, the classes of rates, the trees' error and their clock."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..model.clades import Numbers
from ..model.doubt import DEFAULTS
from ..model.species import SpeciesTree
from .clock import Clock, as_stored
from .process import (
    DRAWS,
    IS_EVENT,
    ON_A_BRANCH,
    USUAL_RATES,
    Draw,
    Process,
    Reals,
    Sampling,
    trend_factors,
    usual_lengths,
)
from .slices import Slices

# Rows: above the root, and later. Columns: on a branch, and among unsampled lineages.
_USUAL_ORIGINS = np.array([[0.4, 0.1], [0.25, 0.25]])
MOVES = np.isin(np.arange(DRAWS), (Draw.SEND, Draw.LEAVE, Draw.ENTER))
# The fields that hold numbers, which can be averaged over models with the same classes.
NUMBERS = ("lengths", "rates", "origin_shares", "weights", "trends", "branch_factors", "tree_error")


@dataclass(frozen=True)
class Model:
    """One dating with its rates. The tree has the height 1.

    `lengths` are the narrow slices', from the stem on. Without `cuts`, the process has all of those.
    `rates`, `origin_shares` and `weights` have an entry for each class of families; a weight is its share of
    those that were seen. A rate of 0 stays so. `origin_shares` are laid out as _USUAL_ORIGINS.
    """

    species: SpeciesTree
    sampling: Sampling
    ranking: tuple[int, ...]
    lengths: Reals
    rates: Reals
    origin_shares: Reals
    weights: Reals
    branch_factors: Reals
    trends: Reals = field(default_factory=lambda: np.zeros(DRAWS))
    tree_error: Reals = field(default_factory=DEFAULTS.copy)  # the coefficients of model.doubt
    clock: Clock | None = None
    cuts: tuple[int, ...] = ()

    @classmethod
    def first(
        cls, species: SpeciesTree, ranking: Sequence[int], sampling: Sampling, has_transfers: bool = True
    ) -> "Model":
        """Return one class with the usual rates."""
        shares = _USUAL_ORIGINS * [[1], [bool(ranking)]] * [1, has_transfers]
        rates = USUAL_RATES * (has_transfers | (ON_A_BRANCH & ~MOVES))
        each = rates[None], shares[None] / shares.sum(), np.ones(1), np.ones((len(species.names), 2))
        return cls(species, sampling, tuple(ranking), usual_lengths(len(ranking)), *each)

    @cached_property
    def slices(self) -> Slices:
        return Slices(self.cuts) if self.cuts else Slices.of(len(self.ranking))

    def with_slices(self, count: int | None, offset: float = 0) -> "Model":
        slices = Slices.of(len(self.ranking), count, offset)
        return replace(self, cuts=slices.cuts if slices.are_wide else ())

    @cached_property
    def places(self) -> list[int]:
        """Each node's place in the ranking."""
        return np.argsort(self.ranking).tolist()  # type: ignore[no-any-return]

    @cached_property
    def levels(self) -> Numbers:
        """The slice that begins with each node."""
        return self.slices.levels[self.places]

    @cached_property
    def spans(self) -> Reals:
        """The length of each of its slices."""
        return self.slices.lumped(self.lengths)

    @cached_property
    def trend_factors(self) -> Reals:
        return trend_factors(self.trends, self.slices)

    def _process(self, rates: Reals, origin_shares: Reals) -> Process:
        odds = np.where(IS_EVENT, np.outer(self.spans, rates) * self.trend_factors, 1)
        totals = [odds[:, side].sum(axis=1, keepdims=True) for side in (ON_A_BRANCH, ~ON_A_BRANCH)]
        room = self.spans * self.slices.lanes
        origins = np.outer(room / (room[1:].sum() or 1), origin_shares[1])
        origins[0] = origin_shares[0]
        draws = odds / np.where(ON_A_BRANCH, *totals)
        return Process(
            self.species, self.ranking, self.slices, draws, origins, self.sampling, self.branch_factors
        )

    @cached_property
    def processes(self) -> list[Process]:
        return [self._process(*own) for own in zip(self.rates, self.origin_shares, strict=True)]

    @cached_property
    def log_priors(self) -> Reals:
        """What each class adds to the logarithm of a family's chance, given that it was seen."""
        return np.log(self.weights / [process.chance_to_be_seen for process in self.processes])

    @property
    def weights_at_birth(self) -> Reals:
        """Each class's share of all families, seen or not."""
        born = np.exp(self.log_priors)
        return np.asarray(born / born.sum())

    @cached_property
    def heights(self) -> Reals:
        assert self.clock
        return self.clock.heights(self.ranking, self.slices)

    def for_workers(self) -> "Model":
        """Return it with its `log_priors` computed, which are then sent along."""
        _ = self.log_priors
        return self

    def __getstate__(self) -> dict[str, object]:
        """Leave out the processes, which hold compiled objects."""
        return {key: value for key, value in vars(self).items() if key != "processes"}

    @cached_property
    def mean_rates(self) -> Reals:
        """Each class's rates, averaged over the tree's branches."""
        time = self.spans * self.slices.lanes
        rates: Reals = self.rates * (time @ np.where(self.trend_factors, self.trend_factors, 1)) / time.sum()
        ages = np.zeros(len(self.species.names) + 1)
        ages[[-1, *self.ranking]] = np.cumsum(self.lengths[::-1])[::-1]
        branches = ages[list(self.species.parent)] - ages[:-1]
        rates[:, [Draw.DUPLICATE, Draw.LOSE]] *= branches @ self.branch_factors / branches.sum()
        return rates

    def with_rates_of(self, other: "Model") -> "Model":
        """Return it with all of another model that does not go with a node."""
        return replace(self, **{key: getattr(other, key) for key in NUMBERS if key != "branch_factors"})

    def with_classes(self, classes: Sequence[int]) -> "Model":
        """Return it with these of its classes, of which any may be repeated."""
        rates, origins, weights = (x[list(classes)] for x in (self.rates, self.origin_shares, self.weights))
        return replace(self, rates=rates, origin_shares=origins, weights=weights / weights.sum())

    def rounded(self) -> "Model":
        """Return it as it would be stored, so that a fit which is resumed goes the same way."""
        return Model.of(self.stored(), self.species, self.sampling)

    def stored(self) -> dict[str, Any]:
        stored = {"ranking": list(self.ranking), "least_genes": self.sampling.least_genes}
        numbers = {key: as_stored(getattr(self, key)) for key in NUMBERS}
        cuts = {"cuts": list(self.cuts)} if self.cuts else {}
        return stored | numbers | cuts | {"clock": self.clock and self.clock.stored()}

    @classmethod
    def of(cls, stored: Any, species: SpeciesTree, sampling: Sampling) -> "Model":
        numbers = {key: np.array(stored[key], float) for key in NUMBERS}
        sampling, clock = sampling._replace(least_genes=stored["least_genes"]), stored["clock"]
        ranking, cuts = tuple(stored["ranking"]), tuple(stored.get("cuts", ()))
        return cls(species, sampling, ranking, **numbers, clock=clock and Clock.of(clock), cuts=cuts)
