"""Over many seeds, does sound work always earn full marks, and a usual mistake its diagnosis?

    python -m tests.course.assignments.study 200 [chapter-2 ...]

The worked solution is taken from the notebook's cells. Beside it run other sound analyses that
the key has never seen: other random draws, other methods, and SciPy in place of degkit.
"""

import json
import sys
import time
import warnings
from collections import Counter
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import stats

import degkit as dk
from degkit.course.assignments.folder import ASSIGNMENTS
from degkit.course.assignments.keys import prepare
from degkit.course.assignments.marking import fault
from degkit.course.assignments.notebook import notebook
from degkit.course.assignments.task import Task, in_form


def steps_of(v):
    table = v["rest"].to_frame()
    steps = table.set_index("unit").groupby("unit").diff().dropna()
    return steps.iloc[:, 1], steps["time"].iloc[0], table.groupby("unit").last().iloc[:, 1]


def gamma_by_scipy(v):
    (steps, gap, last), task = steps_of(v), v["task"]
    shape, _, scale = stats.gamma.fit(steps, floc=0)
    risks = stats.gamma.sf(task.threshold - last, shape * task.horizon / gap, scale=scale)
    return {
        "estimates": (shape / gap, 1 / scale),
        "risk": risks[last.index.get_loc(task.unit)],
        "decision": last.index[risks * task.corrective > task.preventive],
    }


def wiener_by_scipy(v):
    (steps, gap, _), task = steps_of(v), v["task"]
    drift, sigma = steps.mean() / gap, steps.std() / gap**0.5
    shape = (task.threshold / sigma) ** 2
    life = stats.invgauss(task.threshold / drift / shape, scale=shape)
    ages = np.linspace(0, life.mean(), 2000)[1:]
    cycle = task.preventive * life.sf(ages) + task.corrective * life.cdf(ages)
    best = ages[np.argmin(cycle / np.cumsum(life.sf(ages)))]
    return {"estimates": (drift, sigma), "risk": life.cdf(task.age), "decision": best}


def best_age(v, life):
    return dk.AgePolicy.optimize(life, costs=v["costs"]).policy.age


def roads_with_other_draws(v):
    life = v["fit"].lifetime({"rut": v["task"].rut, "IRI": v["task"].iri}, paths=20_000, rng=1)
    return {"risk": life.under("all").cdf(v["task"].age), "decision": best_age(v, life)}


def beams_with_other_draws(v):
    life = v["fit"].lifetime(v["task"].threshold, share=0, rng=1)
    return {"median": life.median(), "decision": best_age(v, life)}


def rounded(v):
    return {"decision": float(f"{v['decision']:.2g}")}


def with_other_estimation_draws(v):
    life = v["in_service"].predictive(rng=1).lifetime(v["task"].threshold)
    return {"decision": best_age(v, life)}


def with_estimation_error(v):
    task = v["task"]
    risks = v["fit"].predictive(rng=1).remaining_life(task.threshold).cdf(task.horizon)
    keep, units = task.corrective * risks, np.array(v["rest"].units)
    found = {"decision": units[keep > task.preventive]}
    return found | {"budget": np.minimum(keep, task.preventive).sum()}


def spares_by_the_normal_law(v):
    risks, task = v["risks"], v["task"]
    count = stats.norm(risks.sum(), np.sqrt(risks @ (1 - risks)))
    return {"decision": round(count.ppf(task.rush / (task.rush + task.idle)))}


OTHER_WAYS = {
    "chapter-1": rounded,
    "chapter-2": gamma_by_scipy,
    "chapter-3": wiener_by_scipy,
    "chapter-4": roads_with_other_draws,
    "chapter-5": beams_with_other_draws,
    "chapter-6": rounded,
    "chapter-7": with_estimation_error,
    "chapter-8": with_other_estimation_draws,
    "chapter-9": spares_by_the_normal_law,
    "capstone": with_estimation_error,
}


@cache
def answer_cells(name):
    cells = json.loads(notebook(name, ASSIGNMENTS[name]))["cells"]
    return ["".join(cell["source"]) for cell in cells if cell["id"].endswith("-answer")]


def solve(name, task, old="", new=""):
    """The variables that the notebook's answer cells leave, after an edit."""
    variables = {"task": task, "dk": dk, "np": np}
    for code in answer_cells(name):
        exec(code.replace(old, new), variables)
    return variables


def faults(key, answers):
    entries = {name: entry for name, entry in key["questions"].items() if name in answers}
    said = {n: fault(e, in_form(n, e["form"], answers[n])) for n, e in entries.items()}
    return {name: why for name, why in said.items() if why}


def case(name, seed, folder):
    text, brief, key = prepare(ASSIGNMENTS[name], "student-01", seed)
    Path(folder, "file.csv").write_text(text, "utf-8")
    return Task("student-01", Path(folder, "file.csv"), brief), json.loads(json.dumps(key))


def study(name, seeds):
    count, before = Counter(), None
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        for seed in seeds:
            task, key = case(name, seed, folder)
            worked = solve(name, task)
            count["draws"] += key["draws"]
            count["worked solution fails"] += bool(faults(key, worked))
            lost = faults(key, OTHER_WAYS[name](worked))
            count["other way fails"] += bool(lost)
            count.update(f"other way loses {question}" for question in lost)
            if before:
                count["another's decision passes"] += "decision" not in faults(key, before)
            before = worked
    return count


if __name__ == "__main__":
    for name in sys.argv[2:] or ASSIGNMENTS:
        start = time.process_time()
        found = study(name, range(int(sys.argv[1])))
        print(name, dict(found), f"{time.process_time() - start:.0f} s", flush=True)
