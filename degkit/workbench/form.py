"""The workbench's controls, made from the declarations of the options that they stand for."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import ipywidgets
import pandas as pd

from degkit import _checks as check
from degkit import _parsers as parse
from degkit._messages import Option, worded
from degkit._settings import Setting
from degkit.data.inspections import TableSource
from degkit.data.reading import layout, reshape, sources
from degkit.data.reading.options import Options
from degkit.errors import InputError
from degkit.fleet.options import COSTS, OPTIONS
from degkit.inference.fit import Fit
from degkit.inference.predictive import Prior
from degkit.maintenance import Costs

# These are menus of the file's own columns.
COLUMNS = ("time", "unit", "values", "repairs", "status", "thresholds", "stress")
MOST_COLUMNS = 200  # in such a menu; a wide table may have thousands
_PATH = Setting(
    parse.text, "FILE", "or type a path", blank="CSV, TSV or xlsx; several with ; between them"
)
FIELDS: dict[str, Setting[object]] = {"path": _PATH, **OPTIONS}


def with_labels(message: str) -> str:
    """The library's advice in the form's terms: ``wide=True`` is “Each column is: A unit”."""
    return worded(message, _field_in_words) or message  # better in Python's terms than empty


def _field_in_words(option: Option) -> str | None:
    if (field := FIELDS.get(option.name)) is None:
        return None
    if option.name in COLUMNS and isinstance(option.value, Mapping):  # a menu cannot take that
        return None
    if option.value is ...:
        return f"“{field.label}”"
    entries = (label for label, value in _entries(field) if value == option.value)
    shown = _label if option.name in COLUMNS else _written
    entry = field.blank if option.value == field.default else next(entries, shown(option.value))
    return f"“{field.label}: {entry}”"


def _entries(field: Setting[object]) -> list[tuple[str, object]]:
    return [(field.blank, None), *field.choices.items()]


def _control(name: str, field: Setting[object]) -> ipywidgets.Text | ipywidgets.Dropdown:
    looks = {"description": field.label, "layout": {"width": "auto"}}
    if not field.choices and name not in (*COLUMNS, "model"):
        return ipywidgets.Text(placeholder=field.blank, continuous_update=False, **looks)
    menu = ipywidgets.Dropdown(options=_entries(field), **looks)
    menu.index = 0

    def refill(change: Mapping[str, object]) -> None:
        """ipywidgets takes a value of None for no choice at all, and would leave the menu blank."""
        if change["new"] is None:
            menu.index = 0

    menu.observe(refill, "index")
    return menu


class Form:
    """The controls, by name. `on_change` hears the name of each that the user changes."""

    def __init__(self, on_change: Callable[[str], None]) -> None:
        self.inputs = {name: _control(name, field) for name, field in FIELDS.items()}
        self._listening = True
        for name, widget in self.inputs.items():
            widget.add_class(f"degkit-{name}")
            widget.observe(
                lambda _, name=name: on_change(name) if self._listening else None, "value"
            )

    def grid(self, *names: str) -> ipywidgets.GridBox:
        """Some of the controls, in as many columns as fit."""
        columns = "repeat(auto-fill, minmax(min(290px, 100%), 1fr))"
        layout = {"grid_template_columns": columns, "grid_gap": "0 20px"}
        box = ipywidgets.GridBox([self.inputs[name] for name in names], layout=layout)
        return box.add_class("degkit-controls")

    def get(self, *names: str) -> dict[str, Any]:
        """The values of those that are filled in."""
        values = {name: self.inputs[name].value for name in names}
        values = {n: v.strip() or None if isinstance(v, str) else v for n, v in values.items()}
        return {name: self._meant(name, v) for name, v in values.items() if v is not None}

    def costs(self) -> Costs | None:
        """The costs, once both replacement costs are there."""
        given = self.get(*COSTS)
        return Costs(**given) if {"preventive", "corrective"} <= set(given) else None

    def put(self, **values: object) -> None:
        """Set controls without telling the listener. None is a control's first state."""
        with self._quiet():
            for name, value in values.items():
                widget = self.inputs[check.choice("setting", name, self.inputs)]
                if isinstance(widget, ipywidgets.Text):
                    widget.value = _written(value, "; " if name == "path" else ", ")
                    continue
                if isinstance(value, list | tuple):
                    value = tuple(value) if len(value) > 1 else next(iter(value), None)
                known = [option for _, option in widget.options]
                if value not in known and value in (False, FIELDS[name].default):
                    value = None
                if value not in known:  # the analysis says so if it is wrong
                    widget.options = [*widget.options, (_label(value), value)]
                widget.index = [option for _, option in widget.options].index(value)

    def offer(self, name: str, options: list[str], found: str | None) -> None:
        """Fill a menu, keeping what was chosen; its first entry shows what was `found`."""
        menu, chosen, field = self.inputs[name], self.inputs[name].value, FIELDS[name]
        first = f"{field.blank}: {found}" if found and chosen is None else field.blank
        entries = [*field.choices.items(), *((option, option) for option in options)]
        base = chosen if isinstance(chosen, tuple) else (chosen or found,)
        if name in ("unit", "stress") and set(base) <= set(options):  # one more column may join
            keys = [(*base, option) for option in options if option not in base]
            entries += [(_label(key), key) for key in keys]
        with self._quiet():
            menu.options = [(first, None), *entries]
        self.put(**{name: chosen})

    def offer_columns(self, source: TableSource) -> None:
        """List the file's columns in the menus, even if it cannot be read as it stands."""
        names: list[str] = []
        found: dict[str, str | None] = dict.fromkeys(COLUMNS)
        try:
            given = Options(**self.get(*COLUMNS, "wide", "in_service", "sheet", "encoding"))
            whole = sources.load(source, given.sheet, given.encoding, given.columns)
            names = list(whole.columns)[:MOST_COLUMNS]
            shaped = reshape.reshaped(whole, given)
            names = list(dict.fromkeys([*shaped.columns, *names]))[:MOST_COLUMNS]
            roles = layout.choose(shaped, given)
            found["time"] = roles.time
            found["unit"] = " + ".join(roles.keys) or "a single unit"
            found["values"] = roles.values[0]
            if roles.wide:
                found["unit"], found["values"] = "one a column", f"{len(roles.values)} columns"
        except InputError:
            pass  # reading the file raises it again
        for name, column in found.items():
            self.offer(name, names, column)

    @contextmanager
    def _quiet(self) -> Iterator[None]:
        self._listening = False
        try:
            yield
        finally:
            self._listening = True

    def _meant(self, name: str, value: object) -> object:
        """What a control holds, as the argument that it stands for."""
        if isinstance(self.inputs[name], ipywidgets.Dropdown):
            return list(value) if isinstance(value, tuple) else value
        field = FIELDS[name]
        return _prior(str(value)) if name == "prior" else field.parse(field.label, value)


def _label(value: object) -> str:
    return " + ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def _prior(text: str) -> Prior:
    numbers = re.findall(r"\d*\.?\d+(?:e[-+]?\d+)?", text)
    if len(numbers) != 2:
        raise InputError(
            f"Known rate: {text!r} is not two numbers. Give the likely wear in a unit of time and "
            "one that it surely stays under, with decimal points: about 0.2, under 0.5."
        )
    return Prior(rate=float(numbers[0]), below=float(numbers[1]))


def _written(value: object, between: str = ", ") -> str:
    """A value from Python as it would be typed."""
    if isinstance(value, Mapping | pd.Series):
        return json.dumps({str(name): item for name, item in value.items()}, default=float)
    if isinstance(value, Prior):
        return f"about {value.rate}, under {value.below}"
    if isinstance(value, Fit):
        raise InputError("The workbench takes a dk.Prior. For an earlier fit, use analyse_fleet.")
    if isinstance(value, list | tuple):
        return between.join(map(str, value))
    return "" if value is None else str(value)
