"""Check that a tree can be the species tree, and give every node a name."""

from collections import Counter

from ..model.errors import listing, quote
from ..model.species import SpeciesTree
from ..read.limits import MOST_NAME_LENGTH, MOST_SPECIES
from ..read.notes import Notes
from ..read.tree import Tree, is_support


def describe_node(tree: Tree, node: int) -> str:
    """An internal node, by the first leaf below each of its children."""
    children, examples = tree.children, []
    for leaf in children[node]:
        while children[leaf]:
            leaf = children[leaf][0]
        examples.append(tree.labels[leaf])
    named = f" {quote(tree.labels[node])}" if tree.labels[node] else ""
    return f"the node{named} that joins {listing(examples)}"


def check_name_lengths(tree: Tree) -> None:
    for node, name in enumerate(tree.labels):
        if len(name) > MOST_NAME_LENGTH:
            raise tree.error(
                node, f"{quote(name, 40)} has more than {MOST_NAME_LENGTH:,} characters. Shorten it."
            )


def _check_shape(tree: Tree, children: list[list[int]], notes: Notes) -> None:
    cure = "Root it on an outgroup, in FigTree or iTOL for example."
    if len(children[0]) > 2 and not tree.rooted:
        raise tree.error(
            0,
            f"the species tree is unrooted: its root, {describe_node(tree, 0)}, has {len(children[0])} "
            f"children. {cure}",
        )
    if tree.rooted is False:
        if not tree.rooting_is_a_default:
            raise tree.error(
                0, f"the species tree is marked as unrooted. {cure} If its root is right, mark it [&R]."
            )
        problem = 'the species tree says rooted="false"'
        notes.repair(
            tree.place(0), problem, "its two-way root was used", 'If the root is right, write "true".'
        )
    for node, below in enumerate(children):
        if len(below) > 2:
            raise tree.error(
                node,
                f"the species tree must be binary, but {describe_node(tree, node)} has {len(below)} "
                "children. "
                "Resolve this polytomy, or remove species until two clades are left there.",
            )


def _names(tree: Tree, inner: list[int], notes: Notes) -> list[str]:
    names = [name.strip() for name in tree.labels]
    labelled = [node for node in inner if names[node]]
    counts = Counter(names)
    # Whole numbers may be ids. They are if all differ and the root, which has no support, has one.
    are_ids = bool(names[0]) and all(
        counts[names[n]] == 1 and names[n].isdigit() for n in labelled if is_support(names[n])
    )
    supports = [] if are_ids else [node for node in labelled if is_support(names[node])]
    repeats = [node for node in labelled if counts[names[node]] > 1 and not is_support(names[node])]
    for nodes, problem in ((supports, "looks like a support value"), (repeats, "is used more than once")):
        if nodes:
            notes.repair(
                tree.place(nodes[0]),
                f"the species tree's internal label {quote(names[nodes[0]])} {problem}",
                "such nodes were given names of their own",
                "Remove the internal labels, or make them unique names.",
            )
        for node in nodes:
            names[node] = ""
    taken = set(names)
    for position, node in enumerate(inner, 1):
        if not names[node]:
            names[node] = f"n{position}"
            while names[node] in taken:
                names[node] += "_"
    return names


def to_species_tree(tree: Tree, notes: Notes) -> SpeciesTree:
    children, leaves = tree.children, tree.leaves
    if len(leaves) > MOST_SPECIES:
        raise tree.error(
            0, f"the tree has {len(leaves):,} species, and the limit is {MOST_SPECIES:,}. Use a subtree."
        )
    check_name_lengths(tree)
    first: dict[str, int] = {}
    for leaf in leaves:
        name = tree.labels[leaf].strip()
        if first.setdefault(name, leaf) != leaf:
            raise tree.error(
                leaf,
                f"the species {quote(name)} appears a second time (first at {tree.place(first[name])}). "
                "Give each species one leaf, and check that the species and gene trees are not swapped.",
            )
    _check_shape(tree, children, notes)
    inner = [node for node, below in enumerate(children) if below]
    return SpeciesTree.from_preorder(_names(tree, inner, notes), children)
