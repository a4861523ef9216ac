"""Checks on stresses: those in the data, and those that a user asks about."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from degkit import _checks as check
from degkit._checks import Array
from degkit._display import figure, with_unit
from degkit._messages import advice, in_python
from degkit.data.headers import degrees
from degkit.errors import Caution, InputError, warn
from degkit.inference.time_scale import KELVIN, LAWS, Stress

Conditions = Mapping[str, float]
StressLaws = str | Mapping[str, str] | None  # one law for every stress, or one for each column
Stated = ArrayLike | Mapping[str, ArrayLike]  # a user's conditions: for one stress, or by column
FAR = 1.0  # an extrapolation is long beyond this many times the tested range, on the law's axis


def conditions_in_words(conditions: Conditions) -> str:
    """'celsius = 80 and volts = 5'."""
    return " and ".join(f"{column} = {figure(value)}" for column, value in conditions.items())


def stresses_of(
    tested: Mapping[str, Array], stress_law: str | Mapping[str, str], units: Mapping[str, str]
) -> tuple[Stress, ...]:
    """The `stress_law` option, checked against the stresses. The lowest is the reference."""
    if not tested:
        raise InputError(
            advice("{stress_law=} needs each reading's stress, and this data has none. ")
            + ("Read it with " + in_python("read_inspections(..., "))
            + (advice('{stress="the column"}') + in_python(")") + ".")
        )
    laws = stress_law if isinstance(stress_law, Mapping) else dict.fromkeys(tested, stress_law)
    if not laws:
        raise InputError(
            advice("{stress_law=} names no column. Give a law for one, or leave it out.")
        )
    stresses, axes = [], []
    for column, law in laws.items():
        values = tested[check.choice("stress column", column, tested)]
        name = LAWS[check.choice("stress_law", law, LAWS)].name
        _require_in_range(column, law, values)
        if np.ptp(values) == 0:
            raise InputError(
                f"Every unit ran at {column} = {values[0]:g}, and one stress level cannot show "
                "what stress does. Test at a second level"
                + advice(", or leave out {stress_law=} for the life at this one")
                + "."
            )
        name += f"[{column}]" if list(laws.values()).count(law) > 1 else ""
        scale = degrees(with_unit(column, units.get(column)))
        stresses.append(Stress(column, law, float(values.min()), name, degrees=scale))
        if law == "arrhenius" and (scale in ("F", "K") or values.min() >= KELVIN):
            warn(_not_celsius(stresses[-1], values.min()))
        axes.append(LAWS[law].axis(values))
    if len(axes) > 1 and np.linalg.eigvalsh(np.corrcoef(axes))[0] < 1e-9:
        raise InputError(
            f"{' and '.join(map(repr, laws))} change only together, so their effects cannot be "
            "told apart. "
            + advice("Give {stress_law=} for one of them, or test at more combinations.")
        )
    return tuple(stresses)


def pooled(tested: Mapping[str, Array], stresses: tuple[Stress, ...]) -> list[Caution]:
    """A caution for each stress that varies and has no law."""
    lawless = tested.keys() - {stress.column for stress in stresses}
    return [
        Caution(
            f"The units ran at {column} from {figure(values.min())} to {figure(values.max())}, "
            "and this fit pools them as if that made no difference. "
            + advice("Give {stress_law=}."),
            "pooled stress",
        )
        for column, values in tested.items()
        if column in lawless and len(values) and np.ptp(values) > 0
    ]


def require_law(stresses: tuple[Stress, ...]) -> None:
    """Refuse a question about conditions to a fit that knows none."""
    if not stresses:
        raise InputError(
            "This fit has no stress law, so it cannot be taken to other conditions. "
            + advice('Read the data with {stress=}, and fit it with {stress_law="arrhenius"}')
            + ', "power" or "exponential".'
        )


def stated(conditions: Any, stresses: tuple[Stress, ...]) -> dict[str, Array]:
    """The values of each stress, from a dict by column or, for one stress, just its values."""
    require_law(stresses)
    columns = [stress.column for stress in stresses]
    given = dict(conditions) if hasattr(conditions, "keys") else {columns[0]: conditions}
    for column in given:
        check.choice("stress column", column, columns)
    if len(given) < len(columns):
        raise InputError(
            f"This fit depends on {' and '.join(map(repr, columns))}. Give a dict with a value "
            "for each."
        )
    found = {column: check.array(column, given[column]) for column in columns}
    for stress in stresses:
        _require_in_range(stress.column, stress.law, found[stress.column])
    return found


def resolve(
    conditions: Stated, stresses: tuple[Stress, ...], tested: Mapping[str, Array]
) -> tuple[dict[str, float], list[Caution]]:
    """One value for each stress, and any caution about going there from those `tested`."""
    wanted, cautions = {}, []
    for stress, values in zip(stresses, stated(conditions, stresses).values(), strict=True):
        column, axis = stress.column, LAWS[stress.law].axis
        value = wanted[column] = check.number(column, values.tolist())
        low, high = tested[column].min(), tested[column].max()
        beyond = max(axis(low) - axis(value), axis(value) - axis(high)) / (axis(high) - axis(low))
        if stress.law == "arrhenius" and high < KELVIN <= value:
            cautions.append(_not_celsius(stress, value))
        elif beyond > FAR:
            text = (
                f"{column} = {value:g} lies {beyond:.1f} times the tested range ({low:g} to "
                f"{high:g}) outside it. So long an extrapolation rests on the {stress.law} law, "
                "and on the same mechanism ruling there. Test nearer to these conditions."
            )
            cautions.append(Caution(text, "extrapolated stress"))
        # A furnace may well be so hot, so a header that says °C is believed unless use is cooler.
        hot = low >= KELVIN and (stress.degrees != "C" or value < KELVIN)
        if stress.law == "arrhenius" and (hot or stress.degrees in ("F", "K")):
            cautions.append(_not_celsius(stress, low))
    return wanted, cautions


def _require_in_range(column: str, law: str, values: Array) -> None:
    if np.isnan(values).any():
        raise InputError(f"Some readings have no {column!r}. Fill it in, or leave those rows out.")
    if values.min(initial=np.inf) <= LAWS[law].lowest:
        fix = "Give it in °C." if law == "arrhenius" else advice('Use {stress_law="exponential"}.')
        raise InputError(
            f"The {law} law needs {column!r} above {LAWS[law].lowest:g}, but it is "
            f"{values.min():g}. " + fix
        )


def _not_celsius(stress: Stress, value: float) -> Caution:
    seen, fix = f"{value:g} looks like kelvin", f"subtract {KELVIN} ({value - KELVIN:g} °C)"
    if stress.degrees == "K":
        seen = "its header says kelvin"
    elif stress.degrees == "F":
        seen = "its header says Fahrenheit"
        fix = f"subtract 32 and divide by 1.8 ({value:g} °F is {figure((value - 32) / 1.8)} °C)"
    return Caution(
        f"The Arrhenius law takes {stress.column!r} in °C, and {seen}. If it is, {fix}, or the "
        "acceleration will be wrong.",
        "stress law",
    )
