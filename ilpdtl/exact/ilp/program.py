"""One face for PuLP 3.3 and 4, which never mistakes a time-out for a proof."""

import inspect
import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from time import monotonic
from typing import Any

import highspy
import pulp

from ...kernels.lineage_bound import Interrupted
from ...model.errors import IlpdtlError
from ..problem import Limits

Variable = Any
Terms = Iterable[tuple[Variable, float]]
_PULP_4 = not hasattr(pulp, "LpStatus")
# Peak memory for each coefficient, over PuLP and HiGHS together, with room for the search tree.
BYTES_PER_TERM = 800
# Costs are whole numbers, so a gap below one is closed. Several interfaces pass over a gap of 0.
_RELATIVE_GAP, _ABSOLUTE_GAP = 1e-12, 0.5
_GAPS = {"gapRel": _RELATIVE_GAP, "gapAbs": _ABSOLUTE_GAP}
# The interfaces that hand the relative gap to their solver, in every supported PuLP.
_SET_THE_GAP = {
    *("COIN_CMD", "PULP_CBC_CMD", "HiGHS_CMD", "SCIP_CMD", "FSCIP_CMD", "SCIP_PY", "GLPK_CMD"),
    *("GUROBI", "GUROBI_CMD", "CPLEX_CMD", "CPLEX_PY", "COPT", "XPRESS_PY"),
}


@dataclass(frozen=True)
class Outcome:
    """How a solve ended.

    `bound` is proven: it is infinite if there is no solution at all. `stopped_by` is "time", or "solver" if
    the solver gave up sooner. It is empty if the solver finished, though one with a gap of its own may then
    still have a `bound` below its solution.
    """

    stopped_by: str
    has_solution: bool
    bound: float


def _whole_bound(reported: float) -> int:
    return math.ceil(reported - 0.01) if math.isfinite(reported) else 0


class _HiGHS(pulp.HiGHS):  # type: ignore[misc]
    """Adds a warm start, which PuLP ignores before version 4, and lets Ctrl-C through."""

    start: list[tuple[Variable, float]]
    limits: Limits

    def callSolver(self, lp: Any, **_: Any) -> None:
        model = lp.solverModel
        # Set only now, because handing a large model over takes seconds.
        self.limits.check()
        model.setOptionValue("time_limit", max(0.0, min(self.limits.seconds_left, 1e9)))
        # Before version 4, a variable that no row names has no column.
        if start := [pair for pair in self.start if _PULP_4 or hasattr(pair[0], "index")]:
            columns = [variable.id if _PULP_4 else variable.index for variable, _ in start]
            model.setSolution(len(columns), columns, [value for _, value in start])
        model.HandleUserInterrupt = True
        thread = model.startSolve()
        try:
            while thread.is_alive():
                thread.join(0.2)
        except BaseException:
            model.cancelSolve()
            thread.join()
            raise


