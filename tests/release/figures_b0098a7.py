"""Seeded results of what commit b0098a7 added.

Some results are pinned by their keys and shapes alone, since later versions correct their figures
on purpose: the default fleet forecast, which averages models, and all that follows from it, such
as a backtest; the asset report; the accelerated report on repeated measurements; and policies
that filter their readings.
"""

import dataclasses
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import closing, contextmanager, suppress
from functools import cache, partial
from http.client import HTTPConnection
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import degkit as dk
from tests.release.figures_44a83b0 import (
    COSTS,
    TIMES,
    answer_key,
    cycle,
    life,
    model,
    report_json,
    unworded,
)
from tests.release.stored import FOLDERS

FOLDER = FOLDERS["b0098a7"]
FAMILIES = ("GammaProcess", "WienerProcess", "InverseGaussianProcess")
PIPE = dk.GammaProcess(shape=1, rate=1)
PRICES = {"inspection": 1, "preventive": 50, "corrective": 300, "downtime": 0.1}


def discounted():
    return dataclasses.replace(COSTS, discount=0.04)


def keys(value):
    """The keys at every depth, with no figures. A list has the keys that all its items share."""
    if isinstance(value, pd.DataFrame):
        return {str(column): {} for column in value}
    if isinstance(value, dict):
        return {key: keys(item) for key, item in value.items()}
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        return {"each": {k: keys(v) for k, v in value[0].items() if all(k in i for i in value)}}
    return {}


def numbers(table):
    return table.select_dtypes("number").to_dict()


def readings(data, values, **about):
    return dk.Inspections.from_columns(
        unit=data.unit_index, time=data.time, readings={"wear": values}, **about
    )


def cracks():
    """Wear that is steady on the scale of its logarithm."""
    data = dk.GammaProcess(shape=6, rate=40).simulate(TIMES, 5, rng=11)
    return readings(data, np.exp(data.values))


def oven_test():
    data = dk.GammaProcess(shape=8, rate=8).simulate(range(5), 9, rng=12)
    celsius = np.array([60, 80, 100])[data.unit_index % 3]
    return readings(data, data.values * np.exp((celsius - 60) / 30), stress={"celsius": celsius})


@cache
def bond_fit(**options):
    columns = {"time": "weeks", "values": "newtons", "stress": "celsius"}
    return dk.fit_destructive(FOLDER / "bonds.csv", **columns, stress_law="arrhenius", **options)


def of_parts(name):
    stated = model(name).with_parts(spread=0.2, noise_sd=0.3)
    data = stated.simulate(range(7), 4, rng=13)
    options = {"noise_sd": "fit"} if name == "WienerProcess" else {}
    exact = data if options else model(name).with_parts(spread=0.3).simulate(TIMES, 6, rng=13)
    fit = getattr(dk, name).fit(exact, spread="fit", **options)
    return {
        "simulated": data.values,
        "lifetime": life(stated.lifetime(12)),
        "remaining": life(stated.remaining_life(12, age=4, level=5)),
        "fit ~": {"params": fit.params, "aic": fit.aic, "left": fit.remaining_life(25).ppf(0.1)},
    }


def of_held_noise(name):
    data = model(name).with_parts(noise_sd=0.3).simulate(range(7), 3, rng=14)
    fit = getattr(dk, name).fit(data, noise_sd=0.3)
    return {"fit ~": [fit.params, fit.loglik, numbers(fit.filtered().tail(3))]}


def of_transform(transform):
    fit = dk.GammaProcess.fit(cracks(), transform=transform)
    return {
        "fit ~": [fit.params, fit.aic, fit.scale.damage(2), fit.scale.reading(0.5)],
        "lives ~": [life(fit.lifetime(8)), fit.remaining_life(8).median()],
    }


def of_stress(name, law):
    fit = getattr(dk, name).fit(oven_test(), stress_law=law)
    check = fit.check_law()
    return {
        "fit ~": [fit.params, fit.aic, fit.stderr, numbers(fit.at(45).acceleration())],
        "law ~": [check.statistic, check.df, check.p_value],
        "lives ~": [life(fit.at(45).lifetime(30)), fit.remaining_life(30).median()],
    }


def forecasts(predictive, threshold):
    return {
        "draws": len(predictive.params),
        "params ~": predictive.params.median().to_dict(),
        "lives ~": [
            life(predictive.lifetime(threshold)),
            predictive.remaining_life(threshold).ppf(0.1),
        ],
    }


def of_predictive(name):
    data = model(name).simulate(TIMES, 6, rng=3)
    return forecasts(getattr(dk, name).fit(data).predictive(), 16)


