"""Chapter 3's exercises and predictions."""

from functools import cache, partial
from pathlib import Path

import numpy as np
from scipy import special

from degkit.course.exercises import Exercise, Mistake
from degkit.course.predictions import Prediction
from degkit.data.reading.reader import read_inspections
from degkit.inference.path_fit import PathFit
from degkit.models.wiener import WienerProcess

# Simulated with drift 0.1 and σ = 0.3 a month; meter M07 then got a jump of 2.6 in month 11.
METERS = Path(__file__).parent / "data" / "simulated_meters.csv"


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
        A sensor has tripped if its error has *ever* reached the limit, so we need $F(t)$ and not
        the law of $X(t)$. Its first term counts the paths above the threshold now, the second those
        that have come back. With an upward drift the second is the smaller, so doubling the first
        would overshoot. Together they give <<answer:.3f>>.""",
    code="answer = dk.WienerProcess(drift=drift, sigma=sigma).lifetime(limit).cdf(t)",
    vary={"drift": [2, 2.5, 3, 3.5], "sigma": [2, 2.5, 3], "t": [0.5, 0.75, 1]},
)


def _estimates(readings: list[float], step: float, ddof: int = 0, root: bool = True) -> list[float]:
    """The drift and σ from equal steps, or σ² if the `root` is not taken."""
    gains = np.diff(readings)
    sigma = gains.std(ddof=ddof) / step**0.5 if root else gains.var() / step
    return [gains.mean() / step, sigma]


estimate = Exercise(
    number="3.2",
    title="A fit by hand",
    numbers={"readings": [0, 2.1, 2.6, 5.9, 6.4], "step": 0.25},
    statement="""
        A sensor is read every <<step>> years, and shows <<readings>> mbar. Find the
        maximum-likelihood estimates. Answer with `(drift, sigma)`.""",
    answer=_estimates,
    mistakes=[
        Mistake(
            partial(_estimates, root=False),
            "Your second number is the variance σ². Take its square root.",
        ),
        Mistake(
            lambda readings, step: np.divide(_estimates(readings, 1), step),
            "The standard deviation grows with the square root of time: divide by √d, not d.",
        ),
        Mistake(
            partial(_estimates, ddof=1),
            "You divided by n − 1. That removes a bias, but maximum likelihood divides by n.",
        ),
    ],
    hint=r"Take differences. Each is normal with mean $\mu d$ and variance $\sigma^2 d$.",
    solution=r"""
        Work with the four increments, which are independent; the readings are not. The drift is
        their total over the total time, so only the first and last readings matter to it. Take
        $\hat\mu d$ from each increment to leave its noise, whose variance is $\sigma^2 d$. So
        square, divide by $d$, average and take the root. That gives <<answer>>.""",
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
    hint="Use the Brownian bridge. You do not need the drift.",
    solution=r"""
        A path with both ends known is a Brownian bridge. The drift only says where a path tends
        to end, which we know, so it drops out. What is left compares the two gaps to the limit with
        the variance gained in between: $\exp(-2(L-x_1)(L-x_2)/\sigma^2 d)$ is <<answer:.3f>>.
        Two readings below the limit are no proof that it was never reached.""",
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
        The statistic is twice the log-likelihood that the claim gives up. Even a true claim gives
        up a little for each parameter that the fit may tune to the noise, and here there are two.
        So the p-value is <<answer:.3f>>. With 1 degree of freedom it would be about a third of
        that, and would reject true claims too often.""",
    code="""
        statistic = 2 * (best - stated)
        answer = np.exp(-statistic / 2)""",
    vary={"best": [-212.1, -212.2, -212.4, -212.5], "stated": [-214.5, -214.7, -214.9, -215.0]},
)


@cache
def _meters(without: str = "") -> PathFit[WienerProcess]:
    data = read_inspections(METERS)
    return WienerProcess.fit(data.select([unit for unit in data.units if unit != without]))


