"""What a fleet's forecast rests on, in plain words."""

from collections.abc import Iterator

from degkit._display import figure, plural
from degkit.fleet.result import Fleet
from degkit.inference.predictive import Predictive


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
        yield _findings(fleet, predictive)
    if test is not None and len(test.table) >= 6 and not test.caution:
        yield (
            f"As a check, the later half of each path was hidden and forecast: {test.coverage:.0%} "
            f"of {len(test.table):,} readings lay in their 90% intervals, and {test.unsafe:.0%} "
            "were worse."
        )


def _findings(fleet: Fleet, predictive: Predictive) -> str:
    """What the likeliest model makes of each part, with 90% intervals."""
    draws, said = predictive.params, []

    def between(values: object, digits: int = 2) -> str:
        low, high = draws.assign(x=values)["x"].quantile([0.05, 0.95])
        return f"{figure(low, digits)} to {figure(high, digits)}"

    if "rate_cov" in draws:
        said.append(f"units' rates differ by {between(100 * draws['rate_cov'])}%")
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
    kind = "wear that never reverses" if "shape" in draws else "a trend with scatter either way"
    return f"The readings suggest {kind}" + f": {'; '.join(said)}" * bool(said) + "."
