"""The example in docs/own-exercises.md works as printed."""

import re
from pathlib import Path

import numpy as np
import pytest

import autograder
from autograder.errors import UserError

PAGE = Path(__file__).resolve().parents[2] / "docs" / "own-exercises.md"
DEFINITION, ANSWER, TEST_CELL, TRIAL = re.findall(
    r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL
)


@pytest.fixture
def lesson_folder(tmp_path, monkeypatch):
    (tmp_path / "course_exercises.py").write_text(DEFINITION, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def notebook_with(answer):
    namespace = {"np": np, "autograder": autograder}
    exec(answer, namespace)
    return namespace


def test_the_model_answer_earns_both_marks_on_every_seed(lesson_folder):
    namespace = notebook_with(ANSWER)
    assert eval(TEST_CELL, namespace) == 2.0
    assert eval(TRIAL, namespace) == 0


def test_the_instructors_own_mistake_is_named(lesson_folder):
    namespace = notebook_with(ANSWER.replace("np.sqrt(rng.random(n))", "rng.random(n)"))
    report = autograder.grade("disk_integral", namespace["disk_integral"])
    assert (report.score, report.findings[0].mistakes) == (0.3, ("uniform_radius",))


def test_a_general_mistake_is_named_too(lesson_folder):
    namespace = notebook_with(ANSWER.replace(" / np.sqrt(n)", ""))
    report = autograder.grade("disk_integral", namespace["disk_integral"])
    assert (report.score, report.findings[0].mistakes) == (0.7, ("standard_deviation",))


@pytest.mark.parametrize(
    ("text", "words"), [("1 / 0", "ZeroDivisionError"), ("x = 1", "must define EXERCISES")]
)
def test_a_broken_file_is_explained(lesson_folder, text, words):
    (lesson_folder / "course_exercises.py").write_text(text, encoding="utf-8")
    with pytest.raises(UserError, match=words):
        autograder.grade("disk_integral", print)
