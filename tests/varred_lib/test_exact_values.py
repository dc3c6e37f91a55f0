"""The course's exact values. A variance is measured by running the estimator that should have it."""

import itertools
import math
from functools import partial

import numpy as np
import pytest
from scipy import integrate, stats

import varred_lib as vr
from varred_lib import problems

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

N = 400_000


def assert_matches(estimate, exact, variance=None, rel=0.03):
    assert abs(estimate.value - exact) < 4.5 * estimate.std_error
    if variance is not None:
        assert estimate.variance == pytest.approx(variance, rel=rel)


@pytest.mark.parametrize(
    ("problem", "value"),
    [
        (problems.gaussian_integral(), 2.506628274631),
        (problems.logistic(7), 0.5),
        (problems.logistic(20, 0.5), 0.69074421954),
        (problems.exponential_decay(), 0.632120558829),
        (problems.reciprocal(), 0.69314718056),
        (problems.exponential_product(), 5.44982076419),
        (problems.two_bumps(), 0.12584399985338),
        (problems.second_moment(), 1.0),
    ],
    ids=lambda each: getattr(each, "name", ""),
)
def test_smooth_problems_have_their_stated_values(problem, value):
    assert problem.exact == pytest.approx(value, rel=1e-11)
    assert vr.integrate(problem.f, problem.domain, 2**16, rng=0).value == pytest.approx(value, rel=1e-10)


@pytest.mark.parametrize(
    ("problem", "value"),
    [
        (problems.normal_tail(4), 3.167124183312e-5),
        (problems.normal_tail(6), 9.865876450377e-10),
        (problems.rare_min(), 9.7335518134e-19),
        (problems.rare_max(), 1.973175289102e-9),
    ],
)
def test_rare_events_have_their_stated_values(problem, value):
    assert problem.exact == pytest.approx(value, rel=1e-10, abs=0)


def test_spike():
    spike = problems.spike(0.01)
    assert_matches(vr.plain(spike.f, spike.domain, 4 * N, rng=0), 1, 99, rel=0.04)


@pytest.mark.parametrize(
    ("proposal", "variance"),
    [
        (stats.uniform(-10, 20), 29.165891711),
        (stats.norm(0, 1.5), 1.2734482805),
        (stats.norm(0, 2), 3.2160979866),
        (stats.norm(0, 3), 7.4318811741),
        (stats.cauchy(), 2.0693066881),
    ],
)
def test_gaussian_integral_variances(proposal, variance):
    problem = problems.gaussian_integral()
    assert_matches(
        vr.importance(problem.f, problem.domain, N, proposal=proposal, rng=0), problem.exact, variance
    )


@pytest.mark.parametrize(("deviation", "variance"), [(0.6, 3.04e16), (0.75, 3.7132770275)])
def test_narrow_proposals_have_variances_that_only_quadrature_sees(deviation, variance):
    problem, proposal = problems.gaussian_integral(), vr.Gaussian(0, deviation**2)
    second = integrate.quad(lambda x: problem.f(x) ** 2 / proposal.pdf(x), -10, 10)[0]
    assert second - problem.exact**2 == pytest.approx(variance, rel=2e-3)  # 3.04e16 has three digits.


def test_the_ideal_proposal_leaves_only_rounding():
    problem = problems.gaussian_integral()
    estimate = vr.importance(problem.f, problem.domain, 1000, proposal=problem.proposal, rng=0)
    assert estimate.value == pytest.approx(problem.exact, rel=1e-14)
    assert estimate.std_error < 1e-15


def test_second_moment_through_a_t_proposal():
    problem = problems.second_moment()
    f, normal, t3 = problem.f, problem.domain, problem.proposal
    assert_matches(vr.plain(f, normal, N, rng=0), 1, 2)
    assert_matches(vr.importance(f, normal, N, proposal=t3, rng=0), 1, 1.094621855, rel=0.01)

    normalized = vr.self_normalized(f, lambda x: 1000 - x**2 / 2, N, proposal=t3, rng=0)
    assert_matches(normalized, 1, 1.327126824, rel=0.01)
    assert normalized.diagnostics["ess"] / N == pytest.approx(0.919722375, abs=0.002)
    assert normalized.diagnostics["log_normalizer"] == pytest.approx(
        1000 + math.log(2 * math.pi) / 2, abs=0.002
    )

    controlled = vr.control_variates(f, normal, N, proposal=t3, weight_control=True, rng=0)
    assert_matches(controlled, 1, 1.034219043, rel=0.01)
    assert controlled.diagnostics["coefficients"] == pytest.approx([-0.831878113], abs=0.02)


