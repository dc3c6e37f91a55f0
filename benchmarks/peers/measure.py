"""Run the contenders on one problem."""

import time
import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from benchmarks.peers.methods import Answer, Contender
from varred_lib.problems import Problem

FLOOR = 1e-12  # A smaller relative error counts as this.


@dataclass(frozen=True)
class Score:
    """One contender on one problem. Runs that raised an error count only in `failures`."""

    squared_error: float
    seconds: float
    coverage: float
    failures: int

    @property
    def cost(self) -> float:
        """Relative mean squared error × seconds; lower is better."""
        return self.squared_error * self.seconds


def measure(problem: Problem, contenders: Mapping[str, Contender], n: int, seeds: range) -> dict[str, Score]:
    """Contenders take turns on each seed, so that a busy spell slows all alike."""
    runs: dict[str, list[tuple[Answer, float]]] = {name: [] for name in contenders}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for seed in [seeds.stop, *seeds]:  # The first is a warm-up, for imports and caches.
            for name, contender in contenders.items():
                start = time.process_time()
                try:
                    answer = contender(problem, n, seed)
                except Exception:
                    if name.startswith("varred"):
                        raise
                    continue
                if seed in seeds:
                    runs[name].append((answer, time.process_time() - start))
    return {name: _score(problem, done, len(seeds)) for name, done in runs.items() if done}


def _score(problem: Problem, runs: list[tuple[Answer, float]], tried: int) -> Score:
    value, low, high = np.array([answer for answer, _ in runs]).T
    slack = FLOOR * abs(problem.exact)
    return Score(
        squared_error=float(np.mean(np.maximum(np.abs(value / problem.exact - 1), FLOOR) ** 2)),
        seconds=float(np.mean([seconds for _, seconds in runs])),
        coverage=float(np.mean((low - slack <= problem.exact) & (problem.exact <= high + slack))),
        failures=tried - len(runs),
    )
