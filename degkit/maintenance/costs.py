"""What maintenance costs, and the renewal-reward formula that turns a cycle into a cost rate."""

from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from degkit import _checks as check
from degkit._checks import Array
from degkit._display import Card, Displayed, figure
from degkit._messages import advice, in_python
from degkit._numerics import Index
from degkit.errors import Caution, InputError, warn
from degkit.lifetime import Lifetime

Span = TypeVar("Span", float, Array)


class Cycle(NamedTuple):
    """From one replacement to the next: numbers for one cycle or their mean, or arrays of them.

    In a *discounted* cycle, whatever happens at age t counts exp(-rt) in place of 1. So its
    length is the `annuity` of the true one.
    """

    length: Any
    p_corrective: Any
    inspections: Any = 0.0
    downtime: Any = 0.0

    def mean(self) -> "Cycle":
        """The mean of an array of cycles; of one cycle, that cycle as plain numbers."""
        return Cycle(*(float(np.mean(column)) for column in self))


def annuity(span: Span, discount: float) -> Span:
    """∫ exp(-rt) dt over a span: what a steady 1 per unit of time is worth at its start."""
    return -np.expm1(-discount * span) / discount if discount else span


@dataclass(frozen=True, kw_only=True, repr=False)
class Costs(Displayed):
    r"""The four costs, in any one currency, and the rate at which later costs are discounted.

    Every replacement starts a new cycle, so the long-run cost per unit of time is

    .. math:: C = \frac{c_i\,E(\text{inspections}) + c_p (1 - P) + c_c\,P
                        + c_d\,E(\text{downtime})}{E(\text{cycle length})},

    where P is the probability that a cycle ends in failure. With a discount rate r,
    whatever happens at age t counts exp(-rt), above the line and below it. C is then the
    *equivalent* cost rate: the steady payment with the same present value, C/r.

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
    discount : float
        r, continuous and per unit of the model's time. For 4% a year that is log(1.04) with ages
        in years, and log(1.04)/8766 with ages in hours.

    Examples
    --------
    >>> Costs(preventive=1, corrective=50)
    Costs(inspection=0, preventive=1, corrective=50, downtime=0)
    """

    inspection: float = 0.0
    preventive: float
    corrective: float
    downtime: float = 0.0
    discount: float = 0.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            what = f"The {name} {'rate' if name == 'discount' else 'cost'}"
            object.__setattr__(self, name, check.non_negative(what, value))

    def summary(self) -> Card:
        """The four costs, and the discount rate if there is one."""
        return Card("Costs", pd.DataFrame(self._shown(), [""]))

    def __repr__(self) -> str:
        return f"Costs({', '.join(f'{name}={value:g}' for name, value in self._shown().items())})"

    def _shown(self) -> dict[str, float]:
        return {name: value for name, value in vars(self).items() if value or name != "discount"}

    # The cycles given to these are discounted at this rate.

    def _by_kind(self, cycle: Cycle) -> dict[str, Any]:
        """What a cycle costs."""
        replaced = 1 - self.discount * cycle.length if self.discount else 1  # E exp(-r length)
        return {
            "inspection": self.inspection * cycle.inspections,
            "preventive": self.preventive * np.maximum(replaced - cycle.p_corrective, 0),
            "corrective": self.corrective * cycle.p_corrective,
            "downtime": self.downtime * cycle.downtime,
        }

    def _rate(self, cycle: Cycle) -> Any:
        return sum(self._by_kind(cycle).values()) / cycle.length

    def _stderr(self, cycles: Cycle, draw: Index | None = None) -> float:
        """The standard error of the cost rate of simulated cycles, by the delta method.

        Cycles that share a `draw` of the parameters are not independent, so they count as one.
        """
        mean = cycles.mean()
        if mean.length == np.inf:
            return 0.0
        excess = sum(self._by_kind(cycles).values()) - self._rate(mean) * cycles.length
        if draw is not None:
            excess = np.bincount(draw, excess) / np.bincount(draw).mean()
        return float(excess.std(ddof=1) / np.sqrt(len(excess)) / mean.length)


def warn_of_high_discount(costs: Costs, life: Lifetime) -> None:
    """Warn of a rate so high that nothing in a unit's life matters: it is in the wrong unit."""
    if costs.discount and life.cdf(12 / costs.discount) < 0.5 < life.cdf(np.inf):
        unit = f" ({life.time_unit})" if life.time_unit else ""
        rate = float(f"{costs.discount:g}")
        message = (
            advice("With {discount=}, ", discount=int(rate) if rate.is_integer() else rate)
            + "a cost at the median life of "
            f"{figure(life.median())} counts for next to nothing. The rate is per unit of the "
            f"model's time{unit}: write 4% a year as 0.04 for years, or 0.04/8766 for hours."
        )
        warn(Caution(message, "discount"))


def require_costs(costs: Costs | None, *, to_optimize: bool = False) -> Costs:
    """`costs`, once it is known to be `Costs` that pose a problem with an answer."""
    if not isinstance(costs, Costs):
        raise InputError(
            in_python(
                f"costs must be made with dk.Costs(preventive=..., corrective=...), not {costs!r}."
            )
        )
    if to_optimize and costs.preventive == 0:
        raise InputError(
            "The preventive cost is 0, so replacing all the time would be free and no policy is "
            "best. Give the cost of a planned replacement."
        )
    return costs
