"""The fit of a spatial gamma field."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from degkit import _checks as check
from degkit._checks import Seed
from degkit._display import figure, plural, with_unit
from degkit._numerics import clock_span
from degkit.data.spatial import SpatialInspections, Survey
from degkit.errors import InputError, warn
from degkit.inference.diagnostics import Residuals
from degkit.inference.fit import Fit
from degkit.inference.scale import Scale, behind, which_way
from degkit.lifetime.combined import side_by_side
from degkit.lifetime.distribution import Lifetime, life_of
from degkit.spatial import area, gaussian, likelihood
from degkit.spatial.history import Histories, History
from degkit.spatial.layout import alike
from degkit.spatial.least_squares import VariogramFit
from degkit.spatial.pointwise import LocalRate
from degkit.spatial.process import GammaField
from degkit.spatial.residuals import residuals

M = TypeVar("M", bound=GammaField, covariant=True)
METHODS = {"moments": "moments", "pseudo": "pseudo-likelihood", "mle": "maximum likelihood"}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SpatialFit(Fit[M]):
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
            if level is not None:
                seen = Scale(start, self.direction).damage(check.array("level", level))
                damage, level = damage - np.minimum(seen, 0), np.maximum(seen, 0)  # better than new
            return self._labelled(self.model.remaining_life(damage, age=age, level=level))
        if level is not None:
            raise InputError("A level needs the age at which it was read. Give age= as well.")
        if self.model.increments == "shared":
            life = self._in_step(threshold, share)
        else:
            random = check.generator(rng)
            parts = [self._apart(unit, threshold, share, paths, random) for unit in self._histories]
            note = "Each position's rate is judged from its own readings, without its neighbours'."
            life = side_by_side(parts, (len(parts),), notes=(note,))
        notes = [*life.notes, *(n for n in self.notes if getattr(n, "kind", "") == "left out")]
        if failed := int((life.law_array.certain == 0).sum()):
            notes.append(f"Already there: {plural(failed, 'unit')}.")
        units = tuple(unit.label for unit in self._histories)
        title = f"Remaining life until {area.in_words(share)}"
        return self._labelled(life, units=units, notes=tuple(notes), title=title)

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

    def _in_step(self, threshold: float, share: float) -> Lifetime:
        """With shared increments every position grows by the same factor, so their order is known.

        What is left to find is when the path grows by the factor that the deciding position needs.
        The profile tells of the path's level as one reading would, in a field of less variance.
        """
        field, units = self.model, self._histories
        found = likelihood.summarise(units, field.length, field.smoothness)
        factors = (unit.scale(-1).damage(threshold) / unit.total for unit in units)
        growth = np.array([area.deciding(each, share) for each in factors])
        ages, level = [unit.survey.times[-1] for unit in units], np.exp(found.centre)
        params = ages, growth * level, units.clocks(field.power), level, found.worth
        return life_of(field._clocked_law(), *params, certain=np.where(growth > 0, np.nan, 0))

    def _apart(
        self, unit: History, threshold: float, share: float, paths: int, rng: np.random.Generator
    ) -> Lifetime:
        """With independent increments, draw each position's rate given its readings, and go on."""
        field, gaps = self.model, unit.scale(-1).damage(threshold)
        if area.deciding(gaps, share) <= 0:
            return Lifetime.from_samples([0, 0])
        gaps = field.rate * np.maximum(gaps, 0)
        seen = field.shape * unit.advance(field.power).sum()
        rate = LocalRate.given(seen, field.rate * unit.total[:, None], field.variance)
        shapes = area.simulate_shapes(
            lambda count: gaps * np.exp(rate.draw(count, rng).T), len(gaps), share, paths, rng
        )
        age = unit.survey.times[-1]
        return Lifetime.from_samples(clock_span(age, shapes / field.shape, field.power))

    def _labelled(self, life: Lifetime, **about: Any) -> Lifetime:
        worse = which_way(self.direction)
        return replace(life, time_unit=self.data.time_unit, worse=worse, **about)

    def _damage_to(self, threshold: float, start: float) -> float:
        damage = float(Scale(start, self.direction).damage(check.number("threshold", threshold)))
        if damage <= 0:
            raise behind(self.data.measure, self.direction, start, threshold)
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
