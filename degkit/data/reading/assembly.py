"""From a source and the reader's options to `Inspections`, one step after another."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from degkit._checks import Array
from degkit._messages import advice
from degkit.data import headers
from degkit.data.inspections import Inspections, TableSource
from degkit.data.reading import (
    censoring,
    false_units,
    meters,
    numerals,
    repairs,
    repeats,
    status,
    time_column,
    unit_columns,
)
from degkit.data.reading.layout import Layout, choose, visit_dates
from degkit.data.reading.options import Options
from degkit.data.reading.readings import Readings
from degkit.data.reading.reshape import reshaped
from degkit.data.reading.sources import load
from degkit.data.reading.table import Table
from degkit.data.reading.time_column import TimeColumn
from degkit.data.rows import measure_column
from degkit.data.spatial import SpatialInspections
from degkit.errors import InputError


def assemble(source: TableSource, given: Options) -> Inspections | SpatialInspections:
    """Read the source, by the steps that `degkit.data` lists."""
    table = reshaped(load(source, given.sheet, given.encoding, given.columns), given)
    layout = choose(table, given)
    codes, words = given.codes_for_none()
    for name in layout.values if words else ():
        if (coded := table[name].each(lambda label: label.casefold() in words)).any():
            table[name] = np.where(coded, "", table[name].objects)
    numeric = [*layout.values, *layout.positions, *layout.stress.values(), *layout.thresholds]
    times, parsed = time_column.parse(table, layout.time, numeric, given)
    _check_censored(table, layout)
    written, level_units = _gather(table, layout, times, parsed)
    if not given.specimens and not (layout.wide and given.values):
        written = false_units.without_summaries(written)
    if times.kind == "ages":
        written = meters.run_on(written, next(iter(layout.repairs), None), given)
    statuses = [status.from_column(written, name) for name in layout.status]
    if given.status is None and not (given.specimens or layout.positions or layout.wide):
        status.doubt_unused(written, layout.unused)
    for name in layout.repairs:
        written = repairs.count_works(written, name, times)

    readings = written.without_codes(codes)
    for name in layout.stress.values():
        readings.check_stress_kept(name, parsed[name])
    readings = readings.without_blanks(written)
    _check_complete(readings, layout)
    if not given.specimens:
        false_units.doubt_respellings(readings)
    readings = _aged(readings, layout.time, times, given)
    readings = repeats.merged(readings, layout, given.duplicates == "mean")
    if given.origin:
        readings = readings.with_exact_origin().with_origin()
    if given.level_unit:
        level_units = dict.fromkeys(readings.values, given.level_unit)
    if layout.positions:
        return _spatial(readings, times.unit, level_units)

    readings = readings.in_order()
    if 3 < len(readings.rows) == len(readings.labels) and not given.specimens:
        table.doubt("Each unit was read only once. " + repeats.specimens_advice(layout))
    stress = {n: readings.stress(c, parsed[c], given.specimens) for n, c in layout.stress.items()}
    for name, column in layout.stress.items():  # a stress goes by the name that the user gave
        if (unit := table.unit_of(column)) and not name.endswith((unit, ")", "]")):
            level_units[name] = unit
    limits = [readings.thresholds(name, parsed[name]) for name in layout.thresholds]
    data = Inspections(
        units=tuple(readings.labels),
        unit_index=readings.codes,
        time=readings.time.copy(),
        _directions=given.directions(list(readings.values)),
        readings={name: measure_column(name, column) for name, column in readings.values.items()},
        time_unit=times.unit,
        level_units=level_units,
        notes=tuple(table.notes),
        stress=stress,
        thresholds=limits[0] if limits else {},
        dates=time_column.dates_of(readings, times, visit_dates(table, layout.unused)),
        left_out={name: _left_out(table, name)[readings.rows] for name in layout.unused},
        _source_rows=readings.source_rows(),
        _meter=readings.meter,
        _censored=readings.censored,
    )
    if isinstance(given.status, Mapping):
        statuses.append(status.stated(given.status, tuple(written.labels)))
    data = status.marked(data, statuses[0]) if statuses else data
    if readings.works is not None:
        data = repairs.marked(data, layout.repairs[0], readings.works)
    elif given.repairs:
        data = repairs.detected(data)
    return censoring.thinned(data, given.specimens)


def _check_censored(table: Table, layout: Layout) -> None:
    """Only a unit's readings may be censored, and not its times, conditions or thresholds."""
    for name, side in table.censored.items():
        if name not in layout.values or layout.positions:
            row = np.flatnonzero(side)[0]
            raise InputError(
                f"{table.place(name, row)}: {table[name].objects[row]!r} is only a limit, and this "
                "column needs exact numbers. Correct it or remove the row."
            )


