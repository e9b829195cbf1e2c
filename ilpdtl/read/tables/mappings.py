"""The ways to read a mapping table. Its columns hold names, so the trees can check each way."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from ...model.errors import InputError, near_matches, quote
from ..spelling import Spelling
from ..text import Source
from ..tree import NUMBER
from .cells import Cells, IsKnown, Row, cut
from .headings import MAPPING, NAMES
from .species_columns import Genomes, genes_in, wide_table
from .table import Table, table_of

ORDERS = ("auto", "gene-species", "species-gene")
_MOST_COLUMNS = 30
_MOST_ROWS_ABOVE = 5
_NO_LINK = re.compile(r"(?i)|0+(\.0*)?|false|no|n/?a|nan|-|\*")
_LIST = re.compile(r"([^:;,\t]+):([^\t]*)")


@dataclass(frozen=True)
class Reading:
    """One way to read a mapping table. In one `of_hosts`, a parasite may have several."""

    source: Source
    rows: list[Row]
    gene_column: int = 0
    species_column: int = 1
    of_hosts: bool = False

    def entries(self) -> Iterator[tuple[str, str, int]]:
        """Gene, species, and the offset of the line."""
        for row in self.rows:
            if gene := row.cell(self.gene_column):
                yield gene, row.cell(self.species_column), row.offset


def _lists(source: Source, species: Spelling | None) -> list[Row]:
    """Return a row for each gene in GeneRax's `species:gene1;gene2`, or in ASTRAL's two forms of that."""
    lists = []
    for offset, line in source.rows():
        words = line.split()
        if len(words) > 2 and words[1] == str(len(words) - 2):
            lists.append((offset, words[0], words[2:]))
        elif match := _LIST.fullmatch(line.strip()):
            lists.append((offset, match[1].strip(), genes_in(match[2])))
        else:
            return []
    if species is None:
        fits = ";" in source.text or len({len(genes) for *_, genes in lists}) > 1
    else:
        fits = any(name in species for _, name, _ in lists) or all(
            gene in species for *_, genes in lists for gene in genes
        )
    return [Row(offset, [name, gene]) for offset, name, genes in lists for gene in genes] if fits else []


def _is_a_mark(cell: str) -> bool:
    return bool(_NO_LINK.fullmatch(cell) or re.fullmatch(r"(?i)true|yes|x", cell)) or (
        bool(NUMBER.fullmatch(cell)) and float(cell) > 0
    )


def _matrix(source: Source, header: list[str], rows: list[Row], species: Spelling | None) -> Reading | None:
    """Read counts or marks, with the hosts as rows or as columns. R leaves out the corner cell."""
    width = max(len(cells) for _, cells in rows) - 1
    if width < 2 or len(header) - width not in (0, 1) or sum(map(bool, header)) < 2:
        return None
    odd = [(offset, cell) for offset, cells in rows for cell in cells[1:] if not _is_a_mark(cell)]
    if 2 * len(odd) >= len(rows):
        return None
    columns = header[-width:]
    in_rows = sum(cells[0] in species for _, cells in rows) if species else len(rows)
    in_columns = sum(name in species for name in columns) if species else 0
    if max(in_rows, in_columns) < 2 or not any(_NO_LINK.fullmatch(x) for _, cells in rows for x in cells[1:]):
        return None
    for offset, cell in odd:
        raise source.error(
            offset, f"{quote(cell)} says nothing about a link. Write 1 for a link, and 0 for none."
        )
    links = [
        Row(offset, [name, cells[0]])
        for offset, cells in rows
        for name, cell in zip(columns, cells[1:], strict=False)
        if not _NO_LINK.fullmatch(cell)
    ]
    return Reading(source, links, *((0, 1) if in_rows >= in_columns else (1, 0)), of_hosts=True)


def _pangenome(cells: Cells, species: Spelling | None) -> Reading | None:
    """Read a row for each family and a column for each genome, whose cells list genes."""
    genomes, top = Genomes(species or Spelling(())), cells.rows[: 2 * _MOST_ROWS_ABOVE]
    if species is None:
        is_wide = top[0].cells[0] in ("Gene", "Orthogroup", "HOG") and top[0].width > 3
        is_wide &= not any(MAPPING.rank(NAMES, cell) is not None for cell in top[0].cells)
    else:
        lines = sorted([*cells.comments[:_MOST_ROWS_ABOVE], *top])
        above = [row for row in lines if len(set(map(genomes.find, row.cells)) - {""}) > 1]
        below = (row for row in top if above and row.offset > above[0].offset)
        is_wide = bool(above) and not any(cell in species.names for row in below for cell in row.cells)
    if not is_wide or not cells.rows[len(cells.comments) == 0 :]:
        return None
    wide = wide_table(cells, genomes, lambda _: False)
    columns = sorted((wide.species | wide.strangers).items())
    links = [
        Row(row.offset, [gene, name])
        for row in wide.table.rows
        for column, name in columns
        for gene in genes_in(row.cell(column))
    ]
    return Reading(cells.source, links)


def _wide_reading(cells: Cells, species: Spelling | None) -> Reading | None:
    for number, header in enumerate(cells.rows[:-1][:_MOST_ROWS_ABOVE]):
        # The first rows show whether it is worth looking at all of them.
        if _matrix(cells.source, header.cells, cells.rows[number + 1 : number + 200], species):
            return _matrix(cells.source, header.cells, cells.rows[number + 1 :], species)
    return _pangenome(cells, species)


def _cells(source: Source, species: Spelling | None, is_species: IsKnown) -> Cells:
    if re.match(r"\s*(\(.*;\s*$|#nexus|<\?xml|>)", source.text.lstrip().partition("\n")[0], re.IGNORECASE):
        raise source.error(0, "this is a tree or a FASTA file. Give rows of a gene and its species.")
    if rows := _lists(source, species):
        return Cells(source, ":", rows, [])
    cells = cut(source, is_species)
    if not cells.rows:
        raise InputError(f"{source.name}: the mapping table is empty. Give rows of a gene and its species.")
    return cells


def _species_columns(table: Table, species: Spelling) -> list[int]:
    """Return the columns that hold species, or those of them that the user or a heading calls so."""
    counts = Counter(
        n for row in table.rows if row.width > 1 for n, cell in enumerate(row.cells) if cell in species
    )
    if not counts:
        row = table.rows[len(table.rows) // 2]
        line = table.source.text[row.offset : row.offset + 1000].partition("\n")[0].strip()
        hints = (near_matches(word, species.names) for word in re.split(r"[\s,;:]+", line)[:6])
        raise table.error(
            row,
            f"neither this row, {quote(line)}, nor any other pairs a gene with a species of the species "
            f"tree.{next(filter(None, hints), '')} "
            "Give rows of a gene and its species, spelt as in the trees.",
        )
    return table.chosen or [n for n in table.headed(NAMES) if counts[n]] or sorted(counts)


def readings(source: Source, species: Spelling, order: str = "auto") -> list[Reading]:
    """Return every reading that finds species in one column. The gene trees settle which is right."""
    genomes = Genomes(species)
    cells = _cells(source, species, genomes.knows)
    if not source.chosen and (wide := _wide_reading(cells, species)):
        return [wide]
    table = table_of(cells, MAPPING, species.__contains__)
    # A gene's name may start with the mark of a comment.
    marked = (row for row in cells.comments if re.match(r"#[^\s#]", source.text[row.offset : row.offset + 2]))
    rows = [*table.rows, *(Row(at, [f"#{x[0]}", *x[1:]]) for at, x in marked if at != table.header.offset)]
    found = [
        Reading(source, rows, gene_column, column, bool(table.headed("host")))
        for column in _species_columns(table, species)
        for gene_column in table.columns[:_MOST_COLUMNS]
        if gene_column != column and order in ("auto", ORDERS[1 + (column < gene_column)])
    ]
    if not found:
        raise InputError(f"{source.name}: the columns are not in the order {order}. Leave out --map-order.")
    return found


def reading_without_trees(source: Source, order: str = "auto") -> Reading:
    """Return the reading that the table's own shape shows: a header, lists, or a column that repeats."""
    cells = _cells(source, None, lambda _: False)
    if wide := _wide_reading(cells, None):
        return wide
    rows = [Row(at, own if own[1:] else own[0].split(None, 1)) for at, own in cells.rows]  # typed with spaces
    table = table_of(cells._replace(rows=rows), MAPPING, lambda _: False)
    if (genes := table.headed("gene")) and (species := table.chosen or table.headed(NAMES)):
        return Reading(source, table.rows, genes[0], species[0], bool(table.headed("host")))
    for row in (row for row in rows if not (row.cell(0) and row.cell(1))):
        raise source.error(
            row.offset,
            f"{quote(row.cell(0))} is not a gene and a species. Mend it, or give the species tree with -s.",
        )
    if order == "auto":
        pairs = {tuple(row.cells[:2]) for row in rows}
        repeats = [len({pair[side] for pair in pairs}) < len(pairs) for side in (0, 1)]
        if repeats[0] == repeats[1] and (repeats[0] or cells.delimiter == ":"):
            raise InputError(
                f"{source.name}: the table does not show which side is the species. "
                "Give the species tree with -s, or say with --map-order."
            )
        order = ORDERS[1 + repeats[0]]
    return Reading(source, rows, *((0, 1) if order == "gene-species" else (1, 0)))


def best_reading(source: Source, species: Spelling, order: str = "auto") -> Reading:
    """Return the reading to take when there is a species tree but no gene tree to settle it."""
    found = readings(source, species, order)

    def merit(reading: Reading) -> tuple[int, int, int]:
        links = [(gene, name) for gene, name, _ in reading.entries() if name in species]
        return len(links), len(dict(links)), sum(name in species.names for _, name in links)

    merits = [merit(reading) for reading in found]
    best = [reading for reading, score in zip(found, merits, strict=True) if score == max(merits)]
    if len({reading.species_column for reading in best}) > 1:
        raise InputError(
            f"{source.name}: more than one column holds species. Say which is which with --map-order."
        )
    return best[0]
