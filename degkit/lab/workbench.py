"""The notebook that "Open in degkit" writes for a data file."""

import json
import os
from pathlib import Path

import nbformat

from degkit.course.copies import numbered, write_new

SUFFIXES = (".csv", ".tsv", ".xlsx")

_INTRODUCTION = """\
# Workbench

Check how your file was read, set the failure threshold, and compare the models.
The workbench only reads the file. To start it again, run the cell below."""


def workbench_code(data: str, module: str = "degkit.workbench") -> str:
    """The cell that opens the workbench. Whatever the path holds, it stays a string."""
    return f"from {module} import Workbench\n\nworkbench = Workbench({data!r})\nworkbench"


def write_workbench(data: Path, folder: Path) -> tuple[Path, str]:
    """Put a notebook for `data` in `folder`; return its path and its code.

    An earlier notebook for the same file is reused, unchanged. Any other file keeps its name.
    """
    address = Path(os.path.relpath(data, folder)).as_posix()
    code = workbench_code(address)
    notebook = nbformat.v4.new_notebook(
        cells=[nbformat.v4.new_markdown_cell(_INTRODUCTION), nbformat.v4.new_code_cell(code)],
        metadata={
            "kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}
        },
    )
    content = nbformat.writes(notebook).encode()
    # File systems allow 255 bytes in a name, and Jupyter's checkpoints lengthen it.
    stem = data.stem.encode(errors="ignore")[:180].decode(errors="ignore")
    names = numbered(folder / f"{stem}_degkit.ipynb")
    known = (code, workbench_code(address, "degkit.explorers"))  # as earlier releases wrote it
    while not write_new(name := next(names), content):
        if cell := _cell_among(name, known):
            return name, cell
    return name, code


def _cell_among(path: Path, known: tuple[str, ...]) -> str | None:
    """The first of the `known` cells that the notebook at `path` has."""
    if path.is_symlink() or not path.is_file():
        return None
    try:
        cells = ["".join(cell["source"]) for cell in json.loads(path.read_bytes())["cells"]]
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return next((code for code in known if code in cells), None)
