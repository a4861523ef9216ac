"""The one fit driver: from a family and its options to the maximum of the likelihood."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from degkit import _checks as check
from degkit._checks import Seed
from degkit.errors import Caution, InputError, Note
from degkit.inference.clock import Clock
from degkit.inference.conditions import pooled, stresses_of
from degkit.inference.increments import Increments, fixed_power
from degkit.inference.likelihood import Params
from degkit.inference.path_fit import PathFit, path_fit
from degkit.inference.predictive import Predictive
from degkit.inference.scale import fixed_exponent
from degkit.models import refusals, starts
from degkit.models.design import PartsDesign, PartsLikelihood
from degkit.models.effects import Effect
from degkit.models.family import Family
from degkit.models.gauge import Gauge
from degkit.models.predicting import draw, fit_with_prior
from degkit.models.resolution import observe


@dataclass(frozen=True)
class Recipe:
    """A family and the options of its `fit`."""

    family: type[Family]
    effect: type[Effect]
    normal: type[Family]  # the Wiener process, which gives noisy fits their first guess
    label: str
    power: Any = 1
    resolution: float | None = None
    spread: Any = None
    noise_sd: Any = None
    transform: Any = None
    stress_law: Any = None
    prior: Any = None

    def design(self, data: Any) -> PartsDesign:
        """The options checked and set against the data."""
        parts = {
            name: _option(option, value)
            for name, option, value in [
                (self.effect.name, "spread", self.spread),
                ("noise_sd", "noise_sd", self.noise_sd),
            ]
            if value is not None and _option(option, value) != 0
        }
        parts["power"], noisy = fixed_power(self.power), "noise_sd" in parts
        if self.transform is not None:
            parts["exponent"] = fixed_exponent(self.transform)
        if noisy and self.resolution:
            raise InputError(
                "Rounding counts as part of the noise, so give resolution= or noise_sd=, not both."
            )
        steps = Increments.of(data, orient=self.family.monotone)
        if self.family.monotone and not noisy:
            steps = steps.require_monotone(self.label)
        if "exponent" in parts:
            refusals.require_transformable(steps, parts["exponent"])
        gauge = Gauge(steps, Clock())
        if steps.change.any() and not noisy:
            gauge = observe(steps, self.resolution, monotone=self.family.monotone)
        design = PartsDesign(
            self.family,
            self.effect,
            replace(gauge, steps=steps.on(exponent=parts.get("exponent"))),
            held={name: value for name, value in parts.items() if value is not None},
            free=tuple(name for name, value in parts.items() if value is None),
        )
        if len(steps) and self.stress_law is not None:
            stresses = stresses_of(design.borne, self.stress_law, steps.data.level_units)
            return replace(design, stresses=stresses)
        return design

    def fit(self, data: Any) -> PathFit:
        """Maximise the likelihood; or with a prior, take the posterior's medians."""
        design = self.design(data)
        again = replace(self, resolution=design.resolution)  # for refits, as it was found here
        if self.prior is not None:
            return fit_with_prior(again, design, self.prior)
        refusals.require_enough(design, self.label)
        with np.errstate(all="ignore"):
            likelihood, params = _estimate(design, self.normal)
        params = {name: float(params[name]) for name in likelihood.domains}
        refusals.require_settled(params)
        return path_fit(again, likelihood.function, params, likelihood, *_notes(design, params))

    def predict(self, fit: PathFit, prior: Any, rng: Seed) -> Predictive:
        """The predictive of a fit's own design, by default under the prior it was made with."""
        design: Any = fit.workings.design
        return Predictive(
            fit, *draw([design], self.prior if prior is None else prior, fit.params, rng)
        )


def _option(name: str, value: Any) -> float | None:
    """A part's parameter: the number to hold it at, or None to estimate it."""
    if isinstance(value, str):
        if value != "fit":
            raise InputError(f'{name} must be a number, 0 or more, or "fit", but it is {value!r}.')
        return None
    return check.non_negative(name, value)


def _estimate(design: PartsDesign, normal: Any) -> tuple[PartsLikelihood, dict[str, float]]:
    """The likelihood and its maximum. Larger models start from smaller, so they are remembered."""
    parts = (design.family, *design.held.items(), frozenset(design.free), *design.stresses)
    memo, key = design.steps.memo, (*parts, design.gauge.basis)
    if key not in memo:
        memo[key] = _climb(design, normal)
    likelihood, params = memo[key]
    own = replace(design, offset=likelihood.function.offset)
    return replace(likelihood, function=own), dict(params)


