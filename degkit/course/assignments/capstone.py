"""The project that spans the course: from a messy fleet file to a plan, a budget and a memo."""

from dataclasses import replace

import numpy as np
import pandas as pd

from degkit.course.assignments import cases, shared
from degkit.course.assignments.chapters import RISK_OF_ONE, SHUTDOWN
from degkit.course.assignments.design import (
    Assignment,
    Draw,
    Essay,
    MistakenEdit,
    Question,
    StudentCase,
)


def _pipes(draw: Draw) -> StudentCase:
    """Three lines of ten pipes that wear at their own rates, as an asset register exports them."""
    s, rng = cases.Scales.of(draw.rng), draw.rng
    effect = 1 / rng.gamma(16, 1 / 16, 30)
    table, flawed = cases.plant(s.added_up(s.steps(effect, rng)), draw)
    number, visit = np.divmod(table.index.to_numpy(), cases.VISITS + 1)
    work, others = np.full(len(table), "", object), table["unit"] != flawed
    *_, first, second, third, fourth = rng.permutation(np.unique(number[others]))
    for pipe, when in ((first, 5), (second, 8)):  # renewals that are on record
        since = (number == pipe) & (visit >= when)
        table.loc[since, "damage"] -= table.loc[since, "damage"].iloc[0]
        work[since & (visit == when)] = "replaced"
    nominal = float(np.ceil(1.5 * table["damage"].max()))
    wall = (nominal + rng.normal(0, s.step / 2, 30)[number] - table["damage"]).round(3)
    days = pd.to_timedelta(np.round(365.25 * (table["time"] - s.ages[-1])), "D")
    file = pd.DataFrame({"Line": [f"{draw.tag}-{'ABC'[n // 10]}" for n in number]})
    file["Section"] = number % 10 + 1
    file["Date"] = (pd.Timestamp("2025-06-16") + days).dt.strftime("%d.%m.%Y")
    file["Wall (mm)"] = wall.mask(np.isin(number, [third, fourth]) & (visit == 6), 0)
    file["Work"] = work
    labels = file["Line"] + "-" + file["Section"].astype(str)
    flawed, last = labels[~others].iloc[0], wall.groupby(labels, sort=False).last()
    threshold = round(float(last.drop(flawed).min()) - 0.3 * s.step, 2)
    horizon = 7 * s.gap
    costs = s.unit_costs(last - threshold, horizon, effect).drop(flawed)
    doubtful = (costs["keep"] / s.costs["corrective"] - 0.4).abs().idxmin()
    line, _, section = doubtful.rpartition("-")
    numbers: dict[str, float | str] = {"threshold": threshold, "horizon": horizon, **s.costs}
    numbers["unit"] = f"{line}_{section}"
    by_date = file.iloc[np.argsort(visit, kind="stable")]
    text = by_date.to_csv(index=False, sep=";", decimal=",", lineterminator="\n")
    return StudentCase(f"Wall thickness survey (simulated)\n{text}", flawed, numbers, costs)


