"""Each test alarms no more often than its level at the edge of its band, and does alarm outside it."""

import numpy as np
import pytest
from scipy import stats

from autograder.checks import statistics

LAWS = {
    "normal": lambda rng, shape: rng.standard_normal(shape),
    "skewed": lambda rng, shape: (rng.gamma(4.0, size=shape) - 4) / 2,
}
TESTS = {
    "mean": lambda z, off: statistics.mean_p(z + 0.05 + off, 0.0, allowance=0.05),
    "mean, from below": lambda z, off: statistics.mean_p(z - off, 0.0),
    "spread too large": lambda z, off: statistics.spread_p(z * (1 + off), 0.5, 1.0),
    "spread too small": lambda z, off: statistics.spread_p(z / (1 + off), 1.0, 2.0),
    "error bar too large": lambda z, off: statistics.error_bar_p(z, 0 * z + 1 + off, (0.9, 1.0), 3.0, 1e-9),
    "error bar too small": lambda z, off: statistics.error_bar_p(
        z * (1 + off), 0 * z + 1, (1.0, 1.1), 3.0, 1e-9
    ),
    "independence": lambda z, off: statistics.independence_p(z + 2 * off * np.roll(z, 1)),
}


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("test", TESTS)
def test_level_and_power(test, law):
    samples = LAWS[law](np.random.default_rng(0), (1500, 200))
    p_values = np.array([TESTS[test](sample, 0.0) for sample in samples])
    for level in (0.05, 0.002):
        alarms = int((p_values < level).sum())
        assert stats.binomtest(alarms, len(samples), level, alternative="greater").pvalue > 1e-3
    assert np.mean([TESTS[test](sample, 0.5) < 0.05 for sample in samples[:100]]) > 0.95


def test_skew_does_not_excuse_a_gross_bias():
    for runs in (10, 20, 40, 80):
        for outlier in (0.5, 1.0, 2.0):
            assert statistics.mean_p(np.append(np.zeros(runs - 1), outlier), 1.0) < 0.1
    assert statistics.mean_p(np.append(np.zeros(19), 1.0), 1.0) < 1e-6


def test_uniformity_bound_is_never_below_the_exact_p_value():
    values = np.random.default_rng(0).random(500)
    for power in (1.0, 1.1, 1.3):
        exact = stats.kstest(values**power, "uniform").pvalue
        assert exact <= statistics.uniform_p(values**power) <= max(3 * exact, 1e-4)


def test_differences_of_rounding_size_are_no_evidence():
    values = np.full(50, 2.5) + 1e-15 * np.arange(50)
    assert statistics.mean_p(values, 2.5 + 1e-12, rounding=1e-7) == 1
    assert statistics.error_bar_p(values, np.zeros(50), (0.9, 1.1), 3.0, 1e-7) == 1
    assert statistics.mean_p(np.full(50, 2.4), 2.5, rounding=1e-7) == 0
