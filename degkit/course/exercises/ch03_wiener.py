"""Chapter 3's exercises."""

import numpy as np
from scipy import special

from degkit.course.exercises import Exercise, Mistake
from degkit.models.wiener import WienerProcess


def _tripped(drift: float, sigma: float, limit: float, t: float) -> float:
    return float(WienerProcess(drift=drift, sigma=sigma).lifetime(limit).cdf(t))


def _above(drift: float, sigma: float, limit: float, t: float) -> float:
    return float(1 - WienerProcess(drift=drift, sigma=sigma).cdf(limit, t))


def _between(sigma: float, limit: float, before: float, after: float, gap: float) -> float:
    return float(np.exp(-2 * (limit - before) * (limit - after) / (sigma**2 * gap)))


first_trip = Exercise(
    number="3.1",
    title="The risk of a trip",
    numbers={"drift": 3, "sigma": 2.5, "limit": 4, "t": 0.75},
    statement="""
        A sensor's error starts at 0, with drift <<drift>> mbar a year and σ = <<sigma>> mbar per
        √year. It trips on reaching <<limit>> mbar. What is the probability that it has tripped
        by <<t>> years?""",
    answer=_tripped,
    mistakes=[
        Mistake(_above, "That is P(X(t) ≥ L). It leaves out paths that crossed and came back."),
        Mistake(
            lambda drift, sigma, limit, t: 2 * _above(drift, sigma, limit, t),
            "Doubling is the reflection principle, which holds only without drift.",
        ),
        Mistake(
            lambda drift, sigma, limit, t: _tripped(drift, sigma**2, limit, t),
            "You gave the variance σ² where the model takes the standard deviation σ.",
        ),
    ],
    hint="Use the two-term formula for $F(t)$, or the `cdf` of the model's `lifetime`.",
    solution="""
        The first term counts the paths above the threshold now, the second those that have come
        back. Together they give <<answer:.3f>>.""",
    code="answer = dk.WienerProcess(drift=drift, sigma=sigma).lifetime(limit).cdf(t)",
    vary={"drift": [2, 2.5, 3, 3.5], "sigma": [2, 2.5, 3], "t": [0.5, 0.75, 1]},
)

estimate = Exercise(
    number="3.2",
    title="A fit by hand",
    numbers={"readings": [0, 2.1, 2.6, 5.9, 6.4], "step": 0.25},
    statement="""
        A sensor is read every <<step>> years, and shows <<readings>> mbar. Find the
        maximum-likelihood estimates. Answer with `(drift, sigma)`.""",
    answer=lambda readings, step: (
        np.diff(readings).mean() / step,
        np.diff(readings).std() / step**0.5,
    ),
    mistakes=[
        Mistake(
            lambda readings, step: (
                np.diff(readings).mean() / step,
                np.diff(readings).var() / step,
            ),
            "Your second number is the variance σ². Take its square root.",
        ),
        Mistake(
            lambda readings, step: (
                np.diff(readings).mean() / step,
                np.diff(readings).std() / step,
            ),
            "The standard deviation grows with the square root of time: divide by √d, not d.",
        ),
        Mistake(
            lambda readings, step: (
                np.diff(readings).mean() / step,
                np.diff(readings).std(ddof=1) / step**0.5,
            ),
            "You divided by n − 1. That removes a bias, but maximum likelihood divides by n.",
        ),
    ],
    hint=r"Take differences. Each is normal with mean $\mu d$ and variance $\sigma^2 d$.",
    solution="The closed forms of section 6, on the four increments, give <<answer>>.",
    code="""
        x = np.diff(readings)
        drift = x.sum() / (len(x) * step)
        answer = (drift, np.sqrt(np.mean((x - drift * step) ** 2 / step)))""",
    vary=lambda rng: {"readings": [0, *rng.normal(1.5, 1.5, 4).cumsum().round(1).tolist()]},
)

