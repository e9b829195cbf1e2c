"""Gene trees' lengths as evidence of time: the height that a split should have, and its scatter."""

from collections.abc import Sequence
from math import exp, log
from typing import Any, NamedTuple

import numpy as np

from .process import Reals
from .slices import Slices

WITHIN, AT_NODE = 0, 1  # the kinds of split: an event within a slice, and a speciation
# The heights of nested splits share most of their branches, so each counts for half. The kernels have this
# built in.
HEIGHT_POWER = 0.5
GUESSED_SPREAD = 4  # of a pace that meets a clock which is already sharp, so that a poor guess does not last
_STEM_TOP = 4  # times the root's height. Ancient paralogs parted long before the root.
_FLOOR_SHARE = 0.1  # of the median family's median height
_FOR_OTHER_EVENTS = 1.5  # times the spread. Their lineage's own rate is not known, as a species node's is.
_LEAST_DISORDER = 0.15  # how far a node's log-height may lie from that of its place, even if all others fit
_MOST_SPREAD_FOR_AGES = 0.5


def floor_of(median_heights: Sequence[float]) -> float:
    """Return what is added to every height, since below it a few substitutions make all the difference."""
    return _FLOOR_SHARE * float(np.median([height for height in median_heights if height] or [1]))


class Pace(NamedTuple):
    """A family's own clock: the logarithm of its heights over the study's, and a factor on their spread."""

    log_rate: float
    spread: float


def first_pace(heights: Reals) -> Pace:
    """Guess a family's pace from the heights of its own tree's splits."""
    return Pace(log(float(np.quantile(heights, 0.9)) or float(heights.max())), 1)


class Splits(NamedTuple):
    """The heights of families' splits, by family, kind of split and cut.

    Each split has a weight that falls with its distance from the expected height, as Student's t has it. Of
    the log-heights, `means` are weighted so, and `scatter` is the weighted sum of squares about those.
    """

    counts: Reals
    weights: Reals
    means: Reals
    scatter: Reals

    @classmethod
    def of(cls, residuals: Reals, expected: Reals) -> "Splits":
        """Take the `residuals` that the kernel has counted under these `expected` heights."""
        counts, weights, offsets, squares = HEIGHT_POWER * np.moveaxis(residuals, -1, 0)
        centres, narrowness = np.split(expected, 2, axis=1)
        shifts = offsets / np.maximum(weights, 1e-300)
        return cls(
            counts, weights, centres + shifts / narrowness, (squares - shifts * offsets) / narrowness**2
        )


class ClockSlopes(NamedTuple):
    """Slopes by each node's log-height, and by each family's log-rate and the logarithm of its spread."""

    nodes: Reals
    rates: Reals
    spreads: Reals


class Clock(NamedTuple):
    """The height of each species node in a gene tree with the log-rate 0, and how far real heights scatter.

    Heights are compared by their logarithms, after `floor` is added.
    """

    log_heights: Reals
    spread: float
    floor: float
    usual_log_rate: float

    @property
    def places(self) -> Reals:
        """The height of each place in a ranking: the nodes' heights, from the greatest."""
        return np.exp(np.sort(self.log_heights)[::-1])

    @property
    def tells_ages(self) -> bool:
        return bool(self.spread < _MOST_SPREAD_FOR_AGES)

    def _sources(self, ranking: Sequence[int], slices: Slices) -> Any:
        """Return the node that gives each of the `heights`. After the nodes come the present and the stem."""
        present, cuts = len(ranking), np.array(slices.cuts)
        edges = np.array([present + 1, *np.argsort(-self.log_heights), present])
        sources = np.array([edges[:-1], edges[1:], [present + 1, *ranking]])
        sources[0, cuts[1:]] = sources[1, cuts[:-1]] = edges[(cuts[:-1] + cuts[1:]) // 2 + 1]
        return sources

    def heights(self, ranking: Sequence[int], slices: Slices) -> Reals:
        """Return, by cut, the heights of each slice's top and bottom, and of each speciation."""
        heights = np.exp(self.log_heights)
        return np.asarray(np.append(heights, [0, _STEM_TOP * heights.max()])[self._sources(ranking, slices)])

    def expected(self, heights: Reals, paces: Reals) -> Reals:
        """Return what `Sums.fill` expects of families with these rows of Pace, from `heights`."""
        top, bottom, node = np.log(np.exp(paces[:, :1]) * heights[:, None] + self.floor)
        at_node = self.spread * paces[:, 1:]
        narrowness = 1 / np.sqrt((_FOR_OTHER_EVENTS * at_node) ** 2 + (top - bottom) ** 2 / 12)
        return np.stack([(top + bottom) / 2, node, narrowness, np.ones(node.shape) / at_node], axis=1)

    def log_density(
        self, ranking: Sequence[int], slices: Slices, paces: Reals, splits: Splits
    ) -> tuple[float, ClockSlopes, ClockSlopes]:
        """Return that of the splits' heights, but for a constant, with its slopes and rough curvatures."""
        heights = self.heights(ranking, slices)
        centres, narrowness = np.split(self.expected(heights, paces), 2, axis=1)
        offsets, precisions = splits.means - centres, splits.weights * narrowness**2
        squares = splits.scatter * narrowness**2 + precisions * offsets**2
        by_centre, by_narrowness = precisions * offsets, splits.counts - squares
        # Each height reaches its centre through a lever, and those of a slice's ends its narrowness too.
        scaled = np.exp(paces[:, :1]) * heights[:, None]
        levers, (top, bottom) = scaled / (scaled + self.floor), np.log(scaled[:2] + self.floor)
        widening = by_narrowness[:, WITHIN] * narrowness[:, WITHIN] ** 2
        half, by_width = by_centre[:, WITHIN] / 2, widening * (top - bottom) / 12
        slopes = levers * [half - by_width, half + by_width, by_centre[:, AT_NODE]]
        curvatures = levers**2 * [
            precisions[:, WITHIN] / 2,
            precisions[:, WITHIN] / 2,
            precisions[:, AT_NODE],
        ]
        by_spread = widening.sum(axis=1) * (_FOR_OTHER_EVENTS * self.spread * paces[:, 1]) ** 2
        by_spread += by_narrowness[:, AT_NODE].sum(axis=1)
        sources = self._sources(ranking, slices)
        sources[sources > len(ranking)] = self.log_heights.argmax()

        def summed(by_height: Reals, by_spread: Reals) -> ClockSlopes:
            nodes = np.bincount(sources.ravel(), by_height.sum(axis=1).ravel())[: len(ranking)]
            return ClockSlopes(np.asarray(nodes, float), by_height.sum(axis=(0, 2)), by_spread)

        total = float((splits.counts * np.log(narrowness)).sum() - squares.sum() / 2)
        return total, summed(slopes, -by_spread), summed(curvatures, 2 * splits.counts.sum(axis=(1, 2)))

    def misfits(self, ranking: Sequence[int], precisions: Reals, places: Any) -> Reals:
        """Return what it costs each node of the ranking to stand at the `places`.

        The families give its height with one of the `precisions`. But lineages differ in rate, so however
        many families agree on a height, it leaves the age in doubt.
        """
        floor = self.floor / exp(self.usual_log_rate)
        actual, usual = np.log(np.exp(self.log_heights[list(ranking)]) + floor), np.log(self.places + floor)
        variances = _LEAST_DISORDER**2 + np.mean((actual - usual) ** 2) + 1 / (precisions + 1e-9)
        return np.asarray((actual - usual[places]) ** 2 / (2 * variances))
