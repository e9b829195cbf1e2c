"""From a gene tree to the graph of its rootings and resolutions. Each clade is made once.

Around a node, a clade is a set of its neighbours, with all that lies beyond them.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .clades import Clades, Numbers, children_of


class Resolutions(NamedTuple):
    """The clades around a node of k neighbours. The first k are the single neighbours."""

    members: Numbers  # for each clade, 1 for each neighbour in it
    splits: Numbers  # rows of a whole and its two parts
    rest: Numbers  # for each clade, that of all other neighbours


def _all_resolutions(k: int) -> Resolutions:
    everyone = (1 << k) - 1
    masks = np.array(sorted(range(1, everyone), key=int.bit_count))
    members, number = masks[:, None] >> np.arange(k) & 1, np.zeros(everyone + 1, np.intc)
    number[masks] = np.arange(len(masks))
    splits = []
    for size in range(2, k):
        has_size = members.sum(axis=1) == size
        wholes, bits = masks[has_size, None], 1 << np.nonzero(members[has_size])[1].reshape(-1, size)
        # The second part is any set of the members but the first.
        seconds = bits[:, 1:] @ (np.arange((1 << size - 1) - 1, 0, -1) >> np.arange(size - 1)[:, None] & 1)
        parts = np.broadcast_to(wholes, seconds.shape), wholes ^ seconds, seconds
        splits.append(np.stack([number[part] for part in parts], axis=-1).reshape(-1, 3))
    return Resolutions(members, np.vstack(splits), number[masks ^ everyone])


@lru_cache(maxsize=64)
def resolutions(k: int, in_full: bool) -> Resolutions:
    """All resolutions, or only those that keep the neighbours in their circular order."""
    if in_full:
        return _all_resolutions(k)
    everyone = (1 << k) - 1
    arcs = [[((1 << n) - 1 << i) % everyone for n in range(1, k)] for i in range(k)]
    parts = {arcs[i][n]: arcs[i][:n] for n in range(k - 1) for i in range(k)}
    number = {mask: place for place, mask in enumerate(parts)}
    splits = [(number[mask], number[part], number[mask ^ part]) for mask in parts for part in parts[mask]]
    members = np.array(list(parts))[:, None] >> np.arange(k) & 1
    return Resolutions(members, np.array(splits), np.array([number[mask ^ everyone] for mask in parts]))


def _rooted_binary(children: list[list[int]], names: Sequence[str], species: Sequence[int]) -> Clades:
    order, stack = [], [0]
    while stack:
        order.append(stack.pop())
        stack += children[order[-1]]
    clades, whole = Clades.empty(), [0] * len(order)
    for node in reversed(order):
        below = children[node]
        splits = [(whole[below[0]], whole[below[1]])] if below else []
        whole[node] = clades.add(splits, names[node], species[node])
    return clades


def expand(
    parent: Sequence[int], names: list[str], species: list[int], rooted: bool, most_in_full: int
) -> Clades:
    """A node with more than `most_in_full` + 1 neighbours gets only the resolutions that keep their order."""
    around, count = children_of(parent), len(parent)
    genes = [node for node in range(count) if not around[node]]
    if count == 2 * len(genes) - 1 and (rooted or count <= 3):
        return _rooted_binary(around, names, species)
    below = [int(not others) for others in around]
    for node in range(count - 1, 0, -1):
        below[parent[node]] += below[node]
        around[node].append(parent[node])
    # A root is kept by a further leaf, which is too large for any clade to take it in.
    total = len(genes) + rooted * (len(genes) + 1)
    if rooted:
        around[0].append(count)
        around.append([0])
    elif len(around[0]) == 2:
        a, b = around[0]
        around[a][-1], around[b][-1], around[0] = b, a, []

    by_degree = defaultdict(list)
    for node, others in enumerate(around):
        if len(others) > 2:
            by_degree[len(others)].append(node)
    patterns = {k: resolutions(k, k <= most_in_full + 1) for k in by_degree}
    # beyond[a, b] is the clade that lies beyond b, as seen from a.
    beyond = {(around[gene][0], gene): number for number, gene in enumerate(genes + [count] * rooted)}
    start, sizes = {}, [np.array([1] * len(genes) + [total - len(genes)] * rooted)]
    clades = len(sizes[0])
    for k, nodes in by_degree.items():
        start[k], rest, own = clades, patterns[k].rest[:k].tolist(), len(patterns[k].rest) - k
        for node in nodes:
            beyond.update(((other, node), clades + rest[i] - k) for i, other in enumerate(around[node]))
            clades += own
        reach = [
            [below[b] if b < count and parent[b] == a else total - below[a] for b in around[a]] for a in nodes
        ]
        sizes.append((np.array(reach) @ patterns[k].members[k:].T).ravel())

    splits = []
    rootings = [np.array([(clades, part, beyond[b, a]) for (a, b), part in beyond.items() if a > b])]
    for k, nodes in by_degree.items():
        rest = patterns[k].rest
        inner = start[k] + np.arange(len(nodes) * (len(rest) - k)).reshape(len(nodes), -1)
        number = np.hstack([[[beyond[a, b] for b in around[a]] for a in nodes], inner])
        splits.append(number[:, patterns[k].splits].reshape(-1, 3))
        new = np.flatnonzero((np.arange(len(rest)) >= k) & (np.arange(len(rest)) < rest))
        if new.size and not rooted:
            sides = number[:, new].ravel(), number[:, rest[new]].ravel()
            rootings.append(np.column_stack([np.full(len(sides[0]), clades), *sides]))
    size = np.concatenate([*sizes, [total]])
    found = np.vstack(splits if rooted else splits + rootings)
    found = np.argsort(np.argsort(size, kind="stable"))[found[size[found[:, 0]] <= len(genes)]]
    found = found[np.argsort(found[:, 0], kind="stable")]
    return Clades.of([names[gene] for gene in genes], [species[gene] for gene in genes], *found.T)
