"""Fit every model of a single measure to the same data, and rank those that can be fitted."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import pandas as pd

from degkit import _checks as check
from degkit._checks import Array
from degkit._display import progress
from degkit.data.inspections import Inspections
from degkit.data.operations import has_true_ages
from degkit.errors import Caution, InputError, collecting
from degkit.fleet.backtest import Backtest, summed_up
from degkit.fleet.cautions import among
from degkit.fleet.fold import Fold, later_half
from degkit.fleet.model_averaging import FixedOptions, average, may_grow_with_size, usual_laws
from degkit.fleet.omitted_covariates import about_conditions
from degkit.fleet.trend import Trend, find_trend
from degkit.inference.comparison import compare
from degkit.inference.fit import likelihood_of
from degkit.inference.increments import fixed_power
from degkit.inference.mle import FitOptions
from degkit.inference.path_fit import PathFit
from degkit.inference.predictive import Predictive
from degkit.models.gamma import GammaProcess
from degkit.models.inverse_gaussian import InverseGaussianProcess
from degkit.models.parameters import Power
from degkit.models.process import Process
from degkit.models.wiener import WienerProcess

SPREAD, NOISE = {"spread": "fit"}, {"noise_sd": "fit"}
EVERY_PART = "WienerProcess with unit effects and noise"
# The gamma process comes first: it is the fit that finds out whether readings are rounded.
MODELS: dict[str, tuple[type[Process], dict[str, str]]] = {
    "GammaProcess": (GammaProcess, {}),
    "InverseGaussianProcess": (InverseGaussianProcess, {}),
    "WienerProcess": (WienerProcess, {}),
    "RandomRateGamma": (GammaProcess, SPREAD),
    "RandomDriftWiener": (WienerProcess, SPREAD),
    "NoisyGamma": (GammaProcess, NOISE),
    "NoisyWiener": (WienerProcess, NOISE),
    EVERY_PART: (WienerProcess, SPREAD | NOISE),
}
TIE = 2  # a difference in AIC that shows nothing
# A quick search fits NoisyGamma only to so many readings. On fewer its shape is barely settled,
# and the climb is long; on more each step of the climb is.
QUICK = range(40, 501)


class Fits(dict[str, PathFit]):
    """Fits by name. Those left for `later` are made when they are first looked up."""

    def __init__(self) -> None:
        self.later: dict[str, Callable[[], PathFit]] = {}

    def __missing__(self, name: str) -> PathFit:
        return self.setdefault(name, self.later[name]())


@dataclass(frozen=True)
class Candidates:
    """The fits by name, their ranking, and why any model is missing from it."""

    trend: Trend
    assumed: FixedOptions
    fits: Fits
    ranking: pd.DataFrame
    refused: dict[str, str]
    doubts: dict[str, list[Caution]]  # the warnings that each fit gave
    notes: tuple[str, ...]

    @property
    def data(self) -> Inspections:
        return self.trend.data

    def named(self, wanted: str | None) -> str:
        """A model's full name, which may also tell of a scale or a stress law; or the best's."""
        if wanted is None:
            return self.best
        base, _, tags = str(wanted).removesuffix(")").partition(" (")
        names = list(dict.fromkeys([*self.fits, *self.fits.later]))
        like = [name for name in names if name.partition(" (")[0] == base and tags in name]
        return check.choice("model", min(like, key=len, default=wanted), names)

    def cautions(self, name: str) -> list[Caution]:
        """What the reader, the data and the named fit have to say, whatever the threshold."""
        fit = self.fits[name]
        own = [*among(fit.notes), *fit.internals.cautions, *self.doubts.get(name, [])]
        return [*self.trend.cautions, *about_conditions(self.data), *own]

    @cached_property
    def best(self) -> str:
        """Of the models that tie for the lowest AIC, the one with the fewest parameters."""
        if self.ranking.empty:
            return next(iter(self.fits))
        # A fit that misses how fast the units wore at some stress must not be extrapolated.
        sound = self.ranking[[not self.fits[name].missed_level for name in self.ranking.index]]
        sound = sound if len(sound) else self.ranking
        tied = sound[sound["aic"] < sound["aic"].min() + TIE]
        # Noise hides how units differ, and a simpler model would then overlook a fast one.
        if tied.index[0].startswith(EVERY_PART):
            tied = tied[[self.fits[name].model.effect is not None for name in tied.index]]
        return str(tied["parameters"].idxmin())

    @cached_property
    def averaged(self) -> Predictive:
        """The forecast that is averaged over the models, as well as over their parameters."""
        fit = self.fits[self.best]
        return Predictive(fit, *average(self.trend.steps, self.assumed, fit.params), averaged=True)

    def backtest(self, limits: Array | None = None) -> Backtest | None:
        """That forecast, made from the first half of each path; None if there is too little."""
        return summed_up([self._trial], 0.9, limits) if self._trial else None

    @cached_property
    def _trial(self) -> Fold | None:
        near = self.fits[self.best].params
        with suppress(InputError), collecting("fit"):
            return Fold.of(self.data, later_half(self.data), self.assumed, 0.9, near, effort=0.5)
        return None


def fit_candidates(
    data: Any, power: Power | None = None, *, quick: bool = False, **settled: Any
) -> Candidates:
    """Try each model with the given power; by default with 1 and with a fitted one.

    `settled` may give a `transform`, a `stress_law` and a `prior`.
    """
    trend = data if isinstance(data, Trend) else find_trend(data)
    data, notes, assumed = trend.data, [], FixedOptions(power, **settled)
    if power is not None:
        fixed_power(power)
    powers: list[Power] = [1, "fit"] if power is None else [power]
    if power is None and not has_true_ages(data):
        powers = [1]
        notes.append("No power was fitted: that needs true ages, which in_service= gives.")
    if assumed.stress_law is None and (laws := usual_laws(data)):
        assumed = replace(assumed, stress_law=laws)
        listed = ", ".join(f"the {law} law for {column!r}" for column, law in laws.items())
        notes.append(f"Stress sets the pace, by {listed}. Choose another with stress_law=.")

    tries = [(name, {"power": clock}) for name in MODELS for clock in powers]
    if assumed.transform is None and may_grow_with_size(trend.steps):
        tries.append((EVERY_PART, {"power": powers[0], "transform": "fit"}))
    never_falls = bool((data.direction * trend.steps.change >= 0).all())
    fits, resolution, refused, doubts = Fits(), None, {}, {}
    for name, options in progress(tries, "Fitting models"):
        (family, parts), label = MODELS[name], name + _suffix(options, powers[0])
        given = {"transform": assumed.transform, "stress_law": assumed.stress_law} | options | parts
        if "noise_sd" not in parts:  # for those that have it, rounding is part of the noise
            given["resolution"] = resolution
        make = partial(FitOptions(family, called=name, **given).fit, trend.steps)
        if name == EVERY_PART and "transform" not in options and never_falls:
            fits.later[label] = make  # too little noise to hide how the units differ
            continue
        if quick and name == "NoisyGamma" and len(data) not in QUICK:
            fits.later[label] = make
            refused[label] = (
                f"Left out, since it is slow on {len(data):,} readings. Choose it by name."
            )
            continue
        if name in refused:
            continue
        try:
            with collecting("fit") as warned:
                fit = make()
        except InputError as error:
            refused[label] = str(error)
            continue
        # All must allow for the rounding, to be comparable.
        resolution = resolution if fits else fit.resolution
        fits[fit.name], doubts[fit.name] = fit, warned
    if not fits and assumed.prior is not None:
        family = assumed.family or WienerProcess
        fit = family.fit(data, **vars(replace(assumed, power=powers[0])))
        fits[fit.name] = fit
    if not fits:
        raise InputError(f"No model can be fitted. {refused['WienerProcess']}")
    return Candidates(trend, assumed, fits, _rank(fits, refused), refused, doubts, tuple(notes))


def _suffix(options: dict[str, Any], usual: Power) -> str:
    return (
        " (scale fitted)"
        if "transform" in options
        else " (power fitted)" * (options["power"] != usual)
    )


def _rank(fits: Fits, refused: dict[str, str]) -> pd.DataFrame:
    """Rank the fits that are comparable with the first, and add the others to `refused`."""
    try:
        bases = {name: likelihood_of(fit, "AIC").basis for name, fit in fits.items()}
    except InputError:  # a fit that rests on a prior stands alone
        columns = ["parameters", "loglik", "aic", "delta_aic", "weight"]
        return pd.DataFrame(columns=columns, index=pd.Index([], name="model"), dtype=float)
    usual = next(iter(bases.values()))
    for name, basis in bases.items():
        if basis != usual:
            refused[name] = (
                f"Fitted but not ranked: its likelihood is that of {basis}, not that of {usual}. "
                "It can still be chosen by name."
            )
    return compare(*(fit for name, fit in fits.items() if bases[name] == usual))
