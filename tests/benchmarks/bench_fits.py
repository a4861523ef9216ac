"""Fitting, remaining life and import time against SurPyval."""

import subprocess
import sys

import numpy as np

import degkit as dk
from tests.benchmarks.timing import Row, agree, timed


def fleet(model, units=100, steps=1000):
    frame = model.simulate(np.arange(steps + 1.0), units=units, rng=0).to_frame()
    return frame.assign(unit=frame.unit.astype(int))


def rows():
    from surpyval import degradation as peer

    columns = {"x_col": "time", "y_col": "damage", "i_col": "unit", "threshold": 5000}

    def ours(model, frame, errors):
        fit = model.fit(frame)
        return [*fit.params.values(), *(fit.stderr.values() if errors else [])]

    frame = fleet(dk.GammaProcess(shape=4, rate=1))
    a, found = timed(lambda: ours(dk.GammaProcess, frame, errors=True))
    b, gamma = timed(lambda: peer.GammaProcess.fit_from_df(frame, **columns))
    same = agree(found, [gamma.alpha, gamma.beta, *gamma.standard_errors()], 1e-3)
    yield Row("Gamma fit with errors, 100 × 1,000", "SurPyval", a, b, 10, same)

    frame = fleet(dk.WienerProcess(drift=4, sigma=2))
    a, found = timed(lambda: ours(dk.WienerProcess, frame, errors=False), 21)
    b, wiener = timed(lambda: peer.WienerProcess.fit_from_df(frame, **columns), 21)
    same = agree(found, [wiener.mu, wiener.sigma], 1e-9)
    yield Row("Wiener fit, 100 × 1,000", "SurPyval", a, b, 2, same)

    model = dk.GammaProcess(shape=gamma.alpha, rate=gamma.beta)
    levels = np.random.default_rng(0).uniform(4900, 4999, 1000)
    p = np.array([[0.5], [0.025], [0.975]])
    a, found = timed(lambda: model.remaining_life(5000, age=1000, level=levels).ppf(p))
    b, each = timed(lambda: [gamma.predict_rul(level) for level in levels], 3)
    same = agree(found.T, [(one.rul, *one.rul_interval) for one in each], 1e-6)
    yield Row("Median and interval of remaining life, 1,000 units", "SurPyval", a, b, 30, same)

    def load(statement):
        return timed(lambda: subprocess.run([sys.executable, "-c", statement], check=True), 5)[0]

    # Names load on first use, so a bare import would flatter us.
    a, b = load("from degkit import *"), load("import surpyval.degradation")
    yield Row("`import degkit`, with every name loaded", "SurPyval's degradation", a, b, 1, "")
