"""The tour's exercises and predictions."""

import numpy as np
import pandas as pd
from scipy import stats

from degkit.course.exercises import Exercise, Mistake
from degkit.course.predictions import Prediction
from degkit.models.gamma import GammaProcess

more_scatter = Prediction(
    "Keep the average loss a year, but double its scatter. What happens to the pipes' lives?",
    [
        "Little: good and bad years cancel",
        "The mean life falls a lot, and the first failures with it",
        "The mean life changes a little, but the first failures come much sooner",
    ],
    answer=2,
    why="""
        The mean life goes from 26 years to 28, but the age by which one pipe in twenty has failed
        falls from 16 to 10. A few bad years in a row are enough.""",
)

cheaper_leaks = Prediction(
    "Suppose that a leak cost only half as much. How much longer should a pipe be kept?",
    ["Twice as long", "A year or two longer", "No longer at all"],
    answer=1,
    why="Between one and two years. The risk climbs so steeply that the best age moves little.",
)


def _risk(shape: float, rate: float, margin: float, horizon: float) -> float:
    return float(GammaProcess(shape=shape, rate=rate).lifetime(threshold=margin).cdf(horizon))


next_outage = Exercise(
    number="0.1",
    title="Will it last until the next outage?",
    numbers={"shape": 0.6, "rate": 3, "limit": 5, "age": 15, "level": 3.6, "horizon": 5},
    statement="""
        Wall loss follows a gamma process with shape <<shape>> per year and rate <<rate>> per mm.
        A pipe fails at <<limit>> mm. At <<age>> years old, one has lost <<level>> mm.
        What is the probability that it fails in the next <<horizon>> years?""",
    answer=lambda shape, rate, limit, level, horizon: _risk(shape, rate, limit - level, horizon),
    mistakes=[
        Mistake(
            lambda shape, rate, limit, level, horizon: (
                1 - _risk(shape, rate, limit - level, horizon)
            ),
            "That is the probability that it survives. Failure is cdf, and survival is sf.",
        ),
        Mistake(
            lambda shape, rate, limit, horizon: _risk(shape, rate, limit, horizon),
            "That is the risk for a new pipe. This one has already lost <<level>> mm.",
        ),
        Mistake(
            lambda shape, rate, limit, level, age, horizon: _risk(
                shape, rate, limit - level, age + horizon
            ),
            "Remaining life counts from today, so ask for <<horizon>> years, not for the age then.",
        ),
    ],
    hint="""
        Build `dk.GammaProcess(shape=..., rate=...)` and ask for its
        `remaining_life(threshold=..., age=..., level=...)`. That distribution's `cdf(h)` is the
        probability of failing within `h` years.""",
    solution="""
        Only the wall that is left matters: the pipe fails if the next <<horizon>> years take it
        from <<level>> mm to <<limit>> mm. `remaining_life` gives the distribution of the time
        that takes, and its `cdf` the probability that it is at most <<horizon>> years:
        <<answer:.3f>>.""",
    code="""
        model = dk.GammaProcess(shape=shape, rate=rate)
        left = model.remaining_life(threshold=limit, age=age, level=level)
        answer = left.cdf(horizon)""",
    vary={"level": [3.2, 3.3, 3.4, 3.5, 3.6, 3.7], "horizon": [4, 5, 6], "age": [12, 15, 18]},
)


def pipe_survey(plant: int) -> pd.DataFrame:
    """Simulated readings of twelve pipes, every two years to age 12. Each plant has its own."""
    steps = np.random.default_rng(plant).gamma(1.6, 0.3, (12, 6))
    loss = np.c_[np.zeros(12), steps.cumsum(axis=1)]
    pipe, visit = np.indices(loss.shape).reshape(2, -1)
    return pd.DataFrame({"Pipe": pipe + 1, "Age (years)": 2 * visit, "Loss (mm)": loss.ravel()})


def _left(plant: int, limit: float, risk: float, pick: str = "max") -> float:
    loss = pipe_survey(plant)["Loss (mm)"].to_numpy().reshape(12, -1)
    shape, _, scale = stats.gamma.fit(np.diff(loss).ravel(), floc=0)
    gap = limit - getattr(loss[:, -1], pick)()
    return float(GammaProcess(shape=shape / 2, rate=1 / scale).lifetime(gap).ppf(risk))


new_plant = Exercise(
    number="0.2",
    title="The whole route, on other pipes",
    numbers={"plant": 1, "limit": 7, "risk": 0.05},
    statement="""
        Another plant sends you its (simulated) readings:

        ```python
        from degkit.course.exercises.ch00_start_here import pipe_survey

        readings = dk.read_inspections(pipe_survey(<<plant>>))
        ```

        Fit a gamma process, and plot the fit: do the pipes keep mostly within its band? A pipe
        fails at <<limit>> mm, and none may run a risk above <<risk:.0%>> before the next outage.
        In how many years, at the latest, must that outage come?""",
    answer=_left,
    mistakes=[
        Mistake(
            lambda plant, limit: _left(plant, limit, 0.5),
            "That is the worst pipe's median: by then it has an even chance of having leaked.",
        ),
        Mistake(
            lambda plant, limit, risk: _left(plant, limit, risk, "mean"),
            "That suits a pipe with the average loss. The outage must come in time for the worst.",
        ),
    ],
    hint="""
        Follow sections 2 and 3. The remaining life's `ppf(<<risk>>)` gives, for each pipe, the time
        at which its risk reaches <<risk:.0%>>.""",
    solution="""
        The readings climb steadily and keep mostly within the band, so the model will do. Each
        pipe's remaining life starts from its last reading. The one with the least wall left
        reaches the accepted risk first, after <<answer:.1f>> years, and it sets the date.""",
    code="""
        from degkit.course.exercises.ch00_start_here import pipe_survey

        readings = dk.read_inspections(pipe_survey(plant))  # load
        fitted = dk.GammaProcess.fit(readings)  # fit
        picture = dk.plot(fitted, threshold=limit)  # diagnose: display(picture)
        answer = fitted.remaining_life(threshold=limit).ppf(risk).min()  # decide""",
    vary={"plant": list(range(1, 21)), "limit": [6.5, 7, 7.5], "risk": [0.02, 0.05, 0.1]},
)
