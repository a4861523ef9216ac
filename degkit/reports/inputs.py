"""Which of a template's settings go together, and the costs and models that they state."""

from __future__ import annotations

import inspect
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from degkit import _checks as check
from degkit._display import figure
from degkit.errors import InputError
from degkit.reports import values
from degkit.reports.reading import EXAMPLE, READING, Settings, measures

if TYPE_CHECKING:
    from degkit.inference.predictive import Prior
    from degkit.maintenance.costs import Costs

COSTS = ("preventive", "corrective", "inspection", "downtime", "discount")
FITTING = ("transform", "stress_law", "prior")
_LABELS = ("time_unit", "level_unit")
_FOR_A_TEST = {
    "threshold": "threshold=, the reading at which a unit has failed",
    "stress": "stress=, the column or columns of the test's conditions",
    "stress_law": 'stress_law="arrhenius" (for °C), "power" or "exponential"',
    "use": "use=, the conditions in service",
}


def complete_fleet(settings: Settings) -> Settings:
    settings = _with_example(settings, threshold=5.0)
    _check_outlook(settings)
    prior(settings)
    costs(settings)
    return _with_fitted_model(settings)


def complete_asset(settings: Settings) -> Settings:
    from degkit.multivariate.rules import Rule

    settings = _with_example(settings, threshold={"DMI": 6.0, "IRI": 2.17, "Rut depth": 9.5})
    _check_outlook(settings)
    Rule.of(settings["fails_when"], measures(settings))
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


def complete_test(settings: Settings) -> Settings:
    _require(settings, "data")
    usual = {"threshold": 20.0, "use": 45.0, "stress_law": "arrhenius", "target": 15.0}
    settings = _with_example(settings, **usual)
    given = settings | ({"stress": "its own"} if settings["data"] == EXAMPLE else {})
    if missing := [words for name, words in _FOR_A_TEST.items() if given[name] is None]:
        raise InputError(f"This report needs {'; '.join(missing)}.")
    if settings["destructive"] and settings["model"]:
        raise InputError("A destructive test has one model, so model= cannot apply. Leave it out.")
    return settings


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


def stated_model(settings: Settings) -> Any:
    from degkit.models.composite import VARIANTS
    from degkit.models.process import FAMILIES
    from degkit.models.random_rate import RandomRate

    models: dict[str, Any] = {m.__name__: m for m in (*FAMILIES, *VARIANTS.values(), RandomRate)}
    family = models[values.model(settings["model"], models)]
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


def _with_example(settings: Settings, **defaults: Any) -> Settings:
    if settings["data"] != EXAMPLE:
        return settings
    _refuse_unused(settings, (*READING, "destructive"), "the example, which is already read")
    return settings | {name: value for name, value in defaults.items() if settings[name] is None}


def _with_fitted_model(settings: Settings) -> Settings:
    """The model's name as the ranking spells it, for the power that is asked for."""
    if settings["model"] is None:
        return settings
    from degkit.fleet.selection import MODELS

    name, bracket, tags = settings["model"].partition(" (")
    name, power = values.model(name, MODELS), settings["power"]
    if bracket and not re.fullmatch(r"power [^\s,]+\)", tags):  # as a ranking gave it
        return settings | {"model": name + bracket + tags}
    if power not in (None, 1):
        name += " (power fitted)" if power == "fit" else f" (power {figure(power)})"
    elif bracket and power is None and settings["model"].endswith(" (power fitted)"):
        name += " (power fitted)"
    if bracket and name.partition(" (")[2] != settings["model"].partition(" (")[2]:
        raise InputError(f"model is {settings['model']!r}. Give its name alone, and set power=.")
    return settings | {"model": name}


def _check_outlook(settings: Settings) -> None:
    _require(settings, "data")
    _require_threshold(settings)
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
