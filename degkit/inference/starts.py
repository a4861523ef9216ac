"""First guesses for maximum likelihood, and the scales on which it searches.

The numbers in this file are practical choices. They decide where a search begins and how long
its first steps are, and not where the maximum is. As elsewhere, x is an increment, and d is the
time scale's advance over it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar

from degkit._checks import Array
from degkit.errors import InputError
from degkit.inference.grid_filter import rising_errors
from degkit.inference.kalman import Kalman
from degkit.inference.likelihood import Domain, Likelihood, Params
from degkit.inference.marginal import MarginalLikelihood
from degkit.inference.observation import ObservationModel
from degkit.inference.path_specification import PathSpecification
from degkit.models.family import Family, from_arrays
from degkit.models.parameters import declared

POWERS = np.geomspace(0.05, 12, 15)  # scanned before the search for a power
NOISE_RATIOS = np.geomspace(0.01, 100, 11)  # tried for noise_sd ÷ the process's sd over a step
VARIANCE_FACTORS = (0.3, 1, 3)  # tried on a Wiener fit's variance, for a rising process
WIDEST_COV = 0.7  # the largest coefficient of variation to start a random effect from
OUTLIER = 10  # a reading this many standard deviations from any rising path would decide the fit
ONE = np.ones(1)

Guess = dict[str, float]


def best_power(score: Callable[[float], float]) -> float:
    """The time scale's exponent with the highest `score`: a coarse scan, then Brent's method."""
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


def plain(spec: PathSpecification) -> Guess:
    """The family's own `estimate`, under the best power, transform and stress slopes.

    Those are the outer parameters. If any is free, it maximises the profile likelihood.
    """

    def observed(outer: Params) -> ObservationModel:
        steps = spec.steps.on(exponent=outer.get("exponent"))
        return replace(spec.observation, steps=steps, time_scale=spec.time_scale(outer))

    def complete(outer: Params) -> Guess:
        observation = observed(outer)
        return _own(spec.family.estimate(observation.sizes, observation.advance)) | dict(outer)

    def require_variation(outer: Params) -> None:
        observation = observed(outer)
        observation.steps.require_variation(observation.advance)

    outer = dict.fromkeys(spec.free, 1.0) | dict.fromkeys(spec.stress_range, 0.0)
    require_variation(outer)
    if outer:
        profile = Likelihood(lambda outer: spec(complete(outer)), spec.outer_domains)
        if list(outer) == ["power"]:
            outer = {"power": best_power(lambda power: profile({"power": power}))}
        else:
            outer = profile.maximise(outer)
        require_variation(outer)
    return complete(outer)


def domains(
    spec: PathSpecification, guess: Params, plain: MarginalLikelihood | None
) -> dict[str, Domain]:
    """Each parameter's domain, with a scale of about its standard error where it needs one.

    The scales come from the `plain` fit if there is one, and otherwise from the `guess`.
    """
    marginal = plain or spec.marginal(guess)
    family, d, declarations = marginal.family, marginal.observation.advance, spec.declarations
    scales = {}
    if any(parameter.domain in ("real", "spread") for parameter in declarations.values()):
        sigma = family.increment_std(ONE).item()
        noise = sigma * np.sqrt(d.mean()) / 20 if plain else guess.get("noise_sd", 0) / 2
        scales = {"drift": sigma / np.sqrt(d.sum()), "sigma": sigma / 20, "noise_sd": noise}
        scales[spec.effect.name] = spec.effect.chance(family, d.sum() / len(spec.steps.seen)) / 2
    found = {name: Domain(p.domain, scales.get(name, 1.0)) for name, p in declarations.items()}
    return found | spec.outer_domains


def shared(spec: PathSpecification, plain: MarginalLikelihood, params: Params) -> list[Guess]:
    """Ways to share a `plain` fit's variability among the process, the units and the error.

    Given the ratio of the measurement error to the process's variability, Kalman's filter makes
    the increments independent: x = drift × d + errors of one size. Least squares does the rest.
    """
    steps, d = plain.steps, plain.observation.advance
    if not spec.has("noise_sd"):
        return _completed(spec, params, _with_spread(spec, plain.family, d))
    guesses = []
    for ratio in NOISE_RATIOS:
        kalman = Kalman(steps, d / d.mean(), ratio)
        x, a = kalman.innovations(steps.size), kalman.innovations(d)
        drift = x @ a / (a @ a)
        step_sd = np.sqrt(np.mean((x - drift * a) ** 2))
        family = plain.family._matching(drift, step_sd / np.sqrt(d.mean()))
        guesses += [each | {"noise_sd": step_sd * ratio} for each in _with_spread(spec, family, d)]
    return _completed(spec, params, guesses)


def from_wiener(spec: PathSpecification, wiener: MarginalLikelihood, params: Params) -> list[Guess]:
    """Rising processes with about the moments of a Wiener fit that has measurement error."""
    steps, d, drift = wiener.steps, wiener.observation.advance, params["drift"]
    if drift <= 0 or steps.total.sum() <= 0:
        raise InputError(
            f"{steps.data.measure!r} shows no clear trend up or down, but this process always "
            "moves one way. Fit NoisyWiener or WienerProcess."
        )
    wiener_noise = wiener.model.noise or 0.0
    step_sd = np.hypot(params["sigma"] * np.sqrt(d.mean()), wiener_noise)
    errors, data = np.abs(rising_errors(steps)), steps.data
    if errors[row := errors.argmax()] > OUTLIER * step_sd:
        raise InputError(
            f"Unit {data.units[data.unit_index[row]]!r} reads {data.values[row]:g} at time "
            f"{data.time[row]:g}, which is {errors[row] / step_sd:.0f} times the usual scatter "
            "from any path that goes one way. Check for a typing error or a repair, or fit "
            "NoisyWiener."
        )
    # Only measurement error can make a reading fall, so the falls give it a second guess.
    falls = steps.size[steps.size < 0]
    noise = np.sqrt(np.mean(falls**2)) if falls.size else 0.1 * step_sd
    least = max(noise / 2, errors.max() / OUTLIER)
    variance = max(params["sigma"] ** 2, (0.1 * step_sd) ** 2 / d.mean())
    renames = spec.effect.renames if spec.has(spec.effect.name) else None
    spread = {spec.effect.name: min(params.get("drift_sd", 0) / drift, WIDEST_COV)}
    guesses = []
    for noise_sd in sorted({max(wiener_noise, least), max(noise, least)}):
        for factor in VARIANCE_FACTORS:
            family = from_arrays(spec.family)._matching(drift, np.sqrt(variance * factor))
            guesses.append(_own(family, renames) | spread | {"noise_sd": noise_sd})
    return _completed(spec, params, guesses)


def _own(family: Family, renames: dict[str, str] | None = None) -> Guess:
    """A family's parameters, the power aside."""
    names = [name for name in declared(type(family)) if name != "power"]
    return {(renames or {}).get(n, n): np.asarray(getattr(family, n)).item() for n in names}


def _with_spread(spec: PathSpecification, family: Family, d: Array) -> list[Guess]:
    """Ways to share a family's variability with the random effect, if the model has one."""
    effect = spec.effect
    if not spec.has(effect.name):
        return [_own(family)]
    options = effect.starts(family, d.sum() / len(spec.steps.seen), d.mean())
    return [_own(each, effect.renames) | {effect.name: spread} for each, spread in options]


def _completed(spec: PathSpecification, params: Params, guesses: list[Guess]) -> list[Guess]:
    """Each guess with just the free parameters, taking any that it lacks from `params`."""
    names = spec.declarations
    return [{name: {**params, **guess}[name] for name in names} for guess in guesses]
