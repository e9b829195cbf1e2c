"""Tables whose rows have an id, and then text that may hold spaces and commas."""

import csv
import io
import re
from contextlib import suppress

from ...model.errors import InputError
from ..text import Source
from .columns import Line

_LINES_LOOKED_AT = 200


def _delimiter(lines: list[str]) -> str:
    """Return the mark that follows the id on most lines. Without any, the id ends at the first space."""
    if any("\t" in line.strip() for line in lines):
        return "\t"
    after_the_id = [match[1] for line in lines if (match := re.match(r'(?:"[^"]*"|[^\s,;]*) *([,;])', line))]
    marks = [mark for mark in ";," if all(mark in line for line in lines)]
    if 2 * len(after_the_id) >= len(lines):
        return max(",;", key=after_the_id.count)
    return marks[0] if marks and lines[1:] else " "


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [cell.strip('"') for cell in line.strip().split(None, 1)]
    if '"' in line:
        with suppress(csv.Error):  # A lone quote is part of the text.
            return next(
                csv.reader(io.StringIO(line), delimiter=delimiter, skipinitialspace=True, strict=True)
            )
    return line.split(delimiter)


def rows_with_text(source: Source) -> list[Line]:
    """Return the rows of two cells or more. Lines that start with ## are remarks."""
    rows = [(start, line) for start, line in source.rows() if not re.fullmatch(r'"?sep=."?\s*', line)]
    delimiter = _delimiter([line for _, line in rows[:_LINES_LOOKED_AT]])
    lines = (
        Line(source.place(start), [cell.strip() for cell in _cells(line, delimiter)]) for start, line in rows
    )
    if found := [line for line in lines if line.cells[0] and any(line.cells[1:])]:
        return found
    raise InputError(f"{source.name}: no row has two cells. Put an id first, then a tab, and then its text.")
