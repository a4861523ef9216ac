"""Chapter 6's exercises and predictions. Where they can, the answers use SciPy alone."""

from functools import cache
from pathlib import Path

import numpy as np
from scipy import integrate, optimize, special

from degkit.course.exercises import Exercise, Mistake
from degkit.course.predictions import Prediction
from degkit.data.reading.reader import read_inspections
from degkit.maintenance import Costs, LevelPolicy
from degkit.models.gamma import GammaProcess
from degkit.models.inverse_gaussian import InverseGaussianProcess
from degkit.models.process import Process

# Simulated: 16 mm, less an inverse Gaussian process with drift 0.5 and shape 0.25.
CHUTES = Path(__file__).parent / "data" / "simulated_chutes.csv"


def _log_cost(checks: int, planned: int, failed: int, down: float, c_c: float = 200) -> float:
    return 2 * checks + 50 * planned + c_c * failed + 100 * down


logbook = Exercise(
    number="6.1",
    title="Read the logbook",
    statement="""
        A pipe run was inspected every <<interval>> years, <<checks>> times in all. It was
        replaced <<planned>> times preventively and <<failed>> times after a failure, and it was
        down for <<down>> years altogether. The last inspection ended a cycle. An inspection
        costs 2, a preventive replacement 50, a corrective one 200 and a year down 100. Estimate
        the cost per year.
        """,
    numbers={"interval": 2.5, "checks": 24, "planned": 4, "failed": 2, "down": 3},
    vary={"interval": [2, 2.5, 3], "checks": [22, 24, 26], "planned": [3, 4], "down": [2.5, 3]},
    answer=lambda interval, checks, planned, failed, down: (
        _log_cost(checks, planned, failed, down) / (interval * checks)
    ),
    mistakes=[
        Mistake(
            lambda interval, checks, planned, failed, down: (
                _log_cost(checks, planned, failed, down) / (interval * checks - down)
            ),
            "You divided by the time in service. A cycle includes its downtime.",
        ),
        Mistake(
            lambda interval, checks, planned, failed, down: (
                _log_cost(checks, planned, failed, down, c_c=250) / (interval * checks)
            ),
            "A failure costs 200 in place of the 50, not on top of it.",
        ),
        Mistake(
            lambda interval, checks, planned, failed, down: (
                _log_cost(checks, planned, failed, down) / (planned + failed)
            ),
            "That is the cost per cycle. Divide by the mean length of a cycle as well.",
        ),
    ],
    hint="Add up everything that was spent, and divide by all the time that passed.",
    solution=r"""
        Every cycle ends at an inspection, so $<<checks>> \times <<interval>>$ years passed. The
        total cost divided by that is <<answer>> a year. This is the renewal-reward ratio, with
        sums in place of means. The years down count as time too: they are part of their cycle.
        """,
    code="""
        spent = 2 * checks + 50 * planned + 200 * failed + 100 * down
        answer = spent / (checks * interval)
        """,
)

risk_as_level = Exercise(
    number="6.2",
    title="Turn a risk into a level",
    statement=r"""
        Wear is a stationary gamma process with shape $\alpha = <<shape>>$ a year and rate
        $\beta = <<rate>>$ per mm, and the threshold is <<threshold>> mm. You inspect every
        <<interval>> years, and accept a risk of <<risk:.0%>> of failing before the next
        inspection. From what level, in mm, do you replace?
        """,
    numbers={"shape": 1.5, "rate": 2, "threshold": 12, "interval": 2, "risk": 0.05},
    vary={"shape": [0.8, 1.2, 1.5], "rate": [1.5, 2, 2.5], "threshold": [12, 14, 16]},
    answer=lambda shape, rate, threshold, interval, risk: (
        threshold - special.gammainccinv(shape * interval, risk) / rate
    ),
    mistakes=[
        Mistake(
            lambda shape, rate, threshold, interval, risk: (
                threshold - special.gammainccinv(shape * interval, risk) * rate
            ),
            "You used the rate as a scale. SciPy and NumPy want the scale 1/β.",
        ),
        Mistake(
            lambda shape, rate, threshold, interval, risk: (
                threshold - special.gammaincinv(shape * interval, risk) / rate
            ),
            "That is the wrong tail. The danger is an unusually large increment.",
        ),
        Mistake(
            lambda shape, rate, threshold, risk: (
                threshold - special.gammainccinv(shape, risk) / rate
            ),
            "That allows for one year of wear. The shape of the increment is α times the interval.",
        ),
    ],
    hint=r"At the level $M$, the next interval's wear exceeds $L - M$ with exactly that risk.",
    solution=r"""
        A unit left in service fails if the next increment covers its gap to the threshold. That
        increment is gamma$(\alpha\tau, \beta)$ at any age, and exceeds its upper <<risk:.0%>> point
        with just the accepted risk. So keep that much in hand: $M$ is the threshold less that
        point, <<answer>> mm. The risk policy has turned out to be a level policy.
        """,
    code="""
        wear = dk.GammaProcess(shape=shape, rate=rate)
        levels = dk.RiskPolicy(interval=interval, limit=risk).control_levels(wear, threshold)
        answer = levels.iloc[0]
        """,
)


