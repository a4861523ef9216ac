"""Chapter 2's exercises."""

import numpy as np

from degkit.course.exercises import Exercise, Mistake
from degkit.models.gamma import GammaProcess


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
        Mean over variance is $\beta$. Then $\alpha$ is the mean times $\beta/t$.
        That gives <<answer>>.""",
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
        Multiply and divide the estimate by $\exp(1.96\,\text{se}/\hat\alpha)$, to get
        <<answer>>. The interval reaches further up than down.""",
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
        The increment is gamma with shape $\alpha h$ and rate $\beta$. It covers the gap with
        probability <<answer:.3f>>.""",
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
    hint="Look at how the standard errors fell in section 4 as the data grew fourfold.",
    solution=r"The standard error falls like $1/\sqrt n$, so it takes <<answer>> increments.",
    code="answer = have * (now / wanted) ** 2",
    vary={"have": [36, 48, 60, 72], "now": [0.16, 0.18, 0.2, 0.24], "wanted": [0.04, 0.05, 0.08]},
)
