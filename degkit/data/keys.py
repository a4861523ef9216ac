"""Which columns say what was inspected, and what it means when readings repeat."""

import json
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from degkit._checks import Array
from degkit.data import cells, dates, headers
from degkit.data.columns import Table, text

Codes = NDArray[np.intp]


def unit_column(table: Table, free: list[str], time: str) -> str | None:
    """The column that labels units, by its name or else by how it behaves."""
    for name in headers.ranked(free, headers.unit_rank):
        if (headers.unit_rank(name) or 0) < 2 or not cells.holds_numbers(table.columns[name]):
            return name
        # An "id" that never repeats numbers the rows, and a "battery" of 3.71 is a reading.
        found = cells.labels(table, name)[1]
        if any("." in label or "," in label for label in found):
            if len(found) < len(table.rows) / 2:
                return name
        elif len(found) < len(table.rows) or (name.lower() != "id" and restarts(table, time)):
            return name
    own = [name for name in free if name != table.origin]
    return next((name for name in own if _acts_as_label(table, name, time)), None)


def _acts_as_label(table: Table, name: str, time: str) -> bool:
    """Under any other name, labels repeat, and come before the time or explain its restarts."""
    column, order = table.columns[name], list(table.columns)
    first = order.index(name) < order.index(time)
    numbered = re.search(rf"\b({headers.NUMBERED})$", headers.key(name))
    if not numbered and not table.headerless and headers.is_context(name):
        return False
    if headers.is_repeat(name) or (not numbered and dates.holds_dates(column)):
        return False
    numeric = not numbered and cells.holds_numbers(column)
    if numeric and not first:
        return False
    codes, found = cells.labels(table, name)
    if not 1 < len(found) < len(codes):
        return False
    if numeric:
        in_blocks = np.count_nonzero(np.diff(codes)) == len(found) - 1
        return len(order) > 2 and in_blocks and "".join(found).isdigit() and restarts(table, time)
    times = cells.labels(table, time)[0]
    once_each = len(np.unique(codes * (len(times) + 1) + times)) == len(times)
    return first or (once_each and restarts(table, time))


def restarts(table: Table, time: str) -> bool:
    """Whether the times repeat or turn back, as they do when a new unit begins."""
    steps = np.diff(pd.Series(dates.rough_times(table, time)).dropna())
    return not ((steps > 0).all() or (steps < 0).all())


def codes_of(table: Table, names: list[str]) -> Codes:
    """A number for each row that is the same where all these columns are."""
    codes = np.zeros(len(table.rows), np.intp)
    for name in names:
        codes = _pairs(codes, cells.labels(table, name)[0])
    return codes


def repeat(table: Table, keys: list[str], times: list[str]) -> bool:
    """Whether two rows share a unit and a time."""
    return pd.Index(codes_of(table, [*keys, *times])).has_duplicates


def _pairs(first: Codes, second: Codes) -> Codes:
    return pd.factorize(first * (second.max() + 2) + second + 1)[0]


def joined(table: Table, keys: list[str]) -> str:
    """The column that labels units. A key of several columns is added to the table as one."""
    if len(keys) == 1:
        return keys[0]
    parts, outer = [], np.zeros(len(table.rows), np.intp)
    for name in keys:
        codes, labels = cells.labels(table, name)
        named = codes >= 0
        # Merged cells name a group once, above its rows.
        once = len(np.unique(_pairs(outer, codes)[named])) == named.sum()
        if once and named[np.diff(outer, prepend=-1) != 0].all():
            codes = codes[np.maximum.accumulate(np.where(named, np.arange(len(codes)), 0))]
        parts.append((codes, labels))
        outer = _pairs(outer, codes)
    rows = np.unique(outer, return_index=True)[1]
    spelt = [[labels[codes[row]] for codes, labels in parts if codes[row] >= 0] for row in rows]
    for mark in ("_", " | ", " ¦ "):  # "a_b" with "c" must not become the same as "a" with "b_c"
        texts = [mark.join(words) if len(words) == len(keys) else "" for words in spelt]
        if len(set(texts) - {""}) == sum(map(bool, texts)):
            break
    name = " + ".join(keys)
    table.columns[name] = np.array(texts, dtype=object)[outer]
    return name


