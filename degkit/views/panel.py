"""A `Panel` holds marks. The renderers need it, and a `Scene` needs them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TypeVar

from degkit._display import figure
from degkit.errors import InputError
from degkit.views.marks import Mark

Limits = tuple[float | None, float | None]
T = TypeVar("T")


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
    _: KW_ONLY
    title: str = ""
    xlabel: str = ""
    ylabel: str = ""
    xlim: Limits = (None, None)
    ylim: Limits = (None, None)
    xlog: bool = False
    ylog: bool = False
    xticks: Sequence[str] | Mapping[float, str] | None = None
    yticks: Sequence[str] | Mapping[float, str] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "marks", all_of(Mark, self.marks, "A panel"))

    def _name(self) -> str:
        return self.title or f"{self.ylabel or 'y'} against {self.xlabel or 'x'}"


def rounded(value: object) -> str:
    """A read-out as it is shown: three significant digits."""
    text = figure(value, 3)
    return {"inf": "∞", "-inf": "−∞"}.get(text, text)


def all_of(kind: type[T], items: T | Iterable[T], holder: str) -> tuple[T, ...]:
    """One item or several as a tuple, if each is of the kind that `holder` takes."""
    listed = tuple(items) if isinstance(items, Iterable) else (items,)
    for item in listed:
        if not isinstance(item, kind):
            raise InputError(
                f"{holder} holds {kind.__name__.lower()}s, but was given a {type(item).__name__}. "
                "Write Scene([Panel([Line(x, y), ...]), ...])."
            )
    return listed
