"""How a run is to be solved, and what each method refuses."""

from dataclasses import dataclass, replace

from ..model.costs import Costs
from ..model.dates import Dates
from ..model.errors import InputError, listing, quote
from ..model.species import SpeciesTree
from . import brute
from .problem import Limits, Problem

METHODS = ("auto", "ilp", "paper", "brute-force")
# Solvers work in floating point, and cannot tell apart totals that differ in a later digit.
MOST_ILP_WEIGHT = 10**6


@dataclass(frozen=True)
class Settings:
    method: str = "auto"
    solver: str = "HiGHS"
    time_limit: float = 60
    memory: int = Limits.memory
    support: bool = False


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
