"""The candidate models for one measure: each fitted and ranked, and their model average."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple, TypeVar, cast

import pandas as pd

from degkit import _checks as check
from degkit._checks import Array
from degkit._display import Displayed, progress
from degkit._messages import advice
from degkit.data.inspections import DataSource, Inspections
from degkit.data.operations import has_true_ages
from degkit.errors import Caution, InputError, collecting, message_of
from degkit.fleet.backtest import Backtest, summed_up
from degkit.fleet.cautions import among
from degkit.fleet.fold import Fold, later_half
from degkit.fleet.model_averaging import (
    BUILT_IN,
    FixedOptions,
    average,
    may_grow_with_size,
    usual_laws,
)
from degkit.fleet.omitted_covariates import about_omitted_covariates
from degkit.fleet.trend import Trend, find_trend
from degkit.inference.comparison import compare
from degkit.inference.conditions import Conditions, StressLaws
from degkit.inference.fit import likelihood_of
from degkit.inference.increments import fixed_power
from degkit.inference.mle import FitOptions
from degkit.inference.path_fit import PathFit
from degkit.inference.predictive import Predictive, Prior
from degkit.inference.scale import Transform
from degkit.inference.stressed_fit import StressedFit, moved
from degkit.models.gamma import GammaProcess
from degkit.models.inverse_gaussian import InverseGaussianProcess
from degkit.models.parameters import Power
from degkit.models.process import NamedVariant, Process
from degkit.models.wiener import WienerProcess

T = TypeVar("T")
ModelChoice = str | type[Process] | type[NamedVariant] | Sequence[type[Process]] | None


class Candidate(NamedTuple):
    """A family, and the parts to estimate with it."""

    family: type[Process]
    random_effect: bool = False
    noisy: bool = False


EVERY_PART = "WienerProcess with unit effects and noise"
# The gamma process comes first: it is the fit that finds out whether readings are rounded.
MODELS = {
    "GammaProcess": Candidate(GammaProcess),
    "InverseGaussianProcess": Candidate(InverseGaussianProcess),
    "WienerProcess": Candidate(WienerProcess),
    "RandomRateGamma": Candidate(GammaProcess, random_effect=True),
    "RandomDriftWiener": Candidate(WienerProcess, random_effect=True),
    "NoisyGamma": Candidate(GammaProcess, noisy=True),
    "NoisyWiener": Candidate(WienerProcess, noisy=True),
    EVERY_PART: Candidate(WienerProcess, random_effect=True, noisy=True),
}
TIE = 2  # a difference in AIC that shows nothing (Burnham & Anderson, 2002)
# A quick search fits NoisyGamma only to so many readings. On fewer its shape is barely settled
# and the search is long; on more, each step of the search is slow.
QUICK = range(40, 501)


class Fits(dict[str, PathFit]):
    """Fits by name. Those left for `later` are made when they are first looked up."""

    def __init__(self) -> None:
        self.later: dict[str, Callable[[], PathFit]] = {}

    def __missing__(self, name: str) -> PathFit:
        return self.setdefault(name, self.later[name]())


@dataclass(frozen=True)
class Candidates:
    """All of an analysis that needs no threshold, so that the workbench can work it out once."""

    trend: Trend
    fixed: FixedOptions
    fits: Fits
    ranking: pd.DataFrame
    refused: dict[str, str]  # why a model is not in the ranking
    warned: dict[str, list[Caution]]  # the warnings that each fit gave
    notes: tuple[str, ...]
    memo: dict[tuple[object, ...], object] = field(default_factory=dict, init=False)

    @property
    def data(self) -> Inspections:
        return self.trend.data

    def remembered(self, key: tuple[object, ...], work: Callable[[], T]) -> T:
        """The result of slow `work`, which is done once for each `key`."""
        if key not in self.memo:
            self.memo[key] = work()
        return cast(T, self.memo[key])

    def named(self, wanted: ModelChoice) -> str:
        """A model's full name, which may also tell of a scale or a stress law; or the best's."""
        if not names_one_model(wanted):
            return self.best
        asked = wanted.__name__ if isinstance(wanted, type) else str(wanted)
        base, _, tags = asked.removesuffix(")").partition(" (")
        names = list(dict.fromkeys([*self.fits, *self.fits.later]))
        like = [name for name in names if name.partition(" (")[0] == base and tags in name]
        if not like and (reason := self.refused.get(asked, self.refused.get(base))):
            raise InputError(f"{asked} cannot be fitted to these readings. " + reason)
        return check.choice("model", min(like, key=len, default=asked), names)

    def cautions(self, name: str) -> list[Caution]:
        """What the reader, the data and the named fit have to say, whatever the threshold."""
        fit = self.fits[name]
        own = [*among(fit.notes), *fit.internals.cautions, *self.warned.get(name, [])]
        return [*self.trend.cautions, *about_omitted_covariates(self.data), *own]

    @cached_property
    def best(self) -> str:
        """The name of the best single model."""
        if self.ranking.empty:
            return next(iter(self.fits))
        return simplest_of_the_best(self.fits, self.ranking)

    @cached_property
    def averaged(self) -> Predictive:
        """The forecast that is averaged over the models, as well as over their parameters."""
        fit = self.fits[self.best]
        return Predictive(fit, *average(self.trend.steps, self.fixed, fit.params), averaged=True)

    def predictive(self, name: str) -> Predictive:
        """The posterior predictive of one model."""
        work = partial(self.fits[name].predictive, self.fixed.prior)
        return self.remembered(("predictive", name), work)

    def backtest(self, limits: Array | None = None) -> Backtest | None:
        """The averaged forecast, made from the first half of each path; None on too little data."""
        fold = self.remembered(("fold",), self._fold)
        return summed_up([fold], limits) if fold else None

    def _fold(self) -> Fold | None:
        with suppress(InputError), collecting():
            return Fold.of(self.data, later_half(self.data), replace(self.fixed, use=None))
        return None

    def at(self, use: float | Conditions, name: str) -> Candidates:
        """The same models at the conditions in service, with the named fit's cautions on those."""
        with collecting():  # they are among the fit's notes too
            chosen = self.fits[name].at(use)
        conditions, fits = chosen.conditions, Fits()
        fits.update({other: moved(fit, conditions) for other, fit in self.fits.items()})
        fits[name] = chosen
        fits.later = {
            other: partial(_at, self.fits, other, conditions) for other in self.fits.later
        }
        there = partial(replace, self, fits=fits, fixed=replace(self.fixed, use=conditions))
        return self.remembered(("at", name, *conditions.items()), there)


