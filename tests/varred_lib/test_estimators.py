"""What all estimators promise, and that the techniques compose."""

import dataclasses
import math
import subprocess
import sys
import tracemalloc
from functools import partial

import numpy as np
import pytest
from scipy import stats

import varred_lib as vr
from varred_lib.results import format_with_error

pytestmark = pytest.mark.filterwarnings("error")

WIDE = vr.gaussian_mixture([1, 2], [[0, 0], [1, 0.5]], [2, [[2, 0.5], [0.5, 2]]])
NORMAL, EXACT = vr.Gaussian([0, 0]), math.exp(0.25)


def smooth(x):
    return np.exp(x.sum(axis=1) / 2)


def first(x):
    return x[:, 0]


COMPOSABLE = {
    "plain": vr.plain,
    "importance": partial(vr.importance, proposal=WIDE),
    "t proposal": partial(vr.importance, proposal=vr.StudentT([0.5, 0.5], df=5)),
    "self-normalized": lambda f, _, n, **options: vr.self_normalized(
        f, NORMAL.logpdf, n, proposal=WIDE, **options
    ),
    "control": partial(vr.control_variates, controls=first, means=0),
    "control and proposal": partial(vr.control_variates, controls=first, means=0, proposal=WIDE),
    "adaptive": partial(vr.adaptive_importance, steps=1, step_size=100),
}
ALL = COMPOSABLE | {
    "antithetic": vr.antithetic,
    "stratified": vr.stratified,
    "neyman": partial(vr.stratified, strata=(4, 2), allocation="neyman", proposal=WIDE),
    "direction": partial(vr.stratified, strata=20, direction=[1, 1]),
    "integrate": vr.integrate,
}


@pytest.mark.parametrize("points", ["antithetic", "latin_hypercube", "sobol", "lattice", vr.sobol])
@pytest.mark.parametrize("name", COMPOSABLE)
def test_any_technique_takes_any_points(name, points):
    estimate = COMPOSABLE[name](smooth, NORMAL, 10_000, points=points, rng=0)
    assert abs(estimate.value - EXACT) < 5 * estimate.std_error < 0.06


@pytest.mark.parametrize("name", ALL)
def test_evaluations_are_counted_and_within_the_budget(name):
    seen = []

    def counted(x):
        seen.append(len(x))
        return smooth(x)

    estimate = ALL[name](counted, NORMAL, 5001, rng=0)
    assert 4000 < sum(seen) == estimate.evaluations <= 5001
    assert abs(estimate.value - EXACT) < 5 * estimate.std_error


@pytest.mark.parametrize("name", ALL)
def test_a_seed_or_a_generator_fixes_the_result(name):
    run = partial(ALL[name], smooth, NORMAL, 2000)
    assert run(rng=1) == run(rng=np.random.default_rng(1)) != run(rng=2)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
@pytest.mark.parametrize("name", ALL)
def test_results_scale_with_the_integrand(name, scale):
    ordinary = ALL[name](smooth, NORMAL, 2000, rng=0)
    scaled = ALL[name](lambda x: scale * smooth(x), NORMAL, 2000, rng=0)
    assert [scaled.value / scale, scaled.std_error / scale] == pytest.approx(
        [ordinary.value, ordinary.std_error]
    )


def test_batches_of_wildly_different_size_are_combined():
    scales = iter([1e-250, 1, 1e-250])
    estimate = vr.plain(lambda x: next(scales) + 0 * x, (0, 1), 48_000)
    assert [estimate.value, estimate.variance] == pytest.approx([1 / 3, 2 / 9], rel=1e-4)


def test_a_large_mean_does_not_swamp_the_variance():
    for estimator in (vr.plain, partial(vr.stratified, strata=1)):
        assert estimator(lambda x: 1e9 + x, (0, 1), 100_000, rng=0).variance == pytest.approx(
            1 / 12, rel=0.02
        )


@pytest.mark.parametrize(
    ("domain", "exact"),
    [
        ((1, 3), 4),
        ([(1, 3)], 4),
        (np.array([(0, 1), (0, 2)]), 3),
        (stats.gamma(3), 3),
        (stats.Normal(mu=2, sigma=1), 2),
        (stats.poisson(4), 4),
        ([stats.norm(1), stats.expon(scale=2), stats.bernoulli(0.5)], 3.5),
        (stats.norm([1, 2], 1), 3),
        (stats.multivariate_normal([1, 2], [[1, 0.5], [0.5, 1]]), 3),
        (stats.multivariate_t([1, 2], df=8), 3),
        (stats.dirichlet([1, 2, 3]), 1),
        (vr.Mixture([1, 1], [stats.norm(0), stats.gamma(4)]), 2),
    ],
)
@pytest.mark.parametrize("estimator", [vr.plain, vr.integrate])
def test_kinds_of_domain(estimator, domain, exact):
    estimate = estimator(lambda x: x.reshape(len(x), -1).sum(axis=1), domain, 10_000, rng=0)
    assert abs(estimate.value - exact) <= 5 * estimate.std_error + 1e-12 < 0.2


