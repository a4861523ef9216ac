"""Life in service from an accelerated test, and what its report says."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import Markdown

from degkit._display import figure, with_unit
from degkit.data.inspections import Inspections
from degkit.destructive.fit import DestructiveFit, fit_destructive
from degkit.errors import Caution, InputError, collecting
from degkit.fleet.cautions import among
from degkit.fleet.checks import about_residuals
from degkit.fleet.selection import TIE
from degkit.fleet.trend import find_trend
from degkit.inference.comparison import compare
from degkit.inference.conditions import conditions_in_words
from degkit.inference.path_fit import PathFit
from degkit.inference.scale import which_way
from degkit.inference.stressed_fit import moved
from degkit.lifetime import Lifetime
from degkit.models.gamma import GammaProcess
from degkit.models.inverse_gaussian import InverseGaussianProcess
from degkit.models.wiener import WienerProcess
from degkit.reports import words
from degkit.reports.draft import Findings
from degkit.views import Rule, Scene, plot

Tested = PathFit | DestructiveFit
DISAGREE = 2  # the ratio of median lives at which a model that ties is worth a caution


def fit_test(data: Inspections, settings: Any) -> tuple[list[Tested], dict[str, str]]:
    """The comparable fits, led by the simplest that ties for the best AIC; and any refusals."""
    powers = [settings.power] if settings.power else [1, "fit"]
    scales = [None if settings.transform == "none" else settings.transform]
    attempts: list[tuple[str, Any]] = []
    if settings.destructive:
        scales += ["log"] * bool(settings.transform is None and data.values.min() > 0)
        attempts.append(("Destructive test", fit_destructive))
    else:
        data = find_trend(data).data
        for family in (GammaProcess, InverseGaussianProcess, WienerProcess):
            if settings.model in (None, family.__name__):
                noises = [None] if family.monotone else [None, "fit"]
                for spread, noise in product([None, "fit"], noises):
                    label = family.__name__ + ", units differing" * bool(spread)
                    fit = partial(family.fit, spread=spread, noise_sd=noise)
                    attempts.append((label + ", noise" * bool(noise), fit))
    fits: list[Tested] = []
    refused: dict[str, str] = {}
    gauge: dict[str, float] = {}  # all must allow for any rounding, to be comparable
    for (label, fit), power, scale in product(attempts, powers, scales):
        try:
            with collecting("fit"):  # the chosen fit's cautions are among its notes
                own = gauge if "noise" not in label else {}
                found = fit(
                    data, power=power, transform=scale, stress_law=settings.stress_law, **own
                )
        except InputError as error:
            refused.setdefault(label + " (power fitted)" * (power != powers[0]), str(error))
            continue
        if not fits and isinstance(found, PathFit) and found.resolution:
            gauge = {"resolution": found.resolution}
        with suppress(InputError):  # a likelihood of something else
            compare(*fits[:1], found)
            fits.append(found)
    if not fits:
        raise InputError(list(refused.values())[-len(powers)])
    if not all(fit.missed_level for fit in fits):
        refused |= {fit.name: f"{fit.missed_level}." for fit in fits if fit.missed_level}
        fits = [fit for fit in fits if not fit.missed_level]
    lowest = min(fit.aic for fit in fits)
    fits.sort(key=lambda fit: fit.aic)
    best = min((fit for fit in fits if fit.aic < lowest + TIE), key=lambda fit: len(fit.params))
    return [best, *(fit for fit in fits if fit is not best)], refused


@dataclass(frozen=True)
class Assessment:
    """The first of some `fits`, taken to the conditions of use in a template's settings."""

    fits: list[Tested]
    settings: Any

    @cached_property
    def fit(self) -> Tested:
        """The chosen fit, in service."""
        return self.fits[0].at(self.settings.use)

    @cached_property
    def life(self) -> Lifetime:
        """A new unit's lifetime there, with estimation error."""
        return self.fit.predictive(rng=self.settings.seed).lifetime(self.settings.threshold)

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """The fits by AIC, with the median life under each one's estimates."""
        table, medians = compare(*self.fits), {}
        for fit in self.fits:
            with collecting("fit"), suppress(InputError):
                there = moved(fit, self.fit.conditions)
                medians[fit.name] = there.lifetime(self.settings.threshold).median()
        return table.assign(median=pd.Series(medians))

    @property
    def _levels(self) -> list[dict[str, float]]:
        return self.fit.internals.levels.table.to_dict("records")

    def findings(self) -> Findings:
        s, fit, life, check = self.settings, self.fit, self.life, self.fit.check_law()
        low, high = life.interval(s.level)
        own = {"median": life.median(), "low": low, "high": high, "safe_life": life.ppf(s.risk)}
        own["p_fail"] = None if s.target is None else life.cdf(s.target)
        own["meets_target"] = None if s.target is None else bool(own["p_fail"] <= s.risk)
        factors = fit.acceleration().set_axis(["factor", "low", "high"], axis=1)
        results = {
            "use": fit.conditions,
            "threshold": s.threshold,
            "direction": words.direction(fit.worse),
            "destructive": bool(s.destructive),
            **{name: getattr(s, name) for name in ("level", "risk", "target")},
            **own,
            "acceleration": [
                {"conditions": where, **row}
                for where, row in zip(self._levels, factors.to_dict("records"), strict=True)
            ],
            "law_check": {"df": check.df, "p_value": check.p_value if check.df else None},
            **words.fit_results(fit, self.ranking),
        }
        results["model"]["name"] = self.fits[0].name
        assumptions = [
            "One mechanism rules at every tested level and in service, and stress changes only "
            "its speed. The test cannot show a mechanism that matters only in service.",
            "The conditions in service are steady. If they vary, the harsh spells count for more "
            "than their share of the time.",
            "The intervals allow for estimation error, but take the model and its law as right.",
            *(note for note in (*fit.notes, *life.notes) if not isinstance(note, Caution)),
        ]
        return Findings(self._conclusion(own), self._cautions(), assumptions, results)

    def _conclusion(self, own: dict[str, Any]) -> list[str]:
        s, fit = self.settings, self.fit
        span = partial(words.span, unit=fit.data.time_unit)
        limit = words.amount(s.threshold, fit.data.level_unit, 4)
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
        return said

    def _cautions(self) -> list[Caution]:
        fit, ranking, name = self.fit, self.ranking, self.fits[0].name
        found = [*among(fit.notes), *among(self.life.notes), *about_residuals(fit)]
        if isinstance(fit, PathFit):
            found += find_trend(fit.data).cautions
        if not fit.check_law().df:
            text = "There are too few levels of stress to check the law. Test at one more."
            found.append(Caution(text, "fit"))
        rivals = ranking["median"][ranking["delta_aic"] < TIE].dropna()
        apart = np.abs(np.log(np.clip(rivals, 1e-150, 1e150) / min(ranking["median"][name], 1e150)))
        if apart.max() > np.log(DISAGREE):
            text = (
                f"{apart.idxmax()} fits about as well, and gives a median life of "
                f"{words.span(rivals[apart.idxmax()], fit.data.time_unit)}."
            )
            found.append(Caution(text, "rival model"))
        return found

    def life_picture(self) -> Scene:
        """The chance of failure against age, with and without estimation error."""
        lives = {
            "With estimation error": self.life,
            "Estimates taken as exact": self.fit.lifetime(self.settings.threshold),
        }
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
        table = words.ranking_table(self.ranking, self.fits[0].name)
        lives = words.times(self.ranking["median"])
        return table.assign(**{with_unit("Median life", self.fit.data.time_unit): lives})

    def equation(self) -> Markdown:
        """The clock, and for a destructive test the curve."""
        paces = {
            "arrhenius": r"\exp\Big(\frac{E_a}{k}\Big(\frac{1}{T_0} - \frac{1}{T}\Big)\Big)",
            "power": r"(s/s_0)^n",
            "exponential": r"e^{b\,(s - s_0)}",
        }
        pace = r" \times ".join(paces[stress.law] for stress in self.fit.internals.spec.stresses)
        said = "The damage accumulates on the clock $c\\,t^q$."
        if isinstance(self.fit, DestructiveFit):
            said = (
                "After any transform, a specimen's reading at age $t$ has changed by slope "
                "$\\times\\ c\\,t^q$, plus normal scatter."
            )
        return Markdown(
            f"{said} Here $q$ is the power, and the pace $c$ is 1 in service:\n\n$$c = {pace}$$\n\n"
            "Life is shorter than in service by the acceleration factor $c^{1/q}$. "
            "The parameters below are those in service."
        )
