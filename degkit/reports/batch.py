"""A report for each row of a table, and an index of them."""

from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor, Future
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from degkit import _checks as check
from degkit._display import Card, Displayed, plural, progress
from degkit._settings import signature_of
from degkit.errors import InputError, message_of
from degkit.reports.kernel import finished, workers
from degkit.reports.lists import read_rows
from degkit.reports.outputs import check_free, file_stems, write_whole
from degkit.reports.page import Link, is_page, page, shown, table, tag
from degkit.reports.results import FORMAT_VERSION, dumps
from degkit.reports.settings import EXAMPLE, Settings
from degkit.reports.single import Report, check_output, is_json, produce, save
from degkit.reports.templates import find_template

FORMAT = "degkit-batch"
Row = dict[str, Any]
Rows: TypeAlias = str | Path | pd.DataFrame | Iterable[Mapping[str, object]]


@dataclass(frozen=True, repr=False)
class Batch(Displayed):
    """What became of each row, by the name of its files.

    Attributes
    ----------
    index : Path
        The page that lists them all.
    reports : dict of Report
        The rows that succeeded.
    failures : dict of str
        Why each of the others did not.
    """

    index: Path
    reports: dict[str, Report]
    failures: dict[str, str]

    def summary(self) -> Card:
        """How many reports were written, and why any was not."""
        title = f"{plural(len(self.reports), 'report')} written, {len(self.failures)} failed"
        return Card(title, notes=[f"{name}: {why}" for name, why in self.failures.items()])


@dataclass
class _Call(Settings):
    template: str
    rows: Rows
    output: str | Path
    jobs: int = 1
    executor: Executor | None = None


@signature_of(_Call)
def make_reports(
    template: str,
    rows: Rows,
    output: str | Path,
    /,
    *,
    jobs: int = 1,
    executor: Executor | None = None,
    **shared: object,
) -> Batch:
    """Write a report for each row, and an index. A row that fails does not stop the others.

    Parameters
    ----------
    template : "fleet", "asset", "policy" or "accelerated"
        Which report.
    rows : path, DataFrame or list of dicts
        A column for each parameter that varies, and optionally "name" for the report's files.
        A blank cell takes the shared value or the default. In a CSV or xlsx file, a relative
        path to data starts at that file's folder.
    output : path
        The folder to write to.
    jobs : int
        How many reports to run at once on this machine.
    executor : concurrent.futures.Executor, optional
        Runs the reports instead, and is left open. For Dask, ``client.get_executor()``.
        Workers need degkit and the data at the same path; the files are written from here.
    **shared
        Parameters for every row.

    Returns
    -------
    Batch
        The reports that were written, and why any was not.
    """
    found, folder = find_template(template), Path(output).expanduser()
    jobs = check.count("jobs", jobs)
    if executor is not None and (jobs != 1 or not isinstance(executor, Executor)):
        raise InputError(
            "executor must be a concurrent.futures.Executor, given without jobs. "
            "For Dask, pass client.get_executor()."
        )
    found.parse(shared)
    listed = _rows(rows)
    found.parse({column: None for row in listed for column in row if column != "name"})
    listed = [{k: v for k, v in row.items() if not _is_blank(v)} for row in listed]
    labels = [_label(row, number) for number, row in enumerate(listed, start=1)]
    stems = file_stems(labels, reserved=["index"])
    index, index_json = folder / "index.html", folder / "index.json"
    check_free(index, partial(is_page, "index"), "the index of an earlier batch")
    check_free(index_json, partial(is_json, FORMAT), "the index of an earlier batch")

    outcomes: dict[str, Report | str] = {}
    with ExitStack() as stack:
        pool = executor or stack.enter_context(workers(jobs))
        running: dict[Future[tuple[bytes, bytes, bytes]], str] = {}
        stack.callback(lambda: [future.cancel() for future in running])  # after an interrupt
        for stem, row in zip(stems, listed, strict=True):
            own = {name: value for name, value in row.items() if name != "name"}
            try:
                settings = found.check(shared | own)
                check_output(folder / f"{stem}.html")
                running[pool.submit(produce, template, settings)] = stem
            except Exception as error:
                outcomes[stem] = _reason(error)
        for future in progress(finished(running), "Reports", total=len(running)):
            stem = running.pop(future)
            try:
                outcomes[stem] = save(folder / f"{stem}.html", future.result())
            except Exception as error:
                outcomes[stem] = _reason(error)

    ordered = {stem: outcomes[stem] for stem in stems}
    entries = [_entry(label, o) for label, o in zip(labels, ordered.values(), strict=True)]
    title = f"{found.title}: {plural(len(entries), 'case')}"
    about = {"format": FORMAT, "format_version": FORMAT_VERSION, "template": template}
    html = page("index", title, _index(title, entries, listed))
    write_whole({index: html, index_json: dumps(about | {"rows": entries})})
    return Batch(
        index,
        {stem: o for stem, o in ordered.items() if isinstance(o, Report)},
        {stem: o for stem, o in ordered.items() if isinstance(o, str)},
    )


