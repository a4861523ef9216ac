"""Phrases, tables and equations that the templates share."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import Markdown

from degkit import _display
from degkit._checks import Array, Numbers
from degkit._display import figure, with_unit
from degkit.data.inspections import Inspections
from degkit.destructive.fit import SpecimenPredictive
from degkit.errors import InputError
from degkit.fleet.basis import models_used
from degkit.inference.conditions import conditions_in_words
from degkit.inference.fit import Fit
from degkit.inference.path_fit import PathFit
from degkit.inference.predictive import Predictive, medians_table
from degkit.models.degradation_model import DegradationModel

Forecast = Fit | Predictive | SpecimenPredictive


def likeliest_model(forecast: PathFit | Predictive) -> DegradationModel:
    """A fit's model; or the likeliest in a predictive, at its posterior medians."""
    if isinstance(forecast, PathFit):
        return forecast.model
    return forecast.draws[0].spec.model(forecast.params.median().to_dict())


def forecast_equation(forecast: PathFit | Predictive) -> Markdown:
    """The equation of the `likeliest_model`."""
    if isinstance(forecast, PathFit):
        return model_equation(forecast.model, forecast)
    spec = forecast.draws[0].spec
    exponent = forecast.params.median().get("exponent", spec.steps.scale.exponent)
    return _equation(likeliest_model(forecast), bool(spec.stresses), exponent)


def model_equation(model: DegradationModel, fit: PathFit | None = None) -> Markdown:
    """A model's equation; with its `fit`, the scale and the stress law too."""
    return _equation(model, bool(fit and fit.conditions), fit.scale.exponent if fit else None)


def _equation(model: DegradationModel, stressed: bool, exponent: Numbers | None) -> Markdown:
    """This is Markdown, so no text of the user's may go in."""
    equation, delta, lines, further = model.family.equation, "t_2^q - t_1^q", [], []
    if model.noise is not None:
        equation += r",\qquad \text{measured damage} \sim N(X,\ \sigma_\varepsilon^2)"
    for name, p in model.declarations.items():
        symbol = f"${p.symbol}$" if "_" in p.symbol else p.symbol
        fixed = " Here it is 1." if name == "power" and model.power == 1 else ""
        lines.append(f"- {symbol} (`{name}`) is {p.words}.{fixed}")
    if model.effect is not None:
        further.append("Each unit keeps its own rate for life, and the table gives their mean.")
    if stressed:
        delta = rf"A\,({delta})"
        further.append("$A$ is the pace that the stress sets, which is 1 at the reference stress.")
    if exponent not in (None, 1):
        scale = "(y^e - 1)/e" if exponent else r"\log y"
        value = f" and $e$ is {figure(float(exponent), 3)}" if exponent else ""
        further.append(
            f"Damage is the change in ${scale}$, where $y$ is the reading{value}. The parameters "
            "are on that scale."
        )
    return Markdown(
        f"The damage $X$ follows {model.in_words}. From age $t_1$ to $t_2$ it gains $\\Delta X$, "
        f"where $d = {delta}$:\n\n$${equation}$$\n\n" + "\n".join([*lines, "", " ".join(further)])
    )


def about_stress(fit: PathFit | None) -> list[str]:
    """What the stress law's parameters mean. These name the user's columns, so they are text."""
    if fit is None or not fit.conditions:
        return []
    reference = conditions_in_words(fit.conditions)
    others = set(fit.model.declarations) | {"exponent"}
    said = [
        f"{name} is {p.words}."
        for name, p in fit.internals.spec.declarations.items()
        if name not in others
    ]
    return [*said, f"The other parameters hold at the reference stress, {reference}."]


def amount(value: float, unit: str | None, digits: int = 3) -> str:
    """A figure with its unit; "never" for a time that does not come."""
    return "never" if value == np.inf else _display.amount(value, unit, digits)


def span(value: float, unit: str | None, digits: int = 3) -> str:
    """A length of time, which reads as one even if the file does not name its unit."""
    unit = unit or "time units"
    one = figure(value, digits) == "1" and len(unit) > 3 and not unit[0].isdigit()
    return amount(value, unit.removesuffix("s") if one else unit, digits)


def chance(p: float) -> str:
    """A percentage that never rounds to 0, nor to 100 unless it is so."""
    if p < 0.001 or 0.999 < p < 1:
        return "< 0.1%" if p < 0.5 else "> 99.9%"
    return f"{p:.0%}" if p == 1 or 0.0995 <= p <= 0.99 else f"{p:.1%}"


def listed(names: Sequence[str], most: int = 8) -> str:
    """'a, b and c', or the first few and how many more."""
    shown = [*names[:most], f"{len(names) - most:,} more"] if len(names) > most else list(names)
    return f"{', '.join(shown[:-1])} and {shown[-1]}" if len(shown) > 1 else "".join(shown)


def direction(worse: float) -> str:
    """The "direction" of the JSON."""
    return "rises" if worse > 0 else "falls"


def times(values: Iterable[float]) -> list[str]:
    return [amount(value, None) for value in values]


def outlook_columns(rows: pd.DataFrame, level: float, data: Inspections) -> dict[str, list[str]]:
    """The JSON's "median", "low", "high" and "p_fail", as a page's table shows them."""
    side = 50 * (1 - level)
    return {
        with_unit("Median life left", data.time_unit): times(rows["median"]),
        f"{side:.4g}% point": times(rows["low"]),
        f"{100 - side:.4g}% point": times(rows["high"]),
        "Risk by next inspection": [chance(p) for p in rows["p_fail"]],
    }


