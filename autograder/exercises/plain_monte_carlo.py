"""Lesson 01: plain Monte Carlo."""

import math

import numpy as np
from scipy import special

from autograder.authoring import Case, Estimator, Evidence, Formula, Mistake, Recorded
from autograder.checks import rubric
from autograder.exercises.distributions import Normal
from autograder.exercises.shared import (
    band,
    draw,
    drawn_from,
    integral,
    rising_curve,
    sample_size,
    uniform_variance,
    wrong_formula,
)


def _standard_error_cases(rng: np.random.Generator) -> list[Case]:
    cases = []
    for count in (sample_size(rng, 300, 500), sample_size(rng, 1000, 2000), sample_size(rng, 3000, 5000)):
        values = rng.gamma(2.0, rng.uniform(2, 5), count) + rng.uniform(-5, 5)
        spread = values.std(ddof=1)
        facts = {
            "standard_deviation": spread,
            "variance": spread**2 / count,
            "divided_by_n": spread / count,
        }
        # The tolerance admits dividing by n as well as by n - 1.
        cases.append(
            Case(
                arguments=(values,),
                description=f"{count} values of standard deviation {spread:.4g}",
                truth=spread / math.sqrt(count),
                tolerance=2 / count,
                facts=facts,
            )
        )
    return cases


STANDARD_ERROR = Formula(
    id="standard_error",
    title="The standard error of a mean",
    parameters="values",
    marks=1,
    cases=_standard_error_cases,
    forbidden=("scipy.stats.sem",),
    known_mistakes=[
        wrong_formula(
            "standard_deviation",
            "Standard deviation returned as the standard error",
            "That is the standard deviation of single values. Their mean varies less, the more of them there are.",
        ),
        wrong_formula(
            "variance",
            "Variance returned as the standard error",
            "That is the variance of the mean. A standard error has the same units as the values.",
        ),
        wrong_formula(
            "divided_by_n",
            "Standard deviation divided by n, not by its square root",
            "That is the standard deviation divided by n. It is the variance that falls as 1/n.",
        ),
    ],
)


def _plain_case(rng: np.random.Generator, a: float, width: float, n: int, runs: int) -> Case:
    b = round(a + width, 2)
    f = rising_curve(rng, a, b)
    return Case(
        arguments=(Recorded(f), a, b, n),
        description=f"n = {n} on [{a:g}, {b:g}]",
        truth=integral(f, a, b),
        budget=n,
        spread=band((b - a) * math.sqrt(uniform_variance(f, a, b) / n)),
        runs=runs,
        facts={"a": a, "b": b, "width": b - a},
    )


def _plain_cases(rng: np.random.Generator) -> list[Case]:
    # Both widths are far from 1 and from each other, so a missing b - a looks like no other mistake.
    return [
        _plain_case(rng, draw(rng, 1.3, 3), draw(rng, 3.5, 6), sample_size(rng, 210, 290), 400),
        _plain_case(rng, draw(rng, -3, -1), draw(rng, 0.2, 0.35), sample_size(rng, 58, 92), 60),
    ]


def _fills(evidence: Evidence, low: float, high: float) -> bool:
    points = evidence.pooled_points
    return bool(np.allclose([points.min(), points.max()], sorted([low, high]), atol=0.02 * abs(high - low)))


PLAIN_MC = Estimator(
    id="plain_mc",
    title="Plain Monte Carlo on an interval",
    parameters="f, a, b, n, rng",
    marks=3,
    cases=_plain_cases,
    criteria=[drawn_from(lambda e, x: (x - e.facts["a"]) / e.facts["width"], "uniform on [a, b]")],
    forbidden=("varred_lib.plain", "scipy.integrate.qmc_quad"),
    known_mistakes=[
        Mistake(
            "unit_interval",
            "Draws from [0, 1] whatever the interval",
            "method",
            lambda e: _fills(e, 0, 1),
            "You draw from the unit interval [0, 1] whatever a and b are. Shift and stretch the draws to [a, b].",
            rubric.WRONG_VALUE,
        ),
        Mistake(
            "wrong_map",
            "Draws shifted or stretched to the wrong interval",
            "method",
            lambda e: (
                _fills(e, 0, e.facts["width"])
                or _fills(e, e.facts["a"], e.facts["a"] + e.facts["b"])
                or _fills(e, e.facts["a"], e.facts["a"] + 1)
            ),
            "Your draws are shifted or stretched to the wrong interval. It must start at a and have length b - a.",
            rubric.WRONG_VALUE,
        ),
        Mistake(
            "width_missing",
            "Factor b - a missing from the estimate",
            "bias",
            lambda e: e.settles_on(e.case.truth / e.facts["width"]),
            "That is the average height of f, so the factor b - a is missing: "
            "an integral is the average height times the width of the interval.",
        ),
        Mistake(
            "width_missing_from_error",
            "Factor b - a missing from the standard error",
            "error_bar",
            lambda e: e.error_ratio_is(1 / e.facts["width"]),
            "That ratio is the width of the interval, so the factor b - a is missing from the standard error. "
            "Whatever scales the estimate scales its error too.",
        ),
    ],
)


def _interval_cases(rng: np.random.Generator) -> list[Case]:
    cases = []
    for level in (0.9, 0.95, 0.99, draw(rng, 0.5, 0.85)):
        estimate, error = draw(rng, -3, 3), draw(rng, 0.3, 0.9)

        def interval(multiple: float, center: float = estimate, unit: float = error) -> tuple[float, float]:
            return center - multiple * unit, center + multiple * unit

        cases.append(
            Case(
                arguments=(estimate, error, level),
                description=f"estimate {estimate:g}, standard error {error:g} and level {level:g}",
                truth=interval(special.ndtri((1 + level) / 2)),
                tolerance=1e-4,
                facts={"one_sided": interval(special.ndtri(level)), "fixed_level": interval(1.96)},
            )
        )
    return cases


