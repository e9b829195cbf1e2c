"""Solve one family within its limits, and validate the answer."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import TYPE_CHECKING, NamedTuple

from ..kernels.lineage_bound import Interrupted
from ..model.errors import IlpdtlError
from ..model.genes import Genes
from ..model.history import History
from ..model.validate import validate
from .canonical import FORMS
from .graphs import Setting
from .needed import EventKey
from .problem import Limits, Problem
from .proof import Attempt
from .settings import Settings
from .tie_breaking import Choice

if TYPE_CHECKING:
    from .ilp.program import Program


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
    can_be_settled: bool = False  # whether, given the time, its events can be found needed or not

    @property
    def status(self) -> str:
        return "feasible" if self.limit else "optimal"


class Known(NamedTuple):
    """What an earlier search has proven about a family."""

    lower_bound: int = 0
    verdicts: Mapping[EventKey, bool] = MappingProxyType({})


NOTHING_KNOWN = Known()


def solve(
    problem: Problem,
    settings: Settings,
    on_model: "Callable[[Program], None] | None" = None,
    limits: Limits | None = None,
    known: Known = NOTHING_KNOWN,
) -> Solution:
    """`on_model` sees each ILP before it is solved. `limits` are given if the clock is running already."""
    attempt, limit = Attempt(problem, settings, limits or settings.limits(), on_model), "memory"
    attempt.best.raise_lower(known.lower_bound)
    try:
        attempt.prove()
    except Interrupted as stop:
        limit, attempt.settled_by = str(stop), "bounds at the limit"
    except MemoryError:
        pass
    choice = Choice(attempt, known.verdicts)
    history, count = choice.history, choice.count
    validate(history, attempt.problem.clades, problem.dates, problem.transfer_loss, problem.unsampled)
    cost = attempt.problem.cost(history)
    lower = max(problem.for_all_trees(attempt.best.lower), known.lower_bound)
    if cost > attempt.best.upper:
        raise IlpdtlError(f"internal error: the history does not have the cost {attempt.best.upper}")
    if cost < lower:
        raise IlpdtlError(f"internal error: the lower bound {lower} is above the cost {cost}")
    undated, limit = attempt.undated, "" if cost == lower else limit
    if problem.left_out:
        undated = undated if undated == problem.left_out.bound else None
        if problem.left_out.reason == "splits":
            limit = "splits"
        elif limit and attempt.best.proven:
            limit = problem.left_out.cut_by or problem.left_out.reason
    penalty = cost - problem.costs.total(*history.counts())
    settled_by = "" if limit else attempt.settled_by
    return Solution(
        history, cost, lower, undated, settled_by, limit, count, penalty, choice.unsettled, choice.can_settle
    )


def solve_family(
    setting: Setting,
    genes: Genes,
    settings: Settings,
    on_model: "Callable[[Program], None] | None" = None,
    known: Known = NOTHING_KNOWN,
) -> Solution:
    """The result does not depend on the order of children in either tree."""
    limits = settings.limits()
    problem = setting.in_form(genes, limits)
    solution = solve(problem, settings, on_model, limits, known)
    history = setting.form(problem.salt % FORMS).history_back(solution.history, genes.gene_names)
    validate(history, None, setting.dates, setting.transfer_loss, setting.unsampled)
    return replace(solution, history=history)
