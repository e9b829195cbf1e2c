"""Solve one family within its limits, by the steps of docs/algorithm.md, and validate the answer."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..model.errors import IlpdtlError
from ..model.history import History
from ..model.timeline import set_ages
from ..model.validate import validate
from . import brute
from .improve import branch_and_improve
from .incumbent import Incumbent
from .kernels.memory import Interrupted, LineageBound
from .kernels.undated import Relaxation, split_bounds
from .last_resort import last_resort
from .problem import Limits, Problem
from .relax import lineage_bound, relax
from .search import Search, first_history, settle_root
from .settings import Settings
from .support import add_support

if TYPE_CHECKING:
    from .ilp.program import Program
    from .ilp.runner import Runner

_GROWTH = 4


@dataclass(frozen=True)
class Solution:
    """Costs are in the units of `Costs`. `cost` includes the `penalty` of a sample's tree.

    `limit` is what came before the proof: time, memory, solver, or the reason why trees were left out.
    """

    history: History
    cost: int
    lower_bound: int
    undated_cost: int | None
    settled_by: str
    limit: str = ""
    optimal_histories: int | None = None
    penalty: int = 0

    @property
    def status(self) -> str:
        return "feasible" if self.limit else "optimal"


class _Attempt:
    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        limits: Limits,
        on_model: "Callable[[Program], None] | None",
    ) -> None:
        self.problem, self.settings, self.limits, self.on_model = problem, settings, limits, on_model
        self.best = Incumbent(problem, self.limits)
        self.undated: int | None = None
        self.settled_by = settings.method

    def prove(self) -> None:
        """Ends with a proof, or raises Interrupted with what came first."""
        relaxation, method = self._relax(), self.settings.method
        if relaxation and method in ("auto", "ilp") and not self.problem.clades.is_tree:
            relaxation = self._narrow(relaxation)
        problem, best = self.problem, self.best
        if method == "brute-force":
            brute.try_all(best)
        elif method == "paper":
            from .ilp import paper

            paper.close_gap(self._runner())
        elif method == "auto" and best.proven:
            self.settled_by = "undated" if best.upper == self.undated else "memory"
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

    def _narrow(self, relaxation: Relaxation) -> Relaxation:
        """Keep the splits that can match the best history. Small graphs of the cheapest splits give one."""
        whole, cap = self.problem, relaxation.cost()
        bounds = split_bounds(relaxation, cap)
        while True:
            self.problem, earlier = replace(whole, clades=whole.clades.only(bounds <= cap)), self.best
            best = self.best = Incumbent(self.problem, self.limits)
            best.raise_lower(earlier.lower)
            best.take_over(earlier)
            table = relax(self.problem, self.limits)
            if cap >= best.upper:
                return table
            with suppress(Interrupted):
                if self._one_dating_decides():
                    best.offer(best.dating())
                elif not whole.jumps_are_free:
                    first_history(lineage_bound(self.problem, table, self.limits), best)
            if best.proven:
                return table
            self.limits.check()
            bounds = bounds if earlier.ages else split_bounds(relaxation, best.upper)
            more, open_ = _GROWTH * len(self.problem.clades.split_left), np.sort(bounds[bounds <= best.upper])
            cap = int(open_[more]) if best.ages and len(open_) > 2 * more else best.upper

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
        if found and problem.cost(found[0]) != best.upper:
            raise IlpdtlError(f"internal error: the history does not have the cost {best.upper}")
        if not best.proven and not best.has_room:
            found.append(last_resort(problem))
            set_ages(found[-1], best.dating(), problem.dates.has_units)
        return min(found, key=problem.cost) if found[1:] else found[0]

    def with_support(self, history: History) -> tuple[History, int | None]:
        """The dated program's history under the same dating, if it can be had, and how many tie with it."""
        best = self.best
        if (
            self.settings.support
            and history.ages == best.ages
            and best.can_price
            and not self.problem.left_out
        ):
            with suppress(Interrupted):
                if not (self.problem.jumps_are_free or best.narrows):
                    program, deadline = best.solved_program(), Limits.deadline
                    if not best.has_room:
                        deadline = self.limits.deadline
                        history = program.history(self.limits)
                    return history, add_support(history, program, Limits(deadline, self.settings.memory // 4))
        return history, None


def solve(
    problem: Problem,
    settings: Settings,
    on_model: "Callable[[Program], None] | None" = None,
    limits: Limits | None = None,
) -> Solution:
    """`on_model` sees each ILP before it is solved. `limits` are given if the clock is running already."""
    attempt, limit = _Attempt(problem, settings, limits or settings.limits(), on_model), "memory"
    try:
        attempt.prove()
    except Interrupted as stop:
        limit, attempt.settled_by = str(stop), "bounds at the limit"
    except MemoryError:
        pass
    history, count = attempt.with_support(attempt.best_history())
    validate(history, attempt.problem.clades, problem.dates, problem.transfer_loss)
    cost, lower = attempt.problem.cost(history), problem.for_all_trees(attempt.best.lower)
    if cost < lower:
        raise IlpdtlError(f"internal error: the lower bound {lower} is above the cost {cost}")
    undated, limit = attempt.undated, "" if cost == lower else limit
    if problem.left_out:
        undated = undated if undated == problem.left_out.bound else None
        if problem.left_out.reason == "splits" or problem.left_out.bound < cost:
            limit = problem.left_out.reason
    penalty = cost - problem.costs.total(*history.counts())
    return Solution(history, cost, lower, undated, "" if limit else attempt.settled_by, limit, count, penalty)
