"""Exercises of chapter 1. The answers use SciPy alone; the worked solutions use degkit."""

from scipy import integrate, special

from degkit.course.exercises import Exercise, Mistake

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
        With $t_L = <<threshold>>/<<mean_rate>>$ years, $\alpha = 1/(\mathrm{COV}^2\, t_L)$.
        The mean rate is $\alpha/\beta$, which gives $\beta$. The pair is <<answer>>.
        """,
    code="""
        pile = dk.GammaProcess.calibrate(mean_rate=mean_rate, cov=cov, threshold=threshold)
        answer = pile.shape, pile.rate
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
        The variance grows as $t^2$ under a random rate and as $t$ in a gamma process. So the
        standard deviations grow as $t$ and $\sqrt{t}$, to <<answer>> mm.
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
        The unit fails if an increment with shape $<<shape>> \times <<horizon>>$ and rate <<rate>>
        exceeds $<<threshold>> - <<level>>$. That has probability <<answer>>.
        """,
    code="""
        model = dk.GammaProcess(shape=shape, rate=rate)
        answer = model.remaining_life(threshold, age=age, level=level).cdf(horizon)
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
        model = dk.RandomRate.calibrate(mean_rate=mean_rate, cov=0.4)
        answer = model.remaining_life(threshold, age=age, level=level).median()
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
    solution="The plan comes from one model and the bill from the other: <<answer>> a year.",
    code="""
        truth = dk.GammaProcess.calibrate(mean_rate=2, cov=cov, threshold=100)
        costs = dk.Costs(preventive=1, corrective=failure_cost)
        answer = dk.AgePolicy(age=age).evaluate(truth, threshold=100, costs=costs).cost_rate
        """,
)
