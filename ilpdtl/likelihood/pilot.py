"""A short fit on some of the families, which shows the trees that the full fit can do without."""

from collections.abc import Sequence
from itertools import islice

from ..exact.problem import Limits
from ..parallel.pool import Pool
from .evidence import Job, SumWorker, Traits, likely_splits
from .families import Family
from .fit import Fit, Outline
from .model import Model

_LEAST_WORK = 100_000_000  # in the cells of `Family.work`. A smaller study keeps all its trees.
_MOST_FAMILIES, _ROUNDS, _CHAINS = 80, 10, 2
_FAMILIES_A_JOB = 8
_LEAST_USE = 0.01  # The expected events are counted on a wider graph, which is cut anew under the final fit.


def with_likely_trees(
    families: list[Family], outline: Outline, limits: Limits, seed: int, jobs: int
) -> tuple[list[Family], list[Model]]:
    """Return the families without the splits that carry no weight, and the models that showed it.

    Those have one class and no clock. The total weights of the families' trees stay whole.
    """
    if sum(family.work for family in families if family.all_trees) < _LEAST_WORK:
        return families, []
    some: Sequence[Family] = families[:: -(-len(families) // _MOST_FAMILIES)]
    with Pool(SumWorker(some), jobs) as pool:
        pilot = Fit(some, pool.all_or_none, outline._replace(has_classes=False, has_clock=False), seed)
        pilot.wanted_chains = _CHAINS
        if len(list(islice(pilot.steps(limits), _CHAINS * _ROUNDS))) < _CHAINS * _ROUNDS:
            return families, []
    models, numbers = [chain.model for chain in pilot.chains], range(len(families))
    shares = (tuple(numbers[first : first + _FAMILIES_A_JOB]) for first in numbers[::_FAMILIES_A_JOB])
    narrowed, traits = list(families), Traits.first(families, models[0])
    with Pool(SumWorker(families), jobs) as pool:
        for job, found in pool.all_or_none(
            Job(likely_splits, share, (traits.rows(share), models, _LEAST_USE)) for share in shares
        ):
            for number, kept in zip(job.families, found, strict=True):
                narrowed[number] = (
                    families[number].only(kept) if families[number].all_trees else families[number]
                )
    return narrowed, models
