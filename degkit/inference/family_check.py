"""A check, made once, that the formulas of a user's own family agree with each other.

It must never refuse a sound family. So its tolerances are wide, and a formula that is missing,
or a value that is NaN or infinite, counts as no evidence.
"""

from contextlib import suppress
from inspect import signature
from weakref import WeakSet

import numpy as np

from degkit._checks import Array
from degkit.errors import InputError
from degkit.inference.observation import ObservationModel
from degkit.models.composite import Composite
from degkit.models.family import Family, from_arrays
from degkit.models.parameters import declared
from degkit.models.process import Process
from degkit.models.shocks import WithShocks

MEAN, STD, LOGPDF, LOGCDF = (f"increment_{name}" for name in ("mean", "std", "logpdf", "logcdf"))
DRAW = "draw_increments"
ARGUMENTS = {MEAN: "d", STD: "d", LOGPDF: "x, d", LOGCDF: "x, d", DRAW: "d, rng"}
GRID = np.sinh(np.linspace(-4, 4, 160))  # in standard deviations: fine near the mean, out to ±27
TOLERANCE = 0.1  # relative; a few times the grid's own error, and well under a slip's
COVS = (0.5, 0.02)  # an increment is tried with a COV between these, where formulas are accurate
NO_TAIL = 1e-7  # with less probability than this beyond it, the grid holds all the variance
SLIP = "Look for a forgotten scale= or d, or a rate in place of a scale."

_PASSED: WeakSet[type[Family]] = WeakSet()


def check_on_data(kind: type[Process], observation: ObservationModel) -> None:
    """Check a family that is about to be fitted, at its own estimate from these increments."""
    if _trusted(kind):
        return
    _check_arguments(kind)
    x, d = observation.sizes, observation.advance
    possible = (x > 0) | (not kind.monotone)
    family = None
    # Data that gives no estimate is for the fit to refuse, or for a prior to make up for.
    with np.errstate(all="ignore"), suppress(ValueError, ArithmeticError):
        if possible.sum() > 1:
            guess = kind.estimate(x[possible], d[possible])
            values = {n: p.checked(n, getattr(guess, n)) for n, p in declared(kind).items()}
            family = from_arrays(kind, **{name: float(value) for name, value in values.items()})
    if family is not None:
        _check(family, float(d.mean()))


def check_model(model: object) -> None:
    """Check the family of a model, if it has one, at the model's parameters."""
    wear = model.model if isinstance(model, WithShocks) else model
    if isinstance(wear, Process | Composite) and not _trusted(type(wear.family)):
        _check_arguments(type(wear.family))
        _check(wear.family, 1.0)


def check_array_parameters(kind: type[Family]) -> None:
    """A posterior tries many parameter values at once, which a plain fit does not."""
    if kind.__module__.startswith("degkit."):
        return
    ones = np.ones(2)
    many = from_arrays(kind, **{name: ones for name in declared(kind) if name != "power"})
    with np.errstate(all="ignore"):
        for formula, arguments in ((MEAN, 1), (STD, 1), (LOGPDF, 2), (LOGCDF, 2)):
            _values(many, formula, *[ones] * arguments)


def _trusted(kind: type[Family]) -> bool:
    return kind.__module__.startswith("degkit.") or kind in _PASSED


def _check_arguments(kind: type[Family]) -> None:
    for formula, arguments in ARGUMENTS.items():
        try:
            signature(getattr(from_arrays(kind), formula)).bind(*arguments.split())
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{kind.__name__}.{formula} has the wrong arguments. "
                f"Define it as {formula}(self, {arguments})."
            ) from error


def _check(family: Family, step: float) -> None:
    """Try the formulas over about this step d, at values x that span the increment's law."""
    with np.errstate(all="ignore"):
        mean, sd = (_values(family, formula, np.ones(2))[0] for formula in (MEAN, STD))
        shortest, longest = (sd / mean / np.array(COVS)) ** 2  # COV² falls as 1/d
        if 0 < longest < np.inf:
            step = np.clip(step, shortest if family.monotone else 0, longest)
        mean, sd = (_values(family, formula, np.full(2, step))[0] for formula in (MEAN, STD))
        centre = mean if np.isfinite(mean) else 0.0
        x = centre + GRID * (sd if 0 < sd < np.inf else abs(centre) or 1)
        x = x[(x > 0) | (not family.monotone)]
        d = np.full(len(x), step)
        _values(family, DRAW, d, np.random.default_rng(0))
        cdf = np.exp(_values(family, LOGCDF, x, d))
        if ((cdf > 1 + TOLERANCE) & (cdf < np.inf)).any():
            raise _fault(family, LOGCDF, "is above 0. Return the logarithm of the cdf.")
        if x.size and np.isfinite([mean, sd, *cdf]).all():
            _check_moments(family, x, cdf, mean, sd)
        _check_density(family, x, d, cdf)
        _check_units(family, x, d)
    _PASSED.add(type(family))


