"""--missing: the share of each genome's genes that its assembly lacks."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from ..model.errors import InputError, listing, near_matches, quote
from ..read.notes import Notes
from ..read.spelling import Spelling
from ..read.tables.cells import Row
from ..read.tables.programs import completeness_table, is_of_a_domain
from ..read.tables.species_columns import Genomes
from ..read.tables.table import Table
from ..read.text import Source
from ..read.tree import NUMBER
from .finding.places import Place

_HARDLY_ANY_GENES = 0.9
_NO_VALUE = re.compile(r"(?i)-?|n/?a|none|nan|run failed.*")
_SUMMARIES = (
    r"batch_summary\.txt|quality_report\.tsv|bin_stats_ext\.tsv",
    r"short_summary.*\.txt",
    r"short_summary.*\.json",
)
_DEEPEST = 3


class _Share(NamedTuple):
    """One genome's row.

    `meaning` is `complete` or `missing` if the file says so. A bare number is a share of `full`.
    """

    place: str
    genome: str
    cell: str
    meaning: str
    full: int


def _number(cell: str) -> float | None:
    text = cell.removesuffix("%").strip().replace(",", ".")
    return float(text) if NUMBER.fullmatch(text) else None


def _value_columns(table: Table, names: int) -> tuple[str, list[int]]:
    """Return what the numbers mean, if the table says so, and their columns with the preferred one first."""
    if table.chosen:
        heading = table.header.cell(table.chosen[0]).lower()
        return next((x for x in ("complete", "missing") if x[:7] in heading), ""), table.chosen[:1]
    for meaning in ("complete", "missing"):
        if columns := table.headed(meaning):
            return meaning, columns
    cure = "Head one 'species', and one 'missing' or 'completeness'."
    if table.header.cells:
        raise table.refusal(cure)
    return "", [table.only_other(names, cure)]


def _full(table: Table, column: int, meaning: str) -> int:
    """Return 100 for a column of percentages, and else 1. The unit may stand in a row of its own."""
    first = table.rows[0].cell(column)
    unit = table.header.cell(column) + first * (_number(first) is None)
    is_above_one = meaning == "complete" and any((_number(row.cell(column)) or 0) > 1 for row in table.rows)
    return 100 if is_above_one or re.search("(?i)%|perc|pct", unit) else 1


def _column_of(table: Table, row: Row, columns: list[int]) -> int:
    """Return the first column that has a value. With --allmodels, CheckM2 says which of its two to take."""
    model = " ".join(row.cell(n) for n in table.headed("model")).lower()
    if "specific" in model and "general" in table.header.cell(columns[0]).lower():
        columns = columns[::-1]
    return next((n for n in columns if not _NO_VALUE.fullmatch(row.cell(n))), columns[0])


def _shares(source: Source, genomes: Genomes) -> list[_Share]:
    table = completeness_table(source, genomes.knows)
    names = table.names_column(table.chosen)
    meaning, columns = _value_columns(table, names)
    full = {column: _full(table, column, meaning) for column in columns}
    found = []
    for row in table.rows:
        column = _column_of(table, row, columns) if columns[1:] else columns[0]
        found.append(_Share(table.place(row), row.cell(names), row.cell(column), meaning, full[column]))
    return found


def _missing_share(row: _Share) -> float:
    if (number := _number(row.cell)) is None:
        raise InputError(
            f"{row.place}: {quote(row.cell)} is no number. Write a species, then its share, like 0.15."
        )
    share = number / (100 if row.cell.endswith("%") else row.full)
    share = 1 - share if row.meaning == "complete" else share
    if not 0 <= share < 1:
        raise InputError(
            f"{row.place}: {quote(row.genome)} cannot lack the share {share:g} of its genes. "
            "Give a share from 0 to below 1, or head percentages 'completeness' or 'missing (%)'."
        )
    return share


def summaries_in(place: Place) -> list[Place]:
    """Return this file, or the summaries that BUSCO or CheckM left in this folder, or else all its files."""
    level = [place]
    for _ in range(_DEEPEST):
        level = [entry for folder in level if folder.is_folder for entry in folder.entries()]
        for pattern in _SUMMARIES:
            if found := [entry for entry in level if re.fullmatch(pattern, entry.file_name)]:
                return found
    return place.files()


def _of_species(rows: Iterable[_Share], genomes: Genomes, notes: Notes) -> dict[str, float]:
    found: dict[str, float] = {}
    for row in rows:
        where = f"first {quote(row.genome)} at {row.place}"
        if not (name := genomes.find(row.genome)):
            notes.tally("rows of --missing about genomes that the tree lacks were passed over", 1, where)
        elif _NO_VALUE.fullmatch(row.cell):
            notes.tally(
                "rows of --missing without a value, as after a failed run, were passed over", 1, where
            )
        elif found.setdefault(genomes.species.resolve(name, row.place, notes), x := _missing_share(row)) != x:
            raise InputError(f"{row.place}: {quote(name)} has another share already. Remove one of the rows.")
    return found


def read_missing(sources: Iterable[Source], species: Spelling, notes: Notes) -> dict[str, float]:
    """Return each species' missing share. BUSCO's figure for a lineage goes before that for its domain."""
    genomes, general, specific = Genomes(species), list[_Share](), list[_Share]()
    for source in sources:
        (general if is_of_a_domain(source) else specific).extend(_shares(source, genomes))
    found = _of_species(general, genomes, notes) | _of_species(specific, genomes, notes)
    rows = [*specific, *general]
    if not found:
        raise InputError(
            f"{rows[0].place}: no row names a species of the tree and gives it a number."
            f"{near_matches(rows[0].genome, species.names)} Use the tree's names."
        )
    if len(found) > 1 and min(found.values()) > _HARDLY_ANY_GENES and not any(row.meaning for row in rows):
        raise InputError(
            f"{rows[0].place}: by this table, every genome lacks over {_HARDLY_ANY_GENES:.0%} of its genes. "
            "Add a header with 'species' and 'completeness', if that is what it holds, or else 'missing'."
        )
    if others := [name for name in species.names if name not in found]:
        notes.tally("genomes without a row in --missing count as complete", len(others), listing(others, 3))
    return found
