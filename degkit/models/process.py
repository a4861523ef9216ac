"""`Process`, a family that can be fitted and given further parts, and its named variants."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self, overload

from degkit import _checks as check
from degkit.errors import InputError
from degkit.models.composite import VARIANTS, Composite, MixedModel, assemble, declared_with
from degkit.models.degradation_model import DegradationModel
from degkit.models.family import Family
from degkit.models.parameters import Parameter, Power
from degkit.models.random_effects import RandomEffect

if TYPE_CHECKING:
    from degkit.data.inspections import DataSource
    from degkit.inference.path_fit import PathFit
    from degkit.inference.predictive import Prior

FAMILIES: list[type[Process]] = []  # those defined so far; `models_by_name` searches them


class Process(Family, DegradationModel):
    """A process with independent increments. Subclass it to add a family of your own.

    The formulas for X(t) serve for any increment, and only the latest level matters for the
    future. The manual's page "A family of your own" has an example.

    Parameters
    ----------
    power : float
        q, the exponent of the time scale t**q. A subclass adds its own with `parameter`.
    """

    unit_effect: ClassVar[type[RandomEffect]] = RandomEffect

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        FAMILIES.append(cls)
        if "increment_logpdf" in vars(cls) and "_summarise" not in vars(cls):
            # A parent's sufficient statistics belong to the parent's density.
            cls._summarise = staticmethod(Family._summarise)  # type: ignore[method-assign]

    @overload
    @classmethod
    def fit(
        cls, data: DataSource, *, power: Power = 1, resolution: float | None = None
    ) -> PathFit[Self]: ...

    @overload
    @classmethod
    def fit(
        cls,
        data: DataSource,
        *,
        power: Power = 1,
        resolution: float | None = None,
        spread: float | Literal["fit"] | None = None,
        noise_sd: float | Literal["fit"] | None = None,
        transform: float | Literal["log", "fit"] | None = None,
        stress_law: str | Mapping[str, str] | None = None,
        prior: Prior | PathFit | None = None,
    ) -> PathFit[Any]: ...  # The model's class depends on the parts.

    @classmethod
    def fit(
        cls,
        data: DataSource,
        *,
        power: Power = 1,
        resolution: float | None = None,
        spread: float | Literal["fit"] | None = None,
        noise_sd: float | Literal["fit"] | None = None,
        transform: float | Literal["log", "fit"] | None = None,
        stress_law: str | Mapping[str, str] | None = None,
        prior: Prior | PathFit | None = None,
    ) -> PathFit:
        """Fit to one measure by maximum likelihood. A number fixes a part; "fit" estimates it.

        Parameters
        ----------
        data : Inspections, DataFrame or path
            Any number of units, each read at its own ages and starting from any level.
        power : number or "fit"
            q, the exponent of the time scale t**q.
        resolution : number, optional
            The step that readings are rounded to; 0 takes them as exact. By default a
            monotone model infers it when it matters, and says so.
        spread : number or "fit", optional
            The unit-to-unit variability of a random effect, as in `with_parts`.
        noise_sd : number or "fit", optional
            The standard deviation of the measurement error, after any transform.
        transform : "log", "fit" or number, optional
            Model (y**e - 1)/e in place of the reading y (Box & Cox, 1964); "log" is e = 0.
        stress_law : "arrhenius", "power" or "exponential", optional
            How the data's accelerating variable speeds up wear; a dict by column for several.
        prior : Prior or fit, optional
            What was known beforehand, for data too thin to fit alone: two readings will do.
            The estimates are then posterior medians, and `predictive()` uses this prior.

        Returns
        -------
        PathFit
            The estimates, their standard errors, the fitted `model` and its forecasts.

        Notes
        -----
        To follow the code, read `FitOptions.fit` in ``degkit/inference/mle.py``. It turns the
        readings into increments, starts from this class's `estimate`, and maximises the
        likelihood. With no further parts, that is the sum of this class's `increment_logpdf`.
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

    def with_parts(
        self, *, spread: float | None = None, noise_sd: float | None = None
    ) -> DegradationModel:
        """This process with a random effect, measurement error or both.

        Parameters
        ----------
        spread : float, optional
            The unit-to-unit variability: for a Wiener process the standard deviation of the
            units' drifts, and otherwise the coefficient of variation of their rates.
        noise_sd : float, optional
            The standard deviation of the measurement error.

        Returns
        -------
        DegradationModel
            A named variant, such as `NoisyGamma`, where there is one.
        """
        if spread is not None and not (self.monotone or self.unit_effect.conjugate):
            raise InputError(
                f"{self.name} can fall, so spread= needs its class to name a unit_effect."
            )
        effect = None if spread is None else self.unit_effect(check.non_negative("spread", spread))
        noise = None if noise_sd is None else check.non_negative("noise_sd", noise_sd)
        return Composite(process=self, units=effect, noise_sd=noise).canonical()

    @property
    def family(self) -> Self:
        return self


class NamedVariant(MixedModel):
    """A process with one further part, as a class. Each is defined in its process's file."""

    _process: ClassVar[type[Process]]
    _noisy: ClassVar[bool]  # whether the part is measurement error, and not a random effect

    def __init_subclass__(cls, process: type[Process] | None = None) -> None:
        super().__init_subclass__()
        if process is not None:
            cls._process, cls.monotone = process, process.monotone
            cls._noisy = "noise_sd" in cls._declared
            VARIANTS[process, not cls._noisy, cls._noisy] = cls

    def __post_init__(self) -> None:
        super().__post_init__()
        self.family  # noqa: B018  (it refuses a model in which nothing is random)

    @classmethod
    def fit(
        cls,
        data: DataSource,
        *,
        power: Power = 1,
        resolution: float | None = None,
        spread: float | Literal["fit"] | None = None,
        noise_sd: float | Literal["fit"] | None = None,
        transform: float | Literal["log", "fit"] | None = None,
        stress_law: str | Mapping[str, str] | None = None,
        prior: Prior | PathFit | None = None,
    ) -> PathFit[Self]:
        """The process's own fit, with this class's part estimated unless a number fixes it.

        Parameters
        ----------
        data, power, resolution, transform, stress_law, prior
            As in `Process.fit`.
        spread, noise_sd : number or "fit", optional
            By default this class's own part is "fit", and the other is left out.

        Returns
        -------
        PathFit
            Its `model` is of this class, unless the other part is added or this one is 0.
        """
        from degkit.inference.mle import FitOptions

        return FitOptions(
            cls._process,
            cls.__name__,
            power=power,
            resolution=resolution,
            spread="fit" if spread is None and not cls._noisy else spread,
            noise_sd="fit" if noise_sd is None and cls._noisy else noise_sd,
            transform=transform,
            stress_law=stress_law,
            prior=prior,
        ).fit(data)

    @cached_property
    def _composite(self) -> Composite:
        return assemble(self._process, self._process.unit_effect, self.parameters)

    @property
    def declarations(self) -> dict[str, Parameter]:
        effect = None if self._noisy else self._process.unit_effect
        return declared_with(self._process, effect, self._noisy)

    @property
    def family(self) -> Family:
        return self._composite.family

    @property
    def effect(self) -> RandomEffect | None:
        return self._composite.effect

    @property
    def noise(self) -> float | None:
        return self._composite.noise

    def mirrored(self) -> Self:
        return type(self)(**self._composite.mirrored().parameters)
