"""Seeded results of what commit 44a83b0 offers.

Results that later versions correct on purpose are left out: the default fleet analysis's
intervals, a new unit's lifetime where starts differ, remaining life from rounded readings, and
a direction taken from the threshold.
"""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import degkit as dk
from tests.release.stored import FOLDERS, run_notebook

TIMES = np.arange(9.0)
REPORT_TYPE = "application/vnd.degkit.report+json"
COSTS = dk.Costs(inspection=1, preventive=50, corrective=300, downtime=25)
MODELS = {
    "RandomRate": {"shape": 9, "rate": 8},
    "GammaProcess": {"shape": 3, "rate": 4, "power": 1.2},
    "WienerProcess": {"drift": 1, "sigma": 0.6},
    "InverseGaussianProcess": {"drift": 1, "shape": 5},
    "RandomDriftWiener": {"drift": 1, "sigma": 0.3, "drift_sd": 0.25},
    "RandomRateGamma": {"shape": 5, "mean_rate": 5, "rate_cov": 0.3},
    "NoisyWiener": {"drift": 1, "sigma": 0.5, "noise_sd": 0.4},
    "NoisyGamma": {"shape": 3, "rate": 3, "noise_sd": 0.3},
}
POLICIES = {"LevelPolicy": 9, "RiskPolicy": 0.05, "MeanLifePolicy": 4}


def model(name):
    return getattr(dk, name)(**MODELS[name])


def life(lifetime):
    median = lifetime.median()
    return [median, lifetime.ppf(0.05), lifetime.cdf(0.8 * median), lifetime.pdf(median)]


def from_one_start(data, start=0.0, sign=1):
    """Noise blurs the first reading too; these units all start at one known level."""
    readings = {"wear": start + sign * np.where(data.time == 0, 0, data.values)}
    return dk.Inspections.from_columns(unit=data.unit_index, time=data.time, readings=readings)


def of_model(name):
    m = model(name)
    new = m.lifetime(12)
    return {
        "moments": [m.mean(3), m.std(3), m.quantile(0.9, 3), m.cdf(3.5, 3), m.pdf(3.5, 3)],
        "simulated": m.simulate([0, 1, 2.5], 2, rng=1).values,
        "lifetime": [*life(new), new.hazard(9), new.interval(0.9), new.rvs(2, rng=2)],
        "remaining": life(m.remaining_life(12, age=4, level=[3, 6])),
        "survivor": life(m.remaining_life(12, age=8)),
    }


def of_fit(name, power):
    data = from_one_start(model(name).simulate(TIMES, 6, rng=3), *((20, -1) if power == 1 else ()))
    fit, threshold = getattr(dk, name).fit(data, power=power), 4 if power == 1 else 16
    found = {"class": type(fit.model).__name__, "params": fit.params, "direction": fit.direction}
    found["remaining"] = fit.remaining_life(threshold).ppf(0.1)
    found["lifetime"] = life(fit.lifetime(threshold, start=20 if power == 1 else 0))
    if name != "RandomRate":
        found |= {"aic": fit.aic, "stderr ~": fit.stderr}
    return found


def of_inference():
    data = model("GammaProcess").simulate(TIMES, 6, rng=4)
    fit = dk.GammaProcess.fit(data, power="fit")
    boot, rounded = fit.bootstrap(20, rng=5), data.to_frame().round(0)
    ranking = dk.compare(fit, dk.WienerProcess.fit(data), dk.InverseGaussianProcess.fit(data))
    return {
        "intervals ~": [fit.ci(), fit.ci(method="profile")],
        "test": fit.test(power=1).p_value,
        "goodness": fit.goodness_of_fit(20, rng=5).p_value,
        "bootstrap": [boot.ci(), boot.lifetime(16).ppf(0.1)],
        "ranking": [list(ranking.index), ranking.select_dtypes("number").to_dict()],
        "rounded": dk.GammaProcess.fit(dk.read_inspections(rounded), resolution=1).params,
    }


def of_fleet():
    fleet = dk.analyse_fleet(dk.datasets.simulated_pumps(), 5)
    return {
        "columns": dict.fromkeys(fleet.table, 1),
        "readings": fleet.table["reading"],
        "failed": list(fleet.table.index[fleet.table["action"] == "replace now"]),
    }


def of_shocks():
    shocked = dk.WithShocks(model("GammaProcess"), rate=0.02, level=6, rate_above=0.1)
    return [life(shocked.lifetime(12)), life(shocked.remaining_life(12, age=4, level=5))]


def of_several_measures():
    fit = dk.MultivariateGammaProcess.fit(dk.datasets.ontario_pavement(), power="fit")
    limits = {"DMI": 6, "IRI": 2.17, "Rut depth": 9.5}
    left = fit.remaining_life(limits, paths=2000, rng=6)["Ontario"]
    simulated = fit.model.simulate([0, 1, 2], rng=6).readings
    return {"params": fit.params, "aic": fit.aic, "simulated": dict(simulated)} | {
        "remaining ~": [left.mean(), left.under("all").mean()]
    }


