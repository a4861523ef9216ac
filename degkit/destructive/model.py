"""The model of a destructive test: a curve, and each specimen's own distance from it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from degkit import _checks as check
from degkit._checks import Array, Numbers
from degkit.lifetime.laws import Law, mix


@dataclass(frozen=True, kw_only=True)
class SpecimenCurve:
    r"""At age t a specimen's reading, after any transform, has changed by slope × t^q + σ Z.

    σ is the `scatter`, and the standard normal Z is the specimen's own for life: a weak one
    was always weak (Escobar, Meeker, Kugler & Kramer, 2003).

    Parameters
    ----------
    slope : float
        The mean change in one unit of the time scale.
    scatter : float
        σ, the standard deviation between specimens.
    power : float
        q, the time scale's exponent.
    """

    slope: float
    scatter: float
    power: float = 1.0

    def mean(self, t: ArrayLike) -> Numbers:
        """The mean change by age t."""
        return self.slope * check.array("t", t, low=0) ** self.power

    def quantile(self, p: ArrayLike, t: ArrayLike) -> Numbers:
        """The change by age t that a share p of the specimens lie below."""
        return self.mean(t) + self.scatter * special.ndtri(check.probability("p", p))


@dataclass(frozen=True, eq=False)
class Crossing(Law):
    r"""P(T ≤ t) = Φ((rate × t^q - gap)/σ), averaged over equally likely parameters.

    Each field has a value for each set of parameters. The law's own parameter is a dummy.
    """

    rate: Array  # towards the threshold, so 0 or more
    gap: Array
    scatter: Array
    power: Array

    def _mixed(self, gained: Array) -> Array:
        each = -special.log_ndtr((self.gap - gained) / self.scatter)
        return mix(each, -np.log(len(self.gap))) if len(self.gap) > 1 else each[:, 0]

    def cumulative_hazard(self, t: Array, /, *params: Array) -> Array:
        blocks = np.split(t, range(500, len(t), 500)) if len(self.gap) > 1 else [t]
        scaled = (np.minimum(block[:, None] ** self.power, 1e150) for block in blocks)
        return np.concatenate([self._mixed(self.rate * each) for each in scaled])

    def typical(self, *params: Array) -> Array:
        times = ((np.abs(self.gap) + self.scatter) / self.rate) ** (1 / self.power)
        return np.full(len(params[0]), np.clip(np.median(times), 1e-100, 1e100))

    def ends(self, *params: Array) -> tuple[Array, Array]:
        first, last = self._mixed(np.array([0 * self.rate, np.where(self.rate > 0, np.inf, 0)]))
        return np.full(len(params[0]), first), np.full(len(params[0]), last)


def columns(params: Mapping[str, Numbers]) -> dict[str, Array]:
    """Parameters, or draws of them, as flat arrays of one length."""
    return dict(zip(params, map(np.ravel, np.broadcast_arrays(*params.values())), strict=True))
