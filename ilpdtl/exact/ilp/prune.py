"""The moves that a history within a cost cap can use, by an outside pass over the lower bounds."""

from collections.abc import Iterator
from heapq import heapify, heappop, heappush
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model.history import Move, State, Step
from ..incumbent import Incumbent
from ..problem import Limits
from ..relaxations import UNDATED_CELL_BYTES
from .program import BYTES_PER_TERM

_TERMS_PER_MOVE = 10


class Pruner:
    """Finds the moves that can be part of a history within a cap.

    `inside[u, x]` bounds a cell from below. `vectors`, if there are any, do so with memory.
    """

    def __init__(self, best: Incumbent, inside: NDArray[np.int64], vectors: NDArray[Any] | None) -> None:
        problem, order = best.problem, best.order
        best.limits.require(3 * 3 * order.size**2)  # Three bytes for two nodes, in a third of the budget.
        best.limits.require(UNDATED_CELL_BYTES * problem.cells)
        self.problem, self.inside, self.vectors = problem, inside, vectors
        species = problem.species
        self.start = np.array(species.parent) + 1
        self.ended = np.zeros((species.internal + 1, len(species.names)), bool)
        self.ended[1:, : species.internal] = order.matrix()
        if problem.dates.ages is not None:
            ages = np.array(problem.dates.ages)
            self.ended[1:] = ages >= ages[: species.internal, None]

    def moves(self, cap: int, limits: Limits) -> tuple[list[State], dict[State, list[Move]]]:
        """The cells that the gene root may start in, and the moves of each cell that can be reached."""
        clades = self.problem.clades
        origins = [(clades.root, int(x), 0) for x in np.flatnonzero(self.inside[clades.root] <= cap)]
        outside: list[dict[int, int]] = [{} for _ in clades.names]
        outside[clades.root] = {x: 0 for _, x, _ in origins}
        kept: dict[State, list[Move]] = {}
        count = 0
        for u in reversed(range(len(outside))):
            queue = [(above, x) for x, above in outside[u].items()]
            heapify(queue)
            while queue:
                above, x = heappop(queue)
                if (u, x, 0) in kept:
                    continue
                kept[u, x, 0] = []
                for step, total, children in self._options(u, x, cap - above):
                    kept[u, x, 0].append((step, tuple((v, y, 0) for v, y, _ in children)))
                    for v, y, own in children:
                        rest = above + total - own
                        if rest < outside[v].get(y, cap + 1):
                            outside[v][y] = rest
                            if v == u:
                                heappush(queue, (rest, y))
                count += len(kept[u, x, 0])
                limits.check()
                limits.require(count * _TERMS_PER_MOVE * BYTES_PER_TERM)
        return origins, kept

    def _options(self, u: int, x: int, spare: int) -> Iterator[tuple[int, int, list[tuple[int, int, int]]]]:
        """Yield each move within `spare`: its step, its bound, and each child's clade, branch and bound."""
        problem, inside = self.problem, self.inside
        costs, daughters = problem.costs, problem.species.children(x)
        if problem.clades.species[u] == x:
            yield Step.C, 0, []
            return
        vertical: list[tuple[int, int, list[tuple[int, int]]]] = [
            (Step.SL, costs.loss, [(u, y)]) for y in daughters
        ]
        splits = problem.clades.priced_splits(u)
        for (v, w), penalty in splits.items():
            vertical.append((Step.D, costs.duplication + penalty, [(v, x), (w, x)]))
            vertical += [(Step.S, penalty, [(v, y), (w, sum(daughters) - y)]) for y in daughters]
        for step, cost, cells in vertical:
            children = [(v, y, int(inside[v, y])) for v, y in cells]
            if (total := cost + sum(own for _, _, own in children)) <= spare:
                yield step, total, children
        together, late = ~self.ended[self.start[x]], problem.unsampled
        if not late:
            together &= ~self.ended[self.start, x]
            together[x] = False
        for (v, w), penalty in splits.items():
            send = costs.transfer + penalty
            for stays, leaves in ((v, w), (w, v)):
                staying, leaving = self._staying(stays, x), self._leaving(leaves, x)
                for y in np.flatnonzero(together & (staying + leaving <= spare - send)).tolist():
                    children = [(stays, x, int(staying[y])), (leaves, y, int(leaving[y]))]
                    total = send + children[0][2] + children[1][2]
                    step = Step.T if not late else Step.SECOND_LATE if stays == v else Step.FIRST_LATE
                    yield step, total, children if stays == v else children[::-1]
        if problem.transfer_loss:
            together[x] = False
            leaving, jump = self._leaving(u, x), costs.transfer + costs.loss
            for y in np.flatnonzero(together & (leaving <= spare - jump)).tolist():
                yield Step.LATE_TL if late else Step.TL, jump + int(leaving[y]), [(u, y, int(leaving[y]))]

    def _staying(self, clade: int, donor: int) -> NDArray[np.int64]:
        """Return, for each recipient, a bound on the child that stays: it is later than the recipient's
        start.
        """
        plain = np.full(len(self.start), self.inside[clade, donor])
        return (
            plain
            if self.vectors is None or self.problem.unsampled
            else np.maximum(plain, self.vectors[clade, donor, self.start])
        )

    def _leaving(self, clade: int, donor: int) -> NDArray[np.int64]:
        """Return, for each recipient, a bound on the child that arrives, which is after the donor's start."""
        plain: NDArray[np.int64] = self.inside[clade]
        return (
            plain if self.vectors is None else np.maximum(plain, self.vectors[clade, :-1, self.start[donor]])
        )
