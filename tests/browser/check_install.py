"""Install the last commit in clean environments, outside the checkout and without Node.

It downloads every dependency, so pytest runs it only by name:

    pytest tests/browser/check_install.py           # add -k wheel, git, clone or binder for one
"""

import os
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from playwright.sync_api import expect

from degkit.course.chapters import CHAPTERS, course
from tests.browser.lab import jupyter_lab, open_tab
from tests.notebooks.course import ROOT

pytestmark = pytest.mark.browser


@dataclass
class Machine:
    """A home folder with a new virtual environment, and only Python, git and bash besides."""

    home: Path

    @property
    def env(self):
        path = os.pathsep.join(str(self.home / folder) for folder in ("venv/bin", "tools"))
        return {
            "PATH": path,
            "PYTHONPATH": "",
            "VIRTUAL_ENV": "",
            "UV_PROJECT_ENVIRONMENT": ".venv",
            "UV_PYTHON_DOWNLOADS": "never",
        }

    def run(self, *command, cwd="."):
        subprocess.run(command, cwd=self.home / cwd, env=os.environ | self.env, check=True)

    def clone(self):
        self.run("git", "clone", "--quiet", ROOT, "clone")


def wheel(machine):
    machine.clone()
    machine.run("pip", "wheel", "--quiet", "--no-deps", "--wheel-dir=dist", "./clone")
    shutil.rmtree(machine.home / "clone")
    machine.run("pip", "install", "--quiet", "--no-compile", *machine.home.glob("dist/*.whl"))
    return ["degkit"]


def git(machine):
    machine.run("pip", "install", "--quiet", "--no-compile", f"git+{ROOT.as_uri()}")
    return ["degkit"]


def clone(machine):
    """The README's command, which makes an editable install."""
    machine.clone()
    machine.run("pip", "install", "--quiet", "uv")
    degkit = ["uv", "run", "--project", str(machine.home / "clone"), "degkit"]
    machine.run(*degkit, "--version")
    return degkit


def binder(machine):
    """The two steps that repo2docker adds to its base image."""
    machine.clone()
    machine.run("pip", "install", "--quiet", "--no-compile", "-r", "clone/binder/requirements.txt")
    machine.run("./binder/postBuild", cwd="clone")
    machine.run("pip", "check")
    return ["degkit"]


@pytest.fixture(scope="module", params=[wheel, git, clone, binder], ids=lambda way: way.__name__)
def installed(request, tmp_path_factory):
    """A machine with degkit on it, and the command that runs it."""
    machine = Machine(tmp_path_factory.mktemp("machine"))
    subprocess.run([sys.executable, "-m", "venv", machine.home / "venv"], check=True)
    (machine.home / "tools").mkdir()
    for tool in ("git", "bash"):
        (machine.home / "tools" / tool).symlink_to(shutil.which(tool))
    (machine.home / "tools/python3").symlink_to(Path(sys.executable).resolve())
    degkit = request.param(machine)
    assert shutil.which("node", path=machine.env["PATH"]) is None
    yield machine, degkit
    shutil.rmtree(machine.home)


def test_cards_and_a_live_chapter(installed, browser, tmp_path):
    machine, degkit = installed
    chapter = CHAPTERS[1]
    with jupyter_lab(tmp_path, program=[*degkit, "lab", str(tmp_path)], env=machine.env) as server:
        assert (tmp_path / CHAPTERS[0].filename).exists()
        (tmp_path / chapter.filename).unlink()
        with open_tab(browser, server) as tab:
            tab.command("launcher:create")
            cards = tab.page.locator(".jp-LauncherCard[data-category='degkit']:visible")
            expect(cards.locator("p")).to_have_text([c.title for c in course()])
            cards.nth(chapter.number).click()
            tab.run_all()
            panel = tab.explorers()[0]
            before = tab.drawing(panel)
            tab.nudge(panel)
            assert tab.wait_for_change(panel, before)
            assert tab.cell_errors() + tab.errors == []


def test_the_fleet_report(installed, public_data):
    machine, degkit = installed
    shutil.copy(public_data / "gaas_laser.csv", machine.home / "laser.csv")
    machine.run(
        *degkit, *shlex.split("report fleet --data laser.csv --threshold 10 --output laser.html")
    )
    page = (machine.home / "laser.html").read_text()
    assert "remaining life" in page.lower()
    assert "data:image/" in page
