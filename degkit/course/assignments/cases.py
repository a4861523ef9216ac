"""Simulated fleets with one flawed unit, and what decisions about them really cost."""

from dataclasses import dataclass, replace
from io import StringIO

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from degkit._checks import Array
from degkit.course.assignments.design import Draw, StudentCase
from degkit.data.inspections import Inspections
from degkit.data.operations import from_paths
from degkit.data.spatial import SpatialInspections
from degkit.lifetime import Lifetime
from degkit.maintenance import AgePolicy, Costs, LevelPolicy
from degkit.models.gamma import GammaProcess
from degkit.models.wiener import WienerProcess
from degkit.multivariate import MultivariateGammaProcess
from degkit.spatial import SpatialGammaField

VISITS = 12
HEADERS = {"time": "age (years)", "damage": "wear (mm)"}


@dataclass(frozen=True)
class Scales:
    """A student's own sizes, far enough apart that a neighbour's answers are of no use."""

    gap: float  # years between inspections
    step: float  # the mean wear in that time
    shape: float  # of that wear's gamma law
    costs: dict[str, float]

    @classmethod
    def of(cls, rng: np.random.Generator) -> "Scales":
        preventive = 100.0 * int(rng.integers(8, 40))
        costs = {"preventive": preventive, "corrective": preventive * int(rng.integers(6, 13))}
        gap = float(rng.choice([0.25, 0.5, 0.75, 1, 1.5, 2]))
        return cls(gap, 0.1 * 6 ** rng.random(), rng.uniform(2, 4), costs)

    @property
    def ages(self) -> Array:
        return self.gap * np.arange(VISITS + 1.0)

    def gamma(self) -> GammaProcess:
        return GammaProcess(shape=self.shape / self.gap, rate=self.shape / self.step)

    def steps(self, effect: Array, rng: np.random.Generator) -> Array:
        """The wear between visits, in a row for each unit, scaled by its random `effect`."""
        usual = rng.gamma(self.shape, self.step / self.shape, (len(effect), VISITS))
        return usual * effect[:, None]

    def added_up(self, steps: Array) -> Inspections:
        paths = np.pad(steps, [(0, 0), (1, 0)]).cumsum(1)
        return from_paths(self.ages, {"damage": paths})

    def unit_costs(self, gaps: pd.Series, horizon: float, effect: ArrayLike = 1) -> pd.DataFrame:
        """Replacing each unit now, against its true risk of covering its gap within `horizon`."""
        scale = np.multiply(effect, self.step / self.shape)
        risk = stats.gamma.sf(gaps, self.shape * horizon / self.gap, scale=scale)
        both = {"replace": self.costs["preventive"], "keep": self.costs["corrective"] * risk}
        return pd.DataFrame(both, gaps.index)

    def age_costs(self, life: Lifetime) -> pd.Series:
        ages = life.median() * np.geomspace(0.1, 3, 120)
        return pd.Series(AgePolicy.cost_curve(life, costs=Costs(**self.costs), ages=ages), ages)


def plant(data: Inspections | SpatialInspections, draw: Draw) -> tuple[pd.DataFrame, str]:
    """The readings under the student's own labels, with the flaw in one unit; and which."""
    table, rng = data.to_frame(), draw.rng
    table["unit"] = [f"{draw.tag}-{int(label):02}" for label in table["unit"]]
    flawed = str(rng.choice(table["unit"].unique()))
    rows, visit = table["unit"] == flawed, int(rng.integers(6, VISITS - 1))
    for measure in table.columns.difference(["unit", "time", "x"]):
        path = table.loc[rows, measure].to_numpy().reshape(VISITS + 1, -1).copy()
        if draw.flaw == "renewed":
            path[visit:] -= path[visit - 1].copy()
        elif draw.flaw == "noisy":  # one error a visit, from when it has wear enough to hide in
            path[3:] += rng.normal(0, 2 * path[-1].mean() / VISITS, (VISITS - 2, 1))
        else:
            path *= 3
        table.loc[rows, measure] = path.ravel()
    return table, flawed


