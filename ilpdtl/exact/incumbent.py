"""The best history found so far, and the bounds on either side of the optimum."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from ..kernels.lineage_bound import Interrupted, LineageBound
from ..kernels.order import Demands, Order
from ..model.costs import Costs
from ..model.errors import InvalidHistory
from ..model.history import History, Step, ages_of_ranking, history_from_moves, splits_of_moves
from ..model.timeline import demanded_pairs, ranking_with, set_ages
from ..model.validate import check_ages
from .dated_program import DatedProgram, has_room_for_tables, program_bytes
from .problem import Limits, Problem, known_order

Splits = Mapping[int, tuple[int, int]]
UNBOUNDED = 1 << 59


class Incumbent:
    """Engines offer datings, which the dated program prices, or histories, which are dated and checked."""

    def __init__(self, problem: Problem, limits: Limits) -> None:
        self.problem, self.limits = problem, limits
        self.lower, self.upper = 0, UNBOUNDED
        self.ages: tuple[float, ...] | None = None
        self.size = program_bytes(problem, limits.memory_share)
        # With room for all its tables, the dated program is quick enough to trace after the deadline.
        self.has_room = has_room_for_tables(problem, limits.memory_share)
        # If not even a sweep fits for all rootings and resolutions, datings are priced on one of them.
        self.narrows = self.size > limits.memory_share and not problem.clades.is_tree
        self.splits: Splits = {}
        self._history: History | None = None  # the best one, unless it is yet to be traced
        self._program: DatedProgram | None = None
        self._program_splits: Splits = self.splits

    @cached_property
    def order(self) -> Order:
        return known_order(self.problem.species, self.problem.dates)

    @property
    def proven(self) -> bool:
        return self.lower >= self.upper

    def raise_lower(self, bound: int) -> None:
        self.lower = max(self.lower, min(bound, self.upper))

    def program(self, splits: Splits | None = None) -> DatedProgram:
        splits = self.splits if splits is None else splits
        if self._program is None or (self.narrows and splits is not self._program_splits):
            self._program, problem = None, self.problem
            if self.narrows:
                problem = replace(problem, clades=problem.clades.narrowed(splits))
            self._program, self._program_splits = DatedProgram(problem, self.limits.memory_share), splits
        return self._program

    @cached_property
    def can_price(self) -> bool:
        """Whether the dated program fits the memory in any form."""
        with suppress(Interrupted):
            return self.has_room or bool(self.program())
        return False

    def offer(self, ages: tuple[float, ...], splits: Splits | None = None, or_equal: bool = False) -> int:
        """Price a dating, and keep it if it is the best."""
        program = self.program(splits)
        cost = program.cost(ages, self.limits)
        if cost < self.upper + or_equal:
            can_wait = program.is_small or self.problem.jumps_are_free
            self._history = None if can_wait else program.history(self.limits)
            self.upper, self.ages, self.splits = cost, ages, self._program_splits
        return cost

    def offer_one_tree(self) -> None:
        """Price `dating()` on the graph's likeliest tree alone, which takes less time."""
        tree = replace(self.problem, clades=self.problem.clades.least_penalised())
        program = DatedProgram(tree, self.limits.memory_share)
        program.cost(self.dating(), self.limits)
        self.offer_history(program.history(self.limits))

    def offer_history(self, history: History, splits: Splits | None = None) -> None:
        """Keep a history if it is the best and a dating fits it. If none does, price one that comes near."""
        ages = self.dating(demanded_pairs(history))
        set_ages(history, ages, self.problem.dates.has_units)
        try:
            check_ages(history)
        except InvalidHistory:
            if self.can_price:
                self.offer(ages, splits)
            return
        if self.has_room:
            self.offer(ages)
        elif (cost := self.problem.cost(history)) < self.upper:
            self.upper, self.ages, self._history = cost, ages, history
            self.splits = self.splits if splits is None else splits

    def take_over(self, other: "Incumbent") -> None:
        """The best of a search on another graph of the family. This one must hold its tree."""
        if self.has_room and other.ages is not None:
            self.offer(other.ages)
        elif other.ages is not None:
            self.upper, self.ages, self._history = other.upper, other.ages, other.history()

    def offer_witness(self, bound: LineageBound, decided: Iterable[tuple[int, int]] = ()) -> None:
        """The history behind the last bound, under which branching has `decided` some pairs."""
        if self.has_room:
            demands = bound.demands()
            self.offer(
                ages_of_ranking(demands.ranking(self.problem.species.plain_priority))
                if self.problem.dates.is_an_order
                else self.dating([*demands.pairs(), *decided])
            )
            return
        clades, (origin, moves) = self.problem.clades, bound.moves()
        for state, (step, after) in moves.items():
            if after[1:] and (after[0][0], after[1][0]) not in clades.splits(state[0]):
                moves[state] = Step.FIRST_LATE if step == Step.SECOND_LATE else step, after[::-1]
        history = history_from_moves(self.problem.species, clades, origin, moves)
        self.offer_history(history, splits_of_moves(moves))

    def dating(self, pairs: Iterable[tuple[int, int]] = ()) -> tuple[float, ...]:
        """A dating that fits what the user knows, and as many (older, younger) `pairs` as come easily."""
        species, dates, pairs = self.problem.species, self.problem.dates, list(pairs)
        if dates.ages is not None:
            return dates.ages
        if dates.calendar is not None:
            return dates.calendar.dating(pairs)
        # The kernel gives the same ranking, and can break cycles, but its time grows with the square.
        ranking = None if self.has_room else ranking_with(species, [*dates.pairs, *pairs])
        return ages_of_ranking(ranking or Demands(self.order, pairs).ranking(species.plain_priority))

    def solved_program(self) -> DatedProgram:
        assert self.ages is not None
        program = self.program()
        program.cost(self.ages, self.limits)
        return program

    def history(self) -> History:
        if self._history is not None:
            return self._history
        if not self.problem.jumps_are_free:
            return self.solved_program().history()
        # Everything can be had for nothing. Of those histories, take one with few events.
        assert self.ages is not None
        problem, self._program = self.program().problem, None
        if problem.clades.penalty:
            problem = replace(problem, clades=replace(problem.clades.least_penalised(), penalty=[]))
        dear = 4 * problem.clades.size if problem.costs.duplication else 1
        program = DatedProgram(replace(problem, costs=Costs.of(dear, 1, 1)), 2 * self.limits.memory_share)
        program.cost(self.ages)
        return program.history()
