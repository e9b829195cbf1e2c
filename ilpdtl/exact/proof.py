"""The search for a proof, by the steps of docs/algorithm.md."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..kernels.lineage_bound import Interrupted, LineageBound
from ..kernels.undated import Relaxation, split_bounds
from ..model.known_dates import Dates
from . import brute_force
from .branch_and_bound import first_history, settle_root, unwind
from .dated_program import sweep_pays
from .incumbent import Incumbent
from .local_search import LocalSearch, branch_and_improve
from .problem import Limits, Problem
from .pruning import Pruned
from .relaxations import has_room_for_a_bound, lineage_bound, needs_more_shares, relax, undated_cost
from .settings import Settings
from .shared_search import SharedSearch

if TYPE_CHECKING:
    from .ilp.program import Program
    from .ilp.runner import Runner

_GROWTH = 4


class ProofSearch:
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

    def prove(self) -> None:
        """Search until there is a proof, or raise Interrupted with the limit that came first."""
        method, relaxation = self.settings.method, self._first_bounds()
        if method == "auto" and not self.best.proven and (pruned := self._pruned()):
            relaxation = None  # Its memory is needed meanwhile.
            self._try_fewer_species(pruned)
            relaxation = None if self.best.proven else self._relax()
        if method == "brute-force":
            brute_force.try_all(self.best)
        elif method == "paper":
            from .ilp import paper

            paper.close_gap(self._runner())
        elif method == "ilp":
            self._compact_ilp(self._require(relaxation), None)
        else:
            self._close_gap(relaxation)

    def _first_bounds(self) -> Relaxation | None:
        """Solve the undated program, and narrow the graph by it. Return its table, if that is kept."""
        method = self.settings.method
        if method == "auto" and sweep_pays(self.problem) and self._one_dating_decides():
            self._find_undated_cost()  # Its table would not save as much as it costs.
            return None
        relaxation = self._relax()
        can_narrow = method in ("auto", "ilp") and not self.best.proven and not self.problem.clades.is_tree
        return self._narrow(relaxation) if relaxation and can_narrow else relaxation

    def _require(self, relaxation: Relaxation | None) -> Relaxation:
        """Return the undated table, or raise Interrupted with the limit that left none."""
        if relaxation is None:
            self.limits.check()
            raise Interrupted("memory")
        return relaxation

    def _close_gap(self, relaxation: Relaxation | None) -> None:
        """Finish the method `auto`: by one dating, by branching, or at last by the ILP."""
        problem, best = self.problem, self.best
        if best.proven:
            self.settled_by = "undated" if best.upper == self.undated else "memory"
        elif self._one_dating_decides():
            self._price_the_one_dating()
        else:
            # Where lineages jump for free there is no bound with memory, only the dated program.
            table = self._require(None if problem.jumps_are_free else relaxation)
            self.bound = self._branch(table)
            if not best.proven and problem.folded:
                raise Interrupted("memory")
            if not best.proven:
                self._compact_ilp(table, self.bound)

    def _price_the_one_dating(self) -> None:
        problem, best = self.problem, self.best
        self.settled_by = "dated"
        if best.ages is None and not (best.has_room or problem.clades.is_tree or problem.jumps_are_free):
            best.offer_one_tree()  # in case the time runs out
        best.raise_lower(best.offer(best.dating()))

    def _pruned(self) -> Pruned | None:
        """Return a smaller species tree, if the family's bound does not fit on the whole one."""
        problem = self.problem
        if problem.dates != Dates() or problem.jumps_are_free or has_room_for_a_bound(problem, self.limits):
            return None
        pruned = Pruned.of(problem)
        return pruned if len(pruned.problem.species.names) < len(problem.species.names) else None

    def _try_fewer_species(self, pruned: Pruned) -> None:
        """First for a history, which mostly meets the undated bound. If not, for a higher bound."""
        best = self.best
        found = search_between(pruned.problem, best.lower, best.upper, self.limits.halved())[0].best
        with suppress(Interrupted):
            if found.ages is not None:
                best.offer_history(pruned.history_back(found.history()))
        del found  # with its tables
        if not best.proven:
            best.raise_lower(
                search_between(pruned.relaxed, best.lower, best.upper, self.limits)[0].best.lower
            )

    def _find_undated_cost(self) -> None:
        with suppress(Interrupted):
            self.undated = undated_cost(self.problem, self.limits)
            self.best.raise_lower(self.undated)
        if self.undated is None and self.problem.dates != Dates():  # Without dates, `_pruned` does better.
            with suppress(Interrupted):
                pruned = Pruned.of(replace(self.problem, dates=Dates()))
                self.best.raise_lower(undated_cost(pruned.relaxed, self.limits))

    def _relax(self) -> Relaxation | None:
        with suppress(Interrupted):
            relaxation = relax(self.problem, self.limits)
            self.undated = relaxation.cost()
            self.best.raise_lower(self.undated)
            return relaxation
        if self.undated is None:
            self._find_undated_cost()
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
        is_tight = needs_more_shares(self.problem, self.limits)
        limits = self._all_but_the_program() if is_tight else self.limits
        search = SharedSearch(lineage_bound(self.problem, relaxation, limits), self.best)
        branch_and_improve(search, LocalSearch(self.best, search.bound if is_tight else None))
        self.settled_by = "undated" if self.best.upper == self.undated else "memory"
        self.settled_by = "branching" if search.probed else self.settled_by
        unwind(search.bound)
        return search.bound

    def _all_but_the_program(self) -> Limits:
        """Limits of which one share is that much memory. If the bound needs more, it does without pricing."""
        best, memory = self.best, self.limits.memory
        limits = replace(self.limits, memory=3 * (memory - best.size))
        can_sweep = best.size <= self.limits.memory_share and has_room_for_a_bound(self.problem, limits)
        if best.has_room or can_sweep:
            return limits
        best.can_price = False
        return replace(self.limits, memory=3 * memory)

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


def search_between(problem: Problem, lower: int, upper: int, limits: Limits) -> tuple[ProofSearch, str]:
    """A search for a history below `upper`, which stops at one of `lower`; and the limit that it met.

    It has found one if its best has `ages`.
    """
    proof = ProofSearch(problem, Settings(), limits, None)
    proof.best.lower, proof.best.upper = lower, upper
    try:
        proof.prove()
    except Interrupted as stop:
        return proof, str(stop)
    return proof, ""
