"""Chapter 5's exercises."""

from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import polygamma

from degkit.course.exercises import Exercise, Mistake
from degkit.course.predictions import Prediction
from degkit.data.reading.reader import read_inspections
from degkit.errors import collecting
from degkit.models.gamma import GammaProcess
from degkit.spatial import SpatialGammaField
from degkit.spatial.process import Sharing

larger_patches = Prediction(
    "Make the patches larger, but no more severe. On average over many decks, what happens to the "
    "share that has failed by age 20?",
    ["It rises", "It stays the same", "It falls"],
    answer=1,
    why="""
        The average share is just the risk at one point, which knows nothing of its neighbours.
        Larger patches only make decks differ more from each other.""",
)

coarse_survey = Prediction(
    "The patch length is 1 m. What can readings 2.5 m apart measure well?",
    ["The variance and the length", "Only the variance", "Only the length", "Neither"],
    answer=1,
    why="All pairs then lie on the flat top of the curve. They show its height, but not its rise.",
)

more_positions = Prediction(
    "Increments are shared. You read four times as many positions, on the same dates. What happens "
    "to the error in the shape α?",
    ["It falls to a quarter", "It halves", "It hardly changes"],
    answer=2,
    why="Every new position has lived through the same years, so it says nothing new about them.",
)

same_reading = Prediction(
    "Two points both read 6 g/m, one at age 2 and one at age 30. Which fails sooner, counting from "
    "its reading?",
    ["The young one", "The old one", "Neither: they have the same gap to cover"],
    answer=0,
    why="Reaching 6 g/m in two years is a sign of a bad place, and a bad place stays bad.",
)


def _field(rate: float, variance: float) -> SpatialGammaField:
    return SpatialGammaField(shape=1, rate=rate, variance=variance, length=1)


def _squares(readings: ArrayLike, lag: int) -> float:
    values = np.asarray(readings)
    return float(np.mean((values[lag:] - values[:-lag]) ** 2))


mean_loss = Exercise(
    number="5.1",
    title="The average point is not the typical one",
    numbers={"shape": 0.8, "rate": 2.5, "variance": 0.5, "age": 20},
    statement="""
        A deck has shape <<shape>> per year, rate <<rate>> and field variance <<variance>>.
        What is its mean loss of steel at age <<age>>?""",
    answer=lambda shape, rate, variance, age: shape * age / rate * np.exp(variance / 2),
    mistakes=[
        Mistake(
            lambda shape, rate, age: shape * age / rate,
            "That is the mean where the field is 0. The fast places add more than the slow save.",
        ),
        Mistake(
            lambda shape, rate, variance, age: shape * age * rate * np.exp(variance / 2),
            "<<rate>> is a rate, not a scale: divide by it.",
        ),
        Mistake(
            lambda shape, rate, variance, age: shape * age / rate * np.exp(variance**2 / 2),
            "<<variance>> is already the variance, not the standard deviation. Do not square it.",
        ),
    ],
    hint=r"For a normal $U$ with mean 0 and variance $v$, the mean of $e^{-U}$ is $e^{v/2}$.",
    solution=r"""
        The weather and the field are independent, so their means multiply. The weather gives
        $\alpha t/\beta$. The field gives $e^{\sigma_Y^2/2}$, which is above 1 because doubling
        the loss adds more than halving it saves. The product is <<answer>>.""",
    code="answer = shape * age / rate * np.exp(<<variance>> / 2)",
    vary={"shape": [0.6, 0.8, 1.2], "variance": [0.3, 0.4, 0.5, 0.6], "age": [15, 20, 25]},
)

