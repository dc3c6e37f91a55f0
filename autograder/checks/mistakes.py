"""The form of a diagnosis, and the mistakes that can be made with any technique."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from autograder.checks import rubric
from autograder.checks.criteria import gains_nothing, is_too_steady, never_evaluates, repeats_its_result
from autograder.checks.evidence import Evidence, near

_ROUND_SIZES = [digit * 10**power for power in range(1, 7) for digit in (1, 2, 5)]


@dataclass(frozen=True)
class Mistake:
    """A known cause of a failed check.

    It is named only when one of its `checks` has failed and `matches` holds of the evidence, so it can never
    fail a function. `title` labels it in the class report. `advice` gives the student the cause and what to
    try, and never the solution's code. `credit` is the share of the marks left, if not the check's usual one.
    `replaces` holds the ids of vaguer mistakes that are not to be named beside this one.
    """

    id: str
    title: str
    checks: str | tuple[str, ...]
    matches: Callable[[Evidence], bool]
    advice: str
    credit: float | None = None
    replaces: tuple[str, ...] = ()

    def explains(self, check: str, evidence: Evidence) -> bool:
        if check not in ((self.checks,) if isinstance(self.checks, str) else self.checks):
            return False
        try:
            return bool(self.matches(evidence))
        except (ArithmeticError, IndexError, ValueError):
            # Evidence too odd for the question, such as no runs at all, does not show this mistake.
            return False


def _in_every_case(test: Callable[[Evidence], bool]) -> Callable[[Evidence], bool]:
    """One case can fit a general formula by coincidence. All of them together rarely do."""
    return lambda evidence: (
        test(evidence) and all(test(other) for other in evidence.others if other.spread > other.case.rounding)
    )


def _samples(evidence: Evidence) -> float:
    return evidence.case.samples or evidence.case.budget or math.nan


def _reports_spread_times(evidence: Evidence, factor: float) -> bool:
    """Is the reported error `factor` times a spread that the technique can have? Sharper than the measured one."""
    low, high = evidence.case.spread
    return (
        not low / 1.3 < evidence.spread < 1.3 * high or 0.96 * low < evidence.reported / factor < 1.04 * high
    )


def _is_half_width(evidence: Evidence) -> bool:
    return any(evidence.error_ratio_is(z) and _reports_spread_times(evidence, z) for z in (1.96, 2.576))


def _is_standard_deviation(evidence: Evidence) -> bool:
    counts = (_samples(evidence), evidence.case.budget or math.nan)
    return any(near(evidence.error_ratio, math.sqrt(count), evidence.slack + 0.08) for count in counts)


def _is_variance(evidence: Evidence) -> bool:
    """Is it the variance of the mean, of single values, or the latter over the root of their number?"""

    def fits(item: Evidence, power: float) -> bool:
        spread, slack = item.spread, item.slack
        low, high = item.case.spread
        # The technique's known spread is sharper than the measured one, where the two agree.
        if low > 0 and math.log(high / low) / 2 < slack and item.spread_is(math.sqrt(low * high)):
            spread, slack = math.sqrt(low * high), math.log(high / low) / 2
        return near(item.reported, _samples(item) ** power * spread**2, 2 * slack + 0.08)

    return any(_in_every_case(partial(fits, power=power))(evidence) for power in (0, 0.5, 1))


def _is_swapped(evidence: Evidence) -> bool:
    margin = 5 * evidence.errors.std() / math.sqrt(evidence.runs) + 0.2 * evidence.errors.std()
    truth = evidence.case.truth
    return bool(
        abs(evidence.errors.mean() - truth) <= margin
        and abs(evidence.mean - truth) > 3 * margin
        # A first value that is larger than the truth is a wrong estimate sooner than an error bar.
        and abs(evidence.mean) < abs(truth)
    )


def _is_constant(evidence: Evidence) -> bool:
    return not evidence.fault and repeats_its_result(evidence)


def _is_cached(evidence: Evidence) -> bool:
    return _is_constant(evidence) and never_evaluates(evidence) and evidence.evaluations[0] > 0


def _is_reseeded(evidence: Evidence) -> bool:
    return _is_constant(evidence) and evidence.sets_a_seed and not never_evaluates(evidence)


def _repeats_a_rule(evidence: Evidence) -> bool:
    """Do the runs share a symmetric set of points, as a quadrature rule's nodes are, whatever else they draw?"""
    shared = reduce(np.intersect1d, evidence.points[:3])
    return len(shared) >= 10 and bool(np.allclose(shared + shared[::-1], shared[0] + shared[-1]))


def _is_not_sampled(evidence: Evidence) -> bool:
    if _is_constant(evidence):
        return not _is_reseeded(evidence) and not _is_cached(evidence)
    if evidence.points:
        return np.array_equal(evidence.points[1], evidence.points[2]) or _repeats_a_rule(evidence)
    # With no points to go by, a spread that is too good may be made up.
    return (
        not evidence.fault
        and isinstance(evidence.outputs[0], tuple)
        and is_too_steady(evidence)
        and not _has_unseen_size(evidence)
    )


def _has_fixed_size(evidence: Evidence) -> bool:
    """Does the number of evaluations pay no heed to n?"""
    budget, spent = evidence.case.budget, max(evidence.evaluations)
    if not budget or not spent or near(spent, budget, 0.05) or spent % budget == 0:
        return False
    return spent % 100 == 0 or any(
        near(max(other.evaluations), spent, 0.1) and not near(other.case.budget or budget, budget, 0.4)
        for other in evidence.others
    )


