"""Find the table in a grid of cells: its header, its units and its rows of data."""

import re
from collections import Counter

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from degkit._display import plural
from degkit.data import cells as cell_kinds
from degkit.data import dates, headers
from degkit.data.columns import Table, text
from degkit.data.grid import Grid, check_size, row_list
from degkit.errors import InputError

HEAD = 200  # the header is looked for in this many rows
SUMMARY = (
    r"(grand |sub)?totals?|sum|summe|gesamt|mean|average|avg|median|min|max|count|std?\.? ?dev"
)


def in_frame(frame: pd.DataFrame) -> Table:
    """A DataFrame's columns, and its index if that has a name or holds dates."""
    check_size(*frame.shape)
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


def header_row(grid: Grid, named: set[str]) -> tuple[tuple[int, ...], int]:
    """A score by which to choose among sheets, and the row most like a header.

    Titles are narrow, and data has few words.
    """
    rows = [[cell for cell in map(text, row[:500]) if cell] for row in grid.cells[:HEAD]]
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
        # Without a header, rows differ in their words only by chance.
        wordy = len(words) if known or 2 * len(words) > len(row) else 0
        if (likeness := (has_data, known, wordy, has_unit)) > most:
            most, best = likeness, ((has_data, len(keys & named), known), i)
    return best


def in_grid(grid: Grid, top: int, named: bool = False) -> Table:
    """The table whose header, or else whose first row of data, is row `top` of the grid.

    If the user has `named` one of its cells, it is a header.
    """
    names = [text(cell) for cell in grid.cells[top]]
    notes = list(grid.notes)
    if not named and not _is_header(grid.cells[top:], names):
        return _headerless(grid, top)
    above = [text(cell) for cell in grid.cells[max(top - 1, 0)]]
    lead = next(i for i, name in enumerate(names) if name)
    if sum(map(bool, above)) > 1 and any(
        map(text, grid.cells[top + 1 : top + HEAD, :lead].ravel())
    ):
        names[:lead] = above[:lead]  # names merged over both rows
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
    if rows.size and (both := _with_second_row(names, grid.cells[rows[0]])):
        notes.append(f"Joined rows {top + 1} and {rows[0] + 1} into one header.")
        names, rows = both, rows[1:]
    units = _units_row(names, grid.cells[rows[0]]) if rows.size else {}
    if units:
        notes.append(f"Took row {rows[0] + 1} for the columns' units.")
    rows = _without_footer(grid.cells, rows[1:] if units else rows, notes)
    if rows.size == 0:
        raise InputError(f"There are no readings under the header in row {top + 1}. Add some.")

    if top and (blocks := _side_by_side(grid, top, names, rows)):
        notes.append(f"Took row {top} to name the unit of each group of columns.")
        return Table(*blocks, notes, units, (), grid.separator)
    columns, last = {}, max(i for i, name in enumerate(names) if name)
    for i, name in enumerate(names):
        if not name and not filled[rows, i].any():
            continue
        cells = grid.cells[rows, i]
        if i > last and grid.separator:
            _check_overflow(cells, rows)
        columns[name or f"column {i + 1}"] = cells
    return Table(columns, rows + 1, notes, units, _repeated(names), grid.separator)


def _is_header(cells: NDArray[np.object_], names: list[str]) -> bool:
    """Whether the first of these rows names the columns, with words or with times."""
    if any(headers.time_rank(n) is not None or headers.unit_rank(n) is not None for n in names):
        # "Pump" or "T" may be a label in the first row of data.
        return not any(names[0] == text(cell) != "" for cell in cells[1:2, 0]) or all(
            map(_is_word, filter(None, names))
        )
    filled = [name for name in names if name]
    words = [name for name in filled if _is_word(name) and not dates.is_date(name)]
    below = {text(cell) for cell in cells[1:HEAD, names.index(filled[0])]}
    if len(words) == len(filled) or (len(words) > 1 and filled[0] not in below):
        return True
    times = filled[len(words) :]
    if len(times) > 1 and all(map(dates.is_date, times)):
        return True
    table = Table({"times": np.array(times, object), "first": cells[:HEAD, 0]}, range(HEAD))
    if len(times) < 2 or not (np.diff(cell_kinds.rough_numbers(table, "times")) > 0).all():
        return len(times) > 1 and all(map(headers.is_year, times))
    if words or not names[0]:  # a corner cell, above the units' labels
        plenty = len(times) > 2 or not names[0] or all(map(headers.is_year, times))
        return (
            plenty
            and (not names[0] or filled[0] not in below)
            and (bool(words) or any(map(text, cells[1:HEAD, 0])))
        )
    # Numbers alone: the times run across, unless they run down the first or second column.
    down = [Table({"": cells[:HEAD, i]}, range(HEAD)) for i in (0, 1)]
    first, second = (np.diff(cell_kinds.rough_numbers(column, "")) for column in down)
    by_unit = (first == 0).any() and (second[first == 0] > 0).all()
    return len(times) > 2 and not (first[~np.isnan(first)] > 0).all() and not by_unit


