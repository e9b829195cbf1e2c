"""Jane's two formats, each of which holds a host tree, a parasite tree and the links between them."""

import re
from dataclasses import dataclass

from ..model.errors import InputError, quote
from .dialects import Row
from .nexus import HEADER, read_translations, read_tree_command, translated
from .notes import Notes
from .text import Source
from .tokens import BARE, BROKEN, COMMENT, QUOTED, Tokens
from .tree import NUMBER, Tree

_TABULAR = re.compile(r"(?:\s*+#[^\n]*+)*+\s*+HOSTTREE\b", re.IGNORECASE)
_HOST_BLOCK = re.compile(r"\bbegin\s+host\s*;", re.IGNORECASE)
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
    """Each link is a parasite and one of its hosts. A node's time zone is its tag `zone`."""

    host: Tree
    parasite: Tree
    links: list[Row]


def is_jane(source: Source) -> bool:
    text = source.text
    if HEADER.match(text):
        return bool(_HOST_BLOCK.search(text)) and not re.search(r"(?i)\bbegin\s+trees\s*;", text)
    return bool(_TABULAR.match(text))


def _links(tokens: Tokens) -> list[Row]:
    """After `range`: a parasite, a colon and its hosts, with commas between the entries."""
    links: list[Row] = []
    words = [token for token in tokens.command() if token[0] != ","]
    parasite = ""
    for (kind, text, offset), after in zip(words, [*words[1:], (";", "", 0)], strict=True):
        if kind in (BARE, QUOTED) and after[0] == ":":
            parasite = text
        elif kind in (BARE, QUOTED) and parasite:
            links.append((offset, [parasite, text]))
        elif kind != ":":
            raise tokens.source.error(offset, f"{quote(text)} is no link. Write each as parasite: host.")
    return links


def _read_nexus(source: Source, notes: Notes) -> Pair:
    header = HEADER.match(source.text)
    tokens, block = Tokens(source, header.end() if header else 0), ""
    trees: dict[str, Tree] = {}
    tables: dict[str, dict[str, str]] = {}
    links: list[Row] = []
    while (token := tokens.next(nexus=True))[0]:
        kind, word, offset = token[0], token[1].lower(), token[2]
        if kind == BROKEN:
            raise source.error(offset, token[1])
        if kind in (COMMENT, ";"):
            continue
        if block in ("host", "parasite") and word == "tree":
            if block in trees:
                raise source.error(offset, f"this is a second {block} tree. Keep one in this file.")
            tree = read_tree_command(tokens, offset, notes, has_zones=True)
            tree = translated(tree, tables.get(block, {}), []) if isinstance(tree, Tree) else tree
            if isinstance(tree, InputError):
                raise tree
            trees[block] = tree.tidied(notes)
        elif block in ("host", "parasite") and word == "translate":
            tables[block] = read_translations(tokens)
        elif block == "distribution" and word == "range":
            links += _links(tokens)
        else:
            words = [text for _, text, _ in tokens.command()]
            if word in ("begin", "end", "endblock"):
                block = words[0].lower() if words else ""
    for name, found in (
        ("host", "host" in trees),
        ("parasite", "parasite" in trees),
        ("distribution", links),
    ):
        if not found:
            raise InputError(f"{source.name}: the {name} block is missing or empty. Give Jane's whole file.")
    return Pair(trees["host"], trees["parasite"], links)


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
            rows.append((offset, line.split()))
    for name in _NEEDED:
        if not sections.get(name):
            raise InputError(
                f"{source.name}: the section {name} is missing or empty. Give Jane's whole file."
            )
    return sections


def _tree(source: Source, sections: dict[str, list[Row]], side: str) -> tuple[Tree, dict[str, str]]:
    """And the name of each node's number."""
    names = {row[0]: " ".join(row[1:]) for _, row in sections.get(f"{side}NAMES", ())}
    zones = {row[0]: ",".join(row[1:]) for _, row in sections.get(f"{side}RANKS", ())}
    rows: dict[str, Row] = {}
    for offset, (node, *below) in sections[f"{side}TREE"]:
        if node in rows:
            raise source.error(offset, f"the node {quote(node)} has a row already. Remove one of them.")
        rows[node] = offset, [child for child in below if child.lower() != "null"]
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
        links += [(offset, [parasites[other], hosts[first]]) for other in others]
    return Pair(host.tidied(notes), parasite.tidied(notes), links)


def read_jane(source: Source, notes: Notes) -> Pair:
    pair = (_read_nexus if HEADER.match(source.text) else _read_tabular)(source, notes)
    pair.host.rooted = pair.parasite.rooted = True
    return pair
