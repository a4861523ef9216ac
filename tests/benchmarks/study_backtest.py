"""`dk.backtest` on every public file of repeated readings, as in docs/forecasts.md.

DEGKIT_PUBLIC_DATA=folder python -m tests.benchmarks.study_backtest
"""

import os
import warnings
from pathlib import Path

import numpy as np

import degkit as dk
from degkit.data.operations import only_rows

ROADS = {"values": "MEAN_IRI", "repairs": "detect"}
# By name: the file, how to read it, the threshold, and any options of the backtest.
FILES = {
    "Lasers": ("gaas_laser", {}, 10, {}),
    "Alloy-A cracks": ("alloy_a_crack", {}, 1.6, {"after": 0.06}),
    "Alloy-A, others' whole paths known": (
        "alloy_a_crack",
        {},
        1.6,
        {"after": 0.06, "units": "each"},
    ),
    "Virkler cracks": ("virkler_wide", {}, 49.8, {}),
    "Virkler cracks, thinned": ("virkler_wide", {}, 49.8, {}),
    "Terminal cracks": ("terminal_crack_wide", {}, 0.4, {}),
    "Cylinder liners": ("cylinder_liner", {"origin": True}, None, {}),
    "Conveyor belts": ("conveyor_belt_wear", {}, 25, {}),
    "Batteries": ("nasa_battery_loss_wide", {}, 0.46, {}),
    "PHM tool wear": ("phm2010_c1_wear", {"time": "cut"}, 165, {}),
    "Drug potency": ("drug_potency", {"duplicates": "mean"}, 95, {}),
    "Resistors": ("resistor", {"stress": "celsius", "origin": True}, 5, {}),
    "Device B (simulated)": ("device_b", {"stress": "celsius"}, -0.5, {}),
    "Arizona roads": ("ltpp_arizona_iri_runs", {"duplicates": "mean"}, 2.7, {}),
    "US roads": (
        "ltpp_flexible_national",
        ROADS,
        2.7,
        {},
    ),
    "Ontario bridges": (
        "ontario_bridges",
        {"duplicates": "mean", "missing": 0, "repairs": "detect"},
        60,
        {},
    ),
}
HEADER = "| Data | Hidden | Inside | Worse | Score | Failures: seen, expected | Caution |"


def read(folder, name):
    with warnings.catch_warnings(action="ignore", category=dk.InputWarning):
        data = dk.read_inspections(Path(folder) / f"{FILES[name][0]}.csv", **FILES[name][1])
    if name.endswith("thinned"):  # 24 specimens, at every sixth length
        data = only_rows(data, (data.unit_index < 24) & (np.arange(len(data)) % 164 % 6 == 0))
    return data


def run(folder, name):
    return dk.backtest(read(folder, name), FILES[name][2], **FILES[name][3])


def row(name, test):
    failures = "" if test.failures is None else f"{test.failures}, {test.expected_failures:.1f}"
    cells = [name, f"{len(test.table):,}", f"{test.coverage:.0%}", f"{test.unsafe:.0%}"]
    return f"| {' | '.join([*cells, f'{test.score:.2g}', failures, 'yes' * bool(test.caution)])} |"


if __name__ == "__main__":
    public = os.environ.get("DEGKIT_PUBLIC_DATA") or exit(__doc__)
    print(HEADER, "|---" * 7 + "|", sep="\n")
    for name in FILES:
        print(row(name, run(public, name)), flush=True)
