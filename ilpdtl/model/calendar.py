"""Dates that say more than an order: known lengths and age ranges, as exact difference constraints."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from math import gcd
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Ages = NDArray[np.int64]


class Gap(NamedTuple):
    """A constraint on two ages.

    `older` is at least `ticks` older than `younger`; more than that if `strict`.
    """

    older: int
    younger: int
    ticks: int
    strict: bool
    reason: str = ""


class Contradiction(Exception):
    """No dating meets all of `gaps`, which form a cycle."""

    def __init__(self, gaps: list[Gap]) -> None:
        self.gaps = gaps


def _stretched(relative: NDArray[np.float64], least: Any, most: Any) -> NDArray[np.float64]:
    """Scale ages into their bounds. If no one factor will do, time is stretched between the worst nodes."""
    factors = [x for x in (np.max(least / relative), np.min(most / relative)) if 0 < x < np.inf]
    ages: NDArray[np.float64] = relative * np.exp(np.mean(np.log(factors or [1])))
    pins: dict[float, float] = {}
    for _ in relative:
        allowed = np.clip(ages, least, np.maximum(most, 1e-300))
        node = int(np.abs(np.log(allowed / ages)).argmax())
        if np.isclose(allowed[node], ages[node], rtol=1e-12, atol=0) or relative[node] in pins:
            break
        pins[relative[node]] = allowed[node]
        top = 2 * relative.max()
        known = sorted({0.0: 0.0, **pins, top: top * pins[max(pins)] / max(pins)}.items())
        ages = np.interp(relative, *np.array(known).T)
    return ages


@dataclass(frozen=True)
class Calendar:
    """Constraints on the ages of internal nodes 0 to `present - 1`. All leaves stand at `present`."""

    present: int
    gaps: tuple[Gap, ...]
    tick: Fraction

    @property
    def grain(self) -> int:
        """Parts to a tick. A cycle has fewer strict gaps than this, so one part each decides it exactly."""
        return self.present + 2

    @property
    def horizon(self) -> int:
        """An age in ticks that no node needs to reach."""
        ends = [abs(gap.ticks) for gap in self.gaps if self.present in (gap.older, gap.younger)]
        inner = [max(gap.ticks, 0) for gap in self.gaps if self.present not in (gap.older, gap.younger)]
        return max(ends, default=0) + sum(inner) + 1

    @classmethod
    def of(cls, present: int, gaps: Sequence[Gap], tick: Fraction) -> "Calendar":
        """Make a calendar with the largest tick that measures every gap."""
        common = gcd(*(gap.ticks for gap in gaps)) or 1
        return cls(present, tuple(gap._replace(ticks=gap.ticks // common) for gap in gaps), tick * common)

    def renumbered(self, number: Sequence[int]) -> "Calendar":
        """Return the calendar for a tree in which internal node x has `number[x]`. The gaps are sorted."""
        place = [*number[: self.present], self.present]
        gaps = sorted(gap._replace(older=place[gap.older], younger=place[gap.younger]) for gap in self.gaps)
        calendar = Calendar(self.present, tuple(gaps), self.tick)
        # It takes long to find, and only the numbers have changed.
        vars(calendar)["_never_younger"] = {(place[a], place[b]) for a, b in self._never_younger}
        return calendar

    def _least_ages(self, gaps: Sequence[Gap], margin: int, source: int, scale: int) -> Ages:
        """How much older than `source` each node must be, in 1/`scale` ticks (Bellman-Ford)."""
        older, younger, ticks, strict = (np.array([gap[i] for gap in gaps], np.int64) for i in range(4))
        weight, unknown = ticks * scale + strict * margin, -(1 << 62)
        ages, cause = np.full(self.present + 1, unknown), np.zeros(self.present + 1, int)
        ages[source] = 0
        for _ in range(self.grain):
            wanted = np.where(ages[younger] > unknown, ages[younger] + weight, unknown)
            raising = np.flatnonzero(wanted > ages[older])
            if not raising.size:
                return ages
            np.maximum.at(ages, older[raising], wanted[raising])
            raising = raising[wanted[raising] == ages[older[raising]]]
            cause[older[raising]] = raising
            if ages[source] > 0:  # A cycle through it. Going round again could pass 64 bits.
                break
        node, path = source if ages[source] > 0 else int(older[raising[0]]), {}
        while node not in path:
            path[node] = gaps[cause[node]]
            node = path[node].younger
        raise Contradiction(list(path.values())[list(path).index(node) :])

    def check(self, pairs: Iterable[tuple[int, int]] = ()) -> None:
        """Raise Contradiction unless a dating fits, with each (older, younger) of `pairs` too."""
        self._least_ages(self._with(pairs), 1, self.present, self.grain)

    def clash(self, pairs: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
        """Return those of `pairs` that cannot hold together, or nothing.

        A pair that always ties asks nothing.
        """
        try:
            self.check(self._apart(pairs))
        except Contradiction as conflict:
            return [gap[:2] for gap in conflict.gaps if not gap.reason]
        return []

    def _apart(self, pairs: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
        return [(a, b) for a, b in pairs if self.twin[a] != self.twin[b]]

    def ranking(self, pairs: Iterable[tuple[int, int]]) -> list[int]:
        """A ranking that a dating has, with as many `pairs` as fit. Where they clash, the first are kept.

        Its neighbours tie only if they always do. Such datings are all that a search needs, since
        drawing two nodes apart takes no transfer away.
        """
        kept = self._fitting(self._apart(pairs))
        while True:
            ages = self.dating(kept)
            ranking = sorted(range(self.present), key=ages.__getitem__, reverse=True)
            level = [(a, b) for a, b in self._apart(pairwise(ranking)) if ages[a] == ages[b]]
            if not level or not self.clash([*kept, *pairwise(ranking)]):
                return ranking
            kept.append(level[0][::-1] if self.clash([*kept, level[0]]) else level[0])

    def ages_of(self, ranking: Sequence[int]) -> tuple[float, ...]:
        return self.dating(self._apart(pairwise(ranking)))

    def _fitting(self, pairs: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
        wanted = dict.fromkeys(pairs)
        while True:
            try:
                self.check(wanted)
                return list(wanted)
            except Contradiction as conflict:
                cycle = {gap[:2] for gap in conflict.gaps if not gap.reason}
                del wanted[next(pair for pair in reversed(wanted) if pair in cycle)]

    def _with(self, pairs: Iterable[tuple[int, int]]) -> list[Gap]:
        return [*self.gaps, *(Gap(older, younger, 0, True) for older, younger in pairs)]

    @cached_property
    def _never_younger(self) -> set[tuple[int, int]]:
        dated = {node for gap in self.gaps if not gap.strict for node in gap[:2]} - {self.present}
        pairs = {gap[:2] for gap in self.gaps if gap.strict and gap.younger != self.present}
        for node in dated:
            ages = self._least_ages(self.gaps, 1, node, self.grain)[: self.present]
            pairs.update((int(other), node) for other in np.flatnonzero(ages >= 0) if other != node)
        return pairs

    @cached_property
    def twin(self) -> list[int]:
        """For each internal node, the first node that is always as old, which may be itself."""
        twin = list(range(self.present))
        for a, b in self._never_younger:
            if (b, a) in self._never_younger:
                twin[a] = min(twin[a], b)
        return twin

    @cached_property
    def pinned(self) -> set[int]:
        """The nodes whose age is known to within a quarter."""
        least, most = self._extremes(self.gaps, 0, 1)
        return {node for node in range(self.present) if least[node] >= 0.75 * most[node]}

    def implied_pairs(self) -> list[tuple[int, int]]:
        """(a, b) where a is never younger than b. Of two nodes that always tie, only one way round."""
        return sorted((a, b) for a, b in self._never_younger if a < b or self.twin[a] != self.twin[b])

    def _margin(self, gaps: Sequence[Gap], margin: int, scale: int) -> int:
        """Lower a margin for the strict gaps until a dating has it."""
        while True:
            try:
                self._least_ages(gaps, margin, self.present, scale)
                return margin
            except Contradiction:
                margin = max(1, margin // 3)

    def _extremes(self, gaps: Sequence[Gap], margin: int, scale: int) -> tuple[Ages, Ages]:
        """Return each node's least and greatest age."""
        turned = [gap._replace(older=gap.younger, younger=gap.older) for gap in gaps]
        least, most = (self._least_ages(own, margin, self.present, scale) for own in (gaps, turned))
        return least, -most

    def closest(self, ranking: Sequence[int], relative: NDArray[np.float64]) -> tuple[float, ...]:
        """Return ages in this order that keep the proportions of the `relative` ones, as far as they can."""
        gaps = self._with(self._apart(pairwise(ranking)))
        least, most = (ages[: self.present] for ages in self._extremes(gaps, 0, 1))
        wanted = _stretched(relative, least, np.where(most < 2**61, most, np.inf))
        horizon = max(self.horizon, int(min(wanted.max(), 2**58 / self.grain)) + 1)
        # In finer ticks, each node gets the age that is wanted, or the nearest that the others allow.
        scale = self.grain * max(1, 2**50 // (horizon * self.grain))
        gaps = [
            gap._replace(ticks=gap.ticks * scale) for gap in (*gaps, Gap(self.present, 0, -horizon, False))
        ]
        margin = self._margin(gaps, max(1, int(min(wanted.max(), horizon) * scale / 1e9)), 1)
        starts = np.rint(np.minimum(wanted, horizon) * scale).astype(np.int64)
        starts = np.minimum(starts, self._extremes(gaps, margin, 1)[1][: self.present])
        gaps += [Gap(node, self.present, start, False) for node, start in enumerate(starts.tolist())]
        found = self._least_ages(gaps, margin, self.present, 1).tolist()
        return (*(float(age * self.tick / scale) for age in found), *[0.0] * self.present)

    def dating(self, pairs: Iterable[tuple[int, int]] = ()) -> tuple[float, ...]:
        """Well-spread ages for all species nodes, meeting as many `pairs` as a greedy choice can."""
        wanted = self._fitting(pairs)
        horizon = self.horizon + self.horizon // 4
        gaps = [*self._with(sorted(wanted)), Gap(self.present, 0, -horizon, False)]
        margin = self._margin(gaps, max(1, horizon * self.grain // 8), self.grain)
        least, most = self._extremes(gaps, margin, self.grain)
        ages = [float(int(both) * self.tick / (2 * self.grain)) for both in least + most]
        return (*ages, *[0.0] * self.present)

    def admits(self, ages: Sequence[float]) -> bool:
        """Whether `ages` fit, allowing only for the rounding of floating point."""
        slack = max(ages) * 1e-14
        return all(
            ages[gap.older] > ages[gap.younger]
            if gap.strict
            else ages[gap.older] - ages[gap.younger] >= gap.ticks * self.tick - slack
            for gap in self.gaps
        )
