import math

import numpy as np
import pytest

import varred_lib as vr
from varred_lib.weights import WeightSummary


@pytest.mark.parametrize("offset", [-1000, 0, 1000])
def test_effective_sample_size_ignores_a_constant(offset):
    assert vr.effective_sample_size(np.append(np.log([1, 1, 2]), -np.inf) + offset) == pytest.approx(16 / 6)


@pytest.mark.parametrize("k", [-0.5, 0.2, 0.5, 0.9])
def test_pareto_k_recovers_a_known_tail(k):
    weights = (np.random.default_rng(0).random((10, 100_000)) ** -k - 1) / k
    assert np.mean([vr.pareto_k(np.log(row)) for row in weights]) == pytest.approx(k, abs=0.06)


def test_pareto_k_without_a_tail_to_fit():
    assert vr.pareto_k(np.zeros(100)) == -math.inf
    assert math.isnan(vr.pareto_k(np.arange(10.0)))


def test_batches_give_the_diagnostics_of_the_whole():
    logs = np.random.default_rng(0).normal(size=10_000)
    summary = WeightSummary(len(logs))
    for batch in np.array_split(np.exp(logs - 600), 37):
        summary.add(batch)
    assert summary.report() == pytest.approx(
        {"ess": vr.effective_sample_size(logs), "pareto_k": vr.pareto_k(logs)}
    )


@pytest.mark.parametrize(("n", "tail"), [(25, 5), (100, 20), (1000, 95), (10_000, 300)])
def test_pareto_k_fits_the_published_number_of_weights(n, tail):
    logs = np.sort(np.random.default_rng(0).normal(size=n))
    # The excesses are measured from the weight just below the tail, so it is the last that matters.
    for lowered, matters in [(n - tail - 1, False), (n - tail, True)]:
        changed = logs - 5 * (np.arange(n) < lowered)
        assert (vr.pareto_k(changed) != vr.pareto_k(logs)) == matters


@pytest.mark.parametrize(("n", "limit"), [(100, 0.5), (1000, 2 / 3), (100_000, 0.7)])
def test_the_warning_starts_at_the_published_threshold(n, limit, monkeypatch, recwarn):
    summary = WeightSummary(n)
    summary.add(np.append(np.ones(n - 1), 0.2 * n))
    for k in (limit - 0.001, limit + 0.001):
        monkeypatch.setattr(summary, "pareto_k", lambda k=k: k)
        summary.report()
        assert any("Heavy-tailed" in str(each.message) for each in recwarn) == (k > limit)
