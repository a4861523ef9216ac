"""Accelerated tests simulated with NumPy alone."""

import numpy as np
import pandas as pd

import degkit as dk

FAMILIES = [dk.GammaProcess, dk.InverseGaussianProcess, dk.WienerProcess]
TIMES = np.arange(13.0)


def arrhenius(celsius, energy=0.6, reference=40):
    return np.exp(energy * 11604.518 * (1 / (reference + 273.15) - 1 / (celsius + 273.15)))


def constant(levels=(70, 90, 110), each=8):
    """Each unit's stress at each reading."""
    return np.repeat(np.asarray(levels, float), each)[:, None] + 0 * TIMES


def stepped(units=24):
    return np.tile(np.select([TIMES <= 5, TIMES <= 9], [70.0, 90.0], 110.0), (units, 1))


def gains(family, d, rng, spread=0.0):
    """For a clock advance d the mean is 0.1 d and the variance 0.01 d, for a typical unit."""
    size = rng.gamma(spread**-2, spread**2, (len(d), 1)) if spread else 1.0
    if family is dk.GammaProcess:
        return rng.gamma(d, 0.1) / size
    if family is dk.InverseGaussianProcess:
        return rng.wald(0.1 * d * size, 0.1 * d**2)
    return rng.normal(0.1 * d * (1 + spread * rng.normal(size=(len(d), 1))), 0.1 * np.sqrt(d))


def simulate(family, celsius, seed=0, *, pace=None, power=1, spread=0.0, noise=0.0, **more):
    """`show` turns damage into readings, and further columns of stress come by name."""
    rng, show = np.random.default_rng(seed), more.pop("show", lambda damage: damage)
    pace = arrhenius(celsius) if pace is None else pace
    damage = np.zeros(celsius.shape)
    damage[:, 1:] = gains(family, pace[:, 1:] * np.diff(TIMES**power), rng, spread).cumsum(axis=1)
    stress = {"celsius": celsius, **more}
    table = {
        "unit": np.repeat(np.arange(len(celsius)), len(TIMES)),
        "time": np.tile(TIMES, len(celsius)),
        "wear": show(rng.normal(damage, noise)).ravel(),
    }
    table |= {name: values.ravel() for name, values in stress.items()}
    return dk.read_inspections(pd.DataFrame(table), values="wear", stress=list(stress))
