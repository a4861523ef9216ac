"""Which columns say what was inspected."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from degkit._checks import Array
from degkit._messages import advice
from degkit._numerics import Index
from degkit.data import headers
from degkit.data.reading import numerals, time_column
from degkit.data.reading.cells import Column, is_date
from degkit.data.reading.table import Table, quoted

PARTS = r"(sheet|page|part|log|export|data|tabelle|feuil)? ?\d+|.*\b(19|20)\d\d\b.*"


def unit_column(table: Table, free: list[str], time: str) -> str | None:
    """The column that labels units: by its name, by how it behaves, or else the sheet or file."""
    for name in headers.ranked(free, headers.unit_rank):
        if (headers.unit_rank(name) or 0) < 2 or not table[name].holds_numbers:
            return name
        # An "id" that never repeats numbers the rows, and a "battery" of 3.71 is a reading.
        found = table[name].labels
        if any("." in label or "," in label for label in found):
            if len(found) < len(table.rows) / 2:
                return name
        elif len(found) < len(table.rows) or (name.lower() != "id" and _restarts(table, time)):
            return name
    for name in free:
        if name != table.origin and _acts_as_label(table, name, time):
            return name
    wide = not table.headerless and len(headers.identifiers(table.numeric(free))) > 1
    if table.origin not in free or wide:
        return None
    # Sheets and files are units, unless they only continue one history.
    names = table[table.origin].labels
    parts = all(is_date(name) or re.fullmatch(PARTS, headers.key(name)) for name in names)
    return table.origin if _restarts(table, time) or not parts else None


def _acts_as_label(table: Table, name: str, time: str) -> bool:
    """Under any other name, labels repeat, and come before the time or explain its restarts."""
    column, order = table[name], list(table.columns)
    first = order.index(name) < order.index(time)
    numbered = re.search(rf"\b({headers.NUMBERED})$", headers.key(name))
    other_role = column.holds_dates or (headers.is_context(name) and not table.headerless)
    numeric = not numbered and column.holds_numbers
    if headers.is_repeat(name) or (other_role and not numbered) or (numeric and not first):
        return False
    if not 1 < len(column.labels) < len(table.rows):
        return False
    if numeric:
        in_blocks = np.count_nonzero(np.diff(column.codes)) == len(column.labels) - 1
        whole = "".join(column.labels).isdigit()
        return len(order) > 2 and in_blocks and whole and _restarts(table, time)
    return first or (not repeat(table, [name, time]) and _restarts(table, time))


def _restarts(table: Table, time: str) -> bool:
    """Whether the times repeat or turn back, as they do when a new unit begins."""
    steps = np.diff(pd.Series(time_column.rough(table, time)).dropna())
    return not ((steps > 0).all() or (steps < 0).all())


def completed(
    table: Table, key: list[str], given: bool, when: list[str], read: list[str], spare: list[str]
) -> list[str]:
    """The key with the `spare` columns whose labels take turns within a unit, which is several.

    A key that the user has `given` is never extended: they get advice instead.
    """
    if not spare:
        return key
    value = max(read, key=lambda name: (not headers.is_label(name), bool(table[name].sample)))
    things = [name for name in spare if name not in read and headers.is_unit(name)]
    things = [name for name in things if key and _may_label(table[name])]
    spare = [name for name in spare if name != table.origin and not headers.is_repeat(name)]
    spare = [name for name in spare if name not in read or headers.is_label(name)]
    for _ in range(3):
        if not (found := splits(table, key, when, value, spare)) or not found[0].explains:
            break
        name, numeric = found[0].column, table[found[0].column].holds_numbers
        labels = headers.is_label(name) or not (key or numeric)
        if given or not labels or (headers.key(name) == "position" and numeric):
            if not repeat(table, [*key, *when]):  # or else that is an error, with this advice
                table.doubt(
                    f"The readings zigzag with column {name!r}, as if several units had been "
                    "run together. " + advice("If so, give {unit=}.", unit=quoted(*key, name))
                )
            return key
        key = [column for column in table.columns if column in (*key, name)]
    for name in things:
        if name in key or given or not _changes_within(table, key, name):
            continue
        if re.match("[ct]ml", headers.key(name)):  # a point on a pipe
            key = [column for column in table.columns if column in (*key, name)]
        elif not repeat(table, [*key, *when]):
            fix = advice(". If it names separate things, give {unit=}", unit=quoted(*key, name))
            fix += advice("; if a change is a replacement, {repairs=}", repairs=quoted(name))
            table.doubt(f"Column {name!r} changes within a unit" + fix + ".")
    return key


class Split(NamedTuple):
    """A column whose labels take turns within what was taken for one unit."""

    column: str
    repeats: int  # readings that still share a unit and a time, once it is part of the key
    explains: bool  # whether it accounts for most repeated times, or for a zigzag in the readings


def splits(
    table: Table, key: list[str], when: list[str], value: str, free: list[str]
) -> list[Split]:
    """The `free` columns that may be missing from the key, likeliest first."""
    free = [name for name in free if name not in (*key, value) and _may_label(table[name])]
    unit = codes_of(table, key)
    free = [n for n in free if unit.max() < _pairs(unit, table[n].codes).max() < 0.7 * len(unit)]
    if not free:
        return []
    level, time = numerals.rough(table, value), time_column.rough(table, when[0])
    rows = np.flatnonzero(~np.isnan(level) & ~np.isnan(time))
    rows = rows[np.lexsort((time[rows], unit[rows]))]
    if len(rows) < 2:
        return []
    unit, level, time, visit = unit[rows], level[rows], time[rows], codes_of(table, when)[rows]
    units, before = len(np.unique(unit)), len(rows) - _pairs(unit, visit).max() - 1
    found = []
    for name in free:
        label = table[name].codes[rows]
        finer = _pairs(unit, label)
        groups, turns = finer.max() + 1, np.count_nonzero(np.diff(finer)) + 1 - units
        # A count of repairs changes once and for all; a note or a row's number never comes back.
        if (label < 0).mean() > 0.1 or groups > 0.7 * len(rows) or turns <= 1.2 * (groups - units):
            continue
        after = len(rows) - _pairs(finer, visit).max() - 1
        explains = 2 * after < before or _side_by_side(unit, finer, time, level)
        if explains or after < before:
            found.append(Split(name, int(after), bool(explains)))
    return sorted(found, key=lambda s: (not s.explains, not headers.is_label(s.column), s.repeats))


def _may_label(column: Column) -> bool:
    """Whether the column holds text, whole numbers or a few levels, or is named like a label."""
    if column.holds_dates or headers.is_time(column.name) or not column.sample:
        return False
    if not all(isinstance(cell, str | int | float | np.number) for cell in column.sample):
        return False
    few = len(set(column.sample)) <= min(12, len(column.sample) / 3)
    named = headers.is_label(column.name) or headers.is_stress(column.name)
    return few or named or column.all_match(r"\d+") or not column.holds_numbers


def _side_by_side(unit: Index, finer: Index, time: Array, level: Array) -> bool:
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


def _changes_within(table: Table, key: list[str], name: str) -> bool:
    """Whether a unit has several of this column's labels, and they do not just number the rows."""
    filled = table[name].codes >= 0
    unit, label = codes_of(table, key)[filled], table[name].codes[filled]
    return label.size > 0 and len(np.unique(unit)) < _pairs(unit, label).max() + 1 < len(label)


