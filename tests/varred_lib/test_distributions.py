import numpy as np
import pytest
from scipy import stats

import varred_lib as vr

MEAN, COV = [1.0, -2.0], [[2.0, 0.6], [0.6, 0.5]]
PAIRS = {
    "Gaussian": (vr.Gaussian(MEAN, COV), stats.multivariate_normal(MEAN, COV)),
    "scalar Gaussian": (vr.Gaussian(1, 4), stats.norm(1, 2)),
    "t": (vr.StudentT(MEAN, COV, df=4), stats.multivariate_t(MEAN, COV, df=4)),
    "scalar t": (vr.StudentT(1, 4, df=3), stats.t(3, 1, 2)),
    "exponential": (vr.Exponential(3), stats.expon(scale=3)),
}


@pytest.mark.parametrize(("ours", "theirs"), PAIRS.values(), ids=PAIRS)
def test_density_and_both_samplers_agree_with_scipy(ours, theirs):
    reference = theirs.rvs(size=5000, random_state=0)
    assert ours.logpdf(reference) == pytest.approx(theirs.logpdf(reference))
    assert ours.pdf(reference[0]) == pytest.approx(theirs.pdf(reference[0]))
    mapped = ours.from_cube(np.random.default_rng(1).random((5000, ours.dim)))
    for sample in (ours.rvs(5000, random_state=2), mapped.reshape(reference.shape)):
        assert stats.ks_2samp(theirs.logpdf(sample), theirs.logpdf(reference)).pvalue > 1e-3
        assert (
            stats.ks_2samp(sample.reshape(5000, -1)[:, -1], reference.reshape(5000, -1)[:, -1]).pvalue > 1e-3
        )


def test_mixture_density_is_that_of_the_whole_mixture():
    mixture, x = vr.Mixture([1, 3], [stats.uniform(), stats.expon(2)]), np.array([-1, 0.5, 1.5, 3])
    assert mixture.pdf(x) == pytest.approx([0, 0.25, 0, 0.75 / np.e])


def test_defensive_weights_are_bounded():
    x, target = np.linspace(-30, 30, 1001), stats.norm()
    log_weights = target.logpdf(x) - vr.defensive(stats.norm(3, 0.1), target, share=0.2).logpdf(x)
    assert np.exp(log_weights).max() == pytest.approx(5)


@pytest.mark.parametrize(
    "base",
    [
        stats.norm(1, 2),
        stats.expon(scale=2),
        stats.expon(1, 2),
        stats.gamma(3, scale=0.5),
        stats.poisson(2),
        stats.bernoulli(0.1),
        stats.binom(10, 0.2),
    ],
    ids=lambda base: base.dist.name,
)
def test_tilting_multiplies_the_density_by_an_exponential(base):
    def log_density(distribution, x):
        return distribution.logpmf(x) if hasattr(distribution, "logpmf") else distribution.logpdf(x)

    x = np.unique(base.ppf([0.1, 0.5, 0.95]))
    assert np.diff(log_density(vr.tilt(base, 0.3), x) - log_density(base, x)) == pytest.approx(
        0.3 * np.diff(x)
    )
    wanted = base.mean() + base.std()
    estimate = vr.integrate(lambda x: x, vr.tilt(base, mean=wanted), 4096, rng=0)
    assert estimate.value == pytest.approx(wanted, rel=0.01)


def test_tilting_a_correlated_gaussian_moves_it_along_the_covariance():
    assert vr.tilt(stats.multivariate_normal(MEAN, COV), [1, 0]).mean == pytest.approx([3, -1.4])


@pytest.mark.parametrize("scale", [1e-4, 1, 1e4])
def test_laplace_proposal_recovers_a_gaussian_at_any_scale(scale):
    target = vr.Gaussian(scale * np.array(MEAN), scale**2 * np.array(COV))
    proposal = vr.laplace_proposal(lambda x: target.logpdf(x) + 1000, [scale, scale])
    assert proposal.mean == pytest.approx(target.mean, rel=1e-4)
    assert proposal.cov == pytest.approx(target.cov, rel=1e-3)


def test_laplace_proposal_with_t_tails_gives_a_factorial():
    def log_integrand(x):
        return stats.gamma(5).logpdf(x) + np.log(24)

    proposal = vr.laplace_proposal(log_integrand, 1.0, df=4)
    assert [proposal.mean[0], proposal.shape[0, 0]] == pytest.approx([4, 4], rel=1e-3)
    estimate = vr.importance(
        lambda x: np.exp(log_integrand(x)), (0, np.inf), 10_000, proposal=proposal, rng=0
    )
    assert abs(estimate.value - 24) < 4 * estimate.std_error < 0.6


def test_a_quantile_function_that_overflows_near_one():
    half_normal = stats.truncate(stats.Normal(), lb=0)
    estimate = vr.integrate(lambda x: x, half_normal, 4000, rng=0)
    assert estimate.value == pytest.approx((2 / np.pi) ** 0.5, rel=1e-8)


def test_dirichlet_as_domain_and_proposal():
    law, proposal = stats.dirichlet([1, 2, 3]), stats.dirichlet([1, 1, 2])
    estimate = vr.importance(lambda x: x[:, 0], law, 4000, proposal=proposal, rng=0)
    assert abs(estimate.value - 1 / 6) < 4 * estimate.std_error < 0.02


def test_a_new_style_normal_is_a_gaussian():
    assert repr(vr.tilt(stats.Normal(), 2)) == "Gaussian(mean=2.0, cov=1.0)"
    assert repr(vr.tilt(stats.Normal(mu=[1, 2], sigma=2), 1)) == "Gaussian(mean=[5.0, 6.0], cov=[4.0, 4.0])"


def test_small_parameters_are_shown_and_rounding_is_not():
    assert repr(vr.Gaussian(1e-15, 1e-30)) == "Gaussian(mean=1e-15, cov=1e-30)"
    assert repr(vr.StudentT(1e-17, 1, df=3)) == "StudentT(mean=0.0, shape=1.0, df=3)"
    assert repr(vr.Exponential(1e-20)) == "Exponential(mean=1e-20)"
