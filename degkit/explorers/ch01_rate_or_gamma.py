"""Chapter 1: a random rate and a gamma process, calibrated to the same mean and COV."""

import numpy as np

from degkit.controls import Slider, TimeSlider, Toggle
from degkit.errors import InputError
from degkit.explorers import explorer
from degkit.maintenance import AgePolicy, Costs
from degkit.models.gamma import GammaProcess
from degkit.models.random_rate import RandomRate
from degkit.views import Band, Handle, Line, Panel, Points, Rule, Scene, colour_of

Model = RandomRate | GammaProcess

COV = Slider("COV of the rate", 0.1, 1.0, 0.4, step=0.05)
AGE, DAMAGE = "Age (years)", "Damage (%)"


def matched(mean_rate: float, cov: float, threshold: float) -> dict[str, Model]:
    """The two models as Pandey, Yuan & van Noortwijk (2005) match them."""
    return {
        "Random rate": RandomRate.calibrate(mean_rate=mean_rate, cov=cov),
        "Gamma process": GammaProcess.calibrate(mean_rate=mean_rate, cov=cov, threshold=threshold),
    }


def _paths(model: Model, ages: np.ndarray, rng: np.random.Generator, units: int = 10) -> np.ndarray:
    """Paths made from uniform draws, so that they bend smoothly as the parameters move."""
    if isinstance(model, RandomRate):
        return model.quantile(rng.random((units, 1)), ages)
    steps = model.quantile(rng.random((units, len(ages) - 1)), np.diff(ages))
    return np.c_[np.zeros(units), steps.cumsum(axis=1)]


@explorer(
    "Two ways to be uncertain",
    cov=COV,
    age=TimeSlider("Age to look at (years)", 5, 150, 20, step=5),
)
def two_models(
    cov: float, age: float, rng: np.random.Generator, mean_rate: float = 2, threshold: float = 100
) -> Scene:
    """Sample paths of each model, and the distribution of the damage at one age."""
    models = matched(mean_rate, cov, threshold)
    last = max(2 * threshold / mean_rate, age)
    # The densities' axes move seldom and in jumps, so that it is the curves that are seen to move.
    reach = 50 * mean_rate * 2 ** np.ceil(np.log2(age / 20))
    ages, levels = np.linspace(0, last, 61), np.linspace(0, reach, 121)[1:]
    panels: list[Panel] = []
    densities, readouts = [], {}
    for name, model in models.items():
        colour = colour_of(model)
        marks = [
            Line(ages, _paths(model, ages, rng), colour=colour, width=1.2, label="Ten units"),
            Rule(y=threshold, label="Threshold"),
            Rule(x=age, colour="muted", drag=None if panels else "age"),
        ]
        xlim, ylim = (0, last), (0, mean_rate * last)
        panels.append(Panel(marks, title=name, xlabel=AGE, ylabel=DAMAGE, xlim=xlim, ylim=ylim))
        width = 2 if panels[1:] else 5  # so that both show where they coincide
        densities.append(
            Line(levels, model.pdf(levels, age), colour=colour, width=width, label=name)
        )
        readouts[f"COV of damage, {name.lower()}"] = model.std(age) / model.mean(age)
    for name, model in models.items():
        readouts[f"P(failed), {name.lower()}"] = model.lifetime(threshold).cdf(age)
    # The gamma density can be infinite at 0, and then the random rate's peak sets the height.
    cap = float(f"{2 * densities[0].y.max():.1g}")
    top = cap if densities[1].y.max() > cap else None
    title = "Damage at that age"
    panels.append(Panel(densities, title=title, xlabel=DAMAGE, ylabel="Density", ylim=(0, top)))
    return Scene(panels, readouts=readouts, model=models)


@explorer(
    "What one inspection tells you",
    level=Slider("Damage found (%)", 1, 120, 30, step=1),
    age=Slider("Age at inspection (years)", 1, 80, 20, step=1),
    cov=COV,
    show_before=Toggle("Show the forecast without the reading"),
)
def one_inspection(
    level: float,
    age: float,
    cov: float,
    show_before: bool,
    mean_rate: float = 2,
    threshold: float = 100,
) -> Scene:
    """The forecast that each model makes from a single reading, which can be dragged."""
    if level >= threshold:
        raise InputError(
            f"A reading of {level:g} is at or past the threshold of {threshold:g}, so the unit has "
            "failed and has no life left. Drag the reading down."
        )
    models = matched(mean_rate, cov, threshold)
    line, gamma = models.values()
    last = max(2.4 * threshold / mean_rate, 1.5 * age)
    ahead = (last - age) * np.linspace(0, 1, 60) ** 1.5
    low, median, high = level + gamma.quantile([[0.05], [0.5], [0.95]], ahead)
    forecast = [
        Band(age + ahead, low, high, colour="gamma", label="Gamma process, 90%"),
        Line(age + ahead, median, colour="gamma", label="Its median"),
        Line([0, last], [0, level / age * last], colour="random_rate", label="Random rate"),
        Rule(y=threshold, label="Threshold"),
        Handle(age, level, drag_x="age", drag_y="level", label="The reading (drag it)"),
    ]

    certain = line.remaining_life(threshold, age=age, level=level).median()
    left = gamma.remaining_life(threshold, age=age, level=level)
    horizon = np.linspace(0, last, 80)
    risk = [
        Line(horizon, left.cdf(horizon), colour="gamma", label="Gamma process"),
        Line(
            [0, certain, certain, max(last, certain)],
            [0, 0, 1, 1],
            colour="random_rate",
            label="Random rate",
        ),
    ]
    for model in models.values() if show_before else ():
        before = model.remaining_life(threshold, age=age).cdf(horizon)
        label = "Without the reading" if model is gamma else ""
        risk.append(Line(horizon, before, colour=colour_of(model), dashed=True, label=label))

    early, middle, late = left.ppf([0.05, 0.5, 0.95])
    return Scene(
        [
            Panel(forecast, xlabel=AGE, ylabel=DAMAGE, xlim=(0, last), ylim=(0, 1.3 * threshold)),
            Panel(
                risk,
                xlabel="Years after the inspection",
                ylabel="Probability of failure",
                xlim=(0, last),
                ylim=(-0.02, 1.02),
            ),
        ],
        readouts={
            "Years left, random rate": certain,
            "Gamma process, median": middle,
            "Gamma process, 5%": early,
            "Gamma process, 95%": late,
        },
        model=models,
    )


