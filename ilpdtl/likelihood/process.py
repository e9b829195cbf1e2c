"""The rates of the process and the lengths of the slices, and how expected counts improve them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from random import Random
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels.sums import SlicedProcess
from ..model.species import SpeciesTree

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


_ON_A_BRANCH = np.arange(len(Draw)) < Draw.WAIT
_IS_EVENT = ~np.isin(np.arange(len(Draw)), (Draw.PASS, Draw.WAIT))
# Where the fit starts, for a tree of height 1. Like the usual lengths, each weighs in it as one event.
_USUAL = np.array([0, 0.1, 0.3, 1, 0.5, 0, 1, 1, 2], float)
_STEPS = 20


class Counts(NamedTuple):
    """What families' histories are expected to hold.

    `draws` has a row for each slice, and a last column for origins. `uses` and `uses_out` count the lineages
    that left no gene, on each branch and among the unsampled. `swaps` has the gain of each.
    """

    families: int
    log_likelihood: float
    draws: Reals
    uses: Reals
    uses_out: Reals
    swaps: Reals

    def plus(self, other: "Counts") -> "Counts":
        return Counts(*(a + b for a, b in zip(self, other, strict=True)))  # type: ignore[operator]


def usual_lengths(internal: int) -> Reals:
    """Those of a pure-birth tree of height 1, after a short stem."""
    lengths = 1 / np.arange(1.0, internal + 2)
    lengths[0] = 0.1
    return lengths / (lengths[1:].sum() or 1)


@dataclass(frozen=True)
class Model:
    """`rates` has one for each Draw. `lengths` are the slices', from the stem on; the tree has height 1.

    A family starts on the stem with the chance `at_root`, and else anywhere. `missing` is each leaf's share
    of
    genes that were not found.
    """

    ranking: tuple[int, ...]
    lengths: Reals
    rates: Reals
    at_root: float
    missing: tuple[float, ...]

    @classmethod
    def first(cls, ranking: Sequence[int], missing: Sequence[float], lengths: Reals | None = None) -> "Model":
        lengths = usual_lengths(len(ranking)) if lengths is None else lengths
        return cls(tuple(ranking), lengths, _USUAL, 0.5 if ranking else 1, tuple(missing))

    @property
    def draws(self) -> Reals:
        odds = np.where(_IS_EVENT, np.outer(self.lengths, self.rates), 1)
        odds[0, Draw.SEND] = 0
        totals = [odds[:, side].sum(axis=1, keepdims=True) for side in (_ON_A_BRANCH, ~_ON_A_BRANCH)]
        chances: Reals = odds / np.where(_ON_A_BRANCH, *totals)
        return chances

    @property
    def origins(self) -> Reals:
        room: Reals = self.lengths * np.arange(1, len(self.lengths) + 1)
        room *= (1 - self.at_root) / (room[1:].sum() or 1)
        room[0] = self.at_root
        return room

    def sliced(self, species: SpeciesTree) -> SlicedProcess:
        return SlicedProcess(species, self.ranking, self.draws, self.origins, self.missing)

    def _step(self, counts: Reals, usual: Reals, keeps_lengths: bool) -> "Model":
        """Each rate and length becomes its events over their opportunity."""
        draws, origins, now = np.maximum(counts[:, :-1], 0), counts[:, -1], self.draws
        sides = (_ON_A_BRANCH, Draw.PASS), (~_ON_A_BRANCH, Draw.WAIT)
        exposed = np.where(
            _ON_A_BRANCH, *(draws[:, side].sum(axis=1, keepdims=True) * now[:, [on]] for side, on in sides)
        )
        exposed[0, Draw.SEND] = 0
        rates = _IS_EVENT * (draws.sum(axis=0) + 1) / (self.lengths @ exposed + 1 / np.maximum(_USUAL, 1e-9))
        at_root = float((origins[0] + 1) / (origins.sum() + 2)) if self.ranking else 1
        if keeps_lengths:
            return replace(self, rates=rates, at_root=at_root)
        events, room = draws @ _IS_EVENT + 1, exposed @ rates + 1 / usual
        branches = np.arange(2, len(room) + 1)
        events[1:] += origins[1:]
        room[1:] += origins[1:].sum() * branches / (self.lengths[1:] @ branches)
        height = (events / room)[1:].sum() or 1
        return replace(self, lengths=events / room / height, rates=rates * height, at_root=at_root)

    def fitted(self, species: SpeciesTree, counts: Counts, keeps_lengths: bool) -> "Model":
        """A model under which `counts` are more likely."""
        model, usual = self, usual_lengths(len(self.ranking))
        for _ in range(min(_STEPS, 1 + counts.families // 4)):
            unseen = model.sliced(species).unseen(counts.uses, counts.uses_out, counts.families)[0]
            model = model._step(counts.draws + unseen, usual, keeps_lengths)
        return model

    def carried_on(self, now: "Model", before: "Model", share: float) -> "Model":
        """With a share of the step from `before` to `now` taken again. Plain steps creep along ridges."""

        def pushed(key: str) -> Reals:
            ratio = (getattr(now, key) + 1e-12) / (getattr(before, key) + 1e-12)
            values: Reals = getattr(self, key) * np.clip(ratio, 0.7, 1 / 0.7) ** share
            return values

        lengths = pushed("lengths")
        height = lengths[1:].sum() or 1
        return replace(self, lengths=lengths / height, rates=pushed("rates") * height)

    def shaken(self, counts: Counts, random: Random, keeps_lengths: bool) -> "Model":
        """With each rate and length drawn as far around its value as the number of its events leaves open."""
        seen = np.maximum(counts.draws[:, :-1], 0) * _IS_EVENT
        rates, lengths = (
            np.array([random.gammavariate(1 + events, 1 / (1 + events)) for events in seen.sum(axis=axis)])
            for axis in (0, 1)
        )
        return replace(
            self, rates=self.rates * rates, lengths=self.lengths * (1 if keeps_lengths else lengths)
        )

    def rounded(self) -> "Model":
        """To what a stored search holds, so that one which is resumed goes the same way."""
        return Model.of(self.stored(), self.missing)

    def stored(self) -> list[Any]:
        lengths, rates = (
            [float(f"{value:.7g}") for value in values] for values in (self.lengths, self.rates)
        )
        return [list(self.ranking), lengths, rates, self.at_root]

    @classmethod
    def of(cls, stored: Sequence[Any], missing: Sequence[float]) -> "Model":
        return cls(tuple(stored[0]), np.array(stored[1]), np.array(stored[2]), stored[3], tuple(missing))
