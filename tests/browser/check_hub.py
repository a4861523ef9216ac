"""Try the JupyterHub set-up of docs/hosting.md with two students, and measure their memory.

It needs JupyterHub, and Linux for the memory, so pytest runs it only by name:

    pytest -s tests/browser/check_hub.py
"""

import os
import re
import secrets
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import nbclient
import nbformat
import psutil
import pytest

from degkit.course.chapters import CHAPTERS
from tests.browser.lab import Tab, _wait_until_up, free_port
from tests.notebooks.course import ROOT, every_notebook

pytestmark = pytest.mark.browser

STUDENTS = ["student-01", "student-02"]
PASSWORD = secrets.token_hex(16)
FOR_THE_TEST = """
c.JupyterHub.bind_url = "{url}"
c.JupyterHub.hub_bind_url = "http://127.0.0.1:{hub_port}"
c.ConfigurableHTTPProxy.api_url = "http://127.0.0.1:{proxy_port}"
c.Spawner.http_timeout = 120
c.Spawner.args += [
    "--allow-root",
    "--LabApp.expose_app_in_browser=True",
    "--LabApp.extension_manager=readonly",
    "--LabApp.news_url=None",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
]
"""


@pytest.fixture
def hub(tmp_path):
    url = f"http://127.0.0.1:{free_port()}/"
    (config,) = re.findall(r"```py\n(.*?)```", (ROOT / "docs/hosting.md").read_text(), re.DOTALL)
    config += FOR_THE_TEST.format(url=url, hub_port=free_port(), proxy_port=free_port())
    (tmp_path / "jupyterhub_config.py").write_text(config)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = os.environ | {"CLASS_PASSWORD": PASSWORD, "PATH": path}
    with (tmp_path / "log").open("w+") as log:
        process = subprocess.Popen(["jupyterhub"], cwd=tmp_path, env=env, stdout=log, stderr=log)
        try:
            _wait_until_up(f"{url}hub/", process, log)
            yield url, psutil.Process(process.pid)
        finally:
            if process.poll() is None:
                for child in psutil.Process(process.pid).children(recursive=True):
                    with suppress(psutil.NoSuchProcess):
                        child.kill()
            process.kill()
            process.wait()


def log_in(context, url, student):
    context.route(lambda address: not address.startswith((url, "blob:")), lambda r: r.abort())
    tab = Tab(context.new_page())
    tab.page.set_default_timeout(120_000)
    tab.page.goto(url)
    tab.page.fill("[name=username]", student)
    tab.page.fill("[name=password]", PASSWORD)
    tab.page.keyboard.press("Enter")
    tab.page.wait_for_selector(".jp-LauncherCard[data-category='degkit']")
    return tab


def megabytes(hub, command):
    """The largest resident size among the hub's processes that run this command."""
    found = [p for p in hub.children(recursive=True) if command in " ".join(p.cmdline())]
    return max(p.memory_info().rss for p in found) / 1e6


def test_two_students_work_apart(hub, browser, tmp_path):
    url, process = hub
    with ExitStack() as stack:
        tabs = [log_in(stack.enter_context(browser.new_context()), url, s) for s in STUDENTS]
        for tab in tabs:
            tab.page.locator(".jp-LauncherCard[data-category='degkit']").first.click()
            tab.run_all()
        for student in STUDENTS:
            assert (tmp_path / "homes" / student / CHAPTERS[0].filename).exists()

        mine, theirs = (tab.page.locator(".degkit-explorer").first for tab in tabs)
        before = tabs[0].drawing(mine), tabs[1].drawing(theirs)
        tabs[0].nudge(mine)
        assert tabs[0].wait_for_change(mine, before[0])
        assert tabs[1].drawing(theirs) == before[1]
        token = tabs[0].page.evaluate("() => jupyterapp.serviceManager.serverSettings.token")
        login = {"Authorization": f"token {token}"}
        routes = [f"{url}user/{student}/degkit/chapters" for student in STUDENTS]
        assert [tabs[0].page.request.get(r, headers=login).status for r in routes] == [200, 403]

        for command in ("singleuser", "ipykernel", "configurable-http-proxy"):
            print(f"{command}: {megabytes(process, command):.0f} MB")
        print(f"jupyterhub: {process.memory_info().rss / 1e6:.0f} MB")


@every_notebook
def test_a_chapters_kernel_stays_under_500_mb(path, tmp_path):
    notebook = nbformat.read(path, 4)
    notebook.cells.append(nbformat.v4.new_code_cell("print(open('/proc/self/status').read())"))
    nbclient.execute(notebook, cwd=tmp_path)
    status = "".join(output.text for output in notebook.cells[-1].outputs)
    peak = int(re.search(r"VmHWM:\s*(\d+)", status)[1]) * 1024 / 1e6
    print(f"{path.stem}: {peak:.0f} MB at its peak")
    assert peak < 500