@explorer(
    "Plan with one model, live with the other",
    cov=COV,
    failure_cost=Slider("Cost of a failure", 2, 500, 50, log=True),
    age=Slider("Replace at age (years)", 1, 60, 25, step=0.5),
)
def replacement_age(
    cov: float, failure_cost: float, age: float, mean_rate: float = 2, threshold: float = 100
) -> Scene:
    """The cost of age replacement under each model, and of trusting the wrong one."""
    models = matched(mean_rate, cov, threshold)
    costs = Costs(preventive=1, corrective=failure_cost)
    lives = {name: model.lifetime(threshold) for name, model in models.items()}
    best = [AgePolicy.optimize(life, costs=costs) for life in lives.values()]
    last = max(1.2 * threshold / mean_rate, age)
    ages = np.linspace(0, last, 81)[1:]
    curves, readouts, excess = [], {}, {}
    for (name, life), own, other in zip(lives.items(), best, best[::-1], strict=True):
        rates = AgePolicy.cost_curve(life, costs=costs, ages=[*ages, age, other.policy.age])
        curves.append(Line(ages, rates[:-2], colour=colour_of(models[name]), label=name))
        readouts[f"Best age, {name.lower()}"] = own.policy.age
        readouts[f"Your cost, {name.lower()}"] = rates[-2]
        comparable = own.cost_rate > 0 and rates[-1] > 0
        excess[name] = f"{rates[-1] / own.cost_rate - 1:+.0%}" if comparable else "undefined"
    readouts["Random-rate plan, gamma truth"] = excess["Gamma process"]
    readouts["Gamma plan, random-rate truth"] = excess["Random rate"]
    marks = [
        *curves,
        Points([b.policy.age for b in best], [b.cost_rate for b in best], label="Best age"),
        Rule(x=age, colour="muted", drag="age", label="Your plan (drag it)"),
    ]
    top = 4 * max(result.cost_rate for result in best)
    panel = Panel(
        marks,
        xlabel="Replacement age (years)",
        ylabel="Cost per year",
        xlim=(0, last),
        ylim=(0, top),
    )
    notes = dict.fromkeys(note for result in best for note in result.notes)
    return Scene(panel, readouts=readouts, notes=list(notes), model=models)


def percentile_bands(
    covs: tuple[float, ...], mean_rate: float = 2, threshold: float = 100
) -> Scene:
    """The margin left at each age, between its 5th and 95th percentiles: a panel for each COV."""
    ages, panels = np.linspace(0, 4 * threshold / mean_rate, 200), []
    for cov in covs:
        marks: list[Band | Line] = []
        for name, model in matched(mean_rate, cov, threshold).items():
            high, median, low = threshold - model.quantile([[0.05], [0.5], [0.95]], ages)
            colour = colour_of(model)
            marks += [
                Band(ages, low, high, colour=colour),
                Line(ages, median, colour=colour, label=name),
            ]
        title, margin = f"COV {cov:g}", "Margin left, L − X(t) (%)"
        panels.append(Panel(marks, title=title, xlabel=AGE, ylabel=margin, ylim=(0, threshold)))
    return Scene(panels, notes="Lines are medians; bands run from the 5th to the 95th percentile.")


def damage_densities(models: dict[str, Model], ages: tuple[float, ...]) -> Scene:
    """The density of the damage at several ages: a panel for each model."""
    reach = max(model.quantile(0.95, max(ages)) for model in models.values())
    levels = np.linspace(0, reach, 400)[1:]
    top = 1.1 * max(model.pdf(levels, min(ages)).max() for model in models.values())
    panels = []
    for name, model in models.items():
        marks = [
            Line(
                levels,
                model.pdf(levels, age),
                colour=colour_of(model),
                width=3 - 0.5 * k,
                dashed=k % 2 == 1,
                label=f"Age {age:g}",
            )
            for k, age in enumerate(ages)
        ]
        panels.append(Panel(marks, title=name, xlabel=DAMAGE, ylabel="Density", ylim=(0, top)))
    return Scene(panels)
