"""The tables of programs that write no usual header. Each is told by its whole shape."""

import re
from dataclasses import replace

from ..text import Source
from .cells import Cells, IsKnown, Row, cut
from .headings import ANNOTATIONS, MISSING
from .table import Table, read_table, table_of, with_headings

_CHECKM_HEADER = re.compile(r"(?m)^[^\S\n]*Bin\sId[^\S\t\n]{2,}.*\bCompleteness\b")
_CHECKM_RULE_OR_LOG = re.compile(r"\s*(-+\s*$|\[[0-9-]+ )")
# Each gives a genome and its completeness: BUSCO's summaries as text and as JSON, and bin_stats_ext.tsv.
_SUMMARIES = (
    re.compile(r"BUSCO notation for file +([^\n]+)(?:(?!BUSCO notation)[\s\S])*?\bC: *([0-9.]+)%"),
    re.compile(r"\"(?:in|input_file)\": *\"([^\"]+)\"[\s\S]*?\"C: *([0-9.]+)%"),
    re.compile(r"(?m)^([^\t\n]+)\t\{[^\n]*?['\"]Completeness['\"]: *([0-9.eE+-]+)"),
)
_BUSCO_DOMAIN = re.compile(r"(lineage dataset is:|\"name\":) *\"?(bacteria|archaea|eukaryota)_odb")


def _interproscan(cells: Cells) -> list[Row]:
    """A protein has a row for each match, with its checksum second. InterPro's entries say most."""
    if not all(len(r.cells) >= 11 and re.fullmatch("[0-9a-fA-F]{32}", r.cells[1]) for r in cells.rows):
        return []
    entries = [Row(row.offset, [row.cells[0], row.cell(12), row.cells[5]]) for row in cells.rows]
    return sorted(entries, key=lambda row: row.cells[1] in ("", "-"))


def _cog_definitions(cells: Cells) -> list[Row]:
    """NCBI's rows have a family, the letters of its categories, which are mostly one, and its name."""
    rows = cells.rows
    fits = all(3 <= row.width <= 7 and re.fullmatch("[A-Z]{1,5}", row.cells[1]) for row in rows)
    is_named = any(len(row.cell(2)) > 1 for row in rows)
    return rows if fits and is_named and 2 * sum(len(row.cells[1]) == 1 for row in rows) >= len(rows) else []


def annotation_table(source: Source, is_known: IsKnown) -> Table:
    cells = cut(source, is_known, has_text=True)
    if cells.delimiter != " " and not source.chosen:
        if rows := _interproscan(cells):
            return with_headings(source, ANNOTATIONS, is_known, ("protein", "description", "name"), rows)
        if rows := _cog_definitions(cells):
            return with_headings(source, ANNOTATIONS, is_known, ("family", "COG category", "name"), rows)
    return table_of(cells, ANNOTATIONS, is_known)


def is_of_a_domain(source: Source) -> bool:
    """Whether BUSCO made this summary for a whole domain, as --auto-lineage does at first."""
    return "short_summary.generic." in source.name or (
        "short_summary.specific." not in source.name and bool(_BUSCO_DOMAIN.search(source.text))
    )


def _without_checkms_rules(source: Source) -> Source:
    """Blank the rules and log lines around CheckM's aligned table."""
    if not (header := _CHECKM_HEADER.search(source.text)):
        return source
    first, lines = source.text.count("\n", 0, header.start()), source.text.split("\n")
    kept = ("" if n < first or _CHECKM_RULE_OR_LOG.match(line) else line for n, line in enumerate(lines))
    return replace(source, text="\n".join(re.sub(r"\s{2,}", "\t", line.strip()) for line in kept))


def completeness_table(source: Source, is_known: IsKnown) -> Table:
    matches = (match for pattern in _SUMMARIES for match in pattern.finditer(source.text))
    if rows := [Row(match.start(2), [match[1].strip(), match[2]]) for match in matches]:
        return with_headings(source, MISSING, is_known, ("genome", "completeness (%)"), rows)
    return read_table(_without_checkms_rules(source), MISSING, is_known)
