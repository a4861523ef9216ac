"""What the models share in which each unit draws one parameter and keeps it for life."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from degkit._checks import Array
from degkit._display import plural
from degkit._numerics import Index
from degkit.errors import InputError
from degkit.inference.diagnostics import normal_scores
from degkit.inference.increments import Increments, Power, examples, fixed_power, group
from degkit.inference.likelihood import POSITIVE, Domain, Likelihood, Params
from degkit.inference.path_fit import PathFit
from degkit.inference.resolution import Censored, Exact, Rounded
from degkit.lifetime import Lifetime
from degkit.models._spread import SpreadLikelihood, require_two_scatters
from degkit.models.base import Model
from degkit.models.process import Process

MAX_ROUNDED = 10_000  # distinct rounded increments; each costs 48 values of a cdf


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
        held, steps = fixed_power(power), Increments.of(data, orient=cls._monotone)
        if cls._monotone:
            steps = steps.require_monotone(cls.__name__)
        _require_units(steps, held, cls.__name__)
        alike = cls._process.fit(steps.data, power=power, resolution=resolution)
        _require_scatter(steps, alike.model.power)

        build, plain = partial(cls._from_params, held), alike._needs_likelihood("likelihood")
        starts, domains = cls._search(alike.model, steps)
        fitted = {} if held else {"power": alike.model.power}
        domains = {name: domains.get(name, POSITIVE) for name in starts[0]}
        domains |= {name: plain.domains[name] for name in fitted}
        function = _UnitLikelihood(alike._observed, plain, build)
        likelihood = SpreadLikelihood(function, domains, plain.basis)
        params = likelihood.maximise(max((start | fitted for start in starts), key=likelihood))
        notes = (*alike.notes, *build(params)._remarks())
        if params[cls._spread] == 0:
            notes += (
                f"The units differ no more than chance would make them, so {cls._spread} is 0 "
                f"and this is the fit of {cls._process.__name__}.",
            )
        return PathFit(
            data=steps.data,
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

    def _log_cdf(self, x: Array, s: Array, clock: ArrayLike = 0, damage: ArrayLike = 0) -> Array:
        raise NotImplementedError

    def _log_density(
        self, x: Array, s: Array, clock: ArrayLike = 0, damage: ArrayLike = 0
    ) -> Array:
        raise NotImplementedError

    def _draw(self, d: Array, unit: Index, rng: np.random.Generator) -> Array:
        """One increment for each clock advance; those of one `unit` share their parameter."""
        raise NotImplementedError

    def _remarks(self) -> tuple[str, ...]:
        """What a user should know about these parameters."""
        return ()

    # The rest follows.

    def _paths(self, advance: Array, units: int, rng: np.random.Generator) -> Array:
        d, unit = np.tile(advance, units), np.repeat(np.arange(units), len(advance))
        return self._draw(d, unit, rng).reshape(units, -1).cumsum(axis=1)

    def _simulate_like(self, steps: Increments, rng: np.random.Generator) -> Array:
        return steps.accumulate(self._draw(steps.advance(self.power), steps.unit, rng))

    def _from_level(self, threshold: Array, age: Array, level: Array) -> Lifetime:
        # A level at age 0 is where the unit started, and says nothing about its rate.
        return self._updated(threshold - level, age, age**self.power, np.where(age > 0, level, 0))

    def _from_history(self, observed: Exact, threshold: float) -> Lifetime:
        steps = observed.steps
        levels = steps.sign * steps.data.values
        crossed = np.maximum.reduceat(levels, steps.first) >= threshold
        gap, age = np.where(crossed, 0, threshold - levels[steps.last]), steps.data.time[steps.last]
        life = self._updated(gap, age, steps.total_advance(self.power), steps.total)
        return replace(life, notes=("Each unit's rate is updated from its readings.", *life.notes))

    def _updated(self, gap: Array, age: Array, clock: Array, damage: Array) -> Lifetime:
        """The time to cover a gap, for a unit with this past."""
        past = (clock, damage) if getattr(self, self._spread) else ()
        return Lifetime._of(self._clocked(), age, gap, *past, certain=np.where(gap > 0, np.nan, 0))

    def _scores(self, observed: Exact) -> tuple[Array, Index]:
        ahead = _OneStepAhead(self, *_pasts(observed.steps, self.power))
        return normal_scores(observed.log_cdf(ahead)), observed.steps.rows + 1


def _pasts(steps: Increments, power: float) -> tuple[Array, Array]:
    """For each increment, the clock time and the damage that its unit had shown before."""
    first, values = steps.first[steps.unit], steps.sign * steps.data.values
    return steps.age**power - steps.data.time[first] ** power, values[steps.rows] - values[first]


@dataclass(frozen=True)
class _OneStepAhead:
    """The law of each increment given its unit's past. The advances come in the same order."""

    model: UnitEffect
    clock: Array
    damage: Array

    @property
    def power(self) -> float:
        return self.model.power

    def _log_density(self, x: Array, d: Array) -> Array:
        return self.model._log_density(x, d, *self._like(d))

    def _log_cdf(self, x: Array, d: Array) -> Array:
        return self.model._log_cdf(x, d, *self._like(d))

    def _like(self, d: Array) -> tuple[Array, Array]:
        return self.clock.reshape(d.shape), self.damage.reshape(d.shape)


@dataclass(frozen=True, eq=False)
class _UnitLikelihood:
    """The log-likelihood of increments, with each unit's parameter integrated out."""

    observed: Exact
    plain: Likelihood
    build: Callable[[Params], UnitEffect]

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
            return self._rounded(model, observed)
        if isinstance(observed, Censored):
            d, past = steps.advance(model.power), _pasts(steps, model.power)
            terms, zero = model._log_density(observed.sizes, d, *past), steps.size == 0
            terms[zero] = model._log_cdf(observed.bound, d[zero], *(p[zero] for p in past))
            return float(terms.sum())
        # How a unit's total is shared among its increments does not depend on its parameter,
        # so only the totals' part of the plain likelihood changes.
        alike, seen = model._alike, steps.last > steps.first
        x, s = steps.total[seen], steps.total_advance(model.power)[seen]
        change = model._log_density(x, s) - alike._log_density(x, s)
        plain = self.plain({name: getattr(alike, name) for name in self.plain.domains})
        return plain + float(change.sum())

    @cached_property
    def _distinct(self) -> tuple[Index, Index]:
        steps = self.observed.steps
        sizes = (np.float32(size) for size in (steps.size, _pasts(steps, 1)[1]))
        return examples(
            group(steps.age, steps.span, steps.data.time[steps.first[steps.unit]], *sizes)
        )

    def _rounded(self, model: UnitEffect, observed: Rounded) -> float:
        """Each difference's probability given the unit's past, which is taken as it was read."""
        members, counts = self._distinct
        d, past = observed.steps.advance(model.power), _pasts(observed.steps, model.power)
        law: Any = _ByNumber(model, (d, *past))
        return float(counts @ observed.log_density(law, observed.marks[members], members))  # type: ignore[arg-type]


@dataclass(frozen=True)
class _ByNumber:
    """As `_OneStepAhead`, for any of the increments: each is named by its number."""

    model: UnitEffect
    columns: tuple[Array, Array, Array]  # advance, clock and damage

    def _log_density(self, x: Array, i: Index) -> Array:
        return self.model._log_density(x, *(column[i] for column in self.columns))

    def _log_cdf(self, x: Array, i: Index) -> Array:
        return self.model._log_cdf(x, *(column[i] for column in self.columns))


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
