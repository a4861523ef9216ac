"""Maximum likelihood: from a family and the options of its `fit` to a `PathFit`.

Read down from `FitOptions.fit` to `_maximise_plain`, which is all that a plain fit needs. The
rest of the file is for models with a random effect or measurement error. Their likelihoods can
have several maxima, so each search starts from the fit of a simpler model.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from degkit import _checks as check
from degkit._messages import in_python
from degkit.data.inspections import DataSource
from degkit.errors import Caution, InputError, Note
from degkit.inference import refusals, starts
from degkit.inference.bayesian_fit import posterior_medians
from degkit.inference.conditions import StressLaws, pooled, stresses_of
from degkit.inference.family_check import check_model, check_on_data
from degkit.inference.increments import Increments
from degkit.inference.likelihood import Params
from degkit.inference.marginal import MarginalLikelihood
from degkit.inference.observation import ObservationModel
from degkit.inference.path_fit import PathFit
from degkit.inference.path_specification import PathLikelihood, PathSpecification
from degkit.inference.priors import Prior
from degkit.inference.resolution import observe
from degkit.inference.scale import Transform
from degkit.inference.specification import outer_parts
from degkit.inference.time_scale import TimeScale
from degkit.models.parameters import Power
from degkit.models.process import Process
from degkit.models.wiener import WienerProcess

Estimate = tuple[PathLikelihood, dict[str, float]]  # a likelihood, and where its maximum is
TIE = 1e-3  # log-likelihoods closer than this count as equal


@dataclass(frozen=True)
class FitOptions:
    """A family and the options of its `fit`, which `Process.fit` explains."""

    family: type[Process]
    called: str | None = None  # in messages, if not by the family's name
    power: Power = 1
    resolution: float | None = None
    spread: float | Literal["fit"] | None = None
    noise_sd: float | Literal["fit"] | None = None
    transform: Transform = None
    stress_law: StressLaws = None
    prior: Prior | PathFit | None = None

    @property
    def label(self) -> str:
        return self.called or self.family.__name__

    def fit(self, data: DataSource | Increments) -> PathFit:
        """Maximise the likelihood; or with a prior, take the posterior's medians."""
        spec = self.spec(data)
        if self.prior is None:
            refusals.require_enough(spec, self.label)
            likelihood, params = maximum_likelihood(spec)
            refusals.require_settled(params)
            fitted, notes = likelihood.function, _notes(spec, params)
        else:
            likelihood = None
            fitted, params, notes = posterior_medians(spec, self.prior)
            check_model(fitted.model(params))  # the data may have been too thin to check it on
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

    def spec(self, data: DataSource | Increments) -> PathSpecification:
        """The options, checked and set against the data's increments."""
        self.family._require_fittable(accelerated=self.stress_law is not None)
        parts = self._parts()
        steps = Increments.of(data, orient=self.family.monotone)
        observation = self._observation(steps, parts)
        check_on_data(self.family, observation)
        spec = PathSpecification(self.family, self.family.unit_effect, observation)
        if len(steps) and self.stress_law is not None:
            stresses = stresses_of(spec.stress_levels, self.stress_law, steps.data.level_units)
            spec = replace(spec, stresses=stresses)
        return spec.with_parts(parts)

    def _parts(self) -> dict[str, float | None]:
        """By parameter, the parts asked for: the number to fix it at, or None to estimate it.

        None changes its meaning here. An option that is None is left out, and gets no entry.
        An option that is "fit" gets the entry None, since its value is not known yet.
        """
        parts = {
            self.family.unit_effect.name: _fixed_sd("spread", self.spread),
            "noise_sd": _fixed_sd("noise_sd", self.noise_sd),
        }
        parts = {name: value for name, value in parts.items() if value != 0}
        parts |= outer_parts(self.power, self.transform)
        if "noise_sd" in parts and self.resolution:
            raise InputError(
                "Rounding counts as part of the noise, so give resolution= or noise_sd=, not both."
            )
        return parts

    def _observation(self, steps: Increments, parts: dict[str, float | None]) -> ObservationModel:
        """How the increments were read: exactly, or rounded. Measurement error is added later."""
        noisy, monotone = "noise_sd" in parts, self.family.monotone
        if monotone and not noisy:
            steps = steps.require_monotone(self.label)
        if "exponent" in parts:
            refusals.require_transformable(steps, parts["exponent"])
        observation = ObservationModel(steps, TimeScale())
        if steps.change.any() and not noisy:
            observation = observe(steps, self.resolution, monotone=monotone)
        return replace(observation, steps=steps.on(exponent=parts.get("exponent")))


