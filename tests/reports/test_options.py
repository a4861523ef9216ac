"""What happened to the units, as parameters of the reports. The cells run in this process."""

import json
from contextlib import closing
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import degkit as dk
from degkit._messages import advice, in_python
from degkit.errors import message_of
from degkit.reports import command, draft, kernel, make_report
from degkit.reports.results import MIME_TYPE, dumps
from degkit.reports.templates import ASSET, FLEET, TEMPLATES
from degkit.workbench import Workbench


@pytest.fixture
def run(monkeypatch):
    """A template's results and the text of its page."""

    def run(template, **parameters):
        shown = []
        monkeypatch.setattr(draft, "display", lambda bundle, raw: shown.append(bundle))
        found = TEMPLATES[template]
        names = json.loads(json.dumps(found.values(found.check(parameters))))
        with closing(draft._HOOKS):  # even if a cell fails
            for cell in nbformat.read(found.path, 4).cells:
                if cell.cell_type == "code" and "parameters" not in cell.metadata.get("tags", []):
                    exec(cell.source.replace("display(dk.", "(dk."), names)
        page = "\n".join(bundle["text/plain"] for bundle in shown)
        return json.loads(dumps(shown[-1][MIME_TYPE])), page, names

    return run


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    """Walls in two files. N_1 was renewed, N_2 has a 0 for no reading, and S_2 is long unread."""
    monkeypatch.chdir(tmp_path)
    rng, parts = np.random.default_rng(0), []
    for site, pipe in ("N1", "N2", "S1", "S2"):
        wall = 10 - np.r_[0, rng.gamma(9, 0.04, 9).cumsum()]
        years = np.arange(10) + (2000 if site + pipe == "S2" else 2015)
        wall[6:] += (10 - wall[6]) * (site + pipe == "N1")
        wall[4] *= site + pipe != "N2"
        rust = np.r_[1, 1 + rng.gamma(4, 0.05, 9).cumsum()]
        rust[6:] -= (rust[6] - 1) * (site + pipe == "N1")
        about = {"site": site, "pipe": pipe, "date": [f"{year}-01-01" for year in years]}
        limit = 8 if site + pipe == "S1" else 4
        parts.append(pd.DataFrame(about | {"wall": wall, "rust": rust, "Tmin": limit, "C": 20}))
    pd.concat(parts[:2]).to_csv("north.csv", index=False)
    pd.concat(parts[2:]).to_csv("south.csv", index=False)
    pd.concat(parts).to_csv("all.csv", index=False)


READING = {"data": "all.csv", "unit": "site,pipe", "repairs": "detect", "missing": "0", "power": 1}


def test_fleet_takes_every_option(run):
    more = {"values": "wall", "thresholds": "Tmin", "direction": "falls", "stress": "C"}
    results, page, names = run("fleet", **READING, **more, as_of="2024-06-01")
    rows = {row["unit"]: row for row in results["units"]}
    actions = {"N_1": "keep", "N_2": "keep", "S_1": "failed", "S_2": "overdue"}
    assert {unit: row["action"] for unit, row in rows.items()} == actions
    assert [results[key] for key in ("failed", "due", "overdue", "threshold")] == [1, 0, 1, None]
    assert (rows["N_1"]["renewals"], rows["S_1"]["threshold"]) == (1, 8)
    assert (rows["S_2"]["last_inspection"], results["as_of"]) == ("2009-01-01", "2024-06-01")
    assert "lower is worse" in results["conclusion"][0]
    assert results["cautions"] == list(names["fleet"].cautions)
    assert page.count("Overdue as of") == 1


def test_the_page_names_flags_once_and_at_the_top(run):
    results, page, _ = run("fleet", data="all.csv", unit="site,pipe", values="wall", threshold=4)
    assert results["caution_kinds"][:2] == ["wild reading", "reversals"]
    assert page.count("--missing 0") == 1
    assert page.index('--repairs "detect"') < page.index("Assumptions")
    assert "=" not in page
    assert any("--missing 0" in sentence for sentence in results["conclusion"])


def test_policy_takes_a_share_and_refuses_thresholds_that_differ(run):
    costs = {"preventive": 1, "corrective": 9, "values": "wall", "model": "noisy wiener"}
    results, _, _ = run("policy", **READING, **costs, threshold="40%", as_of=2030)
    assert (results["threshold"], results["direction"]) == (4, "falls")
    assert "lower is worse" in results["conclusion"][0]
    with pytest.raises(dk.InputError, match="needs one threshold"):
        run("policy", **READING, **costs, thresholds="Tmin")


