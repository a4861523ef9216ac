"""Life in service from an accelerated test, and what its report says."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import Markdown

from degkit import _checks as check
from degkit._display import figure, with_unit
from degkit.data.inspections import Inspections
from degkit.destructive.fit import DestructiveFit, SpecimenPredictive, fit_destructive
from degkit.errors import Caution, InputError, collecting, message_of
from degkit.fleet import Fleet
from degkit.fleet.cautions import among
from degkit.fleet.checks import about_residuals
from degkit.fleet.selection import TIE, simplest_of_the_best
from degkit.inference.comparison import compare
from degkit.inference.conditions import conditions_in_words
from degkit.inference.path_fit import PathFit
from degkit.inference.scale import which_way
from degkit.inference.stressed_fit import moved
from degkit.lifetime import Lifetime
from degkit.models.parameters import Power
from degkit.models.process import FAMILIES
from degkit.reports import words
from degkit.reports.analysis import about_new_units, analyse
from degkit.reports.draft import Findings
from degkit.reports.settings import Settings
from degkit.views import Rule, Scene, plot

LONGEST = 1e150  # stands for a life without end, so that two such lives have a ratio
DISAGREE = 2  # the ratio of median lives at which a model that ties is worth a caution


@dataclass(frozen=True)
class DestructiveTest:
    """The analysis of a destructive test, under the names that a `Fleet` has for the same."""

    fits: dict[str, DestructiveFit]
    ranking: pd.DataFrame
    name: str
    fit: DestructiveFit
    predictive: SpecimenPredictive | None
    cautions: tuple[Caution, ...]


def fit_test(
    data: Inspections, settings: Settings
) -> tuple[Fleet | DestructiveTest, dict[str, str]]:
    """The analysis of a test at the conditions of use, and why any model is missing from it."""
    if not settings.destructive:
        families = [family for family in FAMILIES if family.__name__ == settings.model]
        fleet = analyse(data, settings, settings.threshold, families)
        return fleet, fleet.refused | _set_aside(fleet.fits)
    scales = [None if settings.transform == "none" else settings.transform]
    if settings.transform is None and data.values.min() > 0:
        scales.append("log")
    powers: list[Power] = [settings.power] if settings.power else [1, "fit"]
    fits, refused = {}, dict[str, str]()
    for power, scale in product(powers, scales):
        try:
            with collecting("fit"):  # the chosen fit's cautions are among its notes
                fit = fit_destructive(
                    data, power=power, transform=scale, stress_law=settings.stress_law
                )
            fits[fit.name] = fit
        except InputError as error:
            label = "Destructive test (power fitted)" if power == "fit" else "Destructive test"
            refused.setdefault(label, message_of(error))
    if not fits:
        raise InputError(next(iter(refused.values())))
    ranking = compare(*fits.values())
    name = simplest_of_the_best(fits, ranking)
    fit = fits[name].at(settings.use or 0)
    predictive = None if settings.uncertainty == "none" else fit.predictive(rng=settings.seed)
    cautions = (*among(fit.notes), *about_residuals(fit))
    return DestructiveTest(fits, ranking, name, fit, predictive, cautions), refused | _set_aside(
        fits
    )


def _set_aside(fits: Mapping[str, PathFit | DestructiveFit]) -> dict[str, str]:
    """The fits that miss the wear at some level of stress, unless all do; and how they miss."""
    missed = {name: f"{fit.missed_level}." for name, fit in fits.items() if fit.missed_level}
    return missed if len(missed) < len(fits) else {}


@dataclass(frozen=True)
class Assessment:
    """What the analysis of a test says of a new unit in service."""

    fits: Fleet | DestructiveTest
    settings: Settings

    @property
    def analysis(self) -> Fleet | DestructiveTest:
        return self.fits

    @property
    def threshold(self) -> float:
        return check.number("threshold", self.settings.threshold)

    @property
    def fit(self) -> PathFit | DestructiveFit:
        """The best single fit."""
        return self.analysis.fit

    @cached_property
    def life(self) -> Lifetime:
        return (self.analysis.predictive or self.fit).lifetime(self.threshold)

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """The fits that can be extrapolated, with the median life under each one's estimates."""
        fits = self.analysis.fits
        table = self.analysis.ranking.drop(list(_set_aside(fits)), errors="ignore")
        table = table.assign(delta_aic=table["aic"] - table["aic"].min(), median=np.nan)
        for name in table.index:
            with collecting("fit"), suppress(InputError):
                in_service = moved(fits[name], self.fit.conditions)
                table.loc[name, "median"] = in_service.lifetime(self.threshold).median()
        return table

    @property
    def _levels(self) -> list[dict[str, float]]:
        return self.fit.internals.levels.table.to_dict("records")

    def findings(self) -> Findings:
        s, fit, life, law = self.settings, self.fit, self.life, self.fit.check_law()
        low, high = life.interval(s.level)
        own = {"median": life.median(), "low": low, "high": high, "safe_life": life.ppf(s.risk)}
        own["p_fail"] = None if s.target is None else life.cdf(s.target)
        own["meets_target"] = None if s.target is None else bool(own["p_fail"] <= s.risk)
        factors = fit.acceleration().set_axis(["factor", "low", "high"], axis=1)
        results = {
            "use": fit.conditions,
            "threshold": self.threshold,
            "direction": words.direction(fit.worse),
            "destructive": bool(s.destructive),
            **{name: getattr(s, name) for name in ("level", "risk", "target")},
            **own,
            "acceleration": [
                {"conditions": where, **row}
                for where, row in zip(self._levels, factors.to_dict("records"), strict=True)
            ],
            "law_check": {"df": law.df, "p_value": law.p_value if law.df else None},
            **words.fit_results(fit, self.analysis.ranking),
            "forecast": words.forecast_results(self.analysis.predictive or fit),
        }
        results["model"]["name"] = self.analysis.name
        assumptions = [
            "One mechanism rules at every tested level and in service, and stress changes only "
            "its speed. The test cannot show a mechanism that matters only in service.",
            "The conditions in service are steady. If they vary, the harsh periods count for more "
            "than their share of the time.",
            "The form of the stress law is taken as right.",
            *(note for note in (*fit.notes, *life.notes) if not isinstance(note, Caution)),
        ]
        return Findings(self._conclusion(own), self._cautions(), assumptions, results)

    def _conclusion(self, own: dict[str, Any]) -> list[str]:
        s, fit = self.settings, self.fit
        span = partial(words.span, unit=fit.data.time_unit)
        limit = words.amount(self.threshold, fit.data.level_unit, 4)
        reach = "and it may never fail" if own["high"] == np.inf else f"to {span(own['high'])}"
        said = [
            f"At {conditions_in_words(fit.conditions)}, the median life to {fit.data.measure} = "
            f"{limit} ({which_way(fit.worse)}) is {span(own['median'])}. The {s.level:.0%} "
            f"interval for a new unit runs from {span(own['low'])} {reach}.",
            f"The risk of failure reaches {100 * s.risk:g}% at {span(own['safe_life'])}.",
        ]
        if not np.isfinite(own["median"]):
            said[0] = f"At {conditions_in_words(fit.conditions)}, the test does not bound the life."
            said = said[: 1 + bool(np.isfinite(own["safe_life"]))]
        if s.target is not None:
            verdict = "supports" if own["meets_target"] else "does not support"
            said.insert(
                0,
                f"The test {verdict} a life of {span(s.target, digits=6)}: the chance of failing "
                f"sooner is {words.chance(own['p_fail'])}, and {100 * s.risk:g}% is accepted.",
            )
        return [*said, f"The forecast {words.comes_from(self.analysis.predictive or fit)}"]

    def _cautions(self) -> list[Caution]:
        fit, ranking = self.fit, self.ranking
        found = [*about_new_units(self.analysis.cautions), *among(self.life.notes)]
        if not fit.check_law().df:
            text = "There are too few levels of stress to check the law. Test at one more."
            found.append(Caution(text, "fit"))
        rivals = ranking["median"][ranking["delta_aic"] < TIE].dropna()
        apart = np.abs(np.log(rivals.clip(1 / LONGEST, LONGEST) / min(self.life.median(), LONGEST)))
        if apart.max() > np.log(DISAGREE):
            text = (
                f"{apart.idxmax()} fits about as well, and gives a median life of "
                f"{words.span(rivals[apart.idxmax()], fit.data.time_unit)}."
            )
            found.append(Caution(text, "rival model"))
        return found

    def life_picture(self) -> Scene:
        """The chance of failure against age, with and without estimation error."""
        lives = {"With estimation error": self.life} if self.analysis.predictive else {}
        lives["Best single model, taken as exact"] = self.fit.lifetime(self.threshold)
        target, ends = self.settings.target, [life.ppf(0.6) for life in lives.values()]
        end = max([1.2 * (target or 0), *(1.5 * e for e in ends if e < np.inf)]) or None
        (panel,) = plot(lives, show="cdf", until=end).panels
        rules = [Rule(x=target, label="Target")] if target else []
        return Scene(replace(panel, marks=[*panel.marks, *rules]))

    def factor_table(self) -> pd.DataFrame:
        """Each level's acceleration factor, by the law and on its own."""
        law, alone = self.fit.acceleration(), self.fit.check_law().table.iloc[:, 1:]
        columns = {
            label: [
                "{} ({} to {})".format(*(figure(x, 3) for x in row)) for row in table.to_numpy()
            ]
            for label, table in {"By the law": law, "This level alone": alone}.items()
        }
        rows = [conditions_in_words(row) for row in self._levels]
        return pd.DataFrame(columns, pd.Index(rows, name="Tested at"))

    def ranking_table(self) -> pd.DataFrame:
        """The models that were tried, and the life that each gives."""
        used = words.names_used(self.analysis.predictive or self.fit)
        table = words.ranking_table(self.ranking, used)
        lives = words.times(self.ranking["median"])
        return table.assign(**{with_unit("Median life", self.fit.data.time_unit): lives})

    def equation(self) -> Markdown:
        """The time scale, and for a destructive test the curve."""
        laws = {
            "arrhenius": r"\exp\Big(\frac{E_a}{k}\Big(\frac{1}{T_0} - \frac{1}{T}\Big)\Big)",
            "power": r"(s/s_0)^n",
            "exponential": r"e^{b\,(s - s_0)}",
        }
        law = r" \times ".join(laws[stress.law] for stress in self.fit.internals.spec.stresses)
        said = "The damage accumulates on the clock $A\\,t^q$."
        if isinstance(self.fit, DestructiveFit):
            said = (
                "After any transform, a specimen's reading at age $t$ has changed by slope "
                "$\\times\\ A\\,t^q$, plus normal scatter."
            )
        return Markdown(
            f"{said} Here $q$ is the power, and the pace $A$ is 1 in service:\n\n$$A = {law}$$\n\n"
            "Life is shorter than in service by the acceleration factor $A^{1/q}$. "
            "The parameters below are those in service."
        )
