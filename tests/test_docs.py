"""The Python examples in the README and the manual run, each page from top to bottom."""

import re
import shutil
from pathlib import Path

import pytest

from degkit.data import datasets

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.M | re.S)
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_CODE = [page for page in PAGES if BLOCK.search(page.read_text(encoding="utf-8"))]


def run(page):
    names = {"__name__": "example"}
    for block in BLOCK.findall(page.read_text(encoding="utf-8")):
        exec(compile(block, page.name, "exec"), names)
    return names


@pytest.mark.parametrize("page", WITH_CODE, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(datasets.PUMPS, "laser.csv")
    assert len(run(page)) > 2


def test_the_readme_example_on_the_lasers(public_data, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copy(public_data / "gaas_laser.csv", "laser.csv")
    run(ROOT / "README.md")
    printed = capsys.readouterr().out
    assert re.search(r"shape +0\.02878", printed)
    assert re.findall(r"^(1\d\d) ", printed, re.M) == [str(unit) for unit in range(101, 116)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
