import numpy as np
import pytest
from scipy import special
from scipy.stats import qmc

from autograder.exercises.stratified_sampling.challenge import instance


@pytest.mark.parametrize("seed", range(3))
def test_challenge_moments_match_a_long_simulation(seed):
    case = instance(np.random.default_rng(seed))
    f, d, n = case.arguments
    values = f(special.ndtri(qmc.Sobol(d, rng=seed).random(2**17) + 2.0**-31))
    assert values.mean() == pytest.approx(case.truth, rel=0.005)
    assert values.std() / np.sqrt(n) == pytest.approx(case.plain_spread, rel=0.005)
