"""Choose the trees that a family's graph offers: all of them if they fit, and else the promising ones."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cache, cached_property, partial
from time import monotonic

import numpy as np

from ..kernels.dated_tables import table_bytes
from ..kernels.lineage_bound import Interrupted
from ..kernels.undated import Relaxation, split_bounds
from ..model.clades import Clades, Numbers
from ..model.costs import Costs
from ..model.genes import MOST_CHILDREN, Genes, GeneTree
from ..model.known_dates import Dates
from ..model.sample import SPLIT_BYTES, Sample, clade_keys
from ..model.species import SpeciesTree
from .canonical import FORMS, Form, in_order
from .fallback_histories import fallback_history
from .nearby_trees import nearby_trees, whole_trees
from .polytomies.gene_count_bound import gene_count_bound
from .polytomies.gene_resolution import resolutions_to_try
from .polytomies.star_bound import star_bound
from .problem import LeftOut, Limits, Problem
from .relaxations import UNDATED_CELL_BYTES, relax

# A search over datings prices each graph many times. One with more splits for each gene is cut down.
_MOST_SPLITS_A_GENE = 30
_SPLITS_ALWAYS_KEPT = 2_000
_SHARE_FOR_RESOLVING = 0.25


def _graph_bytes(cells: int, splits: int) -> int:
    return cells * UNDATED_CELL_BYTES + splits * SPLIT_BYTES


@dataclass(frozen=True)
class Assumptions:
    """What all families of a run share. `weight` is that of a sample's penalties.

    `resolving_seconds` limits each search for a resolution, where the families share one time limit.
    """

    species: SpeciesTree
    costs: Costs
    dates: Dates
    transfer_loss: bool = True
    weight: Decimal = Decimal(0)
    unsampled: bool = False
    transfers: bool = True
    corrects_trees: bool = False
    resolving_seconds: float = float("inf")
    seeks_root: bool = False
    seeks_proofs: bool = True

    @cached_property
    def form(self) -> Callable[[int], Form]:
        return cache(partial(Form.of, self.species, self.dates))

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if key != "form"}

    def holding(self, clades: Clades) -> Problem:
        problem = Problem(self.species, clades, self.costs, self.dates, self.transfer_loss, self.unsampled)
        if self.transfers:
            return problem
        # The depth must hold for any resolution of the species tree too.
        return replace(
            problem, costs=self.costs.barring_transfers(clades.size, self.species.internal), transfers=False
        )

    def in_form(self, genes: Genes, limits: Limits, variant: int | None = None) -> Problem:
        """Return the family's problem with both trees in a canonical form.

        Without a `variant`, the salt modulo FORMS picks one.
        """
        ordered, salt = in_order(genes, self.species)
        form = self.form(salt % FORMS if variant is None else variant)
        assumptions = replace(self, species=form.species, dates=form.dates)
        return replace(assumptions.problem(form.genes(ordered), limits), salt=salt)

    def problem(self, genes: Genes, limits: Limits) -> Problem:
        if isinstance(genes, Sample):
            return self._of_a_sample(genes, limits)
        problem = self.holding(genes.clades())
        if not genes.is_listable:
            problem = self._of_large_polytomies(problem, genes, limits)
        if self.corrects_trees:
            return replace(
                problem, clades=nearby_trees(genes, problem.clades).priced(self.weight, self.costs.unit)
            )
        return problem

    def _of_large_polytomies(self, problem: Problem, genes: GeneTree, limits: Limits) -> Problem:
        """Find a good resolution. If the gene counts do not prove it, list all, or raise the bound."""
        limits, floor = limits.halved(), gene_count_bound(problem)
        limits.deadline = min(limits.deadline, monotonic() + self.resolving_seconds)
        try:
            found = resolutions_to_try(problem, genes, floor, limits)
        except Interrupted as stop:
            return replace(problem, left_out=LeftOut("polytomy", floor, str(stop)))
        cut_by, wider = found.cut_by, None
        if not found.meets_the_floor and not any(genes.weak.values()):
            if whole := self._listed(genes.collapsed(), len(genes.parent), limits):
                return whole
            if genes.fits_one_graph:
                cut_by = "memory" if limits.seconds_left > 0 else "time"
            # That bound holds only for the input's own resolutions.
            if self.seeks_proofs and not self.corrects_trees:
                # The resolutions that are cheapest without time may not fit it, so offer more.
                wider = self._listed(found.tree, MOST_CHILDREN, limits)
                floor = max(floor, star_bound(problem, genes, limits))
        clades = wider.clades if wider else found.clades
        return replace(problem, clades=clades, left_out=LeftOut("polytomy", floor, cut_by))

    def _listed(self, tree: GeneTree, most_in_full: int, limits: Limits) -> Problem | None:
        """Return its problem with all resolutions of polytomies up to that size, if the limits allow."""
        if not tree.can_list(most_in_full) or limits.seconds_left <= 0:
            return None
        listed = self.holding(tree.expanded(most_in_full))
        return listed if _graph_bytes(listed.cells, len(listed.clades.split_left)) <= limits.memory else None

    def sharing(self, seconds: float, families: Iterable[Genes]) -> "Assumptions":
        """Return it with a part of `seconds` for the searches for resolutions, which are made twice."""
        count = sum(isinstance(genes, GeneTree) and not genes.is_listable for genes in families)
        return replace(self, resolving_seconds=_SHARE_FOR_RESOLVING * seconds / max(count, 1))

    def _of_a_sample(self, sample: Sample, limits: Limits) -> Problem:
        def size(of: Sample) -> int:
            return _graph_bytes(len(of.key) * len(self.species.names), len(of.splits))

        kept, share = sample, 1.0
        while size(kept) > limits.memory and share * len(sample.splits) > len(sample.names):
            share *= min(0.8, limits.memory / size(kept))
            kept = sample.thinned(share)
        problem = self.holding(kept.graph(self.weight, self.costs.unit))
        if kept.complete:
            return problem
        penalties = sample.penalties(self.weight, self.costs.unit)
        least = int(sample.least_below(penalties)[-1]) if sample.complete else 0
        return replace(problem, left_out=LeftOut("splits", least + gene_count_bound(problem)))


def _most_splits(clades: Clades) -> int:
    return max(_MOST_SPLITS_A_GENE * clades.size, _SPLITS_ALWAYS_KEPT)


def for_many_roots(problem: Problem, limits: Limits) -> Problem:
    """Cut down only a large graph, and keep every rooting of its trees, since the root is in doubt."""
    clades = problem.clades
    if len(clades.split_left) <= _most_splits(clades):
        return problem
    whole, kept = (_tripartitions(graph) for graph in (clades, for_many_datings(problem, limits).clades))
    wanted = np.isin(whole, kept)
    wanted[clades.first_split[-2] :] = True
    return replace(problem, clades=clades.only(whole_trees(clades, wanted)))


def _tripartitions(clades: Clades) -> Numbers:
    """Return a key for each split that is the same from whichever of its three sides the root lies."""
    (_, left, right, *_), keys = clades.arrays, np.array(clade_keys(clades), np.uint64)
    sides = np.array([keys[left], keys[right], keys[left] ^ keys[right] ^ keys[-1]])
    return np.asarray((sides * (sides >> np.uint64(7))).sum(axis=0))


def _cheapest_splits(relaxation: Relaxation, most: int, lag: int) -> tuple[Numbers, int]:
    """Return the splits' bounds, and the highest cap that leaves `most` of them, or else the cheapest.

    There must be more. Those within a small `lag` of the optimum take little time to find, so it is doubled.
    """
    least = relaxation.cost()
    while np.count_nonzero((bounds := split_bounds(relaxation, least + lag)) <= least + lag) <= most:
        lag *= 2
    return bounds, max(least, int(np.sort(bounds)[max(most, 0)]) - 1)


def for_many_datings(problem: Problem, limits: Limits) -> Problem:
    """Drop the splits that no dating can favour. If the graph is still large, keep only the cheapest."""
    clades = problem.clades
    if clades.is_tree or len(clades.names) <= 4 * clades.size:
        return problem
    relaxation = relax(problem, limits)
    most = min(_most_splits(clades), limits.memory_share // table_bytes(problem.instance) - clades.size)
    if len(clades.split_left) <= most:
        ceiling = problem.cost(fallback_history(problem))
        return replace(problem, clades=clades.only(split_bounds(relaxation, ceiling) <= ceiling))
    bounds, cap = _cheapest_splits(relaxation, most, problem.costs.cheapest_event)
    fewer = replace(problem, clades=clades.only(bounds <= cap))
    if (ceiling := fewer.cost(fallback_history(fewer))) <= cap:
        return replace(problem, clades=clades.only(bounds <= ceiling))
    left_out = problem.left_out or LeftOut("trees", 0)
    return replace(fewer, left_out=left_out._replace(bound=problem.for_all_trees(cap + 1)))
