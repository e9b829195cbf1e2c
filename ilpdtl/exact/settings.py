"""How a run is to be solved, and what each method refuses."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from time import monotonic

from ..model.costs import Costs
from ..model.errors import InputError, listing, quote
from ..model.genes import Genes
from ..model.known_dates import Dates
from ..model.sample import Sample
from . import brute_force
from .graphs import Assumptions
from .problem import Limits, one_core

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
    needed: bool = False
    cores: Callable[[], int] = one_core

    def limits(self) -> Limits:
        """Start the clock."""
        return Limits(monotonic() + self.time_limit, self.memory, self.cores)


def _uses_ilp(settings: Settings, dates: Dates) -> bool:
    return settings.method in ("ilp", "paper") or dates.calendar is not None


def check_ilp_costs(costs: Costs) -> None:
    if max(costs.weights) > MOST_ILP_WEIGHT:
        raise InputError("an ILP solver cannot prove costs that span more than 6 digits. Round the costs.")


def checked(settings: Settings, assumptions: Assumptions) -> Settings:
    """Refuse at once what the method cannot do for any family. Gives the solver PuLP's name for it."""
    if settings.method not in METHODS:
        raise InputError(f"there is no method {quote(settings.method)}. Use one of {listing(METHODS)}.")
    if settings.method == "paper" and assumptions.unsampled:
        raise InputError("the published ILP has no unsampled lineages. Use the method 'auto' or 'ilp'.")
    if settings.method == "paper" and assumptions.corrects_trees:
        raise InputError("the published ILP cannot correct gene trees. Use the method 'auto' or 'ilp'.")
    if settings.method == "brute-force":
        brute_force.check_size(assumptions.species, assumptions.dates)
    if _uses_ilp(settings, assumptions.dates):
        check_ilp_costs(assumptions.costs)
    if settings.solver == Settings.solver:
        return settings
    from .ilp.solvers import find_solver

    return replace(settings, solver=find_solver(settings.solver))


def check_family(assumptions: Assumptions, genes: Genes, settings: Settings) -> None:
    if settings.method in ("ilp", "paper") and not assumptions.transfers:
        costs = assumptions.costs.barring_transfers(len(genes.gene_names), assumptions.species.internal)
        if costs.transfer > MOST_ILP_WEIGHT:
            raise InputError(
                "an ILP solver cannot rule out transfers in so large a family. Use the method 'auto'."
            )
    if settings.method == "paper":
        from .ilp import paper

        if isinstance(genes, Sample) or not genes.is_listable or not (clades := genes.clades()).is_tree:
            raise InputError(
                "the published ILP needs a rooted, binary gene tree. Use the method 'auto' or 'ilp'."
            )
        paper.check_size(assumptions.holding(clades), settings.memory)


def describe_solver(settings: Settings, dates: Dates, always: bool = False) -> dict[str, str | bool]:
    """Return the solver's name and versions, for the record of a run."""
    if not (always or _uses_ilp(settings, dates)):
        return {"name": settings.solver, "needed": False}
    from importlib.metadata import version

    return {"name": settings.solver, "needed": True, "pulp": version("pulp"), "highspy": version("highspy")}