def _at(fits: Fits, name: str, conditions: Conditions) -> PathFit:
    return moved(fits[name], conditions)


def names_one_model(model: ModelChoice) -> bool:
    """Whether `model` leaves nothing to choose between."""
    return isinstance(model, str | type)


def simplest_of_the_best(fits: Mapping[str, StressedFit], ranking: pd.DataFrame) -> str:
    """Of the models that tie for the lowest AIC, the name of the one with the fewest parameters."""
    # A fit that misses how fast the units wore at some stress must not be extrapolated.
    sound = ranking[[not fits[name].missed_level for name in ranking.index]]
    sound = sound if len(sound) else ranking
    tied = sound[sound["aic"] < sound["aic"].min() + TIE]
    # Measurement error hides how units differ, and a simpler model would overlook a fast one.
    if tied.index[0].startswith(EVERY_PART):
        tied = tied[[fits[name].model.effect is not None for name in tied.index]]
    return str(tied["parameters"].idxmin())


def fit_candidates(
    data: DataSource | Trend,
    power: Power | None = None,
    *,
    quick: bool = False,
    model: ModelChoice = None,
    transform: Transform = None,
    stress_law: StressLaws = None,
    prior: Prior | PathFit | None = None,
) -> Candidates:
    """Fit and rank the models, each with the given power or else with 1 and with a fitted one.

    A `quick` search leaves a slow fit until it is asked for. The rest is as in `analyse_fleet`.
    """
    families, models = _chosen(model, prior)
    trend = data if isinstance(data, Trend) else find_trend(data)
    powers: list[Power] = [1, "fit"]
    notes: list[str] = []
    if power is not None:
        fixed_power(power)
        powers = [power]
    elif not has_true_ages(trend.data):
        powers = [1]
        notes.append(
            "No power was fitted: that needs true ages"
            + advice(", which {in_service=} gives")
            + "."
        )
    if stress_law is None and (laws := usual_laws(trend.data)):
        stress_law = laws
        listed = ", ".join(f"the {law} law for {column!r}" for column, law in laws.items())
        notes.append(
            f"Stress sets the pace, by {listed}. " + advice("Choose another with {stress_law=}.")
        )

    fixed = FixedOptions(power, transform, stress_law, prior, families)
    fits, refused, warned = _fit_each(trend, models, powers, fixed, quick)
    if not fits and prior is not None:  # too little data for maximum likelihood
        named = models.get(model.__name__ if isinstance(model, type) else str(model))
        options = FitOptions(named.family if named else families[-1], power=powers[0])
        fit = replace(options, transform=transform, stress_law=stress_law, prior=prior).fit(
            trend.data
        )
        fits[fit.name] = fit
    if not fits:
        raise InputError("No model can be fitted. " + refused[families[-1].__name__])
    return Candidates(trend, fixed, fits, _rank(fits, refused), refused, warned, tuple(notes))


