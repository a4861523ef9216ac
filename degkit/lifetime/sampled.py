"""The law of simulated failure times."""

import numpy as np

from degkit._checks import Array
from degkit.lifetime.laws import Law


class Sampled(Law):
    """The empirical distribution of some draws. Its one parameter is a placeholder."""

    def __init__(self, draws: Array) -> None:
        self.draws = np.sort(draws)
        self.finite = self.draws[np.isfinite(self.draws)]

    def sampling(self, *params: Array) -> tuple[Array, Array]:
        n, each = len(self.draws), np.ones(len(params[0]))
        spread = self.draws.std(ddof=1) if len(self.finite) == n else np.inf
        return each * spread / np.sqrt(n), each * n

    def _share(self, t: Array) -> Array:
        return np.searchsorted(self.finite, t, side="right") / len(self.draws)

    def cumulative_hazard(self, t: Array, /, *params: Array) -> Array:
        return -np.log1p(-self._share(t))

    def typical(self, *params: Array) -> Array:
        return np.full(len(params[0]), self.finite.mean() if self.finite.any() else 1.0)

    def ends(self, *params: Array) -> tuple[Array, Array]:
        zero = np.zeros(len(params[0]))
        return self.cumulative_hazard(zero), self.cumulative_hazard(zero + np.inf)

    def hazard(self, t: Array, /, *params: Array) -> Array:
        """From the share of draws in a window around t, narrower the more draws there are."""
        if not self.finite.any():
            return np.zeros(len(t))
        spread = np.ptp(np.quantile(self.finite, [0.25, 0.75])) or self.finite.mean()
        half = 0.7 * spread * len(self.finite) ** -0.2
        low = np.maximum(t - half, 0)
        density = (self._share(t + half) - self._share(low)) / (t + half - low)
        alive = 1 - self._share(t)
        return np.where(alive > 0, density / alive, np.inf)

    def invert(self, target: Array, /, *params: Array) -> Array:
        rank = np.ceil(-np.expm1(-target) * len(self.draws) - 1e-9).astype(int)
        return self.draws[np.clip(rank - 1, 0, len(self.draws) - 1)]

    def moments(self, *params: Array) -> tuple[Array, Array]:
        each = np.ones(len(params[0]))
        return each * self.draws.mean(), each * self.draws.var(ddof=1)
