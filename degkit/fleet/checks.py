"""Reasons to look twice at a fleet's table. `cautions.KINDS` puts them in order."""

from collections.abc import Collection, Iterator
from contextlib import suppress

import numpy as np

from degkit._display import amount, figure, first_few, plural
from degkit._messages import advice
from degkit.data.inspections import Inspections
from degkit.data.operations import has_true_ages
from degkit.data.outliers_and_repairs import outliers
from degkit.errors import Caution, InputError
from degkit.fleet.cautions import among
from degkit.fleet.forecast import came_back, forecast
from degkit.fleet.model_averaging import against_stress
from degkit.fleet.result import Fleet
from degkit.fleet.selection import TIE, Candidates
from degkit.fleet.table import DUE, FAILED, LAST, MISSED, SINCE, by_urgency, is_working
from degkit.fleet.thresholds import Thresholds, as_a_reading, in_percent, thresholds_of
from degkit.inference.fit import Fit
from degkit.inference.increments import Increments
from degkit.inference.path_fit import PathFit
from degkit.inference.predictive import Predictive
from degkit.maintenance.comparison import PolicyComparison

MISFIT = 2.5  # Anderson and Darling's 5% point for known parameters; rarer still for fitted ones
FEW_STEPS = 10
NEARLY_ALL = 0.9  # of the steps; a third reading of a few units settles little
SLOWING, ACCELERATING = 0.9, 1.1  # powers of age beyond which wear is no longer taken as steady
FASTER = 1.25  # the ratio of later to earlier wear that matters in practice
SPEEDS_UP = 2.33  # the trend in the residuals that one steady fleet in a hundred shows


def _named(units: Collection[str]) -> str:
    return f"{plural(len(units), 'unit')} ({first_few(units, 4)})"


def about_failures(fleet: Fleet) -> Iterator[Caution]:
    """Account for every unit whose verdict is not what its readings seem to say."""
    data, table, limits = fleet.data, fleet.table, thresholds_of(fleet).each
    worse, units = fleet.worse, table.index
    judged = ~units.isin(data.status)  # by their readings, and not by a status
    past = judged & (worse * table["reading"].to_numpy() >= worse * limits)
    failed = judged & (table["action"] == FAILED).to_numpy()
    began_past = worse * data.values[Increments(data).first] >= worse * limits
    if 2 * began_past.sum() > len(units):
        yield Caution(
            f"Already past the threshold when first read: {began_past.sum():,} of "
            f"{plural(len(units), 'unit')}. " + advice("Check {threshold=} and {direction=}."),
            "threshold",
        )
    if (back := came_back(fleet.fit.internals.steps, limits, worse) & judged & ~failed).any():
        fix: str = advice(
            'If these were repairs, give {repairs="detect"} or name a column with {repairs=}.'
        )
        crossings = back[data.unit_index] & (worse * data.values >= worse * limits[data.unit_index])
        if outliers(data)[crossings].all():
            fix = "The readings that crossed look wild, so check them."
        elif data.renewed is not None:
            fix = "No renewal was found to explain it, so check those readings."
        yield Caution(
            f"Once past the threshold, but now well short of it: {_named(units[back])}. "
            "Each is judged by its last reading alone, and is not "
            "counted as failed. " + fix,
            "came back",
        )
    counts = (
        f"{plural(int(past.sum()), 'unit')} last read at or past the threshold, and "
        f"{failed.sum():,} {'is' if failed.sum() == 1 else 'are'} counted as failed."
    )
    reasons = []
    if (short := failed & ~past).any():
        reasons.append(
            "Failed although the last reading is short of the threshold: "
            f"{_named(units[short])}. Earlier readings "
            "put each past it, and what follows is within the scatter, or one wild reading."
        )
    if (spared := past & ~failed).any():
        reasons.append(
            f"Not failed although the last reading is past it: {_named(units[spared])}. "
            "The model puts that down to measurement error; "
            "read each again."
        )
    if reasons:
        yield Caution(" ".join([counts, *reasons]), "failed count")


def about_share(data: Inspections, thresholds: Thresholds) -> Iterator[Caution]:
    """For a measure that is itself in %, a threshold such as "80%" can be read in two ways."""
    if thresholds.share is None or not in_percent(data):
        return
    number, each = round(100 * thresholds.share, 10), thresholds.each
    if not np.allclose(each, number):
        span = " to ".join(dict.fromkeys(map(figure, (each.min(), each.max()))))
        yield Caution(
            f'The measure is itself in %, so "{number:g}%" has two meanings. It was taken as '
            f"{number:g}% of each unit's first reading, which is a reading of {span}. "
            + as_a_reading(thresholds.share),
            "percent threshold",
        )


