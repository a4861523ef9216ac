"""What must hold for every family in `degkit.models`, and for the manual's example of a new one."""

import importlib
import pkgutil
import re
import sys
import types
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

import degkit as dk
from degkit import models
from degkit.models.family import from_arrays
from degkit.models.process import FAMILIES


def from_the_manual():
    page = (Path(__file__).parents[2] / "docs/own-family.md").read_text(encoding="utf-8")
    module = sys.modules["manual"] = types.ModuleType("manual")
    exec(re.search(r"```python\n(.*?)```", page, re.S)[1], vars(module))
    return module.CompoundPoisson


for found in pkgutil.iter_modules(models.__path__):
    importlib.import_module(f"degkit.models.{found.name}")
OURS = [family for family in FAMILIES if family.__module__.startswith("degkit.")]


@pytest.fixture(params=[*OURS, from_the_manual()], ids=lambda family: family.__name__)
def model(request):
    """The family with a mean of 2 and a standard deviation of 1 in each unit of time."""
    return request.param(**from_arrays(request.param)._matching(2.0, 1.0).parameters)


def test_the_built_in_families_are_found():
    assert {dk.GammaProcess, dk.WienerProcess, dk.InverseGaussianProcess} <= set(OURS)


def test_the_draws_follow_the_formulas(model):
    x = model.simulate([1, 3], 20_000, rng=0).values[1::2]
    assert (model.mean(3), model.std(3)) == pytest.approx((6, np.sqrt(3)))
    assert (x.mean(), x.std()) == pytest.approx((6, np.sqrt(3)), rel=0.02)
    assert stats.kstest(x, lambda level: model.cdf(level, 3)).pvalue > 1e-3


def test_the_density_is_the_slope_of_the_cdf(model):
    low, high = model.quantile([0.05, 0.9], 3)
    assert integrate.quad(model.pdf, low, high, args=(3,))[0] == pytest.approx(0.85)


def test_the_declared_units_are_right(model):
    x = np.array([3.0, 6, 9])
    assert model.scaled(damage=7).cdf(7 * x, 3) == pytest.approx(model.cdf(x, 3))
    assert model.scaled(clock=3).cdf(x, 1) == pytest.approx(model.cdf(x, 3))


def test_its_lifetime_is_when_simulated_paths_cross(model):
    times = np.arange(1, 1001) / 100
    paths = model.simulate(times, 1000, rng=1).values.reshape(1000, -1)
    crossed = np.maximum.accumulate(paths, axis=1) >= 8
    assert model.lifetime(8).cdf(times[::100]) == pytest.approx(crossed.mean(0)[::100], abs=0.045)


@pytest.mark.parametrize("spread", [None, 0.3])
def test_a_fit_gives_its_parameters_back_and_forecasts(model, spread):
    truth = model.with_parts(spread=spread)
    data = truth.simulate(range(0, 13, 2), 30, rng=2)
    fit = type(model).fit(data, spread=spread and "fit")
    for name, value in fit.params.items():
        assert value == pytest.approx(truth.parameters[name], abs=3 * fit.stderr[name])
    assert fit.predictive().lifetime(30).median() == pytest.approx(
        truth.lifetime(30).median(), 0.15
    )
    assert dk.plot(fit, threshold=30).model == fit.model


def test_its_simulated_policy_runs_to_failure_at_the_right_cost(model):
    costs = dk.Costs(preventive=1, corrective=10)
    never = dk.LevelPolicy(interval=0.5, limit=8).simulate(
        model, 8, costs=costs, cycles=4000, rng=3
    )
    assert never.cycle_length == pytest.approx(model.lifetime(8).mean() + 0.25, rel=0.02)
