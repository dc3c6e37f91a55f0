"""The challenge: a function of ten normal variables that depends mostly on four known projections."""

import math
from typing import Any

import numpy as np

from autograder.authoring import Case, Challenge, Recorded

_DIMENSION, _DESKS, _BUDGET = 10, 4, 300
# The ripple's share of the variance, which no control can remove. It keeps the gain below about 500.
_RIPPLE_SHARE = 0.002


def _moments_of_sines(waves: np.ndarray, phases: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The means and the covariance matrix of sin(waves·X + phases) for standard normal X."""
    products = waves @ waves.T
    damping = np.exp(-products.diagonal() / 2)
    sines, cosines = damping * np.sin(phases), damping * np.cos(phases)
    covariance = np.outer(sines, sines) * (np.cosh(products) - 1) + np.outer(cosines, cosines) * np.sinh(
        products
    )
    return sines, covariance


def instance(rng: np.random.Generator) -> Case:
    directions = rng.standard_normal((_DESKS + 1, _DIMENSION))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    exposures = directions[:_DESKS].copy()
    slow, fast = rng.uniform(0.5, 1.0, (_DESKS, 1)), rng.uniform(1.2, 1.8, (_DESKS, 1))
    waves = np.vstack([slow * exposures, fast * exposures, 8 * directions[_DESKS]])
    phases, heights = rng.uniform(0, 2 * math.pi, len(waves)), rng.uniform(0.5, 1.5, len(waves))
    means, covariance = _moments_of_sines(waves, phases)
    heights[-1] = math.sqrt(2 * _RIPPLE_SHARE * (heights[:-1] @ covariance[:-1, :-1] @ heights[:-1]))
    base = rng.uniform(5, 15)

    def loss(x: Any) -> Any:
        return base + np.sin(x @ waves.T + phases) @ heights

    return Case(
        arguments=(Recorded(loss, _DIMENSION), exposures, _BUDGET),
        description=f"n = {_BUDGET}",
        truth=float(base + heights @ means),
        budget=_BUDGET,
        plain_spread=math.sqrt(heights @ covariance @ heights / _BUDGET),
    )


CONTROL_CHALLENGE = Challenge(
    id="control_challenge",
    title="Challenge: build your own controls",
    parameters="f, exposures, n, rng",
    marks=2,
    instance=instance,
    target_gain=200,
    runs=2000,
)
