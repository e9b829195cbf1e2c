"""Ages from the species tree's branch lengths, with an allowance for rounding."""

from collections.abc import Callable
from fractions import Fraction

from ..model.species import SpeciesTree, species_order
from ..read.notes import Notes
from ..read.tree import Tree
from .species_tree import ADDED

# Root-to-leaf distances may differ by this share of the longest.
TOLERANCE = Fraction(1, 1000)
# Differences below this share are the noise of floating point, and need no note.
_NOISE = Fraction(1, 10**9)
# A parent must be older than its child. Where lengths make them tie, it is older by this share of the
# root's age.
_HAIR = Fraction(1, 10**9)

Namer = Callable[[int], str]


def _given_lengths(
    tree: Tree, species: SpeciesTree, original: list[int], name: Namer, notes: Notes
) -> dict[int, Fraction]:
    lengths = {}
    for node in range(1, len(original)):
        if text := tree.lengths[original[node]]:
            problem = f"the branch above {name(node)} has the length {text}"
            cure = "Give it a positive length or none, or leave out --dated."
            if float(text) and not 1e-100 < float(text) < 1e100:
                raise tree.error(original[node], f"{problem}, which cannot be a time. {cure}")
            if not float(text) and not tree.tags.get(original[node], {}).get(ADDED):
                action = "its two ends were taken to tie, with the parent first"
                notes.repair(tree.place(original[node]), problem, action, cure)
            lengths[node] = Fraction(text) if float(text) else Fraction(0)
    if not any(lengths.values()) and species.internal:
        raise tree.error(0, "the species tree has no branch lengths. Add them, or leave out --dated.")
    return lengths


def ages_from_lengths(
    tree: Tree, species: SpeciesTree, name: Namer, notes: Notes
) -> tuple[dict[int, Fraction], dict[int, Fraction]]:
    """The ages that the lengths fix, and the lengths of the branches that no known path ties to a leaf."""
    original = species_order(tree.children)
    lengths = _given_lengths(tree, species, original, name, notes)
    top, depth = list(range(len(original))), [Fraction(0)] * len(original)
    for node, length in lengths.items():
        top[node], depth[node] = top[species.parent[node]], depth[species.parent[node]] + length
    groups: dict[int, list[int]] = {}
    for leaf in species.leaves:
        groups.setdefault(top[leaf], []).append(leaf)
    height, spread = {}, Fraction(0)
    for group, leaves in groups.items():
        near, far = min(leaves, key=depth.__getitem__), max(leaves, key=depth.__getitem__)
        height[group], spread = (depth[near] + depth[far]) / 2, max(spread, depth[far] - depth[near])
        if depth[far] - depth[near] > _NOISE * depth[far]:
            place = tree.place(original[far])
            distances = (
                f"{name(far)} is {float(depth[far]):.10g} from {name(group)} "
                f"and {name(near)} is {float(depth[near]):.10g}"
            )
            cure = "Give a tree whose lengths are times, or leave out --dated."
            if depth[far] - depth[near] > TOLERANCE * depth[far]:
                raise tree.error(original[far], f"the species tree is not ultrametric: {distances}. {cure}")
            notes.repair(place, distances, "the difference was taken for rounding", cure)
    # A node's age is the middle of its distances to the leaves below it, where lengths give any.
    reach = {leaf: (depth[leaf], depth[leaf]) for leaf in species.leaves}
    for node in reversed(range(species.internal)):
        below = [reach[child] for child in species.children(node) if child in lengths and child in reach]
        if below:
            reach[node] = min(near for near, _ in below), max(far for _, far in below)
    ages = {
        node: (sum(reach[node], Fraction(0)) / 2 if node in reach else height[top[node]]) - depth[node]
        for node in range(species.internal)
        if top[node] in height
    }
    ages, hair = (
        _with_ties(ages, spread, species),
        _HAIR * max([*ages.values(), *lengths.values()], default=0),
    )
    for node in reversed(ages):
        younger = [ages.get(child, Fraction(0)) for child in species.children(node) if child in lengths]
        if younger and ages[node] <= max(younger):
            ages[node] = max(younger) + hair
    return ages, {node: length or hair for node, length in lengths.items() if top[node] not in height}


def _with_ties(ages: dict[int, Fraction], spread: Fraction, species: SpeciesTree) -> dict[int, Fraction]:
    """Nodes that differ by no more than the tree's own rounding are of one age, unless related."""
    tied: list[int] = []
    for node in sorted(ages, key=ages.__getitem__, reverse=True):
        if tied and ages[tied[0]] - ages[node] <= spread and species.parent[node] not in tied:
            ages[node] = ages[tied[0]]
            tied.append(node)
        else:
            tied = [node]
    return ages
