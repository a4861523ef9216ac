"""The questions and words that several assignments have in common."""

from functools import partial

from degkit.course.assignments.design import MistakenEdit, Question

COSTS = {
    "preventive": "Cost of a planned replacement",
    "corrective": "Cost of a failure, replacement included",
}
THRESHOLD = {"threshold": "Reading at which a unit has failed (mm)"}
decision = partial(Question, name="decision", title="Decide", points=4)  # marked by its cost
KEPT = MistakenEdit(
    "[u for u in data.units if u != flaw[0]]",
    "data.units",
    "The flawed unit is still in your data, and it distorts the estimates. Set it aside first.",
)


def find_the_flaw(options: str = "", measure: str = "wear") -> Question:
    """The first question of every chapter. `options` are those that its file needs."""
    return Question(
        name="flaw",
        title="Find the flaw",
        text="""
            Read your file and plot it. One unit does not belong with the others. It was
            `"renewed"` (replaced, with no record of it), or its gauge is `"noisy"`, or it is
            `"fast"` because its duty is heavier. Set `flaw` to its label and the word, as in
            `("P1234-07", "noisy")`.

            That unit is being dealt with separately. **Leave it out of all that follows**, as
            with `data.select(labels)`.""",
        code=f"""
            data = dk.read_inspections(task.file{options})

            # A plot shows it at once. In numbers: a renewal falls once, and a noisy gauge often.
            paths = data.to_frame().groupby(["unit", "time"])["{measure}"].mean()
            steps = paths.groupby("unit").diff().dropna()
            falls = (steps < -2 * steps.groupby("unit").std().median()).groupby("unit").sum()
            unit = falls.idxmax() if falls.any() else steps.groupby("unit").mean().idxmax()
            flaw = (unit, {{0: "fast", 1: "renewed"}}.get(falls[unit], "noisy"))
            rest = data.select([u for u in data.units if u != flaw[0]])""",
        points=2,
        form="flaw",
    )


def fit_gamma() -> Question:
    return Question(
        name="estimates",
        title="Fit",
        text="""
            Fit a gamma process with a steady clock by maximum likelihood.
            Set `estimates` to `(shape, rate)`, per year and per mm.""",
        code="""
            fit = dk.GammaProcess.fit(rest)
            estimates = (fit.params["shape"], fit.params["rate"])""",
        points=2,
        form=2,
        mistakes=[
            KEPT,
            MistakenEdit(
                ', fit.params["rate"])',
                ', 1 / fit.params["rate"])',
                "Your second number is the scale. The rate is its reciprocal.",
            ),
        ],
    )


def choose_age(life: str, *mistakes: MistakenEdit, tolerance: float = 0.03) -> Question:
    """Age replacement, for the lifetime that the expression `life` gives."""
    return decision(
        text="""
            New units will not be inspected. Each is replaced at a fixed age, or at failure if
            that comes first. Set `decision` to the age, in years, that you would choose.""",
        code=f"""
            costs = dk.Costs(preventive=task.preventive, corrective=task.corrective)
            planned_for = {life}
            decision = dk.AgePolicy.optimize(planned_for, costs=costs).policy.age""",
        tolerance=tolerance,
        mistakes=[
            *mistakes,
            MistakenEdit(
                "dk.AgePolicy.optimize(planned_for, costs=costs).policy.age",
                "planned_for.mean()",
                "That is the mean life, by which about half have failed. Weigh the two costs.",
            ),
        ],
    )


def choose_units(*mistakes: MistakenEdit) -> Question:
    """Which units to replace, given their RULs in `life`."""
    return decision(
        text="""
            The plant is shut down now, and next in `task.horizon` years. A unit that you replace
            now is safe until then. Set `decision` to the list of units that you would replace.""",
        code="""
            # Keeping a unit costs its risk times the cost of a failure.
            break_even = task.preventive / task.corrective
            decision = [u for u, p in zip(life.units, life.cdf(task.horizon)) if p > break_even]""",
        form="units",
        mistakes=[
            *mistakes,
            MistakenEdit(
                "p > break_even",
                "p > 0.5",
                "You replace only the units that are more likely than not to fail. A failure "
                "costs so much more than a replacement that a far smaller risk is too much.",
            ),
        ],
    )


# A unit whose estimated risk is near the break-even may go either way.
CLOSE_CALLS = [("p > break_even", f"p > {factor} * break_even") for factor in (0.5, 1.6)]
