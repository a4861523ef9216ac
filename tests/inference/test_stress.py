"""Stress as a part of the clock, against simulation, closed forms and SurPyval."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import degkit as dk
from degkit.data.operations import from_paths
from degkit.fleet.model_averaging import usual_laws
from tests.models.stressed import FAMILIES, TIMES, arrhenius, constant, simulate, stepped

pytestmark = pytest.mark.filterwarnings("error::degkit.InputWarning")
ENERGY = "activation_energy"
PARTS = {
    "plain": ({}, {}),
    "power": ({"power": 0.7}, {"power": "fit"}),
    "units": ({"spread": 0.2}, {"spread": "fit"}),
    "noise": ({"noise": 0.15}, {"noise_sd": "fit"}),
    "log": ({"show": lambda damage: 5 * np.exp(-damage / 50)}, {"transform": "log"}),
}


def kinds(result):
    return {getattr(note, "kind", "") for note in result.notes}


def fitted(data, family=dk.GammaProcess, **options):
    return family.fit(data, **{"stress_law": "arrhenius", **options})


@pytest.fixture(scope="module")
def fit():
    return fitted(simulate(dk.GammaProcess, constant()))


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("plan", [constant(each=5), stepped(12)], ids=["constant", "stepped"])
@pytest.mark.parametrize("part", PARTS)
def test_simulated_tests_give_their_parameters_back(family, plan, part):
    truth, options = PARTS[part]
    test = fitted(simulate(family, plan, 1, **truth), family, **options)
    use = test.at(40)
    assert use.params[ENERGY] == pytest.approx(0.6, abs=3 * use.stderr[ENERGY])
    assert use.stderr[ENERGY] == pytest.approx(test.stderr[ENERGY], rel=0.01)
    assert use.stderr[ENERGY] < 0.05
    assert use.loglik == pytest.approx(test.loglik, abs=1e-6)
    rate = abs(use.model.mean(1)) * (50 if part == "log" else 1)
    assert np.log(rate / 0.1) == pytest.approx(0, abs=20 * use.stderr[ENERGY])


@pytest.mark.parametrize(
    ("family", "plan", "theirs"),
    [
        (dk.GammaProcess, constant(), (0.9748659, 10.428313, 0.6108146, 0.00974762, 214.28536)),
        (dk.GammaProcess, stepped(), (0.9611104, 10.300843, 0.6114820, 0.00963327, 214.69968)),
        (dk.WienerProcess, constant(), (0.1060238, 0.1065431, 0.5879270, 0.01011195, 188.13352)),
        (dk.WienerProcess, stepped(), (0.1078591, 0.1070808, 0.5846947, 0.01002892, 184.93586)),
    ],
)
def test_it_agrees_with_surpyval(family, plan, theirs):
    """Estimates, the energy's error and the median life from SurPyval 0.30: see bench_stress."""
    use = fitted(simulate(family, plan), family).at(40)
    ours = (*use.params.values(), use.stderr[ENERGY], use.lifetime(20).median())
    assert ours == pytest.approx(theirs, rel=2e-6)


def test_resistors(public_data):
    columns = {"unit": "resistor", "time": "hours", "values": "percent", "stress": "celsius"}
    data = dk.read_inspections(public_data / "resistor.csv", **columns, origin=True)
    use = fitted(data, dk.WienerProcess, power="fit").at(50)
    expected = {"drift": 0.04477334, "sigma": 0.1004859, "power": 0.5126616, ENERGY: 0.3918710}
    assert use.params == pytest.approx(expected, rel=1e-5)
    assert use.loglik == pytest.approx(-28.534421, abs=1e-5)
    assert use.lifetime(5).median() == pytest.approx(9460.535, rel=1e-4)


