"""Which of a template's settings go together, and the costs and models that they state."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from degkit import _checks as check
from degkit import _parsers as parse
from degkit._messages import advice, joined
from degkit.errors import InputError
from degkit.fleet.options import COSTS, FITTING, READING
from degkit.reports.reading import measures
from degkit.reports.settings import EXAMPLE, Settings

if TYPE_CHECKING:
    from degkit.inference.predictive import Prior
    from degkit.maintenance.costs import Costs
    from degkit.models.base import Model

FEWEST_SAMPLES = 20  # fewer leave no sample beyond the ends of a 90% interval
_FOR_A_TEST = {
    "threshold": advice("{threshold=}, the reading at which a unit has failed"),
    "stress": advice("{stress=}, the column or columns of the test's conditions"),
    "stress_law": advice('{stress_law="arrhenius"} (for °C), "power" or "exponential"'),
    "use": advice("{use=}, the conditions in service"),
}


def complete_fleet(settings: Settings) -> None:
    _fill_example(settings, threshold=5.0)
    _check_outlook(settings)
    _complete_analysis(settings)


def complete_asset(settings: Settings) -> None:
    from degkit.multivariate.rules import Rule

    _fill_example(settings, threshold={"DMI": 6.0, "IRI": 2.17, "Rut depth": 9.5})
    _check_outlook(settings)
    Rule.of(settings.fails_when, measures(settings))
    _complete_analysis(settings)


def complete_policy(settings: Settings) -> None:
    if settings.parameters is not None:
        return _complete_stated(settings)
    if settings.data is None:
        raise InputError("A policy study needs data, or else a model and its parameters.")
    example_costs = {"preventive": 50.0, "corrective": 400.0, "inspection": 5.0, "downtime": 0.5}
    if not settings.given(example_costs):
        _fill_example(settings, **example_costs)
    _fill_example(settings, threshold=5.0)
    _require_threshold(settings)
    _require(settings, "preventive", "corrective")
    _complete_analysis(settings)


def _complete_stated(settings: Settings) -> None:
    if settings.data not in (None, EXAMPLE):
        raise InputError("Give either data to fit a model to, or its parameters, but not both.")
    _require(settings, "model", "threshold", "preventive", "corrective")
    _refuse_unused(settings, {*READING, "as_of"} - {"time_unit", "level_unit"}, "a stated model")
    if unused := list(settings.given(["transform", "stress_law", "prior", "use"])):
        raise InputError(f"{unused[0]} is for fitting data, not for a stated model. Drop it.")
    if not isinstance(settings.threshold, float):
        raise InputError(
            advice("A stated model has no readings, so give {threshold=} as one number.")
        )
    stated_model(settings).lifetime(settings.threshold)
    costs(settings)
    settings.data = None


def complete_test(settings: Settings) -> None:
    _require(settings, "data")
    _fill_example(settings, threshold=20.0, use=45.0, stress_law="arrhenius", target=15.0)
    missing = [words for name, words in _FOR_A_TEST.items() if getattr(settings, name) is None]
    if missing and settings.data != EXAMPLE:
        raise InputError("This report needs " + joined(missing, "; ") + ".")
    if settings.destructive and settings.model:
        raise InputError(
            advice("A destructive test has one model, so {model=} cannot apply. Leave it out.")
        )


def costs(settings: Settings) -> Costs | None:
    """None if no cost is given."""
    if not (given := settings.given(COSTS)):
        return None
    from degkit.maintenance.costs import Costs, require_costs

    _require(settings, "preventive", "corrective")
    return require_costs(Costs(**given), to_optimize=True)


def prior(settings: Settings) -> Prior | None:
    """None if none is given."""
    if settings.prior is None:
        return None
    if set(settings.prior) != {"rate", "below"}:
        raise InputError(
            "prior needs the likely rate of wear and one that it surely stays under, as in "
            "'rate=0.2, below=0.5'."
        )
    if settings.uncertainty == "none" or settings.samples:
        raise InputError(
            advice('A prior needs {uncertainty="full"} and no bootstrap samples. Drop those.')
        )
    from degkit.inference.predictive import Prior

    return Prior(rate=settings.prior["rate"], below=settings.prior["below"])


def fitting(settings: Settings) -> dict[str, Any]:
    """What is settled about the models and their conditions, as keywords for `analyse_fleet`."""
    given = settings.given([*FITTING, "use"]) | {"prior": prior(settings)}
    return given | ({"transform": 1} if settings.transform == "none" else {})


def stated_model(settings: Settings) -> Model:
    """The model whose name and parameters are given in place of data."""
    from degkit.models.variants import models_by_name

    assert settings.model is not None
    models: Mapping[str, Callable[..., Model]] = models_by_name()
    name, given = parse.model(settings.model, models), dict(settings.parameters or {})
    if settings.power == "fit":
        raise InputError("A stated model has no data to fit a power to. Give a number.")
    if settings.power and given.setdefault("power", settings.power) != settings.power:
        raise InputError("The power is given twice, as power and among the parameters. Keep one.")
    known = inspect.signature(models[name]).parameters
    for parameter in given:
        check.choice(f"{name} parameter", parameter, known)
    if missing := [n for n, p in known.items() if p.default is p.empty and n not in given]:
        raise InputError(f"{name} also needs {' and '.join(missing)} in parameters.")
    return models[name](**given)


def _fill_example(settings: Settings, **defaults: object) -> None:
    """The bundled example needs no other parameter."""
    if settings.data == EXAMPLE:
        _refuse_unused(settings, (*READING, "destructive"), "the example, which is already read")
        vars(settings).update(defaults | settings.given(defaults))


def _complete_analysis(settings: Settings) -> None:
    """Check the prior and the costs. Spell the model as the ranking does."""
    prior(settings)
    costs(settings)
    if settings.model is None:
        return
    from degkit.fleet.selection import MODELS

    name, bracket, tags = settings.model.partition(" (")
    settings.model = parse.model(name, MODELS) + bracket + tags


def _check_outlook(settings: Settings) -> None:
    _require(settings, "data")
    _require_threshold(settings)
    if 0 < settings.samples < FEWEST_SAMPLES:
        raise InputError(
            f"samples is {settings.samples}. Give at least {FEWEST_SAMPLES}, or 0 for none."
        )


def _require(settings: Settings, *names: str) -> None:
    if missing := [name for name in names if getattr(settings, name) is None]:
        raise InputError(f"This report needs a value for {' and '.join(missing)}.")


def _require_threshold(settings: Settings) -> None:
    if settings.threshold is None and settings.thresholds is None:
        raise InputError(
            "This report needs a value for threshold, the reading at which a unit has failed. "
            + advice("Give {threshold=}, or name the file's column of them with {thresholds=}.")
        )


def _refuse_unused(settings: Settings, names: Iterable[str], case: str) -> None:
    if given := sorted(settings.given(names)):
        raise InputError(f"{given[0]} is for reading a file, not for {case}. Leave it out.")