by_hand = Exercise(
    number="5.2",
    title="One point of a variogram",
    numbers={"a": 4, "b": 5, "c": 9, "d": 12, "e": 7},
    statement="""
        Five readings of steel lost, 1 m apart, are <<a>>, <<b>>, <<c>>, <<d>> and <<e>>.
        What is the semivariance of their natural logarithms at a distance of 2 m?""",
    answer=lambda a, b, c, d, e: _squares(np.log([a, b, c, d, e]), 2) / 2,
    mistakes=[
        Mistake(
            lambda a, b, c, d, e: _squares(np.log([a, b, c, d, e]), 2),
            "That is the mean squared difference. The semivariance is half of it.",
        ),
        Mistake(
            lambda a, b, c, d, e: _squares([a, b, c, d, e], 2) / 2,
            "Take logarithms first. That is what separates the field from the weather.",
        ),
        Mistake(
            lambda a, b, c, d, e: _squares(np.log([a, b, c, d, e]), 1) / 2,
            "Those pairs are 1 m apart. Pair each reading with the next but one.",
        ),
    ],
    hint="Three pairs are 2 m apart. Average their squared differences, then halve.",
    solution="""
        The pairs are (<<a>>, <<c>>), (<<b>>, <<d>>) and (<<c>>, <<e>>). Half the mean squared
        difference of their logarithms is <<answer>>.""",
    code="""
        logs = np.log([a, b, c, d, e])
        answer = np.mean((logs[2:] - logs[:-2]) ** 2) / 2""",
    vary={"a": [3, 4], "b": [5, 6], "c": [8, 9, 10], "d": [12, 13, 14], "e": [6, 7]},
)

nugget = Exercise(
    number="5.3",
    title="Take away the nugget",
    numbers={"sill": 0.9, "shape": 0.5, "age": 6},
    statement="""
        A deck has independent increments with shape <<shape>> per year. At age <<age>>, the
        variogram of its log loss levels off at <<sill>>. What is the variance of the field?""",
    answer=lambda sill, shape, age: sill - float(polygamma(1, shape * age)),
    mistakes=[
        Mistake(lambda sill: sill, "That holds for shared increments. Here there is a nugget too."),
        Mistake(
            lambda sill, shape, age: sill - 1 / (shape * age),
            "1/(αt) is the squared COV of the gamma path. The variance of its logarithm is ψ'(αt).",
        ),
        Mistake(
            lambda sill, shape, age: np.sqrt(sill - float(polygamma(1, shape * age))),
            "That is the standard deviation. Give the variance.",
        ),
    ],
    hint=r"The nugget is $\psi'(\alpha t)$, which is `scipy.special.polygamma(1, ...)`.",
    solution=r"""
        Distant points differ for two reasons: their places, and their own luck so far. The sill
        adds the two, $\sigma_Y^2 + \psi'(\alpha t)$. Take away the second, with
        $\alpha t = <<shape>> \times <<age>>$, and <<answer>> is left.""",
    code="""
        from scipy.special import polygamma

        answer = sill - polygamma(1, shape * age)""",
    vary={"sill": [0.8, 0.9, 1.0, 1.1], "age": [5, 6, 7, 8]},
)

hot_spot = Exercise(
    number="5.4",
    title="A bad reading, early",
    numbers={"rate": 2, "variance": 0.6, "age": 5, "level": 9, "limit": 25},
    statement="""
        A field has shape 1 per year, rate <<rate>> and variance <<variance>>. At age <<age>>, one
        point has lost <<level>> g/m and fails at <<limit>>. What is its median remaining life?""",
    answer=lambda rate, variance, age, level, limit: (
        _field(rate, variance).remaining_life(limit, age=age, level=level).median()
    ),
    mistakes=[
        Mistake(
            lambda rate, level, limit: (
                GammaProcess(shape=1, rate=rate).lifetime(limit - level).median()
            ),
            "That gives the rest of the way a typical rate. The reading says this point is fast.",
        ),
        Mistake(
            lambda rate, variance, age, limit: (
                _field(rate, variance).remaining_life(limit, age=age).median()
            ),
            "That uses only the fact that it has survived. Give the level as well.",
        ),
        Mistake(
            lambda rate, variance, age, level, limit: (
                age + _field(rate, variance).remaining_life(limit, age=age, level=level).median()
            ),
            "That is its age at failure. Remaining life counts from today.",
        ),
    ],
    hint="Use `remaining_life(threshold, age=..., level=...)`. Any length will do: why?",
    solution="""
        The reading shortens the gap and reveals a fast point, which leaves <<answer>> years.
        The length plays no part, because only one position is involved.""",
    code="""
        field = dk.SpatialGammaField(shape=1, rate=<<rate>>, variance=<<variance>>, length=1)
        answer = field.remaining_life(<<limit>>, age=<<age>>, level=<<level>>).median()""",
    vary={"age": [4, 5, 6], "level": [8, 9, 10, 11], "variance": [0.5, 0.6, 0.8]},
)

