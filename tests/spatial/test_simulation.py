"""The Matérn function, the Gaussian field, and what is simulated from them."""

from dataclasses import replace

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.spatial.distance import cdist

import degkit as dk
from degkit.spatial import gaussian
from degkit.spatial.area import nth_passage
from degkit.spatial.layout import RegularGrid, place

FIELD = dk.SpatialGammaField(shape=1, rate=2, variance=0.6, length=1.5)
KINDS = pytest.mark.parametrize("increments", ["shared", "independent"])


@pytest.mark.parametrize("nu", [0.01, 0.5, 1, 2, 7.3, 19.9, 20, 200, 3000])
def test_matern_against_mpmath(nu):
    def exact(r):
        z = mpmath.sqrt(2 * nu) * r
        return float(2 * (z / 2) ** nu * mpmath.besselk(nu, z) / mpmath.gamma(nu))

    r = [1e-200, 1e-9, 0.01, 0.7, 3]
    with mpmath.workdps(40):
        expected = [exact(x) for x in r]
    field = replace(FIELD, length=1, smoothness=nu)
    assert_allclose(field.correlation(r), expected, rtol=1e-10)
    assert field.correlation([0, 1e300]).tolist() == [1, 0]


@pytest.mark.parametrize("nu", [1e9, 1e16, 1e300, np.inf])
def test_a_very_smooth_matern_is_gaussian(nu):
    r = np.array([0, 0.1, 1, 5])
    found = replace(FIELD, length=1, smoothness=nu).correlation(r)
    assert_allclose(found, np.exp(-(r**2) / 2), rtol=1e-6)


class UnitNoise:
    """Stands in for a generator, to expose the linear map from noise to field."""

    def standard_normal(self, shape):
        return np.eye(shape[0], np.prod(shape[1:])).reshape(shape)


@pytest.mark.parametrize("sides", [(30,), (7, 5), (4, 3, 3), (6, 1, 4)])
def test_the_torus_has_exactly_the_right_covariance(sides):
    steps = (3, 2, 3.5)
    z = place(tuple(np.arange(n) * h for n, h in zip(sides, steps, strict=False)), None)
    lattice = RegularGrid.of(z)
    spectrum = gaussian.embed(lattice, FIELD.correlation, 1000)
    root = gaussian.by_torus(spectrum, lattice)(spectrum.size, UnitNoise())
    assert_allclose(root.T @ root, FIELD.correlation(cdist(z, z)), atol=1e-12)


@pytest.mark.parametrize(
    ("where", "changes"),
    [
        ({"grid": np.arange(200)}, {}),
        ({"grid": np.arange(200)}, {"length": 60}),
        ({"grid": (np.arange(20), np.arange(14) / 2)}, {"smoothness": 0.5}),
        ({"grid": (np.arange(6),) * 3}, {"length": 0.7}),
        ({"grid": (np.arange(9),) * 2}, {"length": 300, "smoothness": np.inf}),
        ({"grid": np.geomspace(1, 9, 30)}, {}),
        ({"positions": np.random.default_rng(0).uniform(0, 5, (40, 3))}, {}),
    ],
)
def test_simulated_covariance_is_matern(where, changes):
    # So large a shape leaves only the field in the logarithm of the damage.
    field, units = replace(FIELD, shape=1e12, rate=1e12, **changes), 3000
    surveys = field.simulate([1], units=units, rng=0, **where).surveys
    logs, z = np.log([survey.values[0] for survey in surveys]), surveys[0].positions
    rho = field.correlation(cdist(z, z))
    error = (logs.T @ logs / units / field.variance - rho) / np.sqrt((1 + rho**2) / units)
    assert np.abs(error).max() < 5


def test_the_embedding_is_enlarged_until_it_is_positive():
    lattice = RegularGrid.of(place((np.arange(30), np.arange(10)), None))
    correlation = replace(FIELD, length=8).correlation
    assert gaussian.shortfall(gaussian.embed(lattice, correlation, 0)) > 1e-3
    assert gaussian.shortfall(gaussian.embed(lattice, correlation, 10**6)) <= gaussian.EXACT


