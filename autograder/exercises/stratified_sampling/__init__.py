"""Lesson 10: stratified sampling."""

from autograder.exercises.stratified_sampling.challenge import HIDDEN_DIRECTION
from autograder.exercises.stratified_sampling.interval import STRATIFIED
from autograder.exercises.stratified_sampling.steps import (
    COMBINE_STRATA,
    NEYMAN_COUNTS,
    SET_PROJECTION,
    STRATIFIED_QUANTILES,
)

EXERCISES = [
    COMBINE_STRATA,
    STRATIFIED,
    NEYMAN_COUNTS,
    STRATIFIED_QUANTILES,
    SET_PROJECTION,
    HIDDEN_DIRECTION,
]
