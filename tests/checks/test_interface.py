"""`grade` and `check` as a notebook, nbgrader and a script meet them."""

import copy
import json
import pickle
import random
import subprocess
import sys
import warnings

import matplotlib
import numpy as np
import pytest
from scipy import stats

import autograder
from autograder.errors import UserError
from autograder.notebook import present
from tests.implementations.plain_monte_carlo import error_of_mean_height, summarize, unit_draws, vectorized
from varred_lib import plots

KEPT_GENERATOR = np.random.default_rng()
SOURCES = {
    "rng": lambda n, rng: rng.random(n),
    "a copy of rng": lambda n, rng: copy.deepcopy(rng).random(n),
    "global": lambda n, rng: np.random.rand(n),
    "unseeded": lambda n, rng: np.random.default_rng().random(n),
    "unseeded legacy": lambda n, rng: np.random.RandomState().rand(n),
    "kept in a variable": lambda n, rng: KEPT_GENERATOR.random(n),
    "scipy": lambda n, rng: stats.uniform.rvs(size=n),
    "random module": lambda n, rng: np.random.default_rng(random.getrandbits(64)).random(n),
    "unseeded Random": lambda n, rng: np.random.default_rng(random.Random().getrandbits(64)).random(n),
}


@pytest.mark.parametrize("source", SOURCES)
def test_the_same_seed_gives_the_same_report_whatever_the_source_of_randomness(source):
    draw = SOURCES[source]

    def error_too_small(f, a, b, n, rng):
        estimate, error = summarize((b - a) * f(a + (b - a) * draw(n, rng)))
        return estimate, error / 3

    first, again, other = (autograder.grade("plain_mc", error_too_small, seed=seed) for seed in (5, 5, 6))
    assert [finding.check for finding in first.findings] == ["error_bar"]
    assert first == again
    assert first != other


def test_grading_leaves_the_generators_as_they_were():
    def states():
        return np.random.get_state()[1].tobytes(), random.getstate(), KEPT_GENERATOR.bit_generator.state

    def meddles(f, a, b, n, rng):
        np.random.seed(1)
        random.seed(1)
        np.seterr(all="raise")
        return vectorized(f, a, b, n, KEPT_GENERATOR)

    before = states(), np.geterr()
    autograder.grade("plain_mc", meddles)
    assert (states(), np.geterr()) == before
    assert np.random.default_rng().random() != np.random.default_rng().random()


def test_ignoring_rng_earns_a_tip_and_full_marks():
    report = autograder.grade("plain_mc", lambda f, a, b, n, rng: vectorized(f, a, b, n, np.random))
    assert (report.passed, report.score, report.findings) == (True, 1.0, ())
    assert "`rng`" in report.tips[0]
    assert autograder.grade("plain_mc", vectorized).tips == ()


@pytest.mark.parametrize(
    ("function", "marks", "points"), [(vectorized, None, 3), (error_of_mean_height, 5, 3.5)]
)
def test_check_prints_the_report_and_returns_a_built_in_float(function, marks, points, capsys):
    result = autograder.check("plain_mc", function, marks=marks)
    assert type(result) is float
    assert result == points
    printed = capsys.readouterr()
    assert f"({points} of {marks or 3} marks)" in printed.out
    assert printed.err == ""


def test_check_uses_the_instructors_seed_and_never_shows_it(monkeypatch, capsys):
    seed = 2**62 + 123456789
    monkeypatch.setenv("VARRED_SEED", str(seed))
    autograder.check("plain_mc", unit_draws)
    report = autograder.notebook.latest["plain_mc"][1]
    assert report == autograder.grade("plain_mc", unit_draws, seed=seed)
    assert str(seed) not in capsys.readouterr().out + json.dumps(present(report, 3))


def test_an_unknown_exercise_gets_the_valid_names():
    with pytest.raises(UserError, match=r"Did you mean 'plain_mc'\?.*tail_probability"):
        autograder.grade("plainmc", vectorized)


def test_a_seed_that_is_no_whole_number_is_refused():
    with pytest.raises(UserError, match="whole number"):
        autograder.grade("plain_mc", vectorized, seed=1.5)


def test_a_students_text_stays_text_in_the_page():
    def answer(f, a, b, n, rng):
        raise ValueError("<script>alert(1)</script> `<b>`")

    page = autograder.grade("plain_mc", answer)._repr_html_()
    assert "<script>" not in page
    assert "<b>" not in page
    assert "&lt;script&gt;" in page


@pytest.mark.parametrize(
    ("function", "alt"), [(error_of_mean_height, "error bars"), (unit_draws, "Your points")]
)
def test_a_failed_report_has_a_picture_and_survives_pickling(function, alt):
    report = pickle.loads(pickle.dumps(autograder.grade("plain_mc", function)))
    with matplotlib.rc_context(), warnings.catch_warnings(action="error", category=UserWarning):
        plots.use_style()
        page = report._repr_html_()
    assert "data:image/png;base64," in page
    assert alt in page


def test_a_students_import_and_grading_load_nothing_heavy():
    code = (
        "import sys, autograder\n"
        "autograder.grade('latin_hypercube', None)\n"
        "print([name for name in ('nbgrader', 'matplotlib', 'scipy.stats') if name in sys.modules])"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"
