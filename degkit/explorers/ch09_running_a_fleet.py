"""Chapter 9's explorers: the game, the price of a wait, and discounting."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import stats

import degkit as dk
from degkit.controls import Slider
from degkit.explorers import explorer
from degkit.explorers.ch06_policies import COSTS, LOSS, PIPE, pipe_problem
from degkit.explorers.ch09_board import Board
from degkit.views import Band, Bars, Handle, Line, Panel, Points, Rule, Scene

__all__ = ["Board", "discounting", "next_visit"]


@explorer(
    "How long dare you wait?",
    reading=Slider("Today's reading (mm)", 0, 14, 2, step=0.1),
    wait=Slider("Wait (years)", 0.25, 12, 3, step=0.25),
)
def next_visit(
    reading: float, wait: float, wear: dk.GammaProcess = PIPE, threshold: float = 15
) -> Scene:
    """Where a pipe may be when you return, and the chance that it is leaking by then."""
    reading, years, top = min(reading, 0.99 * threshold), np.linspace(0, 12, 49), 1.5 * threshold
    left = wear.remaining_life(threshold, age=0, level=reading)
    low, high = (np.minimum(reading + wear.quantile(p, years), top) for p in (0.01, 0.99))
    fan = [
        Band(years, low, high, colour="gamma", label="98% of such pipes"),
        Line(years, reading + wear.mean(years), colour="gamma", label="Mean"),
        Rule(y=threshold, label="Leak"),
        Rule(x=wait, colour="muted", drag="wait", label="Next visit"),
        Handle(0, reading, drag_y="reading", label="Today"),
    ]
    levels = np.linspace(0, top, 181)
    density = stats.gamma.pdf(levels - reading, wear.shape * wait, scale=1 / wear.rate)
    density, leaks = np.minimum(density, wear.rate), levels >= threshold
    found = [
        Band(levels, 0, density, colour="gamma", opacity=0.5, label="Sound"),
        Band(levels[leaks], 0, density[leaks], colour="threshold", opacity=0.9, label="Leaking"),
        Rule(x=threshold),
    ]
    return Scene(
        [
            Panel(fan, xlabel="Years from today", ylabel=LOSS, xlim=(0, 12), ylim=(0, top)),
            Panel(found, xlabel="Loss at the next visit (mm)", ylabel="Density", xlim=(0, top),
                  ylim=(0, None)),
        ],
        readouts={
            "Risk of a leak by then": f"{left.cdf(wait):.2%}",
            "Wait for a risk of 1% (years)": left.ppf(0.01),
        },
        model=wear,
    )  # fmt: skip


@lru_cache(maxsize=64)
def _by_limit(wear: dk.GammaProcess, threshold: float, costs: dk.Costs) -> tuple[np.ndarray, ...]:
    """The cost of each limit, with an inspection every three years."""
    limits, problem = np.linspace(0.3, 0.9, 91) * threshold, pipe_problem(wear, threshold)
    rates = dk.LevelPolicy.cost_map(problem, costs=costs, intervals=[3], limits=limits)
    return limits, rates.to_numpy().ravel()


@explorer("The price of time", percent=Slider("Discount rate (% a year)", 0, 20, 0, step=1))
def discounting(
    percent: float, wear: dk.GammaProcess = PIPE, threshold: float = 15, costs: dk.Costs = COSTS
) -> Scene:
    """What a later replacement is worth today, and what that does to the best limit."""
    r, years = percent / 100, np.arange(0, 31, 2)
    worth = [
        Bars(years, costs.preventive, colour="muted", opacity=0.25, label="Paid then"),
        Bars(years, costs.preventive * np.exp(-r * years), colour="gamma", label="Worth today"),
    ]
    limits, plain = _by_limit(wear, threshold, replace(costs, discount=0))
    _, rates = _by_limit(wear, threshold, replace(costs, discount=r))
    old, new = plain.argmin(), rates.argmin()
    curves = [
        Line(limits, plain, colour="muted", dashed=True, label="Not discounted"),
        Line(limits, rates, colour="gamma", label="Discounted"),
        Points(limits[[old, new]], [plain[old], rates[new]], label="Best limit"),
    ]
    return Scene(
        [
            Panel(worth, xlabel="Year of a replacement", ylabel="Cost", ylim=(0, None)),
            Panel(curves, xlabel="Limit (mm), inspecting every 3 years", ylabel="Cost per year",
                  ylim=(0, 2 * plain.min())),
        ],
        readouts={
            "Best limit (mm)": limits[new],
            "Equivalent cost per year": rates[new],
            "Extra cost of the old limit": f"{rates[old] / rates[new] - 1:.1%}",
        },
        model=wear,
    )  # fmt: skip