def units(table: Table, key: list[str]) -> tuple[Index, list[str]]:
    """Each row's place among the units' labels, or -1 if it names none; and the labels."""
    if not key:
        return codes_of(table, key), ["1"]
    column = table[key[0]] if len(key) == 1 else _joined(table, key)
    codes, labels, named = column.codes, column.labels, column.codes >= 0
    if not named.all() and named[0] and named.sum() == len(labels):  # merged cells
        table.notes.append("Each unit is named once, so the rows below its name were given to it.")
        codes = np.maximum.accumulate(codes)
    spellings = {label.casefold(): label for label in labels}
    if len(spellings) < len(labels):
        one = next(label for label in labels if spellings[label.casefold()] != label)
        table.doubt(
            f"Kept {one!r} and {spellings[one.casefold()]!r} as separate units. "
            "If they are one, spell them alike."
        )
    return codes, labels


def _joined(table: Table, key: list[str]) -> Column:
    """A key of several columns as one."""
    parts, outer = [], np.zeros(len(table.rows), np.intp)
    for name in key:
        codes, named = table[name].codes, table[name].codes >= 0
        # Merged cells name a group once, above its rows.
        once = len(np.unique(_pairs(outer, codes)[named])) == named.sum()
        if once and named[np.diff(outer, prepend=-1) != 0].all():
            codes = codes[np.maximum.accumulate(np.where(named, np.arange(len(codes)), 0))]
        parts.append((codes, table[name].labels))
        outer = _pairs(outer, codes)
    rows = np.unique(outer, return_index=True)[1]
    spelt = [[labels[codes[row]] for codes, labels in parts if codes[row] >= 0] for row in rows]
    for mark in ("_", " | ", " ¦ "):  # "a_b" with "c" must not become the same as "a" with "b_c"
        texts = [mark.join(words) if len(words) == len(key) else "" for words in spelt]
        if len(set(texts) - {""}) == sum(map(bool, texts)):
            break
    return Column(" + ".join(key), np.array(texts, dtype=object)[outer])


def codes_of(table: Table, names: list[str]) -> Index:
    """A number for each row that is the same where all these columns are."""
    codes = np.zeros(len(table.rows), np.intp)
    for name in names:
        codes = _pairs(codes, table[name].codes)
    return codes


def repeat(table: Table, names: list[str]) -> bool:
    """Whether two rows agree in all these columns."""
    return codes_of(table, names).max() + 1 < len(table.rows)


def _pairs(first: Index, second: Index) -> Index:
    return pd.factorize(first * (second.max() + 2) + second + 1)[0]