def maximum_likelihood(spec: PathSpecification) -> Estimate:
    """The likelihood and its maximum.

    Larger models start from smaller ones, so each result is kept in the `memo`, a dict that
    stays with the increments.
    """
    parts = (*spec.fixed.items(), frozenset(spec.free), *spec.stresses)
    memo, key = spec.steps.memo, (spec.family, *parts, spec.observation.basis)
    if key not in memo:
        with np.errstate(all="ignore"):  # a search may stray where the formulas overflow
            if not (spec.has("noise_sd") or spec.has(spec.effect.name)):
                memo[key] = _maximise_plain(spec)
            elif spec.has("noise_sd") and not spec.family._normal:
                memo[key] = _maximise_from_wiener(spec)
            else:
                memo[key] = _maximise_from_plain(spec)
    likelihood, params = memo[key]
    # A kept result may have come from another, equivalent specification. Return the caller's,
    # with the offset: a constant in the log-likelihood, which only `_maximise_from_plain` sets.
    likelihood = replace(likelihood, function=replace(spec, offset=likelihood.function.offset))
    return likelihood, {name: float(params[name]) for name in likelihood.domains}


def _maximise_plain(spec: PathSpecification) -> Estimate:
    """Take the family's own estimate, and unless that is exact, improve it by Newton's method."""
    guess = starts.plain(spec)
    likelihood = _likelihood(spec, guess)
    exact = spec.family._closed_form and type(spec.observation) is ObservationModel
    return likelihood, guess if exact else likelihood.maximise(guess)


def _maximise_from_plain(spec: PathSpecification) -> Estimate:
    """Fit the plain process, share its variability among the parts, and search from there."""
    spread = spec.effect.name
    plain_likelihood, params = maximum_likelihood(spec.without(spread, "noise_sd"))
    plain = plain_likelihood.function.marginal(params)
    if spread in spec.free and not spec.has("noise_sd"):
        refusals.require_scatter(plain)
    guesses = starts.shared(spec, plain, params)
    likelihood = _likelihood(spec, guesses[0], plain)
    if spec.resolution and spec.effect.conjugate:
        # The two fits approximate rounding differently. Make them agree at a spread of 0, where
        # they describe the same model, so that their AICs can be compared.
        alike, guess = spec.without(spread), guesses[0] | {spread: 0.0}
        null = _likelihood(replace(alike, free=(*alike.free, spread)), guess, plain)
        offset = plain_likelihood(params) - null(null.maximise(guess, fixed={spread: 0}))
        likelihood = replace(likelihood, function=replace(spec, offset=offset))
    return likelihood, likelihood.maximise(max(guesses, key=likelihood))


def _maximise_from_wiener(spec: PathSpecification) -> Estimate:
    """A rising family with measurement error needs the slow grid filter, so it must start well.

    It starts from the Wiener process with the same parts, which has Kalman's filter.
    """
    wiener = replace(spec.without(spec.effect.name), family=WienerProcess)
    drift_sd = (WienerProcess.unit_effect.name,) if spec.has(spec.effect.name) else ()
    wiener = replace(wiener, effect=WienerProcess.unit_effect, free=wiener.free + drift_sd)
    wiener_likelihood, found = maximum_likelihood(wiener)
    guesses = starts.from_wiener(spec, wiener.marginal(found), found)
    likelihood = _likelihood(spec, min(guesses, key=lambda guess: guess.get("noise_sd", 0)))
    maxima = []
    if "noise_sd" in spec.free and (spec.steps.size > 0).all():  # the readings could be exact
        exact = maximum_likelihood(spec.without("noise_sd"))[1] | {"noise_sd": 0.0}
        # Spare the search if the Wiener fit finds no error, and a little makes this one worse.
        little = exact | {"noise_sd": spec.steps.size.min() / 3}
        if found["noise_sd"] == 0 and likelihood(little) < likelihood(exact):
            return likelihood, exact
        maxima.append(exact)
    maxima.append(likelihood.maximise(max(guesses, key=likelihood)))
    params = max(maxima, key=likelihood)
    if found["sigma"] == 0 and likelihood(params) < wiener_likelihood(found) + TIE:
        raise InputError(
            f"Measurement error explains all the scatter in {spec.steps.data.measure!r}, which "
            "leaves none to estimate the process's own from. Fit NoisyWiener, which allows that."
        )
    return likelihood, params


def _likelihood(
    spec: PathSpecification, guess: Params, plain: MarginalLikelihood | None = None
) -> PathLikelihood:
    return PathLikelihood(spec, starts.domains(spec, guess, plain), spec.observation.basis)


def _fixed_sd(name: str, value: float | str | None) -> float | None:
    """A `spread` or `noise_sd` option: None (left out) gives 0, and "fit" gives None (unknown)."""
    if isinstance(value, str):
        if value != "fit":
            raise InputError(f'{name} must be a number, 0 or more, or "fit", but it is {value!r}.')
        return None
    return 0 if value is None else check.non_negative(name, value)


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
            "certain than they are. "
        ) + in_python("Allow for the estimates' error with fit.predictive() or fit.bootstrap().")
        said.append(Caution(text, "no scatter"))
    for name in absent:
        model = simpler.model(dict.fromkeys(simpler.declarations, 1.0)).name
        said.append(Note(f"{lacking[name]}, so {name} is 0 and the model is {model}.", "part at 0"))
    return (*said, *pooled(spec.stress_levels, spec.stresses))
