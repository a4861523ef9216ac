"""The assignments on the models: chapters 1 to 5."""

from degkit.course.assignments import cases, shared
from degkit.course.assignments.design import Assignment, Essay, MistakenEdit, Question
from degkit.course.assignments.shared import COSTS, KEPT, THRESHOLD

RATE_OR_GAMMA = Assignment(
    title="Random rate or gamma",
    story="Thirty liners have been inspected since they were new. None is yet near its end.",
    numbers=THRESHOLD | COSTS,
    draw=cases.long_lived,
    questions=[
        shared.find_the_flaw(),
        Question(
            name="estimates",
            title="Summarise the last inspection",
            text="""
                Use only the readings of the last inspection. Set `estimates` to their mean
                divided by the age, in mm a year, and their coefficient of variation.""",
            code="""
                age = rest.time.max()
                last = rest.values[rest.time == age]
                mean_rate, cov = last.mean() / age, last.std(ddof=1) / last.mean()
                estimates = (mean_rate, cov)""",
            points=2,
            form=2,
            mistakes=[
                KEPT,
                MistakenEdit(
                    "last.std(ddof=1) / last.mean()",
                    "last.std(ddof=1) / (last.mean() / age)",
                    "Divide the readings' standard deviation by their own mean, not by the rate.",
                ),
            ],
        ),
        Question(
            name="lives",
            title="Two forecasts",
            text="""
                Build a random-rate model and a gamma process that both have that mean and
                coefficient of variation **at the age of the last inspection**. Set `lives` to
                the age by which 5% of new units fail under each, the random rate first.""",
            code="""
                lines = dk.RandomRate.calibrate(mean_rate=mean_rate, cov=cov)
                shape = 1 / (cov**2 * age)  # since the COV at age t is 1 / sqrt(shape * t)
                process = dk.GammaProcess(shape=shape, rate=shape / mean_rate)
                lives = [m.lifetime(task.threshold).ppf(0.05) for m in (lines, process)]""",
            points=2,
            form=2,
            mistakes=[
                MistakenEdit(
                    "(cov**2 * age)",
                    "(cov**2 * task.threshold / mean_rate)",
                    "Your gamma process has that COV at the mean life, as `calibrate` arranges. "
                    "It was measured much earlier, and a gamma process's COV falls with age.",
                )
            ],
        ),
        shared.choose_age(
            "process.lifetime(task.threshold)  # the paths cross, which straight lines never do",
            MistakenEdit(
                "planned_for = process",
                "planned_for = lines",
                "That is the random rate's plan. Your paths cross: a unit that is ahead does not "
                "stay ahead, so lives are less spread than that model says.",
            ),
        ),
    ],
    also_sound=[
        ("planned_for = process", "planned_for = dk.GammaProcess.fit(rest)"),
        ("ddof=1", "ddof=0"),
    ],
    essay=Essay(
        text="In 150 words or fewer: which model did you plan with, and why does it matter?",
        rubric={
            "Cites evidence from your own paths that tells the two models apart.": 2,
            "Explains why models that agree at the last inspection disagree about lives.": 2,
            "Says what the other model's plan would cost, and in which way it errs.": 1,
        },
        model_answer="""
            The gamma process. The paths cross, and a large step is no likelier after another; a
            random rate allows only straight lines. It also keeps the COV for life, whereas
            independent steps average out and the COV falls like 1/√t. So the random rate
            expects many early failures, and replaces too soon: evaluating its age under the
            gamma process gives a cost rate typically a tenth to a fifth higher.""",
    ),
)

RISK_OF_ONE = Question(
    name="risk",
    title="One unit's risk",
    text="""
        Take your estimates as exact. Set `risk` to the probability that unit `task.unit` fails
        within `task.horizon` years of its last reading.""",
    code="""
        life = fit.remaining_life(task.threshold)
        risk = life[task.unit].cdf(task.horizon)""",
    points=2,
    mistakes=[
        MistakenEdit(
            "life[task.unit].cdf(task.horizon)",
            "fit.model.remaining_life(task.threshold, age=rest.time.max()).cdf(task.horizon)",
            "That is the risk of a unit known only to be working. Use this unit's readings.",
        ),
        MistakenEdit(
            "life[task.unit].cdf",
            "life[task.unit].sf",
            "That is the chance that it survives.",
        ),
    ],
)
SHUTDOWN = THRESHOLD | COSTS | {"horizon": "Years to the next shutdown", "unit": "A unit in doubt"}