def of_prior():
    wall = dk.Inspections.from_columns(unit=["A", "A"], time=[0, 2], readings={"mm": [20, 19.5]})
    stated = dk.GammaProcess.fit(wall, prior=dk.Prior(rate=0.2, below=0.5))
    pumps = dk.datasets.simulated_pumps()
    earlier = dk.RandomRateGamma.fit(pumps.select(pumps.units[1:]))
    new = dk.GammaProcess.fit(pumps.select("P-01").until(600), prior=earlier)
    return {
        "stated": forecasts(stated.predictive(), 15),
        "earlier fit": forecasts(new.predictive(), 5),
    }


def of_destructive():
    fit = bond_fit(transform="log", power=0.5)
    in_use = fit.at(25)
    return {
        "fit ~": [fit.params, fit.aic, fit.stderr, fit.check_law().p_value],
        "lives ~": [life(in_use.lifetime(40)), in_use.remaining_life(40, age=50).median()],
        "predictive ~": life(in_use.predictive().lifetime(40)),
        "fitted power ~": bond_fit(transform="log", power="fit").params,
    }


def of_adaptive():
    best = dk.AdaptivePolicy.optimize(PIPE, 15, costs=COSTS)
    table = dk.AdaptivePolicy(levels=(0, 6, 11), waits=(6, 3, 1), first=6)
    rule = dk.AdaptivePolicy(risk=0.02, min_wait=0.5)
    return {
        "best ~": [best.cost_rate, best.policy.wait(PIPE, 15, level=[0, 5, 14])],
        "table": cycle(table.evaluate(PIPE, 15, costs=COSTS)),
        "waits ~": rule.wait(PIPE, 15, level=[0, 5, 10]),
        "simulated": cycle(rule.simulate(PIPE, 15, costs=COSTS, cycles=300, rng=16)),
    }


def of_discounting():
    level = dk.LevelPolicy(interval=2, limit=10)
    results = {
        "age": dk.AgePolicy(age=10).evaluate(PIPE, 15, costs=discounted()),
        "level": level.evaluate(PIPE, 15, costs=discounted()),
        "lattice": level.evaluate(model("GammaProcess"), 15, costs=discounted()),
        "simulated": level.simulate(PIPE, 15, costs=discounted(), cycles=300, rng=17),
        "best ~": dk.LevelPolicy.optimize(PIPE, 15, costs=discounted()),
    }
    return {name: [*cycle(r), r.present_value, dict(r.by_kind)] for name, r in results.items()}


def of_luck():
    from degkit.maintenance import Luck, Problem

    problem, policy = Problem.of(PIPE, 15), dk.LevelPolicy(interval=2, limit=10)
    luck = Luck(PIPE, 15, assets=4, horizon=30, step=1, rng=18)
    inspect, replace = np.zeros((2, 20, 4), bool)
    inspect[[4, 17]], replace[7, 0] = True, True
    bills = [
        luck.run(policy, costs=discounted()),
        luck.replay(inspect, replace, costs=discounted()),
    ]
    return {
        "problem": [problem.median, *cycle(policy.evaluate(problem, costs=COSTS))],
        "bills": [[b.total, b.present_value, numbers(b.by_period(10))] for b in bills],
        "events": [keys(bills[0].events), len(bills[0].events)],
    }


def of_policy_with_estimation_error():
    predictive = dk.GammaProcess.fit(PIPE.simulate(TIMES, 5, rng=19)).predictive()
    level = dk.LevelPolicy(interval=2, limit=10)
    return {
        "age ~": dk.AgePolicy.optimize(predictive, 15, costs=COSTS).cost_rate,
        "level ~": cycle(level.simulate(predictive, 15, costs=COSTS, cycles=300, rng=19)),
    }


def of_filtering_policy(name):
    policies = {
        "level": dk.LevelPolicy(interval=2, limit=9),
        "risk": dk.RiskPolicy(interval=2, limit=0.05),
        "adaptive": dk.AdaptivePolicy(risk=0.05, min_wait=1),
    }
    found = {}
    for kind, policy in policies.items():
        run = policy.simulate(model(name), 12, costs=COSTS, cycles=50, rng=20)
        waits = policy.wait(model(name), 12, data=model(name).simulate(range(4), 3, rng=20))
        finite = np.isfinite(cycle(run))
        found[kind] = [keys(dict(run.by_kind)), keys(run.events), finite, np.shape(waits)]
    return found


