"""Chapter 2's exercises and predictions."""

from functools import cache
from pathlib import Path

import numpy as np

from degkit.course.exercises import Exercise, Mistake
from degkit.course.predictions import Prediction
from degkit.data.reading.reader import read_inspections
from degkit.inference.path_fit import PathFit
from degkit.models.gamma import GammaProcess
from degkit.models.parameters import Power

# Simulated from a gamma process with shape 4, rate 4 and power 1.5.
SCREENS = Path(__file__).parent / "data" / "simulated_screens.csv"


def _risk(shape: float, rate: float, gap: float, age: float, h: float, power: float = 1) -> float:
    model = GammaProcess(shape=shape, rate=rate, power=power)
    return float(model.remaining_life(gap, age=age, level=0).cdf(h))


def _moments(mean: float, variance: float, years: float) -> tuple[float, float]:
    return mean**2 / variance / years, mean / variance


def _log_interval(estimate: float, error: float) -> tuple[float, float]:
    factor = np.exp(1.96 * error / estimate)
    return estimate / factor, estimate * factor


from_moments = Exercise(
    number="2.1",
    title="Shape and rate from a survey",
    numbers={"years": 3, "mean": 9, "sd": 2},
    statement=r"""
        After <<years>> years, a large fleet has worn by <<mean>> mm on average, with a standard
        deviation of <<sd>> mm. Which gamma process (with $q = 1$) matches that?
        Answer with `(shape, rate)`.""",
    answer=lambda mean, sd, years: _moments(mean, sd**2, years),
    mistakes=[
        Mistake(
            lambda mean, sd, years: _moments(mean, sd, years),
            "You used the standard deviation where the formula has the variance.",
        ),
        Mistake(
            lambda mean, sd: _moments(mean, sd**2, 1),
            "That shape is αt, for all <<years>> years. Divide by the age to get α.",
        ),
        Mistake(
            lambda mean, sd, years: (mean**2 / sd**2 / years, sd**2 / mean),
            "Your second number is the scale. The rate is its reciprocal.",
        ),
    ],
    hint=r"Divide the mean, $\alpha t/\beta$, by the variance, $\alpha t/\beta^2$.",
    solution=r"""
        Two facts fix two parameters. The mean is $\alpha t/\beta$ and the variance
        $\alpha t/\beta^2$, so dividing one by the other cancels $\alpha t$ and leaves $\beta$.
        Put that back into the mean: $\alpha$ is the mean times $\beta/t$. That gives <<answer>>.
        One survey cannot show whether the clock is steady, so $q = 1$ is an assumption.""",
    code="""
        rate = mean / sd**2
        answer = (mean * rate / years, rate)""",
    vary={"years": [2, 3, 4, 5], "mean": [8, 9, 10, 12, 14], "sd": [1.5, 2, 2.5]},
)

interval = Exercise(
    number="2.2",
    title="An interval that stays positive",
    numbers={"estimate": 3.2, "error": 1.8},
    statement="""
        A fit to very little data gives a shape of <<estimate>> per year, with standard error
        <<error>>. Find the 95% Wald interval on the log scale. Answer with `(low, high)`.""",
    answer=_log_interval,
    mistakes=[
        Mistake(
            lambda estimate, error: (estimate - 1.96 * error, estimate + 1.96 * error),
            "That is the plain interval, which can go below 0. Work with log α.",
        ),
        Mistake(
            lambda estimate, error: _log_interval(estimate, error * estimate),
            "The standard error of log α is that of α divided by the estimate.",
        ),
    ],
    hint=r"The standard error of $\log\hat\alpha$ is $\text{se}/\hat\alpha$.",
    solution=r"""
        A small change in $\log\alpha$ is a relative change in $\alpha$, so the standard error of
        $\log\hat\alpha$ is $\text{se}/\hat\alpha$. Go 1.96 of those each way, and undo the
        logarithm: that multiplies and divides the estimate by one factor, and gives <<answer>>.
        The interval reaches further up than down, as the likelihood of a few increments does.""",
    code="""
        factor = np.exp(1.96 * error / estimate)
        answer = (estimate / factor, estimate * factor)""",
    vary={"estimate": [2.4, 2.8, 3.2, 3.6, 4.4], "error": [1.4, 1.6, 1.8, 2.1]},
)

