"""`PathSpecification`: from a fit's parameters to its parts, and so to its likelihood."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from degkit._checks import Array, Numbers
from degkit.inference.closed_forms import likelihood_for
from degkit.inference.conditions import Conditions
from degkit.inference.increments import Increments
from degkit.inference.likelihood import Likelihood, Params
from degkit.inference.marginal import MarginalLikelihood
from degkit.inference.measurement_error import GaussianError
from degkit.inference.observation import (
    IntervalCensored,
    LeftCensoredIncrements,
    ObservationModel,
    scatter,
)
from degkit.inference.specification import Specification
from degkit.inference.time_scale import LAWS, Stress, TimeScale
from degkit.models.composite import Composite, assemble, declared_with
from degkit.models.degradation_model import DegradationModel
from degkit.models.family import Family
from degkit.models.parameters import EXPONENT, Parameter
from degkit.models.random_effects import RandomEffect


@dataclass(frozen=True, eq=False)
class PathSpecification(Specification):
    """A family, an observation model, and any further parts."""

    family: type[Family]
    effect: type[RandomEffect]
    observation: ObservationModel  # before any fitted transform, time scale or measurement error
    first_reference: tuple[Stress, ...] = ()  # before `at`: where a fixed spread has its value
    offset: float = 0.0  # added to the log-likelihood
    quick: bool = False  # whether parameters may be columns; see `for_draws`

    def __call__(self, params: Mapping[str, Numbers]) -> Any:
        """The log-likelihood: a number, or one for each row if the parameters are columns."""
        return self.marginal(params).loglik() + self.offset

    def without(self, *names: str) -> PathSpecification:
        """The specification less the parts with these parameters."""
        fixed = {name: value for name, value in self.fixed.items() if name not in names}
        return replace(self, fixed=fixed, free=tuple(n for n in self.free if n not in names))

    @property
    def steps(self) -> Increments:
        """The increments, on the transformed scale if its exponent is fixed."""
        return self.observation.steps

    @property
    def stress_levels(self) -> dict[str, Array]:
        steps = self.steps
        return {column: values[steps.rows + 1] for column, values in steps.data.stress.items()}

    @property
    def resolution(self) -> float | None:
        """The step that the readings are taken as rounded to, if any."""
        return self.observation.resolution

    @property
    def declarations(self) -> dict[str, Parameter]:
        """The parameters that are estimated."""
        effect = self.effect if self.has(self.effect.name) else None
        found = declared_with(self.family, effect, self.has("noise_sd"))
        found |= {stress.name: LAWS[stress.law].parameter for stress in self.stresses}
        found |= {"exponent": EXPONENT} if "exponent" in self.free else {}
        return {name: parameter for name, parameter in found.items() if name not in self.fixed}

    def for_draws(self) -> PathSpecification:
        """The specification in a form that takes columns of parameters, for a posterior.

        Measurement error is filtered by the first two moments, which is exact only for a Wiener
        process. Coarse rounding counts as measurement error. Under fine rounding, a zero is an
        increment below half a step.
        """
        observation, offset = self.observation, 0.0
        rounded = isinstance(observation, IntervalCensored) and self.family.monotone
        if rounded and (step := self.resolution or 0) < scatter(self.steps):
            source = "half the gauge's step"
            observation = LeftCensoredIncrements(self.steps, TimeScale(), step / 2, source)
        if isinstance(observation, LeftCensoredIncrements) and not self.has("noise_sd"):
            # A zero's probability becomes a density, so that all models' evidences compare.
            offset = -observation.hidden.sum() * np.log(2 * observation.bound)
        return replace(self, observation=observation, offset=offset, quick=True)

    def composite(self, params: Mapping[str, Numbers]) -> Composite:
        """The model, unchecked, so that parameters may be columns of values."""
        values, spread = {**self.fixed, **params}, self.effect.name
        if self.first_reference and spread in self.fixed:
            stresses = self.first_reference
            now = {s.column: s.reference for s in self.stresses[: len(stresses)]}
            since = TimeScale(1, stresses, tuple(params[s.name] for s in stresses))
            factor = since.acceleration(now)
            values[spread] = self.effect.parameter.scaled(values[spread], clock=factor)
        return assemble(self.family, self.effect, values)

    def model(self, params: Params) -> DegradationModel:
        """The model, under the shortest name that it has."""
        return self.composite({name: float(value) for name, value in params.items()}).canonical()

    def name(self, params: Params) -> str:
        """What rankings call the fit."""
        return self.qualified(self.model(params).name)

    def marginal(
        self, params: Mapping[str, Numbers], sign: float | None = None
    ) -> MarginalLikelihood:
        """What the readings show under these parameters, with damage counted by `sign`."""
        model, time_scale = self.composite(params), self.time_scale(params)
        steps = self.steps.on(sign=sign, exponent=params.get("exponent"))
        if steps.sign != self.steps.sign:
            model = model.mirrored()
        noise = 0.0 if model.noise is None else model.noise
        observation = replace(self.observation, steps=steps, time_scale=time_scale)
        if self.quick and (self.resolution or model.noise is not None):
            step = (self.resolution or 0) * np.exp(steps.scale.log_slope(steps.pivot))
            noise = np.hypot(noise, step / np.sqrt(12))  # with the sd of a uniform rounding error
            observation = GaussianError(steps, time_scale, noise, normal=True)
        # An error too small for floats to show is none.
        elif model.noise is not None and np.any(noise > 1e-12 * np.abs(steps.size).max()):
            observation = GaussianError(steps, time_scale, noise, self.family._normal)
        return likelihood_for(model, observation)

    def at(
        self, params: Params, likelihood: Likelihood | None, conditions: Conditions
    ) -> tuple[Self, Params, Likelihood | None]:
        factor, units = self.time_scale(params).acceleration(conditions), self.declarations

        def folded(values: Params) -> dict[str, float]:
            return {**values} | {n: p.scaled(values[n], clock=factor) for n, p in units.items()}

        first = self.first_reference or self.stresses
        spec = replace(self.referred_to(conditions), first_reference=first)
        if likelihood is not None:
            scales = folded({name: domain.scale for name, domain in likelihood.domains.items()})
            domains = {n: replace(d, scale=scales[n]) for n, d in likelihood.domains.items()}
            likelihood = replace(likelihood, function=spec, domains=domains)
        return spec, folded(params), likelihood


@dataclass(frozen=True, eq=False)
class PathLikelihood(Likelihood):
    """The likelihood of a specification, whose maximum may lie where a spread is 0.

    It depends on a spread's square, so it is level at 0 whether or not that is the top.
    A search therefore starts away from 0, and one that comes back ends on 0 exactly.
    """

    function: PathSpecification

    def maximise(self, start: Params, fixed: Params | None = None) -> dict[str, float]:
        fixed = fixed or {}
        free = {name: domain for name, domain in self.domains.items() if name not in fixed}
        spreads = {name: domain.scale for name, domain in free.items() if domain.kind == "spread"}
        start = {**start, **{name: max(start[name], scale / 2) for name, scale in spreads.items()}}
        if "exponent" in self.domains:
            best = self._maximise_with_transform(start, fixed)
        else:
            best = super().maximise(start, fixed)
        loglik = self(best) if spreads else 0
        for name in spreads:
            if self(edge := best | {name: 0.0}) > loglik - 1e-7:
                best = edge
        return best

    def _maximise_with_transform(self, start: Params, fixed: Params) -> dict[str, float]:
        """Search with the size of damage fixed, since the exponent alone would change it vastly."""
        spec = self.function
        units = {n: p for n, p in spec.declarations.items() if n not in fixed}

        def true(params: Params) -> dict[str, float]:
            size = np.float64(spec.steps.pivot) ** (params["exponent"] - start["exponent"])
            return {**params} | {n: p.scaled(params[n], damage=size) for n, p in units.items()}

        return true(Likelihood(lambda p: self(true(p)), self.domains).maximise(start, fixed))
