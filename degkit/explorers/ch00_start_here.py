"""The tour's explorers: the variability of lifetimes, and what a plan costs."""

import numpy as np

from degkit.controls import Slider
from degkit.explorers import explorer
from degkit.inference.fit import Fit
from degkit.maintenance import AgePolicy, Costs
from degkit.models.gamma import GammaProcess
from degkit.views import Band, Line, Panel, Points, Rule, Scene

_AGES = np.linspace(0, 60, 61)
_PIPES = 12


@explorer(
    "When does a pipe fail?",
    mean_rate=Slider("Mean wall loss (mm/year)", 0.15, 0.5, 0.2, step=0.01),
    cov=Slider("Scatter (COV at 10 years)", 0.05, 0.8, 0.4, step=0.05),
    threshold=Slider("Failure threshold (mm)", 2, 7, 5, step=0.1),
)
def wall_loss(mean_rate: float, cov: float, threshold: float, rng: np.random.Generator) -> Scene:
    """Wall loss as a gamma process, beside the density of the age at which it fails a pipe."""
    shape = 1 / (10 * cov**2)
    model = GammaProcess(shape=shape, rate=shape / mean_rate)
    life = model.lifetime(threshold=threshold)
    early = float(life.ppf(0.05))

    # Each year's loss is a quantile of a fixed draw, so the paths morph as a slider moves.
    yearly = model.quantile(rng.random((_PIPES, _AGES.size - 1)), 1)
    paths = np.c_[np.zeros(_PIPES), yearly.cumsum(axis=1)]
    damage = [
        Line(_AGES, paths, colour="gamma", width=1.2, opacity=0.7, label="Simulated pipes"),
        Line(_AGES, model.mean(_AGES), label="Mean"),
        Rule(y=threshold, drag="threshold", label="Threshold"),
    ]

    ages = np.unique(np.r_[_AGES, life.ppf(np.linspace(0.001, 0.999, 40))])
    first = np.r_[ages[ages < early], early]
    lifetime = [
        Line(ages, life.pdf(ages), colour="gamma"),
        Band(first, 0, life.pdf(first), colour="threshold", opacity=0.5, label="First 5% to fail"),
    ]
    return Scene(
        [
            Panel(damage, xlabel="Age (years)", ylabel="Wall loss (mm)", xlim=(0, 60), ylim=(0, 8)),
            Panel(lifetime, xlabel="Age at failure (years)", ylabel="Density", xlim=(0, 60)),
        ],
        readouts={"Mean life (years)": float(life.mean()), "5% have failed by (years)": early},
        model=model,
    )


@explorer(
    "Too early or too late?",
    age=Slider("Replace at age (years)", 1, 40, 22, step=0.5),
    failure_cost=Slider("Cost of a leak ($1000)", 20, 300, 100, step=5),
)
def plan(
    age: float,
    failure_cost: float,
    rng: np.random.Generator,
    fit: Fit | None = None,
    threshold: float = 5,
    planned_cost: float = 10,
) -> Scene:
    """What a replacement age does to twenty pipes, and what it costs a year."""
    life = (fit or GammaProcess(shape=0.625, rate=3.125)).lifetime(threshold)
    ends, pipes = np.sort(life.ppf(rng.random(20))), np.arange(1, 21)
    last, leaks = max(40, age, float(life.ppf(0.95))), ends < age
    served, rows = np.minimum(ends, age), np.c_[pipes, pipes]
    fates = [
        Line(np.c_[0 * served, served], rows, colour="gamma", width=3, label="In service"),
        Line(np.c_[served, ends], rows, colour="muted", width=1, label="Thrown away"),
        Points(ends[leaks], pipes[leaks], colour="threshold", label="Leak"),
        Rule(x=age, colour="data", drag="age"),
    ]
    costs = Costs(preventive=planned_cost, corrective=failure_cost)
    ages = np.linspace(0, last, 81)[1:]
    *rates, cost = 1000 * AgePolicy.cost_curve(life, costs=costs, ages=[*ages, age])
    bill = [
        Line(ages, rates, colour="gamma"),
        Rule(x=age, colour="data", drag="age", label="Your plan"),
    ]
    xlim, ylim = (0, last), (0, 1.5 * rates[-1])
    return Scene(
        [
            Panel(fates, xlabel="Age (years)", ylabel="Simulated pipe", xlim=xlim, ylim=(0, 21)),
            Panel(
                bill, xlabel="Replace at (years)", ylabel="Cost a year ($)", xlim=xlim, ylim=ylim
            ),
        ],
        readouts={"Cost a year ($)": cost, "Pipes that leak (%)": 100 * life.cdf(age)},
        model=fit and fit.model,
    )
