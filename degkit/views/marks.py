"""What a panel can hold. Each mark reduces itself to strokes, which both renderers draw.

A mark's coordinates are given as any numbers and kept as arrays. One annotation of a dataclass's
field cannot say both, so those fields are left untyped.
"""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from degkit import _checks
from degkit._checks import Array
from degkit.errors import InputError
from degkit.views.colours import resolve

Span = tuple[float, float]
StrokeKind = Literal["line", "dashed", "fill", "dots"]


class Stroke(NamedTuple):
    """Vertices to join, fill or dot. NaN lifts the pen."""

    kind: StrokeKind
    x: Array
    y: Array
    colour: str
    width: float
    opacity: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Mark:
    """What all marks share.

    Parameters
    ----------
    label
        The entry in the legend. Marks with no label have none.
    colour
        A role: "gamma", "random_rate", "wiener", "inverse_gaussian", "spare", "spare2", "data",
        "threshold" or "muted". A whole number picks from a series; "#rrggbb" also works.
    opacity
        From 0 to 1.
    """

    label: str = ""
    colour: str | int = "data"
    opacity: float = 1.0

    def _extent(self) -> tuple[ArrayLike, ArrayLike]:
        """The x and y values that the axes should take in."""
        raise NotImplementedError

    def _stroke(self, xspan: Span, yspan: Span) -> Stroke | None:
        """How to draw the mark on axes with these limits."""
        raise NotImplementedError

    def _drawn(self, kind: StrokeKind, x: ArrayLike, y: ArrayLike, width: float = 0) -> Stroke:
        x, y = np.asarray(x, float), np.asarray(y, float)
        return Stroke(kind, x, y, resolve(self.colour), width, self.opacity)

    def _store(self, *names: str) -> None:
        """Keep the named fields as read-only arrays of one shape."""
        resolve(self.colour)
        try:
            arrays = [np.array(getattr(self, name), float, ndmin=1) for name in names]
            shape = np.broadcast_shapes(*(a.shape for a in arrays))
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{type(self).__name__} needs {' and '.join(names)} as numbers of matching "
                f"length: {error}"
            ) from None
        for name, values in zip(names, arrays, strict=True):
            object.__setattr__(self, name, np.broadcast_to(values, shape))


@dataclass(frozen=True, eq=False)
class Line(Mark):
    """A curve, or many curves in one style.

    Parameters
    ----------
    x, y : array_like
        The vertices. For many curves, give `y` (and `x`, if it differs) a row for each.
        NaN leaves a gap.
    width : float
        In pixels.
    dashed : bool
        Whether the line is broken.
    label, colour, opacity
        The entry in the legend; a role such as "gamma", a whole number or "#rrggbb"; and 0 to 1.
    """

    x: Any
    y: Any
    _: KW_ONLY
    width: float = 2.0
    dashed: bool = False

    def __post_init__(self) -> None:
        self._store("x", "y")

    def _extent(self) -> tuple[ArrayLike, ArrayLike]:
        return self.x, self.y

    def _stroke(self, xspan: Span, yspan: Span) -> Stroke:
        return self._drawn("dashed" if self.dashed else "line", self.x, self.y, self.width)


@dataclass(frozen=True, eq=False)
class Band(Mark):
    """The area between two curves, such as a prediction interval.

    Parameters
    ----------
    x : array_like
        The positions along the horizontal axis.
    low, high : array_like
        The two edges at each `x`. An infinite edge runs off the panel.
    label, colour, opacity
        The entry in the legend; a role such as "gamma", a whole number or "#rrggbb"; and 0 to 1.
    """

    x: Any
    low: Any
    high: Any
    _: KW_ONLY
    opacity: float = 0.22

    def __post_init__(self) -> None:
        self._store("x", "low", "high")

    def _extent(self) -> tuple[ArrayLike, ArrayLike]:
        return self.x, np.r_[self.low, self.high]

    def _stroke(self, xspan: Span, yspan: Span) -> Stroke:
        known = np.isfinite(self.x) & ~np.isnan(self.low) & ~np.isnan(self.high)
        x, y = self.x[known], np.r_[self.low[known], self.high[known][::-1]]
        return self._drawn("fill", np.r_[x, x[::-1]], y)


@dataclass(frozen=True, eq=False)
class Points(Mark):
    """Dots.

    Parameters
    ----------
    x, y : array_like
        Their centres. A dot with NaN in either is left out.
    size : float
        Their diameter, in pixels.
    label, colour, opacity
        The entry in the legend; a role such as "gamma", a whole number or "#rrggbb"; and 0 to 1.
    """

    x: Any
    y: Any
    _: KW_ONLY
    size: float = 7.0

    def __post_init__(self) -> None:
        self._store("x", "y")

    def _extent(self) -> tuple[ArrayLike, ArrayLike]:
        return self.x, self.y

    def _stroke(self, xspan: Span, yspan: Span) -> Stroke:
        return self._drawn("dots", self.x.ravel(), self.y.ravel(), self.size)


