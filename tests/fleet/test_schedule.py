"""Each unit's next inspection."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import degkit as dk

COSTS = dk.Costs(inspection=2, preventive=50, corrective=300, downtime=25)


@pytest.fixture(scope="module")
def fleet():
    frame = dk.GammaProcess(shape=1, rate=1).simulate(range(8), 10, rng=0).to_frame()
    frame["time"] = pd.to_datetime([f"{2010 + age:.0f}-01-01" for age in frame["time"]])
    options = {"model": "GammaProcess", "power": 1, "uncertainty": "none"}
    return dk.analyse_fleet(frame, 11, as_of="2018-06-01", **options)


def test_without_costs_a_unit_waits_until_its_risk_is_reached(fleet):
    table, (shape, rate) = fleet.next_inspections().table, fleet.fit.params.values()
    working = table[table["wait"] > 0]
    gap = 11 - fleet.table.loc[working.index, "reading"]
    assert stats.gamma.sf(gap, shape * working["wait"], scale=1 / rate) == pytest.approx(0.05)
    days = (working["date"] - pd.Timestamp("2017-01-01")).dt.days
    assert days.to_numpy() == pytest.approx(365.25 * working["wait"].to_numpy(), abs=1.1)
    late = working["date"] < "2018-06-01"
    assert 0 < late.sum() < len(late)
    assert (working["action"] == np.where(late, "inspect now", "inspect then")).all()


def test_with_costs_the_waits_are_the_adaptive_policys(fleet):
    table = fleet.next_inspections(COSTS).table.loc[fleet.table.index]
    policy = dk.AdaptivePolicy.optimize(fleet.fit, 11, costs=COSTS).policy
    reading = fleet.table["reading"]
    waits = np.where(reading < policy.limit, np.interp(reading, policy.levels, policy.waits), 0)
    assert table["wait"].to_numpy() == pytest.approx(waits)
    assert ((table["action"] == "replace now") == (waits == 0)).all()


def test_costs_that_favour_neglect_fall_back_on_the_risk(fleet):
    schedule = fleet.next_inspections(dk.Costs(preventive=1, corrective=5))
    assert "never to inspect" in repr(schedule)
    pd.testing.assert_frame_equal(schedule.table, fleet.next_inspections().table)


@pytest.mark.parametrize("noise_sd", [None, 0.3])
def test_a_renewed_unit_waits_as_a_new_one_with_the_same_readings_would(noise_sd):
    model = dk.GammaProcess(shape=8, rate=8).with_parts(spread=0.3, noise_sd=noise_sd)
    old, new = (model.simulate(range(8), 4, rng=seed).to_frame() for seed in (1, 2))
    marked = new.assign(time=new["time"] + 8, work=np.where(new["time"] == 0, "replaced", ""))
    renewed = dk.read_inspections(pd.concat([old.assign(work=""), marked]), repairs="work")
    for policy in (
        dk.AdaptivePolicy(risk=0.02, min_wait=0.1),
        dk.RiskPolicy(interval=2, limit=0.02),
    ):
        alone = policy.wait(model, 11, data=dk.read_inspections(new))
        assert alone.nunique() > 1
        pd.testing.assert_series_equal(policy.wait(model, 11, data=renewed), alone)
