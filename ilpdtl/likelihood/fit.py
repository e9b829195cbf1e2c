"""Fit the rates and the dating to some families, in several chains.

Each round counts the expected events, improves the rates and lengths from them, and draws a new order: the
nodes at the ends of every other slice change ends as the families favour it. Once the likelihood has
stopped rising, the rounds are draws from the plausible datings.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial, reduce
from itertools import chain as joined
from random import Random
from typing import Any, NamedTuple

import numpy as np

from ..dating.descent import Rankings
from ..dating.pricing import Pair, Ranking
from ..exact.problem import Limits
from ..model.history import ranking_of_ages
from ..model.known_dates import Dates
from ..model.species import SpeciesTree
from ..parallel.tasks import Call, Work, side_by_side
from .chains import Agreement, Chain, Round, rescued, with_shared_factors
from .clock import Clock, floor_of
from .evidence import Evidence, Traits, Weighing, classify, votes, weigh
from .exchanges import after_exchange
from .families import Family
from .model import NUMBERS, Model
from .orders import chances_to_stay, drawn_ranking, log_odds_of_moves, pinned, slices_to_try, voted_ranking
from .process import STEM_LENGTH, Reals, Sampling
from .rate_classes import needed_classes, with_first_classes
from .shares import Shares
from .slices import Slices
from .tree_error import improved_coefficients
from .updates import carried_on, improved, with_weights_of


class Schedule(NamedTuple):
    """How much a fit does. Work is in the cells of `Slices.work`, and all else in rounds or chains."""

    # A small study has work to spare, which goes to more and longer chains.
    work_to_spare: int = 3_000_000_000
    work_of_a_round: int = 3_000_000
    work_of_an_update: int = 3_000  # for each cell of one table
    least_chains: int = 2
    most_chains: int = 6
    long_chain: int = 200
    rounds_a_node: int = 5
    most_rounds: int = 400
    # Chains that have settled apart go on for this many times as long, in case they meet.
    patience: float = 3
    rounds_before_swaps: int = 3
    rounds_before_momentum: int = 6
    momentum: float = 0.75
    # A family tries the classes in which it has no share once in so many rounds, unless there are few
    # families.
    rounds_a_trial: int = 6
    few_families: int = 30
    rounds_before_dropping: int = 10  # of a class
    rounds_a_rescue: int = 24
    rounds_before_exchanges: int = 48
    rounds_an_exchange: int = 4


SCHEDULE = Schedule()
_EARLY_SLICES = 24


class Outline(NamedTuple):
    """What is known of a model before the fit, and the parts that are to be fitted."""

    species: SpeciesTree
    dates: Dates
    sampling: Sampling
    has_transfers: bool = True
    has_classes: bool = True
    has_clock: bool = True
    rounds_for_factors: float = math.inf  # of the branches, which all chains then share and keep
    most_at_root: float = math.inf
    slice_count: int | None = None  # if they are wide

    @property
    def slices(self) -> Slices:
        return Slices.of(self.species.internal, self.slice_count)

    def coarse(self) -> "Outline":
        """Return it for early rounds: in few slices, and without the factors of branches."""
        return self._replace(rounds_for_factors=0, slice_count=min(_EARLY_SLICES, len(self.slices)))


def _updated(
    model: Model, evidence: Evidence, tried: Sequence[int], outline: Outline, done: int
) -> tuple[Model, Reals]:
    """Return a better model with the same ranking, and the log-odds of the moves that were tried."""
    classes = zip(model.processes, evidence.counts, strict=True)
    gains = evidence.gains + sum(process.events(counts, tried).moves for process, counts in classes)
    families = sum(counts.families for counts in evidence.counts)
    variances = np.maximum(evidence.squared_gains - evidence.gains**2 / families, 0)
    better = replace(
        improved(
            model,
            evidence.counts,
            outline.dates.ages is not None,
            done < outline.rounds_for_factors,
            outline.most_at_root,
        ),
        tree_error=improved_coefficients(model.tree_error, evidence.errors),
        clock=model.clock and model.clock.improved(model.ranking, evidence.clock),
    )
    return better, log_odds_of_moves(model, tried, gains, variances)


class Fit:
    """The chains for the families of these `numbers`, or for all.

    Chains start from the models of an `earlier` fit, if there are any. Only if that `has_dating` do they take
    its order too.
    """

    def __init__(
        self,
        families: Sequence[Family],
        outline: Outline,
        seed: int,
        earlier: Sequence[Model] = (),
        numbers: Sequence[int] = (),
        has_dating: bool = False,
    ) -> None:
        self.outline, self.seed, self.earlier, self.has_dating = outline, seed, earlier, has_dating
        plan = SCHEDULE
        self.shares = Shares(families, numbers or range(len(families)), outline.slices)
        self.families = [families[number] for number in self.shares.numbers]
        self._study_size = len(families)
        self._floor = floor_of([family.median_height for family in families])
        self.rankings, self.is_dated = (
            Rankings(outline.species, outline.dates),
            outline.dates.ages is not None,
        )
        internal, cells = outline.species.internal, 2 * int(outline.slices.lanes.sum())
        a_round = self.shares.work + plan.work_of_a_round + plan.work_of_an_update * cells
        spare = 0 if self.is_dated else plan.work_to_spare // a_round
        self.least_rounds = min(spare, plan.long_chain, plan.rounds_a_node * internal)
        self.wanted_chains = max(plan.least_chains, min(plan.most_chains, spare // plan.long_chain))
        self.drops_classes = not numbers  # A part of the families may lack those that need a class.
        self.chains: list[Chain] = []
        self._needs: list[list[Pair]] = []

    def evaluate(
        self, model: Model, traits: Traits, tried: Sequence[int] = (), thorough: slice = slice(None)
    ) -> Work[Weighing]:
        model = model.for_workers()
        parts = yield self.shares.calls(weigh, lambda rows: (traits.rows(rows), model, tried, thorough))
        evidence, log_likelihoods, rows = zip(*parts, strict=True)
        better = Traits(*map(self.shares.joined, zip(*rows, strict=True)))
        return Weighing(reduce(Evidence.plus, evidence), self.shares.joined(log_likelihoods), better)

    def _classified(self, traits: Traits, model: Model) -> Work[tuple[Reals, Reals]]:
        """Return each family's log-likelihood, and its shares in the classes."""
        model = model.for_workers()
        parts = yield self.shares.calls(classify, lambda rows: (traits.rows(rows), model))
        return self.shares.joined(own for own, _ in parts), self.shares.joined(own.shares for _, own in parts)

    def _log_likelihoods(self, traits: Traits, model: Model) -> Work[Reals]:
        return (yield from self._classified(traits, model))[0]

    def _gather_needs(self, limits: Limits) -> Work[None]:
        """Find the orders that each family's own cheapest history needs."""
        if not (self._needs or self.is_dated or self.has_dating):
            species, homes = self.outline.species, self.outline.sampling.homes
            self._needs = list(joined(*(yield self.shares.calls(votes, lambda _: (limits, species, homes)))))

    def _voted(self, number: int, random: Random, clock: Clock | None = None) -> Ranking:
        """Return the order that the families vote for. All chains but the first resample the votes."""
        needs = random.choices(self._needs, k=len(self._needs)) if number else self._needs
        return voted_ranking(self.rankings, needs, random, clock)

    def _first_clock(self, ranking: Sequence[int]) -> Clock | None:
        paces = [family.first_pace.log_rate for family in self.families if family.first_pace]
        if not (paces and self.outline.has_clock):
            return None
        return Clock.first(ranking, self._floor, paces)

    def _start(self, number: int) -> Model:
        """Return a chain's first model. Each has its own rates."""
        random, (species, dates, sampling, has_transfers, *_) = Random(f"{self.seed} {number}"), self.outline
        if self.has_dating:
            model = self.earlier[number % len(self.earlier)].with_slices(self.outline.slice_count)
            first = self._first_clock(model.ranking)  # Only one of the two fits may have trees with lengths.
            return replace(model, clock=first and (model.clock or first))
        ranking = self._voted(number, random) if dates.ages is None else tuple(ranking_of_ages(dates.ages))
        model = Model.first(species, ranking, sampling, has_transfers).with_slices(self.outline.slice_count)
        if self.earlier:
            model = model.with_rates_of(self.earlier[number % len(self.earlier)])
        elif number:
            model = replace(model, rates=model.rates * [2 ** random.uniform(-1, 1) for _ in model.rates.T])
        if dates.ages is not None:
            lengths = -np.diff([*(dates.ages[node] for node in ranking), 0]) / (dates.ages[0] or 1)
            model = replace(model, lengths=np.array([STEM_LENGTH, *lengths]))
        if self.outline.has_classes:
            model = with_first_classes(model, self._study_size)
        return replace(pinned(self.rankings, model), clock=self._first_clock(ranking))

    def first_model(self, limits: Limits) -> Work[Model]:
        yield from self._gather_needs(limits.halved().halved())
        return self._start(0)

    def _new_chain(self, number: int) -> Work[Chain]:
        model = self._start(number).rounded().for_workers()
        traits = Traits.first(self.families, model)
        traits = traits.widened() if self.has_dating else traits
        if len(model.weights) > 1:
            traits = traits._replace(shares=(yield from self._classified(traits, model))[1])
        return Chain(model, [], traits.rounded())

    def _next_ranking(self, number: int, model: Model, tried: Sequence[int], log_odds: Reals) -> Ranking:
        """Draw moves. Before the first of them, the families vote again, now that their heights are known."""
        done = len(self.chains[number].rounds)
        random = Random(f"{self.seed} {number} {done}")
        if done == SCHEDULE.rounds_before_swaps and self._needs and model.clock and model.clock.tells_ages:
            return self._voted(number, random, model.clock)
        return drawn_ranking(self.rankings, model, tried, log_odds, random)

    def _advanced(self, number: int) -> Work[tuple[Chain, Reals]]:
        """Return the chain of this number with one more round, and each family's log-likelihood in it."""
        chain, plan = self.chains[number], SCHEDULE
        assert chain.traits
        model, done = chain.model, len(chain.rounds)
        may_swap = not self.is_dated and (self.has_dating or done >= plan.rounds_before_swaps)
        tried = slices_to_try(self.rankings, model, done) if may_swap else []
        every = plan.rounds_a_trial if len(self.families) > plan.few_families else 1
        evidence, log_likelihoods, traits = yield from self.evaluate(
            model, chain.traits, tried, slice(done % every, None, every)
        )
        ((better, log_odds),) = yield [Call(_updated, (model, evidence, tried, self.outline, done))]
        better, kept = with_weights_of(better, traits.shares), chances_to_stay(model, tried, log_odds)
        if done >= plan.rounds_before_momentum and len(chain.rounds[-1].model.weights) == len(model.weights):
            better = carried_on(better, model, chain.rounds[-1].model, plan.momentum, self.is_dated)
        better = pinned(
            self.rankings, replace(better, ranking=self._next_ranking(number, better, tried, log_odds))
        )
        if done >= plan.rounds_before_dropping and self.drops_classes:
            classes = needed_classes(model.weights, chain.rounds[-2].model.weights, traits.shares)
            better, traits = better.with_classes(classes), traits.with_classes(classes)
        this = Round(replace(model), float(log_likelihoods.sum()), kept)  # without what the model has cached
        return Chain(better.rounded(), [*chain.rounds, this], traits.rounded()), log_likelihoods

    def _exchanged(self, chains: list[Chain]) -> Work[list[Chain]]:
        """Let each chain try the disputed orders of another."""
        disputed, done = Agreement.of(chains).disputed, len(chains[0].rounds)

        def exchanged(number: int) -> Work[Chain]:
            chain, random = chains[number], Random(f"exchange {self.seed} {number} {done}")
            assert chain.traits
            other = random.choice([own for own in chains if own is not chain])
            judge = partial(self._log_likelihoods, chain.traits)
            model = yield from after_exchange(
                chain.model, other.model, disputed, self.rankings, judge, random
            )
            return replace(chain, model=model)

        return (yield from side_by_side(map(exchanged, range(len(chains))))) if disputed else chains

    def step(self, limits: Limits) -> Work[list[Reals]]:
        """Add a round to every chain, and return their families' log-likelihoods.

        All chains change at once, so that a fit can be stopped at any time.
        """
        if not self.chains or len(self.chains[0].rounds) <= SCHEDULE.rounds_before_swaps:
            yield from self._gather_needs(limits.halved().halved())
        if not self.chains:
            self.chains = yield from side_by_side(map(self._new_chain, range(self.wanted_chains)))
        advanced = yield from side_by_side(map(self._advanced, range(len(self.chains))))
        chains, done = [chain for chain, _ in advanced], self.rounds + 1
        if done == self.outline.rounds_for_factors:
            chains = with_shared_factors(chains)
        if not done % SCHEDULE.rounds_a_rescue:
            chains = rescued(chains)
        if done >= SCHEDULE.rounds_before_exchanges and not done % SCHEDULE.rounds_an_exchange:
            chains = yield from self._exchanged(chains)
        self.chains = chains
        return [log_likelihoods for _, log_likelihoods in advanced]

    @property
    def rounds(self) -> int:
        """Of each chain."""
        return len(self.chains[0].rounds) if self.chains else 0

    @property
    def is_done(self) -> bool:
        """Whether the chains agree, or have had their time to."""
        if self.rounds >= SCHEDULE.most_rounds:
            return True
        if self.rounds < max(self.least_rounds, 1) or not all(chain.has_settled for chain in self.chains):
            return False
        earlier = (Chain(c.model, c.rounds[: int(self.rounds / SCHEDULE.patience)]) for c in self.chains)
        return all(chain.has_settled for chain in earlier) or Agreement.of(self.chains).converged

    def goes_on(self, limits: Limits) -> bool:
        """Whether to make another round. There is always one, whatever the deadline."""
        return not self.rounds or (limits.seconds_left > 0 and not self.is_done)

    def mean_model(self) -> tuple[Model, Traits]:
        """Return the model with the nodes in the order of their mean places in all draws, and its traits.

        Classes need not match between chains, so the rates are the means of the likeliest chain.
        """
        draws = [draw for chain in self.chains for draw in chain.draws]
        places = np.mean([draw.model.places for draw in draws], axis=0)
        ranking = self.rankings.nearest(tuple(np.argsort(places, kind="stable").tolist()))
        chain = max(self.chains, key=lambda own: own.log_likelihood)
        assert chain.traits
        models = [r.model for r in chain.draws if len(r.model.weights) == len(chain.model.weights)]
        models = models or [chain.model]
        means: dict[str, Any] = {
            key: np.mean([getattr(one, key) for one in models], axis=0) for key in NUMBERS
        }
        clock = chain.model.clock and Clock.mean([model.clock for model in models if model.clock])
        model = replace(chain.model, ranking=ranking, clock=clock, **means)
        return pinned(self.rankings, model), chain.traits
