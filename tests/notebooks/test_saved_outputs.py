"""Strict nbval: running a notebook gives the text that is saved in it."""

import os
import shutil
import subprocess
import sys

import nbformat
import pytest
from nbclient.exceptions import CellExecutionError

from degkit.course.refresh import refresh
from tests.notebooks.course import CASES, every_notebook_and_case, need_data


def nbval(path, pictures=True):
    options = ["-p", "nbval.plugin", "--nbval", "--nbval-current-env", "-p", "no:cacheprovider"]
    command = [sys.executable, "-m", "pytest", "-q", *options, path.name]
    env = {**os.environ, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    env |= {} if pictures else {"DEGKIT_TEST_NO_PICTURES": "1"}
    return subprocess.run(command, cwd=path.parent, env=env, capture_output=True, text=True)


@every_notebook_and_case
def test_nbval(path, tmp_path):
    need_data(path)
    shutil.copy(path, tmp_path)
    # nbval compares no pictures, and the browser and papermill tests draw a chapter's.
    run = nbval(tmp_path / path.name, pictures=path in CASES)
    advice = f"If the change is intended: python -m degkit.course.refresh {path.stem}"
    assert run.returncode == 0, f"{run.stdout}{run.stderr}\n{advice}"


def test_nbval_notices_a_changed_model_behind_an_explorer(tmp_path, monkeypatch):
    source = """
import os
from degkit.controls import Slider
from degkit.explorers import explorer
from degkit.views import Line, Panel, Scene

@explorer("Wear", rate=Slider("Rate", 1, 5, 2))
def wear(rate):
    rate *= float(os.environ.get("MODEL_ERROR", 1))
    return Scene(Panel([Line([0, 1], [0, rate])]), readouts={"Life": 10 / rate})

wear()"""
    path = tmp_path / "wear.ipynb"
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)]), path)
    refresh(path)
    monkeypatch.setenv("MODEL_ERROR", "1.01")
    run = nbval(path)
    assert run.returncode == 1
    assert "Life: 4.95" in run.stdout


def test_a_kernel_under_test_refuses_to_download(tmp_path):
    # This only announces a look-up, as Python does before making one.
    source = "import sys; sys.audit('socket.getaddrinfo', 'data.invalid', 443, 0, 0, 0)"
    path = tmp_path / "a.ipynb"
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)]), path)
    with pytest.raises(CellExecutionError, match="Put the file in DEGKIT_PUBLIC_DATA"):
        refresh(path)
