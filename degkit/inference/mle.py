"""The one fit driver: from a family and its options to the maximum of the likelihood."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from degkit import _checks as check
from degkit.errors import Caution, InputError, Note
from degkit.inference import refusals, starts
from degkit.inference.bayesian_fit import posterior_medians
from degkit.inference.conditions import pooled, stresses_of
from degkit.inference.increments import Increments, fixed_power
from degkit.inference.likelihood import Params
from degkit.inference.observation import ObservationModel
from degkit.inference.path_fit import PathFit
from degkit.inference.path_specification import PathLikelihood, PathSpecification
from degkit.inference.resolution import observe
from degkit.inference.scale import fixed_exponent
from degkit.inference.time_scale import TimeScale
from degkit.models.process import Process
from degkit.models.wiener import WienerProcess


@dataclass(frozen=True)
class FitOptions:
    """A family and the options of its `fit`."""

    family: type[Process]
    called: str | None = None  # in messages, if not by the family's name
    power: Any = 1
    resolution: float | None = None
    spread: Any = None
    noise_sd: Any = None
    transform: Any = None
    stress_law: Any = None
    prior: Any = None

    @property
    def label(self) -> str:
        return self.called or self.family.__name__

    def spec(self, data: Any) -> PathSpecification:
        """The options checked and set against the data."""
        parts = {
            name: _option(option, value)
            for name, option, value in [
                (self.family.unit_effect.name, "spread", self.spread),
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
        observation = ObservationModel(steps, TimeScale())
        if steps.change.any() and not noisy:
            observation = observe(steps, self.resolution, monotone=self.family.monotone)
        spec = PathSpecification(
            self.family,
            self.family.unit_effect,
            replace(observation, steps=steps.on(exponent=parts.get("exponent"))),
            fixed={name: value for name, value in parts.items() if value is not None},
            free=tuple(name for name, value in parts.items() if value is None),
        )
        if len(steps) and self.stress_law is not None:
            stresses = stresses_of(spec.stress_levels, self.stress_law, steps.data.level_units)
            return replace(spec, stresses=stresses)
        return spec

    def fit(self, data: Any) -> PathFit:
        """Maximise the likelihood; or with a prior, take the posterior's medians."""
        spec = self.spec(data)
        if self.prior is None:
            refusals.require_enough(spec, self.label)
            likelihood, params = maximum_likelihood(spec)
            fitted, notes = likelihood.function, _notes(spec, params)
        else:
            likelihood = None
            fitted, params, notes = posterior_medians(spec, self.prior)
        return PathFit(
            data=spec.steps.source,
            notes=notes,
            _spec=fitted,
            _params=params,
            _build=fitted.model,
            _likelihood=likelihood,
            _refit=replace(self, resolution=spec.resolution).fit,  # with the rounding found here
            _prior=self.prior,
        )


def maximum_likelihood(spec: PathSpecification) -> tuple[PathLikelihood, dict[str, float]]:
    """The likelihood, and the parameters at its maximum."""
    with np.errstate(all="ignore"):
        likelihood, params = _estimate(spec)
    params = {name: float(params[name]) for name in likelihood.domains}
    refusals.require_settled(params)
    return likelihood, params


def _option(name: str, value: Any) -> float | None:
    """A part's parameter: the number to hold it at, or None to estimate it."""
    if isinstance(value, str):
        if value != "fit":
            raise InputError(f'{name} must be a number, 0 or more, or "fit", but it is {value!r}.')
        return None
    return check.non_negative(name, value)


def _estimate(spec: PathSpecification) -> tuple[PathLikelihood, dict[str, float]]:
    """The likelihood and its maximum. Larger models start from smaller, so they are remembered."""
    parts = (spec.family, *spec.fixed.items(), frozenset(spec.free), *spec.stresses)
    memo, key = spec.steps.memo, (*parts, spec.observation.basis)
    if key not in memo:
        memo[key] = _climb(spec)
    likelihood, params = memo[key]
    own = replace(spec, offset=likelihood.function.offset)
    return replace(likelihood, function=own), dict(params)


