"""Small files on which a verdict is easily wrong: it is right, or we ask, or a caution says why."""

import csv
import pickle
import re
import warnings
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook
from scipy import special, stats

import degkit as dk
from degkit.errors import Caution, warn
from degkit.fleet import analysis
from degkit.fleet.cautions import KINDS, ordered
from degkit.fleet.omitted_covariates import about_omitted_covariates
from degkit.inference.mle import FitOptions

CASES = Path(__file__).parents[1] / "data" / "cases"
FAILED, DUE, KEEP = "replace now", "replace before next inspection", "keep in service"


def read(name, **options):
    with warnings.catch_warnings(action="ignore", category=dk.InputWarning):
        return dk.read_inspections(CASES / name, **options)


def with_params(fleet, action):
    return list(fleet.table.index[fleet.table["action"] == action])


def kinds(fleet):
    return {caution.kind: caution for caution in fleet.cautions}


def one_unit(times, values):
    return pd.DataFrame({"unit": "A", "time": list(times), "value": values})


@pytest.fixture
def no_fits(monkeypatch):
    monkeypatch.setattr(analysis, "fit_candidates", lambda *_: pytest.fail("A model was fitted."))


def test_one_repair_does_not_turn_a_falling_index_round():
    plain = dk.analyse_fleet(read("direction_flips.csv"), 60, power=1)
    assert with_params(plain, FAILED) == ["D"]
    assert "lower is worse" in plain.summary().title
    assert re.search(r"'C'.*repairs=\"detect\"", plain.cautions[0])
    assert "'C'" in kinds(plain)["came back"]
    mended = dk.analyse_fleet(read("direction_flips.csv", repairs="detect"), 60, power=1)
    assert (with_params(mended, FAILED), with_params(mended, KEEP)) == (["D"], ["A", "B", "C", "E"])
    assert mended.table["renewals"].tolist() == [0, 0, 1, 0, 0]


def test_renewed_parts_restart_and_are_marked():
    data = read("replaced_part.csv", repairs="detect")
    fleet = dk.analyse_fleet(data, 6, power=1)
    assert (with_params(fleet, FAILED), with_params(fleet, KEEP)) == ([], ["B", "C"])
    assert fleet.fits["WienerProcess"].params["drift"] == pytest.approx(-15.5 / 36)
    for drawn, ages in ((data, [8, 10]), (fleet.fit, [0, 0])):
        (marks,) = [m for m in dk.plot(drawn).panels[0].marks if m.label == "Renewed"]
        assert (marks.x.tolist(), marks.y.tolist()) == (ages, [10, 10.1])


def test_a_unit_that_came_back_starts_from_its_last_reading():
    fleet = dk.analyse_fleet(
        read("replaced_part.csv"), 6, power=1, model="WienerProcess", uncertainty="none"
    )
    drift, sigma = -fleet.fit.model.drift, fleet.fit.model.sigma
    gaps = fleet.table["reading"].to_numpy() - 6
    shape = (gaps / sigma) ** 2
    exact = stats.invgauss(gaps / drift / shape, scale=shape)
    assert fleet.table["median"].to_numpy() == pytest.approx(exact.median())
    assert fleet.life.mean() == pytest.approx(exact.mean())
    assert fleet.life["B"].pdf(3) == pytest.approx(exact.pdf(3)[1])
    assert pickle.loads(pickle.dumps(fleet)).cautions[0].kind == "reversals"


def test_a_unit_that_is_back_by_no_more_than_scatter_has_failed_and_the_count_is_explained():
    frame = dk.WienerProcess(drift=1, sigma=1).simulate(range(12), 4, rng=0).to_frame()
    frame.loc[:11, "damage"] = [0, 2, 3, 5, 8, 9, 12, 14, 16, 18, 20.3, 19.6]
    fleet = dk.analyse_fleet(frame, 20, power=1, model="WienerProcess")
    assert with_params(fleet, FAILED) == ["1"]
    assert re.match("0 units last read.* 1 is counted.*'1'", kinds(fleet)["failed count"])


