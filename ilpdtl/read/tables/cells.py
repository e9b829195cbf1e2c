"""Cut a table into cells, as people, R and spreadsheets write them."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from ..text import Source

IsKnown = Callable[[str], bool]  # whether a cell names something in the study
SPACES = " "

# Names hold the later marks so often that those count only where the earlier ones give no known name.
_DELIMITERS = ("\t;,", " :|")
_BLANK = re.compile(r"[\s,;\"]*|\"?sep=.\"?\s*|```\w*\s*")
_COMMENT = re.compile(r"\s*(\"?)#+ *")
_QUOTED = re.compile(r"\"[^\"]*\"|(?<!\w)'[^']*'(?!\w)")
_REMARK = re.compile(r"(?<=\S)\s+#( [^\t]*)?$")
_WORD = re.compile(r"\"([^\"]*)\"|('(?:[^']|'')*'(?!\S)|\S+)")
_WIDE_GAP = re.compile(r"\s{2,}")
_SEVERAL_NUMBERS = re.compile(r"[-\d.,]+( [-\d.,]+)+")
_SAMPLE = 200  # lines from the top, and as many from all over
_MOST_LINES_OF_A_ROW = 50


class Row(NamedTuple):
    """The cells of the line at this offset."""

    offset: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def width(self) -> int:
        """Its cells, without the empty ones at the end."""
        return next((n for n in range(len(self.cells), 0, -1) if self.cells[n - 1]), 0)


class Cells(NamedTuple):
    """A table's rows, and its `comments` without their mark."""

    source: Source
    delimiter: str
    rows: list[Row]
    comments: list[Row]


def _masked(line: str) -> str:
    return _QUOTED.sub(lambda match: "_" * len(match[0]), line) if '"' in line or "'" in line else line


def _without_remark(line: str) -> str:
    """A remark starts at a # that has a space on either side, after the last tab."""
    remark = _REMARK.search(_masked(line)) if "#" in line else None
    return line[: remark.start()] if remark else line


def _words(line: str, is_known: IsKnown) -> list[str]:
    """Cut a line at its spaces. A known name at either end keeps its own."""
    words = [quoted or bare for quoted, bare in _WORD.findall(line)]
    if len(words) < 2 or '"' in line:
        return words
    for count in range(min(len(words), 6), 1, -1):
        if is_known(name := " ".join(words[:count])):
            return [name, *words[count:]]
    rest = " ".join(words[1:])
    return [words[0], rest] if is_known(rest) else words


def _split(lines: Sequence[str], delimiter: str, is_known: IsKnown) -> tuple[list[str], int]:
    """Return the cells of the row that starts with the first line, and the lines that it takes."""
    line = lines[0]
    if delimiter == SPACES:
        return _words(line, is_known), 1
    if delimiter == ":":
        cells = line.split(":", 1)
        return [cell.strip() for cell in (cells if is_known(cells[0].strip()) else line.rsplit(":", 1))], 1
    if '"' in line:
        texts = (f"{text.rstrip(' ')}\n" for text in lines)
        reader = csv.reader(texts, delimiter=delimiter, skipinitialspace=True, strict=True)
        with suppress(csv.Error):  # A lone quote is part of the text.
            return [cell.strip() for cell in next(reader)], reader.line_num
        return [re.sub(r'^"([^"]*)"$', r"\1", cell.strip()) for cell in line.split(delimiter)], 1
    return [cell.strip() for cell in line.split(delimiter)], 1


def _delimiter(lines: Sequence[str], is_known: IsKnown) -> str:
    """Of the marks that most lines have, return the one that sets most known names apart."""

    def is_usual(mark: str) -> bool:
        pattern = re.compile(r"\S\s+\S" if mark == SPACES else re.escape(mark))
        return 2 * sum(bool(pattern.search(_masked(line))) for line in sample) >= len(sample)

    def known_lines(mark: str, some: Sequence[str]) -> int:
        rows = (_split([line], mark, is_known)[0] for line in some)
        return sum(len(cells) > 1 and any(map(is_known, cells)) for cells in rows)

    sample = [*lines[:_SAMPLE], *lines[_SAMPLE :: len(lines) // _SAMPLE + 1]]
    # A long title must not outvote a short table.
    likely = [mark for mark in _DELIMITERS[0] if is_usual(mark) or mark in _masked(sample[-1])]
    groups = [likely, [] if is_usual("\t") else [mark for mark in _DELIMITERS[1] if is_usual(mark)]]
    usual = [mark for group in groups for mark in group if is_usual(mark)]
    if usual[:1] == ["\t"]:
        return "\t"
    for some in (sample, lines)[: 1 + (len(sample) < len(lines))]:
        for group in groups:
            if counts := {mark: count for mark in group if (count := known_lines(mark, some))}:
                return max(counts, key=counts.__getitem__)
    return usual[0] if usual else "\t"


def _is_aligned(lines: Sequence[str]) -> bool:
    """Whether wide gaps part the columns, so that a single space is part of a cell."""
    rows = [_WIDE_GAP.split(line.strip()) for line in lines[:_SAMPLE]]
    is_even = len(rows) > 1 and {len(cells) for cells in rows} == {len(rows[0])} != {1}
    return is_even and not any(_SEVERAL_NUMBERS.fullmatch(cell) for cells in rows for cell in cells)


def _rows(offsets: Sequence[int], lines: Sequence[str], delimiter: str, is_known: IsKnown) -> Iterator[Row]:
    number = 0
    while number < len(lines):
        line = lines[number]
        cells, taken = _split(
            lines[number : number + _MOST_LINES_OF_A_ROW] if '"' in line else [line], delimiter, is_known
        )
        if len(cells) == 1 and any(map(is_known, words := _words(line, is_known))):  # typed with spaces
            cells = words
        if any(cells):
            yield Row(offsets[number], cells)
        number += taken


def cut(source: Source, is_known: IsKnown, has_text: bool = False) -> Cells:
    """Cut all lines at one delimiter. In a table that `has_text`, a # within a line starts no remark."""
    offsets, lines, comments = list[int](), list[str](), list[tuple[int, str]]()
    for offset, line in zip(source.line_starts, source.text.split("\n"), strict=True):
        if mark := _COMMENT.match(line):
            comments.append((offset, mark[1] + line[mark.end() :]))
        elif not _BLANK.fullmatch(line):
            offsets.append(offset)
            lines.append(line if has_text else _without_remark(line))
    delimiter = _delimiter(lines, is_known) if lines else "\t"
    if delimiter == SPACES and _is_aligned(lines):
        delimiter, lines = "\t", [_WIDE_GAP.sub("\t", line.strip()) for line in lines]
    return Cells(
        source,
        delimiter,
        list(_rows(offsets, lines, delimiter, is_known)),
        [
            Row(offset, _split([line], next(x for x in f"{delimiter}\t;, " if x in f"{line} "), is_known)[0])
            for offset, line in comments
        ],
    )
