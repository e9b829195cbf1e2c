"""Find the solver that the user names, and refuse one that cannot solve our models."""

import warnings
from functools import cache
from time import monotonic

import pulp

from ...model.errors import IlpdtlError, InputError, listing, quote
from ..problem import Limits
from .program import Program, value_of

_ALIASES = {"cbc": ("COIN_CMD", "PULP_CBC_CMD"), "glpk": ("GLPK_CMD",), "scip": ("SCIP_PY", "SCIP_CMD")}


@cache
def _mixes_integers_and_fractions(solver: str) -> bool:
    """Whether a solver gets a tiny mixed problem right.

    The answer is 1 and 1/2. Without integers it is 1/2 twice, and without fractions there is none.
    """
    program = Program(Limits(monotonic() + 60))
    whole, part = program.binary("whole"), program.variable("part")
    program.require([(part, 2)], "==", 1)
    program.require([(whole, 1), (part, -1)], ">=", 0)
    program.minimise([(whole, 1)])
    try:
        outcome = program.solve(solver)
    except IlpdtlError:
        return False
    return outcome.has_solution and abs(value_of(whole) - 1) + abs(value_of(part) - 0.5) < 1e-3


def find_solver(name: str) -> str:
    """PuLP's name for an installed solver."""
    if name.lower() == "highs":
        return "HiGHS"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        known = {solver.lower(): str(solver) for solver in pulp.listSolvers()}
        for candidate in _ALIASES.get(name.lower(), (name,)):
            solver = known.get(candidate.lower())
            if solver and pulp.getSolver(solver, msg=False).available():
                if _mixes_integers_and_fractions(solver):
                    return solver
                raise InputError(
                    f"the solver {quote(solver)} fails on a small model with both integer and continuous "
                    "variables, which every ILP here has. Use the solver HiGHS."
                )
        found = listing(filter(_mixes_integers_and_fractions, pulp.listSolvers(onlyAvailable=True)), 20)
    raise InputError(f"PuLP finds no solver called {quote(name)} here. Install it, or use one of: {found}.")
