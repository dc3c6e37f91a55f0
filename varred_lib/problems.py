"""The course's example problems, each with its true value.

Every function here returns a `Problem`, whose `f` and `domain` go straight into an estimator:

    problem = problems.two_bumps()
    importance(problem.f, problem.domain, 10_000, proposal=problem.proposal)
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from varred_lib.distributions import Exponential, Gaussian, StudentT
from varred_lib.inputs import Array, Function
from varred_lib.mixtures import gaussian_mixture


@dataclass(frozen=True)
class Problem:
    """An integral or expectation, and what is known about it. Fields that do not apply are None.

    Attributes:
        name: A short title.
        f: The vectorized integrand; for a rare event, its indicator.
        domain: A box for an integral, or a distribution for an expectation.
        exact: The true value.
        exact_error: The uncertainty of `exact` where it comes from a long simulation, otherwise 0.
        proposal: A good proposal for `importance`.
        control, control_mean: A control variate and its exact mean.
        score, threshold: For a rare event, f is `score(x) > threshold`.
        conditional_mean: E[f | first coordinate].
    """

    name: str
    f: Function
    domain: Any
    exact: float
    exact_error: float = 0.0
    proposal: Any = None
    control: Any = None
    control_mean: Any = None
    score: Any = None
    threshold: Any = None
    conditional_mean: Any = None


def _event(name: str, score: Function, threshold: float, domain: Any, exact: float, **known: Any) -> Problem:
    def indicator(x: Array) -> Array:
        return (score(x) > threshold) * 1.0

    return Problem(name, indicator, domain, float(exact), score=score, threshold=threshold, **known)


def gaussian_integral() -> Problem:
    """∫ exp(-x²/2) over [-10, 10], a lecture example. The proposal N(0, 1) leaves only rounding error."""
    exact = math.sqrt(2 * math.pi) * math.erf(10 / math.sqrt(2))
    return Problem(
        "Gaussian on [-10, 10]", lambda x: np.exp(-0.5 * x**2), (-10, 10), exact, proposal=Gaussian()
    )


def two_bumps() -> Problem:
    """The lecture's 2D example on [-1, 1]², with the two-component Gaussian mixture derived for it."""

    def f(points: Array) -> Array:
        x, y = points[..., 0], points[..., 1]
        first = np.exp(-90 * (x - 0.5) ** 2 - 45 * np.square((y + 0.1) ** 2))
        return 0.5 * first + np.exp(-45 * (x + 0.4) ** 2 - 60 * (y - 0.5) ** 2)

    masses = [0.5 / math.sqrt(90 * 10), 1 / math.sqrt(45 * 60)]
    proposal = gaussian_mixture(masses, [(0.5, -0.1), (-0.4, 0.5)], [(1 / 180, 1 / 20), (1 / 90, 1 / 120)])
    return Problem("2D example", f, ((-1, 1), (-1, 1)), 0.12584399985338, proposal=proposal)


def rare_min(threshold: float = 6.0) -> Problem:
    """P(min(X₁, X₂) > threshold) for standard normals, a lecture example: one region, to the north-east."""
    exact = special.ndtr(-threshold) ** 2
    return _event(f"P(min X > {threshold:g})", lambda x: x.min(axis=-1), threshold, Gaussian([0, 0]), exact)


def rare_max(threshold: float = 6.0) -> Problem:
    """P(max(X₁, X₂) > threshold), a lecture example: two regions, and a single Gaussian finds only one."""
    tail = special.ndtr(-threshold)
    name = f"P(max X > {threshold:g})"
    return _event(name, lambda x: x.max(axis=-1), threshold, Gaussian([0, 0]), tail * (2 - tail))


def logistic(sigma: float = 20.0, shift: float = 0.0) -> Problem:
    """E[1 / (1 + exp(sigma·(X - shift)))] for X ~ N(0, 1), a lecture example; the control is 1{X ≤ shift}."""
    from scipy import integrate

    if not sigma > 0:
        raise ValueError(f"sigma must be positive; got {sigma}.")

    def remainder(t: float) -> float:
        return special.expit(-sigma * t) * (
            math.exp(-((shift + t) ** 2) / 2) - math.exp(-((shift - t) ** 2) / 2)
        )

    step = float(special.ndtr(shift))
    rest = integrate.quad(remainder, 0, min(40 / sigma, abs(shift) + 10), epsabs=1e-14, epsrel=1e-13)[0]
    return Problem(
        "logistic example",
        lambda x: special.expit(-sigma * (x - shift)),
        Gaussian(),
        step + rest / math.sqrt(2 * math.pi),
        control=lambda x: (x <= shift) * 1.0,
        control_mean=step,
    )


def spike(width: float = 1e-3) -> Problem:
    """1/width on [0, width] and 0 on the rest of [0, 1]: mean 1, variance 1/width - 1."""
    if not 0 < width <= 1:
        raise ValueError(f"width must lie in (0, 1]; got {width}.")
    return Problem("spike", lambda x: (x <= width) / width, (0, 1), 1.0)


def second_moment() -> Problem:
    """E[X²] = 1 for X ~ N(0, 1), with a t(3) proposal."""
    return Problem("E[X²]", lambda x: x**2, Gaussian(), 1.0, proposal=StudentT(df=3))


