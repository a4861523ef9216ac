"""`Scale`: between the readings and a model's damage."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from degkit._checks import Array, Numbers
from degkit._display import figure
from degkit.errors import InputError
from degkit.lifetime.distribution import Values

Transform = float | Literal["log", "fit"] | None  # the option: a Box-Cox exponent, or none


@dataclass(frozen=True)
class Scale:
    r"""damage = direction × (g(reading) - g(start)), where g is the transform.

    With no `exponent` g changes nothing. Otherwise it is Box and Cox's (1964)
    g(y) = (yᵉ - 1)/e, which is log y at e = 0.

    Parameters
    ----------
    start : float
        The reading of a new unit.
    direction : 1 or -1
        Whether damage adds to the reading, or takes from it.
    exponent : float, optional
        e.
    pivot : float
        A typical reading. g is measured from it, so that no digits are lost.

    Examples
    --------
    >>> wall = Scale(start=20, direction=-1)
    >>> float(wall.damage(17)), float(wall.reading(3))
    (3.0, 17.0)
    >>> float(Scale(start=1, exponent=-1).damage(4))
    0.75
    """

    start: float = 0.0
    direction: float = 1.0
    exponent: Numbers | None = None
    pivot: float = 1.0

    def damage(self, reading: ArrayLike) -> Values:
        """The damage of a unit that reads so.

        Parameters
        ----------
        reading : float or array
            In the data's own terms.

        Returns
        -------
        float or array
            The damage since new, in the model's terms.
        """
        return self.direction * (self.transform(reading) - self.transform(self.start))

    def reading(self, damage: ArrayLike) -> Values:
        """What a unit with this damage reads.

        Parameters
        ----------
        damage : float or array
            Since new, in the model's terms.

        Returns
        -------
        float or array
            The reading, in the data's own terms.
        """
        return self.untransform(self.transform(self.start) + self.direction * np.asarray(damage))

    def transform(self, y: ArrayLike) -> Array:
        """g(y), less a constant."""
        e, y = self.exponent, np.asarray(y, float)
        return y if e is None else self.pivot**e * special.boxcox(y / self.pivot, e)

    def untransform(self, z: ArrayLike) -> Values:
        """`transform` undone. Beyond the values that g takes, the reading is 0 or infinite."""
        e, z = self.exponent, np.asarray(z, float)
        if e is None:
            return z
        z = z / self.pivot**e
        y = self.pivot * special.inv_boxcox(z, e)
        return np.where(e * z <= -1, np.where(e < 0, np.inf, 0), y)

    def log_slope(self, y: ArrayLike) -> Array:
        """log g′(y): the Jacobian that makes a density of g(y) one of y."""
        return np.zeros(np.shape(y)) if self.exponent is None else (self.exponent - 1) * np.log(y)

    def require(self, name: str, reading: ArrayLike) -> None:
        """Refuse a reading that the transform cannot take."""
        if not np.isfinite(self.transform(reading)).all():
            raise InputError(
                f"This fit is on a transformed scale, which takes only readings above 0, but "
                f"{name} is {np.min(np.asarray(reading)):g}. Give it as the gauge would read it."
            )


def pivot_of(readings: Array) -> float:
    """The geometric mean of the readings above 0."""
    positive = readings[readings > 0]
    return float(np.exp(np.log(positive).mean())) if positive.size else 1.0


def which_way(worse: float) -> str:
    """For a headline."""
    return {1: "higher is worse", -1: "lower is worse", 0: "no clear direction"}[int(worse)]


def behind(measure: str, worse: int, start: float, threshold: float) -> InputError:
    """The error for a threshold on the good side of a new unit."""
    moves, side = ("rises", "above") if worse >= 0 else ("falls", "below")
    return InputError(
        f"{measure!r} {moves} from {figure(start)}, so it cannot fail at a threshold of "
        f"{threshold:g}. Give the reading at failure, {side} {figure(start)}."
    )
