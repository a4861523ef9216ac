"""`Process`: a family as a model, which can be fitted and given further parts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self, overload

from degkit import _checks as check
from degkit.errors import InputError
from degkit.models.composite import Composite
from degkit.models.degradation_model import DegradationModel
from degkit.models.family import Family
from degkit.models.parameters import Power
from degkit.models.random_effects import RandomEffect

if TYPE_CHECKING:
    from degkit.inference.path_fit import PathFit
    from degkit.inference.predictive import Prior

Held = float | Literal["fit"] | None
FAMILIES: list[type[Process]] = []  # every subclass, in order of definition


@dataclass(frozen=True, kw_only=True, repr=False)
class Process(Family, DegradationModel):
    """A process with independent increments. Subclass it to add a family of your own.

    The formulas for X(t) serve for any increment, and only the latest level matters for the
    future. The manual's page "A family of your own" has an example.
    """

    unit_effect: ClassVar[type[RandomEffect]] = RandomEffect

    def __init_subclass__(cls) -> None:
        if cls.__name__ not in [family.__name__ for family in FAMILIES]:
            FAMILIES.append(cls)

    @property
    def family(self) -> Self:
        return self

    def with_parts(
        self, *, spread: float | None = None, noise_sd: float | None = None
    ) -> DegradationModel:
        """This process with units that differ by `spread`, a gauge with noise, or both.

        `spread` is the standard deviation of the units' drifts for a Wiener process, and
        otherwise the coefficient of variation of their rates.
        """
        if spread is not None and not (self.monotone or self.unit_effect.conjugate):
            raise InputError(
                f"{self.name} can fall, so spread= needs its class to name a unit_effect."
            )
        units = None if spread is None else self.unit_effect(check.non_negative("spread", spread))
        noise = None if noise_sd is None else check.non_negative("noise_sd", noise_sd)
        return Composite(process=self, units=units, noise_sd=noise).canonical()

    @overload
    @classmethod
    def fit(
        cls, data: Any, *, power: Power = 1, resolution: float | None = None
    ) -> PathFit[Self]: ...

    @overload
    @classmethod
    def fit(cls, data: Any, **options: Any) -> PathFit[Any]: ...

    @classmethod  # type: ignore[misc]
    def fit(
        cls,
        data: Any,
        *,
        power: Power = 1,
        resolution: float | None = None,
        spread: Held = None,
        noise_sd: Held = None,
        transform: float | Literal["log", "fit"] | None = None,
        stress_law: str | Mapping[str, str] | None = None,
        prior: Prior | PathFit | None = None,
    ) -> PathFit[Any]:
        """Fit to one measure by maximum likelihood. A number holds a part; "fit" estimates it.

        Parameters
        ----------
        data : Inspections, DataFrame or path
            Any number of units, each read at its own ages and starting from any level.
        power : number or "fit"
            The clock's exponent.
        resolution : number, optional
            The gauge step that readings are rounded to; 0 takes them as exact. By default a
            monotone model infers it when it matters, and says so.
        spread : number or "fit", optional
            How much the units' rates differ, as in `with_parts`.
        noise_sd : number or "fit", optional
            The standard deviation of a reading's error, after any transform.
        transform : "log", "fit" or number, optional
            Model (y**e - 1)/e in place of the reading y; "log" is e = 0.
        stress_law : "arrhenius", "power" or "exponential", optional
            How the data's stress speeds up the clock; a dict by column for several.
        prior : Prior or fit, optional
            What was known beforehand, for data too thin to fit alone: two readings will do.
            The estimates are then posterior medians, and `predictive()` uses this prior.
        """
        from degkit.inference.mle import FitOptions

        return FitOptions(
            cls,
            power=power,
            resolution=resolution,
            spread=spread,
            noise_sd=noise_sd,
            transform=transform,
            stress_law=stress_law,
            prior=prior,
        ).fit(data)
