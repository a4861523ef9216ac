"""The budget, against renewal theory and against fleets simulated by plain NumPy."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import degkit as dk
from degkit.fleet import budget as budgeting
from degkit.fleet import selection

COSTS = dk.Costs(inspection=0.1, preventive=1, corrective=5, downtime=2, discount=0.05)


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    """Leave out the slow noisy fits, and simulate fewer futures."""
    few = {name: model for name, model in selection.MODELS.items() if "Noisy" not in name}
    monkeypatch.setattr(selection, "MODELS", few)
    monkeypatch.setattr(budgeting, "WORK", 4e5)


def readings(paths, times=None, **columns):
    times = np.arange(paths.shape[1]) if times is None else times
    units = np.repeat([f"U{i:03}" for i in range(len(paths))], paths.shape[1])
    table = {"unit": units, "time": np.tile(times, len(paths)), "wear": paths.ravel()}
    return pd.DataFrame(table | {k: np.repeat(v, paths.shape[1]) for k, v in columns.items()})


def gamma_paths(units, steps, seed, shape=4.0):
    gains = np.random.default_rng(seed).gamma(shape, 1 / shape, (units, steps))
    return np.c_[np.zeros(units), gains.cumsum(axis=1)]


def exact(table, threshold, model="GammaProcess", **options):
    return dk.analyse_fleet(table, threshold, model=model, power=1, uncertainty="none", **options)


@pytest.mark.parametrize("model", ["GammaProcess", "WienerProcess", "InverseGaussianProcess"])
def test_replacing_only_failures_solves_the_renewal_equation(model):
    fleet = exact(readings(gamma_paths(30, 4, 0, shape=1.5)), 5, model)
    ticks = np.arange(15.0)
    first = np.diff(fleet.life.cdf(ticks[:, None]).sum(axis=1), prepend=0)
    new, renewals = np.diff(fleet.fit.lifetime(5).cdf(ticks), prepend=0), np.zeros(15)
    for k in range(15):
        renewals[k] = first[k] + renewals[:k] @ new[k:0:-1]
    budget = fleet.budget(15, risk=1)
    assert budget.table["replacements"].to_numpy() == pytest.approx(renewals, abs=0.2)
    assert not budget.futures["preventive"].any()


def test_the_long_run_cost_is_that_of_the_same_control_limit():
    fleet = exact(readings(gamma_paths(40, 3, 1)), 8, risk=0.3)
    shape, rate = fleet.fit.params["shape"], fleet.fit.params["rate"]
    policy = dk.LevelPolicy(interval=1, limit=8 - stats.gamma.isf(0.3, shape, scale=1 / rate))
    costs = dk.Costs(inspection=0.1, preventive=1, corrective=5, downtime=8)
    spent = fleet.budget(200, costs=costs, period=50).table["spending"][1:].sum()
    assert spent / 150 / 40 == pytest.approx(
        policy.evaluate(fleet.fit, 8, costs=costs).cost_rate, 0.01
    )


def test_the_present_value_of_units_replaced_today_is_the_policys():
    paths = gamma_paths(40, 20, 2)
    fleet = exact(readings(paths), 8, risk=0.3)
    assert (fleet.table["action"] == "replace now").all()
    shape, rate = fleet.fit.params["shape"], fleet.fit.params["rate"]
    policy = dk.LevelPolicy(interval=1, limit=8 - stats.gamma.isf(0.3, shape, scale=1 / rate))
    each = 5 + policy.evaluate(fleet.fit, 8, costs=COSTS).cost_rate / COSTS.discount
    worth = fleet.budget(160, costs=COSTS).total.loc["present value", "expected"]
    assert worth / 40 == pytest.approx(each, rel=0.005)


def true_future(levels, seed, ticks=12, threshold=8):
    """Replacements at each inspection under the true model, with a risk of 5%."""
    rng, limit = np.random.default_rng(seed), threshold - stats.gamma.isf(0.05, 4, scale=0.25)
    counts = []
    for _ in range(ticks):
        counts.append((levels > limit).sum())
        levels = np.where(levels > limit, 0, levels) + rng.gamma(4, 0.25, len(levels))
    return np.array(counts)


def test_bands_hold_on_simulated_fleets_only_if_they_keep_the_estimation_error(monkeypatch):
    monkeypatch.setattr(selection, "MODELS", {"GammaProcess": selection.Candidate(dk.GammaProcess)})
    monkeypatch.setattr(budgeting, "WORK", 1)
    held = {"full": [], "none": []}
    for seed in range(20):
        paths = gamma_paths(20, 2, seed)
        total = true_future(paths[:, -1], 1000 + seed, ticks=40).sum()
        for uncertainty, inside in held.items():
            options = {"model": "GammaProcess", "power": 1, "uncertainty": uncertainty}
            budget = dk.analyse_fleet(readings(paths), 8, **options).budget(40)
            low, high = budget.total.loc["replacements", ["low", "high"]]
            inside.append(low <= total <= high)
    assert np.mean(held["full"]) >= 0.8
    assert np.mean(held["none"]) <= 0.7


def test_a_bootstrap_widens_the_band_too():
    table, options = readings(gamma_paths(20, 2, 3)), {"model": "GammaProcess", "power": 1}
    fleets = exact(table, 8), dk.analyse_fleet(table, 8, samples=40, rng=0, **options)
    plain, wide = (f.budget(40).futures["replacements"].sum(axis=1).std() for f in fleets)
    assert wide > 2 * plain


def test_the_first_failures_are_those_that_the_table_forecasts():
    rng = np.random.default_rng(4)
    paths = gamma_paths(25, 6, 4, 20) * rng.lognormal(0, 0.3, (25, 1)) + rng.normal(0, 0.2, (25, 7))
    fleet = dk.analyse_fleet(readings(paths), 12)
    counted = fleet.budget(5, risk=1).table["corrective"].cumsum().to_numpy()
    assert counted == pytest.approx(fleet.life.cdf(np.arange(5.0)[:, None]).sum(axis=1), abs=0.2)


def test_each_unit_and_its_replacements_keep_their_stress():
    pace = np.repeat([1.0, 2.0], 15)
    gains = np.random.default_rng(5).gamma(30 * pace[:, None], 1 / 30, (30, 3))
    table = readings(np.c_[0 * pace, gains.cumsum(axis=1)], load=pace)
    fleet = exact(dk.read_inspections(table, values="wear", stress="load"), 10, None)
    rate = fleet.budget(200, risk=1, period=50).table["replacements"][1:].sum() / 150
    lives = [fleet.fit.at(load).lifetime(10).sf(np.arange(40.0)).sum() for load in (1, 2)]
    assert rate == pytest.approx(15 / lives[0] + 15 / lives[1], rel=0.01)


def test_a_unit_with_its_own_threshold_is_replaced_by_its_like():
    walls = np.repeat([20.0, 50.0], 10)
    fleet = exact(readings(walls[:, None] - gamma_paths(20, 3, 6, 30)), "80%")
    rate = fleet.budget(200, risk=1, period=50).table["replacements"][1:].sum() / 150
    lives = [fleet.fit.model.lifetime(loss).sf(np.arange(40.0)).sum() for loss in (4, 10)]
    assert rate == pytest.approx(10 / lives[0] + 10 / lives[1], rel=0.01)


def test_units_left_unread_may_have_failed_since():
    dates = pd.to_datetime([f"{year}-01-01" for year in range(2010, 2014)])
    fleet = exact(readings(gamma_paths(30, 3, 7), dates), 9, as_of="2019-01-01")
    first = fleet.budget(3, costs=COSTS).table.loc[1]
    assert first["corrective"] == pytest.approx(fleet.table["P(failed since)"].sum(), abs=0.2)
    bill = 0.1 * first["inspections"] + first["preventive"] + 5 * first["corrective"]
    assert first["spending"] == pytest.approx(bill)  # downtime before today is not to be paid


def test_it_repeats_and_shows_itself():
    fleet = dk.analyse_fleet(dk.datasets.simulated_pumps(), 5, power=1)
    budget = fleet.budget(5000, costs=COSTS)
    pd.testing.assert_frame_equal(budget.table, fleet.budget(5000, costs=COSTS).table)
    assert budget.table["spending"].sum() == pytest.approx(budget.total.loc["spending", "expected"])
    assert [note.kind for note in budget.notes if hasattr(note, "kind")] == ["discount"]
    assert "in the unit of the ages" in repr(fleet.budget(10))
    assert "in all" in repr(budget)
    assert "is over 5%" in repr(budget)
    assert "Expected present value" in dk.plot(budget).readouts
    assert list(dk.plot(fleet.budget(10)).readouts) == ["Expected replacements"]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"horizon": 0}, "horizon"),
        ({"horizon": 1e6}, "time ahead"),
        ({"horizon": 5, "period": 1e-6}, "longer period"),
        ({"horizon": 5, "risk": 5}, "risk"),
        ({"horizon": 5, "costs": 3}, "dk.Costs"),
    ],
)
def test_bad_input_is_explained(options, said):
    with pytest.raises(dk.InputError, match=said):
        exact(readings(gamma_paths(5, 3, 0)), 8).budget(**options)
