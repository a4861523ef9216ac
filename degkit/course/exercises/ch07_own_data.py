"""Chapter 7's exercises and predictions. Where they can, the answers use SciPy alone."""

from functools import cache
from pathlib import Path
from typing import Literal

import numpy as np
from scipy import special

from degkit.course.exercises import Exercise, Mistake
from degkit.course.predictions import Prediction
from degkit.data.reading.reader import read_inspections
from degkit.inference.path_fit import PathFit
from degkit.models.gamma import GammaProcess

# Simulated: log(depth / 2 mm) is a gamma process with shape 10 per 20,000 km. Each axle's rate
# is gamma, with mean 60 and COV 0.25.
AXLES = Path(__file__).parent / "data" / "simulated_axles.csv"

own_rate = Exercise(
    number="7.1",
    title="A pump's own rate",
    statement=r"""
        Pumps wear with shape $\alpha = <<shape>>$ per hour. Their rate parameter $\beta$ has mean
        <<mean_rate>> per mm and COV <<cov>>. One pump has worn <<level>> mm in its first <<age>>
        hours. What is the mean of $\beta$ for this pump?
        """,
    numbers={"shape": 0.008, "mean_rate": 10, "cov": 0.25, "age": 1500, "level": 2.4},
    vary={"cov": [0.2, 0.25, 0.4], "age": [1000, 1500, 2000], "level": [2.4, 2.8, 3.2]},
    answer=lambda shape, mean_rate, cov, age, level: (
        (cov**-2 + shape * age) / (cov**-2 / mean_rate + level)
    ),
    mistakes=[
        Mistake(
            lambda shape, age, level: shape * age / level,
            "That uses the pump's own history alone. Add the fleet's a and b.",
        ),
        Mistake(
            lambda shape, mean_rate, cov, age, level: (
                (cov**-2 / mean_rate + level) / (cov**-2 + shape * age)
            ),
            "That is a scale, in mm. The mean of a gamma distribution is shape over rate.",
        ),
        Mistake(
            lambda shape, mean_rate, cov, age, level: (
                (1 / cov + shape * age) / (1 / cov / mean_rate + level)
            ),
            "The shape a is 1/COV², not 1/COV.",
        ),
    ],
    hint=r"First find $a = 1/\mathrm{COV}^2$, and $b$ from the mean $a/b$.",
    solution=r"""
        1. **The fleet.** A gamma distribution has COV $1/\sqrt{a}$ and mean $a/b$, which give $a$
           and $b$.
        2. **The pump.** Its history adds $\alpha t$ to $a$, and its wear to $b$.
        3. **The new mean** is the new $a$ over the new $b$: <<answer>> per mm. It lies between the
           fleet's mean and the pump's own $\alpha t/x$. A low $\beta$ means fast wear.
        """,
    code="""
        a = 1 / cov**2
        b = a / mean_rate
        answer = (a + shape * age) / (b + level)
        """,
)


def _risk(shape: float, eta: float, delta: float, gap: float, horizon: float) -> float:
    return special.betainc(eta, shape * horizon, delta / (delta + gap))


