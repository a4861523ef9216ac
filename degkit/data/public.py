"""Public data that degkit does not ship: where it is published, and how to read it."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import Any, Literal, overload

import pandas as pd

from degkit import _checks as check
from degkit.data.inspections import Inspections
from degkit.data.operations import renamed
from degkit.data.reading.reader import read_inspections, read_specimens
from degkit.errors import InputError, Note, collecting

HOST = "https://raw.githubusercontent.com"
SMRD = "Auburngrads/SMRD", "c54fa017afca7f20255291c6363194673bc2435a"
ADDT = "cran/ADDT", "cc65fd0604f7071cd692bd431192ab6b6e1b88c1"
LTPP = (
    "sabernaseralavi-60/2026_International-Roughness-Index-Prediction-Using-the-LTPP",
    "090b70696dc7c92fca98340ce746c9f7100e92f2",
)


@dataclass(frozen=True)
class Published:
    """A file at one commit of a repository, with its credit and the options that read it."""

    repository: str
    commit: str
    path: str
    sha256: str
    what: str
    credit: str
    licence: str
    options: Mapping[str, Any]
    measure: str  # what to call a column of readings that is named after its unit, or not at all


FILES = {
    "gaas_laser": Published(
        *SMRD,
        "data/gaaslaser.RData",
        "78a30726f2c3c42955b0c0dc674f80ea9bbb693338e97325770f339f00508c49",
        "Rise in the operating current of GaAs lasers; 10% is failure.",
        "Meeker & Escobar (1998)",
        "GPL ≥ 2",
        {"unit": "unit", "time": "hours", "values": "increase", "level_unit": "%"},
        "increase",
    ),
    "alloy_a_crack": Published(
        *SMRD,
        "data/alloya.RData",
        "276b752b6736077cd9fb373b05845a2545698b5bc22d829ce0b1fd83e64642c1",
        "Fatigue cracks in Alloy-A, from a notch of 0.9 inches; 1.6 inches is failure.",
        "Hudak et al. (1978); Lu & Meeker (1993)",
        "GPL ≥ 2",
        {"unit": "specimen", "time": "megacycles", "values": "inches", "level_unit": "inches"},
        "crack length",
    ),
    "resistor": Published(
        *SMRD,
        "data/resistor.RData",
        "958780e6884deb2cb752e9d944fc10dd327c789ad27cdbeb2d71671a1b8648e9",
        "Rise in the resistance of resistors at three temperatures; 5% is failure. The "
        "published column 'hours' counts thousands of hours. The rise is 0 at age 0.",
        "Shiomi & Yanagisawa (1979)",
        "GPL ≥ 2",
        {"unit": "resistor", "time": "hours", "values": "percent", "stress": "celsius"}
        | {"level_unit": "%", "time_unit": "thousand hours", "origin": True},
        "increase",
    ),
    "adhesive_bond_b": Published(
        *ADDT,
        "data/AdhesiveBondB.rda",
        "064fdc59cea665bf55a6371eadf59133482328a34c3ce73d0b193335258ee8a4",
        "Strength of adhesive bonds aged at three temperatures; 40 N is failure, and they are "
        "used at 25 °C. Each reading destroyed its specimen: use dk.fit_destructive.",
        "Escobar et al. (2003)",
        "GPL-2",
        {"time": "TimeH", "values": "Response", "stress": "TempC", "level_unit": "N"}
        | {"time_unit": "hours", "direction": "falls"},
        "strength",
    ),
    "ltpp_flexible_national": Published(
        *LTPP,
        "data/processed/flexible_iri_raw_merged.csv",
        "3765bd21fa718100f26e695917b3ca75c9eaaf9c3e381c560b0bc3179f88d98e",
        "Roughness of asphalt road sections, some of them resurfaced.",
        "the US Federal Highway Administration's Long-Term Pavement Performance program",
        "US public domain",
        {"unit": ["STATE_CODE", "SHRP_ID"], "time": "VISIT_DATE", "values": "MEAN_IRI"}
        | {"level_unit": "m/km", "direction": "rises", "repairs": "CONSTRUCTION_NO"},
        "MEAN_IRI",
    ),
}


@overload
def fetch(name: str, *, raw: Literal[False] = False) -> Inspections: ...
@overload
def fetch(name: str, *, raw: Literal[True]) -> pd.DataFrame: ...
def fetch(name: str, *, raw: bool = False) -> Inspections | pd.DataFrame:
    """Public inspection data, downloaded once and checked against its checksum.

    The folder that ``DEGKIT_PUBLIC_DATA`` names, and its ``originals``, are searched first.
    The result's notes give the credit and the licence.

    Parameters
    ----------
    name : str
        "gaas_laser", "alloy_a_crack", "resistor", "adhesive_bond_b" or "ltpp_flexible_national".
    raw : bool
        Return the table as published, with the credit in its ``attrs["credit"]``.

    Returns
    -------
    Inspections or DataFrame
        The readings of one measure or, with `raw`, the table.
    """
    file = FILES[check.choice("data set", name, FILES)]
    table = _table(locate(name))
    credit = f"Data: {file.credit}. Taken from {file.repository} on GitHub ({file.licence})."
    if raw:
        table.attrs["credit"] = credit
        return table
    if file.path.endswith(".csv"):
        table.index += 2  # so that the notes name rows as a spreadsheet numbers them
    with collecting():  # they stay as notes
        data = (read_inspections if "unit" in file.options else read_specimens)(
            table, **file.options
        )
        if "repairs" in file.options:  # not every resurfacing is on record
            data = read_inspections(data, repairs="detect")
    # How a known file was read is of no interest; what was found in it is.
    notes = [note for note in data.notes if isinstance(note, Note)]
    credited = (file.what, Note(credit, "credit"), *notes)
    return replace(renamed(data, [file.measure]), notes=credited)


def locate(name: str) -> Path:
    """The published file on this computer, downloaded if need be."""
    file = FILES[name]
    published = PurePosixPath(file.path)
    address = f"{HOST}/{file.repository}/{file.commit}/{file.path}"
    if folder := os.environ.get("DEGKIT_PUBLIC_DATA"):
        found = [
            path
            for place in (Path(folder).expanduser(), Path(folder).expanduser() / "originals")
            for path in (place / published.name, place / f"{name}{published.suffix}")
            if path.is_file()
        ]
        for path in found:
            if hashlib.sha256(path.read_bytes()).hexdigest() == file.sha256:
                return path
        if found:
            raise InputError(
                f"{str(found[0])!r} is not the published file: its checksum differs. Remove it, "
                f"or replace it with {address}."
            )

    import pooch

    cache = Path(pooch.os_cache("degkit"))
    try:
        return Path(
            pooch.retrieve(
                address,
                f"sha256:{file.sha256}",
                published.name,
                cache,
                downloader=pooch.HTTPDownloader(timeout=20),
            )
        )
    except OSError as error:  # those of requests are among them
        status = getattr(getattr(error, "response", None), "status_code", None)
        reason = f"the server answered {status}" if status else "the connection failed or broke off"
        reason = f"{error.strerror}: {error.filename}" if error.filename else reason
    except ValueError:
        reason = "what came is not the published file, since its checksum differs"
    raise InputError(
        f"{name!r} could not be downloaded ({reason}). Download {address} yourself, and save it "
        f"as {published.name} in {cache}, or in a folder that DEGKIT_PUBLIC_DATA names."
    )


def _table(path: Path) -> pd.DataFrame:
    if path.suffix == ".csv":
        return pd.read_csv(path)

    import rdata

    (table,) = rdata.read_rda(path).values()
    return table.rename(columns=str)
