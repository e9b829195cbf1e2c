"""What a round asks of families. Workers share out these calls."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from ..dating.pricing import Pair, alone
from ..exact.nearby_trees import whole_trees
from ..exact.problem import Limits, Problem
from ..kernels.sums import Sums
from ..model.clades import Numbers
from ..model.species import SpeciesTree
from .clock import Splits
from .families import Family, Weighted, weighted
from .model import Model
from .process import Counts, Reals
from .tree_error import ErrorCounts

LEAST_TERM = 1e-5  # of the sums. See Sums.
LEAST_SHARE = 0.04  # A family is not counted in a class in which it has less.
# To first order, lineages that each lose all their weight add up to a loss of more than all.
_MOST_LOSS = 0.8
_LEAST_USE_OF_A_GIVEN_SPLIT = 1e-5  # A poor dating must not rule out the user's own tree.

shared_sums = cache(Sums)  # one for each process, so that its memory is not claimed anew for each family


class Traits(NamedTuple):
    """What each family has of its own, in rows: its `shares` in the classes, and its Pace."""

    shares: Reals
    paces: Reals

    def rows(self, families: list[int]) -> "Traits":
        return Traits(self.shares[families], self.paces[families])


class Evidence(NamedTuple):
    """What some families say about one model.

    Each class has its `counts`. `totals` are those that chains must agree on.
    `gains` is what each move adds to the log-likelihood, apart from what went unseen, and `squared_gains`
    sums the squares of the families' parts in that. For each place in the ranking, `speciations` has the
    splits that were sorted out of step there, and all.
    """

    totals: Reals
    speciations: Reals
    gains: Reals
    squared_gains: Reals
    counts: list[Counts]
    errors: ErrorCounts
    splits: Splits | None

    @classmethod
    def total(cls, parts: Sequence["Evidence"], join_rows: Callable[[Iterable[Reals]], Reals]) -> "Evidence":
        *arrays, counts, errors, splits = zip(*parts, strict=True)
        totals, speciations, gains, squared_gains = (np.sum(each, axis=0) for each in arrays)
        return cls(
            totals,
            speciations,
            gains,
            squared_gains,
            [reduce(Counts.plus, of_class) for of_class in zip(*counts, strict=True)],
            reduce(ErrorCounts.plus, errors),
            splits[0] and Splits(*map(join_rows, zip(*splits, strict=True))),
        )


class Weighing(NamedTuple):
    """The evidence of some families, with each one's log-likelihood and its new shares in the classes."""

    evidence: Evidence
    log_likelihoods: Reals
    shares: Reals


def counted_shares(shares: Reals) -> Reals:
    """Return families' shares in the classes, without those that are too small to count."""
    counted = np.where(shares >= LEAST_SHARE, shares, 0)
    return np.asarray(counted / counted.sum(axis=-1, keepdims=True))


def _log_gains(changes: Reals) -> Reals:
    beyond = np.minimum(changes + _MOST_LOSS, 0)
    return np.asarray(np.log(1 + changes - beyond) + beyond / (1 - _MOST_LOSS))


class _Passes:
    """The passes of some families in the classes that are `tried`. Each is counted by its `weights`."""

    def __init__(
        self,
        families: Sequence[Weighted],
        model: Model,
        weights: Reals,
        tried: Numbers,
        moved: Sequence[int],
    ) -> None:
        self.counts: list[Counts] = []
        self.totals = np.zeros(3)
        self.log_chances = np.full(weights.shape, -np.inf)
        self.changes = np.zeros((len(families), len(model.ranking)))
        self.split_uses = [np.zeros(len(family.log_weights)) for family in families]
        self.sorted_uses = [np.zeros(len(family.log_weights)) for family in families]
        self.speciations = np.zeros((len(model.ranking), 2))
        self.residuals = np.zeros((len(families), 2, len(model.lengths), 4))
        sums = shared_sums()
        for column, process in enumerate(model.processes):
            process.sliced.prepare_moves(moved)
            sums.start(process.sliced, LEAST_TERM)
            for row in np.flatnonzero(tried[:, column]).tolist():
                self.log_chances[row, column] = families[row].fill(sums)
                if weight := weights[row, column]:
                    sums.tally(weight)
                    if moved:
                        self.changes[row] += sums.moves()
                    self.split_uses[row] += sums.split_uses
                    self.sorted_uses[row] += sums.sorted_uses
                    self.speciations += sums.speciations
                    if model.clock:
                        self.residuals[row] += sums.residuals
            self.counts.append(Counts(weights[:, column].sum(), *sums.tallies()))
            self.totals += sums.traceable()


