"""The families that have no tree, from OrthoFinder's Orthogroups.tsv or a table of gene counts."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

from ..model.errors import InputError, listing, near_matches, plural, quote
from ..read.notes import Notes
from ..read.spelling import Spelling
from ..read.tables.columns import Line
from ..read.tables.free_text import rows_with_text
from ..read.text import Source

MOST_GENES = 3  # A larger family has a tree to be found, and one of unknown shape would cost too much.
_OTHER_COLUMNS = r"total|og|hog|gene tree parent clade|desc(ription)?|family( id)?|annotation|"
_ENDINGS = re.compile(r"\.(fa|faa|fasta|pep)$")


@dataclass
class Treeless:
    """The `small` families, counted by the sorted species of their genes, and the number of `large` ones."""

    small: Counter[tuple[str, ...]] = field(default_factory=Counter)
    large: int = 0


def _species_columns(header: Line, spelling: Spelling, drops_unknown: bool, notes: Notes) -> dict[int, str]:
    names = [cell if cell in spelling else _ENDINGS.sub("", cell) for cell in header.cells]
    columns = {
        n: spelling.resolve(name, header.place, notes)
        for n, name in enumerate(names)
        if n and name in spelling
    }
    unknown = [
        x
        for n, x in enumerate(names)
        if n and n not in columns and not re.fullmatch(_OTHER_COLUMNS, x.lower())
    ]
    if not columns:
        raise InputError(
            f"{header.place}: the header names no species of the tree. Give a row for each family, and "
            "a column for each species."
        )
    if unknown and not drops_unknown:
        raise InputError(
            f"{header.place}: the species tree lacks "
            f"{listing(unknown)}.{near_matches(unknown[0], spelling.names)} "
            "Use the tree's names, or add --drop-unknown."
        )
    return columns


def _count(cell: str, are_numbers: bool, row: Line) -> int:
    if not are_numbers:
        return sum(bool(gene.strip()) for gene in cell.split(","))
    if not re.fullmatch(r"([0-9]{1,9}([.,]0+)?)?", cell):
        raise InputError(f"{row.place}: {quote(cell)} is no count of genes. Write a whole number, such as 2.")
    return int(re.split("[.,]", cell)[0] or 0)


def read_gene_counts(
    sources: Iterable[Source],
    spelling: Spelling,
    with_trees: Collection[str],
    drops_unknown: bool,
    notes: Notes,
) -> Treeless:
    """Count the families that are not among those `with_trees`. Cells have counts, or list the genes."""
    found, seen, rows_with_trees = Treeless(), {name.removesuffix("_tree") for name in with_trees}, 0
    for source in sources:
        lines = rows_with_text(source)
        start = next(
            (n for n, line in enumerate(lines) if any(cell in spelling for cell in line.cells[1:])), 0
        )
        header, *rows = lines[start:]
        columns = _species_columns(header, spelling, drops_unknown, notes)
        cells = [row.cells[n] for row in rows[:50] for n in columns if row.cells[n:] and row.cells[n]]
        are_numbers = 2 * sum(bool(re.fullmatch(r"-?[0-9]{1,3}([.,][0-9]+)?", cell)) for cell in cells) > len(
            cells
        )
        for row in rows:
            if row.cells[0] in seen:
                rows_with_trees += 1
                continue
            seen.add(row.cells[0])
            counts = [
                (columns[n], _count(cell, are_numbers, row))
                for n, cell in enumerate(row.cells)
                if cell and n in columns
            ]
            if (size := sum(count for _, count in counts)) > MOST_GENES:
                found.large += 1
            elif size:
                found.small[tuple(sorted(name for name, count in counts for _ in range(count)))] += 1
    if found.large:
        notes.inform(
            f"{plural(found.large, 'family', 'families')} of more than {MOST_GENES} genes are in the "
            "table of gene counts but have no tree here, so genome sizes lack them"
            + ("" if rows_with_trees else "; no row of that table has the name of a gene tree")
        )
    return found
