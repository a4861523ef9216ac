from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import curve_fit
from scipy.spatial.distance import pdist

import degkit as dk
from degkit.spatial.layout import place
from degkit.spatial.variograms import Variogram

FIELD = dk.SpatialGammaField(shape=1, rate=2, variance=0.6, length=2)
R = np.arange(1.0, 16)


def pair_by_pair(z, values, edges):
    squares = np.concatenate([pdist(row[:, None]) ** 2 for row in values])
    r = np.tile(pdist(z), len(values))[~np.isnan(squares)]
    weights = (None, r, squares[~np.isnan(squares)])
    pairs, distances, sums = (np.histogram(r, edges, weights=w)[0] for w in weights)
    return pairs, distances / pairs, sums / pairs / 2


@pytest.mark.parametrize("sides", [(40,), (9, 7), (5, 4, 3)])
@pytest.mark.parametrize("scattered", [False, True])
def test_against_every_pair_with_holes(sides, scattered):
    rng, edges = np.random.default_rng(0), [0, 1.21, 2.43, 3.67]
    z = place(tuple(np.arange(n) * h for n, h in zip(sides, (1, 0.7, 1.1), strict=False)), None)
    z = rng.permutation(z + scattered * rng.normal(0, 0.1, z.shape))
    values = np.where(rng.random((3, len(z))) < 0.2, np.nan, rng.normal(1e6, 1, (3, len(z))))
    found = dk.variogram(values, positions=z, bins=edges)
    pairs, distance, semivariance = pair_by_pair(z, values, edges)
    assert_array_equal(found.pairs, pairs)
    assert_allclose([found.distance, found.semivariance], [distance, semivariance], rtol=1e-9)


def test_many_scattered_points_are_summed_in_blocks():
    rng = np.random.default_rng(0)
    z, values = rng.random((1500, 2)), rng.normal(size=(1, 1500))
    found = dk.variogram(values, positions=z, bins=4, max_distance=0.4)
    assert_allclose(found.semivariance, pair_by_pair(z, values, np.linspace(0, 0.4, 5))[2], 1e-4)
    assert dk.variogram(values, positions=z).pairs.min() >= 30


def test_inspections_give_the_log_damage_at_the_chosen_age():
    data = replace(FIELD, increments="independent").simulate([0, 2, 9], grid=R, rng=0)
    table = data.to_frame()
    thickness = dk.read_inspections(table.assign(damage=50 + table.x - table.damage), positions="x")
    expected = dk.variogram(np.log(data.surveys[0].values[1]), grid=R).semivariance
    assert_allclose(dk.variogram(thickness, age=5).semivariance, expected, rtol=1e-9)


def test_values_with_no_logarithm_are_reported():
    with pytest.warns(dk.InputWarning, match="Left out 1 value of 0 or less"):
        assert dk.variogram([0, 1, 2, 4], grid=range(4), log=True).pairs[0] == 2


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("nugget", [0.25, "fit"])
def test_an_exact_curve_is_recovered(weighted, nugget):
    values = 0.25 + replace(FIELD, smoothness=1.3).semivariance(R, 1)
    found = Variogram(R, values, np.full(15, 1000)).fit(
        smoothness="fit", nugget=nugget, weighted=weighted
    )
    found = [found.variance, found.length, found.smoothness, found.nugget]
    assert_allclose(found, [0.6, 2, 1.3, 0.25], rtol=1e-3)


@pytest.mark.parametrize("weighted", [False, True])
def test_least_squares_against_scipy(weighted):
    bins = dk.variogram(FIELD.simulate([1], grid=np.arange(80), units=4, rng=0))
    found = bins.fit(weighted=weighted)
    expected, _ = curve_fit(
        lambda r, v, length: replace(FIELD, variance=v, length=length).semivariance(r, 1),
        bins.distance,
        bins.semivariance,
        (0.6, 2),
        found.semivariance(bins.distance) / np.sqrt(bins.pairs) if weighted else None,
    )
    assert_allclose([found.variance, found.length], expected, rtol=2e-3)


@pytest.mark.parametrize(("length", "message"), [(0.3, "closest, 1 apart"), (40, "still rising")])
def test_a_length_out_of_reach_warns(length, message):
    bins = Variogram(R, replace(FIELD, length=length).semivariance(R, 1), np.full(15, 1000))
    with pytest.warns(dk.InputWarning, match=f"cannot identify the length.*{message}"):
        bins.fit()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dk.variogram(np.ones((3, 4)), grid=(range(4), range(3))), r"need \(4, 3\)"),
        (lambda: dk.variogram([1, np.inf], grid=[0, 1]), "must be finite"),
        (lambda: dk.variogram([1], grid=[0]), "two positions"),
        (lambda: dk.variogram(R, grid=R, max_distance=0.1), "No two readings"),
        (lambda: dk.variogram(R, grid=R, bins=[2, 1]), "rising order"),
        (lambda: dk.variogram(dk.datasets.ontario_pavement()), "positions="),
        (lambda: dk.variogram(0 * R, grid=R).fit(), "same at every position"),
        (lambda: dk.variogram(R, grid=R, bins=1).fit(), "too few for 2"),
        (lambda: dk.variogram(R, grid=R).fit(smoothness="auto"), 'number or "fit"'),
    ],
)
def test_refusals(call, message):
    with pytest.raises(dk.InputError, match=message):
        call()


def test_the_conveyor_belts(public_data):
    path = public_data / "conveyor_belt_wear.csv"
    data = dk.read_inspections(path, unit="belt", positions="position")
    assert (len(data.units), len(data)) == (3, 460)
    bins = dk.variogram(data)
    wear = np.log([survey.values[-1] - survey.values[0] for survey in data.surveys])
    assert bins.semivariance[0] == pytest.approx(np.mean(np.diff(wear) ** 2) / 2)
    with pytest.raises(dk.InputError, match=r"72 falling readings.*position [\d.]+, unit 'A'"):
        dk.SpatialGammaField.fit(data)
