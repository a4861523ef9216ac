"""From a template's settings to the library's objects: inspections, costs and models."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from degkit import _checks as check
from degkit._display import figure
from degkit.data import datasets, table
from degkit.data.inspections import Inspections
from degkit.data.operations import renamed
from degkit.data.reader import read_inspections
from degkit.errors import InputError

if TYPE_CHECKING:
    from degkit.inference.predictive import Prior
    from degkit.maintenance.costs import Costs

Settings = dict[str, Any]
EXAMPLE = "example"
COSTS = ("preventive", "corrective", "inspection", "downtime", "discount")
FITTING = ("transform", "stress_law", "prior")
READING = tuple(inspect.signature(read_inspections).parameters)[1:]
_LABELS = ("time_unit", "level_unit")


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


def complete_fleet(settings: Settings) -> Settings:
    settings = _with_example(settings, threshold=5.0)
    _require(settings, "data")
    _require_threshold(settings)
    _check_samples(settings)
    prior(settings)
    costs(settings)
    return _with_fitted_model(settings)


def complete_asset(settings: Settings) -> Settings:
    from degkit.models.multivariate.rules import Rule

    settings = _with_example(settings, threshold={"DMI": 6.0, "IRI": 2.17, "Rut depth": 9.5})
    _require(settings, "data")
    _require_threshold(settings)
    _check_samples(settings)
    Rule.of(settings["fails_when"], _measures(settings))
    return settings


def complete_policy(settings: Settings) -> Settings:
    if settings["parameters"] is not None and settings["data"] in (None, EXAMPLE):
        _require(settings, "model", "threshold", "preventive", "corrective")
        _refuse_unused(settings, {*READING, "as_of"} - set(_LABELS), "a stated model")
        if fitting := [name for name in (*FITTING, "use") if settings[name] is not None]:
            raise InputError(f"{fitting[0]} is for fitting data, not for a stated model. Drop it.")
        if not isinstance(settings["threshold"], float):
            raise InputError("A stated model has no readings, so give threshold= as one number.")
        stated_model(settings).lifetime(settings["threshold"])
        costs(settings)
        return settings | {"data": None}
    if settings["parameters"] is not None:
        raise InputError("Give either data to fit a model to, or its parameters, but not both.")
    if settings["data"] is None:
        raise InputError("A policy study needs data, or else a model and its parameters.")
    if all(settings[name] is None for name in COSTS[:4]):
        settings = _with_example(settings, preventive=50.0, corrective=400.0, inspection=5.0)
        settings = _with_example(settings, downtime=0.5)
    settings = _with_example(settings, threshold=5.0)
    _require_threshold(settings)
    _require(settings, "preventive", "corrective")
    prior(settings)
    costs(settings)
    return _with_fitted_model(settings)


def costs(settings: Settings) -> Costs | None:
    """None if no cost is given."""
    given = {name: settings[name] for name in COSTS if settings.get(name) is not None}
    if not given:
        return None
    from degkit.maintenance.costs import Costs, require_costs

    _require(settings, "preventive", "corrective")
    return require_costs(Costs(**given), to_optimize=True)


def prior(settings: Settings) -> Prior | None:
    """None if none is given."""
    if (given := settings["prior"]) is None:
        return None
    if set(given) != {"rate", "below"}:
        raise InputError(
            "prior needs the likely rate of wear and one that it surely stays under, as in "
            "'rate=0.2, below=0.5'."
        )
    if settings["uncertainty"] == "none" or settings.get("samples"):
        raise InputError('A prior needs uncertainty="full" and no bootstrap samples. Drop those.')
    from degkit.inference.predictive import Prior

    return Prior(**given)


def fitting(settings: Settings) -> Settings:
    """What is settled about the models, as `analyse_fleet` takes it."""
    given = {name: settings[name] for name in ("power", *FITTING)} | {"prior": prior(settings)}
    return given | ({"transform": 1} if given["transform"] == "none" else {})


def model_name(wanted: str, names: Iterable[str]) -> str:
    """The ranking's name for a model, which may also tell of a scale or a stress law."""
    base, _, tags = wanted.removesuffix(")").partition(" (")
    names = list(names)
    like = [name for name in names if name.partition(" (")[0] == base and tags in name]
    return check.choice("model", min(like, key=len, default=wanted), names)


