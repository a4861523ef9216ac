"""A Gaussian field and a variogram against GSTools' defaults."""

import numpy as np

import degkit as dk
from tests.benchmarks.timing import Row, agree, timed


def rows():
    import gstools

    def short_lags(values):
        return [np.mean((values[k:] - values[:-k]) ** 2) / 2 for k in (1, 2, 5, 10, 20)]

    # GSTools scales the distance by √ν, not √(2ν).
    field = dk.SpatialGammaField(shape=1, rate=2, variance=0.6, length=5, smoothness=2)
    model = gstools.Matern(dim=2, var=0.6, len_scale=5, nu=2, rescale=np.sqrt(2))
    r, grid = np.linspace(0.1, 20, 50), (np.arange(512.0), np.arange(512.0))
    exact = agree(field.correlation(r), model.correlation(r), 1e-9)
    a, data = timed(lambda: field.simulate([1], grid=grid, rng=0))
    b, theirs = timed(lambda: gstools.SRF(model, seed=0).structured(grid), 1)
    ours = np.log(data.surveys[0].values).reshape(512, 512)
    sampled = agree(short_lags(ours), short_lags(theirs), 0.25)
    same = f"correlation {exact}; the two samples' variograms {sampled}"
    yield Row("Matérn field, 512 × 512", "GSTools", a, b, 30, same)

    grid, values = (np.arange(100.0), np.arange(40.0)), ours[:100, :40]
    points = [axis.ravel() for axis in np.meshgrid(*grid, indexing="ij")]
    edges = gstools.standard_bins(points)
    a, found = timed(lambda: dk.variogram(values, grid=grid, bins=edges), 21)
    b, (_, theirs) = timed(lambda: gstools.vario_estimate(grid, values, mesh_type="structured"), 3)
    same = agree(found.semivariance, theirs, 1e-9)
    yield Row("Variogram, 100 × 40", "GSTools", a, b, 100, same)
