"""The Python interface. Only what `ilpdtl/__init__.py` names is public."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from os import PathLike, fspath
from os.path import exists
from typing import TYPE_CHECKING, Any, TypeAlias

from .inputs.layouts import Bundle, read_bundle
from .inputs.reader import Reader
from .model.costs import Costs, Number
from .model.errors import InputError, one_of
from .model.genes import Genes
from .model.history import History
from .model.sample import Sample
from .read.ale import is_ale
from .read.any_format import from_biopython, read_one_tree
from .read.notes import Notes
from .read.stream import Stream, open_stream
from .read.table import Line
from .read.text import Source, from_text, read_source, source_name
from .read.tree import Tree
from .report.picture import draw_history
from .report.render import to_svg
from .run.foreign import check_histories
from .run.request import Request
from .run.resolving import resolve_species as resolve
from .solve import engine
from .solve.settings import check_family, checked
from .write.enewick import TAGS, write_enewick
from .write.newick import write_gene_tree
from .write.recphyloxml import write_recphyloxml
from .write.sylvx import write_sylvx

if TYPE_CHECKING:
    from Bio.Phylo.BaseTree import Tree as PhyloTree

TextOrPath: TypeAlias = str | PathLike[str]
TreeLike: TypeAlias = "TextOrPath | PhyloTree"


@dataclass(frozen=True, kw_only=True)
class Event:
    """One row of events.tsv. `kind` is leaf, speciation, duplication, transfer or loss."""

    gene_node: str
    kind: str
    branch: str
    recipient: str | None
    time: float
    support: float | None
    needed: bool | None = None


@dataclass(frozen=True, kw_only=True)
class Reconciliation:
    """One family's history. The fields are the columns of summary.tsv and support.tsv."""

    status: str
    cost: Decimal
    lower_bound: Decimal
    undated_cost: Decimal | None
    duplications: int
    transfers: int
    losses: int
    optimal_histories: int | None
    notes: tuple[str, ...]
    tree_penalty: Decimal = Decimal(0)
    tree_distance: float | None = None
    _history: History = field(repr=False, compare=False)

    @property
    def events(self) -> list[Event]:
        history, names = self._history, self._history.species.names
        return [
            Event(
                gene_node=history.events[node].name,
                kind=event.kind,
                branch=names[event.branch],
                recipient=names[history.recipient(event)] if event.kind == "transfer" else None,
                time=event.age,
                support=event.support,
                needed=event.needed,
            )
            for event, node in zip(history.events, history.gene_nodes(), strict=True)
        ]

    def to_recphyloxml(self) -> str:
        return write_recphyloxml(self._history)

    def to_newick(self) -> str:
        """The rooted, binary gene tree of the history, as `--formats trees` writes it."""
        return write_gene_tree(self._history)

    def to_enewick(self, tag: str = "LGT") -> str:
        """`tag` marks the reticulations: LGT, H or dendroscope."""
        return write_enewick(self._history, one_of("tag", tag, TAGS))

    def to_sylvx(self, name: str = "family") -> dict[str, str]:
        """The text of each SylvX file, by its ending, such as ".mr"."""
        return write_sylvx(self._history, name)

    def to_svg(self, title: str = "") -> str:
        return to_svg(draw_history(self._history, title)).decode()

    def dated_tree(self) -> "PhyloTree":
        """The species tree with the dating that the history fits."""
        from Bio.Phylo.BaseTree import Clade, Tree

        species, ages = self._history.species, self._history.ages
        clades = [
            Clade(ages[up] - ages[x] if x else None, species.names[x]) for x, up in enumerate(species.parent)
        ]
        for node in range(species.internal):
            clades[node].clades = [clades[child] for child in species.children(node)]
        return Tree(clades[0], rooted=True)


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """About one gene tree of a recPhyloXML file. Without legal events there are no counts."""

    valid: bool
    problem: str
    cost: Decimal | None = None
    duplications: int | None = None
    transfers: int | None = None
    losses: int | None = None


def _is_content(value: TextOrPath) -> bool:
    """A string is the content itself if it looks like that, and names no file."""
    return isinstance(value, str) and any(mark in value for mark in "(;<\n") and not exists(value)


def _source(value: TextOrPath, name: str, notes: Notes) -> Source:
    if _is_content(value):
        return from_text(str(value), name)
    return read_source(value, notes)


def _tree(value: TreeLike, name: str, notes: Notes) -> Tree:
    if isinstance(value, str | PathLike):
        return read_one_tree(_source(value, name, notes), notes)
    if not hasattr(value, "root"):
        raise TypeError(f"{name} must be text, a path or a Bio.Phylo tree, not {type(value).__name__}")
    return from_biopython(value, name, notes)


def _bundle(species: TreeLike, has_genes: bool, notes: Notes) -> Bundle:
    if isinstance(species, str | PathLike):
        return read_bundle(_source(species, "species tree", notes), has_genes, notes)
    return Bundle(_tree(species, "species tree", notes))


def _stream(value: TextOrPath, notes: Notes) -> Stream:
    if _is_content(value):
        return Stream.of(_source(value, "gene tree", notes))
    return open_stream(fspath(value), source_name(value), notes, None)


