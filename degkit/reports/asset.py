"""The asset report: which models it fits, and what it says."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from degkit._display import plural, with_unit
from degkit.data.inspections import Inspections
from degkit.data.operations import has_true_ages
from degkit.errors import Caution, InputError
from degkit.fleet.cautions import among
from degkit.fleet.checks import about_residuals
from degkit.fleet.omitted_covariates import about_omitted_covariates
from degkit.fleet.selection import TIE
from degkit.fleet.trend import find_trend
from degkit.inference.comparison import compare
from degkit.inference.scale import which_way
from degkit.multivariate import MultivariateGammaProcess
from degkit.multivariate.fit import JointFit
from degkit.reports import words
from degkit.reports.asset_forecast import REFITS, AssetForecast
from degkit.reports.draft import Findings
from degkit.views import Line, Panel, Rule, Scene, plot

FEW_STEPS = 20


def fit_measures(data: Inspections, settings: Any) -> tuple[list[JointFit], list[str]]:
    """The fits, led by the simplest that ties for the best AIC, and why any is missing."""
    true_ages = has_true_ages(data)
    powers: list[Any] = [settings.power] if settings.power else [1, "fit"] if true_ages else [1]
    independent, fits, refused = bool(settings.independent), [], []
    for power in powers:
        try:
            fit = MultivariateGammaProcess.fit(data, power=power, independent=independent)
        except InputError as error:
            if power == powers[0]:
                raise
            refused.append(f"No powers could be fitted. {error}")
        else:
            fits.append(fit)
    return (fits if fits[0].aic < fits[-1].aic + TIE else fits[::-1]), refused


class Asset(AssetForecast):
    """A `AssetForecast` in sentences, tables and figures."""

    def findings(self) -> Findings:
        s, fit, own = self.settings, self.fit, self._outlook(self.life)
        own["act_within"] = self.life.ppf(s.risk)
        own["action"] = (
            "failed" if own["high"] == 0 else "due" if own["p_fail"] > s.risk else "keep"
        )
        if own["action"] == "keep" and self.dates["overdue"]:
            own["action"] = "overdue"
        results = {
            **self.dates,
            "asset": self.label,
            "age": self.readings.time[-1],
            "fails_when": self.joint.fails_when,
            "level": s.level,
            "interval": self.interval,
            "risk": s.risk,
            **own,
            "mc_error": self.joint.mc_error,
            "measures": self.measures,
            "rules": self.rules,
            "correlation": fit.model.correlation,
            "step": fit.model.step,
            "forecast": words.forecast_results(None, self.life is not self.joint)
            | {"model_doubt": self._rivalled},
            **words.fit_results(fit, compare(*self.fits)),
        }
        assumptions = [
            f"The asset fails when {self._rule_in_words}, and in no other way.",
            "Each measure only worsens, and is read without error. Loads stay as they were.",
            "Remaining life counts from the asset's last inspection.",
            self._basis,
            *(note for note in fit.notes if not isinstance(note, Caution)),
            *self.joint.notes,
        ]
        if error := self.joint.mc_error:
            time = words.span(error, fit.data.time_unit, 2)
            assumptions.append(f"Futures are simulated; the mean's standard error is {time}.")
        return Findings(self._conclusion(own), self._cautions(own), assumptions, results)

    @property
    def _basis(self) -> str:
        if self.life is self.joint:
            return "The intervals take the fitted parameters as exact, so they are somewhat narrow."
        s, doubt = self.settings, " and for doubt about the clock's power"
        return (
            f"The conclusion allows for estimation error{doubt * self._rivalled}, from "
            f"{s.samples or REFITS} bootstrap samples. The tables by measure and by rule take the "
            "estimates as exact."
        )

    @property
    def _rivalled(self) -> bool:
        return len(self.fits) > 1 and not self.settings.samples and self.life is not self.joint

    @property
    def _rule_in_words(self) -> str:
        rule = self.joint.fails_when
        if isinstance(self.settings.fails_when, list):
            return f"the threshold is reached by {rule}"
        if rule == "any":
            return "any one measure reaches its threshold"
        return f"{rule} of its measures have reached their thresholds"

    def _conclusion(self, own: dict[str, Any]) -> list[str]:
        s, time = self.settings, self.fit.data.time_unit
        reached = [row["name"] for row in self.measures if row["high"] == 0]
        past = [f"Already at the threshold: {words.listed(reached)}."] if reached else []
        rule = f"It counts as failed when {self._rule_in_words}."
        groups = {way: [name for name, w in self.worse.items() if w == way] for way in (1, -1)}
        ways = "; for ".join(f"{words.listed(n)}, {which_way(w)}" for w, n in groups.items() if n)
        if own["action"] == "failed":
            return [f"Asset {self.label} has already failed. For {ways}.", rule, *past]
        advice = {"due": "act before then", "keep": "it can stay in service until then"}
        dates, since = self.dates, []
        if dates["as_of"] != dates["last_inspection"]:
            since = [
                f"Those times count from its last inspection, on {dates['last_inspection']}. The "
                f"chance that it has failed since, by {dates['as_of']}, is "
                f"{words.chance(dates['p_failed_since'])}."
            ]
        first = max(self.measures, key=lambda row: row["p_first"])
        leads = (
            f"{first['name']} is likeliest to get there first ({words.chance(first['p_first'])})."
        )
        return [
            f"Asset {self.label} has a median of {words.span(own['median'], time)} left "
            f"({100 * s.level:g}% interval: {words.amount(own['low'], None)} to "
            f"{words.amount(own['high'], None)}). For {ways}.",
            " ".join([rule, *(past or [leads])]),
            f"Its risk of failing before the next inspection in {words.span(self.interval, time)} "
            f"is {words.chance(own['p_fail'])}, so "
            + advice.get(own["action"], "it was safe until then; but it is overdue: inspect it now")
            + f". The risk reaches {100 * s.risk:g}% in {words.span(own['act_within'], time)}.",
            *since,
            self._basis,
        ]

    def _cautions(self, own: dict[str, Any]) -> list[Caution]:
        data, cautions = self.fit.data, [*among(self.fit.notes), *about_residuals(self.fit)]
        for name in data.measures:
            trend = find_trend(data[name])
            cautions += [*trend.cautions, *about_omitted_covariates(trend.data)]
        if self.dates["overdue"]:
            text = f"The asset is overdue: it was last read on {self.dates['last_inspection']}."
            cautions.append(Caution(text, "overdue"))
        steps = len(data) - len(data.units)
        if steps < FEW_STEPS:
            text = (
                f"{len(self.fit.params)} parameters are estimated from only "
                f"{plural(steps, 'interval')} between inspections"
            )
            if self.life is self.joint:
                text += ", and taken as exact. The true uncertainty is wider."
            else:
                text += ". With so few, even a bootstrap leaves the interval somewhat narrow."
            cautions.append(Caution(text, "few readings"))
        if self.readings.spells().time[-1] + own["median"] > 2 * data.spells().time.max():
            text = (
                "The median failure lies beyond twice the greatest age observed, where nothing "
                "tests the model."
            )
            cautions.append(Caution(text, "extrapolation"))
        return cautions

    def measure_table(self) -> pd.DataFrame:
        rows, units = self.measures, self.fit.data.level_units
        names = [with_unit(row["name"], units.get(row["name"])) for row in rows]
        table = self._table(rows, pd.Index(names, name="Measure"))
        table.insert(0, "Threshold", [row["threshold"] for row in rows])
        table.insert(0, "Last reading", [row["reading"] for row in rows])
        return table.assign(**{"First there": [words.chance(row["p_first"]) for row in rows]})

    def rule_table(self) -> pd.DataFrame:
        names = [row["fails_when"] for row in self.rules]
        return self._table(self.rules, pd.Index([f"{names[0]} ✓", *names[1:]], name="Fails when"))

    def model_table(self) -> pd.DataFrame:
        ranking = compare(*self.fits)
        lives = {f.name: AssetForecast([f], self.settings).joint for f in self.fits[1:]}
        rows = [self._outlook(lives.get(name, self.joint)) for name in ranking.index]
        table = words.ranking_table(ranking, self.fit.name)
        return table.join(self._table(rows, table.index).iloc[:, [0, 3]])

    def _table(self, rows: Sequence[dict[str, Any]], index: pd.Index) -> pd.DataFrame:
        heads = [with_unit("Median life left", self.fit.data.time_unit)]
        heads += words.interval_heading(self.settings.level)
        cells = [words.times(row[key] for key in ("median", "low", "high")) for row in rows]
        table = pd.DataFrame(cells, index, heads)
        table["Risk by next inspection"] = [words.chance(row["p_fail"]) for row in rows]
        return table

    def risk_figure(self) -> Scene:
        alone = {name: self.joint.under([name]) for name in self.joint.measures}
        latest = max(life.median() for life in alone.values())
        own_end = self.life.ppf(0.99)
        end = max(1.2 * own_end, 1.5 * self.interval, min(latest, 3 * own_end or latest))
        ahead = np.linspace(0, end, 200)
        marks = [
            Rule(x=self.interval, colour="muted", label="Next inspection"),
            Line(ahead, self.life.cdf(ahead), colour="data", width=3.5, label="The asset"),
            *(
                Line(ahead, life.cdf(ahead), colour=i, width=1.5, label=f"{name} alone")
                for i, (name, life) in enumerate(alone.items())
            ),
        ]
        xlabel = with_unit("Time from the last inspection", self.fit.data.time_unit)
        return Scene(Panel(marks, xlabel=xlabel, ylabel="Probability of failure", ylim=(0, 1.02)))

    def readings_figure(self) -> Scene:
        return plot(self.readings, threshold=self.settings.threshold)
