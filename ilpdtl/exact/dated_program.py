"""The optimum for one dating: its cost, a history that has it, and all moves that keep to it."""

from collections.abc import Sequence

from ..kernels.dated_tables import DatedTables, SweptTables, Ties, sweep_bytes, table_bytes
from ..model.history import History, State, history_from_moves, ranking_of_ages
from ..model.timeline import set_ages
from .problem import Limits, Problem

_SWEEP_PAYS_FROM = 150  # species
_MOVE_BYTES = 200
_MOVES_PER_CHECK = 200_000


def has_room_for_tables(problem: Problem, memory: int) -> bool:
    return len(problem.clades.names) * table_bytes(problem.instance) <= memory


def sweep_pays(problem: Problem) -> bool:
    return len(problem.species.leaves) >= _SWEEP_PAYS_FROM


def _sweeps(problem: Problem, memory: int) -> bool:
    return sweep_pays(problem) or not has_room_for_tables(problem, memory)


def program_bytes(problem: Problem, memory: int) -> int:
    """What the dated program takes when it is given `memory`. If that is more, it cannot run."""
    clade_bytes = sweep_bytes if _sweeps(problem, memory) else table_bytes
    return len(problem.clades.names) * clade_bytes(problem.instance)


class DatedProgram:
    """The dynamic program for one family under one dating.

    With `whole`, it keeps every entry if there is room, even where a sweep would be faster.
    """

    def __init__(self, problem: Problem, memory: int, whole: bool = False) -> None:
        Limits(memory=memory).require(program_bytes(problem, memory))
        self.problem, self.is_small = problem, has_room_for_tables(problem, memory)
        sweeps = not self.is_small if whole else _sweeps(problem, memory)
        self.tables = (SweptTables if sweeps else DatedTables)(problem.instance)
        self.ages: tuple[float, ...] | None = None

    def cost(self, ages: Sequence[float], limits: Limits | None = None) -> int:
        """Solve for `ages`, which the other methods then speak of. A small program ignores the deadline."""
        if tuple(ages) != self.ages:
            self.ages, ranking = None, ranking_of_ages(ages)
            tied = None
            if len(set(ages)) <= len(ranking):
                tied = [k > 0 and ages[node] == ages[ranking[k - 1]] for k, node in enumerate(ranking)]
            self.tables.set_dating(ranking, tied)
            while not self.tables.fill():
                if limits and not self.is_small:
                    limits.check()
            self.ages = tuple(ages)
        return self.tables.cost()

    def ties(self, limits: Limits, only_first: bool = False) -> Ties:
        """The graph of the optimal histories. A small one is finished even after the deadline."""
        ties, waiting = Ties(self.tables, only_first), list(range(len(self.problem.clades.names)))
        ties.explore(waiting, _MOVES_PER_CHECK)
        while waiting:
            limits.check()
            limits.require(ties.size * _MOVE_BYTES)
            ties.explore(waiting, _MOVES_PER_CHECK)
        return ties

    def history(self, limits: Limits | None = None) -> History:
        """Any one of the optimal histories."""
        return self.best_of(self.ties(Limits(limits.deadline) if limits else Limits(), True), False)

    def best_of(self, ties: Ties, with_support: bool) -> History:
        """The most credible history."""
        assert self.ages is not None
        origin, moves, supports = ties.best(self.problem.salt)
        states: list[State | None] = []
        history = history_from_moves(self.problem.species, self.problem.clades, origin, moves, states)
        set_ages(history, self.ages, self.problem.dates.has_units)
        for event, state in zip(history.events, states, strict=True) if with_support else ():
            event.support = supports[state] if state else history.events[event.parent].support
        return history
