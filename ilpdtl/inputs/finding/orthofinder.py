"""OrthoFinder's results: where its files lie, and what it has done to its resolved gene trees."""

import os
import re
from dataclasses import replace
from math import isclose

from ...model.errors import InputError, listing
from ...read.notes import Notes
from ...read.text import head_of
from ...read.tree import Tree
from .places import GeneFile, Place

PLAIN, RESOLVED = "Gene_Trees", "Resolved_Gene_Trees"
GROUPS, UNASSIGNED = "Orthogroups.tsv", "Orthogroups_UnassignedGenes.tsv"
_SPECIES_TREES = ("SpeciesTree_rooted_node_labels.txt", "SpeciesTree_rooted.txt")
# The tag of a node whose branch OrthoFinder may have made up.
REARRANGED = "rearranged"


def results_in(folder: Place) -> Place | None:
    """Return the folder itself, or the one run below it."""
    level = [folder]
    for _ in range(4):
        if found := [place for place in level if place.child("Species_Tree").is_folder]:
            if found[1:]:
                names = listing(place.name for place in found)
                raise InputError(
                    f"{folder.name}: it holds several OrthoFinder runs: {names}. Give one of them."
                )
            return found[0]
        level = [entry for place in level for entry in place.entries() if entry.is_folder]
        level = (
            level if len(level) == 1 else [e for e in level if re.match("OrthoFinder|Results", e.file_name)]
        )
    return None


def species_tree(results: Place) -> Place:
    places = [results.child("Species_Tree").child(name) for name in _SPECIES_TREES]
    return next((place for place in places if os.path.exists(place.path)), places[0])


def gene_trees(results: Place, folders: tuple[str, ...], notes: Notes) -> list[GeneFile]:
    """Return the trees of the first of these folders that has any."""
    for name in folders:
        if (folder := results.child(name)).has_entries:
            notes.inform(f"the gene trees of OrthoFinder were taken from {folder.name}")
            stems = ((place.stem.removesuffix("_tree"), place) for place in folder.files())
            return [GeneFile(stem, place, is_resolved=name == RESOLVED) for stem, place in stems]
    raise InputError(
        f"{results.name}: this OrthoFinder run has neither {PLAIN} nor {RESOLVED}. Give gene trees with -g."
    )


def _may_have_pruned(results: Place) -> bool:
    """Version 3.1 prunes misplaced genes from the trees, lists them as unassigned, and deletes Gene_Trees."""
    is_older = re.search(r"OrthoFinder version [12]\.", head_of(results.child("Log.txt").path, 4096))
    return not (is_older or results.child(PLAIN).has_entries)


def group_tables(results: Place) -> list[Place]:
    """Return the tables of all families, with or without a tree."""
    places = (results.child("Orthogroups").child(name) for name in (GROUPS, UNASSIGNED))
    return [place for place in places if os.path.isfile(place.path)]


def lists_of_pruned_genes(results: Place) -> list[Place] | None:
    """Return a file for each genome that has lost genes from the trees, or None if that cannot be known."""
    if not _may_have_pruned(results):
        return []
    folder = results.child("Phylogenetically_Misplaced_Genes")
    return folder.entries() if folder.is_folder else None


def looks_resolved(tree: Tree, family: str) -> bool:
    """Whether a tree has the name of an orthogroup, and nodes that are numbered n0, n1 and so on."""
    labels = [tree.labels[node] for node in set(tree.parent[1:])] if re.match("OG[0-9]{7}", family) else []
    is_numbered = all(re.fullmatch("n[0-9]+", label) for label in labels)
    return bool(labels) and is_numbered and len(set(labels)) == len(labels)


def distrusted(tree: Tree, notes: Notes) -> Tree:
    """Return a resolved tree without its root, and with a tag on the branches around each regraft.

    OrthoFinder moves a clade to spare a duplication, as if there were no transfers. It grafts it a tenth of
    the way down a branch, so the new node has a child with nine times its length.
    """
    lengths = [float(text or 0) for text in tree.lengths]
    grafts = {
        parent
        for node, parent in enumerate(tree.parent)
        if parent > 0 and lengths[parent] > 0 and isclose(lengths[node], 9 * lengths[parent], rel_tol=2e-5)
    }
    around = grafts | {tree.parent[node] for node in grafts} - {0}
    notes.tally(
        "OrthoFinder roots and rearranges its resolved trees as if there were no transfers, so every rooting "
        "is tried, and every resolution of the branches around its regrafts",
        len(around),
        f"first in {tree.source.name}",
    )
    tags = tree.tags | {node: tree.tags.get(node, {}) | {REARRANGED: "yes"} for node in around}
    return replace(tree, tags=tags, rooted=bool(tree.rooted))
