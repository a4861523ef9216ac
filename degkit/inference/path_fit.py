"""The fit of a single measure, which translates between readings and damage."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from degkit import _checks as check
from degkit._display import Card, figure, plural, with_unit
from degkit.data.inspections import Inspections
from degkit.errors import InputError, warn
from degkit.inference.diagnostics import Residuals
from degkit.inference.fit import Fit
from degkit.inference.increments import Increments
from degkit.inference.resolution import Exact
from degkit.lifetime import Lifetime


class Outlook(NamedTuple):
    """A fit turned to face a threshold: reading = start + sign × damage."""

    model: Any
    sign: float
    start: float
    threshold: float  # as damage


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PathFit(Fit):
    """A `Fit` of one measure. A new unit starts where the units in the data did."""

    data: Inspections
    _observed: Exact
    _refit: Callable[[Inspections], Fit]

    @property
    def steps(self) -> Increments:
        return self._observed.steps

    @property
    def direction(self) -> int:
        """1 if the model's damage adds to the reading, -1 if it takes from it."""
        return int(self.steps.sign)

    @property
    def worse(self) -> int:
        """1 if a higher reading is worse, -1 if a lower one is, 0 if the data does not say."""
        return self.direction if self.model.monotone else self.data.direction

    @property
    def resolution(self) -> float | None:
        """The gauge step that the readings were taken as rounded to, if any."""
        return self._observed.resolution

    @property
    def start(self) -> float:
        """A new unit's reading: the mean at age 0, or without any, the fitted trend run back."""
        age, level = self.steps.data.time[self.steps.first], self.data.values[self.steps.first]
        if (age == 0).any():
            new = level[age == 0]
            return float(new[0] if np.ptp(new) == 0 else new.mean())
        return float(np.mean(level - self.direction * self.model.mean(age)))

    def lifetime(self, threshold: float, *, start: float | None = None) -> Lifetime:
        """The lifetime of a new unit: from `start` until its reading reaches `threshold`."""
        model, _, begins, damage = self.outlook(threshold, start)
        guessed = start is None and self.data.time.min() > 0
        notes = (self._start_note,) if guessed else (f"A new unit starts at {figure(begins)}.",)
        if guessed:
            warn(notes[0])
        life = model.lifetime(damage)
        return replace(life, time_unit=self.data.time_unit, notes=(*notes, *life.notes))

    def remaining_life(
        self, threshold: Any, *, age: ArrayLike | None = None, level: ArrayLike | None = None
    ) -> Lifetime:
        """The remaining life of every unit in the data, from its last reading.

        With `age`, that of another unit, whose reading is `level` or unknown.
        """
        if age is not None:
            model, sign, start, damage = self.outlook(threshold)
            if level is not None:
                level = sign * (check.array("level", level) - start)
                behind = np.minimum(level, 0) if model.monotone else 0  # better than new
                life = model.remaining_life(damage - behind, age=age, level=level - behind)
            else:
                life = model.remaining_life(damage, age=age)
            return replace(life, time_unit=self.data.time_unit)
        if level is not None:
            raise InputError("A level needs the age at which it was read. Give age= as well.")
        limits = by_unit(threshold, self.data.units)
        model, sign = self.toward(float(np.median(limits)))
        steps = replace(self.steps, sign=sign) if sign != self.steps.sign else self.steps
        own = sign * limits[self.data.unit_index[steps.first]]
        life = model._from_history(replace(self._observed, steps=steps), own)[steps.current]
        failed, notes = int((life.certain == 0).sum()), list(life.notes)
        if failed:
            limit = "the threshold" if np.ptp(limits) else figure(limits[0])
            notes.append(f"Already reached {limit}: {plural(failed, 'unit')}.")
        return replace(
            life,
            units=self.data.units,
            time_unit=self.data.time_unit,
            notes=tuple(notes),
            title="Remaining life from the last reading",
        )

    def residuals(self) -> Residuals:
        """Normal scores of the observations; `dk.plot` makes their Q-Q plot."""
        scores, rows = self.model._scores(self._observed)
        labels = tuple(np.array(self.data.units, dtype=object)[self.data.unit_index[rows]])
        return Residuals(scores, self.data.time[rows], labels, self.data.time_unit)

    def summary(self) -> Card:
        """Estimates, standard errors, 95% intervals and what was assumed."""
        card, first = super().summary(), self.data.values[self.steps.first]
        notes = [*card.notes]
        if self.direction < 0:
            notes.append("The measure falls, so damage is its drop.")
        if self.data.time.min() > 0:
            notes.append(self._start_note)
        elif first.any():
            notes.append(f"A new unit starts at {figure(self.start)}, the mean reading at age 0.")
        return replace(card, notes=notes)

    @property
    def _start_note(self) -> str:
        return (
            f"No reading is at age 0, so a new unit starts at {figure(self.start)}, the fitted "
            "trend run back. Set it with lifetime(start=), or read the data with origin=True."
        )

    @property
    def name(self) -> str:
        held = "" if self.model.power == 1 else f" (power {figure(self.model.power)})"
        return super().name + (" (power fitted)" if "power" in self._params else held)

    @property
    def _heading(self) -> str:
        data = self.data
        ages = f", ages in {data.time_unit}" if data.time_unit else ""
        return (
            f"{self.name} on {with_unit(data.measure, data.level_unit)}: "
            f"{plural(len(data.units), 'unit')}, {plural(len(self.steps), 'increment')}{ages}"
        )

    def toward(self, threshold: float) -> tuple[Any, float]:
        """The model of damage that leads to the threshold, and the sign that makes it readings."""
        first = self.data.values[self.steps.first]
        ahead = self.worse * threshold > min((self.worse * first).min(), self.worse * self.start)
        if not self.model.monotone and (ahead or self.data.directions):
            return (self.model.mirrored(), -1.0) if self.worse < 0 else (self.model, 1.0)
        if not self.model.monotone:
            start = self.start if self.data.time.min() == 0 else np.median(first)
            moved = self.steps.total.sum()
            # Among the starting levels, the threshold's side is ambiguous: follow the trend.
            among = first.min() <= threshold <= first.max()
            falls = moved < 0 if among else threshold < start
            return (self.model.mirrored(), -1.0) if falls else (self.model, 1.0)
        sign = self.steps.sign
        if sign * threshold <= min((sign * first).min(), sign * self.start):
            raise self._wrong_side(threshold, self.start, sign)
        return self.model, sign

    def outlook(self, threshold: float, start: float | None = None) -> Outlook:
        """The problem of a new unit, in damage from 0."""
        threshold = check.number("threshold", threshold)
        start = self.start if start is None else check.number("start", start)
        model, sign = self.model, self.steps.sign
        if not model.monotone and threshold < start:
            model, sign = model.mirrored(), -1.0
        if sign * (threshold - start) <= 0:
            raise self._wrong_side(threshold, start, sign)
        return Outlook(model, sign, start, sign * (threshold - start))

    def _wrong_side(self, threshold: float, start: float, sign: float) -> InputError:
        moves, side = ("rises", "above") if sign > 0 else ("falls", "below")
        return InputError(
            f"{self.data.measure!r} {moves} from {figure(start)}, so it cannot fail at a "
            f"threshold of {threshold:g}. Give the reading at failure, {side} {figure(start)}."
        )

    def _resample(self, rng: np.random.Generator) -> Fit:
        damage = self._observed.read(self.model._simulate_like(self.steps, rng), rng)
        return self._refit(self.steps.with_damage(damage))


def by_unit(threshold: Any, units: tuple[str, ...]) -> check.Array:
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
