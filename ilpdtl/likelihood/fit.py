"""Fit the rates and the dating to all families.

Each round counts the expected events, improves the rates and lengths from them, and draws a new order: every
other pair of neighbours swaps with the probability that the families give it. Once the likelihood has
stopped rising, the rounds are draws from the datings, in proportion to their weight.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise
from random import Random
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from ..dating.descent import Rankings
from ..exact.problem import Limits
from ..model.history import ranking_of_ages
from .families import Family, Job, count, votes
from .process import Counts, Model

# In the cells of `Family.work`. A small study has work to spare, which goes to more and longer chains.
_WORK_TO_SPARE = 3_000_000_000
_WORK_OF_A_ROUND = 3_000_000
_WORK_OF_A_SHARE = 10_000_000
_MOST_SHARES, _MOST_CHAINS, _LONG_CHAIN, _MOST_ROUNDS = 24, 6, 200, 400
_ROUNDS_BEFORE_SWAPS, _ROUNDS_BEFORE_MOMENTUM, _MOMENTUM = 3, 8, 0.75
_WINDOW = 20


class Round(NamedTuple):
    """`kept` has, for each position tried, the probability that its node and the next stay in order."""

    model: Model
    log_likelihood: float
    kept: dict[int, float]


@dataclass
class Chain:
    """`model` is that of the next round."""

    model: Model
    rounds: list[Round]

    @property
    def has_settled(self) -> bool:
        """Whether the last rounds were no better than those before, beyond a trifle."""
        if len(self.rounds) < 2 * _WINDOW:
            return False
        before, last = (
            fmean(r.log_likelihood for r in self.rounds[-n * _WINDOW :][:_WINDOW]) for n in (2, 1)
        )
        return last - before < 1 + 5e-5 * abs(last)

    @property
    def draws(self) -> list[Round]:
        return self.rounds[-max(min(_WINDOW * 3 // 2, len(self.rounds) // 2), len(self.rounds) // 3, 1) :]


@dataclass(frozen=True)
class Fit:
    """`neighbours` has the probability of each pair's order in `best`, or None if it was never tested."""

    best: Model
    log_likelihood: float
    converged: bool
    rounds: int
    neighbours: list[float | None]
    draws: list[Model]


def _stays_in_order(draw: Round, older: int, younger: int) -> tuple[float, bool]:
    """Return the probability of this order after a round, and whether the round tested it."""
    a, b = draw.model.ranking.index(older), draw.model.ranking.index(younger)
    if abs(a - b) == 1 and min(a, b) in draw.kept:
        return (draw.kept[a] if a < b else 1 - draw.kept[b]), True
    return float(a < b), False


def order_probabilities(
    rankings: Rankings, ranking: Sequence[int], chains: Sequence[Chain]
) -> list[float | None]:
    """For each pair of neighbours, return the mean over the draws since a chain first tested its order."""
    found: list[float | None] = []
    for position, pair in enumerate(pairwise(ranking)):
        swapped = (*ranking[:position], *pair[::-1], *ranking[position + 2 :])
        values = []
        for chain in chains:
            rounds = [_stays_in_order(draw, *pair) for draw in chain.rounds]
            first = next((number for number, (_, is_tested) in enumerate(rounds) if is_tested), len(rounds))
            values += [value for value, _ in rounds[max(first, len(rounds) - len(chain.draws)) :]]
        is_given = rankings.order.knows(*pair) or not rankings.allows(swapped)
        found.append(1.0 if is_given else fmean(values) if values else None)
    return found