def stated_model(settings: Settings) -> Any:
    from degkit.models.composite import SPELLINGS
    from degkit.models.process import FAMILIES
    from degkit.models.random_rate import RandomRate

    models: dict[str, Any] = {m.__name__: m for m in (*FAMILIES, *SPELLINGS.values(), RandomRate)}
    family = models[_spelt(settings["model"], list(models))]
    given = dict(settings["parameters"])
    if settings["power"] == "fit":
        raise InputError("A stated model has no data to fit a power to. Give a number.")
    if settings["power"] and given.setdefault("power", settings["power"]) != settings["power"]:
        raise InputError("The power is given twice, as power and among the parameters. Keep one.")
    known = inspect.signature(family).parameters
    for name in given:
        check.choice(f"{family.__name__} parameter", name, known)
    if missing := [n for n, p in known.items() if p.default is p.empty and n not in given]:
        raise InputError(f"{family.__name__} also needs {' and '.join(missing)} in parameters.")
    return family(**given)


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
    names = _measures(settings)
    if settings["data"] == EXAMPLE:
        data = datasets.ontario_pavement()[names]
    else:
        data = _renamed(
            _read(settings | {"values": names, "wide": False, "thresholds": None}), names
        )
    if settings["asset"] is not None:
        check.choice("asset", settings["asset"], data.units)
    elif len(data.units) > 1:
        raise InputError(
            f"The file has {len(data.units):,} units. Say which to report on, as in "
            f"asset={data.units[0]!r}; the model is fitted to all of them."
        )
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


def _measures(settings: Settings) -> list[str]:
    return list((settings["threshold"] or {}) | (settings["thresholds"] or {}))


def _renamed(data: Inspections, names: list[str]) -> Inspections:
    if set(names) == set(data.measures):
        return data[names]
    if len(names) != len(data.measures):
        raise InputError(f"Two of {', '.join(map(repr, names))} are one column. Remove one.")
    return renamed(data, names)


def _read(settings: Settings) -> Inspections:
    return read_with(read_inspections, settings)


def read_with(reader: Callable[..., Any], settings: Settings) -> Inspections:
    options = {name: settings[name] for name in READING if settings.get(name) is not None}
    files = paths(settings)
    for name in ("unit", "stress"):
        if isinstance(given := options.get(name), str) and "," in given:
            parts = [part.strip() for part in given.split(",")]
            found = table.load(files[0], options.get("sheet"), options.get("encoding"), parts)
            try:
                found.find(name, given)  # a header may hold a comma
            except InputError:
                options[name] = parts
    return reader(files if len(files) > 1 else files[0], **options)


def _with_example(settings: Settings, **defaults: Any) -> Settings:
    if settings["data"] != EXAMPLE:
        return settings
    _refuse_unused(settings, READING, "the example, which is already read")
    return settings | {name: value for name, value in defaults.items() if settings[name] is None}


def _with_fitted_model(settings: Settings) -> Settings:
    """The model's name as the ranking spells it, for the power that is asked for."""
    if settings["model"] is None:
        return settings
    from degkit.fleet.candidates import MODELS

    name, bracket, tags = settings["model"].partition(" (")
    name, power = _spelt(name, list(MODELS)), settings["power"]
    if bracket and not re.fullmatch(r"power [^\s,]+\)", tags):  # as a ranking gave it
        return settings | {"model": name + bracket + tags}
    if power not in (None, 1):
        name += " (power fitted)" if power == "fit" else f" (power {figure(power)})"
    elif bracket and power is None and settings["model"].endswith(" (power fitted)"):
        name += " (power fitted)"
    if bracket and name.partition(" (")[2] != settings["model"].partition(" (")[2]:
        raise InputError(f"model is {settings['model']!r}. Give its name alone, and set power=.")
    return settings | {"model": name}


def _spelt(name: str, known: list[str]) -> str:
    """A model's name, from "InverseGaussianProcess" or from "inverse gaussian"."""

    def key(text: str) -> str:
        return re.sub(r"[\W_]|process$", "", text.casefold())

    spelt = next((full for full in known if key(full) == key(name)), name)
    return check.choice("model", spelt, known)


def _check_samples(settings: Settings) -> None:
    if 0 < settings["samples"] < 20:
        raise InputError(f"samples is {settings['samples']}. Give at least 20, or 0 for none.")


def _require(settings: Settings, *names: str) -> None:
    if missing := [name for name in names if settings[name] is None]:
        raise InputError(f"This report needs a value for {' and '.join(missing)}.")


def _require_threshold(settings: Settings) -> None:
    if settings["threshold"] is None and settings["thresholds"] is None:
        raise InputError(
            "This report needs a value for threshold, the reading at which a unit has failed. "
            "Give threshold=, or name the file's column of them with thresholds=."
        )


def _refuse_unused(settings: Settings, names: Iterable[str], case: str) -> None:
    if given := sorted(name for name in names if settings.get(name) is not None):
        raise InputError(f"{given[0]} is for reading a file, not for {case}. Leave it out.")
