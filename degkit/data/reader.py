"""`read_inspections`: from a file or a DataFrame to `Inspections`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, overload

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from degkit import _checks as check
from degkit.data import cells, dates, headers
from degkit.data.inspections import Inspections
from degkit.data.layout import Layout, choose, listed, spread, turned
from degkit.data.readings import Readings
from degkit.data.spatial import SpatialInspections
from degkit.data.table import Table, load, row_list
from degkit.errors import InputError, warn


@overload
def read_inspections(source: Any, *, positions: None = None, **options: Any) -> Inspections: ...
@overload
def read_inspections(
    source: Any, *, positions: str | Sequence[str], **options: Any
) -> SpatialInspections: ...
def read_inspections(  # type: ignore[misc]
    source: Any,
    *,
    time: str | None = None,
    unit: str | None = None,
    values: str | Sequence[str] | None = None,
    positions: str | Sequence[str] | None = None,
    wide: bool | None = None,
    duplicates: Literal["error", "mean"] = "error",
    origin: bool = False,
    in_service: Any = None,
    dayfirst: bool | None = None,
    time_unit: str | None = None,
    level_unit: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
) -> Inspections | SpatialInspections:
    """Read inspections from a CSV, TSV or xlsx file, or from a DataFrame.

    The encoding, separator, decimal mark, header row and columns are recognised where they
    can be. The result's `notes` say what was assumed and left out. The limits are 5 million
    rows, 30 million cells and 400 MB.

    Parameters
    ----------
    source : path, open file or DataFrame
        Local files only. Inspections that are already read pass through.
    time, unit : str, optional
        The column of ages or dates, and the column that says what was inspected.
    values : str or list of str, optional
        The columns of readings. By default the one called "value", or else all that
        hold numbers.
    positions : str or list of str, optional
        One to three columns of coordinates; the result is then `SpatialInspections`.
    wide : bool, optional
        Whether each column of readings is a unit. By default, if headers look like labels.
    duplicates : "error" or "mean"
        What to do with several readings of a unit at one time.
    origin : bool
        Add a reading of 0 at age 0 to each unit that has none at that age.
    in_service : date, year, column name or mapping from unit to date, optional
        When each unit was new. By default, dates count from the unit's first reading.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February. Needed only if no date settles it.
    time_unit, level_unit : str, optional
        What ages and readings are counted in. Dates become years unless told otherwise;
        numbers are never converted.
    sheet : str or int, optional
        A workbook's sheet, by name or counted from 0. By default the first with a table.
    encoding, decimal : str, optional
        For a file in which they cannot be recognised.

    Examples
    --------
    >>> from io import StringIO
    >>> file = StringIO("Pump;Hours;Wear (mm)\\n007;500;0,4\\n007;1000;0,9")
    >>> data = read_inspections(file, origin=True)
    >>> data.to_frame()
      unit    time  Wear
    0  007     0.0   0.0
    1  007   500.0   0.4
    2  007  1000.0   0.9
    >>> data.time_unit, data.level_unit
    ('hours', 'mm')
    """
    options = {name: value for name, value in locals().items() if name != "source"}
    _check_options(options)
    if isinstance(source, Inspections | SpatialInspections):
        options |= {"duplicates": None, "origin": origin or None}
        if given := [name for name, value in options.items() if value is not None]:
            raise InputError(
                f"These inspections are already read, so {given[0]}= cannot apply. "
                "Give it with the file, or with data.to_frame()."
            )
        return source

    named = [time, unit, *listed(values), *listed(positions)]
    table = spread(load(source, sheet, encoding, named), named)
    if time is None and values is None:
        table = turned(table)
    layout = choose(table, time, unit, values, wide, positions, in_service)
    clock, numbers = _parse(table, layout, decimal, dayfirst, time_unit)
    readings, level_units = (_wide if layout.wide else _long)(table, layout, clock, numbers)
    readings = readings.without_blanks(table)
    _check_complete(table, layout, readings)
    if clock.kind != "ages" or in_service is not None:
        ages = dates.ages(table, clock, readings.rows, readings.codes, readings.labels, in_service)
        readings = replace(readings, time=ages)
    elif (early := readings.time < 0).any():
        raise InputError(
            f"{table.place(layout.time, readings.rows[early.argmax()])}: the age is "
            f"{readings.time[early][0]:g}, but ages start at 0. Correct it or remove the row."
        )
    readings = readings.without_repeats(table, duplicates == "mean", _other_cause(table, layout))
    if origin:
        readings = readings.with_origin(table)
    if level_unit:
        level_units = dict.fromkeys(readings.values, level_unit)

    about: dict[str, Any] = {
        "unit": pd.Categorical.from_codes(readings.codes, readings.labels, validate=False),
        "time": readings.time,
        "time_unit": clock.unit,
        "notes": tuple(table.notes),
    }
    if positions is None:
        return Inspections.from_columns(readings=readings.values, level_units=level_units, **about)
    return _spatial(readings, level_units, about)


def _check_options(options: dict[str, Any]) -> None:
    check.choice("duplicates", options["duplicates"], ("error", "mean"))
    if options["decimal"] is not None:
        check.choice("decimal", options["decimal"], (".", ","))
    for name in ("wide", "origin", "dayfirst"):
        if not isinstance(options[name], bool | np.bool_ | None):
            raise InputError(f"{name} must be True or False, but it is {options[name]!r}.")
    for name in ("time_unit", "level_unit", "encoding"):
        if not isinstance(options[name], str | None):
            raise InputError(f"{name} must be text, but it is {options[name]!r}.")
    if options["positions"] is not None and not 1 <= len(listed(options["positions"])) <= 3:
        raise InputError(f"positions= takes one to three columns, not {options['positions']!r}.")


def _parse(
    table: Table, layout: Layout, decimal: str | None, dayfirst: bool | None, unit: str | None
) -> tuple[dates.Clock, dict[str, check.Array]]:
    column, names = table.columns[layout.time], [*layout.values, *layout.positions]
    if column.dtype.kind == "m":
        return dates.from_durations(column, unit), cells.numbers(table, names, decimal)
    promised = headers.is_calendar(layout.time) and not cells.holds_numbers(column)
    if promised or dates.holds_dates(column):
        clock = dates.from_dates(table, layout.time, dayfirst, unit)
        return clock, cells.numbers(table, names, decimal)
    numbers = cells.numbers(table, [layout.time, *names], decimal)
    return dates.from_numbers(table, layout.time, numbers[layout.time], unit), numbers


def _short_names(columns: list[str]) -> list[str]:
    """The headers without their units, unless that would make two alike."""
    names = [headers.split(column)[0] for column in columns]
    counts = Counter([*names, "unit", "time"])
    return [name if counts[name] == 1 else full for name, full in zip(names, columns, strict=True)]


def _long(
    table: Table, layout: Layout, clock: dates.Clock, numbers: dict[str, check.Array]
) -> tuple[Readings, dict[str, str]]:
    rows = np.arange(len(table.rows))
    codes, labels = (
        (np.zeros_like(rows), ["1"]) if layout.unit is None else _units(table, layout.unit)
    )
    names = dict(zip(_short_names(layout.values), layout.values, strict=True))
    values = {name: numbers[column] for name, column in names.items()}
    units = {
        name: unit
        for name, column in names.items()
        if (unit := table.unit_of(column)) and not name.endswith((")", "]"))
    }
    return Readings(labels, rows, codes, clock.values, _places(layout, numbers, 1), values), units


def _wide(
    table: Table, layout: Layout, clock: dates.Clock, numbers: dict[str, check.Array]
) -> tuple[Readings, dict[str, str]]:
    labels, length = _short_names(layout.values), len(table.rows)
    short = [c for c, label in zip(layout.values, labels, strict=True) if label[-1] not in ")]"]
    units = {unit for column in short if (unit := table.unit_of(column))}
    if len(units) > 1:
        raise InputError(
            f"The columns are in different units: {', '.join(sorted(units))}. Convert them to "
            "one, or give wide=False if they are different measures."
        )
    readings = Readings(
        labels,
        np.tile(np.arange(length), len(labels)),
        np.repeat(np.arange(len(labels)), length),
        np.tile(clock.values, len(labels)),
        _places(layout, numbers, len(labels)),
        {"value": np.concatenate([numbers[column] for column in layout.values])},
    )
    return readings, {"value": units.pop()} if units else {}


def _places(layout: Layout, numbers: dict[str, check.Array], copies: int) -> dict[str, check.Array]:
    return {name: np.tile(numbers[name], copies) for name in layout.positions}


def _units(table: Table, name: str) -> tuple[NDArray[np.intp], list[str]]:
    codes, labels = cells.labels(table, name)
    named = codes >= 0
    if not named.all() and named[0] and named.sum() == len(labels):  # merged cells
        table.notes.append("Each unit is named once, so the rows below its name were given to it.")
        codes = np.maximum.accumulate(codes)
    if table.columns[name].dtype.kind == "O":
        spellings = {label.casefold(): label for label in labels}
        if len(spellings) < len(labels):
            one = next(label for label in labels if spellings[label.casefold()] != label)
            table.notes.append(f"Kept {one!r} and {spellings[one.casefold()]!r} as separate units.")
            warn(f"{table.notes[-1]} If they are one, spell them alike.")
    return codes, labels


def _check_complete(table: Table, layout: Layout, readings: Readings) -> None:
    """Every reading needs its unit, its time and its place."""
    gaps = {layout.unit: readings.codes < 0, layout.time: np.isnan(readings.time)}
    gaps |= {name: np.isnan(column) for name, column in readings.positions.items()}
    for name, gap in gaps.items():
        if gap.any():
            where = row_list(table.rows[np.unique(readings.rows[gap])])
            raise InputError(
                f"Column {name!r} is blank in {where}, beside a reading. "
                "Fill it in or remove the row."
            )
    for name, column in readings.values.items():
        if np.fmin.reduce(column) in (-999, -9999, -99999):
            row = table.rows[readings.rows[np.nanargmin(column)]]
            table.notes.append(f"Kept {np.nanmin(column):g} in row {row} as a reading of {name!r}.")
            warn(f"{table.notes[-1]} If it means that nothing was read, leave the cell blank.")


def _other_cause(table: Table, layout: Layout) -> str:
    """What else may make readings look repeated."""
    if layout.unit is None and not layout.wide:
        return " If the rows belong to several units, name their column with unit=."
    if not layout.positions and {"position", "x", "z"} & set(map(headers.key, table.columns)):
        return " If they were taken at different places, name the coordinates with positions=."
    return ""


def _spatial(
    readings: Readings, level_units: dict[str, str], about: dict[str, Any]
) -> SpatialInspections:
    (measure, values), *others = readings.values.items()
    if others:
        raise InputError(
            f"Spatial data has one measure, but there are {', '.join(map(repr, readings.values))}. "
            "Choose with values=."
        )
    places = pd.DataFrame(readings.positions).groupby(readings.codes).nunique()
    if len(places) > 1 and (places == 1).all(axis=None):
        raise InputError(
            "Each unit was read at a single position. With positions=, a unit is the whole "
            "structure: name its column with unit=."
        )
    return SpatialInspections.from_columns(
        positions=readings.positions,
        values=values,
        measure=measure,
        level_unit=level_units.get(measure),
        **about,
    )
