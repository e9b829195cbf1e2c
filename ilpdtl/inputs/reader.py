"""Turn sources into a species tree, dates and gene trees, by the user's reading options."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from ..model.genes import Genes, GeneTree
from ..model.known_dates import Dates
from ..model.sample import SPLIT_BYTES, Sample
from ..model.species import Joins, SpeciesTree
from ..read.ale import AleFile, is_ale
from ..read.notes import Notes
from ..read.sample import Homes, SampleReader, require_distinct
from ..read.spelling import Spelling
from ..read.stream import Stream
from ..read.tables.cells import Row
from ..read.tables.mappings import Reading, readings
from ..read.text import Source
from ..read.tree import Tree
from .date_facts import DateRows, read_dates
from .gene_tree import Assigner, homes_of, to_gene_tree
from .labels import SEPARATORS, LabelRules
from .mapping import MappingTables
from .rooting import check_root, rooted_anyhow, rooted_on, rooted_on_species, with_labels_of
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
    samples: bool = False
    burn_in: float = 0
    seeks_root: bool = False  # Then the species tree gets any root, and no gene tree has one.


class Reader:
    """Holds what all families share.

    While `unresolved`, the species tree has any resolution of its polytomies, and there are no dates.
    """

    def __init__(
        self,
        tree: Tree,
        options: ReadOptions,
        notes: Notes,
        older_than: DateRows = (),
        ages: DateRows = (),
        of_hosts: bool = False,
    ) -> None:
        self.of_hosts = of_hosts
        self.options, self.notes, self._dates = options, notes, (older_than, ages)
        check_leaves(tree)
        self._given = tree
        self._resolved: Tree | None = None
        if options.seeks_root:
            tree = rooted_anyhow(tree)
        elif options.outgroup:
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

    def rooted_on(self, outgroup: Sequence[str]) -> SpeciesTree:
        """Return the user's tree with its root between these species and the rest."""
        tree = rooted_on_species(self._resolved or self._given, set(outgroup))
        return to_species_tree(with_labels_of(tree, self._given) if self._resolved else tree, Notes())

    def settle(self, joins: Mapping[int, Joins]) -> None:
        self._resolved = with_joins(self.tree, joins) if joins else None
        tree = self._resolved or self.tree
        self.species, self.unresolved = to_species_tree(tree, self.notes), False
        self.dates = read_dates(self.species, tree, self.options.dated, *self._dates, self.notes)
        self._dates = (), ()

    @property
    def had_polytomies(self) -> bool:
        return self._resolved is not None

    def take_node_names(self, earlier: SpeciesTree) -> None:
        """Name the inner nodes as in `earlier`, if that is this tree. A resumed run must keep its names."""
        species, first = self.species, self.species.internal
        if (earlier.parent, earlier.names[first:]) == (species.parent, species.names[first:]):
            self._first = earlier if self._first is species else self._first
            self.species = earlier

    def renumbered(self, genes: Genes) -> Genes:
        """What `gene_tree` or `sample` gave, for the species tree as it is now."""
        if self.species is self._first:
            return genes
        index, names = self.species.index, self._first.names
        return replace(genes, species=[index[names[leaf]] if leaf >= 0 else -1 for leaf in genes.species])

    def _with(self, tables: MappingTables | None, found: list[Reading], stem: str) -> MappingTables:
        tables = tables or MappingTables(self.spelling, self.options.drop_unknown, self.of_hosts)
        tables.add(found, stem)
        return tables

    def _readings(self, table: Source) -> list[Reading]:
        return readings(table, self.spelling, self.options.map_order)

    def add_table(self, source: Source, stem: str = "") -> None:
        self._tables = self._with(self._tables, self._readings(source), stem)

    def add_links(self, source: Source, links: list[Row]) -> None:
        """Rows of a gene and its species, or of a parasite and one of its hosts."""
        self._tables = self._with(self._tables, [Reading(source, links, 0, 1, of_hosts=True)], "")

    def _tables_for(self, stem: str, table: Source | None) -> MappingTables | None:
        return self._with(None, self._readings(table), stem) if table else self._tables

    def _assigner(self, stem: str, tables: MappingTables | None) -> Assigner:
        return partial(tables.assign, family=stem) if tables else self._rules.assign

    def gene_tree(
        self, tree: Tree, stem: str = "", notes: Notes | None = None, table: Source | None = None
    ) -> GeneTree:
        """Check one family's tree. `table` is a mapping table for this family alone."""
        options, notes, tables = self.options, notes or self.notes, self._tables_for(stem, table)
        tree = tables.with_copies(tree, notes, stem) if tables else tree
        assign = self._assigner(stem, tables)
        return to_gene_tree(
            tree, self._first, assign, notes, options.reroot or options.seeks_root, options.collapse_below
        )

    def sample(
        self,
        files: Sequence[Stream | Sequence[Tree]],
        memory: int,
        stem: str,
        notes: Notes,
        table: Source | None = None,
    ) -> Sample:
        """The pooled trees of `files`, or the counts of an .ale file. `memory` is in bytes."""
        assign = self._assigner(stem, self._tables_for(stem, table))
        homes = partial(homes_of, species=self._first, assign=assign, notes=notes)
        if isinstance(files[0], Stream) and is_ale(start := next(files[0].stretches())):
            return self._ale(
                AleFile(replace(start, text="".join(s.text for s in files[0].stretches()))), homes, notes
            )
        reader = SampleReader(homes, notes, memory // SPLIT_BYTES)
        for file in files:
            reader.add(file, self.options.burn_in)
        return reader.sample()

    def _ale(self, file: AleFile, homes: Homes, notes: Notes) -> Sample:
        star = file.genes
        require_distinct(star, star.leaves)
        found = homes(star, star.leaves)
        if -1 in found:
            raise star.error(
                found.index(-1) + 1,
                "a gene cannot be dropped from an .ale file. Give the trees that it was made from, with "
                "--samples.",
            )
        if self.options.burn_in or self.options.collapse_below is not None:
            notes.inform(
                "--burn-in and --collapse-below do not apply to an .ale file, which holds only counts"
            )
        return file.sample(dict(zip(star.labels[1:], found, strict=True)))
