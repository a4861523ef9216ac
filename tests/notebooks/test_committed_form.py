"""What a reader gets from a notebook without running it."""

import ast
import copy
import json
import re

import nbformat
import pytest

from degkit.course.exercises import for_chapter
from degkit.course.refresh import strip
from degkit.course.slides import APPENDIX, mark_slides
from tests.notebooks.course import (
    REVISED,
    ROOT,
    every_notebook,
    every_notebook_and_case,
    predictions,
)

REPRODUCE_A_PAPER = ("01", "02", "04", "05", "06")


@every_notebook_and_case
def test_is_executed_and_stripped(path):
    notebook = nbformat.read(path, 4)
    nbformat.validate(notebook)
    assert strip(copy.deepcopy(notebook)) == notebook, "Run python -m degkit.course.refresh"
    code = [cell for cell in notebook.cells if cell.cell_type == "code" and cell.source]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert "parameters" in code[0].metadata.get("tags", [])


@every_notebook_and_case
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
    for prediction in predictions(path):
        assert prediction.markdown() in shown, f"Missing or out of date: {prediction}"
    assert sum(".check(" in c.source for c in cells if c.cell_type == "code") >= len(exercises)


@pytest.mark.parametrize("path", REVISED, ids=lambda path: path.stem)
def test_has_the_form_of_a_chapter(path):
    notebook = nbformat.read(path, 4)
    cells = notebook.cells
    code = [ast.parse(cell.source) for cell in cells if cell.cell_type == "code"]
    asserts = [ast.unparse(n) for tree in code for n in ast.walk(tree) if isinstance(n, ast.Assert)]
    assert asserts == [], "Move these to a test that uses run_chapter."
    assert mark_slides(copy.deepcopy(notebook)) == notebook, "Refresh it; --no-run is enough."
    text = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    sections = re.findall(r"^## .*", text, re.M)
    assert not any(map(APPENDIX.match, sections[:-1])), "The appendix comes last."
    if path.name.startswith(REPRODUCE_A_PAPER):
        assert APPENDIX.match(sections[-1]), "End with '## Appendix: Against the paper'."
