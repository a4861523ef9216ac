"""What the asset report says about one unit that has several measures."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd

from degkit._display import with_unit
from degkit.data.inspections import Inspections
from degkit.errors import Caution
from degkit.fleet.basis import models_used
from degkit.fleet.cautions import among
from degkit.inference.comparison import compare
from degkit.inference.fit import Fit
from degkit.inference.scale import which_way
from degkit.multivariate.arguments import for_measure
from degkit.multivariate.lifetime import JointLifetime
from degkit.reports import words
from degkit.reports.analysis import analyse
from degkit.reports.asset_forecast import AssetForecast, Measures
from degkit.reports.draft import Findings
from degkit.reports.reading import read_one_measure
from degkit.reports.settings import Settings
from degkit.views import Line, Panel, Rule, Scene, plot

MOST_COUNTS = 5  # the table of rules goes from "any 2" to "any 5" at most
_ADVICE = {
    "due": "act before then",
    "keep": "it can stay in service until then",
    "overdue": "it was safe until then; but it is overdue: inspect it now",
}


def fit_measures(
    data: Inspections, settings: Settings, asked: Mapping[str, float | str] | None = None
) -> tuple[Measures, list[str]]:
    """Each measure's fleet analysis; and a note for a saved notebook, whose text is older.

    `asked` has the thresholds as they were given, before a share became the asset's own number.
    """
    if "uncertainty" in settings.absent and len(data.units) == 1:  # as that notebook meant
        settings.model, settings.uncertainty = "GammaProcess", "none"
    limits, fleets = cast("dict[str, float]", settings.threshold), {}
    for name in data.measures:
        threshold = (asked or {}).get(name) or _each_units(data, settings, name, limits[name])
        with for_measure(name):
            fleets[name] = analyse(data[name], settings, threshold)
    note = (
        "The forecast rests on the models in this table. Any estimates and residuals that are "
        f"not labelled with a measure are those of the best single fit to {data.measures[0]}."
    )
    return Measures(data, fleets, limits), [note]


def _each_units(data: Inspections, settings: Settings, name: str, own: float) -> dict[str, float]:
    """Every unit's threshold for a measure: from the file's column, or else the asset's `own`."""
    found = dict.fromkeys(data[name].units, own)
    if isinstance(settings.thresholds, Mapping) and (column := settings.thresholds.get(name)):
        one = replace(settings, values=name, wide=False, thresholds=column, direction=None)
        found |= read_one_measure(one).thresholds
    return found | ({settings.asset: own} if settings.asset in found else {})


