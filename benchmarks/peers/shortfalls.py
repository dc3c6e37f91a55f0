"""Coverage of the 95% interval where it is known to fall short: `python -m benchmarks.peers.shortfalls`."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import stats

import varred_lib as vr
from benchmarks.peers.report import table
from varred_lib import problems

RUNS = 1000
GAUSSIAN, SPIKE, EITHER = problems.gaussian_integral(), problems.spike(1e-3), problems.rare_max()
NORMAL = vr.Gaussian()

CASES: dict[str, tuple[Callable[..., vr.Estimate], float]] = {
    "`plain`, a spike of width 0.001, n = 1,000": (partial(vr.plain, SPIKE.f, (0, 1), 1000), 1),
    "`plain`, x^−0.75 on (0, 1), whose variance is infinite, n = 10,000": (
        partial(vr.plain, lambda x: x**-0.75, (0, 1), 10_000),
        4,
    ),
    "`importance`, the Gaussian integral from N(0, 0.6²), n = 10,000": (
        partial(vr.importance, GAUSSIAN.f, GAUSSIAN.domain, 10_000, proposal=vr.Gaussian(0, 0.36)),
        GAUSSIAN.exact,
    ),
    "`self_normalized`, E[X²] of N(0, 1) from N(0, 0.5²), n = 1,000": (
        partial(vr.self_normalized, np.square, NORMAL.logpdf, 1000, proposal=vr.Gaussian(0, 0.25)),
        1,
    ),
    "`cross_entropy` with one component, P(max X > 6), n = 20,000": (
        partial(vr.cross_entropy, EITHER.score, EITHER.domain, 20_000, threshold=6),
        EITHER.exact,
    ),
    "`control_variates`, eˣ with the control x, n = 10": (
        partial(vr.control_variates, np.exp, (0, 1), 10, controls=lambda x: x, means=0.5),
        np.e - 1,
    ),
    "Sobol' points, a step at 0.3126, 16 replicates of 256": (
        partial(vr.plain, lambda x: x < 0.3126, (0, 1), 4096, points="sobol"),
        0.3126,
    ),
    "Sobol' points, E[exp(2X)] for a normal X, 4 replicates of 1,024": (
        partial(vr.plain, lambda x: np.exp(2 * x), NORMAL, 4096, points="sobol", replicates=4),
        np.exp(2),
    ),
    "`integrate`, a spike of width 0.001, n = 16,384": (partial(vr.integrate, SPIKE.f, (0, 1), 2**14), 1),
    "`integrate`, a singularity 1/√abs(x − 0.3) inside (0, 1), n = 16,384": (
        partial(vr.integrate, lambda x: np.abs(x - 0.3) ** -0.5, (0, 1), 2**14),
        2 * (0.3**0.5 + 0.7**0.5),
    ),
    "`rare_event`, P(max X > 5) in 10 dimensions, n = 5,000": (
        partial(vr.rare_event, lambda x: x.max(axis=1), vr.Gaussian(np.zeros(10)), 5000, threshold=5),
        1 - stats.norm.cdf(5) ** 10,
    ),
}


def main() -> None:
    rows = [["Case", "Covered", "Warned", "Missed with no warning"]]
    for name, (run, exact) in CASES.items():
        outcomes = []
        for seed in range(RUNS):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                low, high = run(rng=seed).confidence_interval()
            covered, warned = low <= exact <= high, bool(caught)
            outcomes.append((covered, warned, not covered and not warned))
        rows.append([name, *(f"{rate:.0%}" for rate in np.mean(outcomes, axis=0))])
    print(table(rows))


if __name__ == "__main__":
    main()