def about_two_surveys(data: Inspections) -> Iterator[Caution]:
    """With one step for each unit, an offset between the surveys looks exactly like wear."""
    steps = Increments(data.spells())
    # A reading of 0 at age 0 is known, and not measured.
    measured = (steps.age > 0) | (steps.data.values[steps.rows] != 0)
    lone = np.bincount(steps.unit)[steps.unit] == 1
    if len(steps) > 1 and (lone & measured).mean() >= NEARLY_ALL:
        yield Caution(
            "The rates of wear rest on two surveys of each unit. Two surveys cannot tell growth "
            "from an offset between their instruments, and leave nothing for a backtest. Check "
            "both against something that has not changed, or add a third survey.",
            "two surveys",
        )


def about_dates(fleet: Fleet) -> Iterator[Caution]:
    """Name the units whose last reading is too old to rely on."""
    if fleet.as_of is None or not fleet.table["overdue"].any():
        return
    late = by_urgency(fleet.table[fleet.table["overdue"]])
    first, usual = late.iloc[0], amount(MISSED * fleet.interval, fleet.data.time_unit)
    chance = "over 99%" if first[SINCE] > 0.99 else f"{first[SINCE]:.0%}"
    due = int((late["action"] == DUE).sum())
    yield Caution(
        f"Overdue as of {fleet.as_of:%Y-%m-%d}: {_named(late.index)}, "
        f"unread for more than {usual} or more than "
        f"{100 * fleet.risk:g}% likely to have failed since. {late.index[0]!r} was last read on "
        f"{first[LAST]:%Y-%m-%d}, and its chance of having failed since is {chance}. "
        + f"Of these, {due:,} are listed as due for replacement anyway. " * (due > 1)
        + "Remaining life counts from each unit's last reading, not from that day.",
        "overdue",
    )


def allowed_for(cautions: list[Caution], predictive: Predictive | None) -> Iterator[Caution]:
    """A fit's cautions, reworded where a predictive has already done what they advise."""
    for caution in cautions:
        if predictive is not None and caution.kind == "medians":
            continue
        if predictive is not None and caution.kind == "no scatter":
            caution = Caution(
                "In the best single fit, measurement error explains all the scatter, so sigma is "
                "0. The intervals allow for its being larger; more readings would settle it.",
                "fit",
            )
        yield caution


def about_fit(fit: PathFit, predictive: Predictive | None = None) -> Iterator[Caution]:
    """What is doubtful in a fit, or in the forecast that stands for it."""
    used = predictive.params.median().to_dict() if predictive else fit.params
    power = min(fit.model.power, used.get("power", np.inf))
    if power < SLOWING:
        yield Caution(
            f"The wear slows with age (power {figure(power, 2)}), and the forecast takes "
            "it to go on slowing. If that was running-in and the wear is now steady, or speeds up "
            "later, these lives are too long. Leave out the early readings to check.",
            "slowing",
        )
    if used.get("power", 1) > ACCELERATING and "exponent" not in used:
        yield Caution(
            "The damage accelerates with age. If it really does so with its own size, as a crack "
            "does, these lives are too long" + advice('; {transform="fit"} allows for that') + ".",
            "accelerating",
        )
    if not used.keys() & {"power", "exponent"}:
        yield from _about_speeding_up(fit)
    if (steps := len(fit.internals.steps)) < FEW_STEPS:
        yield Caution(
            f"The model rests on only {plural(steps, 'step')} between readings, so its "
            "spread, and every risk that follows from it, is rough.",
            "few readings",
        )
    if predictive and predictive.averaged and (missed := against_stress(predictive.draws[0])):
        yield Caution(
            f"The forecast's model misses the effect of stress. {missed}. Each unit's own "
            "readings make up for that, but its replacement's life, and so the budget, may be far "
            "off. Analyse each level of stress apart"
            + advice(", or name a model with {model=}")
            + ".",
            "stress law",
        )
    yield from about_residuals(fit)


