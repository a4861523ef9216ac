"""Chapter 4's exercises: copulas, correlation matrices, failure rules and time scales."""

from functools import cache

import numpy as np
import pandas as pd
from scipy import special

from degkit.course.exercises import Exercise, Mistake
from degkit.course.predictions import Prediction
from degkit.models.gamma import GammaProcess
from degkit.multivariate import MultivariateGammaProcess

bad_for_both = Prediction(
    "Call a year bad for a measure if it is among its worst tenth. For two independent measures, "
    "one year in 100 is bad for both. How many are if their scores have correlation 0.6?",
    ["About 2", "About 4", "About 6", "All 10"],
    answer=1,
    why="Four times as many as under independence, yet most of A's bad years still spare B.",
)

shorter_step = Prediction(
    "Keep the correlations, but draw the scores every three months, not once a year. After ten "
    "years, are the measures' totals more correlated?",
    ["More: there are more shared draws", "The same", "Less"],
    answer=2,
    why="Short steps put most of the damage into rare jumps, and those seldom coincide.",
)

close_race = Prediction(
    "Three measures have about the same life. Make them more correlated, and change nothing else. "
    "On average, when does the *first* of them fail?",
    ["Sooner", "At the same time as before", "Later"],
    answer=2,
    why="Independent measures have three chances of an early failure. Tied ones have nearly one.",
)

six_years = Prediction(
    "The fit gave DMI and IRI a correlation of 0.59. Does this road show that they are dependent?",
    ["Yes: 0.59 is a strong correlation", "No: it could well be luck"],
    answer=1,
    why="Six dots line up easily. The 95% interval runs from −0.12 to 0.90.",
)


def _risk(shape: float, rate: float, power: float, gap: float, age: float, horizon: float) -> float:
    model = GammaProcess(shape=shape, rate=rate, power=power)
    return float(model.remaining_life(threshold=gap, age=age, level=0).cdf(horizon))


def _room(first: float, second: float) -> tuple[float, float]:
    reach = np.sqrt((1 - first**2) * (1 - second**2))
    return first * second - reach, first * second + reach


one_draw = Exercise(
    number="4.1",
    title="From a score to an increment",
    numbers={"shape": 6, "rate": 15, "score": 1.5},
    statement="""
        A year's drop in DMI is gamma with shape <<shape>> and rate <<rate>>. This year the copula
        gives DMI the normal score <<score>>. How far does it drop?""",
    answer=lambda shape, rate, score: special.gammaincinv(shape, special.ndtr(score)) / rate,
    mistakes=[
        Mistake(
            lambda shape, rate, score: special.gammaincinv(shape, special.ndtr(score)) * rate,
            "You gave SciPy the rate as its scale. The scale is 1/<<rate>>.",
        ),
        Mistake(
            lambda shape, rate, score: (shape + score * np.sqrt(shape)) / rate,
            "That is the mean plus <<score>> standard deviations, which holds only for a normal "
            "increment. Go through the rank.",
        ),
        Mistake(
            lambda shape, rate, score: (shape + score * shape / rate) / rate,
            "That adds <<score>> variances to the mean. Go through the rank instead.",
        ),
        Mistake(lambda score: special.ndtr(score), "That is the rank. Turn it into a drop."),
    ],
    hint="Two steps: `stats.norm.cdf` gives the rank, and `stats.gamma.ppf` the drop of that rank.",
    solution="""
        The rank is $\\Phi(<<score>>)$, and the gamma quantile at that rank is <<answer:.3f>>. The
        correlation plays no part here: it has done its work in choosing the score.""",
    code="""
        from scipy import stats

        answer = stats.gamma.ppf(stats.norm.cdf(score), shape, scale=1 / rate)""",
    vary={"shape": [3, 4, 5, 6], "rate": [10, 12, 15], "score": [1.5, 1.8, 2, 2.2]},
    tolerance=0.005,
)

