"""The missing constant itself, estimated in log space."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from autograder.authoring import Case, Estimator, Evidence, Mistake, Recorded
from autograder.exercises.replay import errors_follow, estimates_follow, ratios
from autograder.exercises.self_normalized_sampling.targets import (
    EXTREME,
    FORBIDDEN,
    FROM_PROPOSAL,
    log_weights_at,
    offsets,
    overflow,
    proposals,
    shares_at,
    skewed_target,
)
from autograder.exercises.shared import band, draw, quadrature_rule, sample_size


def _evidence_case(rng: np.random.Generator, index: int, offset: int, n: int, runs: int) -> Case:
    center, width = draw(rng, -2, 2), draw(rng, 1.5, 2.5)
    proposal, log_target = proposals(rng, center, width)[index], skewed_target(center, width, offset)
    x, masses = quadrature_rule(center - 9 * width, center + 9 * width)
    density = np.exp(log_target(x) - offset)
    total = masses @ density
    spread = math.sqrt((masses @ (density**2 / proposal.pdf(x)) / total**2 - 1) / n)
    return Case(
        arguments=(Recorded(log_target), proposal, n),
        description=f"n = {n}, the proposal {proposal} and log_target near {offset}",
        truth=offset + math.log(total),
        budget=n,
        spread=band(spread, above=0.05),
        runs=runs,
        # The logarithm of an unbiased estimate is too low by half its relative variance.
        bias_allowance=0.01 + spread / 2,
        tolerance=1e-10,
        facts={"log_target": log_target, "proposal": proposal, "offset": offset},
    )


def _log_sum_plus(evidence: Evidence, extra: Callable[[np.ndarray], float]) -> bool:
    """Is each estimate the log of the sum of the weights, plus `extra(log weights)`?"""

    def rule(x: np.ndarray) -> float:
        return special.logsumexp(log_weights_at(evidence, x)) + extra(log_weights_at(evidence, x))

    return bool(np.allclose(ratios(evidence, rule, evidence.estimates), 1, rtol=1e-9, atol=0))


LOG_NORMALIZING_CONSTANT = Estimator(
    id="log_normalizing_constant",
    title="The logarithm of the missing constant",
    parameters="log_target, proposal, n, rng",
    marks=2,
    cases=lambda rng: [
        _evidence_case(
            rng,
            index,
            offset,
            *((sample_size(rng, 108, 135), 40) if index else (sample_size(rng, 210, 290), 250)),
        )
        for index, offset in enumerate(offsets(rng))
    ],
    criteria=[FROM_PROPOSAL],
    forbidden=FORBIDDEN,
    known_mistakes=[
        overflow(("contract",), lambda _: False),
        Mistake(
            "sum_not_mean",
            "The sum of the weights in place of their mean",
            "bias",
            lambda e: _log_sum_plus(e, lambda _: 0.0),
            "That is too large by log n. The constant is the mean of the weights, not their sum.",
        ),
        Mistake(
            "shift_not_restored",
            "The largest log weight not added back",
            "bias",
            lambda e: _log_sum_plus(e, lambda logs: -logs.max() - math.log(len(logs))),
            "You took the largest log weight off and did not add it back. Here there is no ratio to cancel it.",
        ),
        Mistake(
            "mean_of_logs",
            "The mean of the logs in place of the log of the mean",
            "bias",
            lambda e: (
                estimates_follow(e, lambda x: log_weights_at(e, x).mean())
                and abs(e.facts["offset"]) < EXTREME
            ),
            "That is the mean of the log weights, which is always below the log of their mean.",
        ),
        Mistake(
            "error_not_relative",
            "The error of the mean weight, not of its logarithm",
            "error_bar",
            lambda e: errors_follow(e, lambda x: shares_at(e, x).std() / shares_at(e, x).max()),
            "That is the standard error of the mean weight. The error of a logarithm is the relative error.",
        ),
    ],
)
