"""Jane's two formats and CoRe-PA's, each of which holds a host tree, a parasite tree and their links."""

import re
from dataclasses import dataclass

from ..model.errors import InputError, quote
from .links import phi_links, range_links, rows_of
from .nexus import HEADER, command_name, read_translations, read_tree_command, translated
from .notes import Notes
from .tables.cells import Row
from .text import Source
from .tokens import BROKEN, COMMENT, Token, Tokens
from .tree import NUMBER, Tree

_TABULAR = re.compile(r"(?:\s*+#[^\n]*+)*+\s*+HOSTTREE\b", re.IGNORECASE)
_HOST_BLOCK = re.compile(r"\bbegin\s+host\s*;", re.IGNORECASE)
_COREPA_BLOCK = re.compile(r"\bbegin\s+cophylogeny\s*;", re.IGNORECASE)
_SIDES = ("host", "parasite")
_NEEDED = ("HOSTTREE", "PARASITETREE", "PHI")
_SECTIONS = (
    *_NEEDED,
    "HOSTNAMES",
    "PARASITENAMES",
    "HOSTRANKS",
    "PARASITERANKS",
    "HOSTREGIONS",
    "REGIONCOSTS",
)


@dataclass(frozen=True)
class Pair:
    """A host tree and a parasite tree.

    Each link is a parasite and one of its hosts. A node's time zone is its tag `zone`.
    """

    host: Tree
    parasite: Tree
    links: list[Row]


def is_jane(source: Source) -> bool:
    text = source.text
    if HEADER.match(text):
        has_trees_block = re.search(r"(?i)\bbegin\s+trees\s*;", text)
        return bool((_COREPA_BLOCK if has_trees_block else _HOST_BLOCK).search(text))
    return bool(_TABULAR.match(text))


class _NexusReader:
    """Reads the Nexus of both programs.

    Jane has a block for each tree, and one of ranges. CoRe-PA has one of trees, and one of the rest.
    """

    def __init__(self, source: Source, notes: Notes) -> None:
        header = HEADER.match(source.text)
        self.source, self.notes, self.block = source, notes, ""
        self.tokens = Tokens(source, header.end() if header else 0)
        self.trees: dict[str, Tree] = {}
        self.table: dict[str, str] = {}  # of the latest translate command
        self.commands: dict[str, list[Token]] = {"range": [], "phi": [], "ranks": []}

    def _tree(self, offset: int) -> None:
        side, name = self.block, command_name(self.source, offset).lower()
        if side == "trees":
            side = next((s for s in _SIDES if name.startswith(s[:4])), _SIDES["host" in self.trees])
        if side in self.trees:
            raise self.source.error(offset, f"this is a second {side} tree. Keep one in this file.")
        tree = read_tree_command(self.tokens, offset, self.notes, has_zones=True)
        tree = translated(tree, self.table, []) if isinstance(tree, Tree) else tree
        if isinstance(tree, InputError):
            raise tree
        for node in set(tree.parent[1:]) if self.block == "trees" else ():
            tree.labels[node] = self.table.get(tree.labels[node], tree.labels[node])
        self.trees[side] = tree.tidied(self.notes)

    def _command(self, word: str, offset: int) -> None:
        has_trees = self.block in (*_SIDES, "trees")
        if has_trees and word == "tree":
            self._tree(offset)
        elif has_trees and word == "translate":
            self.table = read_translations(self.tokens, allows_spaces=True)
        elif self.block in ("distribution", "cophylogeny") and word in self.commands:
            self.commands[word] += [*self.tokens.command(), (",", ",", offset)]
        else:
            words = [text.lower() for _, text, _ in self.tokens.command()]
            if word in ("begin", "end", "endblock"):
                self.block = "".join(words[:1])
                self.table = {} if self.block in _SIDES else self.table

    def _add_zones(self) -> None:
        """Tag the nodes with their time zones.

        A row of CoRe-PA's ranks is a node and its first and last time zone, or zeros for none.
        """
        for row in rows_of(self.commands["ranks"]):
            words, offset = [text for _, text, _ in row], row[0][2]
            if len(words) < 3 or not all(re.fullmatch("[0-9]{1,9}", word) for word in words[-2:]):
                raise self.source.error(
                    offset, "a rank must be a node and two time zones. Write it as H0 1 2."
                )
            if not any(map(int, words[-2:])):
                continue
            name = self.table.get(" ".join(words[:-2]), " ".join(words[:-2]))
            trees = [tree for tree in self.trees.values() if name in tree.labels]
            if len(trees) != 1 or trees[0].labels.count(name) > 1:
                raise self.source.error(offset, f"{quote(name)} must name one node of the trees. Correct it.")
            trees[0].tags[trees[0].labels.index(name)] = {"zone": ",".join(words[-2:])}

    def read(self) -> Pair:
        while (token := self.tokens.next(nexus=True))[0]:
            if token[0] == BROKEN:
                raise self.source.error(token[2], token[1])
            if token[0] not in (COMMENT, ";"):
                self._command(token[1].lower(), token[2])
        for side in (side for side in _SIDES if side not in self.trees):
            raise InputError(
                f"{self.source.name}: the {side} block is missing or empty. Give the whole file."
            )
        self._add_zones()
        host, parasite = (self.trees[side] for side in _SIDES)
        links = range_links(self.commands["range"], parasite, host)
        links += phi_links(self.commands["phi"], parasite, host, self.table)
        if not links:
            name = "cophylogeny" if _COREPA_BLOCK.search(self.source.text) else "distribution"
            raise InputError(
                f"{self.source.name}: the {name} block is missing or empty. Give the whole file."
            )
        return Pair(host, parasite, links)


