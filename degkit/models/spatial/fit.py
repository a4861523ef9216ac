"""The fit of a spatial gamma field."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from degkit import _checks as check
from degkit._checks import Array, Seed
from degkit._display import figure, plural, with_unit
from degkit.data.spatial import SpatialInspections, Survey
from degkit.errors import InputError, warn
from degkit.inference.diagnostics import Residuals
from degkit.inference.fit import Fit, likelihood_of
from degkit.inference.scale import Scale, which_way
from degkit.lifetime import Lifetime
from degkit.models.spatial import area, gaussian, likelihood, remaining
from degkit.models.spatial.history import Histories
from degkit.models.spatial.layout import alike
from degkit.models.spatial.least_squares import VariogramFit
from degkit.models.spatial.residuals import residuals

METHODS = {"moments": "moments", "pseudo": "pseudo-likelihood", "mle": "maximum likelihood"}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SpatialFit(Fit):
    """A `Fit` of a field. `variogram` has the empirical variogram and the fitted curve."""

    data: SpatialInspections
    method: str
    variogram: VariogramFit
    _histories: Histories
    _refit: Callable[[SpatialInspections], Fit]

    @property
    def direction(self) -> int:
        """1 if the model's damage adds to the reading, -1 if it takes from it."""
        return int(self._histories.sign)

    @property
    def start(self) -> float:
        """A new unit's reading: the mean at age 0, or without any, the trend run back."""
        units = [unit for unit in self._histories if unit.survey.times[0] == 0] or self._histories
        starts = []
        for unit in units:
            first, last = unit.survey.times[[0, -1]] ** self.model.power
            starts.append(unit.scale(0).reading(-unit.total * first / (last - first)))
        return float(np.concatenate(starts).mean())

    @property
    def scale(self) -> Scale:
        """Between readings and the damage that `model` describes."""
        return Scale(self.start, self.direction)

    def lifetime(
        self,
        threshold: float,
        *,
        start: float | None = None,
        share: float | None = None,
        **where: Any,
    ) -> Lifetime:
        """The lifetime of a new unit, from `start`: at one point, or until a `share` has failed.

        A share of 0 asks for the first failure. The share is of the first unit's positions,
        unless you give `grid` or `positions`. Also takes `paths` and `rng`.
        """
        begins = self.start if start is None else check.number("start", start)
        note = f"A new unit starts at {figure(begins)}."
        if start is None and all(unit.survey.times[0] > 0 for unit in self._histories):
            note = (
                f"No reading is at age 0, so a new unit starts at {figure(begins)}, the fitted "
                "trend run back. Set it with lifetime(start=), or read the data with origin=True."
            )
            warn(note)
        for name in where:
            check.choice("option", name, ("grid", "positions", "paths", "rng"))
        if share is not None and where.get("grid") is None and where.get("positions") is None:
            where["positions"] = self.data.surveys[0].positions
        life = self.model.lifetime(self._damage_to(threshold, begins), share=share, **where)
        return self._labelled(life, notes=(note, *life.notes))

    def remaining_life(
        self,
        threshold: float,
        *,
        share: float = 0,
        age: ArrayLike | None = None,
        level: ArrayLike | None = None,
        paths: int = 2000,
        rng: Seed = None,
    ) -> Lifetime:
        """Every unit's time from its last visit until that `share` of its positions has failed.

        By default, until the first of them fails. This is exact for shared increments and
        simulated for independent ones. With `age`, it is instead the remaining life of one
        point on another unit, whose reading is `level` or unknown.
        """
        start, threshold = self.start, check.number("threshold", threshold)
        damage = self._damage_to(threshold, start)
        if age is not None:
            if share:
                raise InputError("age= asks about one point, which has no share. Give one of them.")
            behind: Any = 0.0
            if level is not None:
                level = self.scale.damage(check.array("level", level))
                behind = np.minimum(level, 0)  # better than new
                level = level - behind
            life = self.model.remaining_life(damage - behind, age=age, level=level)
            return self._labelled(life)
        if level is not None:
            raise InputError("A level needs the age at which it was read. Give age= as well.")
        problem = self.model, self._histories, threshold, share
        if self.model._shared:
            life = remaining.exact(*problem)
        else:
            life = remaining.simulated(*problem, paths, check.generator(rng))
        notes = [*life.notes, *(n for n in self.notes if getattr(n, "kind", "") == "left out")]
        if failed := int((life.workings.certain == 0).sum()):
            notes.append(f"Already there: {plural(failed, 'unit')}.")
        return self._labelled(
            life,
            units=tuple(unit.label for unit in self._histories),
            notes=tuple(notes),
            title=f"Remaining life until {area.in_words(share)}",
        )

    def residuals(self) -> Residuals:
        """Normal scores of the increments and the last profile, on up to 100 positions a unit."""
        return residuals(self._histories, self.model)

    @property
    def name(self) -> str:
        fitted = [name for name in ("smoothness", "power") if name in self._params]
        return super().name + (f" ({' and '.join(fitted)} fitted)" if fitted else "")

    @property
    def _heading(self) -> str:
        data, units = self.data, plural(len(self._histories.units), "unit")
        ages = f", ages in {data.time_unit}" if data.time_unit else ""
        return (
            f"{self.name} on {with_unit(data.measure, data.level_unit)}, "
            f"{which_way(self.direction)}, by {METHODS[self.method]}: "
            f"{units}, {self.model.increments} increments{ages}"
        )

    @cached_property
    def _covariance(self) -> Array:
        found = likelihood.covariance(likelihood_of(self, "standard errors"), self._params)
        return super()._covariance if found is None else found

    def _labelled(self, life: Lifetime, **about: Any) -> Lifetime:
        return replace(
            life, time_unit=self.data.time_unit, worse=which_way(self.direction), **about
        )

    def _damage_to(self, threshold: float, start: float) -> float:
        damage = float(Scale(start, self.direction).damage(check.number("threshold", threshold)))
        if damage <= 0:
            moves, side = ("rises", "above") if self.direction > 0 else ("falls", "below")
            raise InputError(
                f"{self.data.measure!r} {moves} from {figure(start)}, so it cannot fail at a "
                f"threshold of {threshold:g}. Give the reading at failure, {side} {figure(start)}."
            )
        return damage

    @cached_property
    def _samplers(self) -> dict[int, gaussian.Sampler]:
        """For each unit, what draws a field on its positions."""
        layouts = [unit.survey.positions for unit in self._histories]
        found: dict[int, gaussian.Sampler] = {}
        for same in alike(layouts):
            found |= dict.fromkeys(same, gaussian.sampler(layouts[same[0]], self.model.correlation))
        return found

    def _resample(self, rng: np.random.Generator) -> Fit:
        surveys, gauge = {}, self._histories.gauge
        for i, unit in enumerate(self._histories):
            old = unit.survey
            damage = self.model._damage(old.times, self._samplers[i](1, rng)[0], rng)
            damage = np.where(np.isnan(old.values), np.nan, damage - damage[0])
            damage = np.round(damage / gauge) * gauge if gauge else damage
            surveys[unit.label] = Survey(old.times, old.positions, unit.scale(0).reading(damage))
        return self._refit(replace(self.data, units=(*surveys,), surveys=(*surveys.values(),)))
