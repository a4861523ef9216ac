"""The maintenance problem: a model and its threshold, and what the engines derive from them."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from degkit import _checks as check
from degkit._checks import Array
from degkit._messages import advice, in_python
from degkit._numerics import clock_advance
from degkit.errors import InputError
from degkit.inference.family_check import check_model
from degkit.inference.path_fit import PathFit
from degkit.inference.predictive import Predictive
from degkit.inference.scale import Scale
from degkit.lifetime import Lifetime
from degkit.maintenance.engines.restricted_mean import RestrictedMean, restricted_mean
from degkit.maintenance.engines.scenarios import Scenarios, at_shares
from degkit.models.composite import Composite
from degkit.models.degradation_model import DegradationModel
from degkit.models.family import Family
from degkit.models.process import Process
from degkit.models.shocks import WithShocks

MAX_INSPECTIONS = 20_000  # in one life


class Effort(NamedTuple):
    """How carefully to compute."""

    cells: int  # across the damage from 0 to failure
    substeps: int  # within an interval
    tail_tol: float  # the share of units that may outlive the calculation
    cycles: int  # where they are simulated


SCAN = Effort(96, 2, 1e-5, 3000)
SEARCH = Effort(256, 4, 1e-7, 16_000)
FINAL = Effort(2048, 12, 1e-11, 100_000)


class Moments(NamedTuple):
    """Of a new unit's wear in one unit of the time scale."""

    rate: float  # the mean
    rate_var: float  # the variance between units
    process_var: float  # the variance within a unit
    exponent: float  # a unit's process variance goes as its rate to this power


