"""`Lifetime`: the distribution of a time to failure."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from degkit import _checks as check
from degkit._checks import Array, Seed
from degkit._display import MAX_ROWS, Card, Displayed, figure, with_unit
from degkit._numerics import Index
from degkit.data.rows import own_labels
from degkit.errors import InputError
from degkit.lifetime.law_array import LawArray
from degkit.lifetime.laws import Law
from degkit.lifetime.sampled import Sampled
from degkit.lifetime.scipy_laws import scipy_law

Values = Any  # a float for one lifetime at one point, else an array; only known at run time


@dataclass(frozen=True, eq=False, repr=False)
class Lifetime(Displayed):
    """The distribution of a time to failure T: one, or an array of them.

    Models and fits return it. Arguments broadcast against `shape`, so for a fleet
    ``life.cdf(5)`` has a value for each unit and ``life.cdf(t[:, None])`` a column for each.
    ``life[0]`` or ``life["A7"]`` picks one unit.

    Attributes
    ----------
    units : tuple of str or None
        The units' labels, when it comes from a fit.
    time_unit : str or None
        What time is counted in, where known.
    notes : tuple of str
        What was assumed.
    title, worse : str
        The summary's heading, and which way the readings get worse, in words.

    Examples
    --------
    >>> import degkit as dk
    >>> life = dk.GammaProcess(shape=0.125, rate=0.0625).lifetime(threshold=100)
    >>> life.ppf([0.05, 0.5, 0.95]).round(1)
    array([23.8, 52.6, 88.9])
    >>> f"{life.sf(600):.3e}"
    '4.162e-53'
    """

    law_array: LawArray  #: :meta private:
    units: tuple[str, ...] | None = field(default=None, kw_only=True)
    time_unit: str | None = field(default=None, kw_only=True)
    notes: tuple[str, ...] = field(default=(), kw_only=True)
    title: str = field(default="Lifetime", kw_only=True)
    worse: str = field(default="", kw_only=True)

    @classmethod
    def from_samples(
        cls,
        times: ArrayLike,
        *,
        units: tuple[str, ...] | None = None,
        time_unit: str | None = None,
        notes: tuple[str, ...] = (),
        title: str = "Lifetime",
        worse: str = "",
    ) -> Lifetime:
        """The empirical distribution of simulated failure times.

        Parameters
        ----------
        times : array_like
            Two or more times; `inf` stands for never.
        units, time_unit, notes, title, worse : optional
            The result's attributes of the same names.

        Returns
        -------
        Lifetime
        """
        draws = check.array("times", times, low=0, allow_inf=True).ravel()
        if draws.size < 2:
            raise InputError(f"A distribution needs at least 2 samples, but got {draws.size}.")
        certain = draws[0] if draws.min() == draws.max() else np.nan
        lives = life_of(Sampled(draws), 0.0, certain=certain).law_array
        return cls(lives, units=units, time_unit=time_unit, notes=notes, title=title, worse=worse)

    @classmethod
    def from_scipy(cls, distribution: object, *, time_unit: str | None = None) -> Lifetime:
        """A continuous SciPy distribution, to plot and plan with like any other lifetime.

        Parameters
        ----------
        distribution
            A frozen distribution or a random variable of `scipy.stats`, with no mass below 0.
        time_unit : str, optional
            What time is counted in.

        Returns
        -------
        Lifetime

        Examples
        --------
        >>> from scipy import stats
        >>> life = Lifetime.from_scipy(stats.weibull_min(3, scale=40), time_unit="years")
        >>> round(life.median(), 2), round(life.logsf(400), 6)
        (35.4, -1000.0)
        """
        law, params = scipy_law(distribution)
        return life_of(law, *params, time_unit=time_unit)

    @property
    def shape(self) -> tuple[int, ...]:
        """() for one lifetime, (n,) for n of them."""
        return self.law_array.certain.shape

    @property
    def mc_error(self) -> Values:
        """The Monte Carlo standard error of the mean; 0 when nothing was simulated."""
        return self._shaped(self.law_array.sampling[0].copy(), self.shape)

    def cdf_error(self, t: ArrayLike) -> Values:
        """The Monte Carlo standard error of `cdf` and `sf`; 0 when nothing was simulated."""
        return np.sqrt(self.cdf(t) * self.sf(t) / self.law_array.sampling[1].reshape(self.shape))

    def cdf(self, t: ArrayLike) -> Values:
        """P(T ≤ t). At `inf`, the probability that failure comes at all."""
        return self._of_hazard(lambda h: -np.expm1(-h), t)

    def sf(self, t: ArrayLike) -> Values:
        """P(T > t), the survival function."""
        return self._of_hazard(lambda h: np.exp(-h), t)

    def logsf(self, t: ArrayLike) -> Values:
        """log P(T > t), which stays finite long after `sf` has underflowed to 0."""
        return self._of_hazard(lambda h: 0.0 - h, t)

    def pdf(self, t: ArrayLike) -> Values:
        """The density. A certain lifetime has `inf` at its one value and 0 elsewhere."""
        return self._each(self.law_array.density, "t", t)

    def hazard(self, t: ArrayLike) -> Values:
        """The failure rate of survivors, pdf / sf. `inf` once failure is certain."""
        return self._each(self.law_array.hazard, "t", t)

    def ppf(self, p: ArrayLike) -> Values:
        """The time by which failure has probability p; `inf` if it never gets that likely."""
        with np.errstate(divide="ignore"):
            return self._each(self.law_array.invert, "p", -np.log1p(-check.probability("p", p)))

    def isf(self, p: ArrayLike) -> Values:
        """The time survived with probability p: `ppf(1 - p)` for p too small to subtract."""
        with np.errstate(divide="ignore"):
            return self._each(self.law_array.invert, "p", -np.log(check.probability("p", p)))

    def median(self) -> Values:
        """The time by which half have failed."""
        return self.ppf(0.5)

    def interval(self, level: float = 0.9) -> tuple[Values, Values]:
        """The central prediction interval of T.

        Parameters
        ----------
        level : float
            The probability that it holds T.

        Returns
        -------
        low, high : float or ndarray
        """
        side = (1 - check.confidence(level)) / 2
        return self.ppf(side), self.isf(side)

    def mean(self) -> Values:
        """E(T); `inf` if the tail is too heavy or failure may never come."""
        return self._shaped(self.law_array.moments[0].copy(), self.shape)

    def std(self) -> Values:
        """The standard deviation; `inf` if the tail is too heavy or failure may never come."""
        return self._shaped(np.sqrt(self.law_array.moments[1]), self.shape)

    def rvs(self, size: int | Sequence[int] | None = None, *, rng: Seed = None) -> Values:
        """Draw random failure times.

        Parameters
        ----------
        size : int or tuple of int, optional
            How many for each lifetime; by default, one.
        rng : int or Generator, optional
            The seed.

        Returns
        -------
        float or ndarray
            Of shape `size` + `shape`.
        """
        sizes = [] if size is None else [check.count("size", n, low=0) for n in np.ravel(size)]
        shape = (*sizes, *self.shape)
        check.fits_in_memory("That sample", 10 * np.prod(shape, dtype=float), "Draw fewer.")
        hazards = check.generator(rng).exponential(size=shape)  # H(T) is standard exponential
        return self._each(self.law_array.invert, "size", hazards)

    def to_frame(self, level: float = 0.9) -> pd.DataFrame:
        """Tabulate the median, a prediction interval and the mean.

        Parameters
        ----------
        level : float
            The probability that the interval holds T.

        Returns
        -------
        DataFrame
            A row for each lifetime.
        """
        low, high = self.interval(level)
        side = 50 * (1 - level)
        columns = {"median": self.median(), f"{side:.4g}%": low, f"{100 - side:.4g}%": high}
        columns["mean"] = self.mean()
        index = pd.Index(self.units or range(self.law_array.certain.size), name="unit")
        return pd.DataFrame({name: np.ravel(column) for name, column in columns.items()}, index)

    def summary(self) -> Card:
        """The median, the 90% interval and the mean."""
        shown, notes = self, list(self.notes)
        if len(self.shape) == 1 and len(self) > MAX_ROWS:
            shown = self[:MAX_ROWS]
            notes.append(
                f"The first {len(shown)} of {len(self):,} are shown; to_frame() has them all."
            )
        if error := np.max(self.mc_error, initial=0):
            which, bound = ("each", " or less") if self.shape else ("the", "")
            notes.append(f"Simulated: {which} mean has standard error {figure(error, 2)}{bound}.")
        table = shown.to_frame()
        if not self.shape and not self.units:
            table.index = pd.Index([""])
        heading = with_unit(self.title, self.time_unit)
        return Card(f"{heading}, {self.worse}" if self.worse else heading, table, notes)

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("This is a single lifetime, so it has no length.")
        return self.shape[0]

    def __bool__(self) -> bool:
        return True

    def __iter__(self) -> Iterator[Lifetime]:
        return (self[i] for i in range(len(self)))

    def __getitem__(self, key: Any) -> Lifetime:
        if isinstance(key, str):
            if not self.units:
                raise InputError(f"These lifetimes have no labels, so {key!r} cannot be found.")
            key = self.units.index(
                check.choice("unit", own_labels([key], self.units)[0], self.units)
            )
        lives, place = self.law_array, self.law_array.places[key]
        chosen = LawArray(
            lives.law, (*lives.at(place.ravel()),), np.array(lives.certain.flat[place])
        )
        units = self.units and tuple(self.units[i] for i in place.ravel())
        return replace(self, law_array=chosen, units=units)

    def _of_hazard(self, function: Callable[[Array], Array], t: ArrayLike) -> Values:
        return self._each(lambda t, i: function(self.law_array.cumulative_hazard(t, i)), "t", t)

    def _each(self, function: Callable[[Array, Index], Array], name: str, at: ArrayLike) -> Values:
        points = check.array(name, at, allow_inf=True)
        try:
            points, place = np.broadcast_arrays(points, self.law_array.places)
        except ValueError:
            raise InputError(
                f"{name} has shape {points.shape}, but these lifetimes have shape {self.shape}. "
                f"For every {name} on every unit, pass np.asarray({name})[:, None]."
            ) from None
        check.workable(f"{name} for these lifetimes", points.shape)
        with np.errstate(all="ignore"):
            return self._shaped(function(points.ravel(), place.ravel()), points.shape)

    @staticmethod
    def _shaped(values: Array, shape: tuple[int, ...]) -> Values:
        return values.reshape(shape) if shape else float(values[0])


def life_of(law: Law, *params: ArrayLike, certain: ArrayLike = np.nan, **about: Any) -> Lifetime:
    """A law at parameters that broadcast; the law is not consulted where T is `certain`."""
    check.workable("That array of lifetimes", np.broadcast(certain, *params).shape)
    known, *full = map(np.array, np.broadcast_arrays(np.asarray(certain, float), *params))
    return Lifetime(LawArray(law, tuple(p.ravel() for p in full), known), **about)
