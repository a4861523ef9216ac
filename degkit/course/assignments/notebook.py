"""An assignment as nbgrader's source notebook. It is the same for every student."""

from collections.abc import Iterator
from inspect import cleandoc

import nbformat
from nbformat import NotebookNode

from degkit.course.assignments.design import Assignment, Essay, Question
from degkit.course.assignments.task import EXAMPLE

_RULES = """\
Put your id in the next cell and run it, to get your own inspection file (`task.file`) and numbers.
Add cells as you need them. Before you submit, restart the kernel and run them all.

The cell after each answer checks only its form; whether it is right is marked later. Numbers
must be within 2%, unless the question says otherwise. Your decision is marked by what it would
cost under the process that made your file, against what a sound analysis of the same file would
cost. So bad luck loses no marks."""

_OPENING = f"""\
import numpy as np

import degkit as dk
from degkit.course.assignments import open_task

task = open_task("{EXAMPLE}")  # Put your own id between the quotation marks.
task"""

_TEST = """\
task.check_form("{name}", {name})
### BEGIN HIDDEN TESTS
from degkit.course.assignments.marking import mark

mark("{assignment}", "{name}", globals())
### END HIDDEN TESTS"""


def notebook(name: str, assignment: Assignment) -> bytes:
    """The questions with their worked solutions, which nbgrader strips before release."""
    cells = [
        _cell(
            "markdown", "story", f"# {assignment.title}\n\n{cleandoc(assignment.story)}\n\n{_RULES}"
        ),
        nbformat.v4.new_code_cell(_OPENING, id="opening"),
    ]
    for number, question in enumerate(assignment.questions, start=1):
        cells += _question(name, number, question)
    cells += _essay(len(assignment.questions) + 1, assignment.essay)
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    whole = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
    return str(nbformat.writes(whole)).encode()


def _question(assignment: str, number: int, question: Question) -> Iterator[NotebookNode]:
    name, heading = question.name, f"## {number}. {question.title} ({question.points} points)"
    yield _cell("markdown", f"{name}-question", f"{heading}\n\n{cleandoc(question.text)}")
    yield _cell("code", f"{name}-answer", _hidden(question.code), solution=True)
    yield _cell("code", name, _TEST.format(name=name, assignment=assignment), question.points)


def _essay(number: int, essay: Essay) -> Iterator[NotebookNode]:
    points = sum(essay.rubric.values())
    rows = "\n".join(f"| {what} | {worth} |" for what, worth in essay.rubric.items())
    heading = f"## {number}. {essay.title} ({points} points)"
    rubric = f"| A full answer | Points |\n|:--|--:|\n{rows}"
    yield _cell("markdown", "written-question", f"{heading}\n\n{cleandoc(essay.text)}\n\n{rubric}")
    yield _cell("markdown", "written", _hidden(essay.model_answer), points, solution=True)


def _hidden(solution: str) -> str:
    return f"### BEGIN SOLUTION\n{cleandoc(solution).strip()}\n### END SOLUTION"


def _cell(
    kind: str, name: str, source: str, points: int = 0, *, solution: bool = False
) -> NotebookNode:
    role = {"grade": points > 0, "solution": solution, "locked": not solution, "task": False}
    about = {**role, "grade_id": name, "schema_version": 3} | ({"points": points} if points else {})
    make = nbformat.v4.new_code_cell if kind == "code" else nbformat.v4.new_markdown_cell
    return make(source, id=name, metadata={"nbgrader": about})
