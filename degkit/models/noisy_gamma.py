"""The gamma process read with measurement error."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from degkit import _checks as check
from degkit._checks import Array
from degkit._numerics import Index
from degkit.errors import InputError
from degkit.inference.diagnostics import normal_scores
from degkit.inference.increments import Increments, Power, fixed_power
from degkit.inference.likelihood import EXPONENT, POSITIVE, Domain
from degkit.inference.resolution import Exact
from degkit.models._noisy import Noisy, NoisyFit
from degkit.models._spread import SpreadLikelihood
from degkit.models.gamma import GammaProcess
from degkit.models.noisy_wiener import NoisyWiener
from degkit.models.numerics.gamma_filter import GammaFilter, rising_errors
from degkit.models.numerics.uncertain_level import FromUncertainLevel, Levels

MAX_READINGS = 5000


@dataclass(frozen=True, kw_only=True, repr=False)
class NoisyGamma(Noisy):
    r"""A gamma process that can only be read with an error.

    .. math:: Y(t) = X(t) + \varepsilon, \qquad X(t) \sim \text{gamma}(\alpha t^q, \beta),
              \qquad \varepsilon \sim N(0, \sigma_\varepsilon^2)

    The damage only rises, yet readings can fall. The likelihood has no closed form, and comes
    from a filter that carries the true level's distribution from one reading to the next.

    A unit fails when X reaches the threshold, whatever the gauge says. `mean`, `quantile` and
    the like describe X; `simulate` gives readings Y.

    Parameters
    ----------
    shape, rate : float
        α and β, as in `GammaProcess`.
    noise_sd : float
        σ_ε, which may be 0.
    power : float
        q, the clock's exponent.

    Examples
    --------
    >>> data = NoisyGamma(shape=0.5, rate=1, noise_sd=0.3).simulate(range(11), 30, rng=0)
    >>> fit = NoisyGamma.fit(data)
    >>> {name: round(value, 1) for name, value in fit.params.items()}
    {'shape': 0.6, 'rate': 1.1, 'noise_sd': 0.3}
    """

    shape: float
    rate: float

    _checks: ClassVar = {"noise_sd": check.non_negative}

    @classmethod
    def fit(cls, data: Any, *, power: Power = 1) -> NoisyFit:
        """Fit to one measure by maximum likelihood. Any rounding counts as part of the noise.

        Parameters
        ----------
        data : Inspections, DataFrame or path
            Up to 5,000 readings. Each unit is read at its own ages and starts from any level.
        power : number or "fit"
            The clock's exponent: held at a number, or estimated.
        """
        held, steps = fixed_power(power), Increments.of(data)
        _require_filterable(steps)
        normal = NoisyWiener.fit(steps.source, power=power)
        starts = _starts(steps, normal.model)
        if held is None:
            starts = [start | {"power": normal.model.power} for start in starts]
        noise = Domain("spread", min(start["noise_sd"] for start in starts) / 2)
        domains = {"shape": POSITIVE, "rate": POSITIVE, "noise_sd": noise}
        domains |= {} if held else {"power": EXPONENT}
        likelihood = SpreadLikelihood(partial(cls._loglik_at, steps, held), domains)
        params = likelihood.estimate(starts)
        if steps.size.min() > 0:
            exact = GammaProcess.fit(steps.source, power=power, resolution=0).params
            params = max({**params, **exact, "noise_sd": 0.0}, params, key=likelihood)
        if normal.model.sigma == 0 and likelihood(params) < normal.loglik + 1e-3:
            raise InputError(
                f"Measurement error explains all the scatter in {steps.data.measure!r}, which "
                "leaves none to estimate a gamma shape from. Fit NoisyWiener, which allows that."
            )
        return cls._fitted(steps, held, likelihood, params)

    @property
    def _hidden(self) -> GammaProcess:
        return GammaProcess(shape=self.shape, rate=self.rate, power=self.power)

    def _exact(self, steps: Increments) -> bool:
        """Whether the noise is too small for floats to show."""
        return bool(self.noise_sd <= 1e-12 * np.abs(steps.size).max())

    def _filter(self, steps: Increments) -> GammaFilter | None:
        """The grid filter, or None where the normal one does as well."""
        if self._exact(steps):
            return None
        grid = GammaFilter(steps, self._hidden, *self._kalman(steps))
        return None if grid.too_fine else grid

    def _loglik(self, steps: Increments) -> float:
        if self._exact(steps):
            return float(self.increment_logpdf(steps.size, steps.advance(self.power)).sum())
        grid = self._filter(steps)
        return grid.loglik() if grid else super()._loglik(steps)

    def _levels(self, steps: Increments) -> Levels:
        grid = self._filter(steps)
        return grid.levels() if grid else super()._levels(steps)

    def _scores(self, observed: Exact) -> tuple[Array, Index]:
        steps = observed.steps
        if self._exact(steps):
            return self._hidden._scores(observed)
        if not (grid := self._filter(steps)):
            return super()._scores(observed)
        # The next reading is at most y if the process does not get from level + error to y.
        start, rows = grid.rereadings(), steps.rows
        gap = steps.sign * steps.data.values[rows + 1] - start.mean[rows]
        with np.errstate(all="ignore"):
            hazard = FromUncertainLevel(self._hidden, start).cumulative_hazard(
                steps.advance(self.power), gap, rows.astype(float)
            )
        return normal_scores(-hazard), rows + 1


def _require_filterable(steps: Increments) -> None:
    if len(steps.data) > MAX_READINGS:
        raise InputError(
            f"The data has {len(steps.data):,} readings, and NoisyGamma's numerical filter takes "
            f"at most {MAX_READINGS:,}. Fit NoisyWiener, which has no limit, or fit some of the "
            "units, chosen with data.select()."
        )
    rounding = 1e-13 * np.abs(steps.data.values).max()
    if steps.size.any() and abs(steps.size.min()) <= rounding:
        raise InputError(
            f"{steps.data.measure!r} never steps backwards, yet "
            f"{steps.where(int(steps.size.argmin()))}. That is the mark of rounding, and gives "
            "no measure of noise. Fit GammaProcess, which allows for rounding."
        )


def _require_no_stray(steps: Increments, scatter: float) -> None:
    """Refuse a reading that no normal error explains: it alone would decide the fit."""
    errors, data = np.abs(rising_errors(steps)), steps.data
    if errors[row := errors.argmax()] > 10 * scatter:
        raise InputError(
            f"Unit {data.units[data.unit_index[row]]!r} reads {data.values[row]:g} at time "
            f"{data.time[row]:g}, which is {errors[row] / scatter:.0f} times the usual scatter "
            "from any path that goes one way. Check for a typing error or a repair, or fit "
            "NoisyWiener."
        )


def _starts(steps: Increments, normal: NoisyWiener) -> list[dict[str, float]]:
    """Gamma processes with about the moments of the normal fit, under several sizes of noise."""
    drift, d = steps.sign * normal.drift, steps.advance(normal.power)
    if drift <= 0 or steps.total.sum() <= 0:
        raise InputError(
            f"{steps.data.measure!r} shows no clear trend up or down, but a gamma process always "
            "moves one way. Fit NoisyWiener or WienerProcess."
        )
    scatter = np.hypot(normal.sigma * np.sqrt(d.mean()), normal.noise_sd)
    _require_no_stray(steps, scatter)
    variance = max(normal.sigma**2, (0.1 * scatter) ** 2 / d.mean())
    falls = steps.size[steps.size < 0]
    noise = np.sqrt(np.mean(falls**2)) if falls.size else 0.1 * scatter
    least = max(noise / 2, np.abs(rising_errors(steps)).max() / 10)
    return [
        {"shape": drift**2 / (variance * more), "rate": drift / (variance * more), "noise_sd": sd}
        for sd in sorted({max(normal.noise_sd, least), max(noise, least)})
        for more in (0.3, 1, 3)
    ]
