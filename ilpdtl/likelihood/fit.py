"""Fit the rates and the dating to all families, in several chains.

Each round counts the expected events, improves the rates and lengths from them, and draws a new order: every
other pair of neighbours swaps with the probability that the families give it. Once the likelihood has
stopped rising, the rounds are draws from the plausible datings.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import reduce
from math import pi
from random import Random
from typing import Any, NamedTuple

import numpy as np

from ..dating.descent import Rankings
from ..exact.problem import Limits
from ..model.history import ranking_of_ages
from .chains import Agreement, Chain, Round
from .clock import Clock, floor_of
from .evidence import Evidence, Job, Traits, Weighing, classify, votes, weigh
from .families import Family
from .model import NUMBERS, Model
from .process import STEM_LENGTH, Reals, Sampling
from .rate_classes import needed_classes, with_first_classes
from .tree_error import improved_coefficients
from .updates import carried_on, improved
from .knobs import K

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
    # A family tries the classes in which it has no share once in so many rounds, unless there are few families.
    rounds_a_trial: int = 6
    few_families: int = 30
    rounds_before_dropping: int = 10  # of a class


SCHEDULE = Schedule()
_LOGISTIC_VARIANCE = pi**2 / 3


def chances_to_stay(gains: Reals, variances: Reals, further: Reals | float = 0) -> Reals:
    """Return the probability of not swapping, from each swap's gain and its variance over resampled families.

    The more the families contradict each other, the less a gain counts. So a wrong model cannot make sure.
    The `further` gains count in full.
    """
    tempered = gains / np.sqrt(1 + variances / _LOGISTIC_VARIANCE) + further
    chances: Reals = (1 - np.tanh(tempered / 2)) / 2
    return chances


def _swapped(ranking: tuple[int, ...], positions: Iterable[int]) -> tuple[int, ...]:
    nodes = list(ranking)
    for position in positions:
        nodes[position], nodes[position + 1] = nodes[position + 1], nodes[position]
    return tuple(nodes)


class Outline(NamedTuple):
    """What is known of a model before the fit, and the parts that are to be fitted."""

    sampling: Sampling
    has_transfers: bool = True
    has_classes: bool = True
    has_clock: bool = True


class Fit:
    """The chains of one study. `spread` runs jobs on the same families, in any order.

    Chains take their first rates from the models of an `earlier` fit, if there are any.
    """

    def __init__(
        self, families: Sequence[Family], spread: Spread, outline: Outline, seed: int, earlier: Sequence[Model] = ()
    ) -> None:
        self.families, self.spread, self.outline, self.seed, plan = families, spread, outline, seed, SCHEDULE
        self.earlier = earlier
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

    def _each(self, function: Callable[..., Any], traits: Traits | None, *arguments: Any) -> list[Any]:
        """Call a function of `evidence` for each share of the families, with their rows of any `traits`."""
        jobs = (Job(function, share, (traits.rows(share), *arguments) if traits else arguments) for share in self.shares)
        found = {job.families: result for job, result in self.spread(jobs)}
        return [found[share] for share in self.shares]

    def _in_order(self, parts: Iterable[Reals]) -> Reals:
        """Join the shares' rows, in the order of the families."""
        rows: Reals = np.concatenate(list(parts))[np.argsort(np.concatenate(self.shares))]
        return rows

    def evaluate(
        self, model: Model, traits: Traits, positions: Sequence[int] = (), thorough: slice = slice(None)
    ) -> Weighing:
        assert model.log_priors is not None  # They are computed once, and sent along.
        evidence, log_likelihoods, rows = zip(*self._each(weigh, traits, model, positions, thorough), strict=True)
        better = Traits(*map(self._in_order, zip(*rows, strict=True)))
        return Weighing(reduce(Evidence.plus, evidence), self._in_order(log_likelihoods), better)

    def classified(self, model: Model, traits: Traits) -> Traits:
        """Return the traits with the families' shares in this model's classes."""
        if len(model.weights) == 1:
            return traits._replace(shares=np.ones((len(self.families), 1)))
        return traits._replace(shares=self._in_order(own.shares for _, own in self._each(classify, traits, model)))

    def _chances_to_stay(self, model: Model, evidence: Evidence, positions: Sequence[int]) -> Reals:
        classes = zip(model.processes, evidence.counts, strict=True)
        gains = evidence.gains + sum(process.events(counts, positions).swaps for process, counts in classes)
        variances = np.maximum(evidence.squared_gains - evidence.gains**2 / len(self.families), 0)
        by_heights = model.clock.swap_gains(model.ranking, positions) if model.clock else 0
        return chances_to_stay(gains, variances, by_heights)

    def _voted_ranking(self, limits: Limits, random: Random) -> tuple[int, ...]:
        """Return the order that the families' own cheapest histories vote for. Later chains resample the votes."""
        self._needs = self._needs or [pairs for share in self._each(votes, None, limits) for pairs in share]
        cast = np.zeros((self.species.internal,) * 2)
        for pairs in random.choices(self._needs, k=len(self._needs)) if self.chains else self._needs:
            for pair in pairs:
                cast[pair] += 1
        return self.rankings.by_votes(cast, random)

    def _first_clock(self, ranking: Sequence[int]) -> Clock | None:
        timed = [family for family in self.families if family.first_pace]
        if not (timed and self.outline.has_clock):
            return None
        floor = floor_of([family.median_height for family in timed])
        return Clock.first(ranking, floor, [pace.log_rate for family in timed if (pace := family.first_pace)])

    def _start(self, limits: Limits) -> Model:
        """Return the next chain's first model. Each has its own rates."""
        random, ages = Random(f"{self.seed} {len(self.chains)}"), self.dates.ages
        ranking = self._voted_ranking(limits, random) if ages is None else tuple(ranking_of_ages(ages))
        model = Model.first(self.species, ranking, self.outline.sampling, self.outline.has_transfers)
        if self.earlier:
            model = replace(self.earlier[len(self.chains) % len(self.earlier)], ranking=ranking)
        elif self.chains:
            model = replace(model, rates=model.rates * [2 ** random.uniform(-1, 1) for _ in model.rates.T])
        if ages is not None:
            lengths = -np.diff([*(ages[node] for node in ranking), 0]) / (ages[0] or 1)
            model = replace(model, lengths=np.array([STEM_LENGTH, *lengths]))
        if self.outline.has_classes:
            model = with_first_classes(model, len(self.families))
        return replace(self.pinned(model), clock=self._first_clock(ranking))

    def _new_chain(self, limits: Limits) -> Chain:
        model = self._start(limits).rounded()
        return Chain(model, [], Traits.of(self.classified(model, Traits.first(self.families, model)).stored()))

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

    def _improved(self, chain: Chain, evidence: Evidence) -> Model:
        model = chain.model
        better = improved(model, evidence.counts, self.is_dated, self.outline.has_classes and K('BF',1))
        clock = model.clock and model.clock.improved(model.ranking, evidence.clock)
        better = replace(better, tree_error=improved_coefficients(model.tree_error, evidence.errors), clock=clock)
        if len(chain.rounds) < SCHEDULE.rounds_before_momentum:
            return better
        before = chain.rounds[-1].model
        has_same_classes = len(before.weights) == len(model.weights)
        return carried_on(better, model, before, SCHEDULE.momentum, self.is_dated) if has_same_classes else better

    def _advance(self, number: int) -> None:
        """Add a round to the chain of this number."""
        chain = self.chains[number]
        assert chain.traits
        model, round_number = chain.model, len(chain.rounds)
        positions = self._positions_to_try(model.ranking, round_number)
        every = SCHEDULE.rounds_a_trial if len(self.families) > SCHEDULE.few_families else 1
        thorough = slice(round_number % every, None, every)
        evidence, log_likelihoods, traits = self.evaluate(model, chain.traits, positions, thorough)
        kept = dict(zip(positions, self._chances_to_stay(model, evidence, positions).round(4).tolist(), strict=True))
        ranking = self._drawn_ranking(model.ranking, kept, Random(f"{self.seed} {number} {round_number}"))
        following = self.pinned(replace(self._improved(chain, evidence), ranking=ranking))
        if round_number >= SCHEDULE.rounds_before_dropping:
            classes = needed_classes(model.weights, traits.shares)
            shares = traits.shares[:, classes] + 1e-9
            following, traits = following.with_classes(classes), traits._replace(shares=shares / shares.sum(axis=1, keepdims=True))
        rounds = [*chain.rounds, Round(replace(model), float(log_likelihoods.sum()), kept)]
        chain.rounds, chain.model, chain.traits = rounds, following.rounded(), Traits.of(traits.stored())
        if K('TRACE',0): print(number, round_number, round(log_likelihoods.sum(),1), model.weights.round(2), (traits.shares>0.04).sum(1).mean().round(2), model.clock and (model.clock.spreads.round(3), model.clock.paces.round(2)), model.rates[0].round(2), file=__import__('sys').stderr)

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
                self.chains.append(self._new_chain(limits.halved().halved()))
            number = min(range(len(self.chains)), key=lambda n: len(self.chains[n].rounds))
            self._advance(number)
            yield self.chains[number].rounds[-1]

    def mean_model(self) -> tuple[Model, Traits]:
        """Return the model with the nodes in the order of their mean places in all draws, and its traits.

        Classes need not match between chains, so the rates are the means of the likeliest chain.
        """
        places = np.mean([np.argsort(draw.model.ranking) for chain in self.chains for draw in chain.draws], axis=0)
        ranking = self.rankings.nearest(tuple(np.argsort(places, kind="stable").tolist()))
        chain = max((c for c in self.chains if c.rounds), key=lambda c: np.mean([r.log_likelihood for r in c.draws]))
        assert chain.traits
        models = [r.model for r in chain.draws if len(r.model.weights) == len(chain.model.weights)] or [chain.model]
        means: dict[str, Any] = {key: np.mean([getattr(model, key) for model in models], axis=0) for key in NUMBERS}
        clock = chain.model.clock and Clock.mean([model.clock for model in models if model.clock])
        return self.pinned(replace(chain.model, ranking=ranking, clock=clock, **means)), chain.traits
