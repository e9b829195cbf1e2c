"""The approximately unbiased test of Shimodaira (2002), from a table of log-likelihoods.

The totals of resampled families are taken as normal. A candidate's chance to win is then integrated, and not
counted: the test extrapolates from those chances, and a count of a few wins would make it wild.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtr, ndtri_exp

from ..process import Reals

_SCALES = np.arange(5, 15) / 10  # times the number of families
_SCALE_OF_ONE = 5
_DRAWS = 2_000


class Tested(NamedTuple):
    """Each candidate's share of the resamples that it wins, and its p-value."""

    support: Reals
    p_values: Reals


def _log_chances(leads: Reals, covariance: Reals, log_uniforms: Reals) -> Reals:
    """Return, for each scale, the logarithm of the chance that all of a candidate's leads are positive.

    This is the simulator of Geweke, Hajivassiliou and Keane: each lead is drawn given that it is positive.
    All scales share the `log_uniforms`, so that their chances lie on a smooth curve.
    """
    order = np.argsort(leads / np.sqrt(np.diag(covariance)))  # The least likely first.
    factor = np.linalg.cholesky(covariance[np.ix_(order, order)])
    draws, logs = np.zeros((len(_SCALES), _DRAWS, len(leads))), np.zeros((len(_SCALES), _DRAWS))
    for place, lead in enumerate(leads[order]):
        mean = lead * np.sqrt(_SCALES)[:, None] + draws[:, :, :place] @ factor[place, :place]
        log_chance = log_ndtr(mean / factor[place, place])
        draws[:, :, place] = -ndtri_exp(log_chance + log_uniforms[place])
        logs += log_chance
    return np.asarray(logsumexp(logs, axis=1) - np.log(_DRAWS))


def _p_value(log_chances: Reals) -> float:
    """Fit z = d sqrt(r) + c / sqrt(r) by least squares, weighted as counts of wins would be."""
    if log_chances[_SCALE_OF_ONE] > -1e-9:
        return 1.0
    z, roots = -ndtri_exp(np.minimum(log_chances, -1e-15)), np.sqrt(_SCALES)
    log_weights = -(z**2) / 2 - (log_ndtr(z) + log_ndtr(-z)) / 2
    weights = np.exp(np.maximum(log_weights - log_weights.max(), -5))
    terms = np.column_stack([roots, 1 / roots]) * weights[:, None]
    distance, curvature = np.linalg.lstsq(terms, z * weights, rcond=None)[0]
    return float(ndtr(curvature - distance))


def approximately_unbiased(table: Reals, noise: float, seed: int) -> Tested:
    """Test the candidates, which are the columns of `table`. Each one's total is uncertain by `noise`."""
    count, random = table.shape[1], np.random.default_rng(abs(seed))
    strata = random.permuted(np.tile(np.arange(_DRAWS), (count, 1)), axis=1)
    log_uniforms, found = np.log((strata + 0.5) / _DRAWS), []
    for candidate in range(count):
        leads = table[:, [candidate]] - np.delete(table, candidate, axis=1)
        centred = leads - leads.mean(axis=0)
        covariance = centred.T @ centred
        variance = noise**2 + 1e-10 * (1 + covariance.max(initial=0))  # Equal candidates must stay apart.
        found.append(
            _log_chances(leads.sum(axis=0), covariance + variance * (1 + np.eye(count - 1)), log_uniforms)
        )
    support = np.exp([logs[_SCALE_OF_ONE] for logs in found])
    return Tested(support / support.sum(), np.array([_p_value(logs) for logs in found]))
