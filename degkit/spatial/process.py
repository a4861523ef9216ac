"""The spatial gamma field: its parameters, its laws and its simulation."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from degkit import _checks as check
from degkit._checks import Array, Seed
from degkit._numerics import clock_advance
from degkit.data.spatial import SpatialInspections, Survey
from degkit.errors import InputError
from degkit.lifetime.distribution import Lifetime, Values, life_of
from degkit.models.base import Model, plain, positive_threshold
from degkit.models.parameters import Parameter, parameter
from degkit.spatial import area, gaussian, pointwise
from degkit.spatial.layout import Grid, place
from degkit.spatial.matern import matern

Sharing = Literal["shared", "independent"]
SHARING_KINDS: tuple[Sharing, ...] = ("shared", "independent")


def _variance(name: str, value: float) -> float:
    if check.non_negative(name, value) > 25:
        raise InputError(
            f"variance is that of the rate's logarithm, and {value:g} would put a factor of over "
            "10⁸ between ordinary positions. Give at most 25; for a COV c, it is log(1 + c²)."
        )
    return float(value)


SHARING = Parameter(
    "G",
    "whether positions share their increments",
    test=partial(check.choice, options=SHARING_KINDS),
)


@dataclass(frozen=True, kw_only=True, repr=False)
class GammaField(Model):
    """A `SpatialGammaField` but for its `fit`, which needs all of this. See there for symbols."""

    shape: float = parameter("α", "the shape gained per unit of the clock", clock=1)
    rate: float = parameter("β", "the median of the local gamma rate", damage=-1)
    variance: float = Parameter(
        "σ_Y²", "the variance of the local rate's logarithm", "spread", test=_variance
    ).field()
    length: float = parameter("l_c", "the distance over which the rate stays alike")
    smoothness: float = Parameter(
        "ν", "how smoothly the rate varies", test=partial(check.positive, allow_inf=True)
    ).field(2.0)
    increments: Sharing = SHARING.field("shared")  # noqa: RUF009

    def correlation(self, r: ArrayLike) -> Values:
        """The Matérn correlation of the Gaussian field Y at two positions.

        Parameters
        ----------
        r : array_like
            The distance between them.

        Returns
        -------
        float or array
            ρ(r), which is 1 at distance 0.
        """
        return plain(matern(check.array("r", r, low=0), self.length, self.smoothness))

    def semivariance(self, r: ArrayLike, t: ArrayLike) -> Values:
        """The variogram of log X(t): σ_Y² (1 - ρ(r)).

        Independent increments add the nugget ψ₁(α t^q), the variance of log G(t).

        Parameters
        ----------
        r : array_like
            The distance between two positions.
        t : array_like
            The age, above 0.

        Returns
        -------
        float or array
            Half the variance of the difference in log damage.
        """
        r, s = check.broadcast(r=check.array("r", r, low=0), t=self._clock(t))
        if (s == 0).any():
            raise InputError("At t=0 the damage is 0 and has no logarithm. Give t above 0.")
        nugget = 0 if self._shared else special.polygamma(1, self.shape * s)
        return plain(np.where(r > 0, nugget + self.variance * (1 - self.correlation(r)), 0))

    def simulate(  # type: ignore[override]
        self,
        times: ArrayLike,
        *,
        grid: Grid | None = None,
        positions: ArrayLike | None = None,
        units: int = 1,
        rng: Seed = None,
    ) -> SpatialInspections:
        """Simulate exact readings of independent units.

        On a regular grid the Gaussian field is drawn by circulant embedding (Dietrich & Newsam,
        1997), and otherwise from a Cholesky factor.

        Parameters
        ----------
        times : array_like
            The ages at which to read. Include 0 to get the origin.
        grid : array_like or tuple of them, optional
            One to three arrays of coordinates, whose every combination is a position.
        positions : array_like, optional
            In place of `grid`, a row of coordinates for each scattered point.
        units : int
            How many units, each with a field of its own.
        rng : int or Generator, optional
            The seed or source of the random draws.

        Returns
        -------
        SpatialInspections
            The damage at every age and position.
        """
        ages, units = np.array(check.schedule(times)), check.count("units", units)
        z, random = place(grid, positions, units * (len(ages) + 1.0)), check.generator(rng)
        fields = gaussian.sampler(z, self.correlation)(units, random)
        return SpatialInspections(
            units=tuple(str(i + 1) for i in range(units)),
            surveys=tuple(Survey(ages, z, self._damage(ages, y, random)) for y in fields),
            axes=("x", "y", "z")[: z.shape[1]],
            measure="damage",
            notes=(f"Simulated from {self!r}.",),
        )

    def lifetime(  # type: ignore[override]
        self,
        threshold: ArrayLike,
        *,
        share: float | None = None,
        grid: Grid | None = None,
        positions: ArrayLike | None = None,
        paths: int = 2000,
        rng: Seed = None,
    ) -> Lifetime:
        """The time at which damage reaches a threshold: at one point, or over an area.

        At one point this is eq. 15 of Oumouni, Schoefs & Castanier (2019). With a `grid` or
        `positions` it is simulated.

        Parameters
        ----------
        threshold : array_like
            The damage at which a position has failed. Over an area, one number.
        share : float, optional
            The fraction of the positions that must have failed. By default, any one of them.
        grid : array_like or tuple of them, optional
            One to three arrays of coordinates, whose every combination is a position.
        positions : array_like, optional
            In place of `grid`, a row of coordinates for each scattered point.
        paths : int
            How many units to simulate.
        rng : int or Generator, optional
            The seed or source of the random draws.

        Returns
        -------
        Lifetime
            If it was simulated, it has `mc_error` and `cdf_error`.

        Examples
        --------
        >>> import degkit as dk
        >>> beam = dk.SpatialGammaField(shape=1, rate=1.95, variance=0.6, length=1)
        >>> first = beam.lifetime(25, grid=np.arange(100), rng=0)
        >>> tenth = beam.lifetime(25, grid=np.arange(100), share=0.1, rng=0)
        >>> round(first.mean()), round(tenth.mean()), round(tenth.mc_error, 1)
        (8, 19, 0.1)
        """
        if grid is None and positions is None and share is None:
            note = "This is for one given position. The first failure in an area comes sooner."
            return replace(super().lifetime(threshold), notes=(note,))
        z, random = place(grid, positions), check.generator(rng)
        limit = float(positive_threshold(check.number("threshold", threshold)))
        share, draw = 0 if share is None else share, gaussian.sampler(z, self.correlation)

        def gaps(count: int) -> Array:
            return limit * self._local_rate(draw(count, random))

        shapes = area.simulate_shapes(gaps, len(z), share, paths, random, shared=self._shared)
        title = f"Time until {area.in_words(share)}"
        return Lifetime.from_samples((shapes / self.shape) ** (1 / self.power), title=title)

    @property
    def _shared(self) -> bool:
        return self.increments == "shared"

    def _local_rate(self, field: Array) -> Array:
        return self.rate * np.exp(np.sqrt(self.variance) * field)

    def _damage(self, ages: Array, field: Array, rng: np.random.Generator) -> Array:
        """One unit's damage as (ages, positions), given its Gaussian field."""
        self._clock(ages)
        before = np.append(0, ages[:-1])
        shapes = self.shape * clock_advance(before, ages - before, self.power)[:, None]
        jumps = rng.standard_gamma(shapes, (len(ages), 1 if self._shared else len(field)))
        return jumps.cumsum(axis=0) / self._local_rate(field)

    def increment_mean(self, s: Array) -> Array:
        return self.shape * s / self.rate * np.exp(self.variance / 2)

    def increment_std(self, s: Array) -> Array:
        a, factor = self.shape * s, np.exp(self.variance)
        return np.sqrt(a * factor * (factor + a * np.expm1(self.variance))) / self.rate

    def increment_logpdf(self, x: Array, s: Array) -> Array:
        own = pointwise.log_density(self.shape * s, self.rate * x, self.variance)
        return own + np.log(self.rate)

    def increment_logcdf(self, x: Array, s: Array) -> Array:
        hazard = pointwise.cumulative_hazard(self.shape * s, self.rate * x, self.variance)
        return np.where(x > 0, -hazard, -np.inf)

    def _clocked_law(self, start_sd: float = 0) -> pointwise.LongTailedPassage:
        if start_sd:
            raise InputError("Every position of a field starts at 0. Leave out start_sd.")
        passage = pointwise.PointPassage(self.shape, self.rate, self.variance)
        return pointwise.LongTailedPassage(passage, self.power)

    def _from_level(
        self, threshold: Array, age: Array, level: Array, start_sd: float = 0
    ) -> Lifetime:
        """A reading says how far there is to go, and also how fast this position is (eq. 27)."""
        gap, seen = threshold - level, np.where(age > 0, level, 0)
        law, failed = self._clocked_law(start_sd), np.where(gap > 0, np.nan, 0)
        return life_of(law, age, gap, self._clock(age), seen, certain=failed)
