"""Count a sample of trees while it is read. Plain trees go through a compiled scanner.

The first tree, and any that the scanner does not take, go through the full reader, which has all the errors.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from ..kernels.splits import SplitCounter
from ..model.errors import InputError, listing, plural, quote
from ..model.sample import Sample, gene_key
from .any_format import read_trees
from .identical import Counts, freed, note_no_length, without_length
from .newick import read_one, tree_starts
from .nexus import HEADER, Nexus, read_tree_command, translated
from .notes import Notes
from .stream import Stream
from .tokens import Tokens
from .tree import Tree
from .tree_table import is_tree_table, tree_rows

# For a tree and its leaves, each leaf's species, or -1 for a gene that is to be dropped.
Homes = Callable[[Tree, list[int]], list[int]]
_UP_TO_THE_TREE = re.compile(r"(?:[^=;\['\"]++|\[[^\[\]]*+\])*+=")


def require_distinct(tree: Tree, leaves: list[int]) -> None:
    first: dict[str, int] = {}
    for leaf in leaves:
        if first.setdefault(tree.labels[leaf], leaf) != leaf:
            raise tree.error(
                leaf,
                f"the gene {quote(tree.labels[leaf])} appears a second time, so a sample's trees cannot be "
                "compared. Give each gene a name of its own.",
            )


class SampleReader:
    """Counts one family's trees.

    `most_splits` bounds the memory: beyond it, splits that have not been seen yet are dropped.
    """

    def __init__(self, homes: Homes, notes: Notes, most_splits: int) -> None:
        self._first: Tree | None = None
        self._homes, self._notes, self._most_splits = homes, notes, most_splits
        self._counter = SplitCounter((), 0)
        self._leaf_of: dict[str, int] = {}
        self._genes: dict[str, int] = {}
        self._first_place = ""

    def _take(self, tree: Tree | InputError) -> None:
        if isinstance(tree, InputError):
            raise tree
        tree = tree.tidied(self._notes)
        leaves = tree.leaves
        require_distinct(tree, leaves)
        names = [tree.labels[leaf] for leaf in leaves]
        if not self._leaf_of:
            self._first, homes = tree, self._homes(tree, leaves)
            self._genes = {name: home for name, home in zip(names, homes, strict=True) if home >= 0}
            self._leaf_of, self._first_place = {name: i for i, name in enumerate(names)}, tree.place(0)
            keys = (gene_key(name) if name in self._genes else 0 for name in names)
            self._counter = SplitCounter(keys, self._most_splits // 4)
        if (present := set(names)) != self._leaf_of.keys():
            differences = {
                "lacks": [name for name in self._leaf_of if name not in present],
                "also has": [name for name in names if name not in self._leaf_of],
            }
            what = " and ".join(f"{verb} {listing(genes)}" for verb, genes in differences.items() if genes)
            raise tree.error(
                0,
                f"beside the sample's first tree ({self._first_place}), this one {what}. All trees of a "
                f"sample "
                "need the same genes. If each tree is a family of its own, leave out --samples.",
            )
        numbers = [-1] * len(tree.parent)
        for leaf, name in zip(leaves, names, strict=True):
            numbers[leaf] = self._leaf_of[name]
        self._counter.take(tree.parent, numbers)

    def _scanned(self, tokens: Tokens, start: int, leaf_of: dict[str, int]) -> bool:
        end = self._counter.scan(tokens.source.text, start, leaf_of)
        tokens.offset = max(end, tokens.offset)
        return end >= 0

    def _newick(self, stretches: Iterable[Tokens]) -> Iterator[None]:
        for tokens in stretches:
            for _ in tree_starts(tokens):
                if self._scanned(tokens, tokens.offset, self._leaf_of):
                    yield
                elif (tree := read_one(tokens, self._notes)) is not None:
                    self._take(tree)
                    yield

    def _table(self, stretches: Iterable[Tokens]) -> Iterator[None]:
        for row in tree_rows(tokens.source for tokens in stretches):
            if isinstance(row.tree, InputError):
                raise row.tree
            yield from self._newick([Tokens(row.tree)])

    def _nexus(self, stretches: Iterable[Tokens]) -> Iterator[None]:
        nexus, table, leaf_of = Nexus(), dict[str, str](), dict[str, int]()
        for tokens in stretches:
            for _, _, offset in nexus.tree_commands(tokens):
                head = _UP_TO_THE_TREE.match(tokens.source.text, tokens.offset)
                if not (head and table is nexus.table and self._scanned(tokens, head.end(), leaf_of)):
                    tree = read_tree_command(tokens, offset, self._notes)
                    if isinstance(tree, InputError):
                        raise tree
                    written = {leaf: tree.labels[leaf] for leaf in tree.leaves}
                    self._take(translated(tree, nexus.table, nexus.taxa))
                    leaf_of = {key: self._leaf_of[tree.labels[leaf]] for leaf, key in written.items()}
                    table = nexus.table
                yield

    def _trees(self, given: Stream | Sequence[Tree]) -> Iterator[None]:
        """Yields whenever the counter has taken in a tree."""
        if not isinstance(given, Stream):
            yield from map(self._take, given)
            return
        stretches = given.stretches()
        first, found = next(stretches), False
        if not first.text.lstrip().startswith("<"):
            read = self._nexus if HEADER.match(first.text) else self._newick
            if read == self._newick and isinstance(error := next(read_trees(first, Notes())), InputError):
                raise error  # It knows the files that are no trees at all.
            read = self._table if read == self._newick and is_tree_table(first.text) else read
            for _ in read(map(Tokens, chain([first], stretches))):
                found = True
                yield
        if not found:
            yield from map(self._take, read_trees(first, self._notes))

    def add(self, given: Stream | Sequence[Tree], burn_in: float) -> None:
        """Count one file's trees, without that share of its first."""
        dropped = int(round(burn_in * sum(1 for _ in self._trees(given)), 6)) if burn_in else 0
        for number, _ in enumerate(self._trees(given)):
            if number >= dropped:
                self._counter.count()
        if burn_in:
            self._notes.tally(
                "trees of the burn-in were dropped", dropped, f"that is {burn_in:g} of each file"
            )

    def sample(self) -> Sample:
        counter = self._counter
        if counter.polytomies:
            self._notes.repair(
                self._first_place,
                f"the sample has {plural(counter.polytomies, 'tree')} with a polytomy",
                "each polytomy of a sample was resolved in an arbitrary way",
                "Give a sample of binary trees.",
            )
        key, size, count, nodes = counter.tables()
        turns = ([0, 1, 2, 3], [1, 2, 0, 3], [2, 0, 1, 3])
        splits = np.vstack([nodes[:, turn] for turn in turns]) ^ [1, 0, 0, 0]
        counts = Counts(key, size, count, splits)
        if self._first and (short := without_length(self._first)):
            counts, short = freed(counts, self._first, short, self._genes)
            note_no_length(self._first, short, self._notes)
        return replace(Sample.of(self._genes, counter.trees, *counts), complete=counter.complete)