class Search:
    """`spread` runs jobs on the same families, in any order."""

    def __init__(
        self,
        families: Sequence[Family],
        spread: Callable[[Iterable[Job]], Iterator[tuple[Job, Any]]],
        missing: Sequence[float],
        seed: int,
    ) -> None:
        self.spread, self.missing, self.seed = spread, missing, seed
        self.species, self.dates = families[0].problem.species, families[0].problem.dates
        self.rankings, self.work = Rankings(self.species, self.dates), sum(family.work for family in families)
        # The shares do not depend on the number of jobs, and so neither do the sums.
        shares = max(1, min(_MOST_SHARES, len(families), self.work // _WORK_OF_A_SHARE))
        by_size = sorted(range(len(families)), key=lambda number: -families[number].work)
        self.shares = [tuple(by_size[first::shares]) for first in range(shares)]
        spare = 0 if self.dates.ages else _WORK_TO_SPARE // (self.work + _WORK_OF_A_ROUND)
        self.least_rounds = min(spare, _LONG_CHAIN, 5 * self.species.internal)
        self.wanted_chains = max(1, min(_MOST_CHAINS, spare // _LONG_CHAIN))
        self.chains: list[Chain] = []
        self._needs: list[list[tuple[int, int]]] = []

    def _each(self, function: Callable[..., Any], *arguments: Any) -> list[Any]:
        found = {
            job.families: result
            for job, result in self.spread(Job(function, s, arguments) for s in self.shares)
        }
        return [found[share] for share in self.shares]

    def _count(self, model: Model, positions: Sequence[int] = ()) -> Counts:
        parts: list[Counts] = self._each(count, model, positions)
        return reduce(Counts.plus, parts)

    def _start(self, limits: Limits) -> Model:
        """From the order that the families' own cheapest histories vote for. Later chains resample them."""
        if (ages := self.dates.ages) is not None:
            ranking = ranking_of_ages(ages)
            lengths = np.array([0.1, *-np.diff([*(ages[node] for node in ranking), 0]) / (ages[0] or 1)])
            return Model.first(ranking, self.missing, lengths)
        self._needs = self._needs or [pairs for share in self._each(votes, limits) for pairs in share]
        random, cast = Random(f"{self.seed} {len(self.chains)}"), np.zeros((self.species.internal,) * 2)
        for pairs in random.choices(self._needs, k=len(self._needs)) if self.chains else self._needs:
            for pair in pairs:
                cast[pair] += 1
        return self._pinned(Model.first(self.rankings.by_votes(cast, random), self.missing))

    def _pinned(self, model: Model) -> Model:
        """With the slices stretched so that the nodes whose ages are closely known have those."""
        calendar = self.dates.calendar
        if calendar is None or not calendar.pinned:
            return model
        given, ages = calendar.ages_of(model.ranking), np.cumsum(model.lengths[:0:-1])[::-1]
        pins = sorted(
            (ages[k], given[node]) for k, node in enumerate(model.ranking) if node in calendar.pinned
        )
        top = 2 * ages[0], 2 * ages[0] * pins[-1][1] / pins[-1][0]
        stretched = np.interp([*ages, 0], *np.array([(0, 0), *pins, top]).T)
        return replace(model, lengths=np.append(model.lengths[0], -np.diff(stretched) / stretched[0]))

    def _swapped(self, ranking: tuple[int, ...], positions: Iterable[int]) -> tuple[int, ...]:
        nodes = list(ranking)
        for k in positions:
            nodes[k : k + 2] = nodes[k + 1], nodes[k]
        return tuple(nodes)

    def _advance(self, chain: Chain) -> None:
        model, number, fixed = chain.model, len(chain.rounds), self.dates.ages is not None
        ranking, random = model.ranking, Random(f"{self.seed} {len(self.chains)} {number}")
        positions = [
            k
            for k in range(number % 2, 0 if fixed or number < _ROUNDS_BEFORE_SWAPS else len(ranking) - 1, 2)
            if not self.rankings.order.knows(*ranking[k : k + 2])
            and self.rankings.allows(self._swapped(ranking, [k]))
        ]
        counts, process = self._count(model, positions), model.sliced(self.species)
        process.prepare_swaps(positions)
        gains = (
            counts.swaps
            + process.unseen(counts.uses, counts.uses_out, counts.families, positions)[1][positions]
        )
        kept = dict(zip(positions, np.round((1 - np.tanh(gains / 2)) / 2, 4).tolist(), strict=True))
        swaps = [k for k in positions if random.random() >= kept[k]]
        while not self.rankings.allows(self._swapped(ranking, swaps)):
            swaps = random.sample(swaps, len(swaps) // 2)
        better = model.fitted(self.species, counts, fixed)
        if number >= _ROUNDS_BEFORE_MOMENTUM:
            better = better.carried_on(model, chain.rounds[-1].model, _MOMENTUM)
        following = self._pinned(replace(better, ranking=self._swapped(ranking, swaps))).rounded()
        chain.rounds, chain.model = [*chain.rounds, Round(model, counts.log_likelihood, kept)], following

    def _is_done(self, chain: Chain) -> bool:
        return len(chain.rounds) >= _MOST_ROUNDS or (
            len(chain.rounds) >= self.least_rounds and chain.has_settled
        )

    @property
    def is_done(self) -> bool:
        return len(self.chains) >= self.wanted_chains and self._is_done(self.chains[-1])

    def steps(self, limits: Limits) -> Iterator[Round]:
        """Goes on from `chains`, and yields after each round. There is always one, whatever the deadline."""
        while not self.is_done and (limits.seconds_left > 0 or not (self.chains and self.chains[0].rounds)):
            if not self.chains or self._is_done(self.chains[-1]):
                self.chains.append(Chain(self._start(limits.halved().halved()).rounded(), []))
            self._advance(self.chains[-1])
            yield self.chains[-1].rounds[-1]

    def fit(self) -> Fit:
        """The best dating has the nodes in the order of their mean places in the draws."""
        draws = [draw for chain in self.chains for draw in chain.draws]
        models = [draw.model for draw in draws]
        places = np.array([np.argsort(model.ranking) for model in models])
        ranking = self.rankings.nearest(tuple(np.argsort(places.mean(axis=0), kind="stable").tolist()))
        lengths, rates = (np.mean([getattr(m, key) for m in models], axis=0) for key in ("lengths", "rates"))
        best = self._pinned(
            Model(ranking, lengths, rates, fmean(m.at_root for m in models), tuple(self.missing))
        )

        neighbours = order_probabilities(self.rankings, ranking, self.chains)
        converged = self.is_done and all(chain.has_settled for chain in self.chains)
        rounds = sum(len(chain.rounds) for chain in self.chains)
        counts, random = self._count(best), Random(self.seed)
        models = [self._pinned(model.shaken(counts, random, self.dates.ages is not None)) for model in models]
        return Fit(best, counts.log_likelihood, converged, rounds, neighbours, models)
