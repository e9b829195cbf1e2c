"""--missing: the share of each genome's genes that its assembly lacks."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from ..model.errors import InputError, listing, near_matches, quote
from ..read.notes import Notes
from ..read.spelling import Spelling
from ..read.tables.columns import read_table
from ..read.tables.completeness import summaries, with_tabs
from ..read.text import Source
from ..read.tree import NUMBER
from .finding.places import Place

_ROLES = {
    "species": r"(species|genome|bin|taxon|assembly|sample)(id|name)?|name|id|inputfile",
    "missing": r"(fraction|share)?missing(fraction|share)?",
    "complete": r"complete(ness)?(percentage|percent|pct)?",
}
_FILE_ENDING = re.compile(r"(?i)(\.(fa|faa|fna|ffn|fas|fasta|fsa|pep))?(\.(gz|bz2|xz))?$")
_NCBI_ACCESSION = re.compile(r"GC[AF]_[0-9]+\.[0-9]+")
_HARDLY_ANY_GENES = 0.9
_SUMMARIES = (
    r"batch_summary\.txt|quality_report\.tsv|bin_stats_ext\.tsv",
    r"short_summary.*\.txt",
    r"short_summary.*\.json",
)
_DEEPEST = 3


class _Row(NamedTuple):
    """One genome's row.

    `meaning` is `complete` or `missing` if the file says so. A bare number is a share of `full`.
    """

    place: str
    genome: str
    cell: str
    meaning: str
    full: int = 1


class _Genomes:
    """Finds a species by its name, or by the name of its assembly's file."""

    def __init__(self, species: Spelling) -> None:
        self.species = species
        stems = [(_FILE_ENDING.sub("", name), name) for name in species.names]
        self._by_stem = dict(stems) if len(dict(stems)) == len(stems) else {}

    def find(self, written: str) -> str:
        file = written if written in self.species else re.split(r"[/\\]", written)[-1]
        stem = _FILE_ENDING.sub("", file)
        names = file, stem, re.sub("_(genomic|protein)$", "", stem), *_NCBI_ACCESSION.findall(stem)[:1]
        return next((name for name in names if name in self.species), self._by_stem.get(stem, ""))


def _number(cell: str) -> float | None:
    text = cell.removesuffix("%").strip().replace(",", ".")
    return float(text) if NUMBER.fullmatch(text) else None


def _rows(source: Source, genomes: _Genomes) -> list[_Row]:
    if found := summaries(source):
        return [_Row(place, genome, cell, "complete") for place, (genome, cell) in found]
    table = read_table(
        with_tabs(source), _ROLES, lambda cells: any(genomes.find(cell.partition(":")[0]) for cell in cells)
    )
    meaning = next((role for role in ("complete", "missing") if role in table.columns), "")
    if table.header and not (meaning and "species" in table.columns):
        raise InputError(
            f"{table.header.place}: the header {listing(table.header.cells, 8)} cannot be understood. "
            "Name one column 'species', and one 'missing' or 'completeness'."
        )
    rows = []
    for row in table.rows:
        cells = row.cells if row.cells[1:] else [*row.cells[0].rsplit(":", 1), ""]  # As ALE has it.
        genome, cell = (table.cell(row, "species"), table.cell(row, meaning)) if table.header else cells[:2]
        rows.append(_Row(row.place, genome, cell, meaning))
    if not rows:
        raise InputError(f"{source.name}: the table has no row. Add rows of a species and its missing share.")
    in_percent = meaning == "complete" and any((_number(row.cell) or 0) > 1 for row in rows)
    return [row._replace(full=100 if in_percent else 1) for row in rows]


def _missing_share(row: _Row) -> float:
    if (number := _number(row.cell)) is None:
        raise InputError(
            f"{row.place}: {quote(row.cell)} is no number. Write a species, then its share, like 0.15."
        )
    share = number / (100 if row.cell.endswith("%") else row.full)
    share = 1 - share if row.meaning == "complete" else share
    if not 0 <= share < 1:
        raise InputError(
            f"{row.place}: {quote(row.genome)} cannot lack the share {share:g} of its genes. "
            "Give a share from 0 to below 1, or percentages under the heading 'completeness'."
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


def read_missing(sources: Iterable[Source], species: Spelling, notes: Notes) -> dict[str, float]:
    """Return each species' missing share. Rows about other genomes are passed over, whatever they hold."""
    genomes, found = _Genomes(species), dict[str, float]()
    rows = [row for source in sources for row in _rows(source, genomes)]
    for row in rows:
        if name := genomes.find(row.genome):
            share = _missing_share(row)
            if found.setdefault(species.resolve(name, row.place, notes), share) != share:
                raise InputError(
                    f"{row.place}: {quote(name)} has another share already. Remove one of the rows."
                )
        else:
            notes.tally(
                "rows of --missing about genomes that the tree lacks were passed over",
                1,
                f"first {quote(row.genome)} at {row.place}",
            )
    if not found:
        hint = near_matches(rows[0].genome, species.names)
        raise InputError(f"{rows[0].place}: no row names a species of the tree.{hint} Use the tree's names.")
    if len(found) > 1 and min(found.values()) > _HARDLY_ANY_GENES and not any(row.meaning for row in rows):
        raise InputError(
            f"{rows[0].place}: by this table, every genome lacks over {_HARDLY_ANY_GENES:.0%} of its genes. "
            "Add a header with 'species' and 'completeness', if that is what it holds, or else 'missing'."
        )
    if others := [name for name in species.names if name not in found]:
        notes.tally("genomes without a row in --missing count as complete", len(others), listing(others, 3))
    return found
