"""What the models share whose readings carry a measurement error."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from degkit._checks import Array
from degkit._display import figure, plural
from degkit._numerics import Index
from degkit.inference.increments import Increments
from degkit.inference.likelihood import Likelihood, Params
from degkit.inference.path_fit import PathFit
from degkit.inference.resolution import Exact
from degkit.lifetime import Lifetime
from degkit.lifetime.laws import Clocked, Law
from degkit.models.base import Model
from degkit.models.numerics.kalman import Kalman
from degkit.models.numerics.uncertain_level import FromUncertainLevel, Levels
from degkit.models.process import Process

SURE = 4  # a level this many standard deviations past the threshold has failed


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class NoisyFit(PathFit):
    """A `PathFit` that can also tell the true levels from the readings."""

    def filtered(self) -> pd.DataFrame:
        """The true level at each inspection, given the unit's readings up to then.

        The columns are unit, time, reading, level and level_sd, in the data's own terms.
        """
        levels = self.model._levels(self.steps)
        table = self.data.to_frame().set_axis(["unit", "time", "reading"], axis=1)
        return table.assign(level=self.direction * levels.mean, level_sd=levels.sd)


@dataclass(frozen=True, kw_only=True, repr=False)
class Noisy(Model):
    """A hidden process X(t), read with independent normal errors.

    Moments, quantiles and lifetimes are those of X. Only `simulate` adds the errors.
    The filter here uses the first two moments of X, and is exact if X is normal.
    """

    noise_sd: float

    @property
    def _hidden(self) -> Process:
        """The process without its errors."""
        raise NotImplementedError

    def increment_mean(self, s: Array) -> Array:
        return self._hidden.increment_mean(s)

    def increment_std(self, s: Array) -> Array:
        return self._hidden.increment_std(s)

    def increment_quantile(self, p: Array, s: Array) -> Array:
        return self._hidden.increment_quantile(p, s)

    def increment_logcdf(self, x: Array, s: Array) -> Array:
        return self._hidden.increment_logcdf(x, s)

    def increment_logpdf(self, x: Array, s: Array) -> Array:
        return self._hidden.increment_logpdf(x, s)

    def passage_law(self) -> Law:
        return self._hidden.passage_law()

    def _paths(self, advance: Array, units: int, rng: np.random.Generator) -> Array:
        return rng.normal(self._hidden._paths(advance, units, rng), self.noise_sd)

    def _simulate_like(self, steps: Increments, rng: np.random.Generator) -> Array:
        # A first reading has its error too, which then enters the first increment.
        return rng.normal(self._hidden._simulate_like(steps, rng), self.noise_sd)

    def _kalman(self, steps: Increments) -> tuple[Kalman, Array]:
        """The normal filter, and each increment's excess over its mean."""
        d = steps.advance(self.power)
        return Kalman(
            steps, self.increment_std(d) ** 2, self.noise_sd
        ), steps.size - self.increment_mean(d)

    def _loglik(self, steps: Increments) -> float:
        kalman, excess = self._kalman(steps)
        return kalman.loglik(excess)

    def _levels(self, steps: Increments) -> Levels:
        """For each row, the true level given the readings so far, times the steps' sign."""
        kalman, excess = self._kalman(steps)
        mean = steps.sign * steps.data.values - kalman.filtered_errors(excess)
        return Levels(mean, np.sqrt(kalman.level_variance()))

    def _scores(self, observed: Exact) -> tuple[Array, Index]:
        kalman, excess = self._kalman(observed.steps)
        return kalman.surprises(excess), observed.steps.rows + 1

    def _from_level(self, threshold: Array, age: Array, level: Array) -> Lifetime:
        if not self.noise_sd:
            return self._hidden._from_level(threshold, age, level)
        gap, error = threshold - level, Levels(np.zeros(1), np.full(1, self.noise_sd))
        life = self._from_uncertain(error, 0, age, gap, gap < -SURE * error.sd[0])
        note = f"The true level is taken as the one given ± {figure(self.noise_sd)}, the noise."
        return replace(life, notes=(note,))

    def _from_history(self, observed: Exact, threshold: float) -> Lifetime:
        if not self.noise_sd:
            return self._hidden._from_history(observed, threshold)
        steps = observed.steps
        levels, last = self._levels(steps), steps.last
        past = (levels.mean - (threshold + 0 * last)[steps.data.unit_index]) / levels.sd
        # Failure is the first passage, so a unit that surely crossed and came back has failed.
        failed = (past[last] if self.monotone else np.maximum.reduceat(past, steps.first)) > SURE
        gap = threshold - levels.mean[last]
        life = self._from_uncertain(levels, last, steps.data.time[last], gap, failed)
        notes = ["It starts from each unit's filtered level, and allows for its uncertainty."]
        if doubtful := int(((past[last] > -1.645) & ~failed).sum()):
            notes.append(f"May be past the threshold already: {plural(doubtful, 'unit')}.")
        return replace(life, notes=tuple(notes))

    def _from_uncertain(
        self, levels: Levels, which: Index | int, age: Array, gap: Array, failed: np.ndarray
    ) -> Lifetime:
        law = Clocked(FromUncertainLevel(self._hidden, levels), self.power)
        certain = np.where(failed, 0, np.nan)
        return Lifetime.of(law, age, gap, which, certain=certain)

    def _parameters(self) -> dict[str, float]:
        found = super()._parameters()
        return {name: found[name] for name in sorted(found, key=("noise_sd", "power").__contains__)}

    @classmethod
    def _loglik_at(cls, steps: Increments, power: float | None, params: Params) -> float:
        return cls._from_params(power, params)._loglik(steps)

    @classmethod
    def _fitted(
        cls,
        steps: Increments,
        power: float | None,
        likelihood: Likelihood,
        params: Params,
        *notes: str,
    ) -> NoisyFit:
        build = partial(cls._from_params, power)
        if params["noise_sd"] == 0:
            notes += (
                "The readings show no sign of measurement error, so noise_sd is 0 and the "
                f"model is {type(build(params)._hidden).__name__}.",
            )
        return NoisyFit(
            data=steps.source,
            notes=notes,
            _params=params,
            _build=build,
            _likelihood=likelihood,
            _observed=Exact(steps),
            _refit=partial(cls.fit, power=power or "fit"),  # type: ignore[attr-defined]
        )
