"""Tables for spreadsheets, in which a user's text can never run as a formula."""

import csv
import io
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd


def csv_text(table: pd.DataFrame) -> str:
    """The table and its index as CSV. Text that starts like a formula gets an apostrophe."""

    def harmless(cell: str | float) -> str | float:
        risky = isinstance(cell, str) and re.match(r"[\t\r]|\s*[=+\-@＝＋－＠]", cell)
        return f"'{cell}" if risky else cell

    file = io.StringIO()
    writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerows([harmless(cell) for cell in row] for row in _rows(table))
    return file.getvalue()


def xlsx_bytes(table: pd.DataFrame, notes: Sequence[str] = ()) -> bytes:
    """The table as a workbook, with text stored as text and the notes on a second sheet."""
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, Cell, WriteOnlyCell
    from openpyxl.utils import get_column_letter

    def stored(sheet: Any, value: str | float) -> float | Cell:
        if not isinstance(value, str) and np.isfinite(value):
            return value
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("", str(value)))
        cell.data_type, cell.quotePrefix = "s", True
        return cell

    book, file = Workbook(write_only=True), io.BytesIO()
    remarks: list[list[str | float]] = [[note] for note in notes]
    for title, rows in {"Units": _rows(table), "Notes": remarks}.items():
        sheet = book.create_sheet(title)
        for i, column in enumerate(zip(*rows[:100], strict=True), start=1):
            width = max(len(cell) if isinstance(cell, str) else 10 for cell in column)
            sheet.column_dimensions[get_column_letter(i)].width = min(width + 2, 120)
        for row in rows:
            sheet.append([stored(sheet, value) for value in row])
    book.save(file)
    return file.getvalue()


def _rows(table: pd.DataFrame) -> list[list[str | float]]:
    return [[table.index.name or "", *table.columns], *map(list, table.itertuples(name=None))]
