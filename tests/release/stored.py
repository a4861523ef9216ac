"""The files that each release wrote, and ways to open them as their owners would."""

import ast
import io
import json
import shutil
from contextlib import chdir, redirect_stdout
from pathlib import Path

import nbformat
from click.testing import CliRunner

HERE = Path(__file__).parent
FOLDERS = {"44a83b0": HERE, "b0098a7": HERE / "b0098a7"}


def degkit(*arguments):
    from degkit.cli import main

    run = CliRunner().invoke(main, [str(part) for part in arguments], catch_exceptions=False)
    assert run.exit_code == 0, run.output
    return run.output


def code_cells(path):
    cells = json.loads(path.read_bytes())["cells"]
    return ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]


def same_code(first, second):
    """Whether two notebooks run the same statements in the same cells. Comments do not count."""
    one, other = ([ast.dump(ast.parse(cell)) for cell in code_cells(p)] for p in (first, second))
    return one == other


def run_notebook(path, **settings):
    """Every output of a notebook in a kernel. A cell's error, or a failed assertion, is raised."""
    from degkit.course.reports.kernel import execute

    notebook = execute(nbformat.read(path, 4), settings)
    return [output.get("data", {}) for cell in notebook.cells for output in cell.outputs]


def autograde(course, student, assignment):
    """The points of each question, without the start-up time of nbgrader and its kernel.

    As nbgrader does, this runs the submission in autograded/, beside the source's files and
    with the source's hidden tests put back. Only a test may fail: any other error is raised.
    """
    source, name = course / "source" / assignment, f"{assignment}.ipynb"
    folder = shutil.copytree(source, course / "autograded" / student / assignment)
    tests = {
        cell.id: cell
        for cell in nbformat.read(source / name, 4).cells
        if cell.metadata.get("nbgrader", {}).get("grade")
    }
    submission = nbformat.read(course / "submitted" / student / assignment / name, 4)
    variables, points = {}, {}
    with chdir(folder), redirect_stdout(io.StringIO()):
        for cell in (cell for cell in submission.cells if cell.cell_type == "code"):
            if cell.id not in tests:
                exec(cell.source, variables)
                continue
            try:
                exec(tests[cell.id].source, variables)
            except AssertionError:
                points[cell.id] = 0
            else:
                points[cell.id] = tests[cell.id].metadata.nbgrader.points
    return points
