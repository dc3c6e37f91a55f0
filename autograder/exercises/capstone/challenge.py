"""The challenge: the expected fine for a late chain of six tasks. The event is known and the fine is not."""

import math

import numpy as np

from autograder.authoring import Case, Challenge, Recorded

TASKS, BUDGET, _SWING = 6, 1024, 0.4
# The means stay well apart, so that the partial fractions below lose few digits.
_MEANS = 1.3 ** np.arange(TASKS)


def _late_waves(means: np.ndarray, deadline: float, waves: np.ndarray) -> np.ndarray:
    """E[exp(i·w·X) when sum(X) > deadline] for each row w of `waves`.

    The wave changes each exponential's rate to a complex one, and the tail of a sum of exponentials with
    distinct rates is a sum of exponentials.
    """
    rates = 1 / means - 1j * waves
    gaps = rates[:, None, :] - rates[:, :, None] + np.eye(TASKS) * rates[:, None, :]
    return (np.exp(-rates * deadline) / gaps.prod(axis=2)).sum(axis=1) / means.prod()


def instance(rng: np.random.Generator) -> Case:
    means = rng.permutation(_MEANS * rng.uniform(0.95, 1.05, TASKS)) * rng.uniform(1, 2)
    deadline = float(means.sum() * rng.uniform(2.1, 2.3))
    waves = rng.uniform(1, 2.5, TASKS) * np.where(rng.random(TASKS) < 0.5, -1, 1) / deadline
    height, phase = rng.uniform(10, 100), rng.uniform(0, 2 * math.pi)

    def fine(x: np.ndarray) -> np.ndarray:
        return height * (x.sum(axis=-1) > deadline) * (1 + _SWING * np.cos(x @ waves + phase))

    harmonics = np.arange(3)
    late, first, second = (
        np.exp(1j * harmonics * phase) * _late_waves(means, deadline, harmonics[:, None] * waves)
    ).real
    truth = height * (late + _SWING * first)
    square = height**2 * (late + 2 * _SWING * first + _SWING**2 * (late + second) / 2)
    return Case(
        arguments=(Recorded(fine, TASKS), means, deadline, BUDGET),
        description=f"{TASKS} tasks and n = {BUDGET}",
        truth=truth,
        budget=BUDGET,
        plain_spread=math.sqrt((square - truth**2) / BUDGET),
    )


OVERRUN_CHALLENGE = Challenge(
    id="overrun_challenge",
    title="Challenge: the fine for a late project",
    parameters="fine, means, deadline, n, rng",
    marks=3,
    instance=instance,
    target_gain=7000,
    runs=500,
)
