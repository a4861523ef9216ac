"""Any family with a random effect, measurement error or both."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from degkit import _checks as check
from degkit._checks import Array
from degkit._display import as_keywords
from degkit.data.operations import from_paths
from degkit.errors import InputError
from degkit.models.degradation_model import DegradationModel
from degkit.models.family import Family, from_arrays
from degkit.models.increment_law import with_params
from degkit.models.parameters import NOISE, Parameter, declared
from degkit.models.random_effects import RandomEffect

# The named variants, by family, whether there is a random effect, and whether measurement error.
VARIANTS: dict[tuple[type, bool, bool], type[DegradationModel]] = {}


class MixedModel(DegradationModel):
    """A model whose formulas are its family's, averaged over the units."""

    def filter(self, times: ArrayLike, readings: ArrayLike) -> tuple[Array, Array]:
        """Estimate the true level at each reading, given the readings up to it.

        Parameters
        ----------
        times : array_like
            Two or more ages, in rising order.
        readings : array_like
            A value for each time, or a row of them for each unit.

        Returns
        -------
        mean, sd : ndarray
            The filtered level's mean and standard deviation, in the shape of `readings`.
        """
        ages, values = check.schedule(times), check.array("readings", readings)
        if values.shape[-1:] != ages.shape or values.ndim > 2 or len(ages) < 2:
            raise InputError("Give two or more times, and for each unit a reading at each of them.")
        if not self.noise:
            return values, np.zeros(values.shape)
        from degkit.inference.closed_forms import filtered_levels

        levels = filtered_levels(self, from_paths(ages, {"damage": np.atleast_2d(values)}))
        return levels.mean.reshape(values.shape), levels.sd.reshape(values.shape)

    def increment_mean(self, d: Array) -> Array:
        return self._given().increment_mean(d)

    def increment_std(self, d: Array) -> Array:
        return self._given().increment_std(d)

    def increment_logpdf(self, x: Array, d: Array) -> Array:
        return self._given().increment_logpdf(x, d)

    def increment_logcdf(self, x: Array, d: Array) -> Array:
        return self._given().increment_logcdf(x, d)

    def increment_quantile(self, p: Array, d: Array) -> Array:
        return self._given().increment_quantile(p, d)


class Composite(MixedModel):
    """A family with further parts. Get one from `with_parts` or a fit.

    Its `parameters` are its attributes too. A `noise_sd` of None means exact readings. The
    `power` is the process's, unless `dataclasses.replace` gives another.
    """

    process: Family
    units: RandomEffect | None = None
    noise_sd: float | None = None
    power: float = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        if self.power is not None and np.any(self.power != self.process.power):
            power = check.positive("power", self.power)
            vars(self)["process"] = with_params(self.process, power=power)
        vars(self)["power"] = self.process.power

    @property
    def monotone(self) -> bool:  # type: ignore[override]
        return self.process.monotone

    @cached_property
    def family(self) -> Family:
        family: Any = self.process
        if family._normal and np.ndim(family.sigma) == 0 and family.sigma == 0:
            # The formulas divide by σ, so 0 becomes a σ too small to matter.
            if not self.noise_sd:
                raise InputError("sigma and noise_sd are both 0, so nothing is random. Raise one.")
            tiny = 1e-7 * np.sqrt(abs(family.drift) * self.noise_sd) or 1e-50
            return with_params(family, sigma=tiny)
        return family

    @property
    def effect(self) -> RandomEffect | None:
        return self.units

    @property
    def noise(self) -> float | None:
        return self.noise_sd

    @property
    def declarations(self) -> dict[str, Parameter]:
        effect = type(self.units) if self.units else None
        return declared_with(type(self.process), effect, self.noise is not None)

    @property
    def parameters(self) -> dict[str, float]:
        values = vars(self.process) | vars(self)
        if self.units:
            values = {self.units.renames.get(name, name): value for name, value in values.items()}
            values[self.units.name] = self.units.spread
        return {name: values[name] for name in self.declarations}

    def __getattr__(self, name: str) -> float:
        if name.startswith("_") or name == "process" or name not in self.parameters:
            raise AttributeError(f"This model has no attribute {name!r}.")
        return self.parameters[name]

    @property
    def name(self) -> str:
        has = {"unit effects": self.units is not None, "noise": self.noise is not None}
        return f"{type(self.process).__name__} with {' and '.join(p for p in has if has[p])}"

    def __repr__(self) -> str:
        given = {"spread": self.units and self.units.spread, "noise_sd": self.noise_sd}
        return f"{self.process!r}.with_parts({as_keywords(given)})"

    def mirrored(self) -> Self:
        return replace(self, process=self.process.mirrored())

    def canonical(self) -> DegradationModel:
        """The same model as a plain process or a named variant, if it is one."""
        if self.units is None and self.noise is None:
            return self.process  # type: ignore[return-value]
        variant = VARIANTS.get((type(self.process), bool(self.units), self.noise is not None))
        return variant(**self.parameters) if variant else self


def declared_with(
    family: type[Family], effect: type[RandomEffect] | None, noisy: bool
) -> dict[str, Parameter]:
    """The parameters of a family with these parts, by the names that they then have."""
    renames, own = effect.renames if effect else {}, dict(declared(family))
    power = own.pop("power")
    found = {renames.get(name, name): parameter for name, parameter in own.items()}
    if noisy and family._normal:  # measurement error may be all the variability there is
        found["sigma"] = replace(found["sigma"], domain="spread")
    found |= {effect.name: effect.parameter} if effect else {}
    return found | ({"noise_sd": NOISE} if noisy else {}) | {"power": power}


def assemble(
    family: type[Family], effect: type[RandomEffect], values: Mapping[str, Any]
) -> Composite:
    """The model with the parts whose parameters are among `values`, which are not checked."""
    units = effect(values[effect.name]) if effect.name in values else None
    renames = effect.renames if units else {}
    own = {name: values[renames.get(name, name)] for name in declared(family)}
    process = from_arrays(family, **own)
    return Composite(process=process, units=units, noise_sd=values.get("noise_sd"))
