"""What a table says beside its readings: stress, thresholds, codes for "none", other columns."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from degkit import _checks as check
from degkit._checks import Array
from degkit._display import plural
from degkit.data import cells, headers
from degkit.data.columns import Table, text
from degkit.data.grid import row_list
from degkit.data.inspections import Inspections
from degkit.data.layout import listed
from degkit.data.readings import Readings
from degkit.errors import Caution, InputError

WAYS = {"rises": 1, "falls": -1}


def directions(given: Any, measures: list[str]) -> dict[str, int]:
    """`direction=` as a sign for each measure that it covers."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        given = dict.fromkeys(measures, given)
    known = {headers.key(name): name for name in measures}
    found = {}
    for name, way in given.items():
        forms = (headers.key(text(name)), headers.key(headers.split(text(name))[0]))
        name = name if name in measures else known.get(forms[0], known.get(forms[1], name))
        found[check.choice("measure", name, measures)] = WAYS[check.choice("direction", way, WAYS)]
    return found


def codes_for_none(missing: Any) -> tuple[list[float], set[str]]:
    """`missing=` as numbers and as words."""
    numbers, words = [], set()
    for code in listed(missing):
        if isinstance(code, bool) or not isinstance(code, Real | str):
            raise InputError(
                f"missing= takes a number, a text or a list of them, but it is {missing!r}."
            )
        try:
            numbers.append(float(code))
        except ValueError:
            words.add(text(code).casefold())
    return numbers, words


def blank_words(table: Table, names: list[str], words: set[str]) -> None:
    """Empty the cells of these columns that hold one of `words`."""
    for name in names if words else ():
        codes, labels = cells.labels(table, name)
        coded = np.array([label.casefold() in words for label in (*labels, "")])[codes]
        if coded.any():
            table.columns[name] = np.where(coded, "", np.asarray(table.columns[name], object))


def without_codes(table: Table, readings: Readings, codes: list[float]) -> Readings:
    """Blank the readings that equal one of `codes`."""
    if not codes:
        return readings
    values, gone = {}, np.zeros(len(readings.rows), bool)
    for name, column in readings.values.items():
        coded = np.isclose(column[:, None], codes, rtol=1e-13, atol=0).any(axis=1)
        if 0 in codes and _starts_from_zero(readings, column):
            coded &= readings.time != 0
            table.notes.append(f"Kept the zeros at age 0, from which {name!r} grows in every unit.")
        values[name], gone = np.where(coded, np.nan, column), gone | coded
    shown = " or ".join(f"{code:g}" for code in codes)
    if np.isnan(list(values.values())).all():
        raise InputError(f"Every reading is blank or {shown}. Check missing= and values=.")
    where = f" ({row_list(table.rows[np.unique(readings.rows[gone])])})" if gone.any() else ""
    table.notes.append(f"Took {plural(int(gone.sum()), 'reading')} of {shown} for missing{where}.")
    return replace(readings, values=values)


def without_values(data: Inspections, missing: Any) -> Inspections:
    """`missing=` for inspections that are already read."""
    rows = np.arange(len(data))
    table = Table({}, rows if data._source_rows is None else data._source_rows)
    readings = Readings([], rows, data.unit_index, data.time, {}, dict(data.readings))
    values = without_codes(table, readings, codes_for_none(missing)[0]).values
    return replace(data, readings=values, notes=(*data.notes, *table.notes))[data.measures]


def _starts_from_zero(readings: Readings, column: Array) -> bool:
    new = column[(readings.time == 0) & ~np.isnan(column)]
    later = (readings.time > 0) & (np.abs(column) > 0)
    if new.size == 0 or new.any() or later.sum() < 2:
        return False
    size, early = np.abs(column[later]), readings.time[later] <= np.median(readings.time[later])
    return bool(not early.all() and np.median(size[~early]) > 1.2 * np.median(size[early]))


def stress(table: Table, name: str, numbers: Array, readings: Readings, specimens: bool) -> Array:
    """A condition in each row. It may be written once for a unit, and left out when it is new."""
    column = pd.Series(numbers[readings.rows])
    if not column.isna().any():
        return column.to_numpy()
    by_unit = column.groupby(readings.codes)
    steady = by_unit.transform("nunique") == 1
    first = np.diff(readings.codes, prepend=-1) != 0
    column = column.fillna(by_unit.transform("first").where(steady | first))
    if (gap := column.isna().to_numpy() & ~(specimens & (readings.time == 0))).any():
        raise InputError(
            f"Column {name!r} is blank in {row_list(table.rows[np.unique(readings.rows[gap])])}. "
            "Give the stress that the unit bore up to that reading, or remove the row."
        )
    return column.to_numpy()


def check_stress_kept(table: Table, name: str, numbers: Array, whole: Readings) -> None:
    """A row with no reading is left out. If the stress changed there, its record goes too."""
    blank = np.all([np.isnan(column) for column in whole.values.values()], axis=0)
    if not blank.any():
        return
    order = np.lexsort((whole.time, whole.codes))
    rows, blank, stress = whole.rows[order], blank[order], pd.Series(numbers[whole.rows[order]])
    kept = stress.mask(blank).groupby(whole.codes[order]).bfill()
    lost = blank & (whole.time[order] > 0) & ((stress - kept).abs() > 0).to_numpy()
    if lost.any():
        table.doubt(
            f"{name!r} changes after {row_list(table.rows[rows[lost]])}, which has no reading, so "
            "the next reading's stress was taken for the whole interval. Fill in the reading if "
            "it is known."
        )


def thresholds(table: Table, name: str, numbers: Array, readings: Readings) -> dict[str, float]:
    """Each unit's threshold: the latest that its rows give."""
    by_unit = pd.Series(numbers[readings.rows]).groupby(readings.codes)
    latest, kinds = by_unit.last(), by_unit.nunique()
    if latest.isna().all():
        raise InputError(f"Column {name!r} holds no threshold. Name another with thresholds=.")
    for odd, problem in (
        (kinds > 1, "changes within {}; the latest value was taken"),
        (kinds == 0, "is blank for {}; fill it in"),
    ):
        if odd.any():
            labels = [repr(readings.labels[code]) for code in kinds.index[odd][:4]]
            units = f"{plural(int(odd.sum()), 'unit')} ({', '.join(labels)})"
            table.notes.append(
                Caution(f"The threshold {name!r} {problem.format(units)}.", "reading")
            )
    return {readings.labels[code]: float(value) for code, value in latest.dropna().items()}


def left_out(table: Table, name: str) -> NDArray[Any]:
    """A column that has no role: floats if it holds numbers, else labels with None for a blank."""
    column = table.columns[name]
    if cells.holds_numbers(column):
        return cells.rough_numbers(table, name)
    try:
        codes, labels = cells.labels(table, name)
    except InputError:  # a DataFrame may hold anything
        return np.full(len(column), None)
    return np.array([*labels, None], dtype=object)[codes]