def test_a_wild_last_reading_does_not_acquit_a_failed_unit():
    frame = dk.GammaProcess(shape=9, rate=9).simulate(range(9), 4, rng=0).to_frame()
    frame.loc[:8, "damage"] = [0, 1.2, 2.5, 4, 5.3, 6.9, 8.1, 9.6, -999]
    assert "1" in with_params(dk.analyse_fleet(frame, 9.5, power=1, model="WienerProcess"), FAILED)


def test_a_zero_for_missing_is_named_by_its_row():
    plain = dk.analyse_fleet(read("zero_for_missing.csv"), 1.6, power=1)
    assert re.search("row 10.*missing=0", plain.cautions[0])
    assert with_params(plain, FAILED) == []
    assert not any("repairs=" in caution for caution in plain.cautions)
    mended = dk.analyse_fleet(read("zero_for_missing.csv", missing=0), 1.6, power=1)
    assert with_params(mended, KEEP) == ["A", "B", "C"]


@pytest.mark.parametrize(
    ("name", "threshold", "units", "failed"),
    [
        ("group_taken_for_unit.csv", 2.4, 6, ["10_3", "20_3"]),
        ("batch_not_a_unit.csv", 95, 3, ["L3"]),
        ("date_then_location.csv", 5, 14, ["P-04"]),
        ("sheet_per_unit.xlsx", 5, 14, ["P-04"]),
        ("cycles_at_fixed_levels.csv", 12, 3, []),
    ],
)
def test_units_that_were_once_merged_get_verdicts_of_their_own(name, threshold, units, failed):
    fleet = dk.analyse_fleet(CASES / name, threshold, power=1)
    assert (len(fleet.table), with_params(fleet, FAILED)) == (units, failed)


def test_two_points_on_a_pipe_are_two_units_and_too_few_to_judge():
    assert len(read("pipe_cml.csv").units) == 2
    with pytest.raises(dk.InputError, match="2 increments"):
        dk.analyse_fleet(CASES / "pipe_cml.csv", 8)


def test_the_readers_doubts_are_the_fleets():
    frame = one_unit(range(6), [0, 1.2, 2.1, 3.5, 4.1, 5.6]).drop(columns="unit")
    assert dk.analyse_fleet(frame, 9, power=1).cautions[0].kind == "one unit"


def test_each_unit_is_held_to_its_own_threshold():
    data, limits = read("threshold_per_unit.csv", thresholds="Tmin"), [7, 4, 4, 7]
    fleet = dk.analyse_fleet(data, model="GammaProcess", uncertainty="none")
    assert fleet.threshold == dict(zip("1234", limits, strict=True))
    model, table = fleet.fit.model, fleet.table
    gap = (table["reading"] - limits).to_numpy()
    halfway = special.gammaincc(model.shape * table["median"].to_numpy(), model.rate * gap)
    assert halfway == pytest.approx(0.5)
    assert with_params(dk.analyse_fleet(data, {3: 7.5}), FAILED) == ["3"]
    assert with_params(dk.analyse_fleet(data, "80%"), FAILED) == ["1"]  # 9.5 of 12
    assert [m.y for m in dk.plot(data).panels[0].marks if type(m).__name__ == "Rule"] == [4, 7]
    costly = dk.analyse_fleet(data, costs=dk.Costs(preventive=1, corrective=5))
    assert (costly.policies, "one threshold" in kinds(costly)["policy"]) == (None, True)


def test_a_reading_exactly_at_its_share_has_failed():
    frame = one_unit(range(5), [3, 2.8, 2.7, 2.3, 2.1])  # 0.7 * 3 is just under 2.1 in floats
    assert with_params(dk.analyse_fleet(frame, "70%", power=1, model="GammaProcess"), FAILED) == [
        "A"
    ]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("direction_flips.csv", {"threshold": 120}, 'cannot fail at.*direction="rises"'),
        ("direction_flips.csv", {"threshold": "120%"}, "share below 100%"),
        ("direction_flips.csv", {"threshold": {"A": 60}}, "no threshold for unit 'B' and 3 others"),
        ("direction_flips.csv", {"threshold": {"Z": 60}}, "Unknown unit 'Z'"),
        ("direction_flips.csv", {"threshold": "Tmin"}, "thresholds="),
        ("direction_flips.csv", {}, "No threshold is given"),
        ("direction_flips.csv", {"threshold": 60, "as_of": 2030}, "needs the dates"),
        ("run_in_then_steady.csv", {"threshold": "150%"}, "starts at 0"),
        ("no_trend_tight_interval.csv", {"threshold": 1}, 'direction="falls"'),
    ],
)
def test_what_cannot_be_right_is_refused_before_any_fit(no_fits, name, options, message):
    with pytest.raises(dk.InputError, match=message):
        dk.analyse_fleet(read(name), **options)


