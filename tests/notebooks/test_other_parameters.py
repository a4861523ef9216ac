"""Each chapter also runs on the other case that its metadata declares."""

import ast

import nbformat
import papermill

from tests.notebooks.course import every_notebook


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def texts(notebook):
    return [o.get("text") or o.get("data", {}).get("text/plain") for o in outputs(notebook)]


@every_notebook
def test_papermill(path, tmp_path):
    saved = nbformat.read(path, 4)
    changed = saved.metadata.get("degkit", {}).get("test_parameters")
    assert changed, 'Declare {"degkit": {"test_parameters": {...}}} in the notebook\'s metadata.'
    (cell,) = [cell for cell in saved.cells if "parameters" in cell.metadata.get("tags", [])]
    assignments = [node for node in ast.parse(cell.source).body if isinstance(node, ast.Assign)]
    defaults = {node.targets[0].id: ast.literal_eval(node.value) for node in assignments}
    for name, value in changed.items():  # papermill only warns about a name it does not know
        assert name in defaults
        assert value != defaults[name]

    run = papermill.execute_notebook(
        path, None, dict(changed), cwd=tmp_path, progress_bar=False, kernel_name="python3"
    )
    assert [o.text for o in outputs(run) if o.get("name") == "stderr"] == []
    assert set(texts(saved)) - set(texts(run)), "The parameters changed no output."