def _about_speeding_up(fit: PathFit) -> Iterator[Caution]:
    """Whether wear speeds up within units, for a forecast with no power or transform."""
    seen, worse = fit.internals.marginal, fit.worse * fit.direction
    steps, advance = seen.steps, seen.observation.advance
    when = steps.age + steps.span / 2
    when -= steps.by_unit(when)[steps.unit] / np.bincount(steps.unit)[steps.unit]
    # If the model is right the residuals are independent and standard normal, so this sum is too.
    if worse * when @ np.clip(seen.scores()[0], -3, 3) <= SPEEDS_UP * np.linalg.norm(when):
        return
    early, late = (
        worse * steps.size[half].sum() / advance[half].sum() for half in (when < 0, when > 0)
    )
    if late > FASTER * abs(early):
        ratio = f"{figure(late / early, 2)} times" if late < 10 * early else "many times"
        fix = advice('Try {power="fit"}.')
        if not has_true_ages(fit.data):
            fix = advice(
                "Say when the units were new with {in_service=}, so that a power of age is fitted."
            )
        yield Caution(
            f"The wear speeds up: over the later half of each unit's readings it ran {ratio} as "
            "fast as over the earlier. The forecast does not allow for that, so these lives are "
            "likely to be too long. " + fix,
            "speeds up",
        )


def about_residuals(fit: Fit) -> Iterator[Caution]:
    """Whether the readings scatter as the model says."""
    if fit.residuals().anderson_darling() > MISFIT:
        yield Caution("The residuals are far from normal, so treat small risks as rough.", "misfit")


def about_reach(fleet: Fleet) -> Iterator[Caution]:
    """Forecasts that go far beyond the data, or never end."""
    table, steps = fleet.table, fleet.fit.internals.steps
    age, oldest = steps.data.time[steps.last[steps.current]], steps.data.time.max()
    far = int((age + table["median"] > 2 * oldest)[is_working(table)].sum())
    # An accelerated test is meant to reach far beyond its own length, and has cautions of its own.
    if far and fleet.fit.internals.spec.conditions is None:
        yield Caution(
            f"For {plural(far, 'unit')} the median failure lies beyond twice the greatest age "
            f"observed ({amount(oldest, fleet.data.time_unit)}), where nothing tests the model.",
            "extrapolation",
        )
    working = table["median"][is_working(table)]
    if len(working) and np.isinf(working).all():
        yield Caution(
            "Under this model no working unit is heading for the threshold, so the table "
            "understates every risk if they do wear. "
            + advice("Check {direction=} and {repairs=}."),
            "no trend",
        )
    elif np.isinf(table.iloc[:, 4]).any():
        text = "inf means that under this model the unit may never reach the threshold."
        yield Caution(text, "never")


def about_other_models(fleet: Fleet, found: Candidates) -> Iterator[Caution]:
    """Say if the model is a poor one, or if one that ties with it would decide otherwise."""
    behind, name = found.ranking["delta_aic"], fleet.name
    if behind.get(name, 0) >= TIE:
        text = f"{behind.index[0]} fits better, by {behind[name]:.1f} in AIC."
        yield Caution(text, "better model")
        return

    def due(model: str) -> np.ndarray:
        return (
            forecast(found.fits[model], thresholds_of(fleet).each).cdf(fleet.interval) > fleet.risk
        )

    changes, judged = [], ~fleet.table.index.isin(fleet.data.status)
    if len(tied := behind.index[behind < TIE].drop(name, errors="ignore")):
        own = due(name)
        for other in tied:
            with suppress(InputError):
                changes.append((int((due(other) != own)[judged].sum()), other))
    changed, other = max(changes, key=lambda pair: pair[0], default=(0, ""))
    if changed:
        text = f"{other} fits about as well, and decides otherwise on {plural(changed, 'unit')}."
        yield Caution(text, "rival model")


def about_policies(plans: PolicyComparison) -> Iterator[Caution]:
    """Where the cheapest policy on paper may not be so."""
    yield from among(plans.notes)
    if lacking := [name for name in ("Level", "Risk", "Mean life") if name not in plans.results]:
        yield Caution(
            f"The best policy is the best of those compared; {', '.join(lacking)} could not be "
            "planned under this model or these costs. The notes on the policies say why.",
            "policy",
        )
    if "Level" in plans.results and not plans.best.costs.downtime:
        yield Caution(
            "Downtime costs nothing here, so an inspected policy loses nothing by leaving a "
            "failed unit unnoticed. Give a downtime cost to compare those policies fairly.",
            "policy",
        )
    if plans["Run to failure"].cycle_length == np.inf:
        yield Caution(
            "Under this model the mean life is infinite, so running to failure costs 0 on paper. "
            "That comes from rare, very long lives and is no saving to count on.",
            "policy",
        )
    if plans.best.at_bound:
        text = f"The best plan is an extreme: {plans.best.at_bound}. Check the costs."
        yield Caution(text, "policy")
