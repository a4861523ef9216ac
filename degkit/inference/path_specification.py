"""`PathSpecification`: from a fit's parameters to its parts, and so to its likelihood."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from degkit._checks import Array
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
    """A family, a gauge, and any further parts."""

    family: type[Family]
    effect: type[RandomEffect]
    observation: ObservationModel  # before any transform, clock or noise
    held_at: tuple[Stress, ...] = ()  # the first reference, where a held spread has its value
    offset: float = 0.0  # added to the log-likelihood
    quick: bool = False  # whether parameters may be columns; see `for_draws`

    def __call__(self, params: Params) -> float:
        """The log-likelihood."""
        return self.marginal(params).loglik() + self.offset

    def without(self, *names: str) -> PathSpecification:
        """The design less the parts with these parameters."""
        held = {name: value for name, value in self.fixed.items() if name not in names}
        return replace(self, fixed=held, free=tuple(n for n in self.free if n not in names))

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
        return self.observation.resolution

    @property
    def declarations(self) -> dict[str, Parameter]:
        effect = self.effect if self.has(self.effect.name) else None
        found = declared_with(self.family, effect, self.has("noise_sd"))
        found |= {stress.name: LAWS[stress.law].parameter for stress in self.stresses}
        found |= {"exponent": EXPONENT} if "exponent" in self.free else {}
        return {name: parameter for name, parameter in found.items() if name not in self.fixed}

    def for_draws(self) -> PathSpecification:
        """The design in a form that weighs many parameter values at once.

        Noise is filtered by its first two moments, which is exact for a Wiener process. Coarse
        rounding counts as noise; under fine rounding, a zero is an increment below half a step.
        """
        observation, offset = self.observation, 0.0
        if (
            isinstance(observation, IntervalCensored)
            and self.family.monotone
            and observation.step < scatter(self.steps)
        ):
            observation = LeftCensoredIncrements(
                observation.steps,
                observation.time_scale,
                observation.step / 2,
                "half the gauge's step",
            )
        if isinstance(
            observation, LeftCensoredIncrements
        ):  # as a density, to be comparable with others
            offset = -observation.hidden.sum() * np.log(2 * observation.bound)
        return replace(self, observation=observation, offset=offset, quick=True)

    def composite(self, params: Params) -> Composite:
        """The model, unchecked, so that parameters may be columns of values."""
        values, spread = {**self.fixed, **params}, self.effect.name
        if self.held_at and spread in self.fixed:
            now = {s.column: s.reference for s in self.stresses[: len(self.held_at)]}
            first = TimeScale(
                1, self.held_at, tuple(params[stress.name] for stress in self.held_at)
            )
            values[spread] = self.effect.parameter.scaled(
                values[spread], clock=first.acceleration(now)
            )
        return assemble(self.family, self.effect, values)

    def model(self, params: Params) -> DegradationModel:
        """The model, under the shortest name that it has."""
        return self.composite({name: float(value) for name, value in params.items()}).canonical()

    def name(self, params: Params) -> str:
        """What rankings call the fit."""
        return self.qualified(self.model(params).name)

    def marginal(self, params: Params, sign: float | None = None) -> MarginalLikelihood:
        model, clock = self.composite(params), self.time_scale(params)
        steps = self.steps.on(sign=sign, exponent=params.get("exponent"))
        if steps.sign != self.steps.sign:
            model = model.mirrored()
        if self.quick and (self.resolution or model.noise is not None):
            step = (self.resolution or 0) * np.exp(steps.scale.log_slope(steps.pivot))
            noise = np.hypot(0 if model.noise is None else model.noise, step / np.sqrt(12))
            return likelihood_for(model, GaussianError(steps, clock, noise, normal=True))
        # Noise too small for floats to show is none.
        if model.noise is not None and np.any(model.noise > 1e-12 * np.abs(steps.size).max()):
            return likelihood_for(
                model, GaussianError(steps, clock, model.noise, self.family._normal)
            )
        return likelihood_for(model, replace(self.observation, steps=steps, time_scale=clock))

    def at(
        self, params: Params, likelihood: Likelihood | None, conditions: Conditions
    ) -> tuple[Self, Params, Likelihood | None]:
        pace, units = self.time_scale(params).acceleration(conditions), self.declarations

        def folded(values: Mapping[str, Any]) -> dict[str, Any]:
            return {
                n: units[n].scaled(v, clock=pace) if n in units else v for n, v in values.items()
            }

        spec = replace(self.referred_to(conditions), held_at=self.held_at or self.stresses)
        if likelihood is not None:
            scales = folded({name: domain.scale for name, domain in likelihood.domains.items()})
            domains = {n: replace(d, scale=scales[n]) for n, d in likelihood.domains.items()}
            likelihood = replace(likelihood, function=spec, domains=domains)
        return spec, folded(params), likelihood


@dataclass(frozen=True, eq=False)
class PathLikelihood(Likelihood):
    """The likelihood of a design, whose maximum may lie where a spread is 0.

    It depends on a spread's square, so it is level at 0 whether or not that is the top.
    A climb therefore starts away from 0, and one that comes back ends on 0 exactly.
    """

    function: PathSpecification

    def maximise(self, start: Params, fixed: Params | None = None) -> dict[str, float]:
        fixed = fixed or {}
        spreads = {
            name: domain.scale
            for name, domain in self.domains.items()
            if domain.kind == "spread" and name not in fixed
        }
        start = {**start, **{name: max(start[name], scale / 2) for name, scale in spreads.items()}}
        if "exponent" in self.domains:
            best = self._along_the_scale(start, fixed)
        else:
            best = super().maximise(start, fixed)
        height = self(best) if spreads else 0
        for name in spreads:
            if self(edge := best | {name: 0.0}) > height - 1e-7:
                best = edge
        return best

    def _along_the_scale(self, start: Params, fixed: Params) -> dict[str, float]:
        """Climb with the size of damage held, since the exponent alone would change it vastly."""
        spec = self.function
        units = {n: p for n, p in spec.declarations.items() if n not in fixed}

        def true(params: Params) -> dict[str, float]:
            size = np.float64(spec.steps.pivot) ** (params["exponent"] - start["exponent"])
            return {
                n: units[n].scaled(v, damage=size) if n in units else v for n, v in params.items()
            }

        return true(Likelihood(lambda p: self(true(p)), self.domains).maximise(start, fixed))
