"""A family's bootstrap or posterior sample, as the counts of its clades and splits."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from hashlib import blake2b
from itertools import pairwise

import numpy as np

from .clades import Clades, Numbers
from .costs import Number, parse_cost
from .errors import InputError, UsageError, quote
from .history import History

# Each split's penalty is rounded to this once, so that proofs stay in whole numbers.
PENALTY_UNIT = Decimal("0.001")
MOST_WEIGHT = 1000
SPLIT_BYTES = 300  # at the peak, from reading to solving


def parse_weight(value: Number) -> Decimal:
    with suppress(InputError):
        if (weight := parse_cost(value)) <= MOST_WEIGHT:
            return weight
    raise UsageError(f"--sample-weight cannot be {quote(str(value))}. Give a number from 0 to {MOST_WEIGHT}.")


def gene_key(name: str) -> int:
    """128 bits. A set of genes is known by the exclusive-or of their keys."""
    return int.from_bytes(blake2b(name.encode(errors="surrogatepass"), digest_size=16).digest()) | 1 << 64


def short_key(name: str) -> int:
    return gene_key(name) & (1 << 64) - 1


def clade_keys(clades: Clades) -> list[int]:
    keys: list[int] = []
    for name, first in zip(clades.names, clades.first_split, strict=False):
        keys.append(
            short_key(name) if name else keys[clades.split_left[first]] ^ keys[clades.split_right[first]]
        )
    return keys


def event_keys(history: History) -> list[int]:
    """Return the key of the genes below each event."""
    keys = [short_key(event.name) if event.kind == "leaf" else 0 for event in history.events]
    for index in range(len(keys) - 1, 0, -1):
        keys[history.events[index].parent] ^= keys[index]
    return keys


@dataclass(frozen=True)
class Sample:
    """The counts of one family's sample.

    Each side of each branch is a clade. They are sorted by size, from the genes to the whole family. Each
    clade has a `key`, a `size` and a `count` of trees. `splits` has rows of a whole, its two parts and a
    count, sorted by the whole. It is not `complete` if the rarest have been dropped.
    """

    names: list[str]
    species: list[int]
    key: Numbers
    size: Numbers
    count: Numbers
    splits: Numbers
    complete: bool = True

    @classmethod
    def of(
        cls, genes: dict[str, int], trees: int, key: Numbers, size: Numbers, count: Numbers, splits: Numbers
    ) -> "Sample":
        """Make a sample from clades and splits in any order, without the whole family.

        Clade c's other side is c ^ 1.
        """
        names = sorted(genes, key=short_key)
        family = np.bitwise_xor.reduce(np.array([short_key(name) for name in names], np.uint64))
        sides = np.arange(0, len(key) if names[1:] else 0, 2)
        key, size, count = key[: 2 * len(sides)], size[: 2 * len(sides)], count[: 2 * len(sides)]
        rootings = np.column_stack([np.full(len(sides), len(key)), sides, sides + 1, count[sides]])
        key, size, count = np.append(key, family), np.append(size, len(names)), np.append(count, trees)
        order = np.lexsort((key, size))
        splits = np.vstack([splits, rootings])
        splits[:, :3] = np.argsort(order)[splits[:, :3]]
        splits[:, 1:3].sort(axis=1)
        splits = splits[np.lexsort((splits[:, 1], splits[:, 0]))].astype(np.intc)
        return cls(names, [genes[name] for name in names], key[order], size[order], count[order], splits)

    @property
    def gene_names(self) -> list[str]:
        return sorted(self.names)

    @property
    def _surprise(self) -> Numbers:
        """For each split, -log10 of its share of the trees that have its clade."""
        surprise: Numbers = np.log10(self.count[self.splits[:, 0]] / self.splits[:, 3])
        return surprise

    def penalties(self, weight: Decimal, unit: Decimal) -> Numbers:
        """Return the splits' penalties in `unit`s, which must divide PENALTY_UNIT unless the weight is 0."""
        steps: Numbers = np.rint(self._surprise * float(weight / PENALTY_UNIT)).astype(np.int64)
        return steps * int(PENALTY_UNIT / unit)

    def graph(self, weight: Decimal, unit: Decimal) -> Clades:
        whole, left, right, _ = self.splits.T
        return Clades.of(self.names, self.species, whole, left, right, self.penalties(weight, unit))

    def _levels(self) -> Iterator[slice]:
        """The splits of the clades of each size."""
        sizes = self.size[self.splits[:, 0]]
        cuts = [*np.flatnonzero(np.diff(sizes, prepend=0)).tolist(), len(sizes)]
        return (slice(*pair) for pair in pairwise(cuts))

    def least_below(self, own: Numbers) -> Numbers:
        """Return, for each clade, the least sum of the splits' `own` values over a tree of it."""
        whole, left, right, _ = self.splits.T
        below = np.where(self.size > 1, 1 << 60, 0)
        for level in self._levels():
            np.minimum.at(below, whole[level], own[level] + below[left[level]] + below[right[level]])
        return below

    def _rarity(self) -> Numbers:
        """Return, for each split, -log10 of the probability of the most probable tree that has it, in
        millionths.
        """
        whole, left, right, _ = self.splits.T
        own = np.rint(self._surprise * 1e6).astype(np.int64)
        below, through = self.least_below(own), np.zeros(len(own), np.int64)
        best = np.full(len(below), 1 << 60)
        best[-1] = below[-1]
        for level in reversed(list(self._levels())):
            u, v, w = whole[level], left[level], right[level]
            through[level] = best[u] - below[u] + own[level] + below[v] + below[w]
            np.minimum.at(best, v, through[level])
            np.minimum.at(best, w, through[level])
        return through

    def thinned(self, share: float) -> "Sample":
        """Return the sample with about that share of its splits: those of the more probable trees, and of the
        most probable.
        """
        rarity = self._rarity()
        splits = self.splits[rarity <= max(np.quantile(rarity, share, method="lower") - 1, rarity.min())]
        kept = np.unique(splits[:, :3])
        splits[:, :3] = np.searchsorted(kept, splits[:, :3])
        parts = self.key[kept], self.size[kept], self.count[kept]
        return replace(self, key=parts[0], size=parts[1], count=parts[2], splits=splits, complete=False)

    def _most_probable(self) -> dict[int, tuple[int, int]]:
        """The splits of one such tree."""
        whole, left, right, _ = self.splits.T
        own = np.rint(self._surprise * 1e6).astype(np.int64)
        below = self.least_below(own)
        tight = np.flatnonzero(below[whole] == own + below[left] + below[right])
        chosen, stack, wholes = {}, [len(below) - 1], whole[tight]
        while stack:
            if (clade := stack.pop()) >= len(self.names):
                split = tight[np.searchsorted(wholes, clade)]
                chosen[clade] = int(left[split]), int(right[split])
                stack += chosen[clade]
        return chosen

    def clades(self) -> Clades:
        """Return its most probable tree alone."""
        return self.graph(Decimal(0), PENALTY_UNIT).narrowed(self._most_probable())

    def log_shares(self, clades: Clades) -> tuple[Numbers, Numbers]:
        """For each split of any graph of these genes: the logarithm of its share of the trees with its clade.

        A split or clade that no tree has is left out of that, and counts 1 or -1 in the second array.
        """
        (first, left, right, *_), keys = clades.arrays, np.array(clade_keys(clades), np.uint64)
        whole = np.repeat(keys, np.diff(first))

        def counted(known: Numbers, counts: Numbers, wanted: Numbers) -> Numbers:
            order = np.argsort(known)
            found = order[np.minimum(np.searchsorted(known[order], wanted), len(known) - 1)]
            return np.where(known[found] == wanted, counts[found], 0)

        def split_keys(one: Numbers, other: Numbers) -> Numbers:
            return np.asarray(one * other + (one ^ other))

        own = split_keys(*self.key[self.splits[:, 1:3]].T)
        of_split = counted(own, self.splits[:, 3], split_keys(keys[left], keys[right]))
        of_clade = counted(self.key, self.count, whole)
        logs = [np.log(np.where(counts, counts / self.count[-1], 1)) for counts in (of_split, of_clade)]
        return logs[0] - logs[1], (of_split == 0).astype(int) - (of_clade == 0)

    def annotate(self, history: History) -> float:
        """Give each gene node its clade's share of the sample.

        The result is the share of the tree's inner branches that the most probable tree lacks.
        """
        keys, family = event_keys(history), int(self.key[-1])
        inner = {
            key: event
            for key, event in zip(keys, history.events, strict=True)
            if event.name and event.children
        }
        for clade in np.flatnonzero(np.isin(self.key, np.array(list(inner), np.uint64))):
            inner[int(self.key[clade])].share = float(self.count[clade] / self.count[-1])
        known = {0, *self.key[[*self._most_probable(), *range(len(self.names))]].tolist()}
        moved = {min(key, key ^ family) for key in inner if key not in known and key ^ family not in known}
        return len(moved) / max(len(self.names) - 3, 1)
