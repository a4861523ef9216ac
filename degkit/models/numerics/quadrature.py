"""Integrals over one number for each unit, with nodes that follow each unit's own peak."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from degkit._checks import Array, Numbers
from degkit._numerics import gauss_hermite


class Nodes(NamedTuple):
    """Places, along the first axis, and the logarithms of what each adds to an integral."""

    places: Array
    logs: Array

    @property
    def log_integral(self) -> Array:
        """The logarithm of their sum."""
        return np.logaddexp.reduce(self.logs, axis=0)

    @property
    def weights(self) -> Array:
        """Each place's share."""
        return np.exp(self.logs - self.log_integral)

    @property
    def moments(self) -> tuple[Array, Array]:
        """The places' weighted mean and standard deviation."""
        mean = (self.weights * self.places).sum(axis=0)
        return mean, np.sqrt((self.weights * (self.places - mean) ** 2).sum(axis=0))


def around_the_peak(
    log_f: Callable[[Array], Array], guess: tuple[Numbers, Numbers], passes: int, points: int
) -> Nodes:
    """Adaptive Gauss-Hermite quadrature of exp(log_f), from a guess (Liu & Pierce, 1994).

    Each pass fits a parabola to three values, and moves the centre and width to match it.
    """
    centre, width = map(np.asarray, guess)
    for _ in range(passes):
        down, middle, up = (np.maximum(log_f(centre + k * width), -1e100) for k in (-1, 0, 1))
        curvature = np.clip(2 * middle - up - down, 0.2, 100)
        centre = centre + width * np.clip((up - down) / 2 / curvature, -3, 3)
        width = width / curvature**0.5
    z, log_weights = gauss_hermite(points)
    places = np.array([centre + width * each for each in z])
    scale = log_weights + z**2 / 2 + np.log(2 * np.pi) / 2
    logs = np.array([log_f(at) + more for at, more in zip(places, scale, strict=True)])
    return Nodes(places, logs + np.log(width))
