"""The default fleet analysis against one Bayesian gamma fit of SurPyval, on public data."""

import os
import warnings

import degkit as dk
from tests.benchmarks import study_backtest
from tests.benchmarks.timing import Row, timed


def rows():
    from surpyval.degradation import GammaProcess

    if not (folder := os.environ.get("DEGKIT_PUBLIC_DATA")):
        print("| The fleet analysis needs DEGKIT_PUBLIC_DATA |")
        return
    warnings.simplefilter("ignore", dk.InputWarning)
    lasers, bridges = (study_backtest.read(folder, name) for name in ("Lasers", "Ontario bridges"))
    columns = lasers.time, lasers.values, lasers.unit_index
    theirs = timed(lambda: GammaProcess.fit_bayes(*columns, threshold=10))[0]
    peer = "SurPyval's `fit_bayes` of the lasers"
    ours = timed(lambda: dk.analyse_fleet(lasers, 10))[0]
    yield Row("Default fleet analysis, 15 lasers", peer, ours, theirs, 1, "")
    ours = timed(lambda: dk.analyse_fleet(bridges, 60), 3)[0]
    yield Row("The same, 2,779 bridges", peer, ours, theirs, 1 / 15, "")