next_shutdown = Exercise(
    number="2.3",
    title="Will it last?",
    numbers={"shape": 4, "rate": 1.25, "limit": 20, "age": 4, "level": 15.5, "horizon": 1},
    statement="""
        A liner follows a gamma process with shape <<shape>> per year and rate <<rate>> per mm,
        and fails at <<limit>> mm. At age <<age>> it reads <<level>> mm. What is the probability
        that it fails within a <<horizon>>-year horizon?""",
    answer=lambda shape, rate, limit, level, horizon: _risk(shape, rate, limit - level, 0, horizon),
    mistakes=[
        Mistake(
            lambda shape, rate, limit, level, horizon: _risk(
                shape, 1 / rate, limit - level, 0, horizon
            ),
            "You passed the rate as a scale. SciPy and NumPy want scale = 1/rate.",
        ),
        Mistake(
            lambda shape, rate, limit, level, age, horizon: (
                _risk(shape, rate, limit - level, 0, horizon)
                / (1 - _risk(shape, rate, limit, 0, age))
            ),
            "Do not divide by the chance of surviving so far: the reading already shows it did.",
        ),
        Mistake(
            lambda shape, rate, limit, age, horizon: (
                GammaProcess(shape=shape, rate=rate).remaining_life(limit, age=age).cdf(horizon)
            ),
            "That is the risk for a liner known only to be working. Use the reading.",
        ),
    ],
    hint="It fails if the next increment is at least the threshold minus the reading.",
    solution=r"""
        The reading settles the past, so only the gap from <<level>> to <<limit>> mm is left to
        cover. The next increment is gamma with shape $\alpha h$ and rate $\beta$, whatever came
        before. It covers the gap with probability <<answer:.3f>>. On a steady clock the age plays
        no part.""",
    code="""
        model = dk.GammaProcess(shape=shape, rate=rate)
        answer = model.remaining_life(limit, age=age, level=level).cdf(horizon)""",
    vary={"level": [14.5, 15, 15.5, 16, 16.5], "age": [4, 4.5, 5], "rate": [1.2, 1.25, 1.3]},
)

slowing_rut = Exercise(
    number="2.4",
    title="A clock that slows down",
    numbers={"shape": 13, "rate": 13.5, "power": 0.65, "age": 6, "gap": 2.5},
    statement="""
        A rut deepens as a gamma process with shape <<shape>>, rate <<rate>> and power <<power>>,
        with ages in years. The road is <<age>> years old, and the rut is <<gap>> short of its
        threshold. What is the median remaining life?""",
    answer=lambda shape, rate, power, age, gap: (
        GammaProcess(shape=shape, rate=rate, power=power)
        .remaining_life(gap, age=age, level=0)
        .median()
    ),
    mistakes=[
        Mistake(
            lambda shape, rate, power, gap: (
                GammaProcess(shape=shape, rate=rate, power=power).lifetime(gap).median()
            ),
            "You restarted the clock, as if the road were new. Continue it from age <<age>>.",
        ),
        Mistake(
            lambda shape, rate, gap: GammaProcess(shape=shape, rate=rate).lifetime(gap).median(),
            "That is for a steady clock. Give the model its power.",
        ),
    ],
    hint="Only the gap matters, so use `threshold=<<gap>>` and `level=0`. The age does matter.",
    solution=r"""
        Over a horizon $h$ the clock advances by $(t+h)^q - t^q$. With $q < 1$ that is less than
        $h^q$, so an old road wears more slowly than a new one. The median is <<answer>> years.""",
    code="""
        model = dk.GammaProcess(shape=shape, rate=rate, power=power)
        answer = model.remaining_life(gap, age=age, level=0).median()""",
    vary={"power": [0.55, 0.6, 0.65, 0.7], "age": [4, 5, 6, 8], "gap": [2, 2.5, 3]},
)

more_data = Exercise(
    number="2.5",
    title="How much more data?",
    numbers={"have": 48, "now": 0.2, "wanted": 0.05},
    statement="""
        With <<have>> increments, the standard error of the shape is <<now:.0%>> of its estimate.
        About how many increments of the same kind, in all, bring that down to <<wanted:.0%>>?""",
    answer=lambda have, now, wanted: have * (now / wanted) ** 2,
    mistakes=[
        Mistake(
            lambda have, now, wanted: have * now / wanted,
            "It is the variance that falls like 1/n. The standard error falls like 1/√n.",
        )
    ],
    hint="Information adds up, and the standard error is one over its square root.",
    solution=r"""
        Each increment adds the same information on average, so the standard error falls like
        $1/\sqrt n$. To divide it by $k$ you need $k^2$ times the data: here <<answer>> increments.
        Each further digit of precision costs a hundred times as much as the last.""",
    code="answer = have * (now / wanted) ** 2",
    vary={"have": [36, 48, 60, 72], "now": [0.16, 0.18, 0.2, 0.24], "wanted": [0.04, 0.05, 0.08]},
)


