"""A template's files of inspections, and the settings that depend on what they hold."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from degkit import _checks as check
from degkit._messages import advice
from degkit.data import datasets
from degkit.data.inspections import Inspections
from degkit.data.operations import renamed
from degkit.data.reading import sources
from degkit.data.reading.reader import read_inspections, read_specimens
from degkit.data.rows import own_labels
from degkit.errors import InputError
from degkit.fleet.options import READING
from degkit.reports.settings import EXAMPLE, Settings

CAPACITORS = datasets.PUMPS.with_name("simulated_capacitors.csv")  # 24, in three ovens


def locate_files(settings: Settings) -> None:
    """Leave the first path in `data` and any others in `more_data`, valid from any folder."""
    if not (files := settings.files) or files == [settings.data] == [EXAMPLE]:
        return
    if settings.data is None or EXAMPLE in files:
        raise InputError(
            advice("Further files need a first one as {data=}, and cannot join the example.")
        )
    first = Path(files[0]).expanduser()

    def in_full(path: str) -> str:
        beside = first.parent / path  # A batch's table gives its folder to the first path alone.
        if Path(path).name == path and not Path(path).exists() and beside.exists():
            path = str(beside)
        return path if "://" in path else str(Path(path).expanduser().absolute())

    settings.data, settings.more_data = in_full(files[0]), [*map(in_full, files[1:])] or None


def read_one_measure(settings: Settings) -> Inspections:
    if settings.data == EXAMPLE:
        return datasets.simulated_pumps()
    data = _read(settings)
    if len(data.measures) > 1:
        raise InputError(
            f"The file has {len(data.measures)} measures: {', '.join(map(repr, data.measures))}. "
            + advice("Choose one with {values=}, or give {wide=True} if each column is a unit. ")
            + advice(
                "Name a column of limits with {thresholds=}, and one of conditions with {stress=}."
            )
            + " The asset report takes several measures."
        )
    return data


def read_measures(settings: Settings) -> Inspections:
    """The measures that have thresholds, under the names that the thresholds give them."""
    names = measures(settings)
    if settings.data == EXAMPLE:
        data = datasets.ontario_pavement()[names]
    else:
        data = _read(replace(settings, values=names, wide=False, thresholds=None))
        if len(names) != len(data.measures):
            raise InputError(f"Two of {', '.join(map(repr, names))} are one column. Remove one.")
        data = data[names] if set(names) == set(data.measures) else renamed(data, names)
    if settings.asset is not None:
        (label,) = own_labels([settings.asset], data.units)
        settings.asset = check.choice("asset", label, data.units)
    elif len(data.units) > 1:
        raise InputError(
            f"The file has {len(data.units):,} units. Say which to report on, as in "
            + advice("{asset=}; the model is fitted to all of them.", asset=data.units[0])
        )
    return data


def read_test(settings: Settings) -> Inspections:
    """An accelerated test's readings, with the conditions of use checked against them."""
    from degkit.inference.conditions import stated, stresses_of

    if settings.data == EXAMPLE:
        data = _read(Settings(data=str(CAPACITORS), stress="Oven (°C)"))
        data = replace(data, notes=("The data is simulated.", *data.notes))
    else:
        data = _read(settings, read_specimens if settings.destructive else read_inspections)
        data = data[data.measure]
    assert settings.stress_law is not None
    levels = {column: stress[data.time > 0] for column, stress in data.stress.items()}
    stated(settings.use, stresses_of(levels, settings.stress_law, data.level_units))
    return data


def resolve_asset(settings: Settings, data: Inspections) -> dict[str, float | None]:
    """The asset's threshold for each measure as a number, and on the right side."""
    from degkit.fleet.dates import find_calendar
    from degkit.fleet.thresholds import checked_thresholds, find_thresholds
    from degkit.fleet.trend import find_trend

    find_calendar(data, settings.as_of)
    label, limits = settings.asset or data.units[0], {}
    for name in data.measures:
        given = _by_measure(settings.threshold).get(name)
        if given is None:
            column = _by_measure(settings.thresholds)[name]
            own = _read(
                replace(settings, values=name, wide=False, thresholds=column, direction=None)
            )
            given = find_thresholds(own.select(label), None).common
        elif isinstance(given, str):
            given = find_thresholds(data[name].select(label), given).common
        limits[name] = checked_thresholds(find_trend(data[name]).data, given).common
    return limits


def resolve_policy(settings: Settings, data: Inspections) -> float:
    """The one threshold of a new unit, on the right side."""
    from degkit.fleet.dates import find_calendar
    from degkit.fleet.thresholds import checked_thresholds
    from degkit.fleet.trend import find_trend

    find_calendar(data, settings.as_of)
    found = checked_thresholds(find_trend(data).data, settings.threshold)
    return found.for_new_unit()


def measures(settings: Settings) -> list[str]:
    """Those that the asset report has thresholds for."""
    return list(_by_measure(settings.threshold) | _by_measure(settings.thresholds))


def _by_measure(given: object) -> dict[str, float | str]:
    return dict(given) if isinstance(given, Mapping) else {}


def _read(settings: Settings, reader: Callable[..., Inspections] = read_inspections) -> Inspections:
    options, files = settings.given(READING), settings.files
    for name in ("unit", "stress"):
        if isinstance(given := options.get(name), str) and "," in given:
            parts = [part.strip() for part in given.split(",")]
            found = sources.load(files[0], settings.sheet, settings.encoding, parts)
            try:
                found.find(name, given)  # a header may hold a comma
            except InputError:
                options[name] = parts
    return reader(files if len(files) > 1 else files[0], **options)
