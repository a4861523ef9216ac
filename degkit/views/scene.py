"""A figure as plain data: a `Scene` holds panels, and a `Panel` holds marks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from degkit import _checks
from degkit._display import figure
from degkit.errors import InputError
from degkit.views.marks import Mark

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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
        object.__setattr__(self, "marks", _all_of(Mark, self.marks, "A panel"))


@dataclass(frozen=True, eq=False, repr=False)
class Scene:
    """Panels side by side, with the numbers to read from them.

    As the last line of a notebook cell, a scene shows itself as a picture.

    Parameters
    ----------
    panels
        One `Panel` or several.
    readouts
        Key numbers (or short texts) by name. Put the unit in the name.
    notes
        Sentences shown under the figure.
    model
        Whatever the scene was computed from; an explorer offers it as ``.model``.
    columns
        Panels in a row. The default is three for three panels, otherwise two.

    Examples
    --------
    >>> from degkit.views import Line, Panel, Scene
    >>> wear = Panel([Line([0, 50], [0, 100])], xlabel="Age", ylabel="Wear")
    >>> Scene(wear, readouts={"Rate": 2.00004})
    Figure: Wear against Age
    Rate: 2
    """

    panels: Sequence[Panel]
    readouts: Mapping[str, Any]
    notes: Sequence[str]
    model: Any
    columns: int

    def __init__(
        self,
        panels: Panel | Sequence[Panel],
        *,
        readouts: Mapping[str, Any] | None = None,
        notes: str | Sequence[str] = (),
        model: Any = None,
        columns: int | None = None,
    ) -> None:
        panels = _all_of(Panel, panels, "A scene")
        vars(self).update(
            panels=panels,
            readouts=dict(readouts or {}),
            notes=tuple(filter(None, [notes] if isinstance(notes, str) else notes)),
            model=model,
            columns=columns or (3 if len(panels) == 3 else max(1, min(2, len(panels)))),
        )

    def figure(self) -> "Figure":
        """The scene as a matplotlib figure, to adjust or to add to."""
        from degkit.views.static import draw

        return draw(self)

    def save(self, path: str | Path) -> None:
        """Write the figure to a file, in the format its ending names (.png, .svg, .pdf)."""
        _checks.choice("file ending", Path(path).suffix.lower(), (".png", ".svg", ".pdf"))
        self.figure().savefig(path, dpi=200)

    def __repr__(self) -> str:
        names = [p.title or f"{p.ylabel or 'y'} against {p.xlabel or 'x'}" for p in self.panels]
        numbers = [f"{name}: {rounded(value)}" for name, value in self.readouts.items()]
        return "\n".join([f"Figure: {'; '.join(names)}", *numbers, *self.notes])

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        from degkit.views.static import bundle

        return bundle(self)


def rounded(value: Any) -> str:
    """A read-out as it is shown: three significant digits."""
    text = figure(value, 3)
    return {"inf": "∞", "-inf": "−∞"}.get(text, text)


def _all_of(kind: type, items: Any, holder: str) -> tuple[Any, ...]:
    items = (items,) if isinstance(items, kind) else tuple(items)
    for item in items:
        if not isinstance(item, kind):
            raise InputError(
                f"{holder} holds {kind.__name__.lower()}s, but was given a {type(item).__name__}. "
                "Write Scene([Panel([Line(x, y), ...]), ...])."
            )
    return items
