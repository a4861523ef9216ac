"""The library, the workbench and every report give one answer to one question."""

from contextlib import closing

import numpy as np
import pandas as pd
import pytest

import degkit as dk
from degkit.workbench import Workbench
from tests.reports.test_asset import CASES, outlook
from tests.reports.test_options import run  # noqa: F401

WALL, LIMIT = "Wall thickness (mm)", "Min allowed (mm)"
COSTS = {"preventive": 50, "corrective": 300, "inspection": 1, "downtime": 100}
ACTIONS = {"replace before next inspection": "due", "keep in service": "keep"}


@pytest.fixture
def report(request):
    return lambda name, **given: request.getfixturevalue("run")(name, **given)[0]


@pytest.fixture
def ovens(tmp_path):
    """Twelve units that differ, in three ovens."""
    rng, parts = np.random.default_rng(2), []
    for unit, celsius in enumerate(np.repeat([60, 80, 100], 4)):
        rate = np.exp(6000 * (1 / 333.15 - 1 / (celsius + 273.15))) * rng.lognormal(0, 0.2)
        wear = np.r_[0, rng.gamma(4 * rate, 0.05, 8).cumsum()]
        parts.append(
            pd.DataFrame({"unit": f"U{unit}", "years": range(9), "wear": wear, "celsius": celsius})
        )
    pd.concat(parts).to_csv(tmp_path / "ovens.csv", index=False)
    return str(tmp_path / "ovens.csv")


def from_workbench(file, **settings):
    with closing(Workbench(file, **settings)) as workbench:
        assert workbench.error is None
        return workbench.fleet


def assert_one_row(report, file, unit, reading, limits, asset):
    """`limits` are the threshold, or the column of them, as the library takes it."""
    columns = {name: limits[name] for name in limits.keys() - {"threshold"}}
    data = dk.read_inspections(file, **reading, **columns)
    fleet = dk.analyse_fleet(data, limits.get("threshold"))
    pd.testing.assert_frame_equal(from_workbench(file, **reading, **limits).table, fleet.table)

    whole = report("fleet", data=file, **reading, **limits)
    others = {name: value for name, value in reading.items() if name != "values"}
    alone = report("asset", data=file, asset=unit, **others, **asset)
    row = fleet.table.loc[unit]
    for found in (*(each for each in whole["units"] if each["unit"] == unit), alone):
        assert [*outlook(found), found["act_within"]] == pytest.approx(list(row.iloc[2:7]))
        assert found["action"] == ACTIONS[row["action"]]
    assert whole["interval"] == alone["interval"] == fleet.interval
    shares = [{"name": name, "share": share} for name, share in fleet.predictive.shares.items()]
    assert whole["forecast"]["shares"] == alone["measures"][0]["forecast"]["shares"] == shares


def assert_same_policies(results, plans):
    assert [row["plan"] for row in results["policies"]] == [r.plan for r in plans.results.values()]
    rates = [result.cost_rate for result in plans.results.values()]
    assert [row["cost_rate"] for row in results["policies"]] == pytest.approx(rates)


def test_a_fast_unit(report):
    file, asset = str(CASES / "asset_fast_unit.csv"), {"threshold": "wear=14.5, rut=100"}
    assert_one_row(report, file, "U04", {"values": "wear"}, {"threshold": 14.5}, asset)


def test_a_renewed_unit_with_its_own_limit(report):
    reading, asset = {"values": WALL, "repairs": "Remarks"}, {"thresholds": {WALL: LIMIT}}
    assert_one_row(
        report, str(CASES / "pipes.xlsx"), "P-106", reading, {"thresholds": LIMIT}, asset
    )


def test_a_unit_under_stress(report, ovens):
    reading = {"values": "wear", "stress": "celsius"}
    assert_one_row(report, ovens, "U5", reading, {"threshold": 20}, {"threshold": "wear=20"})


def test_the_policies_of_a_model_average(report, tmp_path):
    file, asked = str(tmp_path / "wear.csv"), {"threshold": 8, "power": 1}
    model = dk.GammaProcess(shape=4, rate=4)
    model.simulate(np.arange(7), units=1, rng=0).to_frame().to_csv(file, index=False)
    fleet = dk.analyse_fleet(file, **asked, costs=dk.Costs(**COSTS))
    plans = fleet.policies
    assert len(fleet.predictive.shares) > 1
    assert from_workbench(file, **asked, **COSTS).policies.best.cost_rate == plans.best.cost_rate
    for template in ("fleet", "policy"):
        assert_same_policies(report(template, data=file, **asked, **COSTS), plans)


@pytest.mark.parametrize("uncertainty", ["full", "none"])
def test_life_in_service(report, ovens, uncertainty):
    asked = {"threshold": 20, "use": 50, "stress_law": "arrhenius", "uncertainty": uncertainty}
    data = dk.read_inspections(ovens, stress="celsius")
    fleet = dk.analyse_fleet(data, **asked)
    life = (fleet.predictive or fleet.fit).lifetime(20)

    results = report("accelerated", data=ovens, stress="celsius", **asked)
    assert outlook(results)[:3] == pytest.approx([life.median(), *life.interval()])
    assert [row["name"] for row in results["ranking"]] == list(fleet.ranking.index)
    seen = from_workbench(ovens, stress="celsius", **asked)
    assert (seen.predictive or seen.fit).lifetime(20).median() == life.median()


def test_policies_in_service(report, ovens):
    asked = {"threshold": 20, "use": 50, "model": "GammaProcess", "uncertainty": "none", "power": 1}
    data = dk.read_inspections(ovens, stress="celsius")
    plans = dk.analyse_fleet(data, **asked, costs=dk.Costs(**COSTS)).policies
    assert_same_policies(report("policy", data=ovens, stress="celsius", **asked, **COSTS), plans)