GAMMA_FIT = Assignment(
    title="Fitting and remaining life",
    story="A plant's 24 liners are nearing their limit, and can be replaced only at a shutdown.",
    numbers=SHUTDOWN,
    draw=cases.near_the_end,
    questions=[shared.find_the_flaw(), shared.fit_gamma(), RISK_OF_ONE, shared.choose_units()],
    also_sound=shared.CLOSE_CALLS,
    essay=Essay(
        text="In 150 words or fewer: how sure are you of your list, and what could change it?",
        rubric={
            "Gives an interval for the estimates, or for a risk, and says how it was found.": 2,
            "Names the closest calls, and what choosing wrongly there would cost.": 2,
            "Reports one check of the model against the data.": 1,
        },
        model_answer="""
            With 276 increments, `fit.ci()` puts shape and rate each within about 17%, but their
            ratio, the mean wear, within 7%. `fit.bootstrap().remaining_life(...)` shows that
            only units near the break-even risk can change sides, and for those the two choices
            cost almost the same. The residuals show no trend with age and no unit apart. A
            change of duty would matter more than any of this.""",
    ),
)

WIENER = Assignment(
    title="The Wiener process",
    story="""
        The offsets of 20 sensors drift upwards, and wander as they do. A sensor has failed the
        first time that its offset reaches the threshold.""",
    numbers=THRESHOLD | COSTS | {"age": "Length of the warranty (years)"},
    draw=cases.wandering,
    questions=[
        shared.find_the_flaw(measure="offset"),
        Question(
            name="estimates",
            title="Fit",
            text="Fit a Wiener process with a steady clock. Set `estimates` to `(drift, sigma)`.",
            code="""
                fit = dk.WienerProcess.fit(rest)
                estimates = (fit.params["drift"], fit.params["sigma"])""",
            points=2,
            form=2,
            mistakes=[
                KEPT,
                MistakenEdit(
                    'fit.params["sigma"])',
                    'fit.params["sigma"] ** 2)',
                    "Your second number is σ², the variance per year. Take its square root.",
                ),
            ],
        ),
        Question(
            name="risk",
            title="The warranty",
            text="Set `risk` to the probability that a new sensor fails within `task.age` years.",
            code="""
                life = fit.lifetime(task.threshold)
                risk = life.cdf(task.age)""",
            points=2,
            mistakes=[
                MistakenEdit(
                    "life.cdf(task.age)",
                    "1 - fit.model.cdf(task.threshold, task.age)",
                    "That is the chance of being past the threshold at that age. It misses the "
                    "paths that crossed earlier and came back.",
                ),
                MistakenEdit(
                    "life.cdf(task.age)",
                    "2 * (1 - fit.model.cdf(task.threshold, task.age))",
                    "Doubling is the reflection principle, which holds only with no drift.",
                ),
            ],
        ),
        shared.choose_age("life"),
    ],
    also_sound=[("for = life", "for = fit.predictive(rng=0).lifetime(task.threshold)")],
    essay=Essay(
        text="""
            A colleague says that the readings which fall are gauge errors, and that you should
            delete them and fit a gamma process. Reply in 150 words or fewer.""",
        rubric={
            "Says what deleting the falls does to the estimated wear and to the plan.": 2,
            "Proposes, and applies, a way to tell gauge error from real wandering.": 2,
            "Says why the first passage, not the level at one age, defines failure.": 1,
        },
        model_answer="""
            Keeping only the rises overstates the drift and understates the scatter. Gauge error
            would make successive steps negatively correlated, since an error enters two of them
            with opposite signs. Apart from the flawed sensor they are not, and `NoisyWiener`
            gains little or nothing. So the offset really wanders, and a sensor can cross the
            threshold and come back; the level at one age would miss those failures.""",
    ),
)

