"""Exercises of chapter 1. The answers use SciPy alone; the worked solutions use degkit."""

from functools import cache

import numpy as np
import pandas as pd
from scipy import integrate, optimize, special, stats

from degkit.course.exercises import Exercise, Mistake
from degkit.course.predictions import Prediction

young_and_old = Prediction(
    "Under which model have more piles failed by age 20? Under which do more survive to 100?",
    [
        "The random rate, both times",
        "The gamma process, both times",
        "More early failures in the gamma process, more old survivors under the random rate",
        "More early failures under the random rate, more old survivors in the gamma process",
    ],
    answer=2,
    why="One terrible year can finish a young pile. Only a rate that stays low lasts a century.",
)

old_survivors = Prediction(
    "Under a random rate, which is likelier to fail next year: a pile that still stands at 75, "
    "or one that still stands at 200?",
    ["The one aged 200: it has more damage", "The one aged 75", "They are equally likely"],
    answer=1,
    why="To stand at 200, a pile must have been dealt a very low rate, and it keeps that rate.",
)

bad_reading = Prediction(
    "At age 20 the average pile has damage 40. One has 60. Which model gives it longer?",
    ["The random rate", "The gamma process", "They agree, since they have the same mean"],
    answer=1,
    why="""
        The random rate blames the pile, and expects it to stay fast: 13 years. The gamma process
        blames bad luck, and expects ordinary years from now on: a median of 23.""",
)

cheap_failure = Prediction(
    "Suppose a failure cost only 5 planned replacements, not 50. What would planning with the "
    "wrong model add to the bill?",
    ["Under 1%", "About 10%", "About 25%"],
    answer=0,
    why="""
        Cheap failures let piles run to about 30, where the two models have similar risks. Dear
        ones push the decision into the early tail, which is where the models differ.""",
)

calibration = Exercise(
    number="1.1",
    title="Match the two models",
    statement=r"""
        A steel pile loses <<mean_rate>> mm a year on average, and the COV of that rate is
        <<cov>>. It fails at a loss of <<threshold>> mm. Find the shape $\alpha$ and the rate
        $\beta$ of the gamma process that matches this random rate. Answer with `(alpha, beta)`.
        """,
    numbers={"mean_rate": 0.08, "cov": 0.25, "threshold": 6},
    vary={"mean_rate": [0.05, 0.08, 0.1, 0.12], "cov": [0.2, 0.25, 0.5], "threshold": [3, 5, 6, 8]},
    answer=lambda mean_rate, cov, threshold: (
        mean_rate / (cov**2 * threshold),
        1 / (cov**2 * threshold),
    ),
    mistakes=[
        Mistake(
            lambda mean_rate, cov, threshold: (
                mean_rate / (cov**2 * threshold),
                cov**2 * threshold,
            ),
            "α is right, but the second number is the scale. The rate β is 1/scale.",
        ),
        Mistake(
            lambda mean_rate, cov: (1 / cov**2, 1 / (cov**2 * mean_rate)),
            "These are η and δ of the random rate. They match the COV at age 1; match it at the "
            "age when the mean damage reaches the threshold.",
        ),
        Mistake(
            lambda mean_rate, cov, threshold: (
                mean_rate / (cov * threshold),
                1 / (cov * threshold),
            ),
            "The shape is 1/COV², not 1/COV: the COV is a standard deviation over a mean.",
        ),
    ],
    hint=r"""
        First find the age $t_L$ at which the mean damage reaches the threshold. There the COV of
        the gamma process, $1/\sqrt{\alpha t_L}$, must equal <<cov>>.
        """,
    solution=r"""
        The mean damage reaches the threshold at $t_L = <<threshold>>/<<mean_rate>>$ years. There
        the gamma process has COV $1/\sqrt{\alpha t_L}$. Setting that to <<cov>> gives
        $\alpha = 1/(\mathrm{COV}^2\, t_L)$. The mean rate is $\alpha/\beta$, so divide $\alpha$ by
        <<mean_rate>> to get $\beta$. The pair is <<answer>>.
        """,
    code="""
        t_L = <<threshold>> / <<mean_rate>>
        alpha = 1 / (<<cov>>**2 * t_L)
        answer = alpha, alpha / <<mean_rate>>
        """,
)

