"""Newick and NHX."""

import re
from collections.abc import Iterator

from ..model.errors import InputError, plural, quote
from .decimal_commas import commas_in_tree
from .limits import MOST_NAME_LENGTH
from .notes import Notes
from .text import Source
from .tokens import BARE, BROKEN, COMMENT, QUOTED, Tokens
from .tree import NUMBER, BrokenTree, Tree

_RETICULATION = re.compile(r"#(H|LGT|R)\d+$")
_ATTRIBUTE = re.compile(r"(?:^&|,)\s*+\"?([^=,{}\"]++)\"?=(?:\"([^\"]*+)\"|\{[^}]*+\}|([^,]*+))")
# Remarks, the lines that Ensembl puts between its trees, and PAML's "//end of file".
_REMARK = re.compile(
    r"(?:\s*+(?:#[^\n]*+|//[^\n(]*+(?=\n|$)|//(?=\s)|DATA(?=[ \t]*\n)|SEQ [^\n;(]*+(?=\n)))*+"
)
# PAML's counts of taxa and trees, or PHYLIP's of trees alone.
COUNTS = re.compile(r"\s*+[0-9]++(?:[ \t]++[0-9]++)?[ \t]*+\n\s*+(?=\()")
_PAML_MARK = re.compile(r"\s*[#$@]\s*[0-9.]+$")
_NAME = re.compile(r"\s*+([^\s(),:;\[\]'\"]++)(?:[ \t]*+:[ \t]*+|\t)(?=\(|\[&[RU]\])")
_ZONE = re.compile(r"\s*[0-9]+\s*(,\s*[0-9]+\s*)?")


def comment_tags(text: str) -> dict[str, str]:
    """What a comment says about its node: NHX tags, attributes as BEAST writes them, or its bare text."""
    if text.startswith("&&NHX"):
        return {key: value for key, _, value in (part.partition("=") for part in text.split(":")[1:])}
    if not text.startswith("&"):
        return {"": text}
    return {f"&{key.lower()}": quoted or bare for key, quoted, bare in _ATTRIBUTE.findall(text)}


