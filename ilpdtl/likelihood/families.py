"""A family as the likelihood sees it: its weighted trees, and the heights of their splits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from math import isfinite, log
from typing import NamedTuple

import numpy as np

from ..exact.graphs import Assumptions, for_many_datings, for_many_roots
from ..exact.nearby_trees import nearby_trees, whole_trees
from ..exact.problem import Limits, Problem
from ..exact.relaxations import relax
from ..kernels.lineage_bound import Interrupted
from ..kernels.sums import Sums
from ..kernels.tree_weights import split_heights
from ..kernels.undated import split_bounds
from ..model.clades import Clades, Numbers
from ..model.costs import Costs
from ..model.errors import IlpdtlError
from ..model.genes import Genes, GeneTree, most_probable_tree
from ..model.sample import PENALTY_UNIT, Sample
from ..model.species import SpeciesTree
from .clock import Pace, first_pace
from .model import Model
from .process import Reals
from .slices import Slices, fitting_slices
from .tree_error import WeightedGraph

# A graph that is too large is cut down under these costs. The user's must not move an estimate.
_CUTTING_COSTS, _CUTTING_WEIGHT = Costs.of(2, 3, 1).measuring(PENALTY_UNIT), Decimal(2)
_LAGS = (6, 3, 1)  # how much more than the cheapest nearby tree one may cost, in turn
# The memory that a fit takes for a family, for each of its genes, for each clade or split of a graph besides
# its terms, and if it has lengths, for each species.
_BYTES, _BYTES_A_GENE, _BYTES_A_PART, _BYTES_A_HEIGHT = 10_000, 500, 36, 800


def without_costs(assumptions: Assumptions) -> Assumptions:
    """Return the species tree and the dates, with fixed values for all that only parsimony needs."""
    fixed = replace(assumptions, costs=_CUTTING_COSTS, weight=_CUTTING_WEIGHT)
    return replace(fixed, transfer_loss=True, unsampled=False, corrects_trees=False, seeks_proofs=False)


def _log_shares(problem: Problem) -> Reals:
    """Return the logarithm of each split's share of its sample, from its penalty."""
    shares: Reals = problem.clades.arrays[-1] * (-log(10) * float(problem.costs.unit / _CUTTING_WEIGHT))
    return shares


def _heights(clades: Clades, genes: Genes) -> Reals | None:
    """Return each split's height, if the genes are a tree with a length on every branch."""
    if not isinstance(genes, GeneTree) or len(genes.lengths) < max(len(genes.parent) - 1, 2):
        return None
    node_of = {name: node for node, name in enumerate(genes.names) if genes.species[node] >= 0}
    leaves = np.array([node_of[name] if name else -1 for name in clades.names], np.intc)
    lengths = np.array([0, *(genes.lengths[node] for node in range(1, len(genes.parent)))], float)
    heights = split_heights(clades, np.array(genes.parent, np.intc), lengths, leaves)
    return heights if heights.any() else None


def _near(genes: GeneTree, given: Clades, guide: SpeciesTree | None) -> WeightedGraph:
    """Return the trees near one. Its root is in doubt too, as many programs put it anywhere.

    With a species tree for a `guide`, its lineages may have sorted out of step.
    """
    doubts_root = genes.rooted and genes.parent.count(0) == 2 and given.size > 3
    nearby = nearby_trees(replace(genes, rooted=False) if doubts_root else genes, given, guide)
    graph = WeightedGraph.of_nearby_trees(nearby)
    graph = graph.favouring_root(genes) if doubts_root else graph
    return graph.with_sorting(nearby) if guide else graph


