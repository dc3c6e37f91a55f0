"""Giving a student the notebooks to work in."""

import importlib.util
import subprocess
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path

from autograder.classroom.lessons import HANDOUT_LESSONS, choose_lessons, lesson_folders, source_notebooks
from autograder.errors import UserError

Files = dict[str, bytes]  # Contents by relative path, written with forward slashes.


def files_under(folder: Path) -> Files:
    """The files in a folder, without hidden ones and Python's caches."""
    relative = sorted(path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {
        path.as_posix(): (folder / path).read_bytes()
        for path in relative
        if not any(part.startswith(".") or part == "__pycache__" for part in path.parts)
    }


def student_lessons(chosen: Iterable[str | int] | None = None) -> dict[str, Files]:
    """The files of each student version: an instructor's from a handout, or else our own."""
    if HANDOUT_LESSONS.is_dir():
        names = choose_lessons(chosen, lesson_folders(HANDOUT_LESSONS))
        return {name: files_under(HANDOUT_LESSONS / name) for name in names}

    import nbformat

    from autograder.classroom.student_version import student_version

    return {
        name: {path.name: (nbformat.writes(student_version(path)) + "\n").encode()}
        for name, path in source_notebooks(chosen).items()
    }


def lay_out(lessons: Mapping[str, Files]) -> Files:
    """Notebooks lie side by side, but a lesson that has other files gets a folder of its own."""
    return {
        name if list(files) == [f"{lesson}.ipynb"] else f"{lesson}/{name}": content
        for lesson, files in lessons.items()
        for name, content in files.items()
    }


def copy_lessons(folder: Path, chosen: Iterable[str | int] | None = None) -> tuple[list[str], list[str]]:
    """Write the files that `folder` lacks. Returns the names of those written, and of those left alone."""
    written, kept = [], []
    if folder.is_file():
        raise UserError(f"{folder} is a file. Name the folder to keep the lessons in.")
    for name, content in lay_out(student_lessons(chosen)).items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with path.open("xb") as file:
                file.write(content)
            written.append(name)
        except FileExistsError:
            kept.append(name)
    return written, kept


def open_jupyterlab(folder: Path) -> int:
    """Run JupyterLab on `folder` until the student quits it."""
    if importlib.util.find_spec("jupyterlab") is None:
        raise UserError(
            f"The notebooks are in {folder}, but JupyterLab is not installed. Open them in your own "
            "editor, or run `python -m pip install jupyterlab` and then this command again."
        )
    server = subprocess.Popen([sys.executable, "-m", "jupyterlab"], cwd=folder)
    while True:
        try:
            return server.wait()
        except KeyboardInterrupt:
            continue  # JupyterLab gets Ctrl-C too, and asks before it shuts down.
