"""Solve one family by the chosen method, within its limits, and validate the answer."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from time import monotonic
from typing import TYPE_CHECKING

from ..model.costs import Costs
from ..model.dates import Dates
from ..model.errors import IlpdtlError, InputError, listing, quote
from ..model.history import History
from ..model.species import SpeciesTree
from ..model.validate import validate
from . import brute
from .improve import Improver
from .incumbent import Incumbent
from .kernels.memory import Interrupted, LineageBound
from .kernels.undated import Relaxation
from .problem import MEGABYTE, Limits, Problem
from .relax import lineage_bound, relax
from .search import Search, settle_root
from .support import add_support

if TYPE_CHECKING:
    from .ilp.program import Program
    from .ilp.runner import Runner

METHODS = ("auto", "ilp", "paper", "brute-force")
# Solvers work in floating point, and cannot tell apart totals that differ in a later digit.
MOST_ILP_WEIGHT = 10**6
# Below this size of tables, the last pass of the dated program is too quick to plan for.
_LARGE = 100 * MEGABYTE
_WORK_BEFORE_IMPROVING = 10_000_000


@dataclass(frozen=True)
class Settings:
    method: str = "auto"
    solver: str = "HiGHS"
    time_limit: float = 60
    memory: int = Limits.memory
    support: bool = False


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


def _uses_ilp(settings: Settings, dates: Dates) -> bool:
    return settings.method in ("ilp", "paper") or dates.calendar is not None


def check_ilp_costs(costs: Costs) -> None:
    if max(costs.weights) > MOST_ILP_WEIGHT:
        raise InputError("an ILP solver cannot prove costs that span more than 6 digits. Round the costs.")


def checked(settings: Settings, species: SpeciesTree, dates: Dates, costs: Costs) -> Settings:
    """Refuse at once what the method cannot do for any family. Gives the solver PuLP's name for it."""
    if settings.method not in METHODS:
        raise InputError(f"there is no method {quote(settings.method)}. Use one of {listing(METHODS)}.")
    if settings.method == "brute-force":
        brute.check_size(species, dates)
    if _uses_ilp(settings, dates):
        check_ilp_costs(costs)
    if settings.solver == Settings.solver:
        return settings
    from .ilp.solvers import find_solver

    return replace(settings, solver=find_solver(settings.solver))


def check_family(problem: Problem, settings: Settings) -> None:
    if settings.method == "paper":
        from .ilp import paper

        paper.check_size(problem, settings.memory)


def describe_solver(settings: Settings, dates: Dates, always: bool = False) -> dict[str, str | bool]:
    """For the record of a run."""
    if not (always or _uses_ilp(settings, dates)):
        return {"name": settings.solver, "needed": False}
    from importlib.metadata import version

    return {"name": settings.solver, "needed": True, "pulp": version("pulp"), "highspy": version("highspy")}


class _Attempt:
    def __init__(
        self, problem: Problem, settings: Settings, on_model: "Callable[[Program], None] | None"
    ) -> None:
        self.problem, self.settings, self.on_model = problem, settings, on_model
        self.limits = Limits(monotonic() + settings.time_limit, settings.memory)
        self.best = Incumbent(problem, self.limits)
        self.undated: int | None = None
        self.settled_by = settings.method

    def run(self) -> None:
        best, method = self.best, self.settings.method
        relaxation = None
        with suppress(Interrupted):
            relaxation = relax(self.problem, self.limits)
            self.undated = relaxation.cost()
            best.raise_lower(self.undated)
        if best.size > _LARGE and method != "brute-force" and self.problem.dates.ages is None:
            began = monotonic()
            best.offer(best.dating())
            self.limits.deadline -= 3 * (monotonic() - began)
        if method == "brute-force":
            brute.try_all(best)
        elif method == "paper":
            from .ilp import paper

            paper.close_gap(self._runner())
        elif method == "ilp":
            self._compact(relaxation)
        elif self.problem.jumps_are_free or (self.problem.dates.ages is not None and not best.narrows):
            self.settled_by = "dated"
            best.raise_lower(best.offer(best.dating()))
        elif relaxation is not None:
            self._search(relaxation)
        else:
            self.limits.check()

    def _search(self, relaxation: Relaxation) -> None:
        search = Search(lineage_bound(self.problem, relaxation, self.limits), self.best)
        improver = Improver(self.best) if self.problem.dates.is_an_order else None
        try:
            self._share_time(search, search.run(), improver)
        except Interrupted as stop:
            while (
                str(stop) == "memory" and improver and not self.best.proven and self.limits.seconds_left > 0
            ):
                improver.step(search.wanted)
            raise
        finally:
            self.settled_by = "undated" if self.best.upper == self.undated else "memory"
            self.settled_by = "branching" if search.probed else self.settled_by
        if not self.best.proven:
            search.unwind()
            self._compact(relaxation, search.bound)

    def _share_time(self, search: Search, steps: Iterator[None], improver: Improver | None) -> None:
        """A fifth of the work goes to the upper bound. Turns are counted, not timed, so runs repeat."""
        for _ in steps:
            self.limits.check()
            while improver and 4 * improver.work < search.bound.work - _WORK_BEFORE_IMPROVING:
                if self.best.proven:
                    return
                improver.step(search.wanted)
                self.limits.check()

    def _runner(self) -> "Runner":
        from .ilp.runner import Runner

        return Runner(self.best, self.settings.solver, self.on_model)

    def _compact(self, relaxation: Relaxation | None, bound: LineageBound | None = None) -> None:
        from .ilp import compact, prune

        if relaxation is None:
            self.limits.check()
            raise Interrupted("memory")
        self.settled_by, best, vectors = "ilp", self.best, None
        if not self.problem.jumps_are_free:
            bound = bound or lineage_bound(self.problem, relaxation, self.limits)
            bound.add_vectors()
            for _ in settle_root(bound, best):
                self.limits.check()
            vectors = bound.vectors.table if bound.vectors else None
        try:
            compact.close_gap(
                self._runner(), prune.Pruner(self.problem, best.order, relaxation.table, vectors)
            )
        except Interrupted:
            if bound and bound.settled:
                best.offer(best.dating(bound.demands().pairs()), bound.splits())
            raise


def solve(
    problem: Problem, settings: Settings, on_model: "Callable[[Program], None] | None" = None
) -> Solution:
    """`on_model` sees each ILP before it is solved."""
    attempt, limit = _Attempt(problem, settings, on_model), "memory"
    best = attempt.best
    try:
        attempt.run()
    except Interrupted as stop:
        limit, attempt.settled_by = str(stop), "bounds at the limit"
    except MemoryError:
        pass
    if best.ages is None:
        with suppress(Interrupted):
            best.offer(best.dating())
    history = best.history()
    validate(history, problem.clades, problem.dates, problem.transfer_loss)
    cost = problem.costs.total(*history.counts())
    if cost < best.lower or (best.ages is not None and cost != best.upper):
        raise IlpdtlError(f"internal error: the bounds {best.lower}..{best.upper} do not fit the cost {cost}")
    count = None
    if settings.support and best.ages is not None and not (problem.jumps_are_free or best.narrows):
        with suppress(Interrupted):
            count = add_support(history, best.solved_program(), Limits(memory=settings.memory // 4))
    proven = cost == best.lower
    return Solution(
        history,
        cost,
        best.lower,
        attempt.undated,
        attempt.settled_by if proven else "",
        "" if proven else limit,
        count,
    )
