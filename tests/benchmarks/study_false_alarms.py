"""How often the checks of maintenance records fire on clean ones, as in docs/fleet.md.

DEGKIT_PUBLIC_DATA=folder python -m tests.benchmarks.study_false_alarms [fleets [first seed]]
"""

import os
import sys
from collections import Counter
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd

import degkit as dk
from degkit.errors import collecting
from degkit.fleet.cautions import among
from degkit.fleet.trend import find_trend
from tests.benchmarks.study_backtest import FILES

# The kinds of caution that are about the wear or the model, and not about the records.
OTHERS = {"wild reading", "reversals", "no trend", "direction", "one unit"}
AFTER_THE_FIT = {"threshold", "percent threshold", "status", "two surveys"}
SCHEDULES = ("even", "uneven", "random", "staggered", "widening", "tightening", "repeats")
LABELS = ("U{}", "P-{:03}", "{}", "Line {} east")
PUBLIC = {file: (options, limit) for file, options, limit, _ in FILES.values()} | {
    "hnei_cells": ({"time": "Cycle_Index", "values": "Discharge Time (s)"}, 1200),
    "nbi_steel_decks": ({"time": "Year of Data", "unit": "STRUCTURE_NUMBER_008"}, 60),
    "pv_weekly": ({}, "80%"),
}


def ages_read(rng, schedule, count):
    """One unit's ages at its visits, in years."""
    gaps = {
        "uneven": rng.uniform(0.4, 1.6, count),
        "random": 0.02 + rng.exponential(1, count),
        "widening": np.geomspace(0.02, 3, count),
        "tightening": np.geomspace(3, 0.05, count),
    }.get(schedule, np.ones(count))
    ages = np.r_[0, np.cumsum(gaps[1:])]
    return ages + rng.uniform(0, 4) * (schedule == "staggered")


def clean_fleet(seed):
    """A table as CSV text, the options that read it, and a threshold."""
    rng = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    units, count = one_of(1, 3, 4, 6, 12, 30, 100), one_of(3, 4, 6, 10, 20, 50)
    count = max(count, 10) if units == 1 else count
    schedule, power = one_of(*SCHEDULES), one_of(1, 1, 1, 0.6, 1.5, 2.5)
    shape, differ = one_of(0.3, 1, 4, 25), one_of(0, 0.2, 0.5)  # a year's wear has a mean of 1
    error, division = one_of(0, 0, 0.1, 0.5), one_of(0.001, 0.01, 0.1, 1)
    stressed, renewed, dated, falls, status = rng.random(5) < (0.2, 0.2, 0.5, 0.4, 0.2)
    life = ages_read(rng, schedule, count)[-1]
    start, limit, label = 5 * life * falls, 1.3 * life, one_of(*LABELS)
    tables = []
    for unit in range(units):
        ages = ages_read(rng, schedule, count)
        new = renewed & (rng.random(count) < 0.1) & (np.arange(count) > 1)
        born = np.maximum.accumulate(np.where(new, ages, 0))
        clock = life * ((ages - born) / life) ** power
        advance = np.maximum(np.diff(clock, prepend=0), 0)
        heat = 60 + 20 * (unit % 3)
        rate = rng.lognormal(0, differ) * 2 ** ((heat - 80) / 20 * stressed)
        wear = pd.Series(rng.gamma(shape * advance, rate / shape)).groupby(born).cumsum()
        table = pd.DataFrame({"Asset": label.format(unit + 1), "Age": ages, "Wear": wear})
        table = table.assign(Oven=heat, Work=np.where(new, "replaced", ""), State="in service")
        if schedule == "repeats":  # three readings on successive days
            again = [table.assign(Age=ages + day / 365, Work="") for day in (1, 2)]
            table = pd.concat([table, *again]).sort_values("Age", ignore_index=True)
        table["Wear"] += rng.normal(0, error, len(table))
        # Every unit in service is still being read: its last visit was less than a gap ago.
        apart = schedule in ("uneven", "random", "staggered")
        table["Date"] = table["Age"] - ages[-1] - apart * rng.random() * (ages[-1] - ages[-2])
        if status and (past := np.flatnonzero(table["Wear"] > limit)).size:
            table = table[: past[0] + 1].copy()
            table.loc[past[0], "State"] = "failed and removed"
        table["Inspector"] = rng.choice(["AB", "CD"], len(table))
        tables.append(table)

    table = pd.concat(tables)
    reading = start - table["Wear"] if falls else table["Wear"]
    table["Wear"] = (np.round(reading / division) * division).round(3)
    days = pd.to_timedelta((365.25 * table.pop("Date")).round(), "D")
    if dated:
        table["Age"] = pd.Timestamp("2025-01-01") + days
    names = {"Age": "Date" if dated else "Age (years)", "Wear": "Wall (mm)" if falls else "Wear"}
    roles = {
        "stress": ("Oven", stressed),
        "repairs": ("Work", renewed),
        "status": ("State", status),
    }
    options = {role: column for role, (column, used) in roles.items() if used}
    table = table.drop(columns=[column for column, used in roles.values() if not used])
    options["direction"] = "falls" if falls else "rises"
    text = table.rename(columns=names).to_csv(index=False)
    return text, options, start - limit if falls else limit


def alarms(source, options, threshold=None):
    """The cautions about the records. Those that need a fit come only with a threshold."""
    with collecting():
        data = dk.read_inspections(source, **options)
        found = [
            c for c in (*among(data.notes), *find_trend(data).cautions) if c.kind not in OTHERS
        ]
        if threshold is not None:
            quick = {"model": [dk.WienerProcess], "power": 1, "uncertainty": "none"}
            fleet = dk.analyse_fleet(data, threshold, **quick)
            found += [caution for caution in fleet.cautions if caution.kind in AFTER_THE_FIT]
    return list(dict.fromkeys(found))


def false_alarms(seeds, fit=True):
    """By seed, the cautions of each clean fleet that has any; and the seeds that fit no model."""
    found, unfitted = {}, []
    for seed in seeds:
        text, options, threshold = clean_fleet(seed)
        try:
            found[seed] = alarms(StringIO(text), options, threshold if fit else None)
        except dk.InputError:  # a coarse gauge may show no wear at all
            found[seed] = alarms(StringIO(text), options)
            unfitted.append(seed)
    return {seed: said for seed, said in found.items() if said}, unfitted


def main(fleets=500, first=0):
    os.environ["TQDM_DISABLE"] = "1"
    found, unfitted = false_alarms(range(first, first + fleets))
    kinds = Counter(kind for said in found.values() for kind in {c.kind for c in said})
    print(f"{len(found)} of {fleets} clean fleets got a caution: {dict(kinds)}")
    print(f"{len(unfitted)} had only the checks that need no fit.")
    if folder := os.environ.get("DEGKIT_PUBLIC_DATA"):
        found |= {name: alarms(Path(folder) / f"{name}.csv", *PUBLIC[name]) for name in PUBLIC}
    for name, said in found.items():
        for caution in said:
            print(f"{name}, {caution.kind}: {caution}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
