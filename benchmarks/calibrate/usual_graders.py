"""The three usual ways to grade random code, each from one run on the exercise's first instance."""

import contextlib

import numpy as np

from autograder.checks.faults import Fault
from autograder.checks.trial import Trial

NAMES = ("fixed seed", "fixed tolerance", "three standard errors")
TOLERANCE = 1e-2


def _one_run(exercise, function, case, seed):
    """Every function gets the same `rng`, and the same state of the global generators."""
    with contextlib.ExitStack() as stack:
        parameters = exercise.parameters.split(", ")
        trial = Trial(stack, function, seed, parameters=parameters, read=exercise._read, forbidden=())
        return trial.gather(case, 1, 10).outputs[0]


def verdicts(exercise, function, reference, seed):
    """Whether each of the three passes `function`."""
    case = exercise.cases(exercise._instances_rng(seed))[0]
    try:
        estimate, error = _one_run(exercise, function, case, seed)
    except Fault:
        return False, False, False
    miss = abs(estimate - case.truth)
    same = np.allclose((estimate, error), _one_run(exercise, reference, case, seed))
    return bool(same), miss <= TOLERANCE, miss <= 3 * error
