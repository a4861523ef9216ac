"""`read_inspections`: from a file or a DataFrame to `Inspections`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from typing import Any, Literal, overload

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from degkit import _checks as check
from degkit.data import calendar, cells, context, dates, headers, repairs, reversals
from degkit.data.inspections import Inspections
from degkit.data.layout import Layout, choose, listed, spread, turned
from degkit.data.readings import Readings
from degkit.data.spatial import SpatialInspections
from degkit.data.table import Table, load, row_list, text
from degkit.errors import InputError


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
    unit: str | Sequence[str] | None = None,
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
    direction: str | Mapping[str, str] | None = None,
    repairs: str | None = None,
    missing: float | str | Sequence[float | str] | None = None,
    thresholds: str | None = None,
    stress: str | Sequence[str] | None = None,
) -> Inspections | SpatialInspections:
    """Read inspections from a CSV, TSV or xlsx file, or from a DataFrame.

    The encoding, separator, decimal mark, header row and columns are recognised where they
    can be. The result's `notes` say what was assumed and left out. The limits are 5 million
    rows, 30 million cells and 400 MB.

    Parameters
    ----------
    source : path, open file, DataFrame, or a list of them
        Local files only. Inspections that are already read pass through.
    time : str, optional
        The column of ages or dates.
    unit : str or list of str, optional
        The column that says what was inspected, or several that do so together.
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
    direction : "rises" or "falls", or a dict of them by measure, optional
        Which way is worse. By default, the way that the bulk of the steps go.
    repairs : "detect" or str, optional
        Start a new spell at each large improvement, or where this column tells of a renewal.
    missing : number, str or a list of them, optional
        Readings that mean "none", such as 0 or -999.
    thresholds : str, optional
        The column of each unit's own threshold.
    stress : str or list of str, optional
        The columns of conditions: what the unit bore since its reading before.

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
        return _already_read(source, options)
    return _read(source, Options(**options))


def read_specimens(source: Any, **options: Any) -> Inspections:
    """Read a destructive test: each row is another specimen, labelled by its row.

    The options are those of `read_inspections`. A stress may be blank at age 0, and is NaN there.
    """
    known = {option.name for option in fields(Options)} - {"specimens"}
    for name in options:
        check.choice("option", name, known)
    for name in ("unit", "positions", "wide", "origin", "repairs", "thresholds"):
        if options.get(name):
            raise InputError(
                f"Each row is another specimen, so {name}= cannot apply. Leave it out."
            )
    _check_options(asdict(Options()) | options)
    if isinstance(source, Inspections):
        data = _already_read(source, options)
    else:
        data = _read(source, Options(**options, specimens=True))
    assert isinstance(data, Inspections)
    return data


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


def _already_read(
    data: Inspections | SpatialInspections, options: dict[str, Any]
) -> Inspections | SpatialInspections:
    """Only what needs no table can still apply."""
    given = {name: value for name, value in options.items() if value is not None}
    given = {n: v for n, v in given.items() if n != "duplicates" and (n != "origin" or v)}
    if isinstance(data, Inspections) and given:
        before = data
        if "direction" in given:
            stated = context.directions(given.pop("direction"), list(data.measures))
            data = replace(data, directions={**data.directions, **stated})
        if "missing" in given:
            data = context.without_values(data, given.pop("missing"))
        if given.get("repairs") == "detect":
            data = repairs.detected(data)
            del given["repairs"]
        if data is not before:
            data = _with_cautions(data)
    if given:
        raise InputError(
            f"These inspections are already read, so {next(iter(given))}= cannot apply. "
            "Give it with the file, or with data.to_frame()."
        )
    return data


