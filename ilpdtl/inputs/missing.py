"""--missing: the share of each genome's genes that its assembly lacks."""

import re

from ..model.errors import InputError, listing, near_matches, quote
from ..read.notes import Notes
from ..read.spelling import Spelling
from ..read.table import Line, read_table
from ..read.text import Source
from ..read.tree import NUMBER

_ROLES = {
    "species": r"(species|genome|bin|taxon|assembly|sample)(id|name)?|name|id|inputfile",
    "missing": r"(fraction|share)?missing(fraction|share)?",
    "complete": r"complete(ness)?",
}


def _number(row: Line, cell: str) -> float:
    if not NUMBER.fullmatch(text := cell.removesuffix("%").strip().replace(",", ".")):
        raise InputError(
            f"{row.place}: {quote(cell)} is no number. Write a species, then its missing share, like 0.15."
        )
    return float(text)


def _checked(place: str, species: str, share: float) -> float:
    if not 0 <= share < 1:
        raise InputError(
            f"{place}: {quote(species)} cannot lack the share {share:g} of its genes. Give a share from 0 to "
            "below 1, or percentages under the heading 'completeness'."
        )
    return share


def read_missing(source: Source, species: Spelling, notes: Notes) -> dict[str, float]:
    """Rows about other genomes are passed over."""
    table = read_table(source, _ROLES, lambda cells: any(cell.partition(":")[0] in species for cell in cells))
    role = next((role for role in ("complete", "missing") if role in table.columns), "")
    if table.header and not (role and "species" in table.columns):
        raise InputError(
            f"{table.header.place}: the header {listing(table.header.cells, 8)} cannot be understood. "
            "Name one column 'species', and one 'missing' or 'completeness'."
        )
    rows = []
    for row in table.rows:
        cells = row.cells if row.cells[1:] else row.cells[0].rsplit(":", 1)  # As ALE has it.
        name, cell = (table.cell(row, "species"), table.cell(row, role)) if table.header else [*cells, ""][:2]
        name = (
            name if name in species else re.sub(r"\.(fa|faa|fna|fasta)$", "", name)
        )  # BUSCO names the file.
        rows.append((row, name, _number(row, cell), cell.endswith("%")))
    full = 100 if role == "complete" and any(number > 1 for _, _, number, _ in rows) else 1
    found: dict[str, float] = {}
    for row, name, number, is_percent in rows:
        share = number / (100 if is_percent else full)
        share = _checked(row.place, name, 1 - share if role == "complete" else share)
        if name not in species:
            notes.tally(
                "rows of --missing about genomes that the tree lacks were passed over",
                1,
                f"first {quote(name)} at {row.place}",
            )
        elif found.setdefault(species.resolve(name, row.place, notes), share) != share:
            raise InputError(f"{row.place}: {quote(name)} has another share already. Remove one of the rows.")
    if not rows:
        raise InputError(f"{source.name}: the table has no row. Add rows of a species and its missing share.")
    if not found:
        hint = near_matches(rows[0][1], species.names)
        raise InputError(
            f"{rows[0][0].place}: no row names a species of the tree.{hint} Use the tree's names."
        )
    return found
