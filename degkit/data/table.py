"""Find the table in a grid of cells: its header, its units and its rows of data."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from degkit import _checks as check
from degkit._display import plural
from degkit.data import files, headers
from degkit.data.decoding import tidy
from degkit.errors import Caution, InputError, warn

HEAD = 200  # the header is looked for in this many rows
SUMMARY = (
    r"(grand |sub)?totals?|sum|summe|gesamt|mean|average|avg|median|min|max|count|std?\.? ?dev"
)


@dataclass
class Table:
    """Columns by header, with each row's number as its owner sees it, and notes so far."""

    columns: dict[str, Any]
    rows: Any
    notes: list[str] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)
    repeated: Collection[str] = ()
    separator: str | None = None
    measures: list[str] = field(default_factory=list)  # columns that the table calls measures

    def find(self, option: str, name: Any) -> str:
        """The header meant by `name`, whatever its case, spacing or unit."""
        wanted = text(name)
        if wanted in self.columns:
            return wanted
        for form in (headers.key, lambda header: headers.key(headers.split(header)[0])):
            found = [header for header in self.columns if form(header) == headers.key(wanted)]
            if len(found) == 1:
                return found[0]
        return check.choice(f"{option} column", wanted, self.columns)

    def unit_of(self, header: str) -> str | None:
        """The unit in a column's header, or in the row beneath it."""
        return headers.split(header)[1] or self.units.get(header)

    def doubt(self, text: str, kind: str = "reading") -> None:
        """Keep a caution with the notes, and warn of it."""
        self.notes.append(Caution(text, kind))
        warn(self.notes[-1])

    def place(self, header: str, row: Any) -> str:
        """Where a cell is, for a message."""
        return f"Row {self.rows[int(row)]}, column {header!r}"


def load(
    source: Any,
    sheet: str | int | None = None,
    encoding: str | None = None,
    expected: Iterable[Any] = (),
) -> Table:
    """The table in a file or DataFrame. Headers that the user has named are `expected`."""
    if isinstance(source, pd.DataFrame):
        return _from_frame(source)
    named = {headers.key(text(name)) for name in expected if name is not None}
    best: tuple[Any, files.Grid, int] | None = None
    for grid in files.grids(source, sheet, encoding):
        score, row = _header_row(grid.cells[:HEAD], named)
        if score and (best is None or score > best[0]):
            best = score, grid, row
        if score == (True, len(named), True):
            break
    if best is None:
        raise InputError(
            "No table was found. It needs a header row and at least two columns, a time and a "
            "reading, separated by commas, semicolons or tabs."
        )
    return _from_grid(*best[1:])


