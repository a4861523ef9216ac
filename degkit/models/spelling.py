"""`Spelling`: a combination of parts that has a name of its own."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

from degkit.inference.increments import Power
from degkit.inference.parameters import Parameter
from degkit.inference.path_fit import PathFit
from degkit.models.composite import SPELLINGS, Assembled, Composite, assemble, spelled
from degkit.models.effects import Effect
from degkit.models.family import Family
from degkit.models.process import Process, recipe


@dataclass(frozen=True, kw_only=True, repr=False)
class Spelling(Assembled):
    """A `Composite` written as a class, with its parameters as fields."""

    _process: ClassVar[type[Process]]
    _has_effect: ClassVar[bool]
    _has_noise: ClassVar[bool]

    def __init_subclass__(cls, process: type[Process] | None = None) -> None:
        if process is not None:
            cls._process, cls.monotone = process, process.monotone
            cls._has_effect = process.unit_effect.name in cls.__annotations__
            cls._has_noise = "noise_sd" in cls.__annotations__
            SPELLINGS[process, cls._has_effect, cls._has_noise] = cls

    def __post_init__(self) -> None:
        super().__post_init__()
        self.family  # noqa: B018  (it refuses a model in which nothing is random)

    @classmethod
    def fit(cls, data: Any, *, power: Power = 1, **options: Any) -> PathFit[Self]:
        """Short for the process's own `fit`, with this class's spread or noise estimated."""
        part = {"spread" if cls._has_effect else "noise_sd": "fit"}
        return recipe(cls._process, cls.__name__, power=power, **part, **options).fit(data)

    @cached_property
    def _composite(self) -> Composite:
        return assemble(self._process, self._process.unit_effect, self.parameters)

    @property
    def declarations(self) -> dict[str, Parameter]:
        effect = self._process.unit_effect if self._has_effect else None
        return spelled(self._process, effect, self._has_noise)

    @property
    def family(self) -> Family:
        return self._composite.family

    @property
    def effect(self) -> Effect | None:
        return self._composite.effect

    @property
    def noise(self) -> Any:
        return self._composite.noise

    def mirrored(self) -> Self:
        return type(self)(**self._composite.mirrored().parameters)
