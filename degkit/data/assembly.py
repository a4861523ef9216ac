"""From a table and the reader's options to `Inspections`, one step after another."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from degkit import _checks as check
from degkit.data import calendar, cells, context, dates, headers, repairs, repeats, times
from degkit.data.columns import Table, text
from degkit.data.grid import row_list
from degkit.data.inspections import Inspections
from degkit.data.layout import Layout, choose, listed, reshaped
from degkit.data.readings import Readings
from degkit.data.spatial import SpatialInspections
from degkit.data.table import load
from degkit.errors import InputError


@dataclass(frozen=True)
class Options:
    """The arguments of `read_inspections`."""

    time: Any = None
    unit: Any = None
    values: Any = None
    positions: Any = None
    wide: bool | None = None
    duplicates: str = "error"
    origin: bool = False
    in_service: Any = None
    dayfirst: bool | None = None
    time_unit: str | None = None
    level_unit: str | None = None
    sheet: Any = None
    encoding: str | None = None
    decimal: str | None = None
    direction: Any = None
    repairs: str | None = None
    missing: Any = None
    thresholds: str | None = None
    stress: Any = None
    specimens: bool = False


def assemble(source: Any, given: Options) -> Inspections | SpatialInspections:
    """Read the source."""
    marks = [] if given.repairs in (None, "detect") else [given.repairs]
    beside = [*listed(given.stress), *listed(given.thresholds), *marks]
    named = [given.time, *listed(given.unit), *listed(given.values), *listed(given.positions)]
    table = load(source, given.sheet, given.encoding, named + beside)
    if not given.specimens:
        table = reshaped(table, given.time, given.unit, given.values, given.wide, given.positions)
    stress = {text(name): table.find("stress", name) for name in listed(given.stress)}
    limits = [table.find("thresholds", name) for name in listed(given.thresholds)]
    marks = [table.find("repairs", name) for name in marks]
    unit = _number_rows(table) if given.specimens else given.unit
    layout = choose(
        table, given.time, unit, given.values, given.wide, given.positions, given.in_service,
        list(stress.values()), [*limits, *marks],
    )  # fmt: skip
    codes, words = context.codes_for_none(given.missing)
    context.blank_words(table, layout.values, words)
    clock, numbers = _parse(table, layout, given, [*stress.values(), *limits])
    readings, level_units = (_wide if layout.wide else _long)(table, layout, clock, numbers)
    if marks:
        readings = repairs.count_works(table, marks[0], readings, clock)
    whole = context.without_codes(table, readings, codes)
    for column in stress.values():
        context.check_stress_kept(table, column, numbers[column], whole)
    readings = whole.without_blanks(table, readings)
    _check_complete(table, layout, readings)
    readings = _aged(table, layout, clock, readings, given)
    readings = repeats.merged(table, layout, readings, given.duplicates == "mean")
    if given.origin:
        readings = readings.with_origin(table)
    if given.level_unit:
        level_units = dict.fromkeys(readings.values, given.level_unit)
    if given.positions is not None:
        return _spatial(readings, level_units, _basics(table, readings, clock))

    readings = readings.in_order()
    single = 3 < len(readings.rows) <= len(readings.labels) and (np.diff(readings.codes) > 0).all()
    if single and not given.specimens:
        table.doubt(f"Each unit was read only once. {repeats.specimens_advice(layout)}")
    about: dict[str, Any] = {
        "stress": {
            name: context.stress(table, column, numbers[column], readings, given.specimens)
            for name, column in stress.items()
        },
        "thresholds": {}
        if not limits
        else context.thresholds(table, limits[0], numbers[limits[0]], readings),
        "_directions": context.directions(given.direction, list(readings.values)),
        "dates": _dates(table, layout, clock, readings),
        "_source_rows": readings.source_rows(table),
        "left_out": {name: context.left_out(table, name)[readings.rows] for name in layout.unused},
    }
    data = Inspections.from_columns(
        readings=readings.values,
        level_units=level_units,
        **about,
        **_basics(table, readings, clock),
    )
    if readings.works is not None:
        data = repairs.marked(data, marks[0], readings.works)
    elif given.repairs:
        data = repairs.detected(data)
    return data


def _basics(table: Table, readings: Readings, clock: dates.Clock) -> dict[str, Any]:
    return {
        "unit": pd.Categorical.from_codes(readings.codes, readings.labels, validate=False),
        "time": readings.time,
        "time_unit": clock.unit,
        "notes": tuple(table.notes),
    }


def _number_rows(table: Table) -> str:
    name = "specimen in row"
    labels = (
        np.asarray(table.rows) if pd.Index(table.rows).is_unique else np.arange(len(table.rows))
    )
    table.columns[name] = labels
    return name


def _aged(
    table: Table, layout: Layout, clock: dates.Clock, readings: Readings, given: Options
) -> Readings:
    if given.specimens and clock.kind != "ages" and given.in_service is None:
        raise InputError(
            f"Column {layout.time!r} holds dates, which do not say how long each specimen was "
            "aged. Give the start of the test, or its column, with in_service=."
        )
    if clock.kind != "ages" or given.in_service is not None:
        ages = dates.ages(
            table,
            clock,
            readings.time,
            readings.rows,
            readings.codes,
            readings.labels,
            given.in_service,
        )
        return replace(readings, time=ages)
    if (early := readings.time < 0).any():
        raise InputError(
            f"{table.place(layout.time, readings.rows[early.argmax()])}: the age is "
            f"{readings.time[early][0]:g}, but ages start at 0. Correct it or remove the row."
        )
    return readings


def _dates(
    table: Table, layout: Layout, clock: dates.Clock, readings: Readings
) -> NDArray[np.datetime64] | None:
    """The date of each reading, where ages run with the calendar."""
    if clock.kind == "ages":
        name, per = (
            times.visit_dates(table, list(layout.unused)),
            calendar.DAYS_IN.get(clock.unit or ""),
        )
        if name is None or per is None:
            return None
        try:
            days = dates.from_dates(replace(table, notes=[]), name, None, None).values[
                readings.rows
            ]
        except InputError:
            return None
        days = days - (clock.values[readings.rows] - readings.time) * per  # an origin's is earlier
        born = pd.Series(days - readings.time * per).groupby(readings.codes)
        steady = (born.max() - born.min()).max() <= max(per, 1) and not np.isnan(days).any()
        return calendar.from_days(days) if steady else None
    moments = clock.values[readings.rows]
    if readings.added is not None:  # an origin points at the row of its unit's first reading
        days = np.roll(readings.time, -1) * calendar.DAYS_IN[clock.unit or "years"]
        moments = moments - readings.added * days / (365.25 if clock.kind == "years" else 1)
    return (calendar.from_years if clock.kind == "years" else calendar.from_days)(moments)


def _parse(
    table: Table, layout: Layout, given: Options, more: list[str]
) -> tuple[dates.Clock, dict[str, check.Array]]:
    decimal, dayfirst, unit = given.decimal, given.dayfirst, given.time_unit
    column, names = table.columns[layout.time], [*layout.values, *layout.positions, *more]
    if dates.holds_durations(column):
        return dates.from_durations(table, layout.time, unit), cells.numbers(table, names, decimal)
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
        if (unit := table.level_unit_of(column)) and not name.endswith((")", "]"))
    }
    return Readings(labels, rows, codes, clock.values, _places(layout, numbers, 1), values), units


def _wide(
    table: Table, layout: Layout, clock: dates.Clock, numbers: dict[str, check.Array]
) -> tuple[Readings, dict[str, str]]:
    labels, length = _short_names(layout.values), len(table.rows)
    short = [c for c, label in zip(layout.values, labels, strict=True) if label[-1] not in ")]"]
    units = {unit for column in short if (unit := table.level_unit_of(column))}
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
            table.doubt(
                f"Kept {one!r} and {spellings[one.casefold()]!r} as separate units. "
                "If they are one, spell them alike."
            )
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
            table.doubt(
                f"Kept {np.nanmin(column):g} in row {row} as a reading of {name!r}. "
                f"If it means that nothing was read, give missing={np.nanmin(column):g}."
            )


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
