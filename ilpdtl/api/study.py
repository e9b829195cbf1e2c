"""From the arguments of a function on one family to checked trees and options."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from os import PathLike, fspath
from os.path import exists
from typing import TYPE_CHECKING, Any, TypeAlias

from ..commands.command import Command
from ..commands.request import Request
from ..commands.resolve_species import resolve_species as resolve
from ..exact.settings import check_family, checked
from ..inputs.finding.layouts import SpeciesFile, read_species_file
from ..inputs.finding.places import Place
from ..inputs.reader import Reader
from ..model.errors import InputError
from ..model.genes import Genes
from ..model.sample import Sample
from ..read.ale import is_ale
from ..read.any_format import from_biopython, read_one_tree
from ..read.notes import Notes
from ..read.stream import Stream, open_stream
from ..read.tables.cells import Row
from ..read.tables.table import Line
from ..read.text import Source, from_text, read_source, source_name
from ..read.tree import Tree

if TYPE_CHECKING:
    from Bio.Phylo.BaseTree import Tree as PhyloTree

TextOrPath: TypeAlias = str | PathLike[str]
TreeLike: TypeAlias = "TextOrPath | PhyloTree"
Family: TypeAlias = "TreeLike | Sequence[TreeLike]"
Families: TypeAlias = "TreeLike | Sequence[Family] | Mapping[str, Family]"


def is_content(value: TextOrPath) -> bool:
    """Whether a string is a tree or table itself: it looks like one, and names no file."""
    return isinstance(value, str) and any(mark in value for mark in "(;<\n") and not exists(value)


def source_of(value: TextOrPath, name: str, notes: Notes) -> Source:
    if is_content(value):
        return from_text(str(value), name)
    return read_source(value, notes)


def _table_of(value: TextOrPath, name: str, notes: Notes) -> Source:
    """The same for a table, whose path may end with :COLUMN."""
    if is_content(value):
        return from_text(str(value), name)
    place = Place.of_table(fspath(value))
    return replace(read_source(place.path, notes), chosen=place.chosen)


def tree_of(value: TreeLike, name: str, notes: Notes) -> Tree:
    if isinstance(value, str | PathLike):
        return read_one_tree(source_of(value, name, notes), notes)
    if not hasattr(value, "root"):
        raise TypeError(f"{name} must be text, a path or a Bio.Phylo tree, not {type(value).__name__}")
    return from_biopython(value, name, notes)


def _species_file(species: TreeLike, has_genes: bool, notes: Notes) -> SpeciesFile:
    if isinstance(species, str | PathLike):
        return read_species_file(source_of(species, "species tree", notes), has_genes, notes)
    return SpeciesFile(tree_of(species, "species tree", notes))


def _stream(value: TextOrPath, notes: Notes) -> Stream:
    if is_content(value):
        return Stream.of(source_of(value, "gene tree", notes))
    return open_stream(fspath(value), source_name(value), notes, None)


def _genes(given: "Family | None", species_file: SpeciesFile, reader: Reader, memory: int) -> Genes:
    notes, is_sample = reader.notes, reader.options.samples
    if given is None:
        if len(species_file.genes) != 1 or is_sample:
            raise InputError(
                f"there are {len(species_file.genes)} gene trees, but one is needed. Give it as `genes`."
            )
        if isinstance(tree := species_file.genes[0], InputError):
            raise tree
        return reader.gene_tree(tree)
    if not is_sample and isinstance(given, str | PathLike):
        source = source_of(given, "gene tree", notes)
        if is_ale(source):
            return reader.sample([Stream.of(source)], memory, "", notes)
        return reader.gene_tree(read_one_tree(source, notes))
    if not is_sample:
        return reader.gene_tree(tree_of(given, "gene tree", notes))
    items = given if isinstance(given, list | tuple) else [given]
    if not items:
        raise InputError("the sample is empty. Give its trees as `genes`.")
    if all(isinstance(item, str | PathLike) and not is_content(item) for item in items) or len(items) == 1:
        files = [
            _stream(i, notes) if isinstance(i, str | PathLike) else [tree_of(i, "gene tree", notes)]
            for i in items
        ]
    else:
        files = [[tree_of(item, f"gene tree {n}", notes) for n, item in enumerate(items, 1)]]
    return reader.sample(files, memory, "", notes)


def _rows(name: str, rows: Iterable[Iterable[Any]]) -> Iterator[Line]:
    for number, cells in enumerate(rows, 1):
        yield Line(f"{name}, item {number}", ["-" if cell is None else str(cell) for cell in cells])


def as_flags(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return keywords as the command line has them."""
    flags = dict(options)
    if not isinstance(flags.get("outgroup") or "", str):
        flags["outgroup"] = ",".join(flags["outgroup"])
    negated = {f"no_{key}": not flags.pop(key, True) for key in ("transfers", "transfer_loss", "support")}
    return flags | negated


class Study:
    """The checked input of a call on one family. `options` are the keywords of `reconcile`."""

    def __init__(
        self, command: Command, species: TreeLike, genes: "Family | None", options: Mapping[str, Any]
    ) -> None:
        options = dict(options)
        mapping, older_than, ages = (options.pop(key, None) for key in ("mapping", "older_than", "ages"))
        request = self.request = Request.of(command, **as_flags(options))
        notes = self.notes = Notes(request.reading.strict)
        species_file, memory = (
            _species_file(species, genes is not None, notes),
            request.search.settings.memory,
        )
        self.of_hosts = request.output.host_parasite or bool(species_file.links)
        ranges = _rows("ages", ((node, *bounds) for node, bounds in (ages or {}).items()))
        pairs = [*species_file.older_than, *_rows("older_than", older_than or ())]
        reader = self.reader = Reader(
            species_file.species, request.read_options, notes, pairs, ranges, self.of_hosts
        )
        request.check_species(reader)
        if isinstance(mapping, Mapping):
            homes = {gene: x if isinstance(x, list | tuple) else [x] for gene, x in mapping.items()}
            reader.add_links(
                Source("mapping", ""), [Row(0, [str(g), str(x)]) for g in homes for x in homes[g]]
            )
        elif mapping is not None:
            reader.add_table(_table_of(mapping, "mapping", notes))
        elif species_file.links:
            reader.add_links(species_file.species.source, species_file.links)
        family = _genes(genes, species_file, reader, memory)
        if reader.unresolved:
            resolve(reader, [family], request.model)
        self.genes = reader.renumbered(family)
        self.assumptions = request.assumptions(reader, isinstance(family, Sample))
        self.settings = checked(request.search.settings, self.assumptions)
        check_family(self.assumptions, self.genes, self.settings)
