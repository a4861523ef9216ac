"""Chapter 6's still figures and tables."""

from dataclasses import replace

import numpy as np
import pandas as pd

import degkit as dk
from degkit.explorers.ch06_policies import LOSS, variant
from degkit.inference.path_fit import PathFit
from degkit.maintenance import PolicyResult, Problem
from degkit.views import Line, Panel, Points, Rule, Scene

Plan = dk.AgePolicy | dk.LevelPolicy | dk.RiskPolicy


def pipes(wear: dk.GammaProcess, threshold: float, seed: int) -> dk.Inspections:
    """Twelve simulated pipes, each read 20 times, until most of them have failed."""
    ages = np.arange(21) * threshold / wear.mean(15)
    table = wear.simulate(ages, units=12, rng=seed).to_frame()
    return dk.read_inspections(table.set_axis(["Pipe", "Age (years)", LOSS], axis=1))


def signals(wear: dk.GammaProcess, threshold: float, policy: dk.LevelPolicy) -> Scene:
    """The risk and the mean RUL against the reading, and their values at the limit."""
    interval = min(policy.interval, 3 * wear.lifetime(threshold).mean())  # it may be infinite
    limit = min(policy.limit, 0.999 * threshold)
    levels = np.append(np.linspace(0, 0.999 * threshold, 40), limit)
    left = wear.remaining_life(threshold, age=0, level=levels)
    curves = {
        "Risk before the next inspection": left.cdf(interval),
        "Mean life left (years)": left.mean(),
    }
    panels, readouts = [], {"M (mm)": limit}
    for (name, y), symbol in zip(curves.items(), "Qm", strict=True):
        marks = [
            Line(levels[:-1], y[:-1], colour="gamma"),
            Rule(x=limit, colour="muted", label="Limit M"),
            Rule(y=y[-1], colour=1, label=f"Limit {symbol}"),
            Points(limit, y[-1], size=9),
        ]
        panels.append(
            Panel(marks, xlabel="Reading (mm)", ylabel=name, xlim=(0, threshold), ylim=(0, None))
        )
        readouts[symbol] = y[-1]
    return Scene(panels, readouts=readouts)


def contests(wear: dk.GammaProcess, threshold: float, costs: dk.Costs) -> pd.DataFrame:
    """Three policies' lowest costs per year, for four kinds of wear with about one mean life."""
    cov = wear.std(threshold / wear.mean(1)) / threshold
    worlds = {
        "Stationary": wear,
        "Slowing wear, q = 0.6": variant(wear, threshold, power=0.6),
        "Ageing shocks": variant(wear, threshold, shocks=0.3),
        "Random rate": dk.RandomRate.calibrate(mean_rate=wear.mean(1), cov=cov),
    }
    policies: list[type[Plan]] = [dk.AgePolicy, dk.LevelPolicy, dk.RiskPolicy]
    problems = [Problem.of(model, threshold) for model in worlds.values()]
    rates = {
        name: [policy.optimize(problem, costs=costs).cost_rate for problem in problems]
        for name, policy in zip(("Age", "Level", "Risk"), policies, strict=True)
    }
    table = pd.DataFrame(rates, list(worlds))
    table["Risk saves (%)"] = 100 * (1 - table["Risk"] / table["Level"])
    return table.round(2).rename_axis(columns="cost per year") + 0.0


def _regret(policy: Plan, truth: dk.GammaProcess, threshold: float, costs: dk.Costs) -> float:
    """How much more a policy costs than the best of its kind, in per cent."""
    least = policy.optimize(truth, threshold, costs=costs).cost_rate
    return max(100 * (policy.evaluate(truth, threshold, costs=costs).cost_rate / least - 1), 0.0)


def regrets(wear: dk.GammaProcess, threshold: float, costs: dk.Costs) -> pd.DataFrame:
    """What the best control-limit and age policies lose when one input turns out to be wrong."""
    a, b = wear.shape, wear.rate
    truths = {
        "Inspection costs double": (wear, replace(costs, inspection=2 * costs.inspection)),
        "Failure costs double": (wear, replace(costs, corrective=2 * costs.corrective)),
        "Downtime costs double": (wear, replace(costs, downtime=2 * costs.downtime)),
        "Wear is 25% faster": (dk.GammaProcess(shape=1.25 * a, rate=b), costs),
        "Variance is 4 times larger": (dk.GammaProcess(shape=a / 4, rate=b / 4), costs),
        "Variance is 4 times smaller": (dk.GammaProcess(shape=4 * a, rate=4 * b), costs),
    }
    plans = {
        "Level policy": dk.LevelPolicy.optimize(wear, threshold, costs=costs).policy,
        "Age policy": dk.AgePolicy.optimize(wear, threshold, costs=costs).policy,
    }
    columns = {
        name: [_regret(policy, truth, threshold, prices) for truth, prices in truths.values()]
        for name, policy in plans.items()
    }
    return pd.DataFrame(columns, list(truths)).round(1).rename_axis(columns="regret (%)")


def from_readings(
    data: dk.Inspections, wear: dk.GammaProcess, threshold: float, costs: dk.Costs
) -> pd.DataFrame:
    """Plans made from a few units' early readings: what each promises, and what it truly costs."""
    early = data.until(np.unique(data.time)[6])
    models: dict[str, PathFit | dk.GammaProcess] = {
        f"{count} pipe{'s' * (count > 1)}": dk.GammaProcess.fit(early.select(early.units[:count]))
        for count in (1, 3, 12)
    }
    rows = {}
    for name, model in (models | {"the truth": wear}).items():
        plan = dk.LevelPolicy.optimize(model, threshold, costs=costs)
        real = plan.policy.evaluate(wear, threshold, costs=costs).cost_rate
        rows[name] = plan.policy.interval, plan.policy.limit, plan.cost_rate, real
    names = ["interval (years)", "limit (mm)", "promised cost", "true cost"]
    return pd.DataFrame(rows, names).T.round(2).rename_axis(columns="planned from")


def other_roads(
    road: PathFit, threshold: float, policy: dk.LevelPolicy, by_age: PolicyResult, seed: int
) -> pd.DataFrame:
    """The yearly cost of a control-limit policy and of a fixed age, on bootstrapped roads."""
    margin, limit, costs, rows = threshold - road.start, policy.limit - road.start, by_age.costs, []
    for params in road.bootstrap(40, rng=seed).params.to_dict("records"):
        truth = dk.GammaProcess(**params)  # a bare model counts damage from 0
        survey = policy.cost_map(
            truth, margin, costs=costs, intervals=policy.interval, limits=limit
        )
        fixed = by_age.policy.evaluate(truth, margin, costs=costs)
        rows.append({"Survey": survey.iloc[0, 0], "Fixed age": fixed.cost_rate})
    table = pd.DataFrame(rows).quantile([0.1, 0.5, 0.9]).round(1)
    names = ["10% quantile", "median", "90% quantile"]
    return table.set_axis(names).rename_axis(columns="cost per year")
