"""The one reader of tables, with one rule for which column is which.

1. A column is found by its heading. One that names species, genes or files is also found by those names.
2. A table with just the columns that it needs may go without headings.
3. Any other is refused, unless the user names the column, as in FILE:COLUMN.
"""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from ...model.errors import InputError, listing, quote
from ..text import Source
from ..tree import NUMBER
from .cells import SPACES, Cells, IsKnown, Row, cut
from .headings import NAMES, Layout, plain

_MOST_ROWS_ABOVE, _MOST_SHOWN = 30, 24
_ROW_NUMBERS = ("", "x", "index", "unnamed0")  # as R and pandas head them


class Line(NamedTuple):
    """A row whose columns are in a fixed order, with its place for messages."""

    place: str
    cells: list[str]


def _never(_: str) -> bool:
    return False


@dataclass(frozen=True)
class Table:
    """The `rows` below a `header`, which has no cells if there is none."""

    source: Source
    layout: Layout
    is_known: IsKnown
    header: Row
    rows: list[Row]
    delimiter: str = "\t"

    def place(self, row: Row) -> str:
        return self.source.place(row.offset)

    def error(self, row: Row, message: str) -> InputError:
        return self.source.error(row.offset, message)

    def refusal(self, cure: str) -> InputError:
        """Return the error for a table that does not say which column is which. `cure` names headings."""
        shown = self.header if self.header.cells else max(self.rows[:_MOST_ROWS_ABOVE], key=lambda r: r.width)
        columns = [f"{n} {quote(cell, 30)}" for n, cell in enumerate(shown.cells[: shown.width], 1)]
        more = f" and {len(columns) - _MOST_SHOWN:,} more" * (len(columns) > _MOST_SHOWN)
        problem = "the header cannot be understood" if self.header.cells else "the table needs a header"
        choice = "COLUMN,COLUMN" if " and " in self.layout.choice else "COLUMN"
        return self.error(
            shown,
            f"{problem}. Its columns are {', '.join(columns[:_MOST_SHOWN])}{more}. {cure} Or say where "
            f"{self.layout.choice} stands, by heading or number: "
            f"{self.layout.option} {self.source.name}:{choice}.",
        )

    @cached_property
    def _has_row_numbers(self) -> bool:
        first = [row.cells[0] for row in self.rows]
        if not all(cell.isdecimal() and len(cell) < 10 for cell in first):
            return False
        if self.header.cells:
            return plain(self.header.cells[0]) in _ROW_NUMBERS
        is_wide = any(row.width > 2 for row in self.rows)
        return is_wide and all(int(b) == int(a) + 1 for a, b in pairwise(first)) and bool(self.count_known(1))

    @cached_property
    def columns(self) -> list[int]:
        """The columns that hold anything, other than the row numbers of R and pandas."""
        width = max((len(row.cells) for row in self.rows), default=0)
        return [n for n in range(self._has_row_numbers, width) if any(row.cell(n) for row in self.rows)]

    def headed(self, role: str) -> list[int]:
        """Return the columns whose heading has this role, with the preferred one first."""
        ranks = ((self.layout.rank(role, heading), n) for n, heading in enumerate(self.header.cells))
        return [n for _, n in sorted((rank, n) for rank, n in ranks if rank is not None)]

    @cached_property
    def chosen(self) -> list[int]:
        """The columns that the user has named."""
        text, headings = self.source.chosen, self.header.cells
        found = []
        for name in [text] if text in headings else filter(None, map(str.strip, text.split(","))):
            alike = [n for n, heading in enumerate(headings) if heading == name] or [
                n for n, heading in enumerate(headings) if plain(heading) == plain(name) != ""
            ]
            alike = alike or [n for n in self.columns if str(n + 1) == name]
            if len(alike) != 1:
                raise self.refusal(f"{'Several are' if alike else 'None is'} called {quote(name)}.")
            found += alike
        return found if text else []

    def count_known(self, column: int, with_numbers: bool = False) -> int:
        """Return how many names of the study a column holds. A number may be one by chance."""
        cells = {row.cell(column) for row in self.rows} - {""}
        return sum(self.is_known(cell) and (with_numbers or not NUMBER.fullmatch(cell)) for cell in cells)

    def has_only_numbers(self, column: int) -> bool:
        return all(NUMBER.fullmatch(row.cell(column) or "0") for row in self.rows)

    def names_column(self, taken: Collection[int] = ()) -> int:
        """Return the column that says what each row is about."""
        headed, free = ([n for n in some if n not in taken] for some in (self.headed(NAMES), self.columns))
        for columns in (headed, free):
            counts = {n: self.count_known(n, with_numbers=columns is headed) for n in columns}
            if any(counts.values()):
                return max(counts, key=counts.__getitem__)
        return [*headed, *free, 0][0]

    def only_other(self, column: int, cure: str) -> int:
        """Return the one column beside this one, for a table that does not head it."""
        others = [n for n in self.columns if n != column]
        if len(others) != 1 or (self.layout.has_text and self.has_only_numbers(others[0])):
            raise self.refusal(cure)
        return others[0]