spread = Exercise(
    number="1.2",
    title="How the spread grows",
    statement="""
        At age <<early>>, the wear of a fleet of liners has a standard deviation of <<std>> mm.
        What will it be at age <<late>>? Answer with `(random rate, gamma process)`, in mm.
        """,
    numbers={"early": 5, "late": 20, "std": 0.3},
    vary={"early": [2, 4, 5], "late": [15, 20, 30], "std": [0.2, 0.3, 0.4, 0.6]},
    answer=lambda early, late, std: (std * late / early, std * (late / early) ** 0.5),
    mistakes=[
        Mistake(
            lambda early, late, std: (std * late / early, std * late / early),
            "In a gamma process it is the variance that grows in proportion to age.",
        ),
        Mistake(
            lambda early, late, std: ((std * late / early) ** 2, std**2 * late / early),
            "These are the variances. Take their square roots.",
        ),
        Mistake(
            lambda early, late, std: (std * (late / early) ** 0.5, std * late / early),
            "The numbers are right, but swapped. A fast unit stays fast under a random rate, so "
            "that spread grows more quickly.",
        ),
    ],
    hint="You need no parameters, only how each variance depends on age.",
    solution=r"""
        Under a random rate each unit's wear is its rate times $t$, so the whole fleet, and its
        standard deviation, stretches as $t$. In a gamma process the years are independent, so their
        variances add and the standard deviation grows as $\sqrt{t}$. That gives <<answer>> mm.
        """,
    code="answer = std * late / early, std * np.sqrt(late / early)",
)

after_inspection = Exercise(
    number="1.3",
    title="After an inspection",
    statement=r"""
        Damage follows a gamma process with $\alpha = <<shape>>$ a year and $\beta = <<rate>>$, and
        a unit fails at <<threshold>>. At age <<age>> you find damage <<level>>. What is the
        probability that the unit fails within the next <<horizon>> years?
        """,
    numbers={
        "shape": 0.125,
        "rate": 0.0625,
        "threshold": 100,
        "age": 20,
        "level": 55,
        "horizon": 10,
    },
    vary={"age": [15, 20, 25, 30], "level": [45, 50, 55, 60, 70], "horizon": [5, 8, 10, 12]},
    answer=lambda shape, rate, threshold, level, horizon: special.gammaincc(
        shape * horizon, rate * (threshold - level)
    ),
    mistakes=[
        Mistake(
            lambda shape, rate, threshold, level, horizon: special.gammainc(
                shape * horizon, rate * (threshold - level)
            ),
            "That is the probability of surviving.",
        ),
        Mistake(
            lambda shape, rate, threshold, age, horizon: special.gammaincc(
                shape * (age + horizon), rate * threshold
            ),
            "That is the figure for a new unit. Use the reading: only the gap to the threshold "
            "is left to cover.",
        ),
        Mistake(
            lambda shape, rate, threshold, level, age, horizon: special.gammaincc(
                shape * (age + horizon), rate * (threshold - level)
            ),
            "The increment's shape is α times the <<horizon>> years ahead, not α times the age.",
        ),
        Mistake(
            lambda shape, rate, threshold, level, horizon: special.gammaincc(
                shape * horizon, (threshold - level) / rate
            ),
            "A gamma process can always jump, so the probability is not 0. If you used SciPy, you "
            "may have passed the rate β where it takes the scale 1/β.",
        ),
    ],
    absolute=1e-4,
    hint="The damage added from now on is gamma distributed, whatever happened before.",
    solution=r"""
        The years ahead do not depend on the past, so the age plays no part and only the gap does.
        The unit fails if an increment with shape $<<shape>> \times <<horizon>>$ and rate <<rate>>
        exceeds $<<threshold>> - <<level>>$. That has probability <<answer>>.
        """,
    code="""
        pile = dk.GammaProcess(shape=shape, rate=rate)
        answer = pile.remaining_life(<<threshold>>, age=age, level=level).cdf(horizon)
        """,
)

