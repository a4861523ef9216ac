"""Newton's method for a log-likelihood, with numerical derivatives.

Each step re-measures the curvature along the axes that the last step found to be independent
and one standard error long. The result therefore does not depend on the parameters' units or
on how strongly they are correlated, and the final axes give the covariance for free.
"""

from collections.abc import Callable
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from degkit._checks import Array

Objective = Callable[[Array], float]
Derivatives = Callable[[Array], tuple[Array, Array]]  # the gradient and the Hessian at a point
LONGEST_AXIS = 300.0  # a direction flatter than this counts as undetermined
LONGEST_STEP = 5.0


class Optimum(NamedTuple):
    """Where a search ended. The covariance is None unless that is a proper maximum."""

    x: Array
    value: float
    covariance: Array | None


def maximise(
    f: Objective,
    x: Array,
    *,
    move: bool = True,
    derivatives: Derivatives | None = None,
    longest_step: float = LONGEST_STEP,
) -> Optimum:
    """Maximise f from x; with move=False, only measure the curvature there.

    A likelihood whose structure gives its `derivatives` cheaply can supply them. They are taken
    as exact, and the search ends where they are not finite.
    """
    value, axes = f(x), np.eye(len(x))
    if len(x) == 0 or not np.isfinite(value):
        return Optimum(x, value, None)
    # Rounding in f grows with its size, so a large f needs a wider difference.
    width = max(3e-3, 3 * (2e-16 * abs(value)) ** 0.25)
    stuck = 0
    for _ in range(200):
        steps = axes * width
        if derivatives is None:
            slope, curvature = differences_along(f, x, value, steps)
        else:
            gradient, hessian = derivatives(x)
            if not np.isfinite(hessian).all():
                break
            slope, curvature = gradient @ steps, steps.T @ hessian @ steps
        if not np.isfinite(curvature).all():
            axes, stuck = axes / 10, stuck + 1
        else:
            eigenvalues, turn = np.linalg.eigh(-curvature / width**2)
            axes = axes @ turn
            stretch = np.maximum(np.abs(eigenvalues), 1e-12) ** -0.5
            stretch = np.minimum(stretch, LONGEST_AXIS / np.linalg.norm(axes, axis=0))
            axes, slope = axes * stretch, stretch * (slope @ turn) / width
            gain = 0.0
            if move and slope @ slope > 1e-14:
                x, better = _search(f, x, value, axes @ slope, longest_step)
                value, gain = better, better - value
            if derivatives is not None:  # no need to measure again along the new axes
                if gain == 0 or slope @ slope < 1e-7:
                    stalled = move and slope @ slope > 1e-3
                    proper = (eigenvalues * stretch**2 > 0.8).all() and not stalled
                    return Optimum(x, value, axes @ axes.T if proper else None)
            elif gain < 1e-9 + 1e-14 * abs(value):
                if (np.abs(eigenvalues - 1) < 0.2).all():
                    return Optimum(x, value, axes @ axes.T)
                stuck += 1
        if stuck > 6:
            break
    return Optimum(x, value, None)


@cache
def stencil(size: int) -> Array:
    """The points that `differences` needs: 0, then up and down each axis and each sum of two."""
    single = np.eye(size)
    up = np.vstack([single, *(a + b for a, b in combinations(single, 2))])
    return np.vstack([np.zeros(size), up, -up])


def slopes(values: Array, size: int) -> Array:
    """Central first differences, from values on the `stencil`."""
    half = len(values) // 2
    return (values[1 : 1 + size] - values[1 + half : 1 + half + size]) / 2


def differences(values: Array, size: int) -> tuple[Array, Array]:
    """Central first and second differences, from values on the `stencil`."""
    half = len(values) // 2
    with np.errstate(invalid="ignore"):
        along = values[1 : 1 + half] + values[1 + half :] - 2 * values[0]
        second = np.diag(along[:size])
        for both, (i, j) in zip(along[size:], combinations(range(size), 2), strict=True):
            second[i, j] = second[j, i] = (both - along[i] - along[j]) / 2
        return slopes(values, size), second


def differences_along(f: Objective, x: Array, value: float, steps: Array) -> tuple[Array, Array]:
    """The `differences` of f along the columns of `steps`, where `value` is f(x)."""
    points = x + stencil(len(x))[1:] @ steps.T
    return differences(np.array([value, *map(f, points)]), len(x))


def _search(f: Objective, x: Array, value: float, step: Array, most: float) -> tuple[Array, float]:
    """Halve the step until it goes uphill."""
    step = step * most / max(np.abs(step).max(), most)
    while np.abs(step).max() > 1e-9:
        if (better := f(x + step)) > value:
            return x + step, better
        step = step / 2
    return x, value