def test_an_embedding_that_stays_negative_is_reported(monkeypatch):
    monkeypatch.setattr(gaussian, "LARGEST_TORUS", 10**5)
    with pytest.warns(dk.InputWarning, match="still not positive.*off by up to"):
        replace(FIELD, length=200).simulate([1], grid=(np.arange(80),) * 2, rng=0)


@KINDS
def test_simulated_damage_has_the_marginal_law_and_the_variogram(increments):
    field = replace(FIELD, increments=increments, power=1.3)
    data = field.simulate([0, 1, 3], grid=np.arange(10), units=2000, rng=1)
    values = np.array([survey.values for survey in data.surveys])
    assert (values[:, 0] == 0).all()
    assert stats.kstest(values[:, 2, 4], lambda x: field.cdf(x, 3)).pvalue > 0.01
    assert np.allclose(values[:, 1] / values[:, 2], values[:, 1, :1] / values[:, 2, :1]) == (
        increments == "shared"
    )
    bins = dk.variogram(data)
    assert_allclose(bins.semivariance, field.semivariance(bins.distance, 3), rtol=0.05)


def test_nth_passage_is_the_order_statistic_of_exact_times():
    rng = np.random.default_rng(0)
    gaps, uniforms = rng.lognormal(1, 2, (20, 9)), rng.random((20, 9))
    times = np.sort(dk.GammaProcess(shape=1, rate=1).lifetime(gaps).isf(uniforms))
    for n in (1, 4, 9):
        assert_allclose(nth_passage(gaps, uniforms, n), times[:, n - 1], rtol=1e-8)


@KINDS
@pytest.mark.parametrize(("share", "needed"), [(None, 1), (0.28, 7), (1, 25)])
def test_area_lifetime_agrees_with_counting_failed_positions(increments, share, needed):
    field, grid = replace(FIELD, increments=increments, power=0.8), (np.arange(5),) * 2
    life = field.lifetime(4, grid=grid, share=share, paths=3000, rng=0)
    ages = life.ppf([0.2, 0.5, 0.8])
    values = np.array(
        [s.values for s in field.simulate(ages, grid=grid, units=3000, rng=1).surveys]
    )
    counted = ((values >= 4).sum(axis=2) >= needed).mean(axis=0)
    assert (np.abs(counted - life.cdf(ages)) < 3.5 * np.sqrt(2) * life.cdf_error(ages)).all()


def test_one_position_has_the_pointwise_lifetime_within_the_stated_error():
    life = FIELD.lifetime(25, positions=[3.0], paths=20_000, rng=0)
    assert life.mc_error == pytest.approx(FIELD.lifetime(25).std() / 20_000**0.5, rel=0.1)
    assert abs(life.mean() - FIELD.lifetime(25).mean()) < 3 * life.mc_error


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: FIELD.simulate([1], grid=(np.arange(5000),) * 3), "5,000 × 5,000 × 5,000.*GB"),
        (lambda: FIELD.simulate([1], grid=(np.arange(200),) * 3), "200 × 200 × 200.*GB"),
        (lambda: FIELD.simulate([1], positions=np.arange(20_000) ** 1.5), "20,000 positions.*GB"),
        (lambda: FIELD.simulate([1]), "Give either grid"),
        (lambda: FIELD.simulate([1], grid=(100, 40)), "not their sizes"),
        (lambda: FIELD.simulate([1], grid=[2, 1]), "rising order"),
        (lambda: FIELD.simulate([1], positions=[1, 2, 1]), "given twice"),
        (lambda: FIELD.simulate([1], positions=np.ones((2, 9))), "column_stack"),
        (lambda: FIELD.lifetime(25, share=0.1), "Give either grid"),
        (lambda: FIELD.lifetime(25, grid=[0, 1], share=10), "Write 95% as 0.95"),
        (lambda: replace(FIELD, increments="indep"), "Unknown increments"),
        (lambda: replace(FIELD, variance=400), "rate's logarithm"),
        (lambda: replace(FIELD, length=0), "length must be above 0"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(dk.InputError, match=message):
        call()