def _sections(source: Source) -> dict[str, list[Row]]:
    sections: dict[str, list[Row]] = {}
    rows: list[Row] = []
    for offset, line in source.rows():
        if line.strip().upper() in _SECTIONS:
            rows = sections.setdefault(line.strip().upper(), [])
        elif not line.lstrip().startswith("#"):
            if len(line.split()) < 2 and rows is not sections.get("PHI"):
                raise source.error(
                    offset, f"{quote(line.strip())} is neither a section nor a row. Remove it."
                )
            rows.append(Row(offset, line.split()))
    for name in _NEEDED:
        if not sections.get(name):
            raise InputError(
                f"{source.name}: the section {name} is missing or empty. Give Jane's whole file."
            )
    return sections


def _tree(source: Source, sections: dict[str, list[Row]], side: str) -> tuple[Tree, dict[str, str]]:
    """Return one of the two trees, and the name of each node's number."""
    names = {row[0]: " ".join(row[1:]) for _, row in sections.get(f"{side}NAMES", ())}
    zones = {row[0]: ",".join(row[1:]) for _, row in sections.get(f"{side}RANKS", ())}
    rows: dict[str, Row] = {}
    for offset, (node, *below) in sections[f"{side}TREE"]:
        if node in rows:
            raise source.error(offset, f"the node {quote(node)} has a row already. Remove one of them.")
        rows[node] = Row(offset, [child for child in below if child.lower() != "null"])
    children = {child for _, below in rows.values() for child in below}
    stack, tree, seen = [(node, -1) for node in rows if node not in children][:1], Tree(source), {}
    while stack:
        node, parent = stack.pop()
        if node not in rows or node in seen:
            fault = "is a child twice. Remove one" if node in seen else "has no row of its own. Add it"
            raise tree.error(parent, f"the node {quote(node)} {fault}.")
        seen[node] = names.get(node, node)
        index = tree.add(parent, rows[node][0], seen[node])
        if node in zones:
            tree.tags[index] = {"zone": zones[node]}
        stack += [(child, index) for child in reversed(rows[node][1])]
    for node in (node for node in rows if node not in seen):
        raise source.error(rows[node][0], f"the node {quote(node)} is not below the root. Give it a parent.")
    return tree, seen


def _read_tabular(source: Source, notes: Notes) -> Pair:
    sections = _sections(source)
    for offset, row in sections.get("REGIONCOSTS", ()):
        if not NUMBER.fullmatch(row[-1]) or float(row[-1]):
            raise source.error(
                offset,
                "a host switch has one cost here, whatever its regions. Remove the section REGIONCOSTS.",
            )
    (host, hosts), (parasite, parasites) = (_tree(source, sections, side) for side in ("HOST", "PARASITE"))
    links: list[Row] = []
    for offset, (first, *others) in sections["PHI"]:
        for node, known in ((first, hosts), *((other, parasites) for other in others)):
            if node not in known:
                raise source.error(offset, f"the node {quote(node)} is not in its tree. Correct the row.")
        links += [Row(offset, [parasites[other], hosts[first]]) for other in others]
    return Pair(host.tidied(notes), parasite.tidied(notes), links)


def read_jane(source: Source, notes: Notes) -> Pair:
    pair = _NexusReader(source, notes).read() if HEADER.match(source.text) else _read_tabular(source, notes)
    pair.host.rooted = pair.parasite.rooted = True
    return pair
