"""What every model of a single measure shares."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from degkit import _checks as check
from degkit._checks import Array, Seed
from degkit._display import Card, Displayed, figure
from degkit._numerics import Index, clock_advance
from degkit.data.inspections import Inspections
from degkit.errors import InputError
from degkit.inference.increments import Increments
from degkit.inference.likelihood import Params
from degkit.inference.resolution import Exact
from degkit.lifetime.distribution import Lifetime, Values
from degkit.lifetime.laws import Clocked, Law, Survived


@dataclass(frozen=True, kw_only=True, repr=False)
class Model(Displayed):
    """Damage X(t) that accumulates from 0 at age 0, on the clock s = t**power.

    A model is a short subclass that gives its formulas in clock time. This class checks the
    arguments, applies the clock and builds the lifetimes.
    """

    power: float = 1.0

    monotone: ClassVar[bool] = True
    # How to check each parameter that need not be positive.
    _checks: ClassVar[dict[str, Callable[[str, Any], float]]] = {}

    def __post_init__(self) -> None:
        for name, value in self._parameters().items():
            object.__setattr__(self, name, self._checks.get(name, check.positive)(name, value))

    def mean(self, t: ArrayLike) -> Values:
        """E X(t)."""
        return _plain(self.increment_mean(self._clock(t)))

    def std(self, t: ArrayLike) -> Values:
        """The standard deviation of X(t)."""
        return _plain(self.increment_std(self._clock(t)))

    def quantile(self, p: ArrayLike, t: ArrayLike) -> Values:
        """The level that X(t) stays below with probability p."""
        p, s = check.broadcast(p=check.probability("p", p), t=self._clock(t))
        return _plain(np.where(s > 0, self.increment_quantile(p, np.where(s > 0, s, 1)), 0))

    def cdf(self, x: ArrayLike, t: ArrayLike) -> Values:
        """P(X(t) ≤ x)."""
        x, s = check.broadcast(x=check.array("x", x), t=self._clock(t))
        with np.errstate(all="ignore"):
            return _plain(
                np.where(s > 0, np.exp(self.increment_logcdf(x, np.where(s > 0, s, 1))), x >= 0)
            )

    def pdf(self, x: ArrayLike, t: ArrayLike) -> Values:
        """The density of X(t) at x, for t above 0."""
        x, s = check.broadcast(x=check.array("x", x), t=self._clock(t))
        if (s == 0).any():
            raise InputError("At t=0 the damage is exactly 0 and has no density. Give t above 0.")
        possible = (x > 0) | (not self.monotone)
        with np.errstate(all="ignore"):
            return _plain(np.where(possible, np.exp(self.increment_logpdf(x, s)), 0))

    def simulate(self, times: ArrayLike, units: int = 1, *, rng: Seed = None) -> Inspections:
        """Readings of independent units at the given ages. Include 0 to get the origin."""
        ages, units = check.schedule(times), check.count("units", units)
        check.fits_in_memory(
            "That simulation", 4.0 * units * len(ages), "Use fewer units or times."
        )
        self._clock(ages)
        before = np.append(0, ages[:-1])
        advance = clock_advance(before, ages - before, self.power)
        paths = self._paths(advance, units, check.generator(rng))
        return Inspections.from_paths(ages, {"damage": paths}, notes=(f"Simulated from {self!r}.",))

    def lifetime(self, threshold: ArrayLike) -> Lifetime:
        """The time at which a new unit's damage first reaches `threshold`."""
        return Lifetime.of(self._clocked(), 0.0, _threshold(threshold))

    def remaining_life(
        self, threshold: ArrayLike, *, age: ArrayLike, level: ArrayLike | None = None
    ) -> Lifetime:
        """The time left to a unit of some `age` whose damage is `level`. Arrays broadcast.

        With no level, all that is known is that the unit has not failed yet.
        """
        limit, ages = _threshold(threshold), check.array("age", age, low=0)
        self._clock(ages)
        if level is None:
            limit, ages = check.broadcast(threshold=limit, age=ages)
            life = Lifetime.of(Survived(self._clocked()), ages, 0.0, limit)
        else:
            levels = check.array("level", level, low=0 if self.monotone else -np.inf)
            life = self._from_level(*check.broadcast(threshold=limit, age=ages, level=levels))
        return replace(life, title="Remaining life")

    def summary(self) -> Card:
        """The parameters."""
        return Card(type(self).__name__, pd.DataFrame(self._parameters(), [""]))

    def __repr__(self) -> str:
        listed = ", ".join(f"{name}={figure(v, 6)}" for name, v in self._parameters().items())
        return f"{type(self).__name__}({listed})"

    # A model supplies these, with s the clock's reading and x the damage.

    def increment_mean(self, s: Array) -> Array:
        raise NotImplementedError

    def increment_std(self, s: Array) -> Array:
        raise NotImplementedError

    def increment_quantile(self, p: Array, s: Array) -> Array:
        raise NotImplementedError

    def increment_logcdf(self, x: Array, s: Array) -> Array:
        raise NotImplementedError

    def increment_logpdf(self, x: Array, s: Array) -> Array:
        raise NotImplementedError

    def _paths(self, advance: Array, units: int, rng: np.random.Generator) -> Array:
        """Readings as (units, times), given the clock's advance up to each time."""
        raise NotImplementedError

    def passage_law(self) -> Law:
        """The clock time that a new unit takes to cover a gap, the law's one parameter."""
        raise NotImplementedError

    def _from_level(self, threshold: Array, age: Array, level: Array) -> Lifetime:
        """The remaining life of a unit read once. Here the level tells nothing about the rate."""
        gap = threshold - level
        return Lifetime.of(self._clocked(), age, gap, certain=np.where(gap > 0, np.nan, 0))

    # A model that can be fitted supplies these too.

    def _from_history(self, observed: Exact, threshold: float) -> Lifetime:
        """Each unit's remaining life; the threshold is a reading times the steps' sign."""
        raise NotImplementedError

    def _scores(self, observed: Exact) -> tuple[Array, Index]:
        """Normal scores of the observations, and the row of the data where each ends."""
        raise NotImplementedError

    def _simulate_like(self, steps: Increments, rng: np.random.Generator) -> Array:
        """Simulated damage for each row of the data; only differences within a unit count."""
        raise NotImplementedError

    def mirrored(self) -> Self:
        """The model of -X(t), for a model that is not monotone."""
        raise NotImplementedError

    @classmethod
    def _increments(cls, data: Any) -> Increments:
        """The data's increments, for a model that takes its readings as exact."""
        steps = Increments.of(data, orient=cls.monotone)
        return steps.require_monotone(cls.__name__) if cls.monotone else steps

    @classmethod
    def _from_params(cls, power: float | None, params: Params) -> Self:
        return cls(**params) if power is None else cls(**params, power=power)

    def _parameters(self) -> dict[str, float]:
        own = [field.name for field in fields(self) if field.name != "power"]
        return {name: getattr(self, name) for name in (*own, "power")}

    def _clocked(self) -> Law:
        return Clocked(self.passage_law(), self.power)

    def _clock(self, t: ArrayLike) -> Array:
        ages = check.array("t", t, low=0)
        with np.errstate(over="ignore"):
            clock = ages**self.power
        if np.isinf(clock).any():
            raise InputError(
                f"The clock {ages.max():g}**{self.power:g} is too large. Use a longer time unit."
            )
        return clock


def _plain(values: Array) -> Values:
    return values if np.ndim(values) else float(values)


def _threshold(threshold: ArrayLike) -> Array:
    limit = check.array("threshold", threshold)
    if (limit <= 0).any():
        raise InputError(
            f"threshold must be above 0, but got {limit.min():g}. A model counts damage up from "
            "0: give the distance from the starting level to failure, or ask the Fit instead."
        )
    return limit


@dataclass(frozen=True)
class RisingPassage(Law):
    """For a path that only rises, surviving to s means X(s) is still short of the gap."""

    model: Model

    def cumulative_hazard(self, t: Array, /, *params: Array) -> Array:
        return -self.model.increment_logcdf(params[0], t)

    def typical(self, *params: Array) -> Array:
        return params[0] / self.model.increment_mean(np.ones(1))
