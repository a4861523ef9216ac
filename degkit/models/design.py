"""`PartsDesign`: from a fit's parameters to its parts, and so to its likelihood."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from degkit.inference.clock import LAWS, Clock, Stress
from degkit.inference.conditions import Conditions
from degkit.inference.design import PathDesign
from degkit.inference.increments import Increments
from degkit.inference.likelihood import Likelihood, Params
from degkit.inference.parameters import EXPONENT, Parameter
from degkit.models.composite import Composite, assemble, spelled
from degkit.models.effects import Effect
from degkit.models.evidence import Evidence
from degkit.models.family import Family
from degkit.models.gauge import Censored, Gauge, Rounded, scatter
from degkit.models.noise import Noisy
from degkit.models.parts import Parts
from degkit.models.short_cuts import weigh


@dataclass(frozen=True, eq=False)
class PartsDesign(PathDesign):
    """A family, a gauge, and any further parts."""

    family: type[Family]
    effect: type[Effect]
    gauge: Gauge  # before any transform, clock or noise
    held_at: tuple[Stress, ...] = ()  # the first reference, where a held spread has its value
    offset: float = 0.0  # added to the log-likelihood
    quick: bool = False  # whether parameters may be columns; see `for_draws`

    def __call__(self, params: Params) -> float:
        """The log-likelihood."""
        return self.evidence(params).loglik() + self.offset

    def without(self, *names: str) -> PartsDesign:
        """The design less the parts with these parameters."""
        held = {name: value for name, value in self.held.items() if name not in names}
        return replace(self, held=held, free=tuple(n for n in self.free if n not in names))

    @property
    def steps(self) -> Increments:
        return self.gauge.steps

    @property
    def resolution(self) -> float | None:
        return self.gauge.resolution

    @property
    def declarations(self) -> dict[str, Parameter]:
        effect = self.effect if self.has(self.effect.name) else None
        found = spelled(self.family, effect, self.has("noise_sd"))
        found |= {stress.name: LAWS[stress.law].parameter for stress in self.stresses}
        found |= {"exponent": EXPONENT} if "exponent" in self.free else {}
        return {name: parameter for name, parameter in found.items() if name not in self.held}

    def for_draws(self) -> PartsDesign:
        """The design in a form that weighs many parameter values at once.

        Noise is filtered by its first two moments, which is exact for a Wiener process. Coarse
        rounding counts as noise; under fine rounding, a zero is an increment below half a step.
        """
        gauge, offset = self.gauge, 0.0
        if isinstance(gauge, Rounded) and self.family.monotone and gauge.step < scatter(self.steps):
            gauge = Censored(gauge.steps, gauge.clock, gauge.step / 2, "half the gauge's step")
        if isinstance(gauge, Censored):  # as a density, to be comparable with others
            offset = -gauge.hidden.sum() * np.log(2 * gauge.bound)
        return replace(self, gauge=gauge, offset=offset, quick=True)

    def composite(self, params: Params) -> Composite:
        """The model, unchecked, so that parameters may be columns of values."""
        values, spread = {**self.held, **params}, self.effect.name
        if self.held_at and spread in self.held:
            now = {s.column: s.reference for s in self.stresses[: len(self.held_at)]}
            first = Clock(1, self.held_at, tuple(params[stress.name] for stress in self.held_at))
            values[spread] = self.effect.parameter.scaled(values[spread], clock=first.pace(now))
        return assemble(self.family, self.effect, values)

    def model(self, params: Params) -> Parts:
        """The model, under the shortest name that it has."""
        return self.composite({name: float(value) for name, value in params.items()}).shortest()

    def evidence(self, params: Params, sign: float | None = None) -> Evidence:
        model, clock = self.composite(params), self.clock(params)
        steps = self.steps.on(sign=sign, exponent=params.get("exponent"))
        if steps.sign != self.steps.sign:
            model = model.mirrored()
        if self.quick and (self.resolution or model.noise is not None):
            step = (self.resolution or 0) * np.exp(steps.scale.log_slope(steps.pivot))
            noise = np.hypot(0 if model.noise is None else model.noise, step / np.sqrt(12))
            return weigh(model, Noisy(steps, clock, noise, normal=True))
        # Noise too small for floats to show is none.
        if model.noise is not None and np.any(model.noise > 1e-12 * np.abs(steps.size).max()):
            return weigh(model, Noisy(steps, clock, model.noise, self.family._normal))
        return weigh(model, replace(self.gauge, steps=steps, clock=clock))

    def at(
        self, params: Params, likelihood: Likelihood | None, conditions: Conditions
    ) -> tuple[Self, Params, Likelihood | None]:
        pace, units = self.clock(params).pace(conditions), self.declarations

        def folded(values: Mapping[str, Any]) -> dict[str, Any]:
            return {
                n: units[n].scaled(v, clock=pace) if n in units else v for n, v in values.items()
            }

        design = replace(self.referred_to(conditions), held_at=self.held_at or self.stresses)
        if likelihood is not None:
            scales = folded({name: domain.scale for name, domain in likelihood.domains.items()})
            domains = {n: replace(d, scale=scales[n]) for n, d in likelihood.domains.items()}
            likelihood = replace(likelihood, function=design, domains=domains)
        return design, folded(params), likelihood


@dataclass(frozen=True, eq=False)
class PartsLikelihood(Likelihood):
    """The likelihood of a design, whose maximum may lie where a spread is 0.

    It depends on a spread's square, so it is level at 0 whether or not that is the top.
    A climb therefore starts away from 0, and one that comes back ends on 0 exactly.
    """

    function: PartsDesign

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
        design = self.function
        units = {n: p for n, p in design.declarations.items() if n not in fixed}

        def true(params: Params) -> dict[str, float]:
            size = np.float64(design.steps.pivot) ** (params["exponent"] - start["exponent"])
            return {
                n: units[n].scaled(v, damage=size) if n in units else v for n, v in params.items()
            }

        return true(Likelihood(lambda p: self(true(p)), self.domains).maximise(start, fixed))
