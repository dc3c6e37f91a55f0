"""The steps that a course adds to nbgrader's own. Stock nbgrader commands and formgrader run them."""

import ast
from pathlib import Path
from typing import Any

from nbformat import NotebookNode
from nbgrader import utils
from nbgrader.preprocessors import Execute, NbGraderPreprocessor

from autograder.classroom.cells import check_call
from autograder.classroom.course import Course
from autograder.classroom.outline import as_metadata, outline_of

Resources = dict[str, Any]


class WriteMarks(NbGraderPreprocessor):
    """Write each test cell's points into its call, so that the cell gives what the gradebook expects."""

    def preprocess_cell(
        self, cell: NotebookNode, resources: Resources, index: int
    ) -> tuple[NotebookNode, Resources]:
        call = check_call(cell) if utils.is_grade(cell) else None
        if call is None:
            return cell, resources
        points = float(cell.metadata.nbgrader.points)
        arguments = [ast.get_source_segment(cell.source, node) for node in call.args]
        arguments += [ast.unparse(keyword) for keyword in call.keywords if keyword.arg != "marks"]
        arguments.append(f"marks={int(points) if points.is_integer() else points}")
        before = cell.source.rpartition(ast.get_source_segment(cell.source, call))[0]
        # What follows the call goes: a semicolon would hide the score, and no score means full marks.
        cell.source = f"{before}autograder.check({', '.join(map(str, arguments))})"
        return cell, resources


class RecordOutline(NbGraderPreprocessor):
    """List the graded cells in the notebook's metadata, for `autograder.progress` and `varred check`."""

    def preprocess(self, nb: NotebookNode, resources: Resources) -> tuple[NotebookNode, Resources]:
        nb.metadata["varred"] = as_metadata(outline_of(nb.cells))
        return nb, resources


class ClearWidgetState(NbGraderPreprocessor):
    """Saved widget state holds outputs too, which nbgrader's ClearOutput leaves in."""

    def preprocess(self, nb: NotebookNode, resources: Resources) -> tuple[NotebookNode, Resources]:
        nb.metadata.pop("widgets", None)
        return nb, resources


class ExecuteWithSeed(Execute):
    """Run a submission with the seed derived for that student and lesson."""

    def preprocess(
        self, nb: NotebookNode, resources: Any = None, km: Any = None
    ) -> tuple[NotebookNode, Resources]:
        course = Course.find(Path(self.config.CourseDirectory.root))
        seed = course.seed_for(resources["nbgrader"]["student"], resources["nbgrader"]["assignment"])
        with utils.setenv(VARRED_SEED=str(seed)):
            return super().preprocess(nb, resources, km)


class ForgiveWarnings(NbGraderPreprocessor):
    """nbgrader gives 0 for anything on stderr. In our test cells the report alone decides."""

    def preprocess_cell(
        self, cell: NotebookNode, resources: Resources, index: int
    ) -> tuple[NotebookNode, Resources]:
        if utils.is_grade(cell) and check_call(cell):
            for output in cell.outputs:
                if output.output_type == "stream":
                    output.name = "stdout"
        return cell, resources
