"""Failed and retired units, and meters that start again."""

import re
from ast import literal_eval
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import degkit as dk
from degkit.reports import make_report
from degkit.workbench import Workbench

CASES = Path(__file__).parents[1] / "data/cases"
COSTS = dk.Costs(inspection=1, preventive=50, corrective=300, downtime=100)
IN_SERVICE = ["SN03", "SN06", "SN09", "SN12"]
pytestmark = pytest.mark.filterwarnings("ignore::degkit.InputWarning")


def said(result, kind):
    return " ".join(note for note in result.notes if getattr(note, "kind", "") == kind)


def with_column(header, *words, **options):
    """Units A, B, …, each read three times, with one of the words in its last row."""
    rows = [
        f"{chr(65 + i)},{t},{t * (1 + i / 10)},{word if t == 3 else ''}"
        for i, word in enumerate(words)
        for t in (1, 2, 3)
    ]
    return dk.read_inspections(StringIO("\n".join([f"unit,time,wear,{header}", *rows])), **options)


def test_an_unused_status_leads_to_the_option_and_then_speaks_against_the_threshold():
    file = CASES / "broke_below_the_limit.csv"
    assert 'status="status"' in said(dk.analyse_fleet(file, 12), "unused status")
    fleet = dk.analyse_fleet(dk.read_inspections(file, status="status"), 12)
    failed = fleet.table[fleet.table["action"] == "replace now"]
    assert list(failed.index) == ["U0", "U1", "U2"]
    assert not failed["median"].any()
    assert "evidence against the threshold" in said(fleet, "threshold")
    assert not said(fleet, "unused status") + said(fleet, "failed count")
    assert fleet.budget(1, costs=COSTS).total.loc["corrective", "expected"] == 3


def test_a_failure_that_the_readings_foretold_says_nothing_against_the_threshold():
    data = dk.read_inspections(CASES / "broke_below_the_limit.csv", status={"U7": "failed"})
    fleet = dk.analyse_fleet(data, 10.5)
    assert fleet.table.loc["U7", "action"] == "replace now"
    assert not said(fleet, "threshold")


@pytest.fixture(scope="module")
def unmarked():
    return dk.analyse_fleet(CASES / "retired_units.csv", 8)


def test_failures_long_ago_lead_to_a_status_that_leaves_them_out_of_the_plan(unmarked):
    gone = literal_eval(re.search("status=({.*})", said(unmarked, "status"))[1])
    fleet = dk.analyse_fleet(dk.read_inspections(CASES / "retired_units.csv", status=gone), 8)
    table = fleet.table
    assert list(table.index[table["action"] != "retired"]) == IN_SERVICE
    assert table["median"].equals(unmarked.table["median"])  # they inform the fit as before
    assert not table.loc[list(gone), "P(fail by next inspection)"].any()
    assert not said(fleet, "status")
    assert fleet.budget(10, costs=COSTS).total.loc["replacements", "expected"] == pytest.approx(
        5, abs=1
    )
    assert sorted(fleet.next_inspections().table.index) == IN_SERVICE
    assert dk.plot(fleet).readouts["Past the threshold"] == (table["action"] == "replace now").sum()
    assert list(fleet.summary().table["action"])[-len(gone) :] == ["retired"] * len(gone)


def test_a_failed_unit_that_was_read_in_its_turn_is_not_taken_for_gone():
    rng = np.random.default_rng(0)
    # Half of the fleet is read in even years and half in odd ones, and new units keep arriving.
    years = {f"U{i}": range(2000 + i % 2, 2022, 2) for i in range(20)}
    years |= {f"New {i}": [2020 + i % 2] for i in range(30)} | {"Old": range(1990, 2012, 2)}
    table = pd.concat(
        pd.DataFrame({"unit": unit, "year": read, "wear": rng.gamma(9, 1 / 9, len(read)).cumsum()})
        for unit, read in years.items()
    )
    fleet = dk.analyse_fleet(table, 7, model="GammaProcess", uncertainty="none")
    assert (fleet.table["action"] == "replace now").sum() == 21
    assert said(fleet, "status").startswith("1 failed unit ('Old')")


def test_a_fleet_with_every_unit_retired_has_a_table_but_no_budget(unmarked):
    status = dict.fromkeys(unmarked.data.units, "retired")
    fleet = dk.analyse_fleet(dk.read_inspections(unmarked.data, status=status), 8, power=1)
    assert set(fleet.table["action"]) == {"retired"}
    assert dk.plot(fleet).readouts["Failures expected by then"] == 0
    with pytest.raises(dk.InputError, match="Every unit is retired"):
        fleet.budget(10)


@pytest.mark.parametrize(
    ("header", "words", "status"),
    [
        ("Status", ["OK", "FAILED", "Scrapped"], [None, "failed", "retired"]),
        (
            "State",
            ["not failed", "out of service", "failed and removed"],
            [None, "retired", "retired"],
        ),
        ("Note", ["to be replaced", "no longer in use", "broke"], [None, "retired", "failed"]),
        ("Failed", ["0", "1", "0"], [None, "failed", None]),
        ("Retired?", ["yes", "no", ""], ["retired", None, None]),
        ("In service", ["TRUE", "FALSE", "TRUE"], [None, "retired", None]),
        ("censored", ["1", "1", "0"], [None, None, "failed"]),
    ],
)
def test_the_words_of_a_status(header, words, status):
    data = with_column(header, *words, status=header)
    assert [data.status.get(unit) for unit in "ABC"] == status
    assert header in said(with_column(header, *words, values="wear"), "unused status")


