"""Join the other processes that `mpiexec` has started.

Each process forks before it touches MPI, and stays behind as a relay between MPI and its child. The child of
rank 0 leads the run, and the others work for it. So no process that uses MPI forks, and none spins while it
waits. If the launcher kills all ranks for the loss of one, the leader can still keep its results and say why.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from importlib.util import find_spec
from multiprocessing.connection import Connection
from queue import SimpleQueue
from typing import Any, NoReturn

from ..model.errors import IlpdtlError
from . import ranks
from .allowance import variable
from .pool import become_worker
from .ranks import EVERYONE, LEADER, LOST, Ranks, addressed, opened

_END = b"end"  # from the leader's relay to the others, and back
_SHORTEST_PAUSE, _LONGEST_PAUSE = 1e-4, 2e-3  # seconds. MPI's own waiting keeps a core busy.
_MOST_BYTES = 1 << 28  # MPI counts bytes in 32 bits, so a longer message goes in parts.
_LAST, _MORE = 0, 1  # their tags
_ALONE = "To let each process run alone, set ILPDTL_MPI=0."


def _is_under_mpi() -> bool:
    """Outside a launcher that speaks MPI, MPI must not be imported."""
    return any(name in os.environ for name in ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "PMIX_RANK"))


def _launched() -> int:
    """Return the number of processes that a launcher has started. `srun --pty` starts one shell."""
    if os.environ.get("ILPDTL_MPI") == "0" or not hasattr(os, "fork"):
        return 1
    by_slurm = 0 if "SLURM_PTY_PORT" in os.environ else variable("SLURM_STEP_NUM_TASKS")
    return variable("OMPI_COMM_WORLD_SIZE") or variable("PMI_SIZE") or by_slurm or 1


def _refusal(text: str) -> BaseException:
    """Return the error for the first process, and a clean end for the others, lest it be killed."""
    is_first = not any(map(variable, ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK")))
    is_first = is_first and (_is_under_mpi() or not variable("SLURM_PROCID"))
    return IlpdtlError(f"{text} {_ALONE}") if is_first else SystemExit(0)


class _Relay:
    def __init__(self, mpi: Any, pipe: Connection) -> None:
        self.mpi, self.world, self.pipe = mpi, mpi.COMM_WORLD, pipe
        self.has_child, self.sending = True, list[Any]()
        self.arriving = defaultdict[int, bytearray](bytearray)  # by rank
        self.for_the_child = SimpleQueue[bytes]()  # It may be writing too, so a thread waits for it.
        threading.Thread(target=self._write, daemon=True).start()

    def _write(self) -> None:
        with suppress(OSError):
            while True:
                self.pipe.send_bytes(self.for_the_child.get())

    def _send(self, rank: int, payload: bytes | memoryview) -> None:
        targets = range(1, self.world.size) if rank == EVERYONE else [rank]
        for start in range(0, len(payload), _MOST_BYTES):
            part = memoryview(payload)[start : start + _MOST_BYTES]
            tag = _MORE if start + len(part) < len(payload) else _LAST
            self.sending += [self.world.Isend([part, self.mpi.BYTE], target, tag) for target in targets]

    def _received(self, status: Any) -> bytes | bytearray | None:
        """Take in the part that has arrived. Return its message, if that is now whole."""
        part = bytearray(status.Get_count(self.mpi.BYTE))
        self.world.Recv([part, self.mpi.BYTE], status.source, status.tag)
        self.arriving[status.source] += part
        return self.arriving.pop(status.source) if status.tag == _LAST else None

    def _from_child(self, pause: float) -> bool:
        """Pass on a message, or the child's end, if one comes within the pause."""
        if not multiprocessing.connection.wait([self.pipe] * self.has_child, pause):
            return False
        try:
            self._send(*opened(self.pipe.recv_bytes()))
        except (EOFError, OSError):
            self.has_child = False
            self._send(*((EVERYONE, _END) if self.world.rank == LEADER else (LEADER, LOST)))
        return True

    def run(self) -> None:
        """Pass messages on until the leader has ended, and none is left on its way."""
        status, pause, ends_due = (
            self.mpi.Status(),
            0.0,
            self.world.size - 1 if self.world.rank == LEADER else 1,
        )
        while ends_due:
            is_busy = self._from_child(pause)
            while ends_due and self.world.Iprobe(status=status):
                payload, source, is_busy = self._received(status), status.source, True
                if payload == _END:
                    ends_due -= 1
                elif payload is not None:
                    self.for_the_child.put(addressed(source, payload))
            self.sending = [request for request in self.sending if not request.Test()]
            pause = (
                0
                if is_busy
                else _SHORTEST_PAUSE
                if self.sending
                else min(pause + _SHORTEST_PAUSE, _LONGEST_PAUSE)
            )
        if self.world.rank != LEADER:
            self._send(LEADER, _END)
        self.mpi.Request.Waitall(self.sending)


def _started_mpi(count: int) -> Any:
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        raise _refusal(
            "mpi4py cannot load an MPI library. Install the one that this mpiexec belongs to."
        ) from None
    if MPI.COMM_WORLD.size != count:
        raise _refusal(
            "mpi4py uses another MPI library than this mpiexec. Install both from the same source."
        )
    return MPI


def _exit_as(child: int) -> NoReturn:
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if code < 0:
        raise IlpdtlError(
            "the first process was killed. If that was for memory, lower --memory. Then add --resume."
        )
    sys.exit(code)


def _relay(child: int, pipe: Connection, count: int, arguments: Sequence[str]) -> NoReturn:
    mpi = _started_mpi(count)
    command = [os.getcwd(), *arguments]
    everyone = mpi.COMM_WORLD.allgather((command, mpi.Get_processor_name()))
    rank, hosts = mpi.COMM_WORLD.rank, [host for _, host in everyone]
    are_one_run = all(theirs == command for theirs, _ in everyone)
    runs_the_command = rank == LEADER or not are_one_run
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(
            number, (lambda which, _: os.kill(child, which)) if runs_the_command else signal.SIG_IGN
        )
    pipe.send((rank, count, hosts.count(hosts[rank])) if are_one_run else (LEADER, 1, 1))
    if are_one_run:
        _Relay(mpi, pipe).run()
    if runs_the_command:
        _exit_as(child)
    os.kill(child, signal.SIGKILL)
    os.waitpid(child, 0)
    sys.exit(0)


def join_ranks(arguments: Sequence[str]) -> None:
    """Return only in the process that is to run the command. With different `arguments`, each runs alone."""
    if (count := _launched()) == 1:
        return
    if not _is_under_mpi():
        raise _refusal(
            f"srun has started {count:,} tasks that know nothing of each other. To share the work, "
            "add --mpi=pmix to srun; or start one task, with --cpus-per-task."
        )
    if not find_spec("mpi4py"):
        raise _refusal("to share the work among these processes, install mpi4py; or start one with --jobs.")
    (ours, theirs), relay = multiprocessing.Pipe(), os.getpid()
    if child := os.fork():
        theirs.close()
        _relay(child, ours, count, arguments)
    ours.close()
    try:
        rank, count, on_this_host = theirs.recv()
    except (EOFError, KeyboardInterrupt):
        os._exit(1)
    if rank != LEADER:
        become_worker(relay)
        ranks.serve_leader(theirs)
        os._exit(0)
    if count > 1:
        os.setpgid(0, 0)  # The launcher kills its ranks by their groups.
        ranks.current = Ranks(theirs, count, on_this_host)