@dataclass(frozen=True, eq=False)
class ProblemSpec:
    """What `as_problem` makes of a model or a fit."""

    model: DegradationModel | WithShocks
    threshold: float  # as damage, which a new unit has none of on average
    life: Lifetime
    scale: Scale = field(default_factory=Scale)
    start_sd: float = 0.0
    source: PathFit | Predictive | None = None  # which has the readings, if there are any
    predictive: Sequence[Scenarios] = ()  # the posterior draws, if `model` is only an estimate
    effort: Effort = FINAL  # that of the results, as opposed to the search for them
    memo: dict[Hashable, Any] = field(default_factory=dict)  # what the engines want to reuse
    of_life: dict[tuple[str, float], Any] = field(
        default_factory=dict
    )  # likewise, but small and always kept

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"memo": {}}

    def with_noise(self, noise_sd: float) -> ProblemSpec:
        """The same units, read with another measurement error; 0 for none."""
        wear = self.wear
        if noise_sd != self.noise_sd:
            if not isinstance(wear.family, Process):
                raise InputError(
                    f"{wear.name} has no version with a noisy gauge. Use a process with spread= "
                    "instead."
                )
            parts = Composite(process=wear.family, units=wear.effect, noise_sd=noise_sd or None)
            wear = parts.canonical()
        model = replace(self.model, model=wear) if isinstance(self.model, WithShocks) else wear
        scenarios = [replace(part, noise_sd=noise_sd) for part in self.predictive]
        return replace(self, model=model, predictive=scenarios, memo={})

    @cached_property
    def shocks(self) -> WithShocks:
        """The shocks; their rate is 0 if there are none."""
        return self.model if isinstance(self.model, WithShocks) else WithShocks(self.model, rate=0)

    @cached_property
    def wear(self) -> DegradationModel:
        """The model without its shocks."""
        assert isinstance(self.shocks.model, DegradationModel)  # as every model of one measure is
        return self.shocks.model

    @cached_property
    def family(self) -> Family:
        """The process of a typical unit."""
        return self.wear.family

    @property
    def noise_sd(self) -> float:
        """The standard deviation of the measurement error."""
        return self.wear.noise or 0.0

    @property
    def level_unit(self) -> str | None:
        """What readings are counted in, where known."""
        return None if self.source is None else self.source.data.level_unit

    @property
    def extra_rate(self) -> float:
        """By how much the shock rate steps up."""
        return 0.0 if self.shocks.rate_above is None else self.shocks.rate_above - self.shocks.rate

    @cached_property
    def step(self) -> float | None:
        """The damage at which the shock rate steps up, if a working unit can reach it."""
        level = self.shocks.level
        return level if level and self.extra_rate and level < self.threshold else None

    # What kind of problem it is, which decides the engine.

    @property
    def varies(self) -> bool:
        """Whether each unit has a rate of its own."""
        return bool(self.moments.rate_var > (1e-9 * self.moments.rate) ** 2)

    @property
    def filtered(self) -> bool:
        """Whether earlier readings add to what the age and the latest reading tell."""
        return bool(self.noise_sd or self.predictive or (self.varies and self.start_sd))

    @property
    def ageless(self) -> bool:
        """Whether the future depends on the level alone, which makes the three policies one."""
        steady_shocks = self.shocks.power == 1 or not (self.shocks.rate or self.step)
        alike = not (self.wear.effect or self.varies or self.filtered)
        return alike and self.wear.power == 1 and steady_shocks

    @property
    def _has_lattice(self) -> bool:
        known = not (self.wear.effect or self.noise_sd or self.predictive)
        # A subclass may have changed any formula, so it must say so again.
        return known and vars(type(self.family)).get("has_lattice", False)

    @cached_property
    def exact(self) -> bool:
        """Whether the costs of a fixed interval are computed, not simulated."""
        return self._has_lattice and not self.start_sd

    @property
    def markov(self) -> bool:
        """Whether this is plain gamma or inverse Gaussian wear, on a linear time scale."""
        return self._has_lattice and self.wear.power == 1 and not (self.shocks.rate or self.step)

    @cached_property
    def stationary(self) -> bool:
        """Whether it is that, and all units start alike."""
        return self.markov and self.exact

    # The range of readings, as damage.

    @property
    def floor(self) -> float:
        """No unit reads less."""
        uncertain = self.start_sd or self.noise_sd or self.predictive
        return 0.0 if self.wear.monotone and not uncertain else -np.inf

    @property
    def ceiling(self) -> float:
        """No working unit reads more."""
        return np.inf if self.noise_sd else self.threshold

    def across(self, shares: Array) -> Array:
        """Levels at shares of the way from the least usual reading to the greatest."""
        low, high = -2 * np.hypot(self.start_sd, self.noise_sd), self.threshold + self.noise_sd
        return low + (high - low) * shares

    def remaining(self, age: ArrayLike, level: ArrayLike) -> Lifetime:
        """The RUL of units that are read once, at levels that may be better than new."""
        if isinstance(self.source, Predictive):
            limit, reading = self.scale.reading(self.threshold), self.scale.reading(level)
            return self.source.remaining_life(limit, age=age, level=reading)
        behind = np.minimum(level, 0) if self.wear.monotone else 0
        threshold, level = self.threshold - behind, np.subtract(level, behind)
        if self.start_sd:  # so it is a fit's, and has no shocks
            return self.wear.remaining_life(threshold, age=age, level=level, start_sd=self.start_sd)
        return self.model.remaining_life(threshold, age=age, level=level)

    def scenarios(self, units: int) -> list[Scenarios]:
        """The equally likely models that so many simulated units share."""
        if not self.predictive:
            return [Scenarios(self.wear, self.scale, self.threshold, self.start_sd, self.noise_sd)]
        count = min(units, 200 if units <= 4000 else 500 if units <= 20_000 else 2000)
        return at_shares(self.predictive, (np.arange(count) + 0.5) / count)

    @cached_property
    def moments(self) -> Moments:
        """From the processes of many units, so that no family needs formulas for them."""
        units, one = self.wear.draw_units(50_000, np.random.default_rng(0)), np.ones(1)
        rates, variances = units.increment_mean(one), units.increment_std(one) ** 2
        exponent = 0.0
        if self.wear.monotone and np.ptp(variances):
            exponent = np.polyfit(np.log(rates), np.log(variances), 1)[0]
        return Moments(rates.mean(), rates.var(), variances.mean(), exponent)

    @cached_property
    def mean_rate_var(self) -> float:
        """The variance of the mean rate over a median life, due to parameter uncertainty."""
        if not self.predictive:
            return 0.0
        worn = np.zeros(0)  # the share of the threshold by then, in each scenario
        for part in self.scenarios(4000):
            advance = np.full(part.count, self.median) ** part.wear.power
            worn = np.append(worn, part.wear.family.increment_mean(advance) / part.threshold)
        spread = np.clip(worn, *np.quantile(worn, [0.01, 0.99])).std() * self.threshold
        return float(spread / self.median**self.wear.power) ** 2

    @cached_property
    def median(self) -> float:
        """The median life, which sets the scale of time."""
        median = float(self.life.median())
        if not 0 < median < np.inf:
            raise InputError(
                f"Only {self.life.cdf(np.inf):.0%} of these units ever fail, so there is no "
                "replacement cycle to plan. Check the threshold and the direction of the drift."
            )
        return median

    def restricted_mean(self, discount: float) -> RestrictedMean:
        """How long a unit serves, by the age at which it is replaced."""
        if ("restricted mean", discount) not in self.of_life:
            self.of_life["restricted mean", discount] = restricted_mean(self.life, discount)
        return self.of_life["restricted mean", discount]

    def horizon(self, tail_tol: float) -> float:
        """The age to which units are followed."""
        if ("horizon", tail_tol) not in self.of_life:
            self.of_life["horizon", tail_tol] = self._horizon(tail_tol)
        return float(self.of_life["horizon", tail_tol])

    def _horizon(self, tail_tol: float) -> float:
        if self.predictive:  # its far tail is that of a few unlikely estimates
            return min(float(self.life.isf(max(tail_tol, 1e-6))), 20 * self.median)
        if self.life.law_array.law.tail == np.inf:
            return float(self.life.isf(tail_tol))
        far = 100 * self.median
        if self.life.sf(far) > 1e-4:
            raise InputError(
                f"A share of {self.life.sf(far):.2g} of these units outlive 100 times the median "
                "life. Such rare lives rule the long-run cost, and simulation cannot estimate "
                "it. Use AgePolicy, or a model whose units differ less."
            )
        return min(float(self.life.isf(tail_tol)), far)

    def intervals(self, interval: float, tail_tol: float) -> int:
        """How many intervals reach the horizon."""
        count = np.ceil(self.horizon(tail_tol) / interval)
        if count > MAX_INSPECTIONS:
            raise InputError(
                f"An interval of {interval:g} means up to {count:,.0f} inspections of one unit; "
                f"the limit is {MAX_INSPECTIONS:,}. Check its time unit: the median life is "
                f"{self.median:.4g}."
            )
        return max(int(count), 1)

    def inverse_cov2(self, advance: float) -> float:
        """1/COV² of the damage gained while the time scale advances; the gamma law's shape."""
        return advance * (self.moments.rate / np.sqrt(self.moments.process_var)) ** 2

    @cached_property
    def snr(self) -> float:
        """The threshold, in standard deviations of the damage when its mean gets there."""
        return float(np.sqrt(self.inverse_cov2(self.threshold / self.moments.rate)))

    def shock_clock(self, age: ArrayLike, span: ArrayLike) -> Array:
        """How far the shocks' time scale advances."""
        return clock_advance(age, span, self.shocks.power)


