"""A gene tree as the user gave it."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from .clades import Clades, children_of
from .expansion import expand
from .sample import Sample, clade_keys

# All resolutions are listed up to these sizes. A node with d children has about 3**d / 2 splits.
MOST_CHILDREN = 10
MOST_SPLITS = 1_000_000


@dataclass(frozen=True)
class GeneTree:
    """One family's tree.

    Nodes are in preorder, and have no child, or two or more. The branch above a `weak` node may go. Each has
    its support, as a share of what would have kept it.
    """

    parent: list[int]
    names: list[str]
    species: list[int]
    rooted: bool
    weak: Mapping[int, float] = field(default_factory=dict)
    # Of the branch above each node, as far as the file has them. Supports run from 0 to 1.
    lengths: Mapping[int, float] = field(default_factory=dict)
    supports: Mapping[int, float] = field(default_factory=dict)

    @property
    def children(self) -> list[list[int]]:
        return children_of(self.parent)

    @property
    def gene_names(self) -> list[str]:
        return [name for name, leaf in zip(self.names, self.species, strict=True) if leaf >= 0]

    def rebuilt(self, children: Sequence[Sequence[int]], dropped: Collection[int] = ()) -> "GeneTree":
        """Return the tree with these children in this order, and without the branches above the `dropped`
        nodes.

        `children` may go on after the tree's own nodes. The branches above such new nodes are weak.
        """
        parent, old, stack = list[int](), list[int](), [(0, -1)]
        while stack:
            node, above = stack.pop()
            if node not in dropped:
                parent.append(above)
                old.append(node)
                above = len(parent) - 1
            stack += [(child, above) for child in reversed(children[node])]
        own = len(self.parent)
        return GeneTree(
            parent,
            [self.names[node] if node < own else "" for node in old],
            [self.species[node] if node < own else -1 for node in old],
            self.rooted,
            {new: self.weak.get(node, 0) for new, node in enumerate(old) if node in self.weak or node >= own},
            *(
                {new: values[node] for new, node in enumerate(old) if node in values} if values else {}
                for values in (self.lengths, self.supports)
            ),
        )

    def collapsed(self) -> "GeneTree":
        return self.rebuilt(self.children, self.weak) if self.weak else self

    def laddered(self) -> "GeneTree":
        """A binary tree, in which the branches that resolve a polytomy are weak."""
        children = self.children
        for node in range(len(children)):
            while len(children[node]) > 2:
                children.append(children[node][-2:])
                children[node][-2:] = [len(children) - 1]
        return self.rebuilt(children)

    def degrees(self) -> Counter[int]:
        """The children of each inner node. One child of an unrooted tree's root stands for a parent."""
        ways = Counter(self.parent[1:])
        ways[0] -= not self.rooted and ways[0] > 2
        return ways

    @property
    def is_listable(self) -> bool:
        """Whether all resolutions fit one graph that is quick to search."""
        return max(self.collapsed().degrees().values(), default=0) <= MOST_CHILDREN and self.fits_one_graph

    @property
    def fits_one_graph(self) -> bool:
        """Whether all resolutions would fit one graph, if nodes could have any number of children."""
        return self.collapsed().can_list(len(self.parent))

    def can_list(self, most_in_full: int) -> bool:
        """Whether all resolutions of its polytomies up to that size fit one graph."""
        ways = (count for count in self.degrees().values() if 2 < count <= most_in_full)
        return sum(3 ** min(count + (not self.rooted), 30) // 2 for count in ways) <= MOST_SPLITS

    def expanded(self, most_in_full: int) -> Clades:
        """Return its graph with the weak branches kept. A larger polytomy keeps the order of its children."""
        return expand(self.parent, self.names, self.species, self.rooted, most_in_full)

    def clades(self) -> Clades:
        """All its trees if it `is_listable`; else the rootings of one resolution."""
        return (self.collapsed() if self.is_listable else self.laddered()).expanded(MOST_CHILDREN)


def most_probable_tree(sample: Sample) -> GeneTree:
    """Return it without a root, and with its clades' shares of the sample as supports."""
    clades, shares = (
        sample.clades(),
        dict(zip(sample.key.tolist(), (sample.count / sample.count[-1]).tolist(), strict=True)),
    )
    keys, parent, order, stack = clade_keys(clades), list[int](), list[int](), [(clades.root, -1)]
    while stack:
        clade, above = stack.pop()
        stack += [(part, len(order)) for split in clades.splits(clade) for part in split]
        parent.append(above)
        order.append(clade)
    supports = {
        node: shares[keys[clade]] for node, clade in enumerate(order) if node and not clades.names[clade]
    }
    names, species = ([values[clade] for clade in order] for values in (clades.names, clades.species))
    return GeneTree(parent, names, species, False, supports=supports)  # type: ignore[arg-type]


Genes = GeneTree | Sample
