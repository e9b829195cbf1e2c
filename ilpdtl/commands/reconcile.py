"""`reconcile`: solve each family over all datings, and collect the results."""

from collections import Counter
from functools import partial

from ..results.collect import collect, of_cheapest_histories
from .run import Run


def reconcile_families(run: Run) -> Counter[str]:
    """Return the number of families of each status."""
    with run.writing():
        contents = of_cheapest_histories(run.folder.manifest, run.species)
        statuses = run.solve_families(run.worker, partial(collect, run.folder, run.species, contents))
    for caution in run.folder.manifest["cautions"]:
        run.listener.note(caution)
    return statuses
