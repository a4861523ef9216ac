"""A user's `replaces` is the rule, however it was written."""

import inspect
import pickle
import shutil
import subprocess
import sys
from dataclasses import dataclass, replace
from functools import wraps
from pathlib import Path
from typing import ClassVar

import numpy as np
import pytest
from scipy import integrate, stats

import degkit as dk
from degkit.maintenance import Luck, policies
from degkit.maintenance.periodic import PeriodicPolicy

WEAR = dk.GammaProcess(shape=1, rate=1)
COSTS = dk.Costs(inspection=2, preventive=50, corrective=300, downtime=25)


def level_or_age(self, unit):
    return unit.reached(9) | (unit.age >= 4)


def exact_rate():
    """Of `level_or_age`, read every 2: a unit gets a second inspection if X(2) < 9."""
    gain = stats.gamma(2)

    def failed_by(t):
        """Within the first interval, or within the second."""
        later = integrate.quad(lambda x: gain.pdf(x) * stats.gamma.sf(15 - x, t), 0, 9)[0]
        return stats.gamma.sf(15, t) + later

    count, failed, down = 1 + gain.cdf(9), failed_by(2), integrate.quad(failed_by, 0, 2)[0]
    return (2 * count + 50 + 250 * failed + 25 * down) / (2 * count)


class Plain(dk.LevelPolicy):
    replaces = level_or_age


@dataclass(frozen=True, kw_only=True)
class Decorated(dk.LevelPolicy):
    max_age: float = 100

    def replaces(self, unit):
        return super().replaces(unit) | (unit.age >= self.max_age)


class Undecorated(dk.LevelPolicy):
    max_age: float

    def replaces(self, unit):
        return super().replaces(unit) | (unit.age >= self.max_age)


@dataclass(frozen=True, kw_only=True)
class Short(PeriodicPolicy):
    replaces = level_or_age


def subclass(base, rule):
    return type("Mine", (base,), {"replaces": rule})


def copy_of_the_file(_):
    source = inspect.getsource(policies).replace(
        "unit.reached(self.limit)", "unit.reached(self.limit) | (unit.age >= 4)"
    )
    names = {"__name__": __name__}
    exec(source, names)
    return names["LevelPolicy"](interval=2, limit=9)


def copy_from_the_release(_):
    from degkit.maintenance.engines.posed import Posed
    from degkit.maintenance.inspection import InspectionPolicy
    from degkit.maintenance.seen import Seen

    from degkit.maintenance.engines.signals import Signal

    @dataclass(frozen=True, kw_only=True, repr=False)
    class LevelPolicy(InspectionPolicy):
        _signal: ClassVar[Signal] = "level"

        def replaces(self, unit: Seen):
            return level_or_age(self, unit)

        def _needs_age(self, problem: Posed):
            return False

        def _condition(self, time_unit, level_unit, falls):
            return "at a level of 9 or more"

    return LevelPolicy(interval=2, limit=9)


def patched(monkeypatch):
    rule = wraps(dk.LevelPolicy.replaces)(lambda self, unit: level_or_age(self, unit))
    monkeypatch.setattr(dk.LevelPolicy, "replaces", rule)
    return dk.LevelPolicy(interval=2, limit=9)


WAYS = {
    "plain": lambda _: Plain(interval=2, limit=9),
    "decorated": lambda _: Decorated(interval=2, limit=9, max_age=4),
    "undecorated": lambda _: Undecorated(interval=2, limit=9, max_age=4),
    "short": lambda _: Short(interval=2),
    "risk": lambda _: subclass(dk.RiskPolicy, level_or_age)(interval=2, limit=0.5),
    "mean life": lambda _: subclass(dk.MeanLifePolicy, level_or_age)(interval=2, limit=1),
    "table": lambda _: subclass(dk.AdaptivePolicy, level_or_age)(levels=[0, 12], waits=[2, 2]),
    "copied file": copy_of_the_file,
    "copied class": copy_from_the_release,
    "patched": patched,
}


