"""The time scales on which an ILP places the species nodes."""

from dataclasses import dataclass

from ...kernels.order import Order
from ...model.calendar import Calendar
from ...model.known_dates import Dates
from ...model.species import SpeciesTree
from .program import Program, Variable


@dataclass(frozen=True)
class Clock:
    """Time runs from 0, at the top of the stem, to `end`, at the leaves.

    The lists have an entry for each internal node and a last one for all leaves. A gap
    (a, b, least) puts b at least that long after a. Times that differ need differ by only `step`.
    """

    name: str
    end: float
    step: float
    earliest: list[float]
    latest: list[float]
    gaps: list[tuple[int, int, float]]

    def node_times(self, program: Program, species: SpeciesTree) -> list[Variable]:
        """A variable for each species node's time and, at index -1, one for the top of the stem."""
        bounds = zip(self.earliest, self.latest, strict=True)
        times = [program.variable(f"{self.name}_{node}", *bound) for node, bound in enumerate(bounds)]
        for before, after, least in self.gaps:
            program.require([(times[after], 1), (times[before], -1)], ">=", least)
        return [*times, *[times[-1]] * species.internal, program.variable(f"{self.name}_top", 0, 0)]


def order_clock(species: SpeciesTree, dates: Dates, order: Order) -> Clock:
    """Ranks. Given ages keep their ties."""
    size = species.internal
    if dates.ages is not None:
        rank = {age: float(i) for i, age in enumerate(sorted(set(dates.ages), reverse=True), 1)}
        times = [rank[age] for age in dates.ages[: size + 1]]
        return Clock("t", times[-1], 1, times, times, [])
    known = order.matrix()
    earliest = [*map(float, known.sum(axis=1)), size + 1]
    latest = [*(size + 1 - float(later) for later in known.sum(axis=0)), size + 1]
    pairs = [*((species.parent[node], node) for node in range(1, size)), *dates.pairs]
    return Clock("t", size + 1, 1, earliest, latest, [(a, b, 1) for a, b in dict.fromkeys(pairs)])


def calendar_clock(calendar: Calendar) -> Clock:
    """The user's ages, turned round and scaled to the number of nodes."""
    size = calendar.present
    end = size + 1.0
    tick = end / (calendar.horizon + 1)
    step = tick / calendar.grain
    gaps = [(gap.older, gap.younger, gap.ticks * tick + gap.strict * step) for gap in calendar.gaps]
    return Clock("d", end, step, [*[step] * size, end], [end] * (size + 1), gaps)
