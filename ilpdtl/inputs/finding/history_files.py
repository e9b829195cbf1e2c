"""The recPhyloXML files among those that a reconciliation program leaves."""

import re
from collections.abc import Sequence

from ...model.errors import listing
from ...read.notes import Notes
from ...read.text import head_of
from .places import Place
from .tree_folders import note_subfolders

_DEEPEST = 4
_OF_GENERAX = re.compile(
    r".*(_reconciliated\.nhx|_(eventCounts|speciesEventCounts|transfers|orthogroups\w*)\.txt)"
)


def _may_be_a_history(place: Place) -> bool:
    is_named_so = re.search(r"(?i)\.(xml|recphylo|recphyloxml)$", place.file_name)
    return bool(
        is_named_so or re.match(r"(?s)\s*<.*?\b(recPhylo|recGeneTree|spTree)\b", head_of(place.path, 4096))
    )


def _search(folder: Place, passed: list[Place], notes: Notes, depth: int = 0) -> list[Place]:
    """Return a folder's histories. Subfolders are searched only if the folder itself has no history."""
    entries = folder.entries()
    files, folders = ([entry for entry in entries if entry.is_folder == wanted] for wanted in (False, True))
    found = list(filter(_may_be_a_history, files))
    passed += sorted(set(files) - set(found))
    if found or depth == _DEEPEST:
        note_subfolders(folders, notes)
        return found
    return [file for inner in folders for file in _search(inner, passed, notes, depth + 1)]


def history_files(places: Sequence[Place], notes: Notes) -> list[Place]:
    """Return the files to verify.

    Of a folder without any, all files are returned, so that their faults are reported.
    """
    passed = [place for place in places if _OF_GENERAX.fullmatch(place.file_name)]
    passed *= len(passed) < len(places)
    found, side_files = [], set(passed)
    for place in (place for place in places if place not in side_files):
        others: list[Place] = []
        histories = _search(place, others, notes) if place.is_folder else [place]
        found += histories or place.files()
        passed += others if histories else []
    if passed:
        names = listing((place.name for place in passed), 3)
        notes.tally("files that are no recPhyloXML were passed over", len(passed), f"first {names}")
    return found
