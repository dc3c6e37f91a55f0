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
