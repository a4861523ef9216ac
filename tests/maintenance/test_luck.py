"""Plans on the same luck, over a finite horizon."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special

import degkit as dk
from degkit.maintenance import Luck

COSTS = dk.Costs(inspection=2, preventive=50, corrective=300, downtime=25, discount=0.1)
GAMMA = dk.GammaProcess(shape=1, rate=1)
PLANS = [
    dk.AgePolicy(age=np.inf),
    dk.AgePolicy(age=9.3),
    dk.LevelPolicy(interval=6, limit=12),
    dk.RiskPolicy(interval=3, limit=0.1),
    dk.MeanLifePolicy(interval=3, limit=5),
    dk.AdaptivePolicy(levels=[0, 5, 5.001, 11], waits=[7, 7, 2, 2]),
]


@pytest.mark.parametrize("plan", PLANS, ids=repr)
def test_a_long_run_has_the_exact_present_value(plan):
    assets = 150 if isinstance(plan, dk.MeanLifePolicy) else 1200  # its rule is slow
    bill = Luck(GAMMA, 15, assets=assets, horizon=80, step=0.5, rng=0).run(plan, costs=COSTS)
    each = bill.events.groupby("asset")["present value"].sum()
    assert abs(each.mean() - plan.evaluate(GAMMA, 15, costs=COSTS).present_value) < 4 * each.sem()
    assert bill.by_period(7).to_numpy().sum() == pytest.approx(bill.total)


def test_downtime_that_is_never_found_is_still_paid():
    luck = Luck(GAMMA, 15, assets=5, horizon=40, step=1, rng=0)
    bill = luck.replay(np.zeros((40, 5)), np.zeros((40, 5)), costs=COSTS)
    failed = bill.events.query("event == 'failure'")["time"]
    assert bill.total == pytest.approx(25 * (40 - failed).sum())
    assert bill.present_value == pytest.approx(250 * (np.exp(-0.1 * failed) - np.exp(-4)).sum())
    assert luck.run(dk.LevelPolicy(interval=np.inf, limit=9), costs=COSTS).total == pytest.approx(
        bill.total
    )


def test_a_policy_made_by_hand_has_the_same_bill():
    noisy = dk.NoisyGamma(shape=1, rate=1, noise_sd=1)
    luck = Luck(noisy, 15, assets=12, horizon=30, step=1, rng=3)
    bill = luck.run(dk.AdaptivePolicy(risk=0.2, min_wait=1.5), costs=COSTS)
    moves = np.zeros((2, 30, 12), bool)
    for table, kind in zip(moves, ("inspection", "preventive"), strict=True):
        rows = bill.events[bill.events["event"] == kind]
        table[rows["time"].round().astype(int) - 1, rows["asset"]] = True
    assert {"corrective", "preventive", "downtime"} <= set(bill.events["event"])
    assert luck.replay(*moves, costs=COSTS).events.equals(bill.events)
    so_far = luck.replay(*moves[:, :12], costs=COSTS)
    assert so_far.events.equals(bill.events[bill.events["time"] <= 12])
    assert luck.replay([], [], costs=COSTS).total == 0
    assert all(dk.plot(each).figure().axes for each in (bill, luck.replay([], [], costs=COSTS)))


def test_each_unit_wears_the_same_under_every_plan():
    luck = Luck(GAMMA, 15, assets=4, horizon=40, step=1, rng=1)
    early, late = (luck.run(plan, costs=COSTS).paths for plan in PLANS[1:3])
    for paths in (early, late):
        paths["step"] = paths.groupby(["asset", "cycle"]).cumcount()
    both = early.merge(late, on=["asset", "cycle", "step"])
    assert both["cycle"].max() > 2
    assert (both["level_x"] == both["level_y"]).all()


def test_failures_by_the_horizon_are_the_renewal_function():
    """Nearly: the n-th failure has the law of a sum of n lives, which are close to normal."""
    life, n = GAMMA.lifetime(15), np.arange(1, 9)
    expected = special.ndtr((45 - n * life.mean()) / (life.std() * np.sqrt(n))).sum()
    luck = Luck(GAMMA, 15, assets=3000, horizon=45, step=5, rng=2)
    bill = luck.run(PLANS[0], costs=replace(COSTS, corrective=1))
    assert bill.total / 3000 == pytest.approx(expected, rel=0.015)


def test_bad_input():
    luck = Luck(GAMMA, 15, assets=2, horizon=3, step=1)
    with pytest.raises(dk.InputError, match="a column for each of the 2 assets"):
        luck.replay([[1, 0, 1]], [[0, 0, 0]], costs=COSTS)
    with pytest.raises(dk.InputError, match="A result has one"):
        luck.run(PLANS[0].evaluate(GAMMA, 15, costs=COSTS), costs=COSTS)
    with pytest.raises(dk.InputError, match="longer step"):
        Luck(GAMMA, 15, assets=2, horizon=1e9, step=1)
