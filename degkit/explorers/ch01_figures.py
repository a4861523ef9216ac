"""Chapter 1's still figures and tables."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from scipy import optimize, special

from degkit.data.inspections import Inspections
from degkit.errors import collecting
from degkit.explorers.ch01_rate_or_gamma import AGE, matched
from degkit.inference.path_fit import PathFit
from degkit.lifetime import Lifetime
from degkit.maintenance import AgePolicy, Costs
from degkit.models.gamma import GammaProcess
from degkit.views import Band, Bars, Line, Panel, Points, Rule, Scene

PILES, HARBOURS = 30, 40
WATCHED = (0.2, 0.4, 0.8, 1.2)  # in multiples of the age at which the mean damage fails


def survivors(life: Lifetime, seed: int) -> Scene:
    """The hazard built by counting: 5,000 piles, those that fail, and one over the other."""
    edges = np.linspace(0, life.ppf(0.98), 17)
    ends, years, ages = life.ppf(np.random.default_rng(seed).random(5000)), edges[1], edges[:-1]
    standing = np.clip(ends[:, None] - ages, 0, years).sum(axis=0) / years
    failing = np.histogram(ends, edges)[0] / years

    def counted(values: np.ndarray) -> Bars:
        return Bars(ages + years / 2, values, width=0.9 * years, colour="muted", label="Counted")

    curve = Line(edges[1:], life.hazard(edges[1:]), colour="gamma", label="f(t) / S(t)")
    return Scene(
        [
            Panel([counted(failing)], title="Failures a year", xlabel=AGE, ylabel="Piles"),
            Panel([counted(standing)], title="÷ piles standing", xlabel=AGE, ylabel="Piles"),
            Panel(
                [counted(failing / standing), curve],
                title="= risk to a survivor",
                xlabel=AGE,
                ylabel="Per year",
            ),
        ],
        notes="5,000 simulated piles that follow the gamma process.",
    )


def weibull_hazards() -> Scene:
    """The three kinds of ageing that a power of age can describe."""
    ages = np.linspace(0.5, 80, 160)
    kinds = {0.5: "early faults", 1: "accidents", 3: "wear"}
    marks = [
        Line(ages, k / 50 * (ages / 50) ** (k - 1), colour=colour, label=f"k = {k}: {kind}")
        for (k, kind), colour in zip(kinds.items(), ("spare2", "muted", "spare"), strict=True)
    ]
    title = "Weibull hazards with θ = 50 years"
    return Scene(Panel(marks, title=title, xlabel=AGE, ylabel="Hazard (per year)", ylim=(0, 0.12)))


def hazards(lives: Mapping[str, Lifetime], weibull: Lifetime, until: float) -> Scene:
    """The hazards of the two models of damage, and of a Weibull fitted to failures."""
    ages = np.linspace(0, until, 201)[1:]
    marks = [
        Line(ages, life.hazard(ages), colour=colour, label=name)
        for (name, life), colour in zip(lives.items(), ("random_rate", "gamma"), strict=True)
    ]
    top = 1.1 * max(line.y.max() for line in marks)
    marks.append(Line(ages, weibull.hazard(ages), colour="spare2", dashed=True, label="Weibull"))
    early, late = weibull.ppf([0.05, 0.95])
    most = Band([early, late], 0, [top, top], colour="muted", label="90% of her failures")
    panel = Panel([most, *marks], xlabel=AGE, ylabel="Hazard (per year)", ylim=(0, top))
    return Scene(replace(panel, xlim=(0, until)))


def fit_weibull(ages: np.ndarray, failed: np.ndarray) -> tuple[float, float]:
    """The likeliest shape and scale, from ages at failure and the ages of the survivors."""
    logs = np.log(ages)

    def slope(k: float) -> float:
        return 1 / k + logs[failed].mean() - special.softmax(k * logs) @ logs

    k = optimize.brentq(slope, 0.01, 1e4)
    return k, np.exp((special.logsumexp(k * logs) - np.log(failed.sum())) / k)


def _two_estimates(
    truth: GammaProcess, threshold: float, years: float, rng: np.random.Generator
) -> tuple[float, float]:
    """One harbour's age of 5% failed: by its failures (NaN if under two), and by four surveys."""
    ages = np.linspace(0, years, 81)
    damage = truth.simulate(ages, PILES, rng=rng).values.reshape(PILES, -1)
    failed, by_failures = damage[:, -1] >= threshold, np.nan
    if failed.sum() >= 2:
        ends = np.where(failed, ages[(damage >= threshold).argmax(axis=1)] - ages[1] / 2, years)
        k, scale = fit_weibull(ends, failed)
        by_failures = scale * (-np.log(0.95)) ** (1 / k)
    read = damage[:, ::20]
    pile, visit = np.nonzero(np.c_[np.zeros(PILES), read[:, :-1]] < threshold)  # until found failed
    data = Inspections.from_columns(
        unit=pile, time=ages[::20][visit], readings={"damage": read[pile, visit]}
    )
    with collecting():  # of tiny increments
        return by_failures, float(GammaProcess.fit(data).lifetime(threshold).ppf(0.05))


