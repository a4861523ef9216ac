"""A chapter as a web page."""

import shutil
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest
from playwright.sync_api import expect

from degkit.course.chapters import CHAPTERS
from tests.browser.lab import Tab, free_port

pytestmark = pytest.mark.browser


@pytest.fixture
def voila(browser, tmp_path):
    notebook, port = shutil.copy(CHAPTERS[1].path, tmp_path), free_port()
    options = ["--no-browser", "--Voila.ip=127.0.0.1", f"--port={port}"]
    command = [sys.executable, "-m", "voila", notebook, *options]
    with psutil.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert any("is running at" in line for line in process.stderr), "Voilà did not start."
            yield f"http://127.0.0.1:{port}/"
        finally:
            with suppress(psutil.NoSuchProcess):
                for started in [*process.children(recursive=True), process]:
                    started.kill()


def test_a_chapter_is_live_under_voila(browser, voila):
    with browser.new_context(viewport={"width": 1280, "height": 900}) as context:
        context.route(lambda url: not url.startswith((voila, "blob:")), lambda r: r.abort())
        tab = Tab(context.new_page())
        tab.page.on("pageerror", lambda error: tab.errors.append(str(error)))
        tab.page.goto(voila, timeout=180_000)
        expect(tab.page.locator(".degkit-explorer .bqplot .tick").first).to_be_attached(
            timeout=90_000
        )
        for panel in tab.explorers():
            expect(panel.locator(".bqplot .tick").first).to_be_attached()
            before = tab.drawing(panel)
            tab.nudge(panel)
            assert tab.wait_for_change(panel, before)
        expect(tab.page.locator("mjx-container").first).to_be_attached()
        expect(tab.page.get_by_text("import degkit as dk").locator("visible=true")).to_have_count(0)
        assert tab.cell_errors() + tab.errors == []
