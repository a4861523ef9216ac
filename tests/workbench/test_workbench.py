import re
import warnings
from concurrent.futures import ThreadPoolExecutor
from html import escape
from io import StringIO
from pathlib import Path
from threading import Event

import ipywidgets
import pandas as pd
import pytest

import degkit as dk
from degkit.explorers import Workbench
from degkit.explorers.ch07_own_data import noisy_gauge, own_history
from degkit.fleet import Fleet
from degkit.workbench.form import FIELDS, with_labels

HEADER = "<i>Rig</i>;date;depth (mm);width (mm)\n"
ROWS = "".join(
    f"{unit};0{month}/0{month + 1}/2020;{month * pace + (month * pace * 7) % 3};{month**2}\n"
    for unit, pace in (("<b>=1+1", 1), ("B", 2))
    for month in range(1, 7)
)


@pytest.fixture
def workbench():
    opened = Workbench(power=1)
    yield opened
    opened.close()


def shown(widget):
    """The HTML of everything that is not hidden."""
    if widget.layout.display == "none":
        return ""
    own = widget.value if isinstance(widget, ipywidgets.HTML) else ""
    return own + "".join(map(shown, getattr(widget, "children", ())))


def assert_code_reproduces(workbench):
    names = {}
    exec(workbench.code, names)
    pd.testing.assert_frame_equal(names["fleet"].table, workbench.fleet.table)


def test_the_example_opens_with_a_plan_that_its_code_reproduces(workbench):
    assert (workbench.error, workbench.fleet.name) == (None, "RandomRateGamma")
    assert "simulated example" in shown(workbench.widget)
    workbench.set(model="GammaProcess", risk=0.2, interval=800, uncertainty="none")
    workbench.set(preventive=1, corrective=10, discount=1e-5)
    assert "Expected in each period" in shown(workbench.widget)
    assert (workbench.fleet.risk, workbench.fleet.interval) == (0.2, 800)
    assert "Each policy at its best" in shown(workbench.widget)
    planned = workbench.fleet.policies
    workbench.set(level=0.8)
    assert workbench.fleet.policies is planned
    assert "policy" in [caution.kind for caution in workbench.cautions]
    assert_code_reproduces(workbench)


def test_the_forecast_is_the_librarys_default_and_says_what_it_rests_on(workbench):
    usual = dk.analyse_fleet(dk.datasets.simulated_pumps(), 5, power=1)
    pd.testing.assert_frame_equal(workbench.fleet.table, usual.table)
    assert "the later half of each path was hidden" in shown(workbench.widget)
    workbench.set(prior=dk.Prior(rate=1e-3, below=2e-3), horizon=3000, adaptive=True)
    for said in ("a rate of about 0.001", "Expected in each period", "Each unit&#x27;s next"):
        assert said in shown(workbench.widget)
    assert_code_reproduces(workbench)
    workbench.set(prior=None, uncertainty="none")
    assert workbench.fleet.predictive is None
    assert "as exact" in shown(workbench.widget)


def test_an_awkward_file_is_led_to_a_plan_one_message_at_a_time(workbench, tmp_path):
    path = tmp_path / 'it\'s "odd" {1}.csv'
    path.write_text(HEADER + ROWS + ROWS)
    workbench.set(path=path)
    assert workbench._form.inputs["power"].label == "Try both"
    assert "dayfirst=" in str(workbench.error)
    assert "“Date order: Day first”" in shown(workbench.widget)
    assert "dayfirst" not in shown(workbench.widget)
    assert "P-01" not in shown(workbench.widget)  # nothing is left of the last file
    workbench.set(dayfirst=True)
    assert "duplicates=" in str(workbench.error)
    workbench.set(duplicates="mean")
    assert (workbench.error, workbench.fleet) == (None, None)
    assert "Type the failure threshold" in shown(workbench.widget)
    workbench.set(threshold=40)
    assert (workbench.data.measure, workbench.data.units) == ("depth", ("<b>=1+1", "B"))
    assert_code_reproduces(workbench)
    page = shown(workbench.widget)
    assert "&lt;b&gt;=1+1" in page
    assert "<b>=" not in page
    assert "<i>Rig" not in page
    workbench.set(values="width", threshold=100)
    assert workbench.fleet.data.measure == "width"


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"threshold": "five"}, "Failure threshold must be one number"),
        ({"threshold": -1}, "cannot fail at"),
        ({"interval": "nan"}, "finite"),
        ({"preventive": 0, "corrective": 1}, "preventive cost is 0"),
        ({"prior": "fast"}, "not two numbers"),
        ({"horizon": 1e12}, "time ahead"),
        ({"time": "Pump"}, "not a number"),
        ({"encoding": "klingon"}, "Unknown encoding"),
    ],
)
def test_a_bad_setting_shows_its_message_and_the_panel_recovers(workbench, bad, message):
    workbench.set(**bad)
    assert isinstance(workbench.error, dk.InputError)
    assert message in shown(workbench.widget)
    assert workbench.fleet is None
    assert "Download" not in shown(workbench.widget)
    workbench.set(**dict.fromkeys(bad) | {"threshold": 5})
    assert workbench.error is None
    assert "Download" in shown(workbench.widget)


