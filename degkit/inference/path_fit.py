"""The fit of a single measure, which translates between readings and damage."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from degkit import _checks as check
from degkit._checks import Seed
from degkit._display import Card
from degkit.data.inspections import Inspections
from degkit.inference.bayesian_fit import draw
from degkit.inference.diagnostics import Residuals
from degkit.inference.fit import Fit
from degkit.inference.path_internals import PathInternals, Thresholds
from degkit.inference.path_specification import PathSpecification
from degkit.inference.predictive import Predictive, Prior
from degkit.inference.scale import Scale
from degkit.inference.stressed_fit import StressedFit, moved
from degkit.lifetime import Lifetime
from degkit.models.degradation_model import DegradationModel

M = TypeVar("M", bound=DegradationModel, covariant=True)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PathFit(StressedFit[M]):
    """A `Fit` of one measure. A new unit starts where the units in the data did."""

    _spec: PathSpecification
    _refit: Callable[[Inspections], PathFit]  # the same fit of other readings, for the bootstrap
    _prior: Prior | PathFit | None = None

    @cached_property
    def internals(self) -> PathInternals:
        """:meta private:"""
        return PathInternals(self._spec, self._params, self._likelihood, self.notes, self.model)

    @property
    def direction(self) -> int:
        """1 if the model's damage adds to the reading, -1 if it takes from it."""
        return int(self.internals.steps.sign)

    @property
    def worse(self) -> int:
        """1 if a higher reading is worse, -1 if a lower one is, 0 if the data does not say."""
        return self.internals.worse

    @property
    def resolution(self) -> float | None:
        """The gauge step that the readings were taken as rounded to, if any."""
        return self._spec.resolution

    @property
    def start(self) -> float:
        """A new unit's reading: the mean at age 0, or without any, the fitted trend run back."""
        return self.internals.start

    @property
    def scale(self) -> Scale:
        """Between readings and the damage that `model` describes."""
        return replace(self.internals.steps.scale, start=self.start)

    def lifetime(self, threshold: float, *, start: float | None = None) -> Lifetime:
        """The lifetime of a new unit, with the estimates taken as exact.

        Parameters
        ----------
        threshold : float
            The reading at which a unit has failed.
        start : float, optional
            The new unit's reading. By default new units start where those in the data did, and vary
            as much.

        Returns
        -------
        Lifetime
            The time to failure, counted from age 0.
        """
        model, scale, damage, start_sd = self.internals.outlook(threshold, start)
        life = model.lifetime(damage, start_sd=start_sd)
        return self.internals.of_new_unit(life, scale.direction, start)

    def remaining_life(
        self, threshold: Thresholds, *, age: ArrayLike | None = None, level: ArrayLike | None = None
    ) -> Lifetime:
        """The remaining useful life (RUL) of every unit in the data, from its last reading.

        The estimates are taken as exact. `predictive` allows for their uncertainty.

        Parameters
        ----------
        threshold : float, list or dict
            The reading at which a unit has failed: one number, or one for each unit, in their order
            or by name.
        age : float or array, optional
            Ask instead about another unit, which still works at this age.
        level : float or array, optional
            That unit's reading, if it is known.

        Returns
        -------
        Lifetime
            The time to failure, with one distribution for each unit.
        """
        own = self.internals
        if age is not None:
            model, scale, damage, start_sd = own.outlook(threshold)
            seen = None
            if level is not None:
                scale.require("level", check.array("level", level))
                seen = scale.damage(level)
                behind = np.minimum(seen, 0) if model.monotone else 0  # better than new
                damage, seen = damage - behind, seen - behind
            life = model.remaining_life(damage, age=age, level=seen, start_sd=start_sd)
            return own.labelled(life, scale.direction)
        limits, sign = own.limits(threshold, level)
        marginal = own.marginal
        if sign != self.direction:
            marginal = self._spec.marginal(self._params, sign)
        steps, own_stress = marginal.steps, self._spec.stresses and self._spec.conditions is None
        acceleration = own.time_scale.acceleration_at(steps, steps.last) if own_stress else None
        life = marginal.remaining_life(sign * steps.scale.transform(limits), acceleration)
        return own.of_units(life, limits, sign)

    def predictive(self, prior: Prior | PathFit | None = None, rng: Seed = 0) -> Predictive:
        """The Bayesian posterior predictive: forecasts that allow for parameter uncertainty.

        The posterior is drawn by adaptive importance sampling (Cornuet, Marin, Mira & Robert,
        2012).

        Parameters
        ----------
        prior : Prior or fit, optional
            What you knew beforehand: a `Prior`, or an earlier fit of like units. By default it is
            the prior that this fit was made with, or else weak priors that have no units.
        rng : int or Generator, optional
            The source of randomness.

        Returns
        -------
        Predictive
            It has a fit's `lifetime` and `remaining_life`.
        """
        prior = self._prior if prior is None else prior
        draws, notes = draw([self._spec], prior, self.params, rng)
        return Predictive(self, draws, notes)

    def filtered(self) -> pd.DataFrame:
        """The true level at each inspection, given the unit's readings up to then.

        Returns
        -------
        DataFrame
            The columns are unit, time, reading, level and level_sd, in the data's own terms.
        """
        levels, scale = self.internals.marginal.filtered(), self.internals.steps.scale
        level = scale.untransform(self.direction * levels.mean)
        labels = np.array(self.data.units, dtype=object)[self.data.unit_index]
        table = pd.DataFrame({"unit": labels, "time": self.data.time, "reading": self.data.values})
        return table.assign(level=level, level_sd=levels.sd / np.exp(scale.log_slope(level)))

    def residuals(self) -> Residuals:
        """The quantile residuals (Dunn & Smyth, 1996): standard normal, if the model is right.

        Returns
        -------
        Residuals
            One for each increment, given its unit's earlier readings. `dk.plot` draws them.
        """
        scores, rows = self.internals.marginal.scores()
        labels = tuple(np.array(self.data.units, dtype=object)[self.data.unit_index[rows]])
        return Residuals(scores, self.data.time[rows], labels, self.data.time_unit)

    def summary(self) -> Card:
        """Estimates, standard errors, 95% intervals and what was assumed."""
        card, steps = super().summary(), self.internals.steps
        notes = list(card.notes)
        if steps.sign < 0:
            notes.append("The measure falls, so damage is its drop.")
        if steps.data.time.min() > 0 or self.data.values[steps.first].any():
            notes.append(self.internals.about_start(source=", the mean reading at age 0"))
        return replace(card, notes=notes)

    @property
    def name(self) -> str:
        return self._spec.name(self._params)

    @property
    def _heading(self) -> str:
        return self.internals.heading

    def _resample(self, rng: np.random.Generator) -> Fit:
        marginal = self.internals.marginal
        again = self._refit(marginal.steps.with_damage(marginal.simulate(rng)))
        return moved(again, self._spec.conditions)
