"""The gene trees among the files that a tree-building program leaves."""

import os
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import ClassVar

from ...model.errors import InputError, listing
from ...read.ale import is_ale
from ...read.notes import Notes
from ...read.text import head_of
from . import orthofinder
from .chains import pooled
from .gene_list import FAMILIES
from .non_families import other_inputs, side_files, without_other_inputs
from .places import GeneFile, Place
from .run_files import Role, RunFile, may_be_a_tree, run_file

KindOf = Callable[[str], RunFile | None]
_DEEPEST = 4
_UNKNOWN_RANK = 1000


def _note_passed_over(places: Sequence[Place], notes: Notes) -> None:
    if places:
        names = listing((place.name for place in places), 3)
        notes.tally(
            "logs and other files beside the gene trees were passed over", len(places), f"first {names}"
        )


def _pick_trees(places: Sequence[Place], kind_of: KindOf, notes: Notes) -> list[GeneFile]:
    """Return one tree of each run.

    Without a program's results among them, every file is taken for a tree.
    """
    kinds = {place: kind_of(place.file_name) for place in places}
    runs: dict[tuple[str, str], list[tuple[RunFile, Place]]] = {}
    for place, kind in kinds.items():
        if kind:
            runs.setdefault((os.path.dirname(place.path), kind.run), []).append((kind, place))
    chosen: dict[Place, str] = {}
    taken = set()
    for key, files in runs.items():
        kind, best = min(files)
        if kind.role == Role.TREE:
            # One file alone names its family as any file does.
            chosen[best] = kind.run if files[1:] else best.stem
        elif kind.role == Role.SAMPLE:
            chosen |= {place: place.stem for other, place in files if other == kind}
        if kind.role != Role.OTHER:
            taken.add(key)
    if not chosen:
        return [GeneFile(place.stem, place) for place in places]
    found, passed = [], []
    for place, kind in kinds.items():
        run = os.path.dirname(place.path), kind.run if kind else ""
        if place in chosen:
            found.append(GeneFile(chosen[place], place))
        elif run in taken:
            passed.append(place)
        elif kind and re.search(r"\.(ckp|raxml\.log|mcmc)$|^RAxML_info", place.file_name):
            taken.add(run)
            error = f"{place.name}: this run has left no final tree. Let it finish, or move its files away."
            found.append(GeneFile(kind.run, place, error=error))
        elif not runs.get(run, [])[1:] and (may_be_a_tree(place) or not os.path.isfile(place.path)):
            found.append(GeneFile(place.stem, place))
        else:
            passed.append(place)
    _note_passed_over(passed, notes)
    return found


def _pick_samples(places: Sequence[Place], kind_of: KindOf, notes: Notes) -> list[GeneFile]:
    """Return each run's sample, with MrBayes's runs of one analysis together."""
    runs: dict[tuple[str, str], list[tuple[RunFile, Place]]] = {}
    for place in places:
        kind = kind_of(place.file_name) or RunFile(Role.OTHER, _UNKNOWN_RANK, place.file_name)
        if place.file_name.endswith(".trees"):  # BEAST and RevBayes
            kind = RunFile(Role.SAMPLE, 0, place.stem)
        runs.setdefault((os.path.dirname(place.path), kind.run), []).append((kind, place))
    has_results = any(kind.role != Role.OTHER for files in runs.values() for kind, _ in files)
    found, paths = [], {place.path for place in places}
    for (_, run), files in runs.items():
        (kind, place), samples = min(files), sorted(file for file in files if file[0].role == Role.SAMPLE)
        if chosen := [place for kind, place in samples if kind == samples[0][0]]:
            found.append(GeneFile(run, chosen[0], others=tuple(chosen[1:])))
        elif kind.role == Role.TREE:
            error = (
                f"{place.name}: this run has left no sample of trees. Have IQ-TREE write one with -wbt or "
                "RAxML-NG with --all, or leave out --samples."
            )
            found.append(GeneFile(run, place, error=error))
        elif is_ale(head_of(place.path, 100)):
            beside_its_trees = place.path.endswith(".ale") and place.path[:-4] in paths
            found += [] if beside_its_trees else [GeneFile(place.stem, place)]
        elif not has_results or may_be_a_tree(place):
            found.append(GeneFile(place.stem, place))
    taken = {place for file in found for place in file.places}
    _note_passed_over([place for place in places if place not in taken], notes)
    return found