def _climb(design: PartsDesign, normal: Any) -> tuple[PartsLikelihood, dict[str, float]]:
    """Fit the plain process first; then share its scatter among the parts, and climb from there."""
    spread, noisy = design.effect.name, design.has("noise_sd")
    if noisy and not design.family._normal:
        return _estimate_through_noise(design, normal)
    if not (noisy or design.has(spread)):
        params = starts.plain(design)
        likelihood = _likelihood(design, params)
        exact = design.family._closed_form and type(design.gauge) is Gauge
        return likelihood, params if exact else likelihood.maximise(params)
    plain = design.without(spread, "noise_sd")
    likelihood, params = _estimate(plain, normal)
    alike, height = plain.evidence(params), likelihood(params)
    if spread in design.free and not noisy:
        refusals.require_scatter(alike)
    candidates = starts.shared(design, alike, params)
    likelihood = _likelihood(design, candidates[0], alike)
    if design.resolution and design.effect.conjugate:
        # The two fits approximate rounding differently. Make them agree where they describe
        # the same model, so that their AICs can be compared.
        free = replace(design.without(spread), free=(*design.without(spread).free, spread))
        null = _likelihood(free, candidates[0] | {spread: 0.0}, alike)
        offset = height - null(null.maximise(candidates[0] | {spread: 0.0}, {spread: 0}))
        likelihood = replace(likelihood, function=replace(design, offset=offset))
    return likelihood, likelihood.maximise(max(candidates, key=likelihood))


def _estimate_through_noise(
    design: PartsDesign, normal: Any
) -> tuple[PartsLikelihood, dict[str, float]]:
    """A rising family read with noise starts from the Wiener process with the same parts."""
    spread, effect = design.effect.name, normal.unit_effect
    twin = replace(design.without(spread), family=normal, effect=effect)
    twin = replace(twin, free=twin.free + (effect.name,) * design.has(spread))
    twin_likelihood, found = _estimate(twin, normal)
    candidates = starts.from_normal(design, twin.evidence(found), found)
    likelihood = _likelihood(design, min(candidates, key=lambda c: c.get("noise_sd", 0)))
    exact = []
    if "noise_sd" in design.free and (design.steps.size > 0).all():
        exact = [_estimate(design.without("noise_sd"), normal)[1] | {"noise_sd": 0.0}]
        # Spare the climb if the normal fit finds no noise, and a little makes this one worse.
        little = exact[0] | {"noise_sd": design.steps.size.min() / 3}
        if found["noise_sd"] == 0 and likelihood(little) < likelihood(exact[0]):
            return likelihood, exact[0]
    params = max([*exact, likelihood.maximise(max(candidates, key=likelihood))], key=likelihood)
    if found["sigma"] == 0 and likelihood(params) < twin_likelihood(found) + 1e-3:
        raise InputError(
            f"Measurement error explains all the scatter in {design.steps.data.measure!r}, which "
            "leaves none to estimate the process's own from. Fit NoisyWiener, which allows that."
        )
    return likelihood, params


def _likelihood(design: PartsDesign, guess: Params, alike: Any = None) -> PartsLikelihood:
    return PartsLikelihood(design, starts.domains(design, guess, alike), design.gauge.basis)


def _notes(design: PartsDesign, params: Params) -> list[str]:
    """What a user should know of these estimates."""
    spread, said = design.effect.name, list(design.gauge.notes)
    said += design.effect.remarks if design.has(spread) else ()
    lacking = {
        spread: "The units differ no more than chance would make them",
        "noise_sd": "The readings show no sign of measurement error",
    }
    absent = [name for name in lacking if params.get(name) == 0]
    simpler = design.without(*absent)
    if design.has("noise_sd") and params.get("sigma") == 0:
        text = (
            "Measurement error explains all the scatter, so sigma is 0 and lives look more "
            "certain than they are. Allow for the estimates' error with fit.predictive() or "
            "fit.bootstrap()."
        )
        said.append(Caution(text, "no scatter"))
    for name in absent:
        model = simpler.model(dict.fromkeys(simpler.declarations, 1.0)).name
        said.append(Note(f"{lacking[name]}, so {name} is 0 and the model is {model}.", "part at 0"))
    return [*said, *pooled(design.borne, design.stresses)]
