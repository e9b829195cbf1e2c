"""What a round asks of families. Workers share out these calls."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..dating.pricing import Pair, alone
from ..exact.nearby_trees import whole_trees
from ..exact.problem import Limits, Problem
from ..kernels.sums import Sums
from ..model.clades import Numbers
from ..model.species import SpeciesTree
from .clock import ClockCounts, Pace, as_stored
from .families import Family, Weighted, weighted
from .model import Model
from .process import Counts, Reals
from .tree_error import ErrorCounts

LEAST_TERM = 1e-5  # of the sums. See Sums.
LEAST_SHARE = 0.04  # A family is not counted in a class in which it has less.
# To first order, lineages that each lose all their weight add up to a loss of more than all.
_MOST_LOSS = 0.8
_FIRST_SPREAD = 4
_LEAST_USE_OF_A_GIVEN_SPLIT = 1e-5  # A poor dating must not rule out the user's own tree.

shared_sums = cache(Sums)  # one for each process, so that its memory is not claimed anew for each family


class Traits(NamedTuple):
    """What is fitted to each family alone, in rows: its `shares` in the classes, and its Pace or zeros."""

    shares: Reals
    paces: Reals

    @classmethod
    def first(cls, families: Sequence[Family], model: Model) -> "Traits":
        paces = np.array([family.first_pace or (0, 0) for family in families], float)
        return cls(np.tile(model.weights, (len(families), 1)), paces)

    def widened(self) -> "Traits":
        """Return them with a wide spread, so that a poorly guessed pace does not last."""
        return self._replace(paces=self.paces * [1, _FIRST_SPREAD])

    @classmethod
    def of(cls, stored: Sequence[Any]) -> "Traits":
        return cls(*(np.array(rows, float) for rows in stored))

    def stored(self) -> list[Any]:
        return [as_stored(rows) for rows in self]

    def rounded(self) -> "Traits":
        return Traits.of(self.stored())

    def with_classes(self, classes: Sequence[int]) -> "Traits":
        shares = self.shares[:, list(classes)] + 1e-9
        return self._replace(shares=shares / shares.sum(axis=1, keepdims=True))

    def rows(self, families: Sequence[int]) -> "Traits":
        return Traits(self.shares[list(families)], self.paces[list(families)])

    def pace(self, family: int) -> Pace | None:
        return Pace(*self.paces[family].tolist()) if self.paces[family, 1] else None


class Evidence(NamedTuple):
    """What some families say about one model: each class's `counts`, and what else improves it.

    `gains` is what each move adds to their log-likelihood, apart from the families that went unseen, and
    `squared_gains` sums the squares of their parts in that.
    """

    counts: list[Counts]
    gains: Reals
    squared_gains: Reals
    errors: ErrorCounts
    clock: ClockCounts

    def plus(self, other: "Evidence") -> "Evidence":
        return Evidence(
            [a.plus(b) for a, b in zip(self.counts, other.counts, strict=True)],
            self.gains + other.gains,
            self.squared_gains + other.squared_gains,
            self.errors.plus(other.errors),
            self.clock.plus(other.clock),
        )


class Weighing(NamedTuple):
    """The evidence of some families, with each one's log-likelihood and better traits."""

    evidence: Evidence
    log_likelihoods: Reals
    traits: Traits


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
        self.log_chances = np.full(weights.shape, -np.inf)
        self.changes = np.zeros((len(families), len(model.ranking)))
        self.split_uses = [np.zeros(len(family.log_weights)) for family in families]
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
                    if model.clock:
                        self.residuals[row] += sums.residuals
            self.counts.append(Counts(weights[:, column].sum(), *sums.tallies()))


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
    thorough: slice = slice(None),
) -> Weighing:
    """Sum over each family's histories, and try the moves of the nodes at the ends of the `moved` slices.

    A family is counted in the classes by its shares so far. Only the `thorough` ones try the other classes.
    """
    graphs = weighted(families, model, traits.paces)
    weights, is_thorough = counted_shares(traits.shares), np.zeros(len(families), bool)
    is_thorough[thorough] = True
    tried = (weights > 0) | is_thorough[:, None]
    passes = _Passes(graphs, model, weights, tried, moved)
    log_likelihoods, shares = _new_shares(traits.shares, tried, passes.log_chances + model.log_priors)
    uncertain, clock, paces = [], ClockCounts.none(len(model.ranking)), traits.paces.copy()
    for row, family in enumerate(families):
        if family.all_trees:
            log_total, means, curvature = family.all_trees.normalised(model.tree_error, is_thorough[row])
            log_likelihoods[row] -= log_total
            uncertain.append((family.graph, passes.split_uses[row], means, curvature))
    if model.clock and (timed := [row for row, graph in enumerate(graphs) if graph.expected is not None]):
        expected = np.array([graphs[row].expected for row in timed])
        paces[timed], clock = model.clock.learn(paces[timed], expected, passes.residuals[timed])
    gains = _log_gains(passes.changes)
    evidence = Evidence(
        passes.counts, gains.sum(axis=0), (gains**2).sum(axis=0), ErrorCounts.of(uncertain), clock
    )
    return Weighing(evidence, log_likelihoods, Traits(shares, paces))


def classify(families: Sequence[Family], traits: Traits, model: Model) -> tuple[Reals, Traits]:
    """Return each family's log-likelihood, and the traits with its shares. Only the pass up is made."""
    graphs = weighted(families, model, traits.paces)
    tried = np.ones((len(families), len(model.weights)), bool)
    log_chances = _Passes(graphs, model, np.zeros(tried.shape), tried, ()).log_chances
    log_likelihoods, shares = _new_shares(tried / len(model.weights), tried, log_chances + model.log_priors)
    totals = [
        family.all_trees.normalised(model.tree_error, False)[0] if family.all_trees else 0
        for family in families
    ]
    return log_likelihoods - totals, traits._replace(shares=shares)


def likely_splits(
    families: Sequence[Family],
    traits: Traits,
    models: Sequence[Model],
    least_use: float,
    keeps_given: bool = False,
) -> list[Numbers]:
    """Return, for each family, the splits that have a probability of `least_use` under any of the models.

    With `keeps_given`, all splits of the given trees stay.
    """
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
    problems = (on_tree(family.given, species, homes) for family in families)
    return [alone(problem, limits)[1] if limits.seconds_left > 0 else [] for problem in problems]
