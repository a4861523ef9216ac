"""A variogram, and a Matérn curve through it (Oumouni, Schoefs & Castanier, eqs. 31, 32)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import minimize_scalar

from degkit import _checks as check
from degkit._checks import Array
from degkit._display import Card, Displayed, figure, plural
from degkit.errors import InputError, warn
from degkit.spatial.matern import matern

NumberOrFit = float | Literal["fit"]
SMOOTHNESS_RANGE = (0.1, 50.0)


@dataclass(frozen=True, eq=False, repr=False)
class Variogram(Displayed):
    """An empirical variogram, as `variogram` returns it.

    Attributes
    ----------
    distance : array
        The mean distance of the pairs in each bin.
    semivariance : array
        Half the mean squared difference of those pairs.
    pairs : array of int
        How many pairs each bin has.
    of : str
        What was compared, in words.
    notes : tuple of str
        What was left out.
    """

    distance: Array
    semivariance: Array
    pairs: NDArray[np.int64]
    of: str = "the values"
    notes: tuple[str, ...] = ()

    def fit(
        self,
        *,
        smoothness: NumberOrFit = 2,
        nugget: NumberOrFit = 0,
        weighted: bool = True,
    ) -> VariogramFit:
        """Fit nugget + variance × (1 - Matérn correlation) by least squares.

        Parameters
        ----------
        smoothness, nugget : float or "fit"
            Fixed at a number, or estimated. The nugget is the part with no correlation at all.
        weighted : bool
            Weight each bin by its pairs over its fitted value squared (Cressie, 1985), or all
            bins alike.

        Returns
        -------
        VariogramFit
            The curve. You are warned of any parameter that the bins cannot identify.
        """
        found = fit_matern(self, smoothness, nugget, weighted)
        for note in found.notes:
            warn(note)
        return found

    def to_frame(self) -> pd.DataFrame:
        """A table: distance, semivariance, pairs."""
        return pd.DataFrame(
            {name: getattr(self, name) for name in ("distance", "semivariance", "pairs")}
        )

    def summary(self) -> Card:
        """The bins."""
        return Card(f"Variogram of {self.of}", self.to_frame(), self.notes)


@dataclass(frozen=True, eq=False, repr=False)
class VariogramFit(Displayed):
    """The curve nugget + variance × (1 - ρ(r)), where ρ is the Matérn correlation.

    Attributes
    ----------
    variogram : Variogram
        The bins that it was fitted to.
    variance, nugget : float
        The partial sill, and the jump at distance 0.
    length, smoothness : float
        The correlation length l_c and the smoothness ν of ρ.
    notes : tuple of str
        Which parameters the bins cannot identify.
    """

    variogram: Variogram
    variance: float
    length: float
    smoothness: float
    nugget: float
    notes: tuple[str, ...] = ()

    def semivariance(self, r: ArrayLike) -> Array:
        """Evaluate the fitted curve.

        Parameters
        ----------
        r : array_like
            Distances, in the units of the positions.

        Returns
        -------
        array
            The semivariance at each.
        """
        rho = matern(check.array("r", r, low=0), self.length, self.smoothness)
        return self.nugget + self.variance * (1 - rho)

    def summary(self) -> Card:
        """The parameters."""
        names = ("variance", "length", "smoothness", "nugget")
        table = pd.DataFrame({name: getattr(self, name) for name in names}, [""])
        return Card(f"Matérn variogram of {self.variogram.of}", table, self.notes)


def fixed_value(name: str, value: NumberOrFit) -> float | None:
    """The `smoothness` or `nugget` option: the number to fix it at, or None to estimate it."""
    if isinstance(value, str):
        if value != "fit":
            raise InputError(f'{name} must be a number or "fit", but it is {value!r}.')
        return None
    if name == "nugget":
        return check.non_negative(name, value)
    return check.positive(name, value, allow_inf=True)


def length_range(bins: Variogram) -> tuple[float, float]:
    """The lengths to search: outside them the bins could not tell one from another."""
    return bins.distance[0] / 10, 2 * bins.distance[-1]


def fit_matern(
    bins: Variogram, smoothness: NumberOrFit, nugget: NumberOrFit, weighted: bool
) -> VariogramFit:
    """The least-squares curve. Its notes say what the bins leave undetermined."""
    nu, floor = fixed_value("smoothness", smoothness), fixed_value("nugget", nugget)
    if not isinstance(weighted, bool | np.bool_):
        raise InputError(f"weighted must be True or False, but it is {weighted!r}.")
    needed = 2 + (nu is None) + (floor is None)
    if len(bins.distance) < needed:
        raise InputError(
            f"The variogram has {plural(len(bins.distance), 'distance')}, too few for {needed} "
            "parameters. Read more positions on each unit."
        )
    if bins.semivariance.max() < 1e-24:
        raise InputError(
            "The values are the same at every position, so there is no field to estimate. "
            "Fit a model without positions, such as GammaProcess to data.at(position)."
        )
    curve = _best_curve(bins, nu, floor, np.where(weighted, bins.pairs, 1.0))
    # A bin's variance is about 2γ²/pairs. The weights use the last round's γ: letting them
    # move within a round would reward a curve for being too high.
    for _ in range(2 if weighted else 0):
        expected = np.maximum(curve.semivariance(bins.distance), 1e-12 * bins.semivariance.max())
        curve = _best_curve(bins, nu, floor, bins.pairs / expected**2)
    return replace(curve, notes=identifiability_notes(curve, nu is None))


def identifiability_notes(curve: VariogramFit, smoothness_fitted: bool) -> tuple[str, ...]:
    """Warnings for parameters that the positions cannot identify."""
    bins, notes = curve.variogram, []
    near, far = matern(bins.distance[[0, -1]], curve.length, curve.smoothness)
    near *= curve.variance / (curve.variance + curve.nugget or 1)
    if near < max(0.15, min(2 / np.sqrt(bins.pairs[0]), 0.5)):
        notes.append(
            "These positions cannot identify the length: the closest, "
            f"{figure(bins.distance[0], 3)} apart, have a correlation of only {near:.2f}. Treat "
            f"length = {figure(curve.length, 3)} as a guess, and read some positions closer."
        )
    elif far > 0.3:
        notes.append(
            "These positions cannot identify the length or the variance: the variogram is still "
            f"rising at its longest distance, {figure(bins.distance[-1], 3)}. Inspect a larger "
            "area, and check for a trend across this one."
        )
    low, high = SMOOTHNESS_RANGE
    if smoothness_fitted and not 1.05 * low < curve.smoothness < high / 1.05:
        notes.append(
            f"The smoothness ran to the end of its range, {figure(curve.smoothness, 2)}, so the "
            "data does not determine it. Give smoothness a number."
        )
    return tuple(notes)


def _best_curve(bins: Variogram, nu: float | None, floor: float | None, w: Array) -> VariogramFit:
    """Variance and nugget enter linearly, so only length and smoothness need a search."""
    w, observed = w / w.sum(), bins.semivariance

    def solve(length: Array, nu: float) -> tuple[Array, Array, Array]:
        rise = 1 - matern(bins.distance, length[:, None], nu)
        nugget = np.full(len(length), floor or 0.0)
        if floor is None:
            centred = rise - (rise @ w)[:, None]
            slope = np.maximum(centred @ (w * observed), 0) / (centred**2 @ w + 1e-14)
            nugget = np.maximum(w @ observed - slope * (rise @ w), 0)
        rest = observed - nugget[:, None]
        variance = np.maximum((rise * rest) @ w, 0) / (rise**2 @ w)
        return (rest - variance[:, None] * rise) ** 2 @ w, variance, nugget

    def best_length(nu: float) -> Array:
        return np.array([_least(lambda lengths: solve(lengths, nu)[0], *length_range(bins), 30)])

    if nu is None:
        nu = _least(
            lambda each: np.array([solve(best_length(v), v)[0][0] for v in each]),
            *SMOOTHNESS_RANGE,
            7,
        )
    length = best_length(nu)
    _, variance, nugget = solve(length, nu)
    return VariogramFit(bins, float(variance[0]), float(length[0]), nu, float(nugget[0]))


def _least(cost: Callable[[Array], Array], low: float, high: float, points: int) -> float:
    """The positive number with the least cost: a scan, then Brent's method."""
    scan = np.geomspace(low, high, points)
    best = int(cost(scan).argmin())
    ends = np.log(scan[[max(best - 1, 0), min(best + 1, points - 1)]] / low)
    found = minimize_scalar(
        lambda x: cost(low * np.exp([x]))[0], bounds=ends, options={"xatol": 1e-6}
    )
    return float(low * np.exp(found.x))
