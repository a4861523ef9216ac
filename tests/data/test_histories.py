"""Direction, renewals and outliers, on paths whose truth is known."""

import pickle
import warnings
from io import StringIO

import numpy as np
import pytest

import degkit as dk
from degkit.data import outliers_and_repairs
from degkit.data.operations import from_paths
from degkit.data.reading.reader import read_specimens

pytestmark = pytest.mark.filterwarnings("ignore::degkit.errors.InputWarning")
SHAPE = (10, 12)


def read(text, **options):
    return dk.read_inspections(StringIO(text.replace(" | ", "\n")), **options)


def paths(levels):
    return from_paths(np.arange(levels.shape[1], dtype=float), {"v": levels})


def sawtooth(rng, period, noise):
    levels, renewed = rng.gamma(4, 0.25, SHAPE).cumsum(axis=1), np.zeros(SHAPE, bool)
    for unit in range(SHAPE[0]):
        for at in range(rng.integers(3, period + 1), SHAPE[1], period):
            levels[unit, at:] -= levels[unit, at]
            renewed[unit, at] = True
    return levels + rng.normal(0, noise, SHAPE), renewed.ravel()


ORDINARY = {
    "wiener": lambda rng: rng.normal(1, 1.5, SHAPE).cumsum(axis=1),
    "rare jumps": lambda rng: rng.gamma(0.1, 10, SHAPE).cumsum(axis=1),
    "jumps and noise": lambda rng: rng.gamma(0.2, 5, SHAPE).cumsum(1) + rng.normal(0, 0.3, SHAPE),
    "heavy noise": lambda rng: np.arange(SHAPE[1]) + rng.normal(0, 4, SHAPE),
    "coarse readings": lambda rng: np.round(
        rng.gamma(1, 0.3, SHAPE).cumsum(1) + rng.normal(0, 0.2, SHAPE)
    ),
}


@pytest.mark.parametrize("kind", ORDINARY)
def test_ordinary_wear_has_its_direction_and_seldom_a_caution(kind):
    rng = np.random.default_rng(0)
    fleets = [(way, paths(50 + way * ORDINARY[kind](rng))) for way in (1, -1) * 20]
    assert all(data.direction == way for way, data in fleets)
    assert sum(bool(outliers_and_repairs.cautions(data)) for _, data in fleets) <= 1


@pytest.mark.parametrize(("period", "noise"), [(3, 0.05), (6, 0.2)])
def test_renewals_are_found_and_do_not_turn_the_direction(period, noise):
    rng, hits = np.random.default_rng(0), []
    for _ in range(15):
        levels, renewed = sawtooth(rng, period, noise)
        data = dk.read_inspections(paths(100 - levels), repairs="detect")
        assert data.direction == -1
        assert not (data.renewed & ~renewed).any()
        assert not outliers_and_repairs.large_reversals(data).any()
        hits += data.renewed[renewed].tolist()
    assert np.mean(hits) > 0.9


@pytest.mark.parametrize("slip", [0, 999, 35, 80])
@pytest.mark.parametrize("way", [1, -1])
def test_a_spike_is_no_renewal(slip, way):
    levels = 55 + way * np.random.default_rng(0).normal(0.5, 0.4, SHAPE).cumsum(axis=1)
    levels[3, 5] = slip
    data = paths(levels)
    assert np.flatnonzero(outliers_and_repairs.outliers(data)).tolist() == [3 * 12 + 5]
    (caution,) = outliers_and_repairs.cautions(data)
    assert f"missing={slip}" in caution
    assert not outliers_and_repairs.cautions(dk.read_inspections(data, missing=slip))


def test_renewals_in_a_short_history_and_in_ratings():
    assert outliers_and_repairs.large_reversals(paths(np.array([[8, 7, 6, 10, 9.2]]))).nonzero()[
        0
    ] == [3]
    ratings = np.array([[9, 9, 8, 8, 7, 9, 9], [8, 8, 7, 6, 6, 5, 9], [7, 7, 7, 6, 6, 6, 5]], float)
    assert np.flatnonzero(outliers_and_repairs.large_reversals(paths(ratings))).tolist() == [5, 13]


def test_the_two_kinds_of_unclear():
    rng = np.random.default_rng(0)
    flat = [paths(rng.normal(5, 1, SHAPE)).trend for _ in range(40)]
    assert flat.count("none") >= 37
    opposed = paths(rng.normal(1, 0.5, SHAPE).cumsum(axis=1) * (-1) ** np.arange(10)[:, None])
    assert (opposed.trend, opposed.direction) == ("mixed", 0)
    assert dk.read_inspections(opposed, direction="falls").direction == -1
    assert paths(np.array([[10.3, 11.5, 11.4, 13.1, 13.9]])).direction == 1


MARKED = (
    "unit,time,wear,r | A,0,0,{} | A,1,1,{} | A,2,2.1,{} | A,3,0.2,{} | A,4,1.1,{} | A,5,2.2,{}"
    " | B,0,0,{} | B,1,1,{} | B,2,1.9,{} | B,3,3,{}"
)


