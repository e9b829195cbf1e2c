"""A tree as a file holds it: any shape, any labels, and where each node stands in the text."""

import re
from dataclasses import dataclass, field
from decimal import Decimal

from ..model.clades import children_of
from ..model.errors import InputError
from .limits import MOST_LEAVES
from .notes import Notes
from .text import Source

NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?")
_SUPPORT_TAGS = ("B", "posterior", "prob", "support", "label", "")


@dataclass
class Tree:
    """Nodes are in preorder. Lengths stay as they were written. `rooted` is None unless the file says."""

    source: Source
    parent: list[int] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    lengths: list[str] = field(default_factory=list)
    offsets: list[int] = field(default_factory=list)
    tags: dict[int, dict[str, str]] = field(default_factory=dict)
    spaced: set[int] = field(default_factory=set)  # labels with a space and no quotes
    rooted: bool | None = None
    rooting_is_a_default: bool = False  # phyloXML writers say "unrooted" unless they are told otherwise

    def add(self, parent: int, offset: int, label: str = "", length: str = "") -> int:
        if len(self.parent) >= 2 * MOST_LEAVES:
            raise self.source.error(
                offset, f"the tree is larger than the limit of {MOST_LEAVES:,} leaves. Split it up."
            )
        self.parent.append(parent)
        self.labels.append(label)
        self.lengths.append(length)
        self.offsets.append(offset)
        return len(self.parent) - 1

    @property
    def children(self) -> list[list[int]]:
        return children_of(self.parent)

    @property
    def leaves(self) -> list[int]:
        inner = set(self.parent)
        return [node for node in range(len(self.parent)) if node not in inner]

    def place(self, node: int) -> str:
        return self.source.place(self.offsets[node]) if self.source.text else self.source.name

    def error(self, node: int, message: str) -> InputError:
        return InputError(f"{self.place(node)}: {message}")

    def support(self, node: int) -> float | None:
        """An internal node's support. Of IQ-TREE's `a/b`, the last, which is the bootstrap."""
        tags = self.tags.get(node, {})
        for text in (self.labels[node], *(tags[key] for key in _SUPPORT_TAGS if key in tags)):
            if is_support(text):
                return float(text.rpartition("/")[2])
        return None

    def without(self, dropped: set[int]) -> "Tree":
        """A copy in which the children of each dropped node hang from the nearest node that is left."""
        tree = Tree(self.source, rooted=self.rooted, rooting_is_a_default=self.rooting_is_a_default)
        number = {-1: -1}
        for node, parent in enumerate(self.parent):
            if node in dropped:
                number[node] = number[parent]
                continue
            number[node] = tree.add(number[parent], self.offsets[node], self.labels[node], self.lengths[node])
            if node in self.tags:
                tree.tags[number[node]] = self.tags[node]
            if node in self.spaced:
                tree.spaced.add(number[node])
        return tree

    def tidied(self, notes: Notes) -> "Tree":
        """Without the nodes that have one child. Their lengths and labels go to that child."""
        single = [(node, below[0]) for node, below in enumerate(self.children) if len(below) == 1]
        if not single:
            return self
        notes.repair(
            self.place(single[0][0]),
            "a pair of parentheses holds only one clade",
            "the extra node was left out",
            "Remove the doubled parentheses.",
        )
        tree = self.without(set())
        for node, child in single:
            upper, lower = tree.lengths[node], tree.lengths[child]
            tree.lengths[child] = str(Decimal(upper) + Decimal(lower)) if upper and lower else lower or upper
            tree.labels[child] = tree.labels[child] or tree.labels[node]
        return tree.without({node for node, _ in single})


def is_support(label: str) -> bool:
    *others, last = label.split("/")
    return bool(NUMBER.fullmatch(last)) and all(not part or NUMBER.fullmatch(part) for part in others)
