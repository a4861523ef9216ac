"""Published optima, and values computed apart from degkit by adaptive quadrature."""

import pytest

import degkit as dk

AGE_COSTS = dk.Costs(preventive=1, corrective=50)
COSTS = dk.Costs(inspection=5, preventive=50, corrective=100, downtime=25)
FIGURES = ("cost_rate", "p_corrective", "inspections", "downtime")

# shape, rate, threshold; then interval, limit and FIGURES for a given policy and for the optimum.
LEVEL_CASES = [
    (
        (1, 1, 15),
        (5, 9, 5.8335213, 0.1035749, 2.4001591, 0.1130942),
        (5.0918352, 9.000199, 5.8327006, 0.10841593, 2.3660239, 0.1207193),
    ),
    (
        (0.2, 0.2, 15),
        (4.5, 9, 6.6873526, 0.28103106, 3.0544824, 0.50379353),
        (4.5021508, 8.8385207, 6.6861621, 0.27183154, 3.0173441, 0.48600505),
    ),
    (
        (0.125, 0.0625, 100),
        (12, 56, 2.1316181, 0.10384461, 3.1669354, 0.39925809),
        (11.692812, 55.835027, 2.1309535, 0.099533735, 3.2299322, 0.37413393),
    ),
]


def figures(result):
    return [getattr(result, name) for name in FIGURES]


@pytest.mark.parametrize(
    ("model", "published_age", "age", "cost_rate"),
    [
        (dk.RandomRate(shape=6.25, rate=3.125), 20, 19.718634, 0.05578448),
        (dk.GammaProcess(shape=0.125, rate=0.0625), 14, 14.270556, 0.10406732),
        (dk.RandomRate(shape=1, rate=0.5), 9, 9.3076096, 0.1319788),
        (dk.GammaProcess(shape=0.02, rate=0.01), 15, 14.590476, 0.35605093),
    ],
)
def test_pandey_replacement_ages(model, published_age, age, cost_rate):
    best = dk.AgePolicy.optimize(model, threshold=100, costs=AGE_COSTS)
    assert round(best.policy.age) == published_age
    assert best.policy.age == pytest.approx(age, rel=2e-6)
    assert best.cost_rate == pytest.approx(cost_rate, rel=1e-7)


@pytest.mark.parametrize(("case", "given", "optimum"), LEVEL_CASES)
def test_level_policy(case, given, optimum):
    shape, rate, threshold = case
    model = dk.GammaProcess(shape=shape, rate=rate)
    result = dk.LevelPolicy(interval=given[0], limit=given[1]).evaluate(
        model, threshold, costs=COSTS
    )
    assert figures(result) == pytest.approx(given[2:], rel=1e-6)
    best = dk.LevelPolicy.optimize(model, threshold, costs=COSTS)
    assert best.cost_rate == pytest.approx(optimum[2], rel=1e-7)
    found = [best.policy.interval, best.policy.limit, *figures(best)]
    assert found == pytest.approx(optimum, rel=1e-4)
    assert best.at_bound is None


@pytest.mark.parametrize(("case", "given", "optimum"), LEVEL_CASES)
def test_the_lattice_meets_the_same_values(case, given, optimum):
    shape, rate, threshold = case
    model = dk.GammaProcess(shape=shape, rate=rate, power=1 + 1e-12)
    result = dk.LevelPolicy(interval=given[0], limit=given[1]).evaluate(
        model, threshold, costs=COSTS
    )
    assert result.cost_rate == pytest.approx(given[2], rel=1e-5)
    assert figures(result) == pytest.approx(given[2:], rel=1e-4)


@pytest.mark.parametrize("policy", [dk.RiskPolicy, dk.MeanLifePolicy])
@pytest.mark.parametrize(("case", "power"), [(0, 1), (1, 1), (2, 1), (0, 1 + 1e-12)])
def test_zhang_policies_share_one_optimum_when_stationary(policy, case, power):
    """A power just off 1 makes each policy search for itself, unaware of the equivalence."""
    (shape, rate, threshold), _, optimum = LEVEL_CASES[case]
    model = dk.GammaProcess(shape=shape, rate=rate, power=power)
    best = policy.optimize(model, threshold, costs=COSTS)
    assert best.cost_rate == pytest.approx(optimum[2], rel=1e-5)
    level = best.policy.control_levels(model, threshold).iloc[0]
    close = 1e-4 if power == 1 else 3e-3
    assert [best.policy.interval, level] == pytest.approx(optimum[:2], rel=close)
