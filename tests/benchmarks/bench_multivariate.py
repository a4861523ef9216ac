"""The paper's million pavement paths: the quantile table against ndtr and gammaincinv per draw."""

import subprocess
import sys
from unittest.mock import patch

import numpy as np
from scipy import special

import degkit as dk
from degkit.multivariate import paths
from tests.benchmarks.timing import Row, agree, timed

LIMITS = {"DMI": 6, "IRI": 2.17, "Rut depth": 9.5}
PAIRS = [["DMI", "IRI"], ["DMI", "Rut depth"], ["IRI", "Rut depth"]]
PEER, MOST_MB = "`ndtr` and `gammaincinv`", 500


def plain(shape, z):
    return special.gammaincinv(shape, special.ndtr(z))


def nine_means():
    fit = dk.MultivariateGammaProcess.fit(dk.datasets.ontario_pavement(), power="fit")
    life = fit.remaining_life(LIMITS, paths=1_000_000, rng=0)
    return [life.under(rule).mean() for rule in ("any", 2, "all", *PAIRS, *LIMITS)]


def peak_megabytes():
    """Of a fresh process that does the work, Python and its imports included (Linux)."""
    code = (
        "from tests.benchmarks.bench_multivariate import nine_means; nine_means(); "
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    return int(subprocess.check_output([sys.executable, "-c", code])) * 1024 / 1e6


def rows():
    a, found = timed(nine_means, 3)
    with patch.object(paths, "gamma_from_score", plain):  # the same paths, less the table
        b, expected = timed(nine_means, 1)
    peak = peak_megabytes()
    memory = f"peak {peak:.0f} MB, target {MOST_MB} {'met' if peak < MOST_MB else 'MISSED'}"
    same = agree(found, expected, 1e-3)
    yield Row("A million pavement paths, nine rules", PEER, a, b, 5, f"{same}; {memory}")

    z = np.random.default_rng(0).standard_normal((50, paths.BLOCK))
    a, found = timed(lambda: [paths.gamma_from_score(6.0, block) for block in z])
    b, expected = timed(lambda: plain(6.0, z), 3)
    yield Row("A million copula draws alone", PEER, a, b, 5, agree(found, expected, 1e-7))
