"""`ProblemSpec`: a model and its threshold, with all that the engines derive from them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from degkit._checks import Array
from degkit._numerics import clock_advance
from degkit.data.inspections import Inspections
from degkit.errors import InputError
from degkit.inference.scale import Scale
from degkit.lifetime import Lifetime
from degkit.maintenance.engines.restricted_mean import RestrictedMean, service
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
    neglect: float  # the share of units that may outlive the calculation
    cycles: int  # where they are simulated


SCAN = Effort(96, 2, 1e-5, 3000)
SEARCH = Effort(256, 4, 1e-7, 16_000)
FINAL = Effort(2048, 12, 1e-11, 100_000)


class Moments(NamedTuple):
    """Of a new unit's wear in one unit of the clock."""

    rate: float  # the mean
    rate_var: float  # the variance between units
    scatter: float  # the variance within a unit
    exponent: float  # a unit's scatter goes as its rate to this power


@dataclass(frozen=True, eq=False)
class ProblemSpec:
    """What `problem.pose` makes of a model or a fit."""

    model: DegradationModel | WithShocks
    threshold: float  # as damage, which a new unit has none of on average
    life: Lifetime
    scale: Scale = field(default_factory=Scale)
    start_sd: float = 0.0
    data: Inspections | None = None
    predictive: Sequence[Scenarios] = ()  # what the truth may be, if `model` is only an estimate
    effort: Effort = FINAL  # that of the results, as opposed to the search for them
    memo: dict[Any, Any] = field(default_factory=dict)  # what the engines want to reuse
    of_life: dict[Any, Any] = field(default_factory=dict)  # likewise, but small and always kept

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"memo": {}}

    def with_gauge(self, noise_sd: float) -> ProblemSpec:
        """The same units, read with another gauge; 0 for an exact one."""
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
        truths = [replace(part, noise_sd=noise_sd) for part in self.predictive]
        return replace(self, model=model, predictive=truths, memo={})

    @cached_property
    def shocks(self) -> WithShocks:
        """The shocks; their rate is 0 if there are none."""
        return self.model if isinstance(self.model, WithShocks) else WithShocks(self.model, rate=0)

    @cached_property
    def wear(self) -> DegradationModel:
        """The model without its shocks."""
        return self.shocks.model

    @cached_property
    def family(self) -> Family:
        """The process of a typical unit."""
        return self.wear.family

    @property
    def noise_sd(self) -> float:
        """Of the gauge."""
        return self.wear.noise or 0.0

    @property
    def level_unit(self) -> str | None:
        """What readings are counted in, where known."""
        return None if self.data is None else self.data.level_unit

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
        """Whether this is plain gamma or inverse Gaussian wear, on a steady clock."""
        return self._has_lattice and self.wear.power == 1 and not (self.shocks.rate or self.step)

    @cached_property
    def stationary(self) -> bool:
        """Whether it is that, and all units start alike."""
        return self.markov and self.exact

    # The range of readings, as damage.

    @property
    def floor(self) -> float:
        """No unit reads less."""
        doubt = self.start_sd or self.noise_sd or self.predictive
        return 0.0 if self.wear.monotone and not doubt else -np.inf

    @property
    def ceiling(self) -> float:
        """No working unit reads more."""
        return np.inf if self.noise_sd else self.threshold

    def across(self, shares: Any) -> Array:
        """Levels at shares of the way from the least usual reading to the greatest."""
        low, high = -2 * np.hypot(self.start_sd, self.noise_sd), self.threshold + self.noise_sd
        return low + (high - low) * shares

    def remaining(self, age: ArrayLike, level: ArrayLike) -> Lifetime:
        """The remaining life of working units at known levels, which may be better than new."""
        behind = np.minimum(level, 0) if self.wear.monotone else 0
        return self.model.remaining_life(
            self.threshold - behind, age=age, level=np.subtract(level, behind)
        )

    def truths(self, units: int) -> list[Scenarios]:
        """The equally likely models that so many simulated units share."""
        if not self.predictive:
            return [Scenarios(self.wear, self.scale, self.threshold, self.start_sd, self.noise_sd)]
        count = min(units, 200 if units <= 4000 else 500 if units <= 20_000 else 2000)
        return at_shares(self.predictive, (np.arange(count) + 0.5) / count)

    @cached_property
    def moments(self) -> Moments:
        """From the processes of many units, so that no family needs formulas for them."""
        units, one = self.wear.draw_units(50_000, np.random.default_rng(0)), np.ones(1)
        rates, scatters = units.increment_mean(one), units.increment_std(one) ** 2
        exponent = 0.0
        if self.wear.monotone and np.ptp(scatters):
            exponent = np.polyfit(np.log(rates), np.log(scatters), 1)[0]
        return Moments(rates.mean(), rates.var(), scatters.mean(), exponent)

    @cached_property
    def rate_doubt(self) -> float:
        """The variance of the mean rate that is due to estimation error, over a median life."""
        if not self.predictive:
            return 0.0
        worn = np.zeros(0)  # the share of the threshold by then, under each truth
        for part in self.truths(4000):
            clock = np.full(part.count, self.median) ** part.wear.power
            worn = np.append(worn, part.wear.family.increment_mean(clock) / part.threshold)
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

    def service(self, discount: float) -> RestrictedMean:
        """How long a unit serves, by the age at which it is replaced."""
        if ("service", discount) not in self.of_life:
            self.of_life["service", discount] = service(self.life, discount)
        return self.of_life["service", discount]

    def horizon(self, neglect: float) -> float:
        """The age to which units are followed."""
        if ("horizon", neglect) not in self.of_life:
            self.of_life["horizon", neglect] = self._horizon(neglect)
        return float(self.of_life["horizon", neglect])

    def _horizon(self, neglect: float) -> float:
        if self.predictive:  # its far tail is that of a few unlikely estimates
            return min(float(self.life.isf(max(neglect, 1e-6))), 20 * self.median)
        if self.life.law_array.law.tail == np.inf:
            return float(self.life.isf(neglect))
        far = 100 * self.median
        if self.life.sf(far) > 1e-4:
            raise InputError(
                f"A share of {self.life.sf(far):.2g} of these units outlive 100 times the median "
                "life. Such rare lives rule the long-run cost, and simulation cannot estimate "
                "it. Use AgePolicy, or a model whose units differ less."
            )
        return min(float(self.life.isf(neglect)), far)

    def intervals(self, interval: float, neglect: float) -> int:
        """How many intervals reach the horizon."""
        count = np.ceil(self.horizon(neglect) / interval)
        if count > MAX_INSPECTIONS:
            raise InputError(
                f"An interval of {interval:g} means up to {count:,.0f} inspections of one unit; "
                f"the limit is {MAX_INSPECTIONS:,}. Check its time unit: the median life is "
                f"{self.median:.4g}."
            )
        return max(int(count), 1)

    def steadiness(self, advance: Any) -> Any:
        """1/COV² of the damage gained while the clock advances; the gamma law's shape."""
        return advance * (self.moments.rate / np.sqrt(self.moments.scatter)) ** 2

    @cached_property
    def sharpness(self) -> float:
        """The threshold, in standard deviations of the damage when its mean gets there."""
        return float(np.sqrt(self.steadiness(self.threshold / self.moments.rate)))

    def shock_clock(self, age: ArrayLike, span: ArrayLike) -> Array:
        """How far the shocks' clock advances."""
        return clock_advance(age, span, self.shocks.power)
