"""Questions that take many solves.

Each is a generator that hands out a list of errands and gets their results.
"""

from collections.abc import Callable, Generator, Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from ..model.errors import IlpdtlError
from .pool import Pool

Key = TypeVar("Key")
Answer = TypeVar("Answer")


class Errand(NamedTuple):
    """`function` must stand at the top of a module, so that a worker can find it."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]


Question = Generator[list[Errand], list[Any], Answer]


def _run(task: tuple[int, int, Errand]) -> Any:
    try:
        return task[2].function(*task[2].arguments)
    except IlpdtlError as error:
        return error


def answers(
    questions: Iterable[tuple[Key, Question[Answer]]],
    jobs: int,
    tick: Callable[[int, int], None] = lambda *_: None,
) -> Iterator[tuple[Key, Answer]]:
    """Several questions go on side by side, so that all jobs have work.

    `tick` is told the errands done and those known so far. An expected error goes to the question that it is
    of.
    """
    waiting, done = iter(questions), 0
    going: list[tuple[Key, Question[Answer], Any]] = []
    with Pool(_run, jobs) as pool:
        while going := going + [(*pair, None) for pair in islice(waiting, 4 * jobs - 3 - len(going))]:
            before, going, tasks = going, [], list[tuple[int, int, Errand]]()
            for key, question, results in before:
                try:
                    errors = [result for result in results or () if isinstance(result, IlpdtlError)]
                    errands = question.throw(errors[0]) if errors else question.send(results)
                except StopIteration as end:
                    yield key, end.value
                    continue
                tasks += [(len(going), place, errand) for place, errand in enumerate(errands)]
                going.append((key, question, [None] * len(errands)))
            known = done + len(tasks)
            for (number, place, _), result in pool.all_or_none(tasks):
                going[number][2][place], done = result, done + 1
                tick(done, known)