@pytest.mark.parametrize("family", FAMILIES)
def test_device_b_levels_off(public_data, family):
    columns = {"unit": "device", "time": "hours", "values": "powerdrop", "stress": "celsius"}
    data = dk.read_inspections(public_data / "device_b.csv", **columns)
    for power in (1, "fit"):
        with pytest.warns(dk.InputWarning) as caught:
            life = fitted(data, family, power=power).at(80).lifetime(-0.5)
        assert 1e4 < life.median() < 1e6
        assert "levels off" in kinds(life) & {each.message.args[0].kind for each in caught}
    # A spread between units swallows the differences between the ovens, at a lower AIC.
    assert "times as much" in fitted(data, family, power="fit", spread="fit").missed_level


def test_several_stresses_multiply():
    celsius, volts = constant((70, 110, 70, 110), 6), constant((5, 5, 12, 12), 6)
    pace = arrhenius(celsius) * (volts / 4) ** 1.5
    data = simulate(dk.GammaProcess, celsius, pace=pace, volts=volts)
    test = fitted(data, stress_law={"celsius": "arrhenius", "volts": "power"})
    use = test.at({"volts": 4, "celsius": 40})
    for name, truth in {ENERGY: 0.6, "stress_exponent": 1.5, "shape": 1, "rate": 10}.items():
        assert use.params[name] == pytest.approx(truth, abs=3 * use.stderr[name])
    assert (test.check_law().df, len(use.acceleration())) == (1, 4)
    assert len(dk.plot(use, threshold=20).panels) == 3
    with pytest.raises(dk.InputError, match="a value for each"):
        test.at(40)


@pytest.mark.parametrize("power", [1, 0.7])
def test_the_acceleration_factor_is_a_ratio_of_lives(power):
    data = simulate(dk.GammaProcess, constant(), power=power)
    test = fitted(data, power=power)
    use, hot = test.at(40), test.at(110)
    factor, low, high = use.acceleration().loc[110]
    assert factor == pytest.approx(use.lifetime(20).ppf(0.1) / hot.lifetime(20).ppf(0.1))
    ends = arrhenius(110, np.array(test.ci()[ENERGY])) ** (1 / power)
    assert [low, high] == pytest.approx(ends, rel=1e-5)
    assert use.acceleration([40, 110])["factor"].tolist() == pytest.approx([1, factor])
    assert "Acceleration factors" in repr(use)
    assert hot.at(40).params == pytest.approx(use.params)


def test_a_held_spread_stays_at_the_conditions_it_was_given_for():
    test = fitted(simulate(dk.WienerProcess, constant(), spread=0.2), dk.WienerProcess, spread=0.14)
    use = test.at(50).at(40)
    assert use.stderr[ENERGY] == pytest.approx(test.stderr[ENERGY], rel=1e-3)
    assert use.model.drift_sd == pytest.approx(0.14 / arrhenius(70, test.params[ENERGY]))


def test_units_go_on_at_their_last_stress_or_at_the_one_given():
    plan = np.r_[stepped(4), stepped(4)[:, ::-1]]
    test = fitted(simulate(dk.GammaProcess, plan, 1))
    left, (shape, rate, energy) = 60 - test.data.values[12::13], test.params.values()
    for life, celsius in [
        (test.remaining_life(60), plan[:, -1]),
        (test.at(100).remaining_life(60), 100),
    ]:
        d = 8 * arrhenius(celsius, energy, 70)
        assert life.cdf(8) == pytest.approx(stats.gamma.sf(left, shape * d, scale=1 / rate), 1e-4)
    honest = test.predictive().remaining_life(60).median()
    assert honest == pytest.approx(test.remaining_life(60).median(), rel=0.05)


def test_the_bootstrap_and_the_predictive_carry_the_extrapolation(fit):
    use = fit.at(40)
    boot = use.bootstrap(60, rng=0)
    assert boot.stderr == pytest.approx(use.stderr, rel=0.3)
    exact, honest = use.lifetime(20), use.predictive().lifetime(20)
    assert honest.std() == pytest.approx(boot.lifetime(20).predictive.std(), rel=0.1)
    assert honest.std() > 1.2 * exact.std()