@dataclass(frozen=True)
class Split:
    """A column whose labels take turns within what was taken for one unit."""

    column: str
    repeats: int  # readings that still share a unit and a time, once it is part of the key
    explains: bool  # whether it accounts for most repeated times, or for a zigzag in the readings


def splits(
    table: Table, keys: list[str], times: list[str], value: str, free: list[str]
) -> list[Split]:
    """The `free` columns that may be missing from the key, likeliest first."""
    if not (free := [name for name in free if may_label(table, name)]):
        return []
    unit = codes_of(table, keys)
    counts = [_pairs(unit, cells.labels(table, name)[0]).max() for name in free]
    if not (
        free := [n for n, k in zip(free, counts, strict=True) if unit.max() < k < 0.7 * len(unit)]
    ):
        return []
    level, time = cells.rough_numbers(table, value), dates.rough_times(table, times[0])
    rows = np.flatnonzero(~np.isnan(level) & ~np.isnan(time))
    rows = rows[np.lexsort((time[rows], unit[rows]))]
    if len(rows) < 2:
        return []
    unit, level, time, visit = unit[rows], level[rows], time[rows], codes_of(table, times)[rows]
    units, before = len(np.unique(unit)), len(rows) - _pairs(unit, visit).max() - 1
    found = []
    for name in free:
        label = cells.labels(table, name)[0][rows]
        finer = _pairs(unit, label)
        groups, turns = finer.max() + 1, np.count_nonzero(np.diff(finer)) + 1 - units
        # A count of repairs changes once and for all; a note or a row's number never comes back.
        if (label < 0).mean() > 0.1 or groups > 0.7 * len(rows) or turns <= 1.2 * (groups - units):
            continue
        after = len(rows) - _pairs(finer, visit).max() - 1
        explains = 2 * after < before or _side_by_side(unit, finer, time, level)
        if explains or after < before:
            found.append(Split(name, int(after), bool(explains)))
    return sorted(
        found,
        key=lambda s: (
            not s.explains,
            headers.is_repeat(s.column),
            not headers.is_label(s.column),
            s.repeats,
        ),
    )


def may_label(table: Table, name: str) -> bool:
    """Whether the column holds text, whole numbers or a few levels, or is named like a label."""
    column = table.columns[name]
    if dates.holds_dates(column) or headers.time_rank(name) is not None:
        return False
    found = cells.sample(column)
    if not all(isinstance(cell, str | int | float | np.number) for cell in found):
        return False
    whole = all(text(cell).isdigit() for cell in found)
    few = len(set(found)) <= min(12, len(found) / 3)
    named = few or headers.is_label(name) or headers.is_stress(name)
    return bool(found) and (named or whole or not cells.holds_numbers(column))


def _side_by_side(unit: Codes, finer: Codes, time: Array, level: Array) -> bool:
    """Whether the finer paths overlap in time, and are read together or have far smaller steps."""
    rows = pd.DataFrame({"unit": unit, "finer": finer, "time": time, "level": level})
    rows = rows[rows.groupby("unit").finer.transform("nunique") > 1]
    groups = [rows.groupby(by)[["time", "level"]] for by in ("finer", "unit")]
    spans = [(by.transform("max") - by.transform("min")).time for by in groups]
    apart, together = (by.diff().abs().dropna() for by in groups)
    if len(apart) < 2 or (spans[0] > 0.5 * spans[1]).mean() < 0.6:
        return False
    one_visit = (together.time < 0.03 * apart.time.median()).mean() >= 1 / 3
    ratio = 0.6 if len(apart) >= 20 else 0.3
    return bool(one_visit or apart.level.mean() < ratio * together.level.mean())


def changes_within(table: Table, keys: list[str], name: str) -> bool:
    """Whether a unit has several of this column's labels, and they do not just number the rows."""
    label, unit = cells.labels(table, name)[0], codes_of(table, keys)
    unit, label = unit[label >= 0], label[label >= 0]
    return label.size > 0 and len(np.unique(unit)) < _pairs(unit, label).max() + 1 < len(label)


def as_option(keys: list[str]) -> str:
    """unit= as the user would type it."""
    return f"unit={json.dumps(keys if len(keys) > 1 else keys[0], ensure_ascii=False)}"
