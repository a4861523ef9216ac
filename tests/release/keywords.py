"""Real calls of the functions whose signatures do not name all their keywords.

`write.py` makes each call on a release, and pins the keywords that it accepted. Today's function
must then name each of them or, if it is in `OPEN`, still accept it in the same call.
"""

import inspect
import tempfile
import warnings
from collections.abc import Callable
from contextlib import chdir, closing
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pandas as pd

import degkit as dk
from tests.release import figures_b0098a7 as cases
from tests.release.figures_44a83b0 import TIMES, model
from tests.release.pins import templates

UNKNOWN = "no_such_keyword"


@dataclass(frozen=True)
class Call:
    """A call that raises unless it accepts its keywords, and a value to try for each keyword."""

    run: Callable
    values: dict

    def refusal(self, name):
        """The error that a keyword meets, or None."""
        try:
            with warnings.catch_warnings(action="ignore", category=dk.InputWarning):
                self.run(**{name: self.values.get(name)})
        except (TypeError, dk.InputError) as error:
            return error
        return None


@cache
def path_fit():
    return dk.GammaProcess.fit(model("GammaProcess").simulate(TIMES, 4, rng=0))


@cache
def spatial_fit():
    field = dk.SpatialGammaField(shape=1, rate=2, variance=0.5, length=2)
    data = field.simulate(range(4), grid=(np.arange(12),), units=2, rng=7)
    return dk.SpatialGammaField.fit(data, method="mle")


@cache
def joint_fit():
    return dk.MultivariateGammaProcess.fit(dk.datasets.ontario_pavement())


@cache
def bootstrap():
    return path_fit().bootstrap(10, rng=0)


def variant_fit(name, **options):
    data = cases.oven_test() if "stress_law" in options else model(name).simulate(TIMES, 3, rng=3)
    if "transform" in options:
        data = cases.cracks()
    getattr(dk, name).fit(data, **options)


def at_estimates(fit, method):
    """The keywords are the fit's parameters."""

    def run(**given):
        getattr(fit(), method)(**{name: fit().params.get(name, 1) for name in given})

    return run


def from_columns(**about):
    dk.Inspections.from_columns(unit=["A", "A"], time=[0, 1], readings={"mm": [0, 1]}, **about)


def from_samples(path, **about):
    resolve_name(path).from_samples([1, 2], **about)


def spatial_columns(**about):
    columns = {"unit": ["A", "A"], "time": [1, 1], "positions": {"x": [0, 1]}, "values": [1, 2]}
    dk.SpatialInspections.from_columns(**columns, **about)


def spatial_lifetime(**where):
    spatial_fit().lifetime(5, share=0, **{"paths": 100, "rng": 0} | where)


def bootstrap_remaining(**state):
    bootstrap().remaining_life(30, **{"age": 2, "level": 2} | state)


def destructive(**reading):
    table = pd.DataFrame({"weeks": [0, 0, 10, 10, 20, 20], "volts": [21, 19, 17, 15, 13, 11]})
    dk.fit_destructive(table, **{"time": "weeks", "values": "volts"} | reading)


def plot(**options):
    """An option is accepted if one of the things drawn takes it."""
    policy = dk.LevelPolicy(interval=2, limit=9)
    run = policy.simulate(model("GammaProcess"), 12, costs=cases.COSTS, cycles=10, rng=0)
    owners = {"show": path_fit().lifetime(12), "cycles": run}
    dk.plot(owners.get(next(iter(options)), path_fit()), **options)


@cache
def workbench():
    """One without a file, so that no setting starts an analysis."""
    return resolve_name("degkit.explorers.Workbench")("absent.csv")


def new_workbench(**settings):
    # It passes over None, so even a keyword that it does not know needs a value.
    given = {name: 1 if value is None else value for name, value in settings.items()}
    resolve_name("degkit.explorers.Workbench")("absent.csv", **given).close()


def board(**case):
    with closing(resolve_name("degkit.explorers.ch09_running_a_fleet.Board")(**case)):
        pass


def report(function, template, **parameters):
    """A report on a missing file stops early. An accepted parameter does not change the reason."""
    make, reasons = resolve_name(f"degkit.course.reports.{function}"), []
    places = ["page.html"] if function == "make_report" else ["absent.csv", "pages"]
    for given in ({}, parameters):
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            try:
                make(template, *places, **given | {"data": "absent.csv"})
            except dk.InputError as error:
                reasons.append(str(error).replace(folder, ""))
    without, with_them = reasons
    if without != with_them:
        raise dk.InputError(with_them)


def reports(function):
    def run(**parameters):
        ((key, value),) = parameters.items()
        template, _, name = key.rpartition(" ")
        report(function, template or "fleet", **{name: value})

    declared = templates(Path(dk.__file__).parents[1]).items()
    return Call(run, {f"{template} {name}": None for template, names in declared for name in names})


def explorer(path):
    """An explorer takes the arguments of its function. Some are too slow to draw for each."""

    def run(**values):
        inspect.signature(resolve_name(path).function).bind_partial(**values)

    names = inspect.signature(resolve_name(path).function).parameters
    return Call(run, {name: None for name in names if name != "rng"})


