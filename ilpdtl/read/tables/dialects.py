"""Ways to cut the lines of a small table into cells, and to tell which columns hold what."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import takewhile

from ...model.errors import InputError, near_matches, quote
from ..spelling import Spelling
from ..text import Source

Row = tuple[int, list[str]]  # the offset of the line, and its cells
Cutter = Callable[[str], list[list[str]]]
ORDERS = ("auto", "gene-species", "species-gene")
_SAMPLE = 500
_MOST_COLUMNS = 30
_GENE_HEADER = re.compile(
    r"#?\s*(gene|protein|sequence|seq|leaf|tip|parasite)s?([ _]?(id|name|label)s?)?", re.I
)
_SPECIES_HEADER = re.compile(
    r"#?\s*(species|organism|taxon|taxa|genome|host)s?([ _]?(id|name|label)s?)?", re.I
)


_HOST_HEADER = re.compile(r"#?\s*hosts?([ _.]?(id|name|label|species|taxon)s?)?", re.I)


def split_at(line: str, delimiter: str) -> list[str]:
    cells = line.split(delimiter)
    if '"' in line:
        with suppress(csv.Error):
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _delimited(delimiter: str) -> Cutter:
    return lambda line: [split_at(line, delimiter)[:_MOST_COLUMNS]]


def _before_a_remark(delimiter: str) -> Cutter:
    return lambda line: _delimited(delimiter)(re.split(r"\s#", line)[0])


def _list_after_colon(line: str) -> list[list[str]]:
    first, _, rest = line.partition(":")
    return [[first.strip(), item.strip()] for item in rest.split(";") if item.strip()]


def _words(line: str) -> list[list[str]]:
    words = re.findall(r"\"([^\"]*)\"|('(?:[^']|'')*'(?!\S)|\S+)", line)
    return [[quoted or bare for quoted, bare in words[:_MOST_COLUMNS]]]


# In order of preference, where several find as many species.
_CUTTERS: dict[str, Cutter] = {
    "tab": _delimited("\t"),
    "comma": _delimited(","),
    "semicolon": _delimited(";"),
    "colon": _list_after_colon,
    "last colon": lambda line: [[part.strip() for part in line.rsplit(":", 1)]],
    "spaces": _words,
    "first space": lambda line: [line.strip().split(None, 1)],
    "tab, remark": _before_a_remark("\t"),
    "comma, remark": _before_a_remark(","),
    "semicolon, remark": _before_a_remark(";"),
    "bar": _delimited("|"),
}


@dataclass(frozen=True)
class Reading:
    """One way to read a mapping table. In one `of_hosts`, a parasite may have several."""

    source: Source
    rows: list[Row]
    gene_column: int
    species_column: int
    of_hosts: bool = False

    def entries(self) -> Iterator[tuple[str, str, int]]:
        """Gene, species, and the offset of the line."""
        for offset, cells in self.rows:
            if len(cells) > self.gene_column and cells[self.gene_column]:
                species = cells[self.species_column] if len(cells) > self.species_column else ""
                yield cells[self.gene_column], species, offset


def _cut(lines: list[tuple[int, str]], cutter: Cutter) -> list[Row]:
    return [(offset, cells) for offset, line in lines for cells in cutter(line)]


def _hits(lines: list[tuple[int, str]], cutter: Cutter, species: Spelling) -> Counter[int]:
    """Return, for each column, the number of lines that have a species in it."""
    found = {
        (offset, column)
        for offset, cells in _cut(lines, cutter)
        if sum(map(bool, cells)) > 1
        for column, cell in enumerate(cells)
        if cell in species
    }
    return Counter(column for _, column in found)


def _lines(source: Source) -> list[tuple[int, str]]:
    lines = source.rows()
    if not lines:
        raise InputError(f"{source.name}: the mapping table is empty. Give rows of a gene and its species.")
    if re.match(r"\s*(\(.*;\s*$|#nexus|<\?xml|>)", lines[0][1], re.IGNORECASE):
        raise source.error(
            lines[0][0], "this is a tree or a FASTA file. Give rows of a gene and its species."
        )
    return lines


def _headed_species(rows: list[Row], hits: Counter[int], species: Spelling) -> list[int]:
    """The columns with species in them that a header calls so."""
    for _, cells in takewhile(lambda row: not any(cell in species for cell in row[1]), rows[:10]):
        if found := [i for i, cell in enumerate(cells) if hits[i] and _SPECIES_HEADER.fullmatch(cell)]:
            return found
    return []


def readings(source: Source, species: Spelling, order: str = "auto") -> list[Reading]:
    """Every reading that finds species in one column. The gene trees settle which is right."""
    lines = _lines(source)
    for sample in (lines[:: len(lines) // _SAMPLE + 1], lines):
        hits = {name: _hits(sample, cutter, species) for name, cutter in _CUTTERS.items()}
        best = max(hits, key=lambda name: max(hits[name].values(), default=0))
        if hits[best]:
            break
    else:
        offset, line = lines[len(lines) // 2]
        hint = next(
            filter(None, (near_matches(w, species.names) for w in re.split(r"[\s,;:]+", line)[:6])), ""
        )
        raise source.error(
            offset,
            f"neither this row, {quote(line.strip())}, nor any other pairs a gene with a species of the "
            f"species tree.{hint} Give rows of a gene and its species, spelt as in the trees.",
        )
    rows = _cut(lines, _CUTTERS[best])
    above = takewhile(lambda row: not any(cell in species for cell in row[1]), rows[:10])
    of_hosts = any(_HOST_HEADER.fullmatch(cell) for _, cells in above for cell in cells)
    found = [
        Reading(source, rows, gene_column, column, of_hosts)
        for column in (order == "auto" and _headed_species(rows, hits[best], species)) or sorted(hits[best])
        for gene_column in range(max(len(cells) for _, cells in rows))
        if gene_column != column and order in ("auto", ORDERS[1 + (column < gene_column)])
    ]
    if not found:
        raise InputError(f"{source.name}: the columns are not in the order {order}. Leave out --map-order.")
    return found


def reading_without_trees(source: Source, order: str = "auto") -> Reading:
    """The reading that the table's own shape shows: a header, lists of genes, or a column that repeats."""
    lines = _lines(source)
    sample = lines[:: len(lines) // _SAMPLE + 1]
    complete = {
        name: len({offset for offset, cells in _cut(sample, cutter) if sum(map(bool, cells)) > 1})
        for name, cutter in _CUTTERS.items()
    }
    best = next(name for name in complete if 2 * complete[name] > max(complete.values()) or name == "bar")
    if best == "semicolon" and complete["colon"] == len(sample):
        best = "colon"
    rows = _cut(lines, _CUTTERS[best])
    for number, (_, cells) in enumerate(rows[:10]):
        columns = [
            [i for i, cell in enumerate(cells) if head.fullmatch(cell)]
            for head in (_GENE_HEADER, _SPECIES_HEADER)
        ]
        if all(columns) and not any(re.search(r"\d", cells[found[0]]) for found in columns):
            return Reading(source, rows[number + 1 :], columns[0][0], columns[1][0])
    for offset, line in lines:
        if not any(len(cells) > 1 and all(cells[:2]) for cells in _CUTTERS[best](line)):
            raise source.error(
                offset,
                f"{quote(line)} is not a gene and a species. Mend it, or give the species tree with -s.",
            )
    if order == "auto":
        repeats = [
            len({cells[i] for _, cells in rows}) < len({tuple(cells[:2]) for _, cells in rows})
            for i in (0, 1)
        ]
        if repeats[0] == repeats[1] and (repeats[0] or "colon" in best):
            raise InputError(
                f"{source.name}: the table does not show which side is the species. "
                "Give the species tree with -s, or say with --map-order."
            )
        order = ORDERS[1 + repeats[0]]
    return Reading(source, rows, *((0, 1) if order == "gene-species" else (1, 0)))


def best_reading(source: Source, species: Spelling, order: str = "auto") -> Reading:
    """The reading to take when there is a species tree but no gene tree to settle it."""
    found = readings(source, species, order)

    def merit(reading: Reading) -> tuple[int, int]:
        genes = [gene for gene, name, _ in reading.entries() if name in species]
        return len(genes), len(set(genes))

    merits = [merit(reading) for reading in found]
    best = [reading for reading, score in zip(found, merits, strict=True) if score == max(merits)]
    if len({reading.species_column for reading in best}) > 1:
        raise InputError(
            f"{source.name}: more than one column holds species. Say which is which with --map-order."
        )
    return best[0]
