"""Pieces that the lessons' exercises share: instances, true values, and common tests and diagnoses."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from autograder.authoring import Criterion, Evidence, Mistake, uniform_p

Function = Callable[[Any], Any]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)


def quadrature_rule(a: float, b: float, panels: int = 16) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights of a composite Gauss-Legendre rule, exact to rounding for a smooth integrand."""
    half = (b - a) / (2 * panels)
    centers = a + half * (2 * np.arange(panels) + 1)
    return (centers[:, None] + half * _NODES).ravel(), np.tile(half * _WEIGHTS, panels)


def integral(function: Function, a: float, b: float, panels: int = 16) -> float:
    """The integral of a smooth function. Split the range at any jump or kink."""
    nodes, weights = quadrature_rule(a, b, panels)
    return float(weights @ function(nodes))


def uniform_variance(function: Function, a: float, b: float) -> float:
    """The variance of function(X) for X uniform on [a, b]."""
    mean = integral(function, a, b) / (b - a)
    return integral(lambda x: (function(x) - mean) ** 2, a, b) / (b - a)


def draw(rng: np.random.Generator, low: float, high: float) -> float:
    """A parameter with two decimals, so that a report can state it exactly."""
    return round(float(rng.uniform(low, high)), 2)


def sample_size(rng: np.random.Generator, low: int, high: int, *, odd: bool | None = None) -> int:
    """A size well away from the round numbers that a student might hard-code."""
    sizes = [n for n in range(low, high + 1) if 8 <= n % 50 <= 42 and odd in (None, bool(n % 2))]
    return sizes[rng.integers(len(sizes))]


def rising_curve(rng: np.random.Generator, a: float, b: float) -> Function:
    """A smooth, positive function that rises across [a, b] and is finite on the whole line."""
    base, height, bend = rng.uniform(0.5, 1.5), rng.uniform(2.0, 4.0), rng.uniform(0.9, 1.5)
    rate = bend / (b - a)
    return lambda x: base + height * (1 + np.tanh(rate * (x - a) - 0.1))


def band(spread: float, below: float = 0.03, above: float = 0.03) -> tuple[float, float]:
    """The range of spreads to accept around a technique's exact one."""
    return spread * math.exp(-below), spread * math.exp(above)


def drawn_from(cdf: Callable[[Evidence, np.ndarray], np.ndarray], law: str) -> Criterion:
    """A `method` test that the recorded points follow a distribution, given as `cdf(evidence, points)`."""

    def describe(evidence: Evidence) -> str:
        points = evidence.pooled_points
        return (
            f"The points at which you call the integrand are not {law}: they run from {points.min():.3g} "
            f"to {points.max():.3g}, with mean {points.mean():.3g}."
        )

    return Criterion(
        "method", lambda evidence: uniform_p(cdf(evidence, evidence.pooled_points), 0.005), describe
    )


def wrong_formula(name: str, title: str, advice: str) -> Mistake:
    """A mistake that makes a formula return the value stored in `facts[name]`."""
    return Mistake(name, title, "bias", lambda evidence: evidence.returns(evidence.facts[name]), advice)
