"""How complete genomes are, as CheckM and BUSCO report it outside a plain table."""

import re
from dataclasses import replace

from ..text import Source
from .columns import Line

_ALIGNED_HEADER = re.compile(r"(?m)^[^\S\n]*Bin\sId[^\S\t\n]{2,}.*\bCompleteness\b")
_BUSCO_TEXT = re.compile(r"BUSCO notation for file +([^\n]+)(?:(?!BUSCO notation)[\s\S])*?\bC: *([0-9.]+)%")
_BUSCO_JSON = re.compile(r"\"(?:in|input_file)\": *\"([^\"]+)\"[\s\S]*?\"C: *([0-9.]+)%")
_CHECKM_STATISTICS = re.compile(r"(?m)^([^\t\n]+)\t\{[^\n]*?['\"]Completeness['\"]: *([0-9.eE+-]+)")


def summaries(source: Source) -> list[Line]:
    """Return each genome and its completeness in percent, from short summaries or bin_stats_ext.tsv."""
    return [
        Line(source.place(match.start(2)), [match[1].strip(), f"{match[2]}%"])
        for pattern in (_BUSCO_TEXT, _BUSCO_JSON, _CHECKM_STATISTICS)
        for match in pattern.finditer(source.text)
    ]


def with_tabs(source: Source) -> Source:
    """Return CheckM's aligned table without its rules and log lines, and with tabs between the cells."""
    if not (header := _ALIGNED_HEADER.search(source.text)):
        return source
    first = source.text.count("\n", 0, header.start())
    lines = (
        ""
        if number < first or re.match(r"\s*(-+\s*$|\[[0-9-]+ )", line)
        else re.sub(r"\s{2,}", "\t", line.strip())
        for number, line in enumerate(source.text.split("\n"))
    )
    return replace(source, text="\n".join(lines))
