"""Newton's method for a log-likelihood, with numerical derivatives.

Each step re-measures the curvature along the axes that the last step found to be independent
and one standard error long. The result therefore does not depend on the parameters' units or
on how strongly they are correlated, and the final axes give the covariance for free.
"""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from degkit._checks import Array

Objective = Callable[[Array], float]
LONGEST_AXIS = 300.0  # a direction flatter than this counts as undetermined
LONGEST_STEP = 5.0


class Peak(NamedTuple):
    """Where a climb ended. The covariance is None unless that is a proper maximum."""

    x: Array
    height: float
    covariance: Array | None


def climb(f: Objective, x: Array, *, move: bool = True) -> Peak:
    """Maximise f from x; with move=False, only measure the curvature there."""
    height, axes = f(x), np.eye(len(x))
    if len(x) == 0 or not np.isfinite(height):
        return Peak(x, height, None)
    # Rounding in f grows with its size, so a large f needs a wider difference.
    width = max(3e-3, 3 * (2e-16 * abs(height)) ** 0.25)
    stuck = 0
    for _ in range(200):
        slope, curvature = _derivatives(f, x, height, axes * width)
        if not np.isfinite(curvature).all():
            axes, stuck = axes / 10, stuck + 1
        else:
            bend, turn = np.linalg.eigh(-curvature / width**2)
            axes = axes @ turn
            stretch = np.maximum(np.abs(bend), 1e-12) ** -0.5
            stretch = np.minimum(stretch, LONGEST_AXIS / np.linalg.norm(axes, axis=0))
            axes, slope = axes * stretch, stretch * (slope @ turn) / width
            worth_it = move and slope @ slope > 1e-14
            moved, better = _search(f, x, height, axes @ slope) if worth_it else (x, height)
            x, height, gain = moved, better, better - height
            if gain < 1e-9 + 1e-14 * abs(height):
                if (np.abs(bend - 1) < 0.2).all():
                    return Peak(x, height, axes @ axes.T)
                stuck += 1
        if stuck > 6:
            break
    return Peak(x, height, None)


def _derivatives(f: Objective, x: Array, height: float, steps: Array) -> tuple[Array, Array]:
    """Central first and second differences along the columns of `steps`."""
    up = np.array([f(x + step) for step in steps.T])
    down = np.array([f(x - step) for step in steps.T])
    with np.errstate(invalid="ignore"):
        second = np.diag(up + down - 2 * height)
        for i, j in combinations(range(len(x)), 2):
            both = steps[:, i] + steps[:, j]
            along = f(x + both) + f(x - both) - 2 * height
            second[i, j] = second[j, i] = (along - second[i, i] - second[j, j]) / 2
        return (up - down) / 2, second


def _search(f: Objective, x: Array, height: float, step: Array) -> tuple[Array, float]:
    """Halve the step until it goes uphill."""
    step = step * LONGEST_STEP / max(np.abs(step).max(), LONGEST_STEP)
    while np.abs(step).max() > 1e-9:
        if (better := f(x + step)) > height:
            return x + step, better
        step = step / 2
    return x, height