def _genes(
    given: "TreeLike | Sequence[TreeLike] | None", bundle: Bundle, reader: Reader, memory: int
) -> Genes:
    notes, is_sample = reader.notes, reader.options.samples
    if given is None:
        if len(bundle.genes) != 1 or is_sample:
            raise InputError(
                f"there are {len(bundle.genes)} gene trees, but one is needed. Give it as `genes`."
            )
        if isinstance(tree := bundle.genes[0], InputError):
            raise tree
        return reader.gene_tree(tree)
    if not is_sample and isinstance(given, str | PathLike):
        source = _source(given, "gene tree", notes)
        if is_ale(source):
            return reader.sample([Stream.of(source)], memory, "", notes)
        return reader.gene_tree(read_one_tree(source, notes))
    if not is_sample:
        return reader.gene_tree(_tree(given, "gene tree", notes))
    items = given if isinstance(given, list | tuple) else [given]
    if not items:
        raise InputError("the sample is empty. Give its trees as `genes`.")
    if all(isinstance(item, str | PathLike) and not _is_content(item) for item in items) or len(items) == 1:
        files = [
            _stream(i, notes) if isinstance(i, str | PathLike) else [_tree(i, "gene tree", notes)]
            for i in items
        ]
    else:
        files = [[_tree(item, f"gene tree {n}", notes) for n, item in enumerate(items, 1)]]
    return reader.sample(files, memory, "", notes)


def _rows(name: str, rows: Iterable[Iterable[Any]]) -> Iterator[Line]:
    for number, cells in enumerate(rows, 1):
        yield Line(f"{name}, item {number}", ["-" if cell is None else str(cell) for cell in cells])


def _options(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Those that the command line has under the same name and in the same form."""
    own = ("species", "genes", "mapping", "older_than", "ages", "transfer_loss", "support")
    return {name: value for name, value in arguments.items() if name not in own}


def reconcile(
    species: TreeLike,
    genes: "TreeLike | Sequence[TreeLike] | None" = None,
    *,
    mapping: Mapping[str, str] | TextOrPath | None = None,
    dup_cost: Number = 2,
    transfer_cost: Number = 3,
    loss_cost: Number = 1,
    transfer_loss: bool = True,
    dated: bool = False,
    older_than: Iterable[tuple[str, str]] = (),
    ages: Mapping[str, tuple[Number | None, Number | None]] | None = None,
    reroot: bool = False,
    collapse_below: float | None = None,
    species_from: str = "auto",
    strict: bool = False,
    method: str = "auto",
    solver: str = "HiGHS",
    time_limit: float = 60,
    support: bool = True,
    outgroup: str | Iterable[str] | None = None,
    resolve_species: bool = False,
    drop_unknown: bool = False,
    samples: bool = False,
    burn_in: float = 0,
    sample_weight: Number = 2,
    needed: bool = False,
) -> Reconciliation:
    """The cheapest history of one gene tree that is possible in time.

    A tree is Newick, Nexus or phyloXML text, the path of such a file, or a Bio.Phylo tree. Without `genes`,
    `species` is a file of Jane, or of RANGER-DTL with one gene tree. With `samples`, `genes` holds many
    trees, or is a list of trees or of files. `mapping` gives each gene's species, as a dictionary or a table.
    `older_than` holds (older, younger) nodes, and `ages` each node's least and greatest age. The other
    arguments are the options of `ilpdtl reconcile`. Raises InputError for input that cannot be used.
    """
    outgroup = outgroup if outgroup is None or isinstance(outgroup, str) else ",".join(outgroup)
    request = Request.of(
        "reconcile", no_transfer_loss=not transfer_loss, no_support=not support, **_options(locals())
    )
    notes, options = Notes(strict), request.reading
    ranges = _rows("ages", ((node, *bounds) for node, bounds in (ages or {}).items()))
    bundle = _bundle(species, genes is not None, notes)
    reader = Reader(
        bundle.species, options, notes, [*bundle.older_than, *_rows("older_than", older_than)], ranges
    )
    if isinstance(mapping, Mapping):
        reader.add_links(
            Source("mapping", ""), [(0, [str(gene), str(home)]) for gene, home in mapping.items()]
        )
    elif mapping is not None:
        reader.add_table(_source(mapping, "mapping", notes))
    elif bundle.links:
        reader.add_links(bundle.species.source, bundle.links)
    family = _genes(genes, bundle, reader, request.search.settings.memory)
    if reader.unresolved:
        resolve(reader, [family], request.model)
    family = reader.renumbered(family)
    setting = request.model.setting(reader.species, reader.dates, isinstance(family, Sample))
    settings, costs = checked(request.search.settings, setting), setting.costs
    check_family(setting, family, settings)
    solution = engine.solve_family(setting, family, settings)
    duplications, transfers, losses = solution.history.counts()
    return Reconciliation(
        status=solution.status,
        cost=costs.value(solution.cost),
        lower_bound=costs.value(solution.lower_bound),
        undated_cost=None if solution.undated_cost is None else costs.value(solution.undated_cost),
        duplications=duplications,
        transfers=transfers,
        losses=losses,
        optimal_histories=solution.optimal_histories,
        notes=tuple(notes.lines()),
        tree_penalty=costs.value(solution.penalty),
        tree_distance=family.annotate(solution.history) if isinstance(family, Sample) else None,
        _history=solution.history,
    )


def verify(
    recphyloxml: TextOrPath, *, dup_cost: Number = 2, transfer_cost: Number = 3, loss_cost: Number = 1
) -> list[Verdict]:
    """For each gene tree in recPhyloXML text or a file, whether it is legal and fits some dating."""
    notes, costs, verdicts = Notes(), Costs.of(dup_cost, transfer_cost, loss_cost), []
    for found in check_histories(_source(recphyloxml, "recPhyloXML", notes), notes):
        verdict = Verdict(valid=not found.problem, problem=found.problem)
        if found.history:
            d, t, lost = found.history.counts()
            verdict = replace(
                verdict, cost=costs.value(costs.total(d, t, lost)), duplications=d, transfers=t, losses=lost
            )
        verdicts.append(verdict)
    return verdicts
