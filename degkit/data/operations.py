"""What the library does with `Inspections`, and their users need not."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from degkit._checks import Array
from degkit._numerics import Mask
from degkit.data.inspections import Inspections, Status


def from_paths(
    times: Array, paths: Mapping[str, Array], notes: tuple[str, ...] = ()
) -> Inspections:
    """Units "1", "2", … all read at `times`; each measure is a (units, times) array."""
    units = len(next(iter(paths.values())))
    return Inspections(
        units=tuple(str(i + 1) for i in range(units)),
        unit_index=np.repeat(np.arange(units), len(times)),
        time=np.tile(times, units),
        readings={name: values.flatten() for name, values in paths.items()},
        notes=notes,
    )


def only_rows(data: Inspections, keep: Mask) -> Inspections:
    """The rows where `keep` is true."""
    return data._rows(keep, "is chosen")


def has_true_ages(data: Inspections) -> bool:
    """Whether ages count from new, and not from each unit's first reading."""
    return all(getattr(note, "kind", None) != "no true ages" for note in data.notes)


def varying_stresses(data: Inspections) -> dict[str, Array]:
    """The covariates that have more than one level after age 0."""
    levels = {column: values[data.time > 0] for column, values in data.stress.items()}
    return {
        c: each for c, each in levels.items() if each.size and np.nanmax(each) > np.nanmin(each)
    }


def stated_direction(data: Inspections) -> int:
    """Which way the only measure was said to worsen: 1 up, -1 down, 0 if nobody said."""
    return data._directions.get(data.measure, 0)


def with_direction(data: Inspections, way: int) -> Inspections:
    """The data as if its only measure had been said to worsen this way."""
    return replace(data, _directions={**data._directions, data.measure: way})


def renamed(data: Inspections, names: list[str]) -> Inspections:
    """The measures under other names. A name that ends in a bracket has its unit in it."""
    new = dict(zip(data.measures, names, strict=True))
    return replace(
        data,
        readings={new[old]: column for old, column in data.readings.items()},
        level_units={
            new.get(old, old): unit
            for old, unit in data.level_units.items()
            if new.get(old, old)[-1] not in ")]"
        },
        _censored={new[old]: side for old, side in data._censored.items() if old in new},
        _directions={new[old]: way for old, way in data._directions.items()},
    )


def with_status(data: Inspections, status: Status) -> Mask:
    """For each unit, whether it has this status."""
    if not data.status:
        return np.zeros(len(data.units), bool)
    return np.array([data.status.get(unit) == status for unit in data.units])


def written_ages(data: Inspections) -> Array:
    """For each row, the age that its meter shows. Unlike `time`, that may start again."""
    return data.time if data._meter is None else data._meter
