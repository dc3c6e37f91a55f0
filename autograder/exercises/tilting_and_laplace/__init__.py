"""Lesson 05: exponential tilting and Laplace proposals."""

from autograder.exercises.tilting_and_laplace.laplace import LAPLACE_FIT, LAPLACE_T_INTEGRAL
from autograder.exercises.tilting_and_laplace.tilting import (
    EXPONENTIAL_SUM_TAIL,
    EXPONENTIAL_TILT,
    TILT_LOG_WEIGHTS,
    TILTED_TAIL,
)

EXERCISES = [
    TILT_LOG_WEIGHTS,
    TILTED_TAIL,
    EXPONENTIAL_TILT,
    EXPONENTIAL_SUM_TAIL,
    LAPLACE_FIT,
    LAPLACE_T_INTEGRAL,
]
