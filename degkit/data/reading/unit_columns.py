"""Find the columns that say which unit each row belongs to. Together they are the *key*.

A key that lacks a column runs several units together, and their readings then zigzag. Here
"pump" alone is not enough, and the key is "pump" with "side"::

    pump  side   hours  wear
    A     left   100    0.1
    A     right  100    0.9
    A     left   200    0.2
    A     right  200    1.1

There are three steps.

1. `unit_column` chooses a first column: by its header, or else by how its cells behave, or else
   the sheet or file that each row came from.
2. `complete_key` adds the columns that divide a unit into paths which run side by side. `splits`
   finds them. Where it is not safe to add one, the user gets a caution.
3. `unit_codes` turns the key into a label for each unit, and a number for each row.

Rows are grouped by *codes*: whole numbers from 0 that are equal where the cells are equal. In
the codes of a single column, -1 is a blank.

The constants are practical choices, and none comes from a theory. The files in tests/data/cases
show the layouts that they must tell apart.
"""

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

# Names of sheets or files that suggest instalments of one history: "Sheet2", "Survey 2019".
INSTALMENT = r"(sheet|page|part|log|export|data|tabelle|feuil)? ?\d+|.*\b(19|20)\d\d\b.*"
MOST_ADDED = 3  # columns that may join a key; real keys are seldom longer
MOST_LEVELS = 12  # a column of decimals with more values than this holds readings
MOST_BLANK = 0.1  # of the rows; a column with more blanks holds remarks
MOST_PATHS = 0.7  # for each row; with more, most paths would have a single reading
FEWEST_SWITCHES = 1.2  # times the changes of label that there would be if none ever came back
LONG_SPAN, LONG_SHARE = 0.5, 0.6  # of a unit's time, and of the rows: see `_side_by_side`
SAME_VISIT = 0.03  # of the usual time between readings; closer readings belong to one visit
SMOOTHER, SMOOTHER_IF_FEW = 0.6, 0.3  # the mean step after a split, over the mean step before it
FEWEST_FREE = 5  # degrees of freedom; with fewer, rounded readings may lie on a line by chance
BY_CHANCE = 0.001  # how often labels that mean nothing may seem to have their own trends
FEW_STEPS = 20  # with fewer, a split may smooth the paths by chance


def unit_column(table: Table, free: list[str], time: str) -> str | None:
    """The one of the `free` columns that labels units, or None if the rows seem to be one unit.

    Sheets and files are units, unless each column is one, or they only continue one history.
    """
    for name in headers.ranked(free, headers.UNIT_NAMES):
        if _header_is_credible(table, name, time):
            return name
    for name in free:
        if name != table.origin and _acts_as_label(table, name, time):
            return name
    wide = not table.headerless and len(headers.identifiers(table.numeric(free))) > 1
    if table.origin not in free or wide:
        return None
    names = table[table.origin].labels
    continued = all(is_date(name) or re.fullmatch(INSTALMENT, headers.key(name)) for name in names)
    return table.origin if _restarts(table, time) or not continued else None


def _header_is_credible(table: Table, name: str, time: str) -> bool:
    """Whether a column with a unit's header holds labels.

    Text always does, and so does a column called "unit". Other numbers must repeat: an "id" that
    never does so numbers the rows, and a "battery" of 3.71 is a reading.
    """
    if headers.says_unit(name) or not table[name].holds_numbers:
        return True
    labels = table[name].labels
    if any("." in label or "," in label for label in labels):
        return len(labels) < len(table.rows) / 2
    return len(labels) < len(table.rows) or (name.lower() != "id" and _restarts(table, time))


def _acts_as_label(table: Table, name: str, time: str) -> bool:
    """Whether a column under any other header behaves like the labels of units.

    It has no other role, and several labels that repeat. Text must stand before the time, or
    explain why the times start again. Numbers must do both, be whole, and come in blocks.
    """
    column, order = table[name], list(table.columns)
    before_time = order.index(name) < order.index(time)
    numbered = re.search(rf"\b({headers.NUMBERED})$", headers.key(name))  # such as "Rig no"
    other_role = column.holds_dates or (headers.is_context(name) and not table.headerless)
    numeric = not numbered and column.holds_numbers
    if headers.is_repeat(name) or (other_role and not numbered) or (numeric and not before_time):
        return False
    if not 1 < len(column.labels) < len(table.rows):
        return False
    if numeric:
        in_blocks = np.count_nonzero(np.diff(column.codes)) == len(column.labels) - 1
        whole = "".join(column.labels).isdigit()
        return len(order) > 2 and in_blocks and whole and _restarts(table, time)
    return before_time or (not rows_repeat(table, [name, time]) and _restarts(table, time))


def _restarts(table: Table, time: str) -> bool:
    """Whether the times repeat or turn back, as they do when a new unit begins."""
    steps = np.diff(pd.Series(time_column.rough(table, time)).dropna())
    return not ((steps > 0).all() or (steps < 0).all())


