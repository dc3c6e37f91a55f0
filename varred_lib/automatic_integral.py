"""Integrals with no hints: a pilot tries a few rules, and the best one gets the rest of the budget.

No rule wins everywhere. Sobol' points suit kinks and jumps. A lattice suits smooth integrands, once they
are made periodic by the tent map or, in few dimensions, by a proposal that crowds the edges of the cube.
A fitted mixture suits peaks that no even spread of points resolves. The estimate and its error bar come
from fresh, independent replicates of the winner, so choosing adds no bias.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from varred_lib.controls import as_controls, control_variates, regress
from varred_lib.cube_rules import Rule, Rules, bend
from varred_lib.domains import Domain, as_domain
from varred_lib.importance_sampling import weighted
from varred_lib.inputs import Array, Function, Seed, count
from varred_lib.mixture_fitting import fit_mixture, tempered
from varred_lib.mixtures import Mixture
from varred_lib.plain_monte_carlo import plain
from varred_lib.results import Estimate, warn
from varred_lib.sampling import LARGEST_SET, Moments, batches, warn_if_no_hit

_PILOT_SETS = 4
_FEWEST_REPLICATES = 6
_PRECISION = 1e-13  # More points cannot improve on this relative error.
_EPSILON = 2.0**-52


def integrate(
    f: Function,
    domain: Any,
    n: int,
    *,
    controls: Function | Sequence[Function] = (),
    means: ArrayLike = (),
    rng: Seed = None,
) -> Estimate:
    """The integral of f over a box, finite or not, or its expectation, by whichever technique suits it.

    At most n evaluations are spent, and fewer once the error is down to rounding. `controls` and their
    exact `means` are as in `control_variates`, and are used if they help. The error bar rests on as few
    as six replicates, so use `confidence_interval()` rather than two standard errors. For the
    probability of a rare event, use `rare_event`.

    Diagnostics: "choice" (in words), "replicates", and "pilot", the standard deviation that the pilot
    predicted for one replicate of each rule.
    """
    region, n, rng = as_domain(domain), count(n), np.random.default_rng(rng)
    functions, known = as_controls(controls, means)
    if region.distribution and not region.distribution.invertible:
        given: dict[str, Any] = {"controls": functions, "means": known} if functions else {}
        estimate = (control_variates if functions else plain)(f, region, n, rng=rng, **given)
        return replace(estimate, diagnostics={**estimate.diagnostics, "choice": estimate.method})
    run = _Run([f, *functions], known, region, rng)
    trials = run.race(n) if n >= 512 else []
    size = run.set_size(n)
    fallback = _Trial(run.rules.crowded if run.dim == 1 and n >= 64 else run.rules.net)
    best = min(trials, key=lambda trial: trial.rule.handicap * trial.variance_at(size), default=fallback)
    estimate = None
    if best.variance_at(size // 2) < (_PRECISION * best.mean) ** 2:
        estimate = run.final(
            best, size // 2 if best.variance > (_PRECISION * best.mean) ** 2 else best.size, 6
        )
    if estimate is None or estimate.relative_error > 10 * _PRECISION:
        size = run.set_size(n)
        estimate = run.final(best, size, (n - run.spent) // size)
    details = {
        "choice": best.name,
        "replicates": int(estimate.degrees_of_freedom) + 1,
        "pilot": {trial.name: math.sqrt(trial.variance_at(size)) * run.unit for trial in trials},
    }
    return warn_if_no_hit(replace(estimate, method=f"automatic: {best.name}", diagnostics=details))


@dataclass(frozen=True)
class _Trial:
    """How a rule, with or without the controls, did on the pilot's sets of `size` points."""

    rule: Rule
    controlled: bool = False
    size: int = 1
    mean: float = 0.0
    variance: float = 0.0  # Of one set's mean.
    point_variance: float = 0.0
    largest: float = math.inf  # The furthest that a term lay from the mean.

    @property
    def name(self) -> str:
        return self.rule.name + ", with controls" * self.controlled

    def variance_at(self, size: int) -> float:
        """Continue the rate at which the variance fell between one point and the pilot's sets."""
        gain = self.point_variance / self.variance if self.variance else 0
        rate = math.log(gain, self.size) if gain > self.size else 1
        return self.variance * (self.size / size) ** rate


