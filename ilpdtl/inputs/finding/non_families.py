"""The files beside gene trees that are no family of their own."""

import filecmp
import os
import re
from collections.abc import Sequence

from ...model.errors import listing
from ...read.notes import Notes
from .places import Place
from .run_files import Role, is_alignment_or_log, run_file

_OF_PHYLOBAYES = re.compile(r"(.+)\.(chain|param|run|trace|monitor)")
_OF_BPCOMP = re.compile(r"(.+)\.(bpdiff|bplist|con\.tre)")


def _is_among(place: Place, paths: Sequence[str]) -> bool:
    """Whether it is one of these files, or a copy that has the same name or is called a species tree."""
    is_named_so = "species" in place.file_name.lower()  # Galaxy renames what it is given.
    return any(
        os.path.samefile(place.path, path)
        or (
            (is_named_so or os.path.basename(path) == os.path.basename(place.path))
            and filecmp.cmp(place.path, path, False)
        )
        for path in paths
    )


def other_inputs(places: Sequence[Place], inputs: Sequence[str]) -> list[Place]:
    """Return those that are the species tree or a table of the run."""
    by_size: dict[int, list[str]] = {}
    for path in filter(os.path.isfile, inputs):
        by_size.setdefault(os.path.getsize(path), []).append(path)
    files = (place for place in places if os.path.isfile(place.path))
    return [place for place in files if _is_among(place, by_size.get(os.path.getsize(place.path), ()))]


def without_other_inputs(places: Sequence[Place], inputs: Sequence[str], notes: Notes) -> list[Place]:
    """Leave out the species tree and the tables of the run, unless nothing else would remain."""
    taken = other_inputs(places, inputs)
    if not taken or len(taken) == len(places):
        return list(places)
    names = listing((place.name for place in taken), 3)
    notes.tally(
        "files among the gene trees are other inputs of the run, and so no families", len(taken), names
    )
    return [place for place in places if place not in set(taken)]


def _made_twice(places: Sequence[Place], has_samples: bool) -> set[Place]:
    """Of ALEobserve's file and the run that it was made from, return the files that are of less use."""
    by_path = {place.path.removesuffix(".gz"): place for place in places}
    runs: dict[tuple[str, str], list[tuple[Role, Place]]] = {}
    for place in places:
        if kind := run_file(place.file_name):
            runs.setdefault((os.path.dirname(place.path), kind.run), []).append((kind.role, place))
    spare: set[Place] = set()
    for path, ale in by_path.items():
        if not path.endswith(".ale"):
            continue
        folder, name = os.path.split(path.removesuffix(".ale"))
        kind = run_file(name)
        files = runs.get((folder, kind.run if kind else name), [])
        roles = {role for role, _ in files}
        is_beside_its_trees = not kind and path.removesuffix(".ale") in by_path
        if (Role.SAMPLE if has_samples else Role.TREE) in roles or is_beside_its_trees:
            spare.add(ale)
        else:
            spare.update(place for _, place in files)
        spare.update(by_path[path + end] for end in (".uml_rec", ".uTs", ".ml_rec") if path + end in by_path)
    return spare


def _of_phylobayes(places: Sequence[Place], has_samples: bool) -> set[Place]:
    """A chain's other files start with a tree too. Beside the chains, bpcomp's consensus is no sample."""
    paths = {place.path.removesuffix(".gz") for place in places}
    has_chains = any(path.endswith(".treelist") for path in paths)
    spare = set()
    for place in places if has_chains else ():
        chain, summary = (pattern.fullmatch(place.path) for pattern in (_OF_PHYLOBAYES, _OF_BPCOMP))
        if (chain and f"{chain[1]}.treelist" in paths) or (
            summary and (has_samples or summary[2] != "con.tre")
        ):
            spare.add(place)
    return spare


def side_files(places: Sequence[Place], has_samples: bool) -> set[Place]:
    """Return alignments, logs and what only repeats another file; but nothing, if that is all there is."""
    # A run that has left only its log has failed, which must be told.
    kinds = {place: run_file(place.file_name) for place in places}
    spare = {p for p in places if not (kinds[p] and ".raxml." in p.file_name) and is_alignment_or_log(p)}
    spare |= _made_twice(places, has_samples) | _of_phylobayes(places, has_samples)
    return spare if len(spare) < len(set(places)) else set()
