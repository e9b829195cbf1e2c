"""Check that a tree can be the species tree, and give every node a name."""

import re
from collections import Counter
from collections.abc import Mapping

from ..model.errors import InputError, plural, quote
from ..model.species import Joins, SpeciesTree
from ..read.limits import MOST_NAME_LENGTH, MOST_SPECIES
from ..read.notes import Notes
from ..read.tree import Tree, is_support, without_support

# The tag of a node that resolves a polytomy.
ADDED = "added"
_MOST_LISTED = 200


def check_name_lengths(tree: Tree) -> None:
    for node, name in enumerate(tree.labels):
        if len(name) > MOST_NAME_LENGTH:
            raise tree.error(
                node, f"{quote(name, 40)} has more than {MOST_NAME_LENGTH:,} characters. Shorten it."
            )


def polytomies(tree: Tree) -> list[int]:
    return [node for node, below in enumerate(tree.children) if len(below) > 2]


def check_binary(tree: Tree) -> None:
    if found := polytomies(tree):
        children = tree.children
        lines = [
            f"{tree.place(x)}: {tree.describe(x)} has {len(children[x])} children"
            for x in found[:_MOST_LISTED]
        ]
        lines += [f"and {len(found) - _MOST_LISTED:,} more"] * (len(found) > _MOST_LISTED)
        at_the_root = " If the tree is not rooted, root it with --outgroup or `ilpdtl root`." * (
            found[0] == 0
        )
        raise InputError(
            f"{tree.source.name}: the species tree must be binary, but has "
            f"{plural(len(found), 'polytomy', 'polytomies')}:\n  " + "\n  ".join(lines) + "\n"
            f"Add --resolve-species to take the resolution that the gene trees favour.{at_the_root}"
        )


def with_joins(tree: Tree, joins: Mapping[int, Joins]) -> Tree:
    """Return the tree with each polytomy resolved by its joins.

    The new branches have the length 0, if the tree has lengths.
    """
    children, origin = tree.children, list(range(len(tree.parent)))
    for node, pairs in joins.items():
        parts = children[node].copy()
        for a, b in pairs:
            parts.append(len(children))
            children.append([parts[a], parts[b]])
            origin.append(node)
        children[node] = children[parts[-1]]
    result, stack = tree.emptied(), [(0, -1)]
    while stack:
        node, parent = stack.pop()
        if node < len(tree.parent):
            index = result.add(parent, tree.offsets[node], tree.labels[node], tree.lengths[node])
        else:
            index = result.add(parent, tree.offsets[origin[node]], "", "0" if any(tree.lengths) else "")
            result.tags[index] = {ADDED: "yes"}
        stack += [(child, index) for child in reversed(children[node])]
    return result


def is_annotation(label: str) -> bool:
    """Whether a label is like ASTRAL's [q1=0.6;pp1=1.0], which it writes in quotes."""
    return bool(re.fullmatch(r"\[.*=.*\]|\w+=[^;]*(;\w+=[^;]*)+;?", label))


def _names(tree: Tree, inner: list[int], notes: Notes) -> list[str]:
    names = [name.strip() for name in tree.labels]
    for node in inner:
        names[node] = without_support(names[node])
    labelled = [node for node in inner if names[node]]
    counts = Counter(names)
    # Whole numbers may be ids. They are if all differ and the root, which has no support, has one.
    are_ids = bool(names[0]) and all(
        counts[names[n]] == 1 and names[n].isdigit() for n in labelled if is_support(names[n])
    )
    supports = [] if are_ids else [node for node in labelled if is_support(names[node])]
    supports += [node for node in labelled if is_annotation(names[node])]
    repeats = sorted({n for n in labelled if counts[names[n]] > 1 and not is_support(names[n])} - {*supports})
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
    # Spreadsheets and many people take n174 for N174.
    taken = {name.casefold() for name in names}
    for position, node in enumerate(inner, 1):
        if not names[node]:
            names[node] = f"n{position}"
            while names[node] in taken:
                names[node] += "_"
    return names


def check_leaves(tree: Tree) -> None:
    leaves = tree.leaves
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


def to_species_tree(tree: Tree, notes: Notes) -> SpeciesTree:
    """Name and number the nodes of a rooted, binary tree."""
    children = tree.children
    inner = [node for node, below in enumerate(children) if below]
    return SpeciesTree.from_preorder(_names(tree, inner, notes), children)
