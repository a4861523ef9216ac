"""The templates, run in real kernels."""

import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import numpy as np
import pytest
from scipy import stats

import degkit as dk
from degkit.data.operations import from_paths
from degkit.reports import make_report, single
from degkit.reports.results import MIME_TYPE, dumps, plain
from degkit.reports.templates import TEMPLATES
from tests.browser.lab import chromium

UNITS = ["<img src=//example.invalid/a>", "$x^2$ *y*", '"); print(1) #', "007", "Łódź{0}"]
FILE = "wear {x} $a$ & 'b'.csv"
TIMES = np.arange(7.0)
PATHS = np.c_[np.zeros(5), np.random.default_rng(3).gamma(2, 0.25, (5, 6)).cumsum(axis=1)]
THRESHOLD = round(PATHS[:, -1].max() - 0.1, 2)


def degkit(*arguments, **options):
    command = [sys.executable, "-P", "-c", "from degkit.cli import main; main()", *arguments]
    return subprocess.run(command, capture_output=True, text=True, **options)


def strict(text):
    return json.loads(text, parse_constant=lambda token: pytest.fail(f"{token} is not JSON"))


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    """A report on awkward labels, for a user whose own kernel and start-up file are broken."""
    folder = tmp_path_factory.mktemp("fleet")
    frame = from_paths(TIMES, {"<b>wear</b>": PATHS}).to_frame()
    frame.assign(unit=np.repeat(UNITS, 7)).to_csv(folder / FILE, index=False)
    for name, text in {
        "kernels/python3/kernel.json": '{"argv": ["none"], "display_name": "x", "language": "R"}',
        "profile_default/startup/stop.py": "import os; os._exit(1)",
        "pandas.py": "raise ImportError",
    }.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    options = f"--threshold {THRESHOLD} --model gamma --power 1 --preventive 10 --corrective 80"
    options += " --uncertainty none"
    run = degkit(
        *("report", "fleet", "--data", FILE, "-o", "out/a{b}.html", "--seed", "4"),
        *options.split(),
        cwd=folder,
        env=os.environ | {"JUPYTER_PATH": str(folder), "IPYTHONDIR": str(folder)},
    )
    assert (run.returncode, run.stderr) == (0, "")
    return folder / "out/a{b}.html"


def assert_keeps_format_1(results):
    """Every field of the committed sample is still there, with the same kind of value."""

    def compare(old, new, place):
        if old is None or new is None:
            return
        kinds = [float if type(value) is int else type(value) for value in (old, new)]
        assert kinds[0] is kinds[1], place
        keyed_by_the_user = place.endswith(("stderr", "level_units", "l.parameters", "threshold"))
        if isinstance(old, dict) and not keyed_by_the_user:
            assert set(old) <= set(new), place
            for key in old:
                compare(old[key], new[key], f"{place}.{key}")
        elif isinstance(old, list) and old and new:
            compare(old[0], new[0], f"{place}[0]")

    sample = Path(__file__).parent / "format_1" / f"{results['template']}.json"
    assert (results["format"], results["format_version"]) == ("degkit-report", 1)
    compare(strict(sample.read_text()), results, "")


def test_fleet_results_agree_with_scipy(fleet):
    results = strict(fleet.with_suffix(".json").read_text())
    assert_keeps_format_1(results)
    shape, _, scale = stats.gamma.fit(np.diff(PATHS).ravel(), floc=0)
    assert results["model"]["parameters"] == pytest.approx({"shape": shape, "rate": 1 / scale})
    assert [row["unit"] for row in results["units"]] == [
        UNITS[i] for i in np.argsort(-PATHS[:, -1])
    ]
    for row in results["units"]:
        margin = THRESHOLD - PATHS[UNITS.index(row["unit"]), -1]
        risk = stats.gamma.sf(margin, shape, scale=scale)
        assert row["p_fail"] == pytest.approx(risk, rel=1e-5)
        assert row["action"] == ("failed" if margin <= 0 else "due" if risk > 0.05 else "keep")
        if margin > 0:
            assert stats.gamma.sf(margin, shape * row["median"], scale=scale) == pytest.approx(0.5)
    content = (fleet.parents[1] / FILE).read_bytes()
    assert results["data"]["sha256"] == hashlib.sha256(content).hexdigest()
    assert (results["data"]["file"], results["seed"], results["failed"]) == (FILE, 4, 1)


def test_page_leads_with_the_conclusion_and_holds_no_code_or_path(fleet):
    html, results = fleet.read_text("utf-8"), strict(fleet.with_suffix(".json").read_text())
    headings = re.findall("<h2>(.*?)</h2>", html)
    assert (headings[0], *headings[-2:]) == ("Conclusion", "Assumptions", "Record")
    for wanted in (results["data"]["sha256"], f"degkit {dk.__version__}", "<th>Seed</th><td>4<"):
        assert wanted in html
    for unwanted in ("<script", "import ", "dk.", "report.", str(fleet.parents[1]), ">nan<"):
        assert unwanted not in html
    notebook = nbformat.read(fleet.with_suffix(".ipynb"), 4)
    nbformat.validate(notebook)
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
    assert not [o for c in notebook.cells for o in c.get("outputs", []) if "data" not in o]


