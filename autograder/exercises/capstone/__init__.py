"""Lesson 12: choosing and combining techniques."""

from autograder.exercises.capstone.challenge import OVERRUN_CHALLENGE
from autograder.exercises.capstone.controls import ANTITHETIC_CONTROL, WEIGHTED_CONTROL
from autograder.exercises.capstone.efficiency import RELATIVE_EFFICIENCY
from autograder.exercises.capstone.proposals import CONDITIONED_IMPORTANCE, SHIFTED_STRATA

EXERCISES = [
    RELATIVE_EFFICIENCY,
    ANTITHETIC_CONTROL,
    WEIGHTED_CONTROL,
    SHIFTED_STRATA,
    CONDITIONED_IMPORTANCE,
    OVERRUN_CHALLENGE,
]