def normal_tail(threshold: float = 4.0) -> Problem:
    """P(X > threshold) for X ~ N(0, 1), with the proposal tilted to the threshold."""
    name, exact = f"P(X > {threshold:g})", special.ndtr(-threshold)
    return _event(name, lambda x: x, threshold, Gaussian(), exact, proposal=Gaussian(threshold))


def exponential_decay() -> Problem:
    """∫ exp(-x) over [0, 1]."""
    return Problem("exp(-x)", lambda x: np.exp(-x), (0, 1), -math.expm1(-1))


def reciprocal() -> Problem:
    """∫ 1/(1 + x) over [0, 1]."""
    return Problem("1/(1 + x)", lambda x: 1 / (1 + x), (0, 1), math.log(2))


def exponential_product() -> Problem:
    """∫∫ exp(y·(1 + 3x)) over the unit square; `conditional_mean`, on (0, 1), has y integrated out."""
    return Problem(
        "exp(y·(1 + 3x))",
        lambda x: np.exp(x[..., 1] * (1 + 3 * x[..., 0])),
        ((0, 1), (0, 1)),
        float(special.expi(4) - special.expi(1) - math.log(4)) / 3,
        conditional_mean=lambda x: special.exprel(1 + 3 * x),
    )


def _shortest_path(x: Array) -> Array:
    x1, x2, x3, x4, x5 = np.moveaxis(x, -1, 0)
    return np.minimum(np.minimum(x1 + x4, x2 + x5), x3 + np.minimum(x1 + x5, x2 + x4))


def bridge() -> Problem:
    """The mean shortest path through a bridge of five links of length aᵢ·Uᵢ, a = (1, 2, 3, 1, 2).

    From D. Kroese's Monte Carlo lecture notes, with their control (the shorter of the two direct paths)
    and their proposal, Uᵢ ~ Beta(νᵢ, 1).
    """
    from scipy import stats

    lengths = np.array([1.0, 2, 3, 1, 2])
    return Problem(
        "bridge network",
        lambda u: _shortest_path(u * lengths),
        ((0, 1),) * 5,
        1339 / 1440,
        proposal=[stats.powerlaw(power) for power in (1.3, 1.1, 1, 1.3, 1.1)],
        control=lambda u: np.minimum(u[..., 0] + u[..., 3], 2 * (u[..., 1] + u[..., 4])),
        control_mean=15 / 16,
    )


def rare_path() -> Problem:
    """P(shortest path > 2) through a bridge of exponential links.

    From the cross-entropy tutorial of de Boer, Kroese, Mannor and Rubinstein. The proposal is the one
    that the method converges to.
    """
    links, best = Exponential([0.25, 0.4, 0.1, 0.3, 0.2]), Exponential([1.685, 1.874, 0.125, 0.710, 0.575])
    return _event(
        "rare shortest path", _shortest_path, 2.0, links, 1.3426e-5, exact_error=2e-9, proposal=best
    )


def asian_call() -> Problem:
    """A call on the average of 12 monthly prices, as a function of the 12 standard normal increments.

    From the SSJ library's tutorial: S₀ = K = 100, r = 0.05, σ = 0.5. The control is the call on the
    geometric average, whose price has a closed form.
    """
    rate, volatility, dates = 0.05, 0.5, np.arange(1, 13) / 12
    drift, discount = math.log(100) + (rate - volatility**2 / 2) * dates, math.exp(-rate)
    loadings = volatility * math.sqrt(1 / 12) * np.tri(12)

    def arithmetic(z: Array) -> Array:
        return discount * np.maximum(np.exp((loadings @ z.T).T + drift).mean(axis=-1) - 100, 0)

    def geometric(z: Array) -> Array:
        return discount * np.maximum(np.exp(z @ loadings.mean(axis=0) + drift.mean()) - 100, 0)

    center, spread = drift.mean(), float(np.linalg.norm(loadings.mean(axis=0)))
    margin = (center - math.log(100)) / spread
    price = math.exp(center + spread**2 / 2) * special.ndtr(margin + spread) - 100 * special.ndtr(margin)
    known = {"control": geometric, "control_mean": float(discount * price)}
    return Problem("Asian call", arithmetic, Gaussian(np.zeros(12)), 13.1220, 2e-4, **known)


def late_project() -> Problem:
    """P(a project of ten exponential tasks takes more than 70 days).

    The PERT example of A. Owen's Monte Carlo book. The proposal makes the four tasks on the critical
    path four times as long. A typical run then reports a gain of about 1,150, but rare large weights
    make the true gain about 170.
    """

    def finish(x: Array) -> Array:
        t1, t2, t3, t4, t5, t6, t7, t8, t9, t10 = np.moveaxis(x, -1, 0)
        ninth = np.maximum(t2 + t5, t3 + np.maximum(t6, t7)) + t9
        return t1 + np.maximum(np.maximum(t2 + t4, t3 + t8), ninth) + t10

    means = np.array([4.0, 4, 2, 5, 2, 3, 2, 3, 2, 2])
    slower = Exponential(means * [4, 4, 1, 4, 1, 1, 1, 1, 1, 4])
    return _event(
        "late project", finish, 70.0, Exponential(means), 3.214e-5, exact_error=6e-8, proposal=slower
    )
