"""First guesses for the fit driver, and the scales on which it searches."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from degkit.errors import InputError
from degkit.inference.grid_filter import rising_errors
from degkit.inference.kalman import Kalman
from degkit.inference.likelihood import Domain, Likelihood, Params
from degkit.inference.marginal import MarginalLikelihood
from degkit.inference.path_specification import PathSpecification
from degkit.models.family import Family, from_arrays
from degkit.models.parameters import declared

POWERS = np.geomspace(0.05, 12, 15)  # where the search for a power starts
ONE = np.ones(1)


def best_power(score: Callable[[float], float]) -> float:
    """The clock exponent with the highest score: a coarse scan, then Brent's method."""
    with np.errstate(all="ignore"):
        scores = np.nan_to_num([score(power) for power in POWERS], nan=-np.inf)
        best = int(scores.argmax())
        if best in (0, len(POWERS) - 1):
            raise InputError(
                f"No power between {POWERS[1]:.2g} and {POWERS[-2]:.2g} suits these readings. "
                'Check that the times are ages since new, or give power a number in place of "fit".'
            )
        found = minimize_scalar(
            lambda power: min(-score(power), 1e300),
            bounds=POWERS[[best - 1, best + 1]],
            options={"xatol": 1e-9},
        )
    return float(found.x)


def _own(family: Family, renames: dict[str, str] | None = None) -> dict[str, float]:
    """A family's parameters, the power aside."""
    names = [name for name in declared(type(family)) if name != "power"]
    return {(renames or {}).get(n, n): np.asarray(getattr(family, n)).item() for n in names}


def plain(spec: PathSpecification) -> dict[str, float]:
    """The best clock and scale, with the family's own `estimate` of the rest at each."""

    def observation(outer: Params) -> Any:
        steps = spec.steps.on(exponent=outer.get("exponent"))
        return replace(spec.observation, steps=steps, time_scale=spec.time_scale(outer))

    def complete(outer: Params) -> dict[str, float]:
        seen = observation(outer)
        return _own(spec.family.estimate(seen.sizes, seen.advance)) | dict(outer)

    outer = dict.fromkeys(spec.free, 1.0) | {stress.name: 0.0 for stress in spec.stresses}
    first = observation(outer)
    first.steps.require_variation(first.advance)
    profile = Likelihood(lambda outer: spec(complete(outer)), spec.outer_domains)
    if list(outer) == ["power"]:
        outer["power"] = best_power(lambda power: profile({"power": power}))
    elif outer:
        outer = profile.maximise(outer)
    if outer:
        best = observation(outer)
        best.steps.require_variation(best.advance)
    return complete(outer)


def domains(
    spec: PathSpecification, guess: Params, alike: MarginalLikelihood | None
) -> dict[str, Domain]:
    """Each parameter's domain, scaled by the plain fit `alike`, or else by the `guess`."""
    evidence = alike or spec.marginal(guess)
    family, d, declarations = evidence.family, evidence.observation.advance, spec.declarations
    scales = {}
    if any(parameter.domain in ("real", "spread") for parameter in declarations.values()):
        sigma = family.increment_std(ONE).item()
        noise = sigma * np.sqrt(d.mean()) / 20 if alike else guess.get("noise_sd", 0) / 2
        scales = {"drift": sigma / np.sqrt(d.sum()), "sigma": sigma / 20, "noise_sd": noise}
        scales[spec.effect.name] = spec.effect.chance(family, d.sum() / len(spec.steps.seen)) / 2
    found = {n: Domain(p.domain, scales.get(n, 1.0)) for n, p in declarations.items()}
    return found | spec.outer_domains


def _with_spread(
    spec: PathSpecification, family: Family, seen: MarginalLikelihood
) -> list[dict[str, float]]:
    """Ways to share a family's scatter with the design's unit effect, if it has one."""
    effect, d = spec.effect, seen.observation.advance
    if not spec.has(effect.name):
        return [_own(family)]
    options = effect.starts(family, d.sum() / len(spec.steps.seen), d.mean())
    return [_own(each, effect.renames) | {effect.name: spread} for each, spread in options]


def _only_free(
    spec: PathSpecification, candidates: list[dict[str, float]]
) -> list[dict[str, float]]:
    names = spec.declarations
    return [{name: each[name] for name in names} for each in candidates]


def shared(
    spec: PathSpecification, alike: MarginalLikelihood, params: Params
) -> list[dict[str, float]]:
    """Ways to share a plain fit's scatter among the process, the units and a normal gauge."""
    if not spec.has("noise_sd"):
        found = _with_spread(spec, alike.family, alike)
        return _only_free(spec, [dict(params) | each for each in found])
    steps, d, found = alike.steps, alike.observation.advance, []
    for ratio in np.geomspace(0.01, 100, 11):  # of the noise to a typical step's own scatter
        kalman = Kalman(steps, d / d.mean(), ratio)
        x, clock = kalman.innovations(steps.size), kalman.innovations(d)
        drift = x @ clock / (clock @ clock)
        scatter = np.sqrt(np.mean((x - drift * clock) ** 2))
        family = alike.family._matching(drift, scatter / np.sqrt(d.mean()))
        found += [
            each | {"noise_sd": scatter * ratio} for each in _with_spread(spec, family, alike)
        ]
    return _only_free(spec, [dict(params) | each for each in found])


def from_normal(
    spec: PathSpecification, normal: MarginalLikelihood, params: Params
) -> list[dict[str, float]]:
    """Rising processes with about the moments of a noisy Wiener fit, under sizes of noise."""
    steps, d, drift = normal.steps, normal.observation.advance, params["drift"]
    if drift <= 0 or steps.total.sum() <= 0:
        raise InputError(
            f"{steps.data.measure!r} shows no clear trend up or down, but this process always "
            "moves one way. Fit NoisyWiener or WienerProcess."
        )
    scatter = np.hypot(params["sigma"] * np.sqrt(d.mean()), normal.model.noise)
    errors, data = np.abs(rising_errors(steps)), steps.data
    if errors[row := errors.argmax()] > 10 * scatter:  # it alone would decide the fit
        raise InputError(
            f"Unit {data.units[data.unit_index[row]]!r} reads {data.values[row]:g} at time "
            f"{data.time[row]:g}, which is {errors[row] / scatter:.0f} times the usual scatter "
            "from any path that goes one way. Check for a typing error or a repair, or fit "
            "NoisyWiener."
        )
    variance = max(params["sigma"] ** 2, (0.1 * scatter) ** 2 / d.mean())
    falls = steps.size[steps.size < 0]
    noise = np.sqrt(np.mean(falls**2)) if falls.size else 0.1 * scatter
    least, effect = max(noise / 2, errors.max() / 10), spec.effect
    renames = effect.renames if spec.has(effect.name) else None
    spread = {effect.name: min(params.get("drift_sd", 0) / drift, 0.7)}
    candidates = [
        dict(params)
        | _own(from_arrays(spec.family)._matching(drift, np.sqrt(variance * more)), renames)
        | spread
        | {"noise_sd": sd}
        for sd in sorted({max(normal.model.noise, least), max(noise, least)})
        for more in (0.3, 1, 3)
    ]
    return _only_free(spec, candidates)
