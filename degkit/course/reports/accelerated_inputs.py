"""The accelerated-test report's parameters, and how its file is read."""

import re
from dataclasses import replace
from typing import Any

from degkit.course.reports import inputs, values
from degkit.course.reports.inputs import EXAMPLE, READING, Settings
from degkit.data import datasets
from degkit.data.inspections import Inspections
from degkit.data.reader import read_inspections, read_specimens
from degkit.errors import InputError

CAPACITORS = datasets.PUMPS.with_name("simulated_capacitors.csv")
FAMILIES = ("GammaProcess", "InverseGaussianProcess", "WienerProcess")
_FOR_EXAMPLE = {"threshold": 20.0, "use": 45.0, "stress_law": "arrhenius", "target": 15.0}
_NEEDED = {
    "threshold": "threshold=, the reading at which a unit has failed",
    "stress": "stress=, the column or columns of the test's conditions",
    "stress_law": 'stress_law="arrhenius" (for °C), "power" or "exponential"',
    "use": "use=, the conditions in service",
}


def family(name: str, value: Any) -> str:
    """A family's class name, or a short form such as ``inverse-gaussian``."""
    key = re.sub(r"[\W_]|process$", "", values.text(name, value).casefold())
    spelt = next((full for full in FAMILIES if full.casefold() == f"{key}process"), value)
    return values.one_of(*FAMILIES)(name, spelt)


PARAMETERS: dict[str, Any] = {
    "threshold": (values.number, "NUMBER", "The reading at which a unit has failed."),
    "use": (
        values.conditions,
        "STRESS",
        "The conditions in service: 40, or by column: 'C=40, V=5'.",
    ),
    "stress_law": (
        values.stress_law,
        "LAW",
        "arrhenius, power or exponential; or by column: 'V=power'.",
    ),
    "target": (values.positive, "TIME", "The life that is required, in the file's time unit."),
    "risk": (values.fraction, "P", "The accepted risk of failing sooner.", 0.05),
    "model": (family, "NAME", "gamma, inverse-gaussian or wiener. By default, chosen by AIC."),
    "transform": (
        values.transform,
        "log|fit|none|NUMBER",
        "The scale on which readings are modelled.",
    ),
}


def complete(settings: Settings) -> Settings:
    """Refuse what is missing or does not go together."""
    if settings["data"] is None:
        raise InputError("This report needs a value for data.")
    needed = dict(_NEEDED)
    if settings["data"] == EXAMPLE:
        if given := [name for name in (*READING, "destructive") if settings.get(name) is not None]:
            raise InputError(f"{given[0]} is for a file, not for the example. Leave it out.")
        settings = settings | {n: v for n, v in _FOR_EXAMPLE.items() if settings[n] is None}
        del needed["stress"]
    if missing := [words for name, words in needed.items() if settings[name] is None]:
        raise InputError(f"This report needs {'; '.join(missing)}.")
    if settings["destructive"] and settings["model"]:
        raise InputError("A destructive test has one model, so model= cannot apply. Leave it out.")
    return settings


def read(settings: Settings) -> Inspections:
    """The test's readings, with the conditions of use checked against them."""
    from degkit.inference.conditions import stated, stresses_of

    if settings["data"] == EXAMPLE:
        data = example()
    else:
        reader = read_specimens if settings["destructive"] else read_inspections
        data = inputs.read_with(reader, settings)
        data = data[data.measure]
    borne = {column: stress[data.time > 0] for column, stress in data.stress.items()}
    stated(settings["use"], stresses_of(borne, settings["stress_law"]))
    return data


def example() -> Inspections:
    """24 simulated capacitors, read monthly for half a year in three ovens."""
    data = read_inspections(CAPACITORS, stress="Oven (°C)")
    assert isinstance(data, Inspections)
    return replace(data, notes=("The data is simulated.", *data.notes))
