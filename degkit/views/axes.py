"""Limits and ticks, chosen once so that both renderers agree."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import ceil, floor, isfinite, log10

import numpy as np
from numpy.typing import ArrayLike

from degkit._checks import Array
from degkit.errors import InputError
from degkit.views.marks import Handle, HeatMap, Mark, Points, Stroke
from degkit.views.panel import Panel

MAX_DECADES = 12  # on a log axis whose lower end follows the data
MAX_NAME = 24  # letters in a tick's name
SHRINK_BELOW = 0.4  # An axis stays put until the data fill less of it than this.
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Axis:
    """One axis. `low` and `high` are logarithms when `log` is set."""

    low: float
    high: float
    log: bool
    label: str
    named: tuple[tuple[float, str], ...] | None = None

    @property
    def span(self) -> tuple[float, float]:
        """The limits, in the data's terms."""
        return self.value(0), self.value(1)

    def value(self, fraction: float) -> float:
        """The value that lies this far along the axis."""
        position = self.low + fraction * (self.high - self.low)
        return 10**position if self.log else position

    def fraction(self, values: ArrayLike) -> Array:
        """How far along the axis the values lie; NaN for those it cannot show."""
        with np.errstate(all="ignore"):
            position = np.log10(values) if self.log else np.asarray(values, float)
            along = (position - self.low) / (self.high - self.low)
        return np.where(np.isfinite(along), along, np.nan)

    def near(self, values: Array) -> Array:
        """The values, with those far off the axis (infinity, or 0 on a log axis) brought closer."""
        low, high = self.span
        margin = 100 * (high - low)
        return np.clip(values, low / 1e9 if self.log else low - margin, high + margin)

    def cell_edges(self, centres: Array) -> Array:
        """Where the cells of a heat map meet."""
        edges = _edges(np.log10(centres) if self.log else centres)
        return 10**edges if self.log else edges

    def ticks(self, most: int = 7) -> list[tuple[float, str]]:
        """Round values within the limits, and their labels."""
        if self.named is not None:
            ticks = list(self.named)
        elif self.log and self.high - self.low >= 0.8:
            ticks = self._log_ticks(most)
        else:
            low, high = self.span
            step = _round_step((high - low) / most)
            values = [k * step for k in range(floor(low / step), ceil(high / step) + 1)]
            ticks = [(value, _label(value)) for value in values]
        inside = np.abs(self.fraction([value for value, _ in ticks]) - 0.5) <= 0.5 + 1e-9
        return [tick for tick, keep in zip(ticks, inside, strict=True) if keep]

    def _log_ticks(self, most: int) -> list[tuple[float, str]]:
        decades = self.high - self.low
        stride = ceil(decades / most)
        powers = [k for k in range(floor(self.low), ceil(self.high) + 1) if k % stride == 0]
        if (self.low < -4.5 or self.high > 5.5) and decades > 2:
            return [(10.0**k, f"10{str(k).translate(_RAISED)}" if k else "1") for k in powers]
        factors = (1, 2, 5) if decades * 3 <= most + 1 else (1,)
        return [(m * 10.0**k, _label(m * 10.0**k)) for k in powers for m in factors]


def axes_for(panel: Panel, previous: tuple[Axis, Axis] | None = None) -> tuple[Axis, Axis]:
    """The x and y axes of a panel. Those in `previous` are kept while they still suit."""
    x = _axis(panel, 0, previous and previous[0])
    return x, _axis(panel, 1, previous and previous[1], within=x)


def stroke_of(mark: Mark, x: Axis, y: Axis) -> Stroke | None:
    """How to draw a mark on these axes. A filled shape runs off them rather than break."""
    stroke = mark._stroke(x.span, y.span)
    if stroke and stroke.kind == "fill":
        return stroke._replace(x=x.near(stroke.x), y=y.near(stroke.y))
    return stroke


