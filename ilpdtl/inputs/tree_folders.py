"""The gene trees among the files that a tree-building program leaves, which are told by their names."""

import os
import re
from collections import Counter
from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import NamedTuple

from ..model.errors import InputError, listing
from ..read.ale import is_ale
from ..read.notes import Notes
from ..read.text import head_of
from .gene_list import FAMILIES
from .places import GeneFile, Place

# In each pattern, * is the name of the run. Of a run's trees, the first in this order is taken.
_BEST = (
    *(r"*\.treefile", r"*\.contree"),  # IQ-TREE
    *(r"*\.raxml\.support(?:FBP)?", r"*\.raxml\.supportTBE", r"*\.raxml\.bestTree"),
    *(r"RAxML_bipartitions\.*", r"RAxML_bestTree\.*"),
    r"*\.con\.tre",  # MrBayes
)
_SAMPLES = (r"*\.(?:ufboot|boottrees|raxml\.bootstraps)", r"RAxML_bootstrap\.*", r"*\.run[0-9]+\.t", r"*\.t")
_OTHERS = (
    r"*\.raxml\..*",
    r"RAxML_[A-Za-z_]+\.*(?:\.RUN\.[0-9]+)?",
    r"*\.(?:iqtree|bionj|parstree|suptree|mldist|splits\.nex|ckp~?|model|trprobs|mcmc|(?:run[0-9]+\.)?p|log)",
)
_PATTERNS = [
    re.compile(re.sub(r"(?<!\.)\*|(?<=\\\.)\*", "(.+?)", pattern))
    for pattern in (*_BEST, *_SAMPLES, *_OTHERS)
]
_DEEPEST = 4
Picker = Callable[[Sequence[Place], Notes], list[GeneFile]]


class _Kind(NamedTuple):
    rank: int
    run: str


def _kind(place: Place) -> _Kind | None:
    matches = ((rank, pattern.fullmatch(place.file_name)) for rank, pattern in enumerate(_PATTERNS))
    return next((_Kind(rank, match[1]) for rank, match in matches if match), None)


def _may_be_a_tree(place: Place) -> bool:
    head = head_of(place.path, 1 << 20)
    if re.match(r"(?i)\s*#nexus", head):
        return bool(re.search(r"(?i)\bbegin\s+trees", head))
    if re.match(r"\s*<", head):
        return "phyloxml" in head[:2000]
    is_named_so = re.search(r"(?i)\.(nwk|newick|tre|tree|nhx)$", place.file_name)
    return bool(is_named_so or re.match(r"(?:\s*+#[^\n]*+)*+\s*+(\[&\w\]\s*)?\(", head))


def _note_passed_over(places: Sequence[Place], notes: Notes) -> None:
    if places:
        names = listing((place.name for place in places), 3)
        notes.tally(
            "logs and other files beside the gene trees were passed over", len(places), f"first {names}"
        )


def pick_trees(places: Sequence[Place], notes: Notes) -> list[GeneFile]:
    """Without a program's results among them, every file is taken for a tree."""
    kinds = {place: _kind(place) for place in places}
    runs: dict[tuple[str, str], list[tuple[int, Place]]] = {}
    for place, kind in kinds.items():
        if kind:
            runs.setdefault((os.path.dirname(place.path), kind.run), []).append((kind.rank, place))
    chosen: dict[Place, str] = {}
    for (_, run), files in runs.items():
        rank, best = min(files)
        if rank < len(_BEST):
            # One file alone names its family as any file does.
            chosen[best] = run if files[1:] else best.stem
        elif rank < len(_BEST) + len(_SAMPLES):
            chosen |= {place: place.stem for other, place in files if other == rank}
    if not chosen:
        return [GeneFile(place.stem, place) for place in places]
    taken = {(os.path.dirname(place.path), kinds[place].run) for place in chosen}  # type: ignore[union-attr]
    found, passed = [], []
    for place, kind in kinds.items():
        if place in chosen:
            found.append(GeneFile(chosen[place], place))
        elif kind and (os.path.dirname(place.path), kind.run) in taken:
            passed.append(place)
        elif kind and re.search(r"\.(ckp|raxml\.log|mcmc)$|^RAxML_info", place.file_name):
            taken.add((os.path.dirname(place.path), kind.run))
            error = f"{place.name}: this run has left no final tree. Let it finish, or move its files away."
            found.append(GeneFile(kind.run, place, error=error))
        elif (not kind or not runs[os.path.dirname(place.path), kind.run][1:]) and (
            _may_be_a_tree(place) if os.path.isfile(place.path) else True
        ):
            found.append(GeneFile(place.stem, place))
        else:
            passed.append(place)
    _note_passed_over(passed, notes)
    return found


