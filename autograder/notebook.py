"""The calls that a notebook makes: grade a function, show the report, hand nbgrader the marks."""

import operator
import os
import sys
from collections.abc import Callable
from typing import Any

from autograder import exercises
from autograder.checks.render import as_html, as_text
from autograder.checks.report import Report
from autograder.errors import UserError

SEED_VARIABLE = "VARRED_SEED"
# Each exercise's last checked function and its report, so that `progress` need not grade it again.
latest: dict[str, tuple[Callable[..., Any], Report]] = {}


def grade(exercise: str, function: Callable[..., Any], seed: int = 0) -> Report:
    """Grade `function` as the answer to `exercise`.

    The same function and seed give the same report. A fault in the function is a finding, never an exception.
    """
    try:
        seed = operator.index(seed)
    except TypeError:
        raise UserError(f"The seed must be a whole number, such as 7, not {seed!r}.") from None
    return exercises.find(exercise).grade(function, seed)


def check(
    exercise: str, function: Callable[..., Any], *, marks: float | None = None, seed: int | None = None
) -> float:
    """Grade `function`, show the report and return the marks earned, which nbgrader takes as the cell's score.

    `marks` replaces the exercise's own. Without a `seed`, the instructor's is used in grading, and 0 elsewhere.
    """
    available = exercises.find(exercise).marks if marks is None else marks
    if not isinstance(available, int | float) or not 0 <= available < float("inf"):
        raise UserError(f"`marks` must be a number that is not negative, such as 2, not {marks!r}.")
    report = grade(exercise, function, _seed_from_environment() if seed is None else seed)
    latest[exercise] = function, report
    if "IPython" in sys.modules and sys.modules["IPython"].get_ipython() is not None:
        from IPython.display import display

        bundle, metadata, _ = present(report, available)
        display(bundle, metadata=metadata, raw=True)
    else:
        print(as_text(report, available))
    return points(report, available)


def present(report: Report, marks: float) -> tuple[dict[str, str], dict[str, Any], float]:
    """A test cell's display data and metadata, and the points for the gradebook."""
    bundle = {"text/plain": as_text(report, marks), "text/html": as_html(report, marks)}
    return bundle, {"varred": report.record()}, points(report, marks)


def progress(lesson: str) -> None:
    """Show the marks so far, what is left, and anything in the saved notebook that would go wrong at grading."""
    from autograder.classroom.progress import show_progress

    show_progress(lesson)


def points(report: Report, marks: float) -> float:
    # nbgrader gives full marks for anything but a built-in number, and refuses one above the cell's points.
    return float(marks if report.score == 1 else min(round(report.score * marks, 2), marks))


def _seed_from_environment() -> int:
    try:
        return int(os.environ.get(SEED_VARIABLE) or 0)
    except ValueError:
        raise UserError(
            f"The environment variable {SEED_VARIABLE} must be a whole number. Unset it."
        ) from None
