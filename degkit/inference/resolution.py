"""Finding out from the readings whether they are rounded, and to what step."""

import numpy as np

from degkit import _checks as check
from degkit.errors import InputError
from degkit.inference.increments import Increments
from degkit.inference.observation import (
    IntervalCensored,
    LeftCensoredIncrements,
    ObservationModel,
    scatter,
)
from degkit.inference.time_scale import TimeScale


def observe(steps: Increments, resolution: float | None, *, monotone: bool) -> ObservationModel:
    """Decide how the increments were observed. A monotone model infers what is not given."""
    zeros = np.flatnonzero(steps.size == 0) if monotone else np.empty(0, int)
    if resolution is not None and check.non_negative("resolution", resolution) > 0:
        if np.abs(steps.size).max() < resolution / 2:
            raise InputError(
                f"resolution={resolution:g} is larger than every change in the data. "
                "Give the gauge's step in the same units as the readings."
            )
        return IntervalCensored(steps, TimeScale(), float(resolution))
    if resolution == 0 and zeros.size:
        raise InputError(
            f"resolution=0 takes the readings as exact, but {steps.where(zeros[0])}, and this "
            "model never stands exactly still. Give the gauge's step, or leave resolution out."
        )
    if resolution == 0 or not monotone:
        return ObservationModel(steps, TimeScale())
    if "gauge step" not in steps.memo:
        steps.memo["gauge step"] = gauge_step(steps)
    step = steps.memo["gauge step"]
    if step and (zeros.size or (len(steps) >= 30 and step > scatter(steps) / 2)):
        return IntervalCensored(steps, TimeScale(), step, inferred=True)
    if zeros.size:
        return LeftCensoredIncrements(steps, TimeScale(), *_smallest_visible(steps))
    return ObservationModel(steps, TimeScale())


def gauge_step(steps: Increments) -> float | None:
    """The largest step of which every increment is a multiple, if there is one."""
    sizes, noise = np.abs(steps.size), 1e-13 * np.abs(steps.data.values).max()
    gaps = np.diff(np.unique(np.append(sizes[:: 1 + len(sizes) // 5000], 0)))
    gaps = gaps[gaps > noise]
    if gaps.size == 0 or gaps.min() < 1e3 * noise:
        return None
    for step in gaps.min() / np.arange(1, 11):
        for reach in (1e2, 1e4, 1e6, np.inf):  # small multiples first: they sharpen the step
            near = sizes[sizes <= reach * step]
            marks = np.round(near / step)
            if np.abs(near / step - marks).max(initial=0) > 2e-3:
                break
            step = near @ marks / (marks @ marks) if marks.any() else step
        else:
            return float(f"{step:.10g}")
    return None


def _smallest_visible(steps: Increments) -> tuple[float, str]:
    """What a zero could hide, when the readings lie on no gauge's marks.

    If they run out of digits, the last digit or two of every increment is rounding too. The
    bound then sits safely above that, which costs a little precision and no bias.
    """
    level, moved = np.abs(steps.data.values), steps.size > 0
    with np.errstate(divide="ignore"):
        precision = (steps.size[moved] / level[1:][steps.rows[moved]]).min()
    if precision < 1e-15:
        return 1e-14 * level.max(), "a safe margin over the spacing of floats"
    if precision < 1e-6:
        return 100 * precision * level.max(), "a safe margin over the last digit saved"
    return steps.size[moved].min(), "the smallest step seen"