@dataclass(frozen=True)
class Finder:
    """Finds the families among files. `inputs` are the paths of the run's species tree and tables.

    A resumed run must find those that it began with, so `results` has a subclass for each earlier format.
    """

    has_samples: bool
    notes: Notes
    inputs: Sequence[str] = ()

    knows_layouts: ClassVar[bool] = True  # of OrthoFinder's and GeneRax's folders
    doubts_orthofinder: ClassVar[bool] = True
    keeps_repeats: ClassVar[bool] = False  # of MrBayes's consensus

    def kind_of(self, file_name: str) -> RunFile | None:
        return run_file(file_name)

    def of_each_run(self, places: Sequence[Place]) -> list[GeneFile]:
        return (_pick_samples if self.has_samples else _pick_trees)(places, self.kind_of, self.notes)

    def among(self, places: Sequence[Place]) -> list[GeneFile]:
        places = without_other_inputs(places, self.inputs, self.notes)
        spare = side_files(places, self.has_samples)
        _note_passed_over([place for place in places if place in spare], self.notes)
        found = self.of_each_run([place for place in places if place not in spare])
        # A file that stood beside others of its run is named after the run.
        runs = {kind.run for place in spare if (kind := self.kind_of(place.file_name))}
        for number, file in enumerate(found):
            if (kind := self.kind_of(file.place.file_name)) and kind.role == Role.TREE and kind.run in runs:
                found[number] = file._replace(stem=kind.run)
        return pooled(found, self.notes) if self.has_samples else found

    def has_a_gene_tree(self, places: Sequence[Place]) -> bool:
        """Whether these files end the search of a folder that has subfolders. A species tree does not."""
        others = set(other_inputs(places, self.inputs))
        return any(
            place not in others and "species" not in place.file_name.lower() and may_be_a_tree(place)
            for place in places
        )

    def in_folder(self, folder: Place) -> list[GeneFile]:
        """Return a folder's gene files. Subfolders are searched only if the folder itself has no tree."""
        if found := _in_folder(folder, self, 0):
            return found
        raise InputError(f"{folder.name}: the folder holds no file. Give the folder that has the gene trees.")

    def of_orthofinder(self, results: Place, needs_supports: bool) -> list[GeneFile]:
        return orthofinder.gene_trees(results, (orthofinder.PLAIN, orthofinder.RESOLVED), self.notes)


def families_file_in(folder: Place) -> Place | None:
    """GeneRax's list, if the folder has one under a likely name."""
    entries = (e for e in folder.inside_its_wrappers().entries() if re.search("(?i)famil", e.file_name))
    lists = (e for e in entries if e.file_name.endswith(".txt") and FAMILIES.match(head_of(e.path, 4096)))
    return next(lists, None)


def note_subfolders(folders: Sequence[Place], notes: Notes) -> None:
    """Note the folders that were not searched, other than results folders and empty ones."""
    if folders := [f for f in folders if not os.path.exists(f.child("run.json").path) and f.has_entries]:
        names = listing((folder.name for folder in folders), 3)
        notes.tally("subfolders were not searched", len(folders), f"first {names}; name them too, if need be")


def _in_folder(folder: Place, finder: Finder, depth: int) -> list[GeneFile]:
    for results in filter(attrgetter("is_folder"), (folder, folder.child("results"))):  # As GeneRax has it.
        families = results.entries()
        if all(entry.is_folder for entry in families):
            trees = [GeneFile(entry.file_name, entry.child("geneTree.newick")) for entry in families]
            if any(os.path.exists(tree.place.path) for tree in trees):
                return trees
    entries = folder.entries()
    files, folders = ([entry for entry in entries if entry.is_folder == wanted] for wanted in (False, True))
    if depth == _DEEPEST or (files and (not folders or finder.has_a_gene_tree(files))):
        note_subfolders(folders, finder.notes)
        return finder.among(files)
    below = [(inner, file) for inner in folders for file in _in_folder(inner, finder, depth + 1)]
    if not below:
        return finder.among(files)
    _note_passed_over(files, finder.notes)
    # Where each family has a folder and all files have one name, the folders name the families.
    stems, owners = Counter(file.stem for _, file in below), Counter(inner for inner, _ in below)
    return [
        file._replace(stem=inner.file_name) if stems[file.stem] > 1 and owners[inner] == 1 else file
        for inner, file in below
    ]
