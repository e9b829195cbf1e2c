"""The fit: its stages, and the rounds that its chains make in each.

A round does four things.

1. It sums over all histories of the families under a chain's trial (`evidence.py`).
2. It accepts the trial if that raised the log posterior. Otherwise the next trial lies half as far.
3. It maximises a stand-in for the posterior (`posterior.py`), and adds momentum, for the next trial.
4. It moves neighbouring speciations as the families favour it (`orders.py`).

Once the posterior has stopped rising, the rounds are samples of the plausible datings. No chain ever takes
anything from another, so their agreement (`chains.py`) means something.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain as joined
from itertools import count, takewhile
from math import inf
from random import Random
from time import monotonic
from typing import NamedTuple

import numpy as np

from ..dating.descent import Rankings
from ..dating.pricing import Pair, Ranking
from ..exact.problem import Limits
from ..model.clades import Numbers
from ..model.history import ranking_of_ages
from ..parallel.tasks import Call, Work, side_by_side
from .chains import Agreement, Chain, Round, has_levelled, has_settled, leading, likeliest_order
from .clock import Clock
from .evidence import Evidence, Traits, Weighing, classify, likely_splits, votes, weigh
from .families import Family
from .orders import Moves, drawn_ranking, slices_to_try, voted_ranking
from .parameters import Outline, Parameters
from .posterior import improved, log_prior
from .process import Reals
from .shares import Shares
from .slices import MOST_WIDE, Slices
from .youth import Youth, youths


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
    # Chains that have settled apart go on until they are so many times as long; and those whose totals drift.
    patience: float = 1.5
    patience_with_drift: float = 2
    rounds_before_swaps: int = 3
    rounds_before_pooling: int = 8  # of classes that are alike
    rounds_before_the_test: int = 8  # of transfers against the branch lengths
    most_momentum: float = 0.9
    # A family is weighed in all classes once in so many rounds, unless there are few families.
    rounds_a_turn: int = 6
    few_families: int = 30
    # A study with so much work in a round has early stages, in few slices and on some of its families.
    large_work: int = 100_000_000
    early_slices: int = 24
    pilot_rounds: int = 8
    pilot_genes: int = 6_000
    pilot_families: tuple[int, int] = 4, 80
    early_rounds: int = 24
    early_genes: int = 5_000
    early_families: int = 60
    early_stages: int = 2
    growth: int = 3  # from one part of the families to the next
    # The full model is rehearsed in wide slices on any later parts, and on all if that is so much faster.
    speed_of_a_rehearsal: float = 2.5
    rehearsal_rounds: int = 60


SCHEDULE = Schedule()
_SECONDS_A_CELL = 2e-9  # a guess, for one job
_GOLDEN = (5**0.5 - 1) / 2  # Its multiples fill the unit interval most evenly.
_LEAST_USE = 0.01  # of a split in the pilot. The expected events are counted on a wider graph.


class Starts(NamedTuple):
    """Where each chain has got to in an earlier stage. Only one that `has_dating` passes on its order.

    A round there took so many `seconds_a_cell` of work.
    """

    points: Sequence[Parameters] = ()
    has_dating: bool = False
    seconds_a_cell: float = 0

    def work_within(self, limits: Limits, rounds: float, jobs: int) -> float:
        """Return the work of a round, if the time is to suffice for so many."""
        return limits.seconds_left / rounds / (self.seconds_a_cell or _SECONDS_A_CELL / jobs)


NO_STARTS = Starts()


class Stage(NamedTuple):
    """Up to so many rounds on the families of these numbers. A pilot is too plain to find the dating."""

    outline: Outline
    numbers: range
    rounds: int
    is_pilot: bool = False


def _part(total: int, most: int) -> range:
    return range(0, total, -(-total // most))


def _early(outline: Outline, total: int, most: int, rounds: int) -> Stage:
    """Return a stage on up to `most` families. Branch factors would fit any order, and then hold it fast."""
    slices = Slices.of(outline.species.internal, min(SCHEDULE.early_slices, len(outline.slices)))
    coarse = outline._replace(slices=slices, fixed=outline.fixed | {"branch_factors"})
    return Stage(coarse, _part(total, most), rounds)


def _families_with(genes: int, families: Sequence[Family]) -> int:
    return genes * len(families) // sum(family.problem.clades.size for family in families)


def pilot_stage(families: Sequence[Family], outline: Outline) -> Stage | None:
    """Return a short stage that shows which nearby trees the fit can do without, if those are many."""
    plan = SCHEDULE
    if outline.slices.work * sum(family.size for family in families if family.all_trees) < plan.large_work:
        return None
    most = int(np.clip(_families_with(plan.pilot_genes, families), *plan.pilot_families))
    plain = outline._replace(classes=1, floor=0)
    return _early(plain, len(families), most, plan.pilot_rounds)._replace(is_pilot=True)


def early_stages(families: Sequence[Family], outline: Outline) -> list[Stage]:
    """Return those of a large study, on a growing part of it. There a node moves by a wide slice a round.

    The branches' factors take some forty rounds to find, and wide slices lead to about the same.
    """
    plan, total = SCHEDULE, len(families)
    if outline.slices.work * sum(family.size for family in families) < plan.large_work:
        return []
    first = max(_families_with(plan.early_genes, families), plan.early_families)
    parts = [*takewhile(lambda part: 2 * part <= total, (first * plan.growth**n for n in count()))]
    wide = outline._replace(slices=Slices.of(outline.species.internal, min(MOST_WIDE, len(outline.slices))))
    is_faster = plan.speed_of_a_rehearsal * wide.slices.work <= outline.slices.work
    rehearsed = parts[1:] + [total] * is_faster if parts[1:] else []
    return [
        *(_early(outline, total, part, plan.early_rounds) for part in parts[: plan.early_stages]),
        *(Stage(wide, _part(total, part), plan.rehearsal_rounds) for part in rehearsed),
    ]


def after_stage(
    stage: Stage, families: Sequence[Family], limits: Limits, seed: int, starts: Starts = NO_STARTS
) -> Work[Starts]:
    """Return where each chain has got to; or where it started, if the time does not suffice for a dating."""
    fit = Fit(families, stage.outline, seed, starts, stage.numbers)
    fit.wanted_chains = SCHEDULE.least_chains
    while fit.rounds < stage.rounds and not fit.has_settled:
        if limits.seconds_left <= 0:
            if fit.rounds and starts.has_dating:
                break
            return starts
        began = monotonic()
        yield from fit.step(limits)
        starts = starts._replace(seconds_a_cell=(monotonic() - began) / fit.shares.work)
    return Starts([chain.trial for chain in fit.chains], not stage.is_pilot, starts.seconds_a_cell)


def with_likely_trees(
    families: Sequence[Family], points: Sequence[Parameters], keeps_given: bool = False
) -> Work[list[Family]]:
    """Return the families without the splits that no point gives weight. Those are a pilot's."""
    narrowed, numbers = list(families), [number for number, family in enumerate(families) if family.all_trees]
    if models := [point.model for point in points if numbers]:
        calls = Shares(families, numbers, models[0].slices).calls(
            likely_splits, lambda _: (models, _LEAST_USE, keeps_given)
        )
        for call, found in zip(calls, (yield calls), strict=True):
            for number, kept in zip(call.held, found, strict=True):
                narrowed[number] = families[number].only(kept)
    return narrowed


