"""What maintenance costs, and the renewal-reward formula that turns a cycle into a cost rate."""

from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from degkit import _checks as check
from degkit._display import Card, Displayed
from degkit.errors import InputError


class Cycle(NamedTuple):
    """From one replacement to the next: numbers for one cycle or their mean, or arrays of them."""

    length: Any
    p_corrective: Any
    inspections: Any = 0.0
    downtime: Any = 0.0


@dataclass(frozen=True, kw_only=True, repr=False)
class Costs(Displayed):
    r"""The four costs, in any one currency.

    Every replacement starts a new cycle, so the long-run cost per unit of time is

    .. math:: C = \frac{c_i\,E(\text{inspections}) + c_p (1 - p_c) + c_c\,p_c
                        + c_d\,E(\text{downtime})}{E(\text{cycle length})},

    where p_c is the probability that a cycle ends in failure.

    Parameters
    ----------
    inspection : float
        c_i, for each inspection, the one that ends a cycle included.
    preventive : float
        c_p, for replacing a unit that still works.
    corrective : float
        c_c, for replacing one that has failed. It is paid in place of c_p, not on top.
    downtime : float
        c_d, for each unit of time between a failure and its discovery.

    Examples
    --------
    >>> Costs(preventive=1, corrective=50)
    Costs(inspection=0, preventive=1, corrective=50, downtime=0)
    """

    inspection: float = 0.0
    preventive: float
    corrective: float
    downtime: float = 0.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            object.__setattr__(self, name, check.non_negative(f"The {name} cost", value))

    def summary(self) -> Card:
        """The four costs."""
        return Card("Costs", pd.DataFrame(asdict(self), [""]))

    def __repr__(self) -> str:
        return f"Costs({', '.join(f'{name}={value:g}' for name, value in vars(self).items())})"

    def _by_kind(self, cycle: Cycle) -> dict[str, Any]:
        """What a cycle costs."""
        return {
            "inspection": self.inspection * cycle.inspections,
            "preventive": self.preventive * (1 - cycle.p_corrective),
            "corrective": self.corrective * cycle.p_corrective,
            "downtime": self.downtime * cycle.downtime,
        }

    def _rate(self, cycle: Cycle) -> Any:
        return sum(self._by_kind(cycle).values()) / cycle.length

    def _estimate(self, cycles: Cycle) -> tuple[Cycle, float]:
        """The mean of simulated cycles, and the standard error of its cost rate (delta method)."""
        mean = Cycle(*(float(np.mean(column)) for column in cycles))
        if mean.length == np.inf:
            return mean, 0.0
        excess = sum(self._by_kind(cycles).values()) - self._rate(mean) * cycles.length
        return mean, float(excess.std(ddof=1) / np.sqrt(len(excess)) / mean.length)


def require_costs(costs: Any, *, to_optimize: bool = False) -> Costs:
    """`costs`, once it is known to be `Costs` that pose a problem with an answer."""
    if not isinstance(costs, Costs):
        raise InputError(
            f"costs must be made with dk.Costs(preventive=..., corrective=...), not {costs!r}."
        )
    if to_optimize and costs.preventive == 0:
        raise InputError(
            "The preventive cost is 0, so replacing all the time would be free and no policy is "
            "best. Give the cost of a planned replacement."
        )
    return costs