def of_field():
    field, grid = dk.SpatialGammaField(shape=1, rate=2, variance=0.5, length=2), (np.arange(30),)
    data = field.simulate(range(6), grid=grid, units=3, rng=7)
    return {
        "point": [life(field.lifetime(10)), life(field.remaining_life(10, age=2, level=3))],
        "anywhere": field.lifetime(10, grid=grid, paths=200, rng=7).mean(),
        "params": dk.SpatialGammaField.fit(data).params,
    }


def cycle(result):
    return [result.cost_rate, result.cycle_length, result.p_corrective]


def of_policy(policy, name):
    plan = getattr(dk, policy)(interval=2, limit=POLICIES[policy])
    return {
        "evaluated": cycle(plan.evaluate(model(name), 12, costs=COSTS)),
        "simulated": cycle(plan.simulate(model(name), 12, costs=COSTS, cycles=300, rng=8)),
    }


def of_age(name):
    best = dk.AgePolicy.optimize(model(name), 12, costs=COSTS)
    fixed = dk.AgePolicy(age=8).evaluate(model(name), 12, costs=COSTS)
    return {"age ~": best.policy.age, "best": best.cost_rate, "evaluated": cycle(fixed)}


def of_optimum():
    table = dk.compare_policies(dk.GammaProcess(shape=1, rate=1), 15, costs=COSTS).to_frame()
    return {"cost rates ~": table["cost rate"].to_dict()}


def answer_key(chapters):
    from degkit.course.handouts import make_handouts

    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "roster.csv").write_text(
            "id,name,group\n01,student-a,A\n02,élève b,B", "utf-8"
        )
        make_handouts(Path(folder, "roster.csv"), folder, chapters=chapters, seed=5)
        return pd.read_csv(Path(folder, "answer-key.csv"), dtype=str)


def of_handouts():
    """The answer key's rows, less those where the release repeated the chapter's own answer."""
    from degkit.course import exercises

    key = answer_key(range(1, 8))
    printed = {e.number: e for n in exercises.chapters() for e in exercises.for_chapter(n)}

    def is_printed(row):
        try:
            answer = [float(part) for part in row.answer.lstrip("'").split(",")]
        except ValueError:
            return False
        return printed[row.exercise].check(answer)

    return {f"{r.student} {r.exercise}": r.numbers for r in key.itertuples() if not is_printed(r)}


def report_json(commit, template, **settings):
    outputs = run_notebook(FOLDERS[commit] / "notebooks/reports" / f"{template}.ipynb", **settings)
    (found,) = [output[REPORT_TYPE] for output in outputs if REPORT_TYPE in output]
    return found


def unworded(value):
    if isinstance(value, dict):
        return {k: unworded(v) for k, v in value.items() if not (isinstance(v, str) and " " in v)}
    return [unworded(item) for item in value] if isinstance(value, list) else value


def of_report(template, keys, **settings):
    """The JSON of a saved report notebook that is run again: its keys, and figures under `keys`."""
    found = report_json("44a83b0", template, **settings)
    kept = {key: unworded(found[key.strip(" ~")]) for key in ["format", "format_version", *keys]}
    return kept | {"keys": dict.fromkeys(found, 1)}


FIGURES = {
    **{name: partial(of_model, name) for name in MODELS},
    **{f"{n}.fit, power {p}": partial(of_fit, n, p) for n in MODELS for p in (1, "fit")},
    **{f"AgePolicy, {name}": partial(of_age, name) for name in MODELS},
    **{
        f"LevelPolicy, {name}": partial(of_policy, "LevelPolicy", name) for name in list(MODELS)[:6]
    },
    **{
        f"{policy}, {name}": partial(of_policy, policy, name)
        for policy in ("RiskPolicy", "MeanLifePolicy")
        for name in ("GammaProcess", "WienerProcess", "RandomRateGamma")
    },
    "compare_policies": of_optimum,
    "inference": of_inference,
    "analyse_fleet": of_fleet,
    "WithShocks": of_shocks,
    "MultivariateGammaProcess": of_several_measures,
    "SpatialGammaField": of_field,
    "handouts": of_handouts,
    "fleet JSON": partial(
        of_report,
        "fleet",
        ["model", "failed", "interval"],
        threshold=5,
        model="GammaProcess",
        power=1,
    ),
    "asset JSON": partial(
        of_report, "asset", ["measures"], threshold={"DMI": 6, "IRI": 1.9}, power=1
    ),
    "policy JSON": partial(
        of_report,
        "policy",
        ["policies ~"],
        threshold=15,
        model="gamma",
        parameters={"shape": 1, "rate": 1},
        preventive=50,
        corrective=300,
        inspection=1,
        downtime=25,
    ),
}
