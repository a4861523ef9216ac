"""The estimators that take the field from the variogram, and the gamma process separately.

They follow Oumouni, Schoefs & Castanier (2019, section 4), but use the variation at each position
about its own mean, where the paper subtracts the field's estimated variance from the total.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from degkit._checks import Array
from degkit._numerics import clock_advance, solve_rising
from degkit.errors import InputError
from degkit.inference.likelihood import EXPONENT, POSITIVE, Likelihood, Params
from degkit.inference.starts import best_power
from degkit.spatial import pointwise
from degkit.spatial.history import Histories
from degkit.spatial.least_squares import Variogram, VariogramFit
from degkit.spatial.variograms import pool_pairs

CurveFitter = Callable[[float, float], VariogramFit]  # from the shape and the power
BINS = 16  # that the increments of one interval are reduced to


def variogram_of(histories: Histories) -> Variogram:
    """The variogram of the logarithm of the damage gained."""
    bins = pool_pairs([(unit.survey.positions, np.log(unit.total)[None]) for unit in histories])
    return replace(bins, of=f"the logarithm of the damage in {histories.data.measure}")


def nugget_of(histories: Histories, shape: float, power: float) -> float:
    """What independent increments add to that variogram: ψ₁ of the shape gained."""
    gained, sizes = shape * histories.total_deltas(power), [len(unit.total) for unit in histories]
    return float(np.average(special.polygamma(1, gained), weights=sizes))


def moments(histories: Histories, power: float, together: bool = False) -> dict[str, float]:
    """The shape and the rate, by the method of moments.

    If the positions rise `together`, what differs between their shares is put down to rounding.
    """
    if histories.single_increments:
        raise InputError(
            "No unit has three visits, so the readings cannot show how damage varies with time. "
            "Add visits; or if damage is 0 at age 0, read the data with origin=True; or with "
            'several units, use method="mle".'
        )
    deltas = np.concatenate([unit.delta(power) for unit in histories])
    if not (deltas.min() > 1e-150 and deltas.max() < 1e150):
        raise InputError(
            f"With power {power:g} the clock t**power is out of range on these ages. "
            "Use a smaller power, or a time unit that keeps the ages nearer 1."
        )
    shape = _shape_from_shares(histories, power, together)
    if np.ptp(deltas) < 1e-9 * deltas[0] and histories.censored < 1e-3 and not histories.resolution:
        shape = _shape_from_logs(histories, shape * deltas[0]) / deltas[0]
    # E log(total) = ψ(shape gained) - log(rate), as in eq. 34.
    logs = [special.digamma(shape * u.delta(power).sum()) - np.log(u.total) for u in histories]
    return {"shape": shape, "rate": float(np.exp(np.concatenate(logs).mean()))}


def across_units(histories: Histories, power: float) -> dict[str, float]:
    """A rough shape and rate from one increment a unit, by how the units' mean damage differs."""
    totals = histories.total_deltas(power)
    log_rates = np.array([np.log(unit.total).mean() for unit in histories]) - np.log(totals)
    if len(log_rates) < 3 or log_rates.var() < 1e-12:
        raise InputError(
            "With one increment a unit, only the differences between units tell shape from rate, "
            f"and that needs three units that differ, not {len(log_rates)}. Add visits or units."
        )
    shape = (1 / log_rates.var() + 0.5) / totals.mean()
    return {"shape": shape, "rate": shape / np.exp(log_rates.mean())}


def _shape_from_logs(histories: Histories, guess: float) -> float:
    """Equal steps: at one position, the log increments have variance ψ₁(shape) (eq. 35)."""
    squares, freedom = 0.0, 0
    for unit in histories:
        logs = np.log(np.maximum(unit.increments, histories.floor))
        read = ~np.isnan(logs)
        count = np.maximum(read.sum(axis=0), 1)
        squares += np.square(logs - logs.sum(axis=0, where=read) / count).sum(where=read)
        freedom += (count - 1).sum()
    if not freedom:
        return guess
    found = solve_rising(
        lambda x, _: np.log(squares / freedom / special.polygamma(1, np.exp(x))), np.log([guess])
    )
    return float(np.exp(found[0]))


