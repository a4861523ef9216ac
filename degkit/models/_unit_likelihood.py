"""The likelihood and the forecasts of increments whose units differ."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from degkit._checks import Array
from degkit._numerics import Index
from degkit.errors import InputError
from degkit.inference.increments import Increments, examples, group
from degkit.inference.likelihood import Likelihood, Params
from degkit.inference.resolution import Censored, Exact, Rounded

if TYPE_CHECKING:
    from degkit.models._unit_effect import UnitEffect

MAX_ROUNDED = 10_000  # distinct rounded increments; each costs 48 values of a cdf


def pasts(steps: Increments, power: float) -> tuple[Array, Array]:
    """For each increment, the clock time and the damage that its unit had shown before."""
    first, values = steps.first[steps.unit], steps.sign * steps.data.values
    return steps.age**power - steps.data.time[first] ** power, values[steps.rows] - values[first]


@dataclass(frozen=True)
class OneStepAhead:
    """The law of each increment given its unit's past. The advances come in the same order."""

    model: UnitEffect
    clock: Array
    damage: Array

    @property
    def power(self) -> float:
        return self.model.power

    def increment_logpdf(self, x: Array, d: Array) -> Array:
        return self.model.increment_logpdf(x, d, *self._like(d))

    def increment_logcdf(self, x: Array, d: Array) -> Array:
        return self.model.increment_logcdf(x, d, *self._like(d))

    def _like(self, d: Array) -> tuple[Array, Array]:
        return self.clock.reshape(d.shape), self.damage.reshape(d.shape)


@dataclass(frozen=True, eq=False)
class UnitLikelihood:
    """The log-likelihood of increments, with each unit's parameter integrated out."""

    observed: Exact
    plain: Likelihood
    build: Callable[[Params], UnitEffect]
    offset: float = 0.0  # added for rounded readings

    def __post_init__(self) -> None:
        if isinstance(self.observed, Rounded) and len(self._distinct[0]) > MAX_ROUNDED:
            raise InputError(
                f"These rounded readings have {len(self._distinct[0]):,} different increments, and "
                f"a fit with unit effects takes at most {MAX_ROUNDED:,}. Fit some of the units, "
                "chosen with data.select(), or take the readings as exact with resolution=0."
            )

    def __call__(self, params: Params) -> float:
        model, observed, steps = self.build(params), self.observed, self.observed.steps
        if isinstance(observed, Rounded):
            return self._rounded(model, observed) + self.offset
        if isinstance(observed, Censored):
            d, past = steps.advance(model.power), pasts(steps, model.power)
            terms, zero = model.increment_logpdf(observed.sizes, d, *past), observed.hidden
            bound = np.asarray(observed.bound)
            terms[zero] = model.increment_logcdf(bound, d[zero], *(p[zero] for p in past))
            return float(terms.sum())
        # How a unit's total is shared among its increments does not depend on its parameter,
        # so only the totals' part of the plain likelihood changes.
        alike, seen = model._alike, steps.last > steps.first
        x, s = steps.total[seen], steps.total_advance(model.power)[seen]
        change = model.increment_logpdf(x, s) - alike.increment_logpdf(x, s)
        plain = self.plain({name: getattr(alike, name) for name in self.plain.domains})
        return plain + float(change.sum())

    @cached_property
    def _unit_kinds(self) -> Index:
        """Number the units so that those with one number gained as much between the same ages."""
        steps, ages = self.observed.steps, self.observed.steps.data.time
        return group(ages[steps.first], ages[steps.last], steps.total.astype(np.float32))

    @cached_property
    def _distinct(self) -> tuple[Index, Index]:
        """One of each set of increments that have the same probability, and the set's size."""
        steps = self.observed.steps
        sizes = steps.size.astype(np.float32)
        return examples(group(self._unit_kinds[steps.unit], steps.age, steps.span, sizes))

    def _rounded(self, model: UnitEffect, observed: Rounded) -> float:
        """The probability of each unit's total, and of its increments given that total.

        Rounding errors cancel along a path, so a total is off by less than one step. Taking the
        increments as independent would miss that, and shrink the differences between units.
        The second part hardly depends on the unit's pace, and is worked out at its own average.
        """
        steps, (members, counts) = observed.steps, self._distinct
        x, s = steps.total, steps.total_advance(model.power)
        pace = (np.maximum(x, observed.step / 4) if model.monotone else x) / s
        (units, copies), marks = examples(self._unit_kinds), np.round(x / observed.step, 4)
        seen, copies = units[s[units] > 0], copies[s[units] > 0]
        log_p: Any = observed.log_density  # it takes whatever names an advance to the law
        totals = log_p(model, marks[seen], s[seen])
        totals -= log_p(_AtPace(model, s, pace), marks[seen], seen)
        law = _AtPace(model, steps.advance(model.power), pace[steps.unit])
        return float(copies @ totals + counts @ log_p(law, observed.marks[members], members))


@dataclass(frozen=True)
class _AtPace:
    """The laws of some increments whose units' paces are known. Each is named by its number."""

    model: UnitEffect
    advance: Array
    pace: Array

    def increment_logpdf(self, x: Array, i: Index) -> Array:
        usual, stretch = self.model._at_usual_pace(x, self.advance[i], self.pace[i])
        return self.model._alike.increment_logpdf(usual, self.advance[i]) + np.log(stretch)

    def increment_logcdf(self, x: Array, i: Index) -> Array:
        usual, _ = self.model._at_usual_pace(x, self.advance[i], self.pace[i])
        return self.model._alike.increment_logcdf(usual, self.advance[i])
