"""The tests, as p-values. Each null hypothesis is a band that holds every correct style."""

import math

import numpy as np
from scipy import special


def _standardized(values: np.ndarray) -> tuple[float, np.ndarray]:
    spread = float(values.std(ddof=1))
    return spread, (values - values.mean()) / spread if spread > 0 else np.zeros_like(values)


def mean_p(values: np.ndarray, truth: float, allowance: float = 0.0, rounding: float = 0.0) -> float:
    """Is the mean within `allowance` standard deviations, plus `rounding`, of `truth`?

    Skewed values give Student's t a long tail on one side. Hall's transformation (1992) removes the skew,
    and the kinder of the two statistics decides.
    """
    count = len(values)
    spread, scores = _standardized(values)
    gap = float(values.mean()) - truth
    excess = abs(gap) - allowance * spread - rounding
    if excess <= 0:
        return 1.0
    if spread <= 1e-12 * excess:
        return 0.0
    effect = math.copysign(excess / spread, gap)
    skew = float(np.mean(scores**3))
    corrected = effect + skew * effect**2 / 3 + skew**2 * effect**3 / 27 + skew / (6 * count)
    # The cubic goes flat far from zero, where it would excuse any bias, so it may at most halve the statistic.
    size = min(abs(effect), max(abs(corrected), abs(effect) / 2))
    return float(2 * special.stdtr(count - 1, -size * math.sqrt(count)))


def _variance_freedom(scores: np.ndarray, least_kurtosis: float) -> float:
    """The degrees of freedom of a sample variance: n - 1 for normal values, fewer for heavy tails."""
    return 2 * (len(scores) - 1) / (max(float(np.mean(scores**4)), least_kurtosis) - 1)


def spread_p(
    values: np.ndarray, low: float, high: float, kurtosis: float = 3.0, rounding: float = 0.0
) -> float:
    """Is the standard deviation between `low` and `high`?"""
    spread, scores = _standardized(values)
    freedom = _variance_freedom(scores, kurtosis)
    if spread > high + rounding:
        return min(1.0, float(2 * special.chdtrc(freedom, freedom * np.square(spread / (high + rounding)))))
    if spread < low:
        return min(1.0, float(2 * special.chdtr(freedom, freedom * (spread / low) ** 2)))
    return 1.0


def error_bar_p(
    values: np.ndarray, errors: np.ndarray, band: tuple[float, float], kurtosis: float, rounding: float
) -> float:
    """Is the root mean square of `errors`, over the standard deviation of `values`, within `band`?"""
    spread, scores = _standardized(values)
    largest = max(float(np.abs(errors).max()), rounding)
    squares = np.maximum(np.abs(errors) / largest, rounding / largest) ** 2
    ratio = largest * math.sqrt(squares.mean()) / max(spread, rounding)
    if band[0] <= ratio <= band[1]:
        return 1.0
    # Both variances are uncertain, so their ratio is taken as F, with Satterthwaite's degrees of freedom.
    reported_freedom = 2 * len(errors) / max(float(squares.var() / squares.mean() ** 2), 1e-4)
    real_freedom = _variance_freedom(scores, kurtosis)
    if ratio > band[1]:
        tail = special.fdtrc(reported_freedom, real_freedom, np.square(ratio / band[1]))
    else:
        tail = special.fdtr(reported_freedom, real_freedom, (ratio / band[0]) ** 2)
    return min(1.0, float(2 * tail))


def independence_p(values: np.ndarray, allowance: float = 0.15) -> float:
    """Is the correlation between each value and the next at most `allowance`?"""
    _, scores = _standardized(values)
    correlation = float(scores[1:] @ scores[:-1]) / (len(scores) - 1)
    return float(special.ndtr((allowance - correlation) * math.sqrt(len(scores))))


def uniform_p(values: np.ndarray, allowance: float = 0.0) -> float:
    """Are independent `values` uniform on [0, 1], to within `allowance` in Kolmogorov's distance?

    To test draws from any distribution, pass them through its CDF first. The Dvoretzky-Kiefer-Wolfowitz
    bound holds at every sample size.
    """
    ordered = np.sort(np.ravel(values))
    count = len(ordered)
    if count == 0:
        return 1.0
    above = ordered - np.arange(count) / count
    distance = max(float(above.max()), 1 / count - float(above.min()))
    return min(1.0, 2 * math.exp(-2 * count * max(distance - allowance, 0.0) ** 2))
