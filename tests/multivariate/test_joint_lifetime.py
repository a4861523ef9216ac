"""The model's arguments, and its lifetimes under every kind of failure rule."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

import degkit as dk

MARGINS = {
    "A": dk.GammaProcess(shape=2, rate=1),
    "B": dk.GammaProcess(shape=0.7, rate=0.5, power=1.2),
    "C": dk.GammaProcess(shape=6, rate=2, power=0.8),
}
LIMITS = {"A": 10, "B": 9, "C": 11}
C = [[1, 0.6, -0.3], [0.6, 1, 0.2], [-0.3, 0.2, 1]]


def model(correlation=C, **options):
    return dk.MultivariateGammaProcess(
        **{"margins": MARGINS, "correlation": correlation, **options}
    )


def test_independent_measures_follow_the_textbook_formulas():
    life, t = model(0).lifetime(LIMITS, rng=0), np.array([2.5, 4.2, 5, 7.7])
    a, b, c = (MARGINS[name].lifetime(limit).cdf(t) for name, limit in LIMITS.items())
    for rule, expected in [
        ("any", 1 - (1 - a) * (1 - b) * (1 - c)),
        ("all", a * b * c),
        (2, a * b + a * c + b * c - 2 * a * b * c),
        (["A", "C"], a * c),
        ([["A"], ["B", "C"]], 1 - (1 - a) * (1 - b * c)),
    ]:
        under = life.under(rule)
        assert (np.abs(under.cdf(t) - expected) < 4 * under.cdf_error(t) + 1e-4).all(), rule


def test_first_to_fail_against_quadrature():
    t = np.linspace(1e-6, 25, 1001)
    alone = {name: MARGINS[name].lifetime(limit) for name, limit in LIMITS.items()}
    alive = np.prod([life.sf(t) for life in alone.values()], axis=0)
    expected = {name: integrate.simpson(x.hazard(t) * alive, x=t) for name, x in alone.items()}
    assert model(0).lifetime(LIMITS, rng=1).first_to_fail == pytest.approx(expected, abs=0.006)


def test_one_step_of_dependent_measures_against_the_normal_law():
    z = [special.ndtri(MARGINS[name].cdf(limit, 5)) for name, limit in LIMITS.items()]
    life = model(step=5).lifetime(LIMITS, rng=2)
    assert life.sf(5) == pytest.approx(stats.multivariate_normal(cov=C).cdf(z), abs=0.006)


def test_lifetimes_agree_with_counting_on_simulated_paths():
    ages = np.array([3.4, 5, 6.75])
    readings = model().simulate(ages, units=40_000, rng=3).readings
    over = sum(readings[name].reshape(-1, 3) >= limit for name, limit in LIMITS.items())
    life = model().lifetime(LIMITS, rng=4)
    for k in (1, 2, 3):
        assert life.under(k).cdf(ages) == pytest.approx((over >= k).mean(axis=0), abs=0.011)


def test_rules_share_their_paths():
    life = model().lifetime(LIMITS, paths=2000, rng=5)
    again = model().lifetime(LIMITS, fails_when=2, paths=2000, rng=5)
    pairs = [["A", "B"], ["A", "C"], ["B", "C"]]
    assert life.under(2).mean() == life.under(pairs).mean() == again.mean()
    table = life.compare_rules(["any", 2, [["A"], ["B", "C"]], "B"])
    assert list(table.index) == ["any", "any 2", "A or (B and C)", "B"]
    assert table.loc["any 2", "mean"] == again.mean()
    assert table["mc_error"].gt(0).tolist() == [True, True, True, False]


def test_the_stated_error_is_the_scatter_between_runs():
    lives = [model().lifetime(LIMITS, paths=400, rng=seed) for seed in range(100)]
    scatter = np.std([life.mean() for life in lives])
    assert scatter == pytest.approx(np.mean([life.mc_error for life in lives]), rel=0.2)


def test_one_deciding_measure_is_exact():
    exact = MARGINS["B"].remaining_life(9, age=4, level=2)
    level = {"A": 12, "B": 2, "C": 11}
    for life in (
        model().remaining_life({"B": 9}, age=4, level={"B": 2}),
        model().remaining_life(LIMITS, age=4, level=level, fails_when=["B"]),
        model().remaining_life(LIMITS, age=4, level=level, fails_when="all"),
    ):
        assert (life.sf(60), life.mean(), life.mc_error) == (exact.sf(60), exact.mean(), 0)
    failed = life.under("any")
    assert (failed.mean(), failed.cdf(0)) == (0, 1)
    assert failed.first_to_fail == {"A": 0.5, "B": 0, "C": 0.5}


def test_a_fleet_is_its_units_side_by_side():
    level = {"A": [1, 10, 4], "B": 2, "C": [0, 3, 8]}
    fleet = model().remaining_life(LIMITS, age=[1, 2, 1], level=level, paths=20_000, rng=6)
    last = model().remaining_life(LIMITS, age=1, level={"A": 4, "B": 2, "C": 8}, rng=7)
    assert fleet.mean()[2] == pytest.approx(last.mean(), abs=4 * fleet.mc_error[2])
    assert (fleet.mean()[1], fleet.mc_error[1], fleet.first_to_fail["A"][1]) == (0, 0, 1)
    assert fleet.cdf([[0.5], [1]]).tolist() == [[x.cdf(t) for x in fleet] for t in (0.5, 1)]
    assert fleet[::-1].median().tolist() == [x.median() for x in fleet][::-1]
    assert fleet.pdf(1)[2] == fleet[2].pdf(1) > 0
    assert fleet.cdf_error(1)[2] == fleet[2].cdf_error(1) > 0
    assert fleet[2].under("all").mean() == fleet.under("all").mean()[2]
    assert "standard error" in repr(fleet)


def test_known_only_to_have_survived():
    left = model(0).remaining_life(LIMITS, age=4, rng=8)
    alone = [MARGINS[name].remaining_life(limit, age=4) for name, limit in LIMITS.items()]
    assert left.sf(0.8) == pytest.approx(np.prod([x.sf(0.8) for x in alone]), abs=0.01)
    assert left.under("C").mean() == alone[2].mean()
    with pytest.raises(dk.InputError, match="survive to age 40"):
        model().remaining_life(LIMITS, age=40, paths=1000)


def test_one_distant_threshold_is_quick_and_right():
    life = model().lifetime({"A": 1e9, "B": 9}, fails_when="all", paths=4000, rng=9)
    assert life.mean() == pytest.approx(0.5e9 + 0.25, abs=4 * life.mc_error)
    assert life.std() == pytest.approx(1e9**0.5 / 2, rel=0.05)


def test_work_that_would_hang_is_refused():
    far = {"A": 1e7, "C": 1e7}
    with pytest.raises(dk.InputError, match=r"'A' is about 5e\+06 steps"):
        model().lifetime(far)
    assert model().lifetime(far, fails_when="A").mean() == pytest.approx(5e6)
    with pytest.raises(dk.InputError, match="at most paths="):
        model().lifetime({"A": 1e4, "B": 1e5}, paths=10**6)
    with pytest.raises(dk.InputError, match="too long"):
        model().lifetime({"A": 1, "C": 1e300})
    with pytest.raises(dk.InputError, match="one unit"):
        model().simulate([1e8])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"correlation": np.eye(2)}, "3 by 3"),
        ({"correlation": np.triu(C)}, "'A' with 'B' is 0.6 and the reverse is 0"),
        ({"correlation": 2 * np.eye(3)}, "covariance"),
        ({"correlation": 59}, "between -1 and 1"),
        ({"correlation": np.nan}, "finite"),
        ({"correlation": [[1, 0.9, 0.9], [0.9, 1, 0], [0.9, 0, 1]]}, "between 0.62 and 1"),
        ({"correlation": -0.4, "margins": dict.fromkeys("ABCD", MARGINS["A"])}, "eigenvalue -0.2"),
        ({"correlation": pd.DataFrame(C, list("ABX"), list("ABX"))}, "Label both"),
        ({"margins": list(MARGINS.values())}, "must name each"),
        ({"margins": {"A": dk.WienerProcess(drift=1, sigma=1)}}, "must be a GammaProcess"),
        ({"margins": {"time": MARGINS["A"]}}, "cannot be called"),
        ({"step": 0}, "step must be above 0"),
    ],
)
def test_a_bad_model_is_refused(options, message):
    with pytest.raises(dk.InputError, match=message):
        model(**options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"threshold": 10}, "dict by measure"),
        ({"threshold": {"a": 1}}, "'a'. Choose from 'A', 'B', 'C'"),
        ({"threshold": {"A": 1, "B": -1}}, "For 'B': threshold must be above 0"),
        ({"level": {"A": 1}}, "no value for 'B'"),
        ({"level": {"A": 1, "B": np.nan, "C": 1}}, "For 'B': level must be finite"),
        ({"level": {"A": [1, 2], "B": [1, 2, 3], "C": 1}}, "one for each unit"),
        ({"age": -1}, "age must be at least 0"),
        ({"age": []}, "no units"),
        ({"fails_when": "All"}, "Did you mean 'all'"),
        ({"fails_when": 4}, "from 1 to 3"),
        ({"fails_when": True}, "not a failure rule"),
        ({"fails_when": []}, "not a failure rule"),
        ({"fails_when": ["A", ["B"]]}, "not a failure rule"),
        ({"fails_when": ["A", "C"], "threshold": {"A": 1}}, "only measures with a threshold"),
        ({"paths": 1}, "at least 2"),
    ],
)
def test_a_bad_question_is_refused(options, message):
    with pytest.raises(dk.InputError, match=message):
        model().remaining_life(**{"threshold": LIMITS, "age": 1, **options})


def test_models_are_values():
    shuffled = pd.DataFrame(C, list("ABC"), list("ABC")).loc[list("CAB"), list("BCA")]
    assert model(shuffled) == model() == pickle.loads(pickle.dumps(model())) != model(step=2)
    assert len({model(), model(shuffled)}) == 1
    with pytest.raises(ValueError, match="read-only"):
        model().correlation[0, 1] = 0
