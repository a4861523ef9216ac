"""Chapter 8's exercises and predictions. The answers use NumPy and SciPy alone."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize, special

from degkit.course.exercises import Exercise, Mistake
from degkit.course.predictions import Prediction

# Simulated: log strength is log 80 - 0.02 × acceleration × √weeks ± 0.06, with 0.4 eV from 45 °C.
BONDS = Path(__file__).parent / "data" / "simulated_bonds.csv"
BOLTZMANN = 8.617333e-5


def _factor(energy: float, use: float, test: float, zero: float = 273.15) -> float:
    return np.exp(energy / BOLTZMANN * (1 / (use + zero) - 1 / (test + zero)))


oven_time = Exercise(
    number="8.1",
    title="How long in the oven?",
    statement="""
        A part wears steadily, with an activation energy of <<energy>> eV. How many days at
        <<test>> °C wear it as much as <<years>> years at <<use>> °C?
        """,
    numbers={"energy": 0.8, "test": 100, "use": 40, "years": 10},
    vary={"energy": [0.6, 0.8, 0.9], "test": [90, 100, 110], "years": [10, 12, 20]},
    answer=lambda energy, use, test, years: 365.25 * years / _factor(energy, use, test),
    mistakes=[
        Mistake(
            lambda energy, use, test, years: years / _factor(energy, use, test),
            "That is in years. The question asks for days.",
        ),
        Mistake(
            lambda use, test, years: 365.25 * years / 2 ** ((test - use) / 10),
            "Doubling for every 10 °C is only a rule of thumb. Use the activation energy.",
        ),
        Mistake(
            lambda energy, use, test, years: 365.25 * years * _factor(energy, use, test),
            "The oven is faster, so it needs less time. Divide by the acceleration factor.",
        ),
    ],
    hint=r"Add 273.15 to each temperature. Boltzmann's constant is $8.617 \times 10^{-5}$ eV/K.",
    solution=r"""
        Steady wear has $q = 1$, so the acceleration factor is the pace,
        $\exp\big((E_a/k)(1/T_0 - 1/T)\big)$, with both temperatures in kelvin. The <<years>> years
        divided by it are <<answer>> days.
        """,
    code="""
        factor = np.exp(energy / 8.617333e-5 * (1 / (use + 273.15) - 1 / (test + 273.15)))
        answer = 365.25 * years / factor
        """,
)

root_clock = Exercise(
    number="8.2",
    title="A clock that slows",
    statement=r"""
        An oxide grows as $c\,t^q$ with $q = <<power>>$. At any given age, it is <<ratio>> times as
        thick in the oven as in service. In the oven it reaches its limit after <<weeks>> weeks.
        After how many weeks does it do so in service?
        """,
    numbers={"power": 0.5, "ratio": 6, "weeks": 20},
    vary={"power": [0.4, 0.5, 0.6], "ratio": [4, 5, 6, 8], "weeks": [15, 20, 25]},
    answer=lambda power, ratio, weeks: weeks * ratio ** (1 / power),
    mistakes=[
        Mistake(
            lambda ratio, weeks: weeks * ratio,
            "That is the ratio of the wear. The ratio of the times differs unless q is 1.",
        ),
        Mistake(
            lambda power, ratio, weeks: weeks * ratio**power,
            "The exponent is upside down. Slowing wear takes longer to catch up, not less long.",
        ),
    ],
    hint="Set the two thicknesses equal, and solve for the time in service.",
    solution=r"""
        In service $t^q$ must make up for a pace that is <<ratio>> times lower, so $t$ must be
        $<<ratio>>^{1/q}$ times as long: <<answer>> weeks. The acceleration factor is $c^{1/q}$,
        which is why a small error in $q$ does such harm.
        """,
    code="answer = weeks * ratio ** (1 / power)",
)


def _year(energy: float, hot: float, months: float) -> float:
    return (12 - months + months * _factor(energy, 45, hot)) / 12


hot_summers = Exercise(
    number="8.3",
    title="Hot summers",
    statement=r"""
        At 45 °C the percentage lost is a gamma process with $\alpha = 4$ a year and $\beta = 4$,
        and the activation energy is <<energy>> eV. For <<months>> months of each year it runs at
        <<hot>> °C instead. What is the probability that it loses 20% within <<years>> years?
        """,
    numbers={"energy": 0.7, "hot": 65, "months": 3, "years": 10},
    vary={"hot": [62, 65, 67], "months": [2.5, 3], "years": [10, 11]},
    answer=lambda energy, hot, months, years: special.gammaincc(
        4 * years * _year(energy, hot, months), 80
    ),
    mistakes=[
        Mistake(
            lambda energy, hot, months, years: special.gammaincc(
                4 * years * _factor(energy, 45, 45 + (hot - 45) * months / 12), 80
            ),
            "You used the mean temperature. Average the pace instead: hot months count for more.",
        ),
        Mistake(
            lambda energy, hot, months, years: special.gammainc(
                4 * years * _year(energy, hot, months), 80
            ),
            "That is the probability of surviving.",
        ),
    ],
    hint="Add up the clock: each month advances it by 1/12 of a year times that month's pace.",
    solution=r"""
        A year advances the clock by the mean of its months' paces. The loss after <<years>> years
        is gamma, with shape $\alpha$ times the whole advance, and it exceeds 20 with probability
        <<answer>>. The pace is convex in temperature, so the mean temperature would flatter you.
        """,
    code="""
        pace = np.exp(energy / 8.617333e-5 * (1 / 318.15 - 1 / (hot + 273.15)))
        advance = years * (12 - months + months * pace) / 12
        answer = dk.GammaProcess(shape=4, rate=4).lifetime(20).cdf(advance)
        """,
)


def _extrapolation_variance(cool: float, hot: float, use: float, share: float) -> float:
    x_use, x_cool, x_hot = 1 / (np.array([use, cool, hot]) + 273.15)
    beyond = (x_use - x_cool) / (x_cool - x_hot)
    return (1 + beyond) ** 2 / share + beyond**2 / (1 - share)


def _best_share(cool: float, hot: float, use: float) -> float:
    return optimize.minimize_scalar(
        lambda share: _extrapolation_variance(cool, hot, use, share), bounds=(0.01, 0.99)
    ).x


two_ovens = Exercise(
    number="8.4",
    title="Share out the units",
    statement=r"""
        You have ovens at <<cool>> and <<hot>> °C, and want the log rate at <<use>> °C. Suppose that
        each unit gives its oven's log rate with the same variance. What fraction of the units
        should go in the cooler oven?
        """,
    numbers={"cool": 70, "hot": 120, "use": 40},
    vary={"cool": [60, 70, 75], "hot": [110, 120, 130], "use": [35, 40, 45]},
    answer=_best_share,
    mistakes=[
        Mistake(lambda: 0.5, "That is best for the slope. You want one end of the line."),
        Mistake(
            lambda cool, hot, use: 1 - _best_share(cool, hot, use),
            "That is the hotter oven's share.",
        ),
    ],
    hint=r"""
        On the $1/T$ axis, let service lie $u$ oven-spacings beyond the cooler oven. The line there
        is $(1 + u)\,y_\text{cool} - u\,y_\text{hot}$. Write down its variance.
        """,
    solution=r"""
        With a fraction $p$ in the cooler oven, the variance is proportional to
        $(1 + u)^2/p + u^2/(1 - p)$. It is least when each oven's share matches its weight:
        $p = (1 + u)/(1 + 2u)$, here <<answer>>. The oven nearer to service always gets more.
        """,
    code="""
        x_use, x_cool, x_hot = 1 / (np.array([use, cool, hot]) + 273.15)
        u = (x_use - x_cool) / (x_cool - x_hot)
        answer = (1 + u) / (1 + 2 * u)
        """,
)


def _bond_life(use: float, limit: float, power: float = 0.5, hottest: float = 105) -> float:
    table = pd.read_csv(BONDS)
    weeks, oven, strength = table[table["Oven (°C)"] <= hottest].to_numpy().T
    (start, slope, _), _ = optimize.curve_fit(
        lambda t, start, slope, energy: (
            start - np.exp(slope) * _factor(energy, use, oven) * t**power
        ),
        weeks,
        np.log(strength),
        [4.4, -4, 0.4],
    )
    return ((start - np.log(limit)) / np.exp(slope)) ** (1 / power) / 52.18


bonds = Exercise(
    number="8.5",
    title="Task: qualify a glue",
    statement="""
        The file `exercises.BONDS` holds a **simulated** destructive test of glued joints, in four
        ovens. A joint has failed at <<limit>> N, and serves at <<use>> °C. On the log scale, choose
        between powers of 1 and 0.5. Check the law, and act on what you find. What is the median
        life in service, in years of 52.18 weeks?
        """,
    numbers={"use": 45, "limit": 40},
    vary={"use": [42, 45, 50], "limit": [35, 40, 45]},
    answer=_bond_life,
    tolerance=0.02,
    mistakes=[
        Mistake(
            lambda use, limit: _bond_life(use, limit, hottest=125),
            "You kept all four ovens. Look at the Arrhenius plot: is the hottest on the line?",
        ),
        Mistake(
            lambda use, limit: _bond_life(use, limit, power=1),
            "You took the power as 1. Compare the two fits by AIC.",
        ),
        Mistake(lambda use, limit: 52.18 * _bond_life(use, limit), "That is in weeks."),
    ],
    hint="""
        Load the file with `pandas.read_csv`, so that you can leave rows out, and pass the table to
        `dk.fit_destructive` as in section 7. Use `dk.compare`, `fit.check_law()` and `dk.plot`.
        """,
    solution="""
        1. **Fit** both clocks. The square root wins by far.
        2. **Diagnose.** The law is rejected, and the plot shows why: at 125 °C the joints weaken
           faster than the other three ovens foretell. Those three pass the check.
        3. **Decide** without the hottest oven. The median life is <<answer>> years. With it, you
           would have promised a much longer one.

        The file was indeed simulated with a second mechanism at 125 °C.
        """,
    code="""
        import pandas as pd

        from degkit.course.exercises.ch08_accelerated_tests import BONDS

        table = pd.read_csv(BONDS)
        model = {"stress": "Oven (°C)", "stress_law": "arrhenius", "transform": "log"}
        rivals = [dk.fit_destructive(table, power=power, **model) for power in (1, 0.5)]
        print(dk.compare(*rivals), rivals[1].check_law(), sep="\\n")
        cooler = dk.fit_destructive(table[table["Oven (°C)"] < 125], power=0.5, **model)
        print(cooler.check_law())
        answer = cooler.at(use).lifetime(limit).median() / 52.18
        """,
)

ten_degrees = Prediction(
    """Each 20 °C makes these capacitors wear three or four times as fast. How many years at 45 °C
    does the half year at 105 °C stand for?""",
    ["About 5", "About 30", "About 200"],
    answer=1,
    why="""Factors multiply. Three steps of nearly four make nearly 60, and half a year becomes
    nearly 30. Adding them would give the first answer.""",
)

better_plan = Prediction(
    """A plan has 24 units for 6 months, in ovens from 90 to 105 °C. Which one change narrows the
    interval for the life at 45 °C the most?""",
    ["Twice the units", "Twice the time", "Cooling the coolest oven to 65 °C"],
    answer=2,
    why="""Ovens close together fix the line's slope poorly, and the long reach to 45 °C magnifies
    that error. Spreading them costs nothing, and does more than doubling the budget.""",
)

second_mechanism = Prediction(
    """In the hottest oven, a second mechanism adds wear that never occurs in service. You fit one
    law to all the ovens. What happens to the forecast life at 45 °C?""",
    ["It is too short, so you are safe", "It is about right", "It is too long"],
    answer=2,
    why="""The line pivots on the cooler ovens like a seesaw. Extra wear at the hot end makes heat
    look more potent, and so makes cool service look milder than it is.""",
)
