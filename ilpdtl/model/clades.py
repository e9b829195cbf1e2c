"""A gene family as a graph of clades, which holds every rooting and resolution of its tree at once."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

# A side of a node: the node, and a bit for each of its neighbours that the clade takes in.
_Side = tuple[int, int]


@dataclass(frozen=True)
class Clades:
    """Clade u divides into (split_left[s], split_right[s]) for any one s in `splits(u)`.

    Parts come before wholes and the whole family is last. Only single genes have a name and a
    species. A rooted binary tree has one split for each internal node.
    """

    names: list[str]
    species: list[int]
    first_split: list[int]
    split_left: list[int]
    split_right: list[int]

    @property
    def root(self) -> int:
        return len(self.names) - 1

    @property
    def genes(self) -> dict[str, int]:
        return {name: leaf for name, leaf in zip(self.names, self.species, strict=True) if leaf >= 0}

    @property
    def is_tree(self) -> bool:
        return 2 * len(self.split_left) + 1 == len(self.names)

    def splits(self, clade: int) -> list[tuple[int, int]]:
        start, stop = self.first_split[clade], self.first_split[clade + 1]
        return list(zip(self.split_left[start:stop], self.split_right[start:stop], strict=True))

    def add(self, splits: Sequence[tuple[int, int]], name: str = "", species: int = -1) -> int:
        self.names.append(name)
        self.species.append(species)
        for left, right in splits:
            self.split_left.append(left)
            self.split_right.append(right)
        self.first_split.append(len(self.split_left))
        return len(self.names) - 1

    @classmethod
    def empty(cls) -> "Clades":
        return cls([], [], [0], [], [])

    def renumbered(self, number: Sequence[int]) -> "Clades":
        """For another tree of the same species, in which species x has `number[x]`."""
        return replace(self, species=[number[leaf] if leaf >= 0 else -1 for leaf in self.species])

    def narrowed(self, choice: Mapping[int, tuple[int, int]]) -> "Clades":
        """The one binary tree in which each clade takes the split in `choice`, or else its first."""
        order, stack, parts = [], [self.root], {}
        while stack:
            clade = stack.pop()
            order.append(clade)
            if self.species[clade] < 0:
                parts[clade] = choice.get(clade) or self.splits(clade)[0]
                stack += parts[clade]
        tree = Clades.empty()
        number: dict[int, int] = {}
        for clade in reversed(order):
            splits = [(number[parts[clade][0]], number[parts[clade][1]])] if clade in parts else []
            number[clade] = tree.add(splits, self.names[clade], self.species[clade])
        return tree


@dataclass(frozen=True)
class GeneTree:
    """A gene tree as the user gave it, in preorder. A node has no child, or two or more."""

    parent: list[int]
    names: list[str]
    species: list[int]
    rooted: bool

    @property
    def children(self) -> list[list[int]]:
        return children_of(self.parent)

    def clades(self) -> Clades:
        return _Expansion(self).clades


def children_of(parent: Sequence[int]) -> list[list[int]]:
    children: list[list[int]] = [[] for _ in parent]
    for node in range(1, len(parent)):
        children[parent[node]].append(node)
    return children


def _halves(mask: int) -> Iterator[tuple[int, int]]:
    """Each way to part a set of bits in two. The first part holds the lowest bit."""
    rest = mask & (mask - 1)
    second = rest
    while second:
        yield mask ^ second, second
        second = (second - 1) & rest


class _Expansion:
    """Makes each clade once, however many rootings and resolutions share it."""

    def __init__(self, tree: GeneTree) -> None:
        self.tree, self.clades = tree, Clades.empty()
        self.neighbours = tree.children
        self.number: dict[_Side, int] = {}
        if tree.rooted or len(tree.parent) <= 3:
            self._expand_rooted()
        else:
            self._expand_unrooted()

    def _expand_rooted(self) -> None:
        order, stack = [], [0]
        while stack:
            order.append(stack.pop())
            stack += self.neighbours[order[-1]]
        whole = [0] * len(order)
        for node in reversed(order):
            children = self.neighbours[node]
            if not children:
                whole[node] = self.clades.add((), self.tree.names[node], self.tree.species[node])
            elif len(children) == 2:
                whole[node] = self.clades.add([(whole[children[0]], whole[children[1]])])
            else:
                subsets = {1 << i: whole[child] for i, child in enumerate(children)}
                for mask in range(3, 1 << len(children)):
                    if mask not in subsets:
                        subsets[mask] = self.clades.add([(subsets[a], subsets[b]) for a, b in _halves(mask)])
                whole[node] = self.clades.root

    def _expand_unrooted(self) -> None:
        for node in range(1, len(self.neighbours)):
            self.neighbours[node].append(self.tree.parent[node])
        if len(self.neighbours[0]) == 2:
            a, b = self.neighbours[0]
            self.neighbours[a][-1], self.neighbours[b][-1], self.neighbours[0] = b, a, []
        rootings: dict[frozenset[int], tuple[int, int]] = {}
        for node, around in enumerate(self.neighbours):
            if len(around) > 1:
                for a, b in _halves((1 << len(around)) - 1):
                    split = self._clade(self._side(node, a)), self._clade(self._side(node, b))
                    rootings.setdefault(frozenset(split), split)
        self.clades.add(list(rootings.values()))

    def _side(self, node: int, mask: int) -> _Side:
        """One name for each clade: a single neighbour stands for all that lies beyond it."""
        if mask & (mask - 1):
            return node, mask
        other = self.neighbours[node][mask.bit_length() - 1]
        around = self.neighbours[other]
        return other, ((1 << len(around)) - 1) ^ (1 << around.index(node))

    def _clade(self, side: _Side) -> int:
        stack = [side]
        while stack:
            node, mask = top = stack.pop()
            if top in self.number:
                continue
            splits = [(self._side(node, a), self._side(node, b)) for a, b in _halves(mask)]
            missing = [part for split in splits for part in split if part not in self.number]
            if missing:
                stack += [top, *missing]
            elif splits:
                self.number[top] = self.clades.add([(self.number[a], self.number[b]) for a, b in splits])
            else:
                self.number[top] = self.clades.add((), self.tree.names[node], self.tree.species[node])
        return self.number[side]
