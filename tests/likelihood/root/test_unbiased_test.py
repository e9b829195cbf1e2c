"""The approximately unbiased test, on tables whose p-values are known by other means."""

from statistics import NormalDist

import numpy as np
import pytest

from ilpdtl.likelihood.root.unbiased_test import approximately_unbiased

PHI = NormalDist().cdf


def standard(rows, columns):
    """Uncorrelated columns with the sum 0, whose resampled sums have the variance 1."""
    values = np.random.default_rng(0).normal(size=(rows, columns))
    return np.linalg.qr(values - values.mean(axis=0))[0]


@pytest.mark.parametrize(("rows", "z"), [(100, 0.3), (100, 1.645), (800, 1), (800, 2.3), (100, 6)])
def test_two_candidates_get_the_paired_normal_test(rows, z):
    table = np.column_stack([np.zeros(rows), standard(rows, 1)[:, 0] - z / rows])
    support, p_values = approximately_unbiased(table - 50, 0, 1)
    assert p_values == pytest.approx([PHI(z), PHI(-z)], abs=0.02) and p_values[1] == pytest.approx(
        PHI(-z), rel=0.25
    )
    assert support == pytest.approx([PHI(z), PHI(-z)], abs=0.02)


def test_a_corner_gets_the_curve_through_its_exact_chances():
    """The first wins if two independent leads are both positive, whose chance is a product."""
    rows, leads = 1000, np.array([-0.8, -0.4])
    table = np.column_stack([np.zeros(rows), -standard(rows, 2) - leads / rows])
    roots = np.sqrt(np.arange(5, 15) / 10)
    z = [-NormalDist().inv_cdf(PHI(leads[0] * root) * PHI(leads[1] * root)) for root in roots]
    distance, curvature = np.polyfit(roots**2, z * roots, 1)
    support, p_values = approximately_unbiased(table, 0, 1)
    assert support[0] == pytest.approx(PHI(leads[0]) * PHI(leads[1]), abs=0.01)
    assert p_values[0] == pytest.approx(PHI(curvature - distance), abs=0.025) and p_values[0] > 2 * support[0]


@pytest.mark.parametrize("rows", [1, 2, 40])
def test_a_lead_within_the_noise_rejects_nothing(rows):
    table = np.tile([0, -2 / rows, -30 / rows], (rows, 1))
    p_values = approximately_unbiased(table, 2, 1).p_values
    assert p_values[1] == pytest.approx(PHI(-2 / 8**0.5), abs=0.04) and p_values[2] < 1e-6


@pytest.mark.slow
def test_many_equal_candidates_all_remain():
    support, p_values = approximately_unbiased(np.zeros((20, 60)), 1, 1)
    assert p_values.min() > 0.2 and support.max() < 0.03


@pytest.mark.slow
def test_the_tail_is_steady_among_many_rivals():
    """Each candidate mixes a few shared columns, as trees share branches. Some hardly ever win."""
    random = np.random.default_rng(3)
    table = 5 * standard(600, 6) @ random.integers(0, 2, (6, 15)) - np.linspace(0, 30, 15) / 600
    found = np.array([approximately_unbiased(table, 1, seed).p_values for seed in range(6)])
    assert np.ptp(found, axis=0).max() < 0.01
    assert found[:, -4:].max() < 0.01 < 0.5 < found[:, 0].min()
