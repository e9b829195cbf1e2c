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
from .graphs import Assumptions
from .needed import EventKey
from .problem import Limits, Problem
from .proof import ProofSearch
from .settings import Settings
from .tie_breaking import TieBreaker

if TYPE_CHECKING:
    from .ilp.program import Program


@dataclass(frozen=True)
class Solution:
    """A family's history, and what is proven about it.

    Costs are in the units of `Costs`. `cost` includes the `penalty` of a sample's tree. `limit` is what came
    before the proof: time, memory, solver, or the reason why trees were left out.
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
    """Find a problem's cheapest history.

    `on_model` sees each ILP before it is solved. `limits` are given if the clock is running already.
    """
    proof, limit = ProofSearch(problem, settings, limits or settings.limits(), on_model), "memory"
    proof.best.raise_lower(known.lower_bound)
    try:
        proof.prove()
    except Interrupted as stop:
        limit, proof.settled_by = str(stop), "bounds at the limit"
    except MemoryError:
        pass
    chosen = TieBreaker(proof, known.verdicts)
    history, count = chosen.history, chosen.count
    validate(
        history,
        proof.problem.clades,
        problem.dates,
        problem.transfer_loss,
        problem.unsampled,
        problem.transfers,
    )
    cost = proof.problem.cost(history)
    lower = max(problem.for_all_trees(proof.best.lower), known.lower_bound)
    if cost > proof.best.upper:
        raise IlpdtlError(f"internal error: the history does not have the cost {proof.best.upper}")
    if cost < lower:
        raise IlpdtlError(f"internal error: the lower bound {lower} is above the cost {cost}")
    undated, limit = proof.undated, "" if cost == lower else limit
    if problem.left_out:
        undated = undated if undated == problem.left_out.bound else None
        if problem.left_out.reason == "splits":
            limit = "splits"
        elif limit and proof.best.proven:
            limit = problem.left_out.cut_by or problem.left_out.reason
    penalty = cost - problem.costs.total(*history.counts())
    settled_by = "" if limit else proof.settled_by
    return Solution(
        history, cost, lower, undated, settled_by, limit, count, penalty, chosen.unsettled, chosen.can_settle
    )


def solve_family(
    assumptions: Assumptions,
    genes: Genes,
    settings: Settings,
    on_model: "Callable[[Program], None] | None" = None,
    known: Known = NOTHING_KNOWN,
) -> Solution:
    """Find a family's cheapest history.

    The result does not depend on the order of children in either tree.
    """
    limits = settings.limits()
    problem = assumptions.in_form(genes, limits)
    solution = solve(problem, settings, on_model, limits, known)
    history = assumptions.form(problem.salt % FORMS).history_back(solution.history, genes.gene_names)
    validate(history, None, assumptions.dates, assumptions.transfer_loss, assumptions.unsampled)
    return replace(solution, history=history)
