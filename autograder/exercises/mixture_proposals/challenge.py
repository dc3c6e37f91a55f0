"""The challenge: four bumps of hidden sizes on a hidden floor, in five dimensions."""

import math

import numpy as np
from scipy import special

from autograder.authoring import Case, Challenge, Recorded

DIMENSION, BUMPS, BUDGET = 5, 4, 600


def _cube_integrals(centers: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """The integral over the unit cube of each exp(-|x - center|² / (2 width²))."""
    widths = widths[..., None]
    inside = special.ndtr((1 - centers) / widths) - special.ndtr(-centers / widths)
    return np.prod(math.sqrt(2 * math.pi) * widths * inside, axis=-1)


def instance(rng: np.random.Generator) -> Case:
    sides = np.where(rng.random((BUMPS, DIMENSION)) < 0.5, -1, 1)
    centers = 0.5 + sides * rng.uniform(0.1, 0.2, sides.shape)
    stated = rng.uniform(0.08, 0.11, BUMPS)
    widths = stated * rng.uniform(0.97, 1.03, BUMPS)
    volumes = _cube_integrals(centers, widths)
    masses = 30 ** rng.random(BUMPS)
    heights, floor = masses / volumes, masses.sum() * rng.uniform(0.1, 0.4)

    def f(x: np.ndarray) -> np.ndarray:
        squares = np.square(x).sum(axis=-1)[..., None] - 2 * x @ centers.T + np.square(centers).sum(axis=1)
        return floor + np.exp(squares / (-2 * widths**2)) @ heights

    # The product of two bumps is a third, so the second moment has a closed form too.
    variances = widths**2
    sums = variances[:, None] + variances
    meeting = (centers[:, None] * variances[:, None] + centers * variances[:, None, None]) / sums[..., None]
    overlaps = np.exp(-np.square(centers[:, None] - centers).sum(axis=-1) / (2 * sums))
    overlaps *= _cube_integrals(meeting, np.sqrt(np.outer(variances, variances) / sums))
    return Case(
        arguments=(Recorded(f, DIMENSION), centers, stated, BUDGET),
        description=f"{BUMPS} bumps and n = {BUDGET}",
        truth=floor + masses.sum(),
        budget=BUDGET,
        plain_spread=math.sqrt((heights @ overlaps @ heights - masses.sum() ** 2) / BUDGET),
    )


BUMPS_CHALLENGE = Challenge(
    id="bumps_challenge",
    title="Challenge: bumps of hidden sizes in five dimensions",
    parameters="f, centers, widths, n, rng",
    marks=3,
    instance=instance,
    target_gain=12_000,
    runs=600,
)