@dataclass(frozen=True)
class Family:
    """A family's `graph` of weighted trees, and the `problem` with that graph and the species tree.

    `all_trees` is the graph before any was left out for its poor fit, whose total weight is taken for 1; or
    None if the weights are fixed. `given` holds only the trees that the user gave. Each split has one of the
    `heights`, if lengths are used, and then the family has a `first_pace` and a `median_height`.
    """

    problem: Problem
    graph: WeightedGraph
    all_trees: WeightedGraph | None
    given: Problem
    heights: Reals | None = None
    first_pace: Pace | None = None
    median_height: float = 0

    @classmethod
    def exact(cls, problem: Problem, log_weights: Reals) -> "Family":
        return cls(problem, WeightedGraph.fixed(problem.clades, log_weights), None, problem)

    @classmethod
    def of(
        cls,
        assumptions: Assumptions,
        genes: Genes,
        limits: Limits,
        is_exact: bool,
        is_vertical: bool = False,
        given: Problem | None = None,
    ) -> "Family":
        """Build it on the first canonical form of the species tree. Raises Interrupted if it is too large.

        A gene tree's `given` problem may be known from before.
        """
        whole = given or assumptions.in_form(genes, limits, 0)
        given = given or (for_many_roots if assumptions.seeks_root else for_many_datings)(whole, limits)
        family = cls.exact(given, _log_shares(given))
        if not family.slices_within(limits.memory):
            raise Interrupted("memory")
        if is_exact:
            return family
        if isinstance(genes, Sample):
            tree = most_probable_tree(genes)
            graph = all_trees = WeightedGraph.of_sample(nearby_trees(tree, given.clades), genes)
            if len(whole.clades.split_left) > len(given.clades.split_left):
                all_trees = WeightedGraph.of_sample(nearby_trees(tree, whole.clades), genes)
        else:
            graph = all_trees = _near(genes, given.clades, given.species if is_vertical else None)
        wider = cls(replace(given, clades=graph.clades), graph, all_trees, given)
        return wider._within(limits) if graph.branches else family

    def _within(self, limits: Limits) -> "Family":
        """Do without the trees that are costliest under parsimony, before doing with fewer slices."""
        family, most = self, fitting_slices(self.problem.species.internal, 0, limits.memory)
        if self.slices_within(limits.memory) != most or (most and most.are_wide):
            relaxation, unit = relax(self.problem, limits), self.problem.costs.unit
            lags = split_bounds(relaxation, relaxation.cost() + int(_LAGS[0] / unit)) - relaxation.cost()
            for lag in _LAGS:
                wanted = (lags <= int(lag / unit)) | self.graph.given_splits()
                family = self.only(whole_trees(self.graph.clades, wanted))
                if family.slices_within(limits.memory) == most:
                    break
        if not family.slices_within(limits.memory):
            family = self.only(self.graph.given_splits())
        if not family.slices_within(limits.memory):
            raise Interrupted("memory")
        return family

    def with_lengths(self, genes: Genes) -> "Family":
        """Return it with the heights that the lengths of `genes` give, if they have any."""
        if not self.problem.species.internal or (given := _heights(self.given.clades, genes)) is None:
            return self
        heights = _heights(self.problem.clades, genes)
        return replace(
            self, heights=heights, first_pace=first_pace(given), median_height=float(np.median(given))
        )

    def only(self, kept: Numbers) -> "Family":
        graph, heights = self.graph.only(kept), None if self.heights is None else self.heights[kept]
        return replace(self, problem=replace(self.problem, clades=graph.clades), graph=graph, heights=heights)

    @property
    def size(self) -> int:
        """Its clades and splits. A pass takes so many times the `work` of the slices."""
        return len(self.problem.clades.names) + len(self.problem.clades.split_left)

    @property
    def bytes(self) -> int:
        """About the memory that a fit takes for it, apart from the tables of a pass."""
        graphs = {id(graph): graph for graph in (self.graph, self.all_trees) if graph}.values()
        return (
            _BYTES
            + _BYTES_A_GENE * self.problem.clades.size
            + sum(_BYTES_A_PART * (len(x.clades.names) + len(x.base)) + x.bytes_of_terms for x in graphs)
            + _BYTES_A_HEIGHT * len(self.problem.species.leaves) * bool(self.first_pace)
        )

    def slices_within(self, memory: int) -> Slices | None:
        return fitting_slices(self.problem.species.internal, len(self.problem.clades.names), memory)

    def under(self, model: Model, pace: Pace | None) -> "Weighted":
        return weighted([self], model, np.array([pace or (0, 1)], float))[0]


class Weighted(NamedTuple):
    """A family as `Sums.fill` takes it."""

    problem: Problem
    log_weights: Reals
    heights: Reals | None = None
    expected: Reals | None = None
    plain: Reals | None = None
    sorting: Reals | None = None

    def fill(self, sums: Sums) -> float:
        """Make the pass up, and return the logarithm of the weighted chances of the family's trees."""
        likelihood = sums.fill(self.problem.instance, *self[1:])
        if not isfinite(likelihood):
            raise IlpdtlError("internal error: a family's sum over histories is out of range")
        return likelihood


def weighted(families: Sequence[Family], model: Model, paces: Reals) -> list[Weighted]:
    """Return the families with the weights that a model gives their splits, whatever their class.

    With a clock, `paces` has a row for each.
    """
    found, sorting = [], model.sorting[list(model.ranking)] if model.is_vertical else None
    for family in families:
        log_weights, plain = family.graph.sorted_weights(model.tree_error)
        found.append(Weighted(family.problem, log_weights, plain=plain, sorting=sorting))
    if clock := model.clock:
        for row, expected in enumerate(clock.expected(model.heights, paces)):
            heights = families[row].heights
            found[row] = found[row]._replace(
                heights=None if heights is None else np.log(heights + clock.floor), expected=expected
            )
    return found
