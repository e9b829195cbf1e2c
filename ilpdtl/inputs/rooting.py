"""The root of the species tree: the given one, if it is believable, or that of an outgroup."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from ..model.errors import InputError, listing, near_matches, quote
from ..model.sample import short_key
from ..read.notes import Notes
from ..read.spelling import Spelling
from ..read.tree import Tree, is_support, nodes_by_name
from .species_tree import check_binary, is_annotation, polytomies

_CURE = "Name its outgroup with --outgroup A,B, or let `ilpdtl root` find the root."
_MOST_COMMAS = 3  # in one name


def _looks_arbitrary(tree: Tree) -> bool:
    """ASTRAL and its like hang an unrooted tree from one leaf, and say nothing of the branch beside it."""
    children = tree.children
    beside = [node for node in children[0] if children[node]]
    if len(children[0]) != 2 or len(beside) != 1:
        return False
    others = [node for node, below in enumerate(children) if below and node not in (0, *beside)]
    labels = [tree.labels[node] for node in others]
    if not any(map(is_support, labels)) and not any(map(is_annotation, labels)):
        return False
    has_no_length = any(tree.lengths[node] for node in others) and not float(tree.lengths[beside[0]] or 0)
    return not tree.labels[beside[0]] and (has_no_length or any(map(is_annotation, labels)))


def check_root(tree: Tree, resolving: bool, notes: Notes) -> None:
    ways = tree.parent.count(0)
    if not resolving and polytomies(tree)[1:]:
        check_binary(tree)
    if not tree.rooted and (ways == 3 or (ways > 3 and not resolving)):
        raise tree.error(
            0,
            f"the species tree is unrooted: its root, {tree.describe(0)}, has {ways} children. {_CURE} "
            "If the root is right, write [&R] before the tree and add --resolve-species.",
        )
    if tree.rooted is False and tree.is_utree:
        notes.inform(f"{tree.place(0)}: the species tree is a UTREE, as MCMCtree writes; its root was used")
    elif tree.rooted is False and tree.rooting_is_a_default:
        problem = 'the species tree says rooted="false"'
        notes.repair(
            tree.place(0), problem, "its two-way root was used", 'If the root is right, write "true".'
        )
    elif tree.rooted is False:
        raise tree.error(
            0, f"the species tree is marked as unrooted. {_CURE} If its root is right, change [&U] to [&R]."
        )
    elif _looks_arbitrary(tree):
        leaf = next(node for node in tree.children[0] if node not in tree.parent)
        notes.inform(
            f"{tree.place(0)}: the species tree is rooted on {quote(tree.labels[leaf])} in a way that looks "
            "arbitrary, as ASTRAL's root is; a wrong root gives false events, "
            "so name the true one with --outgroup, or find it with `ilpdtl root`"
        )


def _names_in(outgroup: str, spelling: Spelling) -> Iterator[str]:
    """Yield the names between the commas. A comma that is part of a known name does not count."""
    parts = outgroup.split(",")
    while parts:
        counts = range(min(len(parts), _MOST_COMMAS + 1), 1, -1)
        count = next((n for n in counts if ",".join(parts[:n]).strip() in spelling), 1)
        if name := ",".join(parts[:count]).strip():
            yield name
        del parts[:count]


def _outgroup_leaves(tree: Tree, outgroup: str, notes: Notes) -> set[int]:
    """Return the outgroup's species. A name is a species, or the label of a clade."""
    nodes = nodes_by_name([label * (not is_support(label)) for label in tree.labels])
    nodes |= {
        label.strip(): node for node, label in enumerate(tree.labels) if label and not is_support(label)
    }
    nodes |= {tree.labels[leaf].strip(): leaf for leaf in tree.leaves}
    spelling, below = Spelling(nodes), set()
    for name in [outgroup] if outgroup in spelling else _names_in(outgroup, spelling):
        if name not in spelling:
            raise InputError(
                f"--outgroup: {quote(name)} is not in {tree.source.name}.{near_matches(name, nodes)} "
                "Give species of that tree, with commas between them."
            )
        below.add(nodes[spelling.resolve(name, "--outgroup", notes)])
    for node, parent in enumerate(tree.parent):
        if parent in below:
            below.add(node)
    leaves = below.intersection(tree.leaves)
    if not 0 < len(leaves) < len(tree.leaves):
        raise InputError(f"--outgroup: it must hold some species of {tree.source.name}, but not all.")
    return leaves


