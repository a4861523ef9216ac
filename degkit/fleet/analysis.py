"""From inspections to a decision on every unit: check, choose a model, forecast, and plan."""

from dataclasses import replace
from typing import Any

import numpy as np

from degkit import _checks as check
from degkit._checks import Seed
from degkit._display import figure
from degkit.errors import Caution, InputError, collecting
from degkit.fleet import checks
from degkit.fleet.basis import basis
from degkit.fleet.cautions import among, ordered
from degkit.fleet.dates import find_calendar
from degkit.fleet.forecast import forecast
from degkit.fleet.result import Fleet
from degkit.fleet.selection import Candidates, fit_candidates
from degkit.fleet.table import unit_table
from degkit.fleet.thresholds import Thresholds, checked_thresholds
from degkit.fleet.trend import find_trend
from degkit.inference.path_fit import PathFit
from degkit.inference.predictive import Predictive, Prior
from degkit.maintenance.comparison import PolicyComparison, compare_policies
from degkit.maintenance.costs import Costs, require_costs
from degkit.models.parameters import Power


def analyse_fleet(
    data: Any,
    threshold: Any = None,
    *,
    as_of: Any = None,
    uncertainty: str = "full",
    model: str | None = None,
    power: Power | None = None,
    transform: Any = None,
    stress_law: Any = None,
    prior: Prior | PathFit | None = None,
    level: float = 0.9,
    interval: float | None = None,
    risk: float = 0.05,
    costs: Costs | None = None,
    samples: int = 0,
    rng: Seed = None,
) -> Fleet:
    """Fit and rank the models, then give each unit's remaining life and what to do about it.

    Parameters
    ----------
    data : Inspections, DataFrame or path
        One measure.
    threshold : float, dict or str, optional
        The reading at which a unit has failed: a number, a dict by unit, or a share of each
        unit's first reading, such as "80%". By default, the data's own `thresholds`.
    as_of : date, year or "today", optional
        For dated readings, the day on which to judge what is overdue. By default, the latest.
    uncertainty : "full" or "none"
        "full" allows for estimation error, and for doubt about the model unless one is named.
        "none" takes the best fit's estimates as exact. Neither depends on `rng`.
    model : str, optional
        A name from the ranking, in which a stress law or a scale may be left out. The best is
        the simplest within 2 of the lowest AIC.
    power : number or "fit", optional
        The clock's exponent. By default each model is tried with 1 and with a fitted one.
    transform, stress_law : optional
        As in a model's `fit`. By default a transform is tried where wear grows with its own
        size, and the law of each stress in the data follows from its name.
    prior : Prior or fit, optional
        What was known before these readings.
    level : float
        The probability held by each unit's interval.
    interval : float, optional
        The time from a unit's last reading to its next. By default, the data's median gap.
    risk : float
        A unit is due if its probability of failing in that time is above this.
    costs : Costs, optional
        Also find the cheapest long-run policy for new units.
    samples : int
        Bootstrap samples, drawn with `rng`, to allow for the best fit's estimation error
        in place of `uncertainty`.

    Examples
    --------
    >>> import degkit as dk
    >>> fleet = analyse_fleet(dk.datasets.simulated_pumps(), threshold=5, power=1)
    >>> fleet.name
    'RandomRateGamma'
    >>> fleet.table.loc["P-04", "action"]
    'replace now'
    """
    level = check.confidence(level)
    risk = float(check.probability("risk", check.positive("risk", risk)))
    interval = None if interval is None else check.positive("interval", interval)
    costs = None if costs is None else require_costs(costs, to_optimize=True)
    samples = check.count("samples", samples, low=0)
    full = check.choice("uncertainty", uncertainty, ("full", "none")) == "full" and not samples
    if prior is not None and not full:
        raise InputError('A prior needs uncertainty="full" and no samples=. Leave those out.')

    # What can be refused is refused before the fits. The workbench fits once and plans often.
    trend = data.trend if isinstance(data, Candidates) else find_trend(data)
    thresholds, calendar = (
        checked_thresholds(trend.data, threshold),
        find_calendar(trend.data, as_of),
    )
    found = data
    if not isinstance(found, Candidates):
        settled = {"transform": transform, "stress_law": stress_law, "prior": prior}
        found = fit_candidates(trend, power, quick=full, **settled)
    name = found.named(model)
    fit, data = found.fits[name], found.data
    interval = interval or float(figure(np.median(fit.internals.steps.span), 2))

    with collecting("fit") as warned:
        averaged = full and model is None
        predictive = found.averaged if averaged else None
        if full and not averaged:
            predictive = fit.predictive(found.assumed.prior)
        life = forecast(fit, thresholds.each, predictive, samples=samples, rng=rng)
        table = unit_table(
            data, life, thresholds, calendar, level=level, interval=interval, risk=risk
        )
        policies, about_policies = _policies(
            fit, predictive, thresholds, costs, found.assumed.prior
        )
    by_unit = dict(zip(data.units, thresholds.each.tolist(), strict=True))
    fleet = Fleet(
        data=data,
        threshold=by_unit if thresholds.common is None else thresholds.common,
        _share=thresholds.share,
        samples=samples,
        as_of=calendar.as_of if calendar else None,
        level=level,
        interval=interval,
        risk=risk,
        ranking=found.ranking,
        fits=found.fits,
        refused=found.refused,
        name=name,
        life=life,
        table=table,
        policies=policies,
        predictive=predictive,
        backtest=found.backtest(thresholds.each) if averaged else None,
        notes=(),
    )
    cautions = ordered(
        [
            *checks.allowed_for(found.cautions(name), predictive),
            *checks.about_failures(fleet),
            *checks.about_dates(fleet),
            *checks.about_fit(fit, predictive),
            *checks.about_reach(fleet),
            *(() if averaged else checks.about_rivals(fleet, found)),
            *among([fleet.backtest and fleet.backtest.caution]),
            *about_policies,
            *warned,
        ]
    )
    notes = (*_assumptions(fleet), *found.notes, *cautions)
    return replace(fleet, cautions=cautions, notes=notes)


def _assumptions(fleet: Fleet) -> list[str]:
    ages = f" in {fleet.data.time_unit}" if fleet.data.time_unit else ""
    notes = [
        f"Remaining life is counted{ages} from each unit's last reading. A unit is due if it has "
        f"more than a {100 * fleet.risk:g}% risk of failing before its next inspection.",
        *basis(fleet),
    ]
    if "renewals" in fleet.table:
        notes.append(
            f"Renewed units: {(fleet.table['renewals'] > 0).sum():,}. Each is judged by its "
            "readings since its last renewal, and the jump is not counted as wear."
        )
    return notes


def _policies(
    fit: PathFit,
    predictive: Predictive | None,
    thresholds: Thresholds,
    costs: Costs | None,
    prior: Any,
) -> tuple[PolicyComparison | None, list[Caution]]:
    if costs is None:
        return None, []
    try:
        # Of the best model alone: in an average, a rare draw that never fails would rule the cost.
        subject = fit.predictive(prior) if predictive and predictive.averaged else predictive or fit
        plans = compare_policies(subject, thresholds.for_new_unit(), costs=costs)
    except InputError as error:
        return None, [Caution(f"Long-run policies could not be compared. {error}", "policy")]
    return plans, list(checks.about_policies(plans))
