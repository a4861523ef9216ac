"""Present a chapter with jupyterlab-deck, and save a picture of every slide, to look at.

python -m tests.browser.slides 01 --out shots
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import click
import nbformat

from degkit.course.slides import mark_slides
from tests.browser.lab import chromium, jupyter_lab, open_tab
from tests.notebooks.course import CASES, NOTEBOOKS

SHOWN = ".jp-Cell.jp-deck-mod-onscreen"


def present(tab):
    """Start the open notebook's slides, and yield each one's cells once they are all shown."""
    tab.page.evaluate("() => { jupyterapp.shell.currentWidget.content.activeCellIndex = 0 }")
    tab.command("deck:start")
    seen = -1
    while True:
        tab.page.wait_for_timeout(300)
        active = tab.page.evaluate("() => jupyterapp.shell.currentWidget.content.activeCellIndex")
        if active <= seen:
            return
        seen = active
        if tab.page.locator(SHOWN).last.evaluate("c => c.matches('.jp-mod-active')"):
            yield tab.page.locator(SHOWN)
        tab.page.keyboard.press("Space")


@click.command(help=__doc__)
@click.argument("name")
@click.option("--out", type=Path, required=True, help="Folder for the pictures.")
def main(name, out):
    (path,) = [path for path in NOTEBOOKS + CASES if name in path.name]
    with TemporaryDirectory() as folder, chromium() as browser:
        nbformat.write(mark_slides(nbformat.read(path, 4)), Path(folder, path.name))
        with (
            jupyter_lab(folder, windowed=True) as server,
            open_tab(browser, server, path.name, height=800) as tab,
        ):
            tab.run_all()
            for number, cells in enumerate(present(tab), 1):
                target = out / f"{path.stem}-slide-{number:02}.png"
                tab.page.screenshot(path=target)
                height = cells.evaluate_all(
                    "cells => cells.reduce((h, c) => h + c.offsetHeight, 0)"
                )
                click.echo(f"{target}: {height} px of 800")


if __name__ == "__main__":
    main()
