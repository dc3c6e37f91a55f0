"""The steps around the core exercise: weights, an expectation, and the variance on a finite space."""

import math

import numpy as np

from autograder.authoring import Case, Estimator, Evidence, Formula, Mistake, Recorded
from autograder.checks import rubric
from autograder.exercises.distributions import Distribution, Logistic, Normal, StudentT
from autograder.exercises.replay import errors_follow, estimates_follow
from autograder.exercises.shared import band, draw, drawn_from, integral, sample_size, wrong_formula


def _weight_cases(rng: np.random.Generator) -> list[Case]:
    cases = []
    for target, proposal in (
        (Normal(draw(rng, -1, 1), draw(rng, 0.6, 0.9)), StudentT(3, draw(rng, -1, 1), draw(rng, 1.2, 2))),
        (Logistic(draw(rng, 2, 3), draw(rng, 0.4, 0.7)), Normal(draw(rng, 2, 3), draw(rng, 1.5, 2.5))),
    ):
        x = target.rvs(int(rng.integers(4, 8)), rng).round(2)
        weights = target.pdf(x) / proposal.pdf(x)
        cases.append(
            Case(
                arguments=(x, target, proposal),
                description=f"x = {x.tolist()}, the target {target} and the proposal {proposal}",
                truth=weights,
                facts={"inverted": 1 / weights, "logs": np.log(weights), "rescaled": weights / weights.sum()},
            )
        )
    return cases


IMPORTANCE_WEIGHTS = Formula(
    id="importance_weights",
    title="Importance weights",
    parameters="x, target, proposal",
    marks=1,
    cases=_weight_cases,
    known_mistakes=[
        wrong_formula(
            "inverted",
            "Weight inverted",
            "Those weights are inverted. A point that the proposal draws too often must get a weight below 1.",
        ),
        wrong_formula("logs", "Log weights returned", "Those are the logarithms of the weights."),
        wrong_formula(
            "rescaled",
            "Weights rescaled to sum to 1",
            "Those are rescaled to sum to 1. Each weight depends on its own point alone.",
        ),
    ],
)


def _expectation_case(rng: np.random.Generator, n: int, runs: int) -> Case:
    """h grows toward the target's upper tail, and the proposal leans the same way."""
    mean, deviation, slope = draw(rng, -2, 2), draw(rng, 0.6, 1.5), rng.uniform(0.9, 1.2)
    target, size = Normal(mean, deviation), rng.uniform(1, 3)
    proposal: Distribution = Logistic(round(mean + 0.8 * slope * deviation, 2), round(0.8 * deviation, 2))

    def h(x: np.ndarray) -> np.ndarray:
        return size * np.exp(slope * (x - mean) / deviation)

    truth = size * math.exp(slope**2 / 2)
    second = integral(
        lambda x: (h(x) * target.pdf(x)) ** 2 / proposal.pdf(x), mean - 10 * deviation, mean + 10 * deviation
    )
    return Case(
        arguments=(Recorded(h), target, proposal, n),
        description=f"n = {n}, the target {target} and the proposal {proposal}",
        truth=truth,
        budget=n,
        spread=band(math.sqrt((second - truth**2) / n)),
        plain_spread=truth * math.sqrt(math.expm1(slope**2) / n),
        runs=runs,
        facts={"h": h, "w": lambda x: target.pdf(x) / proposal.pdf(x), "proposal": proposal},
    )


def _has_power_of_weight(evidence: Evidence, power: int) -> bool:
    h, w = evidence.facts["h"], evidence.facts["w"]
    return estimates_follow(evidence, lambda x: np.mean(h(x) * w(x) ** power))