def test_asset_takes_its_own_thresholds_and_is_overdue(run):
    limits = {"threshold": "rust=900%", "thresholds": "wall=Tmin", "paths": 500}
    ways = {"direction": "wall=falls, rust=rises"}
    results, _, _ = run("asset", **READING, **limits, **ways, asset="S_2")
    assert {row["name"]: row["threshold"] for row in results["measures"]} == {"rust": 9, "wall": 4}
    assert (results["action"], results["p_failed_since"] > 0.9) == ("overdue", True)
    assert "for wall, lower is worse" in results["conclusion"][0]


@pytest.mark.parametrize("data", ["north.csv,south.csv", ["north.csv", Path("south.csv")]])
def test_a_list_of_files(data):
    settings = FLEET.check({"data": data, "threshold": "A=1, B=2", "missing": "0,n/a"})
    assert (Path(settings.data).name, settings.missing) == ("north.csv", [0, "n/a"])
    assert settings.more_data == [str(Path("south.csv").absolute())]
    assert FLEET.check(json.loads(json.dumps(FLEET.values(settings)))) == settings


@pytest.mark.parametrize(
    ("message", "flags"),
    [
        (advice("Give {unit=}.", unit=["a b", "c"]), 'Give --unit "a b,c".'),
        (advice('Give {unit=["a", "c"]} or {missing=-9}.'), 'Give --unit "a,c" or --missing -9.'),
        (advice("Give {missing=}.", missing=[0, 99.9]), 'Give --missing "0,99.9".'),
        (advice("Give {direction=}.", direction={"a": "falls"}), 'Give --direction "a=falls".'),
        ("Unit 'time=3. A' is odd. " + advice("Give {positions=}."), "Unit 'time=3. A' is odd."),
        (advice('Use {duplicates="mean"}.'), 'Use --duplicates "mean".'),
        (advice("Give {dayfirst=False} or {time_unit=}."), "Give --no-dayfirst or --time-unit."),
        ("It starts at 3. " + in_python("Set it with lifetime(start=)."), "It starts at 3."),
        ("At 3. " + advice("Give {origin=True}."), "At 3. Give --origin."),
    ],
)
def test_advice_names_flags_that_exist(message, flags):
    assert ASSET.with_flags(message) == flags


def test_an_error_in_the_kernel_reaches_the_command_as_flags_and_python_as_keywords():
    given = READING | {"values": "wall", "threshold": 4, "as_of": 2030}
    frame = pd.read_csv("all.csv").drop(columns="date")
    frame.assign(age=np.tile(np.arange(10), 4)).to_csv("all.csv", index=False)
    with pytest.raises(dk.InputError, match="as_of= needs the dates") as refused:
        make_report("fleet", "a.html", **given)
    assert "--as-of needs the dates" in FLEET.with_flags(message_of(refused.value))


def test_a_saved_notebook_is_told_which_parameters_it_lacks():
    saved = ASSET.values(ASSET.check({"data": "example"}))
    del saved["model"], saved["uncertainty"]
    with closing(draft._HOOKS):
        settings = draft.Draft("asset", saved).settings
    assert (settings.absent, settings.uncertainty) == ({"model", "uncertainty"}, "full")


def test_warnings_are_kept_for_the_page_from_every_cell_until_the_report_ends():
    cells = [
        "from degkit.errors import warn; from degkit.reports.draft import Draft, Findings",
        "data = 'example'; report = Draft('fleet', globals()); warn('One.')",
        "warn('Two.')",
        "report.begin(Findings([], [], [], {})); report.end()",
        "warn('Three.')",
    ]
    notebook = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, cells)])
    notebook.metadata.language_info = {"name": "python"}
    outputs = [cell.outputs for cell in kernel.execute(notebook, {}).cells]
    assert outputs[:3] == [[], [], []]
    assert outputs[3][-1].data[MIME_TYPE]["cautions"] == ["One.", "Two."]
    assert "InputWarning: Three." in outputs[4][0].text


def test_stacked_files_are_each_recorded_without_their_folder(run):
    given = READING | {"data": "north.csv,south.csv", "values": "wall", "threshold": 4}
    results, page, _ = run("fleet", **given)
    assert [file["file"] for file in results["data"]["files"]] == ["north.csv", "south.csv"]
    assert results["data"]["units"] == 4
    assert str(Path.cwd()) not in page + json.dumps(results)


