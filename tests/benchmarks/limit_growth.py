"""Time and memory at ten times the usual size. In proportion means at most 15 times."""

import tracemalloc
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

import degkit as dk
from tests.benchmarks.timing import timed

HEADER = (
    "| Work | Time at the usual size | Ten times the size: time | memory | In proportion |\n"
    "|---|---|---|---|---|"
)
GAMMA = dk.GammaProcess(shape=4, rate=1)


class Growth(NamedTuple):
    work: str
    seconds: float
    time: float
    memory: float

    @property
    def met(self):
        return max(self.time, self.memory) <= 15

    def __str__(self):
        cells = f"{self.seconds * 1e3:,.0f} ms | {self.time:.1f}× | {self.memory:.1f}×"
        return f"| {self.work} | {cells} | {'met' if self.met else 'MISSED'} |"


def measure(work):
    seconds = timed(work, 3)[0]
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def cases(k, folder):
    """Each piece of work, at k times its usual size."""
    path = Path(folder, f"{k}.csv")
    GAMMA.simulate(range(1000), units=100 * k, rng=0).to_frame().to_csv(path, index=False)
    yield "Read a CSV of 100,000 rows and fit", lambda: dk.GammaProcess.fit(path).stderr

    levels = np.linspace(1, 45, 1000 * k)
    yield (
        "Remaining-life table, 1,000 units",
        lambda: GAMMA.remaining_life(50, age=5, level=levels).to_frame(),
    )

    noisy = dk.NoisyWiener(drift=1, sigma=1, noise_sd=1).simulate(range(50), units=200 * k, rng=0)
    yield "Noisy Wiener fit, 10,000 readings", lambda: dk.NoisyWiener.fit(noisy)

    parts = dk.WienerProcess(drift=1, sigma=0.5).with_parts(spread=0.2, noise_sd=0.3)
    fleet = parts.simulate(range(10), units=200 * k, rng=0)
    yield "Default fleet analysis, 2,000 readings", lambda: dk.analyse_fleet(fleet, 20)

    verdict, costs = dk.analyse_fleet(fleet, 20), dk.Costs(preventive=1, corrective=5)
    yield "Its budget for 20 years", lambda: verdict.budget(20, costs=costs)

    tested = GAMMA.simulate(range(20), units=300 * k, rng=0)
    heat = 60.0 + 20 * (tested.unit_index % 3)
    tested = replace(tested, readings={"y": tested.values * heat}, stress={"celsius": heat})
    yield "Stress fit, 6,000 readings", lambda: dk.GammaProcess.fit(tested, stress_law="arrhenius")

    road = dk.MultivariateGammaProcess(
        margins={"a": GAMMA, "b": GAMMA}, correlation=[[1, 0.5], [0.5, 1]], step=1
    )
    yield (
        "Two-measure lifetime, 100,000 paths",
        lambda: road.lifetime(threshold={"a": 20, "b": 20}, paths=100_000 * k, rng=0).mean(),
    )

    field = dk.SpatialGammaField(shape=1, rate=2, variance=0.6, length=1, smoothness=2)
    grid = (np.arange(100.0 * k), np.arange(40.0))
    yield (
        "Simulate and fit a 100 × 40 field, 10 units",
        lambda: dk.SpatialGammaField.fit(field.simulate(range(11), grid=grid, units=10, rng=0)),
    )


def rows():
    with TemporaryDirectory() as folder:
        for (work, usual), (_, larger) in zip(cases(1, folder), cases(10, folder), strict=True):
            a, b = measure(usual), measure(larger)
            yield Growth(work, a[0], b[0] / a[0], b[1] / a[1])
