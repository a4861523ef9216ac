"""Every chapter in real JupyterLab: Run All, then use each explorer."""

import shutil

import nbformat
import pytest

from tests.notebooks.course import every_notebook

pytestmark = pytest.mark.browser


@every_notebook
def test_run_all_then_move_a_control_of_each_explorer(path, lab, server):
    shutil.copy(path, server.folder)
    outputs = [o for cell in nbformat.read(path, 4).cells for o in cell.get("outputs", [])]
    saved = sum(o.get("data", {}).get("text/plain", "").startswith("Explorer: ") for o in outputs)
    with lab.notebook(path.name) as tab:
        tab.run_all()
        assert tab.cell_errors() == []
        assert tab.page.locator(".jp-FileBrowser").bounding_box()["width"] >= 240
        assert tab.page.locator(".progress-bar-danger").count() == 0
        assert len(tab.explorers()) >= saved
        for panel in tab.explorers():
            title = panel.locator(".degkit-heading").inner_text()
            before = tab.drawing(panel)
            tab.nudge(panel)
            assert tab.wait_for_change(panel, before), f"{title}: the first control changes nothing"
            assert panel.locator(".degkit-error").all_inner_texts() == [], title
            overflow = panel.evaluate("p => p.scrollWidth - p.clientWidth")
            assert overflow <= 1, f"{title} is too wide for a 1280 px window"
        assert tab.violations() == []
        assert tab.errors == []
