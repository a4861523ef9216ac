"""Chapter 9's exercises and predictions. Where they can, the answers use SciPy alone."""

from functools import cache, partial
from pathlib import Path

import numpy as np
from scipy import optimize, special

from degkit.course.exercises import Exercise, Mistake
from degkit.course.predictions import Prediction
from degkit.data.reading.reader import read_inspections
from degkit.maintenance import AdaptivePolicy, Costs, LevelPolicy
from degkit.models.gamma import GammaProcess
from degkit.models.inverse_gaussian import InverseGaussianProcess
from degkit.models.process import Process

# Simulated: 20 mm, less a gamma process with shape 1.5 and rate 2.
LINERS = Path(__file__).parent / "data" / "simulated_liners.csv"


def _wait(gap: float, shape: float, rate: float, risk: float) -> float:
    return optimize.brentq(lambda t: special.gammaincc(shape * t, rate * gap) - risk, 1e-9, 1e3)


safe_wait = Exercise(
    number="9.1",
    title="Book the next visit",
    statement=r"""
        A pipe wears as a stationary gamma process with $\alpha = <<shape>>$ a year and
        $\beta = <<rate>>$ per mm, and leaks at 15 mm. Today it reads <<reading>> mm. How many years
        can you wait before its risk of a leak reaches <<risk:.0%>>?
        """,
    numbers={"shape": 1.5, "rate": 2, "reading": 8, "risk": 0.01},
    vary={"shape": [1, 1.5, 2], "rate": [2, 2.5], "reading": [6, 7, 8, 9], "risk": [0.01, 0.02]},
    answer=lambda shape, rate, reading, risk: _wait(15 - reading, shape, rate, risk),
    mistakes=[
        Mistake(
            lambda shape, rate, reading: (15 - reading) * rate / shape,
            "That is when the mean wear reaches the threshold. By then the risk is nearly a half.",
        ),
        Mistake(
            lambda shape, rate, risk: _wait(15, shape, rate, risk),
            "That is the wait for a new pipe. This one has less wall left.",
        ),
        Mistake(
            lambda shape, rate, reading, risk: _wait(15 - reading, shape, 1 / rate, risk),
            "β is a rate. SciPy's scale is 1/β.",
        ),
    ],
    hint="The wait is a quantile of the remaining life. A lifetime's quantiles come from `ppf`.",
    solution=r"""
        The pipe leaks within $\tau$ years if it loses $15 - <<reading>>$ mm more in that time. So
        solve $F(\tau \mid <<reading>>) = <<risk>>$ for $\tau$, which gives <<answer>> years. The
        pipe's age plays no part, because the wear is stationary.
        """,
    code="""
        wear = dk.GammaProcess(shape=shape, rate=rate)
        answer = wear.remaining_life(15, age=0, level=reading).ppf(risk)
        """,
)

for_ever = Exercise(
    number="9.2",
    title="The worth of all future replacements",
    statement="""
        A new pipe is in place and paid for. It will be replaced every <<age>> years for ever, at
        a cost of <<cost>> each time, and never fails. What is the present value of all those
        replacements, at a continuous discount rate of <<r>> a year?
        """,
    numbers={"age": 10, "cost": 50, "r": 0.05},
    vary={"age": [8, 10, 12], "cost": [40, 50, 60], "r": [0.04, 0.05, 0.06]},
    answer=lambda age, cost, r: cost / np.expm1(r * age),
    mistakes=[
        Mistake(
            lambda age, cost, r: cost + cost / np.expm1(r * age),
            "You charged for the pipe that is already there. The first payment is a cycle away.",
        ),
        Mistake(
            lambda age, cost, r: cost * np.exp(-r * age),
            "That is the first replacement alone. Add all the later ones.",
        ),
        Mistake(
            lambda age, cost, r: cost / age / r,
            "You spread each payment over its cycle. It falls at the end, so it is worth less.",
        ),
    ],
    hint="Each payment is worth the same fraction of the one before: a geometric series.",
    solution=r"""
        Waiting one cycle multiplies a cost by $d = e^{-<<r>> \times <<age>>}$. The payments are
        worth $<<cost>>\,(d + d^2 + \dots) = <<cost>>\,d/(1 - d)$, which is <<answer>>. Multiply by
        $r$ for the equivalent cost per year. It is below $<<cost>>/<<age>>$, because each payment
        comes at the end of its cycle.
        """,
    code="""
        d = np.exp(-r * age)
        answer = cost * d / (1 - d)
        """,
)

