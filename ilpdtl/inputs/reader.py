"""Turn sources into a species tree, dates and gene trees, by the user's reading options."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

from ..model.clades import GeneTree
from ..model.dates import Dates
from ..model.species import Joins, SpeciesTree
from ..read import dialects
from ..read.notes import Notes
from ..read.spelling import Spelling
from ..read.text import Source
from ..read.tree import Tree
from .date_facts import DateRows, read_dates
from .gene_tree import Assigner, to_gene_tree
from .labels import SEPARATORS, LabelRules
from .mapping import MappingTables
from .rooting import check_root, rooted_on
from .species_tree import check_binary, check_leaves, polytomies, to_species_tree, with_joins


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
    outgroup: str | None = None
    resolve_species: bool = False
    drop_unknown: bool = False


class Reader:
    """Holds what all families share.

    While `unresolved`, the species tree has any resolution of its polytomies, and there are no dates.
    """

    def __init__(
        self, tree: Tree, options: ReadOptions, notes: Notes, older_than: DateRows = (), ages: DateRows = ()
    ) -> None:
        self.options, self.notes, self._dates = options, notes, (older_than, ages)
        check_leaves(tree)
        if options.outgroup:
            tree = rooted_on(tree, options.outgroup, options.dated, notes)
        else:
            check_root(tree, options.resolve_species, notes)
        if not options.resolve_species:
            check_binary(tree)
        self.tree, self.dates, self.unresolved = tree, Dates(), bool(polytomies(tree))
        if self.unresolved:
            ways = {node: tree.parent.count(node) for node in polytomies(tree)}
            ladders = {
                x: tuple((k + i - 1 if i else 0, i + 1) for i in range(k - 1)) for x, k in ways.items()
            }
            self.species = self.species_with(ladders)
        else:
            self.settle({})
        # Gene trees number their species as this tree does, whatever resolution is chosen later.
        self._first = self.species
        self.spelling = Spelling(self.species.names[self.species.internal :])
        self._rules = LabelRules(
            self.spelling, options.species_from, options.separators, options.drop_unknown
        )
        self._tables: MappingTables | None = None

    def species_with(self, joins: Mapping[int, Joins]) -> SpeciesTree:
        return to_species_tree(with_joins(self.tree, joins), Notes())

    def settle(self, joins: Mapping[int, Joins]) -> None:
        tree = with_joins(self.tree, joins) if joins else self.tree
        self.species, self.unresolved = to_species_tree(tree, self.notes), False
        self.dates = read_dates(self.species, tree, self.options.dated, *self._dates, self.notes)
        self._dates = (), ()

    def renumbered(self, genes: GeneTree) -> GeneTree:
        """A tree from `gene_tree`, for the species tree as it is now."""
        if self.species is self._first:
            return genes
        index, names = self.species.index, self._first.names
        return replace(genes, species=[index[names[leaf]] if leaf >= 0 else -1 for leaf in genes.species])

    def _with(
        self, tables: MappingTables | None, readings: list[dialects.Reading], stem: str
    ) -> MappingTables:
        tables = tables or MappingTables(self.spelling, self.options.drop_unknown)
        tables.add(readings, stem)
        return tables

    def add_table(self, source: Source, stem: str = "") -> None:
        self._tables = self._with(
            self._tables, dialects.readings(source, self.spelling, self.options.map_order), stem
        )

    def add_links(self, source: Source, links: list[dialects.Row]) -> None:
        """Rows of a gene and its species."""
        self._tables = self._with(self._tables, [dialects.Reading(source, links, 0, 1)], "")

    def gene_tree(
        self, tree: Tree, stem: str = "", notes: Notes | None = None, table: Source | None = None
    ) -> GeneTree:
        """`table` is a mapping table for this family alone."""
        options, tables = self.options, self._tables
        if table:
            tables = self._with(None, dialects.readings(table, self.spelling, options.map_order), stem)
        assign: Assigner = partial(tables.assign, family=stem) if tables else self._rules.assign
        return to_gene_tree(
            tree, self._first, assign, notes or self.notes, options.reroot, options.collapse_below
        )
