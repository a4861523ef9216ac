"""A model or a fit, turned into what the inspection policies compute with."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from degkit import _checks as check
from degkit._checks import Array
from degkit._numerics import clock_advance
from degkit.errors import InputError
from degkit.inference.path_fit import PathFit
from degkit.lifetime import Lifetime
from degkit.models.gamma import GammaProcess
from degkit.models.inverse_gaussian import InverseGaussianProcess
from degkit.models.random_drift_wiener import RandomDriftWiener
from degkit.models.random_rate import RandomRate
from degkit.models.random_rate_gamma import RandomRateGamma
from degkit.models.shocks import WithShocks
from degkit.models.wiener import WienerProcess

EXACT = (GammaProcess, InverseGaussianProcess)
SIMULATED = (WienerProcess, RandomRate, RandomDriftWiener, RandomRateGamma)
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


def starting(model: Any, start: float | None) -> dict[str, float]:
    """The argument that passes `start` on to a fit's `lifetime`."""
    if start is not None and not hasattr(model, "outlook"):
        raise InputError(
            f"start={start!r} is a reading, so it needs a fit of one measure. A model counts "
            "damage from 0: subtract the start from the threshold instead."
        )
    return {} if start is None else {"start": start}


@dataclass(frozen=True, eq=False)
class Problem:
    """A model or a fit with its threshold, made ready for planning. See `of`."""

    model: Any  # with its shocks, if any
    threshold: float
    life: Lifetime
    sign: float = 1.0
    start: float = 0.0
    level_unit: str | None = None
    quick: bool = False
    memo: dict[Any, Any] = field(default_factory=dict)  # what the engines want to reuse

    @classmethod
    def of(
        cls, model: Any, threshold: Any = None, *, start: float | None = None, quick: bool = False
    ) -> Problem:
        """The problem posed by a model or fit, or a refusal that says why there is none.

        Every policy takes it in place of the model and threshold. It keeps its tables from one
        call to the next, which saves time in a loop or behind a slider.

        Parameters
        ----------
        start : float, optional
            With a fit, the reading of every new unit.
        quick : bool
            Give results at the precision of a cost map, about 0.1%, and several times sooner.

        Examples
        --------
        >>> import degkit as dk
        >>> pipe = Problem.of(dk.GammaProcess(shape=1, rate=1), threshold=15)
        >>> costs = dk.Costs(inspection=5, preventive=50, corrective=100, downtime=25)
        >>> dk.LevelPolicy.optimize(pipe, costs=costs, interval=2).plan
        'Inspect every 2; replace at a level of 11.44 or more'
        """
        if isinstance(model, Problem):
            if threshold is not None or start is not None:
                raise InputError("A Problem has its threshold and start already. Remove them.")
            return model
        own = model.model if isinstance(model, PathFit | WithShocks) else model
        if type(own) not in (*EXACT, *SIMULATED):
            name = type(getattr(own, "model", own)).__name__
            raise InputError(
                f"Inspection policies cannot plan for a {name}: they need a model of one measure "
                "that is read without error, or its fit. AgePolicy takes any lifetime."
            )
        if threshold is None:
            raise InputError("Give threshold=, the level at which a unit fails.")
        threshold = check.number("threshold", threshold)
        life = model.lifetime(threshold, **starting(model, start))
        if not isinstance(model, PathFit):
            return cls(model, threshold, life, quick=quick)
        wear, scale, damage, _ = model.outlook(threshold, start)
        return cls(wear, damage, life, scale.direction, scale.start, model.data.level_unit, quick)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"memo": {}}

    @property
    def effort(self) -> Effort:
        """That of the results, as opposed to the search for them."""
        return SEARCH if self.quick else FINAL

    @cached_property
    def shocks(self) -> WithShocks:
        """The shocks; their rate is 0 if there are none."""
        return self.model if isinstance(self.model, WithShocks) else WithShocks(self.model, rate=0)

    @property
    def wear(self) -> Any:
        """The model without its shocks."""
        return self.shocks.model

    @property
    def step(self) -> float | None:
        """The damage at which the shock rate steps up, if a working unit can reach it."""
        level = self.shocks.level
        return level if level and self.shocks._extra and level < self.threshold else None

    @property
    def exact(self) -> bool:
        """Whether costs are computed, not simulated."""
        return type(self.wear) in EXACT

    @property
    def ageless(self) -> bool:
        """Whether the future depends on the level alone, which makes the three policies one."""
        steady_shocks = self.shocks.power == 1 or not (self.shocks.rate or self.step)
        return type(self.wear) in (*EXACT, WienerProcess) and self.wear.power == 1 and steady_shocks

    @property
    def stationary(self) -> bool:
        """Whether this is plain gamma or inverse Gaussian wear, on a steady clock."""
        return self.exact and self.wear.power == 1 and not (self.shocks.rate or self.step)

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

    def horizon(self, neglect: float) -> float:
        """The age to which units are followed."""
        if ("horizon", neglect) not in self.memo:
            self.memo["horizon", neglect] = self._horizon(neglect)
        return float(self.memo["horizon", neglect])

    def _horizon(self, neglect: float) -> float:
        if self.life.law.tail == np.inf:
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
        return advance * (self.wear.increment_mean(1.0) / self.wear.increment_std(1.0)) ** 2

    @property
    def sharpness(self) -> float:
        """The threshold, in standard deviations of the damage when its mean gets there."""
        return float(np.sqrt(self.steadiness(self.threshold / self.wear.increment_mean(1.0))))

    def shock_clock(self, age: ArrayLike, span: ArrayLike) -> Array:
        """How far the shocks' clock advances."""
        return clock_advance(age, span, self.shocks.power)

    def reading(self, damage: Any) -> Any:
        """Damage as the gauge would show it."""
        return self.start + self.sign * damage