class Program:
    """A minimisation whose objective is a whole number. It stops growing at the limits."""

    def __init__(self, limits: Limits, bytes_per_term: int = BYTES_PER_TERM) -> None:
        self.problem, self.limits = pulp.LpProblem("ilpdtl", pulp.LpMinimize), limits
        self._bytes_per_term, self._terms, self._rows = bytes_per_term, 0, 0
        # PuLP leaves out a variable that no row names, and some solvers refuse an empty objective.
        self._zero = self.variable("zero", 0, 0, integer=True)
        self.require([(self._zero, 1)], "<=", 0)
        self.minimise([])

    def variable(self, name: str, least: float = 0, most: float = 1, integer: bool = False) -> Variable:
        return self.problem.add_variable(name, least, most, pulp.LpInteger if integer else pulp.LpContinuous)

    def binary(self, name: str) -> Variable:
        return self.variable(name, integer=True)

    def _sum(self, terms: Terms) -> Any:
        """Return a linear expression. No variable may stand in `terms` twice."""
        pairs = [(variable, float(weight)) for variable, weight in terms if weight] or [(self._zero, 1.0)]
        self._terms += len(pairs) + 2
        return pulp.LpAffineExpression.from_list(pairs) if _PULP_4 else pulp.LpAffineExpression(pairs)

    def require(self, terms: Terms, sense: str, value: float) -> None:
        total = self._sum(terms)
        self.problem.addConstraint(
            total <= value if sense == "<=" else total >= value if sense == ">=" else total == value
        )
        self._rows += 1
        if self._rows % 512 == 0:
            self.limits.check()
            self.limits.require(self._terms * self._bytes_per_term)

    def minimise(self, terms: Terms) -> None:
        self.problem.setObjective(self._sum(terms))

    def write(self, path: str, kind: str) -> None:
        (self.problem.writeMPS if kind == "mps" else self.problem.writeLP)(path)

    def values(self) -> list[tuple[Variable, float]]:
        return [(variable, value_of(variable)) for variable in self.problem.variables()]

    def solve(self, solver: str, start: Iterable[tuple[Variable, float]] = ()) -> Outcome:
        self.limits.check()
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", DeprecationWarning)
                if solver == "HiGHS":
                    return self._solve_with_highs(list(start))
                return self._solve_with(solver, list(start))
        except (IlpdtlError, Interrupted, MemoryError):
            raise
        except Exception as error:  # Each solver's library has errors of its own, such as for its licence.
            raise IlpdtlError(f"the solver {solver} failed: {error}. Try the solver HiGHS.") from None

    def _solve_with_highs(self, start: list[tuple[Variable, float]]) -> Outcome:
        solver = _HiGHS(msg=False, threads=1, **_GAPS)
        solver.start, solver.limits = start, self.limits
        highspy.Highs.resetGlobalScheduler(True)
        self.problem.solve(solver)
        # PuLP's own status says "Optimal" after a time-out that has a solution.
        status, info = self.problem.solverModel.getModelStatus(), self.problem.solverModel.getInfo()
        kinds = highspy.HighsModelStatus
        if status in (kinds.kInfeasible, kinds.kUnboundedOrInfeasible):
            return Outcome("", False, math.inf)
        if status not in (kinds.kOptimal, kinds.kTimeLimit):
            raise IlpdtlError(f"HiGHS stopped with the status {status.name}. Try another solver.")
        return Outcome(
            "" if status == kinds.kOptimal else "time",
            info.primal_solution_status == highspy.kSolutionStatusFeasible,
            _whole_bound(info.mip_dual_bound),
        )

    def _solve_with(self, name: str, start: list[tuple[Variable, float]]) -> Outcome:
        whole_seconds = max(1, math.ceil(min(self.limits.seconds_left, 1e9)))
        options: dict[str, Any] = {"msg": False, "timeLimit": whole_seconds}
        accepted = inspect.signature(type(pulp.getSolver(name, msg=False))).parameters
        options |= {
            key: value for key, value in {**_GAPS, "warmStart": bool(start)}.items() if key in accepted
        }
        if name == "GLPK_CMD":
            options["options"] = ["--mipgap", "0"]
        for variable, value in start:
            variable.varValue = value
        began = monotonic()
        result = self.problem.solve(pulp.getSolver(name, **options))
        status = int(result.status if _PULP_4 else result)
        solved = bool(result.has_solution if _PULP_4 else self.problem.sol_status in (1, 2))
        # Interfaces differ in what they report at a limit, so a run that came near it proves nothing.
        if monotonic() - began >= 0.9 * whole_seconds:
            return Outcome("time", solved, 0)
        if status == -1:
            return Outcome("", False, math.inf)
        if status == 1 and (_PULP_4 or self.problem.sol_status == 1):
            return Outcome("", True, self._bound_of_a_finished(name))
        return Outcome("solver", solved, 0)

    def _bound_of_a_finished(self, solver: str) -> int:
        """Return the bound that a finished solver has proven.

        A solver says "optimal" as soon as it is within its gap, so that word alone bounds nothing.
        """
        if solver == "GUROBI":
            return _whole_bound(self.problem.solverModel.ObjBound)
        if solver not in _SET_THE_GAP:
            return 0
        cost = sum(weight * value_of(variable) for variable, weight in self.problem.objective.items())
        # GLPK takes objectives within 1e-7 of each other for equal, whatever the gap.
        share = 1e-7 if solver == "GLPK_CMD" else _RELATIVE_GAP
        return _whole_bound(round(cost) - max(_ABSOLUTE_GAP, share * cost))


def value_of(variable: Variable) -> float:
    return float(variable.varValue or 0)
