"""Fit every model of a single measure to the same data, and rank those that can be fitted."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from degkit._display import progress
from degkit.data.inspections import Inspections
from degkit.errors import Caution, InputError
from degkit.fleet.cautions import among, collected
from degkit.fleet.conditions import about_conditions
from degkit.fleet.trend import Trend, find_trend
from degkit.inference.comparison import compare
from degkit.inference.increments import Power, fixed_power
from degkit.inference.path_fit import PathFit
from degkit.models.gamma import GammaProcess
from degkit.models.inverse_gaussian import InverseGaussianProcess
from degkit.models.noisy_gamma import NoisyGamma
from degkit.models.noisy_wiener import NoisyWiener
from degkit.models.random_drift_wiener import RandomDriftWiener
from degkit.models.random_rate_gamma import RandomRateGamma
from degkit.models.wiener import WienerProcess

# The gamma process comes first: it is the fit that finds out whether readings are rounded.
PLAIN: tuple[Any, ...] = (GammaProcess, InverseGaussianProcess, WienerProcess)
NOISY = (NoisyGamma, NoisyWiener)  # rounding is part of their noise
MODELS = (*PLAIN, RandomRateGamma, RandomDriftWiener, *NOISY)
TIE = 2  # a difference in AIC that shows nothing


@dataclass(frozen=True)
class Candidates:
    """The fits by name, their ranking, and why any model is missing from it."""

    trend: Trend
    fits: dict[str, PathFit]
    ranking: pd.DataFrame
    refused: dict[str, str]
    doubts: dict[str, list[Caution]]  # the warnings that each fit gave
    notes: tuple[str, ...]

    @property
    def data(self) -> Inspections:
        return self.trend.data

    def cautions(self, name: str) -> list[Caution]:
        """What the reader, the data and the named fit have to say, whatever the threshold."""
        own = [*among(self.fits[name].notes), *self.doubts[name]]
        return [*self.trend.cautions, *about_conditions(self.data), *own]

    @property
    def best(self) -> str:
        """Of the models that tie for the lowest AIC, the one with the fewest parameters."""
        return str(self.ranking[self.ranking["delta_aic"] < TIE]["parameters"].idxmin())


def fit_candidates(data: Any, power: Power | None = None) -> Candidates:
    """Try each model with the given power; by default with 1 and with a fitted one."""
    trend = data if isinstance(data, Trend) else find_trend(data)
    data, notes = trend.data, []
    if power is not None:
        fixed_power(power)
    powers: list[Power] = [1, "fit"] if power is None else [power]
    if power is None and any(getattr(note, "kind", "") == "no true ages" for note in data.notes):
        powers = [1]
        notes.append("No power was fitted: that needs true ages, which in_service= gives.")

    fits: dict[str, PathFit] = {}
    gauge: dict[str, float] = {}
    refused, doubts = {}, {}
    for model, clock in progress([(m, q) for m in MODELS for q in powers], "Fitting models"):
        if model.__name__ in refused:
            continue
        try:
            with collected("fit") as warned:
                fit = model.fit(data, power=clock, **({} if model in NOISY else gauge))
        except InputError as error:
            refused[model.__name__ + " (power fitted)" * (clock != powers[0])] = str(error)
            continue
        if not fits and fit.resolution:  # all must allow for the rounding, to be comparable
            gauge = {"resolution": fit.resolution}
        fits[fit.name] = fit
        doubts[fit.name] = warned
    if not fits:
        raise InputError(f"No model can be fitted. {refused[WienerProcess.__name__]}")
    return Candidates(trend, fits, _rank(fits, refused), refused, doubts, tuple(notes))


def _rank(fits: dict[str, PathFit], refused: dict[str, str]) -> pd.DataFrame:
    """Rank the fits that are comparable with the first, and add the others to `refused`."""
    bases = {name: fit.require_likelihood("AIC").basis for name, fit in fits.items()}
    usual = next(iter(bases.values()))
    for name, basis in bases.items():
        if basis != usual:
            refused[name] = (
                f"Fitted but not ranked: its likelihood is that of {basis}, not that of {usual}. "
                "It can still be chosen by name."
            )
    return compare(*(fit for name, fit in fits.items() if bases[name] == usual))
