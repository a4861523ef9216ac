"""Visits, jumps that all units share, and slips in the records."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import degkit as dk
from degkit.fleet.dates import find_calendar
from degkit.fleet.trend import find_trend
from degkit.reports import make_report
from degkit.workbench import Workbench
from tests.benchmarks.study_false_alarms import false_alarms

CASES = Path(__file__).parents[1] / "data/cases"
QUICK = {"model": [dk.WienerProcess], "power": 1, "uncertainty": "none"}
UNITS, VISITS = 6, 10
pytestmark = pytest.mark.filterwarnings("ignore::degkit.InputWarning")


def said(notes, kind):
    return " ".join(note for note in notes if getattr(note, "kind", "") == kind)


def wear(seed=0, visits=VISITS):
    """A row for each unit, which wears by about 1 between visits."""
    rng = np.random.default_rng(seed)
    steps = rng.gamma(16, 1 / 16, (UNITS, visits)) * rng.lognormal(0, 0.15, (UNITS, 1))
    return (steps.cumsum(axis=1) - steps[:, :1]).round(3)


def table(values, years=None, dated=False, **columns):
    years = np.arange(values.shape[1]) if years is None else years
    columns = {"age": years, "value": values, **columns}
    frame = pd.DataFrame({n: np.broadcast_to(c, values.shape).ravel() for n, c in columns.items()})
    if dated:
        frame["date"] = pd.Timestamp("2010-01-01") + pd.to_timedelta(frame.pop("age") * 365, "D")
    return frame.assign(unit=np.repeat(list("ABCDEF"), values.shape[1]))


def screened(frame, **options):
    """The readings as the analysis uses them, a row for each unit; and its cautions."""
    trend = find_trend(dk.read_inspections(frame, values="value", **options))
    return trend.data.values.reshape(UNITS, -1), trend.cautions


def test_readings_minutes_apart_are_one_visit():
    fleet = dk.analyse_fleet(CASES / "repeat_minutes.csv", 6)
    assert fleet.interval == 1
    assert (fleet.table["action"] == "replace before next inspection").sum() == 5
    assert fleet.table.loc["U00", "reading"] == pytest.approx((4.01 + 3.99) / 2)
    assert "within 2 minutes" in said(fleet.notes, "visits")
    assert len(fleet.backtest.table) == 12


@pytest.mark.parametrize(("repeats", "days"), [(2, 1e-3), (3, 7), (5, 1e-2), (5, 2)])
@pytest.mark.parametrize("visits", [2, 8])
def test_repeats_built_by_hand_are_averaged(repeats, days, visits):
    values = wear(visits=visits).repeat(repeats, axis=1)
    values += np.random.default_rng(1).normal(0, 0.05, values.shape)
    frame = table(values, np.add.outer(range(visits), np.arange(repeats) * days / 365).ravel())
    data = dk.Inspections.from_columns(unit=frame.unit, time=frame.age, readings={"x": frame.value})
    found = find_trend(data).data
    assert found.values == pytest.approx(values.reshape(-1, repeats).mean(axis=1))
    assert list(found.time[:visits]) == list(range(visits))


@pytest.mark.parametrize(
    "ages",
    [
        [0, 1, 10, 100, 1000, 10_000],
        [0, 1, 24, 168, 500, 1000, 2000],
        [0, 24, 48, 1000, 2000, 3000],
        np.geomspace(1, 4096, 13),
        [0, 52, 104, 156, 157, 158, 159],  # weekly at the end
        np.r_[0:50, 5000:5050],  # a sensor with an outage
        np.add.outer([0, 1000, 2000], range(24)).ravel(),  # a sensor in bursts
    ],
)
def test_other_schedules_are_left_alone(ages):
    values = (wear()[:, -1:] * np.asarray(ages) / max(ages)).round(5)
    used, cautions = screened(table(values, ages))
    assert (used == values).all()
    assert not cautions


@pytest.mark.parametrize("repairs", ["work", "detect"])
def test_the_readings_before_and_after_a_renewal_stay_apart(repairs):
    values = wear().repeat(2, axis=1)
    values[0, 13:] -= values[0, 12]
    work = np.zeros(values.shape, int)
    work[0, 13] = 1
    frame = table(values, np.arange(20) // 2 + np.arange(20) % 2 * 1e-4, work=work)
    data = find_trend(dk.read_inspections(frame, values="value", repairs=repairs)).data
    assert len(data) == UNITS * VISITS + 1
    assert list(np.flatnonzero(data.renewed)) == [7]
    assert list(data.values[6:8]) == [values[0, 12], 0]


@pytest.mark.parametrize("repairs", [None, "detect"])
def test_another_gauge_is_no_repair(repairs):
    data = dk.read_inspections(CASES / "instrument_changed.csv", repairs=repairs)
    fleet = dk.analyse_fleet(data, 8.5)
    assert fleet.table["median"].median() == pytest.approx(5, rel=0.12)  # 0.1 a year, from 9
    for notes in (data.notes, fleet.cautions):
        assert "every unit at one visit" in said(notes, "common jump")
        assert "'gauge'" in said(notes, "common jump")
        assert "detect" not in " ".join(notes)


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("when", ["same ages", "close dates", "other ages", "in turn"])
def test_an_offset_is_taken_off_however_the_visits_line_up(when, way):
    true, rng = 30 + way * wear(), np.random.default_rng(2)
    later = np.arange(VISITS) >= (np.c_[[3, 4, 5, 6, 7, 8]] if when == "in turn" else 6)
    delay = {"close dates": rng.uniform(0, 0.2, true.shape), "other ages": np.c_[0:12:2] * 1.3}
    years, firm = np.arange(VISITS) + delay.get(when, 0), np.where(later, "Süd", "Nord")
    frame = table(true - way * 3 * later, years, when == "close dates", Firma=firm)
    used, cautions = screened(frame, repairs="detect")
    assert used == pytest.approx(true, abs=0.3)
    assert [caution.kind for caution in cautions] == ["common jump"]
    assert "'Firma'" in cautions[0]


def test_a_jump_for_the_worse_never_makes_a_unit_look_better():
    later = np.arange(VISITS) >= 6
    values = wear() + 4 * later
    used, cautions = screened(table(values))
    assert (used == values).all()
    assert "counted as wear" in said(cautions, "common jump")
    used, cautions = screened(table(values, probe=np.where(later, "b", "a")))
    assert used == pytest.approx(wear() + 4, abs=0.3)
    assert (used[:, -1] == values[:, -1]).all()


@pytest.mark.parametrize("by", [4, -4])
def test_one_odd_visit_is_put_back_in_line(by):
    used, cautions = screened(table(10 + wear() + by * (np.arange(VISITS) == 4)))
    assert used == pytest.approx(10 + wear(), abs=0.3)
    assert [caution.kind for caution in cautions] == ["common jump"]


@pytest.mark.parametrize("repairs", [None, "detect"])
def test_a_stoppage_does_not_clear_a_failed_unit(repairs):
    data = dk.read_inspections(CASES / "machine_stopped.csv", direction="rises", repairs=repairs)
    fleet = dk.analyse_fleet(data, 3, **QUICK)
    assert list(fleet.table.loc["unit1", ["reading", "action"]]) == [4.823, "replace now"]
    assert "stoppage" in said(fleet.cautions, "common jump")


@pytest.mark.parametrize(("direction", "level"), [("rises", 0), ("rises", 20), ("falls", 0)])
@pytest.mark.parametrize("stopped", [[4, 5], [8, 9], [9]])
def test_the_readings_of_a_stoppage_are_left_out(stopped, direction, level):
    values = 60 + wear() * (1 if direction == "rises" else -1)
    values[:, stopped] = level
    used, _ = screened(table(values), direction=direction)
    assert (used == np.delete(values, stopped, axis=1)).all()


def test_units_that_all_run_off_the_gauge_have_failed():
    values = np.where(np.arange(VISITS) < 8, wear(), 25)
    assert (screened(table(values))[0] == values).all()


def test_records_that_each_end_in_a_failure_are_no_stoppage():
    values = 60 - wear()
    values[:, -1] = 0
    used, cautions = screened(table(values, np.arange(VISITS) * np.c_[1:2.2:0.2][:UNITS]))
    assert (used == values).all()
    assert not said(cautions, "common jump")


def test_an_overhaul_of_every_unit_can_still_be_said():
    values = np.hstack([wear(0, 6), wear(1, 4)])
    frame = table(values, work=np.where(np.arange(VISITS) == 6, "overhaul", ""))
    assert "column named with repairs=" in said(screened(frame)[1], "overhaul")
    for repairs, kinds in {"work": [], "detect": ["detected overhaul"]}.items():
        trend = find_trend(dk.read_inspections(frame, repairs=repairs))
        assert list(trend.data.time[trend.data.renewed]) == [6] * UNITS
        assert [caution.kind for caution in trend.cautions] == kinds


def test_jumps_that_recur_are_left_as_they_are_and_still_named():
    values = wear(visits=40) - 6 * (np.arange(40) // 10)
    for repairs, kind in {None: "overhaul", "detect": "detected overhaul"}.items():
        used, cautions = screened(table(values), repairs=repairs)
        assert (used == values).all()
        assert "such jumps recur" in said(cautions, kind)


def test_the_backtest_the_workbench_and_the_reports_use_the_same_readings(tmp_path):
    file = CASES / "instrument_changed.csv"
    test = dk.backtest(file, power=1)
    assert test.table["reading"].max() < 9.5
    assert "'gauge'" in said(test.summary().notes, "common jump")
    assert Workbench(CASES / "repeat_minutes.csv", threshold=6).fleet.interval == 1

    years = np.arange(VISITS) + np.zeros((UNITS, 1))
    years[1, -1] += 36
    stopped = np.where(np.arange(VISITS) < 8, 20 + wear(), 0)
    table(stopped, years, dated=True, loss=wear(1)).to_csv(file := tmp_path / "a.csv", index=False)
    given = {"asset": "B", "threshold": "value=25, loss=30", "power": 1, "uncertainty": "none"}
    results = make_report("asset", tmp_path / "a.html", data=file, **given).results
    assert (results["action"], results["as_of"]) == ("failed", "2018-12-30")
    assert results["measures"][0]["reading"] == pytest.approx(stopped[1, 7])


def test_two_surveys_say_what_they_cannot_show():
    fleet = dk.analyse_fleet(CASES / "two_surveys.csv", 45, interval=8, model=[dk.WienerProcess])
    assert any(note.startswith("No backtest ran") for note in fleet.notes)
    assert "cannot tell growth from an offset" in said(fleet.cautions, "two surveys")


@pytest.mark.parametrize(
    ("name", "kind", "words"),
    [
        ("date_2062", "far time", "unit 'U01' on 2062-03-01 (row 13)"),
        ("date_1900", "far time", "unit 'U01' on 1900-01-01 (row 8)"),
        ("one_unit_in_inches", "other scale", "unit 'U02' at age 0 (row 14)"),
        ("carried_forward", "copied readings", "unit 'U01' on 2024-02-29 (row 11)"),
    ],
)
def test_a_slip_is_named_by_its_row(name, kind, words):
    data = dk.read_inspections(CASES / f"{name}.csv")
    fleet = dk.analyse_fleet(data, 8, **QUICK)
    assert words in said(data.notes, kind)
    assert said(fleet.cautions, kind) == said(data.notes, kind)
    assert fleet.as_of in (None, pd.Timestamp("2026-03-01"))
    assert "overdue" not in fleet.table or not fleet.table["overdue"].any()


def test_a_mistyped_date_does_not_bar_the_true_day():
    calendar = find_calendar(dk.read_inspections(CASES / "date_2062.csv"), "2027-03-01")
    assert calendar.since == pytest.approx([1, 0, 1, 1, 1, 1], abs=0.01)


def test_a_long_gap_is_doubted_unless_the_wear_bears_it_out():
    values, years = wear(), np.arange(VISITS) + np.zeros((UNITS, 1))
    years[2, -1] = 90
    assert "unit 'C' at age 90" in said(screened(table(values, years))[1], "far time")
    values[2, -1] = 85
    assert not said(screened(table(values, years))[1], "far time")


@pytest.mark.parametrize("factor", [10, 25.4, 1000, 0.1, 1 / 25.4, 0.001])
@pytest.mark.parametrize("thickness", [False, True])
def test_a_unit_on_another_scale_is_named(factor, thickness):
    values = 40 - wear() if thickness else wear()
    values[3] *= factor
    assert said(screened(table(values))[1], "other scale").count("unit 'D'") == 1


def test_a_thick_wall_is_not_on_another_scale():
    assert not screened(table(np.c_[[12, 12, 120, 12, 12, 12]] - wear()))[1]


def test_copies_are_told_from_a_coarse_gauge():
    values = wear()
    values[4, 4:7] = values[4, 3]
    assert "unit 'E' at age 4" in said(screened(table(values))[1], "copied readings")
    assert not screened(table((wear() / 4).round()))[1]


def test_a_share_of_a_percentage_is_given_both_ways():
    file = CASES / "health_percent.csv"
    caution = said(dk.analyse_fleet(file, "80%", **QUICK).cautions, "percent threshold")
    assert "a reading of 73.6" in caution
    assert "threshold=80" in caution
    assert not said(dk.analyse_fleet(file, 80, **QUICK).cautions, "percent threshold")
    with pytest.raises(dk.InputError, match="threshold=20"):
        dk.analyse_fleet(table(5 + wear()).rename(columns={"value": "Loss (%)"}), "20%")


def test_clean_fleets_raise_no_alarm():
    assert false_alarms(range(40), fit=False)[0] == false_alarms(range(40, 45))[0] == {}
