"""The chains of a fit, and what they say together: the order of the nodes, and whether they agree."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import pairwise
from math import inf, sqrt
from statistics import fmean, median
from typing import Any, NamedTuple

import numpy as np

from ..dating.descent import Rankings
from ..dating.pricing import Pair, Ranking
from ..model.clades import Numbers
from .evidence import Weighing
from .orders import may_swap
from .parameters import Outline, Parameters
from .process import Reals

WINDOW = 12  # rounds
SURE = 0.95
TOTALS = ("duplications", "transfers", "genes at the root")
# The tolerance of a log posterior is the first figure, plus the second times its size.
_TOLERANCE, _TOLERANCE_SHARE = 3, 4.5e-4
# A total may differ by one event, a quarter of its standard error, and this share of itself: between two
# windows of a chain, and between two chains.
_MOST_DRIFT, _MOST_DISAGREEMENT = 0.02, 0.05
# Chains agree in likelihood if their means differ by less than this many times the usual change in a round,
# plus twice the spread that sampling all lengths and about so many rates would add.
_NOISES_APART, _RATES = 3, 20
# Of a large tree's rounds, only so many keep their parameters that these have about this many values a round.
_VALUES_A_ROUND = 10_000
_OLDEST_SORTED = 500  # Younger nodes share wide slices, and their neighbours say nothing.
MOST_DISPUTED, _PAIRS_AT_ONCE = 1_000, 4_000_000


class Round(NamedTuple):
    """A chain's accepted state after one round: each node's place and the slice that it begins.

    `kept` has, for each swap that was tried, the probability that its two nodes stay in order. The
    `parameters` lack the families' own values, and are let go once they are not needed.
    """

    log_posterior: float
    log_likelihood: float
    totals: Sequence[float]
    kept: dict[int, float]
    places: Numbers
    levels: Numbers
    parameters: Parameters | None

    @classmethod
    def at(cls, point: Parameters, scores: Sequence[Any], kept: dict[int, float]) -> "Round":
        """`scores` are the first three fields."""
        places, (log_posterior, log_likelihood, totals) = np.argsort(point.ranking).astype(np.int16), scores
        levels = point.outline.slices.levels[places].astype(np.int16)
        return cls(log_posterior, log_likelihood, totals, kept, places, levels, point.with_families_of(None))

    def stored(self) -> list[Any]:
        return [
            *self[:3],
            [*self.kept.items()],
            self.places.tolist(),
            self.parameters and self.parameters.stored(),
        ]

    @classmethod
    def of(cls, stored: Sequence[Any], outline: Outline) -> "Round":
        log_posterior, log_likelihood, totals, kept, places, point = stored
        places, point = np.array(places, np.int16), point and Parameters.of(point, outline)
        levels = outline.slices.levels[places].astype(np.int16)
        return cls(log_posterior, log_likelihood, totals, dict(kept), places, levels, point)


def _tolerance(log_posterior: float) -> float:
    return _TOLERANCE + _TOLERANCE_SHARE * abs(log_posterior)


def _differ(totals: Reals, share: float) -> Reals:
    """Mark the `TOTALS` that differ among the rows."""
    means = abs(totals.mean(axis=0))
    return np.asarray(np.ptp(totals, axis=0) > 1 + np.sqrt(means) / 4 + share * means)


def _windows(rounds: Sequence[Round]) -> tuple[Sequence[Round], Sequence[Round]]:
    return rounds[-2 * WINDOW : -WINDOW], rounds[-WINDOW:]


def has_levelled(rounds: Sequence[Round]) -> bool:
    """Whether the latest rounds are hardly better than those before them. Medians pass over a poor start."""
    if len(rounds) < 2 * WINDOW:
        return False
    before, now = (median(r.log_posterior for r in window) for window in _windows(rounds))
    return now - before < _tolerance(now)


def has_settled(rounds: Sequence[Round]) -> bool:
    """Whether they have the same totals too."""
    if not has_levelled(rounds):
        return False
    totals = np.array([np.mean([r.totals for r in window], axis=0) for window in _windows(rounds)])
    return not _differ(totals, _MOST_DRIFT).any()


@dataclass
class Chain:
    """The rounds from one start.

    The next round tries the `trial`, and takes it in place of what was `accepted` if its log posterior is at
    least `to_beat`. The `aim` is where the last step led. Momentum grows with the `streak` of accepted steps.
    The families have their `shares` in the classes, and their accepted `log_likelihoods`.
    """

    trial: Parameters
    accepted: Parameters
    aim: Parameters
    shares: Reals
    log_likelihoods: Reals
    to_beat: float = -inf
    streak: int = 0
    rounds: list[Round] = field(default_factory=list)

    def accepting(
        self, log_posterior: float, weighing: Weighing, aim: Parameters, most_momentum: float
    ) -> "Chain":
        """Return it with its trial accepted. The next lies beyond the `aim`, by Nesterov's rule."""
        trial = aim.moved(min(self.streak / (self.streak + 2), most_momentum), self.aim, aim)
        _, log_likelihoods, shares = weighing
        accepted = replace(self.trial)
        return Chain(
            trial, accepted, aim, shares, log_likelihoods, log_posterior, self.streak + 1, self.rounds
        )

    def refusing(self) -> "Chain":
        """Return it with a trial half as far as the aim.

        If the dating has changed since, that may be what lowered the posterior, so the next trial is taken.
        """
        to_beat = self.to_beat if self.trial.ranking == self.accepted.ranking else -inf
        trial = replace(self.aim.moved(0.5, self.aim, self.accepted), ranking=self.trial.ranking)
        return replace(self, trial=trial, aim=trial, to_beat=to_beat, streak=self.streak // 2)

    def with_round(self, latest: Round) -> "Chain":
        """Return it with one more. Only samples need parameters, and of a large tree only some."""
        rounds = [*self.rounds, latest]
        stride = (
            sum(values.size for values in self.trial.with_families_of(None).values.values())
            // _VALUES_A_ROUND
        )
        for number in (len(rounds) // 2 - 1, *[len(rounds) - 2] * bool((len(rounds) - 2) % (stride + 1))):
            if number >= 0:
                rounds[number] = rounds[number]._replace(parameters=None)
        return replace(self, rounds=rounds)

    @property
    def has_settled(self) -> bool:
        return has_settled(self.rounds)

    @property
    def samples(self) -> list[Round]:
        """The later half of the rounds."""
        return self.rounds[len(self.rounds) // 2 :]

    @property
    def sampled_parameters(self) -> list[Parameters]:
        """Those of the samples that have the classes of the last."""
        points = [sample.parameters for sample in self.samples if sample.parameters]
        return [point for point in points if point.classes == points[-1].classes]

    @property
    def log_likelihood(self) -> float:
        return fmean(sample.log_likelihood for sample in self.samples)

    def sure_orders(self, nodes: slice) -> Numbers:
        """Return 1 where one of these nodes surely begins an older slice than another; -1 if a younger."""
        older, younger = np.zeros((2, len(self.rounds[-1].levels[nodes]), len(self.trial.ranking)), np.int16)
        for sample in self.samples:
            older += np.less.outer(sample.levels[nodes], sample.levels)
            younger += np.greater.outer(sample.levels[nodes], sample.levels)
        least = SURE * len(self.samples)
        return np.asarray((older >= least).astype(np.int8) - (younger >= least))

    def stored(self) -> dict[str, Any]:
        return {
            "slices": len(self.trial.outline.slices),
            "is_vertical": self.trial.outline.is_vertical,
            "points": [self.trial.stored(), self.accepted.stored(), self.aim.stored()],
            "streak": self.streak,
            "families": [self.shares.tolist(), self.log_likelihoods.tolist()],
            "to_beat": None if self.to_beat == -inf else self.to_beat,
            "rounds": [r.stored() for r in self.rounds],
        }

    @classmethod
    def of(cls, stored: dict[str, Any], outline: Outline) -> "Chain":
        trial, accepted, aim = (Parameters.of(point, outline) for point in stored["points"])
        shares, log_likelihoods = map(np.array, stored["families"])
        rounds = [Round.of(x, outline) for x in stored["rounds"]]
        to_beat = -inf if stored["to_beat"] is None else stored["to_beat"]
        return cls(trial, accepted, aim, shares, log_likelihoods, to_beat, stored["streak"], rounds)


def leading(chains: Sequence[Chain]) -> list[Chain]:
    """Return those that agree with the best in likelihood. The others are stuck in a poorer optimum."""
    values = ([sample.log_likelihood for sample in chain.samples] for chain in chains)
    noise = min(float(np.median(abs(np.diff(each, prepend=each[0])))) for each in values)
    best = max(chain.log_likelihood for chain in chains)
    allowed = (
        _NOISES_APART * noise
        + _tolerance(best)
        + 2 * sqrt((len(chains[0].trial.outline.slices) + _RATES) / 2)
    )
    return [chain for chain in chains if best - chain.log_likelihood <= allowed]


def _disputed(chains: Sequence[Chain]) -> list[Pair]:
    """Return the pairs, or of a large tree the first that are found."""
    count, found = len(chains[0].trial.ranking), list[Pair]()
    step = _PAIRS_AT_ONCE // (count + 1) + 1
    for first in range(0, count, step):
        sure = np.array([chain.sure_orders(slice(first, first + step)) for chain in chains])
        found += [(first + a, b) for a, b in np.argwhere(np.triu(np.ptp(sure, axis=0) == 2, first)).tolist()]
        if len(found) >= MOST_DISPUTED:
            break
    return found


class Agreement(NamedTuple):
    """How far chains agree.

    `differing` has the least and the greatest of each total on which they do not. Each pair in `disputed` is
    in that order for sure in one chain, and in the other order in another.
    """

    log_likelihoods: list[float]
    has_settled: bool
    in_likelihood: bool
    differing: dict[str, list[float]]
    disputed: list[Pair]

    @classmethod
    def of(cls, chains: Sequence[Chain]) -> "Agreement":
        totals = np.array([np.mean([sample.totals for sample in chain.samples], axis=0) for chain in chains])
        ranges = zip(TOTALS, _differ(totals, _MOST_DISAGREEMENT), totals.T.tolist(), strict=True)
        return cls(
            [chain.log_likelihood for chain in chains],
            len(chains) > 1 and all(chain.has_settled for chain in chains),
            len(leading(chains)) == len(chains),
            {name: [min(each), max(each)] for name, differs, each in ranges if differs},
            _disputed(chains),
        )

    @property
    def converged(self) -> bool:
        return self.has_settled and self.in_likelihood and not self.differing and not self.disputed


def _stays_in_order(after: Round, older: int, younger: int) -> tuple[float, bool]:
    """Return the probability of this order after a round, and whether the round tested it."""
    a, b = after.places.item(older), after.places.item(younger)
    if abs(a - b) == 1 and min(a, b) in after.kept:
        return (after.kept[a] if a < b else 1 - after.kept[b]), True
    if after.levels.item(older) == after.levels.item(younger):  # A wide slice cannot tell.
        return 0.5, True
    return float(a < b), False


def _order_probability(chain: Sequence[Round], pair: Pair) -> tuple[float, bool]:
    """Return the mean over the samples since the chain first tested the order, and whether it ever did."""
    rounds = [_stays_in_order(after, *pair) for after in chain]
    first = next((number for number, (_, is_tested) in enumerate(rounds) if is_tested), None)
    return fmean(value for value, _ in rounds[max(first or 0, len(rounds) // 2) :]), first is not None


def _pooled_probability(chains: Sequence[Sequence[Round]], pair: Sequence[int]) -> float | None:
    each = [_order_probability(chain, (pair[0], pair[1])) for chain in chains if chain]
    return fmean(value for value, _ in each) if any(is_tested for _, is_tested in each) else None


def order_probabilities(
    rankings: Rankings, ranking: Ranking, chains: Sequence[Sequence[Round]]
) -> list[float | None]:
    """Return the probability of each order of neighbours, over all chains; or None if none has tested it."""
    return [
        _pooled_probability(chains, pair) if may_swap(rankings, ranking, place) else 1.0
        for place, pair in enumerate(pairwise(ranking))
    ]


def likeliest_order(rankings: Rankings, chains: Sequence[Chain]) -> Ranking:
    """Return the nodes by their mean places in all samples, but no neighbours in their less likely order."""
    places = np.mean([r.places for chain in chains for r in chain.samples], axis=0)
    ranking = list(rankings.nearest(tuple(np.argsort(places, kind="stable").tolist())))
    probability, place = cache(partial(_pooled_probability, [chain.rounds for chain in chains])), 0
    while place < min(len(ranking), _OLDEST_SORTED) - 1:
        chance = probability((ranking[place], ranking[place + 1]))
        if chance is not None and chance < 0.499 and may_swap(rankings, ranking, place):
            ranking[place : place + 2], place = (ranking[place + 1], ranking[place]), max(place - 1, 0)
        else:
            place += 1
    return tuple(ranking)
