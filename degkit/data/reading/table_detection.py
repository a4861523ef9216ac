"""Find the table in a grid of cells: its header, its units and its rows of data."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from degkit._checks import Array
from degkit._display import plural
from degkit._numerics import Index
from degkit.data import headers
from degkit.data.reading import numerals
from degkit.data.reading.cells import Cells, is_date, is_year, text
from degkit.data.reading.table import Grid, Table, check_size, row_list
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
    return bool(cell) and not re.match(r"([<>≤≥]=? ?)?[-+−]?[.,]?\d", cell)


def header_row(grid: Grid, named: set[str]) -> tuple[tuple[int, ...], int]:
    """A score by which to choose among sheets, and the row most like a header.

    Titles are narrow, and data has few words. Among the rows that are over half the usual width,
    prefer one with data below it, then one with a known header, then the one with most words.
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
        keys = {*map(headers.key, words), *map(headers.stem, words)}
        has_time = any(map(headers.is_time, words))
        has_unit = any(map(headers.is_unit, words))
        has_data = any(not all(map(_is_word, below)) for below in rows[i + 1 :] if len(below) > 1)
        across = has_unit and len(words) == 1 and len(row) > 2  # a column for each time
        known = has_time or across or bool(keys & named)
        # Without a header, rows differ in their words only by chance.
        wordy = len(words) if known or 2 * len(words) > len(row) else 0
        if (likeness := (has_data, known, wordy, has_unit)) > most:
            most, best = likeness, ((has_data, len(keys & named), known), i)
    return best


def in_grid(grid: Grid, top: int, named: bool) -> Table:
    """The table whose header, or else whose first row of data, is row `top` of the grid.

    If the user has `named` one of its cells, it is a header.
    """
    cells, notes, filled = grid.cells, list(grid.notes), grid.cells != ""
    names, above = ([text(cell) for cell in cells[row]] for row in (top, max(top - 1, 0)))
    rows = np.flatnonzero(filled.any(axis=1))
    if not named and not _is_header(cells[top:], names):
        if titles := int((rows < top).sum()):
            notes.append(f"Skipped {plural(titles, 'row')} above row {top + 1}.")
        rows = _without_footer(cells, rows[rows >= top], notes)
        used = np.flatnonzero(filled[rows].any(axis=0))
        columns = {f"column {i + 1}": cells[rows, i] for i in used}
        notes.append(f"Row {top + 1} holds data and no header, so the columns go by their place.")
        return Table(columns, rows + 1, notes, separator=grid.separator, headerless=True)

    lead = next(i for i, name in enumerate(names) if name)
    if sum(map(bool, above)) > 1 and any(map(text, cells[top + 1 : top + HEAD, :lead].ravel())):
        names[:lead] = above[:lead]  # names merged over both rows
    if titles := sum(any(map(text, row)) for row in cells[:top]):
        notes.append(f"Skipped {plural(titles, 'row')} above the header in row {top + 1}.")
    rows, first = rows[rows > top], next(i for i, name in enumerate(names) if name)
    again = rows[cells[rows, first] == cells[top, first]]
    if (again := again[(cells[again] == cells[top]).all(axis=1)]).size:
        notes.append(f"Skipped the header repeated in {row_list(again + 1)}.")
        rows = np.setdiff1d(rows, again)
    if rows.size and (both := _with_second_row(names, cells[rows[0]])):
        notes.append(f"Joined rows {top + 1} and {rows[0] + 1} into one header.")
        names, rows = both, rows[1:]
    if units := _units_row(names, cells[rows[0]]) if rows.size else {}:
        notes.append(f"Took row {rows[0] + 1} for the columns' units.")
    rows = _without_footer(cells, rows[1:] if units else rows, notes)
    if rows.size == 0:
        raise InputError(f"There are no readings under the header in row {top + 1}. Add some.")

    if top and (columns := _side_by_side(above, names, cells, rows)):
        notes.append(f"Took row {top} to name the unit of each group of columns.")
        rows = np.resize(rows, len(columns["unit"]))
        return Table(columns, rows + 1, notes, units, separator=grid.separator)
    used = np.flatnonzero(filled[rows].any(axis=0) | np.array(names, dtype=object).astype(bool))
    if grid.separator:
        _check_overflow(cells[rows, max(i for i, name in enumerate(names) if name) + 1 :], rows)
    columns = {names[i] or f"column {i + 1}": cells[rows, i] for i in used}
    return Table(columns, rows + 1, notes, units, _repeated(names), grid.separator)


def _is_header(cells: Cells, names: list[str]) -> bool:
    """Whether the first of these rows names the columns, with words or with times."""
    filled = [name for name in names if name]
    if any(headers.is_time(name) or headers.is_unit(name) for name in names):
        # "Pump" or "T" may be a label in the first row of data.
        label = any(names[0] == text(cell) != "" for cell in cells[1:2, 0])
        return not label or all(map(_is_word, filled))
    words = [name for name in filled if _is_word(name) and not is_date(name)]
    repeats = filled[0] in map(text, cells[1:HEAD, names.index(filled[0])])
    if len(words) == len(filled) or (len(words) > 1 and not repeats):
        return True
    if len(times := filled[len(words) :]) < 2:
        return False
    dates, years = all(map(is_date, times)), all(map(is_year, times))
    if dates or not (_rises(np.array(times, object)) > 0).all():
        return dates or years
    if not names[0]:  # an empty corner, above the units' labels
        return bool(words) or any(map(text, cells[1:HEAD, 0]))
    if words:
        return (len(times) > 2 or years) and not repeats
    # Numbers alone: the times run across, unless they run down the first or second column.
    first, second = _rises(cells[:HEAD, 0]), _rises(cells[:HEAD, 1])
    by_unit = (first == 0).any() and (second[first == 0] > 0).all()
    return len(times) > 2 and not (first[~np.isnan(first)] > 0).all() and not by_unit


