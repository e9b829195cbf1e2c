"""Bring a finished family's record up to the formats that its run now has, without solving it again."""

from ..model.species import SpeciesTree
from ..report.page import MOST_PICTURES, pack
from ..report.picture import draw_history
from .folder import Folder
from .folder_files import history_files_of
from .outputs import PICTURES, OutputOptions, family_name_rows, history_tables
from .record import FORMAT, Record
from .restore import restore_files

_FURTHER_TABLES = ("pairs.tsv", "constraints.csv")


def refresh(folder: Folder, species: SpeciesTree, record: Record, cell: str, output: OutputOptions) -> None:
    """`cell` is the family's name in tables. Files that are merely missing are left to the caller."""
    is_current = record.format == FORMAT and record.formats == list(output.formats)
    if is_current or (history := record.get_history(species)) is None:
        return
    if folder.manifest["command"] != "reconcile" and not history.shares_dating:
        # Up to format 3, the pictures said of needed events that every dating had been tried.
        history.shares_dating, record.picture = True, ""
        record.set_history(history)
        names = history_files_of(folder.manifest, len(species.leaves), record.stem)
        pictures = [
            name for name in names if name.partition("/")[0] in PICTURES and folder.ledger.is_ours(name)
        ]
        restore_files(folder, species, record, pictures)
    rows = history_tables(history, cell, output, ())
    record.tables |= {name: rows[name] for name in _FURTHER_TABLES if name in rows}
    record.tables["names.tsv"] = (
        family_name_rows(record.summary["family"], record.stem, cell) + rows["names.tsv"]
    )
    if "html" in output.formats and record.number < MOST_PICTURES and not record.picture:
        record.picture = pack(draw_history(history, record.summary["family"], record.remark))
    record.format, record.formats = FORMAT, list(output.formats)
    folder.journal.append(record.number, record.to_line())