def pick_samples(places: Sequence[Place], notes: Notes) -> list[GeneFile]:
    """Each run's sample, with MrBayes's runs of one analysis together."""
    runs: dict[tuple[str, str], list[tuple[int, Place]]] = {}
    for place in places:
        kind = _kind(place) or _Kind(len(_PATTERNS), place.file_name)
        if place.file_name.endswith(".trees"):  # BEAST
            kind = _Kind(len(_BEST), place.stem)
        runs.setdefault((os.path.dirname(place.path), kind.run), []).append((kind.rank - len(_BEST), place))
    samples = {
        run: sorted(file for file in files if 0 <= file[0] < len(_SAMPLES)) for run, files in runs.items()
    }
    has_results = any(samples.values()) or any(rank < 0 for files in runs.values() for rank, _ in files)
    found, paths = [], {place.path for place in places}
    for run, files in runs.items():
        (rank, place), chosen = min(files), [p for rank, p in samples[run] if rank == samples[run][0][0]]
        if chosen:
            found.append(GeneFile(run[1], chosen[0], others=tuple(chosen[1:])))
        elif rank < 0:
            error = (
                f"{place.name}: this run has left no sample of trees. Have IQ-TREE write one with -wbt or "
                "RAxML-NG with --all, or leave out --samples."
            )
            found.append(GeneFile(run[1], place, error=error))
        elif is_ale(head_of(place.path, 100)):
            beside_its_trees = place.path.endswith(".ale") and place.path[:-4] in paths
            found += [] if beside_its_trees else [GeneFile(place.stem, place)]
        elif not has_results or _may_be_a_tree(place):
            found.append(GeneFile(place.stem, place))
    taken = {place for file in found for place in file.places}
    _note_passed_over([place for place in places if place not in taken], notes)
    return found


def families_file_in(folder: Place) -> Place | None:
    """GeneRax's list, if the folder has one under a likely name."""
    entries = (e for e in folder.inside_its_wrappers().entries() if re.search("(?i)famil", e.file_name))
    lists = (e for e in entries if e.file_name.endswith(".txt") and FAMILIES.match(head_of(e.path, 4096)))
    return next(lists, None)


def _in_folder(folder: Place, notes: Notes, pick: Picker, depth: int) -> list[GeneFile]:
    for results in filter(attrgetter("is_folder"), (folder, folder.child("results"))):  # As GeneRax has it.
        families = results.entries()
        if all(entry.is_folder for entry in families):
            trees = [GeneFile(entry.file_name, entry.child("geneTree.newick")) for entry in families]
            if any(os.path.exists(tree.place.path) for tree in trees):
                return trees
    entries = folder.entries()
    files, folders = ([entry for entry in entries if entry.is_folder == wanted] for wanted in (False, True))
    if files and (not folders or any(map(_may_be_a_tree, files))):
        return pick(files, notes)
    below = [
        (inner, file)
        for inner in folders * (depth < _DEEPEST)
        for file in _in_folder(inner, notes, pick, depth + 1)
    ]
    if not below:
        return pick(files, notes)
    _note_passed_over(files, notes)
    # Where each family has a folder and all files have one name, the folders name the families.
    stems, owners = Counter(file.stem for _, file in below), Counter(inner for inner, _ in below)
    return [
        file._replace(stem=inner.file_name) if stems[file.stem] > 1 and owners[inner] == 1 else file
        for inner, file in below
    ]


def trees_in(folder: Place, notes: Notes, pick: Picker) -> list[GeneFile]:
    """Subfolders are searched only if the folder itself has no tree."""
    if found := _in_folder(folder, notes, pick, 0):
        return found
    raise InputError(f"{folder.name}: the folder holds no file. Give the folder that has the gene trees.")