def _chosen(
    model: ModelChoice, prior: Prior | PathFit | None
) -> tuple[tuple[type[Process], ...], dict[str, Candidate]]:
    """The families to average over, and the single models to fit, by name."""
    families = _families_in(model)
    if isinstance(prior, PathFit) and issubclass(earlier := prior.internals.spec.family, Process):
        families = families or [earlier]  # an earlier fit says nothing of other families
    families = sorted(dict.fromkeys(families), key=lambda family: not family.monotone)

    models = dict(MODELS)
    if isinstance(model, list | tuple):
        models = {name: each for name, each in MODELS.items() if each.family in families}
    for family in families:
        models[family.__name__] = Candidate(family)
    for family in families or BUILT_IN:
        if Candidate(family, random_effect=True) not in MODELS.values():
            models[f"{family.__name__} with unit effects"] = Candidate(family, random_effect=True)
    return tuple(families) or BUILT_IN, models


def _families_in(model: ModelChoice) -> list[type[Process]]:
    """The families that `model` adds or lists. A built-in class says no more than its name."""
    if model is None or isinstance(model, str):
        return []
    if isinstance(model, type) and (model in BUILT_IN or issubclass(model, NamedVariant)):
        return []
    given = model if isinstance(model, list | tuple) else [model]
    families = [each for each in given if isinstance(each, type) and issubclass(each, Process)]
    if not families or len(families) < len(given):
        what = f"a {type(model).__name__}" if isinstance(model, Displayed) else repr(model)
        raise InputError(
            f"model is {what}. Give a name from the ranking, a class such as dk.GammaProcess "
            "or your own subclass of dk.Process, or a list of such families to average over."
        )
    return families


def _fit_each(
    trend: Trend,
    models: Mapping[str, Candidate],
    powers: Sequence[Power],
    fixed: FixedOptions,
    quick: bool,
) -> tuple[Fits, dict[str, str], dict[str, list[Caution]]]:
    """The fits, the reasons for those that are missing, and the warnings of each."""
    attempts = [
        (name, name + ("" if power == powers[0] else " (power fitted)"), power, fixed.transform)
        for name in models
        for power in powers
    ]
    if EVERY_PART in models and fixed.transform is None and may_grow_with_size(trend.steps):
        attempts.append((EVERY_PART, f"{EVERY_PART} (scale fitted)", powers[0], "fit"))
    never_falls = bool((trend.data.direction * trend.steps.change >= 0).all())

    fits, resolution = Fits(), None
    refused: dict[str, str] = {}
    warned: dict[str, list[Caution]] = {}
    for name, label, power, transform in progress(attempts, "Fitting models"):
        family, random_effect, noisy = models[name]
        options = FitOptions(
            family,
            name,
            power=power,
            resolution=None if noisy else resolution,  # rounding is part of any noise
            spread="fit" if random_effect else None,
            noise_sd="fit" if noisy else None,
            transform=transform,
            stress_law=fixed.stress_law,
        )
        too_slow = quick and name == "NoisyGamma" and len(trend.data) not in QUICK
        # Readings that never fall have too little error to hide how the units differ.
        needless = name == EVERY_PART and never_falls and transform == fixed.transform
        unasked = fixed.families == BUILT_IN and name not in MODELS
        if too_slow:
            text = f"Left out, since it is slow on {len(trend.data):,} readings. Choose it by name."
            refused[label] = text
        if too_slow or needless or unasked:
            fits.later[label] = partial(options.fit, trend.steps)
        elif name not in refused:
            try:
                with collecting("fit") as warnings:
                    fit = options.fit(trend.steps)
            except InputError as error:
                refused[label] = message_of(error)
                continue
            # All must allow for the rounding that the first one found, to be comparable.
            resolution = resolution if fits else fit.resolution
            fits[fit.name], warned[fit.name] = fit, warnings
    return fits, refused, warned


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