third_correlation = Exercise(
    number="4.2",
    title="What is left for the third correlation?",
    numbers={"first": 0.8, "second": 0.7},
    statement="""
        An expert puts the correlation of cracking with roughness at <<first>>, and that of
        cracking with rutting at <<second>>. What are the lowest and the highest values that the
        correlation of roughness with rutting can have?""",
    answer=_room,
    mistakes=[
        Mistake(
            lambda: (-1, 1), "Each correlation may be anything alone, but not all three at once."
        ),
        Mistake(
            lambda first, second: (
                first * second + np.array([-1, 1]) * (1 - first**2) * (1 - second**2)
            ),
            "You multiplied two variances, 1 − ρ². Their square roots are needed.",
        ),
    ],
    hint="""
        Write each of the other two scores as ρ times the score of cracking, plus $\\sqrt{1-ρ^2}$
        times a remainder. The two remainders can have any correlation from −1 to 1.""",
    solution="""
        If the remainders have correlation $c$, the third correlation is
        $ρ_1 ρ_2 + c\\,\\sqrt{(1-ρ_1^2)(1-ρ_2^2)}$. Putting $c = \\pm 1$ gives <<answer>>. Two
        measures that both follow a third closely must follow each other.""",
    code="""
        reach = np.sqrt((1 - first**2) * (1 - second**2))
        answer = first * second - reach, first * second + reach""",
    vary={"first": [0.75, 0.8, 0.85, 0.9], "second": [0.6, 0.7, 0.8]},
    absolute=0.005,
)

two_of_three = Exercise(
    number="4.3",
    title="Any two of three",
    numbers={"a": 0.6, "b": 0.3, "c": 0.2},
    statement="""
        Within five years, three independent measures reach their thresholds with probabilities
        <<a>>, <<b>> and <<c>>. The road is rebuilt when any two have. What is the probability
        that it is rebuilt within five years?""",
    answer=lambda a, b, c: a * b + a * c + b * c - 2 * a * b * c,
    mistakes=[
        Mistake(
            lambda a, b, c: a * b + a * c + b * c,
            "Adding the three pairs counts the case in which all three fail three times.",
        ),
        Mistake(
            lambda a, b, c: a * b + a * c + b * c - 3 * a * b * c,
            "That is exactly two. The road is also rebuilt if all three have failed.",
        ),
        Mistake(lambda a, b, c: 1 - (1 - a) * (1 - b) * (1 - c), "That is any one of the three."),
    ],
    hint="List the four ways: each pair without the third measure, and all three together.",
    solution="""
        Each product, such as <<a>> × <<b>>, is the probability that a given pair has failed,
        whatever the third measure does. Add the three. That counts "all three" three times, so
        take it away twice, which leaves <<answer:.3f>>. The explorer's dashed line uses this.""",
    code="answer = a * b + a * c + b * c - 2 * a * b * c",
    vary={"a": [0.5, 0.6, 0.7, 0.8], "b": [0.3, 0.4, 0.45], "c": [0.15, 0.2, 0.25]},
)

both_at_once = Exercise(
    number="4.4",
    title="Both in one year",
    numbers={"correlation": 0.6},
    statement="""
        Two measures each have an even chance of reaching their thresholds in the coming year,
        which is one step of the model. Their correlation is <<correlation>>. What is the
        probability that both do?""",
    answer=lambda correlation: 0.25 + np.arcsin(correlation) / (2 * np.pi),
    mistakes=[
        Mistake(lambda: 0.25, "That is the answer for independent measures."),
        Mistake(
            lambda correlation: 0.25 + correlation / 4,
            "ρ is the correlation of the normal scores, not of the two failures themselves.",
        ),
        Mistake(
            lambda correlation: 0.75 - np.arcsin(correlation) / (2 * np.pi),
            "That is the probability that at least one does.",
        ),
    ],
    hint="""
        An even chance means that a measure fails when its score is above 0, whatever its gamma
        parameters. Simulate a million pairs of scores, or use `stats.multivariate_normal`.""",
    solution="""
        A measure fails if its increment is above its median, that is, if its score is positive.
        So draw correlated scores and count the pairs in which both are. The exact share is
        $1/4 + \\arcsin(ρ)/2π$, here <<answer:.3f>>, where independence gives 0.25.""",
    code="""
        z = np.random.default_rng(0).standard_normal((2, 1_000_000))
        z[1] = correlation * z[0] + np.sqrt(1 - correlation**2) * z[1]
        answer = (z > 0).all(axis=0).mean()""",
    vary={"correlation": [0.4, 0.5, 0.6, 0.7, 0.8]},
)

