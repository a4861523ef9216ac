"""The course's notebooks, and a quick way to run one, for the tests that apply to each."""

import ast
import os
import warnings
from contextlib import chdir, redirect_stdout
from functools import cache
from importlib import import_module
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace
from unittest.mock import patch

import nbformat
import pytest

from degkit.course import exercises
from degkit.course.predictions import Prediction
from tests.notebooks import offline
from tests.notebooks.reach import reached

ROOT = Path(__file__).parents[2]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))

CASES = sorted((ROOT / "notebooks/cases").glob("*.ipynb"))
ENVIRONMENT = {
    "TQDM_DISABLE": "1",  # A progress bar would make the outputs depend on the clock.
    "DEGKIT_TEST_OFFLINE": "1",
    "PYTHONSTARTUP": offline.__file__,
    "no_proxy": "*",  # or a proxy on this machine would hide a download from that file
}
NO_DATA = "DEGKIT_PUBLIC_DATA does not name a folder of public inspection files"


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.stem)


def need_data(path):
    """A case study can be run only where its public data is."""
    if path in CASES and not os.environ.get("DEGKIT_PUBLIC_DATA"):
        pytest.skip(NO_DATA)


every_notebook, every_notebook_and_case = each(NOTEBOOKS), each(NOTEBOOKS + CASES)


def predictions(path):
    name = exercises.chapters().get(int(path.name[:2]))
    items = vars(import_module(f"{exercises.__name__}.{name}")).values() if name else []
    return [item for item in items if isinstance(item, Prediction)]


# Chapter 7 is excused from the tests of form and extremes until it has a prediction.
REVISED = [path for path in NOTEBOOKS if predictions(path) or not path.name.startswith("07")]


def defaults(path):
    """The values in the notebook's parameters cell."""
    cells = nbformat.read(path, 4).cells
    (cell,) = [cell for cell in cells if "parameters" in cell.metadata.get("tags", [])]
    assignments = [node for node in ast.parse(cell.source).body if isinstance(node, ast.Assign)]
    return {node.targets[0].id: ast.literal_eval(node.value) for node in assignments}


@cache
def run_chapter(name, **parameters):
    """The variables that a chapter, named by its start ("06"), ends with. Tests share them."""
    (path,) = [path for path in NOTEBOOKS + CASES if path.name.startswith(name)]
    need_data(path)
    return SimpleNamespace(**run_cells(path, parameters)[0])


def run_cells(path, parameters, only=None):
    """Run a notebook here, in an empty folder. Return its variables and the text it showed.

    With a parameter's name as `only`, code that has nothing to do with it is left out.
    """
    assert set(parameters) <= set(defaults(path))
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    bodies = [ast.parse(cell.source).body for cell in cells]
    statements = [statement for body in bodies for statement in body]
    chosen = [statements[k] for k in reached(statements, only)] if only else statements
    assert chosen, f"No cell uses {only}."
    shown = StringIO()
    names = {"__name__": "__main__", "display": lambda *items: print(*map(repr, items))}
    with (
        TemporaryDirectory() as folder,
        chdir(folder),
        redirect_stdout(shown),
        patch.dict(os.environ, ENVIRONMENT),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore", UserWarning)  # At other values a caution may be right.
        for number, (cell, body) in enumerate(zip(cells, bodies, strict=True), 1):
            for statement in filter(chosen.__contains__, body):
                _run(statement, f"{path.stem}, code cell {number}", names, statement is body[-1])
            if "parameters" in cell.metadata.get("tags", []):
                names.update(parameters)
    return names, shown.getvalue()


def _run(statement, where, names, is_last):
    try:
        if is_last and isinstance(statement, ast.Expr):
            print(repr(eval(compile(ast.Expression(statement.value), where, "eval"), names)))
        else:
            exec(compile(ast.Module([statement], []), where, "exec"), names)
    except Exception as error:
        error.add_note(f"In {where}:\n{ast.unparse(statement)}")
        raise
