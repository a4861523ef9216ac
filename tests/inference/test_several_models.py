"""Posterior draws of several models at once."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

import degkit as dk
from degkit.inference.bayesian_fit import draw
from degkit.inference.mle import FitOptions

INVERSE = dk.InverseGaussianProcess(drift=1, shape=2)
WIENER = dk.WienerProcess(drift=1, sigma=0.25)
SKEWED = dk.GammaProcess(shape=0.7, rate=1).simulate(range(9), units=12, rng=0)


def families_drawn(data, families, admissible=None, effort=1, **options):
    specs = [FitOptions(family, **options).spec(data) for family in families]
    draws, _ = draw(specs, None, {}, 0, admissible=admissible, effort=effort)
    return {part.spec.family: part.table for part in draws}


def test_a_model_that_is_not_admissible_gives_way_even_to_a_far_worse_one():
    both = [dk.GammaProcess, dk.WienerProcess]
    assert list(families_drawn(SKEWED, both)) == [dk.GammaProcess]
    left = families_drawn(SKEWED, both, lambda part: "sigma" in part.table)
    assert {family: len(table) for family, table in left.items()} == {dk.WienerProcess: 500}


def test_if_no_model_is_admissible_none_is_left_out():
    both = [dk.GammaProcess, dk.WienerProcess]
    usual, found = families_drawn(SKEWED, both), families_drawn(SKEWED, both, lambda _: False)
    assert list(found) == list(usual)
    np.testing.assert_array_equal(found[dk.GammaProcess], usual[dk.GammaProcess])


@pytest.mark.parametrize("transform", [None, "fit"])
def test_the_inverse_gaussian_sums_agree_with_the_densities_one_by_one(transform):
    frame = INVERSE.with_parts(spread=0.3).simulate(range(6), units=5, rng=1).to_frame()
    frame.iloc[:, -1] += 2
    data = dk.read_inspections(frame.iloc[:-5])  # the last unit is read once
    spec = FitOptions(type(INVERSE), spread="fit", power="fit", transform=transform).spec(data)
    (part,), _ = draw([spec], None, {}, 0, effort=0.1)
    one_by_one = [spec(row) for row in part.table.to_dict("records")]
    np.testing.assert_allclose(part.spec(part.params), one_by_one, rtol=1e-9)


@dataclass(frozen=True, kw_only=True, repr=False)
class OwnInverse(dk.Process):
    """The inverse Gaussian process again, by its mean and its variance."""

    speed: float = dk.parameter("m", "the mean in a unit of time", damage=1, clock=1)
    variance: float = dk.parameter("v", "the variance in a unit of time", damage=2, clock=1)

    def increment_mean(self, d):
        return self.speed * d

    def increment_std(self, d):
        return np.sqrt(self.variance * d)

    def increment_logpdf(self, x, d):
        shape = self.speed**3 / self.variance * d**2
        return stats.invgauss.logpdf(x, self.speed * d / shape, scale=shape)

    def increment_logcdf(self, x, d):
        shape = self.speed**3 / self.variance * d**2
        return stats.invgauss.logcdf(x, self.speed * d / shape, scale=shape)


@pytest.mark.parametrize("digits", [1, 0])
def test_one_law_has_the_same_evidence_however_its_parameters_are_written(digits):
    frame = dk.GammaProcess(shape=1, rate=1).simulate(range(7), units=6, rng=4).to_frame()
    both = [type(INVERSE), OwnInverse]
    found = families_drawn(frame.round(digits), both, effort=6, spread="fit")
    assert len(found[OwnInverse]) == pytest.approx(1500, rel=0.03)
    assert found[OwnInverse]["speed"].median() == pytest.approx(
        found[type(INVERSE)]["drift"].median(), rel=0.03
    )


@pytest.mark.parametrize("wear", [dk.GammaProcess(shape=1, rate=1), INVERSE, WIENER])
def test_the_family_that_made_the_readings_gets_the_draws(wear):
    data = wear.simulate(range(21), units=40, rng=0)
    families = [dk.WienerProcess, dk.GammaProcess, dk.InverseGaussianProcess]
    assert list(families_drawn(data, families, spread="fit")) == [type(wear)]


@dataclass(frozen=True, kw_only=True, repr=False)
class CreepAndJumps(dk.Process):
    """Steady creep plus a gamma process: three parameters, all with units."""

    shape: float = dk.parameter("α", "the jumps' shape", clock=1)
    rate: float = dk.parameter("β", "the jumps' rate", damage=-1)
    creep: float = dk.parameter("c", "the steady part", damage=1, clock=1)

    def increment_mean(self, d):
        return (self.creep + self.shape / self.rate) * d

    def increment_std(self, d):
        return np.sqrt(self.shape * d) / self.rate

    def increment_logpdf(self, x, d):
        return stats.gamma.logpdf(x, self.shape * d, self.creep * d, 1 / self.rate)

    def increment_logcdf(self, x, d):
        return stats.gamma.logcdf(x, self.shape * d, self.creep * d, 1 / self.rate)


def test_a_third_parameter_with_units_is_sampled_too():
    frame = dk.GammaProcess(shape=4, rate=4).simulate(range(21), units=60, rng=0).to_frame()
    frame.iloc[:, -1] += 2 * frame.iloc[:, 1]
    table = families_drawn(frame, [CreepAndJumps])[CreepAndJumps]
    assert table.median().to_dict() == pytest.approx({"shape": 4, "rate": 4, "creep": 2}, rel=0.2)
