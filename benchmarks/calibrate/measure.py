"""Grades each implementation on many seeds and counts what happened."""

import ast
import functools
import hashlib
import json
import re
import time
import zlib
from collections import Counter
from pathlib import Path

import autograder
from autograder import exercises
from autograder.authoring import Estimator, Formula
from autograder.checks.stages import LEVELS
from benchmarks.calibrate import usual_graders
from tests.implementations import general, registry

ROOT = Path(__file__).resolve().parents[2]
STORE = ROOT / ".calibration"
_SEEDS_IN_A_TASK = 25


@functools.cache
def implementations(lesson):
    return {str(item): item for item in registry.of_lesson(lesson)}


def gradings(item, siblings):
    """How many seeds an implementation gets in a full run."""
    exercise = exercises.find(item.exercise)
    if exercise.is_challenge:
        return 10 if item.is_correct else 3
    is_core = item.exercise in registry.CORE
    if not item.is_correct:
        first = next(other for other in siblings if not other.is_correct and other.mistake == item.mistake)
        if item is first and item.mistake in registry.COMMON_MISTAKES.get(item.exercise, ()):
            return 200
        if item.function.__module__ == general.__name__:
            # A mistake of any technique is tried on eleven exercises, and a faint fault in two directions.
            return 50 if item.mistake else 100
        return 10 if is_core else 5
    if item.slow:
        return 5 if is_core else 2
    total = 1000 if is_core else 100
    if isinstance(exercise, Formula):
        total += 500
    return -(-total // sum(other.is_correct and not other.slow for other in siblings))


def tasks(lesson, share, first_seed):
    """Yield (lesson, implementation, seeds). No two implementations share a seed."""
    everything = implementations(lesson).values()
    for item in everything:
        siblings = [other for other in everything if other.exercise == item.exercise]
        start = (first_seed * 2**32 + zlib.crc32(str(item).encode())) * 10_000
        seeds = range(start, start + max(1, round(share * gradings(item, siblings))))
        for index in range(0, len(seeds), _SEEDS_IN_A_TASK):
            yield lesson, str(item), seeds[index : index + _SEEDS_IN_A_TASK]


def _text_of(path):
    return path.read_text(encoding="utf-8")


def _logic_of(path):
    """A module without its layout, comments and sentences, none of which changes a grade."""
    tree = ast.parse(_text_of(path))
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and " " in node.value:
            node.value = ""
    return ast.dump(tree)


@functools.cache
def _fingerprint(lesson, is_challenge):
    """Changes with any code that this lesson's results depend on, for its challenge or for its other steps."""
    folder = Path(exercises.__file__).parent
    paths = {*folder.glob(f"{lesson[3:]}.py"), *folder.glob(f"{lesson[3:]}/*.py")}
    imported = re.findall(r"autograder\.exercises(?:\.| import )(\w+)", "".join(map(_text_of, paths)))
    paths |= {path for name in (*imported, "shared", "distributions") for path in folder.glob(f"{name}.py")}
    paths |= {
        path for path in (folder.parent / "checks").glob("*.py") if path.stem not in ("render", "pictures")
    }
    paths |= {
        Path(general.__file__),
        Path(general.__file__).with_stem(lesson[3:]),
        Path(usual_graders.__file__),
    }
    if is_challenge:
        paths |= set((ROOT / "varred_lib").glob("*.py"))
    else:
        paths = {path for path in paths if path.stem != "challenge"}
    return hashlib.sha256("".join(map(_logic_of, sorted(paths))).encode()).hexdigest()[:16]


def _stored_path(lesson, name, seeds):
    is_challenge = exercises.find(implementations(lesson)[name].exercise).is_challenge
    return STORE / lesson / _fingerprint(lesson, is_challenge) / f"{name}-{seeds.start}-{len(seeds)}.json"


def run(task):
    """The counts for one task. They are kept on disk, so a run that is stopped goes on where it was."""
    path = _stored_path(*task)
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(".partial")
        partial.write_text(json.dumps(_count(*task)))
        partial.replace(path)
    return task, json.loads(path.read_text())


def _count(lesson, name, seeds):
    item = implementations(lesson)[name]
    exercise = exercises.find(item.exercise)
    reference = next(
        other.function
        for other in implementations(lesson).values()
        if other.exercise == item.exercise and other.is_correct
    )
    counts, scores, surprises = Counter(), [], []
    for seed in seeds:
        began = time.process_time()
        report = autograder.grade(item.exercise, item.function, seed=seed)
        counts["seconds"] += time.process_time() - began
        names = {mistake for finding in report.findings for mistake in finding.mistakes}
        is_named = not report.passed and item.is_named_by(report)
        in_range = item.scores[0] <= report.score <= item.scores[1]
        counts.update(gradings=1, failed=not report.passed, named=is_named, shortened=report.shortened)
        counts.update(score_off=not in_range and report.passed == item.is_correct)
        counts.update(misnamed=bool(names) and item.mistake not in names)
        counts.update(f"also {other}" for other in names - {item.mistake})
        scores.append(report.score)
        if not in_range or not (report.passed if item.is_correct else is_named):
            surprises.append(f"seed {seed}: {report}")
        if item.is_correct:
            _count_alarms(counts, report._p_values)
        if isinstance(exercise, Estimator) and item.exercise in registry.CORE:
            passes = usual_graders.verdicts(exercise, item.function, reference, seed)
            counts.update(grader for grader, ok in zip(usual_graders.NAMES, passes, strict=True) if not ok)
    return {"counts": counts, "scores": scores, "surprises": surprises[:2]}


def _count_alarms(counts, p_values):
    for stage, check, p in p_values:
        counts[f"tests {stage} {check}"] += 1
        counts[f"alarms {stage} {check}"] += p < LEVELS[stage]
        if stage == 0:
            for later in (1, 2):
                counts[f"below {later} {check}"] += p < LEVELS[later]
