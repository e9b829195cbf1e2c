"""Worker processes that can be stopped at once, and whose death costs only the task in hand.

The standard pools give up on every task when one worker is killed, and wait for running tasks on Ctrl-C.
"""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from multiprocessing.connection import Connection, wait
from typing import Any, Generic, Self, TypeVar

from ..model.errors import IlpdtlError
from . import ranks

Task = TypeVar("Task")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Died:
    """The death of a worker, in place of its result."""

    exit_code: int | None


def _alive(result: Result | Died) -> Result:
    if isinstance(result, Died):
        raise IlpdtlError("a worker was killed. If that was for memory, lower --memory or --jobs.")
    return result


class Cores:
    """Gives the cores that each task in hand may use. Workers see the changes that their parent makes."""

    def __init__(self, jobs: int) -> None:
        self.jobs, self._each = (
            jobs,
            multiprocessing.RawValue("i", 1) if jobs > 1 and not ranks.current else None,
        )

    def __call__(self) -> int:
        return 1 if self._each is None else self._each.value

    def share_among(self, tasks: int) -> None:
        if self._each is not None:
            self._each.value = max(1, self.jobs // max(tasks, 1))


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os.killpg(0, signal.SIGKILL)


def become_worker(parent: int) -> None:
    # A group of its own lets the parent end this worker together with any solver that it has started.
    os.setpgid(0, 0)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _serve(function: Callable[[Any], Any], pipe: Connection, parent: int) -> None:
    become_worker(parent)
    ranks.current = None
    with suppress(EOFError, BrokenPipeError):
        while True:
            answer = ranks.outcome(function, pipe.recv())
            try:
                pipe.send(answer)
            except Exception as error:  # The result cannot be pickled.
                pipe.send((None, error))


class Pool(Generic[Task, Result]):
    """Workers that apply one function to tasks. With one job, tasks run in this process.

    Under mpiexec, all jobs but one are other ranks, unless the work `stays_here`.
    """

    def __init__(self, function: Callable[[Task], Result], jobs: int, stays_here: bool = False) -> None:
        self.function, self._ranks = function, ranks.current
        self.jobs = 1 if os.name != "posix" or (self._ranks and stays_here) else jobs
        self._workers: dict[Connection, Any] = {}
        self._other_ranks = range(1, min(self.jobs, self._ranks.count) if self._ranks else 0)
        if self._ranks and self._other_ranks:
            self._ranks.set_function(function)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for pipe in list(self._workers):
            self._end(pipe)

    def _start(self) -> Connection:
        forks = sys.platform == "linux" and multiprocessing.get_start_method(allow_none=True) != "spawn"
        context: Any = multiprocessing.get_context("fork" if forks else "spawn")
        ours, theirs = multiprocessing.Pipe()
        process = context.Process(target=_serve, args=(self.function, theirs, os.getpid()), daemon=True)
        process.start()
        self._workers[ours] = process
        theirs.close()
        return ours

    def _end(self, pipe: Connection) -> int | None:
        process = self._workers.pop(pipe)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        process.kill()
        process.join()
        pipe.close()
        return process.exitcode  # type: ignore[no-any-return]

    def unordered(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Result | Died]]:
        """Yield each task with its result, as it is finished. An exception in a worker is raised here."""
        return ((task, result) for (_, task), result in self._numbered(tasks))

    def all_or_none(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Result]]:
        """The same, for work that cannot go on without every result."""
        return ((task, _alive(result)) for task, result in self.unordered(tasks))

    def in_order(self, tasks: Iterable[Task]) -> Iterator[Result]:
        """Yield every result, in the order of the tasks."""
        early, due = dict[int, Result](), 0
        for (number, _), result in self._numbered(tasks):
            early[number] = _alive(result)
            while due in early:
                yield early.pop(due)
                due += 1

    def _numbered(self, tasks: Iterable[Task]) -> Iterator[tuple[tuple[int, Task], Result | Died]]:
        waiting = enumerate(tasks)
        if self.jobs == 1:
            yield from (((number, task), self.function(task)) for number, task in waiting)
            return
        idle: list[Connection | int] = [*self._other_ranks, *self._workers]
        busy: dict[Connection | int, tuple[int, Task]] = {}
        finished: list[tuple[tuple[int, Task], Result | Died]] = []
        while True:
            for number, task in islice(waiting, self.jobs - len(busy)):
                worker = idle.pop() if idle else self._start()
                busy[worker] = number, task
                self._give(worker, task)
            yield from finished
            if not busy:
                return
            finished = []
            for worker, (result, error) in self._answers([pipe for pipe in self._workers if pipe in busy]):
                if error:
                    raise error
                if not isinstance(result, Died):
                    idle.append(worker)
                finished.append((busy.pop(worker), result))

    def _give(self, worker: Connection | int, task: Task) -> None:
        if isinstance(worker, int):
            assert self._ranks
            self._ranks.give(worker, task)
        else:
            with suppress(BrokenPipeError):
                worker.send(task)

    def _answers(
        self, pipes: list[Connection]
    ) -> Iterator[tuple[Connection | int, tuple[Any, Exception | None]]]:
        """Wait for some of these workers or the other ranks, and yield each with its result or exception."""
        ready = wait([*pipes, self._ranks.pipe] if self._ranks else pipes)
        for pipe in (pipe for pipe in pipes if pipe in ready):
            try:
                answer = pipe.recv()
            except (EOFError, ConnectionError):
                answer = Died(self._end(pipe)), None
                if self._ranks:
                    raise ranks.LostProcess from None
            yield pipe, answer
        if self._ranks and self._ranks.pipe in ready:
            yield self._ranks.take()
