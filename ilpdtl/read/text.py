"""The one place where bytes become text: compression, encodings and line ends."""

import hashlib
import io
import logging
import os
import re
import sys
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from os import PathLike, fspath
from typing import BinaryIO

from bs4 import UnicodeDammit
from xopen import xopen

from ..model.errors import InputError, escaped
from .limits import MOST_BYTES
from .notes import Notes

COMPRESSED_ENDING = r"\.(?:gz|bz2|xz|zst)"
logging.getLogger("bs4.dammit").addHandler(logging.NullHandler())  # It warns of every empty file.


@dataclass(frozen=True)
class Source:
    """A file's text, or a stretch of it that has `lines_before` it, and `columns_before` on its line.

    Of a table, the user may have `chosen` a column, as in FILE:COLUMN.
    """

    name: str
    text: str
    sha256: str = ""
    lines_before: int = 0
    columns_before: int = 0
    chosen: str = ""

    @cached_property
    def line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.text))]

    def position(self, offset: int) -> tuple[int, int]:
        """Return the lines of the file before an offset, and the columns before it on its line."""
        line = bisect_right(self.line_starts, offset) - 1
        return self.lines_before + line, offset - self.line_starts[line] + (
            0 if line else self.columns_before
        )

    def place(self, offset: int) -> str:
        lines, columns = self.position(offset)
        return f"{self.name}, line {lines + 1}, column {columns + 1}"

    def part(self, start: int, stop: int) -> "Source":
        return Source(self.name, self.text[start:stop], self.sha256, *self.position(start))

    def error(self, offset: int, message: str) -> InputError:
        return InputError(f"{self.place(offset)}: {message}")

    def rows(self) -> list[tuple[int, str]]:
        """The offset and text of each line that is neither empty nor a comment."""
        lines = zip(self.line_starts, self.text.split("\n"), strict=True)
        return [(start, line) for start, line in lines if not re.match(r"[\s,;\"]*$|\s*\"?#(\s|#|$)", line)]


def path_text(path: str | PathLike[str]) -> str:
    """A path or an argument as text. Bytes that the locale cannot decode are tried as UTF-8."""
    text = fspath(path)
    with suppress(UnicodeError):
        return text.encode(errors="surrogateescape").decode()
    return text


def system_path(text: str) -> str:
    """Text as a path. What the locale cannot encode goes to the file system as UTF-8."""
    try:
        os.fsencode(text)
    except UnicodeError:
        return os.fsdecode(text.encode(errors="replace"))
    return text


def shown_path(path: str | PathLike[str]) -> str:
    """A path as printable text, even if its bytes are in no encoding."""
    return escaped(path_text(path))


class NamedPath(str):
    """The path of a temporary file, which messages call by the `name` of what it holds."""

    name: str

    @classmethod
    def of(cls, path: PathLike[str], name: str) -> "NamedPath":
        named = cls(path)
        named.name = name
        return named


def source_name(path: str | PathLike[str]) -> str:
    if isinstance(path, NamedPath):
        return path.name
    return "standard input" if path == "-" else shown_path(path)


def read_source(
    path: str | PathLike[str], notes: Notes, encoding: str | None = None, name: str = ""
) -> Source:
    """Read a file, or standard input for `-`."""
    name = name or source_name(path)
    try:
        if path == "-":
            data = sys.stdin.buffer.read(MOST_BYTES + 1)
        else:
            with open(path, "rb") as file:
                data = _read_up_to_the_limit(file)
    except IsADirectoryError:
        raise InputError(f"{name}: this is a folder. Give one file here.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{name}: cannot be read ({reason}). Check the path and its permissions.") from None
    return decode(data, name, notes, encoding)


@contextmanager
def decompressed(file: BinaryIO, name: str) -> Iterator[BinaryIO]:
    try:
        with xopen(file, "rb", threads=0) as plain:
            yield plain
    except (InputError, MemoryError):
        raise
    except Exception:  # Each kind of compression has errors of its own.
        raise InputError(f"{name}: the file is damaged or cut short. Copy it again.") from None


def unnamed(path: str) -> BinaryIO:
    """Open a file without its name, as browsers unpack a .gz and leave that ending."""
    return open(os.open(path, os.O_RDONLY), "rb")


def _characters(data: bytes, encoding: str | None) -> UnicodeDammit:
    """A byte-order mark decides, or else the first of these encodings that fits. The last always does."""
    return UnicodeDammit(data, user_encodings=["utf-8", encoding or "windows-1252", "latin-1"])


def head_of(path: str, size: int) -> str:
    """The start of a file, to tell what it holds. A pipe has none, nor has what cannot be read."""
    if os.path.isfile(path):
        with suppress(OSError, InputError), unnamed(path) as file, decompressed(file, path) as plain:
            return _characters(plain.read(size), None).unicode_markup or ""
    return ""


def _read_up_to_the_limit(file: BinaryIO) -> bytes:
    parts: list[bytes] = []
    size = 0
    while size <= MOST_BYTES and (part := file.read(1 << 16)):
        parts.append(part)
        size += len(part)
    return b"".join(parts)


def decode(data: bytes, name: str, notes: Notes, encoding: str | None = None) -> Source:
    checksum = hashlib.sha256(data).hexdigest()
    if len(data) <= MOST_BYTES:
        with decompressed(io.BytesIO(data), name) as plain:
            data = _read_up_to_the_limit(plain)
    if len(data) > MOST_BYTES:
        raise InputError(f"{name}: holds more than the limit of {MOST_BYTES >> 20} MB. Split it up.")
    decoded = _characters(data, encoding)
    source = from_text(decoded.unicode_markup or "", name, checksum)
    if "\0" in source.text or source.text.startswith(("{\\rtf", "%PDF")):
        raise source.error(
            max(source.text.find("\0"), 0),
            "this is not plain text, but binary data or a document such as Excel's or Word's. "
            "Save it as plain text or CSV, in UTF-8.",
        )
    used = decoded.original_encoding or "utf-8"
    if not used.startswith("utf") and used != encoding:
        cure = "Save it as UTF-8, or name its encoding with --encoding."
        notes.repair(name, "the text is not UTF-8", f"it was read as {used.title()}", cure)
    return source


def from_text(text: str, name: str, checksum: str = "") -> Source:
    # Files that were joined with `cat` have byte-order marks inside; old Windows tools end with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    return Source(name, text.replace("\r\n", "\n").replace("\r", "\n"), checksum)
