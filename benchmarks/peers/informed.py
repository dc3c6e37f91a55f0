"""varred_lib with knowledge of the problem, which the peers do not get."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

import varred_lib as vr
from varred_lib.inputs import Array
from varred_lib.problems import Problem

Informed = Callable[[Problem, int, int], vr.Estimate]

_SOBOL: dict[str, Any] = {"points": "sobol", "replicates": 8}


def _proposal(problem: Problem, n: int, seed: int) -> vr.Estimate:
    return vr.importance(problem.f, problem.domain, n, proposal=problem.proposal, rng=seed, **_SOBOL)


def _control(problem: Problem, n: int, seed: int) -> vr.Estimate:
    known = {"controls": problem.control, "means": problem.control_mean, "coefficients": 1}
    return vr.control_variates(problem.f, problem.domain, n, rng=seed, **known, **_SOBOL)


def _two_bumps_given_y(problem: Problem, n: int, seed: int) -> vr.Estimate:
    """Both bumps are Gaussian in x, so x integrates out."""

    def across(rate: float, center: float) -> float:
        root = np.sqrt(rate)
        return (
            np.sqrt(np.pi)
            / (2 * root)
            * (special.erf(root * (1 - center)) + special.erf(root * (1 + center)))
        )

    first, second = 0.5 * across(90, 0.5), across(45, -0.4)

    def given(y: Array) -> Array:
        return first * np.exp(-45 * np.square((y + 0.1) ** 2)) + second * np.exp(-60 * (y - 0.5) ** 2)

    return vr.integrate(given, (-1, 1), n, rng=seed)


def _asian_principal_components(problem: Problem, n: int, seed: int) -> vr.Estimate:
    """The path's principal components, largest first, so that Sobol's best axes carry the variance."""
    rotation = np.linalg.svd(np.tri(12))[2].T

    def difference(z: Array) -> Array:
        increments = (rotation @ z.T).T
        return problem.f(increments) - 1.1 * (problem.control(increments) - problem.control_mean)

    return vr.plain(difference, problem.domain, n, rng=seed, **_SOBOL)


# Problem -> what is known -> how it is used.
INFORMED: dict[str, dict[str, Informed]] = {
    "2D example": {"the lecture's mixture, Sobol'": _proposal, "x integrated out": _two_bumps_given_y},
    "bridge network": {"published control, Sobol'": _control},
    "Asian call": {"geometric control, principal components, Sobol'": _asian_principal_components},
    "rare shortest path": {"published proposal, Sobol'": _proposal},
    "late project": {"published proposal, Sobol'": _proposal},
}
