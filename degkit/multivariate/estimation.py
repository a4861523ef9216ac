"""Fitting several measures at once: pair their increments, then start from the separate fits."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations, compress
from typing import TypeVar

import numpy as np

from degkit._checks import Array
from degkit._display import figure, plural
from degkit._messages import advice, in_python, joined
from degkit.data.inspections import DataSource, Inspections
from degkit.data.reading.reader import read_inspections
from degkit.errors import InputError, warn
from degkit.inference.increments import Increments, examples, group
from degkit.inference.likelihood import Params
from degkit.inference.path_fit import PathFit
from degkit.models.gamma import GammaProcess
from degkit.models.parameters import Power
from degkit.multivariate.arguments import by_measure, for_measure
from degkit.multivariate.copula import Copula, Margin
from degkit.multivariate.fit import JointFit, M
from degkit.multivariate.likelihood import JointLikelihood, JointLogLikelihood, own_name

T = TypeVar("T")
Powers = Power | Mapping[str, Power]
Resolutions = float | Mapping[str, float | None] | None

FEWEST_SHARED = 3  # increments, for a pair's correlation
MOST_HIDDEN = 0.35  # share of variation lost to rounding, beyond which correlations are biased


def fit_jointly(
    model: type[M], data: DataSource, *, power: Powers, resolution: Resolutions, independent: bool
) -> JointFit[M]:
    """What `MultivariateGammaProcess.fit` does; `model` is that class."""
    data = data if isinstance(data, Inspections) else read_inspections(data)
    if not isinstance(data, Inspections):
        raise InputError("This model has no positions. Fit SpatialGammaField to spatial data.")
    if not isinstance(independent, bool | np.bool_):
        raise InputError(f"independent must be True or False, but it is {independent!r}.")
    _require_usable(data)
    powers: dict[str, Power] = _for_each("power", power, data.measures, 1)
    rounding = _for_each("resolution", resolution, data.measures, None)
    separate = {}
    for name, q in powers.items():
        with for_measure(name):
            separate[name] = GammaProcess.fit(data[name], power=q, resolution=rounding[name])
        rounding[name] = separate[name].resolution  # a refit takes the same

    joint, spans = _pair_up(data, separate, correlated=len(separate) > 1 and not independent)
    likelihood = JointLikelihood(joint, joint.domains, _basis(joint))
    params = {own_name(p, name): x for name in separate for p, x in separate[name].params.items()}
    params, cautions = _maximise(likelihood, params) if joint.correlated else (params, [])
    step = float(f"{np.quantile(spans, 0.5, method='lower'):.12g}")
    refit = partial(fit_jointly, model, power=powers, resolution=rounding, independent=independent)
    return JointFit(
        data=data,
        notes=(*_notes(data, joint, spans, step), *cautions),
        _params=params,
        _build=partial(_build, model, joint, step),
        _likelihood=likelihood,
        _joint=joint,
        _refit=refit,
    )


def _require_usable(data: Inspections) -> None:
    """Refuse stresses that differ, and renewals from which a measure could not be aged."""
    ends = Increments(data.spells()).rows + 1
    for column, values in data.stress.items():
        if ends.size and np.ptp(stress := values[ends]) > 0:
            raise InputError(
                f"The units ran at {column} from {figure(stress.min())} to {figure(stress.max())}, "
                "and the joint model has no stress law. "
                + in_python(
                    "Fit the units of one stress, with data.select(...), or each measure by "
                    "GammaProcess.fit(data[measure], stress_law=...). "
                )
                + advice("To pool them all the same, read the data without {stress=}.")
            )
    for name, values in data.readings.items() if data.renewed is not None else ():
        if (missed := np.flatnonzero(np.isnan(values) & data.renewed)).size:
            raise InputError(
                f"{name!r} has no reading at the renewal of {data.where(missed[0])}, so the "
                "measures' clocks cannot restart together. Fill in the reading of a renewed "
                "unit there, or leave that measure out."
            )


def _for_each(
    option: str, given: T | Mapping[str, T], measures: Sequence[str], default: T
) -> dict[str, T]:
    if not isinstance(given, Mapping):
        return dict.fromkeys(measures, given)
    return dict.fromkeys(measures, default) | (by_measure(option, given, measures) if given else {})


def _pair_up(
    data: Inspections, fits: Mapping[str, PathFit], correlated: bool
) -> tuple[JointLogLikelihood, Array]:
    """Give the copula a row for each interval that measures share. Also the intervals' lengths."""
    starts, ends = [], []
    for name, fit in fits.items():
        read = np.flatnonzero(~np.isnan(data.readings[name]))
        starts.append(read[fit.internals.steps.rows])
        ends.append(read[fit.internals.steps.rows + 1])
    start, end = np.concatenate(starts), np.concatenate(ends)
    intervals = group(start, end)
    members, counts = examples(intervals)
    shared, spans = (counts > 1) & correlated, data.time[end] - data.time[start]
    margins, parts = {}, np.split(intervals, np.cumsum([len(x) for x in starts])[:-1])
    for (name, fit), own in zip(fits.items(), parts, strict=True):
        among = np.flatnonzero(shared[own])
        margins[name] = Margin(fit, among, np.cumsum(shared)[own[among]] - 1)
    for a, b in combinations(margins, 2) if correlated else ():
        if (both := len(np.intersect1d(margins[a].rows, margins[b].rows))) < FEWEST_SHARED:
            raise InputError(
                f"{a!r} and {b!r} have {plural(both, 'increment')} between the same two "
                f"inspections, and their correlation needs at least {FEWEST_SHARED}. Give readings "
                "from one visit the same time, leave a measure out"
                + advice(", or fit with {independent=True}.")
            )
    # Rows are of one kind if each measure is absent in both, exact in both, or blurred alike.
    kinds = np.full((len(margins), shared.sum()), -1)
    for kind, margin in zip(kinds, margins.values(), strict=True):
        kind[margin.rows] = margin.kinds
    return JointLogLikelihood(margins, Copula(group(*kinds))), spans[
        members[shared]
    ] if correlated else spans


