"""Sudden failures on top of wear."""

from dataclasses import KW_ONLY, dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from degkit import _checks as check
from degkit._checks import Array
from degkit._display import Card, Displayed, as_keywords
from degkit._numerics import clock_advance
from degkit.errors import InputError
from degkit.lifetime.distribution import Lifetime, life_of
from degkit.lifetime.law_array import LawArray
from degkit.lifetime.laws import Law, Survived
from degkit.models.base import Model
from degkit.models.numerics.exposure import spared


@dataclass(frozen=True, repr=False)
class WithShocks(Displayed):
    r"""A unit that fails by wear or by a shock, whichever comes first.

    Shocks are fatal and do not change the damage. They strike at the rate

    .. math:: p\,t^{p-1} \times \begin{cases} r_1 & X(t) < Z \\ r_2 & X(t) \ge Z \end{cases}

    so age and damage both matter (Zhang, 2015, chapter 5, discusses such hard failures).

    Parameters
    ----------
    model
        The wear: a model of one measure.
    rate : float
        r₁. Without a step, a unit escapes shocks to age t with probability exp(-r₁ t^p).
    power : float
        p, the exponent of the shocks' own time scale. Above 1, shocks grow more frequent with age.
    level, rate_above : float, optional
        Z and r₂: the damage at which the rate steps up, and to what. A step needs a gamma or
        inverse Gaussian process.

    Examples
    --------
    >>> from degkit import GammaProcess
    >>> wear = GammaProcess(shape=1, rate=1)
    >>> unit = WithShocks(wear, rate=0.01, level=10, rate_above=0.2)
    >>> round(wear.lifetime(15).mean(), 2), round(unit.lifetime(15).mean(), 2)
    (15.5, 12.61)
    """

    model: Model
    _: KW_ONLY
    rate: float
    power: float = 1.0
    level: float | None = None
    rate_above: float | None = None

    def __post_init__(self) -> None:
        name = type(self.model).__name__
        if not isinstance(self.model, Model):
            raise InputError(
                f"WithShocks wraps a model of one measure, not a {name}. For a fit, pass "
                "fit.model and count levels as damage from 0."
            )
        clean = {"rate": check.non_negative("rate", self.rate)}
        clean["power"] = check.positive("power", self.power)
        if (self.level is None) != (self.rate_above is None):
            raise InputError("A step in the shock rate needs both level= and rate_above=.")
        if self.level is not None:
            clean["level"] = check.positive("level", self.level)
            clean["rate_above"] = check.number("rate_above", self.rate_above)
            if clean["rate_above"] < clean["rate"]:
                raise InputError(
                    f"The shock rate steps up with damage, but rate_above={self.rate_above:g} is "
                    f"below rate={self.rate:g}. Give the whole rate above the level."
                )
            if not getattr(self.model, "has_lattice", False):
                raise InputError(
                    f"A step in the shock rate needs GammaProcess or InverseGaussianProcess, not "
                    f"{name}. Leave out level and rate_above for shocks that depend on age alone."
                )
        vars(self).update(clean)

    def lifetime(self, threshold: ArrayLike) -> Lifetime:
        """The time until a new unit's damage reaches `threshold` or a shock strikes.

        Parameters
        ----------
        threshold : float or array_like
            The damage at which a unit fails by wear.

        Returns
        -------
        Lifetime
        """
        return self._shocked(self.model.lifetime(threshold), threshold, 0.0, 0.0)

    def remaining_life(
        self, threshold: ArrayLike, *, age: ArrayLike, level: ArrayLike | None = None
    ) -> Lifetime:
        """The remaining useful life of a working unit.

        Parameters
        ----------
        threshold, age, level
            As in the model's own `remaining_life`.

        Returns
        -------
        Lifetime
        """
        worn = self.model.remaining_life(threshold, age=age, level=level)
        if level is not None or not self._extra:
            return self._shocked(worn, threshold, age, 0.0 if level is None else level)
        # Having escaped the shocks is itself evidence that the damage is low.
        new = self.lifetime(np.broadcast_to(threshold, worn.shape))
        params = (p.reshape(worn.shape) for p in new.law_array.params)
        ages = check.array("age", age)
        return life_of(Survived(new.law_array.law), ages, *params, title=worn.title)

    def summary(self) -> Card:
        """The shocks' parameters."""
        return Card(f"Shocks on {self.model!r}", pd.DataFrame(self._parameters(), [""]))

    def __repr__(self) -> str:
        return f"WithShocks({self.model!r}, {as_keywords(self._parameters())})"

    def _parameters(self) -> dict[str, float]:
        return {name: v for name, v in vars(self).items() if name != "model" and v is not None}

    @property
    def _extra(self) -> float:
        """r₂ - r₁."""
        return 0.0 if self.rate_above is None else self.rate_above - self.rate

    def _shocked(
        self, worn: Lifetime, threshold: ArrayLike, age: ArrayLike, level: ArrayLike
    ) -> Lifetime:
        if not (self.rate or self._extra):
            return worn
        threshold, age, level = (np.asarray(v, float) for v in (threshold, age, level))
        lives = worn.law_array
        gap, to_step = threshold - level, (self.level or np.inf) - level
        failed = np.where(lives.certain == 0, 0, np.nan)
        law = _Shocked(self, lives)
        return life_of(law, lives.places, age, gap, to_step, certain=failed, title=worn.title)


@dataclass(frozen=True)
class _Shocked(Law):
    """Parameters: the place in `worn`, age, gap to failure and gap to the step in the rate."""

    shocks: WithShocks
    worn: LawArray

    def cumulative_hazard(self, t: Array, /, *params: Array) -> Array:
        place, age, gap, to_step = params
        shocks = self.shocks
        wear = self.worn.cumulative_hazard(t, place.astype(np.intp))
        rate = shocks.rate + shocks._extra * (to_step <= 0)
        total = wear + np.where(rate > 0, rate * clock_advance(age, t, shocks.power), 0)
        ahead = np.flatnonzero((to_step > 0) & (to_step < gap) & (total < 700))
        for start in range(0, len(ahead) if shocks._extra else 0, 500):  # to bound the memory
            i = ahead[start : start + 500]
            total[i] -= spared(shocks, t[i], age[i], gap[i], to_step[i], -wear[i])
        return total

    def hazard(self, t: Array, /, *params: Array) -> Array:
        if self.shocks._extra:
            return super().hazard(t, *params)
        power = self.shocks.power
        sudden = self.shocks.rate * power * (params[1] + t) ** (power - 1)
        return self.worn.hazard(t, params[0].astype(np.intp)) + sudden

    def typical(self, *params: Array) -> Array:
        place, shocks = params[0].astype(np.intp), self.shocks
        known = self.worn.certain.ravel()[place]
        wear = np.where(np.isnan(known), self.worn.law.typical(*self.worn.at(place)), known)
        return np.minimum(wear, shocks.rate ** (-1 / shocks.power) if shocks.rate else np.inf)
