"""What a fleet's forecast rests on, in plain words."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pandas as pd

from degkit._display import figure, plural
from degkit.data import screening
from degkit.fleet.backtest import FEWEST_HIDDEN
from degkit.inference.conditions import conditions_in_words
from degkit.inference.path_fit import PathFit
from degkit.inference.predictive import Predictive

if TYPE_CHECKING:
    from degkit.fleet.result import Fleet

NAMED_SHARE = 0.1  # a headline names the models that have at least this weight


def models_used(forecast: PathFit | Predictive) -> str:
    """The name of the model behind a forecast, or of those in an average, the likeliest first."""
    if isinstance(forecast, PathFit):
        return forecast.name
    shares = forecast.shares
    if len(shares) == 1:
        return next(iter(shares))
    names = [name for name, share in shares.items() if share >= NAMED_SHARE]
    if rest := len(shares) - len(names):
        names.append(plural(rest, "other model"))
    return f"an average of {', '.join(names[:-1])} and {names[-1]}"


def assumptions(fleet: Fleet) -> Iterator[str]:
    """How to read the table, and its `basis`."""
    ages = f" in {fleet.data.time_unit}" if fleet.data.time_unit else ""
    yield (
        f"Remaining life is counted{ages} from each unit's last reading. A unit is due if it has "
        f"more than a {100 * fleet.risk:g}% risk of failing before its next inspection."
    )
    yield from screening.changes(fleet.data)
    if conditions := fleet.fit.internals.spec.conditions:
        yield f"Every unit goes on at {conditions_in_words(conditions)}."
    yield from basis(fleet)
    if fleet.policies and fleet.predictive and fleet.predictive.averaged:
        yield f"The long-run policies rest on the best single model, {fleet.name}."
    if retired := list(fleet.data.status.values()).count("retired"):
        yield (
            f"Retired units: {retired:,}. Their readings inform the fit, but they carry no risk "
            "and stay out of the plan and the budget."
        )
    if "renewals" in fleet.table:
        yield (
            f"Renewed units: {(fleet.table['renewals'] > 0).sum():,}. Each is judged by its "
            "readings since its last renewal, and the jump is not counted as wear."
        )


def basis(fleet: Fleet) -> Iterator[str]:
    """What the intervals allow for, what they assume, and how they did in a backtest."""
    predictive, test = fleet.predictive, fleet.backtest
    if samples := fleet.samples:
        yield f"The intervals allow for estimation error, from {samples} bootstrap samples."
    elif predictive is None:
        yield "The intervals take the fitted parameters as exact, so they are somewhat narrow."
    elif not predictive.averaged:
        yield (
            f"The intervals allow for estimation error, and take {fleet.name} to be the right "
            f"model. {predictive.notes[0]}"
        )
    else:
        steps = plural(len(fleet.fit.internals.steps), "step")
        yield (
            f"The forecast rests on {steps} between readings, and "
            "on the wear going on as it has. Its intervals allow for estimation error and for "
            f"doubt about the model. {predictive.notes[0]}"
        )
        if len(predictive.shares) > 1:
            weights = "; ".join(f"{name}, {share:.0%}" for name, share in predictive.shares.items())
            yield f"The weights in the model average are: {weights}."
        yield _findings(fleet, predictive)
        if test is None:
            yield "No backtest ran: there are too few readings to hide some and forecast them."
        elif len(test.table) < FEWEST_HIDDEN:
            hidden = plural(len(test.table), "reading")
            yield f"The backtest could hide only {hidden}, which is too few to test the forecast."
    if test is not None and len(test.table) >= FEWEST_HIDDEN and not test.caution:
        yield (
            f"As a check, the later half of each path was hidden and forecast: {test.coverage:.0%} "
            f"of {len(test.table):,} readings lay in their 90% intervals, and {test.unsafe:.0%} "
            "were worse."
        )


def _findings(fleet: Fleet, predictive: Predictive) -> str:
    """What the likeliest model makes of each part, with 90% intervals."""
    draws, said = predictive.params, []

    def between(values: pd.Series, digits: int = 2) -> str:
        low, high = values.quantile([0.05, 0.95])
        return f"{figure(low, digits)} to {figure(high, digits)}"

    spec = predictive.draws[0].spec
    if spec.family.monotone and spec.effect.name in draws:
        said.append(f"units' rates differ by {between(100 * draws[spec.effect.name])}%")
    elif "drift_sd" in draws and draws["drift"].std() < abs(draws["drift"].mean()) / 2:
        said.append(f"units' rates differ by {between(100 * draws.drift_sd / draws.drift.abs())}%")
    if "noise_sd" in draws and "exponent" not in draws and fleet.fit.scale.exponent is None:
        error = f"{between(draws['noise_sd'])} {fleet.data.level_unit or ''}".strip()
        said.append(f"a reading errs by {error}")
    if "power" in draws:
        said.append(f"wear grows as age to the power {between(draws['power'], 3)}")
    if "exponent" in draws:
        said.append(
            f"it grows with its own size (a scale exponent of {between(draws['exponent'])})"
        )
    kind = "wear that never reverses" if spec.family.monotone else "a trend with scatter either way"
    details = f": {'; '.join(said)}" if said else ""
    return f"The readings suggest {kind}{details}."
