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

ROOT = Path(__file__).parents[2]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))

every_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def predictions(path):
    name = exercises.chapters().get(int(path.name[:2]))
    items = vars(import_module(f"{exercises.__name__}.{name}")).values() if name else []
    return [item for item in items if isinstance(item, Prediction)]


# A chapter is held to the revised form once it has a prediction.
REVISED = [path for path in NOTEBOOKS if predictions(path)]


def defaults(path):
    """The values in the notebook's parameters cell."""
    cells = nbformat.read(path, 4).cells
    (cell,) = [cell for cell in cells if "parameters" in cell.metadata.get("tags", [])]
    assignments = [node for node in ast.parse(cell.source).body if isinstance(node, ast.Assign)]
    return {node.targets[0].id: ast.literal_eval(node.value) for node in assignments}


@cache
def run_chapter(name, **parameters):
    """The variables that a chapter, named by its start ("06"), ends with. Tests share them."""
    (path,) = [path for path in NOTEBOOKS if path.name.startswith(name)]
    return SimpleNamespace(**run_cells(path, parameters)[0])


def run_cells(path, parameters):
    """Run a notebook here, in an empty folder. Return its variables and the text it showed."""
    assert set(parameters) <= set(defaults(path))
    shown = StringIO()
    names = {"__name__": "__main__", "display": lambda *items: print(*map(repr, items))}
    with (
        TemporaryDirectory() as folder,
        chdir(folder),
        redirect_stdout(shown),
        patch.dict(os.environ, TQDM_DISABLE="1"),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore", UserWarning)  # At other values a caution may be right.
        for index, cell in enumerate(nbformat.read(path, 4).cells):
            if cell.cell_type == "code":
                _run_cell(cell.source, f"{path.stem}, cell {index}", names)
            if "parameters" in cell.metadata.get("tags", []):
                names.update(parameters)
    return names, shown.getvalue()


def _run_cell(source, where, names):
    tree = ast.parse(source)
    last = tree.body.pop() if tree.body and isinstance(tree.body[-1], ast.Expr) else None
    try:
        exec(compile(tree, where, "exec"), names)
        if last:
            print(repr(eval(compile(ast.Expression(last.value), where, "eval"), names)))
    except Exception as error:
        error.add_note(f"In {where}:\n{source}")
        raise
