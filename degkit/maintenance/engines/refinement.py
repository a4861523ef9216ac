"""Minimising a function that is cheap to evaluate at many points at once."""

from collections.abc import Callable

import numpy as np

from degkit._checks import Array


def refine_minimum(
    function: Callable[[Array], Array], x: Array, y: Array, times: int, points: int
) -> tuple[float, float]:
    """The place and value of the minimum near the lowest of some values y at rising x.

    Each zoom lays new points between the lowest point's neighbours. A parabola ends the search,
    unless the function is too steep there to be trusted to follow one.
    """
    best = int(y.argmin())
    found = float(x[best]), float(y[best])
    for _ in range(times if len(x) > 1 else 0):
        low, high = x[max(best - 1, 0)], x[min(best + 1, len(x) - 1)]
        x = low + (high - low) * np.arange(points) / (points - 1)
        y = function(x)
        best = int(y.argmin())
    if y[best] > found[1] * (1 + 1e-12):
        return found
    if 0 < best < len(x) - 1:
        left, right = y[best - 1] - y[best], y[best + 1] - y[best]
        if min(left, right) > 0 and max(left, right) < 1e-4 * y[best]:
            shift = (left - right) / (left + right) / 2
            return x[best] + shift * (x[1] - x[0]), y[best] - (left - right) * shift / 4
    return float(x[best]), float(y[best])
