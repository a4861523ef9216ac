"""One report: check the request, run the template, write the three files."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from hashlib import sha256
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from degkit._display import Card, Displayed
from degkit._settings import signature_of
from degkit.errors import InputError, collecting
from degkit.reports.kernel import execute, finished, workers
from degkit.reports.outputs import check_free, write_whole
from degkit.reports.page import is_page, markdown, page
from degkit.reports.results import FORMAT, MIME_TYPE, dumps
from degkit.reports.settings import EXAMPLE, Settings
from degkit.reports.templates import find_template

if TYPE_CHECKING:
    from nbformat import NotebookNode


@dataclass(frozen=True, repr=False)
class Report(Displayed):
    """A report that has been written.

    Attributes
    ----------
    page, notebook, json : Path
        Its three files.
    results : dict
        What the JSON file holds.
    """

    page: Path
    notebook: Path
    json: Path
    results: dict[str, Any]

    def summary(self) -> Card:
        """The conclusion."""
        return Card(self.page.name, notes=self.results["conclusion"])


@dataclass
class _Call(Settings):
    template: str
    output: str | Path


@signature_of(_Call)
def make_report(template: str, output: str | Path, /, **parameters: object) -> Report:
    """Run a template, and write its page, its executed notebook and its results as JSON.

    Parameters
    ----------
    template : "fleet", "asset", "policy" or "accelerated"
        Which report.
    output : path
        The page, ending in .html. The other two files go beside it under the same name.
        Only the files of an earlier report are ever replaced, and only on success.
    **parameters
        The template's parameters, which ``degkit report TEMPLATE --help`` lists.

    Returns
    -------
    Report
        The paths of the three files, and the results.
    """
    target = Path(output).expanduser()
    settings = find_template(template).check(parameters)
    check_output(target)
    with workers(1) as pool:
        (run,) = finished([pool.submit(produce, template, settings)])
    return save(target, run.result())


def produce(template: str, settings: Settings) -> tuple[bytes, bytes, bytes]:
    """The page, the notebook and the JSON. This is what an executor's worker runs."""
    found = find_template(template)
    if settings.data not in (None, EXAMPLE):
        with collecting():  # The report will show the warnings.
            found.read(settings)  # to find a fault in the file without waiting for a kernel
    import nbformat  # takes seconds, so not before the input is known to be good

    notebook = execute(nbformat.read(found.path, as_version=4), found.values(settings))
    notebook.metadata.degkit = {"report": template, "sources": _fingerprint(notebook)}
    (results,) = (data[MIME_TYPE] for data in _outputs(notebook) if MIME_TYPE in data)
    return (
        page("report", results["title"], _body(notebook)),
        nbformat.writes(notebook).encode(errors="replace"),
        dumps(results),
    )


def check_output(target: Path) -> None:
    """Refuse a name whose three files would replace anything but an earlier report."""
    if target.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"The output is {str(target)!r}, but it names the page, so it must end in .html. "
            "The notebook and the JSON go beside it."
        )
    html, notebook, results = _paths(target)
    check_free(html, partial(is_page, "report"), "an earlier report")
    check_free(notebook, _is_report_notebook, "the unedited notebook of an earlier report")
    check_free(results, partial(is_json, FORMAT), "the results of an earlier report")


def save(target: Path, contents: tuple[bytes, bytes, bytes]) -> Report:
    check_output(target)  # again, since the run took a while
    paths = _paths(target)
    write_whole(dict(zip(paths, contents, strict=True)))
    return Report(*paths, results=json.loads(contents[2]))


def is_json(format_name: str, content: bytes) -> bool:
    try:
        return bool(json.loads(content)["format"] == format_name)
    except (ValueError, KeyError, TypeError):
        return False


def _paths(target: Path) -> tuple[Path, Path, Path]:
    return target, target.with_suffix(".ipynb"), target.with_suffix(".json")


def _is_report_notebook(content: bytes) -> bool:
    try:
        notebook = json.loads(content)
        return bool(notebook["metadata"]["degkit"]["sources"] == _fingerprint(notebook))
    except (ValueError, KeyError, TypeError):
        return False


def _fingerprint(notebook: "NotebookNode") -> str:
    """Changes when the user writes in the notebook, but not when they run it."""
    sources = filter(None, ("".join(cell["source"]) for cell in notebook["cells"]))
    return sha256(json.dumps(list(sources)).encode()).hexdigest()


def _outputs(notebook: "NotebookNode") -> Iterator[dict[str, Any]]:
    """The Markdown cells and what the code displayed, in order, as MIME bundles."""
    for cell in notebook.cells:
        if cell.cell_type == "markdown" and "notebook-only" not in cell.metadata.tags:
            yield {"text/markdown": cell.source}
        for output in cell.get("outputs", []):
            if "data" in output:
                yield {**output.data, **output.metadata.get("image/png", {})}


def _body(notebook: "NotebookNode") -> Iterator[str]:
    for data in _outputs(notebook):
        if "text/html" in data:
            yield data["text/html"]
        elif "text/markdown" in data:
            yield markdown(data["text/markdown"])
        elif "image/png" in data:
            picture, words = data["image/png"].strip(), escape(data["text/plain"])
            yield f'<img src="data:image/png;base64,{picture}" alt="{words}" width={data["width"]}>'