running_clock = Exercise(
    number="4.5",
    title="Keep the clock running",
    numbers={
        "shape": 12.8,
        "rate": 13.2,
        "power": 0.65,
        "age": 6,
        "level": 6.61,
        "limit": 8,
        "horizon": 4,
    },
    statement="""
        Rut depth grows as a gamma process with shape <<shape>>, rate <<rate>> and power
        <<power>>. At age <<age>> it reads <<level>>. What is the probability that it reaches
        <<limit>> within the next <<horizon>> years?""",
    answer=lambda shape, rate, power, age, level, limit, horizon: _risk(
        shape, rate, power, limit - level, age, horizon
    ),
    mistakes=[
        Mistake(
            lambda shape, rate, power, level, limit, horizon: _risk(
                shape, rate, power, limit - level, 0, horizon
            ),
            "You restarted the clock, or took the rate for a scale. From age t the clock "
            "advances by (t + h)^q − t^q.",
        ),
        Mistake(
            lambda shape, rate, power, age, level, limit, horizon: (
                1 - _risk(shape, rate, power, limit - level, age, horizon)
            ),
            "That is the probability that it stays below <<limit>>.",
        ),
    ],
    hint="""
        The growth over the next $h$ years is gamma with shape $α\\,((t+h)^q - t^q)$. Or pass
        `age=` to the model's `remaining_life`.""",
    solution="""
        The ruts must grow from <<level>> to <<limit>>. Their growth is gamma, and its shape is
        <<shape>> times the clock's advance from age <<age>>, where the clock has already slowed.
        The probability that it covers the gap is <<answer:.3f>>. A restarted clock would make it
        nearly certain.""",
    code="""
        ruts = dk.GammaProcess(shape=shape, rate=rate, power=power)
        answer = ruts.remaining_life(threshold=limit, age=age, level=level).cdf(horizon)""",
    vary={"age": [5, 6, 7], "limit": [7.9, 8, 8.1, 8.2]},
)

_SEALS = MultivariateGammaProcess(
    margins={"Inner": GammaProcess(shape=1, rate=4), "Outer": GammaProcess(shape=1.2, rate=4.5)},
    correlation=0.85,
)


def seal_survey(station: int) -> pd.DataFrame:
    """Simulated wear of the two seals of 40 pumps, read yearly to age 5."""
    table = _SEALS.simulate(range(6), units=40, rng=station).to_frame()
    return table.set_axis(["Pump", "Age (years)", "Inner (mm)", "Outer (mm)"], axis=1)


@cache
def _overhaul(station: int, limit: float, rule: str = "all", independent: bool = False) -> float:
    fit = MultivariateGammaProcess.fit(seal_survey(station), independent=independent)
    life = fit.lifetime({"Inner": limit, "Outer": limit}, rng=1)
    return float(life.under(rule).ppf(0.05))


two_seals = Exercise(
    number="4.6",
    title="Two seals, one supply of grit",
    numbers={"station": 1, "limit": 2.5},
    statement="""
        A pump has two seals, and leaks once *both* have worn by <<limit>> mm. Here are the
        (simulated) readings of 40 pumps:

        ```python
        from degkit.course.exercises.ch04_pavement import seal_survey

        pumps = dk.read_inspections(seal_survey(<<station>>))
        ```

        Fit the seals together, on a steady clock. Is there evidence of dependence, and is the
        race close? At what age must a new pump be overhauled, if only 5% may leak before then?""",
    answer=lambda station, limit: _overhaul(station, limit),
    mistakes=[
        Mistake(
            lambda station, limit: _overhaul(station, limit, independent=True),
            "That takes the seals as independent, which is unsafe under this rule. Test it.",
        ),
        Mistake(
            lambda station, limit: _overhaul(station, limit, "any"),
            'That is when the first seal goes. The pump leaks on both: fails_when="all".',
        ),
    ],
    hint="""
        The measures are `"Inner"` and `"Outer"`. Look at the fit's `test_independence()`, then ask
        for its `lifetime` with `fails_when=`, and for that one's `first_to_fail` and `ppf`.""",
    solution="""
        With 200 pairs of increments the p-value is tiny, so the dependence is real. Either seal
        may go first, so the race is close and the dependence matters. The pump's life is the later
        of the two, and its 5% quantile is <<answer:.1f>> years. Fitting with `independent=True`
        promises over a year more: it expects the second seal to rescue a bad first one.
        The truth was shapes 1 and 1.2, rates 4 and 4.5, and ρ = 0.85.""",
    code="""
        from degkit.course.exercises.ch04_pavement import seal_survey

        pumps = dk.read_inspections(seal_survey(station))
        fitted = dk.MultivariateGammaProcess.fit(pumps)
        leak = fitted.lifetime({"Inner": limit, "Outer": limit}, fails_when="all", rng=0)
        print(fitted.test_independence().p_value, leak.first_to_fail)
        answer = leak.ppf(0.05)""",
    vary={"station": list(range(1, 13)), "limit": [2, 2.5, 3]},
    tolerance=0.025,
)
