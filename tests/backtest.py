"""Fit to early readings, predict the later ones, and count how often the 90% intervals hold.

DEGKIT_PUBLIC_DATA=folder python -m tests.backtest
"""

import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

import degkit as dk
from tests.models.held import held

LEVEL = 0.9
MODELS = [
    dk.RandomRate,
    dk.WienerProcess,
    dk.GammaProcess,
    dk.InverseGaussianProcess,
    dk.RandomDriftWiener,
    dk.RandomRateGamma,
    dk.NoisyWiener,
    dk.NoisyGamma,
]


class Case(NamedTuple):
    file: str
    cutoff: float  # half-way through the test
    threshold: float
    power: float | str
    models: Sequence[type] = MODELS
    scale: Callable = np.asarray  # a rising function of the readings, to fit in their place


CASES = {
    "laser": Case("gaas_laser.csv", 2000, 10, 1),
    "alloy": Case("alloy_a_crack.csv", 0.06, 1.6, "fit"),
    "alloy, -1/length": Case("alloy_a_crack.csv", 0.06, 1.6, "fit", MODELS[4:6], lambda a: -1 / a),
}


def forecasts(data, cutoff):
    """For each later age, the early readings with that one added."""
    for age in np.unique(data.time[data.time > cutoff]):
        yield data.only_rows((data.time <= cutoff) | (data.time == age))


def places(model, data, cutoff):
    """Each later reading's place, from 0 to 1, in its forecast made at the cutoff."""
    found = []
    for observed in forecasts(data, cutoff):
        scores, rows = held(model, observed).scores()
        found.append(special.ndtr(scores[observed.time[rows] > cutoff]))
    return np.concatenate(found)


def failure_times(data, threshold):
    """Each unit's crossing, interpolated between readings, or its last age; and which it is."""
    times, failed = [], []
    for unit in map(data.select, data.units):
        failed.append(unit.values.max() >= threshold)
        times.append(np.interp(threshold, unit.values, unit.time))
    return np.array(times), np.array(failed)


def inside(place):
    return np.abs(place - 0.5) <= LEVEL / 2


def backtest(folder, case, model, samples=0):
    """One row of the table. With `samples`, the bootstrap adds the estimates' error."""
    data = dk.read_inspections(Path(folder) / case.file)
    times, failed = failure_times(data, case.threshold)
    data = replace(data, readings={data.measure: case.scale(data.values)})
    fit = model.fit(data.until(case.cutoff), power=case.power)
    left, life = times - case.cutoff, fit.remaining_life(case.scale(case.threshold))
    low, high = life.interval(LEVEL)
    row = {"Model": f"`{model.__name__}`", "Readings inside": "no interval", "Above": "–"}
    if model is not dk.RandomRate:
        place = places(fit.model, data, case.cutoff)
        row["Readings inside"] = f"{inside(place).mean():.0%}"
        row["Above"] = f"{np.mean(place > (1 + LEVEL) / 2):.0%}"
    row["Failures inside"] = f"{((low <= left) & (left <= high))[failed].sum()} of {failed.sum()}"
    row["Survivors allowed"] = f"{(high >= left)[~failed].sum()} of {(~failed).sum()}"
    row["Failures expected"] = f"{life.cdf(data.time.max() - case.cutoff).sum():.1f}"
    if samples:
        row["Readings inside, bootstrap"] = "–"
    if samples and model is not dk.RandomRate:
        refits = fit.bootstrap(samples, rng=0).params.to_dict("records")
        place = np.mean(
            [places(fit.with_params(p).model, data, case.cutoff) for p in refits], axis=0
        )
        row["Readings inside, bootstrap"] = f"{inside(place).mean():.0%}"
    return row


def markdown(cells):
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    warnings.simplefilter("ignore", dk.InputWarning)
    public = os.environ.get("DEGKIT_PUBLIC_DATA") or exit(__doc__)
    for name, case in CASES.items():
        table = pd.DataFrame([backtest(public, case, model, samples=100) for model in case.models])
        rows = [table.columns, ["---"] * table.shape[1], *table.to_numpy()]
        print(f"\n{name}\n", *map(markdown, rows), sep="\n", flush=True)
