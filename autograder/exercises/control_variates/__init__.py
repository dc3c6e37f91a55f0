"""Lesson 07: control variates."""

from autograder.exercises.control_variates.challenge import CONTROL_CHALLENGE
from autograder.exercises.control_variates.formulas import (
    CONTROL_COEFFICIENT,
    DIFFERENCE_ESTIMATE,
    SEVERAL_CONTROLS,
)
from autograder.exercises.control_variates.logistic import LOGISTIC_CONTROL
from autograder.exercises.control_variates.regression import CONTROL_VARIATE

EXERCISES = [
    DIFFERENCE_ESTIMATE,
    CONTROL_COEFFICIENT,
    CONTROL_VARIATE,
    LOGISTIC_CONTROL,
    SEVERAL_CONTROLS,
    CONTROL_CHALLENGE,
]
