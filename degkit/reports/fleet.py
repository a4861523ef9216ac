"""What the fleet report says about a `Fleet`."""

from typing import Any

import numpy as np
import pandas as pd

from degkit._display import plural, with_unit
from degkit.data.inspections import Inspections
from degkit.errors import InputError
from degkit.fleet import Fleet
from degkit.fleet.backtest import FEWEST_HIDDEN
from degkit.fleet.basis import basis
from degkit.fleet.forecast import forecast
from degkit.fleet.table import (
    DUE,
    FAILED,
    KEEP,
    LAST,
    OVERDUE,
    RETIRED,
    RISK,
    SINCE,
    by_urgency,
    is_working,
)
from degkit.fleet.thresholds import thresholds_of
from degkit.inference.scale import which_way
from degkit.reports import inputs, policy, words
from degkit.reports.draft import Findings
from degkit.reports.plans import Plans
from degkit.reports.settings import Settings

_NAMES = ("age", "reading", "median", "low", "high", "p_fail", "act_within", "action")
_ACTIONS = {FAILED: "failed", DUE: "due", OVERDUE: "overdue", KEEP: "keep", RETIRED: RETIRED}


def choices(data: Inspections, settings: Settings) -> dict[str, Any]:
    """The data and what is settled about its model, as `analyse_fleet` takes them."""
    return {"data": data, "model": settings.model, **inputs.fitting(settings)}


def findings(fleet: Fleet, plans: Plans | None = None) -> Findings:
    plans, test = plans or Plans(fleet), fleet.backtest
    units, thresholds = _ranked(fleet), thresholds_of(fleet)
    results = {
        "threshold": thresholds.common,
        "direction": words.direction(fleet.worse),
        "as_of": None if fleet.as_of is None else f"{fleet.as_of:%Y-%m-%d}",
        "level": fleet.level,
        "interval": fleet.interval,
        "risk": fleet.risk,
        "failed": int((units["action"] == "failed").sum()),
        "due": int((units["action"] == "due").sum()),
        "overdue": int((units["action"] == "overdue").sum()),
        "retired": int((units["action"] == RETIRED).sum()),
        "expected_failures": fleet.table[RISK][is_working(fleet.table)].sum(),
        "units": units.reset_index().to_dict("records"),
        **words.fit_results(fleet.fit, fleet.ranking),
        "policies": policy.policy_results(fleet.policies) if fleet.policies else None,
        "forecast": words.forecast_results(fleet.predictive or fleet.fit, fleet.samples),
        "backtest": test
        and {"readings": len(test.table)}
        | {name: getattr(test, name) for name in ("level", "coverage", "unsafe", "score")},
        **plans.results(),
    }
    limit = thresholds.in_words(fleet.data.level_unit)
    notes = [*fleet.notes, *fleet.fit.notes, *(fleet.policies.notes if fleet.policies else ())]
    assumptions = [
        f"A unit fails when its {_measure(fleet)} first {results['direction']} to {limit}, and in "
        "no other way.",
        "Loads and conditions stay as they were, and units fail independently of each other.",
        *(note for note in notes if note not in fleet.cautions),
    ]
    said = [*_conclusion(fleet), *plans.conclusion(), _trust(fleet)]
    return Findings(said, [*fleet.cautions, *plans.cautions()], assumptions, results)


def grounds(fleet: Fleet) -> list[str]:
    """What the forecast rests on, and why there is no backtest if there is none."""
    return list(basis(fleet))


def _trust(fleet: Fleet) -> str:
    test = fleet.backtest
    said = f"The forecast {words.comes_from(fleet.predictive or fleet.fit, fleet.samples)}"
    if test is None or len(test.table) < FEWEST_HIDDEN or test.caution:
        return said
    return (
        f"{said} Tried on the earlier half of each path, its {test.level:.0%} "
        f"intervals held {test.coverage:.0%} of the later readings."
    )


def unit_table(fleet: Fleet) -> pd.DataFrame:
    """Shortest remaining life first."""
    units, data = _ranked(fleet), fleet.data
    columns = {
        "Action": list(units["action"]),
        with_unit("Age", data.time_unit): list(units["age"]),
        with_unit("Last reading", data.level_unit): list(units["reading"]),
        **({"Threshold": list(units["threshold"])} if thresholds_of(fleet).common is None else {}),
        **({"Renewals": list(units["renewals"])} if units["renewals"].any() else {}),
        **words.outlook_columns(units, fleet.level, data),
    }
    if fleet.as_of is not None:
        columns["Last read"] = list(units["last_inspection"])
        columns["Failed since"] = [words.chance(p) for p in units["p_failed_since"]]
    return pd.DataFrame(columns, units.index.rename("Unit"))


def plan_table(fleet: Fleet) -> pd.DataFrame:
    """The units grouped by how long they can wait."""
    units = _ranked(fleet).loc[by_urgency(fleet.table).index]
    gap, wait = fleet.interval, units["act_within"]
    one, three = (words.span(n * gap, fleet.data.time_unit) for n in (1, 3))
    kept = units["action"] == "keep"
    groups = {
        "Replace now": units["action"] == "failed",
        f"Replace before the next inspection, in {one}": units["action"] == "due",
        "Inspect now: the last reading is too old": units["action"] == "overdue",
        f"Keep, but likely to fall due within {three}": kept & (wait < 3 * gap),
        "Keep in service": kept & (wait >= 3 * gap),
        "Retired: nothing to do": units["action"] == RETIRED,
    }
    rows = {
        label: (int(these.sum()), words.listed(list(units.index[these]), 30))
        for label, these in groups.items()
        if these.any()
    }
    return pd.DataFrame(rows.values(), pd.Index(rows, name="Action"), ["Count", "Units"])


