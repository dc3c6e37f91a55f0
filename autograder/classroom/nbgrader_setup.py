"""Our settings for nbgrader, and its converters run on a course.

Every course's nbgrader_config.py imports `configure` from here, so its name and place are fixed.
"""

import logging
import warnings
from pathlib import Path
from typing import Any

from nbgrader import preprocessors as stock
from nbgrader.converters import Autograde, GenerateAssignment, NbGraderException
from sqlalchemy.exc import SAWarning
from traitlets.config import Config

from autograder.classroom import preprocessors as ours
from autograder.classroom.course import Course
from autograder.errors import UserError


def configure(config: Config, config_file: str) -> None:
    """Set up nbgrader for the course whose nbgrader_config.py is `config_file`."""
    config.CourseDirectory.root = str(Path(config_file).resolve().parent)
    config.OverwriteCells.add_missing_cells = True
    config.GenerateAssignment.preprocessors = _replace(
        GenerateAssignment.preprocessors,
        {stock.ClearOutput: [stock.ClearOutput, ours.ClearWidgetState, ours.WriteMarks, ours.RecordOutline]},
    )
    config.Autograde.sanitize_preprocessors = _replace(
        Autograde.sanitize_preprocessors, {stock.OverwriteCells: [ours.RestoreCells, stock.OverwriteCells]}
    )
    config.Autograde.autograde_preprocessors = _replace(
        Autograde.autograde_preprocessors, {stock.Execute: [ours.ExecuteWithSeed, ours.ScoreByReport]}
    )


def _replace(trait: Any, replacements: dict[type, list[type]]) -> list[str]:
    """nbgrader's default steps with some replaced, by name: its apps write their config as JSON."""
    steps = [new for step in trait.default() for new in replacements.get(step, [step])]
    return [f"{step.__module__}.{step.__name__}" for step in steps]


class _Errors(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.causes: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage().strip()
        self.causes.append(message.splitlines()[-1] if message.startswith("Traceback") else message)


def convert(converter_class: type, course: Course, lesson: str, student: str = "*") -> None:
    """Run one of nbgrader's converters as its command would with --force, but quietly."""
    directory = course.directory()
    directory.assignment_id, directory.student_id = lesson, student
    directory.config.Execute.extra_arguments = ["--IPKernelApp.log_level=ERROR"]
    errors = _Errors()
    log = logging.Logger("nbgrader")
    log.addHandler(errors)
    try:
        # nbgrader's gradebook draws harmless warnings from SQLAlchemy 2.1.
        with warnings.catch_warnings(action="ignore", category=SAWarning):
            converter_class(coursedir=directory, config=directory.config, log=log, force=True).start()
    except NbGraderException as error:
        causes = "\n".join(errors.causes[:-1] or errors.causes)
        raise UserError(f"nbgrader could not process {lesson}:\n{causes}") from error


def generate_assignment(course: Course, lesson: str) -> None:
    """Make the student version in release/, and record the lesson in the gradebook."""
    convert(GenerateAssignment, course, lesson)