@dataclass(frozen=True, eq=False)
class Bars(Mark):
    """Upright bars.

    Parameters
    ----------
    x, y : array_like
        Each bar's centre and its height.
    width : array_like, optional
        In the units of `x`. By default the bars nearly touch.
    base : array_like
        Where each bar starts. Use it to stack bars.
    label, colour, opacity
        The entry in the legend; a role such as "gamma", a whole number or "#rrggbb"; and 0 to 1.
    """

    x: Any
    y: Any
    _: KW_ONLY
    width: ArrayLike | None = None
    base: ArrayLike = 0.0
    opacity: float = 0.75

    def __post_init__(self) -> None:
        self._store("x", "y", "base")
        if self.width is None:
            gaps = np.diff(np.unique(self.x))
            object.__setattr__(self, "width", 0.85 * (gaps.min() if gaps.size else 1.0))
        self._store("x", "width")

    def _extent(self) -> tuple[Array, Array]:
        half, base = np.asarray(self.width) / 2, np.asarray(self.base)
        return np.r_[self.x - half, self.x + half], np.r_[base, base + self.y]

    def _stroke(self, xspan: Span, yspan: Span) -> Stroke:
        (left, right), (bottom, top) = (np.split(ends, 2) for ends in self._extent())
        x, y = np.c_[left, left, right, right], np.c_[bottom, top, top, bottom]
        known = ~np.isnan(y).any(axis=1)
        return self._drawn("fill", x[known], y[known])


@dataclass(frozen=True, eq=False)
class HeatMap(Mark):
    """Values on a grid, drawn as colours under the panel's other marks.

    Parameters
    ----------
    x, y : array_like
        The centres of the columns and of the rows, in rising order.
    values : array_like
        ``values[row, column]`` belongs to ``(x[column], y[row])``. NaN is left blank.
    limits : (float or None, float or None)
        The ends of the colour bar. An end left as None follows the values.
    palette : str
        The name of a matplotlib colour map.
    label : str
        The name of the colour bar.
    """

    x: Any
    y: Any
    values: Any
    _: KW_ONLY
    limits: tuple[float | None, float | None] = (None, None)
    palette: str = "viridis"

    def __post_init__(self) -> None:
        from matplotlib import colormaps

        _checks.choice("palette", self.palette, colormaps)
        for name in ("x", "y", "values"):
            self._store(name)
        if self.values.shape != (self.y.size, self.x.size):
            raise InputError(
                f"HeatMap has {self.x.size} x and {self.y.size} y positions, so values must have "
                f"shape {(self.y.size, self.x.size)}, not {self.values.shape}. Transpose it?"
            )
        if not ((np.diff(self.x) > 0).all() and (np.diff(self.y) > 0).all()):
            raise InputError("HeatMap needs x and y in rising order. Sort them, and the values.")

    def _range(self) -> Span:
        finite = self.values[np.isfinite(self.values)]
        low, high = self.limits
        low = float(finite.min() if finite.size else 0) if low is None else low
        high = float(finite.max() if finite.size else 1) if high is None else high
        return low, (high if high > low else low + (abs(low) or 1))

    def _extent(self) -> tuple[ArrayLike, ArrayLike]:
        return self.x, self.y

    def _stroke(self, xspan: Span, yspan: Span) -> None:
        return None


@dataclass(frozen=True, eq=False, kw_only=True)
class Rule(Mark):
    """A line right across the panel, such as a failure threshold.

    Parameters
    ----------
    x, y : float
        Give `x` for a vertical line, or `y` for a horizontal one.
    drag : str, optional
        In an explorer, the name of the slider that a grip on the line moves.
    width : float
        In pixels.
    dashed : bool
        Whether the line is broken.
    label, colour, opacity
        The entry in the legend; a role such as "gamma", a whole number or "#rrggbb"; and 0 to 1.
    """

    x: float | None = None
    y: float | None = None
    drag: str | None = None
    colour: str | int = "threshold"
    width: float = 1.5
    dashed: bool = True

    def __post_init__(self) -> None:
        resolve(self.colour)
        if (self.x is None) == (self.y is None):
            raise InputError("A Rule takes x (upright) or y (level): give one of them.")

    def _extent(self) -> tuple[ArrayLike, ArrayLike]:
        return [] if self.x is None else [self.x], [] if self.y is None else [self.y]

    def _stroke(self, xspan: Span, yspan: Span) -> Stroke:
        x = xspan if self.x is None else (self.x, self.x)
        y = yspan if self.y is None else (self.y, self.y)
        return self._drawn("dashed" if self.dashed else "line", x, y, self.width)


@dataclass(frozen=True, eq=False)
class Handle(Mark):
    """A point that the reader of an explorer can drag.

    Parameters
    ----------
    x, y : float
        Where it stands.
    drag_x, drag_y : str, optional
        The names of the sliders that it moves. Give one or both.
    label, colour, opacity
        The entry in the legend; a role such as "gamma", a whole number or "#rrggbb"; and 0 to 1.
    """

    x: float
    y: float
    _: KW_ONLY
    drag_x: str | None = None
    drag_y: str | None = None

    def __post_init__(self) -> None:
        resolve(self.colour)
        if not (self.drag_x or self.drag_y):
            raise InputError("A Handle needs drag_x or drag_y: the name of the control it moves.")

    def _extent(self) -> tuple[ArrayLike, ArrayLike]:
        return [self.x], [self.y]

    def _stroke(self, xspan: Span, yspan: Span) -> Stroke:
        return self._drawn("dots", [self.x], [self.y], 11)
