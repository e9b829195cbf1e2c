"""How a fit hands out work. Each part of it is a generator that yields jobs, and is sent their results."""

from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..parallel.pool import Pool
from .families import Family
from .process import Reals
from .slices import Slices

Answer = TypeVar("Answer")
_WORK_OF_A_SHARE, _MOST_SHARES = 60_000_000, 64  # Work is in the cells of `Slices.work`.


class Job(NamedTuple):
    """A call of a function, whose first argument is the families of these numbers, unless there are none."""

    function: Callable[..., Any]
    families: Sequence[int]
    arguments: tuple[Any, ...]


Work = Generator[list[Job], list[Any], Answer]


@dataclass(frozen=True)
class SumWorker:
    """Holds all families, and runs jobs on them."""

    families: Sequence[Family]

    def __call__(self, job: Job) -> Any:
        function, numbers, arguments = job
        if not numbers:
            return function(*arguments)
        return function([self.families[number] for number in numbers], *arguments)


def carried_out(work: Work[Answer], pool: Pool[Job, Any]) -> Answer:
    results: Any = None
    while True:
        try:
            jobs = work.send(results)
        except StopIteration as end:
            return end.value  # type: ignore[no-any-return]
        results = list(pool.in_order(jobs))


def side_by_side(parts: Iterable[Work[Answer]]) -> Work[list[Answer]]:
    """Join several parts, so that their jobs are handed out together."""
    works = list(parts)
    answers: dict[int, Answer] = {}
    results: dict[int, Any] = dict.fromkeys(range(len(works)))
    while True:
        jobs = {}
        for number, own in results.items():
            try:
                jobs[number] = works[number].send(own)
            except StopIteration as end:
                answers[number] = end.value
        if not jobs:
            return [answers[number] for number in range(len(works))]
        found = iter((yield [job for own in jobs.values() for job in own]))
        results = {number: list(islice(found, len(own))) for number, own in jobs.items()}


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

    def jobs(
        self, function: Callable[..., Any], arguments: Callable[[list[int]], tuple[Any, ...]]
    ) -> list[Job]:
        """Return a job for each share. Its `arguments` are made from its rows."""
        return [Job(function, [self.numbers[row] for row in rows], arguments(rows)) for rows in self.rows]

    def joined(self, parts: Iterable[Reals]) -> Reals:
        """Join the rows that the shares gave."""
        rows: Reals = np.concatenate(list(parts))[np.argsort(np.concatenate(self.rows))]
        return rows
