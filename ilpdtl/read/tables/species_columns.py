"""Tables with a row for each family and a column for each genome, whose cells count or list its genes."""

import re
from typing import NamedTuple

from ..spelling import Spelling
from ..text import COMPRESSED_ENDING
from .cells import Cells, IsKnown
from .headings import COUNTS
from .table import Table, table_of

_FILE_ENDING = re.compile(rf"(?i)(\.(faa?|fna|ffn|fas|fasta|fsa|pep|gff3?|gbk|gbff))?({COMPRESSED_ENDING})?$")
_NCBI_ACCESSION = re.compile(r"GC[AF]_[0-9]+\.[0-9]+")
_COUNT = re.compile(r"-?[0-9]{1,3}([.,][0-9]+)?([eE][+-]?[0-9]+)?")
_NO_GENE = ("", "*", "-", "NA")
_ROWS_TO_JUDGE_BY = 200


def without_file_ending(name: str) -> str:
    return _FILE_ENDING.sub("", name)


class Genomes:
    """Finds a species by its name, or by the name of its assembly's file."""

    def __init__(self, species: Spelling) -> None:
        self.species = species
        stems = [(without_file_ending(name), name) for name in species.names]
        self._by_stem = dict(stems) if len(dict(stems)) == len(stems) else {}

    def find(self, written: str) -> str:
        """Return the part of `written` that is a species, or nothing."""
        if written in self.species:
            return written
        file = re.split(r"[/\\]", written)[-1]
        stem = without_file_ending(file)
        names = file, stem, re.sub("_(genomic|protein)$", "", stem), *_NCBI_ACCESSION.findall(stem)[:1]
        return next((name for name in names if name in self.species), self._by_stem.get(stem, ""))

    def knows(self, written: str) -> bool:
        return bool(self.find(written))


def genes_in(cell: str) -> list[str]:
    return [gene for part in re.split(r"[;,\t]", cell) if (gene := part.strip()) not in _NO_GENE]


class WideTable(NamedTuple):
    """`species` has the columns of the tree's species, and `strangers` those that look like other genomes."""

    table: Table
    species: dict[int, str]
    strangers: dict[int, str]
    has_counts: bool


def _are_counts(cells: list[str]) -> bool:
    return 2 * sum(bool(_COUNT.fullmatch(cell)) for cell in cells) > len(cells)


def _are_genes(cells: list[str]) -> bool:
    genes = [gene for cell in cells for gene in genes_in(cell)]
    return len(set(genes)) == len(genes) and not any(" " in gene for gene in genes)


def wide_table(cells: Cells, genomes: Genomes, is_family: IsKnown) -> WideTable:
    table = table_of(cells, COUNTS, is_family, genomes.knows)
    headings = table.header.cells

    def held(column: int) -> list[str]:
        return [cell for row in table.rows[:_ROWS_TO_JUDGE_BY] if (cell := row.cell(column)) not in _NO_GENE]

    species = {n: name for n, heading in enumerate(headings) if (name := genomes.find(heading))}
    has_counts = _are_counts([cell for column in species for cell in held(column)])
    looks_alike = _are_counts if has_counts else _are_genes
    # The first column names the families, unless it is a species'.
    others = [
        n for n in table.columns[1:] if n < len(headings) and n not in species and n not in table.chosen
    ]
    strangers = {
        n: without_file_ending(table.header.cell(n))
        for n in others
        if not COUNTS.knows(table.header.cell(n)) and looks_alike(held(n))
    }
    return WideTable(table, species, strangers, has_counts)
