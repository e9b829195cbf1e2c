"""The tables of --constraints and --ages, as rows in one order of columns, whatever the header says."""

from collections.abc import Callable
from dataclasses import replace

from ..model.errors import InputError, listing, quote
from ..read.decimal_commas import with_points
from ..read.notes import Notes
from ..read.tables.columns import Line, Table, read_table
from ..read.text import Source
from ..read.tree import NUMBER

NO_BOUND = ("", "-", "na", "n/a", "none", "?", "inf")
IsNode = Callable[[str], bool]

_NODE = r"(node|clade|name|label|taxon|taxa|species|tip|leaf|mrca|split)(name|label|id)?"
_EXTRA = r"(node|age|time|date|bound|limit|hard|soft|ma|mya|myr|my|ga|gya|years|in|ci|hpd|95)*"
_WEIGHT = r"weights?|support|count|freq(uency)?|prob(ability)?|score"
_ORDER_ROLES = {
    "older": r"(older|old|oldest|earlier|early|before|ancestor)(node|clade)?|youngerthan",
    "younger": r"(younger|young|youngest|later|late|after|descendant)(node|clade)?|olderthan",
    "node": _NODE,
    "weight": _WEIGHT,
}
_AGE_ROLES = {
    "node": _NODE,
    "end": _NODE + r"[12ab]|left|right",
    "least": _EXTRA + r"(min|minimum|least|lower|low|lo|youngest|younger|young)" + _EXTRA,
    "greatest": _EXTRA + r"(max|maximum|greatest|most|upper|high|hi|oldest|older|old)" + _EXTRA,
    "age": r"(node|fixed|exact|mean|median)?(age|time|date|ma|mya)" + _EXTRA,
    "note": _WEIGHT + r"|notes?|year|id|number|no|pmid|ref(erence)?s?|source|comments?|remarks?",
}


def _not_understood(header: Line, cure: str) -> InputError:
    return InputError(f"{header.place}: the header {listing(header.cells, 8)} cannot be understood. {cure}")


def _checked(table: Table, source: Source, is_data: Callable[[list[str]], bool], cure: str) -> Table:
    if not table.rows:
        raise InputError(f"{source.name}: the table has no row. Add its rows, or leave out the table.")
    if (
        not table.header
        and table.rows[1:]
        and not is_data(table.rows[0].cells)
        and is_data(table.rows[1].cells)
    ):
        place, cells = table.rows[0]
        raise InputError(
            f"{place}: {quote(cells[0])} is not in the species tree, and as a header this row cannot be "
            f"understood. Correct the name. {cure}"
        )
    return table


def read_constraints(source: Source, is_node: IsNode, notes: Notes) -> list[Line]:
    """Rows of an older and a younger node."""
    cure = "A header must name the columns 'older' and 'younger'."

    def is_data(cells: list[str]) -> bool:
        return any(map(is_node, cells))

    def is_maxtic(cells: list[str]) -> bool:
        return len(cells) == 4 and all(map(is_node, cells[1:3])) and bool(NUMBER.fullmatch(cells[3]))

    table = _checked(read_table(source, _ORDER_ROLES, is_data), source, is_data, cure)
    if table.header:
        named = {
            role: table.columns.get(role) or table.columns.get("node", []) for role in ("older", "younger")
        }
        if sorted(map(len, named.values())) != [1, 1] or named["older"] == named["younger"]:
            raise _not_understood(table.header, cure)
        (older,), (younger,) = named.values()
    elif all(is_maxtic(row.cells) for row in table.rows) and not all(is_node(r.cells[0]) for r in table.rows):
        older, younger = 1, 2
    else:
        older, younger = 0, 1
        for place, cells in table.rows:
            if cells[2:] and is_node(cells[2]) and not NUMBER.fullmatch(cells[2]):
                raise InputError(f"{place}: this row names three nodes. Give each pair a row of its own.")
    for place, cells in table.rows:
        if any(NUMBER.fullmatch(cell) for cell in cells[max(older, younger) + 1 :]):
            notes.inform(f"{place}: weights are not used; every row must hold", "weights")
    return [
        Line(place, [cells[i] for i in (older, younger) if i < len(cells)]) for place, cells in table.rows
    ]


def _check_age_columns(table: Table, header: Line, cure: str) -> None:
    count = {role: len(table.columns.get(role, ())) for role in _AGE_ROLES}
    bounds = count["least"] + count["greatest"]
    has_node = count["node"] or count["end"] == 2
    if not has_node or max(count["least"], count["greatest"]) > 1 or not (bounds or count["age"] == 1):
        raise _not_understood(header, cure)
    # Numbers under an unknown heading, or an age beside one bound, could be the bound that is missing.
    known = {i for role, found in table.columns.items() if role != "age" or not bounds for i in found}
    for column in set(range(len(header.cells))) - known if bounds < 2 else ():
        if header.cells[column] and any(
            NUMBER.fullmatch("".join(r.cells[column : column + 1])) for r in table.rows
        ):
            raise _not_understood(header, f"{cure} Call a further column of numbers 'note'.")


def read_ages(source: Source, is_node: IsNode) -> list[Line]:
    """Rows of a node, its least age and its greatest."""
    cure = "A header must name the columns 'node', and 'min', 'max' or both, or else 'age'."

    def is_data(cells: list[str]) -> bool:
        return any(map(is_node, cells[:1])) or any(
            NUMBER.fullmatch(cell) for cell in cells[1:3] * (len(cells) < 5)
        )

    table = _checked(read_table(source, _AGE_ROLES, is_data), source, is_data, cure)
    has_semicolons = ";" in source.text and "\t" not in source.text
    cells = with_points(table.rows, has_semicolons)
    table = replace(table, rows=[Line(row.place, new) for row, new in zip(table.rows, cells, strict=True)])
    if not table.header:
        return [Line(place, cells[:3]) for place, cells in table.rows]
    _check_age_columns(table, table.header, cure)
    bounds = ("least", "greatest") if {"least", "greatest"} & set(table.columns) else ("age", "age")

    def node(row: Line) -> str:
        if len(table.columns.get("end", ())) == 2:
            return f"{table.cell(row, 'end')}+{table.cell(row, 'end', 1)}"
        names = [table.cell(row, "node", which) for which in range(len(table.columns["node"]))]
        return next(filter(is_node, names), names[0])

    return [Line(row.place, [node(row), *(table.cell(row, role) for role in bounds)]) for row in table.rows]