def _passed(shape: float, level: float, interval: float) -> float:
    """The mean number of inspections that find less than a level, given in units of 1/β."""
    return float(special.gammainc(shape * interval * np.arange(1, 500), level).sum())


cycle_length = Exercise(
    number="6.3",
    title="How long is a cycle?",
    statement=r"""
        A stationary gamma process has $\alpha = <<shape>>$ a year and $\beta = <<rate>>$ per mm.
        It is inspected every <<interval>> years and replaced from <<limit>> mm; it fails at
        15 mm. What is the mean time between replacements, in years?
        """,
    numbers={"shape": 0.5, "rate": 0.4, "interval": 3, "limit": 8},
    vary={"shape": [0.4, 0.5, 0.6], "interval": [2, 3, 4], "limit": [7, 8, 9]},
    answer=lambda shape, rate, interval, limit: (
        interval * (1 + _passed(shape, rate * limit, interval))
    ),
    mistakes=[
        Mistake(
            lambda shape, rate, interval, limit: interval * _passed(shape, rate * limit, interval),
            "You counted the inspections that the unit passes. Add the one that ends the cycle.",
        ),
        Mistake(
            lambda shape, rate, limit: limit * rate / shape,
            "That is when the mean wear reaches the limit. The unit overshoots it, and then "
            "waits for an inspection.",
        ),
        Mistake(
            lambda shape, rate, interval, limit: (
                interval * (1 + _passed(shape, limit / rate, interval))
            ),
            "You used the rate as a scale. SciPy and NumPy want the scale 1/β.",
        ),
    ],
    hint=r"The unit gets past inspection $k$ exactly when $X(k\tau) < M$. Sum those chances.",
    solution=r"""
        Every cycle has a first inspection. It has one more for each that the unit passes, and
        since wear only rises, it passes number $k$ exactly when $X(k\tau) < M$. So
        $E(N) = 1 + \sum_{k \ge 1} G(M;\, \alpha k\tau, \beta)$, and the cycle lasts $\tau E(N)$, or
        <<answer>> years. The threshold plays no part: it changes the bill, but a failed unit also
        waits for the inspection.
        """,
    code="""
        wear = dk.GammaProcess(shape=shape, rate=rate)
        answer = interval * (1 + wear.cdf(limit, interval * np.arange(1, 200)).sum())
        """,
)


def _wears_out(shape: float, power: float, age: float, gap: float) -> float:
    return float(special.gammaincc(shape * ((age + 2) ** power - age**power), gap))


