"""Turn sources into a species tree, dates and gene trees, by the user's reading options."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial

from ..model.clades import GeneTree
from ..read import dialects
from ..read.notes import Notes
from ..read.spelling import Spelling
from ..read.text import Source
from ..read.tree import Tree
from .date_facts import DateRow, read_dates
from .gene_tree import Assigner, to_gene_tree
from .labels import SEPARATORS, LabelRules
from .mapping import MappingTables
from .species_tree import to_species_tree


@dataclass(frozen=True)
class ReadOptions:
    dated: bool = False
    reroot: bool = False
    strict: bool = False
    collapse_below: float | None = None
    species_from: str = "auto"
    separators: str = SEPARATORS
    map_order: str = "auto"
    encoding: str | None = None


class Reader:
    """Holds what all families share."""

    def __init__(
        self,
        species: Tree,
        options: ReadOptions,
        notes: Notes,
        older_than: Iterable[DateRow] = (),
        age_ranges: Iterable[DateRow] = (),
    ) -> None:
        self.options, self.notes = options, notes
        self.species = to_species_tree(species, notes)
        self.dates = read_dates(
            self.species, species if options.dated else None, older_than, age_ranges, notes
        )
        self._spelling = Spelling(self.species.names[self.species.internal :])
        self._rules = LabelRules(self._spelling, options.species_from, options.separators)
        self._tables: MappingTables | None = None

    def _add(self, readings: list[dialects.Reading], stem: str = "") -> None:
        self._tables = self._tables or MappingTables(self._spelling)
        self._tables.add(readings, stem)

    def add_table(self, source: Source, stem: str = "") -> None:
        self._add(dialects.readings(source, self._spelling, self.options.map_order), stem)

    def add_mapping(self, species_of: Mapping[str, str]) -> None:
        rows = [(0, [str(gene), str(species)]) for gene, species in species_of.items()]
        self._add([dialects.Reading(Source("mapping", ""), rows, 0, 1)])

    def gene_tree(self, tree: Tree, stem: str = "", notes: Notes | None = None) -> GeneTree:
        assign: Assigner = partial(self._tables.assign, family=stem) if self._tables else self._rules.assign
        return to_gene_tree(
            tree, self.species, assign, notes or self.notes, self.options.reroot, self.options.collapse_below
        )
