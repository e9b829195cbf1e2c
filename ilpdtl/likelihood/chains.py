"""The chains of a fit, and what they say together: the order of the nodes, and whether they agree."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations, pairwise
from math import sqrt
from statistics import fmean, pstdev
from typing import Any, NamedTuple

import numpy as np

from ..dating.descent import Rankings
from ..dating.pricing import Pair
from ..model.species import SpeciesTree
from .evidence import Traits
from .model import Model
from .process import Reals, Sampling

WINDOW = 12  # rounds
SURE = 0.95
# A difference in log-likelihood is a trifle below the first figure, plus the second times the likelihood.
_TRIFLE, _TRIFLE_SHARE = 1, 1.5e-4
_TRIFLES_OF_A_WINDOW = 3  # A chain that gains less has settled.
# Chains agree in likelihood if their means differ by less than this many times the spread of their rounds,
# plus twice that which draws of all lengths and of about so many rates would add.
_SPREADS_APART, _RATES = 3, 20


class Round(NamedTuple):
    """One round. `kept` has, for each swap tried, the probability that its two nodes stay in order."""

    model: Model
    log_likelihood: float
    kept: dict[int, float]


def _trifle(log_likelihood: float) -> float:
    return _TRIFLE + _TRIFLE_SHARE * abs(log_likelihood)


@dataclass
class Chain:
    """The rounds from one start, and the `model` and the families' `traits` for the next."""

    model: Model
    rounds: list[Round]
    traits: Traits | None = None

    @property
    def has_settled(self) -> bool:
        """Whether some rounds have been no better than those before them, beyond a few trifles."""
        means = np.convolve([r.log_likelihood for r in self.rounds] or [0], np.ones(WINDOW) / WINDOW, "valid")
        return len(self.rounds) >= 2 * WINDOW and bool(
            np.min(means[WINDOW:] - means[:-WINDOW]) < _TRIFLES_OF_A_WINDOW * _trifle(means[-1])
        )

    @property
    def draws(self) -> list[Round]:
        """The later half of the rounds."""
        return self.rounds[len(self.rounds) // 2 :]

    @property
    def log_likelihood(self) -> float:
        return fmean(draw.log_likelihood for draw in self.draws)

    def spread_draws(self, count: int) -> list[Model]:
        """Return so many draws, but at least one: evenly spaced, and with the classes of the last."""
        models = [r.model for r in self.draws if len(r.model.weights) == len(self.rounds[-1].model.weights)]
        count = min(max(count, 1), len(models))
        return [models[-1 - number * len(models) // count] for number in range(count)]

    def order_shares(self) -> Reals:
        """Return, for each two nodes, the share of the draws in which the first begins an older slice."""
        older = np.zeros((len(self.model.ranking),) * 2, np.int16)
        for draw in self.draws:
            older += np.less.outer(draw.model.levels, draw.model.levels)
        return np.asarray(older / len(self.draws))

    def stored(self) -> list[Any]:
        return [
            self.model.stored(),
            [(r.model.stored(), r.log_likelihood, [*r.kept.items()]) for r in self.rounds],
            self.traits and self.traits.stored(),
        ]

    @classmethod
    def of(cls, stored: Sequence[Any], species: SpeciesTree, sampling: Sampling) -> "Chain":
        first, rounds, traits = stored
        draws = [
            Round(Model.of(model, species, sampling), value, dict(kept)) for model, value, kept in rounds
        ]
        return cls(Model.of(first, species, sampling), draws, traits and Traits.of(traits))


def _chance_difference(values: Sequence[Sequence[float]], model: Model) -> float:
    """Return how far apart the means of chains with these log-likelihoods can be by chance."""
    of_rounds = _SPREADS_APART * min(map(pstdev, values)) + 2 * _trifle(fmean(values[0]))
    return of_rounds + 2 * sqrt((len(model.slices) + _RATES) / 2)


def rescued(chains: Sequence[Chain]) -> list[Chain]:
    """Give the classes of the likeliest chain to those that have fallen behind. Each keeps its own dating."""
    values = [[r.log_likelihood for r in chain.rounds[-WINDOW // 2 :]] for chain in chains]
    best, least = chains[int(np.argmax(np.mean(values, axis=1)))], max(map(fmean, values))
    least -= _chance_difference(values, best.model)
    classes = {key: getattr(best.model, key) for key in ("rates", "origin_shares", "weights", "trends")}
    return [
        chain if fmean(own) >= least else Chain(replace(chain.model, **classes), chain.rounds, best.traits)
        for chain, own in zip(chains, values, strict=True)
    ]


def with_shared_factors(chains: Sequence[Chain]) -> list[Chain]:
    """Give all chains the geometric mean of their factors of each branch."""
    factors = np.exp(np.mean([np.log(chain.model.branch_factors) for chain in chains], axis=0))
    return [replace(chain, model=replace(chain.model, branch_factors=factors).rounded()) for chain in chains]


class Agreement(NamedTuple):
    """How far chains agree. Each pair in `disputed` is in that order for sure in one, and not in another."""

    log_likelihoods: list[float]
    has_settled: bool
    in_likelihood: bool
    disputed: list[Pair]

    @classmethod
    def of(cls, chains: Sequence[Chain]) -> "Agreement":
        chains = [chain for chain in chains if chain.rounds]
        values = [[draw.log_likelihood for draw in chain.draws] for chain in chains]
        means, shares = list(map(fmean, values)), [chain.order_shares() for chain in chains]
        allowed = _chance_difference(values, chains[0].model)
        opposed = np.zeros(shares[0].shape, bool)
        for one, other in combinations(shares, 2):
            opposed |= (one >= SURE) & (other.T >= SURE)
        disputed = [(a, b) for a, b in np.argwhere(np.triu(opposed | opposed.T)).tolist()]
        has_settled = len(chains) > 1 and all(chain.has_settled for chain in chains)
        return cls(means, has_settled, max(means) - min(means) <= allowed, disputed)

    @property
    def converged(self) -> bool:
        return self.has_settled and self.in_likelihood and not self.disputed


def _stays_in_order(draw: Round, older: int, younger: int) -> tuple[float, bool]:
    """Return the probability of this order after a round, and whether the round tested it."""
    model = draw.model
    a, b = model.places[older], model.places[younger]
    if abs(a - b) == 1 and min(a, b) in draw.kept:
        return (draw.kept[a] if a < b else 1 - draw.kept[b]), True
    if model.levels[older] == model.levels[younger]:  # A wide slice cannot tell.
        return 0.5, True
    return float(a < b), False


def _order_probability(chain: Chain, pair: Pair) -> tuple[float, bool]:
    """Return the mean over the draws since the chain first tested the order, and whether it ever did."""
    rounds = [_stays_in_order(draw, *pair) for draw in chain.rounds]
    first = next((number for number, (_, is_tested) in enumerate(rounds) if is_tested), None)
    return fmean(value for value, _ in rounds[max(first or 0, len(rounds) // 2) :]), first is not None


def order_probabilities(
    rankings: Rankings, ranking: Sequence[int], chains: Sequence[Chain]
) -> list[float | None]:
    """Return the probability of each order of neighbours, over all chains; or None if none has tested it."""
    found: list[float | None] = []
    for position, pair in enumerate(pairwise(ranking)):
        swapped = (*ranking[:position], *pair[::-1], *ranking[position + 2 :])
        each = [_order_probability(chain, pair) for chain in chains if chain.rounds]
        if rankings.order.knows(*pair) or not rankings.allows(swapped):
            found.append(1.0)
        else:
            found.append(fmean(value for value, _ in each) if any(tested for _, tested in each) else None)
    return found
