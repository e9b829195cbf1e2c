"""How a fit deals its families out to the workers."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from ..parallel.tasks import Call
from .families import Family
from .process import Reals
from .slices import Slices

_WORK_OF_A_SHARE, _MOST_SHARES = 60_000_000, 64  # Work is in the cells of `Slices.work`.


class Shares:
    """Some families, dealt into shares of like work.

    These do not depend on the jobs, and so neither do the sums.

    Rows of values are for the families in the order of their `numbers`.
    """

    def __init__(self, families: Sequence[Family], numbers: Sequence[int], slices: Slices) -> None:
        self.numbers, self.work = (
            list(numbers),
            slices.work * sum(families[number].size for number in numbers),
        )
        count = max(1, min(_MOST_SHARES, len(numbers), self.work // _WORK_OF_A_SHARE))
        by_size = sorted(range(len(numbers)), key=lambda row: -families[numbers[row]].size)
        self.rows = [by_size[first::count] for first in range(count)]

    def calls(
        self, function: Callable[..., Any], arguments: Callable[[list[int]], tuple[Any, ...]]
    ) -> list[Call]:
        """Return a call for each share. Its `arguments` are made from its rows."""
        return [Call(function, arguments(rows), [self.numbers[row] for row in rows]) for rows in self.rows]

    def joined(self, parts: Iterable[Reals]) -> Reals:
        """Join the rows that the shares gave."""
        rows: Reals = np.concatenate(list(parts))[np.argsort(np.concatenate(self.rows))]
        return rows
