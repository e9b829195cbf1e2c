"""`reconcile`: solve each family over all datings, and collect the results."""

from collections import Counter
from functools import partial

from ..results.collect import collect
from .run import Run


def reconcile_families(run: Run) -> Counter[str]:
    """Return the number of families of each status."""
    with run.writing():
        return run.solve_families(run.worker, partial(collect, run.folder, run.species))