def _gather(
    table: Table, layout: Layout, times: TimeColumn, parsed: dict[str, Array]
) -> tuple[Readings, dict[str, str]]:
    """The table's readings, and what each measure is counted in."""
    # A name loses its unit, unless that would make two alike.
    short = {column: headers.split(column)[0] for column in layout.values}
    counts = Counter([*short.values(), "unit", "time"])
    columns = {name if counts[name] == 1 else column: column for column, name in short.items()}
    units = {
        name: unit
        for name, column in columns.items()
        if (unit := headers.level_unit(column) or table.units.get(column))
        and not name.endswith((")", "]"))
    }
    rows, values = np.arange(len(table.rows)), {name: parsed[c] for name, c in columns.items()}
    places = {name: parsed[name] for name in layout.positions}
    if not layout.wide:
        codes, labels = unit_columns.unit_codes(table, layout.keys)
        readings = Readings(table, labels, rows, codes, times.values, values, places)
        censored = {name: table.censored[c] for name, c in columns.items() if c in table.censored}
        return replace(readings, censored=censored), units
    if len(kinds := sorted(set(units.values()))) > 1:
        fix = "Convert them to one"
        fix += advice(", or give {wide=False} if they are different measures")
        raise InputError(f"The columns are in different units: {', '.join(kinds)}. " + fix + ".")
    codes, rows = np.divmod(np.arange(len(columns) * len(rows)), len(rows))
    values = {"value": np.concatenate(list(values.values()))}
    places = {name: column[rows] for name, column in places.items()}
    readings = Readings(table, list(columns), rows, codes, times.values[rows], values, places)
    if table.censored:
        sides = [table.censored.get(c, np.zeros(len(table.rows))) for c in columns.values()]
        readings = replace(readings, censored={"value": np.concatenate(sides)})
    return readings, {"value": kinds[0]} if kinds else {}


def _check_complete(readings: Readings, layout: Layout) -> None:
    """Every reading needs its unit, its time and its place."""
    gaps = {" + ".join(layout.keys): readings.codes < 0, layout.time: np.isnan(readings.time)}
    gaps |= {name: np.isnan(column) for name, column in readings.positions.items()}
    for name, gap in gaps.items():
        if gap.any():
            raise InputError(
                f"Column {name!r} is blank in {readings.where(gap)}, beside a reading. "
                "Fill it in or remove the row."
            )
    for name, column in readings.values.items():
        if (lowest := np.fmin.reduce(column)) in (-999, -9999, -99999):
            where = readings.where([np.nanargmin(column)])
            fix = advice("If it means that nothing was read, give {missing=}.", missing=int(lowest))
            readings.table.doubt(f"Kept {lowest:g} in {where} as a reading of {name!r}. " + fix)


def _aged(readings: Readings, time: str, times: TimeColumn, given: Options) -> Readings:
    if times.kind != "ages":
        if given.specimens and given.in_service is None:
            why = f"Column {time!r} holds dates, which do not say how long each specimen was aged. "
            fix = advice("Give the start of the test, or its column, with {in_service=}.")
            raise InputError(why + fix)
        return time_column.aged(readings, times, given.in_service)
    if given.in_service is not None:
        misuse = advice("{in_service=} is for dates, but the times are ages. Leave it out.")
        raise InputError(misuse)
    if (early := readings.time < 0).any():
        raise InputError(
            f"{readings.table.place(time, readings.rows[early][0])}: the age is "
            f"{readings.time[early][0]:g}, but ages start at 0. Correct it or remove the row."
        )
    return readings


def _left_out(table: Table, name: str) -> NDArray[np.generic]:
    """A column that has no role: floats if it holds numbers, else labels with None for a blank."""
    if table[name].holds_numbers:
        return numerals.rough(table, name)
    try:
        return table[name].each(lambda label: label or None, object)
    except InputError:  # a DataFrame may hold anything
        return np.full(len(table.rows), None)


def _spatial(
    readings: Readings, time_unit: str | None, units: dict[str, str]
) -> SpatialInspections:
    (measure, values), *others = readings.values.items()
    if others:
        raise InputError(
            f"Spatial data has one measure, but there are {', '.join(map(repr, readings.values))}. "
            + advice("Choose with {values=}.")
        )
    places = pd.DataFrame(readings.positions).groupby(readings.codes).nunique()
    if len(places) > 1 and (places == 1).all(axis=None):
        fix = "With {positions=}, a unit is the whole structure: name its column with {unit=}."
        raise InputError("Each unit was read at a single position. " + advice(fix))
    return SpatialInspections.from_columns(
        unit=pd.Categorical.from_codes(readings.codes, readings.labels),
        time=readings.time,
        positions=readings.positions,
        values=values,
        measure=measure,
        time_unit=time_unit,
        level_unit=units.get(measure),
        notes=tuple(readings.table.notes),
    )
