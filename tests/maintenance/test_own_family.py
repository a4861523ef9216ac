"""A family that the policies have never heard of."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

import degkit as dk

COSTS = dk.Costs(inspection=2, preventive=50, corrective=300, downtime=25)


@dataclass(frozen=True, kw_only=True, repr=False)
class Blows(dk.Process):
    """Blows come as a Poisson stream, and each does an exponential amount of damage."""

    often: float = dk.parameter("λ", "blows in a unit of the clock", clock=1)
    size: float = dk.parameter("s", "the mean damage of a blow", damage=1)

    def increment_mean(self, d):
        return self.often * self.size * d

    def increment_std(self, d):
        return self.size * np.sqrt(2 * self.often * d)

    def increment_logcdf(self, x, d):
        """Under x there is room for a Poisson number of blows, and no more may come."""
        return stats.ncx2.logsf(2 * self.often * d, 2, 2 * x / self.size)

    def draw_increments(self, d, rng):
        return self.size * rng.standard_gamma(rng.poisson(self.often * d))


def test_a_fixed_interval_against_the_lifetime():
    model = Blows(often=2, size=0.5)
    life, found = (
        model.lifetime(15),
        dk.LevelPolicy(interval=4, limit=15).evaluate(model, 15, costs=COSTS),
    )
    count = life.sf(4 * np.arange(20)).sum()
    assert life.mean() == pytest.approx(31 / 2, rel=1e-4)
    expected = (2 * count + 300 + 25 * (4 * count - 31 / 2)) / (4 * count)
    assert abs(found.cost_rate - expected) < 4 * found.stderr


@pytest.mark.parametrize(
    "policy",
    [
        dk.RiskPolicy(interval=3, limit=0.1),
        dk.MeanLifePolicy(interval=3, limit=6),
        dk.AdaptivePolicy(risk=0.01, min_wait=1),
    ],
    ids=repr,
)
def test_it_costs_about_what_a_gamma_process_of_the_same_variance_does(policy):
    run = policy.simulate(Blows(often=2, size=0.5), 15, costs=COSTS, cycles=3000, rng=0)
    alike = policy.simulate(dk.GammaProcess(shape=1, rate=1), 15, costs=COSTS, cycles=3000, rng=0)
    assert run.cost_rate == pytest.approx(alike.cost_rate, rel=0.1)
