"""The chains of one analysis, which PhyloBayes and RevBayes leave as files of their own."""

import os
import re
from collections.abc import Sequence
from typing import Any

from ...model.errors import listing
from ...read.notes import Notes
from ...read.text import head_of
from ...read.tree_table import is_tree_table
from .places import GeneFile, Place

_MARKED = re.compile(r"(?i)(.*?)(?:[._-]?(?:chain|run)[._-]?(?:[0-9]+|[a-d])|(?:^|[._-])(?:ch|c|r)[0-9]+)")
_NUMBERED = re.compile(r"(?i)(.+?)[._-]?[0-4a-d]")


def _is_a_chain(place: Place) -> bool:
    name = place.file_name
    return name.endswith(".treelist") or (
        name.endswith(".trees") and is_tree_table(head_of(place.path, 1 << 20))
    )


def _genes(place: Place) -> frozenset[str]:
    return frozenset(re.findall(r"[(,]([^(),:\[]+)", head_of(place.path, 1 << 20).partition(";")[0]))


def pooled(files: Sequence[GeneFile], notes: Notes) -> list[GeneFile]:
    """Join `fam_c1` and `fam_c2`; and `fam_1` and `fam_2`, but only if their genes are the same.

    RevBayes's `fam.trees` holds all its runs, so beside it they are left out.
    """
    groups: dict[tuple[Any, ...], list[GeneFile]] = {}
    for file in files:
        folder = os.path.dirname(file.place.path)
        if _is_a_chain(file.place) and (match := _MARKED.fullmatch(file.stem)):
            name = match[1] or os.path.basename(os.path.dirname(os.path.abspath(file.place.name)))
            groups.setdefault((name, folder), []).append(file)
        elif _is_a_chain(file.place) and (match := _NUMBERED.fullmatch(file.stem)):
            groups.setdefault((match[1], folder, _genes(file.place)), []).append(file)
        else:
            groups[file.stem, len(groups)] = [file]
    whole = {(file.stem, os.path.dirname(file.place.path)) for file in files if _is_a_chain(file.place)}
    found = []
    for key, (first, *others) in groups.items():
        names = listing(file.place.name for file in (first, *others))
        if key in whole and first.place.file_name.endswith(".trees"):
            notes.inform(f"{names} were passed over, as {key[0]}.trees holds their trees", "runs")
        elif not others:
            found.append(first)
        else:
            if len(key) > 2:
                cure = "Name chains like fam_c1 and fam_c2, and other families unlike each other."
                notes.repair(
                    names, "these have the same genes", "they were taken for chains of one run", cure
                )
            notes.inform(f"{names} were pooled, as the chains of the family {key[0]}", "chains")
            found.append(GeneFile(key[0], first.place, others=tuple(file.place for file in others)))
    return found
