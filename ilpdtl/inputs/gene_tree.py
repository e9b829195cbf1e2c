"""Check that a tree can be a gene tree: a species for each leaf, a rooting, and its weak branches."""

from collections import Counter
from collections.abc import Callable

from ..model.errors import listing, quote
from ..model.genes import GeneTree
from ..model.species import SpeciesTree
from ..read.identical import note_no_length, without_length
from ..read.notes import Notes
from ..read.spelling import fold
from ..read.tree import Tree
from .finding.orthofinder import REARRANGED
from .species_tree import check_name_lengths
from .weak_branches import branch_lengths, inner_nodes, poorly_supported, support_shares

# Each leaf's species, or "" for a gene that is to be dropped.
Assigner = Callable[[Tree, list[int], Notes], list[str]]
_UNKNOWN = "genes of species that the species tree lacks"
DROPPED = f"{_UNKNOWN} were dropped"  # a kind of note


def _is_rooted(tree: Tree, reroot: bool, notes: Notes) -> bool:
    ways = tree.parent.count(0)
    if reroot:
        return False
    if tree.rooted is None and ways > 2:
        problem = f"the root has {ways} children, so the gene tree looks unrooted"
        notes.repair(tree.place(0), problem, "every rooting is tried", "Root it, or say so with --reroot.")
        return False
    if tree.rooted and ways > 2:
        notes.inform(
            f"{tree.place(0)}: the gene tree is marked as rooted, as FigTree marks every tree, but its root "
            f"has {ways} children; that root is kept, unless you add --reroot",
            "marked as rooted",
        )
    if tree.rooted is False:
        notes.inform(f"{tree.place(0)}: the gene tree has no root; every rooting is tried", "unrooted")
    return tree.rooted is not False


def _without(tree: Tree, leaves: set[int], what: str, notes: Notes) -> Tree:
    if len(leaves) == len(tree.leaves):
        raise tree.error(0, f"the tree has only {what}. Leave this family out.")
    names = listing((tree.labels[leaf] for leaf in sorted(leaves)), 3)
    notes.tally(f"{what} were dropped", len(leaves), f"first {names} at {tree.place(min(leaves))}")
    return tree.pruned(leaves)


def _note_polytomies(tree: Tree, genes: GeneTree, notes: Notes) -> None:
    node, most = genes.degrees().most_common(1)[0]
    if most > 2:
        what = f"{tree.describe(node)} has {tree.parent.count(node)} children"
        action = "every resolution is tried" if genes.is_listable else "a good resolution is sought"
        notes.repair(tree.place(node), what, action, "Resolve the polytomy.")


def _unique_names(tree: Tree, leaves: list[int], homes: list[str], notes: Notes) -> list[str]:
    names = [tree.labels[leaf] for leaf in leaves]
    counts = Counter(names)
    if len(counts) == len(names):
        return names
    first: dict[str, int] = {}
    copies: Counter[str] = Counter()
    for index, (leaf, name, home) in enumerate(zip(leaves, names.copy(), homes, strict=True)):
        if counts[name] > 1 and first.setdefault(name, leaf) != leaf and fold(name) != fold(home):
            raise tree.error(
                leaf,
                f"the gene {quote(name)} appears a second time (first at {tree.place(first[name])}). "
                "Give each gene a name of its own.",
            )
        while counts[name] > 1 and names[index] in counts:
            copies[name] += 1
            names[index] = f"{name}_{copies[name]}"
    name, leaf = next(iter(first.items()))
    problem = f"the species name {quote(name)} stands for several genes"
    notes.repair(tree.place(leaf), problem, "the copies were numbered", "Give each gene a name of its own.")
    return names


def to_gene_tree(
    tree: Tree,
    species: SpeciesTree,
    assign: Assigner,
    notes: Notes,
    reroot: bool = False,
    collapse_below: float | None = None,
) -> GeneTree:
    check_name_lengths(tree)
    rooted = _is_rooted(tree, reroot, notes)
    if lost := {node for node, label in enumerate(tree.labels) if label.endswith("*LOST")}:
        lost.intersection_update(tree.leaves)
        tree = _without(tree, lost, "leaves that stand for losses", notes) if lost else tree
    leaves = tree.leaves
    homes = assign(tree, leaves, notes)
    if not all(homes):
        unknown = {leaf for leaf, home in zip(leaves, homes, strict=True) if not home}
        tree = _without(tree, unknown, _UNKNOWN, notes)
        leaves, homes = tree.leaves, list(filter(None, homes))
    names, numbers = [""] * len(tree.parent), [-1] * len(tree.parent)
    for leaf, name, home in zip(leaves, _unique_names(tree, leaves, homes, notes), homes, strict=True):
        names[leaf], numbers[leaf] = name, species.index[home]
    weak = {} if collapse_below is None else poorly_supported(tree, collapse_below, rooted, notes)
    arbitrary = without_length(tree) & inner_nodes(tree)
    note_no_length(tree, arbitrary, notes)
    rearranged = {node for node, tags in tree.tags.items() if REARRANGED in tags} & inner_nodes(tree)
    weak |= dict.fromkeys(arbitrary | rearranged, 0.0)
    genes = GeneTree(tree.parent, names, numbers, rooted, weak, branch_lengths(tree), support_shares(tree))
    if collapse_below is None:
        _note_polytomies(tree, genes, notes)
    return genes


def homes_of(
    tree: Tree, leaves: list[int], species: SpeciesTree, assign: Assigner, notes: Notes
) -> list[int]:
    """Return the species of each leaf of a sample's first tree, or -1 for a gene that is to be dropped."""
    check_name_lengths(tree)
    homes = assign(tree, leaves, notes)
    if unknown := {leaf for leaf, home in zip(leaves, homes, strict=True) if not home}:
        _without(tree, unknown, _UNKNOWN, notes)
    return [species.index[home] if home else -1 for home in homes]
