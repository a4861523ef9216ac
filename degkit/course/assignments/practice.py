"""The assignments on putting the models to work: chapters 6 to 9."""

from dataclasses import replace

from degkit.course.assignments import cases, shared
from degkit.course.assignments.chapters import RISK_OF_ONE, SHUTDOWN
from degkit.course.assignments.design import Assignment, Essay, MistakenEdit, Question
from degkit.course.assignments.shared import COSTS, THRESHOLD

POLICIES = Assignment(
    title="Maintenance policies",
    story="""
        Twenty pipes have been watched closely. From now on, pipes will be inspected at a fixed
        interval and replaced once their wear has reached a limit. A failure is found only at
        the next inspection.""",
    numbers=THRESHOLD
    | {"interval": "Years between inspections", "limit": "The limit now proposed (mm)"}
    | COSTS
    | {"inspection": "Cost of an inspection", "downtime": "Cost of a year spent failed"},
    draw=cases.inspected,
    questions=[
        shared.find_the_flaw(),
        shared.fit_gamma(),
        Question(
            name="cost_rate",
            title="Price the proposal",
            text="Set `cost_rate` to the long-run cost a year, for one pipe, of `task.limit`.",
            code="""
                costs = dk.Costs(
                    preventive=task.preventive,
                    corrective=task.corrective,
                    inspection=task.inspection,
                    downtime=task.downtime,
                )
                proposal = dk.LevelPolicy(interval=task.interval, limit=task.limit)
                result = proposal.evaluate(fit, task.threshold, costs=costs)
                cost_rate = result.cost_rate""",
            points=2,
            mistakes=[
                MistakenEdit(
                    "downtime=task.downtime",
                    "downtime=0",
                    "You left out the time for which a failure goes unnoticed.",
                ),
                MistakenEdit(
                    "result.cost_rate",
                    "result.cost_rate * result.cycle_length",
                    "That is the cost of a whole cycle. Divide by the cycle's mean length.",
                ),
            ],
        ),
        shared.decision(
            text="The interval is fixed. Set `decision` to the limit, in mm, that you would use.",
            code="""
                limits = task.threshold * np.linspace(0.3, 1, 71)
                rates = dk.LevelPolicy.cost_map(
                    fit, task.threshold, costs=costs, intervals=[task.interval], limits=limits
                )
                decision = rates.iloc[:, 0].idxmin()""",
            tolerance=0.03,
            mistakes=[
                MistakenEdit(
                    "rates.iloc[:, 0].idxmin()",
                    "task.threshold - fit.model.mean(task.interval)",
                    "That leaves room for one interval's mean wear, which about half of all "
                    "intervals exceed. The margin must allow for the scatter.",
                )
            ],
        ),
    ],
    essay=Essay(
        text="In 150 words or fewer, explain to the owner why your limit beats the proposal.",
        rubric={
            "Gives both cost rates, and both chances that a cycle ends in failure.": 2,
            "Explains the trade between wasted life and failures.": 2,
            "Says which way to err, if the costs or the estimates are in doubt.": 1,
        },
        model_answer="""
            The proposal leaves less room than one interval's wear, so a third or more of pipes
            pass one inspection and fail before the next (`p_corrective`). The lower limit gives
            up some life in each pipe, but makes failure rare, and cuts the cost rate severalfold.
            The cost rises gently below the best limit and steeply above it, so in doubt go lower.
            """,
    ),
)

OWN_DATA = Assignment(
    title="Your own data",
    story="""
        This file of 24 pumps is as the maintenance system exported it. The pumps have different
        duties, which nobody recorded. They can be replaced only at a shutdown.""",
    numbers=SHUTDOWN,
    draw=cases.exported,
    flaws=("renewed", "noisy"),
    questions=[
        shared.find_the_flaw(", missing=-999"),
        Question(
            name="gain",
            title="Do the pumps differ?",
            text="""
                Fit a gamma process with a steady clock twice: with all pumps alike, and with a
                rate for each (`RandomRateGamma`). Set `gain` to the first AIC minus the second.""",
            code="""
                alike, fit = dk.GammaProcess.fit(rest), dk.RandomRateGamma.fit(rest)
                gain = alike.aic - fit.aic""",
            points=2,
            tolerance=0,
            absolute=0.3,
            only_if="gain > 4",
            mistakes=[
                MistakenEdit(
                    "alike.aic - fit.aic",
                    "2 * (fit.loglik - alike.loglik)",
                    "That is the likelihood ratio. AIC also charges 2 for the extra parameter.",
                ),
                MistakenEdit(
                    "alike.aic - fit.aic", "fit.aic - alike.aic", "Subtract the other way round."
                ),
            ],
        ),
        replace(
            RISK_OF_ONE,
            text=f"{RISK_OF_ONE.text} Use the better model.",
            mistakes=[
                *RISK_OF_ONE.mistakes,
                MistakenEdit(
                    "life = fit.",
                    "life = alike.",
                    "That takes all pumps as alike. One that has worn fast will go on doing so.",
                ),
            ],
        ),
        shared.choose_units(),
    ],
    also_sound=shared.CLOSE_CALLS,
    essay=Essay(
        text="In 150 words or fewer: what did you do to the file, and why trust your model?",
        rubric={
            "Lists every reading that you left out or reinterpreted, with the reason.": 2,
            "Supports the choice of model by AIC and by a plot or a residual check.": 2,
            "Says what you would ask the plant before acting.": 1,
        },
        model_answer="""
            Three readings of -999 are a code for no reading, and were dropped with
            `missing=-999`; the flawed pump was set aside. The paths fan out and keep their
            order, and a rate for each pump wins clearly on AIC, so each forecast uses that
            pump's own history. I would ask what happened to the flawed pump, and whether any
            pump's duty is about to change, since its history would then mislead.""",
    ),
)

