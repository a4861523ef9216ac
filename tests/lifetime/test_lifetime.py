import numpy as np
import pytest
from scipy import stats

import degkit as dk

MODEL = dk.GammaProcess(shape=2, rate=1)


def test_draws_follow_the_distribution():
    life = MODEL.lifetime(threshold=10)
    draws = life.rvs(3000, rng=0)
    assert stats.kstest(draws, life.cdf).pvalue > 0.01
    assert (draws == life.rvs(3000, rng=0)).all()


def test_a_fleet_broadcasts_and_explains_a_mismatch():
    left = MODEL.remaining_life(threshold=10, age=1, level=[1, 2, 3])
    assert left.rvs(5, rng=0).shape == left.cdf(np.ones((5, 1))).shape == (5, 3)
    assert [life.median() for life in left] == pytest.approx(left.median())
    with pytest.raises(dk.InputError, match=r"\[:, None\]"):
        left.cdf([1, 2])


def test_units_are_found_by_label_and_shown_as_text():
    table = MODEL.simulate(range(5), units=3, rng=0).to_frame().replace({"unit": {"2": "<b>"}})
    left = dk.GammaProcess.fit(table).remaining_life(threshold=30)
    assert left["<b>"].median() == pytest.approx(left.to_frame().loc["<b>", "median"])
    assert "&lt;b&gt;" in left._repr_html_()
    assert "<b>" not in left._repr_html_()
    with pytest.raises(dk.InputError, match="Unknown unit"):
        left["9"]


def test_samples_give_their_own_distribution_and_its_error():
    exact = stats.gamma(5)
    life = dk.Lifetime.from_samples(exact.rvs(100_000, random_state=0))
    assert life.mc_error == pytest.approx(np.sqrt(5 / 100_000), rel=0.02)
    assert life.mean() == pytest.approx(5, abs=4 * life.mc_error)
    assert life.cdf(4) == pytest.approx(exact.cdf(4), abs=4 * life.cdf_error(4))
    assert life.pdf([3, 6]) == pytest.approx(exact.pdf([3, 6]), rel=0.04)
    assert life.ppf([0.1, 0.9]) == pytest.approx(exact.ppf([0.1, 0.9]), rel=0.01)
    assert MODEL.lifetime(10).mc_error == MODEL.lifetime(10).cdf_error(4) == 0


def test_samples_may_have_failed_already_or_never():
    life = dk.Lifetime.from_samples([0, 1, 2, np.inf])
    assert life.cdf([-1, 0, 1.5, np.inf]) == pytest.approx([0, 0.25, 0.5, 0.75])
    assert life.ppf([0.2, 0.5, 0.7, 0.8]).tolist() == [0, 1, 2, np.inf]
    assert life.mean() == life.mc_error == np.inf


@pytest.mark.parametrize(
    "call",
    [lambda x: x.cdf(np.nan), lambda x: x.ppf(1.1), lambda x: x.interval(90), lambda x: x.rvs(-1)],
)
def test_bad_arguments_are_refused(call):
    with pytest.raises(dk.InputError):
        call(MODEL.lifetime(threshold=10))


def test_each_simulated_unit_reports_its_own_error():
    field = dk.SpatialGammaField(shape=1, rate=2, variance=0.3, length=2, increments="independent")
    data = field.simulate(range(6), grid=np.arange(30), units=3, rng=0)
    fit = dk.SpatialGammaField.fit(data, increments="independent")
    left = fit.remaining_life(40, paths=400, rng=0)
    assert left.mc_error == pytest.approx(left.std() / 20)
    assert left[1].mc_error == left.mc_error[1] > 0
    assert "standard error" in repr(left)