never = Exercise(
    number="3.3",
    title="Drifting away",
    numbers={"drift": -1.5, "sigma": 3, "limit": 4},
    statement="""
        A new design drifts away from the limit: μ = <<drift>> mbar a year, with σ = <<sigma>> mbar
        per √year. What share of these sensors will ever reach <<limit>> mbar?""",
    answer=lambda drift, sigma, limit: np.exp(2 * drift * limit / sigma**2),
    mistakes=[
        Mistake(lambda: 0.0, "The mean moves away, but noise can reach the limit early on."),
        Mistake(
            lambda drift, sigma, limit: np.exp(2 * drift * limit / sigma),
            "The exponent has the variance σ² in it, not the standard deviation.",
        ),
    ],
    hint=r"Let $t \to \infty$ in $F(t)$. What does each $\Phi$ tend to when $\mu < 0$?",
    solution=r"""
        The first $\Phi$ tends to 0 and the second to 1, which leaves $e^{2\mu L/\sigma^2}$,
        or <<answer:.3f>>. The rest never trip, so the mean life is infinite.""",
    code="answer = dk.WienerProcess(drift=drift, sigma=sigma).lifetime(limit).cdf(np.inf)",
    vary={"drift": [-0.5, -1, -1.5, -2], "sigma": [2.5, 3, 3.5, 4], "limit": [3, 4, 5]},
)

unseen = Exercise(
    number="3.4",
    title="Did it cross while nobody looked?",
    numbers={"sigma": 4, "limit": 4, "before": 2.5, "after": 3.2, "gap": 0.1},
    statement="""
        Two readings <<gap>> years apart are <<before>> and <<after>> mbar, and σ = <<sigma>> mbar
        per √year. What is the probability that the error reached <<limit>> mbar in between?""",
    answer=_between,
    mistakes=[
        Mistake(
            lambda: 0.0, "Both readings are below the limit, but the path between need not be."
        ),
        Mistake(
            lambda sigma, limit, before, after, gap: _between(
                sigma**0.5, limit, before, after, gap
            ),
            "The denominator is the variance σ²d. You left σ unsquared.",
        ),
    ],
    hint="Use the Brownian bridge of section 5. You do not need the drift.",
    solution=r"""
        With both ends known the drift drops out, and $\exp(-2(L-x_1)(L-x_2)/\sigma^2 d)$ is
        <<answer:.3f>>.""",
    code="answer = np.exp(-2 * (limit - before) * (limit - after) / (sigma**2 * gap))",
    vary={"before": [2, 2.5, 3], "after": [2.8, 3.2, 3.5], "gap": [0.1, 0.15, 0.2]},
)

degrees = Exercise(
    number="3.5",
    title="Count the degrees of freedom",
    numbers={"best": -212.4, "stated": -214.7},
    statement="""
        A maker states values for both μ and σ. On your data the log-likelihood is <<stated>> at
        those values, and <<best>> at its maximum. What is the p-value of the likelihood-ratio
        test?""",
    answer=lambda best, stated: special.chdtrc(2, 2 * (best - stated)),
    mistakes=[
        Mistake(
            lambda best, stated: special.chdtrc(1, 2 * (best - stated)),
            "Two parameters are fixed, so there are 2 degrees of freedom, not 1.",
        ),
        Mistake(
            lambda best, stated: special.chdtrc(2, best - stated),
            "The statistic is twice the difference of the log-likelihoods.",
        ),
    ],
    hint=r"With 2 degrees of freedom, $P(\chi^2 > w) = e^{-w/2}$.",
    solution="""
        The p-value is <<answer:.3f>>. With 1 degree of freedom it would be about a third of that,
        and would reject true claims too often.""",
    code="""
        statistic = 2 * (best - stated)
        answer = np.exp(-statistic / 2)""",
    vary={"best": [-212.1, -212.2, -212.4, -212.5], "stated": [-214.5, -214.7, -214.9, -215.0]},
)
