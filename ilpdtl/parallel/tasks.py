"""Run analyses that take many solves. Each is a generator that yields calls and gets their results."""

from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, Generic, NamedTuple, TypeVar

from ..model.errors import IlpdtlError
from .pool import Pool

Key = TypeVar("Key")
Answer = TypeVar("Answer")
_ANALYSES_A_FURTHER_JOB = 4


class Call(NamedTuple):
    """A function and its arguments. It must stand at the top of a module, so that a worker can find it."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]


Analysis = Generator[list[Call], list[Any], Answer]


class _Task(NamedTuple):
    """A call, with the number of its analysis and its place among that one's calls."""

    analysis: int
    place: int
    call: Call


@dataclass(eq=False)
class _Running(Generic[Key, Answer]):
    """An analysis, with the calls that it waits for and their results so far."""

    key: Key
    analysis: Analysis[Answer]
    calls: list[Call] = field(default_factory=list)
    results: Any = None

    def advance(self) -> None:
        """Hand it its results, or the first expected error among them. Raises StopIteration at its end."""
        errors = [result for result in self.results or () if isinstance(result, IlpdtlError)]
        self.calls = self.analysis.throw(errors[0]) if errors else self.analysis.send(self.results)
        self.results = [None] * len(self.calls)


def _run(task: _Task) -> Any:
    try:
        return task.call.function(*task.call.arguments)
    except IlpdtlError as error:
        return error


def _advance_all(running: list[_Running[Key, Answer]]) -> Iterator[tuple[Key, Answer]]:
    """Take each analysis one step on. Those that end are yielded, and removed from the list."""
    for one in running.copy():
        try:
            one.advance()
        except StopIteration as end:
            running.remove(one)
            yield one.key, end.value


def run_analyses(
    analyses: Iterable[tuple[Key, Analysis[Answer]]],
    jobs: int,
    tick: Callable[[int, int], None] = lambda *_: None,
) -> Iterator[tuple[Key, Answer]]:
    """Yield each analysis's key and answer. Several go on side by side, so that all jobs have work.

    `tick` is told the calls that are done, and those known so far.
    """
    waiting = (_Running(key, analysis) for key, analysis in analyses)
    at_once, done = 1 + _ANALYSES_A_FURTHER_JOB * (jobs - 1), 0
    running: list[_Running[Key, Answer]] = []
    with Pool(_run, jobs) as pool:
        while running := [*running, *islice(waiting, at_once - len(running))]:
            yield from _advance_all(running)
            tasks = [_Task(n, *call) for n, one in enumerate(running) for call in enumerate(one.calls)]
            known = done + len(tasks)
            for task, result in pool.all_or_none(tasks):
                running[task.analysis].results[task.place] = result
                done += 1
                tick(done, known)
