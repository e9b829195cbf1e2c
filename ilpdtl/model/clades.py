"""A gene family as a graph of clades, which holds many trees at once: rootings, resolutions or a sample's."""

from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[Any]
Split = tuple[int, int]


@dataclass(frozen=True)
class Clades:
    """Clade u divides into (split_left[s], split_right[s]) for any one s in `splits(u)`.

    Parts come before wholes and the whole family is last. Only single genes have a name and a
    species. A rooted binary tree has one split for each internal node. `penalty` has what each split adds
    to a history's cost, and is empty if none adds anything.
    """

    names: list[str]
    species: list[int]
    first_split: "array[int]"
    split_left: "array[int]"
    split_right: "array[int]"
    penalty: list[int] = field(default_factory=list)

    @classmethod
    def empty(cls) -> "Clades":
        return cls([], [], array("i", [0]), array("i"), array("i"))

    @classmethod
    def of(
        cls,
        names: list[str],
        species: list[int],
        whole: Numbers,
        left: Numbers,
        right: Numbers,
        penalty: Numbers | None = None,
    ) -> "Clades":
        """Make a graph from arrays.

        The genes are the first clades, and the splits are sorted by the clade that they divide.
        """
        rest = int(whole[-1]) + 1 - len(names) if len(whole) else 0
        first = np.searchsorted(whole, np.arange(len(names) + rest + 1))
        extra = [] if penalty is None or not penalty.any() else penalty.tolist()
        firsts, lefts, rights = (array("i", x.astype(np.intc).tobytes()) for x in (first, left, right))
        return cls(names + [""] * rest, species + [-1] * rest, firsts, lefts, rights, extra)

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if key != "arrays"}

    def add(self, splits: Sequence[Split], name: str = "", species: int = -1) -> int:
        self.names.append(name)
        self.species.append(species)
        for left, right in splits:
            self.split_left.append(left)
            self.split_right.append(right)
        self.first_split.append(len(self.split_left))
        return len(self.names) - 1

    @cached_property
    def arrays(self) -> tuple[Numbers, ...]:
        """First split, left, right, species and penalty, for the kernels. Nothing may be added after this."""
        lists = self.first_split, self.split_left, self.split_right, self.species
        penalty = np.array(self.penalty, np.int64) if self.penalty else np.zeros(len(lists[1]), np.int64)
        return *(np.asarray(numbers, np.intc) for numbers in lists), penalty

    @property
    def root(self) -> int:
        return len(self.names) - 1

    @cached_property
    def size(self) -> int:
        """The number of genes. Nothing may be added after this."""
        return len(self.species) - self.species.count(-1)

    @property
    def genes(self) -> dict[str, int]:
        return {name: leaf for name, leaf in zip(self.names, self.species, strict=True) if leaf >= 0}

    @property
    def is_tree(self) -> bool:
        return 2 * len(self.split_left) + 1 == len(self.names)

    def splits(self, clade: int) -> list[Split]:
        start, stop = self.first_split[clade], self.first_split[clade + 1]
        return list(zip(self.split_left[start:stop], self.split_right[start:stop], strict=True))

    def priced_splits(self, clade: int) -> dict[Split, int]:
        """Return a clade's splits, each with its penalty."""
        splits = self.splits(clade)
        penalties = self.penalty[self.first_split[clade] : self.first_split[clade + 1]] or [0] * len(splits)
        return dict(zip(splits, penalties, strict=True))

    def renumbered(self, number: Sequence[int] | Mapping[int, int]) -> "Clades":
        """Return the graph for another tree of the same species, in which species x has `number[x]`."""
        return replace(self, species=[number[leaf] if leaf >= 0 else -1 for leaf in self.species])

    def only(self, kept: Numbers) -> "Clades":
        """Return the graph with the splits that `kept` marks.

        Each must lie on a whole tree of such splits.
        """
        first, left, right, species, penalty = self.arrays
        whole = np.repeat(np.arange(len(species)), np.diff(first))[kept]
        genes = np.flatnonzero(species >= 0)
        order = np.concatenate([genes, np.unique(whole)])
        number = np.empty(len(species), np.intc)
        number[order] = np.arange(len(order))
        names = [self.names[gene] for gene in genes.tolist()]
        parts = number[left[kept]], number[right[kept]]
        return Clades.of(names, species[genes].tolist(), number[whole], *parts, penalty[kept])

    def narrowed(self, choice: Mapping[int, Split]) -> "Clades":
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
            if splits and self.penalty:
                tree.penalty.append(self.priced_splits(clade)[parts[clade]])
        return tree

    def least_penalised(self) -> "Clades":
        """Return the one binary tree with the least penalty."""
        least, choice = [0] * len(self.names), {}
        for clade in range(len(least)) if self.penalty else ():
            if priced := self.priced_splits(clade):
                options = ((own + least[v] + least[w], (v, w)) for (v, w), own in priced.items())
                least[clade], choice[clade] = min(options)
        return self.narrowed(choice)


def children_of(parent: Sequence[int]) -> list[list[int]]:
    children: list[list[int]] = [[] for _ in parent]
    for node in range(1, len(parent)):
        children[parent[node]].append(node)
    return children
