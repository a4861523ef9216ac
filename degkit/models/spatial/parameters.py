"""What fitting and forecasting need to know of a field, so that they need not import it."""

from typing import Protocol

from numpy.typing import ArrayLike

from degkit.lifetime.distribution import Values


class Field(Protocol):
    """The parameters of a `SpatialGammaField`."""

    @property
    def shape(self) -> float: ...
    @property
    def rate(self) -> float: ...
    @property
    def power(self) -> float: ...
    @property
    def variance(self) -> float: ...
    @property
    def length(self) -> float: ...
    @property
    def smoothness(self) -> float: ...
    @property
    def increments(self) -> str: ...
    def correlation(self, r: ArrayLike) -> Values: ...
