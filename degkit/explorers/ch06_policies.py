"""Chapter 6: inspection policies for a pipe whose wall wears away."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from degkit import GammaProcess, WithShocks
from degkit.controls import Slider, Toggle
from degkit.explorers import explorer, progress
from degkit.explorers.ch06_map import INTERVALS, SHARES, cost_rates, lowest
from degkit.maintenance import (
    AgePolicy,
    Costs,
    LevelPolicy,
    MeanLifePolicy,
    PolicyResult,
    Problem,
    RiskPolicy,
)
from degkit.views import Bars, Handle, Line, Panel, Points, Rule, Scene
from degkit.views.marks import Mark
from degkit.views.plots.policies import excess_map

Wear = GammaProcess | WithShocks

PIPE = GammaProcess(shape=1, rate=1)
COSTS = Costs(inspection=2, preventive=50, corrective=200, downtime=100)
INTERVAL = Slider("Inspect every (years)", 0.5, 12, 5, step=0.25)
LIMIT = Slider("Limit (% of threshold)", 0, 100, 75, step=1)
EVERY, LOSS, COST = "Inspection interval (years)", "Wall loss (mm)", "Cost per year"
TICK, YEARS = 0.25, 80  # the timeline's time step, which divides every interval, and its length


def _history(
    wear: GammaProcess, ticks: int, limit: float, rng: np.random.Generator
) -> list[NDArray]:
    """Each successive pipe's damage at every tick, up to its replacement.

    A pipe has its own row of draws, so it wears the same way under any policy.
    """
    total = int(YEARS / TICK)
    pipes: list[NDArray] = []
    advance = np.diff((TICK * np.arange(total + 1)) ** wear.power)
    while sum(len(path) - 1 for path in pipes) < total:
        path = np.r_[0, wear.draw_increments(advance, rng).cumsum()]
        over = np.flatnonzero(path[ticks::ticks] >= limit)
        pipes.append(path[: (over[0] + 1) * ticks + 1] if over.size else path)
    return pipes


@explorer("Eighty years of one pipe and its successors", interval=INTERVAL, limit=LIMIT)
def timeline(
    interval: float,
    limit: float,
    rng: np.random.Generator,
    wear: GammaProcess = PIPE,
    threshold: float = 15,
    costs: Costs = COSTS,
) -> Scene:
    """Inspections, replacements, downtime and the running cost under a control-limit policy."""
    ticks, level = max(round(interval / TICK), 1), limit / 100 * threshold
    pipes = _history(wear, ticks, level, rng)
    damage = np.concatenate([path[1:] for path in pipes])[: int(YEARS / TICK)]
    time = TICK * np.arange(1, len(damage) + 1)
    seen, down = np.arange(1, len(damage) + 1) % ticks == 0, damage >= threshold
    failed, renewed = seen & down, seen & ~down & (damage >= level)
    # A pipe that fails within a tick is down for half of it on average.
    downtime = TICK * (down - 0.5 * (down & ~np.r_[False, (down & ~seen)[:-1]]))
    spent = np.cumsum(
        costs.inspection * seen
        + costs.preventive * renewed
        + costs.corrective * failed
        + costs.downtime * downtime
    )
    policy = LevelPolicy(interval=ticks * TICK, limit=level)
    rate = policy.evaluate(pipe_problem(wear, threshold), costs=costs).cost_rate

    top, ends = 1.5 * threshold, np.flatnonzero(failed | renewed) + 1
    shown = np.minimum(damage, 0.97 * top)
    path = np.r_[0, np.insert(time, ends, time[ends - 1])], np.r_[0, np.insert(shown, ends, 0)]
    marks = [
        Bars(time[down] - TICK / 2, top, width=TICK, colour=3, opacity=0.35, label="Downtime"),
        Line(*path, colour="gamma", width=1.5),
        Rule(y=threshold, label="Threshold"),
        Rule(y=level, colour="muted", label="Limit"),
        Points(time[seen], shown[seen], size=5, label="Inspection"),
        Points(time[renewed], shown[renewed], size=10, colour="spare", label="Preventive"),
        Points(time[failed], shown[failed], size=10, colour="threshold", label="Corrective"),
    ]
    money = [
        Line(np.r_[0, time], np.r_[0, spent], label="Spent"),
        Line([0, YEARS], [0, YEARS * rate], colour="gamma", dashed=True, label="Long-run rate"),
    ]
    return Scene(
        [
            Panel(marks, xlabel="Year", ylabel=LOSS, xlim=(0, YEARS), ylim=(0, top)),
            Panel(money, xlabel="Year", ylabel="Total cost", xlim=(0, YEARS), ylim=(0, None)),
        ],
        readouts={
            "Preventive": int(renewed.sum()),
            "Corrective": int(failed.sum()),
            "Years down": downtime.sum(),
            "Cost per year, this run": spent[-1] / YEARS,
            "Cost per year, long run": rate,
        },
        model=wear,
    )


@lru_cache(maxsize=4)
def pipe_problem(wear: GammaProcess, threshold: float) -> Problem:
    """Kept between moves, with the tables that depend on neither the policy nor the costs."""
    return Problem.of(wear, threshold)


@lru_cache(maxsize=32)
def _optimum(wear: GammaProcess, threshold: float, costs: Costs) -> PolicyResult:
    return LevelPolicy.optimize(pipe_problem(wear, threshold), costs=costs)


@explorer(
    "Find the cheapest plan",
    interval=Slider("Inspect every (years)", 0.5, 14, 6, step=0.05),
    limit=Slider("Replace from (mm)", 0, 15, 11, step=0.05),
    spread=Slider("Variance of wear, × usual", 0.2, 10, 1, log=True),
    inspection=Slider("Cost of an inspection", 0.5, 30, 2, step=0.5),
    reveal=Toggle("Show the optimum"),
)
def cost_map(
    interval: float,
    limit: float,
    spread: float,
    inspection: float,
    reveal: bool,
    wear: GammaProcess = PIPE,
    threshold: float = 15,
    costs: Costs = COSTS,
) -> Scene:
    """The cost of every control-limit policy, with one to drag across it."""
    wear = GammaProcess(shape=wear.shape / spread, rate=wear.rate / spread)
    costs = replace(costs, inspection=inspection)
    rates = cost_rates(wear, threshold, costs)
    best = _optimum(wear, threshold, costs) if reveal else None
    least = best.cost_rate if best else lowest(rates)
    policy = LevelPolicy(interval=interval, limit=min(limit, threshold))
    yours = policy.evaluate(pipe_problem(wear, threshold), costs=costs)
    marks = [
        excess_map(INTERVALS, threshold * SHARES, rates, least),
        Handle(
            interval,
            policy.limit,
            drag_x="interval",
            drag_y="limit",
            colour="threshold",
            label="Your plan",
        ),
    ]
    readouts = {
        "Your cost per year": yours.cost_rate,
        "Above the optimum": f"{max(yours.cost_rate / least - 1, 0):.1%}",
        "P(failure)": yours.p_corrective,
    }
    if best:
        marks.insert(
            1, Points(best.policy.interval, best.policy.limit, colour="muted", label="Optimum")
        )
        readouts |= {
            "Best interval (years)": best.policy.interval,
            "Best limit (mm)": best.policy.limit,
        }
    kinds, places = [kind.capitalize() for kind in yours.by_kind], np.arange(4)
    width = 0.4 if reveal else 0.6

    def bars(result: PolicyResult, shift: float, colour: str, label: str) -> Bars:
        heights = list(result.by_kind.values())
        return Bars(places + shift, heights, width=width, colour=colour, label=label)

    parts = [bars(yours, -0.2 if reveal else 0, "threshold", "Your plan")]
    if best:
        parts.append(bars(best, 0.2, "muted", "Optimum"))
    return Scene(
        [
            Panel(marks, xlabel=EVERY, ylabel="Limit (mm)", xlim=(0.5, 14), ylim=(0, threshold)),
            Panel(parts, xlabel="Kind of cost", ylabel=COST, xticks=kinds, ylim=(0, None)),
        ],
        readouts=readouts,
        notes=best.notes if best else (),
        model=wear,
    )


def variant(wear: GammaProcess, threshold: float, power: float = 1, shocks: float = 0) -> Wear:
    """The pipe on another time scale, or with shocks. Its mean wear fails at the same age.

    `shocks` is the number that a pipe would expect by that age if it stayed sound. They grow
    more frequent with age, and three times as frequent beyond 60% of the threshold.
    """
    age = threshold / wear.mean(1)
    model = GammaProcess(shape=wear.shape * age ** (1 - power), rate=wear.rate, power=power)
    if not shocks:
        return model
    rate = shocks / age**4
    return WithShocks(model, rate=rate, power=4, level=0.6 * threshold, rate_above=3 * rate)


@explorer(
    "Three policies, or one?",
    button="Optimise",
    power=Slider("Power of the clock, q", 0.5, 3, 1, step=0.1),
    shocks=Slider("Shocks expected in a life", 0, 1, 0, step=0.05),
    interval=Slider("Inspect every (years)", 1.5, 6, 2.5, step=0.5),
)
def three_policies(
    power: float,
    shocks: float,
    interval: float,
    wear: GammaProcess = PIPE,
    threshold: float = 15,
    costs: Costs = COSTS,
) -> Scene:
    """Each policy's best limit for one interval, drawn as the level at which it replaces."""
    model = variant(wear, threshold, power, shocks)
    problem = Problem.of(model, threshold, quick=True)
    marks: list[Mark] = [Rule(y=threshold, label="Threshold")]
    rates = {}
    policies = {"Level": LevelPolicy, "Risk": RiskPolicy, "Mean life": MeanLifePolicy}
    for k, name in enumerate(progress(policies, "Policies")):
        best = policies[name].optimize(problem, costs=costs, interval=interval)
        rates[name], levels = best.cost_rate, best.policy.control_levels(problem)
        if not k:  # the ages that one pipe in fifty reaches, and at least two
            shown = max(np.sum(problem.life.sf(levels.index) >= 0.02), 2)
        levels = levels.iloc[:shown]
        width = 7 - 2.5 * k  # so that all three show where they coincide
        marks.append(Line(levels.index, levels, label=name, colour=k, width=width, dashed=k == 2))
    readouts: dict[str, object] = {f"Cost per year, {name.lower()}": rates[name] for name in rates}
    for name in ("Risk", "Mean life"):
        readouts[f"{name} against level"] = f"{round(rates[name] / rates['Level'] - 1, 4) + 0:+.2%}"
    panel = Panel(
        marks,
        xlabel="Age at the inspection (years)",
        ylabel="Replace from this loss (mm)",
        xlim=(0, None),
        ylim=(0, 1.1 * threshold),
    )
    return Scene(panel, readouts=readouts, model=model)