new_gauge = Exercise(
    number="9.3",
    title="Bid for a gauge",
    statement="""
        For one pipe, `gauge_worth` says that a better gauge would save <<saving>> a year. One
        gauge would serve all your <<pipes>> pipes for <<years>> years. Take the saving as steady,
        and discount it continuously at <<r>> a year. What is the most you should pay today?
        """,
    numbers={"saving": 0.4, "pipes": 12, "years": 10, "r": 0.05},
    vary={"saving": [0.3, 0.4, 0.5], "pipes": [12, 20, 30], "years": [8, 10], "r": [0.04, 0.05]},
    answer=lambda saving, pipes, years, r: -saving * pipes * np.expm1(-r * years) / r,
    mistakes=[
        Mistake(
            lambda saving, pipes, years: saving * pipes * years,
            "You pay today, but the savings come later. Discount them.",
        ),
        Mistake(
            lambda saving, pipes, years, r: saving * pipes * years * np.exp(-r * years),
            "You discounted every saving from the last day. Most of them come sooner.",
        ),
        Mistake(
            lambda saving, years, r: -saving * np.expm1(-r * years) / r,
            "That is for one pipe. The gauge serves them all.",
        ),
    ],
    hint="A steady 1 a year for $T$ years is worth the integral of $e^{-rt}$ from 0 to $T$.",
    solution=r"""
        The fleet saves $<<pipes>> \times <<saving>>$ a year. A steady 1 a year is worth
        $(1 - e^{-rT})/r$ today, so the limit is their product, <<answer>>. A gauge that is not
        worth buying for one pipe can be a bargain for a fleet.
        """,
    code="answer = pipes * saving * (1 - np.exp(-r * years)) / r",
)


def _variances(pipes: int, low: float, high: float) -> tuple[float, float]:
    return pipes * (low * (1 - low) + high * (1 - high)) / 2, (pipes * (high - low) / 2) ** 2


shared_doubt = Exercise(
    number="9.4",
    title="Doubt that does not average out",
    statement="""
        Each of <<pipes>> pipes will need replacing next year with probability $p$, independently.
        But you are unsure of $p$: it is <<low>> or <<high>>, with equal chances, and the same for
        all the pipes. What is the standard deviation of the number of replacements?
        """,
    numbers={"pipes": 200, "low": 0.06, "high": 0.12},
    vary={"pipes": [150, 200, 300], "low": [0.05, 0.06], "high": [0.11, 0.12, 0.13]},
    answer=lambda pipes, low, high: np.sqrt(sum(_variances(pipes, low, high))),
    mistakes=[
        Mistake(
            lambda pipes, low, high: np.sqrt(pipes * (low + high) / 2 * (1 - (low + high) / 2)),
            "That lets each pipe draw its own p. They share one, so that doubt does not cancel.",
        ),
        Mistake(
            lambda pipes, low, high: np.sqrt(_variances(pipes, low, high)[1]),
            "That is the doubt about p alone. Add the variance of the luck for a given p.",
        ),
        Mistake(
            lambda pipes, low, high: np.sqrt(_variances(pipes, low, high)).sum(),
            "Add the two variances, not the two standard deviations.",
        ),
    ],
    hint="Simulate it: draw one $p$ for each future, then a binomial count.",
    solution=r"""
        For a given $p$ the count is binomial, with mean $np$ and variance $np(1 - p)$. The total
        variance is the mean of that variance plus the variance of that mean:
        $n\,E[p(1 - p)] + n^2\,\mathrm{Var}(p)$. Its square root is <<answer>>. The first term is
        luck and grows as $n$. The second is ignorance and grows as $n^2$, so it rules a large
        fleet's budget.
        """,
    code="""
        p = np.array([low, high])
        answer = np.sqrt(pipes * np.mean(p * (1 - p)) + pipes**2 * p.var())
        """,
)


@cache
def _liner_plan(
    family: type[Process],
    policy: type[AdaptivePolicy | LevelPolicy],
    corrective: float,
    reading: float,
) -> tuple[float, float]:
    fit = family.fit(read_inspections(LINERS))
    costs = Costs(inspection=3, preventive=40, corrective=corrective, downtime=100)
    best = policy.optimize(fit, 8, costs=costs)
    return best.cost_rate, float(best.policy.wait(fit, 8, level=reading))