def test_floor_of_self_normalized_sampling():
    mean_deviation = vr.integrate(lambda x: np.abs(x**2 - 1), stats.norm(), 2**16, rng=0).value
    assert mean_deviation**2 == pytest.approx(0.936797304, rel=1e-6)


def test_two_bumps():
    problem = problems.two_bumps()
    assert problem.proposal.weights[0] == pytest.approx(0.46410161514, rel=1e-10)
    assert_matches(vr.plain(problem.f, problem.domain, N, rng=0), problem.exact, 0.18283839036)
    # The stated variance is that of the lecture's rounded weights.
    rounded = vr.Mixture([0.46, 0.54], problem.proposal.components)
    estimate = vr.importance(problem.f, problem.domain, N, proposal=rounded, rng=0)
    assert_matches(estimate, problem.exact, 0.00074135648725)


@pytest.mark.parametrize(("threshold", "relative_variance"), [(4, 4.5111086683), (6, 6.8684799458)])
def test_tilting_to_the_threshold(threshold, relative_variance):
    tail = problems.normal_tail(threshold)
    estimate = vr.importance(tail.f, tail.domain, N, proposal=vr.tilt(stats.norm(), threshold), rng=0)
    assert_matches(estimate, tail.exact)
    assert estimate.variance / tail.exact**2 == pytest.approx(relative_variance, rel=0.02)


@pytest.mark.parametrize(("objective", "theta"), [("variance", 3.1548), ("cross_entropy", 3.2831)])
def test_adaptive_objectives_settle_where_they_should(objective, theta):
    tail = problems.normal_tail(3)
    options = {"objective": objective, "start": 2, "steps": 1, "step_size": N}
    estimate = vr.adaptive_importance(tail.f, tail.domain, N + 10_000, rng=0, **options)
    # Tight enough to exclude 3.1329, which dividing by q² in place of q·q_drawn gives.
    assert estimate.diagnostics["path"][-1] == pytest.approx([theta], abs=0.005)
    assert_matches(estimate, tail.exact)


def test_multilevel_cross_entropy_settles_at_the_conditional_mean():
    tail = problems.normal_tail(6)
    estimate = vr.cross_entropy(tail.score, tail.domain, N, threshold=6, level_size=20_000, rng=0)
    assert estimate.diagnostics["path"][-1] == pytest.approx([6.1584826045], abs=0.01)
    assert_matches(estimate, tail.exact)


def test_one_gaussian_finds_the_min_but_half_of_the_max():
    low, high = problems.rare_min(), problems.rare_max()
    estimate = vr.cross_entropy(low.score, low.domain, 100_000, threshold=6, rng=0)
    assert estimate.diagnostics["path"][-1] == pytest.approx([6.15, 6.15], abs=0.1)
    assert_matches(estimate, low.exact)
    halves = [vr.cross_entropy(high.score, high.domain, 20_000, threshold=6, rng=seed) for seed in range(20)]
    assert np.median([each.value for each in halves]) / high.exact == pytest.approx(0.502, abs=0.02)
    assert all(each.confidence_interval()[1] < high.exact for each in halves)


@pytest.mark.filterwarnings("ignore::varred_lib.ReliabilityWarning")
@pytest.mark.parametrize(("problem", "limit"), [(problems.rare_max(), 0.03), (problems.rare_min(), 0.08)])
def test_mixture_cross_entropy_finds_both_events_without_a_hint(problem, limit):
    runs = [
        vr.cross_entropy(problem.score, problem.domain, 20_000, threshold=6, components=4, rng=seed)
        for seed in range(200)
    ]
    assert max(run.evaluations for run in runs) <= 20_000
    assert math.sqrt(np.mean([(run.value / problem.exact - 1) ** 2 for run in runs])) <= limit


@pytest.mark.parametrize(
    ("sigma", "plain", "difference", "coefficient", "regression"),
    [
        (5, 0.1748551456, 0.03033529489, 0.7890397014, 0.01920923299),
        (10, 0.2107404399, 0.01534841432, 0.8907840511, 0.01236638344),
        (20, 0.2301342159, 0.007697589712, 0.9448732523, 0.006937850134),
        (50, 0.242026397, 0.003081678513, 0.977889437, 0.002959459264),
        (100, 0.2460112332, 0.001541028446, 0.9889404095, 0.001510449811),
    ],
)
def test_logistic_table(sigma, plain, difference, coefficient, regression):
    problem = problems.logistic(sigma)
    known = {"controls": problem.control, "means": problem.control_mean, "rng": 0}
    assert_matches(vr.plain(problem.f, problem.domain, N, rng=0), 0.5, plain, rel=0.01)
    assert_matches(
        vr.control_variates(problem.f, problem.domain, 4 * N, coefficients=1, **known), 0.5, difference
    )
    fitted = vr.control_variates(problem.f, problem.domain, 4 * N, **known)
    assert_matches(fitted, 0.5, regression)
    assert fitted.diagnostics["coefficients"] == pytest.approx([coefficient], abs=0.001)