ageing_risk = Exercise(
    number="6.4",
    title="The same level, later in life",
    statement=r"""
        Wear is a gamma process with $\alpha = <<shape>>$, $\beta = 1$ and clock $t^{<<power>>}$.
        Shocks strike independently, at a steady <<shocks>> a year. A unit aged <<age>> years is
        <<gap>> mm short of the threshold. What is the probability that it fails in the next
        2 years?
        """,
    numbers={"shape": 0.07, "power": 2, "shocks": 0.05, "age": 11, "gap": 4},
    vary={"shocks": [0.04, 0.05, 0.08], "age": [10, 11, 12], "gap": [3.5, 4, 4.5]},
    answer=lambda shape, power, shocks, age, gap: (
        1 - np.exp(-2 * shocks) * (1 - _wears_out(shape, power, age, gap))
    ),
    mistakes=[
        Mistake(
            lambda shape, power, shocks, gap: (
                1 - np.exp(-2 * shocks) * (1 - _wears_out(shape, power, 0, gap))
            ),
            "You restarted the clock. It advances by (t + 2)^q − t^q from the unit's present age.",
        ),
        Mistake(
            lambda shape, power, age, gap: _wears_out(shape, power, age, gap),
            "That is the risk from wear alone. The unit must escape the shocks too.",
        ),
        Mistake(
            lambda shape, power, shocks, age, gap: (
                _wears_out(shape, power, age, gap) - np.expm1(-2 * shocks)
            ),
            "Adding the two risks counts twice the chance that both happen. Multiply the chances "
            "of surviving.",
        ),
    ],
    hint="To survive, the unit must escape both wear and shocks. They are independent here.",
    solution=r"""
        Survival is easier to find than failure, since it needs two independent things. The wear
        must stay under <<gap>> mm; the clock runs on from the present age, so the increment is
        gamma with shape $\alpha\,((t + 2)^q - t^q)$. And no shock may strike, which has probability
        $e^{-2 \times <<shocks>>}$. Multiply the two, and subtract from 1: <<answer>>.
        """,
    code="""
        unit = dk.WithShocks(dk.GammaProcess(shape=shape, rate=1, power=power), rate=shocks)
        answer = unit.remaining_life(15, age=age, level=15 - gap).cdf(2)
        """,
)


def _best_schedule(threshold: float, c_c: float, c_d: float, *, hidden: bool = True) -> float:
    """The cheapest fixed replacement age, for a gamma process with α = β = 1."""

    def cost(age: float) -> float:
        down = integrate.quad(special.gammaincc, 0, age, args=(threshold,))[0]
        replacing = 50 + (c_c - 50) * special.gammaincc(age, threshold)
        return float((replacing + c_d * down) / age if hidden else replacing / (age - down))

    return float(optimize.minimize_scalar(cost, bounds=(1, threshold)).fun)


fixed_schedule = Exercise(
    number="6.5",
    title="The rival that never looks",
    statement=r"""
        A pipe with $\alpha = \beta = 1$ fails at <<threshold>> mm. It is replaced at a fixed age
        and never inspected, so a failure stays hidden until then. Replacing costs 50, or
        <<corrective>> if the pipe has failed, and a year down costs <<downtime>>. What is the
        lowest cost per year that such a schedule can reach?
        """,
    numbers={"threshold": 10, "corrective": 150, "downtime": 200},
    vary={"threshold": [9, 10, 12], "corrective": [120, 150, 180], "downtime": [150, 200, 300]},
    answer=lambda threshold, corrective, downtime: _best_schedule(threshold, corrective, downtime),
    mistakes=[
        Mistake(
            lambda threshold, corrective: _best_schedule(threshold, corrective, 0, hidden=False),
            "That is age replacement, which sees a failure at once. Here the pipe stays down.",
        ),
        Mistake(
            lambda threshold, corrective: _best_schedule(threshold, corrective, 0),
            "You left out the downtime. Its mean is the integral of F(t) up to the fixed age.",
        ),
    ],
    hint="A level policy with limit 0 always replaces at its first inspection. Make that free.",
    solution=r"""
        Every cycle lasts exactly $\tau$. It ends in a planned replacement with probability
        $S(\tau)$, and otherwise in a corrective one. At age $t$ the pipe is down with probability
        $F(t)$, so its mean downtime is the integral of $F$. The cost per year is therefore
        $\big(c_p S(\tau) + c_c F(\tau) + c_d \int_0^\tau F(t)\,dt\big)/\tau$. Try many $\tau$: the
        lowest cost is <<answer>> a year.
        """,
    code="""
        costs = dk.Costs(preventive=50, corrective=corrective, downtime=downtime)
        rates = dk.LevelPolicy.cost_map(
            dk.GammaProcess(shape=1, rate=1),
            threshold,
            costs=costs,
            intervals=np.arange(2, 12, 0.1),
            limits=[0],
        )
        answer = rates.min(axis=None)
        """,
)