def of_scipy_lifetime():
    weibull = dk.Lifetime.from_scipy(stats.weibull_min(3, scale=40))
    return {"life": life(weibull), "best": dk.AgePolicy.optimize(weibull, costs=COSTS).cost_rate}


def of_fleet(**options):
    fleet = dk.analyse_fleet(dk.datasets.simulated_pumps(), 5, **options)
    return {
        "name": fleet.name,
        "table ~": numbers(fleet.table),
        "actions": fleet.table["action"].to_dict(),
        "ranking ~": fleet.ranking["aic"].to_dict(),
    }


def of_plans(uncertainty):
    options = {"model": "GammaProcess", "power": 1, "uncertainty": uncertainty}
    fleet = dk.analyse_fleet(dk.datasets.simulated_pumps(), 5, **options)
    budget = fleet.budget(6000, costs=dk.Costs(**PRICES, discount=5e-6), period=2000)
    found = {"budget ~": [numbers(budget.table), numbers(budget.total)]}
    found["waits ~"] = numbers(fleet.next_inspections().table)
    if uncertainty == "none":  # With a predictive, an adaptive policy filters its readings.
        table = fleet.next_inspections(dk.Costs(**PRICES)).table
        found |= {"cheapest ~": numbers(table), "actions": table["action"].to_dict()}
    return found


def of_dated_fleet():
    options = {"model": "WienerProcess", "power": 1, "uncertainty": "none", "as_of": "2030-01-01"}
    fleet = dk.analyse_fleet(dk.datasets.simulated_pipes(), 5, **options)
    return {"table ~": numbers(fleet.table), "actions": fleet.table["action"].to_dict()}


def of_default_fleet():
    fleet = dk.analyse_fleet(dk.datasets.simulated_pumps(), 5)
    budget, schedule = fleet.budget(6000, costs=dk.Costs(**PRICES)), fleet.next_inspections()
    return {
        "tables": [keys(t) for t in (fleet.table, fleet.ranking, budget.table, budget.total)],
        "units": [sorted(fleet.table.index), fleet.life.shape, sorted(schedule.table.index)],
        "ranked": dict.fromkeys(fleet.ranking.index, 1),
        "schedule": keys(schedule.table),
        "backtest": keys(fleet.backtest.table),
        "shares": sum(dict(fleet.predictive.shares).values()),
    }


def of_backtest(**options):
    test = dk.backtest(dk.datasets.simulated_pumps(), 5, power=1, **options)
    finite = np.isfinite([test.coverage, test.unsafe, test.score, test.expected_failures])
    hidden = test.table["unit"].value_counts().to_dict()
    return {"columns": keys(test.table), "hidden": hidden, "seen": test.failures, "finite": finite}


def of_handouts():
    def answer(text):
        with suppress(ValueError):
            return [float(part) for part in text.lstrip("'").split(",")]
        return text

    return {
        f"{row.student} {row.exercise}": {"numbers": row.numbers, "answer ~": answer(row.answer)}
        for row in answer_key(range(1, 10)).itertuples()
    }


def of_own_explorer():
    from degkit.controls import Slider
    from degkit.explorers import explorer
    from degkit.views import Line, Panel, Scene

    @explorer("Steady wear", rate=Slider("Rate", 0.1, 2, 0.5))
    def wear(rate, threshold=10):
        return Scene(Panel([Line([0, 1], [0, rate])]), readouts={"Life": threshold / rate})

    with closing(wear(threshold=8)) as panel:
        panel.set(rate=2)
        return [dict(panel.readouts), dict(wear.scene(rate=1).readouts)]


def of_report(template, figures=(), **settings):
    """The JSON of a saved report notebook that is run again: all its keys, and some `figures`."""
    found = report_json("b0098a7", template, **settings)
    kept = {key: unworded(found[key.strip(" ~")]) for key in figures}
    about = {key: found[key] for key in ("format", "format_version", "template")}
    found["model"] |= {"parameters": {}, "stderr": {}}  # Their keys depend on the model chosen.
    return about | kept | {"keys": keys(json.loads(json.dumps(found, allow_nan=False)))}


