"""The rootings of a species tree. Each is known by the node below the branch that it divides."""

from dataclasses import dataclass
from functools import cached_property

from ..species import SpeciesTree


@dataclass(frozen=True)
class Rootings:
    """All rootings of `base`. The two branches at its own root are one, which goes by the left child."""

    base: SpeciesTree

    @cached_property
    def branches(self) -> list[int]:
        return [node for node in range(1, len(self.base.names)) if node != self.base.right[0]]

    def other_end(self, node: int) -> int:
        """Return the node at the upper end of the branch above `node`, in the tree without a root."""
        return self.base.parent[node] or sum(self.base.children(0)) - node

    def around(self, node: int) -> list[int]:
        """Return a node's neighbours in the tree without a root."""
        return [*self.base.children(node), self.other_end(node)]

    def between(self, one: int, other: int) -> int:
        """Return the branch that joins two neighbours."""
        lower = one if self.other_end(one) == other else other
        return lower if self.base.parent[lower] else self.base.left[0]

    def beside(self, branch: int) -> list[int]:
        """Return the branches that touch this one."""
        ends = branch, self.other_end(branch)
        return sorted({self.between(end, node) for end in ends for node in self.around(end)} - {branch})

    def outgroup(self, branch: int) -> list[str]:
        """Return the species on the smaller side of a branch; of equal sides, that with the first name."""
        (first, last), names = self.base.spans[branch], self.base.names
        sides = names[first : last + 1], names[self.base.internal : first] + names[last + 1 :]
        return min(map(sorted, sides), key=lambda side: (len(side), side))

    def rooted(self, branch: int) -> tuple[SpeciesTree, tuple[int, ...]]:
        """Return the tree with its root on a branch, and there the number of each leaf of `base`."""
        names, children = [self.base.names[0]], [list[int]()]
        stack = [(self.other_end(branch), branch, 0), (branch, self.other_end(branch), 0)]
        while stack:
            node, came_from, above = stack.pop()
            children[above].append(len(names))
            stack += [
                (below, node, len(names)) for below in reversed(self.around(node)) if below != came_from
            ]
            names.append(self.base.names[node])
            children.append([])
        tree = SpeciesTree.from_preorder(names, children)
        return tree, tuple(tree.index[self.base.names[leaf]] for leaf in self.base.leaves)
