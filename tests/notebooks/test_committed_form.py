"""What a reader gets from a notebook without running it."""

import copy
import json
import re

import nbformat

from degkit.course.exercises import for_chapter
from degkit.course.refresh import strip
from tests.notebooks.course import ROOT, every_notebook


@every_notebook
def test_is_executed_and_stripped(path):
    notebook = nbformat.read(path, 4)
    nbformat.validate(notebook)
    assert strip(copy.deepcopy(notebook)) == notebook, "Run python -m degkit.course.refresh"
    code = [cell for cell in notebook.cells if cell.cell_type == "code" and cell.source]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert "parameters" in code[0].metadata.get("tags", [])


@every_notebook
def test_outputs_hold_no_error_warning_or_path(path):
    for cell in nbformat.read(path, 4).cells:
        for output in cell.get("outputs", []):
            assert output.output_type != "error"
            assert output.get("name") != "stderr"
            output.get("data", {}).pop("image/png", None)
            text = json.dumps(output)
            assert str(ROOT) not in text
            assert not re.search(r"site-packages|/tmp/|/home/|ipykernel_\d| at 0x", text)


@every_notebook
def test_shows_and_checks_each_exercise_as_it_is_now(path):
    cells = nbformat.read(path, 4).cells
    shown = [o.get("data", {}).get("text/markdown") for c in cells for o in c.get("outputs", [])]
    exercises = for_chapter(int(path.name[:2]))
    for exercise in exercises:
        assert exercise.markdown() in shown, f"Exercise {exercise.number} is missing or out of date"
    assert sum(".check(" in c.source for c in cells if c.cell_type == "code") >= len(exercises)
