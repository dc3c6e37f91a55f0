"""Lesson 02: importance sampling."""

from autograder.exercises.importance_sampling.challenge import SLOPE_CHALLENGE
from autograder.exercises.importance_sampling.interval import IMPORTANCE
from autograder.exercises.importance_sampling.steps import (
    IMPORTANCE_EXPECTATION,
    IMPORTANCE_VARIANCE,
    IMPORTANCE_WEIGHTS,
    OPTIMAL_PROPOSAL,
)

EXERCISES = [
    IMPORTANCE_WEIGHTS,
    IMPORTANCE_EXPECTATION,
    IMPORTANCE,
    IMPORTANCE_VARIANCE,
    OPTIMAL_PROPOSAL,
    SLOPE_CHALLENGE,
]