def _headerless(grid: Grid, top: int) -> Table:
    """Columns are called by their place. The plain order is unit, time, reading."""
    filled = grid.cells != ""
    rows = np.flatnonzero(filled.any(axis=1))
    notes = list(grid.notes)
    if titles := int((rows < top).sum()):
        notes.append(f"Skipped {plural(titles, 'row')} above row {top + 1}.")
    rows = _without_footer(grid.cells, rows[rows >= top], notes)
    used = np.flatnonzero(filled[rows].any(axis=0))
    columns = {f"column {i + 1}": grid.cells[rows, i] for i in used}
    notes.append(f"Row {top + 1} holds data and no header, so the columns go by their place.")
    return Table(columns, rows + 1, notes, separator=grid.separator, headerless=True)


def _with_second_row(names: list[str], row: NDArray[np.object_]) -> list[str] | None:
    """Both rows as one header, if the second divides a name that spans several columns."""
    below = [text(cell) for cell in row]
    spans = [
        i
        for i in range(1, len(names))
        if below[i] and below[i - 1] and names[i] in ("", names[i - 1]) and any(names[:i])
    ]
    # Under a time there is a time, in any row of data.
    timed = [below[i] for i, name in enumerate(names) if headers.time_rank(name) is not None]
    labelled = [below[i] for i, name in enumerate(names) if headers.unit_rank(name) is not None]
    wordy = all(_is_word(cell) for cell in below if cell)
    if not spans or not (wordy or (any(not cell for cell in labelled + timed) and not below[0])):
        return None
    if all(cell.strip("()[]").lower() in headers.UNITS for cell in below if cell):
        return None
    joined, above = [], ""
    for i, (name, cell) in enumerate(zip(names, below, strict=True)):
        above = name or (above if i in spans else "")
        if cell.strip("()[]").lower() in headers.UNITS:
            joined.append(f"{above} ({cell.strip('()[]')})")
        elif cell and not _is_word(cell):  # a time
            joined.append(
                cell if not headers.is_year(cell) else f"{headers.split(above)[0]} {cell}"
            )
        else:
            stem, unit = headers.split(above)
            both = f"{stem} {cell} ({unit})" if unit and stem != above else f"{above} {cell}"
            joined.append(both.strip() if cell else above)
    return joined


def _side_by_side(
    grid: Grid, top: int, names: list[str], rows: NDArray[np.intp]
) -> tuple[dict[str, NDArray[np.object_]], NDArray[np.intp]] | None:
    """The same columns again for each unit, under its name, as one row a reading."""
    above = [text(cell) for cell in grid.cells[top - 1]]
    places = {name: [i for i, n in enumerate(names) if n == name] for name in names if name}
    copies = max(map(len, places.values()))
    own = [at for at in places.values() if len(at) == copies]
    labels = list(dict.fromkeys(filter(None, above[own[0][0] :])))
    if copies < 2 or len(labels) != copies or any(1 < len(at) < copies for at in places.values()):
        return None
    if any(headers.unit_rank(name) is not None for name in places):
        return None
    columns = {"unit": np.repeat(np.array(labels, object), len(rows))}
    for name, at in places.items():
        columns[name] = np.concatenate([grid.cells[rows, i] for i in at * (copies // len(at))])
    return columns, np.tile(rows + 1, copies)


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
    known = {cell.lower() for cell in cells} & headers.UNITS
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
