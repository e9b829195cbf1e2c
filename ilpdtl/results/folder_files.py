"""Which files a run writes, from its record alone."""

import csv
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..report.page import MOST_SPECIES
from ..write.itol import FILES as ITOL_FILES
from ..write.sylvx import MOST_SPECIES_TO_SUBDIVIDE
from .record import FORMAT

Manifest = Mapping[str, Any]
_ENDINGS = {
    "dated": (".nwk",),
    "trees": (".nwk",),
    "tanglegram": (".svg", ".png", ".pdf"),
    "sylvx": (".mr", ".species.nwk", ".gene.nwk", ".subdivided.nwk"),
}
ANALYSIS_TABLES = {"costs": ("regions.tsv", "shared.tsv"), "significance": ("significance.tsv",)}
_OF_THE_RUN = {
    "html": ("report.html",),
    "combined": ("all.recphyloxml",),
    "pairs": ("pairs.tsv",),
    "maxtic": ("constraints.csv", "maxtic.nwk"),
    "overview": ("overview.svg", "overview.png", "overview.pdf"),
    "summary": ("summary.pdf",),
    "itol": tuple(f"itol/{name}" for name in ITOL_FILES),
}


def _is_recent(manifest: Manifest) -> bool:
    return bool(manifest.get("format", FORMAT) >= 4)


def further_columns(manifest: Manifest) -> list[str]:
    """Return the columns of events.tsv that only some runs have."""
    options = manifest["options"]
    wanted = {
        "arrival": options.get("unsampled"),
        "needed": options.get("needed"),
        "probability": manifest["command"] == "estimate",
    }
    return [column for column, is_wanted in wanted.items() if is_wanted]


def shared_files(manifest: Manifest, species: int) -> list[str]:
    """The files about all families."""
    options = manifest["options"]
    if manifest["command"] == "root":
        chosen = ["report.html" if form == "html" else f"root.{form}" for form in options["formats"]]
        return [
            "summary.tsv",
            "names.tsv",
            "rooted.nwk",
            "rootings.tsv",
            "family_likelihoods.tsv",
            "root.json",
            *["methods.txt"] * (manifest.get("format", FORMAT) >= 5),
            *chosen,
        ]
    if manifest["command"] in ANALYSIS_TABLES:
        return ["summary.tsv", "names.tsv", "species.nwk", *ANALYSIS_TABLES[manifest["command"]]]
    names = ["summary.tsv", "events.tsv", "branches.tsv", "support.tsv", "names.tsv", "species.nwk"]
    names += ["genes.tsv", "nodes.tsv", "methods.txt"] * _is_recent(manifest)
    names += [name for form in options["formats"] for name in _OF_THE_RUN.get(form, ())]
    if manifest["command"] == "date":
        names += ["dated.nwk", "dating.json", "neighbours.tsv"]
        names += ["bootstrap.tsv"] * bool(options["bootstrap"]) + ["dating.png"] * (species <= MOST_SPECIES)
    if manifest["command"] == "estimate":
        names += ["dated.nwk", "estimate.json", "neighbours.tsv", "transfers.tsv", "expected.tsv"]
        names += ["families.tsv", "highways.tsv", "genomes.tsv", "likeliest/events.tsv"] * _is_recent(
            manifest
        )
        names += ["dating.png"] * (species <= MOST_SPECIES)
    return [name for name in names if name != "maxtic.nwk" or manifest.get("format") != 1]


def history_files_of(manifest: Manifest, species: int, stem: str, has_likeliest: bool = True) -> list[str]:
    """The files of a family that can be made from its history."""
    has_likeliest = has_likeliest and manifest["command"] == "estimate" and _is_recent(manifest)
    likeliest = [f"likeliest/recphyloxml/{stem}.recphyloxml", f"likeliest/trees/{stem}.nwk"] * has_likeliest
    return likeliest + [
        f"{form}/{stem}{ending}"
        for form in manifest["options"]["formats"]
        if form not in _OF_THE_RUN and manifest["command"] != "root"
        for ending in _ENDINGS.get(form, (f".{form}",))
        if ending != ".subdivided.nwk" or species <= MOST_SPECIES_TO_SUBDIVIDE
    ]


def solver_files_of(manifest: Manifest, stem: str) -> list[str]:
    """The files of a family that only solving it again can give: its ILP, or its drawn histories."""
    options = manifest["options"]
    models = [f"models/{stem}.{options['write_model']}"] * bool(options["write_model"])
    return models + [f"histories/{stem}.recphyloxml"] * bool(options.get("histories"))


def family_files(manifest: Manifest, species: int, stems: Iterable[str]) -> Iterator[str]:
    for stem in stems:
        yield from history_files_of(manifest, species, stem)
        yield from solver_files_of(manifest, stem)


def stems_in_the_tables(folder: Path) -> list[str]:
    """Return the stems of the families with a history, for a folder whose state has been deleted."""

    def rows(name: str) -> list[dict[str, str]]:
        with open(folder / name, newline="", encoding="utf-8") as file:
            return list(csv.DictReader(file, delimiter="\t"))

    with suppress(OSError, ValueError, KeyError, AttributeError, csv.Error):
        stems = {row["family"]: row["written"] for row in rows("names.tsv") if row["format"] == "file name"}
        solved = (row["family"] for row in rows("summary.tsv") if row["status"] != "error")
        return [stems.get(family, family).lstrip("'") for family in solved]
    return []
