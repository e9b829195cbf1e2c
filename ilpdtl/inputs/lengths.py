"""Ages from the species tree's branch lengths, with an allowance for rounding."""

from fractions import Fraction

from ..model.errors import quote
from ..model.species import SpeciesTree, species_order
from ..read.notes import Notes
from ..read.tree import Tree

# Root-to-leaf distances may differ by this share of the longest.
TOLERANCE = Fraction(1, 1000)
# Differences below this share are the noise of floating point, and need no note.
_NOISE = Fraction(1, 10**9)


def _given_lengths(tree: Tree, species: SpeciesTree, original: list[int]) -> dict[int, Fraction]:
    lengths = {}
    for node in range(1, len(original)):
        if text := tree.lengths[original[node]]:
            if not 1e-100 < float(text) < 1e100:
                raise tree.error(
                    original[node],
                    f"the branch above {quote(species.names[node])} has the length {text}, but time must "
                    "pass "
                    "along it. Give it a positive length or none, or leave out --dated.",
                )
            lengths[node] = Fraction(text)
    if not lengths and species.internal:
        raise tree.error(0, "the species tree has no branch lengths. Add them, or leave out --dated.")
    return lengths


def ages_from_lengths(
    tree: Tree, species: SpeciesTree, notes: Notes
) -> tuple[dict[int, Fraction], dict[int, Fraction]]:
    """The ages that the lengths fix, and the lengths of the branches that no known path ties to a leaf."""
    original = species_order(tree.children)
    lengths = _given_lengths(tree, species, original)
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
                f"{quote(species.names[far])} is {float(depth[far]):.10g} from {quote(species.names[group])} "
                f"and {quote(species.names[near])} is {float(depth[near]):.10g}"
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
    loose = {node: length for node, length in lengths.items() if top[node] not in height}
    return _with_ties(ages, spread, species), loose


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