class _Parser:
    """Reads one tree, token by token, with no recursion."""

    def __init__(self, tokens: Tokens, has_zones: bool) -> None:
        self.has_zones = has_zones  # Jane writes a time zone, as :[2], in place of a length.
        self.tokens, self.source = tokens, tokens.source
        self.tree = Tree(tokens.source)
        self.node = self.label_start = -1
        self.closed = self.labelled = self.quoted = False  # of the present node
        self.second_colons: dict[int, int] = {}  # for each node with a support after its length

    def parse(self) -> Tree | None:
        tree, tokens = self.tree, self.tokens
        kind, text, offset = tokens.next()
        while kind == COMMENT:
            tree.rooted = {"&R": True, "&U": False}.get(text.strip().upper(), tree.rooted)
            kind, text, offset = tokens.next()
        if kind in ("", ";"):
            return None
        self._begin(-1, offset)
        while kind != ";":
            if kind in (BARE, QUOTED):
                self._label(kind, text, offset)
            elif kind == "(" and not (self.closed or self.labelled or tree.lengths[self.node]):
                tree.offsets[self.node] = offset
                self._begin(self.node, offset + 1)
            elif kind in (",", ")"):
                self._end(kind, offset)
            elif kind == ":":
                self._length(offset)
            elif kind == COMMENT:
                self._comment(text)
            elif kind == "" or (kind == "(" and self._is_next_tree(offset)):
                break
            else:
                raise self.source.error(offset, text if kind == BROKEN else self._misplaced(kind))
            kind, text, offset = tokens.next()
        self._finish(kind, offset)
        return tree

    def _begin(self, parent: int, offset: int) -> None:
        self.node = self.tree.add(parent, offset)
        self.closed = self.labelled = self.quoted = False

    def _misplaced(self, kind: str) -> str:
        if kind == "]":
            return "this ']' closes no comment. Remove it, or put the name in single quotes."
        if self.node == 0 and self.closed:
            return (
                "a new '(' follows the end of the tree. Put ';' between two trees, or check the parentheses."
            )
        if self.node == 0:
            return f"the text {quote(self.tree.labels[0])} stands before the tree. Remove it."
        return "a '(' cannot follow a name or a clade. Add the missing ',', or put the name in single quotes."

    def _is_next_tree(self, offset: int) -> bool:
        before = self.source.text[max(0, offset - 200) : offset].rstrip(" \t")
        return self.node == 0 and self.closed and before.endswith("\n")

    def _label(self, kind: str, text: str, offset: int) -> None:
        tree, node = self.tree, self.node
        if tree.lengths[node]:
            raise self.source.error(offset, f"{quote(text)} follows a branch length. Add the missing ','.")
        if self.labelled:
            start = self.label_start
            between = self.source.text[start + len(tree.labels[node]) : offset]
            is_inner = self.closed and not (self.has_zones or _PAML_MARK.match(text))
            if self.quoted or kind == QUOTED or is_inner or between.strip(" \xa0") or len(between) > 20:
                cure = "Add the missing ',', or put the whole name in single quotes."
                raise self.source.error(
                    offset, f"{quote(text)} follows the name {quote(tree.labels[node])}. {cure}"
                )
            if offset - start > MOST_NAME_LENGTH:
                raise self.source.error(start, "this is running text, not a name. Give a file of trees.")
            tree.labels[node] += between + text
            tree.spaced.add(node)
            return
        if kind == BARE:
            if "#" in text and _RETICULATION.search(text):
                raise self.source.error(offset, f"{quote(text)} makes this a network (eNewick). Give a tree.")
            if "'" in text:
                self.tokens.loose_quotes.append(offset)
        tree.labels[node], self.labelled, self.quoted = text, True, kind == QUOTED
        self.label_start = offset
        if not self.closed:
            tree.offsets[node] = offset

    def _second_length(self, colon: int) -> InputError:
        return self.source.error(
            colon,
            "this branch has a length already. Remove the second ':' and its value, "
            "or put a name that holds ':' in single quotes.",
        )

    def _support(self, colon: int) -> None:
        """Read the support of SplitsTree's :length:support."""
        start = self.tokens.offset
        kind, text, _ = self.tokens.next()
        if self.node in self.second_colons or kind != BARE or len(text) > 100 or not NUMBER.fullmatch(text):
            self.tokens.offset = start
            raise self._second_length(colon)
        self.second_colons[self.node] = colon
        self.tree.tags.setdefault(self.node, {})["&support"] = text

    def _length(self, colon: int) -> None:
        if self.tree.lengths[self.node]:
            self._support(colon)
            return
        while (token := self.tokens.next())[0] == COMMENT:
            self._comment(token[1])
            if self.has_zones and _ZONE.fullmatch(token[1]):
                self.tree.tags[self.node]["zone"] = token[1]
                return
        text = token[1].replace("−", "-")
        if token[0] != BARE or len(text) > 100 or not NUMBER.fullmatch(text):
            found = quote(text) if token[0] in (BARE, QUOTED) else "nothing"
            if token[0] == ";":
                self.tokens.offset = token[2]
            raise self.source.error(
                colon,
                f"a branch length must follow ':', but {found} does. "
                "Write a number like 0.15, or put a name that holds ':' in single quotes.",
            )
        self.tree.lengths[self.node] = text

    def _comment(self, text: str) -> None:
        if tags := comment_tags(text):
            self.tree.tags.setdefault(self.node, {}).update(tags)

    def _require_name(self, offset: int) -> None:
        if not self.closed and not self.tree.labels[self.node].strip():
            raise self.source.error(offset, "a leaf has no name here. Name it, or remove the extra ','.")

    def _end(self, kind: str, offset: int) -> None:
        parent = self.tree.parent[self.node]
        if parent < 0:
            raise self.source.error(
                offset, f"this '{kind}' lies outside all parentheses. Add the '(' that is missing before it."
            )
        self._require_name(offset)
        if kind == ",":
            self._begin(parent, offset + 1)
        else:
            self.node, self.closed, self.labelled, self.quoted = parent, True, False, False

    def _finish(self, kind: str, offset: int) -> None:
        tree, source = self.tree, self.source
        self.tokens.offset = offset if kind else len(source.text)
        missing, node = 0, self.node
        while (node := tree.parent[node]) >= 0:
            missing += 1
        if missing:
            raise source.error(
                offset,
                f"the tree ends with {plural(missing, 'parenthesis', 'parentheses')} still open. "
                "Add the missing ')', or check that the file is whole.",
            )
        self._require_name(offset)
        if self.second_colons and self.second_colons.keys().isdisjoint(tree.parent):
            raise self._second_length(min(self.second_colons.values()))  # On leaves alone it is no support.
        if kind != ";" and not self.closed:
            raise tree.error(0, f"{quote(tree.labels[0])} is not a tree. Give Newick, Nexus or phyloXML.")