straight_line = Exercise(
    number="1.4",
    title="The same inspection, a random rate",
    statement="""
        Another engineer uses a random rate with mean <<mean_rate>> a year. She finds damage
        <<level>> at age <<age>>, and the threshold is <<threshold>>. How many years does her
        model give the unit from now?
        """,
    numbers={"mean_rate": 2, "threshold": 100, "age": 20, "level": 55},
    vary={"age": [12, 15, 20, 25], "level": [35, 45, 55, 60, 70]},
    answer=lambda threshold, age, level: (threshold - level) * age / level,
    mistakes=[
        Mistake(
            lambda threshold, age, level: threshold * age / level,
            "That is the age at failure. Subtract the age now.",
        ),
        Mistake(
            lambda threshold, level, mean_rate: (threshold - level) / mean_rate,
            "That uses the fleet's mean rate. The reading has revealed this unit's own.",
        ),
    ],
    hint="The path is a straight line through the origin, and you know a second point on it.",
    solution="""
        The unit's rate is <<level>>/<<age>> for ever, so it has exactly <<answer>> years left.
        The mean rate and the COV no longer matter.
        """,
    code="""
        own_rate = level / age
        answer = (<<threshold>> - level) / own_rate
        """,
)


def _gamma_survival(age: float, cov: float) -> float:
    return special.gammainc(age / (50 * cov**2), 1 / cov**2)


def _random_rate_survival(age: float, cov: float) -> float:
    return special.gammainc(1 / cov**2, 50 / (age * cov**2))


def _cycle_cost(survival: float, failure_cost: float) -> float:
    return survival + failure_cost * (1 - survival)


wrong_plan = Exercise(
    number="1.5",
    title="The price of a plan",
    statement="""
        The mean rate is 2 a year, the COV <<cov>> and the threshold 100. A replacement costs 1
        and a failure <<failure_cost>>. Trusting the random rate, an owner replaces every unit
        at age <<age>>. What does that cost a year if the damage is really a gamma process?
        """,
    numbers={"cov": 0.5, "failure_cost": 20, "age": 24},
    vary={"cov": [0.45, 0.5, 0.55, 0.6], "failure_cost": [10, 15, 20], "age": [24, 26, 28, 30]},
    answer=lambda cov, failure_cost, age: (
        _cycle_cost(_gamma_survival(age, cov), failure_cost)
        / integrate.quad(_gamma_survival, 0, age, (cov,))[0]
    ),
    mistakes=[
        Mistake(
            lambda cov, failure_cost, age: (
                _cycle_cost(_random_rate_survival(age, cov), failure_cost)
                / integrate.quad(_random_rate_survival, 0, age, (cov,))[0]
            ),
            "That is what the owner expects to pay. Evaluate the plan under the gamma process.",
        ),
        Mistake(
            lambda cov, failure_cost, age: _cycle_cost(_gamma_survival(age, cov), failure_cost),
            "That is the cost of one cycle. Divide it by the cycle's mean length.",
        ),
        Mistake(
            lambda cov, failure_cost, age: (
                _cycle_cost(_gamma_survival(age, cov), failure_cost) / age
            ),
            "Failures cut some cycles short, so the mean cycle is less than <<age>> years.",
        ),
    ],
    tolerance=0.005,
    hint="Calibrate the gamma process, then call `evaluate` on an `AgePolicy`.",
    solution=r"""
        The plan comes from one model and the bill from the other. So take $S$ and $F$ from the
        gamma process. A cycle costs $S(<<age>>) + <<failure_cost>>\,F(<<age>>)$ on average, and
        lasts $\int_0^{<<age>>} S(t)\,dt$ years. `evaluate` divides the two: <<answer>> a year.
        """,
    code="""
        alpha = 1 / (<<cov>>**2 * 50)  # matched at age 100 / 2, as in exercise 1.1
        truth = dk.GammaProcess(shape=alpha, rate=alpha / 2)
        prices = dk.Costs(preventive=1, corrective=<<failure_cost>>)
        answer = dk.AgePolicy(age=age).evaluate(truth, threshold=100, costs=prices).cost_rate
        """,
)