CAPSTONE = Assignment(
    title="Capstone: a plan for thirty pipes",
    story="""
        A plant has three lines of ten pipe sections, whose walls grow thinner. Its manager asks
        which sections to replace at this shutdown, and how much money to set aside until the
        next. All you have is an export from the asset register, which nobody has checked.
        Open it as text before you read it with degkit.""",
    numbers=SHUTDOWN,
    draw=_pipes,
    flaws=("renewed", "noisy"),
    questions=[
        Question(
            name="flaw",
            title="Read and check the file",
            text="""
                Work out what identifies a pipe, which way is worse, and what the odd entries
                mean. Replacements that are on record are no flaw: keep those pipes.

                One pipe was `"renewed"` with no record of it, or has a `"noisy"` gauge. Set
                `flaw` to its label and the word, as in `("P1234-A_7", "noisy")`. It is being
                dealt with separately, so **leave it out of all that follows**.""",
            code="""
                data = dk.read_inspections(
                    task.file,
                    unit=["Line", "Section"],  # section numbers repeat from line to line
                    values="Wall (mm)",
                    direction="falls",
                    missing=0,  # no pipe in service has no wall
                    repairs="Work",
                )

                # A wall cannot thicken: once is a renewal, and often is a noisy gauge.
                table = data.to_frame()
                thicker = (table.groupby("unit")["Wall"].diff() > 0) & ~table["renewed"]
                counts = thicker.groupby(table["unit"]).sum()
                flaw = (counts.idxmax(), "renewed" if counts.max() == 1 else "noisy")
                rest = data.select([u for u in data.units if u != flaw[0]])""",
            points=3,
            form="flaw",
        ),
        replace(
            RISK_OF_ONE,
            title="Choose a model",
            text="""
                Choose between gamma processes with a steady clock: all pipes alike, or each with
                its own rate. Take its estimates as exact, and set `risk` to the probability that
                pipe `task.unit` fails within `task.horizon` years.""",
            code="""
                fits = [dk.GammaProcess.fit(rest), dk.GammaProcess.fit(rest, spread="fit")]
                fit = min(fits, key=lambda fit: fit.aic)
                risk = fit.remaining_life(task.threshold)[task.unit].cdf(task.horizon)""",
            points=3,
            tolerance=0.03,
            mistakes=[
                MistakenEdit(
                    "min(fits, key=lambda fit: fit.aic)",
                    "fits[0]",
                    "That takes all pipes as alike. Compare the two models by AIC.",
                )
            ],
        ),
        replace(
            shared.choose_units(),
            title="The plan",
            code="""
                # Money rests on these risks, so they include the error in the estimates.
                life = fit.predictive(rng=0).remaining_life(task.threshold)
                risks = dict(zip(life.units, life.cdf(task.horizon)))
                break_even = task.preventive / task.corrective
                decision = [u for u, p in risks.items() if p > break_even]""",
            points=6,
        ),
        Question(
            name="budget",
            title="The budget",
            text="""
                Set `budget` to what the cheapest plan is expected to cost, from now until just
                before the next shutdown, to within 5%. Do not discount.""",
            code="""
                failures = sum(p for u, p in risks.items() if u not in decision)
                budget = task.preventive * len(decision) + task.corrective * failures""",
            points=3,
            tolerance=0.05,
            mistakes=[
                MistakenEdit(
                    " + task.corrective * failures",
                    "",
                    "That pays only for the replacements. The pipes that you keep may fail.",
                ),
                MistakenEdit(
                    " if u not in decision",
                    "",
                    "You also charged for failures of the pipes that you have replaced.",
                ),
            ],
        ),
    ],
    also_sound=[*shared.CLOSE_CALLS, (".predictive(rng=0)", "")],
    essay=Essay(
        title="The memo",
        text="""
            Write the manager a memo of one page, 400 words at most. They know the plant, and no
            statistics.""",
        rubric={
            "Opens with the decision and its cost, in words that the manager can act on.": 3,
            "Compares it with replacing nothing, and with replacing everything.": 2,
            "Gives a reserve for a bad outcome, and the chance of needing it.": 3,
            "Reports what was wrong with the file, and what was done about each fault.": 2,
            "Says in plain words why the model was chosen, and how it was checked.": 2,
            "Names what would change the advice, and what to inspect or ask next.": 2,
            "Fits one page, with units on every figure and no jargon.": 1,
        },
        model_answer="""
            *The figures in brackets differ by student; the cells above give them.*

            **Replace [the list] at this shutdown, and set aside [budget] in all.** Each of these
            sections is likely enough to fail before the next shutdown that replacing it is the
            cheaper choice. Replacing nothing would be expected to cost [the cost of a failure
            times the sum of all risks], and replacing everything [29 replacements].

            **The bill will not be the average.** The replacements are certain. There is a
            [1 minus the product of the kept sections' chances of surviving] chance that a
            section we keep fails, so hold the cost of one failure in reserve.

            **The records needed care.** Section numbers repeat on each line. Two readings of 0
            mean that none was taken. Two replacements are on record, and those sections count
            as new from then. [The flawed section] shows a wall that thickens, which cannot
            happen; I left it out, and it should be measured again now.

            **Why I trust the forecast.** Sections that have thinned fast go on doing so, so each
            is forecast from its own history. That fits the records far better than treating all
            alike, and the risks allow for our having only so many readings.

            **What would change this advice.** A change of duty or product would make the
            history misleading. [The closest calls] could go either way at little cost; measuring
            them halfway to the next shutdown would settle it.""",
    ),
)
