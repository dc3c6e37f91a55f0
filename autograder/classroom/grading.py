"""Grading a lesson for the whole class, so that a run killed at any point can be taken up again.

A submission counts as graded once its notes carry the fingerprint of what was graded, and they are
written last. Until then they say that it has no grade, so a half-written one is never exported.
"""

import contextlib
import hashlib
import sys
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from sqlalchemy.exc import DatabaseError
from tqdm import tqdm

from autograder.classroom import notes
from autograder.classroom.assignment import Assignment, Prepared
from autograder.classroom.course import Course
from autograder.classroom.files import write_atomically
from autograder.classroom.isolation.execution import Job, Limits, SandboxPolicy, StepResult
from autograder.classroom.isolation.sandbox import UNPROTECTED
from autograder.classroom.machines import Machines, dask_cluster, this_machine
from autograder.classroom.notes import Note
from autograder.classroom.outcome import apply_results
from autograder.classroom.reading import Unreadable
from autograder.classroom.records import Records
from autograder.classroom.submission import list_files
from autograder.errors import UserError

_MOST_FAILURES_IN_A_ROW = 3
_INTERRUPTED = Note("ungraded", "Grading was interrupted. Run `varred grade` again.")


@dataclass
class Summary:
    """Student ids, by what this run did with their submissions."""

    graded: list[str] = field(default_factory=list)
    up_to_date: list[str] = field(default_factory=list)
    refreshed: list[str] = field(default_factory=list)  # up to date, with new feedback for new manual marks
    ungraded: dict[str, str] = field(default_factory=dict)  # with the cause
    failed: list[str] = field(default_factory=list)  # ungraded through no fault in the files


class _Fingerprint(NamedTuple):
    files: str = ""
    lesson: str = ""  # with the student's seed and deadline
    marks: str = ""  # those entered by hand, which the feedback shows


def grade_lesson(
    course: Course,
    lesson: str | int,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    students: Sequence[str] | None = None,
    force: bool = False,
    limits: Limits | None = None,
    sandbox: SandboxPolicy = "auto",
    show_progress: bool = True,
) -> Summary:
    """Grade what is new or changed under submitted/ into the gradebook, autograded/ and feedback/."""
    lesson = course.lesson(lesson)
    try:
        with _sole_run(course.root / "notes" / lesson), Records(course, lesson) as records:
            batch = _Batch(course, records, limits or Limits(), sandbox)
            chosen = _choose(records.students(), students, lesson)
            with batch.regrading(chosen if force else []):
                if waiting := [student for student in chosen if batch.needs_grading(student)]:
                    with dask_cluster(scheduler) if scheduler else this_machine(jobs) as machines:
                        _explain_protection(machines.obstacles, sandbox)
                        with tqdm(
                            total=len(waiting), desc=lesson, unit="notebook", disable=not show_progress
                        ) as bar:
                            for _ in batch.grade(waiting, machines):
                                bar.update()
            return batch.summary
    except DatabaseError as error:
        raise UserError(
            f"The gradebook cannot be used ({error.orig}). Close other programs that are writing to it, or "
            "restore it from a backup, then run this again: what was graded is kept."
        ) from error


def _choose(available: list[str], wanted: Sequence[str] | None, lesson: str) -> list[str]:
    if not available:
        raise UserError(f"Nobody has submitted {lesson}. File the LMS's download with `varred import` first.")
    if unknown := [student for student in wanted or () if student not in available]:
        raise UserError(
            f"There is no submission of {lesson} from {', '.join(unknown)}. "
            "A student's id is the name of their folder under submitted/."
        )
    return sorted(set(wanted)) if wanted else available


def _explain_protection(obstacles: set[str], policy: SandboxPolicy) -> None:
    cause = "you turned it off" if policy == "off" else "; ".join(sorted(obstacles))
    if cause and policy == "required":
        raise UserError(f"Nothing was graded, because a sandbox is required and {cause}.")
    if cause:
        print(f"Warning: there is no sandbox, because {cause}.\n{UNPROTECTED}", file=sys.stderr)


@contextlib.contextmanager
def _sole_run(folder: Path) -> Iterator[None]:
    """The system drops this lock with the process, so a killed run leaves none behind."""
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / ".lock").open("w") as file:
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise UserError(
                f"{folder.name} is being graded by another process. Wait for it to end."
            ) from None
        except OSError:
            pass  # Some network file systems have no locks.
        yield


def _digest(parts: Iterable[object]) -> str:
    return hashlib.sha256(repr(list(parts)).encode()).hexdigest()[:20]