@pytest.mark.parametrize(
    "marks",
    [
        "0,0,0,1,0,0,0,0,0,0",
        "no,no,no,Yes,no,no,no,no,no,no",
        ",,x,,,,,,,",  # beside the reading that led to it
        "1,1,1,2,2,2,1,1,2,2",  # B's work renews nothing
        "0,0,0,1,1,1,0,0,0,0",
        ",,,overlay,,,,,painted,",
        "s1,s1,s1,s9,s9,s9,s2,s2,s2,s2",
        "check,check,check,replaced,check,check,check,cleaned,check,check",
    ],
)
def test_forms_of_a_repairs_column(marks):
    data = read(MARKED.format(*marks.split(",")), repairs="r")
    assert np.flatnonzero(data.renewed).tolist() == [3]
    assert data.spells().time.tolist() == [0, 1, 2, 0, 1, 2, 0, 1, 2, 3]


def test_repairs_on_rows_of_their_own_and_between_two_readings_of_one_day():
    data = read(
        "unit,year,wear,event | A,2020,0, | A,2021,2, | A,2022,,replaced | A,2023,1,"
        " | B,2020,0, | B,2021,3, | B,2021,0,replaced | B,2022,2, | B,2023,,replaced",
        repairs="event",
    )
    assert data.values[data.renewed].tolist() == [1, 0]
    assert any("No reading follows the renewal in row 10" in text for text in data.notes)


def test_a_column_of_repair_years():
    data = read(
        "pipe,relined,2010,2012,2014,2016 | A,2013,9,8,10,9 | B,,9,8,7,6", repairs="relined"
    )
    assert np.flatnonzero(data.renewed).tolist() == [2]


def test_zeros_that_wear_starts_from_are_not_missing():
    text = (
        "unit,time,v | A,0,0 | A,1,1 | A,2,0 | A,3,3 | A,4,4.1 | B,0,0 | B,1,1.2 | B,2,2 | B,3,3.1"
    )
    assert "missing=0" in read(text).notes[-1]
    assert read(text, missing=0).select("A").values.tolist() == [0, 1, 3, 4.1]
    assert len(read("time,v | 1,1 | 2,ND | 3,-1 | 4,3", missing=["nd", -1])) == 2


FULL = (
    "unit,year,a,b,temp,limit,fixed,site | B,2016,3,1,80,9,,y | B,2014,1,0,60,9,,y"
    " | A,2014,1,0,50,7,,x | A,2015,,1,,,yes,x | A,2025,2,2,,,,x"
)


def full(**options):
    return read(FULL, stress="temp", thresholds="limit", repairs="fixed", **options)


def test_everything_follows_its_row():
    data = pickle.loads(pickle.dumps(full(direction={"a": "falls"})))["a"]
    assert data._source_rows.tolist() == [4, 6, 3, 2]
    assert data.stress["temp"].tolist() == [50, 50, 60, 80]
    assert data.renewed.tolist() == [False, True, False, False]
    assert data.left_out["site"].tolist() == ["x", "x", "y", "y"]
    assert (data.direction, data.select("B").thresholds) == (-1, {"B": 9})
    assert data.spells().thresholds == {"A": 7, "A (spell 2)": 7, "B": 9}
    assert data.until(2).where(2) == "unit 'B' in 2016 (row 2)"
    assert data.to_frame().columns.tolist() == ["unit", "time", "a", "temp", "renewed", "threshold"]


def test_ages_on_a_date():
    assert full().ages_on() == pytest.approx([11, 11], abs=0.003)
    data = full(in_service=2010, origin=True)
    assert data.ages_on("2026-07-02") == pytest.approx([16.5, 16.5], abs=0.003)
    assert data.dates[0].astype("datetime64[Y]") == np.datetime64("2010")
    assert data._source_rows[0] is None
    both = read("age (days),date,v | 10,2020-01-11,1 | 20,2020-01-21,2")
    assert both.ages_on("2020-01-31").tolist() == [30]
    with pytest.raises(dk.InputError, match="no dates"):
        read("hours,date,v | 10,2020-01-11,1 | 20,2020-01-21,2").ages_on(2021)


def test_specimens():
    text = "celsius,weeks,volts\n,0,15\n,0,15\n180,2,14\n200,2,12"
    data = read_specimens(StringIO(text), stress="celsius")
    assert (data.units, data.values.tolist()) == (("2", "3", "4", "5"), [15, 15, 14, 12])
    np.testing.assert_equal(data.stress["celsius"], [np.nan, np.nan, 180, 200])
    with pytest.raises(dk.InputError, match="'celsius' is blank in row 4"):
        read_specimens(StringIO(text.replace("180", "")), stress="celsius")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"direction": "down"}, "'rises', 'falls'"),
        ({"direction": {"c": "falls"}}, "Unknown measure 'c'"),
        ({"missing": True}, "missing= takes"),
        ({"repairs": True}, "repairs must be text"),
        ({"repairs": "mended"}, "Unknown repairs column"),
        ({"unit": []}, "names no column"),
        ({"stress": "site"}, "'y' is not a number"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(dk.InputError, match=message):
        read(FULL, **options)


@pytest.mark.parametrize("slip", [0, 40])
def test_a_large_table_is_searched_when_something_stands_out(slip):
    frame = dk.WienerProcess(drift=4, sigma=2).simulate(range(300), 100, rng=0).to_frame()
    frame.loc[1234, "damage"] += slip * 30
    with warnings.catch_warnings(action="ignore"):
        kinds = [getattr(note, "kind", "") for note in dk.read_inspections(frame).notes]
    assert ("wild reading" in kinds) == bool(slip)