def _has_unseen_size(evidence: Evidence) -> bool:
    """With no integrand to count calls: does each case's spread imply one and the same other n?"""

    def implied(item: Evidence) -> float:
        return (item.case.budget or math.nan) * math.prod(item.case.spread) / item.spread**2

    return not evidence.points and any(
        near(implied(other), implied(evidence), 2 * math.hypot(other.slack, evidence.slack))
        and not near(other.case.budget or 1, evidence.case.budget or 1, 0.4)
        for other in evidence.others
    )


def _divides_by_fixed_size(evidence: Evidence) -> bool:
    def implied(item: Evidence) -> float:
        return _samples(item) / item.error_ratio**2

    return (
        bool(evidence.others)
        and all(
            near(implied(other), implied(evidence), 1.5 * other.slack)
            and not near(other.error_ratio, evidence.error_ratio, other.slack)
            for other in evidence.others
        )
        and implied(evidence) > 20
        and any(
            all(
                _reports_spread_times(item, math.sqrt(_samples(item) / size))
                for item in (evidence, *evidence.others)
            )
            for size in _ROUND_SIZES
        )
    )


NOT_RANDOM = (
    Mistake(
        "reseeded",
        "Generator reseeded inside the function",
        "contract",
        _is_reseeded,
        "That is what setting a fixed seed inside the function does: every call then draws the same numbers. "
        "Remove the seed, and draw from the `rng` that you are given.",
    ),
    Mistake(
        "not_sampled",
        "A constant or a quadrature result, not a random sample",
        ("contract", "budget", "method", "variance"),
        _is_not_sampled,
        "That is what a constant, or a quadrature rule on fixed points, does with an invented error bar or "
        "made-up noise. Draw new random points in each call, and compute the whole result from them.",
        0.0,
    ),
    Mistake(
        "cached",
        "Result kept from an earlier call",
        "contract",
        _is_cached,
        "Only the first call evaluated the integrand, so your function keeps state between calls. "
        "Compute the result afresh each time.",
    ),
)


def is_circumstantial(mistake: Mistake, evidence: Evidence) -> bool:
    """Is this a general diagnosis that rests on sizes alone, and so yields to one of the exercise's own?"""
    by_spread_alone = not evidence.points and mistake.id in ("fixed_n", "overspent", "not_sampled")
    return mistake.id == "fixed_n_in_error" or (by_spread_alone and not repeats_its_result(evidence))


OF_ANY_ESTIMATOR = (
    Mistake(
        "swapped",
        "Estimate and standard error swapped",
        ("bias", "error_bar"),
        _is_swapped,
        "Your second value settles on the true answer, so the two are swapped. "
        "Return them in the order `(estimate, std_error)`.",
        rubric.WRONG_SPREAD,
    ),
    Mistake(
        "fixed_n",
        "Sample size hard-coded",
        ("budget", "variance"),
        lambda evidence: _has_fixed_size(evidence) or _has_unseen_size(evidence),
        "The size of your sample does not follow `n`, so it looks hard-coded. Take it from the argument.",
        rubric.OVER_BUDGET,
    ),
    Mistake(
        "overspent",
        "Budget overspent",
        ("budget", "variance"),
        lambda evidence: (
            max(evidence.evaluations) > (evidence.case.budget or math.inf) and not _has_fixed_size(evidence)
            if evidence.points
            else evidence.case.spread[0] / 12 < evidence.spread < evidence.case.spread[0]
            and not _has_unseen_size(evidence)
        ),
        "`n` is the budget for all evaluations together, pilot runs included, and the result must come from "
        "those draws alone. Count how many your function makes.",
    ),
    Mistake(
        "no_gain",
        "Plain sampling in place of the technique",
        "variance",
        gains_nothing,
        "That is the spread of plain sampling, so the technique has no effect on the estimate that you return.",
        0.0,
    ),
    Mistake(
        "standard_deviation",
        "Standard deviation returned as the standard error",
        "error_bar",
        _in_every_case(_is_standard_deviation),
        "That is the standard deviation of single values. Their mean varies less, by the square root of the "
        "number of values.",
    ),
    Mistake(
        "variance",
        "Variance returned as the standard error",
        "error_bar",
        _is_variance,
        "That is what a variance gives. A standard error has the units of the estimate: it is the square root "
        "of the variance of the mean.",
    ),
    Mistake(
        "half_width",
        "Interval half-width returned as the standard error",
        "error_bar",
        _in_every_case(_is_half_width),
        "That is the half-width of a confidence interval, which is 1.96 standard errors at 95% and 2.58 at 99%. "
        "Return the standard error itself.",
    ),
    Mistake(
        "divided_by_n",
        "Standard deviation divided by n, not by its square root",
        "error_bar",
        _in_every_case(
            lambda evidence: near(evidence.error_ratio**-2, _samples(evidence), 2 * evidence.slack)
        ),
        "That is what dividing by the square root of the number of values once too often gives: a standard "
        "deviation over that number, or a standard error over its root. The error of a mean falls only as the root.",
    ),
    Mistake(
        "fixed_n_in_error",
        "Sample size hard-coded in the standard error",
        "error_bar",
        _divides_by_fixed_size,
        "Your standard error does not shrink as `n` grows, so the sample size in it looks hard-coded.",
    ),
)