def _new_shares(shares: Reals, tried: Numbers, log_chances: Reals) -> tuple[Reals, Reals]:
    """Return the log-likelihoods and the shares. The classes that were not tried keep theirs."""
    held = np.maximum((shares * tried).sum(axis=1), 1e-300)
    log_likelihoods = np.logaddexp.reduce(log_chances, axis=1) - np.log(held)
    return log_likelihoods, np.where(tried, np.exp(log_chances - log_likelihoods[:, None]), shares)


def weigh(
    families: Sequence[Family],
    traits: Traits,
    model: Model,
    moved: Sequence[int] = (),
    thorough: Numbers | bool = True,
) -> Weighing:
    """Sum over each family's histories, and try the moves of the nodes at the ends of the `moved` slices.

    A family is counted in the classes by its shares so far. Only the `thorough` ones try the other classes.
    """
    graphs = weighted(families, model, traits.paces)
    weights, is_thorough = counted_shares(traits.shares), np.broadcast_to(thorough, len(families))
    tried = (weights > 0) | is_thorough[:, None]
    passes = _Passes(graphs, model, weights, tried, moved)
    log_likelihoods, shares = _new_shares(traits.shares, tried, passes.log_chances + np.log(model.births))
    uncertain = []
    for row, family in enumerate(families):
        if family.all_trees:
            log_total, means, curvature = family.all_trees.normalised(model.tree_error, is_thorough[row])
            log_likelihoods[row] -= log_total
            uncertain.append(
                (family.graph, passes.split_uses[row], passes.sorted_uses[row], means, curvature)
            )
    splits = model.clock and Splits.of(passes.residuals, np.array([graph.expected for graph in graphs]))
    gains = _log_gains(passes.changes)
    sums = passes.totals, passes.speciations, gains.sum(axis=0), (gains**2).sum(axis=0)
    return Weighing(
        Evidence(*sums, passes.counts, ErrorCounts.of(uncertain), splits), log_likelihoods, shares
    )


def classify(families: Sequence[Family], paces: Reals, model: Model) -> tuple[Reals, Reals]:
    """Return each family's log-likelihood, and its shares in the classes. Only the pass up is made."""
    graphs = weighted(families, model, paces)
    tried = np.ones((len(families), len(model.weights)), bool)
    log_chances = _Passes(graphs, model, np.zeros(tried.shape), tried, ()).log_chances
    log_likelihoods, shares = _new_shares(
        tried / len(model.weights), tried, log_chances + np.log(model.births)
    )
    totals = [
        family.all_trees.normalised(model.tree_error, False)[0] if family.all_trees else 0
        for family in families
    ]
    return log_likelihoods - totals, shares


def likely_splits(
    families: Sequence[Family],
    models: Sequence[Model],
    least_use: float,
    keeps_given: bool = False,
    traits: Traits | None = None,
) -> list[Numbers]:
    """Return, for each family, the splits that have a probability of `least_use` under any of the models.

    With `keeps_given`, all splits of the given trees stay. Models with classes or a clock need `traits`.
    """
    traits = traits or Traits(np.ones((len(families), 1)), np.zeros((0, 2)))
    most, weights = [np.zeros(len(family.graph.base)) for family in families], counted_shares(traits.shares)
    for model in models:
        graphs = weighted(families, model, traits.paces)
        most = list(map(np.maximum, most, _Passes(graphs, model, weights, weights > 0, ()).split_uses))
    found = []
    for family, uses in zip(families, most, strict=True):
        least = np.where(
            family.graph.given_splits(), 0 if keeps_given else _LEAST_USE_OF_A_GIVEN_SPLIT, least_use
        )
        kept = whole_trees(family.graph.clades, uses >= least)
        found.append(kept if kept.any() else np.ones(len(kept), bool))
    return found


def on_tree(problem: Problem, species: SpeciesTree, homes: Sequence[int]) -> Problem:
    """Return the problem for another tree of the same species, which has the `homes` of `Sampling`."""
    if not homes:
        return problem
    return replace(
        problem,
        species=species,
        clades=problem.clades.renumbered(dict(zip(species.leaves, homes, strict=True))),
    )


def votes(
    families: Sequence[Family], limits: Limits, species: SpeciesTree, homes: Sequence[int]
) -> list[list[Pair]]:
    """Return, for each family, the (older, younger) pairs that its own cheapest history needs."""
    shared_sums.cache_clear()  # The searches take the tables' half of the memory.
    limits = replace(limits, memory=limits.memory // 2)
    problems = (on_tree(family.given, species, homes) for family in families)
    return [alone(problem, limits)[1] if limits.seconds_left > 0 else [] for problem in problems]