SEVERAL_MEASURES = Assignment(
    title="Several measures",
    story="""
        Fourteen road sections have been surveyed for the growth of rut depth and of roughness
        (IRI). A section has failed when either reaches its limit.""",
    numbers={"rut": "Limit of rut", "iri": "Limit of IRI", "age": "Design life (years)"} | COSTS,
    draw=cases.two_measures,
    questions=[
        shared.find_the_flaw(measure="rut"),
        Question(
            name="correlation",
            title="Fit",
            text="""
                Fit a multivariate gamma process with steady clocks. Set `correlation` to that of
                its copula.""",
            code="""
                fit = dk.MultivariateGammaProcess.fit(rest)
                correlation = fit.correlation.loc["rut", "IRI"]""",
            points=2,
            tolerance=0,
            absolute=0.02,
            mistakes=[
                MistakenEdit(
                    'fit.correlation.loc["rut", "IRI"]',
                    'np.corrcoef(rest.readings["rut"], rest.readings["IRI"])[0, 1]',
                    "That is the correlation of the readings, which is high because both grow "
                    "with age. The copula ties their increments.",
                )
            ],
        ),
        Question(
            name="risk",
            title="Both at once",
            text="""
                Set `risk` to the probability that a new section has passed **both** limits by
                `task.age` years, to within 0.03.""",
            code="""
                life = fit.lifetime({"rut": task.rut, "IRI": task.iri}, paths=5000, rng=0)
                risk = life.under("all").cdf(task.age)""",
            points=2,
            tolerance=0,
            absolute=0.03,
            mistakes=[
                MistakenEdit(
                    'life.under("all").cdf(task.age)',
                    'life.under("rut").cdf(task.age) * life.under("IRI").cdf(task.age)',
                    "You multiplied the two risks, as if the measures were independent.",
                ),
                MistakenEdit(
                    'life.under("all").cdf',
                    "life.cdf",
                    "That is the chance that either has passed its limit.",
                ),
            ],
        ),
        shared.choose_age(
            "life",
            MistakenEdit(
                "planned_for = life",
                'planned_for = life.under("all")',
                "That plan waits for both measures. A section fails when either reaches its limit.",
            ),
            tolerance=0.04,
        ),
    ],
    essay=Essay(
        text="In 150 words or fewer: when would it be safe to take the measures as independent?",
        rubric={
            "Compares your own figures with and without dependence, for either and for both.": 2,
            "Explains the direction of each difference.": 2,
            "Says how well the data fixes the correlation.": 1,
        },
        model_answer="""
            Measures that grow together tend to reach their limits together. Independence
            therefore overstates the chance that either has failed, and understates the chance
            that both have. For our rule it errs on the safe side, and moves the best age
            little; for a rule that needs both it would be unsafe. With 156 pairs of increments
            the correlation is known to about ±0.1, and `fit.test_independence()` rejects 0.""",
    ),
)

SPATIAL = Assignment(
    title="Damage in space",
    story="""
        Seven beams have been read every metre, at positions `x`. A beam has failed when its
        wear reaches the threshold at any of those positions.""",
    numbers=THRESHOLD | COSTS,
    draw=cases.beams,
    flaws=("renewed", "noisy"),
    questions=[
        shared.find_the_flaw(', positions="x"'),
        Question(
            name="estimates",
            title="Fit",
            text="""
                Fit a `SpatialGammaField` with its default method and smoothness.
                Set `estimates` to `(variance, length)`.""",
            code="""
                fit = dk.SpatialGammaField.fit(rest)
                estimates = (fit.params["variance"], fit.params["length"])""",
            points=2,
            form=2,
            mistakes=[
                MistakenEdit(
                    'fit.params["variance"],',
                    'fit.params["variance"] ** 0.5,',
                    "Your first number is the standard deviation of the log rate. Square it.",
                )
            ],
        ),
        Question(
            name="median",
            title="The life of a beam",
            text="Set `median` to the median life of a new beam, in years, to within 5%.",
            code="""
                life = fit.lifetime(task.threshold, share=0, paths=4000, rng=0)
                median = life.median()""",
            points=2,
            tolerance=0.05,
            mistakes=[
                MistakenEdit(
                    ", share=0, paths=4000, rng=0",
                    "",
                    "That is for one point. A beam fails at the worst of its 30 positions.",
                ),
                MistakenEdit(
                    "life.median()",
                    "fit.lifetime(task.threshold).ppf(1 - 0.5 ** (1 / 30))",
                    "You took the 30 positions as independent, but neighbours wear alike.",
                ),
            ],
        ),
        shared.choose_age("life", tolerance=0.15),  # the best age rests on a simulated tail
    ],
    essay=Essay(
        text="""
            To save money, the owner would read only every fifth position. Advise, in 150 words
            or fewer.""",
        rubric={
            "Compares the new spacing with your estimated correlation length.": 2,
            "Says what would be missed, and which way the forecast of first failure would err.": 2,
            "Suggests a saving that loses less.": 1,
        },
        model_answer="""
            Five metres is more than the correlation length, so the readings would be nearly
            independent: the variance could still be estimated, but not the length. A fast
            patch could also lie between two of them, so the worst reading would understate the
            worst wear, and the forecast would be too late. The fast patches stay where they
            are, so it is better to map a beam once and then make fewer visits.""",
    ),
)
