"""Solve one family within its limits, by the steps of docs/algorithm.md, and validate the answer."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..model.errors import IlpdtlError
from ..model.genes import Genes
from ..model.history import History, Row
from ..model.timeline import set_ages
from ..model.validate import validate
from . import brute
from .canonical import FORMS
from .graphs import Setting
from .improve import branch_and_improve
from .incumbent import Incumbent
from .kernels.dated import Ties
from .kernels.memory import Interrupted, LineageBound
from .kernels.undated import Relaxation, split_bounds
from .last_resort import last_resort
from .needed import Inquiry, rows_of
from .problem import Limits, Problem
from .relax import lineage_bound, relax
from .search import Search, first_history, settle_root
from .settings import Settings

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
    unsettled: int = 0  # events of a proven history that a limit left neither needed nor not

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
        self.bound: LineageBound | None = None
        self.unsettled = 0

    def prove(self) -> None:
        """Ends with a proof, or raises Interrupted with what came first."""
        relaxation, method = self._relax(), self.settings.method
        if (
            relaxation
            and method in ("auto", "ilp")
            and not self.best.proven
            and not self.problem.clades.is_tree
        ):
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
            self.bound = self._branch(relaxation) if method == "auto" else None
            if method == "ilp" or not best.proven:
                self._compact_ilp(relaxation, self.bound)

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
            best.upper = min(best.upper, earlier.upper)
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

    def _ties(self) -> Ties | None:
        """The optimal histories under the best dating, if they can be had."""
        best = self.best
        if best.ages is not None and best.can_price and not (self.problem.jumps_are_free or best.narrows):
            with suppress(Interrupted):
                program = best.solved_program()
                return program.ties(Limits(self.limits.deadline, self.settings.memory // 4))
        return None

    def _dating_without_unsampled(self) -> tuple[float, ...] | None:
        """One under which direct transfers alone are as cheap, if there is any."""
        if self.problem.dates.ages is None and self.best.has_room:
            with suppress(Interrupted):
                return dating_within(
                    replace(self.problem, unsampled=False), self.best.upper, self.limits.halved()
                )
        return None

    def best_history(self) -> tuple[History, int | None]:
        """The most credible of the cheapest histories that were found, and how many of them tie."""
        problem, best = self.problem, self.best
        if best.ages is None:
            with suppress(Interrupted):
                best.offer(best.dating())
        counts, ties = self.settings.support and not problem.left_out, self._ties()
        found = [best.program().best_of(ties, counts)] if ties else [best.history()] if best.ages else []
        if best.proven and ties and found[0].uses_unsampled and (ages := self._dating_without_unsampled()):
            best.offer(ages, or_equal=True)
            ties = self._ties()
            found = [best.program().best_of(ties, counts)] if ties else found
        if not best.proven and not best.has_room:
            found.append(last_resort(problem))
            set_ages(found[-1], best.dating(), problem.dates.has_units)
        history = min(found, key=problem.cost) if found[1:] else found[0]
        if (
            self.settings.needed
            and problem.cost(history) == best.lower
            and not (problem.left_out or problem.jumps_are_free)
        ):
            self._mark_needed(history, ties if history is found[0] else None)
        return history, ties.count() if ties and counts and history is found[0] else None

    def _mark_needed(self, history: History, ties: Ties | None) -> None:
        rows, problem = rows_of(history, self.best), self.problem
        open_, needed = ties.always(rows.values()) if ties else set(rows.values()), set[Row]()
        if problem.dates.ages is not None and ties:
            needed, open_ = open_, set()
        elif problem.dates.ages is None and open_:
            with suppress(Interrupted):
                bound = self.bound or lineage_bound(problem, relax(problem, self.limits), self.limits)
                inquiry = Inquiry(bound, self.best, open_)
                inquiry.settle()
                open_, needed = inquiry.open, inquiry.needed
        self.unsettled = len(open_)
        for index, row in rows.items():
            history.events[index].needed = None if row in open_ else row in needed


def dating_within(problem: Problem, cap: int, limits: Limits) -> tuple[float, ...] | None:
    """One under which the graph has a history of at most `cap`, if there is any.

    Raises Interrupted at a limit.
    """
    attempt = _Attempt(problem, Settings(), limits, None)
    attempt.best.lower, attempt.best.upper = cap, cap + 1
    attempt.prove()
    return attempt.best.ages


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
    history, count = attempt.best_history()
    validate(history, attempt.problem.clades, problem.dates, problem.transfer_loss, problem.unsampled)
    cost, lower = attempt.problem.cost(history), problem.for_all_trees(attempt.best.lower)
    if cost > attempt.best.upper:
        raise IlpdtlError(f"internal error: the history does not have the cost {attempt.best.upper}")
    if cost < lower:
        raise IlpdtlError(f"internal error: the lower bound {lower} is above the cost {cost}")
    undated, limit = attempt.undated, "" if cost == lower else limit
    if problem.left_out:
        undated = undated if undated == problem.left_out.bound else None
        if problem.left_out.reason == "splits" or problem.left_out.bound < cost:
            limit = problem.left_out.reason
    penalty = cost - problem.costs.total(*history.counts())
    settled_by = "" if limit else attempt.settled_by
    return Solution(history, cost, lower, undated, settled_by, limit, count, penalty, attempt.unsettled)


def solve_family(
    setting: Setting, genes: Genes, settings: Settings, on_model: "Callable[[Program], None] | None" = None
) -> Solution:
    """The result does not depend on the order of children in either tree."""
    limits = settings.limits()
    problem = setting.in_form(genes, limits)
    solution = solve(problem, settings, on_model, limits)
    history = setting.form(problem.salt % FORMS).history_back(solution.history, genes.gene_names)
    validate(history, None, setting.dates, setting.transfer_loss, setting.unsampled)
    return replace(solution, history=history)
