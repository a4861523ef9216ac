"""From a fit to every unit's remaining life."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from degkit._checks import Array, Numbers, Seed
from degkit.data.outliers_and_repairs import outliers
from degkit.fleet.events import as_failed
from degkit.inference.increments import Increments
from degkit.inference.path_fit import PathFit
from degkit.inference.predictive import Predictive
from degkit.lifetime import Lifetime
from degkit.lifetime.combined import splice

WELL_BACK = 3  # times the usual standard deviation of an increment
MAD_TO_SD = 1.4826  # for normal data


def forecast(
    fit: PathFit,
    limits: Array,
    predictive: Predictive | None = None,
    *,
    samples: int = 0,
    rng: Seed = None,
) -> Lifetime:
    """Each unit's life from its last reading to its limit.

    Parameter uncertainty comes from a `predictive`, or from bootstrap `samples`.
    """
    refits = fit.bootstrap(samples, rng=rng) if samples else None

    def remaining_life(
        threshold: Numbers, age: Array | None = None, level: Array | None = None
    ) -> Lifetime:
        if refits is not None:
            return refits.remaining_life(threshold, age=age, level=level).predictive
        return (predictive or fit).remaining_life(threshold, age=age, level=level)

    steps, life = fit.internals.steps, remaining_life(limits)
    last = steps.last[steps.current]
    # A unit that came back has a past that misleads, so only its last reading counts.
    if not fit.conditions and (back := came_back(steps, limits, fit.worse)).any():
        fresh = []
        for limit in np.unique(limits[back]):
            these = np.flatnonzero(back & (limits == limit))
            age, level = steps.data.time[last[these]], steps.data.values[last[these]]
            fresh.append((these, remaining_life(limit, age, level)))
        life = replace(splice(life, fresh), notes=())
    if fit.model.noise:
        return life
    # Without measurement error, a reading at the threshold is a failure.
    past = fit.worse * steps.data.values[last] >= fit.worse * limits
    return as_failed(life, past)


def came_back(steps: Increments, limits: Array, worse: int) -> NDArray[np.bool_]:
    """The units that crossed their limit, with no renewal since, yet now read well short of it.

    Scatter cannot explain that: the unit was repaired, or one of the readings is wrong.
    """
    levels, now = worse * steps.data.values, steps.current
    crossed = np.maximum.reduceat(levels, steps.first)[now] >= worse * limits
    if not len(steps):
        return np.zeros_like(crossed)
    scatter = MAD_TO_SD * np.median(np.abs(steps.size - np.median(steps.size)))
    resolution = np.abs(steps.size[steps.size != 0]).min(initial=np.inf)
    margin = worse * limits - levels[steps.last[now]]
    back = crossed & (margin > max(WELL_BACK * scatter, resolution))
    # A last reading that is itself an outlier, such as a code for "none", acquits nobody.
    return back & ~outliers(steps.source)[steps.last[now]] if back.any() else back