def test_the_latest_entry_counts_even_with_no_reading_beside_it():
    text = "unit,time,wear,status\nA,3,,failed\nA,1,1,ok\nA,2,2,ok\nB,1,1,failed\nB,2,2,repaired"
    data = dk.read_inspections(StringIO(text), status="status")
    assert dict(data.status) == {"A": "failed"}
    assert (data.select("B").status, data.until(1).status) == ({}, {})
    assert dk.read_inspections(data.to_frame(), status="status").status == data.status


def test_a_status_that_cannot_be_understood_is_never_taken_silently():
    assert "'U/S'" in said(with_column("Status", "ok", "U/S", status="Status"), "status")
    with pytest.raises(dk.InputError, match="do not say whether a unit is in service"):
        with_column("Status", "1", "2", status="Status")
    with pytest.raises(dk.InputError, match="'gone', which is not known"):
        with_column("Note", "", status={"A": "gone"})
    with pytest.raises(dk.InputError, match="Unknown unit 'Z'"):
        with_column("Note", "", status={"Z": "failed"})
    with pytest.raises(dk.InputError, match="a column or a dict"):
        with_column("Note", "", status=["A"])


def test_remarks_that_tell_of_no_unit_out_of_service_draw_no_caution():
    assert not said(with_column("Note", "ok", "cleaned", "no failure seen"), "unused status")


def test_the_report_and_the_workbench_take_a_status(tmp_path):
    file = CASES / "broke_below_the_limit.csv"
    bench = Workbench(file, threshold=12, status="status")
    assert (bench.fleet.table["action"] == "replace now").sum() == 3
    assert "status='status'" in bench.code.replace('"', "'")
    page, status = tmp_path / "fleet.html", "U0=failed, U1=retired"
    results = make_report("fleet", page, data=file, threshold=12, status=status, horizon=3).results
    assert (results["failed"], results["retired"]) == (1, 1)
    assert results["conclusion"][0].startswith("1 of 7 units in service needs replacing")


def test_a_meter_that_restarts_at_a_renewal_starts_a_new_cycle():
    data = dk.read_inspections(CASES / "meter_restart.csv", repairs="work")
    row = dk.analyse_fleet(data, 8).table.loc["U01"]
    assert list(row[["age", "reading", "action", "renewals"]]) == [1120, 1.25, "keep in service", 1]
    assert data.spells().select("U01 (spell 2)").time.tolist() == [15, 1120]


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("repairs", ["detect", "on the new", "on the old", "serial"])
def test_a_restart_is_found_however_it_is_marked(repairs, newest_first):
    hours = [0, 1000, 2000, 3000, 4000, 0, 1000, 2000]
    table = pd.DataFrame({"unit": "A", "hours": hours, "wear": np.array(hours) / 1000 + 0.1})
    marks = {"on the new": 5, "on the old": 4}
    if repairs in marks:
        table[repairs] = np.where(np.arange(8) == marks[repairs], "replaced", "")
    elif repairs == "serial":
        table[repairs] = ["S1"] * 5 + ["S2"] * 3
    data = dk.read_inspections(table[:: -1 if newest_first else 1], repairs=repairs)
    assert data.spells().time.tolist() == hours
    assert data.renewed.tolist() == [row == 5 for row in range(8)]


def test_a_restart_that_is_not_marked_is_named_but_rows_in_another_order_are_not():
    table = pd.read_csv(CASES / "meter_restart.csv").drop(columns="work")
    assert 'repairs="detect"' in said(dk.read_inspections(table), "reading")
    clean, rng = table[:-2], np.random.default_rng(0)
    late = pd.concat([clean[clean.hours > 2500], clean[clean.hours < 2500]])
    for other in (late, *(clean.sample(frac=1, random_state=rng) for _ in range(20))):
        assert not said(dk.read_inspections(other), "reading")


def with_a_gauge_to(limit, sign=1):
    """Twelve units read with measurement error, by a gauge that shows no more than `limit`."""
    rng = np.random.default_rng(3)
    wear = rng.gamma(6, 1 / 6, (12, 12)).cumsum(axis=0) + rng.normal(0, 0.4, (12, 12))
    past = np.maximum.accumulate(wear > limit)
    table = pd.DataFrame((sign * wear).round(2), pd.RangeIndex(1, 13, name="time"))
    table = table.mask(past, f">{limit}" if sign > 0 else f"<-{limit}").add_prefix("U")
    return dk.read_inspections(table), past[-1]


@pytest.mark.parametrize(
    ("sign", "options"),
    [(1, {}), (-1, {"model": "NoisyWiener", "power": 1, "uncertainty": "none"})],
)
def test_a_reading_censored_past_the_threshold_is_a_failure(sign, options):
    data, past = with_a_gauge_to(11, sign)
    fleet = dk.analyse_fleet(data, sign * 11, **options)
    assert 3 < past.sum() < 12
    assert set(fleet.table["action"][past]) == {"replace now"}
    assert not fleet.table["median"][past].any()
    assert not said(fleet, "levels off") + said(fleet, "slowing") + said(fleet, "reading")


def test_a_censored_reading_that_leaves_the_failure_open_gets_a_caution():
    quick = {"model": "WienerProcess", "power": 1, "uncertainty": "none"}
    data, past = with_a_gauge_to(11)
    caution = said(dk.analyse_fleet(data, 14, **quick), "reading")
    assert caution.startswith(f"{past.sum()} units")
    assert "upper bound" in caution
    text = "unit,time,value\nA,1,.1\nA,2,.25\nA,3,.3\nB,1,.1\nB,2,.2\nB,3,.35\nC,1,<2\nC,3,<2"
    assert "may be sound" in said(dk.analyse_fleet(StringIO(text), 1, **quick), "reading")
