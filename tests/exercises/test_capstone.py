"""The challenge's closed forms agree with simulation, and the automatic entry point does not solve it."""

import math

import numpy as np
import pytest

import varred_lib as vr
from autograder.exercises.capstone.challenge import OVERRUN_CHALLENGE, instance
from tests.implementations.capstone import forced_late, summary


@pytest.mark.parametrize("seed", range(3))
def test_the_challenges_truth_and_plain_spread(seed):
    rng = np.random.default_rng(seed)
    case = instance(rng)
    fine, means, deadline, n = case.arguments
    x, weights = forced_late(rng.random((100_000, len(means))), means, deadline)
    values = fine(x)
    for power, exact in [(1, case.truth), (2, n * case.plain_spread**2 + case.truth**2)]:
        estimate, error = summary(values**power * weights)
        assert abs(estimate - exact) < 4 * error


@pytest.mark.filterwarnings("ignore::varred_lib.ReliabilityWarning")
def test_the_automatic_entry_point_earns_under_half_of_the_challenge():
    rng, errors = np.random.default_rng(0), []
    for _ in range(20):
        case = instance(rng)
        fine, means, _, n = case.arguments
        estimate = vr.integrate(fine, vr.Exponential(means), n, rng=rng)
        errors.append((estimate.value - case.truth) / case.plain_spread)
    assert 1 / np.mean(np.square(errors)) < math.sqrt(OVERRUN_CHALLENGE.target_gain)