next_stop = Exercise(
    number="7.2",
    title="Will it last until the next stop?",
    statement=r"""
        Pumps follow `dk.RandomRateGamma` with shape <<shape>> per hour, mean rate <<mean_rate>>
        per mm and COV <<cov>>. They fail at <<threshold>> mm. One has worn <<level>> mm in its
        first <<age>> hours. What is the probability that it fails in the next <<horizon>> hours?
        """,
    numbers={
        **{"shape": 0.008, "mean_rate": 10, "cov": 0.3, "threshold": 5},
        **{"level": 3.8, "age": 2500, "horizon": 800},
    },
    vary={"level": [3.7, 3.8, 3.9, 4.0], "age": [2000, 2500, 3000], "horizon": [700, 800, 1000]},
    answer=lambda shape, mean_rate, cov, threshold, level, age, horizon: _risk(
        shape, cov**-2 + shape * age, cov**-2 / mean_rate + level, threshold - level, horizon
    ),
    mistakes=[
        Mistake(
            lambda shape, mean_rate, threshold, level, horizon: special.gammaincc(
                shape * horizon, mean_rate * (threshold - level)
            ),
            "That treats all pumps as alike. This one has shown itself to be fast.",
        ),
        Mistake(
            lambda shape, mean_rate, cov, threshold, level, horizon: _risk(
                shape, cov**-2, cov**-2 / mean_rate, threshold - level, horizon
            ),
            "That restarts the clock: a new pump with a smaller gap. Give the age and the level, "
            "so that the rate is updated.",
        ),
        Mistake(
            lambda shape, mean_rate, cov, threshold, level, age, horizon: (
                1
                - _risk(
                    shape,
                    cov**-2 + shape * age,
                    cov**-2 / mean_rate + level,
                    threshold - level,
                    horizon,
                )
            ),
            "That is the probability that it survives.",
        ),
    ],
    hint="`remaining_life` takes the threshold, the `age` and the `level`. Then use `cdf`.",
    solution=r"""
        The reading does two jobs. It says how much metal is left, and with the age it says how
        fast this pump wears. So give `remaining_life` both. Its `cdf` is the chance of failing
        within a further time, here <<answer>>. A model of pumps that are alike does only the first
        job, and gives a fast pump too low a risk.
        """,
    code="""
        model = dk.RandomRateGamma(shape=shape, mean_rate=mean_rate, rate_cov=cov)
        answer = model.remaining_life(threshold, age=age, level=level).cdf(horizon)
        """,
)

backwards = Exercise(
    number="7.3",
    title="How often do readings go backwards?",
    statement=r"""
        Wall loss is a Wiener process with drift <<drift>> mm a year and $\sigma = <<sigma>>$. The
        gauge's error has standard deviation <<noise_sd>> mm. Two readings are <<gap>> years apart.
        What is the probability that the second is lower than the first?
        """,
    numbers={"drift": 0.1, "sigma": 0.08, "noise_sd": 0.2, "gap": 2},
    vary={"drift": [0.08, 0.1, 0.15], "noise_sd": [0.15, 0.2, 0.3], "gap": [2, 3]},
    answer=lambda drift, sigma, noise_sd, gap: special.ndtr(
        -drift * gap / np.sqrt(sigma**2 * gap + 2 * noise_sd**2)
    ),
    mistakes=[
        Mistake(
            lambda drift, sigma, noise_sd, gap: special.ndtr(
                -drift * gap / np.sqrt(sigma**2 * gap + noise_sd**2)
            ),
            "Both readings have an error, so its variance counts twice.",
        ),
        Mistake(
            lambda drift, sigma, noise_sd, gap: special.ndtr(
                -drift * gap / (sigma**2 * gap + 2 * noise_sd**2)
            ),
            "You divided by the variance. Divide by the standard deviation.",
        ),
        Mistake(
            lambda drift, sigma, gap: special.ndtr(-drift * np.sqrt(gap) / sigma),
            "That is the chance that the true loss falls. Add the gauge's errors.",
        ),
    ],
    hint="The difference of the two readings is normal. Which three variances add up in it?",
    solution=r"""
        The second reading less the first is the real loss, plus one error, less another. The three
        are independent, so their variances add: $\sigma^2 d + 2\sigma_\varepsilon^2$. The mean is
        $\mu d$. A normal variable like that is negative with probability <<answer>>, so readings
        that go backwards are to be expected, and are no mistakes to be deleted.
        """,
    code="""
        from scipy.stats import norm

        spread = np.sqrt(sigma**2 * gap + 2 * noise_sd**2)
        answer = norm.cdf(0, drift * gap, spread)
        """,
)


def _filtered(predicted: float, reading: float, ours: float, gauge: float) -> float:
    return predicted + ours / (ours + gauge) * (reading - predicted)


