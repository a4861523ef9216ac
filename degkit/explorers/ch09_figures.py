"""Chapter 9's still figures and tables."""

from dataclasses import replace

import numpy as np
import pandas as pd

import degkit as dk
from degkit.explorers.ch06_policies import LOSS
from degkit.explorers.ch09_game import PIPES, YEARS, rivals, settle, stacked
from degkit.fleet import Fleet
from degkit.maintenance import Luck, PolicyComparison, PolicyResult
from degkit.views import Line, Panel, Points, Scene


def records(wear: dk.GammaProcess, seed: int) -> dk.Inspections:
    """Twelve simulated pipes, laid within a few years of each other and read every year."""
    table = wear.simulate(np.arange(9), units=len(PIPES), rng=seed).to_frame()
    table = table.set_axis(["Pipe", "Age (years)", LOSS], axis=1)
    number = pd.factorize(table["Pipe"])[0]
    table["Pipe"] = [f"N{k + 1}" for k in number]
    return dk.read_inspections(table[table["Age (years)"] <= 8 - number // 3])


def many_games(wear: dk.GammaProcess, threshold: float, costs: dk.Costs, seed: int) -> Scene:
    """The four plans' bills in 200 games. The scene's `model` is the table of those bills."""
    luck = Luck(wear, threshold, assets=200 * len(PIPES), horizon=YEARS, step=1, rng=seed)
    games = {
        name: settle(luck.run(plan, costs=costs), costs).groupby(lambda k: k // len(PIPES)).sum()
        for name, plan in rivals(wear, threshold, costs).items()
    }
    means = pd.DataFrame({name: bills.mean() for name, bills in games.items()}).T
    totals = pd.DataFrame({name: bills.sum(axis=1) for name, bills in games.items()})
    adaptive, periodic = totals["Adaptive"], totals["Periodic"]
    ends = [min(adaptive.min(), periodic.min()), max(adaptive.max(), periodic.max())]
    pairs = [
        Line(ends, ends, colour="muted", dashed=True, label="Equal bills"),
        Points(periodic, adaptive, size=5, colour="gamma", opacity=0.7, label="One game"),
    ]
    return Scene(
        [
            stacked(means, "The mean of 200 games", "Total cost"),
            Panel(pairs, title="Game by game", xlabel="Periodic bill", ylabel="Adaptive bill"),
        ],
        readouts={name: f"{mean:,.0f}" for name, mean in totals.mean().items()}
        | {"Adaptive beats periodic": f"in {(adaptive < periodic).mean():.0%} of games"},
        model=totals,
    )


def waits(best: PolicyResult) -> Scene:
    """`dk.plot` of an adaptive plan, in the pipe's units."""
    return dk.plot(replace(best, time_unit="years", level_unit="mm"))


def savings(plans: PolicyComparison) -> pd.DataFrame:
    """What happens to one pipe under the best fixed interval and under the adaptive plan."""
    rows = {
        label: {
            "cost per year": plans[name].cost_rate,
            "on inspections": plans[name].by_kind["inspection"],
            "on planned replacements": plans[name].by_kind["preventive"],
            "on leaks": plans[name].by_kind["corrective"] + plans[name].by_kind["downtime"],
            "inspections": plans[name].inspections,
            "years of service": plans[name].cycle_length,
            "leaks (%)": 100 * plans[name].p_corrective,
        }
        for label, name in (("Periodic", "Level"), ("Adaptive", "Adaptive"))
    }
    return pd.DataFrame(rows).round(2)


def surprises(
    wear: dk.GammaProcess, threshold: float, costs: dk.Costs, plans: PolicyComparison
) -> pd.DataFrame:
    """The cost per year of three plans made for `wear`, when the pipes wear otherwise."""
    truths = {
        "As planned": (1, 1),
        "Wear 50% faster": (1.5, 1),
        "Wear twice as fast": (2, 1),
        "Three times the variance": (1 / 3, 1 / 3),
    }
    rows = {}
    for truth, (shape, rate) in truths.items():
        model = dk.GammaProcess(shape=shape * wear.shape, rate=rate * wear.rate)
        rows[truth] = [
            plans[name].policy.evaluate(model, threshold, costs=costs).cost_rate
            for name in ("Adaptive", "Level", "Age")
        ]
    return pd.DataFrame(rows, ["Adaptive", "Periodic", "Age"]).T.round(2)


def gauges(wear: dk.GammaProcess, threshold: float, best: PolicyResult) -> Scene:
    """The cost of following a plan made for exact readings, as the measurement error grows."""
    errors = np.array([0, 0.5, 1, 2, 3]) * threshold / 15
    models = [wear.with_parts(noise_sd=sd) if sd else wear for sd in errors]
    rates = np.array(
        [best.policy.evaluate(m, threshold, costs=best.costs).cost_rate for m in models]
    )
    extra = 100 * (rates / rates[0] - 1)
    marks = [Line(errors, extra, colour="gamma"), Points(errors, extra)]
    return Scene(
        Panel(marks, xlabel="Standard deviation of the gauge (mm)", ylabel="Extra cost (%)"),
        readouts={f"{sd:g} mm": f"{e:+.0f}%" for sd, e in zip(errors[1:], extra[1:], strict=True)},
        model=rates,
    )


def patience(wear: dk.GammaProcess, threshold: float, costs: dk.Costs, rate: float) -> pd.DataFrame:
    """The adaptive optimum with and without discounting, each priced both ways."""
    later, rows = replace(costs, discount=rate), {}
    for name, prices in (("Planned without discounting", costs), ("Planned with it", later)):
        policy = dk.AdaptivePolicy.optimize(wear, threshold, costs=prices).policy
        result = policy.evaluate(wear, threshold, costs=later)
        rows[name] = {
            "first visit (years)": policy.first,
            "limit (mm)": policy.limit,
            "leaks (%)": 100 * result.p_corrective,
            "present value": result.present_value,
        }
    return pd.DataFrame(rows).T.round(2)


def true_spending(
    fleet: Fleet,
    wear: dk.GammaProcess,
    threshold: float,
    costs: dk.Costs,
    horizon: float,
    seed: int,
) -> np.ndarray:
    """What a fleet will spend under its own rule in 2,000 futures, if `wear` is the truth."""
    rng, step, ticks = np.random.default_rng(seed), fleet.interval, 10
    limit = threshold - wear.quantile(1 - fleet.risk, step)
    loss = np.tile(fleet.table["reading"], (2000, 1))
    spent = np.zeros(loss.shape)
    for visit in range(int(np.ceil(horizon / step - 1e-9))):
        if visit:  # today's readings are already paid for
            steps = rng.gamma(wear.shape * step / ticks, 1 / wear.rate, (ticks, *loss.shape))
            over = (loss + steps.cumsum(axis=0) >= threshold).sum(axis=0)
            spent += costs.inspection + costs.downtime * np.maximum(over - 0.5, 0) * step / ticks
            loss = loss + steps.sum(axis=0)
        spent += np.where(loss >= threshold, costs.corrective, costs.preventive) * (loss >= limit)
        loss = loss * (loss < limit)
    return spent.sum(axis=1)
