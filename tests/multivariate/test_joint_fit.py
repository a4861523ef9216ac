"""The joint fit: its likelihood, its intervals, and awkward data."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import degkit as dk
from degkit.inference.likelihood import Likelihood

Joint = dk.MultivariateGammaProcess
MARGINS = {
    "A": dk.GammaProcess(shape=2, rate=1),
    "B": dk.GammaProcess(shape=1.2, rate=3, power=1.3),
    "C": dk.GammaProcess(shape=9, rate=0.2, power=0.7),
    "D": dk.GammaProcess(shape=0.8, rate=50),
    "E": dk.GammaProcess(shape=30, rate=10, power=1.1),
}
C = np.array(
    [
        [1, 0.7, 0.5, -0.3, 0],
        [0.7, 1, 0.4, -0.1, 0.2],
        [0.5, 0.4, 1, 0.2, -0.4],
        [-0.3, -0.1, 0.2, 1, 0.1],
        [0, 0.2, -0.4, 0.1, 1],
    ]
)
LIMITS = {"DMI": 6, "IRI": 2.17, "Rut depth": 9.5}


def fleet(measures=3, units=30, rng=0):
    margins = dict(list(MARGINS.items())[:measures])
    model = Joint(margins=margins, correlation=C[:measures, :measures], step=1)
    return model.simulate(np.arange(11), units=units, rng=rng)


def changed(data, **columns):
    return replace(data, readings={**data.readings, **columns})


def blanked(data, share=0.15):
    rng = np.random.default_rng(0)
    gaps = {n: np.where(rng.random(len(x)) < share, np.nan, x) for n, x in data.readings.items()}
    return changed(data, **gaps)


def truth(fit):
    own = [getattr(MARGINS[n], p) for n, alone in fit.separate.items() for p in alone.params]
    pairs = C[np.triu_indices(len(fit.separate), 1)]
    return dict(zip(fit.params, [*own, *pairs], strict=True))


def assert_recovered(fit):
    for name, value in truth(fit).items():
        assert fit.params[name] == pytest.approx(value, abs=3.5 * fit.stderr[name]), name


@pytest.fixture(scope="module")
def road():
    return Joint.fit(dk.datasets.ontario_pavement(), power="fit")


def test_five_measures_give_their_parameters_back():
    data = fleet(5, units=300)
    fit = Joint.fit(changed(data, B=100 - data.readings["B"]), power="fit")
    assert len(fit.params) == 25
    assert_recovered(fit)
    assert np.abs(fit.model.correlation - C).max() < 0.05
    assert all(fit.stderr[n] < 0.07 * x for n, x in fit.params.items() if "corr" not in n)
    assert (fit.direction["B"], fit.start["B"]) == (-1, 100)
    assert fit.test(truth(fit)).p_value > 0.01
    assert fit.test_independence().p_value < 1e-100


def test_the_likelihood_with_gaps_is_the_papers_density_on_what_was_read():
    data = blanked(fleet(units=6))
    fit, frame, total, scores = Joint.fit(data, power="fit"), data.to_frame(), 0, {}
    for j, (name, m) in enumerate(fit.model.margins.items()):
        for unit, rows in frame.dropna(subset=name).groupby("unit"):
            t, gains = rows["time"].to_numpy(), np.diff(rows[name])
            law = stats.gamma(m.shape * np.diff(t**m.power), scale=m.scale)
            total += law.logpdf(gains).sum()
            for k, z in enumerate(stats.norm.ppf(law.cdf(gains))):
                scores.setdefault((unit, t[k], t[k + 1]), {})[j] = z
    for row in scores.values():
        z, part = list(row.values()), fit.model.correlation[np.ix_(list(row), list(row))]
        total += stats.multivariate_normal(cov=part).logpdf(z) - stats.norm.logpdf(z).sum()
    assert fit.loglik == pytest.approx(total, abs=1e-8)
    missing = np.isnan(data.readings["A"]).sum()
    assert f"A: not read at {missing} of 66 inspections." in fit.notes


@pytest.mark.parametrize("gauge", [None, 1.0])
def test_the_fast_climb_agrees_with_the_plain_one(gauge):
    data = blanked(fleet(units=8))
    data = changed(data, A=data.readings["A"].round()) if gauge else data
    fit = Joint.fit(data, power={"B": "fit", "C": 0.7}, resolution={"A": gauge})
    plain = Likelihood(fit._likelihood.function, fit._likelihood.domains)
    assert plain.maximise(fit.params) == pytest.approx(fit.params, rel=1e-4)
    assert plain.covariance(fit.params) == pytest.approx(
        fit.covariance.to_numpy(), rel=2e-3, abs=1e-6
    )


def test_intervals_cover():
    hits = []
    for seed in range(60):
        fit = Joint.fit(blanked(fleet(2, units=15, rng=seed)), power={"B": 1.3})
        hits += [low < truth(fit)[name] < high for name, (low, high) in fit.ci(0.8).items()]
    assert np.mean(hits) == pytest.approx(0.8, abs=0.08)


def test_profile_intervals_end_where_the_test_starts_to_reject():
    fit = Joint.fit(dk.datasets.ontario_pavement())
    for name, ends in list(fit.ci(0.9, method="profile").items())[::2]:
        assert [fit.test({name: x}).p_value for x in ends] == pytest.approx([0.1, 0.1], abs=1e-4)


def test_held_correlations_keep_the_matrix_positive_definite(road):
    close = {"correlation[DMI, IRI]": 0.95, "correlation[Rut depth, IRI]": 0.95}
    assert 5 < road.test(close).statistic < 100
    assert road.loglik_at(close) == -np.inf
    with pytest.raises(dk.InputError, match="contradict"):
        road.test(correlation=-0.9)
    assert road.test(power=1).df == 3


def test_rounded_readings_do_not_weaken_the_correlation():
    data = fleet(2, units=300)
    rng = np.random.default_rng(1)
    coarse = {
        name: gauge * np.floor(data.readings[name] / gauge + rng.random(300)[data.unit_index])
        for name, gauge in {"A": 2.0, "B": 0.5}.items()
    }
    fit = Joint.fit(changed(data, **coarse), power={"B": 1.3})
    assert [alone.resolution for alone in fit.separate.values()] == [2, 0.5]
    assert np.corrcoef([np.diff(x.reshape(300, 11)).ravel() for x in coarse.values()])[0, 1] < 0.6
    assert_recovered(fit)
    assert fit.residuals().values.std() == pytest.approx(1, abs=0.03)
    assert fit.bootstrap(2, rng=0).params.iloc[:, -1].between(0.6, 0.8).all()


def test_a_gauge_too_coarse_for_the_correlation_is_reported():
    data = fleet(2, units=60)
    with pytest.warns(
        dk.InputWarning, match=r"hides \d+% of the variation in the increments of 'A'"
    ):
        Joint.fit(changed(data, A=6 * np.round(data.readings["A"] / 6)), power={"B": 1.3})


def test_increments_lost_in_the_floats_are_censored():
    wear = dk.GammaProcess(shape=4, rate=1)
    model = Joint(margins={"A": wear, "B": wear}, correlation=0.6, step=0.01)
    fit = Joint.fit(model.simulate(np.arange(201) / 100, units=15, rng=0))
    assert "exactly 0" in fit.notes[0]
    assert list(fit.params.values())[::2] == pytest.approx([4, 4, 0.6], rel=0.07)
    assert fit.model.step == 0.01


def test_units_and_order_change_nothing(road):
    data = dk.datasets.ontario_pavement()[["Rut depth", "DMI", "IRI"]]
    data = replace(changed(data, IRI=5 - 1e3 * data.readings["IRI"]), time=8760 * data.time)
    other = Joint.fit(data, power="fit")
    order = list(LIMITS)
    assert other.correlation.loc[order, order].to_numpy() == pytest.approx(
        road.model.correlation, abs=1e-5
    )
    assert other.model.step == 8760
    left = other.remaining_life({**LIMITS, "IRI": -2165}, fails_when=2, paths=20_000, rng=0)
    assert left.mean() / 8760 == pytest.approx([4.641], abs=0.015)


def test_compare(road):
    apart = Joint.fit(road.data, power="fit", independent=True)
    assert apart.loglik == pytest.approx(sum(x.loglik for x in road.separate.values()))
    assert apart.stderr["rate[IRI]"] == pytest.approx(road.separate["IRI"].stderr["rate"], rel=1e-3)
    table = dk.compare(road, apart)
    assert table.index[0] == "MultivariateGammaProcess (independent, power fitted)"
    assert table["parameters"].tolist() == [9, 12]
    with pytest.raises(dk.InputError, match="different readings"):
        dk.compare(road, road.separate["IRI"])
    with pytest.raises(dk.InputError, match="no correlations"):
        apart.test_independence()
    one = road.data["IRI"]
    assert dk.compare(Joint.fit(one), dk.GammaProcess.fit(one))["delta_aic"].max() < 1e-9


def test_residuals_are_independent_and_normal():
    residuals = Joint.fit(fleet(units=100), power="fit").residuals()
    assert stats.kstest(residuals.values, "norm").pvalue > 0.05
    assert np.corrcoef(residuals.values.reshape(3, -1)) == pytest.approx(np.eye(3), abs=0.01)
    assert residuals.unit[-1] == "100 (C)"


def test_goodness_of_fit_notices_the_wrong_margin():
    data = fleet(2)
    assert Joint.fit(data, power={"B": 1.3}).goodness_of_fit(19, rng=0).p_value > 0.1
    lumpy = np.random.default_rng(0).choice([1, 5], (30, 11)) + 0.1 * data.readings["A"].reshape(
        30, 11
    )
    wrong = changed(data, A=lumpy.cumsum(axis=1).ravel())
    assert Joint.fit(wrong, power={"B": 1.3}).goodness_of_fit(19, rng=0).p_value == 0.05


def test_bootstrap_and_its_bands():
    fit = Joint.fit(blanked(fleet(2)), power={"B": 1.3})
    boot = pickle.loads(pickle.dumps(fit)).bootstrap(40, rng=0)
    assert boot.stderr == pytest.approx(fit.stderr, rel=0.35)
    bands = boot.lifetime({"A": 20, "B": 8}, fails_when="all", paths=500, rng=0)
    low, high = bands.mean()
    assert low < bands.estimate.mean() < high < 1.2 * low
    assert bands.predictive.mean() == pytest.approx(bands.estimate.mean(), rel=0.02)
    few = Joint.fit(fleet(2, units=3)).bootstrap(5, rng=0).remaining_life({"A": 40, "B": 16}, rng=0)
    assert few.predictive.cdf(few.predictive.median()) == pytest.approx([0.5] * 3, abs=1e-3)


def test_a_fit_speaks_in_readings(road):
    new = road.lifetime(LIMITS, start={"IRI": 1.5}, paths=100, rng=0)
    margins = road.model.margins
    assert new.under("DMI").mean() == pytest.approx(margins["DMI"].lifetime(9.49 - 6).mean())
    assert new.under("IRI").mean() == pytest.approx(margins["IRI"].lifetime(0.67).mean())
    survivor = margins["DMI"].remaining_life(3.49, age=8)
    assert road.remaining_life({"DMI": 6}, age=8).mean() == pytest.approx(survivor.mean())
    reached = road.remaining_life({"DMI": 7.5, "IRI": 2.17})
    assert reached.mean().tolist() == [0]
    assert "DMI has already reached 7.5" in repr(reached)
    assert "Left out, for want of a threshold: Rut depth" in repr(reached)
    for ask in (road.lifetime, road.remaining_life):
        with pytest.raises(dk.InputError, match=r"'DMI' falls from 9\.49"):
            ask({**LIMITS, "DMI": 12})
    with pytest.raises(dk.InputError, match="Give age="):
        road.remaining_life(LIMITS, level=LIMITS)


def test_a_measure_missed_at_the_last_visit_is_carried_forward():
    data = fleet(2, units=4)
    b = data.readings["B"].copy()
    b[9:11], b[11:22] = np.nan, np.nan  # unit 1 was last read at age 8, and unit 2 never
    fit = Joint.fit(changed(data, B=b), power={"B": 1.3})
    limit, margin = b[8] + 2.5, fit.model.margins["B"]
    life = fit.remaining_life({"A": 1e4, "B": limit}, paths=20_000, rng=0)
    t = np.array([[0], [1.5]])
    expected = np.c_[
        margin.remaining_life(limit, age=8, level=b[8]).cdf(2 + t),
        margin.lifetime(limit).cdf(10 + t),
    ]
    assert life.under("B")[:2].cdf(t) == pytest.approx(expected)
    assert life[:2].cdf(t) == pytest.approx(expected, abs=0.012)
    assert life.under("B").mean() == pytest.approx(life.mean(), abs=0.03)
    assert "B was not read at the last inspection of 2 units" in repr(life)


def test_unequal_intervals_are_called_an_approximation():
    model = Joint(margins={"A": MARGINS["A"], "D": MARGINS["D"]}, correlation=0.5)
    with pytest.warns(dk.InputWarning, match="from 1 to 4, so the fit is an approximation"):
        assert Joint.fit(model.simulate([0, 1, 3, 5, 9], units=20, rng=0)).model.step == 2


def test_data_that_cannot_be_fitted_is_refused():
    data = fleet(2, units=4)
    a, odd = data.readings["A"], data.time % 2 == 1
    for columns, message in [
        ({"B": 2 * a}, "'A' and 'B' become perfectly correlated"),
        ({"A": np.where(data.time == 5, 0, a)}, "'A' rises overall, but unit '1' goes"),
        ({"A": np.where(odd, a, np.nan)}, "'A' and 'B' have 0 increments between the same two"),
        ({"B": np.where(data.time == 0, 0, np.nan)}, "For 'B': The data has 0 increments"),
        ({"B": np.full(len(a), np.nan)}, "For 'B'"),
        ({"B": np.ones(len(a))}, "'B' show no random variation"),
    ]:
        with pytest.raises(dk.InputError, match=message):
            Joint.fit(changed(data, **columns))
    with pytest.raises(dk.InputError, match="too few for 20 parameters"):
        Joint.fit(fleet(5, units=1).until(4))
    with pytest.raises(dk.InputError, match="measure in power: 'X'"):
        Joint.fit(data, power={"X": 1})