def pile_survey(harbour: int) -> pd.DataFrame:
    """Simulated readings of 40 piles at ages 0, 10 and 20. Harbours differ in kind."""
    rng = np.random.default_rng(harbour)
    if harbour % 3:
        steps = rng.gamma(1.25, 12, (40, 2))
    else:  # a rate for life, and a trace of weather
        steps = rng.gamma(6.25, 2.4, (40, 1)) * rng.gamma(2500, 1 / 2500, (40, 2))
    damage = np.c_[np.zeros(40), steps.cumsum(axis=1)]
    pile, visit = np.indices(damage.shape).reshape(2, -1)
    return pd.DataFrame({"Pile": pile + 1, "Age (years)": 10 * visit, "Damage": damage.ravel()})


@cache
def _best_age(harbour: int, failure_cost: float, right_model: bool = True) -> float:
    steps = np.diff(pile_survey(harbour)["Damage"].to_numpy().reshape(40, 3))
    in_time = bool(harbour % 3) == right_model
    shape, _, scale = stats.gamma.fit(steps.ravel() if in_time else steps.sum(axis=1) / 20, floc=0)

    def survival(age: float) -> float:
        if in_time:
            return special.gammainc(shape * age / 10, 100 / scale)
        return special.gammainc(shape, 100 / (age * scale))

    def cost(age: float) -> float:
        return _cycle_cost(survival(age), failure_cost) / integrate.quad(survival, 0, age)[0]

    return optimize.minimize_scalar(cost, bounds=(5, 70)).x


which_harbour = Exercise(
    number="1.6",
    title="Let the piles decide",
    statement="""
        A harbour took this chapter's advice, and read 40 piles twice. The readings are simulated:

        ```python
        from degkit.course.exercises.ch01_rate_or_gamma import pile_survey

        survey = dk.read_inspections(pile_survey(<<harbour>>))
        ```

        Plot them. Does a pile that was fast in its first ten years stay fast in the next ten?
        Fit the model that your answer points to. A pile fails at 100, a replacement costs 1 and a
        failure <<failure_cost>>. At what age should this harbour replace its piles?
        """,
    numbers={"harbour": 3, "failure_cost": 50},
    vary={"harbour": list(range(1, 31)), "failure_cost": [30, 50, 80]},
    answer=lambda harbour, failure_cost: _best_age(harbour, failure_cost),
    mistakes=[
        Mistake(
            lambda harbour, failure_cost: _best_age(harbour, failure_cost, right_model=False),
            "That is the other model's age. Correlate each pile's first increment with its second: "
            "near 1 means a rate for life, and near 0 means fresh luck.",
        ),
    ],
    hint="""
        `np.diff(survey.values.reshape(40, 3))` has each pile's two increments. Both models have a
        `fit`, and `dk.AgePolicy.optimize` takes a fit, a `threshold` and `costs`.
        """,
    solution="""
        One reading could not tell the models apart, since either can match its mean and scatter.
        Two can. A rate for life makes a pile's two increments nearly equal, so their correlation
        is near 1. In a gamma process they are independent, and with 40 piles it falls within about
        0.3 of zero. Fit the model that passes this test, and find the bottom of its cost curve:
        <<answer:.1f>> years. Try the other too. It fits without complaint, which is why you must
        look first. (Harbours whose number divides by 3 were simulated with a random rate.)
        """,
    code="""
        from degkit.course.exercises.ch01_rate_or_gamma import pile_survey

        survey = dk.read_inspections(pile_survey(harbour))
        first, second = np.diff(survey.values.reshape(40, 3)).T
        stays_fast = np.corrcoef(first, second)[0, 1] > 0.6
        fitted = (dk.RandomRate if stays_fast else dk.GammaProcess).fit(survey)
        prices = dk.Costs(preventive=1, corrective=<<failure_cost>>)
        answer = dk.AgePolicy.optimize(fitted, threshold=100, costs=prices).policy.age
        """,
)
