"""A file of many trees, a stretch at a time, so that its size does not matter."""

import gzip
import hashlib
import os
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ..model.errors import InputError
from .limits import MOST_BYTES
from .notes import Notes
from .text import Source, decode, read_source

_STRETCH = 1 << 20


class Stream(NamedTuple):
    """Each call of `stretches` starts again. A stretch ends with a line that ends a tree or a command."""

    stretches: Callable[[], Iterator[Source]]
    sha256: str

    @classmethod
    def of(cls, source: Source) -> "Stream":
        return cls(lambda: iter([source]), source.sha256)


def _stretches(path: str, packed: bool, name: str, notes: Notes, encoding: str | None) -> Iterator[Source]:
    held, lines = bytearray(), 0
    try:
        with gzip.open(path) if packed else open(path, "rb") as file:
            while (more := file.read(_STRETCH)) or held:
                held += more
                cut = max(held.rfind(end) + len(end) for end in (b";\n", b";\r\n")) if more else len(held)
                if len(held) > MOST_BYTES:
                    cut = len(held)
                elif more and (cut < 3 or held.count(b"[", 0, cut) > held.count(b"]", 0, cut)):
                    continue
                source = replace(decode(bytes(held[:cut]), name, notes, encoding), lines_before=lines)
                lines += source.text.count("\n")
                del held[:cut]
                yield source
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{name}: the file is damaged or cut short. Copy it again.") from None


def open_stream(path: str, name: str, notes: Notes, encoding: str | None) -> Stream:
    """A pipe, a small file, XML and wide encodings are read whole."""
    if path != "-" and os.path.isfile(path):
        with suppress(OSError, EOFError, zlib.error), open(path, "rb") as file:
            packed = file.peek(2).startswith(b"\x1f\x8b")
            head = (gzip.GzipFile(fileobj=file) if packed else file).read(_STRETCH)
            if (
                len(head) == _STRETCH
                and b"\0" not in head
                and not head.lstrip(b"\xef\xbb\xbf \r\n").startswith(b"<")
            ):
                file.seek(0)
                checksum = hashlib.file_digest(file, "sha256").hexdigest()
                return Stream(partial(_stretches, path, packed, name, notes, encoding), checksum)
    return Stream.of(read_source(path, notes, encoding, name))
