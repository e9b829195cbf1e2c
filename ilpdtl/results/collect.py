"""Make the tables and the report of a results folder from its journal."""

from collections import Counter
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from ..model.answers.ancestry import ancestries
from ..model.answers.findings import Findings
from ..model.descriptions import displayed
from ..model.species import SpeciesTree
from ..model.tree_checks import weak_branch_cautions
from ..report.page import Report
from ..write.maxtic import write_maxtic_tree
from ..write.names import species_changes, species_names
from ..write.newick import write_species_tree
from ..write.recphyloxml import stream_recphyloxml
from ..write.tables import EVENTS, gene_rows, write_table
from . import overview_files
from .folder import Folder
from .folder_files import Manifest, further_columns
from .methods import omissions, write_methods
from .outputs import HEADERS, LIKELIEST_COLUMNS, name_rows, renaming_formats
from .record import SUMMARY, Record


def _has_penalties(manifest: Manifest) -> bool:
    return bool(manifest.get("has_samples") or manifest["options"].get("correct_trees"))


def _starts(manifest: Manifest, species: SpeciesTree) -> dict[str, str]:
    """Return what each table has before the families' rows."""
    formats = manifest["options"]["formats"]
    headers = {"summary.tsv": (*SUMMARY, *["tree_penalty"] * _has_penalties(manifest)), **HEADERS}
    headers["events.tsv"] += tuple(further_columns(manifest))
    headers["genes.tsv"] += ("annotation",) * bool(manifest["inputs"].get("annotations"))
    if manifest["command"] == "estimate":
        headers["likeliest/events.tsv"] = (*EVENTS, *LIKELIEST_COLUMNS)
    starts = {
        name: write_table([header])
        for name, header in headers.items()
        if name != "pairs.tsv" or "pairs" in formats
    }
    starts["names.tsv"] += name_rows("", species_changes(species.names, renaming_formats(formats)))
    return starts | ({"constraints.csv": ""} if "maxtic" in formats else {})


def _complete_tables(record: Record, manifest: Manifest, species: SpeciesTree) -> None:
    """Add the column of penalties, and the genes' rows that a record of results format 3 or earlier lacks."""
    if _has_penalties(manifest):
        penalty = record.tree_penalty or ("0" if record.history else "")
        record.tables["summary.tsv"] = f"{record.tables['summary.tsv'][:-1]}\t{penalty}\n"
    if "genes.tsv" not in record.tables and not record.expected and (history := record.get_history(species)):
        record.tables["genes.tsv"] = write_table(gene_rows(record.cell, ancestries(history), history))


def collect(
    folder: Folder,
    species: SpeciesTree,
    complete: bool,
    sections: Mapping[str, Any] | None = None,
    findings: Findings | None = None,
) -> Counter[str]:
    """Write the tables and the report, and return the number of families of each status.

    `sections` are further parts of the report. Without `findings`, they are those of the cheapest histories.
    """
    manifest, sections = folder.manifest, sections or {}
    formats, shown = manifest["options"]["formats"], displayed(species, manifest.get("display_names"))
    report, statuses = Report(shown, manifest, _has_penalties(manifest)), Counter[str]()
    wants_totals = not set(formats).isdisjoint(("html", *overview_files.FORMATS))
    datings: set[tuple[float, ...]] = set()
    transfers = weak_transfers = 0
    with ExitStack() as stack:
        files = {}
        for name, text in _starts(manifest, species).items():
            files[name] = stack.enter_context(folder.streaming(name))
            files[name].write(text.encode())
        for record in folder.records():
            statuses[record.summary["status"]] += 1
            transfers += int(record.summary["transfers"] or 0)
            weak_transfers += record.weak_transfers
            if record.history and len(datings) < 2:
                datings.add(tuple(record.history["ages"]))
            _complete_tables(record, manifest, species)
            for name, text in record.tables.items():
                files[name].write(text.encode())
            if wants_totals:
                own = {
                    key: getattr(record, key)
                    for key in ("tree_penalty", "tree_distance", "optimal_histories")
                }
                summary = record.summary | own | {"annotation": record.get_annotation().text}
                report.add(
                    summary, record.shown_history(species), record.picture, record.tables.get("genes.tsv", "")
                )
    shared = datings.pop() if len(datings) == 1 else ()
    ages = shared if manifest["command"] != "reconcile" or manifest["options"]["dated"] else ()
    folder.write("species.nwk", write_species_tree(species))
    overview_files.write_nodes(folder, species, shown, ages)
    if "maxtic" in formats:
        folder.write("maxtic.nwk", write_maxtic_tree(species))
    if "combined" in formats:
        families = ((r.stem, history) for r in folder.records() if (history := r.get_history(species)))
        with folder.streaming("all.recphyloxml") as file:
            stream_recphyloxml(file, species, families, shared)
    manifest |= {"complete": complete, "statuses": dict(sorted(statuses.items()))}
    manifest["cautions"] = weak_branch_cautions(weak_transfers, transfers)
    folder.write(
        "methods.txt", methods := write_methods(manifest, len(species.leaves), sections.get("estimate"))
    )
    findings = findings or report.findings(ages)
    warnings = [*omissions(manifest), *findings.warnings, *(f"Take care: {x}" for x in manifest["cautions"])]
    if not complete:
        warnings[0] += " Finish it with --resume."
    overview_files.write_overviews(folder, species, findings := replace(findings, warnings=warnings), methods)
    if "html" in formats:
        folder.write(
            "report.html", report.html(findings, methods, species_names(species.names, "tables"), sections)
        )
    folder.end()
    return statuses
