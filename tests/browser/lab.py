"""Start JupyterLab on a folder and drive it in Chromium."""

import json
import os
import secrets
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
import pytest
from playwright.sync_api import Page, expect, sync_playwright

from tests.notebooks import offline

expect.set_options(timeout=30_000)

LAB = (sys.executable, "-m", "jupyterlab")
SETTINGS = {
    "@jupyterlab/apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "@jupyterlab/docmanager-extension/plugin": {"autosave": False},
}
DRAWING = """panel => [...panel.querySelectorAll('.bqplot path.line, .bqplot image, .object_grp')]
    .map(e => ['d', 'href', 'transform'].map(a => e.getAttribute(a)).join()
              + e.closest('.mark')?.style.display).join()"""


@contextmanager
def chromium():
    """A browser. Without one the test is skipped, or fails when CI=true."""
    with sync_playwright() as playwright:
        candidates = [playwright.chromium.executable_path, "chromium", "chromium-browser"]
        found = next(filter(None, map(shutil.which, [*candidates, "google-chrome"])), None)
        if found is None:
            stop = pytest.fail if os.environ.get("CI", "").lower() == "true" else pytest.skip
            stop("Chromium is not installed. Get it with: playwright install chromium")
        browser = playwright.chromium.launch(executable_path=found)
        try:
            yield browser
        finally:
            browser.close()


def write_notebook(path, *sources):
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    cells = [nbformat.v4.new_code_cell(source) for source in sources]
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), path)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@dataclass
class Server:
    """A running JupyterLab. `url` ends with the base URL and its slash."""

    folder: Path
    url: str
    token: str


@contextmanager
def jupyter_lab(
    folder, *, base_url="/", token=None, dark=False, args=(), env=None, program=LAB, windowed=False
):
    """Serve `folder` on this machine only, apart from the user's own settings and workspaces.

    Every cell is drawn, whether scrolled to or not, unless `windowed` asks for the usual way.
    """
    token = secrets.token_hex(16) if token is None else token
    port = free_port()
    theme = {"theme": f"JupyterLab {'Dark' if dark else 'Light'}"}
    settings = {**SETTINGS, "@jupyterlab/apputils-extension/themes": theme}
    if not windowed:
        settings["@jupyterlab/notebook-extension/tracker"] = {"windowingMode": "none"}
    with TemporaryDirectory() as scratch, open(Path(scratch, "log"), "w+") as log:
        for plugin, values in settings.items():
            file = Path(scratch, "settings", f"{plugin}.jupyterlab-settings")
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(json.dumps(values))
        private = {
            "JUPYTERLAB_SETTINGS_DIR": f"{scratch}/settings",
            "JUPYTERLAB_WORKSPACES_DIR": f"{scratch}/workspaces",
            "JUPYTER_CONFIG_DIR": f"{scratch}/config",
            "JUPYTER_DATA_DIR": f"{scratch}/data",
            "JUPYTER_RUNTIME_DIR": f"{scratch}/runtime",
            "PYTHONSTARTUP": offline.__file__,
            "DEGKIT_TEST_OFFLINE": "1",
            "TQDM_DISABLE": "",  # A student sees the progress bars.
        }
        command = [
            *(*program, "--no-browser", "--allow-root"),
            *("--ip=127.0.0.1", f"--port={port}", "--ServerApp.port_retries=0"),
            f"--ServerApp.root_dir={folder}",
            f"--ServerApp.base_url={base_url}",
            f"--IdentityProvider.token={token}",
            "--LabApp.expose_app_in_browser=True",
            "--LabApp.extension_manager=readonly",
            "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
            *args,
        ]
        process = subprocess.Popen(
            command,
            cwd=folder,
            env={**os.environ, **private, **(env or {})},
            stdout=log,
            stderr=log,
        )
        try:
            url = f"http://127.0.0.1:{port}{base_url.rstrip('/')}/"
            _wait_until_up(url, process, log)
            yield Server(Path(folder), url, token)
        finally:
            process.terminate()
            try:
                process.wait(8)
            except subprocess.TimeoutExpired:  # JupyterLab can hang on SIGTERM.
                process.kill()
                process.wait()


def _wait_until_up(url, process, log):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    deadline = time.monotonic() + 120
    while process.poll() is None and time.monotonic() < deadline:
        try:
            return direct.open(f"{url}api", timeout=5).close()
        except OSError:
            time.sleep(0.2)
    log.seek(0)
    raise RuntimeError(f"JupyterLab did not start:\n{log.read()}")


