"""Fit the rates and the dating to all families, in several chains.

Each round counts the expected events, improves the rates and lengths from them, and draws a new order: every
other pair of neighbours swaps with the probability that the families give it. Once the likelihood has
stopped rising, the rounds are draws from the plausible datings.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import reduce
from math import log, pi
from random import Random
from typing import Any, NamedTuple

import numpy as np

from ..dating.descent import Rankings
from ..exact.problem import Limits
from ..model.history import ranking_of_ages
from .chains import Agreement, Chain, Round
from .families import Evidence, Family, Job, votes, weigh
from .process import STEM_LENGTH, Model, Reals, Sampling
from .tree_error import improved_coefficients
from .updates import carried_on, improved

Spread = Callable[[Iterable[Job]], Iterator[tuple[Job, Any]]]


class Schedule(NamedTuple):
    """How much a fit does. Work is in the cells of `Family.work`, and all else in rounds or chains."""

    work_of_a_share: int = 10_000_000
    most_shares: int = 24
    # A small study has work to spare, which goes to more and longer chains.
    work_to_spare: int = 3_000_000_000
    work_of_a_round: int = 3_000_000
    least_chains: int = 2
    most_chains: int = 6
    long_chain: int = 200
    rounds_a_node: int = 5
    most_rounds: int = 400
    # Chains that have settled apart go on for this many times as long, in case they meet.
    patience: float = 2
    rounds_before_swaps: int = 3
    rounds_before_momentum: int = 8
    momentum: float = 0.75


SCHEDULE = Schedule()
_LOGISTIC_VARIANCE = pi**2 / 3


def chances_to_stay(gains: Reals, variances: Reals) -> Reals:
    """Return the probability of not swapping, from each swap's gain and its variance over resampled families.

    The more the families contradict each other, the less a gain counts. So a wrong model cannot make sure.
    """
    tempered = gains / np.sqrt(1 + variances / _LOGISTIC_VARIANCE)
    chances: Reals = (1 - np.tanh(tempered / 2)) / 2
    return chances


def _swapped(ranking: tuple[int, ...], positions: Iterable[int]) -> tuple[int, ...]:
    nodes = list(ranking)
    for position in positions:
        nodes[position], nodes[position + 1] = nodes[position + 1], nodes[position]
    return tuple(nodes)


class Fit:
    """The chains of one study. `spread` runs jobs on the same families, in any order."""

    def __init__(self, families: Sequence[Family], spread: Spread, sampling: Sampling, seed: int) -> None:
        self.spread, self.sampling, self.seed, plan = spread, sampling, seed, SCHEDULE
        self.species, self.dates = families[0].problem.species, families[0].problem.dates
        self.rankings, self.work = Rankings(self.species, self.dates), sum(family.work for family in families)
        self.is_dated = self.dates.ages is not None
        # The shares do not depend on the number of jobs, and so neither do the sums.
        shares = max(1, min(plan.most_shares, len(families), self.work // plan.work_of_a_share))
        by_size = sorted(range(len(families)), key=lambda number: -families[number].work)
        self.shares = [tuple(by_size[first::shares]) for first in range(shares)]
        spare = 0 if self.is_dated else plan.work_to_spare // (self.work + plan.work_of_a_round)
        self.least_rounds = min(spare, plan.long_chain, plan.rounds_a_node * self.species.internal)
        self.wanted_chains = max(plan.least_chains, min(plan.most_chains, spare // plan.long_chain))
        self.chains: list[Chain] = []
        self._needs: list[list[tuple[int, int]]] = []

    def _each(self, function: Callable[..., Any], *arguments: Any) -> list[Any]:
        jobs = (Job(function, share, arguments) for share in self.shares)
        found = {job.families: result for job, result in self.spread(jobs)}
        return [found[share] for share in self.shares]

    def evaluate(self, model: Model, positions: Sequence[int] = ()) -> tuple[Evidence, float, Reals]:
        """Return the expected counts, the log-likelihood, and each position's chance to stay as it is."""
        evidence: Evidence = reduce(Evidence.plus, self._each(weigh, model, positions))
        counts, unseen = evidence.counts, model.unseen(self.species, evidence.counts, positions)
        variances = np.maximum(evidence.squared_gains - evidence.gains**2 / counts.families, 0)
        log_likelihood = evidence.log_chance - counts.families * log(unseen.chance_to_be_seen)
        return evidence, log_likelihood, chances_to_stay(evidence.gains + unseen.swaps, variances)

    def _start(self, limits: Limits) -> Model:
        """Return the next chain's first model.

        It has the order that the families' own cheapest histories vote for. Later chains resample the votes,
        and start from other rates.
        """
        random = Random(f"{self.seed} {len(self.chains)}")
        if (ages := self.dates.ages) is not None:
            ranking = ranking_of_ages(ages)
            lengths = -np.diff([*(ages[node] for node in ranking), 0]) / (ages[0] or 1)
            model = Model.first(ranking, self.sampling, np.array([STEM_LENGTH, *lengths]))
        else:
            self._needs = self._needs or [pairs for share in self._each(votes, limits) for pairs in share]
            cast = np.zeros((self.species.internal,) * 2)
            for pairs in random.choices(self._needs, k=len(self._needs)) if self.chains else self._needs:
                for pair in pairs:
                    cast[pair] += 1
            model = self.pinned(Model.first(self.rankings.by_votes(cast, random), self.sampling))
        factors = [2 ** random.uniform(-1, 1) if self.chains else 1 for _ in model.rates]
        return replace(model, rates=model.rates * factors)

    def pinned(self, model: Model) -> Model:
        """Stretch the slices so that the nodes whose ages are closely known have those."""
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

    def _positions_to_try(self, ranking: tuple[int, ...], round_number: int) -> list[int]:
        """Return every other position whose node may swap with the next: even and odd ones in turn."""
        if self.is_dated or round_number < SCHEDULE.rounds_before_swaps:
            return []
        return [
            position
            for position in range(round_number % 2, len(ranking) - 1, 2)
            if not self.rankings.order.knows(ranking[position], ranking[position + 1])
            and self.rankings.allows(_swapped(ranking, [position]))
        ]

    def _drawn_ranking(
        self, ranking: tuple[int, ...], kept: dict[int, float], random: Random
    ) -> tuple[int, ...]:
        swaps = [position for position, chance in kept.items() if random.random() >= chance]
        while not self.rankings.allows(_swapped(ranking, swaps)):  # The user's ages may allow only some.
            swaps = random.sample(swaps, len(swaps) // 2)
        return _swapped(ranking, swaps)

    def _advance(self, number: int) -> None:
        """Add a round to the chain of this number."""
        chain = self.chains[number]
        model, round_number = chain.model, len(chain.rounds)
        positions = self._positions_to_try(model.ranking, round_number)
        evidence, log_likelihood, chances = self.evaluate(model, positions)
        kept = dict(zip(positions, chances.round(4).tolist(), strict=True))
        better = improved(model, self.species, evidence.counts, keeps_lengths=self.is_dated)
        better = replace(better, tree_error=improved_coefficients(model.tree_error, evidence.errors))
        if round_number >= SCHEDULE.rounds_before_momentum:
            better = carried_on(better, model, chain.rounds[-1].model, SCHEDULE.momentum, self.is_dated)
        ranking = self._drawn_ranking(model.ranking, kept, Random(f"{self.seed} {number} {round_number}"))
        following = self.pinned(replace(better, ranking=ranking)).rounded()
        chain.rounds, chain.model = [*chain.rounds, Round(model, log_likelihood, kept)], following

    @property
    def is_done(self) -> bool:
        """Whether the chains agree, or have had their time to."""
        lengths = {len(chain.rounds) for chain in self.chains}
        if len(self.chains) < self.wanted_chains or len(lengths) > 1 or (rounds := min(lengths)) < 1:
            return False
        if rounds >= SCHEDULE.most_rounds:
            return True
        if rounds < self.least_rounds or not all(chain.has_settled for chain in self.chains):
            return False
        earlier = (Chain(c.model, c.rounds[: int(rounds / SCHEDULE.patience)]) for c in self.chains)
        return Agreement.of(self.chains).converged or all(chain.has_settled for chain in earlier)

    def steps(self, limits: Limits) -> Iterator[Round]:
        """Let the chains take turns, and yield each round. There is always one, whatever the deadline."""
        while not self.is_done and (limits.seconds_left > 0 or not (self.chains and self.chains[0].rounds)):
            if len(self.chains) < self.wanted_chains and all(chain.rounds for chain in self.chains):
                self.chains.append(Chain(self._start(limits.halved().halved()).rounded(), []))
            number = min(range(len(self.chains)), key=lambda n: len(self.chains[n].rounds))
            self._advance(number)
            yield self.chains[number].rounds[-1]

    def mean_model(self, models: Sequence[Model]) -> Model:
        """Return the model with the nodes in the order of their mean places, and with mean rates."""
        places = np.mean([np.argsort(model.ranking) for model in models], axis=0)
        ranking = self.rankings.nearest(tuple(np.argsort(places, kind="stable").tolist()))
        keys = "lengths", "rates", "origin_shares", "trends", "tree_error"
        means = {key: np.mean([getattr(model, key) for model in models], axis=0) for key in keys}
        return self.pinned(replace(models[0], ranking=ranking, **means))
