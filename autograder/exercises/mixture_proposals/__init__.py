"""Lesson 04: mixture proposals."""

from autograder.exercises.mixture_proposals.box import MIXTURE_IMPORTANCE
from autograder.exercises.mixture_proposals.challenge import BUMPS_CHALLENGE
from autograder.exercises.mixture_proposals.steps import (
    BUMP_WEIGHTS,
    DEFENSIVE_WEIGHTS,
    MIXTURE_DENSITY,
    SAMPLE_MIXTURE,
)

EXERCISES = [
    BUMP_WEIGHTS,
    SAMPLE_MIXTURE,
    MIXTURE_DENSITY,
    MIXTURE_IMPORTANCE,
    DEFENSIVE_WEIGHTS,
    BUMPS_CHALLENGE,
]