def test_logistic_remainder_from_a_laplace_density():
    problem = problems.logistic(20)
    remainder = vr.importance(
        lambda x: problem.f(x) - problem.control(x),
        problem.domain,
        N,
        proposal=stats.laplace(0, 1 / 20),
        rng=0,
    )
    assert_matches(remainder, 0, 0.00078934, rel=0.01)


@pytest.mark.parametrize(
    ("form", "variance"), [("ratio", 0.2581), ("exp_plus", 0.9721), ("exp_minus", 0.004004)]
)
def test_nonlinear_controls(form, variance):
    # Var(e^U - βU), with β = 2(e - 1), -(e - 1) and e - 1.
    estimate = vr.nonlinear_control(np.exp, (0, 1), N, control=lambda u: u, mean=0.5, form=form, rng=0)
    assert_matches(estimate, math.e - 1, variance)


def test_plain_and_linear_variances_beside_the_nonlinear_controls():
    assert_matches(vr.plain(np.exp, (0, 1), N, rng=0), math.e - 1, 0.24)
    linear = vr.control_variates(np.exp, (0, 1), N, controls=lambda u: u, means=0.5, rng=0)
    assert_matches(linear, math.e - 1, 0.004)


def test_conditioning():
    problem = problems.exponential_product()
    assert_matches(vr.plain(problem.f, problem.domain, N, rng=0), problem.exact, 42.6393487745)
    assert_matches(vr.conditional(problem.conditional_mean, (0, 1), N, rng=0), problem.exact, 10.3467495543)


def test_rejection_weights_of_the_worked_example():
    expected = [0.91058824, 0.08705882, 0.32705882, 0.67529412, 1]
    assert vr.rejection_weights([0.9, 0.2, 0.5, 0.7, 0.4], 3) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("accepted", [2, 3, 6, 9])
def test_rejection_weights_against_enumeration(accepted):
    chances = np.append([0, 1], np.random.default_rng(accepted).random(8))
    outcomes = np.array([o for o in itertools.product([0, 1], repeat=10) if sum(o) == accepted and o[-1]])
    likelihoods = np.where(outcomes, chances, 1 - chances).prod(axis=1)
    assert vr.rejection_weights(chances, accepted) == pytest.approx(
        likelihoods @ outcomes / likelihoods.sum()
    )


@pytest.mark.parametrize(
    ("problem", "variance", "covariance", "ten_strata"),
    [
        (problems.exponential_decay(), 0.032755957488, -0.0316969597223, 0.0003599170525),
        (problems.reciprocal(), 0.0195469860818, -0.0183548935449, 0.0002423077685),
    ],
)
def test_antithetic_and_stratified_gains(problem, variance, covariance, ten_strata):
    arguments = problem.f, problem.domain, N
    assert_matches(vr.plain(*arguments, rng=0), problem.exact, variance, rel=0.01)
    assert_matches(vr.antithetic(*arguments, rng=0), problem.exact, variance + covariance, rel=0.015)
    assert_matches(vr.stratified(*arguments, strata=10, rng=0), problem.exact, ten_strata, rel=0.01)


@pytest.mark.parametrize(
    ("problem", "antithetic", "ten_strata"),
    [(problems.exponential_decay(), 30.931, 91.01), (problems.reciprocal(), 16.397, 80.67)],
)
def test_compare_reports_the_stated_gains(problem, antithetic, ten_strata):
    techniques = {"pairs": vr.antithetic, "strata": partial(vr.stratified, strata=10)}
    rows = vr.compare(problem.f, problem.domain, N, techniques=techniques, rng=0).rows
    assert rows["pairs"].variance_reduction == pytest.approx(antithetic, rel=0.01)
    assert rows["strata"].variance_reduction == pytest.approx(ten_strata, rel=0.01)


def test_antithetic_pairs_double_the_variance_of_a_symmetric_function():
    assert_matches(vr.antithetic(np.square, stats.norm(), N, rng=0), 1, 4, rel=0.04)


