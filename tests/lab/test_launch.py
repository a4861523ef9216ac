"""`degkit lab`, up to the point where JupyterLab takes over."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner
from jupyterlab.labapp import LabApp

import degkit
from degkit.cli import main
from degkit.course.chapters import CHAPTERS

TOUR = CHAPTERS[0]
OPEN_TOUR = f"--LabApp.default_url=/lab/tree/{TOUR.filename}"


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """Run the command in an empty folder and return the options JupyterLab would get."""
    launches = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(LabApp, "launch_instance", launches.append)

    def run(*arguments):
        result = CliRunner().invoke(main, ["lab", *arguments])
        assert result.exit_code == 0, result.output
        return launches.pop()

    return run


def test_a_first_visit_opens_the_tour_and_changes_no_security_setting(lab, tmp_path):
    course = tmp_path / "degkit-course"
    assert lab() == [OPEN_TOUR, f"--ServerApp.root_dir={course}"]
    assert (course / TOUR.filename).read_bytes() == TOUR.path.read_bytes()


def test_a_second_visit_keeps_the_users_work(lab, tmp_path):
    lab("my course/2025")
    copy = tmp_path / "my course/2025" / TOUR.filename
    copy.write_text("my work")
    assert lab("my course/2025") == [f"--ServerApp.root_dir={copy.parent}"]
    assert copy.read_text() == "my work"


def test_running_inside_a_copy_does_not_nest_another(lab, tmp_path):
    (tmp_path / TOUR.filename).write_text("my work")
    assert lab() == [f"--ServerApp.root_dir={tmp_path}"]


def test_other_options_go_to_jupyterlab(lab, tmp_path):
    options = ["--port", "8890", "--no-browser", "--LabApp.default_url=/lab"]
    assert lab(*options) == [*options, f"--ServerApp.root_dir={tmp_path / 'degkit-course'}"]


@pytest.mark.parametrize("options", ["--no-browser", "--port 8890", "--port=8890 --allow-root"])
def test_the_folder_may_follow_the_options(lab, tmp_path, options):
    root = f"--ServerApp.root_dir={tmp_path / 'my-course'}"
    assert lab(*options.split(), "my-course") == [*options.split(), OPEN_TOUR, root]


def test_python_m_degkit():
    said = subprocess.check_output([sys.executable, "-m", "degkit", "--version"], text=True)
    assert degkit.__version__ in said


def test_a_folder_that_cannot_be_made_is_one_message(tmp_path):
    (tmp_path / "laser.csv").write_text("data")
    result = CliRunner().invoke(main, ["lab", str(tmp_path / "laser.csv")])
    assert result.exit_code == 1
    assert "laser.csv: it is a file" in result.output
    assert (tmp_path / "laser.csv").read_text() == "data"


@pytest.mark.parametrize("module", ["degkit.cli", "degkit.lab.server"])
def test_neither_the_command_nor_the_server_loads_the_numerical_stack(module):
    code = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "pandas", "matplotlib", "ipywidgets", "jupyterlab"} & set(loaded)


def test_the_bundle_has_the_packages_version():
    manifest = Path(degkit.__file__).parent / "lab/bundle/package.json"
    assert json.loads(manifest.read_text())["version"] == degkit.__version__
