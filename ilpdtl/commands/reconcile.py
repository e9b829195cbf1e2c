"""`reconcile`: solve each family over all datings, and collect the results."""

from collections import Counter
from functools import partial

from ..results.collect import collect
from .run import Run


def reconcile_families(run: Run) -> Counter[str]:
    """Return the number of families of each status."""
    with run.writing():
        statuses = run.solve_families(run.worker, partial(collect, run.folder, run.species))
    for caution in run.folder.manifest["cautions"]:
        run.listener.note(caution)
    return statuses