def price_of_inspection(wear: GammaProcess, threshold: float, costs: Costs) -> Scene:
    """The best control-limit policy as inspections get dearer, against two that never look."""
    problem, prices = pipe_problem(wear, threshold), np.linspace(0.4, 4, 10) ** 2
    rates = [
        LevelPolicy.optimize(problem, costs=replace(costs, inspection=price)).cost_rate
        for price in prices
    ]
    ages = np.linspace(0.1, 1.5, 281) * problem.median
    free = replace(costs, inspection=0)
    blind = LevelPolicy.cost_map(problem, costs=free, intervals=ages, limits=[0]).min().min()
    alarm = AgePolicy.optimize(wear, threshold, costs=costs).cost_rate
    marks = [
        Line(prices, rates, colour="gamma", label="Inspect"),
        Rule(y=blind, colour=1, label="Fixed schedule, failure hidden"),
        Rule(y=alarm, colour=2, label="Age replacement, failure seen at once"),
    ]
    readouts = {"Fixed schedule": blind, "Age replacement": alarm}
    for name, rate in (("the schedule", blind), ("age replacement", alarm)):
        inside = rates[0] < rate < rates[-1]
        price = float(np.interp(rate, rates, np.sqrt(prices))) ** 2
        readouts[f"Break-even price, against {name}"] = price if inside else "off the chart"
    panel = Panel(marks, xlabel="Cost of one inspection", ylabel=COST, xlim=(0, prices[-1]))
    return Scene(panel, readouts=readouts)
