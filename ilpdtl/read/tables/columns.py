"""Small tables with known columns, as people, R and spreadsheets write them."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ..text import Source
from .dialects import split_at

_QUOTED = re.compile(r"\"[^\"]*\"|(?<!\w)'[^']*'(?!\w)")


class Line(NamedTuple):
    place: str
    cells: list[str]


@dataclass(frozen=True)
class Table:
    """A table with known columns.

    `columns` gives each role that the header names its columns. Without a header it is empty.
    """

    header: Line | None
    columns: dict[str, list[int]]
    rows: list[Line]

    def cell(self, row: Line, role: str, which: int = 0) -> str:
        found = self.columns.get(role, [])[which : which + 1]
        return row.cells[found[0]] if found and found[0] < len(row.cells) else ""


def _masked(line: str) -> str:
    return _QUOTED.sub(lambda match: "_" * len(match[0]), line)


def _without_remark(line: str) -> str:
    """A remark starts at a # that has a space on either side, after the last tab."""
    remark = re.search(r"(?<=\S)\s+#( [^\t]*)?$", _masked(line))
    return line[: remark.start()] if remark else line


def _delimiter(line: str) -> str:
    return next((mark for mark in "\t;," if mark in _masked(line)), " ")


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        cells = [a or b for a, b in re.findall(r"\"([^\"]*)\"|('[^']*'(?!\S)|\S+)", line)]
    else:
        cells = split_at(line, delimiter)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _roles(cells: list[str], roles: Mapping[str, str]) -> dict[str, list[int]]:
    columns: dict[str, list[int]] = {}
    for column, cell in enumerate(cells):
        words = re.sub(r"\(.*\)|\[.*\]|[\W_]", "", cell.lower())
        if role := next((role for role, pattern in roles.items() if re.fullmatch(pattern, words)), ""):
            columns.setdefault(role, []).append(column)
    return columns


def read_table(source: Source, roles: Mapping[str, str], is_data: Callable[[list[str]], bool]) -> Table:
    """Find a table's header and rows.

    `roles` has a pattern for each kind of heading, in lower case with only letters and digits. The header is
    the last line above the data that names a role. One in a comment must name two. Other lines above it are a
    title.
    """
    lines = [
        (source.place(offset), _without_remark(line))
        for offset, line in zip(source.line_starts, source.text.split("\n"), strict=True)
        if not re.fullmatch(r"[\s,;\"]*|\"?sep=.\"?\s*", line)
    ]
    header, columns, delimiter, start, commented = None, dict[str, list[int]](), "", 0, False
    for number, (place, line) in enumerate(lines):
        is_comment = line.lstrip().startswith("#")
        text = line.lstrip("# ") if is_comment else line
        cells = _cells(text, _delimiter(text))
        if not is_comment and (is_data(cells) or (header and not commented and len(columns) > 1)):
            break
        found = _roles(cells, roles)
        named = sum(map(len, found.values()))
        if (named > 1 and 2 * named > len(cells) and not (header and not commented)) if is_comment else found:
            header, columns, start, commented = Line(place, cells), found, number + 1, is_comment
            delimiter = "" if is_comment else _delimiter(text)
    rows = [
        Line(place, _cells(line, delimiter if delimiter and delimiter in line else _delimiter(line)))
        for place, line in lines[start:]
        if not line.lstrip().startswith("#")
    ]
    rows = [row for row in rows if row.cells]
    # R writes row numbers, and no heading for them.
    if (
        header
        and rows
        and all(len(r.cells) > len(header.cells) and r.cells[0] == str(n) for n, r in enumerate(rows, 1))
    ):
        rows = [Line(row.place, row.cells[1:]) for row in rows]
    return Table(header, columns, rows)
