"""One state of a fit, in natural units: the dating, the rates, the trees' error and their clock."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..model.clades import Numbers
from ..model.species import SpeciesTree
from .clock import Clock
from .process import HAS_A_RATE, ON_A_BRANCH, EventType, Process, Reals, Sampling
from .slices import Slices

_ARRAYS = ("lengths", "rates", "origin_shares", "weights", "trends", "branch_factors", "tree_error")


def as_stored(values: Any) -> Any:
    """Return numbers as nested lists, to seven digits."""
    array = np.asarray(values, float)
    return np.reshape([float(f"{value:.7g}") for value in array.ravel().tolist()], array.shape).tolist()


@dataclass(frozen=True)
class Model:
    """One dating with its rates. The tree has the height 1.

    `lengths` are the narrow slices', from the stem on. `rates`, `origin_shares` and `weights` have an entry
    for each class of families; a weight is its share of those that were seen. Origins have rows for above the
    root and later, and columns for on a branch and among unsampled lineages.
    """

    species: SpeciesTree
    sampling: Sampling
    ranking: tuple[int, ...]
    slices: Slices
    lengths: Reals
    rates: Reals
    origin_shares: Reals
    weights: Reals
    trends: Reals
    branch_factors: Reals
    tree_error: Reals  # the coefficients of model.doubt
    clock: Clock | None

    def with_slices(self, count: int | None, offset: float = 0) -> "Model":
        return replace(self, slices=Slices.of(len(self.ranking), count, offset))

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
    def later_origins(self) -> Reals:
        """Each slice's share of the families that begin after the root: that of its branches' length."""
        branch_lengths = np.append(0, (self.spans * self.slices.lanes)[1:])
        return np.asarray(branch_lengths / (branch_lengths.sum() or 1))

    @cached_property
    def _trend_factors(self) -> Reals:
        factors: Reals = np.exp(np.outer(self.slices.crowding, self.trends))
        return factors

    def _process(self, rates: Reals, origin_shares: Reals) -> Process:
        odds = np.where(HAS_A_RATE, np.outer(self.spans, rates) * self._trend_factors, 1)
        odds[0, EventType.SEND] = 0  # The stem has no other branch beside it.
        totals = [odds[:, side].sum(axis=1, keepdims=True) for side in (ON_A_BRANCH, ~ON_A_BRANCH)]
        origins = np.outer(self.later_origins, origin_shares[1])
        origins[0] = origin_shares[0]
        chances = odds / np.where(ON_A_BRANCH, *totals)
        return Process(
            self.species, self.ranking, self.slices, chances, origins, self.sampling, self.branch_factors
        )

    @cached_property
    def processes(self) -> list[Process]:
        return [self._process(*of_class) for of_class in zip(self.rates, self.origin_shares, strict=True)]

    @cached_property
    def births(self) -> Reals:
        """The families of each class that were born, seen or not, for each one that was seen."""
        return np.asarray(self.weights / [process.chance_to_be_seen for process in self.processes])

    @cached_property
    def heights(self) -> Reals:
        assert self.clock
        return self.clock.heights(self.ranking, self.slices)

    def __getstate__(self) -> dict[str, object]:
        """Leave out the processes, which hold compiled objects, but spare the workers computing `births`."""
        births = {"births": self.births}
        return {key: value for key, value in vars(self).items() if key != "processes"} | births

    @cached_property
    def mean_rates(self) -> Reals:
        """Each class's rates, averaged over the tree's branches."""
        time = self.spans * self.slices.lanes
        rates: Reals = self.rates * (time @ self._trend_factors) / time.sum()
        ages = np.zeros(len(self.species.names) + 1)
        ages[[-1, *self.ranking]] = np.cumsum(self.lengths[::-1])[::-1]
        branches = ages[list(self.species.parent)] - ages[:-1]
        rates[:, [EventType.DUPLICATE, EventType.LOSE]] *= branches @ self.branch_factors / branches.sum()
        return rates

    def stored(self) -> dict[str, Any]:
        stored = {"ranking": list(self.ranking), "least_genes": self.sampling.least_genes}
        arrays = {key: as_stored(getattr(self, key)) for key in _ARRAYS}
        cuts = {"cuts": list(self.slices.cuts)} if self.slices.are_wide else {}
        return stored | arrays | cuts | {"clock": self.clock and [as_stored(part) for part in self.clock]}

    @classmethod
    def of(cls, stored: Any, species: SpeciesTree, sampling: Sampling) -> "Model":
        arrays = {key: np.array(stored[key], float) for key in _ARRAYS}
        sampling, clock = sampling._replace(least_genes=stored["least_genes"]), stored["clock"]
        slices = Slices(tuple(stored["cuts"])) if "cuts" in stored else Slices.of(species.internal)
        clock = clock and Clock(np.array(clock[0], float), *clock[1:])
        return cls(species, sampling, tuple(stored["ranking"]), slices, **arrays, clock=clock)
