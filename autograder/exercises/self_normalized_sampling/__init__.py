"""Lesson 03: self-normalized importance sampling."""

from autograder.exercises.self_normalized_sampling.constant import LOG_NORMALIZING_CONSTANT
from autograder.exercises.self_normalized_sampling.formulas import (
    DELTA_METHOD_ERROR,
    EFFECTIVE_SAMPLE_SIZE,
    NORMALIZED_WEIGHTS,
)
from autograder.exercises.self_normalized_sampling.ratio import SELF_NORMALIZED

EXERCISES = [
    NORMALIZED_WEIGHTS,
    DELTA_METHOD_ERROR,
    SELF_NORMALIZED,
    EFFECTIVE_SAMPLE_SIZE,
    LOG_NORMALIZING_CONSTANT,
]
