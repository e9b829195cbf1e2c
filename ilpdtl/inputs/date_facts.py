"""What the user knows about time: branch lengths, "older than" rows and age ranges."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from math import floor, log10

from ..model.calendar import Calendar, Contradiction, Gap
from ..model.errors import InputError, near_matches, quote
from ..model.known_dates import Dates
from ..model.species import SpeciesTree, species_order
from ..read.notes import Notes
from ..read.spelling import Spelling
from ..read.tables.calibrations import read_calibrations
from ..read.tables.table import Line
from ..read.text import Source
from ..read.tree import NUMBER, Tree, nodes_by_name
from .date_tables import NO_BOUND, read_ages, read_constraints
from .lengths import ages_from_lengths

# Each is a whole table as the user gave it, or a row whose columns are in order already.
DateRows = Iterable[Source | Line]
_DIGITS = 12


@dataclass(frozen=True)
class _Fact:
    older: int
    younger: int
    least: Fraction
    strict: bool
    reason: str


class _Nodes:
    """Finds a node by its label, or as A+B."""

    def __init__(self, species: SpeciesTree, tree: Tree, notes: Notes) -> None:
        self.species, self.notes = species, notes
        self.labels = [tree.labels[node].strip() for node in species_order(tree.children)]
        # Numbers that all differ, as TimeTree's do, were not kept as names, but users know nodes by them.
        numbers = [label for label in self.labels[: species.internal] if label]
        are_ids = all(map(str.isdigit, numbers)) and len(set(numbers)) == len(numbers)
        ids = {label: x for x, label in enumerate(self.labels) if label and are_ids}
        self.index = nodes_by_name(self.labels) | ids | species.index
        self.spelling = Spelling(self.index, cased=species.names[: species.internal])

    def written(self, node: int) -> str:
        """Return a node's name as the user's file has it, or else as A+B."""
        if self.index.get(self.labels[node]) == node:
            return self.labels[node]
        return "+".join(self.species.names[leaf] for leaf in self.species.spans[node])

    def name(self, node: int) -> str:
        return quote(self.written(node))

    def _halves(self, text: str) -> list[tuple[str, str]]:
        return [(text[: plus.start()], text[plus.end() :]) for plus in re.finditer(r"\+", text[:3000])]

    def knows(self, text: str) -> bool:
        """Whether it is meant for a node. One half of A+B may be misspelt."""
        enough = all if " " in text else any
        return text in self.spelling or any(
            enough(half in self.spelling for half in halves) for halves in self._halves(text)
        )

    def find(self, text: str, place: str) -> int:
        if text in self.spelling:
            return self.index[self.spelling.resolve(text, place, self.notes)]
        pairs = self._halves(text)
        for a, b in pairs:
            if a in self.spelling and b in self.spelling:
                return self.species.common_ancestor(self.find(a.strip(), place), self.find(b.strip(), place))
        unknown = next((part for pair in pairs for part in pair if part not in self.spelling), text)
        raise InputError(
            f"{place}: {quote(unknown)} is not in the species "
            f"tree.{near_matches(unknown, self.species.names)} "
            "Name a node by its label, or as A+B for the last common ancestor of the species A and B."
        )


def _lines(rows: DateRows, read: Callable[[Source], list[Line]]) -> Iterator[Line]:
    for item in rows:
        yield from read(item) if isinstance(item, Source) else [item]


def _order_facts(rows: DateRows, nodes: _Nodes) -> Iterator[_Fact]:
    for place, cells in _lines(rows, lambda table: read_constraints(table, nodes.knows, nodes.notes)):
        if len(cells) != 2:
            raise InputError(f"{place}: a row must name two nodes, the older first. Put a tab between them.")
        older, younger = (min(nodes.find(cell, place), nodes.species.internal) for cell in cells)
        yield _Fact(
            older, younger, Fraction(0), True, f"{place} puts {quote(cells[0])} before {quote(cells[1])}"
        )


def _age(text: str, place: str) -> Fraction | None:
    if text.lower() in NO_BOUND:
        return None
    if len(text) > 100 or not NUMBER.fullmatch(text) or not 0 <= Decimal(text) < Decimal("1e100"):
        raise InputError(
            f"{place}: {quote(text)} is not an age. Write a number like 12.5, or - for no bound."
        )
    return Fraction(text)


def _age_rows(table: Source, nodes: _Nodes) -> list[Line]:
    rows, leaves = [], Spelling(nodes.species.names[nodes.species.internal :])
    for place, taxa, *ages in read_calibrations(table, leaves, nodes.notes):
        node = reduce(nodes.species.common_ancestor, (nodes.find(taxon, place) for taxon in taxa))
        rows.append(Line(place, [nodes.written(node), *ages]))
    return rows or read_ages(table, nodes.knows)


def _range_facts(rows: DateRows, nodes: _Nodes) -> Iterator[_Fact]:
    present = nodes.species.internal
    for place, cells in _lines(rows, lambda table: _age_rows(table, nodes)):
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


def _length_facts(tree: Tree, nodes: _Nodes) -> tuple[list[_Fact], bool]:
    """Return what the branch lengths say, and whether they date every node."""
    species = nodes.species
    ages, loose = ages_from_lengths(tree, species, nodes.name, nodes.notes)
    facts, where = [], f"the branch lengths in {tree.source.name}"
    for node, age in ages.items():
        facts += _equal(node, species.internal, age, f"{where} make {nodes.name(node)} {float(age):g} old")
    for node, length in loose.items():
        reason = f"{where} give the branch above {nodes.name(node)} the length {float(length):g}"
        facts += _equal(species.parent[node], node, length, reason)
    return facts, len(ages) == species.internal


def _calendar(nodes: _Nodes, facts: Sequence[_Fact]) -> Calendar:
    species = nodes.species
    present, largest = species.internal, max(abs(fact.least) for fact in facts)
    # Twelve digits of the largest figure, or fewer if the calendar's sums would not fit 64 bits.
    inner = sum(fact.least for fact in facts if fact.least > 0 and present not in (fact.older, fact.younger))
    finest = max(largest / 10**_DIGITS, (largest + inner) * (present + 2) / 2**56)
    tick = Fraction(10) ** (floor(log10(finest)) + 1) if finest > 1e-200 else Fraction(1)
    gaps = [Gap(f.older, f.younger, round(f.least / tick), f.strict, f.reason) for f in facts]
    for node in range(1, len(species.names)):
        parent = species.parent[node]
        reason = f"the species tree puts {nodes.name(parent)} before {nodes.name(node)}"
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
    tree: Tree,
    dated: bool,
    older_than: DateRows,
    age_ranges: DateRows,
    notes: Notes,
) -> Dates:
    nodes = _Nodes(species, tree, notes)
    order, ranges = list(_order_facts(older_than, nodes)), list(_range_facts(age_ranges, nodes))
    lengths, complete = _length_facts(tree, nodes) if dated else ([], False)
    if not order + ranges + lengths:
        return Dates()
    calendar = _calendar(nodes, order + ranges + lengths)
    if complete:
        return Dates.fixed(calendar.dating())
    if any(fact.least for fact in ranges + lengths):
        return Dates(tuple(calendar.implied_pairs()), calendar=calendar)
    return Dates(tuple(sorted({(f.older, f.younger) for f in order if f.younger < species.internal})))
