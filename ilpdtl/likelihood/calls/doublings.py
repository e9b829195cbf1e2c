"""The search for whole-genome duplications, under the best dating.

A branch with far more duplications than usual may have had a burst of small ones. A doubling is called only
if it explains them better: it takes all families alike, copies each gene once, and has one height.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import exp
from typing import NamedTuple

import numpy as np
from scipy.special import gammainc, logit

from ...exact.problem import Limits
from ...parallel.tasks import Call, Work, side_by_side
from ..evidence import Weighing
from ..fit import Fit
from ..parameters import PARAMETERS, Parameters
from ..posterior import improved, log_prior
from ..process import DUPLICATED, EventType, Reals

LEVEL = 0.05
_AT_ONCE, _ROUNDS, _MANY_FAMILIES = 3, 4, 1_000
_FREE = {"rates", "branch_factors", "retentions"}
_FIRST_RETENTIONS = 0.02, 0.9


class Fitting(NamedTuple):
    """A point, and what the families say of it."""

    point: Parameters
    weighing: Weighing

    @property
    def log_posterior(self) -> float:
        """Without the retentions' prior, which is no evidence."""
        own = PARAMETERS["retentions"].prior(self.point.values["retentions"])[0]
        return float(self.weighing.log_likelihoods.sum()) + log_prior(self.point) - own


class Candidate(NamedTuple):
    """A branch, the narrow slice amid its duplications, and the retention that would give their excess."""

    branch: int
    slice: int
    retention: float


def _candidates(fitting: Fitting) -> list[Candidate]:
    """Return the branches with more duplications than the usual rate explains, from the surest."""
    model, counts = fitting.point.model, fitting.weighing.evidence.counts
    classes = list(zip(model.processes, counts, strict=True))
    counted, predicted = np.sum([p.events(own).by_branch[:, 0] for p, own in classes], axis=0).T
    usual = predicted / model.branch_factors[:, 0]
    tails, found = gammainc(np.maximum(counted, 1e-9), usual) * len(usual), []
    by_slice = np.sum([p.sliced.by_branch(own.by_cell[DUPLICATED]) for p, own in classes], axis=0)
    odds = model.alive @ (model.weights @ [p.odds[:, EventType.DUPLICATE] for p in model.processes])
    for branch in np.argsort(tails, kind="stable").tolist():
        if branch and tails[branch] < LEVEL and odds[branch]:
            middle = np.searchsorted(by_slice[branch].cumsum(), by_slice[branch].sum() / 2)
            retention = np.clip((counted[branch] / usual[branch] - 1) * odds[branch], *_FIRST_RETENTIONS)
            found.append(Candidate(branch, model.slices.cuts[middle], float(retention)))
    return found


def _doubled(point: Parameters, candidate: Candidate) -> Parameters:
    """Return it with the doubling in place of the branch's own rate of duplication."""
    factors, outline = point.values["branch_factors"].copy(), point.outline
    factors[candidate.branch, 0] = 0
    retentions = np.append(point.values["retentions"], logit(candidate.retention))
    point = replace(point, outline=outline._replace(doublings=(*outline.doublings, candidate[:2])))
    return point.with_values({"branch_factors": factors, "retentions": retentions})


def _refitted(fit: Fit, point: Parameters, shares: Reals) -> Work[Fitting]:
    """In a large study, most families stay in a drawn class, which is the same in every fit."""
    evaluate = fit.evaluate_in_turn if len(shares) > _MANY_FAMILIES else fit.evaluate
    fitting = Fitting(point, (yield from evaluate(point, shares)))
    for _ in range(_ROUNDS - 1):
        (point,) = yield [Call(improved, (point, fitting.weighing.evidence))]
        fitting = Fitting(point, (yield from evaluate(point, fitting.weighing.shares)))
    return fitting


class Doubled(NamedTuple):
    """A fitting with the doublings that are called, and their p-values, multiplied by the branches."""

    fitting: Fitting
    p_values: list[float]
    was_cut_short: bool


def with_doublings(fit: Fit, fitting: Fitting, limits: Limits, a_pass: float) -> Work[Doubled]:
    """Try candidates while there is time for their fits, if one pass takes so many seconds.

    The retention and the slice are both fitted, so twice the gain is set against χ² with two degrees.
    """

    def has_time(further_fits: int) -> bool:
        return limits.seconds_left > (len(waiting[:_AT_ONCE]) + further_fits) * _ROUNDS * a_pass

    waiting, p_values, outline = _candidates(fitting), list[float](), fitting.point.outline
    if not (waiting and has_time(1)):
        return Doubled(fitting, p_values, bool(waiting))
    point = replace(fitting.point, outline=outline._replace(fixed=frozenset(PARAMETERS) - _FREE))
    best = yield from _refitted(fit, point, fitting.weighing.shares)
    while waiting and has_time(0):
        tried, waiting = waiting[:_AT_ONCE], waiting[_AT_ONCE:]
        starts = (_doubled(best.point, candidate) for candidate in tried)
        fits = yield from side_by_side(_refitted(fit, start, best.weighing.shares) for start in starts)
        each = [
            (len(outline.species.names) - 1) * exp(min(best.log_posterior - x.log_posterior, 0)) for x in fits
        ]
        passed = sorted((x for x, p in enumerate(each) if p <= LEVEL), key=lambda x: -fits[x].log_posterior)
        if not passed:
            waiting.clear()  # The others are less sure still.
            break
        best, waiting = fits[passed[0]], [*(tried[x] for x in passed[1:]), *waiting]
        p_values.append(each[passed[0]])
    return Doubled(best if p_values else fitting, p_values, bool(waiting))


def carried_over(points: Sequence[Parameters], before: Parameters, after: Parameters) -> list[Parameters]:
    """Return other datings' points with the doublings, and with what those have changed."""
    steps = {name: after.values[name] - before.values[name] for name in ("rates", "branch_factors")}
    return [
        replace(point, outline=after.outline).with_values(
            {name: point.values[name] + step for name, step in steps.items()}
            | {"retentions": after.values["retentions"]}
        )
        for point in points
    ]
