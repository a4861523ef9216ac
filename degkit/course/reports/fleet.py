"""What the fleet report says about a `Fleet`."""

import numpy as np
import pandas as pd

from degkit._display import plural, with_unit
from degkit.course.reports import policy, words
from degkit.course.reports.draft import Findings
from degkit.errors import InputError
from degkit.fleet.analysis import DUE, FAILED, KEEP, Fleet

_NAMES = ("age", "reading", "median", "low", "high", "p_fail", "act_within", "action")
_ACTIONS = {FAILED: "failed", DUE: "due", KEEP: "keep"}


def findings(fleet: Fleet) -> Findings:
    units, data = _ranked(fleet), fleet.data
    working = units[units["action"] != FAILED]
    rows = units.assign(action=units["action"].map(_ACTIONS)).reset_index().to_dict("records")
    results = {
        "threshold": fleet.threshold,
        "level": fleet.level,
        "interval": fleet.interval,
        "risk": fleet.risk,
        "failed": len(units) - len(working),
        "due": int((units["action"] == DUE).sum()),
        "expected_failures": working["p_fail"].sum(),
        "units": rows,
        **words.fit_results(fleet.fit, fleet.ranking),
        "policies": policy.policy_results(fleet.policies) if fleet.policies else None,
    }
    moves = "falls" if _falls(fleet) else "rises"
    limit = words.amount(fleet.threshold, data.level_unit, 10)
    about_method, cautions = fleet.notes[:2], list(fleet.notes[2:])
    if fleet.policies:
        cautions += policy.policy_cautions(fleet.policies)
    assumptions = [
        f"A unit fails when its {_measure(fleet)} first {moves} to {limit}, and in no other way.",
        "Loads and conditions stay as they were, and units fail independently of each other.",
        *about_method,
        *fleet.fit.notes,
        *(n for n in (fleet.policies.notes if fleet.policies else ()) if n not in cautions),
    ]
    cautions = [
        note.replace("inf means", '"Never" means') for note in cautions if note not in assumptions
    ]
    return Findings(_conclusion(fleet), [*cautions, *words.misfit(fleet.fit)], assumptions, results)


def unit_table(fleet: Fleet) -> pd.DataFrame:
    """Shortest remaining life first."""
    units, data = _ranked(fleet), fleet.data
    low, high = words.interval_heading(fleet.level)
    columns = {
        with_unit("Age", data.time_unit): list(units["age"]),
        with_unit("Last reading", data.level_unit): list(units["reading"]),
        with_unit("Median life left", data.time_unit): words.times(units["median"]),
        low: words.times(units["low"]),
        high: words.times(units["high"]),
        "Risk by next inspection": [words.chance(p) for p in units["p_fail"]],
        "Action": [_ACTIONS[action] for action in units["action"]],
    }
    return pd.DataFrame(columns, units.index.rename("Unit"))


def plan_table(fleet: Fleet) -> pd.DataFrame:
    """The units grouped by how long they can wait."""
    units = _ranked(fleet).sort_values("act_within", kind="stable")
    gap, wait = fleet.interval, units["act_within"]
    one, three = (words.span(n * gap, fleet.data.time_unit) for n in (1, 3))
    kept = units["action"] == KEEP
    groups = {
        "Replace now": units["action"] == FAILED,
        f"Replace before the next inspection, in {one}": units["action"] == DUE,
        f"Keep, but likely to fall due within {three}": kept & (wait < 3 * gap),
        "Keep in service": kept & (wait >= 3 * gap),
    }
    rows = {
        label: (int(these.sum()), words.listed(list(units.index[these]), 30))
        for label, these in groups.items()
        if these.any()
    }
    return pd.DataFrame(rows.values(), pd.Index(rows, name="Action"), ["Count", "Units"])


def model_table(fleet: Fleet) -> pd.DataFrame:
    """The ranking, and what each model would make of the next interval."""
    table = words.ranking_table(fleet.ranking, fleet.name)
    working, outcomes = (fleet.table["action"] != FAILED).to_numpy(), []
    for name in fleet.ranking.index:
        try:
            risks = np.asarray(fleet.fits[name].remaining_life(fleet.threshold).cdf(fleet.interval))
        except InputError:  # a model that only rises, and a threshold below it
            outcomes.append(("", ""))
        else:
            due = int((risks[working] > fleet.risk).sum())
            outcomes.append((str(due), f"{risks[working].sum():.2f}"))
    table["Units due"], table["Failures expected"] = zip(*outcomes, strict=True)
    return table


def _ranked(fleet: Fleet) -> pd.DataFrame:
    return fleet.table.set_axis(_NAMES, axis=1).sort_values(["median", "low"], kind="stable")


def _falls(fleet: Fleet) -> bool:
    return fleet.fit.toward(fleet.threshold)[1] < 0


def _measure(fleet: Fleet) -> str:
    return "reading" if fleet.data.measure == "value" else fleet.data.measure


def _named(units: list[str]) -> str:
    """A bare number would read as a measurement."""
    noun = "unit " if len(units) == 1 else "units "
    return (noun if units[0][0].isdigit() else "") + words.listed(units)


def _conclusion(fleet: Fleet) -> list[str]:
    units, time = _ranked(fleet), fleet.data.time_unit
    failed, due, kept = (units[units["action"] == action] for action in (FAILED, DUE, KEEP))
    limit = words.amount(fleet.threshold, fleet.data.level_unit, 10)
    gap, risk = words.span(fleet.interval, time, 4), f"{100 * fleet.risk:g}%"
    when, urgent = f"before the next inspection in {gap}", len(failed) + len(due)
    counts = {"failed": len(failed), "at risk": len(due)}
    why = " and ".join(f"{count:,} {state}" for state, count in counts.items() if count)
    share = f"{urgent:,} of {plural(len(units), 'unit')} need{'s' * (urgent == 1)}"
    said = [f"{share} replacing {when}: {why}." if urgent else f"No unit needs replacing {when}."]
    if len(failed):
        said.append(f"Already reached the threshold of {limit}: {_named(list(failed.index))}.")
    if len(due):
        risks = due["p_fail"].sort_values(ascending=False, kind="stable")
        each = [f"{unit} ({words.chance(p)})" for unit, p in risks.items()]
        said.append(f"More than {risk} likely to reach {limit} by then: {_named(each)}.")
    if len(kept) and np.isfinite(kept["act_within"].min()):
        first = kept.loc[kept["act_within"].idxmin()]
        median = f"a median of {words.span(first['median'], time)} left"
        said.append(
            f"Next to fall due is {_named([first.name])}: "
            f"its risk reaches {risk} in {words.span(first['act_within'], time)}"
            + (f", and it has {median}." if np.isfinite(first["median"]) else ".")
        )
    if fleet.policies:
        said.append(f"The cheapest policy for new units: {policy.verdict(fleet.policies.best)}")
    return [*said, f"The forecast comes from {words.model_in_words(fleet.fit.model)}."]