def _rises(cells: Cells) -> Array:
    return np.diff(numerals.rough(Table({"": cells}, np.arange(len(cells))), ""))


def _with_second_row(names: list[str], row: Cells) -> list[str] | None:
    """Both rows as one header, if the second divides a name that spans several columns."""
    below = [text(cell) for cell in row]
    spans = [
        i
        for i in range(1, len(names))
        if below[i] and below[i - 1] and names[i] in ("", names[i - 1]) and any(names[:i])
    ]
    # In any row of data, there is something under the time and under the unit.
    keyed = [below[i] for i, n in enumerate(names) if headers.is_time(n) or headers.is_unit(n)]
    wordy = all(_is_word(cell) for cell in below if cell)
    if not spans or not (wordy or (not all(keyed) and not below[0])):
        return None
    if all(cell.strip("()[]").lower() in headers.UNITS for cell in below if cell):
        return None
    joined, above = [], ""
    for i, (name, cell) in enumerate(zip(names, below, strict=True)):
        above = name or (above if i in spans else "")
        if cell.strip("()[]").lower() in headers.UNITS:
            joined.append(f"{above} ({cell.strip('()[]')})")
        elif cell and not _is_word(cell):  # a time
            joined.append(f"{headers.split(above)[0]} {cell}" if is_year(cell) else cell)
        else:
            stem, unit = headers.split(above)
            both = f"{stem} {cell} ({unit})" if unit and stem != above else f"{above} {cell}"
            joined.append(both.strip() if cell else above)
    return joined


def _side_by_side(
    above: list[str], names: list[str], cells: Cells, rows: Index
) -> dict[str, Cells]:
    """The same columns again for each unit, under its name, as one row a reading; or nothing."""
    places = {name: [i for i, n in enumerate(names) if n == name] for name in names if name}
    widest = max(places.values(), key=len)
    copies, labels = len(widest), list(dict.fromkeys(filter(None, above[widest[0] :])))
    uneven = any(1 < len(at) < copies for at in places.values())
    if copies < 2 or len(labels) != copies or uneven or any(map(headers.is_unit, places)):
        return {}
    columns = {"unit": np.repeat(np.array(labels, object), len(rows))}
    for name, at in places.items():
        columns[name] = np.concatenate([cells[rows, i] for i in at * (copies // len(at))])
    return columns


def _check_overflow(beyond: Cells, rows: Index) -> None:
    """A number beyond the last header means that a cell was cut in two."""
    for column, i in np.argwhere(beyond.T != ""):
        if text(cell := beyond[i, column]) and not _is_word(text(cell)):
            raise InputError(
                f"Row {rows[i] + 1} has more cells than the header: {cell!r} is left over. "
                "If a comma inside a number split it, save the file with semicolons; "
                "otherwise give the column a header."
            )


def _units_row(names: list[str], row: Cells) -> dict[str, str]:
    """The units, if the row under the header holds them and no number."""
    cells = [text(cell).strip("()[]") for cell in row]
    if any(cell and not _is_word(cell) and not re.match(r"10\S+ \w", cell) for cell in cells):
        return {}
    units = {name: cell for name, cell in zip(names, cells, strict=True) if cell.strip("-–")}
    known = {cell.lower() for cell in cells} & headers.UNITS
    if not known and any(map(headers.is_unit, units)):
        return {}  # a unit's own row, with words where its numbers should be
    units = {name: cell for name, cell in units.items() if not headers.is_unit(name)}
    return units if all(len(cell) <= 20 for cell in units.values()) else {}


def _may_be_a_name(cells: Cells, rows: Index, word: str) -> bool:
    """Whether a last row called Max or Min is left for `false_units` to judge by its numbers.

    It is, if each row above it is another unit, and is as full as it is.
    """
    if word.lower() not in ("min", "max") or len(rows) < 3:
        return False
    *above, own = ([text(cell) for cell in cells[row]] for row in rows[-3:])
    labels = {row[own.index(word)] for row in above}
    names = [n for n in labels if n and not re.fullmatch(rf"({SUMMARY}):?", n, re.IGNORECASE)]
    return len(names) == 2 and _is_word(names[0]) and [*map(bool, above[1])] == [*map(bool, own)]


def _without_footer(cells: Cells, rows: Index, notes: list[str]) -> Index:
    """Drop closing rows of totals, and remarks that hold no number."""
    end = len(rows)
    while end > max(0, len(rows) - HEAD):
        row = [cell for cell in map(text, cells[rows[end - 1]]) if cell]
        remark = all(map(_is_word, row)) or (len(row) == 1 and re.search(r"[^\W\d]{4}", row[0]))
        total = any(re.fullmatch(rf"({SUMMARY}):?", cell, re.IGNORECASE) for cell in row[:1])
        if not (remark or total) or (not remark and _may_be_a_name(cells, rows[:end], row[0])):
            break
        if len(row) > 1:  # a unit's name stands in other rows too
            column = [text(cell) for cell in cells[rows[end - 1]]].index(row[0])
            if (cells[rows, column] == cells[rows[end - 1], column]).sum() > 1:
                break
        end -= 1
    if dropped := [row + 1 for row in rows[end:] if any(map(text, cells[row]))]:
        notes.append(f"Left out {row_list(dropped)} at the end: totals, or text with no reading.")
    return rows[:end]
