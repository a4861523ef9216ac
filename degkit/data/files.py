"""Open a local CSV, TSV or xlsx file as a grid of cells, within the size limits."""

import csv
import io
import os
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from degkit import _checks as check
from degkit._display import progress
from degkit.data.decoding import decode
from degkit.errors import InputError

MAX_ROWS = 5_000_000
MAX_CELLS = 30_000_000
MAX_BYTES = 400_000_000
SMALLER = "Keep the units and columns you need, or thin the readings."


@dataclass(frozen=True)
class Grid:
    """Every cell of a file or sheet; an empty one is ''."""

    cells: NDArray[np.object_]
    notes: list[str]
    separator: str | None = None


def grids(source: Any, sheet: str | int | None, encoding: str | None) -> Iterator[Grid]:
    """The grid of a text file, or of each sheet of a workbook that may be meant."""
    raw = _contents(source)
    if isinstance(raw, bytes):
        if raw.startswith(b"PK\x03\x04"):
            yield from _sheets(raw, sheet)
            return
        if raw.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"%PDF", b"\x89PNG", b"PAR1")):
            raise InputError(
                "This is not a CSV, TSV or xlsx file (an old .xls, a workbook with a password, "
                "an archive or a picture?). Save it as .xlsx or CSV."
            )
    if sheet is not None:
        raise InputError(f"sheet={sheet!r} is for xlsx workbooks, but this is text. Leave it out.")
    yield _split(
        *((raw.removeprefix("\ufeff"), []) if isinstance(raw, str) else decode(raw, encoding))
    )


def check_size(rows: int, columns: int) -> None:
    """Refuse a table that is past the limits."""
    if rows > MAX_ROWS or rows * columns > MAX_CELLS:
        raise InputError(
            f"The table has {rows:,} rows of {columns:,} columns; the limit is {MAX_ROWS:,} rows "
            f"and {MAX_CELLS:,} cells. {SMALLER}"
        )


def _check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"The file holds more than the limit of {MAX_BYTES / 1e6:g} MB. {SMALLER}")


def _contents(source: Any) -> bytes | str:
    if hasattr(source, "read"):
        try:
            raw = source.read(MAX_BYTES + 1)
        except (OSError, ValueError) as error:
            raise InputError(f'The file cannot be read: {error}. Open it with mode "rb".') from None
        _check_bytes(len(raw))
        return raw
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"Inspections come from a path, an open file or a DataFrame, not from "
            f"{type(source).__name__}. For columns in memory, pass pandas.DataFrame(columns)."
        )
    name = os.fsdecode(source)
    if re.match(r"[A-Za-z][\w+.-]+://", name):
        raise InputError(f"{name!r} is a URL. Only local files are read: download it first.")
    if "\n" in name:
        raise InputError("This is a table's text, not a path. Pass io.StringIO(text).")
    path = Path(os.path.expanduser(name))
    try:
        if not path.is_file():
            raise InputError(_not_a_file(name, path))
        _check_bytes(path.stat().st_size)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{name!r} cannot be opened: {error.strerror}. Check the path.") from None


def _not_a_file(name: str, path: Path) -> str:
    if path.exists():
        return f"{name!r} is not a file (a folder?). Give the path of a CSV, TSV or xlsx file."
    beside = [other.name for other in islice(path.parent.glob("*"), 1000)]
    close = get_close_matches(path.name, beside, n=1, cutoff=0.8)
    hint = f"Did you mean {close[0]!r}?" if close else "Check the spelling and the folder."
    return f"There is no file {name!r}. {hint}"


def _split(text: str, notes: list[str]) -> Grid:
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\0", "").rstrip("\x1a")
    if not text or text.isspace():
        raise InputError("The file is empty. It needs a header row, then a row for each reading.")
    check_size(text.count("\n") - 1, 1)
    declared = re.match(r'"?sep=(.)"?\n', text)
    if declared:
        text = text[declared.end() - 1 :]
    separator = declared[1] if declared else _separator(text[:200_000].split("\n")[:200])
    raw = text.encode(errors="replace")
    del text
    if separator == " ":
        width = max(len(line.split()) for line in io.BytesIO(raw))
    else:
        mark = separator.encode()
        width = max(line.count(mark) for line in io.BytesIO(raw)) + 1
    check_size(raw.count(b"\n") - 1, width)
    try:
        frame = pd.read_csv(
            io.BytesIO(raw),
            sep=r"\s+" if separator == " " else separator,
            names=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except ValueError as error:
        opened = re.search(r"starting at row (\d+)", str(error))
        where = f"Row {int(opened[1]) + 1}" if opened else "A row"
        raise InputError(
            f"{where} cannot be split into cells: a quotation mark is out of place. "
            "Close it or remove it."
        ) from None
    return Grid(frame.to_numpy(), notes, separator)


def _separator(lines: list[str]) -> str:
    """The separator that leaves the most cells looking like numbers or dates."""

    def score(separator: str) -> tuple[int, int]:
        rows = [next(csv.reader([line[:20_000]], delimiter=separator), []) for line in lines]
        cells = [cell for row in rows if len(row) > 1 for cell in row]
        numbers = sum(bool(re.fullmatch(r'[ "]*[-+−]?[.,]?\d[^;\t|]*', cell)) for cell in cells)
        return numbers, 0 if numbers else len(cells)

    best = max("\t;|,", key=score)
    return " " if score(best)[0] == 0 and score(" ")[0] > score(best)[1] else best


def _sheets(raw: bytes, sheet: str | int | None) -> Iterator[Grid]:
    from openpyxl import load_workbook

    try:
        _check_bytes(sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(raw)).infolist()))
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        names = [page.title for page in book.worksheets]
        if sheet is None:
            wanted = [page.title for page in book.worksheets if page.sheet_state == "visible"]
        elif isinstance(sheet, int) and 0 <= sheet < len(names):
            wanted = [names[sheet]]
        else:
            wanted = [check.choice("sheet", str(sheet), names)]
        for name in wanted:
            others = ", ".join(repr(other) for other in names if other != name)
            notes = [f"Read sheet {name!r}; sheet= chooses among the others: {others}."]
            yield Grid(_sheet_cells(book[name]), notes if others else [])
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        raise InputError(
            f"The file is not a readable xlsx workbook ({error}). Save it again as .xlsx or CSV."
        ) from None


def _sheet_cells(page: Any) -> NDArray[np.object_]:
    page.reset_dimensions()  # some programs write a wrong size, which would cut the table short
    rows, width = [], 1
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        for row in progress(page.iter_rows(), "Reading rows"):
            cells = [_shown(cell) for cell in row]
            while cells and cells[-1] == "":
                cells.pop()
            rows.append(cells)
            width = max(width, len(cells))
            check_size(len(rows), width)
    grid = np.full((len(rows), width), "", dtype=object)
    for i, cells in enumerate(rows):
        grid[i, : len(cells)] = cells
    return grid


def _shown(cell: Any) -> Any:
    """The cell's value; a number shown as 007 or 5% comes as the text that its owner sees."""
    value = cell.value
    if value is None:
        return ""
    if type(value) in (int, float):
        style = cell.number_format or ""
        if style.startswith("00") and not style.strip("0") and value == int(value):
            return str(int(value)).zfill(len(style))
        if style.endswith(("0%", "#%")):
            return f"{value * 100:.15g}%"
    return value
