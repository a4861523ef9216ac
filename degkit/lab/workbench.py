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


def workbench_code(data: str) -> str:
    """The cell that opens the workbench. Whatever the path holds, it stays a string."""
    return f"from degkit.explorers import Workbench\n\nworkbench = Workbench({data!r})\nworkbench"


def write_workbench(data: Path, folder: Path) -> tuple[Path, str]:
    """Put a notebook for `data` in `folder`; return its path and its code.

    An earlier notebook for the same file is reused, unchanged. Any other file keeps its name.
    """
    code = workbench_code(Path(os.path.relpath(data, folder)).as_posix())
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
    return next(name for name in names if write_new(name, content) or _has_cell(name, code)), code


def _has_cell(path: Path, code: str) -> bool:
    if path.is_symlink() or not path.is_file():
        return False
    try:
        return any("".join(c["source"]) == code for c in json.loads(path.read_bytes())["cells"])
    except (OSError, ValueError, KeyError, TypeError):
        return False
