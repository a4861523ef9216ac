"""Fitting an accelerated test against SurPyval."""

import numpy as np

import degkit as dk
from tests.benchmarks.timing import Row, agree, timed
from tests.models.stressed import constant, simulate

BOLTZMANN = 8.617333262e-5


def peer_fit(family, data):
    """SurPyval's fit. Its pace is log-linear in a covariate, so -1/kT gives Arrhenius's law."""
    from surpyval import degradation

    def axis(celsius):
        return -1 / (BOLTZMANN * (np.asarray(celsius) + 273.15))

    covariate = axis(data.stress["celsius"])[:, None]
    return getattr(degradation, family.__name__).fit(
        data.time, data.values, data.unit_index, 20, Z=covariate, stress_ref=[axis(40)]
    )


def rows():
    family = dk.GammaProcess
    data = simulate(family, constant(each=300))

    def ours():
        fit = family.fit(data, stress_law="arrhenius").at(40)
        return [*fit.params.values(), fit.stderr["activation_energy"]]

    a, found = timed(ours)
    b, peer = timed(lambda: peer_fit(family, data), 3)
    same = agree(found, [peer.alpha, peer.beta, *peer.gamma, peer.standard_errors()[-1]], 1e-3)
    work = "Gamma fit under Arrhenius's law, with errors and its check, 900 × 12"
    yield Row(work, "SurPyval", a, b, 2, same)