def model_table(fleet: Fleet) -> pd.DataFrame:
    """The ranking, and what each model would make of the next interval."""
    used = words.names_used(fleet.predictive or fleet.fit)
    table = words.ranking_table(fleet.ranking, used).astype(str)
    working, outcomes = is_working(fleet.table), []
    limits = thresholds_of(fleet).each
    for name in fleet.ranking.index:
        try:
            risks = np.asarray(forecast(fleet.fits[name], limits).cdf(fleet.interval))
        except InputError:  # a model that only rises, and a threshold below it
            outcomes.append(("", ""))
        else:
            due = int((risks[working] > fleet.risk).sum())
            outcomes.append((str(due), f"{risks[working].sum():.2f}"))
    table[["Units due", "Failures expected"]] = np.reshape(outcomes, (-1, 2))
    if len(table) and (fleet.predictive is not None or fleet.samples):
        own = fleet.table[working]
        outcome = [str((own["action"] == DUE).sum()), f"{own[RISK].sum():.2f}"]
        table.loc["This report's forecast"] = ["", "", "", *outcome]
    return table


def unit_results(table: pd.DataFrame) -> pd.DataFrame:
    """A fleet's table under the JSON's names, with every column that it can have."""
    units = table.iloc[:, : len(_NAMES)].set_axis(_NAMES, axis=1)
    units = units.assign(action=units["action"].map(_ACTIONS), renewals=table.get("renewals", 0))
    units["last_inspection"] = table[LAST].dt.strftime("%Y-%m-%d") if LAST in table else None
    units["p_failed_since"], units["overdue"] = table.get(SINCE), table.get("overdue", False)
    return units


def _ranked(fleet: Fleet) -> pd.DataFrame:
    units = unit_results(fleet.table).assign(threshold=thresholds_of(fleet).each)
    units = units.sort_values(["median", "low"], kind="stable")
    return units.iloc[np.argsort(units["action"] == RETIRED, kind="stable")]


def _measure(fleet: Fleet) -> str:
    return "reading" if fleet.data.measure == "value" else fleet.data.measure


def _named(units: list[str]) -> str:
    """A bare number would read as a measurement."""
    noun = "unit " if len(units) == 1 else "units "
    return (noun if units[0][0].isdigit() else "") + words.listed(units)


def _by_chance(risks: pd.Series) -> str:
    risks = risks.sort_values(ascending=False, kind="stable")
    return _named([f"{unit} ({words.chance(p)})" for unit, p in risks.items()])


def _conclusion(fleet: Fleet) -> list[str]:
    units, time = _ranked(fleet), fleet.data.time_unit
    failed, due, late, kept, retired = (
        units[units["action"] == action] for action in _ACTIONS.values()
    )
    limit = thresholds_of(fleet).in_words(fleet.data.level_unit)
    gap, risk = words.span(fleet.interval, time, 4), f"{100 * fleet.risk:g}%"
    when, urgent = f"before the next inspection in {gap}", len(failed) + len(due)
    counts = {"failed": len(failed), "at risk": len(due)}
    why = " and ".join(f"{count:,} {state}" for state, count in counts.items() if count)
    among = plural(len(units) - len(retired), "unit") + (" in service" if len(retired) else "")
    share = f"{urgent:,} of {among} {'needs' if urgent == 1 else 'need'}"
    headline = f"{share} replacing {when}: {why}" if urgent else f"No unit needs replacing {when}"
    if len(late):
        headline += f"; {len(late):,} {'more ' if urgent else ''}must be inspected now"
    said = [f"{headline}. For the {_measure(fleet)}, {which_way(fleet.worse)}."]
    recorded = failed.index.isin(fleet.data.status)
    if recorded.any():
        said.append(f"Recorded as failed: {_named(list(failed.index[recorded]))}.")
    if not recorded.all():
        said.append(f"Already reached {limit}: {_named(list(failed.index[~recorded]))}.")
    if len(due):
        each = _by_chance(due["p_fail"])
        said.append(f"More than {risk} likely to reach {limit} by then: {each}.")
    if len(late):
        said.append(
            f"Overdue on {fleet.as_of:%Y-%m-%d}, with the chance of having failed since the last "
            f"reading: {_by_chance(late['p_failed_since'])}."
        )
    if len(retired):
        said.append(f"Retired, and left out of the plan: {_named(list(retired.index))}.")
    if len(renewed := units.index[units["renewals"] > 0]):
        said.append(f"Renewed, and judged by the readings since: {_named(list(renewed))}.")
    if len(kept) and np.isfinite(kept["act_within"].min()):
        first = kept.loc[kept["act_within"].idxmin()]
        median = f"a median of {words.span(first['median'], time)} left"
        said.append(
            f"Next to fall due is {_named([first.name])}: "
            f"its risk reaches {risk} within {words.span(first['act_within'], time)} of its last "
            "reading" + (f", and it has {median}." if np.isfinite(first["median"]) else ".")
        )
    if fleet.policies:
        said.append(f"The cheapest policy for new units: {policy.verdict(fleet.policies.best)}")
    return said