FIT = {
    "resolution": None,
    "spread": 0.2,
    "noise_sd": 0.05,
    "transform": "log",
    "stress_law": "arrhenius",
    "prior": dk.Prior(rate=1, below=3) if hasattr(dk, "Prior") else None,  # 44a83b0 had none
}
READING = {
    **dict.fromkeys(["unit", "positions", "wide", "in_service", "dayfirst", "sheet", "encoding"]),
    **dict.fromkeys(["decimal", "repairs", "thresholds", "stress"]),
    "time": "weeks",
    "values": "volts",
    "duplicates": "mean",
    "origin": False,
    "time_unit": "weeks",
    "level_unit": "V",
    "direction": "falls",
    "missing": -999,
}
SETTINGS = {
    **dict.fromkeys(["time", "unit", "values", "repairs", "thresholds", "stress"], "column"),
    **dict.fromkeys(["wide", "origin", "dayfirst", "adaptive"], True),
    **dict.fromkeys(["preventive", "corrective", "inspection", "downtime", "discount"], 1),
    **dict.fromkeys(["threshold", "interval", "horizon", "power"], 1),
    **{"direction": "rises", "missing": 0, "duplicates": "mean", "in_service": "2001-01-01"},
    **{"time_unit": "years", "level_unit": "mm", "sheet": "Sheet1", "encoding": "utf-8"},
    **{"decimal": ",", "transform": "log", "stress_law": "power", "prior": FIT["prior"]},
    **{"uncertainty": "none", "model": "GammaProcess", "as_of": "today"},
    **{"risk": 0.1, "level": 0.8, "samples": 50},
}
LABELS = {"time_unit": "years", "notes": ("A note.",)}
SAMPLES = LABELS | {"title": "Life", "worse": "higher is worse", "units": None}
ABOUT = LABELS | {
    "level_units": {"mm": "mm"},
    "renewed": [False, False],
    "thresholds": {"A": 5},
    "dates": np.array(["2020-01-01", "2021-01-01"], "datetime64[D]"),
    "left_out": {"site": np.array(["north", "north"])},
    "stress": {"heat": [20, 30]},
}
FITS = {
    "degkit.Fit": (path_fit, ["shape", "rate"]),
    "degkit.inference.path_fit.PathFit": (path_fit, ["shape", "rate"]),
    "degkit.models.destructive.DestructiveFit": (cases.bond_fit, ["start", "slope", "scatter"]),
    "degkit.models.multivariate.fit.JointFit": (joint_fit, ["correlation[DMI, IRI]"]),
    "degkit.models.spatial.fit.SpatialFit": (spatial_fit, ["variance", "length"]),
}

# These took any keyword, but their options are a fixed few, so each must have its name.
CLOSED = {
    f"degkit.{name}.fit": Call(partial(variant_fit, name), FIT)
    for name in ("NoisyGamma", "NoisyWiener", "RandomDriftWiener", "RandomRateGamma")
}
# Their keywords depend on an argument or on the object, or are handed on to another function.
OPEN = {
    **{
        f"{path}.{method}": Call(at_estimates(fit, method), dict.fromkeys(names))
        for path, (fit, names) in FITS.items()
        for method in ("loglik_at", "test")
    },
    "degkit.Inspections.from_columns": Call(from_columns, ABOUT),
    "degkit.SpatialInspections.from_columns": Call(spatial_columns, LABELS | {"level_unit": "mm"}),
    **{
        f"{path}.from_samples": Call(partial(from_samples, path), SAMPLES)
        for path in ("degkit.Lifetime", "degkit.models.multivariate.lifetime.JointLifetime")
    },
    "degkit.fit_destructive": Call(destructive, READING),
    **dict.fromkeys(
        ["degkit.plot", "degkit.views.plot"],
        Call(plot, {"threshold": 12, "until": 20, "show": "cdf", "cycles": 2}),
    ),
    "degkit.inference.bootstrap.Bootstrap.lifetime": Call(
        lambda **options: bootstrap().lifetime(30, **options), {"start": 1}
    ),
    "degkit.inference.bootstrap.Bootstrap.remaining_life": Call(
        bootstrap_remaining, {"age": 3, "level": 3}
    ),
    "degkit.models.spatial.fit.SpatialFit.lifetime": Call(
        spatial_lifetime,
        {"grid": (np.arange(4),), "positions": [[0], [1]], "paths": 120, "rng": 1},
    ),
    "degkit.explorers.Workbench": Call(new_workbench, SETTINGS),
    "degkit.explorers.Workbench.set": Call(
        lambda **settings: workbench().set(**settings), SETTINGS | {"path": "absent.csv"}
    ),
    "degkit.explorers.ch09_running_a_fleet.Board": Call(
        board, {"wear": dk.GammaProcess(shape=1, rate=1), "threshold": 12, "costs": cases.COSTS}
    ),
    "degkit.course.reports.make_report": reports("make_report"),
    "degkit.course.reports.make_reports": reports("make_reports"),
}


def open_call(place, function):
    """The call that shows which keywords an open function accepts, or None if it is not open."""
    if hasattr(function, "function") and hasattr(function, "controls"):
        return explorer(place)
    return OPEN.get(place)


def takes_any(function):
    return any(p.kind is p.VAR_KEYWORD for p in inspect.signature(function).parameters.values())