def test_units_that_trend_opposite_ways_need_a_direction():
    frame = dk.GammaProcess(shape=4, rate=4).simulate(range(8), 6, rng=0).to_frame()
    frame.loc[:23, "damage"] *= -1
    with pytest.raises(dk.InputError, match="direction="):
        dk.analyse_fleet(frame, 10)
    with warnings.catch_warnings(action="ignore", category=dk.InputWarning):
        data = dk.read_inspections(frame, direction="rises")
    assert dk.analyse_fleet(data, 10, power=1).cautions[0].kind == "direction"


def test_a_few_short_paths_against_the_bulk_give_a_caution():
    frame = dk.GammaProcess(shape=4, rate=4).simulate(range(8), 9, rng=0).to_frame()
    against = frame["unit"] > "6"
    frame.loc[against, "damage"] *= -1
    fleet = dk.analyse_fleet(frame[~against | (frame["time"] < 3)], 10, power=1)
    assert (fleet.worse, fleet.cautions[0].kind) == (1, "direction")


def test_a_unit_that_was_first_read_past_the_threshold_has_failed():
    fleet = dk.analyse_fleet(one_unit(range(10, 15), [10.3, 11.5, 11.4, 13.1, 13.9]), 10)
    assert with_params(fleet, FAILED) == ["A"]
    assert "higher is worse" in fleet.summary().title


def test_no_trend_is_said_first():
    fleet = dk.analyse_fleet(read("no_trend_tight_interval.csv"), 3.5, power=1)
    assert (fleet.worse, fleet.cautions[0].kind) == (1, "no trend")
    assert "direction=" in fleet.cautions[0]


def test_slowing_wear_may_not_go_on_slowing():
    fleet = dk.analyse_fleet(read("run_in_then_steady.csv"), 130, power="fit")
    assert "go on slowing" in kinds(fleet)["slowing"]


def test_a_left_out_column_that_explains_the_rates_is_named():
    fleet = dk.analyse_fleet(read("stress_pooled.csv"), 5, power=1)
    assert "stress='temperature'" in kinds(fleet)["left-out column"]
    stated = dk.analyse_fleet(read("stress_pooled.csv", stress="temperature"), 5, power=1)
    assert "left-out column" not in kinds(stated)


def test_columns_that_explain_nothing_are_seldom_named_and_a_label_that_does_is():
    rng, named = np.random.default_rng(0), 0
    for _ in range(40):
        frame = dk.RandomRate(shape=4, rate=4).simulate(range(4), 12, rng=rng).to_frame()
        extra = {"site": rng.choice(["n", "s", "e"], 12), "depth": rng.normal(size=12)}
        frame = frame.assign(**{name: np.repeat(x, 4) for name, x in extra.items()})
        named += len(list(about_omitted_covariates(dk.read_inspections(frame, values="damage"))))
    assert named <= 2
    frame["damage"] *= np.where(frame["site"] == "n", 30, 1)
    (caution,) = about_omitted_covariates(dk.read_inspections(frame, values="damage"))
    assert "'site'" in caution


def stale(form):
    """Three units read until 2025, and one until 2014."""
    frame = dk.GammaProcess(shape=9, rate=9).simulate(range(7), 4, rng=1).to_frame()
    years = frame["time"].astype(int) + np.where(frame["unit"] == "4", 2008, 2019)
    if form == "built by hand":
        return dk.Inspections.from_columns(
            unit=frame["unit"], time=years, readings={"wear": frame["damage"]}
        )
    times = {"date": years.astype(str) + "-01-01"} if form == "dates" else {"time": years}
    return dk.read_inspections(frame.drop(columns="time").assign(**times))


