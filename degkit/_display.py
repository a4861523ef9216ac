"""How results show themselves, as text and as HTML. Everything given here is escaped."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from html import escape
from numbers import Integral, Real
from operator import length_hint
from time import monotonic
from typing import TypeVar

import numpy as np
import pandas as pd

T = TypeVar("T")
MAX_ROWS = 30

# Set by a panel with a bar of its own; called with a label and the fraction done.
progress_listener: ContextVar[Callable[[str, float], None] | None] = ContextVar(
    "progress_listener", default=None
)


def figure(value: object, digits: int = 4) -> str:
    """A number to a few significant digits; anything else as it is."""
    if isinstance(value, Integral) or not isinstance(value, Real):
        return str(value)
    x = float(value)
    if np.isnan(x):
        return ""
    return f"{x:.0f}" if 10**digits - 0.5 <= abs(x) < 1e9 else f"{x + 0.0:.{digits}g}"


def as_keywords(values: Mapping[str, object]) -> str:
    """'shape=2, rate=0.5', leaving out any value that is None."""
    return ", ".join(f"{name}={figure(v, 6)}" for name, v in values.items() if v is not None)


def with_unit(label: str, unit: str | None) -> str:
    """'age (years)', or plain 'age' when the unit is unknown."""
    return f"{label} ({unit})" if unit else label


def amount(value: float, unit: str | None, digits: int = 4) -> str:
    """'14.27 years', or plain '14.27' when the unit is unknown."""
    return f"{figure(value, digits)} {unit or ''}".strip()


def first_few(
    items: Iterable[T], most: int, word: Callable[[T], str] = repr, mark: str = ","
) -> str:
    """The first `most`, each put in words by `word`, and how many more there are."""
    items = list(items)
    shown = f"{mark} ".join(map(word, items[:most]))
    if len(items) <= most:
        return shown
    return f"{shown}{'' if mark == ',' else mark} and {len(items) - most:,} more"


def plural(n: int, noun: str) -> str:
    """'1 unit', '15 units'."""
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


@dataclass(frozen=True)
class Card:
    """A title, an optional table and some notes: the display of every result."""

    title: str
    table: pd.DataFrame | None = None
    notes: Sequence[str] = ()

    def __repr__(self) -> str:
        table = [] if self.table is None else [_cells(self.table).to_string(index_names=False)]
        return "\n".join([self.title, *table, *self.notes])

    def _repr_html_(self) -> str:
        table = (
            "" if self.table is None else _cells(self.table).to_html(border=0, index_names=False)
        )
        notes = "".join(f"<li>{escape(note)}</li>" for note in self.notes)
        notes = f"<ul style='margin:0.4em 0;font-size:90%'>{notes}</ul>" if notes else ""
        # The classes keep MathJax away from a dollar sign in a user's label.
        return (
            "<div class='degkit-card tex2jax_ignore mathjax_ignore'><style>.degkit-card "
            "table.dataframe{margin:0.4em 0;width:auto}</style>"
            f"<strong>{escape(self.title)}</strong>{table}{notes}</div>"
        )


class Displayed:
    """Gives a class with a `summary` its text and HTML forms."""

    def summary(self) -> Card:
        """The result as a short titled table."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def _cells(table: pd.DataFrame) -> pd.DataFrame:
    if len(table) <= MAX_ROWS:
        return table.map(figure)
    gap = pd.DataFrame("…", index=["…"], columns=table.columns)
    return pd.concat([table.head(10).map(figure), gap, table.tail(5).map(figure)])


def progress(items: Iterable[T], label: str, total: int | None = None) -> Iterator[T]:
    """Iterate, reporting to the `progress_listener`, or to a bar that appears after a second."""
    listener, total = progress_listener.get(), total or length_hint(items)
    if listener is not None:
        for done, item in enumerate(items, start=1):
            yield item
            listener(label, min(done / (total or 1), 1))
        return

    if os.environ.get("TQDM_DISABLE"):  # Saved outputs must not depend on the clock.
        yield from items
    elif hasattr(getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)(), "kernel"):
        yield from _in_notebook(items, label, total)
    else:
        from tqdm import tqdm

        yield from tqdm(items, desc=label, total=total or None, delay=1, leave=False)


def _in_notebook(items: Iterable[T], label: str, total: int) -> Iterator[T]:
    """A bar in plain HTML, emptied at the end. A widget would leave an error in a saved file."""
    from IPython.display import DisplayHandle

    handle, due, shown = DisplayHandle(), monotonic() + 1, False
    try:
        for done, item in enumerate(items, start=1):
            yield item
            if monotonic() >= due:
                value = f"max='{total}' value='{done}'" if total else ""
                bar = f"<label>{escape(label)} <progress {value}></progress></label>"
                (handle.update if shown else handle.display)({"text/html": bar}, raw=True)
                due, shown = monotonic() + 0.2, True
    finally:
        if shown:
            handle.update({"text/plain": ""}, raw=True)