@cache
def _screens(power: Power) -> PathFit[GammaProcess]:
    return GammaProcess.fit(read_inspections(SCREENS), power=power)


def _outlook(power: Power, limit: float, horizon: float) -> tuple[float, float, int]:
    fit = _screens(power)
    risks = fit.remaining_life(limit).cdf(horizon)
    return fit.model.power, risks.sum(), (risks > 0.1).sum()


screens = Exercise(
    number="2.6",
    title="From a file to a decision",
    numbers={"limit": 12.5, "horizon": 1},
    statement="""
        The file at `SCREENS`, in `degkit.course.exercises.ch02_gamma_fit`, holds the simulated
        wear of twelve quarry screens. A screen is worn out at <<limit>> mm, and a <<horizon>>-year
        run lies before the next shutdown. Load the file and plot it. Fit a gamma process, with a
        clock that the data supports. Taking the estimates as exact, how many screens do you expect
        to wear out before the shutdown if none is replaced? How many run a risk above 10%?
        Answer with `(power of the clock, expected failures, screens to replace)`.""",
    answer=lambda limit, horizon: _outlook("fit", limit, horizon),
    mistakes=[
        Mistake(
            lambda limit, horizon: _outlook(1, limit, horizon),
            "That is a steady clock, but the paths bend upwards. Fit the power, and test it.",
        ),
        Mistake(
            lambda limit, horizon: (_screens("fit").model.power, *_outlook(1, limit, horizon)[1:]),
            "The power is right, but the risks come from the steady fit. Use the one you chose.",
        ),
    ],
    hint="""
        Start from `dk.read_inspections(exercises.SCREENS)`, and follow the chapter's rut depths.
        The expected number of failures is the sum of the screens' risks.""",
    solution="""
        1. **Load and look.** The paths bend upwards: old screens wear faster.
        2. **Fit** with the power free.
        3. **Diagnose.** The test of a steady clock gives a p-value far below 0.05, so keep the
           power. A steady clock would forecast the coming wear at the average pace of the past.
        4. **Decide.** Each screen's risk starts from its own last reading. Add the risks for the
           expected failures, and count those above 10%.

        The answer is <<answer>>. The file was simulated with a power of 1.5.""",
    code="""
        from degkit.course.exercises.ch02_gamma_fit import SCREENS

        screens = dk.read_inspections(SCREENS)
        bending = dk.GammaProcess.fit(screens, power="fit")
        print(bending.test(power=1))
        risks = bending.remaining_life(limit).cdf(horizon)
        answer = (bending.params["power"], risks.sum(), (risks > 0.1).sum())""",
    vary={"limit": [11.5, 11.75, 12, 12.25, 12.5, 12.75], "horizon": [0.75, 1, 1.25]},
)

narrow_curve = Prediction(
    """We will draw a density over the heap, and score it by its heights above all 48 increments,
    multiplied together. Centre it, and make it ever taller and narrower. What does the score
    do?""",
    ["It keeps rising", "It rises, and then falls", "It stays the same, as the area is always 1"],
    answer=1,
    why="""A narrow curve gains a little on the increments in the middle, and leaves those at the
    edges with heights near 0. In a product, one height near 0 ruins all the rest.""",
)

more_liners = Prediction(
    "With 32 liners in place of 8, how large would the scatter of the estimate be?",
    ["About the same", "About half as large", "About a quarter as large"],
    answer=1,
    why=r"""Four times the increments bend the log-likelihood four times as sharply. A parabola
    that bends four times as sharply is half as wide.""",
)

one_liner = Prediction(
    """The model is the right one, and the fit is done correctly. How often does the next liner's
    life fall inside the plug-in 90% interval?""",
    ["9 times in 10", "About 8 times in 10", "About half of the time"],
    answer=2,
    why="""The interval would hold 90% if the estimates were the truth. From four increments they
    are far from it, and the interval leaves no room for that.""",
)