def complete_key(
    table: Table, key: list[str], given: bool, when: list[str], read: list[str], spare: list[str]
) -> list[str]:
    """The key, with each spare column that divides its units further.

    First come the columns whose labels take turns within a unit. Then come those with a unit's
    header whose labels change within a unit. The second kind may also mark a replacement, so
    only a measuring point on a pipe (CML or TML) is added without asking.

    A caution is left out where rows share a unit and a time, since `repeats` then explains.

    Parameters
    ----------
    table : Table
        The table, which takes any caution.
    key : list of str
        The key so far. It may be empty.
    given : bool
        Whether the user named the key. If so it is never extended, and they get a caution.
    when : list of str
        The columns that tell one visit from another. The first puts the readings in order.
    read, spare : list of str
        The columns of readings, and the columns that may join the key.

    Returns
    -------
    list of str
        The columns of the key.
    """
    if not spare:
        return key
    value = max(read, key=lambda name: (not headers.is_label(name), bool(table[name].sample)))
    unit_headers = [name for name in spare if key and name not in read and headers.is_unit(name)]
    spare = [name for name in spare if name != table.origin and not headers.is_repeat(name)]
    spare = [name for name in spare if name not in read or headers.is_label(name)]
    for _ in range(MOST_ADDED):
        if not (found := splits(table, key, when, value, spare)) or not found[0].explains:
            break
        name, numeric = found[0].column, table[found[0].column].holds_numbers
        is_label = headers.is_label(name) or not (key or numeric)
        is_coordinate = numeric and headers.key(name) == "position"
        if given or is_coordinate or not is_label:
            if not rows_repeat(table, [*key, *when]):
                table.doubt(
                    f"The readings zigzag with column {name!r}, as if several units had been "
                    "run together. " + advice("If so, give {unit=}.", unit=quoted(*key, name))
                )
            return key
        key = [column for column in table.columns if column in (*key, name)]
    for name in unit_headers:
        if given or name in key or not _changes_within_unit(table, key, name):
            continue
        if headers.key(name).startswith(("cml", "tml")):
            key = [column for column in table.columns if column in (*key, name)]
        elif not rows_repeat(table, [*key, *when]):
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
    """The `free` columns that may be missing from the key, likeliest first.

    Each column is tried in the key, where it divides the units into more paths.

    1. Its labels must take turns as a unit ages. A count of repairs changes once and for all,
       and a remark or a row's number never comes back.
    2. It *explains* the table if it removes over half of the readings that share a unit and a
       visit, or if its paths run side by side in the column of readings called `value`.
    3. It is listed if it explains the table, or removes any such reading at all.
    """
    unit = group_codes(table, key)
    free = [name for name in free if name not in (*key, value) and _may_label(table[name])]
    most_paths = MOST_PATHS * len(unit)
    free = [n for n in free if unit.max() < _pairs(unit, table[n].codes).max() < most_paths]
    if not free:
        return []
    level, time = numerals.rough(table, value), time_column.rough(table, when[0])
    rows = np.flatnonzero(~np.isnan(level) & ~np.isnan(time))
    rows = rows[np.lexsort((time[rows], unit[rows]))]
    if len(rows) < 2:
        return []
    unit, level, time, visit = unit[rows], level[rows], time[rows], group_codes(table, when)[rows]
    units, repeats_before = len(np.unique(unit)), _repeats(_pairs(unit, visit))
    found = []
    for name in free:
        label = table[name].codes[rows]
        path = _pairs(unit, label)
        paths, switches = path.max() + 1, np.count_nonzero(np.diff(path)) - (units - 1)
        take_turns = switches > FEWEST_SWITCHES * (paths - units)
        if not take_turns or (label < 0).mean() > MOST_BLANK or paths > MOST_PATHS * len(rows):
            continue
        repeats = _repeats(_pairs(path, visit))
        unnamed = not key and not table[name].holds_numbers  # it may be the only label there is
        explains = repeats < repeats_before / 2 or _side_by_side(unit, path, time, level, unnamed)
        if explains or repeats < repeats_before:
            found.append(Split(name, repeats, explains))
    return sorted(found, key=lambda s: (not s.explains, not headers.is_label(s.column), s.repeats))


def may_name_units(table: Table, name: str) -> bool:
    """Whether a column with no role holds a few texts that repeat, and leaves no row blank."""
    column = table[name]
    if column.holds_numbers or headers.is_context(name) or headers.is_repeat(name):
        return False
    return (
        _may_label(column) and 1 < len(column.labels) < len(table.rows) and column.codes.min() >= 0
    )


def _may_label(column: Column) -> bool:
    """Whether the column holds text, whole numbers or a few levels, or is named like a label.

    Levels count as few only if each occurs three times on average.
    """
    if column.holds_dates or headers.is_time(column.name) or not column.sample:
        return False
    if not all(isinstance(cell, str | int | float | np.number) for cell in column.sample):
        return False
    few = len(set(column.sample)) <= min(MOST_LEVELS, len(column.sample) / 3)
    named = headers.is_label(column.name) or headers.is_stress(column.name)
    return few or named or column.all_match(r"\d+") or not column.holds_numbers


