"""The scheduler. A piece of work is a generator that yields calls, and is sent their results."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from ..model.errors import IlpdtlError
from .pool import Pool

Key = TypeVar("Key")
Answer = TypeVar("Answer")
_WORKS_A_FURTHER_JOB = 4


class Call(NamedTuple):
    """A function and its arguments. It must stand at the top of a module, so that a worker can find it.

    With the numbers of some `held` items, its first argument is the list of those.
    """

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    held: Sequence[int] = ()


Work = Generator[list[Call], list[Any], Answer]
Workers = Pool[Call, Any]


@dataclass(frozen=True)
class _Caller:
    items: Sequence[Any]

    def __call__(self, call: Call) -> Any:
        first = [[self.items[number] for number in call.held]] if call.held else []
        try:
            return call.function(*first, *call.arguments)
        except IlpdtlError as error:
            return error


def workers(jobs: int, holding: Sequence[Any] = ()) -> Workers:
    """Return workers that each hold some items, so that those need not be sent with every call."""
    return Pool(_Caller(holding), jobs)


def _resumed(work: Work[Answer], results: list[Any] | None) -> list[Call]:
    """Hand it its results, or the first expected error among them. Raises StopIteration at its end."""
    if results is None:
        return next(work)
    error = next((result for result in results if isinstance(result, IlpdtlError)), None)
    return work.throw(error) if error else work.send(results)


class _Running:
    """Pieces of work that go on side by side, each under a key."""

    def __init__(self) -> None:
        self.results: dict[tuple[Any, Work[Any]], list[Any] | None] = {}
        self._calls: dict[tuple[Any, Work[Any]], list[Call]] = {}

    def add(self, works: Iterable[tuple[Any, Work[Any]]]) -> None:
        self.results |= dict.fromkeys(works)

    def advance(self) -> Iterator[tuple[Any, Any]]:
        """Take each one step on, and yield the key and the answer of those that end."""
        self._calls = {}
        for (key, work), results in self.results.items():
            try:
                self._calls[key, work] = _resumed(work, results)
            except StopIteration as end:
                yield key, end.value

    @property
    def calls(self) -> list[Call]:
        return [call for own in self._calls.values() for call in own]

    def take(self, results: Iterable[Any]) -> None:
        found = iter(results)
        self.results = {one: list(islice(found, len(own))) for one, own in self._calls.items()}


def side_by_side(parts: Iterable[Work[Answer]]) -> Work[list[Answer]]:
    """Join several parts, so that their calls are handed out together."""
    running, answers = _Running(), dict[int, Answer]()
    running.add(enumerate(parts))
    while running.results:
        answers |= running.advance()
        running.take((yield calls) if (calls := running.calls) else [])
    return [answers[number] for number in sorted(answers)]


def carried_out_in_turn(
    works: Iterable[tuple[Key, Work[Answer]]], pool: Workers, tick: Callable[[int, int], None] | None = None
) -> Iterator[tuple[Key, Answer]]:
    """Yield each piece's key and answer as it ends. Several go on at once, so that all jobs have work.

    `tick` is told the calls that are done, and those known so far.
    """
    waiting, running = iter(works), _Running()
    at_once, done = 1 + _WORKS_A_FURTHER_JOB * (pool.jobs - 1), 0
    while True:
        running.add(islice(waiting, at_once - len(running.results)))
        if not running.results:
            return
        yield from running.advance()
        calls, results = running.calls, []
        for result in pool.in_order(calls):
            results.append(result)
            if tick:
                tick(done + len(results), done + len(calls))
        running.take(results)
        done += len(calls)


def carried_out(work: Work[Answer], pool: Workers) -> Answer:
    ((_, answer),) = carried_out_in_turn([(None, work)], pool)
    return answer
