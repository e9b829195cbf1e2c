"""Tab-separated tables with a Newick tree in each row, such as RevBayes's logs and eggNOG's downloads."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from ..model.errors import InputError
from .newick import read_one
from .notes import Notes
from .text import Source
from .tokens import Tokens
from .tree import NUMBER, BrokenTree, Tree

_LINE = re.compile(r"(?m)^(?![ \t]*(?:#|$))[^\n]+")
_TREE = re.compile(r"\"?(?:\[&[RU]\]\s*)?\(")
_FAMILY_HEADING = re.compile(r"(?i)(gene[ _]?)?(family|orthogroup|og|nog|group|locus)([ _]?(name|id))?|name")


class TreeRow(NamedTuple):
    """One row.

    `tree` is the text of one cell. The `names` are the cells before it, and `heading` the family's.
    """

    names: list[str]
    tree: Source | InputError
    heading: int | None = None


def _tree_columns(cells: Sequence[str]) -> list[int]:
    return [column for column, cell in enumerate(cells) if _TREE.match(cell) and "," in cell]


def is_tree_table(text: str) -> bool:
    """Rows of only a name and a tree are not counted: the Newick reader takes those."""
    lines = [match[0] for match in islice(_LINE.finditer(text), 2)]
    has_header = bool(lines) and "(" not in lines[0] and "\t" in lines[0].strip()
    for cells in (line.rstrip().split("\t") for line in lines[has_header:][:1]):
        for column in _tree_columns(cells)[:1]:
            is_whole = cells[column].count("(") == cells[column].count(")") or ";" in cells[column]
            is_named = column > 0 and bool(cells[0].strip()) and not re.search(r"[(\[]", cells[0])
            return is_whole and is_named and (has_header or len(cells) > 2)
    return False


def tree_rows(stretches: Iterable[Source]) -> Iterator[TreeRow]:
    """Yield each row of a table, but not its header, which may come again where files were joined."""
    header: list[str] | None = None
    heading = None
    for source in stretches:
        for line in _LINE.finditer(source.text):
            cells = line[0].split("\t")
            columns = _tree_columns(cells)
            if header is None:
                header = [] if columns else cells
                heading = next((i for i, cell in enumerate(header) if _FAMILY_HEADING.fullmatch(cell)), None)
            if cells == header:
                continue
            if len(columns) != 1:
                fault = "several trees. Keep one column of them" if columns else "no tree. Mend or remove it"
                yield TreeRow(cells[:-1], source.error(line.start(), f"this row has {fault}."), heading)
                continue
            names, cell = cells[: columns[0]], cells[columns[0]]
            start = line.start() + sum(len(name) + 1 for name in names) + cell.startswith('"')
            yield TreeRow(names, source.part(start, start + len(cell.strip('"'))), heading)


def _family_names(rows: Sequence[TreeRow]) -> list[str]:
    """Return the column that is headed so, or else the first that tells the rows apart."""
    width = max(len(row.names) for row in rows)
    columns = [[(row.names[i:] or [""])[0].strip('" ') for row in rows] for i in range(width)]
    if (heading := rows[0].heading) is not None and heading < width:
        return columns[heading]
    named = [column for column in columns if not all(map(NUMBER.fullmatch, column))]
    distinct = (column for column in named if len(set(column)) == len(rows))
    return next(distinct, [""] * len(rows))


def read_tree_table(source: Source, notes: Notes) -> Iterator[Tree | InputError]:
    rows = list(tree_rows([source]))
    for row, name in zip(rows, _family_names(rows), strict=True):
        tree = read_one(Tokens(row.tree), notes) if isinstance(row.tree, Source) else row.tree
        if isinstance(tree, Tree):
            tree.name = name
            yield tree
        else:
            yield BrokenTree(str(tree), name)
