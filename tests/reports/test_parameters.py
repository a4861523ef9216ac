"""Everything that is refused, or understood, before a kernel starts."""

import ast
import json
import re
from pathlib import Path

import nbformat
import pytest
from click.testing import CliRunner

import degkit as dk
from degkit.cli import main
from degkit.reports import make_report, single
from degkit.reports.outputs import write_whole
from degkit.reports.templates import ASSET, FLEET, POLICY, TEMPLATES
from tests.reports.regenerate import DOCS

WEAR = "unit,time,value\nA,0,0\nA,1,0.4\nA,2,0.9\nB,0,0\nB,1,0.6\nB,2,1.0\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(single, "execute", lambda *_: pytest.fail("A kernel was started."))
    monkeypatch.chdir(tmp_path)
    Path("wear.csv").write_text(WEAR)
    Path("twice.csv").write_text(WEAR + "B,2,1.1\n")
    Path("two.csv").write_text("unit,time,a,b\nA,0,0,0\nA,1,1,2\nB,0,0,0\nB,1,2,1\n")
    return tmp_path


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("flet --data wear.csv", "Did you mean 'fleet'"),
        ("fleet --data wear.csv --treshold 3", "Did you mean .*--threshold"),
        ("fleet --data wear.csv", "needs a value for threshold"),
        ("fleet --threshold 3", "needs a value for data"),
        ("fleet --data waer.csv --threshold 3", "Did you mean 'wear.csv'"),
        ("fleet --data https://example.invalid/a.csv --threshold 3", "is a URL"),
        ("fleet --data wear.csv --threshold ten", "must be one number, but it is 'ten'"),
        ("fleet --data wear.csv --threshold nan", "must be finite"),
        ("fleet --data wear.csv --threshold 1,500", "decimal point"),
        ("fleet --data wear.csv --threshold 3 --risk 5", "Write 5% as 0.05"),
        ("fleet --data wear.csv --threshold 3 --model Gama", "Unknown model 'Gama'"),
        ("fleet --data wear.csv --threshold 3 --power free", 'or "fit"'),
        ("fleet --data wear.csv --threshold 3 --preventive 1", "value for corrective"),
        ("fleet --data wear.csv --threshold 3 --samples 3", "at least 20"),
        ("fleet --data wear.csv --threshold 3 --jobs 2", "--jobs is for a batch"),
        ("fleet --data wear.csv --threshold 3 --output wear.csv", "must end in .html"),
        ("fleet --data wear.csv --threshold 3 --output wear.csv/a.html", "not a folder"),
        ("fleet --data twice.csv --threshold 3", '--duplicates "mean"'),
        ("fleet --data two.csv --threshold 3 --no-wide", "Choose one with --values"),
        ("fleet --data example --origin", "origin is for reading a file"),
        ("asset --data two.csv --threshold 3", "a number for each name"),
        ("asset --data two.csv --threshold a=3,5", "a number for each name"),
        ("asset --data two.csv --threshold a=3 --threshold a=4", "'a' twice"),
        ("asset --data two.csv --threshold a=3,b=3", "--asset 'A'"),
        ("asset --data two.csv --threshold a=3,c=3 --asset A", "'c'"),
        ("asset --data two.csv --threshold a=3,b=3 --fails-when 3", "from 1 to 2"),
        ("policy --threshold 3 --preventive 1 --corrective 5", "needs data, or else a model"),
        ("policy --data wear.csv --parameters shape=1", "not both"),
        (
            "policy --model wiener --parameters drift=1 --threshold 3 "
            "--preventive 1 --corrective 5",
            "also needs sigma",
        ),
    ],
)
def test_bad_input_gives_one_message_and_no_file(folder, line, message):
    before = set(folder.iterdir())
    run = CliRunner().invoke(main, ["report", *line.split()], catch_exceptions=False)
    assert run.exit_code != 0
    assert run.output.count("Error:") == 1
    assert re.search(message, run.stderr)
    assert set(folder.iterdir()) == before


def test_python_refuses_a_misspelt_parameter():
    with pytest.raises(dk.InputError, match=r"no parameter 'treshold'\. Did you mean 'threshold'"):
        make_report("fleet", "a.html", data="wear.csv", treshold=3)


def test_values_are_read_as_papermill_delivers_them():
    fleet = FLEET.check({"data": "a", "threshold": "1e-3", "origin": "false", "seed": "007"})
    assert (fleet.threshold, fleet.origin, fleet.seed) == (0.001, False, 7)
    with pytest.raises(dk.InputError, match="-r unit"):
        FLEET.check({"data": "a", "threshold": 1, "unit": 7})


@pytest.mark.parametrize(
    "threshold",
    ["a=1, b, c (mm) = 2e0", '{"a": 1, "b, c (mm)": "2"}', ["a=1", "b, c (mm)=2"]],
)
@pytest.mark.parametrize("rule", ["a | a & b, c (mm)", '[["a"], ["a", "b, c (mm)"]]'])
def test_thresholds_and_rules_in_each_spelling(threshold, rule):
    settings = ASSET.check({"data": "f", "threshold": threshold, "fails_when": rule})
    assert settings.threshold == {"a": 1, "b, c (mm)": 2}
    assert settings.fails_when == [["a"], ["a", "b, c (mm)"]]


@pytest.mark.parametrize(
    ("template", "given"),
    [
        (FLEET, {"model": "inverse gaussian", "power": "0.5"}),
        (FLEET, {"model": "GammaProcess (power fitted)"}),
        (ASSET, {"fails_when": ["DMI", "IRI"]}),
        (POLICY, {}),
    ],
)
def test_the_kernel_finds_checked_settings_unchanged(template, given):
    settings = template.check({"data": "example", **given})
    assert template.check(json.loads(json.dumps(template.values(settings)))) == settings


@pytest.mark.parametrize("name", TEMPLATES)
def test_notebook_and_manual_list_the_same_parameters(name):
    template = TEMPLATES[name]
    cells = nbformat.read(template.path, 4).cells
    (cell,) = [cell for cell in cells if "parameters" in cell.metadata.get("tags", [])]
    found = {n.targets[0].id: ast.literal_eval(n.value) for n in ast.parse(cell.source).body}
    assert found == {k: p.default for k, p in template.parameters.items()} | {"data": "example"}
    assert all(line.count("=") == 1 for line in cell.source.splitlines()), "papermill needs one"
    assert not any(cell.get("outputs") for cell in cells)
    manual = "".join((DOCS / page).read_text("utf-8") for page in ("reports.md", "data-files.md"))
    assert [key for key in found if f"`{key}`" not in manual] == []


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.html", "<html>my page</html>"),
        ("a.json", "[1, 2]"),
        ("a.ipynb", json.dumps({"cells": [], "metadata": {}})),
        ("a.ipynb", FLEET.path.read_text(encoding="utf-8")),
    ],
    ids=["page", "json", "notebook", "template"],
)
def test_a_users_file_is_not_replaced(name, content):
    Path(name).write_text(content, encoding="utf-8")
    with pytest.raises(dk.InputError, match=f"'{name}' exists"):
        make_report("fleet", "a.html", data="wear.csv", threshold=3)
    assert Path(name).read_text(encoding="utf-8") == content


def test_a_failed_write_replaces_nothing(folder):
    before = set(folder.iterdir())
    with pytest.raises(dk.InputError, match="cannot be written"):
        write_whole({Path("wear.csv"): b"new", Path("two.csv/inside.json"): b"new"})
    assert Path("wear.csv").read_text() == WEAR
    assert set(folder.iterdir()) == before