def _rows(source: Rows) -> list[Row]:
    rows: list[Any]
    if isinstance(source, str | Path):
        rows = _from_file(Path(source).expanduser())
    elif isinstance(source, pd.DataFrame):
        rows = source.to_dict("records")
    else:
        rows = list(source) if isinstance(source, Iterable) else [source]
        if not all(isinstance(row, Mapping) for row in rows):
            raise InputError("rows must be a file, a DataFrame or a list of dicts of parameters.")
    if not rows:
        raise InputError("The batch has no rows. Give one for each report, below the header.")
    return rows


def _from_file(path: Path) -> list[Row]:
    (_, header), *body = read_rows(path).items()
    names = [name.casefold().replace("-", "_").replace(" ", "_").lstrip("_") for name in header]
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f"{path.name!r} has two columns called {twice[0]!r}. Remove one.")
    rows = []
    for number, cells in body:
        if any(cell for i, cell in enumerate(cells) if i >= len(names) or not names[i]):
            raise InputError(
                f"Row {number} of {path.name!r} has a cell with no header above it. "
                "Add the header, or put quotation marks around a cell that holds a comma."
            )
        row = {name: cell for name, cell in zip(names, cells, strict=False) if name}
        if row.get("data") and row["data"] != EXAMPLE and "://" not in row["data"]:
            row["data"] = str(path.absolute().parent / Path(row["data"]).expanduser())
        rows.append(row)
    return rows


def _is_blank(value: object) -> bool:
    return pd.api.types.is_scalar(value) and (pd.isna(value) or value == "")


def _label(row: Row, number: int) -> str:
    if "name" in row:
        return str(row["name"])
    return f"{number}-{Path(str(row['data'])).stem}" if "data" in row else f"row-{number}"


def _reason(error: Exception) -> str:
    return (
        message_of(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    )


def _entry(label: str, outcome: Report | str) -> Row:
    if isinstance(outcome, str):
        return {"name": label, "page": None, "json": None, "conclusion": [], "error": outcome}
    files = {"page": outcome.page.name, "json": outcome.json.name}
    return {"name": label, **files, "conclusion": outcome.results["conclusion"], "error": None}


def _index(title: str, entries: list[Row], rows: list[Row]) -> Iterator[str]:
    def own(row: Row) -> str:
        short = row | ({"data": Path(str(row["data"])).name} if "data" in row else {})
        return shown({name: value for name, value in short.items() if name != "name"}, 10)

    failed = sum(entry["error"] is not None for entry in entries)
    yield tag("h1", title)
    yield tag("p", f"{len(entries) - failed} written, {failed} failed.", "aside")
    names = [Link(e["name"], e["page"]) if e["page"] else e["name"] for e in entries]
    said = [e["conclusion"][0] if e["page"] else f"Not written. {e['error']}" for e in entries]
    columns = {"Parameters": [own(row) for row in rows], "Conclusion": said}
    yield table(pd.DataFrame(columns, pd.Index(names, name="Report")))
