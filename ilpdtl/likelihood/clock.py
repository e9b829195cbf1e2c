"""Gene trees' lengths as evidence of time: the height that a split should have, and how that is fitted."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from math import exp, log, sqrt
from typing import Any, NamedTuple

import numpy as np

from .process import Reals, usual_lengths
from .slices import Slices

WITHIN, AT_NODE = 0, 1  # the kinds of split: an event within a slice, and a speciation
# The heights of nested splits share most of their branches, so each counts for half. The kernels have this
# built in.
HEIGHT_POWER = 0.5
_STEM_TOP = 4  # times the root's height. Ancient paralogs parted long before the root.
_FLOOR_SHARE = 0.1  # of the median family's median height
_FIRST_SPREAD, _LEAST_SPREAD, _MOST_SPREAD = 0.6, 0.05, 3
_MOST_STEP = 0.7
_FOR_OTHER_EVENTS = 1.5  # times the spread. Their lineage's own rate is not known, as a species node's is.
_SPREAD_STEP = 0.7  # A plain step has the power 1/2, but creeps, as the histories move with the spread.
_LEAST_DISORDER = (
    0.15  # how far a node's height may lie from that of its place, even if the ranking fits them all
)
_SPLITS_THAT_SHOW_A_SPREAD = 5  # The study's spread weighs in as so many splits of each family.
_LEAST_PACE_SPREAD = 0.3
_MOST_SPREAD_FOR_AGES = 0.5


def as_stored(values: Any) -> Any:
    """Return numbers as nested lists, to seven digits."""
    array = np.asarray(values, float)
    return np.reshape([float(f"{value:.7g}") for value in array.ravel().tolist()], array.shape).tolist()


def floor_of(median_heights: Sequence[float]) -> float:
    """Return what is added to every height, since below it a few substitutions make all the difference."""
    return _FLOOR_SHARE * float(np.median([height for height in median_heights if height] or [1]))


class Pace(NamedTuple):
    """A family's own clock: the logarithm of its heights over the study's, and a factor on their spread."""

    log_rate: float
    spread: float


class ClockCounts(NamedTuple):
    """What families say about the clock.

    `nodes` has the slope and the curvature of their log-likelihood by the height at each place of the
    ranking. `speciations` has their number, and their squared residuals. `paces` has the families, and the
    sums of their log-rates and of the squares.
    """

    nodes: Reals
    speciations: Reals
    paces: Reals

    @classmethod
    def none(cls, internal: int) -> "ClockCounts":
        return cls(np.zeros((2, internal)), np.zeros(2), np.zeros(3))

    def plus(self, other: "ClockCounts") -> "ClockCounts":
        return ClockCounts(*(a + b for a, b in zip(self, other, strict=True)))


@dataclass(frozen=True)
class Clock:
    """The height of each species node in a gene tree with the log-rate 0, and how far real heights scatter.

    Heights are compared by their logarithms, after `floor` is added. `evidence` is the curvature of the
    log-likelihood by each of the `log_heights`. `paces` has the mean and the spread of the families'
    log-rates.
    """

    floor: float
    log_heights: Reals
    evidence: Reals
    spread: float
    paces: Reals

    @classmethod
    def first(cls, ranking: Sequence[int], floor: float, log_rates: Sequence[float]) -> "Clock":
        log_heights = np.zeros(len(ranking))
        log_heights[list(ranking)] = np.log(np.cumsum(usual_lengths(len(ranking))[:0:-1])[::-1])
        paces = np.array([np.mean(log_rates), np.std(log_rates) + 1])
        return cls(floor, log_heights, np.zeros(len(ranking)), _FIRST_SPREAD, paces)

    @classmethod
    def of(cls, stored: Sequence[Any]) -> "Clock":
        floor, log_heights, evidence, spread, paces = stored
        return cls(
            floor, np.array(log_heights, float), np.array(evidence, float), spread, np.array(paces, float)
        )

    @classmethod
    def mean(cls, clocks: Sequence["Clock"]) -> "Clock":
        return cls(*(np.mean([getattr(clock, key.name) for clock in clocks], axis=0) for key in fields(cls)))

    def stored(self) -> list[Any]:
        return [as_stored(getattr(self, key.name)) for key in fields(self)]

    @cached_property
    def places(self) -> Reals:
        """The height of each place in a ranking: the nodes' heights, from the greatest."""
        return np.exp(np.sort(self.log_heights)[::-1])

    @property
    def tells_ages(self) -> bool:
        return bool(self.spread < _MOST_SPREAD_FOR_AGES)

    def heights(self, ranking: Sequence[int], slices: Slices) -> Reals:
        """Return, by cut, the heights of each slice's top and bottom, and of each speciation."""
        top, cuts = _STEM_TOP * self.places[0], np.array(slices.cuts)
        edges = np.array([top, *self.places, 0])
        heights = np.array([edges[:-1], edges[1:], [top, *np.exp(self.log_heights[list(ranking)])]])
        heights[0, cuts[1:]] = heights[1, cuts[:-1]] = edges[(cuts[:-1] + cuts[1:]) // 2 + 1]
        return heights

    def expected(self, heights: Reals, paces: Reals) -> Reals:
        """Return what `Sums.fill` expects of families with these rows of Pace, from `heights`."""
        top, bottom, node = np.log(np.exp(paces[:, :1]) * heights[:, None] + self.floor)
        at_node = self.spread * paces[:, 1:]
        narrowness = 1 / np.sqrt((_FOR_OTHER_EVENTS * at_node) ** 2 + (top - bottom) ** 2 / 12)
        return np.stack([(top + bottom) / 2, node, narrowness, np.ones(node.shape) / at_node], axis=1)

    def learn(self, paces: Reals, expected: Reals, residuals: Reals) -> tuple[Reals, ClockCounts]:
        """Return families' better paces, from their splits' `residuals`, and what is left for the clock."""
        uses, weights, offsets, squares = HEIGHT_POWER * np.moveaxis(residuals, 3, 0)
        levers = expected[:, 2:] * (
            1 - self.floor * np.exp(-expected[:, :2])
        )  # of the log-rate on a residual
        slopes, curvatures, (mean, spread), (rates, factors) = (
            offsets * levers,
            weights * levers**2,
            self.paces,
            paces.T,
        )
        doubts = 1 / (curvatures.sum(axis=(1, 2)) + 1 / spread**2)
        steps = np.clip((slopes.sum(axis=(1, 2)) - (rates - mean) / spread**2) * doubts, -2, 2)
        # Only speciations have a sharp time. The rate is not known exactly, which adds to each square.
        slopes, curvatures, splits = slopes[:, AT_NODE], curvatures[:, AT_NODE], uses[:, AT_NODE].sum(axis=1)
        scatter = squares[:, AT_NODE].sum(axis=1) - 2 * steps * slopes.sum(axis=1)
        scatter = (scatter + (steps**2 + doubts) * curvatures.sum(axis=1)) * factors**2
        variances = (scatter + _SPLITS_THAT_SHOW_A_SPREAD) / (splits + _SPLITS_THAT_SHOW_A_SPREAD)
        rates = rates + steps
        counts = ClockCounts(
            np.array([slopes - steps[:, None] * curvatures, curvatures]).sum(axis=1)[:, 1:],
            np.array([splits.sum(), (scatter / variances).sum()]),
            np.array([len(rates), rates.sum(), (rates**2 + doubts).sum()]),
        )
        return np.column_stack([rates, np.sqrt(variances)]), counts

    def improved(self, ranking: Sequence[int], counts: ClockCounts) -> "Clock":
        """Take one step. A node that the families say little about goes to the height of its place."""
        nodes, (slopes, curvatures), (families, rates, squares) = list(ranking), counts.nodes, counts.paces
        log_heights, evidence = self.log_heights.copy(), self.evidence.copy()
        step = (slopes + np.log(self.places) - log_heights[nodes]) / (curvatures + 1)
        log_heights[nodes] += np.clip(step, -_MOST_STEP, _MOST_STEP)
        evidence[nodes] = curvatures
        splits, scatter = counts.speciations
        too_narrow = (scatter + (_FIRST_SPREAD / self.spread) ** 2) / (splits + 1)
        spread = min(max(self.spread * too_narrow**_SPREAD_STEP, _LEAST_SPREAD), _MOST_SPREAD)
        mean = rates / families
        of_paces = max(sqrt((max(squares - families * mean**2, 0) + 1) / (families + 1)), _LEAST_PACE_SPREAD)
        return replace(
            self, log_heights=log_heights, evidence=evidence, spread=spread, paces=np.array([mean, of_paces])
        )

    def misfits(self, ranking: Sequence[int], nodes: Any, places: Any) -> Reals:
        """Return what it costs if the nodes that now have the places `nodes` stand at the `places`.

        Lineages differ in rate, so however many families agree on a height, it leaves the age in doubt.
        """
        ranked, floor = list(ranking), self.floor / exp(self.paces[0])
        own, usual = np.log(np.exp(self.log_heights[ranked]) + floor), np.log(self.places + floor)
        variances = _LEAST_DISORDER**2 + np.mean((own - usual) ** 2) + 1 / (self.evidence[ranked] + 1e-9)
        return np.asarray((own[nodes] - usual[places]) ** 2 / (2 * variances[nodes]))


def first_pace(heights: Reals) -> Pace:
    """Guess a family's pace from the heights of its own tree's splits."""
    return Pace(log(float(np.quantile(heights, 0.9)) or float(heights.max())), 1)