def _side_by_side(unit: Index, path: Index, time: Array, level: Array, by_trend: bool) -> bool:
    """Whether the paths within a unit are separate things that age at the same time.

    They must overlap in time: `LONG_SHARE` of the rows lie on paths that cover `LONG_SPAN` of
    their unit's time. Then either a third of the unit's steps fall within one visit, or
    the steps along each path are far smaller than those of the unit as a whole. With
    `by_trend`, it is also enough that each path has a trend of its own.
    """
    rows = pd.DataFrame({"unit": unit, "path": path, "time": time, "level": level})
    rows = rows[rows.groupby("unit").path.transform("nunique") > 1]
    groups = [rows.groupby(by)[["time", "level"]] for by in ("path", "unit")]
    path_span, unit_span = ((by.transform("max") - by.transform("min")).time for by in groups)
    path_steps, unit_steps = (by.diff().abs().dropna() for by in groups)
    if len(path_steps) < 2 or (path_span > LONG_SPAN * unit_span).mean() < LONG_SHARE:
        return False
    read_together = (unit_steps.time < SAME_VISIT * path_steps.time.median()).mean() >= 1 / 3
    ratio = SMOOTHER_IF_FEW if len(path_steps) < FEW_STEPS else SMOOTHER
    smoother = path_steps.level.mean() < ratio * unit_steps.level.mean()
    return bool(read_together or smoother or (by_trend and _own_trends(rows)))


def _own_trends(rows: pd.DataFrame) -> bool:
    """Whether a line for each path halves the scatter about one line, by an F test."""
    from scipy.special import fdtrc

    def scatter(group: Index) -> float:
        time, level = (
            rows[n] - rows[n].groupby(group).transform("mean") for n in ("time", "level")
        )
        slope = (time * level).groupby(group).sum() / (time**2).groupby(group).sum()
        return float(((level - time * slope.fillna(0)[group].to_numpy()) ** 2).sum())

    paths = rows.path.nunique()
    added, left = 2 * (paths - 1), len(rows) - 2 * paths  # degrees of freedom
    together, apart = scatter(rows.unit.to_numpy()), scatter(rows.path.to_numpy())
    if left < FEWEST_FREE or apart >= together / 2 or together < 1e-12 * (rows.level**2).sum():
        return False
    return apart == 0 or fdtrc(added, left, (together / apart - 1) * left / added) < BY_CHANCE


def _changes_within_unit(table: Table, key: list[str], name: str) -> bool:
    """Whether a unit has several of this column's labels, and they do not just number the rows."""
    if not _may_label(table[name]) or not (filled := table[name].codes >= 0).any():
        return False
    unit, label = group_codes(table, key)[filled], table[name].codes[filled]
    return len(np.unique(unit)) < _pairs(unit, label).max() + 1 < len(label)


def unit_codes(table: Table, key: list[str]) -> tuple[Index, list[str]]:
    """Each row's place among the units' labels, or -1 if it names none; and the labels."""
    if not key:
        return group_codes(table, key), ["1"]
    column = table[key[0]] if len(key) == 1 else _as_one_column(table, key)
    codes, labels, named = column.codes, column.spellings, column.codes >= 0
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


def _as_one_column(table: Table, key: list[str]) -> Column:
    """A key of several columns as one, with labels such as "A_left". A blank part gives a blank.

    Merged cells name each group once, in its first row. Such a column is first filled downwards.
    """
    parts, group = [], np.zeros(len(table.rows), np.intp)  # by the columns so far
    for name in key:
        codes, named = table[name].codes, table[name].codes >= 0
        named_once = len(np.unique(_pairs(group, codes)[named])) == named.sum()
        if named_once and named[np.diff(group, prepend=-1) != 0].all():
            last_named_row = np.maximum.accumulate(np.where(named, np.arange(len(codes)), 0))
            codes = codes[last_named_row]
        parts.append((codes, table[name].spellings))
        group = _pairs(group, codes)
    rows = np.unique(group, return_index=True)[1]  # the first of each unit
    spelt = [[labels[codes[row]] for codes, labels in parts if codes[row] >= 0] for row in rows]
    for mark in ("_", " | ", " ¦ "):  # "a_b" with "c" must not become the same as "a" with "b_c"
        texts = [mark.join(words) if len(words) == len(key) else "" for words in spelt]
        if len(set(texts) - {""}) == sum(map(bool, texts)):
            break
    return Column(" + ".join(key), np.array(texts, dtype=object)[group])


def group_codes(table: Table, names: list[str]) -> Index:
    """A number for each row that is the same where all these columns are."""
    codes = np.zeros(len(table.rows), np.intp)
    for name in names:
        codes = _pairs(codes, table[name].codes)
    return codes


def rows_repeat(table: Table, names: list[str]) -> bool:
    """Whether two rows agree in all these columns."""
    return _repeats(group_codes(table, names)) > 0


def _repeats(codes: Index) -> int:
    """How many rows have the code of an earlier row."""
    return len(codes) - int(codes.max() + 1)


def _pairs(first: Index, second: Index) -> Index:
    """Codes that are equal where both of these are. The offsets make room for a blank's -1."""
    return pd.factorize(first * (second.max() + 2) + second + 1)[0]
