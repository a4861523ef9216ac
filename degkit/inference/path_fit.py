"""The fit of a single measure, which translates between readings and damage."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from degkit import _checks as check
from degkit._checks import Array, Seed
from degkit._display import Card, figure, plural, with_unit
from degkit.data.inspections import Inspections
from degkit.errors import Caution, InputError, warn
from degkit.inference.acceleration import Wear, typical_damage
from degkit.inference.conditions import conditions_in_words
from degkit.inference.design import DamageModel, Findings, Outlook
from degkit.inference.diagnostics import Residuals
from degkit.inference.fit import Fit
from degkit.inference.increments import Increments
from degkit.inference.likelihood import Likelihood, Params
from degkit.inference.parameters import Parameter
from degkit.inference.plateau import levelling_off
from degkit.inference.predictive import Predictive, Prior
from degkit.inference.scale import Scale
from degkit.inference.stressed_fit import ClockedDesign, StressedFit
from degkit.lifetime import Lifetime

M = TypeVar("M", bound=DamageModel, covariant=True)
WORSE = {1: "higher is worse", -1: "lower is worse", 0: "no clear direction"}


class Design(ClockedDesign, Protocol):
    """Which parts a fit has, and which of their parameters it holds."""

    @property
    def resolution(self) -> float | None: ...
    @property
    def declarations(self) -> Mapping[str, Parameter]: ...
    @property
    def predict(self) -> Callable[[PathFit, Any, Seed], Predictive]: ...
    def name(self, params: Params) -> str: ...
    def evidence(self, params: Params, sign: float | None = None) -> Findings: ...
    def refit(self, data: Inspections) -> PathFit: ...


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PathFit(StressedFit[M]):
    """A `Fit` of one measure. A new unit starts where the units in the data did."""

    design: Design

    @classmethod
    def of(
        cls, design: Design, params: Params, likelihood: Likelihood | None, *notes: str
    ) -> PathFit:
        """The fit of a design at its estimates."""
        return cls(
            data=design.evidence(params).steps.source,
            design=design,
            notes=notes,
            _params=params,
            _build=design.model,
            _likelihood=likelihood,
        )

    @cached_property
    def evidence(self) -> Findings:
        """What the readings show under the estimates."""
        return self.design.evidence(self._params)

    @property
    def steps(self) -> Increments:
        """The increments that were fitted."""
        return self.evidence.steps

    @property
    def declarations(self) -> dict[str, Parameter]:
        """Each estimated parameter's symbol, meaning, domain and units."""
        return {name: self.design.declarations[name] for name in self._params}

    @property
    def direction(self) -> int:
        """1 if the model's damage adds to the reading, -1 if it takes from it."""
        return int(self.steps.sign)

    @cached_property
    def worse(self) -> int:
        """1 if a higher reading is worse, -1 if a lower one is, 0 if the data does not say."""
        return self.direction if self.model.monotone else self.data.direction

    @property
    def resolution(self) -> float | None:
        """The gauge step that the readings were taken as rounded to, if any."""
        return self.design.resolution

    @property
    def start(self) -> float:
        """A new unit's reading: the mean at age 0, or without any, the fitted trend run back."""
        level = self.direction * self.evidence.start.level.item()
        return float(self.steps.scale.untransform(level)) + 0.0

    @property
    def scale(self) -> Scale:
        """Between readings and the damage that `model` describes."""
        return replace(self.steps.scale, start=self.start)

    def lifetime(self, threshold: float, *, start: float | None = None) -> Lifetime:
        """The lifetime of a new unit: from `start` until its reading reaches `threshold`.

        By default new units start where those in the data did, and as variously.
        """
        model, scale, damage, start_sd = outlook = self.outlook(threshold, start)
        notes = self.start_notes(outlook, given=start is not None)
        return self.labelled(model.lifetime(damage, start_sd=start_sd), scale.direction, *notes)

    def remaining_life(
        self, threshold: Any, *, age: ArrayLike | None = None, level: ArrayLike | None = None
    ) -> Lifetime:
        """The remaining life of every unit in the data, from its last reading.

        `threshold` is one number, or one for each unit: a list in their order, or a dict.
        With `age`, the life left to another unit, whose reading is `level` or unknown.
        """
        if age is not None:
            model, scale, damage, start_sd = self.outlook(threshold)
            seen = None
            if level is not None:
                scale.require("level", check.array("level", level))
                seen = scale.damage(level)
                behind = np.minimum(seen, 0) if model.monotone else 0  # better than new
                damage, seen = damage - behind, seen - behind
            life = model.remaining_life(damage, age=age, level=seen, start_sd=start_sd)
            return self.labelled(life, scale.direction)
        if level is not None:
            raise InputError("A level needs the age at which it was read. Give age= as well.")
        limits, sign = self.limits(threshold)
        evidence = (
            self.evidence if sign == self.direction else self.design.evidence(self._params, sign)
        )
        steps, clock = evidence.steps, self.clock
        at_own = clock.stresses and self.design.conditions is None
        pace = clock.pace_at(steps, steps.last) if at_own else None
        life = evidence.remaining_life(sign * steps.scale.transform(limits), pace)
        return self.by_unit(life[steps.current], limits, sign)

    def predictive(self, prior: Prior | PathFit | None = None, rng: Seed = 0) -> Predictive:
        """Forecasts that allow for estimation error, which `lifetime` and the like leave out.

        They average over the posterior of the fitted parameters, under weak priors that have no
        units. `prior` adds what you know: a `Prior`, or an earlier fit of like units.
        """
        return self.design.predict(self, prior, rng)

    def filtered(self) -> pd.DataFrame:
        """The true level at each inspection, given the unit's readings up to then.

        The columns are unit, time, reading, level and level_sd, in the data's own terms.
        """
        levels, scale = self.evidence.filtered(), self.steps.scale
        level = scale.untransform(self.direction * levels.mean)
        labels = np.array(self.data.units, dtype=object)[self.data.unit_index]
        table = pd.DataFrame({"unit": labels, "time": self.data.time, "reading": self.data.values})
        return table.assign(level=level, level_sd=levels.sd / np.exp(scale.log_slope(level)))

    def residuals(self) -> Residuals:
        """Normal scores of the observations; `dk.plot` makes their Q-Q plot."""
        scores, rows = self.evidence.scores()
        labels = tuple(np.array(self.data.units, dtype=object)[self.data.unit_index[rows]])
        return Residuals(scores, self.data.time[rows], labels, self.data.time_unit)

    def summary(self) -> Card:
        """Estimates, standard errors, 95% intervals and what was assumed."""
        card, first = super().summary(), self.data.values[self.steps.first]
        notes = [*card.notes]
        if self.direction < 0:
            notes.append("The measure falls, so damage is its drop.")
        if self.steps.data.time.min() > 0:
            notes.append(self.start_note)
        elif first.any():
            starts = _starts(self.scale, self.evidence.start.sd.item())
            notes.append(f"A new unit starts at {starts}, the mean reading at age 0.")
        return replace(card, notes=notes)

    def start_notes(self, outlook: Outlook, given: bool) -> tuple[str, ...]:
        """Where a new unit starts. If that had to be extrapolated, it is a warning too."""
        if given or self.steps.data.time.min() == 0:
            return (f"A new unit starts at {_starts(outlook.scale, outlook.start_sd)}.",)
        warn(self.start_note)
        return (self.start_note,)

    @property
    def start_note(self) -> str:
        """How the start was found, when no reading is at age 0."""
        return Caution(
            "No reading is at age 0, so a new unit starts at "
            f"{_starts(self.scale, self.evidence.start.sd.item())}, the fitted trend run back. "
            "Set it with lifetime(start=), or read the data with origin=True.",
            "start",
        )

    @property
    def name(self) -> str:
        return self.design.name(self._params)

    @property
    def heading(self) -> str:
        data = self.data
        ages = f", ages in {data.time_unit}" if data.time_unit else ""
        return (
            f"{self.name} on {with_unit(data.measure, data.level_unit)}, {WORSE[self.worse]}: "
            f"{plural(len(data.units), 'unit')}, {plural(len(self.steps), 'increment')}{ages}"
        )

    def labelled(self, life: Lifetime, sign: float, *notes: str) -> Lifetime:
        """A model's lifetime with the data's time unit and direction."""
        about = {"time_unit": self.data.time_unit, "worse": WORSE[int(sign)]}
        said = dict.fromkeys((*notes, *life.notes, *self.forecast_cautions))
        return replace(life, notes=(*said,), **about)  # type: ignore[arg-type]

    def by_unit(self, life: Lifetime, limits: Array, sign: float) -> Lifetime:
        """The remaining lives of the data's units, with their labels."""
        notes = list(life.notes)
        if self.clock.stresses:
            stated = self.design.conditions
            where = conditions_in_words(stated) if stated else "the stress that it last bore"
            notes.append(f"Each unit goes on at {where}.")
        if failed := int((life.certain == 0).sum()):
            limit = "the threshold" if np.ptp(limits) else figure(limits[0])
            notes.append(f"Already reached {limit}: {plural(failed, 'unit')}.")
        title = "Remaining life from the last reading"
        return self.labelled(
            replace(life, units=self.data.units, notes=(*notes,), title=title), sign
        )

    def limits(self, threshold: Any) -> tuple[Array, float]:
        """The threshold of each spell as a reading, and which way failure lies."""
        limits = by_unit(threshold, self.data.units)[self.data.unit_index[self.steps.first]]
        self.steps.scale.require("the threshold", limits)
        return limits, self._side(limits, self.data.values[self.steps.first], self.start)

    def toward(self, threshold: Any) -> tuple[M, float]:
        """The model of damage that leads to the threshold, and the sign that makes it readings."""
        sign = self.limits(threshold)[1]
        return self.model if sign == self.direction else self.model.mirrored(), sign

    def outlook(self, threshold: float, start: float | None = None) -> Outlook:
        """The problem of a new unit, in damage from its `start`."""
        self.require_conditions()
        threshold = check.number("threshold", threshold)
        start_sd = self.evidence.start.sd.item() if start is None else 0.0
        start = self.start if start is None else check.number("start", start)
        self.steps.scale.require("the threshold", threshold)
        self.steps.scale.require("start", start)
        sign = self._side(np.full(1, threshold), np.full(1, start), start)
        scale = replace(self.steps.scale, start=start, direction=sign)
        model = self.model if sign == self.direction else self.model.mirrored()
        return Outlook(model, scale, float(scale.damage(threshold)), start_sd)

    def _side(self, limits: Array, first: Array, start: float) -> float:
        """Which way failure lies. A threshold behind every unit from the start is a mistake."""
        worse, limit = self.worse, float(np.median(limits))
        if (worse * limits > np.minimum(worse * first, worse * start)).any():
            return float(worse)
        moves, side = ("rises", "above") if (worse or 1) > 0 else ("falls", "below")
        if self.model.monotone or self.data.directions or limit == start:
            raise InputError(
                f"{self.data.measure!r} {moves} from {figure(start)}, so it cannot fail at a "
                f"threshold of {limit:g}. Give the reading at failure, {side} {figure(start)}."
            )
        sign = 1.0 if limit > np.median(first) else -1.0
        seen = f"mostly {moves}" if worse else "has no clear direction"
        doubt = (
            f"{self.data.measure!r} {seen}, and this is the time to wander "
            f"{'up' if sign > 0 else 'down'} to {limit:g}. Check the threshold, or say which way "
            "is worse by reading the data with direction=."
        )
        warn(Caution(doubt, "direction"))
        return sign

    def _resample(self, rng: np.random.Generator) -> Fit:
        again = self.design.refit(self.steps.with_damage(self.evidence.simulate(rng)))
        return again.moved(self.design.conditions)

    @property
    def _worn(self) -> Any:
        return self.steps.rows + 1

    @property
    def _wear(self) -> Wear:
        steps, age = self.steps, float(self.steps.data.time.mean())
        rate = typical_damage(self.model, age) / age**self.clock.power
        return Wear(steps.size, rate * self.clock.advance(steps), steps.unit)

    @property
    def _quick(self) -> bool:
        return self.has_likelihood and not self.evidence.gauge.slow

    @cached_property
    def _against_the_clock(self) -> tuple[Caution, ...]:
        return levelling_off(self.steps, self.clock)


def _starts(scale: Scale, sd: float) -> str:
    """A starting level in words, with its standard deviation as a reading."""
    spread = sd / np.exp(scale.log_slope(scale.start)) if sd else 0
    return figure(scale.start) + f" ± {figure(float(spread), 2)}" * bool(sd)


def by_unit(threshold: Any, units: tuple[str, ...]) -> Array:
    """One threshold for each unit, from a number, a list in the units' order or a dict."""
    if hasattr(threshold, "items"):
        given = {str(unit): value for unit, value in threshold.items()}
        if lacking := [unit for unit in units if unit not in given]:
            raise InputError(f"There is no threshold for unit {lacking[0]!r}. Give one for each.")
        threshold = [given[unit] for unit in units]
    if np.ndim(threshold) == 0:
        return np.full(len(units), check.number("threshold", threshold))
    limits = check.array("threshold", threshold)
    if limits.shape != (len(units),):
        raise InputError(
            f"There are {limits.size} thresholds for {plural(len(units), 'unit')}. "
            "Give one number, or one for each unit."
        )
    return limits