weakest_link = Exercise(
    number="5.5",
    title="Anywhere is sooner than here",
    numbers={"rate": 2, "variance": 0.6, "age": 8, "points": 60, "limit": 25},
    statement="""
        A field has shape 1 per year, rate <<rate>>, variance <<variance>> and independent
        increments. Take <<points>> points, so far apart that they are uncorrelated. What is the
        probability that at least one has lost <<limit>> g/m by age <<age>>?""",
    answer=lambda rate, variance, age, points, limit: (
        1 - _field(rate, variance).lifetime(limit).sf(age) ** points
    ),
    mistakes=[
        Mistake(
            lambda rate, variance, age, limit: _field(rate, variance).lifetime(limit).cdf(age),
            "That is the risk at one point. There are <<points>> chances to fail.",
        ),
        Mistake(
            lambda rate, variance, age, points, limit: (
                points * _field(rate, variance).lifetime(limit).cdf(age)
            ),
            "That is the mean number of failed points. Multiply the chances of survival instead.",
        ),
    ],
    hint="All survive with probability $S(t)^n$, where $S$ is the survival function of one point.",
    solution="""
        The points share neither place nor luck, so the chance that all survive is the product of
        their chances, $S(t)^n$. At least one fails otherwise: <<answer>>. Correlation, or shared
        increments, would make that smaller.""",
    code="""
        field = dk.SpatialGammaField(shape=1, rate=<<rate>>, variance=<<variance>>, length=1)
        answer = 1 - field.lifetime(<<limit>>).sf(<<age>>) ** <<points>>""",
    vary={"age": [7, 8, 9], "points": [40, 50, 60, 80]},
)

_WALL = SpatialGammaField(shape=0.25, rate=0.3, variance=0.3, length=4, increments="independent")


def wall_survey(site: int) -> pd.DataFrame:
    """Simulated loss of steel from the 150 bars of a sea wall, read every four years to age 12."""
    table = _WALL.simulate([0, 4, 8, 12], grid=np.arange(150), rng=site).to_frame()
    return table.set_axis(["Unit", "Age (years)", "x", "Steel lost (g/m)"], axis=1)


@cache
def _repair(site: int, part: float, increments: Sharing = "independent") -> float:
    wall = read_inspections(wall_survey(site), positions=["x"])
    with collecting():
        fit = SpatialGammaField.fit(wall, increments=increments)
    return float(fit.remaining_life(25, share=part, rng=1)[0].ppf(0.05))


sea_wall = Exercise(
    number="5.6",
    title="A sea wall",
    numbers={"site": 1, "part": 0.3},
    statement="""
        Each of a sea wall's 150 bars has been read four times. The readings are simulated:

        ```python
        from degkit.course.exercises.ch05_spatial_field import wall_survey

        wall = dk.read_inspections(wall_survey(<<site>>), positions=["x"])
        ```

        Plot the histories: do the bars have their bad years together? Fit the field that suits
        them. A bar fails at 25 g/m, and the wall must be rebuilt once <<part:.0%>> have failed.
        Taking the estimates as exact, how many years from the last survey can the owner count on,
        at a risk of 5%?""",
    answer=lambda site, part: _repair(site, part),
    mistakes=[
        Mistake(
            lambda site, part: _repair(site, part, "shared"),
            "That takes the increments as shared. The histories cross, and the fit warned you.",
        ),
        Mistake(
            lambda site: _repair(site, 0),
            "That is the first failure of any bar. Give remaining_life the share.",
        ),
    ],
    hint="""
        Shared histories never cross. Choose `increments=` in the fit, then use its
        `remaining_life(25, share=...)`, whose `ppf(0.05)` has a value for each wall.""",
    solution="""
        Under shared increments the histories would be copies of one curve. These cross, so each
        bar has its own luck, and the default fit warns of it. With independent increments the fit
        takes the nugget off the sill, so that luck is not mistaken for a lasting difference. The
        forecast starts every bar from its last reading: <<answer:.1f>> years. To check, the survey
        came from shape 0.25, rate 0.3, variance 0.3 and length 4.""",
    code="""
        from degkit.course.exercises.ch05_spatial_field import wall_survey

        wall = dk.read_inspections(wall_survey(site), positions=["x"])
        picture = dk.plot(wall)  # display(picture)
        fitted = dk.SpatialGammaField.fit(wall, increments="independent")
        answer = fitted.remaining_life(25, share=part, rng=0)[0].ppf(0.05)""",
    vary={"site": list(range(1, 7)), "part": [0.3, 0.4]},
    tolerance=0.025,
)
