"""The likelihood of a destructive test: a straight line, given the outer parameters.

Those are the power, the transform's exponent and the stresses' slopes.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from degkit._checks import Array, Numbers
from degkit._display import plural
from degkit._messages import advice
from degkit._numerics import LOG_ROOT_TWO_PI
from degkit.data.inspections import Inspections
from degkit.destructive.model import SpecimenCurve
from degkit.errors import InputError
from degkit.inference.conditions import Conditions
from degkit.inference.increments import POWER_OUT_OF_RANGE
from degkit.inference.likelihood import POSITIVE, Domain, Likelihood, Params
from degkit.inference.priors import POWER_SCALE, WIDE_SCALE, log_student
from degkit.inference.refusals import require_settled
from degkit.inference.sampling import laplace, sample
from degkit.inference.scale import Scale, pivot_of
from degkit.inference.specification import Specification

DRAWS = 1000
STEEPEST = 15  # the logarithm of the greatest acceleration factor that a test could measure


class StraightLine(NamedTuple):
    """Least squares of y on x, along the last axis."""

    x: Array  # the mean, as is y
    y: Array
    slope: Array
    leverage: Array  # Σ (x - mean)²
    misfit: Array  # the residual sum of squares

    @classmethod
    def through(cls, x: Array, y: Array) -> StraightLine:
        def total(values: Array) -> Array:
            return values.sum(axis=-1, keepdims=True)

        mean_x, mean_y = total(x) / x.shape[-1], total(y) / x.shape[-1]
        x, y = x - mean_x, y - mean_y
        slope = total(x * y) / total(x**2)
        return cls(mean_x, mean_y, slope, total(x**2), total((y - slope * x) ** 2))


@dataclass(frozen=True, eq=False)
class SpecimenSpecification(Specification):
    """Specimens, and which of "power" and "exponent" are `fixed` or `free`."""

    data: Inspections

    @property
    def stress_levels(self) -> dict[str, Array]:
        return {column: values[self.data.time > 0] for column, values in self.data.stress.items()}

    def __call__(self, params: Params) -> float:
        """The log-likelihood, with the transform's Jacobian."""
        each = -(self.scores(params) ** 2) / 2 - np.log(params["scatter"]) - LOG_ROOT_TWO_PI
        return float((each + self.scale(params).log_slope(self.data.values)).sum())

    def scores(self, params: Params) -> Array:
        """Each specimen's distance from the curve, in standard deviations."""
        change = self.scale(params).damage(self.data.values)
        return (change - params["slope"] * self._scaled_ages(params)) / params["scatter"]

    def model(self, params: Params) -> SpecimenCurve:
        power = {**self.fixed, **params}["power"]
        return SpecimenCurve(slope=params["slope"], scatter=params["scatter"], power=power)

    def scale(self, params: Mapping[str, Any]) -> Scale:
        """From readings to their change since new."""
        exponent = {**self.fixed, **params}.get("exponent")
        return Scale(params.get("start", self._pivot), 1.0, exponent, self._pivot)

    def at(
        self, params: Params, likelihood: Likelihood | None, conditions: Conditions
    ) -> tuple[Self, Params, Likelihood]:
        spec = self.referred_to(conditions)
        factor = self.time_scale(params).acceleration(conditions)
        moved = {**params, "slope": params["slope"] * float(factor)}
        return spec, moved, spec._likelihood(moved)

    def require_readings(self) -> None:
        """Refuse readings that the transform cannot take, or that show no ageing."""
        data = self.data
        if self.has("exponent") and data.values.min() <= 0:
            row = int(data.values.argmin())
            raise InputError(
                f"A transform needs readings above 0, but {data.where(row)} reads "
                f"{data.values[row]:g}. Correct it" + advice(", or leave out {transform=}") + "."
            )
        if np.ptp(data.time) and abs(np.log10(data.time.max())) * self.fixed.get("power", 1) > 100:
            raise InputError(POWER_OUT_OF_RANGE)
        if np.ptp(data.time) == 0:
            raise InputError(
                f"Every specimen was tested at age {data.time[0]:g}, which cannot show what age "
                "does. Add specimens tested new, or at another age."
            )

    def estimate(self) -> tuple[dict[str, float], Likelihood]:
        """The maximum, and the likelihood. Only the outer parameters need a search."""
        outer = dict.fromkeys(self.free, 1.0) | dict.fromkeys(self.stress_range, 0.0)
        self._require_enough(len(outer))

        def complete(outer: Params) -> dict[str, float]:
            line, scale = self._line(outer), self.scale(outer)
            start = scale.untransform(line.y - line.slope * line.x).item()
            scatter = np.sqrt(line.misfit.item() / len(self.data))
            return {"start": start, "slope": line.slope.item(), "scatter": scatter, **outer}

        profile = Likelihood(lambda outer: self(complete(outer)), self.outer_domains)
        # Far out, the likelihood is level, and a long first step could strand the search there.
        for name, extent in self.stress_range.items():
            tries = (outer | {name: k / extent} for k in np.arange(-4, 8, 0.5))
            outer = max(tries, key=profile)
        params = complete(profile.maximise(outer))
        require_settled(params)
        for stress in self.stresses:
            if abs(params[stress.name]) * self.stress_range[stress.name] > STEEPEST:
                raise InputError(
                    f"Only one level of {stress.column!r} shows any ageing, so the data cannot say "
                    "what the stress does. Test the other levels for longer"
                    + advice(", or fit that one alone, without {stress_law=}")
                    + "."
                )
        levels = self.scale(params).transform(self.data.values)
        if not params["scatter"] > 1e-6 * levels.std() or not np.ptp(levels):
            raise InputError(
                f"The readings of {self.data.measure!r} lie exactly on one curve, so there is no "
                "scatter to estimate. Give each specimen's own reading, not the means."
            )
        if not np.isfinite(self.scale(params).transform(params["start"])):
            raise InputError(
                "On this scale the curve, run back, gives no reading at age 0. Add specimens "
                "tested new" + advice(', or use {transform="log"}') + "."
            )
        return params, self._likelihood(params)

    def trend(self, params: Params) -> float:
        """The slope in standard errors, given the time scale and the transform."""
        return params["slope"] * self._line(params).leverage.item() ** 0.5 / params["scatter"]

    def simulated(self, params: Params, rng: np.random.Generator) -> SpecimenSpecification:
        """The same test, run again."""
        change = rng.normal(params["slope"] * self._scaled_ages(params), params["scatter"])
        values = self.scale(params).reading(change)
        if not np.isfinite(self.scale(params).transform(values)).all():
            raise InputError("A simulated reading lies beyond those that the transform allows.")
        return replace(self, data=replace(self.data, readings={self.data.measure: values}))

    def draws(self, near: Params, rng: np.random.Generator) -> pd.DataFrame:
        """Equally likely parameters under weak priors: the outer ones, then the line's."""
        names, n = list(self.outer_domains), len(self.data)

        def outer(x: Array) -> dict[str, Array]:
            found = dict(zip(names, np.clip(x, -30, 30).T[..., None], strict=True))
            found |= {name: found[name] / extent for name, extent in self.stress_range.items()}
            return found | ({"power": np.exp(found["power"])} if "power" in found else {})

        def log_posterior(x: Array) -> Array:
            # With the line and its scatter integrated out, and the readings over their
            # geometric mean so that the Jacobian is 1. The rest have Student's t priors.
            log_density = np.empty(len(x))
            widths = [POWER_SCALE if name == "power" else WIDE_SCALE for name in names]
            for rows in np.array_split(np.arange(len(x)), 1 + len(x) * n // 500_000):
                params = outer(x[rows])
                misfit = self._line(params).misfit / self._pivot ** (2 * params.get("exponent", 0))
                log_density[rows] = -(n - 2) / 2 * np.log(misfit[:, 0])
            log_density += log_student(x, np.array(widths)).sum(axis=1)
            return np.nan_to_num(log_density, nan=-np.inf, posinf=-np.inf, neginf=-np.inf)

        first = {**near, "power": np.log(near.get("power", 1))}
        first |= {name: near[name] * extent for name, extent in self.stress_range.items()}
        found: dict[str, Array] = {}
        with np.errstate(all="ignore"):
            if names:
                proposal, _ = laplace(log_posterior, np.array([first[name] for name in names]))
                found = outer(sample(log_posterior, proposal, 2 * DRAWS, rng).even(DRAWS))
            line, z = self._line(found), rng.standard_normal((2, DRAWS, 1))
            scatter = np.sqrt(line.misfit / rng.chisquare(n - 2, (DRAWS, 1)))
            slope = line.slope + scatter * z[0] / np.sqrt(line.leverage)
            level = line.y + scatter * z[1] / np.sqrt(n) - slope * line.x
            start = np.clip(self.scale(found).untransform(level), self._lowest, 1e300)
        found = {"start": start, "slope": slope, "scatter": scatter, **found}
        return pd.DataFrame({name: column.ravel() for name, column in found.items()})

    @cached_property
    def _pivot(self) -> float:
        return pivot_of(self.data.values)

    @property
    def _lowest(self) -> float:
        return 1e-300 if self.has("exponent") else -np.inf

    def _scaled_ages(self, params: Mapping[str, Numbers]) -> Array:
        time_scale = self.time_scale(params)
        return self.data.time**time_scale.power * time_scale.acceleration(self.data.stress)

    def _line(self, params: Mapping[str, Numbers]) -> StraightLine:
        levels = self.scale(params).transform(self.data.values)
        return StraightLine.through(self._scaled_ages(params), levels)

    def _likelihood(self, params: Params) -> Likelihood:
        scatter, leverage = params["scatter"], self._line(params).leverage.item()
        start = Domain("real", scatter) if self._lowest < 0 else POSITIVE
        own = {"start": start, "slope": Domain("real", scatter / leverage**0.5)}
        return Likelihood(self, own | {"scatter": POSITIVE} | self.outer_domains, "specimens")

    def _require_enough(self, outer: int) -> None:
        data, aged = self.data, self.data.time > 0
        if len(data) < outer + 4:
            raise InputError(
                f"The data has {plural(len(data), 'specimen')}, and this fit needs at least "
                f"{outer + 4}. Add specimens"
                + advice(", or hold {power=} and {transform=} at a value")
                + "."
            )
        cells = [data.time, *(np.where(aged, data.stress[s.column], 0) for s in self.stresses)]
        kinds, needed = len(np.unique(np.column_stack(cells), axis=0)), 2 + len(self.stresses)
        if kinds < needed + ("power" in self.free):
            raise InputError(
                f"The specimens were tested at only {kinds} combinations of age and stress, too "
                'few for this curve. Test at more ages, or give power a number in place of "fit".'
            )
        if "power" in self.free and len(np.unique(data.time[aged])) < 2:
            raise InputError(
                "Every aged specimen has the same age, so the data cannot show how the rate "
                'changes with age. Give power a number in place of "fit".'
            )
