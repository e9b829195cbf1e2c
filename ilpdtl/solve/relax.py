"""Set up the two relaxations of a family within its limits."""

from .kernels.memory import Interrupted, LineageBound
from .kernels.undated import Relaxation
from .problem import Limits, Problem, known_order

UNDATED_CELL_BYTES = 24  # The table, the pass from the root down, and room for a smaller graph's table.
_CELL_BYTES = 20
_MOST_CELLS = 500_000_000  # The kernels number moves in 32 bits.
_CELLS_PER_CHECK = 2_000_000


def relax(problem: Problem, limits: Limits) -> Relaxation:
    """The undated program. A small one is finished even after the deadline."""
    limits.require(UNDATED_CELL_BYTES * problem.cells)
    if problem.cells > _MOST_CELLS:
        raise Interrupted("memory")
    instance = problem.instance
    relaxation, chunk = Relaxation(instance), max(1, _CELLS_PER_CHECK // instance.nodes)
    for start in range(0, instance.clades, chunk):
        if start:
            limits.check()
        relaxation.fill(start, min(start + chunk, instance.clades))
    return relaxation


def lineage_bound(problem: Problem, relaxation: Relaxation, limits: Limits) -> LineageBound:
    limits.require(4 * _CELL_BYTES * problem.cells)
    budget = limits.memory_share - _CELL_BYTES * problem.cells
    return LineageBound(relaxation, known_order(problem.species, problem.dates), limits.deadline, budget)
