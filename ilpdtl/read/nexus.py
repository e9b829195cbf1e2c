"""The trees of a Nexus file. Other blocks are passed over."""

import re
from collections.abc import Iterator, Sequence

from ..model.errors import InputError, quote
from .newick import read_one
from .notes import Notes
from .text import Source
from .tokens import BARE, BROKEN, COMMENT, QUOTED, Token, Tokens
from .tree import Tree

HEADER = re.compile(r"\s*#nexus", re.IGNORECASE)
_TREE_NAME = re.compile(r"\w+[\s*]+['\"]?([^\s='\"\[]+)")


def spaced_name(words: Sequence[Token]) -> str:
    return " ".join(text for _, text, _ in words)


def read_translations(tokens: Tokens, allows_spaces: bool = False) -> dict[str, str]:
    table: dict[str, str] = {}
    entry: list[tuple[str, str, int]] = []
    for token in [*tokens.command(), (",", ",", tokens.offset)]:
        if token[0] != ",":
            entry.append(token)
        elif entry:
            (_, key, offset), *rest = entry
            if (
                (not rest or (rest[1:] and not allows_spaces))
                or any(kind not in (BARE, QUOTED) for kind, _, _ in entry)
                or not rest[0][1].strip()
            ):
                raise tokens.source.error(
                    offset,
                    f"the translate entry {quote(key)} must be a key and one name. "
                    "Put ',' between entries, and single quotes round a name with spaces or punctuation.",
                )
            if table.setdefault(key, spaced_name(rest)) != spaced_name(rest):
                raise tokens.source.error(
                    offset, f"the key {quote(key)} is translated twice. Remove one entry."
                )
            entry = []
    return table


def read_tree_command(tokens: Tokens, start: int, notes: Notes, has_zones: bool = False) -> Tree | InputError:
    while (kind := tokens.next(nexus=True)[0]) not in ("=", ";", ""):
        pass
    tree = read_one(tokens, notes, has_zones) if kind == "=" else None
    return tree or tokens.source.error(start, "this command holds no tree. Write it as: tree NAME = (...);")


def translated(tree: Tree, table: dict[str, str], taxa: list[str]) -> Tree | InputError:
    """Replace keys by names. Only tips are translated: a number on an internal node is a support."""
    names = {*table.values(), *taxa}
    for leaf in tree.leaves:
        key = tree.labels[leaf]
        if key in table:
            tree.labels[leaf] = table[key]
        elif key not in names and re.fullmatch("[0-9]{1,9}", key):
            if table:
                return tree.error(leaf, f"the tip {key} is not in the translate table. Add it there.")
            if 1 <= int(key) <= len(taxa):
                tree.labels[leaf] = taxa[int(key) - 1]
    return tree


class Nexus:
    """What the commands so far have said. It lasts from one stretch of a file to the next."""

    def __init__(self) -> None:
        self.block = ""
        self.taxa: list[str] = []
        self.table: dict[str, str] = {}

    def tree_commands(self, tokens: Tokens) -> Iterator[Token]:
        """The first word of each. The caller must then move `tokens` past the command."""
        if header := HEADER.match(tokens.source.text):
            tokens.offset = header.end()
        while (token := tokens.next(nexus=True))[0]:
            kind, word, offset = token[0], token[1].lower(), token[2]
            if kind == BROKEN:
                raise tokens.source.error(offset, token[1])
            if kind in (COMMENT, ";"):
                continue
            if self.block == "trees" and word == "translate":
                self.table = read_translations(tokens)
            elif self.block == "trees" and word in ("tree", "utree"):
                yield kind, word, offset
            else:
                words = [text for _, text, _ in tokens.command()]
                if word in ("begin", "end", "endblock"):
                    self.block, self.table = words[0].lower() if words else "", {}
                elif self.block == "taxa" and word == "taxlabels":
                    self.taxa = words
                tokens.loose_quotes.clear()


def command_name(source: Source, offset: int) -> str:
    """Return the name that the tree command at `offset` gives its tree."""
    match = _TREE_NAME.match(source.text, offset)
    return match[1] if match else ""


def _shape(tree: Tree) -> tuple[list[int], list[str]]:
    return tree.parent, [tree.labels[leaf] for leaf in tree.leaves]


def read_nexus(source: Source, notes: Notes) -> Iterator[Tree | InputError]:
    """Yield the trees.

    With conformat=simple, MrBayes writes its consensus with supports, and then again without.
    """
    nexus, tokens = Nexus(), Tokens(source)
    consensus = None
    for _, word, offset in nexus.tree_commands(tokens):
        tree = read_tree_command(tokens, offset, notes)
        if isinstance(tree, Tree):
            tree.is_utree = word == "utree"
            tree.rooted = False if tree.is_utree else tree.rooted
            tree = translated(tree, nexus.table, nexus.taxa)
        if isinstance(tree, Tree) and (name := command_name(source, offset)).startswith("con_"):
            tree.is_a_repeat = consensus == (name, _shape(tree)) and not tree.supports()
            consensus = None if tree.is_a_repeat else (name, _shape(tree))
        yield tree
