"""Lesson 08: conditioning, and Rao-Blackwellized rejection sampling."""

from autograder.exercises.rao_blackwell.conditioning import (
    CONDITIONAL_MC,
    CONDITIONAL_TAIL,
    INNER_INTEGRAL,
    VARIANCE_SPLIT,
)
from autograder.exercises.rao_blackwell.rejection import ACCEPTANCE_COUNTS, REJECTION_WEIGHTS

EXERCISES = [
    VARIANCE_SPLIT,
    INNER_INTEGRAL,
    CONDITIONAL_MC,
    CONDITIONAL_TAIL,
    ACCEPTANCE_COUNTS,
    REJECTION_WEIGHTS,
]