def test_f_is_not_called_outside_the_domain():
    estimate = vr.importance(np.sqrt, (0, 1), 10_000, proposal=stats.norm(0.5, 0.5), rng=0)
    assert abs(estimate.value - 2 / 3) < 4 * estimate.std_error


def test_an_integrand_that_changes_its_argument_does_no_harm():
    def in_place(x):
        x += 1
        return x

    options = {"controls": np.square, "means": 1 / 3, "rng": 0}
    assert vr.control_variates(in_place, (0, 1), 100, **options) == vr.control_variates(
        lambda x: x + 1, (0, 1), 100, **options
    )


def test_repeated_and_constant_controls_change_nothing():
    alone = vr.control_variates(np.exp, (0, 1), 1000, controls=np.square, means=1 / 3, rng=0)
    padded = vr.control_variates(
        np.exp, (0, 1), 1000, controls=[np.square, np.square, np.ones_like], means=[1 / 3, 1 / 3, 1], rng=0
    )
    assert [padded.value, padded.std_error] == pytest.approx([alone.value, alone.std_error])


def test_unequal_strata_of_a_distribution():
    edges = [-np.inf, 0, 1, np.inf]
    estimate = vr.stratified(np.square, stats.norm(), 600, edges=edges, allocation=[1, 2, 3], rng=0)
    assert estimate.diagnostics["probabilities"] == pytest.approx(np.diff(stats.norm.cdf(edges)))
    assert estimate.diagnostics["counts"].tolist() == [100, 200, 300]


def test_neyman_allocation_beats_proportional_even_after_its_pilot():
    run = partial(vr.stratified, lambda x: np.exp(10 * x), (0, 1), 10_000, strata=10, rng=0)
    assert run(allocation="neyman").variance < run().variance / 2.5


def test_one_direction_of_a_correlated_gaussian_carries_all_the_variance():
    law, direction = vr.Gaussian([1, 2], [[2, 1], [1, 1]]), np.array([1, -3])
    with pytest.warns(vr.ReliabilityWarning, match="Unless the jump lies exactly between"):
        estimate = vr.stratified(lambda x: x @ direction > -5, law, 100, strata=2, direction=direction, rng=0)
    assert estimate.diagnostics["means"].tolist() == [0, 1]


def test_common_random_numbers_across_two_distributions():
    options = {"baseline": np.sqrt, "baseline_domain": stats.expon(), "rng": 0}
    estimate = vr.common_random_numbers(np.sqrt, stats.expon(scale=1.01), 10_000, **options)
    assert abs(estimate.value - math.gamma(1.5) * (1.01**0.5 - 1)) < 4 * estimate.std_error
    assert estimate.diagnostics["variance_reduction"] == pytest.approx(2.01 / (1.01**0.5 - 1) ** 2)


def test_rao_blackwellized_rejection_has_less_variance():
    run = partial(
        vr.rejection, np.square, lambda x: -(x**2) / 2, 20_000, proposal=stats.cauchy(), log_bound=1.34
    )
    assert run(rng=0).variance < 0.7 * run(rao_blackwell=False, rng=0).variance


def test_cross_entropy_on_a_distribution_outside_its_families():
    estimate = vr.cross_entropy(lambda x: x, stats.gamma(3), 10_000, threshold=25, rng=0)
    assert abs(estimate.value - stats.gamma(3).sf(25)) < 4 * estimate.std_error < 0.15 * estimate.value


@pytest.mark.parametrize("name", ["plain", "importance", "control", "antithetic", "stratified"])
def test_memory_is_flat(name):
    tracemalloc.start()
    ALL[name](smooth, NORMAL, 2_000_000, rng=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4e6  # The points alone would take 32 MB.


def test_importing_the_library_loads_nothing_heavy():
    code = "import sys, varred_lib; print([m for m in ('matplotlib', 'scipy.stats', 'autograder') if m in sys.modules])"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (1.718281828, 0.004912, "1.7183 ± 0.0049"),
        (4.601e-5, 1.04e-6, "(4.60 ± 0.10)e-05"),
        (-9.7335e-19, 6.1e-20, "(-9.73 ± 0.61)e-19"),
        (123456.0, 789.0, "(1.2346 ± 0.0079)e+05"),
        (2.506628274631, 3e-17, "2.506628275 ± 0 to 10 digits"),
        (0.0, 0.0, "0 ± 0"),
    ],
)
def test_display_shows_only_digits_that_mean_something(value, error, text):
    assert format_with_error(value, error) == text


def test_estimate_is_frozen_and_its_interval_is_students():
    estimate = vr.Estimate(10.0, 2.0, 100, "<b>", degrees_of_freedom=5)
    assert estimate.confidence_interval(0.99) == pytest.approx(stats.t(5, 10, 2).interval(0.99))
    assert "<b>" not in estimate._repr_html_()
    with pytest.raises(dataclasses.FrozenInstanceError):
        estimate.value = 0
