"""Mapping tables with more than one link in a row: matrices, pangenome tables and ASTRAL's lists."""

import re
from collections.abc import Sequence
from itertools import islice

from ...model.errors import quote
from ..spelling import Spelling
from ..text import Source
from ..tree import NUMBER
from .dialects import Reading, Row, split_at

_NO_LINK = re.compile(r"(?i)|0+(\.0*)?|false|no|n/?a|nan|-|\*")
_GENOME_FILE = re.compile(r"(?i)(\.(faa?|fna|fasta|fas|pep|gff3?|gbk|gbff))?(\.gz)?$")
# The last column before the genomes, in the tables of Roary, Panaroo, OrthoFinder and Proteinortho.
_LAST_OF_THE_FAMILY = (
    "Avg group size nuc",
    "Annotation",
    "Gene Tree Parent Clade",
    "Orthogroup",
    "Alg.-Conn.",
)
_LIST = re.compile(r"([^:,\t]+):([^:;\t]+)")
_MOST_LINES_ABOVE = 5
_ROWS_TO_JUDGE_BY = 200


def _cells(line: str, header: str) -> list[str]:
    if delimiter := max("\t,;", key=header.count) * bool(re.search("[\t,;]", header)):
        return split_at(line, delimiter)
    return [quoted or bare for quoted, bare in re.findall(r"\"([^\"]*)\"|(\S+)", line)]


def _is_a_mark(cell: str) -> bool:
    return bool(_NO_LINK.fullmatch(cell) or re.fullmatch(r"(?i)true|yes|x", cell)) or (
        bool(NUMBER.fullmatch(cell)) and float(cell) > 0
    )


def _matrix(source: Source, header: list[str], rows: list[Row], species: Spelling | None) -> Reading | None:
    """Read counts or marks, with the hosts as rows or as columns. R leaves out the corner cell."""
    width = max(len(cells) for _, cells in rows) - 1
    marks = [cell for _, cells in rows for cell in cells[1:]]
    odd = [(offset, cell) for offset, cells in rows for cell in cells[1:] if not _is_a_mark(cell)]
    if width < 2 or len(header) - width not in (0, 1) or 2 * len(odd) >= len(rows):
        return None
    columns = header[-width:]
    in_rows = sum(cells[0] in species for _, cells in rows) if species else len(rows)
    in_columns = sum(name in species for name in columns) if species else 0
    if max(in_rows, in_columns) < 2 or not any(map(_NO_LINK.fullmatch, marks)):
        return None
    for offset, cell in odd:
        raise source.error(
            offset, f"{quote(cell)} says nothing about a link. Write 1 for a link, and 0 for none."
        )
    links = [
        (offset, [name, cells[0]])
        for offset, cells in rows
        for name, cell in zip(columns, cells[1:], strict=False)
        if not _NO_LINK.fullmatch(cell)
    ]
    return Reading(source, links, *((0, 1) if in_rows >= in_columns else (1, 0)), of_hosts=True)


def _pangenome(
    source: Source, header: list[str], rows: list[Row], species: Spelling | None
) -> Reading | None:
    """Read a row for each family and a column for each genome, whose cells list genes."""
    genomes = [name if species and name in species else _GENOME_FILE.sub("", name) for name in header]
    known = [column for column, name in enumerate(genomes) if species and name in species]
    first = next((header.index(name) + 1 for name in _LAST_OF_THE_FAMILY if name in header), 0)
    if species is None:
        is_wide = first > 0 and header[0] in ("Gene", "Orthogroup", "HOG") and len(header) > first + 2
    else:
        below = [cell for _, cells in rows[:20] for cell in cells]
        is_wide = len({genomes[column] for column in known}) > 1 and not any(
            cell in species for cell in below
        )
    if not is_wide:
        return None
    first = min([first or len(header), *known])
    links = [
        (offset, [gene.strip(), genome])
        for offset, cells in rows
        for genome, cell in zip(genomes[first:], cells[first:], strict=False)
        for gene in re.split(r"[;,\t]", cell)
        if gene.strip() not in ("", "*", "-")
    ]
    return Reading(source, links, 0, 1)


def _astral(source: Source, lines: Sequence[tuple[int, str]], species: Spelling | None) -> Reading | None:
    """Read rows of `species:gene1,gene2`, or of a species, a count and that many genes."""
    rows: list[Row] = []
    for offset, line in lines:
        words = line.split()
        if len(words) > 2 and words[1] == str(len(words) - 2):
            rows.append((offset, [words[0], *words[2:]]))
        elif match := _LIST.fullmatch(line.strip()):
            rows.append((offset, [name.strip() for name in (match[1], *match[2].split(",")) if name.strip()]))
        else:
            return None
    sizes = {len(cells) for _, cells in rows}
    if max(sizes) < 3 or not (any(cells[0] in species for _, cells in rows) if species else len(sizes) > 1):
        return None
    return Reading(source, [(offset, [gene, cells[0]]) for offset, cells in rows for gene in cells[1:]], 0, 1)


def wide_reading(source: Source, species: Spelling | None) -> Reading | None:
    """Return the links of such a table, or None for any other."""
    # Proteinortho's header looks like a comment.
    lines = [(0, source.text.partition("\n")[0])] * source.text.startswith("# Species\t") + source.rows()
    if not lines or (reading := _astral(source, lines, species)):
        return reading if lines else None
    for number, (_, line) in enumerate(lines[:-1][:_MOST_LINES_ABOVE]):
        header = _cells(line, line)
        if sum(map(bool, header)) < 2 or len(_cells(lines[number + 1][1], line)) < 3:
            continue
        # The first rows show whether it is worth cutting all of them.
        for read in (_matrix, _pangenome):
            rows = ((offset, _cells(text, line)) for offset, text in lines[number + 1 :])
            first = list(islice(rows, _ROWS_TO_JUDGE_BY))
            if read(source, header, first, species):
                return read(source, header, [*first, *rows], species)
    return None
