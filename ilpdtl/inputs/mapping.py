"""The species of each gene, from mapping tables."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from ..model.errors import InputError, Suggestions, listing, near_matches, quote
from ..read.notes import Notes
from ..read.spelling import Spelling, fold, note_spelling
from ..read.tables.mappings import Reading
from ..read.tree import Tree
from .labels import DROP
from .several_hosts import HOST, PARASITE, one_copy_for_each_host


class _Entry(NamedTuple):
    gene: str
    species: str
    offset: int
    reading: int


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", fold(name).casefold())


class MappingTables:
    """All mapping tables of a run.

    Rows about genes that are in no tree, such as titles and headers, are never looked at.
    """

    def __init__(self, species: Spelling, drops: bool = False, of_hosts: bool = False) -> None:
        self.species, self.drops, self.of_hosts = species, drops, of_hosts
        self._wildcards: list[tuple[re.Pattern[str], _Entry]] = []
        self._readings: list[Reading] = []
        self._stems: list[str] = []
        self._suggestions = Suggestions()
        self._entries: dict[str, list[_Entry]] = defaultdict(list)

    def add(self, readings: Iterable[Reading], stem: str = "") -> None:
        """Add the readings of one table.

        `stem` is the name of the family that this table may be meant for.
        """
        for reading in readings:
            for gene, species, offset in reading.entries():
                entry = _Entry(gene, species, offset, len(self._readings))
                self._entries[fold(gene)].append(entry)
                if 0 < gene.count("*") < 3 and species and (gene != "*" or species in self.species):
                    self._wildcards.append((re.compile(".*".join(map(re.escape, gene.split("*")))), entry))
            self._readings.append(reading)
            self._stems.append(stem)

    def _place(self, entry: _Entry) -> str:
        source = self._readings[entry.reading].source
        if not source.text:
            return source.name
        line = source.text[entry.offset : entry.offset + 5000].partition("\n")[0]
        return source.place(entry.offset + max(line.find(entry.species), 0))

    def _entries_of(self, gene: str) -> list[_Entry]:
        entries = self._entries.get(fold(gene), [])
        exact = {entry.reading for entry in entries if entry.gene == gene}
        named = [entry for entry in entries if entry.gene == gene or entry.reading not in exact]
        return named or self._by_wildcard(gene)

    def _by_wildcard(self, gene: str) -> list[_Entry]:
        """Return the rows, such as `TAV*`, that fit a gene and spell out most of it."""
        fitting = [entry for pattern, entry in self._wildcards if pattern.fullmatch(gene)]
        most = max((len(entry.gene.replace("*", "")) for entry in fitting), default=0)
        return [entry._replace(gene=gene) for entry in fitting if len(entry.gene.replace("*", "")) == most]

    def _trusted(self, entries: list[list[_Entry]], family: str) -> set[int]:
        """Return each table's readings that explain most genes; but only the family's own table, if it has
        one.
        """
        listed: Counter[int] = Counter()
        known: Counter[int] = Counter()
        for options in entries:
            listed.update({entry.reading for entry in options})
            known.update({entry.reading for entry in options if entry.species in self.species})
        table = {reading: self._readings[reading].source.name for reading in listed}
        best: dict[str, tuple[int, int]] = {}
        for reading, name in table.items():
            best[name] = max(best.get(name, (0, 0)), (listed[reading], known[reading]))
        # A column with a few typos stays in, or another column of species would win in silence.
        trusted = {
            r for r, name in table.items() if listed[r] == best[name][0] and 2 * known[r] >= best[name][1]
        }
        return {r for r in trusted if self._stems[r] == family and listed[r] == len(entries)} or trusted

    def _rows_about(self, tree: Tree, leaves: list[int], family: str) -> tuple[list[list[_Entry]], set[int]]:
        """Return each leaf's rows, and the readings that they are from."""
        tags = [tree.tags.get(leaf, {}) for leaf in leaves]
        names = (tag.get(PARASITE, tree.labels[leaf]) for leaf, tag in zip(leaves, tags, strict=True))
        entries = list(map(self._entries_of, names))
        trusted = self._trusted(entries, family)
        entries = [
            [e for e in options if e.reading in trusted and tag.get(HOST, e.species) == e.species]
            for options, tag in zip(entries, tags, strict=True)
        ]
        return entries, trusted

    @cached_property
    def _spellings(self) -> dict[str, set[str]]:
        """The names in the tables that differ only in case and punctuation."""
        spellings = defaultdict(set)
        for entry in (entry for entries in self._entries.values() for entry in entries):
            spellings[_letters(entry.gene)].add(entry.gene)
        return dict(spellings)

    def _note_near_names(self, tree: Tree, notes: Notes) -> None:
        """Note the rows whose name is nearly that of a leaf.

        A misspelt gene is missed at once, but a parasite with a further row would just lose a host.
        """
        names = {tree.labels[leaf] for leaf in tree.leaves}
        for name in sorted(names):
            used = {entry.gene for entry in self._entries_of(name)}
            for other in sorted(self._spellings.get(_letters(name), set()) - names - used) if used else ():
                place = self._place(next(e for e in self._entries[fold(other)] if e.gene == other))
                problem = f"{quote(other)} is not in the tree, though {quote(name)} is"
                notes.repair(place, problem, "its link was not used", "Correct the name, or remove the row.")

    def with_copies(self, tree: Tree, notes: Notes, family: str = "") -> Tree:
        """Return the tree with a copy of each parasite for each of its hosts."""
        if not (self.of_hosts or any(reading.of_hosts for reading in self._readings)):
            return tree
        hosts = {}
        for leaf, rows in zip(tree.leaves, self._rows_about(tree, tree.leaves, family)[0], strict=True):
            names = list({fold(row.species): row.species for row in rows}.values())
            if names[1:] and len({row.reading for row in rows}) == 1:
                hosts[leaf] = names if self.of_hosts or self._readings[rows[0].reading].of_hosts else []
        self._note_near_names(tree, notes)
        several = {leaf: names for leaf, names in hosts.items() if names}
        return one_copy_for_each_host(tree, several, notes) if several else tree

    def assign(self, tree: Tree, leaves: list[int], notes: Notes, family: str = "") -> list[str]:
        entries, trusted = self._rows_about(tree, leaves, family)
        missing = [leaf for leaf, options in zip(leaves, entries, strict=True) if not options]
        if missing:
            raise self._missing(tree, missing, trusted)
        notes.inform("each gene's species was taken from the mapping table")
        return [
            self._species(tree.tags.get(leaf, {}).get(PARASITE, tree.labels[leaf]), options, notes)
            for leaf, options in zip(leaves, entries, strict=True)
        ]

    def _species(self, gene: str, entries: list[_Entry], notes: Notes) -> str:
        found: dict[str, _Entry] = {}
        if self.drops and all(entry.species and entry.species not in self.species for entry in entries):
            return ""
        for entry in entries:
            name = entry.species
            if name not in self.species:
                raise InputError(
                    f"{self._place(entry)}: the gene {quote(gene)} is given the species {quote(name)}, "
                    "which is "
                    f"not in the species tree.{near_matches(name, self.species.names)} "
                    f"Correct the row, or add the species to the tree. {DROP if name else ''}".strip()
                )
            if entry.gene != gene:
                note_spelling(notes, self._place(entry), entry.gene, gene)
            if name not in self.species.names:
                name = self.species.resolve(name, self._place(entry), notes)
            found.setdefault(name, entry)
        if len(found) > 1:
            (one, first), (other, second), *_ = found.items()
            sources = {self._readings[entry.reading].source.name for entry in (first, second)}
            two_ways = first.reading != second.reading and len(sources) == 1
            raise InputError(
                f"{self._place(second)}: the gene {quote(gene)} is given the species {quote(other)}, but "
                "also "
                f"{quote(one)} at {self._place(first)}. "
                + (
                    "The table can be read in two ways: give the species' column after the file's name, "
                    "as in -m table.tsv:2."
                    if two_ways
                    else "Remove one of the rows, or name each family's table after the family. "
                    "For a parasite on several hosts, add --host-parasite."
                )
            )
        return next(iter(found))

    def _missing(self, tree: Tree, leaves: list[int], trusted: set[int]) -> InputError:
        gene, present = tree.labels[leaves[0]], set(tree.labels)
        readings = [self._readings[number] for number in sorted(trusted)] or self._readings[:3]
        hint = ""
        if self._suggestions.wanted():
            listed = {name for reading in readings for name, _, _ in islice(reading.entries(), 20_000)}
            hint = near_matches(gene, sorted(listed - present))
        tables = listing(dict.fromkeys(reading.source.name for reading in readings), 3)
        others = f" Nor are {listing(tree.labels[leaf] for leaf in leaves[1:])}." if leaves[1:] else ""
        return tree.error(
            leaves[0],
            f"the gene {quote(gene)} is not in the mapping table "
            f"{tables}.{hint}"
            f"{others} Add a row with its species, or correct the name.",
        )


def two_columns(reading: Reading, species: Spelling | None, notes: Notes) -> list[tuple[str, str]]:
    """Return each link once. Rows above the first known species are a title or a header."""
    found: dict[str, str] = {}
    links: dict[tuple[str, str], None] = {}
    for gene, name, offset in reading.entries():
        place = reading.source.place(offset)
        if species is not None and name in species:
            name = species.resolve(name, place, notes)
        elif species is not None and not found and not near_matches(name, species.names):
            notes.inform(f"{place}: the row of {quote(gene)} was taken for a heading", "heading")
            continue
        elif species is not None or not name:
            hint = near_matches(name, species.names) if species else ""
            raise InputError(
                f"{place}: the gene {quote(gene)} has the unknown species {quote(name)}.{hint} Correct the "
                "row."
            )
        links[gene, name] = None
        if found.setdefault(gene, name) != name and not reading.of_hosts:
            raise InputError(
                f"{place}: the gene {quote(gene)} has the species {quote(found[gene])} already. "
                "Remove one row."
            )
    return list(links)
