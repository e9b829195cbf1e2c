"""The optimum for one dating: its cost, a history that has it, and all moves that keep to it."""

from collections.abc import Sequence
from heapq import heappop, heappush
from math import isqrt

from ..model.clades import Clades
from ..model.history import History, Move, State, history_from_moves, ranking_of_ages
from ..model.timeline import set_ages
from .kernels.dated import DatedTables, table_bytes
from .problem import Limits, Problem

MOVE_BYTES = 600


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

    def explore(self, origins: Sequence[State], only_first: bool, limits: Limits) -> dict[State, list[Move]]:
        """The optimal moves of every state that can follow `origins`."""
        found: dict[State, list[Move]] = {}
        piece_of = {} if self.keeps_all else {u: i for i, piece in enumerate(self.pieces) for u in piece}
        waiting = sorted((-piece_of.get(state[0], 0), state) for state in origins)
        size = 0
        while waiting:
            piece, state = heappop(waiting)
            if state in found:
                continue
            if self._loaded != -piece:
                limits.check()
                self._loaded = -piece
                self.tables.fill(self.pieces[-piece])
            moves = self.tables.moves(*state, only_first)
            found[state] = moves[:1] if only_first else moves
            size += MOVE_BYTES * len(found[state])
            limits.require(size)
            for _, after in found[state]:
                for child in after:
                    heappush(waiting, (-piece_of.get(child[0], 0), child))
        return found

    def trace(self, limits: Limits | None = None) -> tuple[State, dict[State, Move]]:
        """One optimal history, as its first state and the move of each state."""
        origin = self.tables.origins()[0]
        found = self.explore([origin], True, Limits(limits.deadline) if limits else Limits())
        return origin, {state: moves[0] for state, moves in found.items()}

    def history(self, limits: Limits | None = None) -> History:
        assert self.ages is not None
        history = history_from_moves(self.problem.species, self.problem.clades, *self.trace(limits))
        set_ages(history, self.ages, self.problem.dates.has_units)
        return history
