"""The Kalman filter of a drifting level read with noise, for all units at once.

Two neighbouring increments share one reading's error, so the increments' covariance is
tridiagonal: the process's variance plus 2σ_ε² on the diagonal, and -σ_ε² beside it. Its LDLᵀ
factorisation is the Kalman filter started from each unit's first reading. D holds the variances
of the one-step-ahead forecasts, and the cost is linear in the number of readings.
"""

import numpy as np
from scipy.linalg import lapack

from degkit._checks import Array
from degkit._numerics import LOG_ROOT_TWO_PI
from degkit.inference.increments import Increments


class Kalman:
    """The filter for a process that gains `variance` over each increment.

    The methods take `excess`: each increment less its mean.
    """

    def __init__(self, steps: Increments, variance: Array, noise_sd: float) -> None:
        self.steps, self.noise = steps, noise_sd**2
        beside = -self.noise * (steps.unit[1:] == steps.unit[:-1])
        self.forecast_variance, self._below, _ = lapack.dpttrf(variance + 2 * self.noise, beside)

    def surprises(self, excess: Array) -> Array:
        """Each later reading less its forecast, in standard deviations."""
        weights = self._solve(excess)
        weights[:-1] += self._below * weights[1:]
        return weights * np.sqrt(self.forecast_variance)

    def loglik(self, excess: Array) -> float:
        """The log density of the increments."""
        terms = self.surprises(excess) ** 2 + np.log(self.forecast_variance)
        return float(-terms.sum() / 2 - len(terms) * LOG_ROOT_TWO_PI)

    def level_variance(self) -> Array:
        """For each reading, the variance of the true level given the readings so far."""
        return self.noise * (1 - self._by_row(self.noise / self.forecast_variance))

    def filtered_errors(self, excess: Array) -> Array:
        """Each reading's expected error, given the readings so far."""
        return self.noise * self._by_row(self.surprises(excess) / np.sqrt(self.forecast_variance))

    def smoothed_errors(self, excess: Array) -> Array:
        """Each reading's expected error, given all the readings."""
        weights = self._by_row(self._solve(excess))
        return self.noise * (weights - np.roll(weights, -1))

    def _solve(self, excess: Array) -> Array:
        return lapack.dpttrs(self.forecast_variance, self._below, excess)[0]

    def _by_row(self, values: Array) -> Array:
        """Each increment's value at the reading where it ends, and 0 at first readings."""
        result = np.zeros(len(self.steps.data))
        result[self.steps.rows + 1] = values
        return result