def test_an_earlier_test_as_a_prior_is_taken_to_the_same_conditions(fit):
    later = fitted(simulate(dk.GammaProcess, stepped(6), 1)).at(40)
    field = dk.GammaProcess.fit(simulate(dk.GammaProcess, constant([40], 4), 1))
    for new, prior in [(later, fit), (later, fit.at(60)), (field, fit)]:
        assert new.predictive(prior).lifetime(20).median() == pytest.approx(200, rel=0.15)
    with pytest.raises(dk.InputError, match="no stress law for 'celsius'"):
        later.predictive(field)


def test_coarse_rounding_at_the_mildest_level_does_not_bias_the_predictive():
    use = fitted(simulate(dk.GammaProcess, constant(), show=np.round)).at(40)
    honest = use.predictive().lifetime(20).median()
    assert honest == pytest.approx(use.lifetime(20).median(), rel=0.05)


@pytest.mark.parametrize("policy", [dk.AgePolicy, dk.LevelPolicy])
def test_policies_see_an_ordinary_fit(fit, policy):
    costs, use = dk.Costs(inspection=1, preventive=10, corrective=90, downtime=1), fit.at(40)
    plain = dk.GammaProcess(shape=use.params["shape"], rate=use.params["rate"])
    ours, theirs = (policy.optimize(each, 3, costs=costs).cost_rate for each in (use, plain))
    assert ours == pytest.approx(theirs)
    with pytest.raises(dk.InputError, match="no conditions are given"):
        policy.optimize(fit, 3, costs=costs)


def test_the_check_of_the_law_is_a_likelihood_ratio(fit):
    """With three levels, a parabola in the stress gives each a pace of its own."""
    table = fit.data.to_frame().assign(square=lambda t: (t.celsius - 90) ** 2)
    free = fitted(
        dk.read_inspections(table, stress=["celsius", "square"]), stress_law="exponential"
    )
    check = fit.at(40).check_law()
    assert (check.statistic, check.df) == (pytest.approx(2 * (free.loglik - fit.loglik), 1e-4), 1)
    ends = fit.data.values[12::13].reshape(3, -1) / fit.at(40).model.mean(12)
    interval = stats.t.interval(0.95, 7, ends.mean(axis=1), stats.sem(ends, axis=1))
    assert check.table.iloc[:, 1:].to_numpy() == pytest.approx(np.c_[ends.mean(axis=1), *interval])


def test_a_second_mechanism_draws_a_caution_if_there_are_levels_enough():
    def test(*levels):
        plan = constant(levels)
        return fitted(simulate(dk.GammaProcess, plan, pace=arrhenius(plan) * (1 + (plan > 100))))

    with pytest.warns(dk.InputWarning, match="Another mechanism"):
        use = test(70, 90, 110).at(40)
    assert "stress law" in kinds(use.predictive().lifetime(20))
    assert (test(70, 110).check_law().df, test(70, 110).check_law().p_value) == (0, 1)


def test_a_measured_stress_is_checked_in_bands():
    plan = np.random.default_rng(0).uniform(60, 110, (20, len(TIMES)))
    use = fitted(simulate(dk.GammaProcess, plan)).at(40)
    assert use.params[ENERGY] == pytest.approx(0.6, abs=3 * use.stderr[ENERGY])
    assert (use.check_law().df, len(use.acceleration())) == (4, 5)
    assert len(dk.plot(use).panels) == 2


@pytest.mark.parametrize("power", [1, "fit"])
def test_a_plateau_draws_a_caution_without_stress_and_a_power_law_does_not(power):
    def life(curve):
        steps = np.random.default_rng(0).gamma(200 * np.diff(curve), 0.01, (8, 12))
        data = from_paths(TIMES, {"wear": np.c_[np.zeros(8), steps.cumsum(axis=1)]})
        return dk.WienerProcess.fit(data, power=power).lifetime(30)

    assert "levels off" in kinds(life(6 * -np.expm1(-TIMES / 5)))
    assert "levels off" not in kinds(life(TIMES ** (0.5 if power == "fit" else 1)))


