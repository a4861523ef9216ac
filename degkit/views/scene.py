"""A figure as plain data: a `Scene` holds panels and the numbers to read from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from degkit import _checks
from degkit.views.panel import Limits, Panel, all_of, rounded

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Limits", "Panel", "Scene", "rounded"]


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
        readouts: Mapping[str, object] | None = None,
        notes: str | Sequence[str] = (),
        model: object = None,
        columns: int | None = None,
    ) -> None:
        panels = all_of(Panel, panels, "A scene")
        vars(self).update(
            panels=panels,
            readouts=dict(readouts or {}),
            notes=tuple(filter(None, [notes] if isinstance(notes, str) else notes)),
            model=model,
            columns=columns or (3 if len(panels) == 3 else max(1, min(2, len(panels)))),
        )

    def figure(self) -> "Figure":
        """Draw the scene with matplotlib.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure, to adjust or to add to. It is not registered with pyplot.
        """
        from degkit.views.static import draw

        return draw(self)

    def save(self, path: str | Path) -> None:
        """Write the figure to a file.

        Parameters
        ----------
        path : str or Path
            Its ending gives the format: .png, .svg or .pdf.
        """
        _checks.choice("file ending", Path(path).suffix.lower(), (".png", ".svg", ".pdf"))
        self.figure().savefig(path, dpi=200)

    def __repr__(self) -> str:
        names = [panel._name() for panel in self.panels]
        numbers = [f"{name}: {rounded(value)}" for name, value in self.readouts.items()]
        return "\n".join([f"Figure: {'; '.join(names)}", *numbers, *self.notes])

    def _repr_mimebundle_(self, **_: object) -> tuple[dict[str, str], dict[str, object]]:
        from degkit.views.static import bundle

        return bundle(self)
