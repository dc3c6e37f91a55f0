import argparse
import multiprocessing
import os
import sys

from tqdm import tqdm

from autograder import exercises
from benchmarks.calibrate import measure, tables

PAGE = measure.ROOT / "docs" / "calibration.md"
TABLES_BEGIN = "<!-- `make calibrate` writes everything below this line. -->"


def parse_arguments():
    parser = argparse.ArgumentParser(description="Measure the grader's false failures and catch rates.")
    parser.add_argument("--lesson", type=int, nargs="+", choices=range(1, 13), help="only these lessons")
    parser.add_argument("--quick", action="store_true", help="a twentieth of the seeds")
    parser.add_argument("--seed", type=int, default=0, help="another number gives other seeds throughout")
    parser.add_argument("--jobs", type=int, help="worker processes (default: every core; 1 with --quick)")
    parser.add_argument("--write", action="store_true", help="put the tables in docs/calibration.md")
    arguments = parser.parse_args()
    if arguments.write and (arguments.quick or arguments.lesson):
        parser.error("--write needs the full run: leave out --quick and --lesson")
    return arguments


def main():
    arguments = parse_arguments()
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MPLBACKEND="agg")
    lessons = [
        name for name in exercises.LESSONS if not arguments.lesson or int(name[:2]) in arguments.lesson
    ]
    tasks = [
        task
        for name in lessons
        for task in measure.tasks(name, 0.05 if arguments.quick else 1, arguments.seed)
    ]
    rows = {name: tables.Row(measure.implementations(lesson)[name]) for lesson, name, _ in tasks}
    with (
        multiprocessing.get_context("spawn").Pool(arguments.jobs or (1 if arguments.quick else None)) as pool,
        tqdm(total=sum(len(seeds) for *_, seeds in tasks), unit=" gradings", disable=None) as progress,
    ):
        for (_, name, seeds), result in pool.imap_unordered(measure.run, tasks):
            rows[name].counts.update(result["counts"])
            rows[name].scores += result["scores"]
            rows[name].surprises += result["surprises"]
            progress.update(len(seeds))
    text = tables.markdown(list(rows.values()))
    if arguments.write:
        introduction = PAGE.read_text(encoding="utf-8").partition(TABLES_BEGIN)[0]
        PAGE.write_text(f"{introduction}{TABLES_BEGIN}\n\n{text}", encoding="utf-8")
    print(text)
    missed = 0
    for name, row in rows.items():
        if also := {key[5:]: count for key, count in row.counts.items() if key.startswith("also ")}:
            print(f"Other names given to {name}, in {row.counts['gradings']} gradings: {also}")
        if problems := list(tables.shortfalls(row)):
            missed += 1
            print(f"MISSED {name}: {'; '.join(problems)}", *row.surprises[:1], sep="\n")
    print(f"{missed} of {len(rows)} implementations missed a target.")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