@contextmanager
def jupyter_server(home):
    """A function that calls a route of a new server, whose root folder is `home`/root."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]

    def call(route, body=None):
        with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
            request = ("GET", None) if body is None else ("POST", json.dumps(body))
            connection.request(request[0], route, request[1], {"Authorization": "token secret"})
            response = connection.getresponse()
            return response.status, json.load(response)

    options = {"ip": "127.0.0.1", "port": port, "port_retries": 0, "allow_root": True}
    command = [sys.executable, "-m", "jupyter_server", f"--ServerApp.root_dir={home / 'root'}"]
    command += [f"--ServerApp.{name}={value}" for name, value in options.items()]
    env = {f"JUPYTER_{name}_DIR": str(home) for name in ("CONFIG", "DATA", "RUNTIME")}
    env |= {"JUPYTER_TOKEN": "secret"}
    with (
        (home / "log").open("w") as log,
        subprocess.Popen(command, cwd=home, env=os.environ | env, stderr=log) as process,
    ):
        try:
            for _ in range(900):
                assert process.poll() is None, (home / "log").read_text()
                with suppress(ConnectionError):
                    call("/api")
                    break
                time.sleep(0.1)
            yield call
        finally:
            process.kill()


def of_routes():
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder, "root")
        (root / "work").mkdir(parents=True)
        (root / "wear.csv").write_text("unit,time,value\nA,0,0\nA,1,1\n")
        with jupyter_server(Path(folder)) as call:
            status, listed = call("/degkit/chapters")
            chapter = {"chapter": listed["chapters"][0]["name"], "folder": "work"}
            opened, refused = (call("/degkit/workbench", {"path": p}) for p in ("wear.csv", "no"))
            return {
                "chapters": [status, keys(listed), dict.fromkeys(listed["suffixes"], 1)],
                "files": {entry["name"]: entry["filename"] for entry in listed["chapters"]},
                "copy": call("/degkit/copy", chapter),
                "reset": call("/degkit/reset", chapter),
                "workbench": [opened[0], opened[1]["path"], keys(opened[1])],
                "refusal": [refused[0], keys(refused[1])],
            }


EXACT = {"model": "GammaProcess", "power": 1, "uncertainty": "none"}
FIGURES = {
    **{f"parts, {name}": partial(of_parts, name) for name in FAMILIES},
    **{f"held noise, {name}": partial(of_held_noise, name) for name in FAMILIES},
    **{f"transform {scale}": partial(of_transform, scale) for scale in ("log", "fit", -0.5)},
    **{
        f"stress, {name}, {law}": partial(of_stress, name, law)
        for name, law in zip(FAMILIES, ("arrhenius", "power", "exponential"), strict=True)
    },
    **{
        f"predictive, {name}": partial(of_predictive, name)
        for name in (*FAMILIES, "RandomRateGamma", "RandomDriftWiener", "NoisyWiener", "NoisyGamma")
    },
    "prior": of_prior,
    "fit_destructive": of_destructive,
    "AdaptivePolicy": of_adaptive,
    "discounting": of_discounting,
    "Problem and Luck": of_luck,
    "policies on a predictive": of_policy_with_estimation_error,
    **{f"policies, {n}": partial(of_filtering_policy, n) for n in ("NoisyWiener", "NoisyGamma")},
    "Lifetime.from_scipy": of_scipy_lifetime,
    **{
        f"fleet, {name}": partial(of_fleet, model=name, power=1)
        for name in ("InverseGaussianProcess", "RandomRateGamma", "RandomDriftWiener")
    },
    "fleet, no uncertainty": partial(of_fleet, uncertainty="none", power=1),
    "fleet, dated": of_dated_fleet,
    "fleet, default": of_default_fleet,
    **{f"budget and next inspections, {u}": partial(of_plans, u) for u in ("none", "full")},
    "backtest": of_backtest,
    "backtest, some units": partial(of_backtest, after=2000, units=["P-01", "P-04"]),
    "handouts": of_handouts,
    "own explorer": of_own_explorer,
    "routes": of_routes,
    "fleet JSON, default": partial(of_report, "fleet"),
    "fleet JSON, exact": partial(
        of_report,
        "fleet",
        ["model ~", "units ~", "policies ~", "budget ~", "schedule ~", "failed", "due"],
        **EXACT,
        **PRICES,
        adaptive=True,
    ),
    "asset JSON": partial(of_report, "asset", samples=20, paths=2000),
    "policy JSON": partial(
        of_report, "policy", ["model ~", "policies ~", "sensitivity ~"], **EXACT, discount=5e-6
    ),
    "accelerated JSON": partial(of_report, "accelerated", model="gamma", power=1),
    "accelerated JSON, destructive": partial(
        of_report,
        "accelerated",
        ["model ~", "median ~", "low ~", "high ~", "safe_life ~", "acceleration ~", "law_check ~"],
        data=str(FOLDER / "bonds.csv"),
        destructive=True,
        time="weeks",
        values="newtons",
        stress="celsius",
        stress_law="arrhenius",
        transform="log",
        power=0.5,
        threshold=40,
        use=25,
        target=100,
    ),
}
