"""Re-execute the course's notebooks and strip them for committing.

Run ``python -m degkit.course.refresh`` in a checkout, or add part of a name: ``01 04``.
"""

import os
import time
from hashlib import sha1
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbformat import NotebookNode

from degkit.course.slides import mark_slides

WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"
KERNEL = {"display_name": "Python 3 (ipykernel)", "language": "python", "name": "python3"}


def strip(notebook: NotebookNode) -> NotebookNode:
    """Remove, in place, what only a live kernel can use and what changes from run to run.

    A widget's view goes with its state: left alone, it shows "model not found". The picture
    and the text that were offered beside it remain.
    """
    for key in ("widgets", "jupytext", "papermill"):
        notebook.metadata.pop(key, None)
    notebook.metadata.update(kernelspec=KERNEL, language_info={"name": "python"})
    notebook.nbformat_minor = 5
    seen: list[str] = []
    for cell in notebook.cells:
        cell.id = sha1(f"{seen.count(cell.source)}{cell.source}".encode()).hexdigest()[:8]
        seen.append(cell.source)
        for key in ("execution", "papermill", "collapsed", "scrolled", "lines_to_next_cell"):
            cell.metadata.pop(key, None)
        if cell.cell_type == "code":
            for output in cell.outputs:
                output.get("data", {}).pop(WIDGET_VIEW, None)
    return notebook


def refresh(path: Path, *, run: bool = True) -> None:
    """Run a notebook, and save it, stripped and divided into slides, if every cell succeeds."""
    notebook = nbformat.read(path, as_version=4)
    if run:
        _execute(notebook)
    nbformat.write(strip(mark_slides(notebook)), path)


def _execute(notebook: NotebookNode) -> None:
    with TemporaryDirectory() as folder:
        NotebookClient(
            notebook,
            kernel_name="python3",
            timeout=600,
            coalesce_streams=True,
            store_widget_state=False,
            resources={"metadata": {"path": folder}},
        ).execute(env={**os.environ, "TQDM_DISABLE": "1"})  # A progress bar depends on the clock.


@click.command()
@click.argument("names", nargs=-1)
@click.option("--run/--no-run", default=True, help="--no-run keeps the outputs: for edits to text.")
def main(names: tuple[str, ...], run: bool) -> None:
    """Refresh the notebooks whose names contain one of NAMES (or are these files), or all."""
    folder = Path(__file__).parents[2] / "notebooks"
    course = [*sorted(folder.glob("*.ipynb")), *sorted(folder.glob("cases/*.ipynb"))]
    paths = []
    for name in names or [""]:
        found = [Path(name)] if Path(name).is_file() else [p for p in course if name in p.name]
        if not found:
            raise click.UsageError(f"No notebook in the checkout has {name!r} in its name.")
        paths += found
    for path in paths:
        start = time.perf_counter()
        try:
            refresh(path, run=run)
        except CellExecutionError as error:
            raise click.ClickException(f"{path.name} failed and is unchanged.\n{error}") from None
        click.echo(f"{path.name}: {time.perf_counter() - start:.0f} s")


if __name__ == "__main__":
    main()