def _judged(
    trial: Parameters, evidence: Evidence, tried: Sequence[int], to_beat: float
) -> tuple[float, Parameters | None, Moves]:
    """Return the trial's log prior, better parameters if that is at least `to_beat`, and the moves' odds."""
    prior = log_prior(trial)
    return prior, improved(trial, evidence) if prior >= to_beat else None, Moves.of(trial, evidence, tried)


class Fit:
    """The chains for the families of these `numbers`, or for all. Each goes on from one of the `starts`."""

    def __init__(
        self,
        families: Sequence[Family],
        outline: Outline,
        seed: int,
        starts: Starts = NO_STARTS,
        numbers: Sequence[int] = (),
    ) -> None:
        self.outline, self.seed, self.starts, plan = outline, seed, starts, SCHEDULE
        self.shares = Shares(families, numbers or range(len(families)), outline.slices)
        self.families = [families[number] for number in self.shares.numbers]
        self.rankings = Rankings(outline.species, outline.dates)
        self.is_dated = outline.dates.ages is not None
        cells = 2 * int(outline.slices.lanes.sum())
        a_round = self.shares.work + plan.work_of_a_round + plan.work_of_an_update * cells
        spare = 0 if self.is_dated else plan.work_to_spare // a_round
        self.least_rounds = min(spare, plan.long_chain, plan.rounds_a_node * outline.species.internal)
        self.wanted_chains = max(plan.least_chains, min(plan.most_chains, spare // plan.long_chain))
        self.chains: list[Chain] = []
        self._needs: list[list[Pair]] = []

    def evaluate(
        self, point: Parameters, shares: Reals, tried: Sequence[int] = (), thorough: Numbers | bool = True
    ) -> Work[Weighing]:
        traits, marks = Traits(shares, point.paces), np.broadcast_to(thorough, len(shares))
        parts = yield self.shares.calls(
            weigh, lambda rows: (traits.rows(rows), point.model, tried, marks[rows])
        )
        evidence, log_likelihoods, new_shares = zip(*parts, strict=True)
        return Weighing(
            Evidence.total(evidence, self.shares.joined),
            *map(self.shares.joined, (log_likelihoods, new_shares)),
        )

    def evaluate_in_turn(
        self, point: Parameters, shares: Reals, chain: int = 0, rounds: int = 0, tried: Sequence[int] = ()
    ) -> Work[Weighing]:
        """The same, but the families take turns to be weighed in all classes, as a chain's `rounds` go by.

        Between its turns a family stands in one class, drawn by its shares. Its chance there, over that
        share, is on average its chance in all.
        """
        every = SCHEDULE.rounds_a_turn if len(shares) > SCHEDULE.few_families else 1
        turns, since = np.divmod(np.arange(len(shares)) + rounds, every)
        lots = (np.random.default_rng([abs(self.seed), chain]).random(len(shares)) + turns * _GOLDEN) % 1
        drawn = (shares.cumsum(axis=1)[:, :-1] <= lots[:, None]).sum(axis=1)
        is_turn, is_drawn = (since == 0)[:, None], np.eye(point.classes, dtype=bool)[drawn]
        found = yield from self.evaluate(point, np.where(is_turn, shares, is_drawn), tried, since == 0)
        log_likelihoods = found.log_likelihoods - np.log(shares.sum(axis=1, where=is_turn | is_drawn))
        return Weighing(found.evidence, log_likelihoods, np.where(is_turn, found.shares, shares))

    def _gather_needs(self, limits: Limits) -> Work[None]:
        """Find the orders that each family's own cheapest history needs."""
        if not (self._needs or self.is_dated or self.starts.has_dating):
            arguments = limits.halved().halved(), self.outline.species, self.outline.sampling.homes
            self._needs = list(joined(*(yield self.shares.calls(votes, lambda _: arguments))))

    def _voted(self, number: int, random: Random, clock: Clock | None = None) -> Ranking:
        """Return the order that the families vote for. All chains but the first resample the votes."""
        needs = random.choices(self._needs, k=len(self._needs)) if number else self._needs
        return voted_ranking(self.rankings, needs, random, clock)

    def _start(self, number: int) -> Parameters:
        random, ages = Random(f"{self.seed} {number}"), self.outline.dates.ages
        earlier = self.starts.points[number % len(self.starts.points)] if self.starts.points else None
        if earlier and self.starts.has_dating:
            ranking: Sequence[int] = earlier.ranking
        else:
            ranking = self._voted(number, random) if ages is None else ranking_of_ages(ages)
        usual = self.outline.usual_log_rate
        log_rates = [family.first_pace.log_rate if family.first_pace else usual for family in self.families]
        first = Parameters.first(self.outline, ranking, log_rates)
        if earlier:
            return first.taking(earlier, self.starts.has_dating)
        rates = np.array([random.uniform(-0.7, 0.7) for _ in first.values["rates"]])
        return first.with_values({"rates": rates}) if number else first

    def first_point(self, limits: Limits) -> Work[Parameters]:
        yield from self._gather_needs(limits)
        return self._start(0)

    def _classified(self, point: Parameters) -> Work[tuple[Reals, Reals]]:
        """Return each family's log-likelihood, and its shares in the classes."""
        parts = yield self.shares.calls(classify, lambda rows: (point.paces[rows], point.model))
        log_likelihoods, shares = map(self.shares.joined, zip(*parts, strict=True))
        return log_likelihoods, shares

    def _new_chain(self, number: int) -> Work[Chain]:
        start, shares = self._start(number), np.ones((len(self.families), 1))
        if start.classes > 1:
            _, shares = yield from self._classified(start)
        return Chain(start, start, start, shares, np.zeros(len(shares)))

    def _round(self, number: int) -> Work[Chain]:
        """Return the chain of this number after one more round."""
        chain, plan = self.chains[number], SCHEDULE
        trial, done = chain.trial, len(chain.rounds)
        may_move = not self.is_dated and (self.starts.has_dating or done >= plan.rounds_before_swaps)
        tried = slices_to_try(self.rankings, trial.model, done) if may_move else []
        weighing = yield from self.evaluate_in_turn(trial, chain.shares, number, done, tried)
        evidence, total = weighing.evidence, float(weighing.log_likelihoods.sum())
        ((prior, better, moves),) = yield [Call(_judged, (trial, evidence, tried, chain.to_beat - total))]
        kept = moves.chances_to_stay(trial.model)
        if better is None:
            stayed = replace(chain.accepted, ranking=trial.ranking)
            record, chain = Round.at(stayed, chain.rounds[-1][:3], kept), chain.refusing()
        else:
            record = Round.at(trial, (total + prior, total, evidence.totals.tolist()), kept)
            chain = chain.accepting(total + prior, weighing, better, plan.most_momentum)
        return self._with_moves(number, chain, moves).with_round(record)

    def _pooled(self, chain: Chain) -> Work[Chain | None]:
        """Return it in one class; or None, if its classes gain more likelihood than they have values."""
        trial, accepted, aim = (point.in_one_class() for point in (chain.trial, chain.accepted, chain.aim))
        log_likelihoods, shares = yield from self._classified(accepted)
        gain = ((yield from self._classified(chain.accepted))[0] - log_likelihoods).sum()
        if gain >= (chain.accepted.classes - 1) * accepted.values_of_a_class:
            return None
        return Chain(trial, accepted, aim, shares, log_likelihoods, -inf, chain.streak, chain.rounds)

    def _with_moves(self, number: int, chain: Chain, moves: Moves) -> Chain:
        """Draw moves. Before the first of them, the families vote again, now that their heights are known."""
        done, model = len(chain.rounds), chain.trial.model
        random = Random(f"{self.seed} {number} {done}")
        if done == SCHEDULE.rounds_before_swaps and self._needs and model.clock and model.clock.tells_ages:
            ranking, least_gain = self._voted(number, random, model.clock), -inf
        else:
            ranking = drawn_ranking(self.rankings, model, moves, random)
            least_gain = moves.least_gain(model, ranking)
        return replace(chain, trial=replace(chain.trial, ranking=ranking), to_beat=chain.to_beat + least_gain)

    def step(self, limits: Limits) -> Work[None]:
        """Add a round to every chain. All change at once, so that a fit can be stopped at any time."""
        if self.rounds <= SCHEDULE.rounds_before_swaps:
            yield from self._gather_needs(limits)
        if not self.chains:
            self.chains = yield from side_by_side(map(self._new_chain, range(self.wanted_chains)))
        chains = yield from side_by_side(map(self._round, range(len(self.chains))))
        may_pool = chains[0].trial.classes > 1 and not self.starts.has_dating  # else tried before
        if may_pool and self.rounds == SCHEDULE.rounds_before_pooling:
            pooled = [chain for chain in (yield from side_by_side(map(self._pooled, chains))) if chain]
            chains = pooled if len(pooled) == len(chains) else chains
        self.chains = chains

    def finds_it_vertical(self) -> Work[bool]:
        """Whether the lengths refute the transfers. That is asked once, when the clock is known."""
        point, shares = self.chains[0].accepted, self.chains[0].shares
        if self.rounds != SCHEDULE.rounds_before_the_test or self.outline.is_vertical or not point.clock:
            return False
        traits = Traits(shares, point.paces)
        parts = yield self.shares.calls(youths, lambda rows: (traits.rows(rows), point.model))
        return Youth(*np.vstack(parts).T).is_vertical

    @property
    def rounds(self) -> int:
        """Of each chain."""
        return len(self.chains[0].rounds) if self.chains else 0

    def _were_all(self, verdict: Callable[[Sequence[Round]], bool], rounds: int) -> bool:
        return all(verdict(chain.rounds[:rounds]) for chain in self.chains)

    @property
    def has_settled(self) -> bool:
        return bool(self.chains) and self._were_all(has_settled, self.rounds)

    @property
    def is_done(self) -> bool:
        """Whether the chains agree, or have had their time to."""
        if self.rounds >= SCHEDULE.most_rounds:
            return True
        if self.rounds < self.least_rounds or not self._were_all(has_levelled, self.rounds):
            return False
        agreement, plan = Agreement.of(self.chains), SCHEDULE
        # Chains come to agree on about one disputed pair a round, at best.
        patience = plan.patience if len(agreement.disputed) < self.rounds else 1
        return agreement.converged or any(
            self._were_all(verdict, rounds)
            for verdict, longer in ((has_settled, patience), (has_levelled, plan.patience_with_drift))
            for rounds in range(int(self.rounds / longer) + 1)
        )

    def goes_on(self, limits: Limits) -> bool:
        """Whether to make another round. There is always one, whatever the deadline."""
        return not self.rounds or (limits.seconds_left > 0 and not self.is_done)

    def mean_point(self) -> tuple[Parameters, Reals]:
        """Return the best dating with its values, and the families' shares in its classes.

        Classes need not match between chains, so the values are the means of the likeliest chain.
        """
        ranking = likeliest_order(self.rankings, leading(self.chains))
        chain = max(self.chains, key=lambda chain: chain.log_likelihood)
        alike = [point for point in chain.sampled_parameters if point.classes == chain.accepted.classes]
        return Parameters.mean(alike or [chain.accepted], ranking).with_families_of(
            chain.accepted
        ), chain.shares