def _drop_paml_marks(tree: Tree) -> None:
    """Remove PAML's marks of branches, clades and dates, such as #1, $1 and @0.5."""
    for node, label in enumerate(tree.labels):
        tree.labels[node] = _PAML_MARK.sub("", label)
    tree.spaced = {node for node in tree.spaced if " " in tree.labels[node]}


def read_one(tokens: Tokens, notes: Notes, has_zones: bool = False) -> Tree | InputError | None:
    """The next tree, or what is wrong with it, or None if there is nothing before the next ';'."""
    parser = _Parser(tokens, has_zones)
    tokens.decimal_commas = commas_in_tree(tokens.source.text, tokens.offset)
    try:
        tree = parser.parse()
    except InputError as error:
        while tokens.next()[0] not in (";", ""):
            pass
        tokens.loose_quotes.clear()
        return error
    if tree is None:
        return None
    end = tokens.offset
    has_semicolon = tokens.source.text.startswith(";", end)
    tokens.offset += has_semicolon
    try:
        tokens.note_quotes(notes)
        if tokens.decimal_commas:
            place, problem = tokens.source.place(min(tokens.decimal_commas)), "a number has a decimal comma"
            notes.repair(place, problem, "such commas were read as points", "Write 0.15, not 0,15.")
        if parser.second_colons:
            notes.inform("the number after a branch's length was taken for its support, as SplitsTree has it")
        if COUNTS.match(tokens.source.text):
            _drop_paml_marks(tree)
        if not has_semicolon:
            place = tokens.source.place(tokens.source.text.rfind(")", 0, end) + 1)
            notes.repair(place, "the tree has no final ';'", "one was assumed", "Add the ';'.")
        if tree.spaced:
            node = min(tree.spaced)
            problem = f"the name {quote(tree.labels[node])} has a space but no quotes"
            cure = "Put it in single quotes, or add the missing ','."
            notes.repair(tree.place(node), problem, "it was read as one name", cure)
    except InputError as error:
        return error
    return tree


def tree_starts(tokens: Tokens) -> Iterator[str]:
    """Go to where a tree may start, and give its name. The caller must then move `tokens` past it."""
    text = tokens.source.text
    if counts := COUNTS.match(text):
        tokens.offset = counts.end()
    while tokens.offset < len(text):
        remarks = _REMARK.match(text, tokens.offset)
        tokens.offset = remarks.end() if remarks else tokens.offset
        named = _NAME.match(text, tokens.offset)
        tokens.offset, name = (named.end(), named[1]) if named else (tokens.offset, "")
        yield name


def read_newick(source: Source, notes: Notes) -> Iterator[Tree | InputError]:
    tokens = Tokens(source)
    for name in tree_starts(tokens):
        if isinstance(tree := read_one(tokens, notes), Tree):
            tree.name = name
            yield tree
        elif tree is not None:
            yield BrokenTree(str(tree), name)