@pytest.mark.parametrize("way", WAYS)
def test_every_method_follows_the_rule(way, monkeypatch):
    policy, rate = WAYS[way](monkeypatch), exact_rate()
    result = policy.evaluate(WEAR, 15, costs=COSTS)
    assert result.cost_rate == pytest.approx(rate, abs=4 * result.stderr)
    assert "custom rule" in result.plan
    assert policy.simulate(WEAR, 15, costs=COSTS, rng=0).cost_rate == pytest.approx(rate, rel=0.003)
    assert list(policy.wait(WEAR, 15, level=[1, 10, 1], age=[2, 2, 4])) == [2, 0, 0]
    bill = Luck(WEAR, 15, assets=20, horizon=20, step=1, rng=0).run(policy, costs=COSTS)
    assert bill.events["age"].max() == 4
    with pytest.raises(dk.InputError, match="rule of its own"):
        policy.optimize(WEAR, 15, costs=COSTS)
    if isinstance(policy, PeriodicPolicy):
        assert list(policy.control_levels(WEAR, 15)[:3]) == pytest.approx([9, 0, 0])
        rates = policy.cost_map(WEAR, 15, costs=COSTS, intervals=2, limits=policy.limit)
        assert rates.iloc[0, 0] == pytest.approx(rate, rel=0.003)


def test_a_result_is_pickled_and_drawn():
    result = Decorated(interval=2, limit=9, max_age=4).evaluate(WEAR, 15, costs=COSTS)
    result = pickle.loads(pickle.dumps(result))
    assert result.surface[2.0][9.0] == pytest.approx(exact_rate(), rel=0.003)
    assert dk.plot(result).figure().axes
    assert dk.plot(Short(interval=2).evaluate(WEAR, 15, costs=COSTS)).figure().axes


@pytest.mark.parametrize(
    "model",
    [WEAR, dk.WithShocks(replace(WEAR, power=1.2), rate=0.01), WEAR.with_parts(noise_sd=1)],
    ids=["stationary", "lattice", "simulated"],
)
@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        (dk.LevelPolicy, {"interval": 3, "limit": 9}),
        (dk.RiskPolicy, {"interval": 3, "limit": 0.05}),
        (dk.MeanLifePolicy, {"interval": 3, "limit": 5}),
        (dk.AdaptivePolicy, {"levels": [0, 10], "waits": [5, 2]}),
        (dk.AdaptivePolicy, {"risk": 0.02, "min_wait": 1}),
        (dk.AgePolicy, {"age": 9.3}),
    ],
)
def test_each_short_cut_agrees_with_the_general_route(model, kind, settings):
    built_in, costs = kind(**settings), replace(COSTS, discount=0.03)
    same = subclass(kind, lambda self, unit: kind.replaces(self, unit))(**settings)
    problem = dk.maintenance.Problem.of(model, 15, quick=True)
    quick, general = (policy.evaluate(problem, costs=costs) for policy in (built_in, same))
    error = 4 * np.hypot(quick.stderr, general.stderr)
    assert general.cost_rate == pytest.approx(quick.cost_rate, abs=error, rel=1e-12)
    if kind in (dk.LevelPolicy, dk.RiskPolicy):
        levels = [policy.control_levels(problem).to_numpy() for policy in (built_in, same)]
        assert levels[1] == pytest.approx(levels[0], abs=0.02)


def test_a_subclass_that_keeps_the_rule_keeps_the_exact_engine():
    class Named(dk.LevelPolicy):
        pass

    best = Named.optimize(WEAR, 15, costs=COSTS)
    assert (type(best.policy), best.stderr) == (Named, 0)


def test_waits_of_your_own():
    class Early(dk.LevelPolicy):
        def next_inspection(self, unit):
            return np.where(unit.age == 0, 6, 2)

    found = Early(interval=1, limit=9).evaluate(WEAR, 15, costs=COSTS)
    table = dk.AdaptivePolicy(levels=[0, 9], waits=[2, 2], first=6).evaluate(WEAR, 15, costs=COSTS)
    assert found.cost_rate == pytest.approx(table.cost_rate, abs=4 * found.stderr)


def test_ages_are_whole_numbers_of_intervals():
    policy = subclass(dk.LevelPolicy, lambda self, unit: unit.age >= 1)(interval=0.1, limit=9)
    assert policy.simulate(WEAR, 100, costs=COSTS, cycles=5, rng=0).inspections == 10


def test_an_age_rule_against_the_closed_form():
    kind = subclass(dk.AgePolicy, lambda self, unit: unit.age >= min(self.age, 4))
    life, policy = dk.Lifetime.from_scipy(stats.expon(scale=10)), kind(age=9)
    failed = -np.expm1(-np.array([2, 4, 4]) / 10)
    rates = (50 + 250 * failed) / (10 * failed)
    assert policy.evaluate(life, costs=COSTS).cost_rate == pytest.approx(rates[1])
    assert kind.cost_curve(life, costs=COSTS, ages=[2, 4, np.inf]) == pytest.approx(rates)
    bill = Luck(WEAR, 15, assets=5, horizon=20, step=1, rng=0).run(policy, costs=COSTS)
    assert bill.events["age"].max() == 4
    with pytest.raises(dk.InputError, match="rule of its own"):
        kind.optimize(life, costs=COSTS)