def test_repeated_flags_add_up_and_the_first_file_names_the_page(monkeypatch):
    asked = []

    def make(template, output, **given):
        asked.append((output, FLEET.check(given)))
        raise dk.InputError("far enough")

    monkeypatch.setattr(command, "make_report", make)
    line = "--data north.csv --data south.csv --unit site --unit pipe --missing 0 --missing -9,NA"
    once = '--data north.csv,south.csv --unit ["site","pipe"] --missing [0,-9,"NA"]'
    for flags in (line, once):
        CliRunner().invoke(command.command(FLEET), [*flags.split(), "--threshold", "4"])
    (output, settings), again = asked
    assert (output, Path(settings.more_data[0]).name) == ("north-fleet.html", "south.csv")
    assert (settings.unit, settings.missing) == (["site", "pipe"], [0, -9, "NA"])
    assert again == (output, settings)


def test_fleet_shows_its_grounds_a_budget_and_each_units_date(run):
    more = {"values": "wall", "thresholds": "Tmin", "preventive": 1, "corrective": 9}
    results, page, names = run("fleet", **READING, **more, discount=0.04, adaptive=True)
    assert results["forecast"]["model_doubt"]
    assert results["backtest"]["coverage"] == names["fleet"].backtest.coverage
    assert page.count("The forecast rests on") == 1
    costs = dk.Costs(preventive=1, corrective=9, discount=0.04)
    total = names["fleet"].budget(10, costs=costs).total
    assert results["budget"]["total"]["present_value"] == total.loc["present value"].to_dict()
    actions = {row["unit"]: row["action"] for row in results["schedule"]["units"]}
    assert actions == {"S_1": "replace", "S_2": "overdue", "N_1": "wait", "N_2": "wait"}


def test_a_model_is_found_by_its_plain_name_under_a_scale_and_a_stress_law(run):
    frame = pd.read_csv("all.csv")
    frame.assign(C=np.where(frame["site"] == "N", 20, 60)).to_csv("all.csv", index=False)
    given = READING | {"values": "rust", "threshold": 5, "stress": "C", "model": "gamma"}
    given |= {"transform": "log", "stress_law": "exponential", "uncertainty": "none"}
    results, page, _ = run("fleet", **given)
    assert results["model"]["name"].startswith("GammaProcess (log")
    assert not results["forecast"]["estimation_error"]
    assert "reference stress" in page
    with pytest.raises(dk.InputError, match="use="):
        run("policy", **given, preventive=1, corrective=9)
    results, _, names = run("policy", **given, preventive=1, corrective=9, use=40)
    mean = names["fit"].at(40).lifetime(5).mean()
    assert results["policies"][0]["cost_rate"] == pytest.approx(9 / mean)


def test_the_fleet_report_and_the_workbench_forecast_at_the_conditions_in_service(run):
    frame = pd.read_csv("all.csv")
    frame.assign(C=np.where(frame["site"] == "N", 20, 60)).to_csv("all.csv", index=False)
    reading = {"unit": ["site", "pipe"], "values": "rust", "repairs": "detect", "stress": "C"}
    given = {"threshold": 5, "model": "GammaProcess", "power": 1, "uncertainty": "none"}
    data = dk.read_inspections("all.csv", **reading)
    wanted = dk.analyse_fleet(data, **given, use=40).table
    assert not wanted.equals(dk.analyse_fleet(data, **given).table)
    _, _, names = run("fleet", data="all.csv", **reading, **given, use="C=40")
    pd.testing.assert_frame_equal(names["fleet"].table, wanted)
    with closing(Workbench("all.csv", **reading, **given, use={"C": 40})) as workbench:
        pd.testing.assert_frame_equal(workbench.fleet.table, wanted)


def test_a_prior_makes_a_report_of_two_readings(run):
    pd.DataFrame({"age": [0, 3], "wear": [0, 0.7]}).to_csv("two.csv", index=False)
    results, page, _ = run("fleet", data="two.csv", threshold=4, prior="rate=0.2, below=0.5")
    (unit,) = results["units"]
    assert unit["low"] < 3.3 / 0.3 < 3.3 / 0.15 < unit["high"]
    assert (results["ranking"], results["model"]["stderr"]) == ([], None)
    assert "dk." not in page


def test_an_assets_interval_allows_for_estimation_error_unless_told_not_to(run):
    given = {"data": "example", "power": 1, "independent": True}
    wide, exact = (run("asset", **given, uncertainty=way)[0] for way in (None, "none"))
    assert wide["high"] - wide["low"] > 1.1 * (exact["high"] - exact["low"])
    for own, taken_as_exact in zip(wide["measures"], exact["measures"], strict=True):
        assert own["high"] - own["low"] > taken_as_exact["high"] - taken_as_exact["low"]