def _find_branch(tree: Tree, wanted: set[int]) -> tuple[int, list[int]]:
    """A node, and those of its children that hold just the outgroup, or just the rest."""
    children, size, inside = tree.children, [0] * len(tree.parent), [0] * len(tree.parent)
    for node in reversed(range(len(size))):
        size[node] = sum(size[child] for child in children[node]) or 1
        inside[node] = sum(inside[child] for child in children[node]) + (node in wanted)
    for counts in (inside, [whole - part for whole, part in zip(size, inside, strict=True)]):
        for node, below in enumerate(children):
            pure = [child for child in below if counts[child] == size[child]]
            if sum(counts[child] for child in pure) == counts[0]:
                return node, pure
    sides = [(size[x], x, True) for x in range(1, len(size)) if inside[x] == len(wanted)]
    sides += [(size[0] - size[x], x, False) for x in range(1, len(size)) if not inside[x]]
    _, top, is_below = min(sides)
    below_top = {top}
    for node, parent in enumerate(tree.parent):
        if parent in below_top:
            below_top.add(node)
    others = [tree.labels[x] for x in tree.leaves if (x in below_top) == is_below and x not in wanted]
    raise InputError(
        f"--outgroup: no branch of {tree.source.name} parts these species from the rest. The smallest side "
        f"that holds them also has {listing(others, 20)}. Add those, or name fewer."
    )


def rooted_on(tree: Tree, outgroup: str, dated: bool, notes: Notes) -> Tree:
    return _rerooted(tree, _outgroup_leaves(tree, outgroup, notes), dated)


def rooted_on_species(tree: Tree, names: Collection[str]) -> Tree:
    return _rerooted(tree, {leaf for leaf in tree.leaves if tree.labels[leaf].strip() in names}, dated=False)


def with_labels_of(tree: Tree, given: Tree) -> Tree:
    """Return the tree with the label that `given` has for each clade that both have."""

    def clades(own: Tree) -> list[int]:
        leaves = set(own.leaves)
        keys = [short_key(label.strip()) * (node in leaves) for node, label in enumerate(own.labels)]
        for node in range(len(keys) - 1, 0, -1):
            keys[own.parent[node]] ^= keys[node]
        return keys

    labels = dict(zip(clades(given)[1:], given.labels[1:], strict=True))
    return replace(tree, labels=[labels.get(key, "") for key in clades(tree)])


def rooted_anyhow(tree: Tree) -> Tree:
    """Root a tree whose root is to be found, in a way that does not depend on how it was written."""
    if len(tree.leaves) < 3:
        raise tree.error(0, "a tree of fewer than three species has only one root. Use it as it is.")
    return rooted_on_species(tree, [min(tree.labels[leaf].strip() for leaf in tree.leaves)])


def _rerooted(tree: Tree, outgroup: set[int], dated: bool) -> Tree:
    """Nodes between the old root and the new one stand for other clades now, and lose their labels."""
    node, apart = _find_branch(tree, outgroup)
    children = tree.children
    if not node and len(children[0]) == 2:
        kept = tree.without(set())
        kept.rooted = True
        return kept
    if dated:
        raise InputError(
            f"--outgroup would move the root of {tree.source.name}, and its lengths would then be no times. "
            "Leave out --outgroup or --dated."
        )
    result = tree.emptied()
    result.rooted = True

    def copy(tops: list[int], parent: int) -> None:
        stack = [(top, parent) for top in reversed(tops)]
        while stack:
            old, above = stack.pop()
            new = result.add(above, tree.offsets[old], tree.labels[old])
            stack += [(child, new) for child in reversed(children[old])]

    above = result.add(-1, tree.offsets[0])
    copy(apart, result.add(above, tree.offsets[node]) if apart[1:] else above)
    while node >= 0:
        rest = [child for child in children[node] if child not in apart]
        if len(rest) + (node > 0) > 1:
            above = result.add(above, tree.offsets[node])
        copy(rest, above)
        node, apart = tree.parent[node], [node]
    return result