def _shape_from_shares(histories: Histories, power: float, together: bool) -> float:
    """Any steps: a share p of ΔΛ gets a share of damage with variance p(1 - p)/(A + 1).

    A is the shape gained in all. This is eqs. 39 and 40, one divided by the other squared.
    """
    between, common = histories.share_errors(power)
    found, totals = common + between * (not together), histories.total_deltas(power)
    parts = ((u, u.delta(power) / whole) for u, whole in zip(histories, totals, strict=True))
    most = np.array([unit.shares[0] @ (p * (1 - p)) for unit, p in parts])
    if not 1e-12 * most.sum() < found < most.sum():
        raise InputError(
            "The readings show no random variation in time, so there is no spread to estimate. "
            "Extrapolate each position's curve, or use readings with more digits."
            if found < most.sum()
            else "The damage comes all at once, more unevenly than in any gamma process on this "
            "clock. Check the ages and the power, or add visits."
        )
    log_shape = solve_rising(
        lambda x, _: np.log(found / (most / (np.exp(x[:, None]) * totals + 1)).sum(axis=1)),
        -np.log([totals.mean()]),
    )
    return float(np.exp(log_shape[0]))


def guess_power(histories: Histories) -> float:
    """The power whose time scale is shared out most like the damage."""
    if histories.single_increments:
        raise InputError(
            "No unit has three visits, so the data cannot show how the rate changes with age. "
            'Give power a number in place of "fit".'
        )
    return best_power(lambda power: -histories.share_errors(power)[1])


def pseudo(
    histories: Histories, power: float, fit_power: bool, curve_at: CurveFitter
) -> tuple[dict[str, float], VariogramFit]:
    """The shape, the rate and perhaps the power that maximise eq. 46, over all positions."""
    params = moments(histories, power) | {"power": power}
    domains = {"shape": POSITIVE, "rate": POSITIVE} | ({"power": EXPONENT} if fit_power else {})
    loglik = _pseudo_loglik(histories, stationary=power == 1 and not fit_power)
    curve = curve_at(params["shape"], power)
    for _ in range(4):  # a nugget ties the field's variance to the shape, if only loosely
        params = Likelihood(partial(loglik, curve.variance), domains).maximise(params)
        before, curve = curve, curve_at(params["shape"], params["power"])
        if abs(curve.variance - before.variance) <= 1e-3 * before.variance:
            break
    shortest = min(unit.delta(params["power"]).min() for unit in histories)
    if params["shape"] * shortest > 1e4 * (1 + 1 / max(curve.variance, 1e-12)):
        raise InputError(
            "The pseudo-likelihood has no maximum: the field's variance accounts for all the "
            'scatter in the increments. Use method="moments" or "mle", which separate the two.'
        )
    return params, curve


def _pseudo_loglik(histories: Histories, stationary: bool) -> Callable[[float, Params], float]:
    """Eq. 46 given the variance, with millions of increments reduced to a few for each interval.

    The log density is smooth in the increment's logarithm, so two points that match the count,
    mean, variance and skewness of a narrow bin stand in for all of it.
    """
    intervals: dict[tuple[float, float], list[Array]] = {}
    for unit in histories:
        times = unit.survey.times
        for age, span, steps in zip(times, np.diff(times), unit.increments, strict=False):
            key = (0.0, float(f"{span:.12g}")) if stationary else (age, span)
            intervals.setdefault(key, []).append(steps)
    (ages, spans), floor = np.array(list(intervals)).T, histories.floor
    censored, parts = np.zeros(len(ages)), []
    for i, steps in enumerate(map(np.concatenate, intervals.values())):
        censored[i] = (steps <= floor).sum()
        logs, weights = _reduce(np.log(steps[steps > floor]))
        parts.append((np.full(len(logs), i), np.exp(logs), weights))
    interval, sizes, weights = map(np.concatenate, zip(*parts, strict=True))

    def loglik(variance: float, p: Params) -> float:
        shapes, rate = p["shape"] * clock_advance(ages, spans, p["power"]), p["rate"]
        each = pointwise.log_density(shapes[interval], rate * sizes, variance)
        unseen = pointwise.cumulative_hazard(shapes[censored > 0], rate * floor, variance)
        return float(weights @ (each + np.log(rate)) - censored[censored > 0] @ unseen)

    return loglik


def _reduce(values: Array) -> tuple[Array, Array]:
    """Points and weights: the two-point Gauss rule of the values in each of a few bins."""
    if len(values) <= 2 * BINS:
        return values, np.ones(len(values))
    # Narrow near the top, where the density bends; wide down the straight lower tail.
    depth = np.log1p((values.max() - values) / 4)
    which = np.minimum(BINS * depth / (depth.max() or 1), BINS - 1).astype(np.intp)
    count = np.bincount(which)
    size = np.maximum(count, 1)
    mean = np.bincount(which, values) / size
    offset = values - mean[which]
    square = offset * offset
    variance = np.bincount(which, square) / size + 1e-30
    lean = np.bincount(which, square * offset) / size / (2 * variance)
    half = np.sqrt(lean**2 + variance)
    points = np.r_[mean + lean - half, mean + lean + half]
    weights = np.r_[count * (half + lean), count * (half - lean)] / np.r_[2 * half, 2 * half]
    return points[weights > 0], weights[weights > 0]