one_filter_step = Exercise(
    number="7.4",
    title="One step of the filter",
    statement=r"""
        Last year a pipe's filtered loss was <<level>> mm, with standard deviation <<level_sd>> mm.
        The drift is <<drift>> mm a year and $\sigma = <<sigma>>$. Today a gauge with
        $\sigma_\varepsilon = <<noise_sd>>$ mm reads <<reading>> mm. What is the filtered loss now?
        """,
    numbers={
        **{"level": 2.0, "level_sd": 0.15, "drift": 0.3, "sigma": 0.1},
        **{"noise_sd": 0.3, "reading": 1.5},
    },
    vary={"level": [1.9, 2.0, 2.2], "drift": [0.25, 0.3, 0.4], "reading": [1.3, 1.4, 1.5]},
    tolerance=0.003,
    answer=lambda level, level_sd, drift, sigma, noise_sd, reading: _filtered(
        level + drift, reading, level_sd**2 + sigma**2, noise_sd**2
    ),
    mistakes=[
        Mistake(
            lambda level, level_sd, drift, sigma, noise_sd, reading: _filtered(
                level + drift, reading, np.hypot(level_sd, sigma), noise_sd
            ),
            "The gain is a ratio of variances, not of standard deviations.",
        ),
        Mistake(
            lambda level, level_sd, sigma, noise_sd, reading: _filtered(
                level, reading, level_sd**2 + sigma**2, noise_sd**2
            ),
            "Predict first: a year's drift has been added since the last reading.",
        ),
        Mistake(
            lambda level, level_sd, drift, noise_sd, reading: _filtered(
                level + drift, reading, level_sd**2, noise_sd**2
            ),
            "A year also adds σ² to the variance of the prediction.",
        ),
    ],
    hint="Predict the mean and the variance a year on. Then move towards the reading by the gain.",
    solution=r"""
        1. **Predict.** Add a year's drift to the level, and $\sigma^2$ to its variance.
        2. **Weigh.** The gain is the prediction's variance over the sum of that and the gauge's.
        3. **Blend.** The prediction is surer than the gauge, so the gain is under a half. The
           filter moves only that share of the way to the reading, to <<answer>> mm.
        """,
    code="""
        predicted, variance = level + drift, level_sd**2 + sigma**2
        gain = variance / (variance + noise_sd**2)
        answer = predicted + gain * (reading - predicted)
        """,
)

extra_parameter = Exercise(
    number="7.5",
    title="Is the extra parameter worth it?",
    statement=r"""
        A gamma process with 2 parameters has log-likelihood <<plain>>. With unit effects it has 3,
        and reaches <<richer>>. What is Akaike's weight for the richer model, of these two?
        """,
    numbers={"plain": 41.2, "richer": 43.0},
    vary={"plain": [40.9, 41.2, 41.4], "richer": [42.8, 43.0, 43.3]},
    answer=lambda plain, richer: special.expit(richer - plain - 1),
    mistakes=[
        Mistake(
            lambda plain, richer: special.expit(richer - plain),
            "That compares likelihoods alone. AIC charges 2 for each parameter.",
        ),
        Mistake(
            lambda plain, richer: special.expit(2 * (richer - plain - 1)),
            "Halve the AIC inside the exponential.",
        ),
        Mistake(
            lambda plain, richer: special.expit(plain - richer + 1),
            "That is the plain model's weight. Lower AIC is better.",
        ),
    ],
    hint=r"Weights are proportional to $e^{-\mathrm{AIC}/2}$ and add up to 1.",
    solution=r"""
        Each AIC is twice the number of parameters, less twice the log-likelihood. Turn each into a
        support $e^{-\mathrm{AIC}/2}$, and divide by their sum. The richer model gets <<answer>>.
        The data has not settled the matter, so see whether the two models lead to the same plan.
        """,
    code="""
        aic = np.array([2 * 2 - 2 * plain, 2 * 3 - 2 * richer])
        support = np.exp(-(aic - aic.min()) / 2)
        answer = support[1] / support.sum()
        """,
)


@cache
def _axle_fit(transform: Literal["log"] | None, spread: Literal["fit"] | None) -> PathFit:
    return GammaProcess.fit(read_inspections(AXLES), spread=spread, transform=transform)


def _axle_distance(
    limit: float,
    risk: float,
    transform: Literal["log"] | None = "log",
    spread: Literal["fit"] | None = "fit",
) -> float:
    return float(np.min(_axle_fit(transform, spread).remaining_life(limit).ppf(risk)))