@cache
def _chute_costs(family: type[Process], interval: float, corrective: float) -> tuple[float, float]:
    fit = family.fit(read_inspections(CHUTES))
    costs = Costs(inspection=1, preventive=30, corrective=corrective, downtime=100)
    today = LevelPolicy(interval=interval, limit=8).evaluate(fit, 6, costs=costs)
    return today.cost_rate, LevelPolicy.optimize(fit, 6, costs=costs).cost_rate


chutes = Exercise(
    number="6.6",
    title="From a file to a plan",
    statement="""
        The file at `CHUTES`, in `degkit.course.exercises.ch06_policies`, holds the simulated wall
        thickness of fifteen ore chutes. A chute fails when it is down to 6 mm. The mine inspects
        every <<interval>> years, and replaces at 8 mm or less. An inspection costs 1, a planned
        replacement 30, a corrective one <<corrective>> and a year down 100. Fit a gamma and an
        inverse Gaussian process, and keep the one with the lower AIC. What does the mine's plan
        cost per year, and what does the best level policy cost? Answer with `(today, best)`.
        """,
    numbers={"interval": 4, "corrective": 300},
    vary={"interval": [3, 3.5, 4, 5], "corrective": [200, 250, 300, 400]},
    answer=lambda interval, corrective: _chute_costs(InverseGaussianProcess, interval, corrective),
    mistakes=[
        Mistake(
            lambda interval, corrective: _chute_costs(GammaProcess, interval, corrective),
            "Those are the gamma process's costs. Compare the two fits: lower AIC is better.",
        ),
        Mistake(
            lambda interval, corrective: _chute_costs(InverseGaussianProcess, interval, corrective)[
                ::-1
            ],
            "Give today's cost first. The best plan cannot cost more.",
        ),
    ],
    hint="""
        Start from `dk.read_inspections(exercises.CHUTES)`. `dk.InverseGaussianProcess.fit` works
        like the gamma's, and `dk.compare` ranks fits. Give a policy the fit itself, and then its
        threshold and limit are thicknesses.
        """,
    solution="""
        1. **Load and look.** Thickness falls, mostly slowly but now and then by a large step.
        2. **Fit** both models. Each takes the damage to be the drop from 16 mm.
        3. **Diagnose.** The inverse Gaussian process wins by more than 10 in AIC. It expects more
           large steps, and those are what cause failures between inspections. The gamma process
           would promise too low a cost.
        4. **Decide.** Today's plan and the best one cost <<answer>> a year. The best one keeps a
           much wider margin than today's 2 mm.

        The file was indeed simulated from an inverse Gaussian process.
        """,
    code="""
        from degkit.course.exercises.ch06_policies import CHUTES

        chutes = dk.read_inspections(CHUTES)
        rivals = [dk.GammaProcess.fit(chutes), dk.InverseGaussianProcess.fit(chutes)]
        print(dk.compare(*rivals))
        winner = min(rivals, key=lambda rival: rival.aic)
        prices = dk.Costs(inspection=1, preventive=30, corrective=corrective, downtime=100)
        today = dk.LevelPolicy(interval=interval, limit=8).evaluate(winner, 6, costs=prices)
        cheapest = dk.LevelPolicy.optimize(winner, 6, costs=prices)
        print(cheapest.plan)
        answer = (today.cost_rate, cheapest.cost_rate)
        """,
)

leaks = Prediction(
    r"""A pipe has $\alpha = \beta = 1$, so it loses 1 mm a year on average, and it leaks at 15 mm.
    You inspect every 5 years, and replace from 11.25 mm. How many pipes leak before you catch
    them?""",
    ["About 1 in 100", "About 1 in 10", "About 3 in 10"],
    answer=2,
    why="""A pipe that only just passes has 3.75 mm left, and loses 5 mm on average before you
    return. The margin must suit the interval.""",
)

more_often = Prediction(
    "You decide to inspect more often. What should happen to the limit?",
    ["It should go up", "It should stay put", "It should go down"],
    answer=0,
    why="""The margin below the threshold has to last only until the next inspection. A shorter
    wait needs less margin, so each pipe can be used for longer.""",
)

forecast_saves = Prediction(
    "How much does acting on a forecast of remaining life save for our pipe, against the reading?",
    ["Nothing", "About 2%", "10% or more"],
    answer=0,
    why="""Our pipe's forecast is computed from the reading and from nothing else. It cannot know
    more than the reading does.""",
)
