"""What the user knows about time."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from .calendar import Calendar
from .history import ages_of_ranking, ranking_of_ages


@dataclass(frozen=True)
class Dates:
    """The known order or ages of the species nodes.

    `pairs` are (older, younger) internal nodes, and have no cycle. With `ages`, every node's age is given.
    With a `calendar`, some are bounded, and `pairs` is the order that follows from it, in which a pair may
    tie.
    """

    pairs: tuple[tuple[int, int], ...] = ()
    ages: tuple[float, ...] | None = None
    calendar: Calendar | None = None
    ranks_only: bool = False  # whether `ages` stand only for an order

    @property
    def has_units(self) -> bool:
        return (self.ages is not None and not self.ranks_only) or self.calendar is not None

    @property
    def is_an_order(self) -> bool:
        """Whether any ranking that has `pairs` will do."""
        return self.ages is None and self.calendar is None

    @classmethod
    def fixed(cls, ages: tuple[float, ...], ranks_only: bool = False) -> "Dates":
        return cls(tuple(pairwise(ranking_of_ages(ages))), ages, ranks_only=ranks_only)

    def levels(self, ranking: Sequence[int]) -> tuple[float, ...]:
        """Whole-numbered ages for a ranking, with the ties that the calendar forces."""
        ages = ages_of_ranking(ranking)
        if self.calendar is None:
            return ages
        return (*(ages[twin] for twin in self.calendar.twin), *ages[len(ranking) :])

    def ties(self, one: int, other: int) -> bool:
        """Whether two inner nodes are known to be equally old, so that they have no order."""
        if self.calendar is not None:
            return self.calendar.twin[one] == self.calendar.twin[other]
        return self.ages is not None and self.ages[one] == self.ages[other]

    def admits(self, ages: Sequence[float]) -> bool:
        if self.ages is not None:
            return tuple(ages) == self.ages
        if self.calendar is not None:
            return self.calendar.admits(ages)
        return all(ages[older] > ages[younger] for older, younger in self.pairs)
