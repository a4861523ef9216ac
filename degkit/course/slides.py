"""Divide a chapter into slides, by standard ``slideshow`` metadata on its own cells."""

import re

from nbformat import NotebookNode

from degkit import _checks

APPENDIX = re.compile(r"^## .*Against the paper", re.M | re.I)
TAG = "slide:"
KINDS = ("slide", "subslide", "fragment", "-", "skip", "notes")


def mark_slides(notebook: NotebookNode) -> NotebookNode:
    """Give each cell of an executed notebook its slide type, in place.

    A tag such as ``slide:skip`` overrides the rule for its cell.
    """
    in_appendix = False
    for cell in notebook.cells:
        in_appendix |= cell.cell_type == "markdown" and bool(APPENDIX.search(cell.source))
        kind = "skip" if in_appendix else _by_rule(cell)
        for tag in cell.metadata.get("tags", []):
            if tag.startswith(TAG):
                kind = _checks.choice("slide type", tag.removeprefix(TAG), KINDS)
        cell.metadata["slideshow"] = {"slide_type": kind}
    return notebook


def _by_rule(cell: NotebookNode) -> str:
    if cell.cell_type != "code":
        return "slide" if re.match(r"##? ", cell.source) else "subslide"
    if not cell.outputs:
        return "skip"
    return "-" if ".check(" in cell.source else "subslide"