def csv(table: pd.DataFrame, **headers: str) -> str:
    return table.round(4).rename(columns=HEADERS | headers).to_csv(index=False, lineterminator="\n")


def neat(value: float) -> float:
    return float(f"{value:.3g}")


def last_readings(table: pd.DataFrame) -> pd.Series:
    return table.groupby("unit")["damage"].last()


def long_lived(draw: Draw) -> StudentCase:
    """Gamma wear, watched for the first quarter of its life."""
    s = Scales.of(draw.rng)
    table, flawed = plant(s.gamma().simulate(s.ages, 30, rng=draw.rng), draw)
    threshold = neat(s.step * draw.rng.uniform(45, 60))
    costs = s.age_costs(s.gamma().lifetime(threshold))
    return StudentCase(csv(table), flawed, {"threshold": threshold, **s.costs}, costs)


def near_the_end(draw: Draw, spread: float = 0) -> StudentCase:
    """Gamma wear that has brought some units close to the threshold."""
    s, rng = Scales.of(draw.rng), draw.rng
    effect = 1 / rng.gamma(spread**-2, spread**2, 24) if spread else np.ones(24)
    table, flawed = plant(s.added_up(s.steps(effect, rng)), draw)
    last, horizon = last_readings(table), s.gap * int(rng.integers(2, 4) + 20 * spread)
    threshold = neat(last.drop(flawed).max() + 0.3 * s.step)
    costs = s.unit_costs(threshold - last, horizon, effect).drop(flawed)
    doubtful = (costs["keep"] / s.costs["corrective"] - 0.4).abs().idxmin()
    numbers = {"threshold": threshold, "horizon": horizon, "unit": doubtful, **s.costs}
    return StudentCase(csv(table), flawed, numbers, costs)


def wandering(draw: Draw) -> StudentCase:
    s, rng = Scales.of(draw.rng), draw.rng
    truth = WienerProcess(drift=s.step / s.gap, sigma=rng.uniform(0.8, 1) * s.step / s.gap**0.5)
    table, flawed = plant(truth.simulate(s.ages, 20, rng=rng), draw)
    threshold = neat(s.step * rng.uniform(18, 24))
    life = truth.lifetime(threshold)
    numbers = {"threshold": threshold, "age": neat(life.ppf(rng.uniform(0.1, 0.3))), **s.costs}
    return StudentCase(csv(table, damage="offset (mm)"), flawed, numbers, s.age_costs(life))


def two_measures(draw: Draw) -> StudentCase:
    s, rng = Scales.of(draw.rng), draw.rng
    ratio, steps = rng.uniform(0.2, 0.5), rng.uniform(17, 21)
    rough = GammaProcess(shape=s.gamma().shape, rate=s.gamma().rate / ratio)
    truth = MultivariateGammaProcess(
        margins={"rut": s.gamma(), "IRI": rough}, correlation=rng.uniform(0.45, 0.8), step=s.gap
    )
    table, flawed = plant(truth.simulate(s.ages, 14, rng=rng), draw)
    limits = {"rut": neat(s.step * steps), "IRI": neat(s.step * steps * ratio)}
    costs = s.age_costs(truth.lifetime(limits, paths=4000, rng=rng))
    numbers = {"rut": limits["rut"], "iri": limits["IRI"], "age": neat(steps * s.gap), **s.costs}
    return StudentCase(csv(table), flawed, numbers, costs)


def beams(draw: Draw) -> StudentCase:
    s, rng, grid = Scales.of(draw.rng), draw.rng, (np.arange(30.0),)
    wear, variance, length = s.gamma(), rng.uniform(0.1, 0.3), rng.uniform(1.5, 3)
    truth = SpatialGammaField(shape=wear.shape, rate=wear.rate, variance=variance, length=length)
    table, flawed = plant(truth.simulate(s.ages, grid=grid, units=7, rng=rng), draw)
    threshold = neat(s.step * rng.uniform(60, 80))
    costs = s.age_costs(truth.lifetime(threshold, grid=grid, paths=4000, rng=rng))
    return StudentCase(csv(table), flawed, {"threshold": threshold, **s.costs}, costs)


