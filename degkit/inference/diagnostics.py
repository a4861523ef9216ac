"""Does the model suit the data? Residuals and the results of tests."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from degkit._checks import Array
from degkit._display import Card, Displayed, figure, plural


@dataclass(frozen=True, repr=False)
class Verdict(Displayed):
    """The result of a test. A small `p_value` speaks against the `hypothesis`."""

    method: str
    hypothesis: str
    statistic: float
    p_value: float
    df: int | None = None
    notes: tuple[str, ...] = ()

    def summary(self) -> Card:
        """The statistic, its degrees of freedom if it has any, and the p-value."""
        row = {"statistic": round(self.statistic, 8), "degrees of freedom": self.df}
        cells = {name: [value] for name, value in row.items() if value is not None}
        table = pd.DataFrame(cells | {"p-value": [figure(self.p_value, 3)]}, [""])
        return Card(f"{self.method} of {self.hypothesis}", table, self.notes)


@dataclass(frozen=True, eq=False, repr=False)
class Residuals(Displayed):
    """Each observation's place in its fitted distribution, as a standard normal score.

    If the model is right the `values` are independent and standard normal. `dk.plot` draws
    them as a Q-Q plot and against age.
    """

    values: Array
    time: Array
    unit: tuple[str, ...]
    time_unit: str | None = None

    def qq(self) -> tuple[Array, Array]:
        """The scores to expect from a normal sample of this size, and ours in order."""
        n = len(self.values)
        return special.ndtri((np.arange(n) + 0.5) / n), np.sort(self.values)

    def anderson_darling(self) -> float:
        """Anderson and Darling's (1954) distance from the standard normal law."""
        z, n = np.sort(self.values), len(self.values)
        logs = special.log_ndtr(z) + special.log_ndtr(-z[::-1])
        return float(-n - (2 * np.arange(n) + 1) @ logs / n)

    def to_frame(self) -> pd.DataFrame:
        """A table: unit, time, residual."""
        return pd.DataFrame({"unit": self.unit, "time": self.time, "residual": self.values})

    def summary(self) -> Card:
        """The residuals' moments beside those of a model that fits."""
        z = self.values - self.values.mean()
        found = {
            "mean": self.values.mean(),
            "standard deviation": z.std(),
            "skewness": (z**3).mean() / z.std() ** 3,
        }
        table = pd.DataFrame({"found": pd.Series(found).round(3), "expected": [0, 1, 0]})
        worst = int(np.abs(self.values).argmax())
        note = (
            f"The largest is {self.values[worst]:.2f}, for unit {self.unit[worst]} "
            f"at age {figure(self.time[worst])}."
        )
        return Card(plural(len(z), "residual"), table, [note])
