"""A notebook presented with jupyterlab-deck."""

import nbformat
import pytest
from playwright.sync_api import expect

from degkit.course.refresh import refresh
from tests.browser.lab import jupyter_lab, open_tab, write_notebook
from tests.browser.slides import present
from tests.browser.test_access import PANEL

pytestmark = pytest.mark.browser


def test_the_keys_reach_every_slide_and_an_explorer_stays_live(browser, tmp_path):
    path = tmp_path / "talk.ipynb"
    write_notebook(path, "import degkit", PANEL[: PANEL.rindex("wear()")], "wear()")
    notebook, text = nbformat.read(path, 4), nbformat.v4.new_markdown_cell
    notebook.cells = [text("# Talk\n\nA\n\nB\n\nC"), *notebook.cells, text("Try it.\n\n## End")]
    nbformat.write(notebook, path)
    refresh(path)
    with (
        jupyter_lab(tmp_path, windowed=True) as server,
        open_tab(browser, server, path.name) as tab,
    ):
        tab.run_all()
        endings = []
        for cells in present(tab):
            expect(cells.first).to_be_in_viewport(ratio=0.9)
            endings.append(cells.last.inner_text().split()[-1].rstrip("¶"))
            if endings[-1] == "it.":
                (panel,) = tab.explorers()
                before = tab.drawing(panel)
                tab.nudge(panel)
                assert tab.wait_for_change(panel, before)
                expect(cells.last).to_have_css("opacity", "1")
                cells.last.click()
        assert endings == ["C", "it.", "End"]
        assert tab.errors == []
