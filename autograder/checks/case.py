"""One instance of an exercise: the arguments to pass and what a correct function does with them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from autograder.checks.recording import Recorded


@dataclass(frozen=True, kw_only=True, eq=False)
class Case:
    """An instance, drawn from the grading seed.

    Attributes
    ----------
    arguments
        Passed by position. A random exercise gets `rng` after them. Wrap an integrand in `Recorded`.
    description
        Completes "With ...", for example "n = 301 on [1.2, 3.4]".
    truth
        An estimator's true value, or what a formula must return: a number, an array or a tuple of those.
    budget
        The most evaluations allowed in a run.
    spread
        The least and the greatest standard deviation of the estimate over all correct styles.
    plain_spread
        The standard deviation of plain sampling on the same budget. Doing no better earns nothing.
    samples
        How many independent terms the standard error comes from, if that is not `budget`.
    runs
        Runs in the first stage. 400 show a bias of a quarter of a standard error; 40 show a gross fault.
    bias_allowance
        The greatest bias of a correct style, in standard deviations of the estimate.
    error_bar_band
        The least and the greatest ratio of reported to real error over all correct styles.
    kurtosis
        The least kurtosis to assume of the estimates. Raise it where they have heavy tails.
    tolerance
        Relative differences smaller than this are rounding.
    shape
        The shape of the array that a sampler returns.
    facts
        Anything else that the exercise's own criteria and mistakes need.
    """

    arguments: tuple[Any, ...]
    description: str
    truth: Any = 0.0
    budget: int | None = None
    spread: tuple[float, float] = (0.0, math.inf)
    plain_spread: float | None = None
    samples: float | None = None
    runs: int = 400
    bias_allowance: float = 0.01
    error_bar_band: tuple[float, float] = (0.93, 1.07)
    kurtosis: float = 3.0
    tolerance: float = 1e-7
    shape: tuple[int, ...] = ()
    facts: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def integrands(self) -> tuple[Recorded, ...]:
        return tuple(argument for argument in self.arguments if isinstance(argument, Recorded))

    @property
    def rounding(self) -> float:
        """The size below which an estimator's error is rounding alone."""
        return self.tolerance * (abs(self.truth) or 1.0)
