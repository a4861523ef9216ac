"""The parametric bootstrap: simulate the same inspections from the fit, and fit them again."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from degkit import _checks as check
from degkit._checks import Seed
from degkit._display import Card, Displayed, progress, with_unit
from degkit.errors import InputError, collecting, message_of, warn
from degkit.inference.likelihood import Params
from degkit.lifetime.combined import pool
from degkit.lifetime.distribution import Lifetime, Values

if TYPE_CHECKING:
    from degkit.inference.fit import Fit


class LifeKeywords(TypedDict, total=False):
    """What the `lifetime` and `remaining_life` of one kind of fit or another take."""

    start: float | Mapping[str, float] | None
    age: ArrayLike | None
    level: ArrayLike | Mapping[str, ArrayLike] | None
    fails_when: Any  # a joint fit's rule, whose type lies in a higher layer
    share: float | None
    grid: Sequence[ArrayLike] | None
    positions: ArrayLike | None
    paths: int | None
    rng: Seed


def refits(fit: Fit, samples: int, rng: Seed) -> Iterator[Fit]:
    """Fits to simulated copies of the data. Copies that cannot be fitted are reported."""
    samples, random = check.samples(samples), check.generator(rng)
    refusals = []
    for _ in progress(range(samples), "Bootstrap"):
        try:
            with collecting():
                again = fit._resample(random)
        except InputError as error:
            refusals.append(message_of(error))
        else:
            yield again
    if refusals:
        message = f"{len(refusals)} of {samples} simulated data sets could not be fitted."
        if len(refusals) >= samples / 2:
            raise InputError(f"{message} The data is too thin to bootstrap: " + refusals[0])
        warn(f"{message} The result leaves them out, so it understates the uncertainty.")


def band(values: ArrayLike, level: float) -> tuple[Values, Values]:
    """The low and high ends that hold `level` of anything with a row for each sample."""
    side = (1 - check.confidence(level)) / 2
    # Rounding outwards, where interpolating would fail between infinite values.
    low = np.quantile(np.asarray(values), side, axis=0, method="lower")
    high = np.quantile(np.asarray(values), 1 - side, axis=0, method="higher")
    return (low, high) if np.ndim(low) else (float(low), float(high))


@dataclass(frozen=True, eq=False, repr=False)
class Bands(Displayed):
    """A lifetime under each bootstrap sample's parameters.

    `cdf`, `sf`, `ppf` and `mean` return (low, high): a pointwise confidence band around the
    `estimate`. `predictive` is one `Lifetime` with the parameters' uncertainty mixed in.
    """

    estimate: Lifetime
    samples: Sequence[Lifetime]

    def _band(self, of: Callable[[Lifetime], Values], level: float) -> tuple[Values, Values]:
        return band([of(life) for life in progress(self.samples, "Bands")], level)

    def cdf(self, t: ArrayLike, level: float = 0.95) -> tuple[Values, Values]:
        """The band for P(T ≤ t).

        Parameters
        ----------
        t : float or array
            Times.
        level : float
            The confidence level.

        Returns
        -------
        low, high : float or array
            The ends of the pointwise confidence band.
        """
        return self._band(lambda life: life.cdf(t), level)

    def sf(self, t: ArrayLike, level: float = 0.95) -> tuple[Values, Values]:
        """The band for P(T > t).

        Parameters
        ----------
        t : float or array
            Times.
        level : float
            The confidence level.

        Returns
        -------
        low, high : float or array
            The ends of the pointwise confidence band.
        """
        return self._band(lambda life: life.sf(t), level)

    def ppf(self, p: ArrayLike, level: float = 0.95) -> tuple[Values, Values]:
        """The band for a quantile.

        Parameters
        ----------
        p : float or array
            Probabilities of having failed.
        level : float
            The confidence level.

        Returns
        -------
        low, high : float or array
            The ends of the pointwise confidence band.
        """
        return self._band(lambda life: life.ppf(p), level)

    def mean(self, level: float = 0.95) -> tuple[Values, Values]:
        """The interval for the mean.

        Parameters
        ----------
        level : float
            The confidence level.

        Returns
        -------
        low, high : float or array
            The ends of the confidence interval.
        """
        return self._band(Lifetime.mean, level)

    @cached_property
    def predictive(self) -> Lifetime:
        """The mixture of the samples' lifetimes."""
        life = self.estimate
        title = f"{life.title}, allowing for estimation error"
        return pool(self.samples, units=life.units, time_unit=life.time_unit, title=title)

    def summary(self) -> Card:
        """The median with its 95% confidence interval."""
        life = self.estimate
        low, high = self.ppf(0.5)
        columns = {"median": life.median(), "2.5%": low, "97.5%": high}
        index = life.units or ([""] if not life.shape else None)
        table = pd.DataFrame({name: np.ravel(column) for name, column in columns.items()}, index)
        note = f"The interval is for the median itself, from {len(self.samples)} bootstrap samples."
        return Card(with_unit(life.title, life.time_unit), table, [note])


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap(Displayed):
    """The parameters refitted to simulated data; `params` has a row for each sample."""

    fit: Fit
    params: pd.DataFrame

    @property
    def stderr(self) -> dict[str, float]:
        """Each parameter's standard deviation over the samples."""
        return {name: float(self.params[name].std()) for name in self.params}

    def ci(self, level: float = 0.95) -> dict[str, tuple[float, float]]:
        """Percentile intervals (Efron & Tibshirani, 1993).

        Parameters
        ----------
        level : float
            The confidence level.

        Returns
        -------
        dict
            The low and the high end, by parameter name.
        """
        return {name: band(self.params[name], level) for name in self.params}

    def lifetime(self, threshold: Any, **options: Unpack[LifeKeywords]) -> Bands:
        """`Fit.lifetime`, with the parameters' uncertainty.

        Parameters
        ----------
        threshold, **options
            As for the fit's own `lifetime`.

        Returns
        -------
        Bands
            The life under each sample's parameters.
        """
        return self._bands(lambda fit: fit.lifetime(threshold, **options))

    def remaining_life(self, threshold: Any, **options: Unpack[LifeKeywords]) -> Bands:
        """`Fit.remaining_life` from the real readings, with the parameters' uncertainty.

        Parameters
        ----------
        threshold, **options
            As for the fit's own `remaining_life`.

        Returns
        -------
        Bands
            The life under each sample's parameters.
        """
        return self._bands(lambda fit: fit.remaining_life(threshold, **options))

    def _bands(self, life_of: Callable[[Any], Lifetime]) -> Bands:
        estimate, rows = life_of(self.fit), self.params.to_dict("records")
        with collecting():
            samples = [life_of(self.fit._with_params(row)) for row in progress(rows, "Bands")]
        return Bands(estimate, samples)

    def summary(self) -> Card:
        """Estimates, standard errors and 95% percentile intervals."""
        table = estimates_table(self.fit.params, self.stderr, self.ci())
        return Card(f"Bootstrap of {len(self.params)} samples", table)


def estimates_table(
    params: Params, stderr: Params, intervals: Mapping[str, tuple[float, float]]
) -> pd.DataFrame:
    """A row for each parameter: estimate, standard error and 95% interval."""
    limits = pd.DataFrame(intervals, ["2.5%", "97.5%"]).T
    table = pd.DataFrame({"estimate": dict(params), "std. error": stderr}, list(params))
    return table.join(limits)
