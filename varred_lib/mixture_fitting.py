"""Fit a Gaussian mixture to weighted points, choosing the number of components.

This is the cross-entropy step of the automatic methods. Weighted points are few for the parameters
they must pin down, so the caller supplies a rule that takes the sampling noise out of a covariance.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from varred_lib.adaptive import far_apart
from varred_lib.distributions import Distribution, Gaussian
from varred_lib.inputs import Array
from varred_lib.mixtures import Mixture

# From covariances (K, d, d) and the effective number of points behind each (K, 1) to better covariances.
Denoise = Callable[[Array, Array], Array]


class Fit(NamedTuple):
    shares: Array
    means: Array
    covs: Array

    def with_defense(self, guard: Distribution, floor: float) -> Mixture:
        """The mixture, with an eighth of the points from `guard` and `floor` of the rest shared equally.

        Shares are multiples of 1/128, so that each component gets a balanced part of a Sobol' set.
        """
        ends = np.cumsum((1 - floor) * self.shares / self.shares.sum() + floor / len(self.shares))
        slots = np.diff(np.round(112 * ends), prepend=0)
        parts = [Gaussian(mean, cov) for mean, cov in zip(self.means, self.covs, strict=True)]
        return Mixture(np.append(slots, 16), [*parts, guard])


def describe(proposal: Mixture) -> str:
    """A proposal from `Fit.with_defense`, in words."""
    parts = len(proposal.components) - 1
    return f"defensive mixture of {parts} Gaussian{'s' * (parts > 1)}"


def tempered(log_weights: Array, wanted: float) -> tuple[Array, float]:
    """Weights raised to a power of at most 1 that leaves `wanted` effective points, and that power.

    A fit to a handful of dominant points would collapse onto them; a fit to flattened weights moves
    part of the way, and the next round goes further.
    """
    logs, power = log_weights - log_weights.max(), 1.0
    while True:
        weights = np.exp(power * logs)
        weights /= weights.sum()
        if 1 / (weights @ weights) >= min(wanted, len(logs) / 2):
            return weights, power
        power *= 0.7


def fit_mixture(z: Array, weights: Array, denoise: Denoise, *, most: int, patience: int) -> Fit:
    """The best fit with 1, 2, 4, ... `most` components, giving up after `patience` that do no better."""
    effective, dim = 1 / (weights @ weights), z.shape[1]
    # Seeds come from the points that carry weight, not from the far tails.
    seeds = z[weights >= 0.1 / effective]
    seeds = far_apart(seeds, max(1, min(most, len(seeds), int(effective / 4))))
    fits: list[tuple[float, Fit]] = []
    for doublings in range(len(seeds).bit_length()):
        fit, likelihood = _fit_from(seeds[: 2**doublings], z, weights, denoise)
        # Akaike's penalty, and a little more since every component costs time.
        fits.append((likelihood - len(fit.shares) * (2 * dim + 1) / effective - 0.04 * doublings, fit))
        if doublings - np.argmax([score for score, _ in fits]) >= patience:
            break
    return max(fits, key=lambda scored: scored[0])[1]


def _fit_from(seeds: Array, z: Array, weights: Array, denoise: Denoise) -> tuple[Fit, float]:
    """Weighted k-means to find the clusters, then expectation-maximization to shape them."""
    means, claims = seeds, weights[None]
    for _ in range(3 * (len(seeds) > 1)):
        nearest = (means @ z.T - 0.5 * (means**2).sum(axis=1)[:, None]).argmax(axis=0)
        claims = (nearest == np.unique(nearest[weights > 0])[:, None]) * weights
        means = claims @ z / claims.sum(axis=1)[:, None]
    for _ in range(1 + (len(seeds) > 1)):
        claims = claims[claims.sum(axis=1) > 1e-4]
        shares = claims.sum(axis=1)
        within = claims / shares[:, None]
        means = within @ z
        offsets = z.T - means[:, :, None]
        covs = offsets * within[:, None] @ offsets.transpose(0, 2, 1)
        covs = denoise(covs, 1 / (within**2).sum(axis=1, keepdims=True))
        roots = np.linalg.cholesky(covs)
        standard = np.linalg.inv(roots) @ offsets
        logs = -0.5 * np.einsum("kdn,kdn->kn", standard, standard)
        logs += (np.log(shares) - np.log(roots.diagonal(axis1=1, axis2=2)).sum(axis=1))[:, None]
        top = logs.max(axis=0)
        claims = np.exp(logs - top)
        totals = claims.sum(axis=0)
        claims *= weights / totals
    return Fit(shares, means, covs), float(weights @ (top + np.log(totals)))