def inspected(draw: Draw) -> StudentCase:
    s, rng = Scales.of(draw.rng), draw.rng
    table, flawed = plant(s.gamma().simulate(s.ages, 20, rng=rng), draw)
    threshold, interval = neat(s.step * rng.uniform(19, 26)), s.gap * int(rng.integers(2, 5))
    costs = s.costs | {"inspection": s.costs["preventive"] / 50}
    costs["downtime"] = neat(s.costs["preventive"] / s.gap)
    limits = threshold * np.linspace(0.2, 1, 81)
    rates = LevelPolicy.cost_map(
        s.gamma(), threshold, costs=Costs(**costs), intervals=[interval], limits=limits
    )
    numbers = {"threshold": threshold, "interval": interval, "limit": neat(0.93 * threshold)}
    return StudentCase(csv(table), flawed, numbers | costs, rates.iloc[:, 0])


def exported(draw: Draw) -> StudentCase:
    """Units that differ, in a file with semicolons, decimal commas and a code for no reading."""
    case = near_the_end(draw, spread=draw.rng.uniform(0.2, 0.3))
    table = pd.read_csv(StringIO(case.file))
    between = table.index[(table.index % (VISITS + 1) == 4) & (table["unit"] != case.flawed)]
    table.loc[draw.rng.choice(between, 3, replace=False), HEADERS["damage"]] = -999
    return replace(case, file=table.to_csv(index=False, sep=";", decimal=",", lineterminator="\n"))


def partly_overdue(draw: Draw) -> StudentCase:
    """A large fleet, of which half has missed its last inspections. The decision is a stock."""
    s, rng = Scales.of(draw.rng), draw.rng
    table, flawed = plant(s.gamma().simulate(s.ages, 60, rng=rng), draw)
    missed = pd.Series(rng.choice([0, 0, 2, 3], 60), table["unit"].unique())
    missed[flawed] = 0
    table = table[table["time"] < s.gap * (VISITS + 0.5 - table["unit"].map(missed))]
    last, steps = last_readings(table).drop(flawed), int(rng.integers(4, 7))
    threshold = neat(last.max() + 0.3 * s.step)
    shapes = s.shape * (steps + missed.drop(flawed))
    risks = stats.gamma.sf(threshold - last, shapes, scale=s.step / s.shape)
    stock = np.arange(len(risks) + 1)
    chances, short = stats.poisson_binom.pmf(stock, risks), stock - stock[:, None]
    idle, rush = s.costs["preventive"], 2 * s.costs["corrective"]
    costs = pd.Series(np.where(short > 0, rush * short, -idle * short) @ chances, stock)
    numbers = {"threshold": threshold, "horizon": s.gap * steps, "idle": idle, "rush": rush}
    return StudentCase(csv(table), flawed, numbers, costs)


def accelerated(draw: Draw) -> StudentCase:
    """Six units at each of three temperatures, to tell the life at a cooler one."""
    s, rng = Scales.of(draw.rng), draw.rng
    s, energy = replace(s, gap=s.gap / 50), rng.uniform(0.4, 0.65)
    coolest = 5 * int(rng.integers(14, 19))
    tested, use = coolest + np.repeat([0, 20, 40], 6), coolest - 5 * int(rng.integers(5, 8))

    def acceleration(celsius: ArrayLike) -> Array:
        return np.exp(energy / 8.617333e-5 * (1 / (coolest + 273.15) - 1 / np.add(celsius, 273.15)))

    shapes = s.shape * acceleration(tested)[:, None]
    steps = rng.gamma(shapes, s.step / s.shape, (len(tested), VISITS))
    table, flawed = plant(s.added_up(steps), draw)
    table["celsius"] = np.repeat(tested, VISITS + 1)
    threshold = neat(steps.sum(1).max() * rng.uniform(1.05, 1.3))
    in_use = GammaProcess(shape=s.gamma().shape * float(acceleration(use)), rate=s.gamma().rate)
    numbers = {"threshold": threshold, "celsius": use, **s.costs}
    return StudentCase(csv(table), flawed, numbers, s.age_costs(in_use.lifetime(threshold)))
