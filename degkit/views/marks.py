"""What a panel can hold. Each mark reduces itself to strokes, which both renderers draw."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from degkit import _checks
from degkit._checks import Array
from degkit.errors import InputError
from degkit.views.colours import resolve

Span = tuple[float, float]


class Stroke(NamedTuple):
    """Vertices to join, fill or dot. NaN lifts the pen."""

    kind: Literal["line", "dashed", "fill", "dots"]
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

    def _extent(self) -> tuple[Any, Any]:
        """The x and y values that the axes should take in."""
        raise NotImplementedError

    def _stroke(self, xspan: Span, yspan: Span) -> Stroke | None:
        """How to draw the mark on axes with these limits."""
        raise NotImplementedError

    def _drawn(self, kind: Any, x: ArrayLike, y: ArrayLike, width: float = 0) -> Stroke:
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
    """A curve, or many: give `y` (and `x`, if it differs) one row for each. NaN leaves a gap."""

    x: Any
    y: Any
    _: KW_ONLY
    width: float = 2.0
    dashed: bool = False

    def __post_init__(self) -> None:
        self._store("x", "y")

    def _extent(self) -> tuple[Any, Any]:
        return self.x, self.y

    def _stroke(self, xspan: Span, yspan: Span) -> Stroke:
        return self._drawn("dashed" if self.dashed else "line", self.x, self.y, self.width)


@dataclass(frozen=True, eq=False)
class Band(Mark):
    """The area between two curves."""

    x: Any
    low: Any
    high: Any
    _: KW_ONLY
    opacity: float = 0.22

    def __post_init__(self) -> None:
        self._store("x", "low", "high")

    def _extent(self) -> tuple[Any, Any]:
        return self.x, np.r_[self.low, self.high]

    def _stroke(self, xspan: Span, yspan: Span) -> Stroke:
        known = np.isfinite(self.x) & ~np.isnan(self.low) & ~np.isnan(self.high)
        x, y = self.x[known], np.r_[self.low[known], self.high[known][::-1]]
        return self._drawn("fill", np.r_[x, x[::-1]], y)


@dataclass(frozen=True, eq=False)
class Points(Mark):
    """Dots, `size` pixels across."""

    x: Any
    y: Any
    _: KW_ONLY
    size: float = 7.0

    def __post_init__(self) -> None:
        self._store("x", "y")

    def _extent(self) -> tuple[Any, Any]:
        return self.x, self.y

    def _stroke(self, xspan: Span, yspan: Span) -> Stroke:
        return self._drawn("dots", self.x.ravel(), self.y.ravel(), self.size)


@dataclass(frozen=True, eq=False)
class Bars(Mark):
    """Bars centred on `x` that rise by `y` from `base`. By default they nearly touch."""

    x: Any
    y: Any
    _: KW_ONLY
    width: Any = None
    base: Any = 0.0
    opacity: float = 0.75

    def __post_init__(self) -> None:
        self._store("x", "y", "base")
        if self.width is None:
            gaps = np.diff(np.unique(self.x))
            object.__setattr__(self, "width", 0.85 * (gaps.min() if gaps.size else 1.0))
        self._store("x", "width")

    def _extent(self) -> tuple[Any, Any]:
        edges = np.r_[self.x - self.width / 2, self.x + self.width / 2]
        return edges, np.r_[self.base, self.base + self.y]

    def _stroke(self, xspan: Span, yspan: Span) -> Stroke:
        left, right = self.x - self.width / 2, self.x + self.width / 2
        x = np.c_[left, left, right, right]
        y = np.c_[self.base, self.base + self.y, self.base + self.y, self.base]
        known = ~np.isnan(y).any(axis=1)
        return self._drawn("fill", x[known], y[known])


@dataclass(frozen=True, eq=False)
class HeatMap(Mark):
    """Values on a grid, ``values[row, column]`` at ``(x[column], y[row])``. NaN is left blank.

    `label` names the colour bar, `limits` fixes its ends, and `palette` is the name of a
    matplotlib colour map. The heat map lies under the panel's other marks.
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

    def _extent(self) -> tuple[Any, Any]:
        return self.x, self.y

    def _stroke(self, xspan: Span, yspan: Span) -> None:
        return None


@dataclass(frozen=True, eq=False, kw_only=True)
class Rule(Mark):
    """A line right across the panel, at `x` or at `y`.

    In an explorer, ``drag="threshold"`` gives it a grip that moves the control of that name.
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

    def _extent(self) -> tuple[Any, Any]:
        return ([], [self.y]) if self.x is None else ([self.x], [])

    def _stroke(self, xspan: Span, yspan: Span) -> Stroke:
        x: Any = xspan if self.x is None else (self.x, self.x)
        y: Any = yspan if self.y is None else (self.y, self.y)
        return self._drawn("dashed" if self.dashed else "line", x, y, self.width)


@dataclass(frozen=True, eq=False)
class Handle(Mark):
    """A point to drag. `drag_x` and `drag_y` name the controls it moves; give one or both."""

    x: float
    y: float
    _: KW_ONLY
    drag_x: str | None = None
    drag_y: str | None = None

    def __post_init__(self) -> None:
        resolve(self.colour)
        if not (self.drag_x or self.drag_y):
            raise InputError("A Handle needs drag_x or drag_y: the name of the control it moves.")

    def _extent(self) -> tuple[Any, Any]:
        return [self.x], [self.y]

    def _stroke(self, xspan: Span, yspan: Span) -> Stroke:
        return self._drawn("dots", [self.x], [self.y], 11)
