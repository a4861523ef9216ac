"""The default forecast holds what it promises, and the backtest says when it does not."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import degkit as dk
from degkit.data.operations import from_paths, only_rows
from tests.benchmarks import study_backtest, study_coverage

CASES = Path(__file__).parents[1] / "data/cases"
STRESS = "temperature"
WEAR = dk.GammaProcess(shape=8, rate=8)
pytestmark = pytest.mark.filterwarnings("ignore::degkit.InputWarning")


def one_unit(values):
    time = range(len(values))
    return dk.Inspections.from_columns(unit=["A"] * len(values), time=time, readings={"y": values})


def kinds(fleet):
    return [caution.kind for caution in fleet.cautions]


@pytest.mark.parametrize("wear", study_coverage.WEAR)
def test_a_90_percent_interval_holds_90_percent(wear):
    fleets = {"1 × 10": 5, "5 × 4": 2, "15 × 8": 1, "15 × 8, young": 1}
    each = np.array(
        [
            [study_coverage.shares(wear, design, truth, count) for design, count in fleets.items()]
            for truth in study_coverage.TRUTHS
        ]
    ).mean(axis=1)
    inside, early = each.mean(axis=0)
    assert 0.86 <= inside <= 0.95
    assert early <= 0.08
    assert each[:, 0].min() >= 0.8


def test_the_default_depends_on_no_seed():
    data = study_coverage.fleet("5 × 4", "both", 0)[0]
    first, second = (dk.analyse_fleet(data, 10, rng=seed) for seed in (1, 2))
    assert first.table.equals(second.table)
    assert "doubt about the model" in repr(first)
    plain = dk.analyse_fleet(data, 10, uncertainty="none")
    assert plain.table["5%"].tolist() == pytest.approx(plain.fit.remaining_life(10).ppf(0.05))
    assert (plain.predictive, plain.backtest) == (None, None)


@pytest.mark.parametrize("uncertainty", ["full", "none"])
def test_a_fast_unit_is_seen_through_a_noisy_gauge(uncertainty):
    fleet = dk.analyse_fleet(CASES / "fast_unit_noisy_gauge.csv", 5, uncertainty=uncertainty)
    low, high = fleet.table.loc["P12", ["5%", "95%"]]
    assert 1 < low < 2 < high < 4


def test_no_trend_gives_no_tight_interval():
    fleet = dk.analyse_fleet(CASES / "no_trend_tight_interval.csv", 3.5)
    assert "no trend" in kinds(fleet)
    assert (fleet.table["95%"] > 10 * fleet.table["5%"]).all()


def test_scatter_that_noise_could_explain_still_widens_the_interval():
    fleet = dk.analyse_fleet(one_unit([0, 1.3, 1.8, 3.2, 3.8, 5.3, 5.8, 7.1]), 10)
    low, high = fleet.life[0].interval()
    assert low < 2.35
    assert high > 3.65
    assert any("sigma is 0" in caution for caution in fleet.cautions)


def test_rounding_widens_the_interval():
    fleet = dk.analyse_fleet(one_unit([0, 1, 1, 2, 3, 3, 4, 5]), 7, power=1)
    assert np.ptp(fleet.life[0].interval()) > 2 * 0.7


def test_a_pump_read_once_is_judged_by_its_own_wear():
    frame = dk.datasets.simulated_pumps().to_frame()
    frame.loc[len(frame)] = ["new", 2000, 3.5]
    for uncertainty in ("full", "none"):
        fleet = dk.analyse_fleet(frame, 5, interval=1250, uncertainty=uncertainty)
        assert fleet.table.loc["new", "P(fail by next inspection)"] == pytest.approx(0.6, abs=0.08)


def test_stress_in_the_data_sets_each_units_pace():
    fleet = dk.analyse_fleet(dk.read_inspections(CASES / "stress_pooled.csv", stress=STRESS), 5)
    assert "activation_energy" in fleet.fit.params
    assert not {"pooled stress", "stress law"} & set(kinds(fleet))
    heat = fleet.data.stress[STRESS][fleet.fit.internals.steps.last]
    assert fleet.table["median"][heat == 60].min() > 3 * fleet.table["median"][heat == 140].max()


def heated(factors):
    """Heat multiplies the size of the jumps here, where the models have it speed up time."""
    heat, rng = np.repeat([60, 90, 120], 8), np.random.default_rng(0)
    gains = rng.gamma(4, 1, (24, 12)) * np.repeat(factors, 8)[:, None]
    columns = {"unit": np.repeat(range(24), 13), "time": np.tile(range(13), 24)}
    columns |= {
        "wear": np.c_[np.zeros(24), gains.cumsum(axis=1)].ravel(),
        "celsius": heat.repeat(13),
    }
    return dk.read_inspections(pd.DataFrame(columns), stress="celsius")


def test_the_average_does_not_take_stress_for_differences_between_units():
    fleet = dk.analyse_fleet(heated(np.exp([0, 1.5, 3])), 2000, power=1, use=120)
    assert fleet.predictive.lifetime(2000).median() == pytest.approx(500 / np.exp(3), rel=0.3)


def test_an_average_in_which_every_model_misses_the_effect_of_stress_says_so():
    fleet = dk.analyse_fleet(heated([1, 8, 2]), 2000, power=1)
    assert "misses the effect of stress" in " ".join(fleet.cautions)


def test_two_readings_and_a_prior_get_a_verdict():
    fleet = dk.analyse_fleet(one_unit([20, 19.75]), 15, prior=dk.Prior(rate=0.2, below=0.5))
    low, high = fleet.life[0].interval()
    assert 4.75 / 0.5 < low < 4.75 / 0.25 < high
    assert "surely under 0.5" in repr(fleet)


def test_the_backtest_gives_a_true_model_its_coverage_and_score():
    data = WEAR.simulate(range(9), 300, rng=0)
    test = dk.backtest(data, 7.5)
    assert len(test.table) == 4 * 300
    assert test.coverage == pytest.approx(0.9, abs=0.03)
    assert test.unsafe == pytest.approx(0.05, abs=0.025)
    assert test.caution is None
    # A forecast of the true law scores half the mean distance between two draws of it.
    ideal = np.mean(1 / (8 * special.beta(0.5, 8 * np.arange(1, 5))))
    assert test.score == pytest.approx(ideal, rel=0.08)
    paths = data.values.reshape(300, 9)
    assert test.failures == (paths[:, -1] >= 7.5).sum()
    true = stats.gamma.sf(7.5 - paths[:, 4], 32, scale=1 / 8).sum()
    assert test.expected_failures == pytest.approx(true, rel=0.1)
    assert dk.plot(test).readouts["Inside the 90% interval (%)"] == round(100 * test.coverage)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_change_of_pace_is_among_the_first_cautions(sign):
    data = WEAR.simulate(range(13), 6, rng=1)
    data = replace(data, readings={"y": sign * (data.values + np.maximum(data.time - 7, 0))})
    fleet = dk.analyse_fleet(data, sign * 30)
    assert kinds(fleet)[0] == "backtest"
    assert fleet.backtest.unsafe > 0.4
    assert "too long" in fleet.cautions[0]


def test_risks_that_the_backtest_belies_draw_a_caution_though_the_intervals_hold():
    rng, times = np.random.default_rng(0), np.arange(13)
    steps = rng.normal(0.05, 0.05, (300, 12))
    steps[:, 2] += rng.choice([0, 0, 0, 2.5], 300)  # early jumps, which pass for scatter
    data = from_paths(times, {"wear": np.c_[np.zeros(300), steps.cumsum(axis=1)]})
    fleet = dk.analyse_fleet(data, 4, power=1)
    assert fleet.backtest.coverage > 0.85
    assert fleet.backtest.failures == (data.values.reshape(300, 13).max(axis=1) >= 4).sum()
    assert "may likewise be too high" in fleet.cautions[kinds(fleet).index("backtest")]


def test_rare_jumps_that_fail_more_units_than_forecast_draw_a_caution():
    rng = np.random.default_rng(0)
    steps = rng.gamma(8, 1 / 8, (300, 8))
    steps[:20, 6] += 5
    data = from_paths(range(9), {"y": np.c_[np.zeros(300), steps.cumsum(axis=1)]})
    test = dk.backtest(data, 11.5)
    assert test.coverage > 0.8
    assert "may likewise be too low" in test.caution


def test_noise_that_puts_readings_past_the_threshold_is_no_miscount():
    data = WEAR.with_parts(noise_sd=1).simulate(np.linspace(0, 6, 8), 1500, rng=0)
    test = dk.backtest(data, 9, power=1)
    assert test.failures > 3 * test.expected_failures
    assert test.caution is None


def test_the_backtest_hides_what_it_is_told_to():
    data = WEAR.simulate(range(7), 6, rng=2)
    table = dk.backtest(data, after=4, units=["2", "5"]).table
    assert table[["unit", "time"]].to_numpy().tolist() == [["2", 5], ["2", 6], ["5", 5], ["5", 6]]
    wild = replace(data, readings={"damage": data.values + 50 * (data.time > 4)})
    assert (
        dk.backtest(wild, after=4)
        .table["median"]
        .equals(dk.backtest(data, after=4).table["median"])
    )
    with pytest.raises(dk.InputError, match="No reading is left to hide"):
        dk.backtest(data, after=6)
    with pytest.raises(dk.InputError, match="leaves 1 step"):
        dk.backtest(data.select("1"), after=1)


@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("Lasers", 0.82),
        ("Alloy-A, others' whole paths known", 0.75),
        ("Virkler cracks, thinned", 0.75),
    ],
)
def test_public_files_are_forecast_well(public_data, name, least):
    assert study_backtest.run(public_data, name).coverage >= least


def test_the_tool_wear_gets_the_caution(public_data):
    fleet = dk.analyse_fleet(study_backtest.read(public_data, "PHM tool wear"), 165)
    assert "backtest" in kinds(fleet)[:2]


def test_lost_failing_readings_bias_lives_upwards():
    wear = dk.GammaProcess(shape=2, rate=2)
    data = wear.simulate(range(13), 20_000, rng=0)
    past = data.values.reshape(-1, 13) >= 10
    kept = [past.cumsum(axis=1) <= 1, ~past, ~past[:, -1:].repeat(13, axis=1)]
    risks = [dk.GammaProcess.fit(only_rows(data, k.ravel())).lifetime(10).cdf(8) for k in kept]
    said = (Path(__file__).parents[2] / "docs/forecasts.md").read_text(encoding="utf-8")
    assert risks[0] == pytest.approx(special.gammaincc(16, 20), abs=0.003)
    assert risks[2] < risks[1] < 0.85 * risks[0]
    assert all(f"{risk:.1%}" in said for risk in risks)


def test_a_model_is_named_without_its_stress_law_or_scale():
    table = dk.GammaProcess(shape=4, rate=4).simulate(range(6), 6, rng=0).to_frame()
    table = table.assign(damage=table["damage"] + 1, celsius=40 + 20 * (table["unit"] > "3"))
    data = dk.read_inspections(table, stress="celsius")
    fleet = dk.analyse_fleet(data, 12, model="WienerProcess", transform="log", uncertainty="none")
    assert fleet.name == "WienerProcess (log scale, arrhenius in celsius)"


def test_a_fit_that_rests_on_a_prior_keeps_the_scale_that_was_asked_for():
    table = pd.DataFrame({"time": [0, 1, 2], "crack": [2, 2.5, 3.2]})
    fleet = dk.analyse_fleet(table, 10, transform="log", power=1, prior=dk.Prior(rate=0.6, below=2))
    assert fleet.fit.scale.exponent == 0
    low, high = fleet.life.interval(0.9)
    assert low < np.log(10 / 3.2) / (np.log(3.2 / 2) / 2) < high  # the exponential through them


@pytest.mark.parametrize("sign", [1, -1])
def test_dated_wear_that_speeds_up_is_named_and_the_advice_mends_it(sign):
    def said(power, seed, **options):
        wear = dk.GammaProcess(shape=5 / 8 ** (power - 1), rate=5, power=power)
        table = wear.simulate(range(8), 8, rng=seed).to_frame()
        table["time"] = pd.to_datetime([f"{2010 + age:.0f}-06-01" for age in table["time"]])
        data = dk.read_inspections(table.assign(damage=sign * table["damage"]), **options)
        fleet = dk.analyse_fleet(data, sign * 12)
        return [caution for caution in fleet.cautions if caution.kind == "speeds up"]

    for seed in range(2):
        assert "in_service=" in said(1.6, seed)[0]
        assert said(1.6, seed, in_service="2010-06-01") == said(1, seed) == []
