"""A file of many trees, a stretch at a time, so that its size does not matter."""

import hashlib
import os
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from .limits import MOST_BYTES
from .notes import Notes
from .text import Source, decode, decompressed, read_source, unnamed

_STRETCH = 1 << 20
# A semicolon with the rest of its line, which may hold comments or cells; or one before the next tree.
_END = re.compile(
    rb";(?:(?:[ \t]|\[[^\]\n]*\])*+(?:(?<=\t)[^\r\n(=]*)?(?:\r?\n|\r(?=[^\n]))|[ \t]*(?=\(|\[&|tree ))"
)


class Stream(NamedTuple):
    """A file that is read in stretches.

    Each call of `stretches` starts again. A stretch ends where a tree or a command does.
    """

    stretches: Callable[[], Iterator[Source]]
    sha256: str

    @classmethod
    def of(cls, source: Source) -> "Stream":
        return cls(lambda: iter([source]), source.sha256)


def _last_end(data: bytearray) -> int:
    """Return the offset after the last tree or command that ends in the newest bytes, or 0."""
    semicolon = len(data)
    while (semicolon := data.rfind(b";", max(len(data) - 2 * _STRETCH, 0), semicolon)) >= 0:
        if end := _END.match(data, semicolon):
            is_in_a_comment = data.count(b"[", 0, end.end()) > data.count(b"]", 0, end.end())
            return 0 if is_in_a_comment else end.end()
    return 0


def _stretches(path: str, name: str, notes: Notes, encoding: str | None) -> Iterator[Source]:
    held, lines, columns = bytearray(), 0, 0
    with unnamed(path) as file, decompressed(file, name) as plain:
        while (more := plain.read(_STRETCH)) or held:
            held += more
            cut = _last_end(held) if more and len(held) <= MOST_BYTES else len(held)
            if not cut:
                continue
            source = decode(bytes(held[:cut]), name, notes, encoding)
            source = replace(source, lines_before=lines, columns_before=columns)
            lines, columns = source.position(len(source.text))
            del held[:cut]
            yield source


def open_stream(path: str, name: str, notes: Notes, encoding: str | None) -> Stream:
    """A pipe, a small file, XML and wide encodings are read whole."""
    if path != "-" and os.path.isfile(path):
        with suppress(OSError), unnamed(path) as file, decompressed(file, name) as plain:
            head = plain.read(_STRETCH)
            is_xml = head.lstrip(b"\xef\xbb\xbf \r\n").startswith(b"<")
            if len(head) == _STRETCH and b"\0" not in head and not is_xml:
                return Stream(partial(_stretches, path, name, notes, encoding), _checksum(path))
    return Stream.of(read_source(path, notes, encoding, name))


def _checksum(path: str) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