IMPORTANCE_EXPECTATION = Estimator(
    id="importance_expectation",
    title="An expectation by importance sampling",
    parameters="h, target, proposal, n, rng",
    marks=2,
    cases=lambda rng: [
        _expectation_case(rng, sample_size(rng, 160, 240), 300),
        _expectation_case(rng, sample_size(rng, 58, 92), 60),
    ],
    criteria=[drawn_from(lambda e, x: e.facts["proposal"].cdf(x), "draws from the proposal")],
    forbidden=("varred_lib.importance", "varred_lib.integrate"),
    known_mistakes=[
        Mistake(
            "weight_inverted",
            "Weight inverted",
            "bias",
            lambda e: _has_power_of_weight(e, -1),
            "Your numbers are those of an inverted weight. The density that you draw from goes underneath.",
        ),
        Mistake(
            "no_weights",
            "No weights",
            "bias",
            lambda e: _has_power_of_weight(e, 0),
            "That is the mean of h with no weights, which is its expectation under the proposal, not the target.",
            0.0,
        ),
        Mistake(
            "other_sampler",
            "Drawn from another density than the weights assume",
            "method",
            lambda e: _has_power_of_weight(e, 1),
            "Your weights suit draws from the proposal, but the points come from another density.",
            rubric.WRONG_VALUE,
        ),
        Mistake(
            "error_unweighted",
            "Error bar from unweighted values",
            "error_bar",
            lambda e: not _has_power_of_weight(e, 0) and errors_follow(e, lambda x: e.facts["h"](x).std()),
            "Your error bar comes from the unweighted values of h. Use the same terms that you average.",
        ),
    ],
)


def _table(rng: np.random.Generator, size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Values of both signs, and two sets of probabilities in hundredths."""
    h = rng.choice(np.arange(1.0, 13), size, replace=False)
    h[rng.integers(size)] *= -1
    p, q = ((2 + rng.multinomial(100 - 2 * size, rng.dirichlet(np.ones(size)))) / 100 for _ in range(2))
    return h, p, q


def _variance_cases(rng: np.random.Generator) -> list[Case]:
    cases = []
    for size in (4, 5, 7):
        h, p, q = _table(rng, size)
        terms, mean = h * p / q, h @ p
        cases.append(
            Case(
                arguments=(h, p, q),
                description=f"h = {h.tolist()}, p = {p.tolist()} and q = {q.tolist()}",
                truth=q @ terms**2 - mean**2,
                facts={
                    "second_moment": q @ terms**2,
                    "under_target": p @ terms**2 - mean**2,
                    "equally_likely": terms.var(),
                },
            )
        )
    return cases


IMPORTANCE_VARIANCE = Formula(
    id="importance_variance",
    title="The exact variance on a finite space",
    parameters="h, p, q",
    marks=1,
    cases=_variance_cases,
    known_mistakes=[
        wrong_formula(
            "second_moment",
            "Second moment returned as the variance",
            "That is the second moment. The square of the mean has still to be taken off.",
        ),
        wrong_formula(
            "under_target",
            "Squared terms averaged under the target",
            "That averages the squared terms with the probabilities p. The draws come from q.",
        ),
        wrong_formula(
            "equally_likely",
            "Outcomes treated as equally likely",
            "That treats the outcomes as equally likely, as `np.var` does. They have the probabilities q.",
        ),
    ],
)


def _optimal_cases(rng: np.random.Generator) -> list[Case]:
    cases = []
    for size in (4, 5, 7):
        h, p, _ = _table(rng, size)
        sizes = np.abs(h)
        cases.append(
            Case(
                arguments=(h, p),
                description=f"h = {h.tolist()} and p = {p.tolist()}",
                truth=sizes * p / (sizes @ p),
                facts={
                    "signed": h * p / (h @ p or 1),
                    "not_normalized": sizes * p,
                    "target_ignored": sizes / sizes.sum(),
                },
            )
        )
    return cases


OPTIMAL_PROPOSAL = Formula(
    id="optimal_proposal",
    title="The best proposal on a finite space",
    parameters="h, p",
    marks=1,
    cases=_optimal_cases,
    known_mistakes=[
        wrong_formula(
            "signed",
            "The sign of h kept",
            "That keeps the sign of h, and a probability cannot be negative. Only the size of h matters.",
        ),
        wrong_formula(
            "not_normalized",
            "Proposal not normalized",
            "The shape is right, but probabilities must sum to 1.",
        ),
        wrong_formula(
            "target_ignored",
            "The target left out of the proposal",
            "That follows h alone. An outcome's share of the answer depends on its probability p as well.",
        ),
    ],
)