liners = Exercise(
    number="9.5",
    title="From a file to a diary",
    statement="""
        The file at `LINERS`, in `degkit.course.exercises.ch09_running_a_fleet`, holds the simulated
        thickness of twenty mill liners, which fail at 8 mm. An inspection costs 3, a planned
        replacement 40, a corrective one <<corrective>> and a year down 100. Check that the wear is
        stationary, choose between a gamma and an inverse Gaussian process, and find the best
        adaptive plan. What does it cost per liner per year, and how many years does it wait after
        a reading of <<reading>> mm? Answer with `(cost, wait)`.
        """,
    numbers={"corrective": 300, "reading": 15},
    vary={"corrective": [200, 250, 300, 400], "reading": [15, 16, 17]},
    answer=partial(_liner_plan, GammaProcess, AdaptivePolicy),
    tolerance=0.02,
    mistakes=[
        Mistake(
            partial(_liner_plan, InverseGaussianProcess, AdaptivePolicy),
            "That is the inverse Gaussian process's plan. Compare the fits: lower AIC is better.",
        ),
        Mistake(
            partial(_liner_plan, GammaProcess, LevelPolicy),
            "That is the best fixed interval. Use `dk.AdaptivePolicy`.",
        ),
    ],
    hint="""
        Start from `dk.read_inspections(exercises.LINERS)`. A fit with `power="fit"` tests the
        clock, and `dk.compare` ranks fits. Give the policy the fit itself, so that the threshold
        and `level=` are thicknesses.
        """,
    solution="""
        1. **Load and look.** Twenty liners thin from 20 mm, along roughly straight paths.
        2. **Fit** both families, and the gamma process again with a free clock.
        3. **Diagnose.** The gamma process is far ahead. A free clock does not lower its AIC, so we
           keep the wear stationary, and the reading alone can set the wait.
        4. **Decide.** The cost and the wait are <<answer>>. `wait(fit, 8)`, with no level, fills
           the diary for all twenty liners.

        The file was indeed simulated from a stationary gamma process.
        """,
    code="""
        from degkit.course.exercises.ch09_running_a_fleet import LINERS

        liners = dk.read_inspections(LINERS)
        steady = dk.GammaProcess.fit(liners)
        others = dk.GammaProcess.fit(liners, power="fit"), dk.InverseGaussianProcess.fit(liners)
        print(dk.compare(steady, *others))
        prices = dk.Costs(inspection=3, preventive=40, corrective=corrective, downtime=100)
        plan = dk.AdaptivePolicy.optimize(steady, 8, costs=prices)
        print(plan.plan)
        answer = (plan.cost_rate, plan.policy.wait(steady, 8, level=reading))
        """,
)

first_visit = Prediction(
    """A new pipe loses 1 mm a year on average, and leaks at 15 mm. A leak costs as much as a
    hundred inspections. At what age does the cheapest plan first inspect it?""",
    ["About 2 years", "About 6 years", "About 11 years"],
    answer=1,
    why="""An early reading would almost never make you replace the pipe, so you would be paying
    for news that you cannot use. By 11 years, more than one pipe in ten has leaked.""",
)

saves_on = Prediction(
    "The adaptive plan is cheaper than the best fixed interval. Where is most of the saving?",
    ["Fewer inspections", "Fewer leaks", "Fewer planned replacements"],
    answer=2,
    why="""Inspections are cheap, and leaks are already rare. Most of the money goes on new pipes,
    and short waits near the end let each one safely serve for longer.""",
)

small_error = Prediction(
    "A gauge with an error of 2 mm adds about 14% to the bill. What does an error of 0.5 mm add?",
    ["About 1%", "About 3.5%", "About 7%"],
    answer=0,
    why="""A small error changes only the close decisions, where either choice costs about the same.
    Both their number and the harm of each grow with the error, so the loss grows as its square.""",
)

impatient = Prediction(
    "Money spent later now counts for less. What happens to the reading at which you replace?",
    ["It goes up", "It stays put", "It goes down"],
    answer=0,
    why="""Replacing is a certain cost today, and a leak is a possible cost later. Discounting
    favours putting the payment off, so you accept more risk.""",
)
