"""The families that a fit takes: all of them, or as many as its memory and its time allow.

They stand in the order of their salts. That is as good as random, so the first few are a fair sample.
"""

from collections.abc import Iterable, Sequence
from heapq import heappop, heappush
from math import inf
from typing import NamedTuple

import numpy as np

from ..model.errors import plural
from .families import Family
from .slices import Slices

_WORK_ALWAYS_AFFORDED = 100_000_000  # A round of it takes a fraction of a second.


class Held(NamedTuple):
    """The first `families` of a study; and of all, their `numbers`, their `genes` and the `most_clades`."""

    families: list[Family]
    numbers: list[int]
    genes: list[int]
    most_clades: int

    @classmethod
    def of(cls, numbered: Iterable[tuple[int, Family]], memory: int) -> "Held":
        """Hold as many as fit into half of the `memory`, but at least one. The tables have the other half."""
        kept: list[tuple[int, int, Family]] = []  # a heap, with the last family on top
        keys, genes, most_clades, room, first_dropped = [], [], 0, memory // 2, (inf, 0)
        for number, family in numbered:
            keys.append(key := (family.problem.salt, number))
            genes.append(family.problem.clades.size)
            most_clades = max(most_clades, len(family.problem.clades.names))
            if key < first_dropped:
                heappush(kept, (-key[0], -number, family))
                room -= family.bytes
            while room < 0 and kept[1:]:
                salt, dropped, last = heappop(kept)
                room, first_dropped = room + last.bytes, (-salt, -dropped)
        families = [family for *_, family in sorted(kept, reverse=True)]
        return cls(families, [number for _, number in sorted(keys)], genes, most_clades)


def afforded(families: Sequence[Family], slices: Slices, work: float) -> list[Family]:
    """Return the first families, as many as make a round of so much work; but at least one."""
    totals = slices.work * np.cumsum([family.size for family in families])
    return list(families[: max(totals.searchsorted(max(work, _WORK_ALWAYS_AFFORDED), "right"), 1)])


def describe_part(taken: int, total: int) -> list[str]:
    """Return what the results have to say of a fit that took so many families: nothing, if it took all."""
    return [
        f"Families: the fit took {taken:,} of the {plural(total, 'family', 'families')}, drawn at random, to "
        "keep within --memory and any --time-limit. To take more, raise those and add --resume."
    ] * (taken < total)
