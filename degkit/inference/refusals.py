"""Data from which a fit could tell nothing, and what to do about it."""

import numpy as np

from degkit._display import plural
from degkit._messages import advice, in_python
from degkit.errors import InputError
from degkit.inference.closed_forms import distinct
from degkit.inference.increments import Increments
from degkit.inference.likelihood import Params
from degkit.inference.marginal import MarginalLikelihood
from degkit.inference.observation import IntervalCensored
from degkit.inference.path_specification import PathSpecification

MAX_FILTERED = 5000  # readings through the grid filter
MAX_ROUNDED = 10_000  # distinct rounded increments; each costs 48 values of a cdf
SETTLED = {"power": ("power", 0.05, 12), "exponent": ("transform", -25, 25)}  # option and range


def require_transformable(steps: Increments, exponent: float | None) -> None:
    """Refuse readings at or below 0. A power above 0 can take a first reading of 0."""
    data, bad = steps.data, steps.data.values <= 0
    if exponent is None or exponent > 0:
        bad[steps.first] = data.values[steps.first] < 0
    if bad.any():
        row = int(bad.argmax())
        raise InputError(
            f"A transform needs readings above 0, but unit {data.units[data.unit_index[row]]!r} "
            f"reads {data.values[row]:g} at time {data.time[row]:g}. Give the size itself (a "
            "crack's length, not its growth)" + advice(", or leave out {transform=}") + "."
        )


def require_enough(spec: PathSpecification, label: str) -> None:
    """Refuse data too thin, or too large, for the parts that are to be estimated."""
    steps, spread, power = spec.steps, spec.effect.name, spec.fixed.get("power")
    if spread in spec.free and len(steps.seen) < 2:
        raise InputError(
            f"The data has {plural(len(steps.seen), 'unit')} with two or more readings. {label} "
            "describes how units differ, and needs at least 2. Add units, or fit WienerProcess or "
            "GammaProcess."
        )
    if len(steps) < (needed := len(spec.declarations) + 1):
        raise InputError(
            f"The data has {plural(len(steps), 'increment')} (steps between two readings of "
            f"one unit), and this fit needs at least {needed}. Add readings"
            + advice(", or if every unit starts from 0 at age 0, read the data with {origin=True}")
            + advice(". Or say what you knew beforehand, with {prior=dk.Prior(...)}")
            + in_python(" or an earlier fit")
            + "."
        )
    if power is None and np.ptp(steps.age) == 0 and np.ptp(steps.span) == 0:
        raise InputError(
            "Every increment covers the same ages, so the data cannot show how the rate "
            'changes with age. Give power a number in place of "fit".'
        )
    others = {spread: "differences between units", "noise_sd": "measurement error"}
    for name in [name for name in others if name in spec.free and len(steps) == len(steps.seen)]:
        even = np.ptp(steps.span) <= 1e-9 * steps.span.max()
        if even and (power in (1, None) or np.ptp(steps.age) == 0):
            raise InputError(
                f"No unit has three readings and every step is equally long, so {others[name]} "
                "cannot be told from the scatter of the process itself. Add readings, or fit "
                "WienerProcess or GammaProcess."
            )
    if spec.has("noise_sd") and not spec.family._normal:
        _require_filterable(spec, label)
    if spec.has(spread) and not (spec.family.monotone or spec.effect.conjugate):
        raise InputError(f"{label} can fall, so spread= needs its class to name a unit_effect.")
    if spec.has(spread) and isinstance(spec.observation, IntervalCensored):
        count = len(distinct(spec.observation)[2])
        if count > MAX_ROUNDED:
            raise InputError(
                f"These rounded readings have {count:,} different increments, and a fit with unit "
                f"effects takes at most {MAX_ROUNDED:,}. Fit some of the units"
                + in_python(", chosen with data.select()")
                + advice(", or take the readings as exact with {resolution=0}")
                + "."
            )


def _require_filterable(spec: PathSpecification, label: str) -> None:
    steps = spec.steps
    if len(steps.data) > MAX_FILTERED:
        raise InputError(
            f"The data has {len(steps.data):,} readings, and {label}'s numerical filter takes "
            f"at most {MAX_FILTERED:,}. Fit NoisyWiener, which has no limit, or fit some of the "
            "units" + in_python(", chosen with data.select()") + "."
        )
    change, rounding = steps.sign * steps.change, 1e-13 * np.abs(steps.data.values).max()
    if "noise_sd" in spec.free and change.any() and abs(change.min()) <= rounding:
        raise InputError(
            f"{steps.data.measure!r} never steps backwards, yet "
            f"{steps.where(int(change.argmin()))}. That is the mark of rounding, and gives "
            "no measure of noise. Fit GammaProcess, which allows for rounding."
        )


def require_scatter(plain: MarginalLikelihood) -> None:
    """Refuse units that each keep to their own curve: the likelihood then has no maximum."""
    steps, observation = plain.steps, plain.observation
    expected = steps.total[steps.unit] / observation.total_advance[steps.unit]
    scatter = np.abs(steps.size - expected * observation.advance).max()
    if len(steps) > len(steps.seen) and scatter <= 1e-6 * np.abs(steps.size).max():
        raise InputError(
            f"Every unit's {steps.data.measure!r} keeps exactly to its own rate, so there is no "
            "scatter over time to estimate. Fit RandomRate, which describes just that."
        )


def require_settled(params: Params) -> None:
    """Refuse a power or an exponent that ran off."""
    for name, (option, low, high) in SETTLED.items():
        if not low < params.get(name, 1) < high:
            raise InputError(
                f"The {name} runs off to {params[name]:.2g}, so these readings do not settle it. "
                f'Give {option} a number in place of "fit".'
            )
