"""The challenge: a rippled exponential slope in six dimensions, whose rates are hidden."""

import math

import numpy as np

from autograder.authoring import Case, Challenge, Recorded

DIMENSION, BUDGET, RIPPLE = 6, 500, 0.1


def _cube_integral(rates: np.ndarray) -> complex:
    """The integral of exp(rates · x) over the unit cube, for real or complex rates."""
    return complex(np.prod((np.exp(rates) - 1) / rates))


def instance(rng: np.random.Generator) -> Case:
    rates = rng.uniform(1.5, 4.5, DIMENSION) * np.where(rng.random(DIMENSION) < 0.5, -1, 1)
    waves, phase = rng.uniform(4, 12, DIMENSION), rng.uniform(0, 2 * math.pi)
    height = rng.uniform(1, 10) / _cube_integral(rates).real

    def f(x: np.ndarray) -> np.ndarray:
        return height * np.exp(x @ rates) * (1 + RIPPLE * np.cos(x @ waves + phase))

    def moment(power: int, harmonic: int) -> float:
        return (np.exp(1j * harmonic * phase) * _cube_integral(power * rates + 1j * harmonic * waves)).real

    truth = height * (moment(1, 0) + RIPPLE * moment(1, 1))
    second = height**2 * (
        moment(2, 0) + 2 * RIPPLE * moment(2, 1) + RIPPLE**2 * (moment(2, 0) + moment(2, 2)) / 2
    )
    return Case(
        arguments=(Recorded(f, DIMENSION), DIMENSION, BUDGET),
        description=f"d = {DIMENSION} and n = {BUDGET}",
        truth=truth,
        budget=BUDGET,
        plain_spread=math.sqrt((second - truth**2) / BUDGET),
    )


SLOPE_CHALLENGE = Challenge(
    id="slope_challenge",
    title="Challenge: a hidden slope in six dimensions",
    parameters="f, d, n, rng",
    marks=2,
    instance=instance,
    target_gain=2000,
    runs=500,
)