def _read(source: Any, given: Options) -> Inspections | SpatialInspections:
    marks = [] if given.repairs in (None, "detect") else [given.repairs]
    beside = [*listed(given.stress), *listed(given.thresholds), *marks]
    named = [given.time, *listed(given.unit), *listed(given.values), *listed(given.positions)]
    table = spread(load(source, given.sheet, given.encoding, named + beside), named)
    if given.time is None and given.values is None:
        table = turned(table)
    stress = {text(name): table.find("stress", name) for name in listed(given.stress)}
    limits = [table.find("thresholds", name) for name in listed(given.thresholds)]
    marks = [table.find("repairs", name) for name in marks]
    unit = _number_rows(table) if given.specimens else given.unit
    layout = choose(
        table, given.time, unit, given.values, given.wide, given.positions, given.in_service,
        [*stress.values(), *limits, *marks],
    )  # fmt: skip
    codes, words = context.codes_for_none(given.missing)
    context.blank_words(table, layout.values, words)
    clock, numbers = _parse(table, layout, given, [*stress.values(), *limits])
    readings, level_units = (_wide if layout.wide else _long)(table, layout, clock, numbers)
    if marks:
        readings = repairs.count_works(table, marks[0], readings, clock)
    readings = context.without_codes(table, readings, codes).without_blanks(table, readings)
    _check_complete(table, layout, readings)
    readings = _aged(table, layout, clock, readings, given)
    readings = readings.without_repeats(
        table, given.duplicates == "mean", _other_cause(table, layout)
    )
    if given.origin:
        readings = readings.with_origin(table)
    if given.level_unit:
        level_units = dict.fromkeys(readings.values, given.level_unit)
    if given.positions is not None:
        return _spatial(readings, level_units, _basics(table, readings, clock))

    readings = readings.in_order()
    about: dict[str, Any] = {
        "stress": {
            name: context.stress(table, column, numbers[column], readings, given.specimens)
            for name, column in stress.items()
        },
        "thresholds": {}
        if not limits
        else context.thresholds(table, limits[0], numbers[limits[0]], readings),
        "directions": context.directions(given.direction, list(readings.values)),
        "dates": _dates(clock, readings),
        "source_rows": readings.source_rows(table),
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
    return _with_cautions(data)


def _with_cautions(data: Inspections) -> Inspections:
    if len(data.measures) > 1:
        return data
    notes = [note for note in data.notes if getattr(note, "kind", "") not in reversals.KINDS]
    return replace(data, notes=(*notes, *reversals.cautions(data)))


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


def _dates(clock: dates.Clock, readings: Readings) -> NDArray[np.datetime64] | None:
    if clock.kind == "ages":
        return None
    moments = clock.values[readings.rows]
    if readings.added is not None:  # an origin points at the row of its unit's first reading
        days = np.roll(readings.time, -1) * calendar.DAYS_IN[clock.unit or "years"]
        moments = moments - readings.added * days / (365.25 if clock.kind == "years" else 1)
    return (calendar.from_years if clock.kind == "years" else calendar.from_days)(moments)


def _check_options(options: dict[str, Any]) -> None:
    check.choice("duplicates", options["duplicates"], ("error", "mean"))
    if options["decimal"] is not None:
        check.choice("decimal", options["decimal"], (".", ","))
    for name in ("wide", "origin", "dayfirst"):
        if not isinstance(options[name], bool | np.bool_ | None):
            raise InputError(f"{name} must be True or False, but it is {options[name]!r}.")
    for name in ("time_unit", "level_unit", "encoding", "repairs", "thresholds"):
        if not isinstance(options[name], str | None):
            raise InputError(f"{name} must be text, but it is {options[name]!r}.")
    if options["positions"] is not None and not 1 <= len(listed(options["positions"])) <= 3:
        raise InputError(f"positions= takes one to three columns, not {options['positions']!r}.")
    for name in ("direction", "repairs", "thresholds", "stress"):
        if options["positions"] is not None and options[name] is not None:
            raise InputError(f"Spatial data takes no {name}=. Leave out that or positions=.")


def _parse(
    table: Table, layout: Layout, given: Options, more: list[str]
) -> tuple[dates.Clock, dict[str, check.Array]]:
    decimal, dayfirst, unit = given.decimal, given.dayfirst, given.time_unit
    column, names = table.columns[layout.time], [*layout.values, *layout.positions, *more]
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