NO_THRESHOLD = advice("Give {threshold=}, the level at which a unit fails.")


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A model or a fit with its threshold, made ready for planning. See `of`."""

    spec: ProblemSpec  #: :meta private:

    @classmethod
    def of(
        cls,
        model: ModelLike,
        threshold: float | None = None,
        *,
        start: float | None = None,
        quick: bool = False,
    ) -> Problem:
        """The problem set by a model or fit, or a refusal that says why there is none.

        Every policy takes it in place of the model and threshold. It keeps its tables from one
        call to the next, which saves time in a loop or behind a slider.

        Parameters
        ----------
        model : model, fit, predictive or Problem
            How a unit wears.
        threshold : float
            The level at which a unit fails. A `Problem` has its own.
        start : float, optional
            With a fit, the reading of every new unit. By default they vary as in the data.
        quick : bool
            Give results at the precision of a cost map, about 0.1%, and several times sooner.

        Returns
        -------
        Problem

        Examples
        --------
        >>> import degkit as dk
        >>> pipe = Problem.of(dk.GammaProcess(shape=1, rate=1), threshold=15)
        >>> costs = dk.Costs(inspection=5, preventive=50, corrective=100, downtime=25)
        >>> dk.LevelPolicy.optimize(pipe, costs=costs, interval=2).plan
        'Inspect every 2; replace at a level of 11.44 or more'
        """
        return cls(as_problem(model, threshold, start, SEARCH if quick else FINAL))

    @property
    def life(self) -> Lifetime:
        """The lifetime of a new unit."""
        return self.spec.life

    @property
    def median(self) -> float:
        """The median life."""
        return self.spec.median

    def __repr__(self) -> str:
        spec = self.spec
        return f"Problem({spec.model!r}, threshold={spec.scale.reading(spec.threshold):g})"


class HasLifetime(Protocol):
    """Any model or fit, of one measure or of many."""

    @property
    def lifetime(self) -> Callable[..., Lifetime]: ...


ModelLike = DegradationModel | WithShocks | PathFit | Predictive | Problem
LifetimeLike = HasLifetime | Lifetime | Problem
Threshold = Any  # whatever the model's `lifetime` takes: a number, or one for each measure


def as_problem(
    model: LifetimeLike, threshold: Threshold, start: float | None, effort: Effort = FINAL
) -> ProblemSpec:
    """What the policies that inspect compute with."""
    if isinstance(model, Problem):
        if threshold is not None or start is not None:
            raise InputError("A Problem has its threshold and start already. Remove them.")
        return model.spec
    if not isinstance(model, DegradationModel | WithShocks | PathFit | Predictive):
        kind = type(getattr(model, "model", model))
        name = f"{model.__name__} class" if isinstance(model, type) else kind.__name__
        raise InputError(
            f"Inspection policies cannot plan for a {name}: they need a model of one measure, "
            "or its fit. AgePolicy takes any lifetime."
        )
    if threshold is None:
        raise InputError(NO_THRESHOLD)
    threshold = check.number("threshold", threshold)
    check_model(model)
    life = model.lifetime(threshold, **_starting(model, start))
    if not isinstance(model, PathFit | Predictive):
        return ProblemSpec(model, threshold, life, effort=effort)
    fit = model.fit if isinstance(model, Predictive) else model
    wear, scale, damage, start_sd = fit.internals.outlook(threshold, start)
    parts = model.draws if isinstance(model, Predictive) else ()
    scenarios = [Scenarios.drawn(part, threshold, scale.direction, start) for part in parts]
    return ProblemSpec(wear, damage, life, scale, start_sd, model, scenarios, effort)


def restricted_means(
    model: LifetimeLike, threshold: Threshold, start: float | None
) -> Callable[[float], RestrictedMean]:
    """What age replacement computes with, at any rate of discount."""
    if isinstance(model, Problem):
        return as_problem(model, threshold, start).restricted_mean
    return cache(partial(restricted_mean, one_lifetime(model, threshold, start)))


def one_lifetime(model: LifetimeLike, threshold: Threshold, start: float | None) -> Lifetime:
    """The lifetime of a new unit, from anything that has one."""
    life = None
    if isinstance(model, Lifetime):
        _starting(model, start)
        if threshold is not None:
            raise InputError(
                "A Lifetime has its threshold already. " + in_python(f"Remove {threshold=}.")
            )
        life = model
    elif hasattr(model, "lifetime") and not isinstance(model, type):
        if threshold is None:
            raise InputError(NO_THRESHOLD)
        check_model(model)
        life = model.lifetime(threshold, **_starting(model, start))
    if not isinstance(life, Lifetime):
        raise InputError(f"Give a model, a fit or a Lifetime, not {type(model).__name__}.")
    if (count := life.law_array.certain.size) != 1:
        raise InputError(
            f"A policy is for one kind of unit, but these are {count} lifetimes. "
            "Give one threshold, or pick one lifetime, as in life[0]."
        )
    if (life.law_array.certain == 0).all():
        raise InputError("This unit has failed at age 0, so there is nothing to plan.")
    return life[(0,) * len(life.shape)] if life.shape else life


def _starting(model: object, start: float | None) -> dict[str, float]:
    """The argument that passes `start` on to a fit's `lifetime`."""
    if start is not None and not isinstance(model, PathFit | Predictive):
        raise InputError(
            f"start={start!r} is a reading, so it needs a fit of one measure. A model counts "
            "damage from 0: subtract the start from the threshold instead."
        )
    return {} if start is None else {"start": start}
