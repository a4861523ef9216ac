"""`Predictive`: forecasts that allow for the error of the estimates, and `Prior`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from degkit import _checks as check
from degkit._display import Card, Displayed
from degkit.data.inspections import Inspections
from degkit.errors import InputError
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
        """The lifetime of a new unit, as `fit.lifetime` gives it but with estimation error."""
        sign = self.fit.internals.outlook(threshold, start).scale.direction
        futures = [part.of_others(threshold, sign, start, np.zeros(1), None) for part in self.draws]
        return self.fit.internals.of_new_unit(self._life(futures, (), "Lifetime"), sign, start)

    def remaining_life(
        self, threshold: Any, *, age: ArrayLike | None = None, level: ArrayLike | None = None
    ) -> Lifetime:
        """Remaining life, as `fit.remaining_life` gives it but with estimation error."""
        if age is None:
            if level is not None:
                raise InputError("A level needs the age at which it was read. Give age= as well.")
            limits, sign = self.fit.internals.limits(threshold)
            life = self._life([part.of_data(limits, sign) for part in self.draws], limits.shape, "")
            return self.fit.internals.of_units(life, limits, sign)
        scale, ages = self.fit.internals.outlook(threshold).scale, check.array("age", age, low=0)
        if level is None:
            new = self.lifetime(threshold)
            life = life_of(Survived(new.law_array.law), ages, 0.0, title="Remaining life")
            return self.fit.internals.labelled(replace(life, notes=new.notes), scale.direction)
        ages, levels = check.broadcast(age=ages, level=check.array("level", level))
        scale.require("level", levels)
        check.fits_in_memory("That many units", 5000.0 * ages.size, "Ask about fewer at a time.")
        futures = [
            part.of_others(threshold, scale.direction, None, ages.ravel(), levels.ravel())
            for part in self.draws
        ]
        return self.fit.internals.labelled(
            self._life(futures, ages.shape, "Remaining life"), scale.direction
        )

    def summary(self) -> Card:
        """Each parameter's median and 95% interval, and what they rest on."""
        shares = [f"{share:.0%} of the draws are of {name}." for name, share in self.shares.items()]
        notes = (*shares, *self.notes) if self.averaged else self.notes
        title = f"Predictive {'beside' if self.averaged else 'of'} {self.fit.internals.heading}"
        return Card(title, medians_table(self.params), notes)

    def _life(
        self, futures: list[PredictiveStates], shape: tuple[int, ...], title: str
    ) -> Lifetime:
        failed = np.vstack([part.gap <= 0 for part in futures]).all(axis=0).reshape(shape)
        place, law = np.arange(failed.size).reshape(shape), Averaged(futures)
        notes = [AVERAGED.format(law.draws)]
        with np.errstate(all="ignore"):
            never = np.exp(-law.ends(place.ravel().astype(float))[1]).max()
        if never > 0:
            size = f"at most {never:.2g}" if never > 1e-12 else "under 1e-12"
            notes.append(
                f"Failure may never come (the chance is {size}), so the mean is inf. "
                "Use the median."
            )
        certain = np.where(failed, 0, np.nan)
        return life_of(law, place, certain=certain, title=title, notes=tuple(notes))


def medians_table(draws: pd.DataFrame) -> pd.DataFrame:
    """A row for each parameter: its median and 95% interval."""
    return draws.quantile([0.5, 0.025, 0.975]).set_axis(["median", "2.5%", "97.5%"]).T
