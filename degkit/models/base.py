"""What every model of a single measure shares."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from degkit import _checks as check
from degkit._checks import Array, Seed
from degkit._display import Card, Displayed, as_keywords
from degkit._messages import in_python
from degkit._numerics import clock_advance
from degkit.data.inspections import Inspections
from degkit.data.operations import from_paths
from degkit.errors import InputError
from degkit.lifetime.distribution import Lifetime, Values, life_of
from degkit.lifetime.laws import Clocked, Law, Survived
from degkit.models.increment_law import IncrementLaw, Passage
from degkit.models.numerics.uncertain_level import FromUncertainLevel, Levels
from degkit.models.parameters import POWER, HasParameters, Parameter, declared


class Model(IncrementLaw, HasParameters, Displayed):
    """Damage X(t) that accumulates from 0 at age 0, on the time scale Λ(t) = t**power.

    A model is a short subclass that gives its formulas on that scale. This class checks the
    arguments, applies the time scale and builds the lifetimes.
    """

    power: float = POWER.field(1.0)

    def __post_init__(self) -> None:
        for name, parameter in self.declarations.items():
            object.__setattr__(self, name, parameter.checked(name, getattr(self, name)))

    @property
    def declarations(self) -> dict[str, Parameter]:
        """Each parameter's symbol, meaning, domain and units."""
        return declared(type(self))

    @property
    def parameters(self) -> dict[str, float]:
        """Each parameter's value."""
        return {name: getattr(self, name) for name in self.declarations}

    @property
    def name(self) -> str:
        """What rankings and legends call the model."""
        return type(self).__name__

    def mean(self, t: ArrayLike) -> Values:
        """E X(t)."""
        return plain(self.increment_mean(self._clock(t)))

    def std(self, t: ArrayLike) -> Values:
        """The standard deviation of X(t)."""
        return plain(self.increment_std(self._clock(t)))

    def quantile(self, p: ArrayLike, t: ArrayLike) -> Values:
        """The level that X(t) stays below with probability p."""
        p, s = check.broadcast(p=check.probability("p", p), t=self._clock(t))
        return plain(np.where(s > 0, self.increment_quantile(p, np.where(s > 0, s, 1)), 0))

    def cdf(self, x: ArrayLike, t: ArrayLike) -> Values:
        """P(X(t) ≤ x)."""
        x, s = check.broadcast(x=check.array("x", x), t=self._clock(t))
        with np.errstate(all="ignore"):
            below = np.exp(self.increment_logcdf(x, np.where(s > 0, s, 1)))
        return plain(np.where(s > 0, below, x >= 0))

    def pdf(self, x: ArrayLike, t: ArrayLike) -> Values:
        """The density of X(t) at x, for t above 0."""
        x, s = check.broadcast(x=check.array("x", x), t=self._clock(t))
        if (s == 0).any():
            raise InputError("At t=0 the damage is exactly 0 and has no density. Give t above 0.")
        possible = (x > 0) | (not self.monotone)
        with np.errstate(all="ignore"):
            return plain(np.where(possible, np.exp(self.increment_logpdf(x, s)), 0))

    def simulate(self, times: ArrayLike, units: int = 1, *, rng: Seed = None) -> Inspections:
        """Simulate inspections of independent units.

        Parameters
        ----------
        times : array_like
            The ages at which each unit is read, in rising order. Include 0 to get the origin.
        units : int
            How many units.
        rng : int or Generator, optional
            The seed.

        Returns
        -------
        Inspections
        """
        ages, units = check.schedule(times), check.count("units", units)
        check.fits_in_memory(
            "That simulation", 4.0 * units * len(ages), "Use fewer units or times."
        )
        self._clock(ages)
        before = np.append(0, ages[:-1])
        d = clock_advance(before, ages - before, self.power)
        paths = self._paths(d, units, check.generator(rng))
        return from_paths(ages, {"damage": paths}, notes=(f"Simulated from {self!r}.",))

    def lifetime(self, threshold: ArrayLike, *, start_sd: float = 0) -> Lifetime:
        """The time at which a new unit's damage first reaches `threshold`.

        Parameters
        ----------
        threshold : float or array_like
            The damage at which a unit fails.
        start_sd : float
            The standard deviation of a new unit's damage, which is normal about 0.

        Returns
        -------
        Lifetime
        """
        law = self._clocked_law(start_sd)
        return self._explained(life_of(law, 0.0, positive_threshold(threshold)))

    def remaining_life(
        self,
        threshold: ArrayLike,
        *,
        age: ArrayLike,
        level: ArrayLike | None = None,
        start_sd: float = 0,
    ) -> Lifetime:
        """The remaining useful life (RUL) of a unit in service. Arrays broadcast.

        Parameters
        ----------
        threshold, start_sd
            As in `lifetime`.
        age : float or array_like
            The unit's age now.
        level : float or array_like, optional
            Its damage now, which also updates any random effect. Without it, all that is
            known is that the unit has not failed yet.

        Returns
        -------
        Lifetime
        """
        limit, ages = positive_threshold(threshold), check.array("age", age, low=0)
        self._clock(ages)
        if level is None:
            limit, ages = check.broadcast(threshold=limit, age=ages)
            life = life_of(Survived(self._clocked_law(start_sd)), ages, 0.0, limit)
        else:
            levels = check.array("level", level, low=0 if self.monotone else -np.inf)
            limit, ages, levels = check.broadcast(threshold=limit, age=ages, level=levels)
            life = self._from_level(limit, ages, levels, check.non_negative("start_sd", start_sd))
        return replace(self._explained(life), title="Remaining life")

    def summary(self) -> Card:
        """The parameters."""
        return Card(self.name, pd.DataFrame(self.parameters, [""]))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({as_keywords(self.parameters)})"

    def _passage_law(self) -> Law:
        """A new unit's first passage, on the time scale. The law's one parameter is the gap."""
        return Passage(self)

    def _clocked_law(self, start_sd: float = 0) -> Law:
        """The same in real time. Parameters: the age to count from, and the gap."""
        law = self._passage_law()
        if check.non_negative("start_sd", start_sd):
            law = FromUncertainLevel(law, self, Levels(np.zeros(1), np.full(1, start_sd)))
        return Clocked(law, self.power)

    def _from_level(
        self, threshold: Array, age: Array, level: Array, start_sd: float = 0
    ) -> Lifetime:
        """The RUL of a unit read once, from arguments that have been checked."""
        raise NotImplementedError

    def _paths(self, d: Array, units: int, rng: np.random.Generator) -> Array:
        """Readings as (units, times), given the time scale's step d up to each time."""
        raise NotImplementedError

    def _explained(self, life: Lifetime) -> Lifetime:
        """The lifetime with any note that this model's lifetimes need."""
        return life

    def _clock(self, t: ArrayLike) -> Array:
        """Λ(t), for ages that are checked here."""
        ages = check.array("t", t, low=0)
        with np.errstate(over="ignore"):
            s = ages**self.power
        if np.isinf(s).any():
            raise InputError(
                f"The clock {ages.max():g}**{self.power:g} is too large. Use a longer time unit."
            )
        return s


def plain(values: Array) -> Values:
    """A float in place of an array with no dimensions."""
    return values if np.ndim(values) else float(values)


def positive_threshold(threshold: ArrayLike) -> Array:
    limit = check.array("threshold", threshold)
    if (limit <= 0).any():
        raise InputError(
            f"threshold must be above 0, but got {limit.min():g}. A model counts damage up from "
            "0: give the distance from the starting level to failure"
            + in_python(", or ask the Fit instead")
            + "."
        )
    return limit