def text(cell: Any) -> str:
    """A cell as a label: 7.0 is '7', and '007' stays '007'."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return tidy(cell if isinstance(cell, str) else str(cell).removesuffix(" 00:00:00"))


def _from_frame(frame: pd.DataFrame) -> Table:
    files.check_size(*frame.shape)
    named = [
        (" ".join(map(text, name)).strip() if isinstance(name, tuple) else text(name), column.array)
        for name, column in frame.items()
    ]
    rows = frame.index
    for level, name in enumerate(frame.index.names):
        if name is None and isinstance(frame.index, pd.DatetimeIndex):
            name = "date"
        if name is not None and name not in frame.columns:
            named.insert(level, (text(name), frame.index.get_level_values(level).array))
            rows = pd.RangeIndex(len(frame))
    if frame.empty:
        raise InputError("The DataFrame is empty. It needs a row for each reading.")
    return Table(dict(named), rows, repeated=_repeated([name for name, _ in named]))


def _repeated(names: list[str]) -> set[str]:
    return {name for name, count in Counter(names).items() if count > 1}


def _is_word(cell: str) -> bool:
    return bool(cell) and not re.match(r"[-+−]?[.,]?\d", cell)


def _header_row(head: NDArray[np.object_], named: set[str]) -> tuple[tuple[int, ...], int]:
    """A score by which to choose among sheets, and the row most like a header.

    Titles are narrow, and data has few words.
    """
    rows = [[cell for cell in map(text, row[:500]) if cell] for row in head]
    widths = [len(row) for row in rows if len(row) > 1]
    usual = np.median(widths[len(widths) // 2 :]) if widths else 0
    most: tuple[int, ...] = ()
    best: tuple[tuple[int, ...], int] = (), 0
    for i, row in enumerate(rows):
        if len(row) < 2 or len(row) <= usual / 2:
            continue
        words = [cell for cell in row if _is_word(cell)]
        keys = {headers.key(form) for cell in words for form in (cell, headers.split(cell)[0])}
        has_time = any(headers.time_rank(cell) is not None for cell in words)
        has_unit = any(headers.unit_rank(cell) is not None for cell in words)
        has_data = any(not all(map(_is_word, below)) for below in rows[i + 1 :] if len(below) > 1)
        across = has_unit and len(words) == 1 and len(row) > 2  # a column for each time
        known = has_time or across or bool(keys & named)
        if (likeness := (has_data, known, len(words), has_unit)) > most:
            most, best = likeness, ((has_data, len(keys & named), known), i)
    return best


def _from_grid(grid: files.Grid, top: int) -> Table:
    names = [text(cell) for cell in grid.cells[top]]
    known = any(headers.time_rank(n) is not None or headers.unit_rank(n) is not None for n in names)
    if not known and sum(map(_is_word, names)) < 2:
        raise InputError(
            f"Row {top + 1} holds data, and no header comes before it. "
            "Add a first row that names the columns, such as unit,time,value."
        )
    notes = list(grid.notes)
    if titles := sum(any(map(text, row)) for row in grid.cells[:top]):
        notes.append(f"Skipped {plural(titles, 'row')} above the header in row {top + 1}.")
    filled = grid.cells != ""
    rows = np.flatnonzero(filled.any(axis=1))
    rows = rows[rows > top]
    first = next(i for i, name in enumerate(names) if name)
    again = rows[grid.cells[rows, first] == grid.cells[top, first]]
    again = again[(grid.cells[again] == grid.cells[top]).all(axis=1)]
    if again.size:
        notes.append(f"Skipped the header repeated in {row_list(again + 1)}.")
        rows = np.setdiff1d(rows, again)
    units = _units_row(names, grid.cells[rows[0]]) if rows.size else {}
    if units:
        notes.append(f"Took row {rows[0] + 1} for the columns' units.")
    rows = _without_footer(grid.cells, rows[1:] if units else rows, notes)
    if rows.size == 0:
        raise InputError(f"There are no readings under the header in row {top + 1}. Add some.")

    columns, last = {}, max(i for i, name in enumerate(names) if name)
    for i, name in enumerate(names):
        if not name and not filled[rows, i].any():
            continue
        cells = grid.cells[rows, i]
        if i > last and grid.separator:
            _check_overflow(cells, rows)
        columns[name or f"column {i + 1}"] = cells
    return Table(columns, rows + 1, notes, units, _repeated(names), grid.separator)


def _check_overflow(cells: NDArray[np.object_], rows: NDArray[np.intp]) -> None:
    """A number beyond the last header means that a cell was cut in two."""
    for i in np.flatnonzero(cells != ""):
        if text(cells[i]) and not _is_word(text(cells[i])):
            raise InputError(
                f"Row {rows[i] + 1} has more cells than the header: {cells[i]!r} is left over. "
                "If a comma inside a number split it, save the file with semicolons; "
                "otherwise give the column a header."
            )


def _units_row(names: list[str], row: NDArray[np.object_]) -> dict[str, str]:
    """The units, if the row under the header holds them and no number."""
    cells = [text(cell).strip("()[]") for cell in row]
    if any(cell and not _is_word(cell) and not re.match(r"10\S+ \w", cell) for cell in cells):
        return {}
    units = {name: cell for name, cell in zip(names, cells, strict=True) if cell.strip("-–")}
    known = {cell.lower() for cell in cells} & {*headers.LEVEL_UNITS, *headers.TIME_UNITS}
    if not known and any(headers.unit_rank(name) is not None for name in units):
        return {}  # a unit's own row, with words where its numbers should be
    units = {name: cell for name, cell in units.items() if headers.unit_rank(name) is None}
    return units if all(len(cell) <= 20 for cell in units.values()) else {}


def _without_footer(
    cells: NDArray[np.object_], rows: NDArray[np.intp], notes: list[str]
) -> NDArray[np.intp]:
    """Drop closing rows of totals, and remarks that hold no number."""
    end = len(rows)
    while end > max(0, len(rows) - HEAD):
        row = [cell for cell in map(text, cells[rows[end - 1]]) if cell]
        remark = all(map(_is_word, row)) or (len(row) == 1 and re.search(r"[^\W\d]{4}", row[0]))
        total = any(re.fullmatch(rf"({SUMMARY}):?", cell, re.IGNORECASE) for cell in row[:1])
        if not (remark or total):
            break
        if len(row) > 1:  # a unit's name stands in other rows too
            column = [text(cell) for cell in cells[rows[end - 1]]].index(row[0])
            if (cells[rows, column] == cells[rows[end - 1], column]).sum() > 1:
                break
        end -= 1
    if dropped := [row + 1 for row in rows[end:] if any(map(text, cells[row]))]:
        notes.append(f"Left out {row_list(dropped)} at the end: totals, or text with no reading.")
    return rows[:end]


def row_list(rows: Any) -> str:
    """'row 4', 'rows 4, 9, 12', or the first few of many."""
    more = f" and {len(rows) - 6:,} more" if len(rows) > 6 else ""
    return f"row{'s' if len(rows) > 1 else ''} {', '.join(str(row) for row in rows[:6])}{more}"
