"""Solve one family within its limits, by the steps of docs/algorithm.md, and validate the answer."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from time import monotonic
from typing import TYPE_CHECKING

from ..model.errors import IlpdtlError
from ..model.history import History
from ..model.timeline import set_ages
from ..model.validate import validate
from . import brute, last_resort
from .improve import branch_and_improve
from .incumbent import Incumbent
from .kernels.memory import Interrupted, LineageBound
from .kernels.undated import Relaxation
from .problem import Limits, Problem
from .relax import lineage_bound, relax
from .search import Search, settle_root
from .settings import Settings
from .support import add_support

if TYPE_CHECKING:
    from .ilp.program import Program
    from .ilp.runner import Runner


@dataclass(frozen=True)
class Solution:
    """Costs are in the units of `Costs`. `limit` is what came before the proof: time, memory or solver."""

    history: History
    cost: int
    lower_bound: int
    undated_cost: int | None
    settled_by: str
    limit: str = ""
    optimal_histories: int | None = None

    @property
    def status(self) -> str:
        return "feasible" if self.limit else "optimal"


class _Attempt:
    def __init__(
        self, problem: Problem, settings: Settings, on_model: "Callable[[Program], None] | None"
    ) -> None:
        self.problem, self.settings, self.on_model = problem, settings, on_model
        self.limits = Limits(monotonic() + settings.time_limit, settings.memory)
        self.best = Incumbent(problem, self.limits)
        self.undated: int | None = None
        self.settled_by = settings.method

    def prove(self) -> None:
        """Ends with a proof, or raises Interrupted with what came first."""
        problem, best, method = self.problem, self.best, self.settings.method
        relaxation = self._relax()
        if method == "brute-force":
            brute.try_all(best)
        elif method == "paper":
            from .ilp import paper

            paper.close_gap(self._runner())
        elif method == "auto" and self._one_dating_decides():
            self.settled_by = "dated"
            best.raise_lower(best.offer(best.dating()))
        elif relaxation is None or (problem.jumps_are_free and method == "auto"):
            self.limits.check()
            raise Interrupted("memory")
        else:
            bound = self._branch(relaxation) if method == "auto" else None
            if method == "ilp" or not best.proven:
                self._compact_ilp(relaxation, bound)

    def _relax(self) -> Relaxation | None:
        with suppress(Interrupted):
            relaxation = relax(self.problem, self.limits)
            self.undated = relaxation.cost()
            self.best.raise_lower(self.undated)
            return relaxation
        return None

    def _one_dating_decides(self) -> bool:
        problem, best = self.problem, self.best
        return best.can_price and (
            problem.jumps_are_free or (problem.dates.ages is not None and not best.narrows)
        )

    def _branch(self, relaxation: Relaxation) -> LineageBound:
        """The bound with memory, then branching. Only ages or partial lengths can leave a gap."""
        search = Search(lineage_bound(self.problem, relaxation, self.limits), self.best)
        branch_and_improve(search)
        self.settled_by = "undated" if self.best.upper == self.undated else "memory"
        self.settled_by = "branching" if search.probed else self.settled_by
        search.unwind()
        return search.bound

    def _runner(self) -> "Runner":
        from .ilp.runner import Runner

        return Runner(self.best, self.settings.solver, self.on_model)

    def _compact_ilp(self, relaxation: Relaxation, bound: LineageBound | None) -> None:
        from .ilp import compact, prune

        self.settled_by, best, vectors = "ilp", self.best, None
        if not self.problem.jumps_are_free:
            bound = bound or lineage_bound(self.problem, relaxation, self.limits)
            bound.add_vectors()
            for _ in settle_root(bound, best):
                self.limits.check()
            vectors = bound.vectors.table if bound.vectors else None
        try:
            compact.close_gap(self._runner(), prune.Pruner(best, relaxation.table, vectors))
        except Interrupted:
            if bound and bound.settled:
                with suppress(Interrupted):
                    best.offer_witness(bound)
            raise

    def best_history(self) -> History:
        """Without a proof, the cheapest of what the search left and the last resorts."""
        problem, best = self.problem, self.best
        if best.ages is None:
            with suppress(Interrupted):
                best.offer(best.dating())
        found = [] if best.ages is None else [best.history()]
        if found and problem.costs.total(*found[0].counts()) != best.upper:
            raise IlpdtlError(f"internal error: the history does not have the cost {best.upper}")
        if not best.proven and not best.has_room:
            for history in (last_resort.without_transfers(problem), last_resort.among_the_living(problem)):
                set_ages(history, best.dating(), problem.dates.has_units)
                found.append(history)
        return min(found, key=lambda history: problem.costs.total(*history.counts()))

    def with_support(self, history: History) -> tuple[History, int | None]:
        """The dated program's history under the same dating, if it can be had, and how many tie with it."""
        best = self.best
        if self.settings.support and history.ages == best.ages and best.can_price:
            with suppress(Interrupted):
                if not (self.problem.jumps_are_free or best.narrows):
                    program, deadline = best.solved_program(), Limits.deadline
                    if not best.has_room:
                        deadline = self.limits.deadline
                        history = program.history(self.limits)
                    return history, add_support(history, program, Limits(deadline, self.settings.memory // 4))
        return history, None


def solve(
    problem: Problem, settings: Settings, on_model: "Callable[[Program], None] | None" = None
) -> Solution:
    """`on_model` sees each ILP before it is solved."""
    attempt, limit = _Attempt(problem, settings, on_model), "memory"
    try:
        attempt.prove()
    except Interrupted as stop:
        limit, attempt.settled_by = str(stop), "bounds at the limit"
    except MemoryError:
        pass
    history, count = attempt.with_support(attempt.best_history())
    validate(history, problem.clades, problem.dates, problem.transfer_loss)
    cost, lower = problem.costs.total(*history.counts()), attempt.best.lower
    if cost < lower:
        raise IlpdtlError(f"internal error: the lower bound {lower} is above the cost {cost}")
    settled_by, limit = (attempt.settled_by, "") if cost == lower else ("", limit)
    return Solution(history, cost, lower, attempt.undated, settled_by, limit, count)
