"""The Kalman filter of a drifting level with measurement error, for all units at once.

Written out for one unit, it is the loop in `filter_levels`. `Kalman` gets the same numbers
faster. Two neighbouring increments share one reading's error, so the increments' covariance is
tridiagonal: the process's variance plus 2σ_ε² on the diagonal, and -σ_ε² beside it. Its LDLᵀ
factorisation is that loop. D holds the variances of the one-step-ahead forecasts.
"""

import numpy as np
from scipy.linalg import lapack

from degkit._checks import Array, Numbers
from degkit._numerics import LOG_ROOT_TWO_PI
from degkit.inference.increments import Increments


def filter_levels(
    readings: Array, gain: Array, gain_variance: Array, noise_sd: float
) -> tuple[Array, Array]:
    """The mean and variance of one unit's true level at each reading, given those so far.

    Examples
    --------
    >>> mean, variance = filter_levels(np.array([0.0, 3]), np.ones(1), np.ones(1), noise_sd=1)
    >>> mean.round(2), variance.round(2)
    (array([0.  , 2.33]), array([1.  , 0.67]))
    """
    means, variances = [readings[0]], [noise_sd**2]
    for reading, step, step_variance in zip(readings[1:], gain, gain_variance, strict=True):
        mean, variance = means[-1] + step, variances[-1] + step_variance  # predict
        k = variance / (variance + noise_sd**2)  # Kalman's gain
        means.append(mean + k * (reading - mean))  # update
        variances.append((1 - k) * variance)
    return np.array(means), np.array(variances)


class Kalman:
    """The filter for a process that gains `variance` over each increment.

    The methods take `excess`: each increment less its mean. Arrays may have a row for each of
    many parameter values.
    """

    def __init__(self, steps: Increments, variance: Array, noise_sd: Numbers) -> None:
        self.steps, self.noise = steps, noise_sd**2
        joined = np.append(steps.unit[1:] == steps.unit[:-1], False)
        diagonal, beside = np.broadcast_arrays(variance + 2 * self.noise, -self.noise * joined)
        # One more row, since LAPACK's wrapper refuses a matrix of a single element.
        self._d, self._below, _ = lapack.dpttrf(np.append(diagonal, 1), beside.ravel())
        self.forecast_variance = self._d[:-1].reshape(diagonal.shape)

    def innovations(self, excess: Array) -> Array:
        """Each later reading less its forecast, in standard deviations."""
        weights = self._solve(excess)
        combined = (weights[:-1] + self._below * weights[1:]).reshape(self.forecast_variance.shape)
        return combined * np.sqrt(self.forecast_variance)

    def terms(self, excess: Array) -> Array:
        """Each increment's log density, given those before it."""
        z = self.innovations(excess)
        return -(z**2 + np.log(self.forecast_variance)) / 2 - LOG_ROOT_TWO_PI

    def level_variance(self) -> Array:
        """For each reading, the variance of the true level given the readings so far."""
        return self.noise * (1 - self.steps.by_row(self.noise / self.forecast_variance))

    def filtered_errors(self, innovations: Array) -> Array:
        """Each reading's expected error, given the readings so far."""
        return self.noise * self.steps.by_row(innovations / np.sqrt(self.forecast_variance))

    def smoothed_errors(self, excess: Array) -> Array:
        """Each reading's expected error, given all the readings."""
        weights = self.steps.by_row(self._solve(excess)[:-1])
        return self.noise * (weights - np.roll(weights, -1))

    def _solve(self, excess: Array) -> Array:
        right = np.append(np.broadcast_to(excess, self.forecast_variance.shape), 0)
        return lapack.dpttrs(self._d, self._below, right, overwrite_b=True)[0]
