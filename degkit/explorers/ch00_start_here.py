"""The tour's explorer: how scatter in damage becomes scatter in lifetime."""

import numpy as np

from degkit.controls import Slider
from degkit.explorers import explorer
from degkit.models.gamma import GammaProcess
from degkit.views import Band, Line, Panel, Rule, Scene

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