@dataclass
class Tab:
    """A browser tab on JupyterLab, and the uncaught errors its page has thrown."""

    page: Page
    errors: list = field(default_factory=list)

    def command(self, name, **args):
        """Run one of JupyterLab's commands and wait for it."""
        self.page.evaluate(
            "async ([name, args]) => { await jupyterapp.commands.execute(name, args) }",
            [name, args],
        )

    def wait_for_kernel(self):
        self.page.wait_for_function(
            """() => {
                const kernel = jupyterapp.shell.currentWidget?.sessionContext?.session?.kernel
                return kernel?.status === 'idle' && kernel.connectionStatus === 'connected'
            }""",
            timeout=120_000,
        )

    @contextmanager
    def notebook(self, name):
        """Open a notebook for a while, which is much quicker than loading another page."""
        self.errors.clear()
        try:
            self.command("docmanager:open", path=str(name), factory="Notebook")
            self.wait_for_kernel()
            yield self
        finally:
            self.page.evaluate("""async () => {
                await jupyterapp.serviceManager.sessions.shutdownAll()
                for (const widget of [...jupyterapp.shell.widgets('main')]) widget.dispose()
            }""")

    def run_all(self):
        """Run the open notebook, and wait until its explorers are drawn."""
        self.wait_for_kernel()
        self.command("notebook:run-all-cells")
        self.wait_for_kernel()
        expect(self.page.get_by_text("Loading widget...")).to_have_count(0)
        for panel in self.explorers():
            panel.scroll_into_view_if_needed()
            expect(panel.locator(".bqplot .tick").first).to_be_attached()
        self.page.wait_for_timeout(500)

    def explorers(self):
        return self.page.locator(".degkit-explorer").all()

    def cell_errors(self):
        """Tracebacks, warnings and broken widgets among the outputs."""
        broken = "[data-mime-type='application/vnd.jupyter.stderr'], .jupyter-widgets-error-widget"
        return self.page.locator(broken).all_inner_texts()

    def violations(self, within=".jp-OutputArea, .degkit-banner"):
        """What axe-core finds against WCAG 2.1 AA in our part of the page."""
        from axe_playwright_python.sync_playwright import Axe

        options = {"runOnly": ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa"], "preload": False}
        found = Axe().run(self.page, context=within, options=options).response["violations"]
        return [f"{rule['id']}: {node['html'][:200]}" for rule in found for node in rule["nodes"]]

    def drawing(self, panel):
        """What an explorer has drawn, as a string to compare."""
        return panel.evaluate(DRAWING)

    def wait_for_change(self, panel, before, seconds=30):
        """Whether the drawing comes to differ from `before`."""
        deadline = time.monotonic() + seconds
        while self.drawing(panel) == before:
            if time.monotonic() > deadline:
                return False
            self.page.wait_for_timeout(50)
        return True

    def nudge(self, panel):
        """Move an explorer's first slider one step (or change its first menu or toggle)."""
        panel.scroll_into_view_if_needed()
        if panel.locator(".noUi-handle").count():
            knob = panel.locator(".noUi-handle").first
            at_top = knob.get_attribute("aria-valuenow") == knob.get_attribute("aria-valuemax")
            knob.press("ArrowLeft" if at_top else "ArrowRight")
        elif panel.locator("select").count():
            menu = panel.locator("select").first
            menu.select_option(index=0 if menu.evaluate("m => m.selectedIndex") else 1)
        else:
            panel.locator("input[type=checkbox]").first.click()
        if panel.locator(".degkit-run").count():
            expect(panel.locator(".degkit-stale")).to_be_attached()
            panel.locator(".degkit-run").click()

    def drag(self, grip, right=0, down=0):
        """Drag an element by this many pixels."""
        grip.scroll_into_view_if_needed()
        box = grip.bounding_box()
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        self.page.mouse.move(x, y)
        self.page.mouse.down()
        self.page.mouse.move(x + right, y + down, steps=8)
        self.page.mouse.up()


@contextmanager
def open_tab(browser, server, notebook=None, *, width=1280, height=900):
    """JupyterLab with its file browser open, on a notebook if one is named.

    Requests to anywhere but the server are refused, and its kernels are shut down afterwards.
    """
    context = browser.new_context(viewport={"width": width, "height": height})
    context.route(lambda url: not url.startswith((server.url, "blob:")), lambda r: r.abort())
    tab = Tab(context.new_page())
    tab.page.set_default_timeout(60_000)
    tab.page.on("pageerror", lambda error: tab.errors.append(f"{error}\n{error.stack}"))
    try:
        tab.page.goto(f"{server.url}lab?reset&token={server.token}")
        tab.page.wait_for_function("() => window.jupyterapp")
        tab.page.evaluate("async () => { await jupyterapp.restored }")
        expect(tab.page.locator("#jupyterlab-splash")).to_have_count(0)
        if notebook:
            tab.command("docmanager:open", path=str(notebook), factory="Notebook")
            tab.wait_for_kernel()
        yield tab
    finally:
        try:
            tab.page.evaluate("() => window.jupyterapp?.serviceManager.sessions.shutdownAll()")
        finally:
            context.close()
