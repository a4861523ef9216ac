"""The fit of a spatial gamma field."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from degkit import _checks as check
from degkit._checks import Numbers, Seed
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
from degkit.spatial.layout import Grid, alike
from degkit.spatial.least_squares import VariogramFit
from degkit.spatial.pointwise import LocalRate
from degkit.spatial.process import GammaField
from degkit.spatial.residuals import residuals

M = TypeVar("M", bound=GammaField, covariant=True)
Method = Literal["moments", "pseudo", "mle"]
METHODS = {"moments": "moments", "pseudo": "pseudo-likelihood", "mle": "maximum likelihood"}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SpatialFit(Fit[M]):
    """A `Fit` of a spatial gamma field, as `SpatialGammaField.fit` returns it.

    Attributes
    ----------
    method : str
        "moments", "pseudo" or "mle".
    variogram : VariogramFit
        The empirical variogram of the log damage, and the fitted curve.
    """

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
        grid: Grid | None = None,
        positions: ArrayLike | None = None,
        paths: int = 2000,
        rng: Seed = None,
    ) -> Lifetime:
        """The lifetime of a new unit: at one point, or until a share of its area has failed.

        Parameters
        ----------
        threshold : float
            The reading at which a position has failed.
        start : float, optional
            A new unit's reading. By default, the fit's `start`.
        share : float, optional
            The fraction of the positions that must have failed; 0 asks for the first failure.
            They are the first unit's positions, unless you give `grid` or `positions`.
        grid : array_like or tuple of them, optional
            One to three arrays of coordinates, whose every combination is a position.
        positions : array_like, optional
            In place of `grid`, a row of coordinates for each scattered point.
        paths : int
            How many units to simulate, for an area.
        rng : int or Generator, optional
            The seed or source of the random draws.

        Returns
        -------
        Lifetime
            With the estimates taken as exact.
        """
        begins = self.start if start is None else check.number("start", start)
        note = f"A new unit starts at {figure(begins)}."
        if start is None and all(unit.survey.times[0] > 0 for unit in self._histories):
            note = (
                f"No reading is at age 0, so a new unit starts at {figure(begins)}, the fitted "
                "trend run back. Set it with lifetime(start=), or read the data with origin=True."
            )
            warn(note)
        if share is not None and grid is None and positions is None:
            positions = self.data.surveys[0].positions
        damage = self._damage_to(threshold, begins)
        life = self.model.lifetime(
            damage, share=share, grid=grid, positions=positions, paths=paths, rng=rng
        )
        return replace(self._labelled(life), notes=(note, *life.notes))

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
        """Every unit's remaining useful life (RUL), from its last visit.

        This is exact for shared increments, and simulated for independent ones. For one point it
        is eq. 27 of Oumouni, Schoefs & Castanier (2019).

        Parameters
        ----------
        threshold : float
            The reading at which a position has failed.
        share : float
            The fraction of a unit's positions that must have failed. By default, any one of them.
        age : array_like, optional
            Ask instead about one point of another unit, at this age.
        level : array_like, optional
            That point's reading. Without it, the point is known only to be working.
        paths : int
            How many futures to simulate for each unit, if the increments are independent.
        rng : int or Generator, optional
            The seed or source of the random draws.

        Returns
        -------
        Lifetime
            One for each unit, or for each `age` and `level`.
        """
        start, threshold = self.start, check.number("threshold", threshold)
        damage = self._damage_to(threshold, start)
        if age is not None:
            if share:
                raise InputError("age= asks about one point, which has no share. Give one of them.")
            gap: Numbers = damage
            if level is not None:
                seen = Scale(start, self.direction).damage(check.array("level", level))
                gap, level = damage - np.minimum(seen, 0), np.maximum(seen, 0)  # better than new
            return self._labelled(self.model.remaining_life(gap, age=age, level=level))
        if level is not None:
            raise InputError("A level needs the age at which it was read. Give age= as well.")
        if self.model.increments == "shared":
            life = self._rul_if_shared(threshold, share)
        else:
            random = check.generator(rng)
            parts = [
                self._rul_if_independent(unit, threshold, share, paths, random)
                for unit in self._histories
            ]
            note = "Each position's rate is judged from its own readings, without its neighbours'."
            life = side_by_side(parts, (len(parts),), notes=(note,))
        notes = [*life.notes, *(n for n in self.notes if getattr(n, "kind", "") == "left out")]
        if failed := int((life.law_array.certain == 0).sum()):
            notes.append(f"Already there: {plural(failed, 'unit')}.")
        units = tuple(unit.label for unit in self._histories)
        title = f"Remaining life until {area.in_words(share)}"
        return replace(self._labelled(life), units=units, notes=tuple(notes), title=title)

    def residuals(self) -> Residuals:
        """Check the gamma process in time, and the Gaussian field in space.

        Returns
        -------
        Residuals
            Normal scores of the increments and the last profile, on up to 100 positions a unit.
        """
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

    def _rul_if_shared(self, threshold: float, share: float) -> Lifetime:
        """With shared increments every position grows by the same factor, so their order is known.

        What is left to find is when the path grows by the factor that the deciding position needs.
        The profile tells of the path's level as one reading would, in a field of less variance.
        """
        field, units = self.model, self._histories
        found = likelihood.summarise(units, field.length, field.smoothness)
        factors = (unit.scale(-1).damage(threshold) / unit.total for unit in units)
        growth = np.array([area.deciding_value(each, share) for each in factors])
        ages, level = [unit.survey.times[-1] for unit in units], np.exp(found.centre)
        params = ages, growth * level, units.total_deltas(field.power), level, found.effective_size
        return life_of(field._clocked_law(), *params, certain=np.where(growth > 0, np.nan, 0))

    def _rul_if_independent(
        self, unit: History, threshold: float, share: float, paths: int, rng: np.random.Generator
    ) -> Lifetime:
        """With independent increments, draw each position's rate given its readings, and go on."""
        field, gaps = self.model, unit.scale(-1).damage(threshold)
        if area.deciding_value(gaps, share) <= 0:
            return Lifetime.from_samples([0, 0])
        gaps = field.rate * np.maximum(gaps, 0)
        seen = field.shape * unit.delta(field.power).sum()
        rate = LocalRate.given(seen, field.rate * unit.total[:, None], field.variance)
        shapes = area.simulate_shapes(
            lambda count: gaps * np.exp(rate.draw(count, rng).T), len(gaps), share, paths, rng
        )
        age = unit.survey.times[-1]
        return Lifetime.from_samples(clock_span(age, shapes / field.shape, field.power))

    def _labelled(self, life: Lifetime) -> Lifetime:
        return replace(life, time_unit=self.data.time_unit, worse=which_way(self.direction))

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
        surveys, resolution = {}, self._histories.resolution
        for i, unit in enumerate(self._histories):
            old = unit.survey
            damage = self.model._damage(old.times, self._samplers[i](1, rng)[0], rng)
            damage = np.where(np.isnan(old.values), np.nan, damage - damage[0])
            damage = np.round(damage / resolution) * resolution if resolution else damage
            surveys[unit.label] = Survey(old.times, old.positions, unit.scale(0).reading(damage))
        return self._refit(replace(self.data, units=(*surveys,), surveys=(*surveys.values(),)))