def _check_moments(family: Family, x: Array, cdf: Array, mean: float, sd: float) -> None:
    """Against the cdf's own mean and sd. A long tail beyond the grid makes that sd too low."""
    places, masses = np.r_[x[0], (x[:-1] + x[1:]) / 2, x[-1]], np.diff(np.r_[0, cdf, 1])
    own_mean = masses @ places
    own_sd = np.sqrt(masses @ (places - own_mean) ** 2)
    beyond = masses[-1] + (0 if family.monotone else masses[0])
    sd_error = abs(own_sd - sd) if beyond < NO_TAIL else own_sd - sd
    if max(abs(own_mean - mean), sd_error) > TOLERANCE * sd:
        text = (
            f"has a mean of about {own_mean:.3g} and a standard deviation of {own_sd:.3g}, where "
            f"{MEAN} and {STD} give {mean:.3g} and {sd:.3g}. {SLIP}"
        )
        raise _fault(family, LOGCDF, text)


def _check_density(family: Family, x: Array, d: Array, cdf: Array) -> None:
    """Against the cdf's slope, where that is smooth. Medians pass over an atom or a pole."""
    given = _values(family, LOGPDF, (x[:-1] + x[1:]) / 2, d[1:])
    central = (cdf[:-1] > 0.01) & (cdf[1:] < 0.99)
    slope, given = (np.diff(cdf) / np.diff(x))[central], given[central]
    smooth = len(slope) > 5 and np.median(np.abs(np.diff(np.log(slope), 2))) < TOLERANCE / 5
    if smooth and TOLERANCE < np.median(np.abs(given - np.log(slope))) < np.inf:
        if np.median(np.abs(given / slope - 1)) < TOLERANCE:
            raise _fault(family, LOGPDF, "gives the density itself. Return its logarithm.")
        raise _fault(family, LOGPDF, f"does not match the slope of the cdf in {LOGCDF}. {SLIP}")


def _check_units(family: Family, x: Array, d: Array) -> None:
    """Twice the damage must double X, and a time scale twice as fast must equal doubling d."""
    try:
        larger, faster = family.scaled(damage=2), family.scaled(clock=2)
    except InputError:  # It declares no units, and whatever needs them will say so.
        return

    def law(process: Family, d: Array, size: float = 1) -> dict[str, Array]:
        """Of X / size. The density is per step of the grid, so that it has no units."""
        found = {formula: _values(process, formula, d) / size for formula in (MEAN, STD)}
        found[LOGCDF] = np.exp(_values(process, LOGCDF, size * x, d))
        found[LOGPDF] = np.exp(_values(process, LOGPDF, size * x[1:], d[1:])) * size * np.diff(x)
        return found

    for unit, rule, found, expected in (
        ("damage", "must double every increment", law(larger, d, 2), law(family, d)),
        ("clock", "must equal doubling d", law(faster, d), law(family, 2 * d)),
    ):
        for formula in expected:
            error = np.abs(found[formula] - expected[formula])
            if TOLERANCE * np.abs(expected[formula]).max(initial=0) < error.max(initial=0) < np.inf:
                units = {n: getattr(p, unit) for n, p in declared(type(family)).items()}
                listed = ", ".join(f"{n} has {unit}={units[n]:g}" for n in units if n != "power")
                text = (
                    f"does not fit the parameters' units: scaling the {unit} by 2 {rule} "
                    f"({listed}). Correct {unit}= in dk.parameter, or else the formula."
                )
                raise _fault(family, formula, text)


def _values(
    family: Family, formula: str, first: Array, *rest: Array | np.random.Generator
) -> Array:
    """A formula's values; NaN if it is missing or gives up."""
    try:
        return np.zeros(first.shape) + getattr(family, formula)(first, *rest)
    except (TypeError, ValueError, ArithmeticError, RuntimeError) as error:
        about_arrays = any(words in str(error) for words in ("an array", "broadcast"))
        if not (isinstance(error, TypeError) or about_arrays):  # as when a solver gives up
            return np.full(first.shape, np.nan)
        text = (
            f"fails on arrays ({error}). Its arguments and the parameters are arrays, and it must "
            "return one. Use np.where in place of if, and np.sqrt or np.log in place of math's."
        )
        raise _fault(family, formula, text) from error


def _fault(family: Family, formula: str, text: str) -> InputError:
    return InputError(f"{type(family).__name__}.{formula} {text}")