@pytest.mark.browser
def test_page_asks_for_nothing_and_shows_labels_as_text(fleet):
    with chromium() as browser:
        # Without the page's own policy, which would hide a request by blocking it.
        tab, asked = browser.new_context(bypass_csp=True, offline=True).new_page(), []
        tab.on("request", lambda request: asked.append(request.url))
        tab.goto(fleet.as_uri(), wait_until="networkidle")
        assert len([url for url in asked if not url.startswith("data:")]) == 1
        text = tab.inner_text("body")
        assert all(label in text for label in (*UNITS, FILE, "<b>wear</b>"))
        assert "\\alpha" not in text
        widths = tab.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert len(widths) == 4
        assert min(widths) > 500
        assert tab.locator(".display svg").first.bounding_box()["width"] > 150
        assert tab.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_only_success_replaces_a_report_and_never_an_edited_notebook(fleet, tmp_path):
    page = shutil.copytree(fleet.parent, tmp_path / "out") / fleet.name
    before = {path: path.read_bytes() for path in page.parent.iterdir()}
    with pytest.raises(dk.InputError, match="cannot fail at a threshold of -1"):
        make_report("fleet", page, data="example", threshold=-1, model="gamma", power=1)
    assert {path: path.read_bytes() for path in page.parent.iterdir()} == before

    single.save(page, (b"new", before[page.with_suffix(".ipynb")], b"{}"))
    assert page.read_bytes() == b"new"
    for path, content in before.items():
        path.write_bytes(content)
    notebook = nbformat.read(page.with_suffix(".ipynb"), 4)
    notebook.cells.append(nbformat.v4.new_markdown_cell("My own notes"))
    nbformat.write(notebook, page.with_suffix(".ipynb"))
    with pytest.raises(dk.InputError, match="unedited notebook"):
        make_report("fleet", page, data="example")


def test_json_has_null_for_never():
    content = dumps(plain({"median": np.array([1.5, np.inf]), "n": np.int64(2), "x": np.nan}))
    assert strict(content) == {"median": [1.5, None], "n": 2, "x": None}


def test_the_readme_command_on_the_lasers(public_data, tmp_path):
    shutil.copy(public_data / "gaas_laser.csv", tmp_path / "laser.csv")
    line = "report fleet --data laser.csv --threshold 10 --output laser.html"
    assert degkit(*line.split(), cwd=tmp_path).returncode == 0
    assert {path.suffix for path in tmp_path.iterdir()} == {".csv", ".html", ".ipynb", ".json"}
    units = strict((tmp_path / "laser.json").read_text())["units"]
    assert [row["unit"] for row in units if row["action"] == "failed"] == ["101", "106", "110"]


def papermill(template, folder, *arguments):
    command = [sys.executable, "-m", "papermill", TEMPLATES[template].path, "out.ipynb", *arguments]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert "Unable to parse" not in run.stderr
    cells = nbformat.read(folder / "out.ipynb", 4).cells
    bundles = [output.get("data", {}) for cell in cells for output in cell.get("outputs", [])]
    return run, next((plain(data[MIME_TYPE]) for data in bundles if MIME_TYPE in data), None)


def test_plain_papermill_stops_at_a_misspelt_name(tmp_path):
    run, results = papermill("fleet", tmp_path, "-p", "treshold", "4")
    assert (run.returncode != 0, results) == (True, None)
    assert "Did you mean 'threshold'?" in run.stderr


def test_plain_papermill_fleet(tmp_path):
    frame = from_paths(TIMES[1:], {"wear": PATHS[:, 1:]}).to_frame()
    frame.to_csv(tmp_path / "wear.csv", index=False)
    line = (
        "-p data wear.csv -p threshold 9 -p origin false -p power 1 -p model wiener -p samples 20"
    )
    run, results = papermill("fleet", tmp_path, *line.split(), "-y", "risk: 1e-3")
    assert run.returncode == 0, run.stderr
    assert (results["data"]["inspections"], results["risk"]) == (30, 0.001)
    assert any("20 bootstrap samples" in sentence for sentence in results["assumptions"])


def test_plain_papermill_asset_agrees_with_independent_measures(tmp_path):
    limits = '{"DMI": 6, "IRI": 1.9}'
    options = "-p independent true -p power 1 -p fails_when all -p interval 3"
    options += " -p uncertainty none -p model gamma"
    run, results = papermill("asset", tmp_path, "-p", "threshold", limits, *options.split())
    assert run.returncode == 0, run.stderr
    assert_keeps_format_1(results)
    risks, road = [], dk.datasets.ontario_pavement()
    for name, limit in json.loads(limits).items():
        shape, _, scale = stats.gamma.fit(abs(np.diff(road.readings[name])), floc=0)
        risks.append(stats.gamma.sf(abs(limit - road.readings[name][-1]), 3 * shape, scale=scale))
    assert [row["p_fail"] for row in results["measures"]] == pytest.approx(risks, rel=1e-4)
    assert results["p_fail"] == pytest.approx(np.prod(risks), abs=0.008)
    assert results["action"] == "due"


def test_plain_papermill_policy_agrees_with_closed_form_and_simulation(tmp_path):
    line = "-p model gamma -p parameters shape=1,rate=1 -p threshold 15 -p time_unit years"
    costs = "-p preventive 50 -p corrective 300 -p inspection 1 -p downtime 25"
    run, results = papermill("policy", tmp_path, *line.split(), *costs.split())
    assert run.returncode == 0, run.stderr
    assert_keeps_format_1(results)
    policies = {row["name"]: row for row in results["policies"]}
    assert policies["run_to_failure"]["cost_rate"] == pytest.approx(300 / 15.5)  # E T = βL/α + 1/2α
    assert policies["run_to_failure"]["settings"] == {"age": None}
    (best,) = [row for row in policies.values() if row["best"]]
    check = results["simulated"]
    assert best["cost_rate"] == pytest.approx(check["cost_rate"], abs=4 * check["stderr"])
    assert "years" in results["conclusion"][0]
    assert all(row["cost_rate"] <= row["cost_rate_kept"] for row in results["sensitivity"])