def test_mistakes_are_explained(fit):
    table = fit.data.to_frame()

    def again(table):
        return fitted(dk.read_inspections(table, stress="celsius"))

    for ask, message in [
        (lambda: fit.lifetime(20), r"fit.at\(70\)"),
        (lambda: fit.predictive().lifetime(20), "no conditions"),
        (lambda: fit.at(-300), "in °C"),
        (lambda: fit.at([40, 50]), "celsius"),
        (lambda: fit.at(np.nan), "celsius"),
        (lambda: fit.at({"volts": 3}), "volts"),
        (lambda: again(table[table.celsius == 90]), "one stress level"),
        (lambda: fitted(table.drop(columns="celsius")), "stress="),
        (lambda: fitted(fit.data, stress_law={}), "names no column"),
        (lambda: dk.GammaProcess.fit(fit.data).at(40), "no stress law"),
        (lambda: dk.GammaProcess.fit(fit.data).check_law(), "no stress law"),
    ]:
        with pytest.raises(dk.InputError, match=message):
            ask()
    for ask, message in [
        (lambda: fit.at(313.15), "kelvin"),
        (lambda: again(table.assign(celsius=table.celsius + 273.15)), "kelvin"),
        (lambda: fit.at(20), "extrapolation"),
        (lambda: again(table.assign(celsius=180 - table.celsius)).at(70), "heat slows"),
    ]:
        with pytest.warns(dk.InputWarning) as caught:
            ask()
        assert any(message in str(warning.message) for warning in caught)
    assert "pooled stress" in kinds(dk.GammaProcess.fit(fit.data).lifetime(20))
    assert fit.at(pd.Series({"celsius": 40})).conditions == {"celsius": 40}


def test_the_arrhenius_plot_shows_the_life_in_use_and_its_doubt(fit):
    use = fit.at(40)
    assert [len(dk.plot(each, threshold=20).panels) for each in (fit, use)] == [2, 3]
    band, line, *_ = dk.plot(use, threshold=20).panels[1].marks
    assert line.y[[0, -1]] == pytest.approx([fit.at(c).lifetime(20).median() for c in (40, 110)])
    low, high = use.bootstrap(80, rng=0).lifetime(20).ppf(0.5)
    assert np.log(band.high[0] / band.low[0]) == pytest.approx(np.log(high / low), rel=0.3)


@pytest.mark.parametrize(
    ("header", "given", "factor", "zero", "scale"),
    [
        ("Oven (°F)", "Oven", 1.8, 32, "Fahrenheit"),
        ("temp_F", "temp_F", 1.8, 32, "Fahrenheit"),
        ("T (K)", "T (K)", 1, 273.15, "kelvin"),
        ("heat", "heat", 1, 273.15, "kelvin"),
    ],
)
def test_a_temperature_on_another_scale_is_named_with_the_life(
    fit, header, given, factor, zero, scale
):
    table = fit.data.to_frame()
    table[header] = factor * table.pop("celsius") + zero
    with pytest.warns(dk.InputWarning, match=scale):
        life = fitted(dk.read_inspections(table, stress=given)).at(factor * 70 + zero).lifetime(20)
    assert [note.kind for note in life.notes if scale in note] == ["stress law"]


@pytest.mark.parametrize(
    ("header", "law"),
    [(header, "arrhenius") for header in ("T (°C)", "oven_c", "AmbientTemp", "degC")]
    + [(header, "power") for header in ("slope_deg", "Angle (°)", "attempts", "Load (K)", "ΔK")],
)
def test_only_a_temperature_gets_the_arrhenius_law_unasked(fit, header, law):
    table = fit.data.to_frame().rename(columns={"celsius": header})
    assert usual_laws(dk.read_inspections(table, stress=header)) == {header: law}


def test_a_policy_does_not_take_a_test_stress_for_a_units_own_pace(fit):
    varied, policy = fitted(fit.data, spread=0.2).at(70), dk.RiskPolicy(interval=1, limit=0.1)
    with pytest.raises(dk.InputError, match="several stresses"):
        policy.wait(varied, 20)
    assert policy.wait(varied, 20, level=1, age=2) == 1
