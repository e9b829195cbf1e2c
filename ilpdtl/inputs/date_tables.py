"""The tables of --constraints and --ages, as rows in one order of columns, whatever the header says."""

from ..model.errors import quote
from ..read.decimal_commas import with_points
from ..read.notes import Notes
from ..read.tables.cells import IsKnown, Row
from ..read.tables.headings import AGES, CONSTRAINTS, NAMES
from ..read.tables.table import Line, Table, read_table
from ..read.text import Source
from ..read.tree import NUMBER

NO_BOUND = ("", "-", "na", "n/a", "none", "?", "inf")


def _is_maxtic(table: Table) -> bool:
    """Its rows have a family, two nodes and a weight."""
    is_node, rows = table.is_known, table.rows
    fits = all(
        r.width == 4 and all(map(is_node, r.cells[1:3])) and NUMBER.fullmatch(r.cells[3]) for r in rows
    )
    return fits and not all(is_node(row.cells[0]) for row in rows)


def _older_and_younger(table: Table) -> list[int]:
    cure = "Head two of them 'older' and 'younger'."
    if table.chosen or table.header.cells:
        headed = [table.headed(role) or table.headed(NAMES) for role in ("older", "younger")]
        columns = table.chosen or [n for found in headed if len(found) == 1 for n in found]
        if len(set(columns)) != 2:
            raise table.refusal(cure)
        return columns
    if _is_maxtic(table):
        return [1, 2]
    first = table.columns[0]
    for row in table.rows:
        if table.is_known(third := row.cell(first + 2)) and not NUMBER.fullmatch(third):
            raise table.error(row, "this row names three nodes. Give each pair a row of its own.")
    return [first, first + 1]


def read_constraints(source: Source, is_node: IsKnown, notes: Notes) -> list[Line]:
    """Return rows of an older and a younger node."""
    table = read_table(source, CONSTRAINTS, is_node)
    columns = _older_and_younger(table)
    for row in table.rows:
        if any(NUMBER.fullmatch(cell) for cell in row.cells[max(columns) + 1 :]):
            notes.inform(f"{table.place(row)}: weights are not used; every row must hold", "weights")
    return [Line(table.place(row), [row.cell(n) for n in columns if row.cell(n)]) for row in table.rows]


def _has_numbers(table: Table, column: int) -> bool:
    return any(NUMBER.fullmatch(row.cell(column).replace(",", ".")) for row in table.rows)


def _age_columns(table: Table) -> list[int | None]:
    """Return the columns of the least and the greatest age, which are one for an exact age."""
    cure = "Head one 'node', and others 'min', 'max' or else 'age'. Head a further column of numbers 'note'."
    if len(table.chosen) in (1, 2):
        return [table.chosen[0], table.chosen[-1]]
    if not table.header.cells:
        first = table.columns[0]
        if _has_numbers(table, first + 3):
            raise table.refusal(cure)
        return [first + 1, first + 2]
    least, greatest, exact = (table.headed(role) for role in ("least", "greatest", "age"))
    if not (least or greatest):
        least = greatest = exact
    # Numbers under an unknown heading, or an age beside one bound, could be the bound that is missing.
    known = {*least, *greatest, *(n for role in (NAMES, "end", "other") for n in table.headed(role))}
    is_complete = bool(least and greatest) and least != greatest
    in_doubt = not is_complete and any(_has_numbers(table, n) for n in set(table.columns) - known)
    if not (least or greatest) or least[1:] or greatest[1:] or in_doubt or table.chosen:
        raise table.refusal(cure)
    return [found[0] if found else None for found in (least, greatest)]


def read_ages(source: Source, is_node: IsKnown) -> list[Line]:
    """Return rows of a node, its least age and its greatest."""
    table = read_table(source, AGES, is_node)
    bounds, ends, headed = _age_columns(table), table.headed("end"), table.headed(NAMES)
    taken = [n for n in bounds if n is not None]
    columns = headed or [table.names_column(taken) if table.header.cells else table.columns[0]]

    def node(row: Row) -> str:
        if len(ends) == 2:
            return "+".join(map(row.cell, ends))
        if not (names := [name for n in columns if (name := row.cell(n))]):
            raise table.error(row, f"{quote(' '.join(row.cells).strip())} names no node. Remove this row.")
        return next(filter(is_node, names), names[0])

    ages = [(table.place(row), ["" if n is None else row.cell(n) for n in bounds]) for row in table.rows]
    cells = with_points(ages, has_semicolons=table.delimiter == ";")
    return [Line(table.place(row), [node(row), *own]) for row, own in zip(table.rows, cells, strict=True)]