def data_checks(data: Inspections) -> pd.DataFrame:
    """What an engineer would look for in the file, with a column for each measure."""
    columns = {}
    for name in data.measures:
        one = data[name]
        same = np.diff(one.spells().unit_index) == 0
        change, gap = np.diff(one.values)[same], np.diff(one.time)[same]
        counts, trend = np.bincount(one.unit_index), one.direction or 1
        columns[with_unit(name, data.level_units.get(name))] = {
            "Readings": len(one),
            "Units": len(one.units),
            "Units read only once": int((counts == 1).sum()),
            with_unit("Ages", data.time_unit): _range(one.time),
            with_unit("Gaps between readings", data.time_unit): _range(gap),
            "Range of the readings": _range(one.values),
            "Worse is": "higher" if trend > 0 else "lower",
            **({} if one.renewed is None else {"Renewals": int(one.renewed.sum())}),
            "Steps for the better": f"{(trend * change < 0).sum():,} of {len(change):,}",
            "Steps with no change": f"{(change == 0).sum():,} of {len(change):,}",
        }
    return pd.DataFrame(columns)


def _range(values: Array) -> str:
    if not len(values):
        return ""
    return " to ".join(dict.fromkeys([figure(values.min()), figure(values.max())]))


def _stderr(fit: Fit) -> dict[str, float] | None:
    """None for a fit that rests on a prior, and so has no maximum of the likelihood."""
    try:
        return fit.stderr
    except InputError:
        return None


def estimates(fit: Fit | Predictive) -> pd.DataFrame:
    """A fit's estimates; or the posterior of the likeliest model in a predictive."""
    if isinstance(fit, Predictive):
        return medians_table(fit.params).rename(columns=str.title).rename_axis("Parameter")
    table = pd.DataFrame({"Estimate": fit.params}).rename_axis("Parameter")
    if errors := _stderr(fit):
        table["Standard error"] = list(errors.values())
        table["95% interval"] = [f"{figure(a, 3)} to {figure(b, 3)}" for a, b in fit.ci().values()]
    return table


def ranking_table(ranking: pd.DataFrame, used: str | list[str]) -> pd.DataFrame:
    """The models by AIC, with a tick for each that is `used`."""
    # A fit that was moved to the conditions of use says so at the end of its name.
    plain = [re.sub(r", at .*\)$", ")", name) for name in np.atleast_1d(used)]
    names = [f"{name} ✓" if name in plain else name for name in ranking.index]
    columns = {
        "Parameters": list(ranking["parameters"]),
        "AIC": [f"{aic:.1f}" for aic in ranking["aic"]],
        "Behind the best": [f"{delta:.1f}" for delta in ranking["delta_aic"]],
    }
    return pd.DataFrame(columns, pd.Index(names, name="Model"))


def names_used(forecast: Forecast) -> list[str]:
    """The models that play a part in a forecast."""
    if isinstance(forecast, Predictive):
        return list(forecast.shares)
    return [forecast.name if isinstance(forecast, Fit) else forecast.fit.name]


def refusals(refused: dict[str, str]) -> list[str]:
    """Why models are missing from a ranking; those with one reason share a line."""
    names: dict[str, list[str]] = {}
    for name, reason in refused.items():
        names.setdefault(reason, []).append(name)
    return [f"Not ranked: {listed(models)}. " + reason for reason, models in names.items()]


def fit_results(fit: Fit, ranking: pd.DataFrame) -> dict[str, Any]:
    """The "model" and "ranking" of the JSON."""
    kept = ranking[["parameters", "loglik", "aic", "delta_aic"]]
    return {
        "model": {"name": fit.name, "parameters": fit.params, "stderr": _stderr(fit)},
        "ranking": kept.rename_axis("name").reset_index().to_dict("records"),
    }


def forecast_results(forecast: Forecast | DegradationModel, samples: int = 0) -> dict[str, Any]:
    """The "forecast" of the JSON: what it allows for, and each model's share in it."""
    shares = forecast.shares.items() if isinstance(forecast, Predictive) else ()
    return {
        "estimation_error": isinstance(forecast, Predictive | SpecimenPredictive) or samples > 0,
        "model_doubt": isinstance(forecast, Predictive) and forecast.averaged,
        "shares": [{"name": name, "share": share} for name, share in shares] or None,
    }


def allows_for(forecast: Forecast, samples: int = 0) -> str:
    """Which uncertainties a forecast allows for, to follow the words "The forecast"."""
    found = forecast_results(forecast, samples)
    if found["model_doubt"]:
        return "allows for estimation error and for doubt about the model"
    return "allows for estimation error" if found["estimation_error"] else "takes the fit as exact"


def comes_from(forecast: Forecast, samples: int = 0) -> str:
    """The same, after the models that it used."""
    used = models_used(forecast) if isinstance(forecast, Predictive) else names_used(forecast)[0]
    return f"comes from {used}. It {allows_for(forecast, samples)}."


def about_models(forecast: PathFit | Predictive) -> str:
    """Which models a forecast used, to introduce `forecast_equation` and `estimates`."""
    which = " The likeliest of them is shown here." if len(names_used(forecast)) > 1 else ""
    return f"comes from {models_used(forecast)}.{which}"