def test_a_model_is_found_by_its_class_under_a_scale(workbench):
    workbench.set(model=dk.GammaProcess, transform=0.5, uncertainty="none")
    assert workbench.fleet.name.startswith("GammaProcess (")
    assert_code_reproduces(workbench)
    with pytest.raises(dk.InputError, match="Unknown model"):
        workbench.set(model=[dk.GammaProcess, dk.WienerProcess])


def test_a_missing_file_is_a_message_and_two_workbenches_share_nothing(workbench, tmp_path):
    other = Workbench(tmp_path / "nothing.csv")
    assert "There is no file" in repr(other)
    other.close()
    workbench.set(threshold=6)
    assert workbench.fleet.threshold == 6


def test_a_cell_that_runs_while_the_workbench_is_busy_keeps_its_warnings(workbench, monkeypatch):
    """JupyterLab runs a widget's callback on another thread, so the two can end in either order."""
    busy, go_on, summary = Event(), Event(), Fleet.summary

    def held(*arguments, **options):
        busy.set()
        assert go_on.wait(60)
        return summary(*arguments, **options)

    def read_a_doubtful_file():
        dk.read_inspections(StringIO("unit,time,value\nA,0,0\nA,1,1\na,0,0\na,1,2"))

    monkeypatch.setattr(Fleet, "summary", held)
    with (
        warnings.catch_warnings(record=True, action="always") as seen,
        ThreadPoolExecutor() as pool,
    ):
        change = pool.submit(workbench.set, threshold=6)
        assert busy.wait(60)
        with warnings.catch_warnings():  # as pandas does: it restores whatever it finds now
            read_a_doubtful_file()
            go_on.set()
            change.result()
        read_a_doubtful_file()
    assert [w.category for w in seen].count(dk.InputWarning) == 2
    assert workbench.fleet.threshold == 6


def test_every_declared_option_is_on_the_panel_under_a_plain_label(workbench):
    def parts(widget):
        return [widget, *(p for child in getattr(widget, "children", ()) for p in parts(child))]

    controls = workbench._form.inputs.values()
    assert set(controls) <= set(parts(workbench.widget))
    labels = [control.description for control in controls]
    assert len(set(labels)) == len(labels)
    assert not re.search("[=_]", "".join(labels))


def test_the_fan_of_futures_agrees_with_the_updated_remaining_life():
    scene = own_history.scene()
    fan, life = scene.panels[0].marks[1], scene.model.remaining_life(5, age=1500, level=2.5)
    crossing = pd.Series(fan.x - 1500, fan.high).reindex([*fan.high, 5]).sort_index()
    assert crossing.interpolate("index")[5] == pytest.approx(life.ppf(0.05), rel=0.01)


def test_the_gauge_leaves_the_correlation_that_theory_gives():
    readouts = noisy_gauge.scene(noise_sd=0.3, sigma=0.2).readouts
    assert readouts["Correlation of steps"] == pytest.approx(-0.09 / (0.04 + 0.18), abs=0.04)
    assert readouts["Error of the filter (mm)"] < 0.8 * readouts["Error of a reading (mm)"]


def test_a_file_with_a_history_is_led_to_a_plan_and_each_caution_is_shown_once(tmp_path):
    frame = dk.GammaProcess(shape=9, rate=18).simulate(range(8), 4, rng=0).to_frame()
    wall = 10 - frame["damage"]
    wall[5:8] += 10 - wall[5]
    wall[11] = 0
    columns = {"site": [*"N" * 16, *"S" * 16], "pipe": [*"1" * 8, *"2" * 8] * 2}
    columns |= {"year": 2010 + frame["time"], "wall": wall, "Tmin": [3] * 24 + [8] * 8}
    paths = [tmp_path / "a.csv", tmp_path / "b.csv"]
    for path, (_, part) in zip(paths, pd.DataFrame(columns).groupby("site"), strict=True):
        part.to_csv(path, index=False)
    bench = Workbench(paths, threshold="30%", power=1, values="wall", unit="site")
    bench._form.inputs["unit"].label = "site + pipe"
    assert [c.kind for c in bench.cautions[:2]] == ["wild reading", "reversals"]
    page = shown(bench.widget)
    assert {page.count(escape(with_labels(caution))) for caution in bench.fleet.cautions} == {1}
    assert "“Codes for no reading: 0”" in page
    assert page.index("lower is worse") < page.index("far off") < page.index("<table")
    bench.set(repairs="detect", missing=0, thresholds="Tmin", threshold=None, as_of="2017-06-01")
    assert bench.fleet.table["action"].tolist() == [*["keep in service"] * 3, "replace now"]
    assert_code_reproduces(bench)
    bench.set(threshold={"N_1": 9.9}, direction="falls", unit=["site", "pipe"])
    assert bench.fleet.table.loc["N_1", "action"] == "replace now"
    assert_code_reproduces(bench)
    bench.close()


def test_a_nominal_size_is_not_analysed_and_the_advice_leads_to_own_limits():
    workbench = Workbench(
        Path(__file__).parents[1] / "data/cases/pipes_nominal_first.xlsx", power=1
    )
    assert workbench.data.measure == "Wall thickness"
    assert f"choose it as “{FIELDS['thresholds'].label}”" in shown(workbench.widget)
    workbench.set(thresholds="Min allowed (mm)", repairs="detect", uncertainty="none")
    action = workbench.fleet.table["action"]
    assert list(action.index[action == "replace now"]) == ["P-102", "P-104", "P-107"]
    workbench.close()