CONFIDENCE_INTERVAL = Formula(
    id="confidence_interval",
    title="A confidence interval at any level",
    parameters="estimate, std_error, level",
    marks=1,
    cases=_interval_cases,
    known_mistakes=[
        wrong_formula(
            "one_sided",
            "One-sided quantile in a two-sided interval",
            "That leaves 1 - level in each tail. The two tails must share it, half each.",
        ),
        wrong_formula(
            "fixed_level",
            "1.96 used at every level",
            "1.96 suits the level 0.95 alone. Compute the normal quantile from `level`.",
        ),
    ],
)


def _sample_size_cases(rng: np.random.Generator) -> list[Case]:
    cases = []
    # The last size is small, and just above a whole number, so that the direction of rounding shows.
    for level, size in [
        *zip((0.9, 0.95, 0.99), rng.uniform(1e4, 1e6, 3), strict=True),
        (0.95, rng.integers(40, 90) + 0.3),
    ]:
        quantile, sigma = special.ndtri((1 + level) / 2), draw(rng, 2, 6)
        tolerance = float(f"{quantile * sigma / math.sqrt(size):.5g}")
        ratio = sigma / tolerance
        cases.append(
            Case(
                arguments=(sigma, tolerance, level),
                description=f"sigma {sigma:g}, tolerance {tolerance:g} and level {level:g}",
                truth=math.ceil((quantile * ratio) ** 2),
                tolerance=1e-3,
                facts={
                    "not_squared": quantile * ratio,
                    "chebyshev": ratio**2 / (1 - level),
                    "one_sided": (special.ndtri(level) * ratio) ** 2,
                },
            )
        )
    return cases


SAMPLES_NEEDED = Formula(
    id="samples_needed",
    title="The sample size for a given accuracy",
    parameters="sigma, tolerance, level",
    marks=1,
    cases=_sample_size_cases,
    known_mistakes=[
        Mistake(
            "not_squared",
            "The square root of n returned",
            "bias",
            lambda e: abs(e.outputs[0] - e.facts["not_squared"]) <= 1,
            "That is the square root of the sample size. The error falls as one over the root of n.",
        ),
        Mistake(
            "not_rounded_up",
            "The sample size not rounded up",
            "bias",
            lambda e: 0 < e.case.truth - e.outputs[0] <= 1,
            "That falls just short of the accuracy asked for. A sample size is a whole number, rounded up.",
        ),
        Mistake(
            "chebyshev",
            "Chebyshev's bound in place of the normal quantile",
            "bias",
            lambda e: abs(e.outputs[0] - e.facts["chebyshev"]) <= 1,
            "That is Chebyshev's sample size, which is safe but wasteful. Use the central limit theorem's.",
        ),
        Mistake(
            "one_sided",
            "One-sided quantile for a two-sided error",
            "bias",
            lambda e: abs(e.outputs[0] - e.facts["one_sided"]) <= 1,
            "That guards against an error on one side alone. The two tails must share 1 - level, half each.",
        ),
    ],
)


def _tail_case(rng: np.random.Generator, probability: float, n: int, runs: int) -> Case:
    shift, slope = rng.uniform(0.7, 1.5), rng.uniform(0.4, 0.8)
    threshold = round(math.exp(shift - slope * special.ndtri(probability)), 2)
    truth = special.ndtr((shift - math.log(threshold)) / slope)
    return Case(
        arguments=(Recorded(lambda x: np.exp(shift + slope * x)), threshold, n),
        description=f"n = {n} and threshold {threshold:g}",
        truth=truth,
        budget=n,
        spread=band(math.sqrt(truth * (1 - truth) / n)),
        facts={"error_of_values": math.exp(shift + slope**2 / 2) * math.sqrt(math.expm1(slope**2) / n)},
        runs=runs,
    )


TAIL_PROBABILITY = Estimator(
    id="tail_probability",
    title="A probability as a mean",
    parameters="f, threshold, n, rng",
    marks=2,
    cases=lambda rng: [
        _tail_case(rng, rng.uniform(0.1, 0.2), sample_size(rng, 310, 390), 300),
        _tail_case(rng, rng.uniform(0.6, 0.68), sample_size(rng, 110, 140), 150),
    ],
    criteria=[drawn_from(lambda _, x: Normal().cdf(x), "standard normal")],
    forbidden=("varred_lib.plain",),
    known_mistakes=[
        Mistake(
            "wrong_side",
            "The complement of the event counted",
            "bias",
            lambda e: e.settles_on(1 - e.case.truth),
            "That is the probability of the complement. Count the values above the threshold.",
        ),
        Mistake(
            "count_not_fraction",
            "The number of hits returned",
            "bias",
            lambda e: e.settles_on(e.case.truth * (e.case.budget or 0)),
            "That is the number of hits. A probability is the fraction of draws that hit.",
        ),
        Mistake(
            "error_of_values",
            "Standard error of f, not of the indicator",
            "error_bar",
            lambda e: all(case.reports(case.facts["error_of_values"]) for case in (e, *e.others)),
            "That is the standard error of the values of f. Your estimate is a mean of zeros and ones, "
            "so its error must come from those.",
        ),
        Mistake(
            "uniform_draws",
            "Uniform draws in place of normal ones",
            "method",
            lambda e: _fills(e, 0, 1),
            "Those are uniform draws from [0, 1]. Here X is standard normal.",
            rubric.WRONG_VALUE,
        ),
    ],
)

EXERCISES = [STANDARD_ERROR, PLAIN_MC, CONFIDENCE_INTERVAL, SAMPLES_NEEDED, TAIL_PROBABILITY]
