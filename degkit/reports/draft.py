"""What a template uses, inside its kernel, to check its parameters and to write."""

import ast
import platform
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import UTC, datetime
from hashlib import file_digest, sha256
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
from IPython import get_ipython
from IPython.display import display

from degkit._display import plural
from degkit.data.inspections import Inspections
from degkit.errors import Caution, collecting
from degkit.fleet.cautions import GRAVE, among, ordered
from degkit.maintenance.costs import Costs
from degkit.models.base import Model
from degkit.reports import inputs, page
from degkit.reports.results import FORMAT, FORMAT_VERSION, MIME_TYPE, plain
from degkit.reports.settings import EXAMPLE
from degkit.reports.templates import find_template

MOST_ROWS = 200
_OWN_ROWS = ("data", "more_data", "seed")
_PACKAGES = ("degkit", "numpy", "scipy", "pandas", "matplotlib", "papermill")
# A kernel writes one report at a time: its hooks in IPython, and its collector in this cell.
_HOOKS, _COLLECTOR = ExitStack(), ExitStack()


@dataclass(frozen=True)
class Findings:
    """What an analysis comes to: sentences for the page, and `results` for the JSON."""

    conclusion: list[str]
    cautions: Sequence[str]
    assumptions: list[str]
    results: Mapping[str, object]


