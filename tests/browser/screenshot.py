"""Run a notebook in JupyterLab and save the whole page in slices, to look at.

python -m tests.browser.screenshot 01 --out shots --dark
"""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from tests.browser.lab import chromium, jupyter_lab, open_tab
from tests.notebooks.course import CASES, NOTEBOOKS


@click.command(help=__doc__)
@click.argument("name")
@click.option("--out", type=Path, required=True, help="Folder for the pictures.")
@click.option("--dark", is_flag=True, help="Use the dark theme.")
@click.option("--explorers", is_flag=True, help="One picture of each explorer, and no others.")
@click.option("--saved", is_flag=True, help="Show the saved outputs; run nothing.")
def main(name, out, dark, explorers, saved):
    paths = (
        [Path(name)] if Path(name).is_file() else [p for p in NOTEBOOKS + CASES if name in p.name]
    )
    if len(paths) != 1:
        raise click.UsageError(f"{name!r} matches {len(paths)} notebooks. Name one, or a file.")
    (path,) = paths
    out.mkdir(parents=True, exist_ok=True)
    stem = f"{path.stem}-{'dark' if dark else 'light'}"
    with TemporaryDirectory() as folder, chromium() as browser:
        shutil.copy(path, folder)
        with (
            jupyter_lab(folder, dark=dark) as server,
            open_tab(browser, server, path.name, height=1600) as tab,
        ):
            if not saved:
                tab.run_all()
            tab.page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
            for number, view in enumerate(tab.explorers() if explorers else slices(tab), 1):
                target = out / f"{stem}-{'explorer-' if explorers else ''}{number:02}.png"
                view.scroll_into_view_if_needed()
                tab.page.wait_for_timeout(300)
                view.screenshot(path=target)
                click.echo(target)
            for problem in tab.errors + tab.cell_errors():
                click.echo(f"ERROR: {problem}")


def slices(tab):
    """Scroll through the notebook, yielding it at each stop."""
    pane = tab.page.locator(".jp-NotebookPanel .jp-WindowedPanel-outer")
    last = tab.page.locator(".jp-Notebook .jp-Cell").last
    pane.evaluate("pane => pane.scrollTop = 0")
    while True:
        yield pane
        frame, cell, top = (
            pane.bounding_box(),
            last.bounding_box(),
            pane.evaluate("p => p.scrollTop"),
        )
        moved = pane.evaluate(
            "pane => { pane.scrollTop += pane.clientHeight - 60; return pane.scrollTop }"
        )
        if moved == top or cell["y"] + cell["height"] <= frame["y"] + frame["height"]:
            return


if __name__ == "__main__":
    main()
