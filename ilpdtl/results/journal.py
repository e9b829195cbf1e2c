"""The journal of a results folder: a line for each finished family, which is only ever added to."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import BinaryIO

from ..model.species import LARGE, SpeciesTree
from .packed_ages import PackedAges, Stored
from .record import Record


class Journal:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.offsets: dict[int, int] = {}  # where each finished family stands
        self._file: BinaryIO | None = None
        self._packed_ages, self._packs = PackedAges(self._history_at), False

    def open(self, species: SpeciesTree) -> bool:
        """Open it for writing. Return False if another run has it."""
        self._file = open(self.path, "a+b")  # noqa: SIM115 (until `close`)
        self._packs = len(species.leaves) >= LARGE
        if sys.platform != "win32":
            import fcntl

            try:
                # Forked workers do not inherit this kind of lock, so it ends with the parent.
                fcntl.lockf(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except (BlockingIOError, PermissionError):
                return False
            except OSError:
                pass  # Some cluster file systems have no locks.
        return True

    def close(self) -> None:
        if self._file:
            with suppress(OSError):
                self._file.close()
        self._file = None

    def _reading(self) -> AbstractContextManager[BinaryIO]:
        # Closing a second handle would release the lock.
        return nullcontext(self._file) if self._file else open(self.path, "rb")

    def index(self, failures: bool) -> int:
        """Note the whole records, and give their length. What a kill or a crash broke is done again."""
        self.offsets, self._packed_ages, end = {}, PackedAges(self._history_at), 0
        with self._reading() as file:
            file.seek(0)
            for line in file:
                if not line.endswith(b"\n"):
                    break
                with suppress(ValueError, TypeError):
                    record = Record.from_line(line)
                    is_whole = self._packed_ages.admit(record.history or {}, end)
                    if is_whole and (failures or record.summary["status"] != "error"):
                        self.offsets[record.number] = end
                    else:
                        self.offsets.pop(record.number, None)
                end += len(line)
        return end

    def clear(self) -> None:
        assert self._file is not None
        self._file.truncate(0)

    def mend(self) -> None:
        """Index it, and cut off a last line that was left unfinished."""
        assert self._file is not None
        self._file.truncate(self.index(failures=False))

    def append(self, number: int, line: bytes) -> None:
        assert self._file is not None
        stored: Stored = {}
        if self._packs and (record := Record.from_line(line)).history:
            stored = record.history = self._packed_ages.packed(record.history)
            line = record.to_line()
        offset = self._file.seek(0, 2)
        self._file.write(line)
        self._file.flush()
        self.offsets[number] = offset
        self._packed_ages.admit(stored, offset)

    def _history_at(self, offset: int) -> Stored:
        with self._reading() as file:
            file.seek(offset)
            return Record.from_line(file.readline()).history or {}

    def records(self, numbers: Iterable[int] | None = None) -> Iterator[Record]:
        with self._reading() as file:
            for number in sorted(self.offsets) if numbers is None else numbers:
                file.seek(self.offsets[number])
                record = Record.from_line(file.readline())
                record.history = record.history and self._packed_ages.unpacked(record.history)
                yield record