class Draft:
    """A report being written. Its methods display their text as text, whatever it holds."""

    def __init__(self, template: str, namespace: Mapping[str, object]) -> None:
        self._template = find_template(template)
        names = [*self._template.parameters, *_injected(namespace)]
        self.settings = self._template.check({name: namespace.get(name) for name in names})
        self.settings.absent = frozenset(names).difference(namespace)
        self._given = self._template.values(self.settings)  # before the data resolves any
        self._source: dict[str, Any] | None = None
        self._warnings: list[list[Caution]] = []  # by cell
        self._cautions: tuple[Caution, ...] = ()
        self._said: set[str] = set()
        self._collect_warnings()

    @property
    def costs(self) -> Costs | None:
        return inputs.costs(self.settings)

    def stated_model(self) -> Model:
        return inputs.stated_model(self.settings)

    def read(self) -> Inspections:
        """The inspections, read with the reader's options among the parameters."""
        data = self._template.read(self.settings)
        self.settings.threshold = self._template.resolve(self.settings, data)
        if self.settings.data == EXAMPLE:
            text = data.to_frame().to_csv(index=False, lineterminator="\n")
            files = [{"file": EXAMPLE, "sha256": sha256(text.encode()).hexdigest()}]
        else:
            files = [_fingerprint(Path(path)) for path in self.settings.files]
        self._source = {
            **files[0],
            "files": files,
            "units": len(data.units),
            "inspections": len(data),
            "time_unit": data.time_unit,
            "level_units": {measure: data.level_units.get(measure) for measure in data.measures},
            "notes": data.notes,
        }
        return data

    def begin(self, findings: Findings) -> None:
        """The heading, the conclusion and the reasons for caution."""
        self._findings, self._made = findings, datetime.now(UTC)
        about, source = "From a stated model", self._source
        self._title = self._template.title
        if source:
            counts = f"{plural(source['inspections'], 'inspection')} of "
            about = f"{counts}{plural(source['units'], 'unit')}"
            about += f" in {source['file']}" if self.settings.title else ""
            self._title += f": {source['file']}"
            if others := source["files"][1:]:
                self._title += f" and {len(others)} more"
            if self.settings.data == EXAMPLE:
                about = f"{about}. {source['notes'][0].rstrip('.')}"
        self._title = self.settings.title or self._title
        notes = source["notes"] if source else ()
        plain_notes = [n for n in (*findings.assumptions, *notes) if not isinstance(n, Caution)]
        warned = [warning for cell in self._warnings for warning in cell]
        unsaid = [w for w in warned if not any(w.startswith(s) for s in plain_notes)]
        own = [c if isinstance(c, Caution) else Caution(c, "other") for c in findings.cautions]
        self._cautions = ordered([*own, *among(notes), *unsaid])
        sentences = "".join(page.tag("p", sentence) for sentence in findings.conclusion)
        parts = [
            page.tag("h1", self._title),
            page.tag("p", f"{about}. Made on {self._made:%Y-%m-%d}.", "aside"),
            f'<h2>Conclusion</h2><div class="conclusion">{sentences}</div>',
        ]
        if self._cautions:
            items = page.bullets(map(self._readable, self._cautions))
            parts.append(f'<div class="caution"><p><b>Before you act</b></p>{items}</div>')
        lines = [self._title, *findings.conclusion, *map(self._readable, self._cautions)]
        _show("".join(parts), "\n".join(lines))

    def heading(self, text: str) -> None:
        _show(page.tag("h2", text), text)

    def say(self, *sentences: str) -> None:
        text = " ".join(sentences)
        _show(page.tag("p", text), text)

    def notes(self, items: Iterable[str]) -> None:
        """A list, less what already stands among the cautions at the top or in an earlier list."""
        fresh = [item for item in items if not any(c.startswith(item) for c in self._cautions)]
        fresh = [item for item in fresh if item not in self._said]
        self._said.update(fresh)
        if listed := [self._readable(item) for item in fresh]:
            _show(page.bullets(listed), "\n".join(listed))

    def table(self, frame: pd.DataFrame, *, header: bool = True) -> None:
        _show(page.table(frame.head(MOST_ROWS), header=header), f"{plural(len(frame), 'row')}")
        if len(frame) > MOST_ROWS:
            self.say(f"These are the first {MOST_ROWS} of {len(frame):,}. The JSON has them all.")

    def end(self) -> None:
        """The assumptions, what it takes to repeat the report, and the results as JSON."""
        findings, source = self._findings, self._source
        files = source["files"] if source else []
        names = [file["file"] for file in files]  # never a folder
        given = self._given | {"data": source and names[0], "more_data": names[1:] or None}
        versions = {name: version(name) for name in _PACKAGES}
        versions["python"] = platform.python_version()
        used = {k: v for k, v in given.items() if v is not None and k not in _OWN_ROWS}
        record = {
            "Data": ", ".join(names) or "none",
            **({"SHA-256": ", ".join(file["sha256"] for file in files)} if source else {}),
            "Parameters": "; ".join(f"{k}: {page.shown(v, 10)}" for k, v in used.items()),
            "Seed": str(self.settings.seed),
            "Versions": ", ".join(f"{name} {number}" for name, number in versions.items()),
            "Made": f"{self._made:%Y-%m-%d %H:%M} UTC",
        }
        self.heading("Assumptions")
        self.notes(findings.assumptions)
        self.heading("Record")
        self.table(pd.Series(record).to_frame(), header=False)
        # The conclusion is also read away from the page, as in the terminal.
        grave = [f"Caution: {self._readable(c)}" for c in self._cautions if c.kind in GRAVE]
        results = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "template": self._template.name,
            "title": self._title,
            "conclusion": [*findings.conclusion, *grave],
            "cautions": [str(caution) for caution in self._cautions],
            "caution_kinds": [caution.kind for caution in self._cautions],
            "assumptions": findings.assumptions,
            **findings.results,
            "data": source,
            "parameters": given,
            "seed": self.settings.seed,
            "versions": versions,
            "created": self._made.isoformat(timespec="seconds"),
        }
        display({MIME_TYPE: plain(results), "text/plain": "Results as JSON"}, raw=True)
        _HOOKS.close()

    def _readable(self, note: str) -> str:
        """A note of the library's, in the terms of the command and of the page's tables."""
        if isinstance(note, Caution) and note.kind == "never":
            return '"Never" means that under this model the unit may never reach the threshold.'
        return self._template.with_flags(note)

    def _collect_warnings(self) -> None:
        """Keep warnings for the page until `end`. Each cell may run in a context of its own."""

        def resume(info: object = None) -> None:
            self._warnings.append(_COLLECTOR.enter_context(collecting()))

        def pause(result: object = None) -> None:
            _COLLECTOR.close()

        _HOOKS.close()
        _HOOKS.callback(pause)
        resume()
        if shell := get_ipython():
            for event, hook in (("pre_run_cell", resume), ("post_run_cell", pause)):
                shell.events.register(event, hook)
                _HOOKS.callback(shell.events.unregister, event, hook)


def _fingerprint(path: Path) -> dict[str, str]:
    with path.expanduser().open("rb") as file:
        return {"file": path.name, "sha256": file_digest(file, "sha256").hexdigest()}


def _injected(namespace: Mapping[str, Any]) -> list[str]:
    """The names that papermill was given. It only warns about one that it does not know."""
    cells = [cell for cell in namespace.get("In", ()) if cell.startswith("# Parameters\n")]
    try:
        lines = ast.parse(cells[-1]).body if cells else []
    except SyntaxError:  # the user's own cell, with a magic in it
        return []
    return [ast.unparse(line.targets[0]) for line in lines if isinstance(line, ast.Assign)]


def _show(html: str, text: str) -> None:
    # The classes keep JupyterLab's MathJax away from a dollar sign in a user's label.
    wrapped = f'<div class="tex2jax_ignore mathjax_ignore">{html}</div>'
    display({"text/html": wrapped, "text/plain": text}, raw=True)