@pytest.mark.parametrize(
    ("kind", "settings", "same"),
    [
        (dk.LevelPolicy, {"interval": 2, "limit": 9}, dk.LevelPolicy(interval=2, limit=15)),
        (dk.AgePolicy, {"age": 9}, dk.AgePolicy(age=np.inf)),
    ],
)
def test_a_rule_that_never_replaces_runs_to_failure(kind, settings, same):
    found = subclass(kind, lambda self, unit: False)(**settings).evaluate(WEAR, 15, costs=COSTS)
    expected = same.evaluate(WEAR, 15, costs=COSTS).cost_rate
    assert found.cost_rate == pytest.approx(expected, abs=4 * found.stderr)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda self, unit: None, "True or False"),
        (lambda self, unit: unit.age - 4, "True or False"),
        (lambda self, unit: np.array([True, False]), r"shape \(2,\)"),
        (lambda self, unit: (unit.age > 4)[:, None], "True or False"),
        (lambda self, unit: unit.age > 9 or unit.age > 4, r"with \| and &"),
        (lambda self, unit: (unit.age > 9) | unit.age >= 8, "each condition in brackets"),
        (lambda self, unit: unit.mean_life < 2, r"unit.mean_life\(\) < 2"),
    ],
)
def test_a_rule_that_cannot_be_used(rule, message):
    periodic = subclass(dk.LevelPolicy, rule)(interval=2, limit=9)
    for policy in (periodic, subclass(dk.AgePolicy, rule)(age=9)):
        with pytest.raises(dk.InputError, match=message):
            policy.evaluate(WEAR, 15, costs=COSTS)


@pytest.mark.parametrize(
    ("name", "rule"), [("replace", "replaces"), ("next_inspections", "next_inspection")]
)
def test_a_misspelt_rule_is_refused(name, rule):
    with pytest.raises(dk.InputError, match=rf"Mine.{name} would never .* {rule}\(self, unit\)"):
        type("Mine", (dk.LevelPolicy,), {name: level_or_age})(interval=2, limit=9)


def test_a_helper_may_have_a_name_like_the_rules():
    class Copies(dk.LevelPolicy):
        def replace(self, **changes):
            return replace(self, **changes)

    assert Copies(interval=2, limit=9).replace(limit=8).limit == 8
    assert type("Mine", (Plain,), {"replace": level_or_age})(interval=2, limit=9).limit == 9


def test_other_refusals():
    band = subclass(dk.LevelPolicy, lambda self, unit: abs(unit.reading - 8) < 1)
    stuck = type("Stuck", (dk.LevelPolicy,), {"next_inspection": lambda self, unit: 0 * unit.age})
    for message, call in {
        "never inspects": lambda: subclass(dk.AgePolicy, level_or_age)(age=9).evaluate(
            WEAR, 15, costs=COSTS
        ),
        "no control level": lambda: band(interval=2, limit=9).control_levels(WEAR, 15),
        "above 0": lambda: stuck(interval=2, limit=9).evaluate(WEAR, 15, costs=COSTS),
        "age=": lambda: Plain(interval=2, limit=9).wait(WEAR, 15, level=3),
        "defaults": lambda: Undecorated.cost_map(WEAR, 15, costs=COSTS, intervals=2, limits=9),
    }.items():
        with pytest.raises(dk.InputError, match=message):
            call()


def test_luck_has_its_released_path():
    from degkit.maintenance.luck import Luck as Released

    assert Released is Luck


def test_a_rule_that_is_edited_in_the_librarys_own_file_is_followed(tmp_path):
    package = shutil.copytree(
        Path(dk.__file__).parent, tmp_path / "degkit", ignore=shutil.ignore_patterns("lab")
    )
    file, rule = package / "maintenance/policies.py", "return unit.reached(self.limit)"
    file.write_text(file.read_text("utf-8").replace(rule, f"{rule} | (unit.age >= 4)"), "utf-8")
    program = (
        "import degkit as dk; costs = dk.Costs(inspection=5, preventive=50, corrective=100);"
        "policy, wear = dk.LevelPolicy(interval=2, limit=99), dk.GammaProcess(shape=1, rate=1);"
        "print(policy.evaluate(wear, 100, costs=costs).cost_rate)"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path)
    assert float(printed) == pytest.approx((2 * 5 + 50) / 4)