def _axis(panel: Panel, which: int, previous: Axis | None, within: Axis | None = None) -> Axis:
    name = "xy"[which]
    log, label, names = (getattr(panel, name + part) for part in ("log", "label", "ticks"))
    if names is not None:
        pairs = names.items() if isinstance(names, Mapping) else enumerate(names)
        names = tuple((float(position), shortened(str(text), MAX_NAME)) for position, text in pairs)
    low, high = (_position(name, end, log) for end in getattr(panel, name + "lim"))
    if low is not None and high is not None:
        if not low < high:
            raise InputError(f"{name}lim must rise, but it is {getattr(panel, name + 'lim')}.")
        return Axis(low, high, log, label, names)

    least, most, exact = _data_range(panel, which, log, within)
    least = least if low is None else low
    most = most if high is None else high
    if log and low is None:
        least = max(least, most - MAX_DECADES)
    if not most - least > 1e-12 * abs(most):
        room = 0.5 if log else abs(most if low is None else least) / 2 or 1
        least, most = (least, least + 2 * room) if low is not None else (most - room, most)
        most += room if low is None and high is None else 0
    if names is not None and not exact:
        margin = 0.06 * (most - least)
        least, most, exact = least - margin, most + margin, True
    if not exact:
        if previous and (previous.log, previous.label) == (log, label):
            same_ends = low in (None, previous.low) and high in (None, previous.high)
            holds = previous.low <= least and most <= previous.high
            if same_ends and holds and most - least > SHRINK_BELOW * (previous.high - previous.low):
                return replace(previous, named=names)
        step = _round_step((most - least) / 14)
        least, most = floor(least / step + 1e-9) * step, ceil(most / step - 1e-9) * step
    return Axis(least if low is None else low, most if high is None else high, log, label, names)


def _data_range(
    panel: Panel, which: int, log: bool, within: Axis | None
) -> tuple[float, float, bool]:
    """The extremes of the marks, and whether the axis should end exactly there."""
    ends: list[float] = []
    for mark in panel.marks:
        extent = mark._extent()
        values = np.asarray(extent[which], float)
        if isinstance(mark, HeatMap):
            if log and values[0] <= 0:
                raise InputError(f"A heat map on a log axis cannot have a cell at {values[0]:g}.")
            edges = _edges(np.log10(values) if log else values)
            return float(edges[0]), float(edges[-1]), True
        shown = np.isfinite(values) & (values > 0 if log else True)
        if within and panel.xlim != (None, None) and np.shape(extent[0]) == values.shape:
            shown &= np.abs(within.fraction(extent[0]) - 0.5) <= 0.5 + 1e-9
        if shown.any():
            values = values[shown]
            ends += [log10(v) if log else float(v) for v in (values.min(), values.max())]
    if not ends:
        return 0.0, 1.0, False
    least, most = min(ends), max(ends)
    # Leave room for whole dots, and above the highest curve, but never go past zero for it.
    dotted = any(isinstance(mark, Points | Handle) for mark in panel.marks)
    room = 0.02 * (most - least) if which or dotted else 0
    lower = max(least - room, 0) if least >= 0 and not log else least - room
    return lower, most + room, False


def shortened(text: str, most: int) -> str:
    """Text with its middle left out, if it is too long: names often differ only at the end."""
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


def _position(name: str, end: float | None, log: bool) -> float | None:
    if end is None or (log and end == 0):
        return None
    if not isfinite(end) or (log and end < 0):
        raise InputError(f"{name}lim cannot end at {end:g}. Give None to follow the data.")
    return log10(end) if log else float(end)


def _edges(centres: Array) -> Array:
    if centres.size == 1:
        return centres[0] + np.array([-0.5, 0.5])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.r_[2 * centres[0] - middles[0], middles, 2 * centres[-1] - middles[-1]]


def _round_step(least: float) -> float:
    """The smallest of 1, 2, 5, 10, 20, … that is at least `least`."""
    power = 10.0 ** floor(log10(least))
    return next(m * power for m in (1, 2, 5, 10) if m * power >= least * (1 - 1e-9))


def _label(value: float) -> str:
    if value and not 1e-4 <= abs(value) < 1e6:
        digits, power = f"{value:.8e}".split("e")
        return f"{float(digits):g}e{int(power)}".replace("-", "−")
    return f"{value + 0.0:.10g}".replace("-", "−")