def _unknown_header(above: list[Row], data: Row, layout: Layout) -> Row | None:
    """Return a header without a known heading: it has an empty corner, or no number where the data do."""
    if cornered := [row for row in above if row.width > 1 and not row.cells[0] and data.cells[0]]:
        return cornered[0]
    is_wordy = above and above[-1].width > 1 and not re.search(r"[0-9./]", "".join(above[-1].cells))
    return above[-1] if is_wordy and not layout.has_text else None


def _header(cells: Cells, layout: Layout, is_known: IsKnown, is_heading: IsKnown) -> Row | None:
    """Return the line above the data that has most known headings, be it a row or a comment."""
    chosen = {plain(name) for name in (cells.source.chosen, *cells.source.chosen.split(","))}
    chosen = {name for name in chosen if name and not name.isdecimal()}

    def count(row: Row) -> int:
        return sum(layout.knows(cell) or is_heading(cell) or plain(cell) in chosen for cell in row.cells)

    def is_data(row: Row) -> bool:
        is_numbering = not row.cells[0] and "".join(row.cells).isdecimal()  # as pandas heads columns
        return any(map(is_known, row.cells)) and count(row) < 2 and not is_numbering

    top = cells.rows[:_MOST_ROWS_ABOVE]
    data = next(filter(is_data, top), None)
    end = data.offset if data else top[-1].offset + (count(top[-1]) > 1)
    above, comments = ([row for row in rows if row.offset < end] for rows in (top, cells.comments))
    widths = {len(row.cells) for row in top[len(above) :] or top[-1:]}

    def is_mostly_headings(row: Row) -> bool:
        return 2 * count(row) > row.width

    def merit(row: Row) -> tuple[bool, int]:
        return len(row.cells) in widths or (row in above and is_mostly_headings(row)), count(row)

    # A title or a remark may hold a word that is a heading too.
    found = [row for row in above if count(row) and (row.width > 1 or max(widths) < 3)]
    found += [
        row
        for row in reversed(comments)
        if (count(row) > 1 and is_mostly_headings(row) and (count(row) == row.width or row.width in widths))
        or (count(row) and len(row.cells) in widths - {1, 2} and cells.delimiter != SPACES)
    ]
    return max(found, key=merit) if found else data and _unknown_header(above, data, layout)


def _has_row_names(table: Table) -> bool:
    """Whether the header is one cell short, because R gives the first column no heading."""
    header, rows = table.header, table.rows
    if {len(row.cells) for row in rows} != {len(header.cells) + 1} or not any(r.cells[-1] for r in rows):
        return False
    if all(row.cells[0] == row.cells[1] for row in rows):
        return True
    if all(row.cells[0].isdecimal() for row in rows) and not (
        table.count_known(0, with_numbers=True) and not table.count_known(1) and 0 in table.headed(NAMES)
    ):
        return True
    is_prose = table.layout.has_text and table.delimiter == SPACES and '"' not in table.source.text
    return not is_prose and not any(0 in table.headed(role) for role in (NAMES, "older", "younger", "family"))


def _fitted_to_its_header(table: Table) -> Table:
    """Deal with rows that have more cells than the header."""
    if table.header.cells and table.rows and _has_row_names(table):
        table = replace(table, header=Row(table.header.offset, ["", *table.header.cells]))
    width, layout = len(table.header.cells), table.layout
    if layout.has_text and table.delimiter == SPACES and (width or '"' not in table.source.text):
        last = (width or 2) - 1  # This column has the rest of the line.
        rows = [Row(offset, [*cells[:last], " ".join(cells[last:])]) for offset, cells in table.rows]
        return replace(table, rows=rows)
    longer = [row for row in table.rows if 0 < width < row.width]
    if longer and (table.delimiter == "," or (layout.has_text and len(longer) == len(table.rows))):
        raise table.error(
            longer[0],
            f"this row has more cells than the header, {listing(table.header.cells, 8)}. "
            "Give each column a heading, and put text that holds a comma in double quotes.",
        )
    return table


def table_of(cells: Cells, layout: Layout, is_known: IsKnown, is_heading: IsKnown = _never) -> Table:
    """Find the header. `is_heading` knows those that come from the study, such as its species."""
    if not cells.rows:
        raise InputError(f"{cells.source.name}: the table has no row. Add its rows, or leave out the table.")
    if header := _header(cells, layout, is_known, is_heading):
        rows = [row for row in cells.rows if row.offset > header.offset and row.cells != header.cells]
    else:
        rows = _without_title(cells.rows, is_known)
    if not rows:
        raise InputError(f"{cells.source.name}: the table has no row. Add its rows, or leave out the table.")
    header = header or Row(rows[0].offset, [])
    return _fitted_to_its_header(Table(cells.source, layout, is_known, header, rows, cells.delimiter))


def _without_title(rows: list[Row], is_known: IsKnown) -> list[Row]:
    first = next((n for n, row in enumerate(rows) if row.width > 1 or is_known(row.cells[0])), 0)
    return rows[first:] if rows[first].width > 1 else rows


def read_table(source: Source, layout: Layout, is_known: IsKnown) -> Table:
    return table_of(cut(source, is_known, layout.has_text), layout, is_known)


def with_headings(
    source: Source, layout: Layout, is_known: IsKnown, headings: Iterable[str], rows: list[Row]
) -> Table:
    """Return the table of a program that is told by its shape."""
    return Table(source, layout, is_known, Row(0, list(headings)), rows)
