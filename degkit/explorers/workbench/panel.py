"""`Workbench`: read, fit and plan, redoing only the stages that a change affects."""

import os
import warnings
from collections.abc import Callable
from dataclasses import replace
from io import BytesIO
from typing import Any

import ipywidgets

from degkit import _checks as check
from degkit._display import progress_listener
from degkit.data import datasets, layout, table
from degkit.data.inspections import Inspections
from degkit.data.reader import read_inspections
from degkit.errors import InputError, InputWarning
from degkit.explorers import panel
from degkit.explorers.workbench import pages
from degkit.explorers.workbench.form import COSTS, LIMITS, READING, Form
from degkit.fleet.analysis import Fleet, analyse_fleet
from degkit.fleet.candidates import Candidates, fit_candidates
from degkit.views import markup, plot, static, widgets
from degkit.views.live import LiveView

EXAMPLE_THRESHOLD = 5
READ, FIT, PLAN = range(3)


class Workbench:
    """A panel that takes an inspection file to each unit's remaining life and a plan.

    It only reads the file. What goes wrong is shown in the panel and kept in `error`.

    Parameters
    ----------
    path : str or path, optional
        A CSV, TSV or xlsx file. By default, a simulated example.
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

    def __init__(self, path: str | os.PathLike[str] = "", **settings: Any) -> None:
        self.data: Inspections | None = None
        self.fleet: Fleet | None = None
        self.error: Exception | None = None
        self.code = ""
        self._found: Candidates | None = None
        self._uploaded: tuple[str, bytes] | None = None
        self._reading: dict[str, Any] = {}
        self._form = Form(self._changed)
        self._paths, self._checks, self._lives = LiveView(), LiveView(), LiveView()
        parts = ("source", "data", "ranking", "fit", "table", "policies", "export")
        self._html = {name: ipywidgets.HTML() for name in parts}
        self._messages = [ipywidgets.HTML() for _ in (READ, FIT, PLAN)]
        self._bar = ipywidgets.FloatProgress(max=1, layout={"visibility": "hidden"})
        self._upload = ipywidgets.FileUpload(
            accept=".csv,.tsv,.txt,.xlsx",
            description="Upload up to 5 MB",
            button_style="primary",
            layout={"width": "auto"},
        )
        self._upload.observe(self._received, "value")
        self.widget = self._lay_out()
        self.set(path=path, **{name: v for name, v in settings.items() if v is not None})

    def set(self, **settings: Any) -> None:
        """Change controls from Python. A new `path` starts afresh."""
        for name in settings:
            check.choice("setting", name, self._form.inputs)
        if "path" in settings:
            self._open(settings["path"], None)
        self._form.put(**settings)
        self._update(min(map(_stage, settings), default=READ))

    def close(self) -> None:
        """Remove the panel and release its widgets."""
        for view in (self._paths, self._checks, self._lives):
            view.close()
        widgets.close(self.widget)

    def __repr__(self) -> str:
        state = self.error or self.fleet or "Give the failure threshold to go on."
        return f"Workbench\n{state}"

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        # The picture is for readers without a kernel; the text is what nbval compares.
        shown = self.fleet or self.data
        data, metadata = static.bundle(plot(shown)) if shown else ({}, {})
        return {**self.widget._repr_mimebundle_(), **data, "text/plain": repr(self)}, metadata

    def _lay_out(self) -> ipywidgets.VBox:
        def step(title: str) -> ipywidgets.HTML:
            return ipywidgets.HTML(markup.block("step", title))

        form, html = self._form, self._html
        self._more = ipywidgets.Accordion([form.grid(*READING[3:])], titles=["More options"])
        costs = ipywidgets.Accordion(
            [form.grid(*COSTS)], titles=["Costs, to find the cheapest long-run policy"]
        )
        form.inputs["path"].layout.flex = "1"
        form.inputs["path"].style.description_width = "initial"
        heading = panel.STYLE + pages.STYLE + markup.block("name", "Workbench")
        controls = [
            [step("2. Confirm the columns"), form.grid(*READING[:3]), self._more],
            [step("3. Rank and check the models"), form.grid("power", "model")],
            [step("4. Set the threshold and plan"), form.grid(*LIMITS), costs],
        ]
        export = [step("5. Take it away"), html["export"]]
        self._results = [
            ipywidgets.VBox([html["data"], self._paths.widget]),
            ipywidgets.VBox([html["ranking"], html["fit"], self._checks.widget]),
            ipywidgets.VBox([self._lives.widget, html["table"], html["policies"], *export]),
        ]
        self._sections = [
            ipywidgets.VBox([*controls[stage], self._messages[stage], self._results[stage]])
            for stage in (READ, FIT, PLAN)
        ]
        top = [
            ipywidgets.HBox([ipywidgets.HTML(heading, layout={"flex": "1"}), self._bar]),
            step("1. Choose a file"),
            ipywidgets.HBox([self._upload, form.inputs["path"]], layout={"grid_gap": "12px"}),
            html["source"],
        ]
        return ipywidgets.VBox([*top, *self._sections]).add_class("degkit-workbench")

    def _changed(self, name: str) -> None:
        if name == "path":
            self._open(self._form.inputs["path"].value, None)
        self._update(_stage(name))

    def _received(self, change: Any) -> None:
        if change.new:
            self._open("", (change.new[0]["name"], bytes(change.new[0]["content"])))
            self._upload.value = ()  # so that the same file can be chosen again
            self._update(READ)

    def _open(self, path: Any, uploaded: tuple[str, bytes] | None) -> None:
        """Nothing chosen for the last file may carry over to this one."""
        self._uploaded = uploaded
        self._form.put(**dict.fromkeys(self._form.inputs) | {"path": path})
        if not (uploaded or self._form.get("path")):
            self._form.put(threshold=EXAMPLE_THRESHOLD)

    def _source(self) -> tuple[Callable[[], Any], str, str]:
        """How to open the file, how code names it, and how the panel does."""
        if self._uploaded:
            name, content = self._uploaded
            about = (
                f"Uploaded {name}. It is not stored: the code below needs it beside the notebook."
            )
            return lambda: BytesIO(content), repr(name), about
        if path := self._form.get("path").get("path", "").strip('"'):
            return lambda: path, repr(path), ""
        about = "This is a simulated example: impeller wear of 14 pumps, which fail at 5 mm."
        return lambda: datasets.PUMPS, "dk.datasets.PUMPS", about

    def _update(self, first: int) -> None:
        """Redo the stages from `first` on, and hide whatever lies past a failure."""
        first = min(first, READ if self.data is None else FIT if self._found is None else PLAN)
        self.error, self.fleet, self.code = None, None, ""
        token = progress_listener.set(lambda _, done: setattr(self._bar, "value", round(done, 2)))
        self._bar.value, self._bar.layout.visibility = 0, "visible"
        for results in self._results[first:]:
            results.add_class("degkit-waiting")
        going = True
        try:
            for stage, work in list(enumerate((self._read, self._fit, self._plan)))[first:]:
                self._sections[stage].layout.display = None if going else "none"
                going = going and self._attempt(stage, work)
                self._results[stage].layout.display = None if going else "none"
                self._results[stage].remove_class("degkit-waiting")
        finally:
            self._bar.layout.visibility = "hidden"
            progress_listener.reset(token)

    def _attempt(self, stage: int, work: Callable[[], str | None]) -> bool:
        """Run a stage. It returns what it still needs from the user, if anything."""
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", InputWarning)
                need = work()
        except Exception as error:  # Raised in a widget's callback, it would be seen by nobody.
            self.error = error
            kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            self._messages[stage].value = markup.block("error", f"{kind}{error}")
            if stage == READ and any(f"{name}=" in str(error) for name in READING[3:]):
                self._more.selected_index = 0
            return False
        doubts = dict.fromkeys([*(str(warning.message) for warning in caught), need or ""])
        self._messages[stage].value = "".join(markup.block("warning", text) for text in doubts)
        return need is None

    def _read(self) -> None:
        self.data = self._found = None
        form, (opened, _, about) = self._form, self._source()
        self._html["source"].value = markup.block("note", about)
        self._reading = form.get(*READING)
        self._offer_columns(opened())
        data = read_inspections(opened(), **self._reading)
        if len(data.measures) > 1:
            first, *others = data.measures
            self._reading["values"] = first
            data = read_inspections(opened(), **self._reading)
            note = f"Analysing {first!r}. The file also has {', '.join(map(repr, others))}."
            data = replace(data, notes=(note, *data.notes))
        self._html["data"].value = data._repr_html_()
        self._paths.show(plot(data), rescale=True)
        self.data = data

    def _offer_columns(self, source: Any) -> None:
        """List the file's columns in the menus, even if it cannot be read as it stands."""
        given, names = self._reading.get, []
        found: dict[str, str | None] = dict.fromkeys(READING[:3])
        try:
            whole = table.load(source, given("sheet"), given("encoding"), map(given, READING[:3]))
            whole = layout.spread(whole, [given(name) for name in READING[:3]])
            names = list(whole.columns)[:200]
            chosen = {name: given(name) for name in (*READING[:4], "in_service")}
            roles = layout.choose(layout.turned(whole), **chosen)
            found["time"] = roles.time
            found["unit"] = "one for each column" if roles.wide else roles.unit or "a single unit"
            found["values"] = f"{len(roles.values)} columns" if roles.wide else roles.values[0]
        except InputError:
            pass  # reading the file raises it again
        for name, column in found.items():
            self._form.offer(name, names, column)

    def _fit(self) -> None:
        self._found = None
        found = fit_candidates(self.data, self._form.get("power").get("power"))
        self._html["ranking"].value = pages.ranking(found)
        self._found = found

    def _plan(self) -> str | None:
        assert self._found is not None
        form, found = self._form, self._found
        names = list(dict.fromkeys([*found.ranking.index, *found.fits]))
        if form.get("model").get("model") not in names:
            form.put(model=None)
        form.offer("model", names, found.best)
        name = form.get("model").get("model", found.best)
        self._html["fit"].value = found.fits[name]._repr_html_()
        self._checks.show(plot(found.fits[name].residuals()), rescale=True)

        options = form.get(*LIMITS, "power") | {"model": name}
        if "threshold" not in options:
            return "Type the failure threshold, the reading at which a unit has failed, then Enter."
        options |= {"rng": 0} if "samples" in options else {}
        options |= {"costs": costs} if (costs := form.costs()) else {}
        fleet = analyse_fleet(found, **options)
        self._paths.show(plot(found.data, threshold=fleet.threshold), rescale=True)
        self._lives.show(plot(fleet), rescale=True)
        self._html["table"].value = pages.units(fleet)
        self._html["policies"].value = fleet.policies._repr_html_() if fleet.policies else ""
        usual = {("level", 0.9), ("risk", 0.05)}
        options = {name: value for name, value in options.items() if (name, value) not in usual}
        code = pages.code(self._source()[1], self._reading, options)
        self._html["export"].value = pages.downloads(fleet) + pages.listing(code)
        self.fleet, self.code = fleet, code
        return None


def _stage(name: str) -> int:
    return READ if name in ("path", *READING) else FIT if name == "power" else PLAN
