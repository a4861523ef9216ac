"""Divide a chapter into slides, by standard ``slideshow`` metadata on its own cells."""

import re
from base64 import b64decode
from copy import deepcopy
from math import ceil
from struct import unpack

from nbformat import NotebookNode

from degkit import _checks

APPENDIX = re.compile(r"^## .*Against the paper", re.M | re.I)
TAG = "slide:"
KINDS = ("slide", "subslide", "fragment", "-", "skip", "notes")
HEIGHT = 800  # of a slide; all sizes here are pixels on a screen 1280 wide


def mark_slides(notebook: NotebookNode) -> NotebookNode:
    """Give each cell of an executed notebook its slide type, in place.

    Cells join a slide one key press at a time until it is full. A tag such as ``slide:skip``
    overrides the rule for its cell.
    """
    notebook.cells = [part for cell in notebook.cells for part in _divided(cell)]
    in_appendix, used, after_explorer = False, 0, False
    for cell in notebook.cells:
        in_appendix |= cell.cell_type == "markdown" and bool(APPENDIX.search(cell.source))
        height = _height(cell)
        if in_appendix or _is_set_up(cell):
            kind = "skip"
        else:
            fits = 0 < used <= HEIGHT - height
            kind = "fragment" if fits and not _opens_a_slide(cell, used) else "slide"
            if kind == "fragment" and after_explorer:  # or a click on the explorer would hide it
                kind = "-"
        for tag in cell.metadata.get("tags", []):
            if tag.startswith(TAG):
                kind = _checks.choice("slide type", tag.removeprefix(TAG), KINDS)
        if kind not in ("skip", "notes"):
            used = height + (0 if kind.endswith("slide") else used)
            after_explorer = _shows(cell, "Explorer: ")
        # JupyterLab writes "-" as an empty string, and jupyterlab-deck stops at the dash.
        cell.metadata["slideshow"] = {"slide_type": kind.strip("-")}
    return notebook


def _divided(cell: NotebookNode) -> list[NotebookNode]:
    """Text cut before each heading, after a fold, and where it would overflow a slide."""
    if cell.cell_type != "markdown" or cell.metadata.get("tags") or cell.get("attachments"):
        return [cell]
    parts: list[str] = []
    for block in cell.source.split("\n\n"):
        if parts and not _may_cut(parts[-1], block):
            parts[-1] += f"\n\n{block}"
        else:
            parts.append(block)
    cells = [deepcopy(cell) for _ in parts]
    for number, (new, source) in enumerate(zip(cells, parts, strict=True)):
        new.update(source=source, id=f"{cell.get('id', 'text')}{f'-{number}' if number else ''}")
    return cells


def _may_cut(before: str, block: str) -> bool:
    is_open = before.count("<details") > before.count("</details>")
    if is_open or before.count("```") % 2 or before.count("$$") % 2:
        return False
    if re.fullmatch(r"#+ .*", before.rsplit("\n\n", 1)[-1]):  # A heading keeps its first words.
        return False
    if re.match(r"#+ ", block):
        return True
    is_full = before.endswith("</details>") or _prose_height(before) > 0.6 * HEIGHT
    return is_full and bool(re.match(r"[A-Z]|\*\*", block))


def _shows(cell: NotebookNode, *starts: str) -> bool:
    outputs = cell.get("outputs", [])
    return any(o.get("data", {}).get("text/plain", "").startswith(starts) for o in outputs)


def _is_set_up(cell: NotebookNode) -> bool:
    """The parameters and the imports. Other code without output may be the lesson."""
    is_silent = cell.cell_type == "code" and not cell.outputs
    imports = re.search(r"^(import|from) ", cell.source, re.M)
    return is_silent and bool(imports or "parameters" in cell.metadata.get("tags", []))


def _opens_a_slide(cell: NotebookNode, used: int) -> bool:
    if cell.cell_type != "code":
        return bool(re.match(r"#+ ", cell.source))
    # An explorer leaves room for its tasks, though a heading and a line may stand above it.
    return _shows(cell, "Explorer: ", "Exercise ") and used > 160


def _height(cell: NotebookNode) -> int:
    if cell.cell_type != "code":
        return 20 + _prose_height(cell.source)
    return 30 + 20 * len(cell.source.splitlines()) + sum(map(_output_height, cell.outputs))


def _output_height(output: NotebookNode) -> int:
    data = output.get("data", {})
    text = data.get("text/plain") or output.get("text", "")
    if text.startswith("Predict. "):  # with one choice open
        return 200 + 45 * len(text.splitlines())
    if "text/markdown" in data:
        return _prose_height(data["text/markdown"])
    if "image/png" in data:
        width, height = unpack(">II", b64decode(data["image/png"][:32])[16:])
        shown = output.metadata.get("image/png", {}).get("width", width)
        return height * shown // width + (140 if text.startswith("Explorer: ") else 0)
    if "text/html" in data:
        return 40 + 30 * len(re.findall("<tr|<li", data["text/html"]))
    return 20 * len(text.splitlines())


def _prose_height(markdown: str) -> int:
    folded = re.sub(r"<details.*?</details>", "Fold", markdown, flags=re.S)
    total = 0
    for block in re.split(r"\n\s*\n", folded):
        if block.startswith(("#", "$$")):
            total += 60
        else:
            items = re.split(r"\n(?=[-*|] |\d+\. )", block)
            total += 15 + sum(24 * ceil(len(item) / 130) for item in items)
    return total
