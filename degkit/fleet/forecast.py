"""From a fit to every unit's remaining life."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from degkit._checks import Array, Seed
from degkit.data.outliers_and_repairs import outliers
from degkit.inference.increments import Increments
from degkit.inference.path_fit import PathFit
from degkit.inference.predictive import Predictive
from degkit.lifetime import Lifetime
from degkit.lifetime.combined import splice

WELL_BACK = 3  # times the usual scatter of a step


def forecast(
    fit: PathFit,
    limits: Array,
    predictive: Predictive | None = None,
    *,
    samples: int = 0,
    rng: Seed = None,
) -> Lifetime:
    """Each unit's life from its last reading to its limit.

    Estimation error comes from a `predictive`, or from bootstrap `samples`.
    """
    refits = fit.bootstrap(samples, rng=rng) if samples else None

    def remaining_life(threshold: Any, **state: Any) -> Lifetime:
        if refits is not None:
            return refits.remaining_life(threshold, **state).predictive
        return (predictive or fit).remaining_life(threshold, **state)

    steps = fit.internals.steps
    life = (
        remaining_life(limits)
        if fit.internals.time_scale.stresses
        else _lives(remaining_life, fit, limits)
    )
    if fit.model.noise:
        return life
    # Where the gauge shows no noise, a reading at the threshold is a failure.
    past = fit.worse * steps.data.values[steps.last[steps.current]] >= fit.worse * limits
    lives = life.law_array
    return replace(life, law_array=replace(lives, certain=np.where(past, 0, lives.certain)))


def came_back(steps: Increments, limits: Array, worse: int) -> NDArray[np.bool_]:
    """The units that crossed their limit, with no renewal since, yet now read well short of it.

    Scatter cannot explain that: the unit was repaired, or one of the readings is wrong.
    """
    levels, now = worse * steps.data.values, steps.current
    crossed = np.maximum.reduceat(levels, steps.first)[now] >= worse * limits
    if not len(steps):
        return np.zeros_like(crossed)
    scatter = 1.4826 * np.median(np.abs(steps.size - np.median(steps.size)))
    gauge = np.abs(steps.size[steps.size != 0]).min(initial=np.inf)
    margin = worse * limits - levels[steps.last[now]]
    back = crossed & (margin > max(WELL_BACK * scatter, gauge))
    # A last reading that is itself wild, such as a code for "none", acquits nobody.
    return back & ~outliers(steps.source)[steps.last[now]] if back.any() else back


def _lives(remaining_life: Callable[..., Lifetime], fit: PathFit, limits: Array) -> Lifetime:
    """A unit that came back has a past that misleads, so only its last reading counts."""
    steps = fit.internals.steps
    life, back = remaining_life(limits), came_back(steps, limits, fit.worse)
    last, fresh = steps.last[steps.current], []
    for limit in np.unique(limits[back]):
        these = np.flatnonzero(back & (limits == limit))
        age, level = steps.data.time[last[these]], steps.data.values[last[these]]
        fresh.append((these, remaining_life(limit, age=age, level=level)))
    return replace(splice(life, fresh), notes=()) if fresh else life