def _maximise(likelihood: JointLikelihood, separate: Params) -> tuple[dict[str, float], list[str]]:
    """From the separate fits and the correlations of their scores; with cautions on rounding."""
    joint = likelihood.function
    start = dict.fromkeys(joint.domains, 0.0) | dict(separate)
    score, loading = joint.table(start)
    products = score.T @ score + 1e-3 * np.eye(len(joint.margins))
    matrix = products / np.sqrt(np.outer(np.diag(products), np.diag(products)))
    start.update(zip(list(start)[joint.blocks[-1]], matrix[joint.above], strict=True))
    cautions = [
        f"The gauge hides {hidden:.0%} of the variation in the increments of {name!r}, so "
        "its correlations may come out too strong. Use inspections that are further apart."
        for name, own in zip(joint.margins, loading.T, strict=True)
        if (hidden := 1 - np.mean(own[own > 0] ** 2)) > MOST_HIDDEN
    ]
    params, reached = likelihood.search(start, {})
    if not reached:
        raise InputError(joined([_no_maximum(joint, params), *cautions]))
    for caution in cautions:
        warn(caution)
    return params, cautions


def _no_maximum(joint: JointLogLikelihood, params: Params) -> str:
    values, vectors = np.linalg.eigh(joint.correlation(joint.vector(params)))
    involved = [repr(name) for name in compress(joint.margins, np.abs(vectors[:, 0]) > 0.1)]
    cause = "the search did not settle"
    if values[0] < 0.01 * values[-1]:
        cause = f"it keeps rising as {' and '.join(involved)} become perfectly correlated"
        if len(involved) > 2:
            cause = f"it keeps rising as one of {', '.join(involved)} gets fixed by the others"
    return (
        f"The joint likelihood has no maximum near the separate fits: {cause}. Either one measure "
        f"is computed from others, or the increments are too few for {len(params)} parameters. "
        "Leave a measure out, hold power at a number" + advice(", or fit with {independent=True}.")
    )


def _basis(joint: JointLogLikelihood) -> str:
    each = {name: margin.own.basis for name, margin in joint.margins.items()}
    if len(set(each.values())) == 1:
        return next(iter(each.values()))
    return "; ".join(f"{basis} ({name})" for name, basis in each.items())


def _build(model: type[M], joint: JointLogLikelihood, step: float, params: Params) -> M:
    margins = {
        name: replace(m.fit.model, **{p: params[own_name(p, name)] for p in m.own.domains})
        for name, m in joint.margins.items()
    }
    correlation = joint.correlation(joint.vector(params))
    return model(margins=margins, correlation=correlation, step=step)


def _notes(data: Inspections, joint: JointLogLikelihood, spans: Array, step: float) -> list[str]:
    """What was assumed. What could mislead is a warning as well."""
    notes = []
    for name, margin in joint.margins.items():
        notes += [f"{name}: {note}" for note in margin.fit.notes]
        if missing := len(data) - len(margin.fit.data):
            notes.append(f"{name}: not read at {missing:,} of {len(data):,} inspections.")
        if joint.correlated and (alone := len(margin.fit.internals.steps) - len(margin.rows)):
            notes.append(
                f"{name}: {plural(alone, 'increment')} with no other measure over the same "
                "interval, used for its own parameters but not for the correlations."
            )
    if not joint.correlated:
        return notes
    if not all(margin.exact for margin in joint.margins.values()):
        notes.append("The correlations allow for rounding and zeros by a normal approximation.")
    if np.ptp(spans) <= 1e-6 * step:
        held = f"The correlations hold over a step of {figure(step)}, the inspection interval."
        return [*notes, held]
    notes.append(
        f"The inspection intervals run from {figure(spans.min())} to {figure(spans.max())}, so "
        "the fit is an approximation: it gives all of them one correlation matrix, and the "
        f"model's step is their median, {figure(step)}."
    )
    if np.mean(np.abs(spans / step - 1) > 0.25) > 0.1:
        warn(notes[-1])
    return notes