def _file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class _Batch:
    def __init__(self, course: Course, records: Records, limits: Limits, sandbox: SandboxPolicy) -> None:
        self.course, self.records, self.limits, self.sandbox = course, records, limits, sandbox
        self.lesson = records.lesson
        self.assignment = Assignment(course, self.lesson, records)
        self.summary = Summary()
        self._failures_in_a_row = 0

    def _fingerprint(self, student: str) -> _Fingerprint:
        files = list_files(self.records.submitted(student))
        seed = self.course.seed_for(student, self.lesson)
        return _Fingerprint(
            _digest((name, _file_digest(path)) for name, path in sorted(files.items())),
            _digest([self.assignment.version, seed, self.records.deadline(student)]),
            _digest(self.records.manual_marks(student)),
        )

    def _stored_fingerprint(self, student: str) -> _Fingerprint:
        stored = notes.read_fingerprint(self.course.root, self.lesson, "grade", student) or ""
        return _Fingerprint(*stored.split(":")[:3])

    def _stored_notes(self, student: str) -> list[Note]:
        return notes.read_stage(self.course.root, self.lesson, "grade", student)

    def _write_notes(
        self, student: str, remarks: list[Note], fingerprint: _Fingerprint | None = None
    ) -> None:
        """With no fingerprint the submission is left to grade, and we recall only which files were last."""
        fingerprint = fingerprint or _Fingerprint(self._stored_fingerprint(student).files)
        notes.write_notes(
            self.course.root, self.lesson, "grade", student, remarks, fingerprint=":".join(fingerprint)
        )

    @contextlib.contextmanager
    def regrading(self, students: list[str]) -> Iterator[None]:
        """Mark these as needing grading, unless this same regrade is being taken up again."""
        marker = self.course.root / "notes" / self.lesson / ".regrading"
        regrade = _digest([students, self.limits, self.sandbox])
        if students and not (marker.exists() and marker.read_text() == regrade):
            for student in students:
                self._write_notes(student, self._stored_notes(student))
            write_atomically(marker, regrade)
        yield
        marker.unlink(missing_ok=True)

    def needs_grading(self, student: str) -> bool:
        """If not, brings the feedback up to date with any marks entered since."""
        stored = self._stored_fingerprint(student)
        if not (stored.lesson and self.records.autograded(student).is_file() and self.records.find(student)):
            return True
        current = self._fingerprint(student)
        if current[:2] != stored[:2]:
            return True
        self.summary.up_to_date.append(student)
        if current.marks != stored.marks or not self.records.feedback(student).is_file():
            remarks = [*self._stored_notes(student), *self._write_feedback(student)]
            self._write_notes(student, list(dict.fromkeys(remarks)), current)
            self.summary.refreshed.append(student)
        return False

    def grade(self, students: list[str], machines: Machines) -> Iterator[None]:
        """Yields as each is dealt with. Few are in memory at a time, whatever the size of the class."""
        waiting = students[::-1]
        running: dict[Future[list[StepResult]], tuple[str, Prepared, _Fingerprint]] = {}
        while waiting or running:
            if waiting and len(running) < 2 * machines.capacity():
                student = waiting.pop()
                with self._excusing(student):
                    fingerprint = self._fingerprint(student)
                    prepared = self.assignment.prepare(self.records.submitted(student))
                    running[machines.submit(self._job(student, prepared))] = student, prepared, fingerprint
                    continue
            else:
                future = wait(running, return_when=FIRST_COMPLETED).done.pop()
                student, prepared, fingerprint = running.pop(future)
                with self._excusing(student):
                    self._record(student, prepared, future.result(), fingerprint)
            yield

    def _job(self, student: str, prepared: Prepared) -> Job:
        return Job(
            prepared.steps,
            self.course.seed_for(student, self.lesson),
            prepared.submission.files,
            tuple(self.assignment.files),
            self.limits,
            self.sandbox,
            self.assignment.secrets,
        )

    def _record(
        self, student: str, prepared: Prepared, results: list[StepResult], fingerprint: _Fingerprint
    ) -> None:
        remarks = prepared.submission.notes + apply_results(prepared, results)
        is_resubmitted = self._stored_fingerprint(student).files not in ("", fingerprint.files)
        if is_resubmitted and self.records.manual_marks(student):
            remarks.append(
                Note("review", "Its manual marks or comments were given to an earlier submission.")
            )
        self._write_notes(student, [_INTERRUPTED])
        self.records.save(student, prepared.submission.work.notebook, prepared.submission.files)
        remarks += self._write_feedback(student)
        self._write_notes(student, remarks, fingerprint)
        self.summary.graded.append(student)
        self._failures_in_a_row = 0

    def _write_feedback(self, student: str) -> list[Note]:
        try:
            self.records.write_feedback(student)
        except (OSError, DatabaseError):
            raise
        except Exception as error:  # The grade stands, whatever in the notebook nbconvert cannot show.
            return [Note("review", f"It is graded, but has no feedback page ({_describe(error)}).")]
        return []

    @contextlib.contextmanager
    def _excusing(self, student: str) -> Iterator[None]:
        """Whatever goes wrong with one submission is noted, and the batch goes on."""
        try:
            yield
            return
        except Unreadable as error:
            cause = str(error)
        except (UserError, DatabaseError):
            raise
        except Exception as error:
            cause = f"Grading failed ({_describe(error)}). Run `varred grade` again."
            self.summary.failed.append(student)
            self._failures_in_a_row += 1
        if self.records.autograded(student).is_file():
            cause += " The gradebook still holds the marks of an earlier grading."
        self._write_notes(student, [Note("ungraded", cause)])
        self.summary.ungraded[student] = cause
        if self._failures_in_a_row >= _MOST_FAILURES_IN_A_ROW:
            raise UserError(f"Stopped after {self._failures_in_a_row} failures in a row. The last: {cause}")


def _describe(error: Exception) -> str:
    return f"{type(error).__name__}: {str(error)[:200]}"
