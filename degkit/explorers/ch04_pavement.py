"""Chapter 4: measures that degrade together, and the road of Adegbola & Yuan (2019)."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.spatial.distance import squareform

from degkit.controls import Choice, Slider, Toggle
from degkit.data.datasets import ontario_pavement
from degkit.explorers import explorer
from degkit.models.gamma import GammaProcess
from degkit.multivariate import FailsWhen, MultivariateGammaProcess
from degkit.multivariate.fit import JointFit
from degkit.multivariate.lifetime import JointLifetime
from degkit.views import Bars, Line, Panel, Points, Scene
from degkit.views.marks import Mark

FIGURE_1 = np.eye(4) + squareform([0.7, 0.5, 0.7, 0.4, 0.6, 0.5])
FIGURES: dict[int, dict[str, FailsWhen]] = {
    2: {"any one": "any", "any two": 2, "all three": "all"},
    3: {
        "DMI and IRI": ["DMI", "IRI"],
        "DMI and rut": ["DMI", "Rut depth"],
        "IRI and rut": ["IRI", "Rut depth"],
    },
    4: {"DMI": ["DMI"], "IRI": ["IRI"], "rut": ["Rut depth"]},
}
NINE_RULES = FIGURES[2] | FIGURES[3] | FIGURES[4]


def _increments(shape: float, scores: np.ndarray) -> np.ndarray:
    """The gamma increments of mean 1 that have these scores' ranks, read from a table."""
    grid = np.linspace(-6, 6, 241)
    table = GammaProcess(shape=shape, rate=shape).quantile(special.ndtr(grid), 1)
    place = np.clip((scores + 6) * 20, 0, 239.999)
    row = place.astype(int)
    return np.take(table, row) + (place - row) * np.diff(table)[row]


@explorer(
    "What a copula does",
    correlation=Slider("Correlation ρ of the scores", -1, 1, 0.6, step=0.05),
    shape=Slider("Shape of A (B's is 15)", 0.1, 30, 6, log=True),
)
def copula(correlation: float, shape: float, rng: np.random.Generator) -> Scene:
    """The same simulated years as normal scores, as ranks and as gamma increments."""
    z = rng.standard_normal((2, 20_000))
    z[1] = correlation * z[0] + np.sqrt(1 - correlation**2) * z[1]
    ranks = special.ndtr(z)
    gains = np.array([_increments(shape, z[0]), _increments(15, z[1])])
    bad, shown = (ranks > 0.9).all(axis=0), np.arange(z.shape[1]) % 50 == 0

    def view(values: np.ndarray, title: str, kind: str, limits: tuple[float, float]) -> Panel:
        marks = [
            Points(*values[:, shown & ~bad], size=4, colour="gamma", opacity=0.6, label="A year"),
            Points(*values[:, shown & bad], size=6, colour="threshold", label="Bad for both"),
        ]
        xlabel, ylabel = f"{kind} of A", f"{kind} of B"
        return Panel(marks, title=title, xlabel=xlabel, ylabel=ylabel, xlim=limits, ylim=limits)

    panels = [
        view(z, "1. Normal scores", "Score", (-3.5, 3.5)),
        view(ranks, "2. Ranks", "Rank", (0, 1)),
        view(gains, "3. Gamma increments", "Increment", (0, 3)),
    ]
    # The exact chance that both scores are in their top tenth, by Owen's T function.
    slope = np.tan(np.arccos(correlation) / 2)
    both = max(0.1 - 2 * special.owens_t(special.ndtri(0.9), slope), 0)
    readouts = {
        "Years bad for A": f"{(ranks[0] > 0.9).mean():.0%}",
        "Years bad for both": f"{both:.1%}",
        "Correlation of the increments": round(np.corrcoef(gains)[0, 1], 2),
    }
    note = "Increments are in multiples of their mean. The read-outs go beyond the 400 years drawn."
    return Scene(panels, readouts=readouts, notes=note)


@explorer(
    "Four measures of one unit",
    strength=Slider("Strength of the ties", -0.6, 1.3, 1, step=0.1),
    step=Choice("Step Δ", {"1 year": 1.0, "3 months": 0.25, "1½ months": 0.125}),
)
def four_measures(strength: float, step: float, rng: np.random.Generator) -> Scene:
    """One unit's paths under correlations from 0.4 to 0.7, and a fleet at age 10."""
    margins = {f"X{'₁₂₃₄'[j]}": GammaProcess(shape=1, rate=1) for j in range(4)}
    correlation = np.eye(4) + strength * (FIGURE_1 - np.eye(4))
    model = MultivariateGammaProcess(margins=margins, correlation=correlation, step=step)
    ages = np.linspace(0, 10, round(10 / step) + 1)
    damage = model.simulate(ages, units=400, rng=rng).readings
    paths = {name: values.reshape(400, -1) for name, values in damage.items()}
    lines = [Line(ages, x[0], colour=j, label=name) for j, (name, x) in enumerate(paths.items())]
    first, second = paths["X₁"][:, -1], paths["X₂"][:, -1]
    fleet = [Points(first, second, size=4, colour="muted", opacity=0.7, label="A unit")]
    panels = [
        Panel(lines, title="One unit", xlabel="Age (years)", ylabel="Damage", ylim=(0, 20)),
        Panel(
            fleet, title="400 units at age 10", xlabel="X₁", ylabel="X₂", xlim=(0, 25), ylim=(0, 25)
        ),
    ]
    readouts = {
        "ρ₁₂ in each step": correlation[0, 1],
        "Correlation of X₁ and X₂ at age 10": round(np.corrcoef(first, second)[0, 1], 2),
        "Mean of X₁ at age 10": round(first.mean(), 1),
    }
    return Scene(panels, readouts=readouts, model=model)


