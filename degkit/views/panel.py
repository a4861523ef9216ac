"""A `Panel` holds marks. The renderers need it, and a `Scene` needs them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from degkit._display import figure
from degkit.errors import InputError
from degkit.views.marks import Mark

Limits = tuple[float | None, float | None]


@dataclass(frozen=True, eq=False)
class Panel:
    """One pair of axes and the marks on it, drawn in order.

    Parameters
    ----------
    marks
        Lines, bands, points, bars, rules, handles and at most one heat map.
    title, xlabel, ylabel
        Plain text. Write Greek letters as Unicode, not as LaTeX.
    xlim, ylim
        ``(low, high)``. An end left as None follows the data.
    xlog, ylog
        Logarithmic axes. Values of 0 or less leave a gap.
    xticks, yticks
        Names for the positions 0, 1, 2, …, or a mapping from position to name.
    """

    marks: Sequence[Mark]
    title: str = field(default="", kw_only=True)
    xlabel: str = field(default="", kw_only=True)
    ylabel: str = field(default="", kw_only=True)
    xlim: Limits = field(default=(None, None), kw_only=True)
    ylim: Limits = field(default=(None, None), kw_only=True)
    xlog: bool = field(default=False, kw_only=True)
    ylog: bool = field(default=False, kw_only=True)
    xticks: Sequence[str] | Mapping[float, str] | None = field(default=None, kw_only=True)
    yticks: Sequence[str] | Mapping[float, str] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "marks", all_of(Mark, self.marks, "A panel"))

    def _name(self) -> str:
        return self.title or f"{self.ylabel or 'y'} against {self.xlabel or 'x'}"


def rounded(value: Any) -> str:
    """A read-out as it is shown: three significant digits."""
    text = figure(value, 3)
    return {"inf": "∞", "-inf": "−∞"}.get(text, text)


def all_of(kind: type, items: Any, holder: str) -> tuple[Any, ...]:
    """One item or several as a tuple, if each is of the kind that `holder` takes."""
    items = (items,) if isinstance(items, kind) else tuple(items)
    for item in items:
        if not isinstance(item, kind):
            raise InputError(
                f"{holder} holds {kind.__name__.lower()}s, but was given a {type(item).__name__}. "
                "Write Scene([Panel([Line(x, y), ...]), ...])."
            )
    return items
