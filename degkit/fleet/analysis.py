"""The one analysis, from inspections to a decision on every unit.

The workbench and every report show its result, and have no model or rule of their own.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from degkit import _checks as check
from degkit._checks import Seed
from degkit._display import figure
from degkit._messages import advice
from degkit.data.calendar import Day
from degkit.data.inspections import DataSource
from degkit.errors import Caution, InputError, collecting, message_of
from degkit.fleet import checks, events
from degkit.fleet.basis import assumptions
from degkit.fleet.cautions import among, ordered
from degkit.fleet.dates import find_calendar
from degkit.fleet.forecast import forecast
from degkit.fleet.result import Fleet
from degkit.fleet.selection import Candidates, ModelChoice, fit_candidates, names_one_model
from degkit.fleet.table import unit_table
from degkit.fleet.thresholds import Threshold, checked_thresholds, thresholds_of
from degkit.fleet.trend import find_trend
from degkit.inference.conditions import Conditions, StressLaws
from degkit.inference.path_fit import PathFit
from degkit.inference.predictive import Predictive, Prior
from degkit.inference.scale import Transform
from degkit.maintenance.comparison import PolicyComparison, compare_policies
from degkit.maintenance.costs import Costs, require_costs
from degkit.models.parameters import Power


def analyse_fleet(
    data: DataSource | Candidates,
    threshold: Threshold = None,
    *,
    as_of: Day | None = None,
    uncertainty: str = "full",
    model: ModelChoice = None,
    power: Power | None = None,
    transform: Transform = None,
    stress_law: StressLaws = None,
    use: float | Conditions | None = None,
    prior: Prior | PathFit | None = None,
    level: float = 0.9,
    interval: float | None = None,
    risk: float = 0.05,
    costs: Costs | None = None,
    samples: int = 0,
    rng: Seed = None,
) -> Fleet:
    """Give each unit's remaining useful life (RUL), and say what to do about it.

    By default the forecast is a Bayesian model average (Hoeting, Madigan, Raftery & Volinsky,
    1999) of gamma, inverse Gaussian and Wiener processes, and is backtested on the same readings.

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
        "full" allows for parameter uncertainty, and for model uncertainty unless one model is
        named. "none" takes the best fit's estimates as exact. Neither depends on `rng`.
    model : str, class or list of classes, optional
        The one model to use: a class such as `GammaProcess` or your own `Process`, or a name
        from the ranking, in which a stress law or a scale may be left out. A list of families
        takes the place of the three built-in ones, in the ranking and in the average.
    power : number or "fit", optional
        The exponent of the time scale. By default each model is tried with 1 and with a fitted one.
    transform, stress_law : optional
        As in a model's `fit`. By default a transform is tried where wear grows with its own
        size, and the law of each stress in the data follows from its name.
    use : number or dict, optional
        The stress in service, by column if there are several. By default each unit goes on at
        the stress that it last bore.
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
        Allow for the best fit's parameter uncertainty by so many bootstrap samples, in place
        of `uncertainty`.
    rng : int or Generator, optional
        The seed of those samples.

    Returns
    -------
    Fleet
        A row for each unit, with the cautions, the models and the backtest behind it.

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
        raise InputError(
            "A prior needs the full allowance for uncertainty, and no bootstrap. "
            + advice("Leave out {uncertainty=} and {samples=}.")
        )

    # What can be refused is refused before the fits. The workbench fits once and plans often.
    trend = data.trend if isinstance(data, Candidates) else find_trend(data)
    thresholds = checked_thresholds(trend.data, threshold)
    calendar = find_calendar(trend.data, as_of)
    if isinstance(data, Candidates):
        found = data
    else:
        found = fit_candidates(
            trend,
            power,
            quick=full,
            model=model,
            transform=transform,
            stress_law=stress_law,
            prior=prior,
        )
    name = found.named(model)
    if use is not None:
        found = found.at(use, name)

    fit, averaged = found.fits[name], full and not names_one_model(model)
    interval = interval or float(figure(np.median(fit.internals.steps.span), 2))
    with collecting("fit") as warned:
        predictive = found.averaged if averaged else found.predictive(name) if full else None
        by_readings = forecast(fit, thresholds.each, predictive, samples=samples, rng=rng)
        life = events.as_failed(by_readings, events.have_failed(found.data, thresholds.each))
        table = unit_table(
            found.data, life, thresholds, calendar, level=level, interval=interval, risk=risk
        )
    by_unit = dict(zip(found.data.units, thresholds.each.tolist(), strict=True))
    fleet = Fleet(
        data=found.data,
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
        predictive=predictive,
        _posterior=partial(found.predictive, name) if full else None,
        backtest=found.backtest(thresholds.each) if averaged else None,
    )

    policies: PolicyComparison | None = None
    about_policies: list[Caution] = []
    if costs is not None:
        question = ("policies", name, full, costs, *thresholds.each, thresholds.share)
        policies, about_policies = found.remembered(question, partial(_policies, fleet, costs))
    cautions = ordered(
        [
            *checks.allowed_for(found.cautions(name), predictive),
            *checks.about_share(found.data, thresholds),
            *checks.about_two_surveys(found.data),
            *checks.about_failures(fleet),
            *events.about_early_failures(fleet, by_readings),
            *events.about_failures_long_ago(fleet),
            *events.about_censoring(fleet),
            *checks.about_dates(fleet),
            *checks.about_fit(fit, predictive),
            *checks.about_reach(fleet),
            *(() if averaged else checks.about_other_models(fleet, found)),
            *among([fleet.backtest and fleet.backtest.caution]),
            *about_policies,
            *among(predictive.notes if predictive else ()),
            *warned,
        ]
    )
    fleet = replace(fleet, policies=policies, cautions=cautions)
    return replace(fleet, notes=(*assumptions(fleet), *found.notes, *cautions))


def planning_model(fleet: Fleet) -> PathFit | Predictive:
    """What a fleet's policies rest on: its one `fit`, with any parameter uncertainty.

    A long-run cost divides by the mean life. In a model average, one rare draw under which a unit
    never fails would make that infinite, and running to failure would then cost nothing.
    """
    return fleet._posterior() if fleet._posterior else fleet.fit


def _policies(fleet: Fleet, costs: Costs) -> tuple[PolicyComparison | None, list[Caution]]:
    """The long-run policies for new units, and the cautions on them."""
    try:
        with collecting("fit") as warned:
            threshold = thresholds_of(fleet).for_new_unit()
            plans = compare_policies(planning_model(fleet), threshold, costs=costs)
    except InputError as error:
        text = "Long-run policies could not be compared. " + message_of(error)
        return None, [Caution(text, "policy")]
    return plans, [*checks.about_policies(plans), *warned]
