"""`Predictive`: forecasts that allow for the error of the estimates, and `Prior`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from degkit import _checks as check
from degkit._checks import Array
from degkit._display import Card, Displayed, figure
from degkit._numerics import Index
from degkit.data.inspections import Inspections
from degkit.errors import InputError
from degkit.inference.increments import Increments
from degkit.inference.path_internals import PathInternals
from degkit.lifetime.averaged import Averaged, PredictiveStates
from degkit.lifetime.distribution import Lifetime, life_of
from degkit.lifetime.laws import Survived

AVERAGED = "It allows for estimation error, by averaging over {} sets of parameters."


@dataclass(frozen=True, kw_only=True)
class Prior:
    """What is known of the wear before the readings: "about `rate`, and surely under `below`".

    Both are changes of the reading per unit of time, without a sign. The fleet's mean rate is
    taken as lognormal, with median `rate` and a 99% chance of being under `below`.

    Examples
    --------
    >>> print(Prior(rate=0.2, below=0.5))
    a rate of about 0.2, and surely under 0.5
    """

    rate: float
    below: float

    def __post_init__(self) -> None:
        if check.positive("below", self.below) <= check.positive("rate", self.rate):
            raise InputError(
                f"below={self.below:g} must exceed rate={self.rate:g}: it is the rate that the "
                "wear surely stays under."
            )

    @property
    def log_sd(self) -> float:
        """The standard deviation of the rate's logarithm."""
        return float(np.log(self.below / self.rate) / 2.326348)

    def __str__(self) -> str:
        return f"a rate of about {figure(self.rate)}, and surely under {figure(self.below)}"


class Draws(Protocol):
    """Equally likely parameters of one model. Thresholds and levels are readings."""

    @property
    def name(self) -> str: ...
    @property
    def table(self) -> pd.DataFrame: ...
    def of_data(self, limits: Array, sign: float) -> PredictiveStates: ...
    def of_others(
        self, limit: float, sign: float, start: float | None, age: Array, level: Array | None
    ) -> PredictiveStates: ...
    def readings(self, whole: Increments, rows: Index, rng: np.random.Generator) -> Array: ...


class Fitted(Protocol):
    """What a predictive needs of the fit that it stands beside."""

    @property
    def internals(self) -> PathInternals: ...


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

    fit: Fitted
    draws: Sequence[Draws]  #: :meta private:
    notes: tuple[str, ...] = ()
    averaged: bool = False  # whether over models too, in which case `fit` is only the best of them

    @property
    def data(self) -> Inspections:
        """The readings."""
        return self._fit.data

    @property
    def _fit(self) -> PathInternals:
        return self.fit.internals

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
        sign = self._fit.outlook(threshold, start).scale.direction
        futures = [part.of_others(threshold, sign, start, np.zeros(1), None) for part in self.draws]
        return self._fit.of_new_unit(self._life(futures, (), "Lifetime"), sign, start)

    def remaining_life(
        self, threshold: Any, *, age: ArrayLike | None = None, level: ArrayLike | None = None
    ) -> Lifetime:
        """Remaining life, as `fit.remaining_life` gives it but with estimation error."""
        if age is None:
            if level is not None:
                raise InputError("A level needs the age at which it was read. Give age= as well.")
            limits, sign = self._fit.limits(threshold)
            life = self._life([part.of_data(limits, sign) for part in self.draws], limits.shape, "")
            return self._fit.of_units(life, limits, sign)
        scale, ages = self._fit.outlook(threshold).scale, check.array("age", age, low=0)
        if level is None:
            new = self.lifetime(threshold)
            life = life_of(Survived(new.law_array.law), ages, 0.0, title="Remaining life")
            return self._fit.labelled(replace(life, notes=new.notes), scale.direction)
        ages, levels = check.broadcast(age=ages, level=check.array("level", level))
        scale.require("level", levels)
        check.fits_in_memory("That many units", 5000.0 * ages.size, "Ask about fewer at a time.")
        futures = [
            part.of_others(threshold, scale.direction, None, ages.ravel(), levels.ravel())
            for part in self.draws
        ]
        return self._fit.labelled(
            self._life(futures, ages.shape, "Remaining life"), scale.direction
        )

    def summary(self) -> Card:
        """Each parameter's median and 95% interval, and what they rest on."""
        shares = [f"{share:.0%} of the draws are of {name}." for name, share in self.shares.items()]
        notes = (*shares, *self.notes) if self.averaged else self.notes
        title = f"Predictive {'beside' if self.averaged else 'of'} {self._fit.heading}"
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
