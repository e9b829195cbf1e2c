"""--gene-list: a table of families and files, or the families file of GeneRax and AleRax."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from ...model.errors import InputError, quote
from ...read.tables.headings import GENE_LIST, NAMES
from ...read.tables.table import Table, read_table
from ...read.text import Source, shown_path, system_path
from .places import GeneFile, Place

FAMILIES = re.compile(r"(?:\s*+#[^\n]*+)*+\s*+\[FAMILIES\]")


def _place(list_place: Place, written: str, where: str) -> Place:
    """Find a listed file.

    A path is taken from the list's folder, or else from the present one, as GeneRax takes it.
    """
    folder, path = os.path.dirname(list_place.path), system_path(written)
    beside = os.path.join(folder, path)
    if not list_place.fence:
        return Place(
            path if os.path.lexists(path) and not os.path.lexists(beside) and path != "-" else beside,
            shown_path(written),
        )
    # Packing has moved the files, so any end of the path may lead to one.
    parts = Path(path).parts
    for start in (start for start in range(len(parts)) if not {"/", "//", ".."} & {*parts[start:]}):
        if os.path.exists(found := os.path.join(folder, *parts[start:])):
            return Place(found, shown_path(written), list_place.fence)
    raise InputError(f"{where}: {quote(written)} is not in the archive. Pack it together with the list.")


def _families_file(source: Source, place: Place) -> Iterator[GeneFile]:
    families: list[tuple[str, str, dict[str, str]]] = []
    for offset, whole in source.rows():
        line = whole.partition("#")[0].strip()
        key, equals, value = (part.strip() for part in line.partition("="))
        if line.startswith("-") and line[1:].strip():
            families.append((line[1:].strip(), source.place(offset), {}))
        elif equals and families:
            families[-1][2][key] = value
        elif line and line != "[FAMILIES]":
            raise source.error(
                offset, f"{quote(line)} is neither '- family' nor 'key = value' below one. Correct it."
            )
    for name, where, keys in families:
        tree = keys.get("gene_tree") or keys.get("starting_gene_tree", "")
        try:
            if tree in ("", "__random__"):
                raise InputError(
                    f"{where}: this family has no gene tree. Give it a starting_gene_tree, "
                    "or give GeneRax's results folder with -g."
                )
            table = _place(place, keys["mapping"], where) if keys.get("mapping") else None
            yield GeneFile(shown_path(name), _place(place, tree, where), table)
        except InputError as error:
            yield GeneFile(shown_path(name), place, error=str(error))


def _file_column(table: Table) -> int:
    """Without a heading, it is the one that leads to files. If none does, the files will be missed."""
    columns = table.chosen or table.headed(NAMES) or [n for n in table.columns if table.count_known(n, True)]
    if not columns and not table.header.cells:
        columns = table.columns[:2][-1:]
    if len(columns) != 1:
        raise table.refusal("Head one 'file', and any other 'family' or 'mapping'.")
    return columns[0]


def _table(source: Source, place: Place) -> Iterator[GeneFile]:
    def is_there(cell: str) -> bool:
        found = _place(place, cell, "")
        return bool(cell) and os.path.exists(found.path) and (not found.is_folder or "/" in cell)

    table = read_table(source, GENE_LIST, is_there)
    files = _file_column(table)
    unheaded = [] if table.headed(NAMES) else [n for n in table.columns if n != files]
    columns = table.headed("family") or unheaded, [files], table.headed("mapping"), table.headed("shown")
    for row in table.rows:
        name, path, mapping, shown = (row.cell(found[0]) if found else "" for found in columns)
        if row.width == 1 and is_there(row.cells[0]):
            name, path = "", row.cells[0]
        if not path:
            raise table.error(row, "a row must hold a family's name and its file. Put a tab between them.")
        found = _place(place, path, table.place(row))
        yield GeneFile(
            shown_path(name) or found.stem,
            found._replace(name=shown_path(shown) or found.name),
            _place(place, mapping, table.place(row)) if mapping not in ("", "-", "NA") else None,
        )


def with_runs_together(files: list[GeneFile]) -> list[GeneFile]:
    """Make one sample of the rows that are named as MrBayes names the runs of one analysis."""
    groups: dict[str | int, list[GeneFile]] = {}
    for number, file in enumerate(files):
        run = re.fullmatch(r"(.+)\.run[0-9]+(\.t)?", file.stem)
        groups.setdefault(run[1] if run and not file.error else number, []).append(file)
    return [
        first._replace(stem=str(key), others=tuple(file.place for file in others)) if others else first
        for key, (first, *others) in groups.items()
    ]


def read_gene_list(source: Source, place: Place) -> list[GeneFile]:
    files = list((_families_file if FAMILIES.match(source.text) else _table)(source, place))
    if not files:
        raise InputError(f"{source.name}: the list names no gene tree. Add rows of a name and a file.")
    return files
