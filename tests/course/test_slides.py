import copy

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from degkit.course.slides import mark_slides
from degkit.errors import InputError


def code(source, shows=None, tags=()):
    outputs = [new_output("display_data", {"text/plain": shows})] if shows else []
    return new_code_cell(source, outputs=outputs, metadata={"tags": list(tags)})


def kinds(*cells):
    notebook = mark_slides(new_notebook(cells=list(cells)))
    assert mark_slides(copy.deepcopy(notebook)) == notebook
    return [(cell.source[:8], cell.metadata.slideshow.slide_type) for cell in notebook.cells]


def test_the_rule():
    assert kinds(
        new_markdown_cell("# Wear"),
        code("seed = 1", tags=["parameters"]),
        code("import a"),
        new_markdown_cell("Next.\n\n## Data\n\nOne.\n\nTwo.\n\nThree.\n\nFour."),
        code("paths()", "Explorer: Paths"),
        new_markdown_cell("Try it."),
        code("table", "row\n" * 38),
        new_markdown_cell("## Appendix: Against the paper"),
        code("ours", "1"),
        code("kept", "1", tags=["slide:slide"]),
    ) == [
        ("# Wear", "slide"),
        ("seed = 1", "skip"),
        ("import a", "skip"),
        ("Next.", "fragment"),
        ("## Data\n", "slide"),
        ("paths()", "slide"),
        ("Try it.", ""),
        ("table", "slide"),
        ("## Appen", "skip"),
        ("ours", "skip"),
        ("kept", "slide"),
    ]


def test_text_is_cut_without_loss_and_never_inside_a_fold_or_code():
    whole = ["<details>\n\n## In\n\nA.\n\n</details>", "B.\n\n```\n\n# note\n\n```", "## C\n\nD."]
    notebook = mark_slides(new_notebook(cells=[new_markdown_cell("\n\n".join(whole))]))
    assert [cell.source for cell in notebook.cells] == whole


def test_a_misspelt_tag():
    with pytest.raises(InputError, match="skip"):
        kinds(code("1", tags=["slide:skp"]))
