"""A saved notebook as a page of the book, where nothing is live and no extension helps."""

import re
from html import unescape

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_output

from degkit.reports.typeset import equation

_HOW = "[open this notebook in JupyterLab](/docs/hosting.md)"
_NOTICE = f"""```{{note}}
This page is a saved copy, so its figures do not move. To drag the controls and have your answers
checked, {_HOW}: install degkit and run `degkit lab`.
```"""
_STILL = f"*A saved picture. To use its controls, {_HOW}.*"
_UNANSWERED = f"*To have your answer checked, {_HOW}.*"


def as_page(notebook: NotebookNode) -> NotebookNode:
    """Say, in place, how to get the live version, and give each picture its alt text."""
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [new for old in cell.outputs for new in _shown(old)]
            _describe_pictures(cell)
    if any(cell.cell_type == "code" for cell in notebook.cells):
        notebook.cells.insert(1, new_markdown_cell(_NOTICE))
    return notebook


def _shown(output: NotebookNode) -> list[NotebookNode]:
    data = output.get("data", {})
    text = data.get("text/plain", "")
    if text.startswith("Not answered yet"):
        return [_markdown(_UNANSWERED)]
    if text.startswith(("Explorer: ", "Workbench\n")):
        return [output, _markdown(_STILL)]
    if "text/markdown" in data:  # Markdown leaves the text of a fold's summary as it is.
        data["text/markdown"] = re.sub("<summary>.*?</summary>", _typeset, data["text/markdown"])
    return [output]


def _typeset(summary: re.Match[str]) -> str:
    return re.sub(r"\$(\S(?:[^$]*\S)?)\$(?!\d)", lambda m: equation(unescape(m[1])), summary[0])


def _markdown(text: str) -> NotebookNode:
    return new_output("display_data", {"text/markdown": text})


def _describe_pictures(cell: NotebookNode) -> None:
    pictures = [
        {"alt": output.data.get("text/plain", "A figure")} | output.metadata.get("image/png", {})
        for output in cell.outputs
        if "image/png" in output.get("data", {})
    ]
    if pictures:  # MyST-NB takes one set of options for a cell.
        invertible = all(picture.get("invertible") for picture in pictures)
        cell.metadata.setdefault("mystnb", {})["image"] = {
            "alt": " ".join(picture["alt"] for picture in pictures),
            "classes": "degkit-invertible" if invertible else "degkit-dimmable",
        }
