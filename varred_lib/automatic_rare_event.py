"""Rare events with no hints: multilevel cross-entropy, a mixture of the right size, and Sobol' points.

The problem is first written in terms of standard normals. Each level fits as many Gaussians as its
elite samples call for, one for each route to the event. A wide defensive component keeps looking for
routes that the others have missed. Fresh points give the estimate, so the choices add no bias.
"""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from varred_lib.adaptive import next_level, warn_of_unreached_level
from varred_lib.distributions import Distribution, Gaussian
from varred_lib.domains import as_distribution
from varred_lib.importance_sampling import importance
from varred_lib.inputs import Array, Function, Seed, count, evaluate, finite_array
from varred_lib.mixture_fitting import describe, fit_mixture, tempered
from varred_lib.mixtures import Mixture
from varred_lib.results import Estimate

_ELITE = 0.15
_MOST_ROUTES = 32


def rare_event(score: Function, distribution: Any, n: int, *, threshold: float, rng: Seed = None) -> Estimate:
    """P(score(X) > threshold) for X from `distribution`, with at most n evaluations of the score.

    The score must rise toward the event; an indicator gives the levels nothing to climb. At most two
    thirds of the budget go to finding a proposal.

    Diagnostics: "choice" (in words), "levels", "reached", "proposal" (in standard normal space),
    "ess" and "pareto_k".
    """
    base, rng = as_distribution(distribution, "distribution"), np.random.default_rng(rng)
    n = count(n, minimum=500, why=" to climb to a rare event and then estimate it")
    threshold = float(finite_array(threshold, "threshold"))
    normal = Gaussian(np.zeros(base.cube_dim))

    def normal_score(z: Array) -> Array:
        return evaluate(score, base.from_normal(z), base.scalar, "score")

    size = max(40, min(n // 20, 200 * normal.dim + min(n // 100, 2000)))
    proposal, levels = _climb(normal_score, normal, threshold, size, 2 * n // (3 * size), rng)
    if threshold not in levels:
        warn_of_unreached_level(threshold, levels)
    spent = len(levels) * size
    final = importance(
        lambda z: normal_score(z) > threshold, normal, n - spent, proposal=proposal, points="sobol", rng=rng
    )
    choice = f"{describe(proposal) if isinstance(proposal, Mixture) else 'no proposal'}, Sobol' points"
    history = {"levels": np.array(levels), "reached": threshold in levels, "proposal": proposal}
    return replace(
        final,
        method=f"automatic: {choice}",
        evaluations=final.evaluations + spent,
        diagnostics={"choice": choice, **history, **final.diagnostics},
    )


def _climb(
    score: Function, normal: Gaussian, threshold: float, size: int, most_levels: int, rng: np.random.Generator
) -> tuple[Distribution, list[float]]:
    """A proposal for the event, and the levels on the way to it."""
    proposal: Distribution = normal
    levels: list[float] = []
    hits, hit_logs = np.empty((0, normal.dim)), np.empty(0)
    narrowest, last_log_chance = 1.0, math.inf
    # The threshold is visited twice: the second visit has many more hits to learn from.
    while levels.count(threshold) < 2 and len(levels) < most_levels:
        z = proposal.draw(size, rng)
        scores = score(z)
        level, elite = (threshold, scores > threshold) if len(hits) else next_level(scores, threshold, _ELITE)
        levels.append(level)
        if proposal is normal and level == threshold and elite.mean() > 0.3:
            break  # Not rare at all.
        z = z[elite]
        logs = normal.log_density(z) - proposal.log_density(z)
        if level == threshold:
            z, logs = hits, hit_logs = np.vstack([hits, z]), np.append(hit_logs, logs)
        else:
            # Unit variance climbs fastest, but cannot home in on a small region.
            log_chance = float(np.logaddexp.reduce(logs))
            narrowest /= 3 if log_chance > last_log_chance - 0.5 and narrowest > 1e-9 else 1
            last_log_chance = log_chance
        weights, _ = tempered(logs, max(len(z) / 3, 2 * normal.dim))
        denoise = partial(_keep_clear_directions, narrowest=narrowest * (0.4 if len(hits) else 1))
        fit = fit_mixture(z, weights, denoise, most=_MOST_ROUTES, patience=4)
        # The guard is wide enough to reach as far as the elite in every direction.
        guard = Gaussian(normal.mean, max(1.0, float(weights @ (z**2).mean(axis=1))))
        proposal = fit.with_defense(guard, floor=0.3 if len(hits) else 0.5)
    return proposal, levels


def _keep_clear_directions(covs: Array, effective: Array, narrowest: float) -> Array:
    """Give a common variance to every direction whose own differs from it by no more than noise would."""
    variances, directions = np.linalg.eigh(covs)
    noise = np.sqrt(covs.shape[1] / effective)  # The Marchenko-Pastur law spreads them by (1 ± noise)².
    typical = np.maximum(variances[:, [covs.shape[1] // 2]], min(1, 2.5 * narrowest))
    clear = (variances > typical * (1 + noise) ** 2) | (
        variances < typical * np.maximum(1 - 1.5 * noise, 0) ** 2
    )
    variances = np.maximum(np.where(clear, variances, typical), narrowest)
    return directions * variances[:, None] @ directions.transpose(0, 2, 1)