def _shortcut(limit: float, risk: float) -> float:
    """The t at which μt + zσ√t reaches the limit."""
    model = _meters("M07").model
    noise = -special.ndtri(risk) * model.sigma
    return float((np.sqrt(noise**2 + 4 * model.drift * limit) - noise) / (2 * model.drift)) ** 2


meters = Exercise(
    number="3.6",
    title="From a file to a decision",
    numbers={"limit": 2, "risk": 0.05},
    statement="""
        The file at `METERS`, in `degkit.course.exercises.ch03_wiener`, holds the simulated errors
        of ten flow meters on a test bench. The technician recalls dropping one meter, but not
        which. Fit a Wiener process, find that meter from the residuals, and fit again without it.
        A meter is out of tolerance once its error has reached <<limit>>%. Taking the estimates as
        exact, after how many months does that risk reach <<risk:.0%>>?""",
    answer=lambda limit, risk: _meters("M07").lifetime(limit).ppf(risk),
    mistakes=[
        Mistake(
            lambda limit, risk: _meters().lifetime(limit).ppf(risk),
            "The dropped meter is still in your fit, and its one jump inflates σ.",
        ),
        Mistake(_shortcut, "That is when P(X(t) ≥ L) reaches the risk. Use the first passage."),
        Mistake(
            lambda limit, risk: _meters("M07").lifetime(limit).isf(risk),
            "By then all but that share have failed. You want the early tail: use ppf.",
        ),
    ],
    hint="""
        Start from `dk.read_inspections(exercises.METERS)`. A fit's `residuals().to_frame()` names
        each residual's unit, and the data's `select(units)` keeps the units that you list.""",
    solution="""
        1. **Load and look.** The errors go down as well as up, which rules out a gamma process.
        2. **Fit** all ten meters.
        3. **Diagnose.** One residual, of M07, is near 8, where a standard normal value hardly ever
           passes 4. We may leave that meter out because we know the cause. If meters get knocked
           in service too, the jump is part of the risk, and this model is the wrong one.
        4. **Decide.** Fit again, and take the quantile of the first passage: <<answer>> months.

        That is a plug-in answer, so its real risk is about as likely to be above the target as
        below it. Under the model that made this file, a plan for a 5% risk of reaching 2% really
        runs 7%.""",
    code="""
        from degkit.course.exercises.ch03_wiener import METERS

        meters = dk.read_inspections(METERS)
        residuals = dk.WienerProcess.fit(meters).residuals().to_frame()
        dropped = residuals["unit"][residuals["residual"].abs().idxmax()]
        sound = meters.select([unit for unit in meters.units if unit != dropped])
        answer = dk.WienerProcess.fit(sound).lifetime(limit).ppf(risk)""",
    vary={"limit": [1.5, 1.75, 2, 2.25, 2.5, 3], "risk": [0.02, 0.05, 0.1]},
)

come_back = Prediction(
    """Suppose that a sensor's error starts at 0, and is always as likely to step down as up. Of
    the sensors that touch the threshold within a year, how many are back below it at the end?""",
    ["Hardly any", "A half", "Most, since the mean error is 0"],
    answer=1,
    why="""A path has no memory of where it began. From the moment it touches, it is as likely to
    end above the threshold as below.""",
)

drifting_away = Prediction(
    "A better sensor drifts *away* from the threshold. If you wait for ever, how many trip?",
    ["None", "Some, but not all", "All, since noise gets there in the end"],
    answer=1,
    why=r"""Early on, the noise ($\sqrt t$) outweighs the drift ($t$) and carries some paths to the
    threshold. Later the drift wins, and takes the others out of reach for good.""",
)

other_benches = Prediction(
    """A thousand labs each run a bench like ours. Each fits the right model, makes no mistake and
    advises an interval for the accepted risk. How many of them really run a higher risk?""",
    ["Almost none", "About one in ten", "About half"],
    answer=2,
    why="""An estimate is about as likely to be too hopeful as too gloomy. More data makes the
    misses smaller, but only a margin makes them rarer.""",
)
