"""A chapter that its kernel has not run: pictures, and one click to make them live."""

import shutil

import nbformat
import pytest
from playwright.sync_api import expect

from degkit.course.chapters import CHAPTERS
from tests.browser.lab import jupyter_lab, open_tab, write_notebook

pytestmark = pytest.mark.browser

TOUR = CHAPTERS[0]
SLOW = """
import time
from degkit.explorers import progress
for _ in progress(range(40), "Waiting"):
    time.sleep(0.1)"""
# The release drew its bars with this, so students' saved copies hold them.
OLD_BAR = "from tqdm.auto import tqdm\nfor _ in tqdm(range(3), leave=False): pass"


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    with jupyter_lab(tmp_path_factory.mktemp("lab"), windowed=True) as running:
        yield running


def make_live(place):
    place.get_by_role("button", name="Make it live").first.click()


def expect_live(tab, count):
    expect(tab.page.locator(".degkit-explorer")).to_have_count(count, timeout=120_000)
    expect(tab.page.get_by_role("button", name="Make it live")).to_have_count(0, timeout=120_000)
    panel = tab.explorers()[0]
    panel.scroll_into_view_if_needed()
    expect(panel.locator(".bqplot .tick").first).to_be_attached()
    before = tab.drawing(panel)
    tab.nudge(panel)
    assert tab.wait_for_change(panel, before)
    assert tab.cell_errors() + tab.errors == []


def reopen(tab, name):
    tab.command("docmanager:save")
    tab.page.evaluate("() => jupyterapp.shell.currentWidget.sessionContext.shutdown()")
    tab.page.evaluate("() => jupyterapp.shell.currentWidget.dispose()")
    tab.command("docmanager:open", path=name, factory="Notebook")
    tab.wait_for_kernel()


def test_a_fresh_copy_then_the_same_run_saved_and_reopened(browser, server):
    shutil.copy(TOUR.path, server.folder)
    cells = nbformat.read(TOUR.path, 4).cells
    texts = [o.get("data", {}).get("text/plain", "") for c in cells for o in c.get("outputs", [])]
    count = sum(text.startswith("Explorer: ") for text in texts)
    answer = next(k for k, c in enumerate(cells) if c.cell_type == "code" and ".check(" in c.source)
    with open_tab(browser, server, TOUR.filename) as tab:
        page, pictures = tab.page, tab.page.locator(".degkit-saved img")
        expect(page.locator(".degkit-banner")).to_be_visible()
        expect(pictures).to_have_count(count)
        page.evaluate("k => { jupyterapp.shell.currentWidget.content.activeCellIndex = k }", answer)
        tab.command("notebook:run-cell")
        cell = page.locator(".jp-Cell").nth(answer)
        expect(cell.locator(".degkit-offer")).to_contain_text("NameError")
        make_live(cell)
        expect(cell).to_contain_text("Not answered yet", timeout=120_000)
        expect(page.locator(".degkit-working")).to_have_count(0, timeout=120_000)
        expect(cell).to_be_in_viewport()
        expect_live(tab, count)

        reopen(tab, TOUR.filename)
        broken = page.get_by_text("model not found")
        expect(broken).to_have_count(count)  # ipywidgets has given up by now
        expect(broken.locator("visible=true")).to_have_count(0)
        expect(pictures.locator("visible=true")).to_have_count(count)
        assert all(p.evaluate("p => p.naturalWidth > 500 && p.alt") for p in pictures.all())
        make_live(page.locator(".degkit-saved"))
        expect_live(tab, count)

        page.evaluate("() => jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
        expect(pictures).to_have_count(count)
        make_live(page.locator(".degkit-banner"))
        expect_live(tab, count)


def test_progress_bars_leave_nothing_behind(browser, server):
    write_notebook(server.folder / "bars.ipynb", SLOW, OLD_BAR)
    with open_tab(browser, server, "bars.ipynb") as tab:
        tab.page.evaluate("() => void jupyterapp.commands.execute('notebook:run-all-cells')")
        expect(tab.page.get_by_label("Waiting")).to_be_visible(timeout=120_000)
        expect(tab.page.locator(".jp-InputPrompt").last).to_have_text("[2]:")
        reopen(tab, "bars.ipynb")
        expect(tab.page.get_by_text("model not found")).to_have_count(1)
        assert "".join(tab.page.locator(".jp-OutputArea").all_inner_texts()).strip() == ""