class _Run:
    """One call of `integrate`: the integrand, what the pilot has learned, and the evaluations spent."""

    def __init__(
        self, functions: list[Function], known: Array, region: Domain, rng: np.random.Generator
    ) -> None:
        self.functions, self.known, self.region, self.rng = functions, known, region, rng
        self.rules = Rules(region)
        self.dim, self.spent = self.rules.dim, 0
        self.beta = np.zeros(len(known))
        self.unit = 1.0  # Terms are kept in this unit, so that their squares stay in range.
        self.rounding = 0.0

    def set_size(self, n: int) -> int:
        return _round_down(min((n - self.spent) // _FEWEST_REPLICATES, LARGEST_SET // self.dim))

    def terms(self, rule: Rule, u: Array, controlled: bool = True) -> Array:
        """Weighted values of f and the controls at the cube points u, shape (functions, points)."""
        self.spent += len(u)
        functions = self.functions if controlled else self.functions[:1]
        terms = np.empty((len(functions), len(u)))
        for batch in batches(len(u), self.dim):
            x, weights = rule.place(u[batch])
            values = weighted(functions, self.region, self.rules.stretch, x)
            np.multiply(values, weights / self.unit, out=terms[:, batch])
            if (
                rule is self.rules.crowded
                and math.isfinite(self.region.mass)
                and not self.region.distribution
            ):
                # Beside a singularity, the last bit of x hides a part of the integral.
                peak = int(np.abs(values[0]).argmax())
                hidden = (
                    _EPSILON
                    * abs(values[0, peak])
                    * (abs(x[peak]) / (self.region.high - self.region.low)).min()
                )
                self.rounding = max(self.rounding, float(hidden))
        return terms

    def corrected(self, terms: Array) -> Array:
        if len(terms) == 1:
            return terms[0]
        return terms[0] - self.beta @ (terms[1:] - self.known[:, None] / self.unit)

    def race(self, n: int) -> list[_Trial]:
        """Try each rule that might win on a few small point sets."""
        rules, size = self.rules, _round_down(min(n // 64, LARGEST_SET // self.dim // 16))
        points = [rule.source(size, self.dim, _PILOT_SETS, self.rng) for rule in (rules.net, rules.tent)]
        even = np.hstack([self.terms(rules.net, u) for u in points])
        self.unit = float(np.abs(even[0]).max()) or 1.0
        even /= self.unit
        net, tent = np.hsplit(even, 2)
        if len(even) > 1:
            self._fit_controls(net)
        trials = self._score(rules.net, net) + self._score(rules.tent, tent)
        peaked = np.abs(even[0]).mean() ** 2 < 0.5 * (even[0] @ even[0]) / even.shape[1] or _is_spiky(even[0])
        if self.dim <= 6:
            trials += self._try(rules.crowded, size)
        trials = _with_misses_counted(trials)
        resolved = min(trial.variance for trial in trials) * size < trials[0].point_variance / 100
        if peaked and not resolved:
            proposal = self._adapt(rules.to_mixture_space(np.vstack(points)), even[0], size, n // 2)
            trials = _with_misses_counted(trials + self._try(rules.mixture(proposal), size))
        return trials

    def _fit_controls(self, terms: Array) -> None:
        """Regress on blocks of Sobol' points, each a small net: what matters is the error that nets leave."""
        blocks = min(_round_down(64 * len(terms)), terms.shape[1])
        if blocks > 2 * len(terms):
            moments = Moments()
            moments.add(terms.reshape(len(terms), blocks, -1).mean(axis=2), 0)
            self.beta = regress(moments, self.known / self.unit).diagnostics["coefficients"]

    def _try(self, rule: Rule, size: int) -> list[_Trial]:
        return self._score(rule, self.terms(rule, rule.source(size, self.dim, _PILOT_SETS, self.rng)))

    def _score(self, rule: Rule, terms: Array) -> list[_Trial]:
        trials, size = [], terms.shape[1] // _PILOT_SETS
        for controlled, values in enumerate([terms[0], self.corrected(terms)][: len(terms)]):
            means = values.reshape(_PILOT_SETS, size).sum(axis=1) / size
            mean = float(means.sum()) / _PILOT_SETS
            scatter, spread = means - mean, values - mean
            variances = float(scatter @ scatter) / (_PILOT_SETS - 1), float(spread @ spread) / len(values)
            trials.append(_Trial(rule, bool(controlled), size, mean, *variances, float(np.abs(spread).max())))
        return trials

    def _adapt(self, z: Array, terms: Array, size: int, budget: int) -> Mixture:
        """Cross-entropy: fit a mixture to |f|, sample from it, and fit again until the weights are even."""
        while True:
            sizes = np.abs(terms)
            # Draw the points to fit to in proportion to their (tempered) weights, so that they are few.
            weights, power = tempered(np.log(sizes[sizes > 0]), 30 + 10 * self.dim)
            keep = np.minimum(1, weights * (512 + 64 * self.dim))
            kept = self.rng.random(len(keep)) < keep
            z, weights = z[sizes > 0][kept], weights[kept] / keep[kept]
            denoise = partial(_shrink_correlations, least=z.var(axis=0) if len(z) > 1 else np.ones(self.dim))
            fit = fit_mixture(z, weights / weights.sum(), denoise, most=8, patience=1)
            proposal = fit._replace(covs=1.3 * fit.covs).with_defense(
                self.rules.guard, 0.1 if power == 1 else 0.5
            )
            settled = power == 1 and len(z) > 30 + 10 * self.dim
            if settled or self.spent + (2 + _PILOT_SETS) * size > budget:
                return proposal
            rule = self.rules.mixture(proposal)
            u = rule.source(2 * size, self.dim, 1, self.rng)
            z, terms = proposal.from_cube(u), self.terms(rule, u, controlled=False)[0]
            if not terms.any():
                return proposal

    def final(self, best: _Trial, size: int, replicates: int) -> Estimate:
        """The estimate from fresh replicates of the winner."""
        # Only where the error is so small that one point crossing a jump could be all of it.
        bent = best.variance < (best.largest / best.size) ** 2
        means, largest, squares = [], 0.0, 0.0
        together = max(1, 2**15 // (size * self.dim))  # Small sets share a call.
        for done in range(0, replicates, together):
            sets = min(together, replicates - done)
            u, weights = best.rule.source(size, self.dim, sets, self.rng), None
            if bent:
                u, weights = bend(u, sets, self.rng)
            terms = self.terms(best.rule, u, best.controlled)
            values = self.corrected(terms if weights is None else terms * weights)
            means.append(values.reshape(sets, size).sum(axis=1) / size)
            largest, squares = max(largest, values.max(), -values.min()), squares + values @ values
        moments = Moments()
        moments.add(np.concatenate(means)[None] * self.unit, self.spent)
        estimate = moments.estimate("")
        shift = largest * self.unit / (size * replicates)
        if size * replicates > 200 and largest**2 > 0.1 * squares and shift > 0.3 * estimate.std_error:
            warn(
                "A few points carry most of the variance, so the error bar is unreliable: f has a peak or a "
                "singularity that was not resolved. Raise n, or split the domain there. "
                "For the probability of a rare event, use rare_event."
            )
        floor = max(self.rounding, 2 * _EPSILON * abs(estimate.value))
        return replace(estimate, std_error=max(estimate.std_error, floor))


def _is_spiky(terms: Array) -> bool:
    squares = (terms - terms.mean()) ** 2
    return bool(squares.max() > 0.1 * squares.sum())


def _with_misses_counted(trials: list[_Trial]) -> list[_Trial]:
    """A rule that missed a peak looks steady, so charge each for what the others show that it missed."""
    honest = []
    for trial in trials:
        variance = trial.variance
        for other in trials:
            gap = abs(other.mean) - abs(trial.mean)
            if gap > 0 and gap**2 > 9 * trial.variance and other.largest < gap * other.size:
                variance = max(variance, gap**2 - 2 * other.variance)
            elif (
                other.largest > 100 * trial.largest
                and not trial.controlled
                and gap**2 > 9 * trial.variance
                and gap > 0
            ):
                variance = max(variance, other.variance)
        honest.append(replace(trial, variance=variance) if variance > trial.variance else trial)
    return honest


def _shrink_correlations(covs: Array, effective: Array, least: Array) -> Array:
    """Take out of the correlations what noise could explain, and keep a sparse cluster from collapsing."""
    dim, effective = len(least), effective[:, :, None]
    covs = covs + np.diag(least + 1e-20) * (1 / effective**2 + 1e-9)
    variances = covs.diagonal(axis1=1, axis2=2)
    off_diagonal = covs * (1 - np.eye(dim))
    signal = (off_diagonal**2 / (variances[:, None] * variances[:, :, None])).sum(axis=(1, 2), keepdims=True)
    noise = 1.5 * dim * (dim - 1) / effective
    return covs - off_diagonal * np.minimum(noise / (signal + 1e-100), 1) ** 2


def _round_down(size: int) -> int:
    return 1 << max(0, size.bit_length() - 1)
