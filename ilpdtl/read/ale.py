"""The counts that ALEobserve makes of a sample of trees."""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..model.errors import InputError, quote
from ..model.sample import Sample, short_key
from .text import Source
from .tree import Tree

_START = re.compile(r"\s*#constructor_string")


def is_ale(source: Source | str) -> bool:
    return bool(_START.match(source if isinstance(source, str) else source.text))


class AleFile:
    """An .ale file. `genes` is a star of the genes, each with its place in the file."""

    def __init__(self, source: Source) -> None:
        self.source = source
        marks = list(re.finditer(r"(?m)^#(\S+)[ \t]*$", source.text))
        self._sections = {a[1]: (a.end(), b.start()) for a, b in pairwise(marks)}
        self.genes, self._name_of = Tree(source, rooted=False), dict[int, str]()
        self.genes.add(-1, 0)
        for offset, line in self._lines("leaf-id"):
            name, number = (["", *line.rsplit(None, 1)])[-2:]
            if not name or not re.fullmatch("[0-9]{1,9}", number) or int(number) in self._name_of:
                raise self._damaged(offset, "a gene and a number of its own must stand here")
            self._name_of[int(number)] = name
            self.genes.add(0, offset, name)
        if not self._name_of:
            raise self._damaged(0, "there are no genes")

    def _damaged(self, offset: int, problem: str) -> InputError:
        return self.source.error(offset, f"{problem}. Make the file again with ALEobserve.")

    def _lines(self, section: str) -> Iterator[tuple[int, str]]:
        if section not in self._sections:
            raise self._damaged(len(self.source.text), f"the section #{section} is missing or cut short")
        lines = re.compile(r"\S[^\n]*").finditer(self.source.text, *self._sections[section])
        return ((line.start(), line[0].strip()) for line in lines)

    def _rows(self, section: str, width: int = 0) -> Iterator[tuple[int, list[int]]]:
        """Yield a section's rows of numbers. Large counts may be written as 1e+06."""
        for offset, line in self._lines(section):
            cells = line.replace(":", " ").split()
            if len(cells) != (width or max(len(cells), 2)) or not all(
                re.fullmatch(r"[0-9]{1,9}|[0-9](\.[0-9]{1,6})?e\+0?[0-8]", cell) for cell in cells
            ):
                raise self._damaged(offset, f"{quote(line)} is no row of #{section}")
            yield offset, [int(float(cell)) for cell in cells]

    def sample(self, species: dict[str, int]) -> Sample:
        trees = sum(row[0] for _, row in self._rows("observations", 1))
        if not trees:
            raise self._damaged(self._sections["observations"][0], "no tree was observed")
        bit = {number: 1 << place for place, number in enumerate(self._name_of)}
        keys = {number: short_key(name) for number, name in self._name_of.items()}
        everyone, family = sum(bit.values()), np.bitwise_xor.reduce(np.array([*keys.values()], np.uint64))
        clade: dict[int, int] = {}  # by its genes' bits
        rows: list[tuple[int, int, int]] = []  # key, size and count

        def add(leaves: list[int], count: int) -> int:
            mask = sum(bit[leaf] for leaf in leaves)
            if mask not in clade and mask != everyone:
                key = np.bitwise_xor.reduce(np.array([keys[leaf] for leaf in leaves], np.uint64))
                clade[mask], clade[everyone ^ mask] = len(rows), len(rows) + 1
                rows.extend(
                    [(int(key), len(leaves), count), (int(key ^ family), len(bit) - len(leaves), count)]
                )
            return mask

        for leaf in bit:
            add([leaf], trees)
        counts, mask_of = {row[0]: row[1] for _, row in self._rows("Bip_counts", 2)}, {}
        for offset, (number, *leaves) in self._rows("set-id"):
            if len(bit.keys() & leaves) != len(leaves) or counts.get(number, 0) > trees:
                raise self._damaged(offset, "this set has an unknown gene, or too high a count")
            mask_of[number] = add(leaves, counts.get(number, 0))
        splits: dict[tuple[int, ...], int] = {}
        for offset, (*sets, count) in self._rows("Dip_counts", 4):
            whole, a, b = (mask_of.get(number, 0) for number in sets)
            if not (a and b and a & b == 0 and a | b == whole != everyone and count <= rows[clade[whole]][2]):
                raise self._damaged(offset, "this split does not fit its sets and their counts")
            if count:
                splits[clade[whole], *sorted((clade[a], clade[b]))] = count
        if {whole for whole, _, _ in splits} != {number for number, row in enumerate(rows) if row[1] > 1}:
            raise self._damaged(self._sections["Dip_counts"][0], "a set of genes has no split")
        table = np.array([(*parts, count) for parts, count in splits.items()], np.int64).reshape(-1, 4)
        key, size, count_of = np.array(rows, np.uint64).reshape(-1, 3).T
        return Sample.of(species, trees, key, size.astype(np.int64), count_of.astype(np.int64), table)