BRIDGE = problems.bridge()


@pytest.mark.parametrize(
    ("technique", "options", "percent"),
    [
        (vr.plain, {}, 0.427),
        (vr.antithetic, {}, 0.206),
        (vr.control_variates, {"controls": BRIDGE.control, "means": BRIDGE.control_mean}, 0.056),
        (vr.importance, {"proposal": BRIDGE.proposal}, 0.235),
        (vr.stratified, {"strata": 4}, 0.130 * math.sqrt(1.024)),
        (vr.plain, {"points": "latin_hypercube", "replicates": 4096}, 0.162),
    ],
)
def test_bridge_network_relative_errors_at_ten_thousand_evaluations(technique, options, percent):
    estimate = technique(BRIDGE.f, BRIDGE.domain, 204_800, rng=0, **options)
    assert_matches(estimate, 1339 / 1440)
    assert 100 * math.sqrt(estimate.variance / 10_000) / BRIDGE.exact == pytest.approx(percent, rel=0.04)


def test_rare_shortest_path():
    problem = problems.rare_path()
    estimate = vr.cross_entropy(problem.score, problem.domain, 10**6, threshold=2, level_size=50_000, rng=0)
    assert_matches(estimate, 1.3426e-5)
    assert estimate.diagnostics["path"][-1] == pytest.approx([1.685, 1.874, 0.125, 0.710, 0.575], rel=0.15)
    assert math.sqrt(estimate.variance / 10**5) / problem.exact == pytest.approx(0.03, abs=0.005)


@pytest.mark.filterwarnings("ignore::varred_lib.ReliabilityWarning")
def test_rare_shortest_path_with_the_published_sample_sizes():
    problem = problems.rare_path()
    options = {"threshold": 2, "level_size": 1000, "elite": 0.1}
    runs = [vr.cross_entropy(problem.score, problem.domain, 105_000, rng=s, **options) for s in range(15)]
    assert np.median([run.value for run in runs]) == pytest.approx(1.34e-5, rel=0.03)
    assert np.median([run.relative_error for run in runs]) == pytest.approx(0.03, abs=0.005)


def test_asian_call_to_its_stated_digits():
    problem = problems.asian_call()
    known = {"controls": problem.control, "means": problem.control_mean}
    estimate = vr.integrate(problem.f, problem.domain, 2**21, rng=0, **known)
    assert 13.118 < estimate.value < 13.123
    assert estimate.value == pytest.approx(13.1220, abs=0.001)


def test_asian_call():
    problem = problems.asian_call()
    assert problem.control_mean == pytest.approx(11.936611, abs=1e-6)
    assert_matches(vr.plain(problem.f, problem.domain, N, rng=0), 13.1220, 515)
    known = {"controls": problem.control, "means": problem.control_mean}
    controlled = vr.control_variates(problem.f, problem.domain, 3 * N, rng=0, **known)
    assert_matches(controlled, 13.1220)
    assert controlled.diagnostics["variance_reduction"] == pytest.approx(200, rel=0.06)


def test_late_project():
    problem = problems.late_project()
    runs = [
        vr.importance(problem.f, problem.domain, 200_000, proposal=problem.proposal, rng=s) for s in range(9)
    ]
    assert np.mean([run.value for run in runs]) == pytest.approx(3.214e-5, rel=0.02)
    # The published gain is what a typical run reports.
    assert np.median([problem.exact / run.variance for run in runs]) == pytest.approx(1150, rel=0.15)


@pytest.mark.filterwarnings("ignore::varred_lib.ReliabilityWarning")
def test_late_project_has_rare_large_weights_that_a_typical_run_misses():
    problem = problems.late_project()
    law, tasks = problem.domain, np.arange(1, 11)

    def squared_term(x):
        return problem.f(x) * np.exp(law.logpdf(x) - problem.proposal.logpdf(x))

    slowed = [
        ([1, 2, 4, 10], 4),
        ([3, 6, 9], 8),
        ([6], 20),
        ([8], 20),
        ([3, 8], 12),
        ([2, 5, 9], 8),
        (tasks, 3),
    ]
    routes = [vr.Exponential(law.mean * np.where(np.isin(tasks, which), by, 1)) for which, by in slowed]
    second_moment = vr.importance(squared_term, law, N, proposal=vr.Mixture(np.ones(7), routes), rng=0)
    assert problem.exact / second_moment.value == pytest.approx(170, rel=0.12)
