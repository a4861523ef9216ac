import csv
from io import StringIO

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook
from scipy import special

import degkit as dk
from degkit.fleet.selection import EVERY_PART, fit_candidates

RISK = "P(fail by next inspection)"


@pytest.fixture(scope="module")
def pumps():
    return fit_candidates(dk.datasets.simulated_pumps())


def test_each_example_is_traced_to_the_model_that_made_it(pumps):
    assert (pumps.best, len(pumps.ranking), pumps.refused) == ("RandomRateGamma", 14, {})
    pipes = dk.analyse_fleet(dk.datasets.simulated_pipes(), 4, power=1)
    assert pipes.name == "NoisyGamma"
    assert set(pipes.refused) == {"GammaProcess", "InverseGaussianProcess", "RandomRateGamma"}
    assert "cannot step backwards" in pipes.refused["GammaProcess"]


def test_the_table_against_the_gamma_process_in_closed_form(pumps):
    fleet = dk.analyse_fleet(
        pumps, 5, model="GammaProcess", uncertainty="none", interval=900, risk=0.1, level=0.8
    )
    last = pumps.data.to_frame().groupby("unit").last()
    assert fleet.table[["age", "reading"]].to_numpy().tolist() == last.to_numpy().tolist()
    table, (shape, rate) = fleet.table.drop("P-04"), fleet.fit.params.values()

    def failed_by(time):
        return np.asarray(special.gammaincc(shape * time, rate * (5 - table["reading"])))

    for column, p in {"median": 0.5, "10%": 0.1, "90%": 0.9, "act within": 0.1}.items():
        assert failed_by(table[column]) == pytest.approx(p)
    assert table[RISK].to_numpy() == pytest.approx(failed_by(900))
    assert ((table["action"] != "keep in service") == (failed_by(900) > 0.1)).all()
    assert fleet.table.loc["P-04", "action"] == "replace now"
    assert any("RandomRateGamma fits better" in note for note in fleet.notes)


def test_a_falling_measure_gets_the_same_plan(pumps):
    frame = pumps.data.to_frame().assign(Wear=lambda f: 20 - f["Wear"])
    falling, rising = dk.analyse_fleet(frame, 15), dk.analyse_fleet(pumps, 5)
    assert falling.table["median"].tolist() == pytest.approx(rising.table["median"], rel=1e-4)


def test_estimation_error_widens_the_intervals(pumps):
    def width(**options):
        table = dk.analyse_fleet(pumps, 5, model="GammaProcess", **options).table
        return (table["95%"] - table["5%"]).sum()

    for allowing in (width(samples=40, rng=0), width()):
        assert 1.01 < allowing / width(uncertainty="none") < 1.3


def test_rounded_readings_are_ranked_on_one_footing():
    frame = dk.GammaProcess(shape=1, rate=1).simulate(range(8), 6, rng=0).to_frame().round()
    fleet = dk.analyse_fleet(frame, 12, power=1)
    assert {fleet.fits[name].resolution for name in fleet.ranking.index} == {1}
    assert "WienerProcess" in fleet.ranking.index
    assert "not ranked" in fleet.refused["NoisyWiener"]


def test_no_power_is_fitted_to_ages_that_start_at_a_first_reading():
    fleet = dk.analyse_fleet(dk.read_inspections(dk.datasets.PIPES).select("001"), 4)
    assert not any("power" in name for name in fleet.fits)
    assert any("in_service=" in note for note in fleet.notes)


def test_costs_give_the_policies_of_the_chosen_fit(pumps):
    costs = dk.Costs(preventive=1, corrective=10, inspection=0.05)
    fleet = dk.analyse_fleet(pumps, 5, model="GammaProcess", costs=costs)
    alone = dk.AgePolicy.optimize(fleet.fit.predictive(), 5, costs=costs)
    assert fleet.policies["Age"].cost_rate == pytest.approx(alone.cost_rate)
    assert dk.analyse_fleet(pumps, 5).policies is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"threshold": -1}, "cannot fail at"),
        ({"model": "Gamma"}, "Unknown model"),
        ({"risk": 5}, "Write 95% as 0.95"),
        ({"interval": 0}, "above 0"),
        ({"costs": 3}, "dk.Costs"),
    ],
)
def test_bad_options(pumps, options, message):
    with pytest.raises(dk.InputError, match=message):
        dk.analyse_fleet(pumps, **{"threshold": 5} | options)


def test_the_notes_warn_of_a_misfit(pumps):
    frame = dk.WienerProcess(drift=1, sigma=1).simulate(range(20), 4, rng=0).to_frame()
    frame.loc[10, "damage"] = 60
    assert "far from normal" in repr(dk.analyse_fleet(frame, 50, power=1, model="WienerProcess"))
    assert "far from normal" not in repr(dk.analyse_fleet(pumps, 5))


def test_too_little_data_says_what_to_do():
    with pytest.raises(dk.InputError, match=r"No model can be fitted.*origin=True"):
        dk.analyse_fleet(pd.DataFrame({"unit": [1, 2], "time": 1, "value": [1, 2]}), 5)


def test_exported_labels_stay_text_and_no_file_is_replaced(tmp_path):
    labels = ["+1", "-2", "007", "<b>=1+1", "=1+1", "@A1"]
    frame = dk.WienerProcess(drift=1, sigma=2).simulate(range(6), 6, rng=1).to_frame()
    fleet = dk.analyse_fleet(frame.assign(unit=np.repeat(labels, 6)), 30, power=1)

    rows = list(csv.reader(StringIO(fleet.to_csv())))
    assert [row[0] for row in rows[1:]] == ["'+1", "'-2", "007", "<b>=1+1", "'=1+1", "'@A1"]
    assert [float(row[3]) for row in rows[1:]] == fleet.table["median"].tolist()
    fleet.save(tmp_path / "plan.xlsx")
    cells = load_workbook(tmp_path / "plan.xlsx")["Units"]["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(label, "s") for label in labels]
    assert "<b>" not in fleet._repr_html_()

    (tmp_path / "mine.csv").write_text("precious")
    with pytest.raises(dk.InputError, match="File exists"):
        fleet.save(tmp_path / "mine.csv")
    assert (tmp_path / "mine.csv").read_text() == "precious"


@pytest.mark.parametrize(
    ("name", "options", "threshold", "model", "failed"),
    [
        ("gaas_laser", {}, 10, "RandomRateGamma", 3),
        ("alloy_a_crack", {}, 1.6, f"{EVERY_PART} (scale fitted)", 12),
        ("cylinder_liner", {"origin": True}, 4, "GammaProcess (power fitted)", 2),
        ("terminal_crack_wide", {}, 0.4, "GammaProcess", 2),
        ("conveyor_belt_wear", {}, 25, EVERY_PART, 0),
        ("nasa_battery_loss_wide", {}, 0.6, "NoisyWiener", 1),
        ("ltpp_arizona_iri_runs", {"duplicates": "mean"}, 2.7, "RandomDriftWiener", 1),
    ],
)
def test_every_public_file_gets_a_plan(public_data, name, options, threshold, model, failed):
    data = dk.read_inspections(public_data / f"{name}.csv", **options)
    fleet = dk.analyse_fleet(data, threshold)
    table = fleet.table
    assert (fleet.name, (table["action"] == "replace now").sum()) == (model, failed)
    assert ("grows with its own size" in repr(fleet)) == (name == "alloy_a_crack")
    assert table.notna().all(axis=None)
    assert ((table["5%"] <= table["median"]) & (table["median"] <= table["95%"])).all()
    assert dk.plot(fleet).readouts["Past the threshold"] == failed
