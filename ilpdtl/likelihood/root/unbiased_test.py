"""The approximately unbiased test of Shimodaira (2002), from a table of log-likelihoods."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..process import Reals

_SCALES = np.arange(5, 15) / 10  # times the number of families
_DRAWS, _DRAWS_AT_ONCE = 10_000, 1_000
_MOST_RESAMPLED = 500  # With more families, their totals are drawn from the normal distribution.
_LEAST_WINS, _LEAST_SCALES = 5, 3  # Fewer cannot carry a fitted curve.
_NORMAL = NormalDist()


class Tested(NamedTuple):
    """Each candidate's share of the resamples that it wins, and its p-value."""

    support: Reals
    p_values: Reals


def _totals(table: Reals, size: int, random: Generator) -> Reals:
    """Draw the candidates' totals over so many of the table's rows."""
    if len(table) <= _MOST_RESAMPLED:
        return random.multinomial(size, np.full(len(table), 1 / len(table)), _DRAWS_AT_ONCE) @ table
    covariance = np.atleast_2d(np.cov(table.T, bias=True))
    return random.multivariate_normal(
        size * table.mean(axis=0), size * covariance, _DRAWS_AT_ONCE, check_valid="ignore"
    )


def _wins(table: Reals, size: int, noise: float, random: Generator) -> Reals:
    wins = np.zeros(table.shape[1])
    for _ in range(_DRAWS // _DRAWS_AT_ONCE):
        totals = _totals(table, size, random)
        totals += random.normal(0, 1e-9 + noise * (size / len(table)) ** 0.5, totals.shape)
        wins += np.bincount(totals.argmax(axis=1), minlength=len(wins))
    return wins


def _fitted_p_value(scales: Reals, wins: Reals) -> float | None:
    """Fit z = d sqrt(r) + c / sqrt(r) to one candidate's wins, by weighted least squares."""
    usable = (wins >= _LEAST_WINS) & (wins <= _DRAWS - _LEAST_WINS)
    if len(set(scales[usable])) < _LEAST_SCALES:
        return None
    shares, roots = wins[usable] / _DRAWS, np.sqrt(scales[usable])
    z = -np.array([_NORMAL.inv_cdf(share) for share in shares])
    weights = np.exp(-(z**2) / 2) / np.sqrt(shares * (1 - shares))
    (distance, curvature), *_ = np.linalg.lstsq(
        np.column_stack([roots, 1 / roots]) * weights[:, None], z * weights, rcond=None
    )
    return _NORMAL.cdf(curvature - distance)


def _paired_p_value(table: Reals, candidate: int, noise: float) -> float:
    """Test a candidate against its nearest rival alone, where the resamples are all but unanimous."""
    leads = table[:, [candidate]] - np.delete(table, candidate, axis=1)
    spreads = np.sqrt(len(table) * leads.var(axis=0) + 2 * noise**2) + 1e-9
    return _NORMAL.cdf(float(np.min(leads.sum(axis=0) / spreads, initial=40)))


def approximately_unbiased(table: Reals, noise: float, seed: int) -> Tested:
    """Test the candidates, which are the columns of `table`. Each one's total is uncertain by `noise`."""
    table, random = table - table.mean(axis=1, keepdims=True), np.random.default_rng(abs(seed))
    sizes = np.maximum(np.rint(_SCALES * len(table)), 1).astype(int)
    wins = np.array([_wins(table, size, noise, random) for size in sizes.tolist()])
    fitted = (_fitted_p_value(sizes / len(table), own) for own in wins.T)
    p_values = [_paired_p_value(table, column, noise) if p is None else p for column, p in enumerate(fitted)]
    return Tested(wins[sizes == len(table)].mean(axis=0) / _DRAWS, np.array(p_values))
