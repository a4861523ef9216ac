"""What the models share in which each unit draws one parameter and keeps it for life."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from degkit._checks import Array
from degkit._display import plural
from degkit._numerics import Index
from degkit.errors import InputError
from degkit.inference.diagnostics import normal_scores
from degkit.inference.increments import Increments, Power, fixed_power
from degkit.inference.likelihood import POSITIVE, Domain
from degkit.inference.path_fit import PathFit
from degkit.inference.resolution import Exact
from degkit.lifetime import Lifetime
from degkit.models._spread import SpreadLikelihood, require_two_scatters
from degkit.models._unit_likelihood import OneStepAhead, UnitLikelihood, pasts
from degkit.models.base import Model
from degkit.models.process import Process


@dataclass(frozen=True, kw_only=True, repr=False)
class UnitEffect(Model):
    """A process with one parameter drawn afresh for each unit.

    All that a unit's past says about that parameter is in two totals: the `clock` time it was
    watched for and the `damage` it gained. The formulas take these after their usual arguments,
    and so does the passage law; both are 0 for a new unit.
    """

    _process: ClassVar[type[Process]]  # the model when the units are all alike
    _spread: ClassVar[str]  # the parameter that says how much they differ

    @classmethod
    def fit(cls, data: Any, *, power: Power = 1, resolution: float | None = None) -> PathFit:
        """Fit to one measure by maximum likelihood.

        Parameters
        ----------
        data : Inspections, DataFrame or path
            Two or more units, each read at its own ages and starting from any level.
        power : number or "fit"
            The clock's exponent: held at a number, or estimated.
        resolution : number, optional
            The gauge step that readings are rounded to; 0 takes them as exact. By default a
            monotone model infers it when it matters, and says so.
        """
        held, steps = fixed_power(power), cls._increments(data)
        _require_units(steps, held, cls.__name__)
        alike = cls._process.fit(steps.source, power=power, resolution=resolution)
        _require_scatter(steps, alike.model.power)

        build, plain = partial(cls._from_params, held), alike.require_likelihood("likelihood")
        starts, domains = cls._search(alike.model, steps)
        fitted = {} if held else {"power": alike.model.power}
        domains = {name: domains.get(name, POSITIVE) for name in starts[0]}
        domains |= {name: plain.domains[name] for name in fitted}
        function = UnitLikelihood(alike._observed, plain, build)
        likelihood = SpreadLikelihood(function, domains, plain.basis)
        if alike.resolution:
            # The two fits approximate rounding differently. Make them agree where they describe
            # the same model, so that their AICs can be compared.
            null = likelihood.maximise(starts[0] | fitted, {cls._spread: 0})
            function = replace(function, offset=alike.loglik - likelihood(null))
            likelihood = replace(likelihood, function=function)
        params = likelihood.estimate(start | fitted for start in starts)
        notes = (*alike.notes, *build(params)._remarks())
        if params[cls._spread] == 0:
            notes += (
                f"The units differ no more than chance would make them, so {cls._spread} is 0 "
                f"and the model is {cls._process.__name__}.",
            )
        return _UnitFit(
            data=steps.source,
            notes=notes,
            _params=params,
            _build=build,
            _likelihood=likelihood,
            _observed=alike._observed,
            _refit=partial(cls.fit, power=power, resolution=alike.resolution),
        )

    # A model supplies these.

    @property
    def _alike(self) -> Process:
        """The process of a unit whose parameter is the mean."""
        raise NotImplementedError

    @classmethod
    def _search(
        cls, alike: Any, steps: Increments
    ) -> tuple[list[dict[str, float]], dict[str, Domain]]:
        """Places to start from, given the plain fit, and the domains that are not POSITIVE."""
        raise NotImplementedError

    def increment_logcdf(
        self, x: Array, s: Array, clock: ArrayLike = 0, damage: ArrayLike = 0
    ) -> Array:
        raise NotImplementedError

    def increment_logpdf(
        self, x: Array, s: Array, clock: ArrayLike = 0, damage: ArrayLike = 0
    ) -> Array:
        raise NotImplementedError

    def draw_increments(self, d: Array, unit: Index, rng: np.random.Generator) -> Array:
        """One increment for each clock advance; those of one `unit` share their parameter."""
        raise NotImplementedError

    def _pace(self, clock: Array, damage: Array) -> Array:
        """The damage per unit of clock of a unit whose parameter is its mean, given this past."""
        raise NotImplementedError

    def _at_usual_pace(self, x: Array, d: Array, pace: Array) -> tuple[Array, ArrayLike]:
        """What `_alike` gains when a unit of this pace gains x, and its slope in x."""
        raise NotImplementedError

    def _remarks(self) -> tuple[str, ...]:
        """What a user should know about these parameters."""
        return ()

    # The rest follows.

    def _paths(self, advance: Array, units: int, rng: np.random.Generator) -> Array:
        d, unit = np.tile(advance, units), np.repeat(np.arange(units), len(advance))
        return self.draw_increments(d, unit, rng).reshape(units, -1).cumsum(axis=1)

    def _simulate_like(self, steps: Increments, rng: np.random.Generator) -> Array:
        return steps.accumulate(self.draw_increments(steps.advance(self.power), steps.unit, rng))

    def _from_level(self, threshold: Array, age: Array, level: Array) -> Lifetime:
        # A level at age 0 is where the unit started, and says nothing about its rate.
        return self._updated(threshold - level, age, age**self.power, np.where(age > 0, level, 0))

    def _from_history(self, observed: Exact, threshold: float) -> Lifetime:
        steps = observed.steps
        gap, age = steps.gaps_to(threshold), steps.data.time[steps.last]
        life = self._updated(gap, age, steps.total_advance(self.power), steps.total)
        return replace(life, notes=("Each unit's rate is updated from its readings.", *life.notes))

    def _updated(self, gap: Array, age: Array, clock: Array, damage: Array) -> Lifetime:
        """The time to cover a gap, for a unit with this past."""
        past = (clock, damage) if getattr(self, self._spread) else ()
        return Lifetime.of(self._clocked(), age, gap, *past, certain=np.where(gap > 0, np.nan, 0))

    def _scores(self, observed: Exact) -> tuple[Array, Index]:
        ahead = OneStepAhead(self, *pasts(observed.steps, self.power))
        return normal_scores(observed.log_cdf(ahead)), observed.steps.rows + 1


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class _UnitFit(PathFit):
    @property
    def start(self) -> float:
        """A new unit's reading: the mean at age 0, or without any, each unit's trend run back."""
        steps, power = self.steps, self.model.power
        age, level = steps.data.time[steps.first], self.data.values[steps.first]
        if (age == 0).any():
            return super().start
        pace = self.model._pace(steps.total_advance(power), steps.total)
        return float(np.mean(level - self.direction * pace * age**power))


def _require_units(steps: Increments, power: float | None, model: str) -> None:
    seen = int((steps.last > steps.first).sum())
    if seen < 2:
        raise InputError(
            f"The data has {plural(seen, 'unit')} with two or more readings. {model} describes "
            "how units differ, and needs at least 2. Add units, or fit WienerProcess or "
            "GammaProcess."
        )
    require_two_scatters(steps, power, "differences between units")


def _require_scatter(steps: Increments, power: float) -> None:
    """Refuse units that each keep to their own curve: the likelihood then has no maximum."""
    expected = steps.total[steps.unit] / steps.total_advance(power)[steps.unit]
    scatter = np.abs(steps.size - expected * steps.advance(power)).max()
    if np.bincount(steps.unit).max() > 1 and scatter <= 1e-6 * np.abs(steps.size).max():
        raise InputError(
            f"Every unit's {steps.data.measure!r} keeps exactly to its own rate, so there is no "
            "scatter over time to estimate. Fit RandomRate, which describes just that."
        )
