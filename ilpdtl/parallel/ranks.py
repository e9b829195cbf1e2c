"""The two ends of the work that `mpiexec` shares out: the leader's link to the other ranks, and their loop.

Both talk through a pipe to their own relay, in `mpi.py`. A message is the number of a rank, and a pickle.
"""

import pickle
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

LEADER, EVERYONE, HEADER = 0, -1, 4
LOST = b"lost"  # in place of a pickle


class LostProcess(KeyboardInterrupt):
    """A rank has died. That stops the run as Ctrl-C does, so that all that is done is kept."""


def addressed(rank: int, payload: bytes | bytearray) -> bytes:
    return rank.to_bytes(HEADER, signed=True) + payload


def opened(message: bytes) -> tuple[int, memoryview]:
    return int.from_bytes(message[:HEADER], signed=True), memoryview(message)[HEADER:]


@dataclass(frozen=True)
class Ranks:
    """The leader's link. Of all `count` processes, its own included, so many are `on_this_host`."""

    pipe: Connection
    count: int
    on_this_host: int

    def _send(self, rank: int, is_task: bool, content: Any) -> None:
        try:
            self.pipe.send_bytes(addressed(rank, pickle.dumps((is_task, content), pickle.HIGHEST_PROTOCOL)))
        except ConnectionError:
            raise LostProcess from None

    def set_function(self, function: Callable[[Any], Any]) -> None:
        self._send(EVERYONE, False, function)

    def give(self, rank: int, task: Any) -> None:
        self._send(rank, True, task)

    def take(self) -> tuple[int, tuple[Any, Exception | None]]:
        """Return a rank, with the result of its task or the exception."""
        try:
            rank, payload = opened(self.pipe.recv_bytes())
        except (EOFError, OSError):
            raise LostProcess from None
        if payload == LOST:
            raise LostProcess
        return rank, pickle.loads(payload)


current: Ranks | None = None  # set in the leader alone


def outcome(function: Callable[[Any], Any], task: Any) -> tuple[Any, Exception | None]:
    try:
        return function(task), None
    except Exception as error:
        return None, error


def serve_leader(pipe: Connection) -> None:
    """Apply the latest function to each task."""
    with suppress(EOFError, ConnectionError):
        while True:
            is_task, content = pickle.loads(opened(pipe.recv_bytes())[1])
            if not is_task:
                function = content
            else:
                pipe.send_bytes(
                    addressed(LEADER, pickle.dumps(outcome(function, content), pickle.HIGHEST_PROTOCOL))
                )
