"""What -s can be: a species tree, or a whole study as OrthoFinder, RANGER-DTL or Jane keeps it."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from ...model.errors import InputError, UsageError, listing, plural, quote
from ...read.any_format import read_one_tree, read_trees
from ...read.jane import Pair, is_jane, read_jane
from ...read.notes import Notes
from ...read.tables.cells import Row
from ...read.tables.table import Line
from ...read.text import Source
from ...read.tree import Tree
from .places import GeneFile, Place

_SPECIES_TREES = ("SpeciesTree_rooted_node_labels.txt", "SpeciesTree_rooted.txt")
_GENE_TREES = ("Resolved_Gene_Trees", "Gene_Trees")
GROUP_TABLES = ("Orthogroups.tsv", "Orthogroups_UnassignedGenes.tsv")


@dataclass(frozen=True)
class SpeciesFile:
    """What the species file holds. `links` are rows of a gene and its species."""

    species: Tree
    genes: Sequence[Tree | InputError] = ()
    links: list[Row] = field(default_factory=list)
    older_than: list[Line] = field(default_factory=list)


def orthofinder_results(folder: Place) -> Place | None:
    """The folder itself, or the one run below it."""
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


def orthofinder_species(results: Place) -> Place:
    places = [results.child("Species_Tree").child(name) for name in _SPECIES_TREES]
    return next((place for place in places if os.path.exists(place.path)), places[0])


def orthofinder_groups(results: Place) -> list[Place]:
    """The tables of all families, with or without a tree."""
    places = (results.child("Orthogroups").child(name) for name in GROUP_TABLES)
    return [place for place in places if os.path.isfile(place.path)]


def orthofinder_genes(results: Place, needs_supports: bool, notes: Notes) -> list[GeneFile]:
    """The resolved trees, which every version writes, have no supports."""
    for folder in map(results.child, _GENE_TREES[:: -1 if needs_supports else 1]):
        if folder.is_folder and folder.entries():
            notes.inform(f"the gene trees of OrthoFinder were taken from {folder.name}")
            return [GeneFile(place.stem.removesuffix("_tree"), place) for place in folder.files()]
    raise InputError(
        f"{results.name}: this OrthoFinder run has neither {' nor '.join(_GENE_TREES)}. "
        "Give gene trees with -g."
    )


def _zones(tree: Tree) -> dict[int, tuple[int, int]]:
    """The first and last time zone of each internal node that has any. Zone 1 is the oldest."""
    inner, zones = set(tree.parent), {}
    for node, tags in tree.tags.items():
        if node in inner and "zone" in tags:
            if not (numbers := [int(number) for number in re.findall("[0-9]{1,9}", tags["zone"])]):
                raise tree.error(node, f"{quote(tags['zone'])} is no time zone. Write it like 2, or 2,3.")
            zones[node] = min(numbers), max(numbers)
    return zones


def _zone_constraints(pair: Pair, notes: Notes) -> list[Line]:
    host, zones = pair.host, _zones(pair.host)
    first, last = (
        min((a for a, _ in zones.values()), default=1),
        max((b for _, b in zones.values()), default=1),
    )
    for node, (start, end) in _zones(pair.parasite).items():
        if start > first or end < last:
            raise pair.parasite.error(
                node,
                f"{pair.parasite.describe(node)} has a time zone, but only those of hosts can be kept. "
                "Remove the parasites' zones (the section PARASITERANKS, or their rows of CoRe-PA's RANKS).",
            )
    children, leftmost = host.children, list(host.labels)
    for node in reversed(range(len(children))):
        leftmost[node] = leftmost[children[node][0]] if children[node] else leftmost[node]
    # A polytomy has no two species that name it whatever its resolution, so it needs a label.
    names = {
        x: "+".join(leftmost[child] for child in children[x]) if len(children[x]) == 2 else host.labels[x]
        for x in zones
    }
    rows = [
        Line(host.place(a), [names[a], names[b]]) for a in zones for b in zones if zones[a][1] < zones[b][0]
    ]
    if rows:
        notes.inform(f"{host.source.name}: the hosts' time zones became {plural(len(rows), 'constraint')}")
    return rows


def read_species_file(source: Source, has_genes: bool, notes: Notes) -> SpeciesFile:
    """Read the file of -s. `has_genes` says that the gene trees come from elsewhere."""
    if is_jane(source):
        pair = read_jane(source, notes)
        parasites = [] if has_genes else [pair.parasite]
        return SpeciesFile(pair.host, parasites, pair.links, _zone_constraints(pair, notes))
    if has_genes:
        return SpeciesFile(read_one_tree(source, notes))
    species, *genes = read_trees(source, notes)
    if isinstance(species, InputError):
        raise species
    if not genes:
        raise UsageError(
            f"{source.name} holds only the species tree. Give the gene trees with -g or --gene-list."
        )
    notes.inform(f"{source.name}: the first tree was taken for the species tree, as RANGER-DTL has it")
    return SpeciesFile(species, genes)
