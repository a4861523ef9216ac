"""Each chapter also runs on another case, and with each parameter far from its default."""

import ast
import re

import nbformat
import papermill
import pytest

from tests.notebooks.course import REVISED, defaults, every_notebook, run_cells
from tests.notebooks.reach import reached


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def texts(notebook):
    return [o.get("text") or o.get("data", {}).get("text/plain") for o in outputs(notebook)]


@every_notebook
def test_papermill(path, tmp_path):
    saved = nbformat.read(path, 4)
    changed = saved.metadata.get("degkit", {}).get("test_parameters")
    assert changed, 'Declare {"degkit": {"test_parameters": {...}}} in the notebook\'s metadata.'
    for name, value in changed.items():  # papermill only warns about a name it does not know
        assert value != defaults(path)[name]

    options = {"progress_bar": False, "kernel_name": "python3", "shutdown_kernel": "immediate"}
    run = papermill.execute_notebook(path, None, dict(changed), cwd=tmp_path, **options)
    assert [o.text for o in outputs(run) if o.get("name") == "stderr"] == []
    assert set(texts(saved)) - set(texts(run)), "The parameters changed no output."


def extremes(path):
    """(name, value) for each parameter, well below and well above its default."""
    declared = nbformat.read(path, 4).metadata.get("degkit", {}).get("extremes", {})
    values = defaults(path)
    usual = {
        name: [value / 4 if value % 4 or type(value) is float else value // 4, value * 4]
        for name, value in values.items()
        if type(value) in (int, float) and name != "seed"
    }
    return [(name, value) for name, ends in (usual | declared).items() for value in ends]


@pytest.mark.parametrize(
    ("path", "name", "value"),
    [pytest.param(p, n, v, id=f"{p.stem}-{n}={v}") for p in REVISED for n, v in extremes(p)],
)
def test_a_parameter_far_from_its_default(path, name, value):
    default = defaults(path)[name]
    if type(default) in (int, float):
        low, high = [end for other, end in extremes(path) if other == name]
        assert low < default < high, "Give `extremes` one value on each side of the default."
    quick = nbformat.read(path, 4).metadata.degkit.get("quick", {})
    _, shown = run_cells(path, {**quick, name: value}, only=name)
    assert not re.findall(r".*\bnan\b.*", shown)


def test_only_code_that_a_parameter_cannot_reach_is_left_out():
    code = "a = 1; import math; rows = []; slow(b); rows.append(math.exp(a)); print(rows); math.pi"
    assert reached(ast.parse(code).body, "a") == {0, 1, 2, 4, 5}
