"""`Predictive`: the Bayesian posterior predictive, which allows for parameter uncertainty."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from degkit import _checks as check
from degkit._checks import Array
from degkit._display import Card, Displayed
from degkit.data.inspections import Inspections
from degkit.inference.path_internals import Thresholds
from degkit.inference.posterior import PosteriorDraws, PredictiveStates
from degkit.inference.priors import Prior as Prior  # released under this module's name
from degkit.lifetime.averaged import Averaged
from degkit.lifetime.distribution import Lifetime, life_of
from degkit.lifetime.laws import Survived

if TYPE_CHECKING:
    from degkit.inference.path_fit import PathFit

AVERAGED = "It allows for estimation error, by averaging over {} sets of parameters."


@dataclass(frozen=True, eq=False, repr=False)
class Predictive(Displayed):
    """A fit's forecasts, averaged over all the parameters that the data leaves plausible.

    It has a fit's `lifetime` and `remaining_life`, and policies take it in place of a fit.

    Examples
    --------
    >>> import degkit as dk
    >>> fit = dk.GammaProcess.fit(dk.datasets.ontario_pavement()["Rut depth"])
    >>> exact, honest = fit.remaining_life(15)[0], fit.predictive().remaining_life(15)[0]
    >>> bool(honest.ppf(0.05) < exact.ppf(0.05) < exact.ppf(0.95) < honest.ppf(0.95))
    True
    """

    fit: PathFit
    draws: Sequence[PosteriorDraws]  #: :meta private:
    notes: tuple[str, ...] = ()
    averaged: bool = False  # whether over models too, in which case `fit` is only the best of them

    @property
    def data(self) -> Inspections:
        """The readings."""
        return self.fit.data

    @property
    def params(self) -> pd.DataFrame:
        """A row for each draw of the parameters; with several models, the likeliest one's."""
        return self.draws[0].table

    @property
    def shares(self) -> dict[str, float]:
        """Each model's share of the draws."""
        counts = {part.name: len(part.table) for part in self.draws}
        return {name: count / sum(counts.values()) for name, count in counts.items()}

    def lifetime(self, threshold: float, *, start: float | None = None) -> Lifetime:
        """The lifetime of a new unit, with parameter uncertainty.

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
        own = self.fit.internals
        sign = own.outlook(threshold, start).scale.direction
        states = [part.of_others(threshold, sign, start, np.zeros(1), None) for part in self.draws]
        return own.of_new_unit(self._life(states, (), "Lifetime"), sign, start)

    def remaining_life(
        self, threshold: Thresholds, *, age: ArrayLike | None = None, level: ArrayLike | None = None
    ) -> Lifetime:
        """The remaining useful life (RUL) of every unit in the data, with parameter uncertainty.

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
        own = self.fit.internals
        if age is None:
            limits, sign = own.limits(threshold, level)
            states = [part.of_data(limits, sign) for part in self.draws]
            return own.of_units(self._life(states, limits.shape, ""), limits, sign)
        limit = check.number("threshold", threshold)
        scale, ages = own.outlook(limit).scale, check.array("age", age, low=0)
        if level is None:
            return own.labelled(survived_to(self.lifetime(limit), ages), scale.direction)
        ages, levels = check.broadcast(age=ages, level=check.array("level", level))
        scale.require("level", levels)
        check.fits_in_memory("That many units", 5000.0 * ages.size, "Ask about fewer at a time.")
        asked = (limit, scale.direction, None, ages.ravel(), levels.ravel())
        states = [part.of_others(*asked) for part in self.draws]
        return own.labelled(self._life(states, ages.shape, "Remaining life"), scale.direction)

    def summary(self) -> Card:
        """Each parameter's median and 95% interval, and what they rest on."""
        shares = [f"{share:.0%} of the draws are of {name}." for name, share in self.shares.items()]
        notes = (*shares, *self.notes) if self.averaged else self.notes
        title = f"Predictive {'beside' if self.averaged else 'of'} {self.fit.internals.heading}"
        return Card(title, medians_table(self.params), notes)

    def _life(self, states: list[PredictiveStates], shape: tuple[int, ...], title: str) -> Lifetime:
        failed = np.vstack([part.gap <= 0 for part in states]).all(axis=0).reshape(shape)
        place, law = np.arange(failed.size).reshape(shape), Averaged(states)
        notes = [AVERAGED.format(law.draws)]
        with np.errstate(all="ignore"):
            never = np.exp(-law.ends(place.ravel().astype(float))[1]).max()
        if never > 0:
            size = f"at most {never:.2g}" if never > 1e-12 else "under 1e-12"
            text = f"Failure may never come (the chance is {size}), so the mean is inf."
            notes.append(f"{text} Use the median.")
        certain = np.where(failed, 0, np.nan)
        return life_of(law, place, certain=certain, title=title, notes=tuple(notes))


def survived_to(life: Lifetime, ages: Array) -> Lifetime:
    """What is left of a new unit's `life`, if all that is known is that it works at these ages."""
    left = life_of(Survived(life.law_array.law), ages, 0.0, title="Remaining life")
    return replace(left, time_unit=life.time_unit, notes=life.notes, worse=life.worse)


def medians_table(draws: pd.DataFrame) -> pd.DataFrame:
    """A row for each parameter: its median and 95% interval."""
    return draws.quantile([0.5, 0.025, 0.975]).set_axis(["median", "2.5%", "97.5%"]).T
