"""The links between parasites and hosts in Nexus.

Names may hold spaces without quotes, and a space may also part two names. The trees' leaves tell which it is.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

from ..model.errors import quote
from .nexus import spaced_name
from .spelling import fold
from .tables.cells import Row
from .tokens import BARE, BROKEN, QUOTED, Token
from .tree import Tree

_MOST_WORDS = 12  # of one name


class _Leaves:
    """Finds a tree's leaves in a run of words."""

    def __init__(self, tree: Tree, aliases: Mapping[str, str] | None = None) -> None:
        labels = [tree.labels[leaf] for leaf in tree.leaves]
        self._exact = {" ".join(label.split()): label for label in labels}
        self._exact |= {key: name for key, name in (aliases or {}).items() if key not in self._exact}
        self._folded = set(map(fold, self._exact))

    def holds(self, words: Sequence[Token]) -> bool:
        return fold(spaced_name(words)) in self._folded

    def name(self, words: Sequence[Token]) -> str:
        return self._exact.get(spaced_name(words), spaced_name(words))

    def split(self, words: Sequence[Token]) -> list[str]:
        """Return the longest names from the left. Words that do not part so are one unknown name."""
        names, start = list[str](), 0
        while start < len(words):
            stops = range(min(len(words), start + _MOST_WORDS), start, -1)
            stop = next((stop for stop in stops if self.holds(words[start:stop])), 0)
            if not stop:
                return [spaced_name(words)]
            names.append(self.name(words[start:stop]))
            start = stop
        return names


def rows_of(tokens: Sequence[Token]) -> Iterator[list[Token]]:
    """Yield the tokens between commas, without an END that a missing semicolon has let in."""
    for is_comma, group in groupby(tokens, lambda token: token[0] == ","):
        row = list(group)
        if row[-1][0] == BARE and row[-1][1].lower() in ("end", "endblock"):
            row.pop()
        if row and not is_comma:
            yield row


def _between_colons(row: Sequence[Token], tree: Tree) -> list[list[Token]]:
    parts: list[list[Token]] = [[]]
    for kind, text, offset in row:
        if kind == ":":
            parts.append([])
        elif kind in (BARE, QUOTED):
            parts[-1].append((kind, text, offset))
        else:
            fault = text if kind == BROKEN else f"{quote(text)} is no link. Write each as parasite: host."
            raise tree.source.error(offset, fault)
    return parts


def range_links(tokens: Sequence[Token], parasite_tree: Tree, host_tree: Tree) -> list[Row]:
    """Return Jane's links. Each is a parasite, a colon and hosts, and perhaps a comma."""
    parasites, hosts, parasite = _Leaves(parasite_tree), _Leaves(host_tree), ""
    links: list[Row] = []
    for row in rows_of(tokens):
        parts = _between_colons(row, host_tree)
        for number, words in enumerate(parts):
            cut = len(words)  # where the next parasite's name begins
            if number < len(parts) - 1:
                starts = (
                    i for i in range(max(0, len(words) - _MOST_WORDS), cut) if parasites.holds(words[i:])
                )
                cut = next(starts, len(words) - 1) if number or not words else 0
            if cut < 0 or (cut and not parasite):
                raise host_tree.source.error(
                    row[0][2], f"{quote(spaced_name(row))} is no link. Write each as parasite: host."
                )
            links += [Row(words[0][2], [parasite, host]) for host in hosts.split(words[:cut])]
            parasite = parasites.name(words[cut:]) or parasite
    return links


def phi_links(
    tokens: Sequence[Token], parasite_tree: Tree, host_tree: Tree, table: Mapping[str, str]
) -> list[Row]:
    """Return CoRe-PA's links. Each is a parasite and hosts, by name or by their keys in `table`."""
    parasites, hosts = _Leaves(parasite_tree, table), _Leaves(host_tree, table)
    links: list[Row] = []
    for row in rows_of(tokens):
        words = [token for token in row if token[0] != ":"]
        if len(words) < 2:
            raise host_tree.source.error(
                row[0][2], f"{quote(spaced_name(row))} is no link. Write a parasite, then its host."
            )
        cut = next(
            (i for i in range(min(len(words) - 1, _MOST_WORDS), 0, -1) if parasites.holds(words[:i])), 1
        )
        links += [Row(row[0][2], [parasites.name(words[:cut]), host]) for host in hosts.split(words[cut:])]
    return links
