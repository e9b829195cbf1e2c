"""Make the tables and the report of a results folder from its journal."""

from collections import Counter
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

from ..model.species import SpeciesTree
from ..model.tree_checks import weak_branch_cautions
from ..report.page import Report
from ..write.maxtic import write_maxtic_tree
from ..write.names import species_changes
from ..write.newick import write_species_tree
from ..write.recphyloxml import stream_recphyloxml
from ..write.tables import write_table
from .folder import Folder
from .folder_files import further_columns
from .outputs import HEADERS, name_rows, renaming_formats
from .record import SUMMARY


def collect(
    folder: Folder,
    species: SpeciesTree,
    complete: bool,
    sections: Mapping[str, Any] | None = None,
) -> Counter[str]:
    """Write the tables and the report, and return the number of families of each status.

    `sections` are further parts of the report.
    """
    formats = folder.manifest["options"]["formats"]
    has_penalties = bool(
        folder.manifest.get("has_samples") or folder.manifest["options"].get("correct_trees")
    )
    headers = {"summary.tsv": (*SUMMARY, *["tree_penalty"] * has_penalties), **HEADERS}
    headers["events.tsv"] += tuple(further_columns(folder.manifest))
    starts = {name: write_table([header]) for name, header in headers.items()}
    starts["names.tsv"] += name_rows("", species_changes(species.names, renaming_formats(formats)))
    if "pairs" not in formats:
        del starts["pairs.tsv"]
    if "maxtic" in formats:
        starts["constraints.csv"] = ""
    report, statuses = Report(species, has_penalties, "needed" in headers["events.tsv"]), Counter[str]()
    datings: set[tuple[float, ...]] = set()
    transfers = weak_transfers = 0
    with ExitStack() as stack:
        files = {name: stack.enter_context(folder.streaming(name)) for name in starts}
        for name, text in starts.items():
            files[name].write(text.encode())
        for record in folder.records():
            statuses[record.summary["status"]] += 1
            transfers += int(record.summary["transfers"] or 0)
            weak_transfers += record.weak_transfers
            if record.history and len(datings) < 2:
                datings.add(tuple(record.history["ages"]))
            if has_penalties:
                penalty = record.tree_penalty or ("0" if record.history else "")
                record.tables["summary.tsv"] = f"{record.tables['summary.tsv'][:-1]}\t{penalty}\n"
            for name, text in record.tables.items():
                files[name].write(text.encode())
            if "html" in formats:
                summary = record.summary | {
                    key: getattr(record, key) for key in ("tree_penalty", "tree_distance")
                }
                report.add(summary, record.optimal_histories, record.get_history(species), record.picture)
    folder.write("species.nwk", write_species_tree(species))
    if "maxtic" in formats:
        folder.write("maxtic.nwk", write_maxtic_tree(species))
    if "combined" in formats:
        families = ((r.stem, history) for r in folder.records() if (history := r.get_history(species)))
        with folder.streaming("all.recphyloxml") as file:
            stream_recphyloxml(file, species, families, datings.pop() if len(datings) == 1 else ())
    folder.manifest |= {"complete": complete, "statuses": dict(sorted(statuses.items()))}
    folder.manifest["cautions"] = weak_branch_cautions(weak_transfers, transfers)
    if "html" in formats:
        folder.write("report.html", report.html(folder.manifest, sections or {}))
    folder.end()
    return statuses
