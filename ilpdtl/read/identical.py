"""Identical sequences, which programs join in an arbitrary order, and in every tree of a sample alike."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ..model.clades import Numbers
from ..model.expansion import resolutions
from ..model.genes import MOST_CHILDREN
from ..model.sample import short_key
from .notes import Notes
from .tree import Tree

# Programs give identical sequences a least length, such as 1e-6, and print it with some rounding. A tree's
# shortest is taken for that if its longest is so many times as long: if alone, and if three branches have it.
_TIMES_ALONE, _TIMES_IF_SHARED, _ROUNDING = 1e5, 999, 1.25
# Where all sequences are identical, no length is longer. These are IQ-TREE's and RAxML's, and FastTree's.
_OF_PROGRAMS = (1e-6, 5e-9)
_MOST_NEIGHBOURS = 60


class Counts(NamedTuple):
    """The arguments of `Sample.of`: clade c's other side is c ^ 1."""

    key: Numbers
    size: Numbers
    trees: Numbers
    splits: Numbers


def _least_length(lengths: Iterable[float]) -> float:
    """Return the length up to which a branch has none."""
    positive = sorted(filter(None, lengths))
    least = _ROUNDING * positive[0]
    is_shared = bool(positive[2:]) and positive[2] <= least
    is_far_below = round(positive[-1] / positive[0]) >= (_TIMES_IF_SHARED if is_shared else _TIMES_ALONE)
    return least if is_far_below or (is_shared and float(f"{positive[0]:.2g}") in _OF_PROGRAMS) else 0


def without_length(tree: Tree) -> set[int]:
    """Return the inner nodes below a branch that has neither a length to speak of nor any support.

    Programs join identical sequences by such branches, in an arbitrary order. A tree whose lengths are all 0
    says nothing by them.
    """
    lengths = {node: min(abs(float(text)), 1e100) for node, text in enumerate(tree.lengths) if node and text}
    lengths = {node: length * (length > 1e-100) for node, length in lengths.items()}
    if not any(lengths.values()) or min(lengths.values()) > (least := _least_length(lengths.values())):
        return set()
    supports = tree.supports() or tree.supports("".join(tree.other_supports()[:1]))
    short = {node for node, length in lengths.items() if length <= least and not supports.get(node)}
    # Rooting often leaves one side of the root without length or support. Only both together count.
    at_the_root = set(tree.children[0])
    if len(at_the_root) == 2 and not at_the_root <= short:
        short -= at_the_root
    return short.intersection(tree.parent)


def note_no_length(tree: Tree, nodes: set[int], notes: Notes) -> None:
    if not nodes:
        return
    notes.tally(
        "branches with no length and no support, as between identical sequences, were taken for polytomies",
        len(nodes),
        f"first above {tree.describe(min(nodes))} at {tree.place(min(nodes))}",
    )


def _keys(tree: Tree, species: Mapping[str, int]) -> list[int]:
    leaves = set(tree.leaves)
    keys = [short_key(name) if x in leaves and name in species else 0 for x, name in enumerate(tree.labels)]
    for node in range(len(keys) - 1, 0, -1):
        keys[tree.parent[node]] ^= keys[node]
    return keys


def _with_resolutions(counts: Counts, neighbours: list[int]) -> Counts:
    """Add the resolutions around a node, each as frequent as its rarest neighbour.

    Around a large one, only those are added that keep the neighbours in their order.
    """
    pattern = resolutions(len(neighbours), len(neighbours) <= MOST_CHILDREN + 1)
    keys = np.bitwise_xor.reduce(pattern.members.astype(np.uint64) * counts.key[neighbours], axis=1)
    sizes, rarest = pattern.members @ counts.size[neighbours], counts.trees[neighbours].min()
    number = {key: clade for clade, key in enumerate(counts.key.tolist())}
    new = [c for c, key in enumerate(keys.tolist()) if key not in number and c < pattern.rest[c]]
    sides = np.column_stack([new, pattern.rest[new]]).ravel().astype(int)
    number |= {key: len(counts.key) + place for place, key in enumerate(keys[sides].tolist())}
    count = np.append(counts.trees, np.full(len(sides), rarest))
    known = {(whole, min(a, b)) for whole, a, b, _ in counts.splits.tolist()}
    offered = np.array([number[key] for key in keys.tolist()])[pattern.splits].tolist()
    splits = [(w, a, b, min(rarest, count[w])) for w, a, b in offered if (w, min(a, b)) not in known]
    return Counts(
        np.append(counts.key, keys[sides]),
        np.append(counts.size, sizes[sides]),
        count,
        np.vstack([counts.splits, np.array(splits, np.int64).reshape(-1, 4)]),
    )


def freed(
    counts: Counts, first: Tree, short: set[int], species: Mapping[str, int]
) -> tuple[Counts, set[int]]:
    """Make polytomies of the `short` branches of the first tree that every tree has. Return those too."""
    number = {key: clade for clade, key in enumerate(counts.key.tolist())}
    keys, children, trees = _keys(first, species), first.children, counts.trees.max(initial=0)
    short = {node for node in short if keys[node] in number and counts.trees[number[keys[node]]] == trees}
    top, groups = list(range(len(keys))), dict[int, list[int]]()
    for node in sorted(short):
        top[node] = top[first.parent[node]]
        groups.setdefault(top[node], [top[node]]).append(node)
    done = set()
    for highest, nodes in groups.items():
        below = [child for node in nodes for child in children[node] if child not in short]
        below.sort(key=lambda node: species.get(first.labels[node], -1))
        around = [key for key in (*(keys[node] for node in below), keys[highest] ^ keys[0]) if key]
        if 3 < len(around) <= _MOST_NEIGHBOURS and all(key in number for key in around):
            counts = _with_resolutions(counts, [number[key] for key in around])
            done.update(nodes[1:])
    return counts, done
