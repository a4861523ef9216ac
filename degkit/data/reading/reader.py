"""`read_inspections`: from a file or a DataFrame to `Inspections`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal, TypedDict, Unpack, overload

import numpy as np

from degkit import _checks as check
from degkit._messages import advice
from degkit.data import outliers_and_repairs, screening
from degkit.data.inspections import DataSource, Inspections
from degkit.data.reading import repairs, status
from degkit.data.reading.assembly import assemble
from degkit.data.reading.options import Codes, InService, Names, Options, Sheets, Statuses
from degkit.data.reading.readings import Readings
from degkit.data.reading.table import Table
from degkit.data.spatial import SpatialInspections
from degkit.errors import Caution, InputError, warn

# One unit and repairs are too common to warn of; they wait in the notes.
QUIET = ("one unit", "reversals", "overhaul", "detected overhaul")
MOST_SCREENED = 100_000  # rows; a larger table is screened by the fleet analysis, to read it fast


class ReaderKeywords(TypedDict, total=False):
    """The options of `read_inspections` but `positions`, for signatures that pass them on."""

    time: str | None
    unit: Names | None
    values: Names | None
    wide: bool | None
    duplicates: Literal["error", "mean"]
    origin: bool
    in_service: InService | None
    dayfirst: bool | None
    time_unit: str | None
    level_unit: str | None
    sheet: Sheets | None
    encoding: str | None
    decimal: Literal[".", ","] | None
    direction: str | Mapping[str, str] | None
    repairs: str | None
    status: Statuses | None
    missing: Codes | None
    thresholds: str | None
    stress: Names | None


@overload
def read_inspections(
    source: DataSource, *, positions: None = None, **options: Unpack[ReaderKeywords]
) -> Inspections: ...
@overload
def read_inspections(
    source: DataSource, *, positions: Names, **options: Unpack[ReaderKeywords]
) -> SpatialInspections: ...
@overload
def read_inspections(source: SpatialInspections) -> SpatialInspections: ...
def read_inspections(
    source: DataSource | SpatialInspections,
    *,
    time: str | None = None,
    unit: Names | None = None,
    values: Names | None = None,
    positions: Names | None = None,
    wide: bool | None = None,
    duplicates: Literal["error", "mean"] = "error",
    origin: bool = False,
    in_service: InService | None = None,
    dayfirst: bool | None = None,
    time_unit: str | None = None,
    level_unit: str | None = None,
    sheet: Sheets | None = None,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
    direction: str | Mapping[str, str] | None = None,
    repairs: str | None = None,
    status: Statuses | None = None,
    missing: Codes | None = None,
    thresholds: str | None = None,
    stress: Names | None = None,
) -> Inspections | SpatialInspections:
    """Read inspections from CSV, TSV or xlsx files, or from a DataFrame.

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
    sheet : str, int or a list of them, optional
        A workbook's sheet, by name or counted from 0. By default the first with a table,
        stacked on all that share its header.
    encoding, decimal : str, optional
        For a file in which they cannot be recognised.
    direction : "rises" or "falls", or a dict of them by measure, optional
        Which way is worse. By default, the way that the bulk of the steps go.
    repairs : "detect" or str, optional
        Mark a renewal at each large improvement, or where this column tells of one.
    status : str or dict, optional
        The column that says which units have "failed" or were "retired" (removed, scrapped and
        the like), or a dict of such words by unit. A unit's latest entry counts.
    missing : number, str or a list of them, optional
        Readings that mean "none", such as 0 or -999.
    thresholds : str, optional
        The column of each unit's own threshold.
    stress : str or list of str, optional
        The columns of conditions (covariates) that held since the unit's previous reading.

    Returns
    -------
    Inspections or SpatialInspections
        The second if `positions` is given.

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
    return _read(source, Options(**options))


def read_specimens(source: DataSource, **options: Unpack[ReaderKeywords]) -> Inspections:
    """Read a destructive test: each row is another specimen, labelled by its row.

    The options are those of `read_inspections`. A stress may be blank at age 0, and is NaN there.
    """
    for name in options:
        check.choice("option", name, [*ReaderKeywords.__annotations__, "positions"])
    for name in ("unit", "positions", "wide", "origin", "repairs", "status", "thresholds"):
        if options.get(name):
            raise InputError(
                advice(f"Each row is another specimen, so {{{name}=}} cannot apply. Leave it out.")
            )
    given = Options(**options, specimens=True)
    if isinstance(source, Inspections) and len(source) > len(source.units):
        raise InputError(
            "These units were read more than once, so the test was not destructive. Fit a "
            "process to their paths, or pass data.to_frame() to treat each row as a specimen."
        )
    if not isinstance(data := _read(source, given), Inspections):
        raise InputError("Specimens have no positions. Pass a table with a row for each.")
    return data


def _read(
    source: DataSource | SpatialInspections, given: Options
) -> Inspections | SpatialInspections:
    if isinstance(source, Inspections | SpatialInspections):
        return _amended(source, given)
    data = assemble(source, given)
    data = _with_cautions(data) if isinstance(data, Inspections) else data
    for note in data.notes:
        if isinstance(note, Caution) and note.kind not in QUIET:
            warn(note)
    return data


def _amended(
    data: Inspections | SpatialInspections, given: Options
) -> Inspections | SpatialInspections:
    """Of the options, only those that need no table can apply to what is already read."""
    refused = vars(given) | {"duplicates": None, "specimens": None, "origin": given.origin or None}
    if isinstance(data, Inspections):
        refused |= {"direction": None, "missing": None, "repairs": given.marks}
        refused["status"] = given.status_column
    if names := [name for name, value in refused.items() if value is not None]:
        raise InputError(
            f"These inspections are already read, so {names[0]}= cannot apply. "
            "Give it with the file, or with data.to_frame()."
        )
    if isinstance(data, Inspections) and isinstance(given.status, Mapping):
        data = status.marked(data, status.stated(given.status, data.units))
    asked = any(option is not None for option in (given.direction, given.missing, given.repairs))
    if not (asked and isinstance(data, Inspections)):
        return data
    data = replace(data, _directions={**data._directions, **given.directions(list(data.measures))})
    if given.missing is not None:
        rows = np.arange(len(data))
        table = Table({}, rows if data._source_rows is None else data._source_rows)
        readings = Readings(table, [], rows, data.unit_index, data.time, dict(data.readings))
        values = readings.without_codes(given.codes_for_none()[0]).values
        data = replace(data, readings=values, notes=(*data.notes, *table.notes))[data.measures]
    return _with_cautions(repairs.detected(data) if given.repairs else data)


def _with_cautions(data: Inspections) -> Inspections:
    if len(data.measures) > 1:
        return data
    notes = [note for note in data.notes if getattr(note, "kind", "") not in screening.KINDS]
    calm = outliers_and_repairs.large_and_calm(data)
    if len(data) <= MOST_SCREENED:
        notes += screening.screened(data).cautions(calm)
    elif not calm:
        notes += outliers_and_repairs.cautions(data)
    return replace(data, notes=tuple(notes))