axles = Exercise(
    number="7.6",
    title="From a file to an inspection date",
    statement="""
        The file at `AXLES`, in `degkit.course.exercises.ch07_own_data`, holds simulated cracks in
        twelve axles. An axle has failed when its crack is <<limit>> mm deep. Plot the data. Fit a
        gamma process with a steady clock, with and without a spread, on the plain and on the log
        scale. Keep the fit with the lowest AIC, and backtest its scale. Taking its estimates as
        exact, how many more km may the axles run before any one has a risk of <<risk>>?
        """,
    numbers={"limit": 25, "risk": 0.05},
    vary={"limit": [22, 24, 25, 28], "risk": [0.01, 0.02, 0.05]},
    answer=lambda limit, risk: _axle_distance(limit, risk),
    mistakes=[
        Mistake(
            lambda limit, risk: _axle_distance(limit, risk, transform=None),
            "That is on the plain scale, where a deep crack grows no faster than a new one.",
        ),
        Mistake(
            lambda limit, risk: _axle_distance(limit, risk, spread=None),
            'That takes the axles to be alike. Compare the AIC with spread="fit".',
        ),
        Mistake(
            lambda limit: _axle_distance(limit, 0.5),
            "That is the worst axle's median: by then its risk is a half.",
        ),
    ],
    hint="""
        Start from `dk.read_inspections(exercises.AXLES)`. Give `dk.GammaProcess.fit` the options
        `spread="fit"` and `transform="log"`. A remaining life gives quantiles with `ppf`.
        """,
    solution="""
        1. **Load and look.** The paths fan out and curve upwards: axles differ, and a crack
           grows with its own size.
        2. **Fit** all four. AIC can compare scales, since each likelihood is of the depths as read.
        3. **Diagnose.** The log scale with a spread wins clearly. In the backtest the plain scale
           leaves most hidden readings outside their intervals, and the log scale holds most.
        4. **Decide.** The worst axle reaches the risk after <<answer>> km. That takes the
           estimates as exact; `winner.predictive()` allows for their error.

        The file was indeed simulated with steady growth of the logarithm, at each axle's own rate.
        """,
    code="""
        from degkit.course.exercises.ch07_own_data import AXLES

        data = dk.read_inspections(AXLES)
        rivals = [
            dk.GammaProcess.fit(data, spread=spread, transform=scale)
            for spread in (None, "fit")
            for scale in (None, "log")
        ]
        print(dk.compare(*rivals))
        winner = min(rivals, key=lambda rival: rival.aic)
        for scale in (1, "log"):
            print(scale, dk.backtest(data, power=1, transform=scale).coverage)
        answer = winner.remaining_life(limit).ppf(risk).min()
        """,
)

time_left = Prediction(
    """Two pumps have each lost 2.5 mm, one in 1,500 hours and the other in 6,000. How much longer
    has the older one left?""",
    ["No longer: they are equally worn", "About 2.5 times as long", "4 times as long"],
    answer=1,
    why="""The older pump has worn at a quarter of the rate, but part of each history was luck.
    Each forecast is pulled some way back towards the fleet's.""",
)

after_a_large_step = Prediction(
    """A pipe shows an unusually large loss this year, and the gauge is poor. What do you expect
    of next year's measured loss?""",
    ["Large again", "Ordinary", "Small"],
    answer=2,
    why="""Today's reading is probably too high. Next year's step is measured from it, and so is
    probably too small.""",
)

spread_alone = Prediction(
    """Pipes differ in rate, and the gauge is noisy. You fit a spread of rates, but take the
    readings as exact. What spread does the fit find?""",
    ["Too large a spread", "About the right one", "Too small a spread"],
    answer=2,
    why="""The fit takes the zigzags for real scatter. Real scatter adds up over the years, and so
    much of it would fan the paths out by itself. Nothing is left for the spread to explain.""",
)

crack_forecast = Prediction(
    """Steady growth is fitted to the first half of each crack's path. How many of the later
    readings will lie in their 90% intervals?""",
    ["About 90%", "About 60%", "Under 30%"],
    answer=2,
    why="""An interval allows for chance and for estimation error, but not for a law that is wrong.
    Worse, the misses are all on the unsafe side.""",
)
