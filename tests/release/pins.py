"""What release 0.1.0 (commit 44a83b0) offers and computes, as plain data.

`pinned.json` holds these values as the release gives them. After adding a case, run this file
with a checkout of the release on the path, never with today's code::

    PYTHONPATH=path/to/release python tests/release/pins.py

Results that later versions correct on purpose are left out: the default fleet analysis's
intervals, a new unit's lifetime where starts differ, remaining life from rounded readings, and
a direction taken from the threshold.
"""

import dataclasses
import inspect
import json
import re
import tempfile
import warnings
from functools import partial
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pandas as pd

import degkit as dk

HERE = Path(__file__).parent
PINNED = HERE / "pinned.json"
MODULES = ["", ".views", ".controls", ".explorers", ".course.reports", ".data.datasets"]
TIMES = np.arange(9.0)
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


def of_handouts():
    """The answer key's rows, less those where the release repeated the chapter's own answer."""
    from degkit.course import exercises
    from degkit.course.handouts import make_handouts

    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "roster.csv").write_text(
            "id,name,group\n01,student-a,A\n02,élève b,B", "utf-8"
        )
        make_handouts(Path(folder, "roster.csv"), folder, chapters=range(1, 8), seed=5)
        key = pd.read_csv(Path(folder, "answer-key.csv"), dtype=str)
    printed = {e.number: e for n in exercises.chapters() for e in exercises.for_chapter(n)}

    def is_printed(row):
        try:
            answer = [float(part) for part in row.answer.lstrip("'").split(",")]
        except ValueError:
            return False
        return printed[row.exercise].check(answer)

    return {f"{r.student} {r.exercise}": r.numbers for r in key.itertuples() if not is_printed(r)}


def run_notebook(name, **settings):
    """Every output of a release's notebook. A cell's error, or a failed assertion, is raised."""
    import nbformat
    from degkit.course.reports.kernel import execute

    notebook = execute(nbformat.read(HERE / "notebooks" / f"{name}.ipynb", 4), settings)
    return [output.get("data", {}) for cell in notebook.cells for output in cell.outputs]


def of_report(template, keys, **settings):
    """The JSON of a saved report notebook that is run again: its keys, and figures under `keys`."""
    from degkit.course.reports.results import MIME_TYPE

    def unworded(value):
        if isinstance(value, dict):
            return {
                k: unworded(v) for k, v in value.items() if not (isinstance(v, str) and " " in v)
            }
        return [unworded(item) for item in value] if isinstance(value, list) else value

    (found,) = [
        o[MIME_TYPE] for o in run_notebook(f"reports/{template}", **settings) if MIME_TYPE in o
    ]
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


def plain(value):
    """As JSON holds it, with numbers to nine digits."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | pd.Series) or np.ndim(value):
        return [plain(item) for item in value]
    return value if value is None or isinstance(value, str) else float(f"{float(value):.9g}")


def figures(name):
    with warnings.catch_warnings(action="ignore", category=dk.InputWarning):
        return plain(FIGURES[name]())


def parameters(function):
    """Each as ``name``, ``name=default`` or ``*name=default``; a star means by keyword only."""
    spelt = []
    for p in inspect.signature(function).parameters.values():
        if not p.name.startswith("_") and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            simple = isinstance(p.default, int | float | str | tuple | None)
            default = "" if p.default is p.empty else f"={p.default!r}" if simple else "=..."
            spelt.append(f"{'*' * (p.kind is p.KEYWORD_ONLY)}{p.name}{default}")
    return spelt


def interface(path):
    """A name's parameters under "()", and for a class its public members with theirs."""
    item = resolve_name(path)
    if inspect.isfunction(item):
        return {"()": parameters(item)}
    if not inspect.isclass(item) or issubclass(item, Exception):
        return {}
    fields = [f.name for f in dataclasses.fields(item)] if dataclasses.is_dataclass(item) else []
    members = {n: getattr(item, n, None) for n in [*fields, *dir(item)] if n[0] != "_"}
    found = {n: parameters(m) if callable(m) else None for n, m in members.items()}
    # Users never build a result, whose constructor takes private fields or has a long path.
    private = any(field.startswith("_") for field in fields)
    return found if private or path.count(".") > 2 else found | {"()": parameters(item)}


def promised_paths():
    """The public modules' names, the reference's longer paths, and what notebooks import."""
    release = Path(dk.__file__).parents[1]
    paths = [f"degkit{m}.{name}" for m in MODULES for name in resolve_name(f"degkit{m}").__all__]
    for page in sorted(release.glob("docs/api/*.md")):
        paths += re.findall(r"^degkit\.[\w.]+$", page.read_text("utf-8"), re.M)
    for path in sorted(release.glob("notebooks/**/*.ipynb")):
        code = "\n".join("".join(c["source"]) for c in json.loads(path.read_bytes())["cells"])
        for module, names in re.findall(r"^from (degkit[\w.]*) import (.+)", code, re.M):
            for name, _, alias in (part.partition(" as ") for part in names.split(", ")):
                used = re.findall(rf"\b{alias}\.([a-z_]\w+)", code) if alias else []
                paths += [f"{module}.{name}", *(f"{module}.{name}.{member}" for member in used)]
    return list(dict.fromkeys(paths))


def options():
    """The flags of every command."""
    from degkit.cli import main

    commands = {name: main.commands[name] for name in ("handouts", "book")}
    for name in ("fleet", "asset", "policy"):
        commands[f"report {name}"] = main.commands["report"].get_command(None, name)
    flags = {
        n: [o for p in c.params for o in p.opts + p.secondary_opts] for n, c in commands.items()
    }
    return {name: dict.fromkeys(found, 1.0) for name, found in flags.items()}


if __name__ == "__main__":
    assert not Path(dk.__file__).is_relative_to(HERE.parents[1]), "Put the release on the path."
    pins = {f"name {path}": interface(path) for path in promised_paths()}
    pins |= {f"figures {name}": figures(name) for name in FIGURES} | {"options": options()}
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in pins.items()]
    PINNED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
