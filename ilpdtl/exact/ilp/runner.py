"""Solve a model, and trust its solution only when exact arithmetic confirms it."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

from ...kernels.lineage_bound import Interrupted
from ...model.history import Move, State, history_from_moves, splits_of_moves
from ..incumbent import UNBOUNDED, Incumbent
from .program import Program, Variable


@dataclass(frozen=True)
class Reading:
    """A solution as moves, and the binaries that stand for them."""

    origin: State
    moves: dict[State, Move]
    chosen: list[Variable]


class Model(Protocol):
    program: Program

    def read(self) -> Reading: ...


@dataclass(frozen=True)
class Runner:
    best: Incumbent
    solver: str
    on_model: Callable[[Program], None] | None = None

    def solve(self, model: Model, start: Iterable[tuple[Variable, float]] = ()) -> tuple[int, str]:
        """A lower bound on the model's optimum, and what stopped the solver if it did not finish."""
        while True:
            if self.on_model:
                self.on_model(model.program)
            outcome = model.program.solve(self.solver, start)
            bound = int(min(outcome.bound, UNBOUNDED))
            if not outcome.has_solution:
                return bound, outcome.stopped_by
            if outcome.stopped_by:
                # At a limit, some interfaces hand back the values of a relaxation.
                with suppress(KeyError):
                    self._offer(model.read())
                return bound, outcome.stopped_by
            reading = model.read()
            if self._offer(reading):
                return bound, ""
            # The solver's tolerances let through times that do not quite fit. Rule this history out.
            model.program.require([(binary, 1) for binary in reading.chosen], "<=", len(reading.chosen) - 1)
            start = ()

    def _offer(self, reading: Reading) -> bool:
        """Offer a dating for a solution, and say whether it is as cheap as the solution claims."""
        best, problem = self.best, self.best.problem
        history = history_from_moves(problem.species, problem.clades, reading.origin, reading.moves)
        best.offer_history(history, splits_of_moves(reading.moves))
        return best.upper <= problem.cost(history)


def require_finished(stopped_by: str) -> None:
    if stopped_by:
        raise Interrupted(stopped_by)
