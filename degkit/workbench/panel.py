"""`Workbench`: read, fit and plan, redoing only the stages that a change affects."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from io import BytesIO
from typing import Any, TypeVar

import ipywidgets
from traitlets import Bunch

from degkit import _checks as check
from degkit._display import progress_listener
from degkit._messages import advice
from degkit._settings import signature_of
from degkit.data import datasets
from degkit.data.inspections import Inspections, TableSource
from degkit.data.reading.reader import read_inspections
from degkit.errors import Caution, InputError, collecting, message_of
from degkit.explorers import panel
from degkit.fleet import Fleet, analyse_fleet
from degkit.fleet.budget import usual_horizon
from degkit.fleet.cautions import among, ordered
from degkit.fleet.dates import find_calendar
from degkit.fleet.options import COSTS, FITTING, READING, FleetOptions
from degkit.fleet.selection import MODELS, Candidates, fit_candidates
from degkit.fleet.thresholds import checked_thresholds
from degkit.fleet.trend import find_trend
from degkit.views import Scene, markup, plot, static, widgets
from degkit.views.live import LiveView
from degkit.workbench import pages
from degkit.workbench.form import Form, with_labels

T = TypeVar("T")
Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
EXAMPLE_THRESHOLD = 5
ON_TOP = ("threshold", "direction", "repairs", "time", "unit", "values")  # above the tabs
UNCERTAINTY = ("uncertainty", "samples")
VIEWS = ("paths", "checks", "lives", "backtest", "budget")
READ, FIT, PLAN = range(3)
PLAN_TAB, DATA_TAB = 0, 1
COSTS_HELP = "Give both replacement costs for a budget, and the cheapest policy for new units."


@dataclass
class _Call(FleetOptions):
    self: object
    path: Paths | None = ""


class Workbench:
    """A panel that takes an inspection file to each unit's remaining life and a plan.

    It only reads the file. What goes wrong is shown in the panel and kept in `error`.

    Parameters
    ----------
    path : str, path or a list of them, optional
        CSV, TSV or xlsx files. By default, a simulated example.
    **settings
        Starting values, named as in `read_inspections`, `analyse_fleet` and `Costs`.

    Attributes
    ----------
    data, fleet
        The `Inspections` and the result of `analyse_fleet`, or None until there is one.
    code : str
        The Python that gives the same result.

    Examples
    --------
    >>> workbench = Workbench(power=1)
    >>> workbench.set(threshold=4.1)
    >>> workbench.fleet.table.loc["P-05", "action"]
    'replace now'
    >>> workbench.close()
    """

    @signature_of(_Call)
    def __init__(self, path: Paths | None = "", **settings: object) -> None:
        self.data: Inspections | None = None
        self.fleet: Fleet | None = None
        self.error: Exception | None = None
        self.code = ""
        self._found: Candidates | None = None
        self._uploaded: list[tuple[str, bytes]] | None = None
        self._reading: dict[str, Any] = {}
        self._form = Form(self._changed)
        self._views = {name: LiveView() for name in VIEWS}
        parts = ["source", "message", "verdict", "cautions", "table", "downloads"]
        parts += ["data", "ranking", "fit", "policies", "code", "grounds", "budget", "schedule"]
        self._html = {name: ipywidgets.HTML() for name in parts}
        self._sent_to_data = False
        self._bar = ipywidgets.FloatProgress(max=1, layout={"visibility": "hidden"})
        self._upload = ipywidgets.FileUpload(
            accept=".csv,.tsv,.txt,.xlsx",
            multiple=True,
            description="Upload up to 5 MB",
            button_style="primary",
            layout={"width": "auto"},
        )
        self._upload.observe(self._received, "value")
        self.widget = self._lay_out()
        self.set(path=path, **{name: v for name, v in settings.items() if v is not None})

    @signature_of(_Call)
    def set(self, **settings: object) -> None:
        """Change controls from Python. A new `path` starts afresh.

        Parameters
        ----------
        **settings
            New values, named as for `Workbench`. None clears a control.
        """
        for name in settings:
            check.choice("setting", name, self._form.inputs)
        if (model := settings.get("model")) and not isinstance(model, str):
            settings["model"] = check.choice("model", getattr(model, "__name__", model), MODELS)
        if "path" in settings:
            self._open(settings["path"], None)
        self._form.put(**settings)
        self._update(min(map(_stage, settings), default=READ))

    def close(self) -> None:
        """Remove the panel and release its widgets."""
        for view in self._views.values():
            view.close()
        widgets.close(self.widget)

    def __repr__(self) -> str:
        state = self.error or self.fleet or "Give the failure threshold to go on."
        return f"Workbench\n{state}"

    def _repr_mimebundle_(self, **_: object) -> tuple[Mapping[str, object], Mapping[str, object]]:
        # The picture is for readers without a kernel; the text is what nbval compares.
        shown = self.fleet or self.data
        data, metadata = static.bundle(plot(shown)) if shown else ({}, {})
        return {**self.widget._repr_mimebundle_(), **data, "text/plain": repr(self)}, metadata

    def _lay_out(self) -> ipywidgets.VBox:
        form, html, box = self._form, self._html, ipywidgets.VBox
        form.inputs["path"].layout.flex = "1"
        form.inputs["path"].style.description_width = "initial"
        heading = panel.STYLE + pages.STYLE + markup.block("name", "Workbench")
        views = {name: view.widget for name, view in self._views.items()}
        # What is hidden until there is data, a ranking or a plan.
        self._of_data = box([html["data"], views["paths"]])
        self._of_fit = box([html["ranking"], html["fit"], views["checks"]])
        self._of_plan = [
            html["verdict"],
            box([views["lives"], html["table"], html["downloads"], html["schedule"]]),
            box([html["grounds"], views["backtest"]]),
            box([views["budget"], html["budget"], html["policies"]]),
            html["code"],
        ]
        tabs = {
            "Plan": [form.grid("interval", "risk", "as_of", "adaptive"), self._of_plan[1]],
            "Data": [form.grid(*(name for name in READING if name not in ON_TOP)), self._of_data],
            "Forecast": [form.grid("level", *UNCERTAINTY, "prior"), self._of_plan[2]],
            "Models": [form.grid("model", "power", "transform", "stress_law", "use"), self._of_fit],
            "Costs": [ipywidgets.HTML(COSTS_HELP), form.grid(*COSTS, "horizon"), self._of_plan[3]],
            "Code": [html["code"]],
        }
        self._tabs = ipywidgets.Tab([box(parts) for parts in tabs.values()], titles=list(tabs))
        parts = [
            ipywidgets.HBox([ipywidgets.HTML(heading, layout={"flex": "1"}), self._bar]),
            ipywidgets.HBox([self._upload, form.inputs["path"]], layout={"grid_gap": "12px"}),
            html["source"],
            form.grid(*ON_TOP),
            *(html[name] for name in ("message", "verdict", "cautions")),
            self._tabs,
        ]
        return box(parts).add_class("degkit-workbench")

    def _changed(self, name: str) -> None:
        if name == "path":
            self._open(self._form.inputs["path"].value, None)
        self._update(_stage(name))

    def _received(self, change: Bunch) -> None:
        if change.new:
            self._open("", [(file["name"], bytes(file["content"])) for file in change.new])
            self._upload.value = ()  # so that the same file can be chosen again
            self._update(READ)

    def _open(self, path: object, uploaded: list[tuple[str, bytes]] | None) -> None:
        """Nothing chosen for the last file may carry over to this one."""
        self._uploaded = uploaded
        self._form.put(**dict.fromkeys(self._form.inputs) | {"path": path})
        if not (uploaded or self._form.get("path")):
            self._form.put(threshold=EXAMPLE_THRESHOLD)

    def _source(self) -> tuple[Callable[[], TableSource], str, str]:
        """How to open the files, how code names them, and how the panel does."""
        if uploaded := self._uploaded:
            names = [name for name, _ in uploaded]
            about = f"Uploaded {', '.join(names)}. To run the code, put a copy beside the notebook."
            named = repr(_one_or_all(names))
            return lambda: _one_or_all([BytesIO(content) for _, content in uploaded]), named, about
        if typed := self._form.get("path").get("path", "").strip('"'):
            whole = os.path.exists(os.path.expanduser(typed))  # a name may hold a semicolon
            paths = [typed] if whole else [part.strip(' "') for part in typed.split(";")]
            source = _one_or_all([path for path in paths if path] or [typed])
            return lambda: source, repr(source), ""
        about = "This is a simulated example: impeller wear of 14 pumps, which fail at 5 mm."
        return lambda: datasets.PUMPS, "dk.datasets.PUMPS", about

    def _update(self, first: int) -> None:
        """Redo the stages from `first` on, and hide whatever lies past a failure."""
        before = self.fleet
        self.error, self.fleet, self.code = None, None, ""
        if first <= FIT:
            self._found = None
        token = progress_listener.set(lambda _, done: setattr(self._bar, "value", round(done, 2)))
        self._bar.value, self._bar.layout.visibility = 0, "visible"
        results = [self._of_data, self._of_fit, *self._of_plan]
        for part in results:
            part.add_class("degkit-waiting")
        message = ""
        try:
            # Every warning is also among the cautions, which are shown once.
            with collecting():
                if first == READ or self.data is None:
                    self._read()
                message = markup.block("warning", self._plan() or "")
        except Exception as error:  # Raised in a widget's callback, it would be seen by nobody.
            self.error = error
            kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            message = markup.block("error", kind + with_labels(message_of(error)))
        finally:
            self._bar.layout.visibility = "hidden"
            progress_listener.reset(token)
            needs = [self.data, self._found, *[self.fleet] * len(self._of_plan)]
            for part, need in zip(results, needs, strict=True):
                part.layout.display = "none" if need is None else None
                part.remove_class("degkit-waiting")
        self._html["message"].value = message
        self._html["cautions"].value = pages.cautions(self.cautions)
        if self.fleet is None and (self.data is None or self.error is None):
            self._tabs.selected_index, self._sent_to_data = DATA_TAB, True
        elif self.fleet is not None and before is None and self._sent_to_data:
            self._tabs.selected_index, self._sent_to_data = PLAN_TAB, False

    @property
    def cautions(self) -> tuple[Caution, ...]:
        """The fleet's cautions or, until there is a plan, those about the data."""
        if self.fleet is not None:
            return self.fleet.cautions
        return () if self.data is None else ordered(among(self.data.notes))

    def _read(self) -> None:
        self.data = self._found = None
        form, (opened, _, about) = self._form, self._source()
        self._html["source"].value = markup.block("note", about)
        self._reading = form.get(*READING)
        form.offer_columns(opened())
        data = read_inspections(opened(), **self._reading)
        if len(data.measures) > 1:
            first, *others = data.measures
            self._reading["values"] = first
            data = read_inspections(opened(), **self._reading)
            note = f"Analysing {first!r}. The file also has {', '.join(map(repr, others))}."
            self._html["source"].value = markup.block("note", f"{about} {note}".strip())
        self._html["data"].value = pages.without_cautions(data.summary())
        self._show("paths", plot(data))
        self.data = data

    def _plan(self) -> str | None:
        """Returns what it still needs from the user, if anything."""
        assert self.data is not None
        form = self._form
        options = form.get(
            "threshold", "as_of", "interval", "risk", "level", "use", *UNCERTAINTY, *FITTING
        )
        if "threshold" not in options and not self.data.thresholds:
            ask = "Type the failure threshold, the reading at which a unit has failed, then Enter."
            if any(column.dtype.kind == "f" for column in self.data.left_out.values()):
                ask += advice(" If a column has each unit's own, choose it as {thresholds=} below.")
            return with_labels(ask)
        if self._found is None:
            trend = find_trend(self.data)
            checked_thresholds(trend.data, options.get("threshold"))  # the fits may be slow
            find_calendar(trend.data, options.get("as_of"))
            self._found = fit_candidates(
                trend, quick=not form.get(*UNCERTAINTY), **form.get(*FITTING)
            )
            self._html["ranking"].value = pages.ranking(self._found)
        found = self._found
        names = list(dict.fromkeys([*found.ranking.index, *found.fits, *found.fits.later]))
        try:
            if chosen := form.get("model").get("model"):
                form.put(model=found.named(chosen))
        except InputError:  # it is not in this ranking
            form.put(model=None)
        form.offer("model", names, found.best if form.get(*UNCERTAINTY) else "an average")
        options |= form.get("model")
        name = options.get("model", found.best)
        self._html["fit"].value = pages.without_cautions(found.fits[name].summary())
        self._show("checks", plot(found.fits[name].residuals()))

        options |= {"rng": 0} if "samples" in options else {}
        options |= {"costs": costs} if (costs := form.costs()) else {}
        self._publish(analyse_fleet(found, **options), options)
        return None

    def _publish(self, fleet: Fleet, options: dict[str, Any]) -> None:
        """Show a fleet that was analysed with these options, and the plans that follow from it."""
        asked, costs = self._form.get("horizon", "adaptive"), options.get("costs")
        horizon = asked.get("horizon", usual_horizon(fleet) if costs else None)
        budget = None if horizon is None else fleet.budget(horizon, costs=costs)
        schedule = fleet.next_inspections(costs) if "adaptive" in asked else None
        self._show("paths", plot(fleet.data, threshold=fleet.threshold))
        self._show("lives", Scene(plot(fleet).panels))
        self._show("backtest", plot(fleet.backtest) if fleet.backtest else None)
        self._show("budget", Scene(plot(budget).panels) if budget else None)
        code = pages.code(self._source()[1], self._reading, options, horizon, bool(schedule))
        shown = {
            "verdict": pages.verdict(fleet),
            "table": pages.units(fleet),
            "downloads": pages.downloads(fleet),
            "policies": pages.policies(fleet),
            "grounds": pages.grounds(fleet),
            "budget": pages.html(budget.summary()) if budget else "",
            "schedule": pages.scrolling(schedule.summary()) if schedule else "",
            "code": pages.listing(code),
        }
        for part, html in shown.items():
            self._html[part].value = html
        self.fleet, self.code = fleet, code

    def _show(self, name: str, scene: Scene | None) -> None:
        view = self._views[name]
        view.widget.layout.display = "none" if scene is None else None
        if scene is not None:
            view.show(scene, rescale=True)


def _one_or_all(items: list[T]) -> T | list[T]:
    return items if len(items) > 1 else items[0]


def _stage(name: str) -> int:
    return READ if name in ("path", *READING) else FIT if name in (*FITTING, *UNCERTAINTY) else PLAN
