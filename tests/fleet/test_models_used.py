"""Every family can enter the forecast, and the headline names what did."""

import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import degkit as dk

pytestmark = pytest.mark.filterwarnings("ignore::degkit.InputWarning")
RISK = "P(fail by next inspection)"
GAMMA = dk.GammaProcess(shape=4, rate=4).simulate(range(7), 6, rng=0)


@pytest.fixture(scope="module")
def blows():
    """The family that the manual shows how to write."""
    page = (Path(__file__).parents[2] / "docs/own-family.md").read_text(encoding="utf-8")
    names = {"__name__": __name__}
    exec(re.search(r"```python\n(.*?)```", page, re.S)[1], names)
    return names["CompoundPoisson"]


@pytest.mark.parametrize("seed", range(2))
def test_inverse_gaussian_wear_gets_inverse_gaussian_risks(seed):
    data = dk.InverseGaussianProcess(drift=1, shape=0.7).simulate(range(11), 30, rng=seed)
    fleet = dk.analyse_fleet(data, 20, power=1)
    assert next(iter(fleet.predictive.shares)).startswith("InverseGaussianProcess")
    assert "under InverseGaussianProcess" in fleet.summary().title
    working = fleet.table[fleet.table["reading"] < 20]
    true = stats.invgauss.sf(20 - working["reading"], 1 / 0.7, scale=0.7)
    assert 0.4 < np.median(working[RISK] / true) < 3


@pytest.mark.parametrize(
    "wear",
    [
        dk.GammaProcess(shape=0.7, rate=0.7),
        dk.InverseGaussianProcess(drift=1, shape=8),
        dk.WienerProcess(drift=1, sigma=1),
    ],
    ids=lambda wear: wear.name,
)
def test_the_headline_names_the_models_behind_the_table_and_no_other(wear):
    fleet = dk.analyse_fleet(wear.simulate(range(6), 5, rng=1), 15)
    title, shares = fleet.summary().title, fleet.predictive.shares
    for name, share in shares.items():
        assert (name in title) or share < 0.1
        title = title.replace(name, "")
    assert not re.search("Gamma|Wiener|Gaussian", title)
    assert fleet.table[RISK].tolist() == pytest.approx(fleet.predictive.remaining_life(15).cdf(1))


@pytest.mark.parametrize(
    "model", [dk.GammaProcess, dk.InverseGaussianProcess, dk.RandomDriftWiener]
)
def test_a_class_is_as_good_as_its_name(model):
    by_class, by_name = (dk.analyse_fleet(GAMMA, 9, model=m) for m in (model, model.__name__))
    assert by_class.table.equals(by_name.table)
    assert (by_class.name, by_class.notes) == (model.__name__, by_name.notes)


def test_a_family_of_ones_own_is_ranked_and_makes_the_forecast(blows):
    data = blows(rate=3, size=0.4).simulate(range(9), 10, rng=0)
    fleet = dk.analyse_fleet(data, 14, model=blows)
    assert {"CompoundPoisson", "GammaProcess"} <= set(fleet.ranking.index)
    assert "under CompoundPoisson," in fleet.summary().title
    own = blows.fit(data).predictive().remaining_life(14)
    assert fleet.table["median"].tolist() == pytest.approx(own.median())
    assert fleet.budget(5).total.loc["replacements", "expected"] > 0


def test_a_list_of_families_takes_the_place_of_the_built_in_ones(blows):
    data = blows(rate=3, size=0.4).simulate(range(9), 10, rng=0)
    fleet = dk.analyse_fleet(data, 14, model=[blows, dk.WienerProcess], power=1)
    assert next(iter(fleet.predictive.shares)).startswith("CompoundPoisson")
    assert not any("Gamma" in name for name in (*fleet.predictive.shares, *fleet.ranking.index))
    assert fleet.backtest.coverage > 0.7


@pytest.mark.parametrize(
    "model",
    [dk.GammaProcess(shape=1, rate=1), dk.RandomRate, [], ["GammaProcess"], 3, int],
    ids=str,
)
def test_what_is_no_model_is_refused_with_the_choices(model):
    with pytest.raises(dk.InputError, match="Give a name from the ranking, a class"):
        dk.analyse_fleet(GAMMA, 9, model=model)


def test_a_model_that_cannot_be_fitted_says_why():
    data = dk.WienerProcess(drift=1, sigma=1).simulate(range(7), 5, rng=0)
    with pytest.raises(dk.InputError, match="cannot step backwards"):
        dk.analyse_fleet(data, 12, model=dk.GammaProcess)


def test_a_fleet_can_be_sent_to_another_process():
    fleet = dk.analyse_fleet(GAMMA, 9, power=1)
    assert pickle.loads(pickle.dumps(fleet)).notes == fleet.notes


@pytest.fixture(scope="module")
def ovens():
    """Gamma wear whose rate doubles with every 10 units of load, and is 1 at a load of 0."""
    load, rng = np.repeat([10, 20, 30], 8), np.random.default_rng(0)
    gains = rng.gamma(6 * 2.0 ** (load[:, None] / 10), 1 / 6, (24, 6))
    table = {"unit": np.repeat(range(24), 7), "time": np.tile(range(7), 24), "load": load.repeat(7)}
    table["wear"] = np.c_[np.zeros(24), gains.cumsum(axis=1)].ravel()
    return dk.read_inspections(pd.DataFrame(table), stress="load")


@pytest.mark.parametrize("options", [{}, {"model": "GammaProcess"}, {"uncertainty": "none"}])
def test_everything_follows_the_conditions_in_service(ovens, options):
    costs = dk.Costs(inspection=1, preventive=10, corrective=100, downtime=5)
    fleet = dk.analyse_fleet(ovens, 60, stress_law="exponential", power=1, use=0, **options)
    assert fleet.fit.conditions == {"load": 0}
    assert (fleet.predictive or fleet.fit).lifetime(60).median() == pytest.approx(60, rel=0.12)
    left = 60 - fleet.table["reading"]
    assert (fleet.table["median"] / left).median() == pytest.approx(1, rel=0.12)
    # In 20 years at a rate of 1, the units within about 20 of the threshold are replaced.
    expected = fleet.budget(20).total.loc["replacements", "expected"]
    assert (left < 16).sum() <= expected <= (left < 26).sum()
    if options.get("uncertainty"):
        assert fleet.next_inspections(costs).result is not None


def test_conditions_in_service_need_a_stress():
    with pytest.raises(dk.InputError, match="no stress law"):
        dk.analyse_fleet(GAMMA, 9, use=50)


def test_a_random_effect_does_not_take_up_the_effect_of_heat(public_data):
    data = dk.read_inspections(public_data / "device_b.csv", unit="device", stress="celsius")
    assert dk.analyse_fleet(data, -0.5, use=80).predictive.params["activation_energy"].min() > 0


def test_the_fleets_backtest_is_the_one_that_a_user_would_run():
    assert dk.analyse_fleet(GAMMA, 9).backtest.table.equals(dk.backtest(GAMMA, 9).table)
