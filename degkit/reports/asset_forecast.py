"""One asset's remaining useful life: the fleet analysis of each measure, joined by a copula."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from degkit.data import screening
from degkit.data.inspections import Inspections
from degkit.data.operations import has_true_ages
from degkit.errors import InputError
from degkit.fleet import Fleet
from degkit.fleet.dates import find_calendar
from degkit.fleet.selection import simplest_of_the_best
from degkit.fleet.table import unit_table
from degkit.fleet.thresholds import Thresholds
from degkit.inference.comparison import compare
from degkit.lifetime import Lifetime
from degkit.models.parameters import Power
from degkit.multivariate import MultivariateGammaProcess
from degkit.multivariate.dependence import CopulaFutures, residual_correlation
from degkit.multivariate.fit import JointFit
from degkit.multivariate.futures import delayed
from degkit.multivariate.lifetime import PATHS, JointLifetime, life_from
from degkit.multivariate.rules import Rule
from degkit.reports.fleet import unit_results
from degkit.reports.settings import Settings


@dataclass(frozen=True)
class Measures:
    """A file of several measures, and the result of `analyse_fleet` for each."""

    data: Inspections
    fleets: dict[str, Fleet]
    limits: dict[str, float]  # the asset's own thresholds


@dataclass(frozen=True)
class AssetForecast:
    """One unit of that file, under a template's settings."""

    fits: Measures
    settings: Settings

    @property
    def fleets(self) -> dict[str, Fleet]:
        return self.fits.fleets

    @property
    def label(self) -> str:
        return self.settings.asset or self.fits.data.units[0]

    @cached_property
    def readings(self) -> Inspections:
        return self.fits.data.select(self.label)

    @cached_property
    def joint_fits(self) -> dict[str, JointFit]:
        """The multivariate gamma process, where the settings describe that very model.

        They do for a lone unit, with gamma processes whose estimates are taken as exact.
        """
        given, data, fits = self.settings, self.fits.data, {}
        gamma = str(given.model).startswith("GammaProcess") and given.transform is None
        gamma &= not any(screening.changes(fleet.data) for fleet in self.fleets.values())
        if gamma and given.uncertainty == "none" and not given.samples and len(data.units) == 1:
            powers: list[Power] = [given.power] if given.power else [1, "fit"]
            independent = bool(given.independent)
            for power in powers if has_true_ages(data) else powers[:1]:
                with suppress(InputError):  # the separate fits then serve
                    fit = MultivariateGammaProcess.fit(data, power=power, independent=independent)
                    fits[fit.name] = fit
        return fits

    @cached_property
    def joint_fit(self) -> JointFit | None:
        fits = self.joint_fits
        # The rule asks only whether a fit misses a level of stress, which any margin can say.
        margins = {name: next(iter(fit.separate.values())) for name, fit in fits.items()}
        return fits[simplest_of_the_best(margins, compare(*fits.values()))] if fits else None

    @cached_property
    def correlation(self) -> pd.DataFrame:
        """Of the measures' increments; NaN where the readings cannot tell."""
        if self.joint_fit:
            return self.joint_fit.correlation
        names = list(self.fleets)
        if self.settings.independent:
            return pd.DataFrame(np.eye(len(names)), names, names)
        return residual_correlation({name: fleet.fit for name, fleet in self.fleets.items()})

    @cached_property
    def life(self) -> JointLifetime:
        """The asset's remaining useful life, from its last inspection."""
        given = self.settings
        if self.joint_fit:
            return self.joint_fit.remaining_life(
                self.fits.limits, fails_when=given.fails_when, paths=given.paths, rng=given.seed
            )[self.label]
        margins = {name: self._margin(name) for name in self.fleets}
        correlation = self.correlation.fillna(0).to_numpy()
        futures = CopulaFutures(margins, correlation, given.paths or PATHS, given.seed)
        return life_from(futures, Rule.of(given.fails_when, futures.measures), np.array(0))

    @cached_property
    def unread_for(self) -> dict[str, float]:
        """How long before the last inspection each measure was read. NaN if not since renewal."""
        cycles = self.readings.spells()
        current = cycles.select(cycles.units[-1])
        return {
            name: current.time[-1] - pd.Series(current.time[~np.isnan(values)]).max()
            for name, values in current.readings.items()
        }

    def _margin(self, name: str) -> Lifetime:
        """The fleet's forecast for one measure, counted from the asset's last inspection."""
        fleet = self.fleets[name]
        if np.isnan(self.unread_for[name]):
            from_new = (fleet.predictive or fleet.fit).lifetime(self.fits.limits[name])
            return delayed(from_new, self.readings.spells().time[-1])
        return delayed(fleet.life[self.label], self.unread_for[name])

    @cached_property
    def interval(self) -> float:
        """The time to the next inspection, which is that of the measure that sets the life."""
        median = self.life.median()
        distance = {name: abs(self.life.under([name]).cdf(median) - 0.5) for name in self.fleets}
        return self.fleets[min(distance, key=distance.__getitem__)].interval

    @cached_property
    def as_of(self) -> pd.Timestamp | None:
        calendar = find_calendar(self.fits.data, self.settings.as_of)
        return calendar.as_of if calendar else None

    @cached_property
    def row(self) -> pd.Series:
        """The asset's row in a fleet's table, under the JSON's names."""
        given = self.settings
        name = next(name for name, time in self.unread_for.items() if time == 0)
        own, limit = self.readings[name], Thresholds(np.array([self.fits.limits[name]]))
        calendar = find_calendar(own)
        if calendar and self.as_of:  # its own date is the later only if the fleet shows it wrong
            calendar = find_calendar(own, max(self.as_of, calendar.as_of))
        table = unit_table(
            own,
            self.life,
            limit,
            calendar,
            level=given.level,
            interval=self.interval,
            risk=given.risk,
        )
        return unit_results(table).iloc[0]

    def outlook(self, life: Lifetime) -> dict[str, float]:
        """A life's median and interval, and its risk by the next inspection."""
        low, high = life.interval(self.settings.level)
        risk = life.cdf(self.interval)
        return {"median": life.median(), "low": low, "high": high, "p_fail": risk}
