"""The optimum for one dating: its cost, a history that has it, and all moves that keep to it."""

from collections.abc import Sequence
from math import isqrt

from ..model.clades import Clades
from ..model.history import History, State, history_from_moves, ranking_of_ages
from ..model.timeline import set_ages
from .kernels.dated import DatedTables, Ties, table_bytes
from .problem import Limits, Problem

_MOVE_BYTES = 200
_MOVES_PER_CHECK = 200_000


def _cut(clades: Clades) -> tuple[list[list[int]], list[int]]:
    """Cut a binary tree into pieces of about the square root of its size, and give each clade a home.

    The top clade of each piece keeps its table. The others share homes from piece to piece.
    """
    pieces: list[list[int]] = []
    open_below: dict[int, list[int]] = {}
    size = isqrt(len(clades.names))
    for clade in range(len(clades.names)):
        piece = [inner for split in clades.splits(clade) for part in split for inner in open_below.pop(part)]
        open_below[clade] = [*piece, clade]
        if len(piece) >= size or clade == clades.root:
            pieces.append(open_below[clade])
            open_below[clade] = []
    home = [0] * len(clades.names)
    for number, piece in enumerate(pieces):
        for place, clade in enumerate(piece[:-1]):
            home[clade] = len(pieces) + place
        home[piece[-1]] = number
    return pieces, home


class DatedProgram:
    """Keeps all tables if they fit `memory` bytes. If not, it computes each twice for a history."""

    def __init__(self, problem: Problem, memory: int) -> None:
        self.problem = problem
        count, size = len(problem.clades.names), table_bytes(problem.instance)
        self.pieces, home = [list(range(count))], list(range(count))
        if count * size > memory and problem.clades.is_tree:
            self.pieces, home = _cut(problem.clades)
        Limits(memory=memory).require((max(home) + 1) * size)
        self.tables = DatedTables(problem.instance, home)
        self.ages: tuple[float, ...] | None = None
        self._loaded = -1

    @property
    def keeps_all(self) -> bool:
        return len(self.pieces) == 1

    def cost(self, ages: Sequence[float], limits: Limits | None = None) -> int:
        """Solve for `ages`, which the other methods then speak of."""
        if tuple(ages) != self.ages:
            self.ages, ranking = None, ranking_of_ages(ages)
            tied = None
            if len(set(ages)) <= len(ranking):
                tied = [k > 0 and ages[node] == ages[ranking[k - 1]] for k, node in enumerate(ranking)]
            self.tables.set_dating(ranking, tied)
            for piece in self.pieces:
                if limits:
                    limits.check()
                self.tables.fill(piece)
            self.ages, self._loaded = tuple(ages), len(self.pieces) - 1
        return self.tables.cost()

    def ties(self, limits: Limits, only_first: bool = False) -> Ties:
        """The graph of the optimal histories. A small one is finished even after the deadline."""
        ties = Ties(self.tables, only_first)
        for number, piece in reversed(list(enumerate(self.pieces))):
            if self._loaded != number:
                limits.check()
                self._loaded = number
                self.tables.fill(piece)
            waiting = piece.copy()
            ties.explore(waiting, ties.size + _MOVES_PER_CHECK)
            while waiting:
                limits.check()
                limits.require(ties.size * _MOVE_BYTES)
                ties.explore(waiting, ties.size + _MOVES_PER_CHECK)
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
