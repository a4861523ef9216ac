"""`read_inspections`: from a file or a DataFrame to `Inspections`."""

from typing import Any

import pandas as pd

from degkit.data.inspections import Inspections


def read_inspections(source: Any, *, time: str = "time", unit: str = "unit") -> Inspections:
    """Read a tidy table: unit, time, then each measure."""
    if isinstance(source, Inspections):
        return source
    if not isinstance(source, pd.DataFrame):
        with open(source, "rb") as file:
            source = pd.read_csv(file, dtype={unit: str}, float_precision="round_trip")
    return Inspections.from_columns(
        unit=source[unit] if unit in source else ["1"] * len(source),
        time=source[time],
        readings={name: source[name] for name in source if name not in (unit, time)},
    )
