"""The tour's exercise."""

from degkit.course.exercises import Exercise, Mistake
from degkit.models.gamma import GammaProcess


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
        The pipe fails if the next <<horizon>> years take away what is left between <<level>> mm
        and <<limit>> mm. The probability of that is <<answer:.3f>>.""",
    code="""
        model = dk.GammaProcess(shape=shape, rate=rate)
        left = model.remaining_life(threshold=limit, age=age, level=level)
        answer = left.cdf(horizon)""",
    vary={"level": [3.2, 3.3, 3.4, 3.5, 3.6, 3.7], "horizon": [4, 5, 6], "age": [12, 15, 18]},
)
