"""The workbench's inputs, named like the arguments that they stand for."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import ipywidgets

from degkit import _checks as check
from degkit.data.reading import layout, reshape, sources
from degkit.data.reading.options import Options
from degkit.errors import InputError
from degkit.fleet.thresholds import share_of
from degkit.inference.predictive import Prior
from degkit.maintenance import Costs

COLUMNS = ("time", "unit", "values", "repairs", "thresholds", "stress")
MORE = (
    *("missing", "thresholds", "stress", "wide", "duplicates", "origin", "in_service", "dayfirst"),
    *("time_unit", "level_unit", "sheet", "encoding", "decimal"),
)
READING = ("time", "unit", "values", "direction", "repairs", *MORE)
COSTS = ("preventive", "corrective", "inspection", "downtime", "discount")
FITTING = ("power", "transform", "stress_law", "prior")
DOUBT = ("uncertainty", "samples")
LIMITS = ("threshold", "as_of", "interval", "risk", "level", *DOUBT)
NUMBERS = ("interval", "horizon", *COSTS)
_FIRST = {"repairs": "None", "thresholds": "None", "stress": "None"}


def _menu(label: str, options: dict[str, Any]) -> ipywidgets.Dropdown:
    menu = ipywidgets.Dropdown(description=label, options=list(options.items()))
    menu.index = 0

    def refill(change: Any) -> None:
        """ipywidgets takes a value of None for no choice at all, and would leave the menu blank."""
        if change.new is None:
            menu.index = 0

    menu.observe(refill, "index")
    return menu


def _box(label: str, placeholder: str) -> ipywidgets.Text:
    return ipywidgets.Text(description=label, placeholder=placeholder, continuous_update=False)


class Form:
    """The controls, by name. `on_change` hears the name of each that the user changes."""

    def __init__(self, on_change: Callable[[str], None]) -> None:
        auto = {"Automatic": None}
        self.inputs = {
            "path": _box("or type a path", "CSV, TSV or xlsx; several with ; between them"),
            "time": _menu("Age or date (time=)", auto),
            "unit": _menu("Unit's label (unit=)", auto),
            "values": _menu("Reading (values=)", auto),
            "direction": _menu(
                "Worse is (direction=)", auto | {"Higher": "rises", "Lower": "falls"}
            ),
            "repairs": _menu("Renewals (repairs=)", auto),
            "missing": _box("No reading is (missing=)", "such as 0, -999"),
            "thresholds": _menu("Own limits (thresholds=)", auto),
            "stress": _menu("Conditions (stress=)", auto),
            "wide": _menu("A column is (wide=)", auto | {"A unit": True, "A measure": False}),
            "duplicates": _menu("Repeats (duplicates=)", {"Refuse": None, "Average": "mean"}),
            "origin": _menu("Add 0 at age 0 (origin=)", {"No": None, "Yes": True}),
            "in_service": _box("New on (in_service=)", "a date, or a column's name"),
            "dayfirst": _menu(
                "Date order (dayfirst=)", auto | {"Day first": True, "Month first": False}
            ),
            "time_unit": _box("Ages in (time_unit=)", "from the file"),
            "level_unit": _box("Readings in (level_unit=)", "from the file"),
            "sheet": _box("Sheet (sheet=)", "the first with a table"),
            "encoding": _box("Encoding (encoding=)", "automatic"),
            "decimal": _menu("Decimal mark (decimal=)", auto | {"Point": ".", "Comma": ","}),
            "power": _menu("Clock power (power=)", {"Try both": None, "1": 1, "Fitted": "fit"}),
            "transform": _menu(
                "Scale (transform=)", auto | {"Plain": 1, "Logarithm": "log", "Fitted": "fit"}
            ),
            "stress_law": _menu(
                "Stress law (stress_law=)",
                auto | {law.capitalize(): law for law in ("arrhenius", "power", "exponential")},
            ),
            "prior": _box("Known rate (prior=)", "about 0.2, under 0.5"),
            "uncertainty": _menu("Estimation error", {"Allow for it": None, "Leave out": "none"}),
            "model": _menu("Model to use", auto),
            "threshold": _box("Failure threshold", "5, or 80%, or A=5, B=6"),
            "as_of": _box("Judge on (as_of=)", "the latest date"),
            "interval": _box("Time to next inspection", "the usual gap"),
            "risk": _menu("Risk to accept", {f"{p:.0%}": p for p in (0.05, 0.01, 0.1, 0.2)}),
            "level": _menu("Intervals hold", {f"{p:.0%}": p for p in (0.9, 0.8, 0.95, 0.99)}),
            "samples": _menu("Bootstrap it instead", {"No": None, "Yes (slow)": 50}),
            "preventive": _box("Planned replacement", "needed"),
            "corrective": _box("Replacement on failure", "needed"),
            "inspection": _box("One inspection", "0"),
            "downtime": _box("Downtime, per unit of time", "needed to plan inspections"),
            "discount": _box("Discount, per unit of time", "0, or such as 0.04"),
            "horizon": _box("Budget this far ahead", "ten inspections"),
            "adaptive": _menu("Next inspection", {"One interval": None, "By unit": True}),
        }
        self._listening = True
        self._blank = {name: widget.value for name, widget in self.inputs.items()}
        for name, widget in self.inputs.items():
            widget.layout.width = "auto"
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

    def put(self, **values: Any) -> None:
        """Set controls without telling the listener. None is a control's first state."""
        with self._quiet():
            for name, value in values.items():
                widget = self.inputs[check.choice("setting", name, self.inputs)]
                if isinstance(widget, ipywidgets.Text):
                    widget.value = _written(name, value)
                    continue
                if isinstance(value, list | tuple):
                    value = tuple(value) if len(value) > 1 else next(iter(value), None)
                known = [option for _, option in widget.options]
                if value is None or (value not in known and value in (False, 0, "error", "full")):
                    value = self._blank[name]
                if value not in known:  # the analysis says so if it is wrong
                    widget.options = [*widget.options, (_label(value), value)]
                widget.index = [option for _, option in widget.options].index(value)

    def offer(self, name: str, options: list[str], found: str | None) -> None:
        """Fill a menu, keeping what was chosen; its first entry shows what was `found`."""
        menu, chosen = self.inputs[name], self.inputs[name].value
        first = f"Automatic: {found}" if found and chosen is None else _FIRST.get(name, "Automatic")
        entries: list[tuple[str, Any]] = [(option, option) for option in options]
        if name == "repairs":
            entries.insert(0, ("Detect them", "detect"))
        base = chosen if isinstance(chosen, tuple) else (chosen or found,)
        if name in ("unit", "stress") and set(base) <= set(options):  # one more column may join
            keys = [(*base, option) for option in options if option not in base]
            entries += [(_label(key), key) for key in keys]
        with self._quiet():
            menu.options = [(first, None), *entries]
        self.put(**{name: chosen})

    def offer_columns(self, source: Any) -> None:
        """List the file's columns in the menus, even if it cannot be read as it stands."""
        names: list[str] = []
        found: dict[str, str | None] = dict.fromkeys(COLUMNS)
        try:
            given = Options(**self.get(*COLUMNS, "wide", "in_service", "sheet", "encoding"))
            whole = sources.load(source, given.sheet, given.encoding, given.columns)
            names = list(whole.columns)[:200]
            shaped = reshape.reshaped(whole, given)
            names = list(dict.fromkeys([*shaped.columns, *names]))[:200]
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

    def _meant(self, name: str, value: Any) -> Any:
        """What a control holds, as the argument that it stands for."""
        if name == "threshold":
            return self._threshold(value)
        if name == "missing":
            codes = [_code(piece.strip()) for piece in value.split(",")]
            return codes if len(codes) > 1 else codes[0]
        if name == "prior":
            return _prior(value)
        if name in NUMBERS:
            return self._number(name, value)
        return list(value) if isinstance(value, tuple) else value

    def _threshold(self, text: str) -> Any:
        if text.startswith("{"):
            with suppress(ValueError):
                return json.loads(text)
        if "=" in text:
            pairs = [piece.rpartition("=") for piece in text.split(",")]
            return {unit.strip(): self._number("threshold", limit) for unit, _, limit in pairs}
        return self._number("threshold", text) if share_of(text) is None else text

    def _number(self, name: str, text: str) -> float:
        try:
            return float(text)
        except ValueError:
            raise InputError(
                f"{self.inputs[name].description}: {text!r} is not a number. "
                "Write it like 1250.5, with a decimal point and no unit."
            ) from None


def _label(value: Any) -> str:
    return " + ".join(map(str, value)) if isinstance(value, tuple) else str(value)


def _prior(text: str) -> Prior:
    numbers = re.findall(r"\d*\.?\d+(?:e[-+]?\d+)?", text)
    if len(numbers) != 2:
        raise InputError(
            f"Known rate: {text!r} is not two numbers. Give the likely wear in a unit of time and "
            "one that it surely stays under, with decimal points: about 0.2, under 0.5."
        )
    return Prior(rate=float(numbers[0]), below=float(numbers[1]))


def _code(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _written(name: str, value: Any) -> str:
    """A value from Python as it would be typed."""
    if name == "threshold" and hasattr(value, "items"):
        return json.dumps({str(unit): limit for unit, limit in value.items()}, default=float)
    if isinstance(value, Prior):
        return f"about {value.rate}, under {value.below}"
    if name == "prior" and not isinstance(value, str | list | tuple | None):
        raise InputError("The workbench takes a dk.Prior. For an earlier fit, use analyse_fleet.")
    if isinstance(value, list | tuple):
        return ("; " if name == "path" else ", ").join(map(str, value))
    return "" if value is None else str(value)