@pytest.mark.parametrize("form", ["dates", "years", "built by hand"])
def test_a_unit_unread_for_years_is_not_kept_in_service(form):
    fleet = dk.analyse_fleet(stale(form), 12, power=1, model="GammaProcess", uncertainty="none")
    row, model = fleet.table.loc["4"], fleet.fit.model
    assert (row["action"], row["last inspection"]) == ("inspect now", pd.Timestamp("2014-01-01"))
    risks = special.gammaincc(model.shape * np.array([1, 11]), model.rate * (12 - row["reading"]))
    assert row[["P(fail by next inspection)", "P(failed since)"]].tolist() == pytest.approx(risks)
    assert row["P(failed since)"] > 0.99
    assert (with_params(fleet, KEEP), fleet.summary().table.index[0]) == (["1", "2", "3"], "4")
    assert "'4' was last read on 2014-01-01" in kinds(fleet)["overdue"]


def test_as_of_moves_the_day_but_not_the_remaining_lives():
    data = stale("dates")
    then, later = (dk.analyse_fleet(data, 12, power=1, as_of=day) for day in (None, "2031-06-01"))
    assert (with_params(later, KEEP), later.as_of) == ([], pd.Timestamp("2031-06-01"))
    pd.testing.assert_frame_equal(then.table.iloc[:, :7], later.table.iloc[:, :7])
    for day, message in {"2020-01-01": "latest reading", "01/02/2030": "2026-01-31"}.items():
        with pytest.raises(dk.InputError, match=message):
            dk.analyse_fleet(data, 12, as_of=day)


def test_the_fits_own_warning_reaches_the_cautions(monkeypatch):
    fit = FitOptions.fit

    def doubtful(fit_options, data):
        warn("The maximum is on the edge.")
        return fit(fit_options, data)

    monkeypatch.setattr(FitOptions, "fit", doubtful)
    fleet = dk.analyse_fleet(stale("years"), 12, power=1, model="GammaProcess")
    assert kinds(fleet)["fit"] == "The maximum is on the edge."


def test_cautions_are_ordered_and_shown_once_everywhere(tmp_path):
    with warnings.catch_warnings(action="error", category=dk.InputWarning):
        fleet = dk.analyse_fleet(CASES / "direction_flips.csv", 60, power=1)
    places = [KINDS.index(caution.kind) for caution in fleet.cautions]
    assert places == sorted(places)
    assert len(places) > 2
    fleet.save(tmp_path / "plan.xlsx")
    sheet = "\n".join(cell.value for cell in load_workbook(tmp_path / "plan.xlsx")["Notes"]["A"])
    column = "\n".join(row[-1] for row in csv.reader(StringIO(fleet.to_csv())))
    for text in (repr(fleet), "\n".join(fleet.notes), sheet, column):
        assert [text.count(caution) for caution in fleet.cautions] == [1] * len(places)
    short, long = Caution("Kept 9.", "reading"), Caution("Kept 9. Check it.", "unheard of")
    assert ordered([Caution("x", "never"), short, long, long]) == (long, "x")


def test_the_released_import_path_still_works():
    from degkit.maintenance.fleet import Fleet, analyse_fleet

    assert (analyse_fleet, Fleet) == (dk.analyse_fleet, analysis.Fleet)


def test_ontarios_failed_bridges_are_those_last_read_past_the_threshold(public_data):
    options = {"duplicates": "mean", "missing": 0, "repairs": "detect"}
    fleet = dk.analyse_fleet(read(public_data / "ontario_bridges.csv", **options), 60)
    past, failed = (fleet.table["reading"] <= 60).sum(), len(with_params(fleet, FAILED))
    assert (past, fleet.worse) == (110, -1)
    assert abs(failed - past) <= 10
    assert f"{past} units last read at or past" in kinds(fleet)["failed count"]
    assert "too high" in kinds(fleet)["backtest"]