@cache
def _road() -> JointFit:
    return MultivariateGammaProcess.fit(ontario_pavement(), power="fit")


def life_left(
    limits: Mapping[str, float],
    correlation: ArrayLike | None = None,
    *,
    age: float = 6,
    paths: int | None = None,
    rng: np.random.Generator | int | None = None,
) -> JointLifetime:
    """The road's life from its 2011 readings, with other correlations or another age if given."""
    fit = _road()
    model = fit.model if correlation is None else replace(fit.model, correlation=correlation)
    last = {name: readings[-1] for name, readings in fit.data.readings.items()}
    gaps = {name: fit.direction[name] * (limit - last[name]) for name, limit in limits.items()}
    # A measure that has failed already gets a hair's breadth, since a threshold must be above 0.
    gaps = {name: max(gap, 1e-9) for name, gap in gaps.items()}
    life = model.remaining_life(gaps, age=age, level=dict.fromkeys(gaps, 0), paths=paths, rng=rng)
    return replace(life, time_unit="years")


def _if_independent(figure: int, alone: np.ndarray) -> list[np.ndarray]:
    """The probabilities of a figure's three rules, from each measure's own."""
    a, b, c = alone
    if figure == 2:
        return [1 - (1 - a) * (1 - b) * (1 - c), a * b + a * c + b * c - 2 * a * b * c, a * b * c]
    return [a * b, a * c, b * c] if figure == 3 else [a, b, c]


@explorer(
    "Nine ways for a road to fail",
    dmi=Slider("DMI threshold (now 7.02)", 3, 6.9, 6, step=0.05),
    iri=Slider("IRI threshold (now 1.68)", 1.75, 2.8, 2.17, step=0.01),
    rut=Slider("Rut threshold (now 6.61)", 6.8, 10, 9.5, step=0.05),
    dmi_iri=Slider("ρ of DMI and IRI", -1, 1, 0.59, step=0.01),
    dmi_rut=Slider("ρ of DMI and rut", -1, 1, 0.08, step=0.01),
    iri_rut=Slider("ρ of IRI and rut", -1, 1, 0.32, step=0.01),
    figure=Choice("Rules", {"Any k of three": 2, "A given pair": 3, "One measure": 4}),
    restart=Toggle("Restart the clocks in 2011"),
)
def nine_rules(
    dmi: float,
    iri: float,
    rut: float,
    dmi_iri: float,
    dmi_rut: float,
    iri_rut: float,
    figure: int,
    restart: bool,
    rng: np.random.Generator,
) -> Scene:
    """The road's life under three failure rules, beside what independent measures would give."""
    limits = {"DMI": dmi, "IRI": iri, "Rut depth": rut}
    correlation = np.eye(3) + squareform([dmi_iri, dmi_rut, iri_rut])
    life = life_left(limits, correlation, age=0 if restart else 6, paths=2000, rng=rng)
    t = np.linspace(0, 24, 161)
    apart = _if_independent(figure, np.array([life.under([name]).cdf(t) for name in limits]))
    # Each measure's own law is known, so the paths' error in it can be taken out again.
    counted = [np.searchsorted(np.sort(x), t) / x.size for x in life.crossings.values()]
    errors = np.subtract(_if_independent(figure, np.array(counted)), apart) * (figure != 4)
    failed = {
        name: np.clip(life.under(rule).cdf(t) - error, 0, 1)
        for (name, rule), error in zip(FIGURES[figure].items(), errors, strict=True)
    }
    seen = t <= t[np.min(list(failed.values()), axis=0) < 0.995].max() + 0.5
    curves: list[Mark] = [
        Line(t[seen], f[seen], colour=k, label=name) for k, (name, f) in enumerate(failed.items())
    ]
    dashed = np.array(apart)[:, seen]
    curves.append(Line(t[seen], dashed, width=1, dashed=True, label="if independent"))
    first = life.first_to_fail
    panels = [
        Panel(
            curves,
            title="When the road fails",
            xlabel="Years after 2011",
            ylabel="Probability of failure",
            ylim=(0, 1.02),
        ),
        Panel(
            [Bars(range(3), list(first.values()), colour="spare", width=0.6)],
            title="Which measure is first",
            ylabel="Probability",
            xticks=list(first),
            ylim=(0, 1.02),
        ),
    ]
    readouts = {}
    for (name, f), alone in zip(failed.items(), apart, strict=True):
        mean, other = np.trapezoid(1 - f, t), np.trapezoid(1 - alone, t)
        readouts[f"Mean years, {name}"] = f"{mean:.1f} ({other:.1f} if independent)"
    return Scene(panels, readouts=readouts, model=replace(_road().model, correlation=correlation))


def against_correlation(cases: Mapping[str, Mapping[str, float]], seed: int = 0) -> Scene:
    """Mean RUL as one common correlation rises, for each set of thresholds."""
    correlations, panels, readouts = np.array([0, 0.2, 0.4, 0.6, 0.8, 0.9, 1]), [], {}
    for title, limits in cases.items():
        lives = [life_left(limits, rho, paths=20_000, rng=seed) for rho in correlations]
        marks: list[Mark] = []
        for k, (name, rule) in enumerate(FIGURES[2].items()):
            means = [life.under(rule).mean() for life in lives]
            marks.append(Line(correlations, means, colour=k, label=name))
            if rule != 2:
                readouts[f"{title}, {name}: change (years)"] = round(means[-1] - means[0], 1)
        xlabel, ylabel = "Correlation ρ of every pair", "Mean remaining life (years)"
        panels.append(Panel(marks, title=title, xlabel=xlabel, ylabel=ylabel))
    return Scene(panels, readouts=readouts)
