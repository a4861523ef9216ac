"""A template's files of inspections, and the settings that depend on what they hold."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from degkit import _checks as check
from degkit.data import datasets
from degkit.data.inspections import Inspections
from degkit.data.operations import renamed
from degkit.data.reading import sources
from degkit.data.reading.reader import read_inspections, read_specimens
from degkit.errors import InputError

Settings = dict[str, Any]
EXAMPLE = "example"
READING = tuple(inspect.signature(read_inspections).parameters)[1:]
CAPACITORS = datasets.PUMPS.with_name("simulated_capacitors.csv")  # 24, in three ovens


def with_files(settings: Settings) -> Settings:
    """`data` is always one path, the first; any others are `more_data`, in full."""
    first, *others = paths(settings) or [""]
    if others and (settings["data"] is None or EXAMPLE in (first, *others)):
        raise InputError("Further files need a first one as data=, and cannot join the example.")
    # A batch's table gives its own folder to the first path alone.
    beside = [Path(first).expanduser().parent / Path(path).name for path in others]
    others = [
        path if "://" in path else str(Path(path).expanduser().absolute())
        for path in (
            str(near) if near.exists() and Path(own).name == own and not Path(own).exists() else own
            for own, near in zip(others, beside, strict=True)
        )
    ]
    return settings | {"data": first or settings["data"], "more_data": others or None}


def paths(settings: Settings) -> list[str]:
    """Every file of inspections."""
    given = (settings.get("data"), settings.get("more_data"))
    return [path for part in given if part for path in ([part] if isinstance(part, str) else part)]


def read_one_measure(settings: Settings) -> Inspections:
    if settings["data"] == EXAMPLE:
        return datasets.simulated_pumps()
    data = _read(settings)
    if len(data.measures) > 1:
        raise InputError(
            f"The file has {len(data.measures)} measures: {', '.join(map(repr, data.measures))}. "
            "Choose one with values=, or give wide=True if each column is a unit. Name a column "
            "of limits with thresholds=, and one of conditions with stress=. "
            "The asset report takes several measures."
        )
    return data


def read_measures(settings: Settings) -> Inspections:
    """The measures that have thresholds, under the names that the thresholds give them."""
    names = measures(settings)
    if settings["data"] == EXAMPLE:
        data = datasets.ontario_pavement()[names]
    else:
        data = _read(settings | {"values": names, "wide": False, "thresholds": None})
        if len(names) != len(data.measures):
            raise InputError(f"Two of {', '.join(map(repr, names))} are one column. Remove one.")
        data = data[names] if set(names) == set(data.measures) else renamed(data, names)
    if settings["asset"] is not None:
        check.choice("asset", settings["asset"], data.units)
    elif len(data.units) > 1:
        raise InputError(
            f"The file has {len(data.units):,} units. Say which to report on, as in "
            f"asset={data.units[0]!r}; the model is fitted to all of them."
        )
    return data


def read_test(settings: Settings) -> Inspections:
    """An accelerated test's readings, with the conditions of use checked against them."""
    from degkit.inference.conditions import stated, stresses_of

    if settings["data"] == EXAMPLE:
        data = _read({"data": str(CAPACITORS), "stress": "Oven (°C)"})
        data = replace(data, notes=("The data is simulated.", *data.notes))
    else:
        data = _read(settings, read_specimens if settings["destructive"] else read_inspections)
        data = data[data.measure]
    borne = {column: stress[data.time > 0] for column, stress in data.stress.items()}
    stated(settings["use"], stresses_of(borne, settings["stress_law"], data.level_units))
    return data


def resolve_asset(settings: Settings, data: Inspections) -> Settings:
    """The asset's threshold for each measure as a number, and on the right side."""
    from degkit.fleet.dates import find_calendar
    from degkit.fleet.thresholds import checked_thresholds, find_thresholds
    from degkit.fleet.trend import find_trend

    find_calendar(data, settings["as_of"])
    label, limits = settings["asset"] or data.units[0], {}
    for name in data.measures:
        given = (settings["threshold"] or {}).get(name)
        if given is None:
            column = {"values": name, "wide": False, "thresholds": settings["thresholds"][name]}
            own = _read(settings | column | {"direction": None})
            given = find_thresholds(own.select(label), None).common
        elif isinstance(given, str):
            given = find_thresholds(data[name].select(label), given).common
        limits[name] = checked_thresholds(find_trend(data[name]).data, given).common
    return {"threshold": limits}


def resolve_policy(settings: Settings, data: Inspections) -> Settings:
    """The one threshold of a new unit, on the right side."""
    from degkit.fleet.dates import find_calendar
    from degkit.fleet.thresholds import checked_thresholds
    from degkit.fleet.trend import find_trend

    find_calendar(data, settings["as_of"])
    found = checked_thresholds(find_trend(data).data, settings["threshold"])
    return {"threshold": found.for_new_unit()}


def measures(settings: Settings) -> list[str]:
    """Those that the asset report has thresholds for."""
    return list((settings["threshold"] or {}) | (settings["thresholds"] or {}))


def _read(settings: Settings, reader: Callable[..., Any] = read_inspections) -> Inspections:
    options = {name: settings[name] for name in READING if settings.get(name) is not None}
    files = paths(settings)
    for name in ("unit", "stress"):
        if isinstance(given := options.get(name), str) and "," in given:
            parts = [part.strip() for part in given.split(",")]
            found = sources.load(files[0], options.get("sheet"), options.get("encoding"), parts)
            try:
                found.find(name, given)  # a header may hold a comma
            except InputError:
                options[name] = parts
    return reader(files if len(files) > 1 else files[0], **options)
