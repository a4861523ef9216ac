"""From readings to a fit: the steps that the three methods share, and the choice between them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from degkit import _checks as check
from degkit.errors import InputError, warn
from degkit.inference.increments import fixed_power
from degkit.inference.likelihood import Params
from degkit.models.spatial import least_squares, likelihood, two_step
from degkit.models.spatial.fit import METHODS, SpatialFit
from degkit.models.spatial.history import Histories
from degkit.models.spatial.least_squares import VariogramFit
from degkit.models.spatial.parameters import Field


def fit_field(
    cls: Callable[..., Field],
    data: Any,
    method: Any,
    smoothness: Any,
    increments: Any,
    power: Any,
    weighted: bool,
) -> SpatialFit:
    """See `SpatialGammaField.fit`."""
    shared = check.choice("increments", increments, ("shared", "independent")) == "shared"
    q, nu = fixed_power(power), least_squares.held("smoothness", smoothness)
    if check.choice("method", method, METHODS) == "moments" and q is None:
        raise InputError('method="moments" needs a known power. Use method="pseudo" or "mle".')
    if method == "mle" and not shared:
        raise InputError(
            "With independent increments the likelihood is an integral over every position at "
            'once, so method="mle" is not available. Use method="moments" or "pseudo".'
        )
    histories = Histories.of(data)
    clock = q or two_step.guess_power(histories)
    cautions = _other_kind(histories, clock, shared, method)
    held = {name: v for name, v in (("smoothness", nu), ("power", q)) if v is not None}
    bins = two_step.variogram_of(histories)

    def curve_at(shape: float, power: float) -> VariogramFit:
        nugget = 0 if shared else two_step.nugget_of(histories, shape, power)
        return least_squares.fit_matern(bins, smoothness, nugget, weighted)

    if method == "pseudo":
        params, curve = two_step.pseudo(histories, q, curve_at)
    else:
        if method == "mle" and all(len(unit.survey.times) < 3 for unit in histories):
            params = two_step.across_units(histories, clock)
        else:
            params = two_step.moments(histories, clock, together=shared and not cautions)
        curve = curve_at(params["shape"], clock)
    spatial = {name: getattr(curve, name) for name in ("variance", "length", "smoothness")}
    found = {"shape": 0.0, "rate": 0.0, **spatial, "power": clock} | params
    params, function = {name: v for name, v in found.items() if name not in held}, None
    if method == "mle":
        lengths = least_squares.length_range(bins)
        params, function = likelihood.maximise(histories, params, held, lengths)
        best = held | params
        curve = VariogramFit(bins, best["variance"], best["length"], best["smoothness"], 0.0)
        curve = replace(curve, notes=least_squares.doubts(curve, nu is None))
    for note in (*cautions, *curve.notes):
        warn(note)
    notes = [*histories.notes, *cautions, *curve.notes]
    if histories.sign < 0:
        notes.append("The measure falls, so damage is its drop.")
    if function is None:
        notes.append("This method gives no standard errors or AIC. Use bootstrap().")
    options = {"smoothness": smoothness, "power": power, "weighted": weighted}
    fit = SpatialFit(
        data=data,
        method=method,
        variogram=curve,
        notes=tuple(notes),
        _params=params,
        _build=partial(_build, cls, {**held, "increments": increments}),
        _likelihood=function,
        _histories=histories,
        _refit=partial(fit_field, cls, method=method, increments=increments, **options),
    )
    _ = fit.model  # so that impossible estimates are refused here
    return fit


def _build(cls: Callable[..., Field], held: dict[str, Any], params: Params) -> Field:
    return cls(**{**held, **params})


def _other_kind(histories: Histories, power: float, shared: bool, method: str) -> list[str]:
    """Shared increments make every position gain the same share of its total in an interval."""
    between, common = histories.scatter(power)
    if between + common < 1e-20:
        return []
    apart = (between - shared * histories.rounding()) / (between + common)
    if not shared:
        message = (
            "All positions rise and rest together, so the increments look shared. Independent "
            'ones would overstate what the data shows. Fit with increments="shared".'
        )
        return [message] if apart < 0.02 else []
    message = (
        f"The positions do not rise together, as shared increments require: {apart:.0%} of the "
        'variation in time differs between them. Fit with increments="independent"'
    )
    if apart > 0.2 and method == "mle":
        raise InputError(f'{message} and method="moments" or "pseudo".')
    return [f"{message}."] if apart > 0.2 else []