@cache
def failures_or_readings(truth: GammaProcess, threshold: float, seed: int) -> Scene:
    """What harbours conclude from their failures alone, and from readings, as the years pass."""
    rng, spans = np.random.default_rng(seed), np.multiply(WATCHED, threshold / truth.mean(1))
    found = np.array(
        [[_two_estimates(truth, threshold, t, rng) for _ in range(HARBOURS)] for t in spans]
    )
    x = np.arange(len(spans))[:, None] + np.linspace(-0.12, 0.12, HARBOURS)
    true = float(truth.lifetime(threshold).ppf(0.05))
    marks = [
        Points(
            (x - 0.17).ravel(), found[..., 0].ravel(), size=4, colour="spare2", label="Failures"
        ),
        Points((x + 0.17).ravel(), found[..., 1].ravel(), size=4, colour="gamma", label="Readings"),
        Rule(y=true, colour="data", label="Truth"),
    ]
    panel = Panel(
        marks,
        xlabel="Years watched",
        ylabel="Estimated age of 5% failed (years)",
        xticks=[f"{years:.3g}" for years in spans],
        ylim=(0, 2.2 * true),
    )
    counts = np.isfinite(found[..., 0]).sum(axis=1)
    able = "; ".join(f"{n} after {years:.3g} years" for n, years in zip(counts, spans, strict=True))
    note = f"Harbours (of {HARBOURS}) with the two failures that a Weibull fit needs: {able}."
    return Scene(panel, notes=note)


def bills(lives: Mapping[str, Lifetime], costs: Costs) -> pd.DataFrame:
    """Each model's best plan, billed under each model."""
    plans = {name: AgePolicy.optimize(life, costs=costs) for name, life in lives.items()}
    rows = {}
    for believed, plan in plans.items():
        for true, life in lives.items():
            bill = plan.policy.evaluate(life, costs=costs)
            rows[believed, true] = {
                "age (years)": f"{plan.policy.age:.1f}",
                "cost per year": f"{bill.cost_rate:.3f}",
                "above the best": f"{bill.cost_rate / plans[true].cost_rate - 1:z.0%}",
                "piles that fail": f"{bill.p_corrective:.3%}",
            }
    return pd.DataFrame(rows).T.rename_axis(["planned with", "truth"])


def hindsight(fit: PathFit, threshold: float) -> pd.DataFrame:
    """The age at failure that each model foretells from each of one unit's surveys."""
    ages, depths = fit.data.time[1:], fit.data.values[1:]
    line = ages * (threshold - fit.start) / (depths - fit.start)
    low, high = ages + fit.remaining_life(threshold, age=ages, level=depths).interval(0.9)
    forecasts = {"random rate": line, "gamma, 5%": low, "gamma, 95%": high}
    table = pd.DataFrame(forecasts, pd.Index(ages.astype(int), name="survey at age"))
    return table.round(1).rename_axis(columns="age at failure (years)")


def published_plans() -> pd.DataFrame:
    """The best ages and costs of Pandey, Yuan & van Noortwijk (2005), beside ours."""
    published = {
        (0.4, "Random rate"): (20, "not given"),
        (0.4, "Gamma process"): (14, "not given"),
        (1.0, "Random rate"): (9, 0.132),
        (1.0, "Gamma process"): (15, 0.356),
    }
    rows, costs = {}, Costs(preventive=1, corrective=50)
    for (cov, name), (age, cost) in published.items():
        best = AgePolicy.optimize(matched(2, cov, 100)[name], threshold=100, costs=costs)
        our_age, our_cost = round(best.policy.age, 1), round(best.cost_rate, 3)
        rows[f"COV {cov:g}, {name}"] = age, our_age, cost, our_cost
    columns = ["age, paper", "age, computed", "cost, paper", "cost, computed"]
    return pd.DataFrame(rows, columns, dtype=object).T


def published_percentiles() -> pd.DataFrame:
    """The same paper's percentiles of the lifetime at COV 0.4, beside ours."""
    quoted = {"Random rate": [30, 50, 110], "Gamma process": [22, 50, 90]}
    rows: dict[str, object] = {}
    for name, model in matched(2, 0.4, 100).items():
        rows[f"{name}, paper"] = quoted[name]
        rows[f"{name}, computed"] = np.round(model.lifetime(100).ppf([0.05, 0.5, 0.95]), 1).tolist()
    return pd.DataFrame(rows, ["5%", "50%", "95%"]).T.rename_axis(columns="lifetime (years)")
