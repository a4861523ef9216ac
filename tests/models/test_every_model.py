"""Properties that every basic model must have, checked against simulation and quadrature."""

import dataclasses
import pickle

import numpy as np
import pytest
from scipy import integrate, stats

import degkit as dk

MODELS = [
    dataclasses.replace(model, power=power)
    for model in (
        dk.RandomRate(shape=6.25, rate=3.125),
        dk.GammaProcess(shape=0.8, rate=0.5),
        dk.WienerProcess(drift=2, sigma=1.5),
        dk.InverseGaussianProcess(drift=2, shape=3),
    )
    for power in (1, 0.6, 1.7)
]
pytestmark = pytest.mark.parametrize("model", MODELS, ids=repr)


def lives(model):
    yield model.lifetime(threshold=12)
    yield model.remaining_life(threshold=12, age=3)
    if not isinstance(model, dk.RandomRate):
        yield model.remaining_life(threshold=12, age=3, level=5)


def test_simulation_matches_the_formulas(model):
    x = model.simulate([0, 0.5, 3], units=20_000, rng=1).values.reshape(-1, 3)
    assert not x[:, 0].any()
    assert x[:, 2].mean() == pytest.approx(model.mean(3), rel=0.02)
    assert x[:, 2].std() == pytest.approx(model.std(3), rel=0.04)
    assert stats.kstest(x[:, 2], lambda level: model.cdf(level, 3)).pvalue > 1e-3


def test_quantile_cdf_and_density_agree(model):
    p = np.array([1e-9, 0.05, 0.5, 0.999])
    x = model.quantile(p, 3)
    assert model.cdf(x, 3) == pytest.approx(p, rel=1e-8, abs=0)
    assert integrate.quad(model.pdf, x[1], x[3], args=(3,))[0] == pytest.approx(0.949)
    assert model.quantile(0.3, 0) == 0


def test_lifetime_functions_agree(model):
    for life in lives(model):
        p = np.array([1e-12, 1e-4, 0.3, 0.9])
        t = life.ppf(p)
        assert life.cdf(t) == pytest.approx(p, rel=1e-7, abs=0)
        assert life.sf(life.isf(1e-40)) == pytest.approx(1e-40, rel=1e-7, abs=0)
        assert life.hazard(t) == pytest.approx(life.pdf(t) / life.sf(t))
        assert integrate.fixed_quad(life.pdf, t[2], t[3], n=30)[0] == pytest.approx(0.6, rel=1e-7)


def test_lifetime_moments_match_quadrature(model):
    for life in lives(model):
        t = np.geomspace(1e-9, 1e7, 8001)
        mean = integrate.simpson(life.sf(t) * t, x=np.log(t))
        square = integrate.simpson(2 * life.sf(t) * t**2, x=np.log(t))
        assert life.mean() == pytest.approx(mean, rel=1e-7)
        assert life.std() == pytest.approx(np.sqrt(square - mean**2), rel=1e-6)


def test_nothing_is_nan_at_any_time(model):
    t = np.concatenate([[-np.inf, -1, 0], np.geomspace(1e-300, 1e300, 61), [np.inf]])
    for life in lives(model):
        assert (np.diff(life.cdf(t)) >= 0).all()
        assert (life.cdf(0), life.cdf(np.inf)) == (0, 1)
        assert (life.pdf(t) >= 0).all()
        assert (life.hazard(t) >= 0).all()
        assert life.ppf([0, 1]).tolist() == [0, np.inf]


def test_survival_only_is_the_lifetime_conditioned(model):
    life, h = model.lifetime(threshold=12), np.array([0.1, 2, 6])
    assert model.remaining_life(12, age=3).sf(h) == pytest.approx(
        life.sf(3 + h) / life.sf(3), rel=1e-9
    )
    assert model.remaining_life(12, age=0).sf(h) == pytest.approx(life.sf(h))
    assert model.remaining_life(12, age=0, level=0).sf(h) == pytest.approx(life.sf(h))


def test_a_unit_past_its_threshold_has_no_life_left(model):
    left = model.remaining_life(threshold=12, age=3, level=[12, 20, 5])
    assert left.mean()[:2].tolist() == left.std()[:2].tolist() == [0, 0]
    assert left.cdf(0).tolist() == [1, 1, 0]
    assert left.ppf(0.9)[2] > 0


def test_arrays_broadcast(model):
    left = model.remaining_life(threshold=12, age=[[1], [3]], level=[2, 5, 8])
    assert left.shape == (2, 3)
    assert left.median()[1, 2] == pytest.approx(model.remaining_life(12, age=3, level=8).median())
    assert left[1, 2].mean() == pytest.approx(left.mean()[1, 2])


def test_models_are_immutable_values(model):
    assert pickle.loads(pickle.dumps(model)) == model
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.power = 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: dataclasses.replace(m, power=0), "power must be above 0"),
        (lambda m: dataclasses.replace(m, power="2"), "one number"),
        (lambda m: m.mean(-1), "at least 0"),
        (lambda m: m.mean([1, np.nan]), "finite"),
        (lambda m: m.quantile(95, 1), "0.95"),
        (lambda m: m.pdf(1, 0), "no density"),
        (lambda m: m.lifetime(threshold=0), "above 0"),
        (lambda m: m.remaining_life(9, age=[1, 2], level=[1, 2, 3]), "one for each unit"),
        (lambda m: m.simulate([2, 1]), "rising order"),
        (lambda m: m.simulate([1], units=1e12), "GB"),
        (lambda m: m.simulate([1], rng="seed"), "rng"),
    ],
)
def test_bad_input_is_explained(model, call, message):
    with pytest.raises(dk.InputError, match=message):
        call(model)