ACCELERATED = Assignment(
    title="Accelerated tests",
    story="""
        Eighteen seals have been tested at three temperatures, all higher than in service. Heat
        is thought to speed up their wear by the Arrhenius law.""",
    numbers=THRESHOLD | {"celsius": "Temperature in service (°C)"} | COSTS,
    draw=cases.accelerated,
    flaws=("renewed", "noisy"),
    questions=[
        shared.find_the_flaw(', stress="celsius"'),
        Question(
            name="energy",
            title="Fit",
            text="""
                Fit a gamma process whose steady clock runs faster by the Arrhenius law.
                Set `energy` to the activation energy, in eV.""",
            code="""
                fit = dk.GammaProcess.fit(rest, stress_law="arrhenius")
                energy = fit.params["activation_energy"]""",
            points=2,
            mistakes=[
                MistakenEdit(
                    'fit.params["activation_energy"]',
                    'fit.params["activation_energy"] / 8.617e-5',
                    "That is the slope against 1/T, in kelvin. Multiply by Boltzmann's constant.",
                )
            ],
        ),
        Question(
            name="median",
            title="Life in service",
            text="""
                Take your estimates as exact. Set `median` to the median life of a new seal at
                `task.celsius`, in years.""",
            code="""
                in_service = fit.at(task.celsius)
                median = in_service.lifetime(task.threshold).median()""",
            points=2,
            mistakes=[
                MistakenEdit(
                    "fit.at(task.celsius)",
                    'fit.at(rest.stress["celsius"].min())',
                    "That is for the coolest test, which is still hotter than service.",
                ),
                MistakenEdit(
                    "fit.at(task.celsius)",
                    'dk.GammaProcess.fit(rest.to_frame()[["unit", "time", "wear"]])',
                    "You pooled the three temperatures, so this is for a mixture of hot tests.",
                ),
            ],
        ),
        shared.choose_age("in_service.lifetime(task.threshold)"),
    ],
    also_sound=[("for = in_service", "for = in_service.predictive(rng=0)")],
    essay=Essay(
        text="In 150 words or fewer: how far would you trust your life in service?",
        rubric={
            "Gives an interval for the life that includes the error in the activation energy.": 2,
            "Names an assumption that no data at these temperatures can test.": 2,
            "Proposes a further test, and says what it would narrow.": 1,
        },
        model_answer="""
            An error in the activation energy is multiplied by the distance from the tests to
            service, so `predictive()` gives a wider interval than the estimates alone, and an
            earlier replacement. Even that assumes that the same mechanism rules when cool; one
            with a lower energy would take over there, and the life would be shorter. A long
            test near the service temperature would check the law, and shorten the lever.""",
    ),
)

FLEET = Assignment(
    title="Running a fleet",
    story="""
        Sixty valves entered service together. Today is the day of the latest inspection, which
        many of them missed. A valve that has failed needs a spare, and spares are ordered once
        for the whole period.""",
    numbers=THRESHOLD
    | {"horizon": "Length of the period, from today (years)"}
    | {"idle": "Cost of a spare left over", "rush": "Cost of being a spare short"},
    draw=cases.partly_overdue,
    questions=[
        shared.find_the_flaw(),
        shared.fit_gamma(),
        Question(
            name="failures",
            title="How many will fail?",
            text="""
                Take your estimates as exact. Set `failures` to the expected number of these
                valves that will have failed by the end of the period.""",
            code="""
                last_seen = rest.to_frame().groupby("unit", sort=False)["time"].max()
                overdue = last_seen.max() - last_seen
                risks = fit.remaining_life(task.threshold).cdf(overdue + task.horizon)
                failures = risks.sum()""",
            points=2,
            mistakes=[
                MistakenEdit(
                    "overdue + task.horizon",
                    "task.horizon",
                    "You counted the period from each valve's last reading. One that missed "
                    "inspections has been wearing since.",
                )
            ],
        ),
        shared.decision(
            text="Set `decision` to the number of spares that you would order.",
            code="""
                from scipy import stats

                # One more spare pays while P(it is needed) * rush > P(it is not) * idle.
                enough = stats.poisson_binom.cdf(np.arange(len(risks) + 1), risks)
                decision = int(np.argmax(enough >= task.rush / (task.rush + task.idle)))""",
            mistakes=[
                MistakenEdit(
                    "int(np.argmax(enough >= task.rush / (task.rush + task.idle)))",
                    "round(failures)",
                    "That is the expected number, which runs short about half the time. Being "
                    "short costs far more than having one over.",
                )
            ],
        ),
    ],
    also_sound=[("decision = int(", f"decision = {more} + int(") for more in (-1, 1, 2)],
    essay=Essay(
        text="In 150 words or fewer: what does your count leave out, and what would narrow it?",
        rubric={
            "Gives a range for the number of failures, not only its mean.": 1,
            "Explains why an error in the estimates does not average out over the fleet.": 2,
            "Says which valves to inspect first, and why.": 2,
        },
        model_answer="""
            With the estimates exact, the count has a standard deviation of two to four. But all
            valves share those estimates: if the mean wear is 4% higher, every risk rises
            together, so the true range is wider and a spare or two more is prudent. Inspect
            first the overdue valves whose risk is near a half, since they add most to the
            variance, and those that may have failed already.""",
    ),
)
