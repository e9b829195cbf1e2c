"""The one place where bytes become text: compression, byte-order marks, encodings and line ends."""

import codecs
import gzip
import hashlib
import io
import os
import re
import sys
import zlib
from bisect import bisect_right
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from os import PathLike, fspath

from ..model.errors import InputError, escaped, quote
from .limits import MOST_BYTES
from .notes import Notes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_TEXT = (
    (b"PK\x03\x04", "a zip archive, or an Excel or Word file", "Unpack it, or save it as plain text or CSV."),
    (b"\xd0\xcf\x11\xe0", "an Excel or Word file", "Save it as plain text or CSV."),
    (b"{\\rtf", "a rich text (RTF) file", "Save it as plain text."),
    (b"%PDF", "a PDF file", "Give the text file that it was made from."),
    (b"\xfd7zXZ\x00", "compressed with xz", "Unpack it, or use gzip."),
    (b"BZh91AY", "compressed with bzip2", "Unpack it, or use gzip."),
)


@dataclass(frozen=True)
class Source:
    """A file's text, or a stretch of it that has `lines_before` it, and `columns_before` on its line."""

    name: str
    text: str
    sha256: str = ""
    lines_before: int = 0
    columns_before: int = 0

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


def source_name(path: str | PathLike[str]) -> str:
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


def head_of(path: str, size: int) -> str:
    """The start of a plain file, to tell what it holds. What cannot be read has none."""
    if not os.path.isfile(path):
        return ""
    with suppress(OSError, EOFError, zlib.error, LookupError), open(path, "rb") as file:
        data = (
            gzip.GzipFile(fileobj=file).read(size)
            if file.peek(2).startswith(b"\x1f\x8b")
            else file.read(size)
        )
        return data.decode(_marked_encoding(data) or "utf-8", "replace").lstrip("\ufeff")
    return ""


def _read_up_to_the_limit(file: io.BufferedIOBase) -> bytes:
    parts: list[bytes] = []
    size = 0
    while size <= MOST_BYTES and (part := file.read(1 << 16)):
        parts.append(part)
        size += len(part)
    return b"".join(parts)


def decode(data: bytes, name: str, notes: Notes, encoding: str | None = None) -> Source:
    checksum = hashlib.sha256(data).hexdigest()
    if data.startswith(b"\x1f\x8b") and len(data) <= MOST_BYTES:
        try:
            data = _read_up_to_the_limit(gzip.GzipFile(fileobj=io.BytesIO(data)))
        except (OSError, EOFError, zlib.error):
            raise InputError(f"{name}: the gzip file is damaged or cut short. Copy it again.") from None
    if len(data) > MOST_BYTES:
        raise InputError(f"{name}: holds more than the limit of {MOST_BYTES >> 20} MB. Split it up.")
    for magic, what, cure in _NOT_TEXT:
        if data.startswith(magic):
            raise InputError(f"{name}: this is {what}. {cure}")
    source = from_text(_characters(data, name, notes, encoding), name, checksum)
    if "\0" in source.text:
        raise source.error(source.text.index("\0"), "this is binary data, not text. Give a plain text file.")
    return source


def from_text(text: str, name: str, checksum: str = "") -> Source:
    # Files that were joined with `cat` have byte-order marks inside; old Windows tools end with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    return Source(name, text.replace("\r\n", "\n").replace("\r", "\n"), checksum)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    for half, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if half.count(0) > len(head) / 4 and head.count(0) < 1.2 * half.count(0):
            return encoding
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)", head)
    return declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None


def _characters(data: bytes, name: str, notes: Notes, fallback: str | None) -> str:
    """Decode bytes. `fallback` is for files that neither mark their encoding nor are valid UTF-8."""
    encoding = _marked_encoding(data)
    if encoding is None:
        try:
            return data.decode()
        except UnicodeDecodeError as error:
            encoding = fallback or "cp1252"
            if not fallback and b"\0" not in data:
                place = from_text(before := data[: error.start].decode(), name).place(len(before))
                cure = "Save it as UTF-8, or name its encoding with --encoding."
                notes.repair(place, "the text is not UTF-8", "it was read as Windows-1252", cure)
    try:
        return data.decode(encoding)
    except UnicodeError as error:
        other = "" if _marked_encoding(data) else ", or name its encoding with --encoding"
        raise InputError(
            f"{name}, byte {getattr(error, 'start', 0) + 1}: this is not text in {encoding}. "
            f"Save the file as UTF-8 text{other}."
        ) from None
    except LookupError:
        raise InputError(
            f"{name}: {quote(encoding)} is not a known encoding. Try cp1252 or latin-1."
        ) from None