class Asset(AssetForecast):
    """An `AssetForecast` in sentences, tables and figures."""

    @property
    def fit(self) -> Fit:
        """The one fit that a saved notebook shows."""
        return self.joint_fit or next(iter(self.fleets.values())).fit

    @property
    def joint(self) -> JointLifetime:
        """The name that saved notebooks may have for `life`."""
        return self.life

    def findings(self) -> Findings:
        given, life, cycles = self.settings, self.life, self.fits.data.spells()
        results = {
            "asset": self.label,
            "as_of": self.as_of and f"{self.as_of:%Y-%m-%d}",
            "fails_when": life.fails_when,
            "level": given.level,
            "interval": self.interval,
            "risk": given.risk,
            **self.row.drop(["reading", "renewals"]).to_dict(),
            "mc_error": life.mc_error,
            "measures": self.measures,
            "rules": self.rules,
            "correlation": self.correlation.fillna(0).to_numpy(),
            "step": np.median(np.diff(cycles.time)[np.diff(cycles.unit_index) == 0]),
            **self._models(),
        }
        return Findings(self._conclusion(), self._cautions(), self._assumptions(), results)

    @cached_property
    def measures(self) -> list[dict[str, Any]]:
        first = self.life.first_to_fail
        return [
            {
                "name": name,
                "reading": fleet.table["reading"].get(self.label, np.nan),
                "direction": words.direction(fleet.worse),
                "threshold": self.fits.limits[name],
                **self.outlook(self.life.under([name])),
                "p_first": first[name],
                "forecast": words.forecast_results(fleet.predictive or fleet.fit, fleet.samples),
            }
            for name, fleet in self.fleets.items()
        ]

    @cached_property
    def rules(self) -> list[dict[str, Any]]:
        counts = range(2, len(self.fleets))[: MOST_COUNTS - 1]
        lives = [self.life, *map(self.life.under, ("any", *counts, "all"))]
        by_name = {life.fails_when: life for life in lives}
        return [{"fails_when": name, **self.outlook(life)} for name, life in by_name.items()]

    def _models(self) -> dict[str, Any]:
        """The "model", "ranking" and "forecast" of the JSON."""
        forecast = self.measures[0]["forecast"] | {"shares": None}
        if self.joint_fit:
            ranking = compare(*self.joint_fits.values())
            return words.fit_results(self.joint_fit, ranking) | {"forecast": forecast}
        names, rows, parameters, stderr = [], [], dict[str, float](), dict[str, float]()
        for measure, fleet in self.fleets.items():
            own = words.fit_results(fleet.fit, fleet.ranking)
            names.append(f"{measure}: {fleet.name}")
            parameters |= {f"{p}[{measure}]": x for p, x in fleet.fit.params.items()}
            stderr |= {f"{p}[{measure}]": x for p, x in (own["model"]["stderr"] or {}).items()}
            rows += [row | {"measure": measure} for row in own["ranking"]]
        model = {"name": "; ".join(names), "parameters": parameters, "stderr": stderr}
        return {"model": model, "ranking": rows, "forecast": forecast}

    @property
    def _rule_in_words(self) -> str:
        rule = self.life.fails_when
        if isinstance(self.settings.fails_when, list):
            return f"the threshold is reached by {rule}"
        if rule == "any":
            return "any one measure reaches its threshold"
        return f"{rule} of its measures have reached their thresholds"

    def _conclusion(self) -> list[str]:
        given, row, time = self.settings, self.row, self.readings.time_unit
        groups = {way: [n for n, f in self.fleets.items() if f.worse == way] for way in (1, -1)}
        ways = "; for ".join(f"{words.listed(n)}, {which_way(w)}" for w, n in groups.items() if n)
        first = max(self.measures, key=lambda measure: measure["p_first"])
        chance = words.chance(first["p_first"])
        lead = f"{first['name']} is likeliest to get there first ({chance})."
        if reached := [measure["name"] for measure in self.measures if measure["median"] == 0]:
            lead = f"Already at the threshold: {words.listed(reached)}."
        rule = f"It counts as failed when {self._rule_in_words}. {lead}"
        if status := self.readings.status.get(self.label):
            return [f"Asset {self.label} is recorded as {status}, so it has no life to plan for."]
        if row["action"] == "failed":
            return [f"Asset {self.label} has already failed. For {ways}.", rule]
        median, safe = (words.span(row[key], time) for key in ("median", "act_within"))
        low, high = words.times([row["low"], row["high"]])
        said = [
            f"Asset {self.label} has a median of {median} left ({100 * given.level:g}% interval: "
            f"{low} to {high}). For {ways}.",
            rule,
            f"Its risk of failing before the next inspection in {words.span(self.interval, time)} "
            f"is {words.chance(row['p_fail'])}, so {_ADVICE[row['action']]}. The risk reaches "
            f"{100 * given.risk:g}% in {safe}.",
        ]
        if self.as_of and row["last_inspection"] != f"{self.as_of:%Y-%m-%d}":
            said.append(
                f"Those times count from its last inspection, on {row['last_inspection']}. The "
                f"chance that it has failed since, by {self.as_of:%Y-%m-%d}, is "
                f"{words.chance(row['p_failed_since'])}."
            )
        fleet = next(iter(self.fleets.values()))
        return [
            *said,
            f"The forecast {words.allows_for(fleet.predictive or fleet.fit, fleet.samples)}.",
        ]

    def _assumptions(self) -> list[str]:
        said = [
            f"The asset fails when {self._rule_in_words}, and in no other way.",
            "Loads stay as they were. Remaining life counts from the asset's last inspection.",
        ]
        if self.joint_fit:
            notes = [*self.joint_fit.notes, *self.life.notes]
            said.append("Each measure only worsens, and is read without error.")
            return [*said, *(note for note in notes if not isinstance(note, Caution))]
        said.append("Each measure is forecast as in a fleet report on it, from all the units.")
        if self.settings.independent:
            said.append("The measures are taken as independent.")
        elif len(self.fleets) > 1:
            said.append(
                "The measures depend on each other through a Gaussian copula. Its correlations are "
                "those of the steps between readings, about each unit's own rate."
            )
        if self.correlation.isna().to_numpy().any():
            said.append("Measures that were too seldom read together are taken as independent.")
        if missed := [name for name, time in self.unread_for.items() if time != 0]:
            said.append(
                f"Not read at the last inspection: {words.listed(missed)}. Each is carried "
                "forward by its own model, from its last reading or from new."
            )
        return said

    def _cautions(self) -> list[Caution]:
        """Each of the fleets' cautions once, named for its measures unless all have it."""
        owners: dict[Caution, list[str]] = {}
        for name, fleet in self.fleets.items():
            for caution in fleet.cautions:
                owners.setdefault(caution, []).append(name)
        found = among(self.joint_fit.notes) if self.joint_fit else []
        for caution, names in owners.items():
            general = len(names) == len(self.fleets) or caution in self.fits.data.notes
            prefix = "" if general else f"About {words.listed(names)}, in the whole file: "
            found.append(Caution(prefix + caution, caution.kind))
        if self.row["overdue"]:
            text = f"The asset is overdue: it was last read on {self.row['last_inspection']}."
            found.append(Caution(text, "overdue"))
        return found

    def measure_table(self) -> pd.DataFrame:
        rows, units = self.measures, self.readings.level_units
        names = [with_unit(row["name"], units.get(row["name"])) for row in rows]
        table = self._table(rows, pd.Index(names, name="Measure"))
        table.insert(0, "Threshold", [row["threshold"] for row in rows])
        table.insert(0, "Last reading", [row["reading"] for row in rows])
        return table.assign(**{"First there": [words.chance(row["p_first"]) for row in rows]})

    def rule_table(self) -> pd.DataFrame:
        used, *others = (row["fails_when"] for row in self.rules)
        return self._table(self.rules, pd.Index([f"{used} ✓", *others], name="Fails when"))

    def model_table(self) -> pd.DataFrame:
        """What each measure's forecast rests on."""
        if self.joint_fit:
            return words.ranking_table(compare(*self.joint_fits.values()), self.joint_fit.name)
        used = [models_used(fleet.predictive or fleet.fit) for fleet in self.fleets.values()]
        return pd.DataFrame({"Forecast by": used}, pd.Index(self.fleets, name="Measure"))

    def _table(self, rows: list[dict[str, Any]], index: pd.Index) -> pd.DataFrame:
        columns = words.outlook_columns(pd.DataFrame(rows), self.settings.level, self.readings)
        return pd.DataFrame(columns, index)

    def risk_figure(self) -> Scene:
        alone = {name: self.life.under([name]) for name in self.fleets}
        finite = [t for t in self.life.ppf([0.5, 0.9, 0.99]) if t < np.inf]
        own_end = max(finite, default=0)
        # A later measure is shown as far as its median, unless that would crowd the asset's curve.
        latest = max(life.median() for life in alone.values())
        room = 3 * (own_end or self.interval)
        ahead = np.linspace(0, max(1.2 * own_end, 1.5 * self.interval, min(latest, room)), 200)
        marks = [
            Rule(x=self.interval, colour="muted", label="Next inspection"),
            Line(ahead, self.life.cdf(ahead), colour="data", width=3.5, label="The asset"),
            *(
                Line(ahead, life.cdf(ahead), colour=i, width=1.5, label=f"{name} alone")
                for i, (name, life) in enumerate(alone.items())
            ),
        ]
        xlabel = with_unit("Time from the last inspection", self.readings.time_unit)
        return Scene(Panel(marks, xlabel=xlabel, ylabel="Probability of failure", ylim=(0, 1.02)))

    def readings_figure(self) -> Scene:
        return plot(self.readings, threshold=self.fits.limits)
