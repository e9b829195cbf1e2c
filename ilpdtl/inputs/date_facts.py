"""What the user knows about time: branch lengths, "older than" rows and age ranges."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from math import floor, log10

from ..model.calendar import Calendar, Contradiction, Gap
from ..model.dates import Dates
from ..model.errors import InputError, near_matches, quote
from ..model.species import SpeciesTree
from ..read.dialects import split_at
from ..read.notes import Notes
from ..read.spelling import Spelling
from ..read.text import Source
from ..read.tree import NUMBER, Tree
from .lengths import ages_from_lengths

DateRow = tuple[str, list[str]]  # a place, and the cells there
_NO_BOUND = ("", "-", "na", "n/a", "none", "?", "inf")
_HEADERS = ("older", "node", "clade", "name", "label")
_DIGITS = 12


@dataclass(frozen=True)
class _Fact:
    older: int
    younger: int
    least: Fraction
    strict: bool
    reason: str


def read_rows(source: Source) -> Iterator[DateRow]:
    for offset, line in source.rows():
        if not line.lstrip().startswith("#"):
            delimiter = next((mark for mark in "\t;," if mark in line), None)
            cells = split_at(line, delimiter) if delimiter else re.findall(r"'[^']*'(?!\S)|\S+", line)
            while cells and not cells[-1]:
                cells.pop()
            yield source.place(offset), cells


class _Nodes:
    """Finds a node by its label, or as A+B."""

    def __init__(self, species: SpeciesTree, notes: Notes) -> None:
        self.species, self.notes, self.spelling = species, notes, Spelling(species.names)

    def find(self, text: str, place: str) -> int:
        if text in self.spelling:
            return self.species.index[self.spelling.resolve(text, place, self.notes)]
        pairs = [(text[: plus.start()], text[plus.end() :]) for plus in re.finditer(r"\+", text[:3000])]
        for a, b in pairs:
            if a in self.spelling and b in self.spelling:
                return self.species.common_ancestor(self.find(a.strip(), place), self.find(b.strip(), place))
        unknown = next((part for pair in pairs for part in pair if part not in self.spelling), text)
        raise InputError(
            f"{place}: {quote(unknown)} is not in the species "
            f"tree.{near_matches(unknown, self.species.names)} "
            "Name a node by its label, or as A+B for the last common ancestor of the species A and B."
        )

    def without_header(self, rows: Iterable[DateRow]) -> list[DateRow]:
        rows = list(rows)
        first = rows[0][1][0] if rows and rows[0][1] else ""
        return rows[1:] if first.lower() in _HEADERS and first not in self.spelling else rows


def _order_facts(rows: Iterable[DateRow], nodes: _Nodes) -> Iterator[_Fact]:
    for place, cells in nodes.without_header(rows):
        if len(cells) != 2:
            raise InputError(f"{place}: a row must name two nodes, the older first. Put a tab between them.")
        older, younger = (min(nodes.find(cell, place), nodes.species.internal) for cell in cells)
        yield _Fact(
            older, younger, Fraction(0), True, f"{place} puts {quote(cells[0])} before {quote(cells[1])}"
        )


def _age(text: str, place: str) -> Fraction | None:
    if text.lower() in _NO_BOUND:
        return None
    if len(text) > 100 or not NUMBER.fullmatch(text) or not 0 <= Decimal(text) < Decimal("1e100"):
        raise InputError(
            f"{place}: {quote(text)} is not an age. Write a number like 12.5, or - for no bound."
        )
    return Fraction(text)


def _range_facts(rows: Iterable[DateRow], nodes: _Nodes) -> Iterator[_Fact]:
    present = nodes.species.internal
    for place, cells in nodes.without_header(rows):
        if not 2 <= len(cells) <= 3:
            raise InputError(
                f"{place}: a row must hold a node, its least age and its greatest. Put tabs between them."
            )
        node = min(nodes.find(cells[0], place), present)
        for text, sign, word in zip(cells[1:], (1, -1), ("least", "most"), strict=False):
            if (age := _age(text, place)) is not None:
                older, younger = (node, present)[::sign]
                yield _Fact(
                    older, younger, sign * age, False, f"{place} makes {quote(cells[0])} at {word} {text} old"
                )


def _equal(older: int, younger: int, gap: Fraction, reason: str) -> list[_Fact]:
    return [_Fact(older, younger, gap, False, reason), _Fact(younger, older, -gap, False, reason)]


def _length_facts(tree: Tree, species: SpeciesTree, notes: Notes) -> tuple[list[_Fact], bool]:
    """And whether they date every node."""
    ages, loose = ages_from_lengths(tree, species, notes)
    facts, where = [], f"the branch lengths in {tree.source.name}"
    for node, age in ages.items():
        facts += _equal(
            node, species.internal, age, f"{where} make {quote(species.names[node])} {float(age):g} old"
        )
    for node, length in loose.items():
        reason = f"{where} give the branch above {quote(species.names[node])} the length {float(length):g}"
        facts += _equal(species.parent[node], node, length, reason)
    return facts, len(ages) == species.internal


def _calendar(species: SpeciesTree, facts: Sequence[_Fact]) -> Calendar:
    present, largest = species.internal, max(abs(fact.least) for fact in facts)
    # Twelve digits of the largest figure, or fewer if the calendar's sums would not fit 64 bits.
    inner = sum(fact.least for fact in facts if fact.least > 0 and present not in (fact.older, fact.younger))
    finest = max(largest / 10**_DIGITS, (largest + inner) * (present + 2) / 2**56)
    tick = Fraction(10) ** (floor(log10(finest)) + 1) if finest > 1e-200 else Fraction(1)
    gaps = [Gap(f.older, f.younger, round(f.least / tick), f.strict, f.reason) for f in facts]
    for node in range(1, len(species.names)):
        parent = species.parent[node]
        reason = f"the species tree puts {quote(species.names[parent])} before {quote(species.names[node])}"
        gaps.append(Gap(parent, min(node, present), 0, True, reason))
    calendar = Calendar.of(present, gaps, tick)
    try:
        calendar.check()
    except Contradiction as conflict:
        reasons = "".join(f"\n  {gap.reason}" for gap in conflict.gaps)
        raise InputError(
            f"the dates contradict each other, in a cycle:{reasons}\nRemove or correct one of these."
        ) from None
    return calendar


def read_dates(
    species: SpeciesTree,
    lengths_of: Tree | None,
    older_than: Iterable[DateRow],
    age_ranges: Iterable[DateRow],
    notes: Notes,
) -> Dates:
    nodes = _Nodes(species, notes)
    order, ranges = list(_order_facts(older_than, nodes)), list(_range_facts(age_ranges, nodes))
    lengths, complete = _length_facts(lengths_of, species, notes) if lengths_of else ([], False)
    if not order + ranges + lengths:
        return Dates()
    calendar = _calendar(species, order + ranges + lengths)
    if complete:
        return Dates.fixed(calendar.dating())
    if any(fact.least for fact in ranges + lengths):
        return Dates(tuple(calendar.implied_pairs()), calendar=calendar)
    return Dates(tuple(sorted({(f.older, f.younger) for f in order if f.younger < species.internal})))
