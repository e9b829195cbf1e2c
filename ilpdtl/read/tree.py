"""A tree as a file holds it: any shape, any labels, and where each node stands in the text."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from math import isclose

from ..model.clades import children_of
from ..model.errors import InputError, listing, quote
from .limits import MOST_LEAVES
from .notes import Notes
from .text import Source

NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?")
# An attribute of BEAST, MrBayes or FigTree has a leading &. FigTree lets its user name the supports.
_SUPPORT_TAGS = ("B", "&posterior", "&prob", "&support", "&label", "")
# IQ-TREE names a node Node4 and then adds its supports. GTDB puts the support before the taxon.
_NAME_AND_SUPPORT = re.compile(r"Node[0-9]+/(.+)")
_SUPPORT_AND_TAXON = re.compile(r"([0-9.]+):([a-z]__.*)")
_OTHER_ATTRIBUTES = re.compile(r"&(!|height|length|rate|brlen|age|time|node_?(id|num))|.*(hpd|range|median)")


class BrokenTree(InputError):
    """The error of a tree that its file names."""

    def __init__(self, message: str, name: str = "") -> None:
        super().__init__(message)
        self.name = name


@dataclass
class Tree:
    """A tree as it was read.

    Nodes are in preorder. Lengths stay as they were written. `rooted` is None unless the file says.
    """

    source: Source
    parent: list[int] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    lengths: list[str] = field(default_factory=list)
    offsets: list[int] = field(default_factory=list)
    tags: dict[int, dict[str, str]] = field(default_factory=dict)
    spaced: set[int] = field(default_factory=set)  # labels with a space and no quotes
    rooted: bool | None = None
    rooting_is_a_default: bool = False  # phyloXML writers say "unrooted" unless they are told otherwise
    is_utree: bool = False  # Nexus means an unrooted tree by it, but MCMCtree writes its time trees so
    name: str = ""  # where the file has rows of a name and a tree
    is_a_repeat: bool = False  # of the tree before it, without the supports
    _further_leaves: int = 0  # beside the first

    def add(self, parent: int, offset: int, label: str = "", length: str = "") -> int:
        # In preorder, each node that does not follow its parent begins the way to another leaf.
        self._further_leaves += parent != len(self.parent) - 1
        if self._further_leaves >= MOST_LEAVES or len(self.parent) >= 2 * MOST_LEAVES:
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

    def supports(self, attribute: str = "") -> dict[int, float]:
        """Return the supports of the internal nodes. Of IQ-TREE's `a/b` the last counts, the bootstrap."""
        keys = [key for key in (*_SUPPORT_TAGS, attribute) if key != "B" or not self.repeats_its_lengths()]
        found = {}
        for node in sorted(set(self.parent[1:])):
            tags = self.tags.get(node, {})
            for text in (_support_part(self.labels[node]), *(tags[key] for key in keys if key in tags)):
                if is_support(text):
                    found[node] = float(text.rpartition("/")[2])
                    break
        return found

    def repeats_its_lengths(self) -> bool:
        """Whether the NHX tag B is the branch's length, as GeneRax has it, and not a support."""
        pairs = [
            (float(tags["B"]), float(self.lengths[node]))
            for node, tags in self.tags.items()
            if node and self.lengths[node] and NUMBER.fullmatch(tags.get("B", ""))
        ]
        return len(pairs) > 1 and all(isclose(*pair, rel_tol=1e-4, abs_tol=1e-6) for pair in pairs)

    def other_supports(self) -> list[str]:
        """The attributes of internal nodes that could be supports under a name of the user's."""
        inner = set(self.parent)
        found = (item for node, tags in self.tags.items() if node in inner for item in tags.items())
        keys = {key for key, value in found if key.startswith("&") and is_support(value)}
        return sorted(key for key in keys if not _OTHER_ATTRIBUTES.match(key))

    def emptied(self) -> "Tree":
        return Tree(
            self.source,
            rooted=self.rooted,
            rooting_is_a_default=self.rooting_is_a_default,
            is_utree=self.is_utree,
            name=self.name,
        )

    def without(self, dropped: set[int]) -> "Tree":
        """A copy in which the children of each dropped node hang from the nearest node that is left."""
        tree = self.emptied()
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

    def pruned(self, leaves: set[int]) -> "Tree":
        """Return the tree without these leaves, which must not be all, and without the nodes that only they
        needed.
        """
        kept = [False] * len(self.parent)
        for node in set(self.leaves) - leaves:
            while node >= 0 and not kept[node]:
                kept[node], node = True, self.parent[node]
        return self.without({node for node, stays in enumerate(kept) if not stays})._joined()

    def _single(self) -> list[tuple[int, int]]:
        return [(node, below[0]) for node, below in enumerate(self.children) if len(below) == 1]

    def _joined(self) -> "Tree":
        """Return the tree without the nodes that have one child.

        Their lengths and labels go to that child.
        """
        tree, single = self.without(set()), self._single()
        for node, child in single:
            upper, lower = tree.lengths[node], tree.lengths[child]
            tree.lengths[child] = str(Decimal(upper) + Decimal(lower)) if upper and lower else lower or upper
            tree.labels[child] = tree.labels[child] or tree.labels[node]
        return tree.without({node for node, _ in single})

    def tidied(self, notes: Notes) -> "Tree":
        if not (single := self._single()):
            return self
        notes.repair(
            self.place(single[0][0]),
            "a pair of parentheses holds only one clade",
            "the extra node was left out",
            "Remove the doubled parentheses.",
        )
        return self._joined()

    def describe(self, node: int) -> str:
        """A node in the file's own words: its label, and a leaf below each of its children."""
        children, examples = self.children, []
        if not children[node]:
            return quote(self.labels[node])
        for leaf in children[node]:
            while children[leaf]:
                leaf = children[leaf][0]
            examples.append(self.labels[leaf])
        named = f" {quote(self.labels[node], 40)}" if self.labels[node] else ""
        return f"the node{named} that joins {listing(examples)}"


def _support_part(label: str) -> str:
    match = _NAME_AND_SUPPORT.fullmatch(label) or _SUPPORT_AND_TAXON.fullmatch(label)
    return match[1] if match else label


def without_support(label: str) -> str:
    """Return the taxon of a label such as GTDB's `100.0:g__Name`, or else the label."""
    match = _SUPPORT_AND_TAXON.fullmatch(label := label.strip())
    return match[2].strip() if match else label


def nodes_by_name(labels: Sequence[str]) -> dict[str, int]:
    """Return the nodes with GTDB's labels, by the label and by each rank of `100.0:f__A; g__B`."""
    nodes: dict[str, list[int]] = {}
    for node, label in enumerate(labels):
        ranks = [rank.strip() for rank in without_support(label).split(";")]
        for name in {label.strip(), *ranks} if all(re.match("[a-z]__", rank) for rank in ranks) else ():
            nodes.setdefault(name, []).append(node)
    return {name: found[0] for name, found in nodes.items() if not found[1:]}


def is_support(label: str) -> bool:
    *others, last = label.split("/")
    return bool(NUMBER.fullmatch(last)) and all(not part or NUMBER.fullmatch(part) for part in others)
