"""Fitting several measures at once: pairing their increments, and climbing from separate fits."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from degkit._checks import Array
from degkit._display import figure, plural
from degkit._numerics import Index
from degkit.data.inspections import Inspections
from degkit.data.reader import read_inspections
from degkit.errors import InputError, warn
from degkit.inference.increments import Increments, examples, group
from degkit.inference.likelihood import Params
from degkit.inference.path_fit import PathFit
from degkit.models.gamma import GammaProcess
from degkit.models.multivariate.arguments import by_measure, for_measure
from degkit.models.multivariate.copula import Copula
from degkit.models.multivariate.correlation import smallest_eigenvalue
from degkit.models.multivariate.fit import JointFit
from degkit.models.multivariate.likelihood import (
    JointLikelihood,
    Surface,
    own_name,
    pair_names,
    symmetric,
)
from degkit.models.multivariate.scores import Margin

FEWEST_SHARED = 3  # increments, for a pair's correlation
MOST_HIDDEN = 0.35  # share of variation lost to rounding, beyond which correlations are biased


def fit_jointly(
    model: Callable[..., Any], data: Any, *, power: Any, resolution: Any, independent: bool
) -> JointFit:
    """What `MultivariateGammaProcess.fit` does; `model` is that class."""
    data = data if isinstance(data, Inspections) else read_inspections(data)
    if not isinstance(data, Inspections):
        raise InputError("This model has no positions. Fit SpatialGammaField to spatial data.")
    if not isinstance(independent, bool | np.bool_):
        raise InputError(f"independent must be True or False, but it is {independent!r}.")
    _require_usable(data)
    powers = _for_each("power", power, data.measures, 1)
    gauges = _for_each("resolution", resolution, data.measures, None)
    separate = {}
    for name in data.measures:
        with for_measure(name):
            separate[name] = GammaProcess.fit(
                data[name], power=powers[name], resolution=gauges[name]
            )

    margins, spans = _pair_up(data, separate)
    tied = len(margins) > 1 and not independent
    surface = Surface(margins, _copula(margins, len(spans)) if tied else None)
    likelihood = JointLikelihood(surface, surface.domains, _basis(margins))
    coarse = _coarse(margins) if tied else []
    params = {own_name(p, name): x for name in separate for p, x in separate[name].params.items()}
    if tied:
        params, reached = likelihood.climb(_with_correlations(surface, params), {})
        if not reached:
            raise InputError(" ".join([_no_maximum(surface, params), *coarse]))
    for note in coarse:
        warn(note)

    if not tied:
        spans = np.concatenate([fit.workings.steps.span for fit in separate.values()])
    step = float(f"{np.quantile(spans, 0.5, method='lower'):.12g}")
    gauges = {name: fit.resolution for name, fit in separate.items()}
    return JointFit(
        data=data,
        notes=(*_notes(data, margins, spans, step, tied), *coarse),
        _params=params,
        _build=partial(_build, model, separate, step),
        _likelihood=likelihood,
        _surface=surface,
        _refit=partial(
            fit_jointly, model, power=powers, resolution=gauges, independent=independent
        ),
    )


def _require_usable(data: Inspections) -> None:
    """Refuse stresses that differ, and renewals from which a measure could not be aged."""
    ends = Increments(data.spells()).rows + 1
    for column, values in data.stress.items():
        if ends.size and np.ptp(borne := values[ends]) > 0:
            raise InputError(
                f"The units ran at {column} from {figure(borne.min())} to {figure(borne.max())}, "
                "and the joint model has no stress law. Fit the units of one stress, with "
                "data.select(...), or each measure by GammaProcess.fit(data[measure], "
                "stress_law=...). To pool them all the same, read the data without stress=."
            )
    for name, values in data.readings.items() if data.renewed is not None else ():
        if (missed := np.flatnonzero(np.isnan(values) & data.renewed)).size:
            raise InputError(
                f"{name!r} has no reading at the renewal of {data.where(missed[0])}, so the "
                "measures' clocks cannot restart together. Fill in the reading of a renewed "
                "unit there, or leave that measure out."
            )


def _for_each(option: str, given: Any, measures: Sequence[str], default: Any) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        return dict.fromkeys(measures, given)
    return dict.fromkeys(measures, default) | (by_measure(option, given, measures) if given else {})


def _pair_up(data: Inspections, fits: Mapping[str, PathFit]) -> tuple[dict[str, Margin], Array]:
    """A row of the joint table, and its length in time, for each interval that measures share."""
    starts, ends = [], []
    for name, fit in fits.items():
        read = np.flatnonzero(~np.isnan(data.readings[name]))
        starts.append(read[fit.workings.steps.rows])
        ends.append(read[fit.workings.steps.rows + 1])
    start, end = np.concatenate(starts), np.concatenate(ends)
    intervals = group(start, end)
    members, counts = examples(intervals)
    row = np.cumsum(counts > 1) - 1
    margins, parts = {}, np.split(intervals, np.cumsum([len(x) for x in starts])[:-1])
    for (name, fit), own in zip(fits.items(), parts, strict=True):
        shared = np.flatnonzero(counts[own] > 1)
        margins[name] = Margin(fit, shared, row[own[shared]])
    return margins, (data.time[end] - data.time[start])[members[counts > 1]]


def _copula(margins: Mapping[str, Margin], rows: int) -> Copula:
    for a, b in combinations(margins, 2):
        shared = len(np.intersect1d(margins[a].rows, margins[b].rows))
        if shared < FEWEST_SHARED:
            raise InputError(
                f"{a!r} and {b!r} have {plural(shared, 'increment')} between the same two "
                f"inspections, and their correlation needs at least {FEWEST_SHARED}. Give readings "
                "from one visit the same time, leave a measure out, or fit with independent=True."
            )
    # Rows are of one kind if each measure is absent in both, exact in both, or blurred alike.
    kinds: list[Index] = []
    for margin in margins.values():
        kinds.append(np.full(rows, -1))
        kinds[-1][margin.rows] = margin.kinds
    return Copula(group(*kinds))


def _with_correlations(surface: Surface, params: Params) -> dict[str, float]:
    """The separate fits, with the correlations of their scores."""
    measures = list(surface.margins)
    x = surface.vector(dict.fromkeys(pair_names(measures), 0.0) | dict(params))
    score = surface.tables(surface.terms(x))[0]
    products = score.T @ score + 1e-3 * np.eye(len(measures))
    matrix = products / np.sqrt(np.outer(np.diag(products), np.diag(products)))
    pairs = matrix[np.triu_indices(len(measures), 1)].tolist()
    return dict(params) | dict(zip(pair_names(measures), pairs, strict=True))


def _no_maximum(surface: Surface, params: Params) -> str:
    values, vectors = np.linalg.eigh(matrix := surface.correlation(surface.vector(params)))
    involved = [
        repr(name) for name, w in zip(surface.margins, vectors[:, 0], strict=True) if abs(w) > 0.1
    ]
    cause = "the search did not settle"
    if smallest_eigenvalue(matrix) < 0.01 * values[-1]:
        cause = f"it keeps rising as {' and '.join(involved)} become perfectly correlated"
        if len(involved) > 2:
            cause = f"it keeps rising as one of {', '.join(involved)} gets fixed by the others"
    return (
        f"The joint likelihood has no maximum near the separate fits: {cause}. Either one measure "
        f"is computed from others, or the increments are too few for {len(params)} parameters. "
        "Leave a measure out, hold power at a number, or fit with independent=True."
    )


def _coarse(margins: Mapping[str, Margin]) -> list[str]:
    """A caution for each measure whose gauge hides much of what its increments do."""
    notes = []
    for name, margin in margins.items():
        point = [d.coordinate(margin.fit.params[p]) for p, d in margin.own.domains.items()]
        hidden = 1 - np.mean(margin.terms(np.array([point])).sharpness ** 2)
        if hidden > MOST_HIDDEN:
            notes.append(
                f"The gauge hides {hidden:.0%} of the variation in the increments of {name!r}, so "
                "its correlations may come out too strong. Use inspections that are further apart."
            )
    return notes


def _basis(margins: Mapping[str, Margin]) -> str:
    each = {name: margin.own.basis for name, margin in margins.items()}
    if len(set(each.values())) == 1:
        return next(iter(each.values()))
    return "; ".join(f"{basis} ({name})" for name, basis in each.items())


def _build(
    model: Callable[..., Any], separate: Mapping[str, PathFit], step: float, params: Params
) -> Any:
    margins = {
        name: fit.workings.design.model({p: params[own_name(p, name)] for p in fit.params})
        for name, fit in separate.items()
    }
    pairs = [params.get(name, 0.0) for name in pair_names(list(separate))]
    return model(margins=margins, correlation=symmetric(pairs, len(margins)), step=step)


def _notes(
    data: Inspections, margins: Mapping[str, Margin], spans: Array, step: float, tied: bool
) -> tuple[str, ...]:
    """What was assumed. What could mislead is a warning as well."""
    notes = []
    for name, margin in margins.items():
        notes += [f"{name}: {note}" for note in margin.fit.notes]
        missing, alone = (
            len(data) - len(margin.fit.data),
            len(margin.fit.workings.steps) - len(margin.rows),
        )
        if missing:
            notes.append(f"{name}: not read at {missing:,} of {len(data):,} inspections.")
        if tied and alone:
            notes.append(
                f"{name}: {plural(alone, 'increment')} with no other measure over the same "
                "interval, used for its own parameters but not for the correlations."
            )
    if not tied:
        return tuple(notes)
    if not all(margin.exact for margin in margins.values()):
        notes.append("The correlations allow for rounding and zeros by a normal approximation.")
    if np.ptp(spans) <= 1e-6 * step:
        return (
            *notes,
            f"The correlations hold over a step of {figure(step)}, the inspection interval.",
        )
    notes.append(
        f"The inspection intervals run from {figure(spans.min())} to {figure(spans.max())}, so "
        "the fit is an approximation: it gives all of them one correlation matrix, and the "
        f"model's step is their median, {figure(step)}."
    )
    if np.mean(np.abs(spans / step - 1) > 0.25) > 0.1:
        warn(notes[-1])
    return tuple(notes)
