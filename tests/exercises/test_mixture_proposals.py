"""The closed forms of the two importance challenges, and what lets fixed mixture counts pass."""

import numpy as np
import pytest
from scipy import stats

from autograder.exercises import find


@pytest.mark.parametrize(("exercise", "dimension"), [("slope_challenge", 6), ("bumps_challenge", 5)])
def test_challenge_truth_and_plain_spread_match_sobol_points(exercise, dimension):
    case = find(exercise).instance(np.random.default_rng(0))
    values = case.arguments[0](stats.qmc.Sobol(dimension, rng=0).random_base2(19))
    assert values.mean() == pytest.approx(case.truth, rel=0.02)
    assert values.std() / np.sqrt(case.budget) == pytest.approx(case.plain_spread, rel=0.05)


@pytest.mark.parametrize("seed", range(10))
def test_fixed_counts_need_no_rounding_and_no_wider_error_band(seed):
    cases = find("mixture_importance").cases(np.random.default_rng(seed))
    for case in cases:
        _, _, weights, _, _, n = case.arguments
        assert np.array_equal(n * weights, np.floor(n * weights))
    assert cases[0].error_bar_band == pytest.approx((0.96, 1.04))