def _climb(spec: PathSpecification) -> tuple[PathLikelihood, dict[str, float]]:
    """Fit the plain process first; then share its scatter among the parts, and climb from there."""
    spread, noisy = spec.effect.name, spec.has("noise_sd")
    if noisy and not spec.family._normal:
        return _estimate_through_noise(spec)
    if not (noisy or spec.has(spread)):
        params = starts.plain(spec)
        likelihood = _likelihood(spec, params)
        exact = spec.family._closed_form and type(spec.observation) is ObservationModel
        return likelihood, params if exact else likelihood.maximise(params)
    plain = spec.without(spread, "noise_sd")
    likelihood, params = _estimate(plain)
    alike, height = plain.marginal(params), likelihood(params)
    if spread in spec.free and not noisy:
        refusals.require_scatter(alike)
    candidates = starts.shared(spec, alike, params)
    likelihood = _likelihood(spec, candidates[0], alike)
    if spec.resolution and spec.effect.conjugate:
        # The two fits approximate rounding differently. Make them agree where they describe
        # the same model, so that their AICs can be compared.
        free = replace(spec.without(spread), free=(*spec.without(spread).free, spread))
        null = _likelihood(free, candidates[0] | {spread: 0.0}, alike)
        offset = height - null(null.maximise(candidates[0] | {spread: 0.0}, {spread: 0}))
        likelihood = replace(likelihood, function=replace(spec, offset=offset))
    return likelihood, likelihood.maximise(max(candidates, key=likelihood))


def _estimate_through_noise(spec: PathSpecification) -> tuple[PathLikelihood, dict[str, float]]:
    """A rising family read with noise starts from the Wiener process with the same parts."""
    spread, effect = spec.effect.name, WienerProcess.unit_effect
    twin = replace(spec.without(spread), family=WienerProcess, effect=effect)
    twin = replace(twin, free=twin.free + (effect.name,) * spec.has(spread))
    twin_likelihood, found = _estimate(twin)
    candidates = starts.from_normal(spec, twin.marginal(found), found)
    likelihood = _likelihood(spec, min(candidates, key=lambda c: c.get("noise_sd", 0)))
    exact = []
    if "noise_sd" in spec.free and (spec.steps.size > 0).all():
        exact = [_estimate(spec.without("noise_sd"))[1] | {"noise_sd": 0.0}]
        # Spare the climb if the normal fit finds no noise, and a little makes this one worse.
        little = exact[0] | {"noise_sd": spec.steps.size.min() / 3}
        if found["noise_sd"] == 0 and likelihood(little) < likelihood(exact[0]):
            return likelihood, exact[0]
    params = max([*exact, likelihood.maximise(max(candidates, key=likelihood))], key=likelihood)
    if found["sigma"] == 0 and likelihood(params) < twin_likelihood(found) + 1e-3:
        raise InputError(
            f"Measurement error explains all the scatter in {spec.steps.data.measure!r}, which "
            "leaves none to estimate the process's own from. Fit NoisyWiener, which allows that."
        )
    return likelihood, params


def _likelihood(spec: PathSpecification, guess: Params, alike: Any = None) -> PathLikelihood:
    return PathLikelihood(spec, starts.domains(spec, guess, alike), spec.observation.basis)


def _notes(spec: PathSpecification, params: Params) -> tuple[str, ...]:
    """What a user should know of these estimates."""
    spread, said = spec.effect.name, list(spec.observation.notes)
    said += spec.effect.remarks if spec.has(spread) else ()
    lacking = {
        spread: "The units differ no more than chance would make them",
        "noise_sd": "The readings show no sign of measurement error",
    }
    absent = [name for name in lacking if params.get(name) == 0]
    simpler = spec.without(*absent)
    if spec.has("noise_sd") and params.get("sigma") == 0:
        text = (
            "Measurement error explains all the scatter, so sigma is 0 and lives look more "
            "certain than they are. Allow for the estimates' error with fit.predictive() or "
            "fit.bootstrap()."
        )
        said.append(Caution(text, "no scatter"))
    for name in absent:
        model = simpler.model(dict.fromkeys(simpler.declarations, 1.0)).name
        said.append(Note(f"{lacking[name]}, so {name} is 0 and the model is {model}.", "part at 0"))
    return (*said, *pooled(spec.stress_levels, spec.stresses))
