"""The templates and their parameters, from which the command's options are made."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path
from threading import Lock
from typing import Any

from degkit import _checks as check
from degkit._notebooks import NOTEBOOKS
from degkit.errors import InputError
from degkit.reports import advice, inputs, reading, values
from degkit.reports.reading import EXAMPLE, Settings


@dataclass(frozen=True)
class Parameter:
    """One input of a template. `parse` also accepts it as text."""

    parse: values.Parser
    kind: str
    help: str
    default: Any = None

    @property
    def repeats(self) -> bool:
        """Whether `parse` takes the values of an option that is given several times."""
        lists = (values.columns, values.files, values.codes)
        return self.parse in (values.named_numbers, values.named_columns, *lists)


@dataclass(frozen=True)
class Template:
    """A notebook and its parameters.

    `complete` refuses settings that do not go together, and fills in those that follow from
    the others. `read` gives the inspections, and `resolve` the settings that depend on them.
    """

    name: str
    title: str
    help: str
    parameters: Mapping[str, Parameter]
    complete: Callable[[Settings], Settings]
    read: Callable[[Settings], Any]
    resolve: Callable[[Settings, Any], Settings] = lambda settings, data: {}

    @property
    def path(self) -> Path:
        return NOTEBOOKS / "reports" / f"{self.name}.ipynb"

    def parse(self, given: Mapping[str, Any]) -> Settings:
        """The values that were given, each checked on its own."""
        for name in given:
            if name not in self.parameters:
                raise InputError(_unknown(name, self))
        return {n: self.parameters[n].parse(n, v) for n, v in given.items() if v is not None}

    def check(self, given: Mapping[str, Any]) -> Settings:
        """A value for every parameter."""
        defaults = {name: parameter.default for name, parameter in self.parameters.items()}
        return self.complete(reading.with_files(defaults | self.parse(given)))

    def with_options(self, message: str) -> str:
        """The library's advice in the command's terms: wide=True becomes --wide."""
        return advice.as_flags(message, self.parameters)

    def try_reading(self, settings: Settings) -> None:
        """Find a fault in the file without waiting for a kernel."""
        if settings["data"] not in (None, EXAMPLE):
            with _QUIETLY, warnings.catch_warnings(action="ignore"):  # The report will show them.
                self.read(settings)


_QUIETLY = Lock()  # The warning filters are shared by all threads.


def _unknown(name: str, template: Template) -> str:
    close = get_close_matches(str(name), template.parameters, n=1)
    hint = f"Did you mean {close[0]!r}?" if close else f"It has {', '.join(template.parameters)}."
    return f"The {template.name} report has no parameter {name!r}. {hint}"


def _text(help: str, kind: str = "TEXT") -> Parameter:
    return Parameter(values.text, kind, help)


def _flag(help: str) -> Parameter:
    return Parameter(values.flag, "FLAG", help)


def _cost(help: str) -> Parameter:
    return Parameter(values.non_negative, "COST", help)


_DATA = Parameter(
    values.files, "FILE[,FILE]", f'The inspections: CSV, TSV or xlsx files, or "{EXAMPLE}".'
)
_THRESHOLD = Parameter(
    values.threshold,
    "LIMIT",
    "The reading at which a unit has failed: 5, 80% of its first, or by unit: 'A=5, B=6'.",
)
_THRESHOLDS = {"thresholds": _text("The column of each unit's own threshold.", "COLUMN")}
_POWER = Parameter(values.power, "NUMBER|fit", "The clock's exponent. By default, 1 or fitted.")
_UNCERTAINTY = {
    "uncertainty": Parameter(
        values.one_of("full", "none"),
        "full|none",
        "Allow for estimation error and doubt about the model, or take the best fit as exact.",
        "full",
    )
}
_FITTING = {
    "transform": Parameter(
        values.transform, "log|fit|none|NUMBER", "The scale on which wear is steady."
    ),
    "stress_law": Parameter(
        values.stress_law, "LAW", "arrhenius, power or exponential. By default, by its name."
    ),
    "prior": Parameter(
        values.named_numbers, "NAME=NUMBER", "What is known of the wear: 'rate=0.2, below=0.5'."
    ),
}
_OUTLOOK = {
    "level": Parameter(values.fraction, "P", "The probability held by each interval.", 0.9),
    "interval": Parameter(
        values.positive, "TIME", "The time to the next inspection. By default, the usual gap."
    ),
    "risk": Parameter(values.fraction, "P", "The accepted risk of failure in that time.", 0.05),
    "samples": Parameter(
        values.whole(0, 10_000), "N", "Allow for estimation error by so many bootstraps.", 0
    ),
}
_COSTS = {
    "preventive": _cost("Replacing a unit that still works."),
    "corrective": _cost("Replacing one that has failed."),
    "inspection": _cost("Each inspection."),
    "downtime": _cost("Each unit of time for which a failure goes unnoticed."),
    "discount": Parameter(values.non_negative, "RATE", "Per unit of time: 0.04 for 4% a year."),
}
_COMMON = {
    "seed": Parameter(values.whole(0, 2**53 - 1), "N", "Fixes every random draw.", 0),
    "title": _text("The page's heading."),
}
_VALUES = {"values": _text("The column of readings.", "COLUMN")}
_WIDE = {"wide": _flag("Whether each column is a unit. By default, judged by the headers.")}
_READER = {
    "time": _text("The column of ages or dates.", "COLUMN"),
    "unit": Parameter(
        values.columns, "COLUMN[,COLUMN]", "The column or columns that say what was inspected."
    ),
    "direction": Parameter(
        values.direction, "rises|falls", "Which way is worse. By default, as most steps go."
    ),
    "repairs": _text('The column that marks renewals, or "detect".', "detect|COLUMN"),
    "missing": Parameter(values.codes, "CODE[,CODE]", "Readings that mean none, such as 0."),
    "stress": Parameter(values.columns, "COLUMN[,COLUMN]", "The columns of conditions."),
    "as_of": Parameter(
        values.date, "DATE", "The day on which to judge what is overdue. By default, the latest."
    ),
    "more_data": Parameter(values.files, "FILE[,FILE]", "Further files with the same columns."),
    "duplicates": Parameter(
        values.one_of("error", "mean"), "error|mean", "What to do with repeated readings."
    ),
    "origin": _flag("Add a reading of 0 at age 0 to each unit."),
    "in_service": Parameter(
        values.text_or_whole, "DATE|COLUMN", "When the units were new, for a file of dates."
    ),
    "dayfirst": _flag("Whether 01/02/2024 is in February."),
    "time_unit": _text("What ages are counted in."),
    "level_unit": _text("What readings are counted in."),
    "sheet": Parameter(values.text_or_whole, "NAME", "The workbook's sheet."),
    "encoding": _text("The file's encoding, if it is not recognised.", "NAME"),
    "decimal": Parameter(values.one_of(".", ","), ".|,", "The decimal mark, likewise."),
}

FLEET = Template(
    "fleet",
    "Fleet report",
    "Check an inspection file, compare models, rank the units by remaining life and plan.",
    {
        "data": _DATA,
        "threshold": _THRESHOLD,
        "model": _text("A model, such as GammaProcess. By default, an average.", "NAME"),
        "power": _POWER,
        **_UNCERTAINTY,
        **_FITTING,
        **_OUTLOOK,
        **_COSTS,
        "horizon": Parameter(
            values.positive, "TIME", "How far ahead to budget. By default, about ten inspections."
        ),
        "period": Parameter(values.positive, "TIME", "The length of the budget's periods."),
        "adaptive": _flag("Also give each unit its own next inspection."),
        **_COMMON,
        **_VALUES,
        **_WIDE,
        **_THRESHOLDS,
        **_READER,
    },
    inputs.complete_fleet,
    reading.read_one_measure,
)
ASSET = Template(
    "asset",
    "Asset report",
    "Find the remaining life of one asset that has several measures of damage.",
    {
        "data": _DATA,
        "threshold": Parameter(
            values.named_numbers, "NAME=NUMBER", "Each measure's failure reading: 'a=6, b=80%'."
        ),
        "asset": _text("Which unit to report on, if the file has several.", "LABEL"),
        "fails_when": Parameter(
            values.failure_rule, "RULE", "any, all, a count, or sets: 'a | b & c'.", "any"
        ),
        "power": _POWER,
        "independent": _flag("Take the measures as independent."),
        **_UNCERTAINTY,
        **_OUTLOOK,
        "paths": Parameter(values.whole(100, 10**7), "N", "How many futures to simulate."),
        **_COMMON,
        "thresholds": Parameter(
            values.named_columns, "NAME=COLUMN", "For a measure, the column of each unit's limit."
        ),
        **_READER,
    },
    inputs.complete_asset,
    reading.read_measures,
    reading.resolve_asset,
)
POLICY = Template(
    "policy",
    "Policy study",
    "Find the cheapest way to inspect and replace, from inspections or from a stated model.",
    {
        "data": _DATA,
        "threshold": _THRESHOLD,
        **_COSTS,
        "model": _text("The model to fit or to state, such as GammaProcess.", "NAME"),
        "parameters": Parameter(
            values.named_numbers, "NAME=NUMBER", "In place of data: 'shape=1, rate=0.5'."
        ),
        "power": _POWER,
        **_UNCERTAINTY,
        **_FITTING,
        "use": Parameter(values.conditions, "STRESS", "The conditions to plan for, if they vary."),
        "adaptive": _flag("Also try letting each reading set the wait for the next."),
        **_COMMON,
        **_VALUES,
        **_WIDE,
        **_THRESHOLDS,
        **_READER,
    },
    inputs.complete_policy,
    reading.read_one_measure,
    reading.resolve_policy,
)
ACCELERATED = Template(
    "accelerated",
    "Accelerated test",
    "Find the life in service from a test at higher stress, repeated or destructive.",
    {
        "data": _DATA,
        "threshold": Parameter(values.number, "NUMBER", "The reading at which a unit has failed."),
        "use": Parameter(
            values.conditions, "STRESS", "The conditions in service: 40, or by column: 'C=40, V=5'."
        ),
        "stress_law": Parameter(
            values.stress_law, "LAW", "arrhenius, power or exponential; or by column: 'V=power'."
        ),
        "target": Parameter(
            values.positive, "TIME", "The life that is required, in the file's time unit."
        ),
        "risk": Parameter(values.fraction, "P", "The accepted risk of failing sooner.", 0.05),
        "model": Parameter(
            values.family, "NAME", "gamma, inverse-gaussian or wiener. By default, chosen by AIC."
        ),
        "transform": replace(
            _FITTING["transform"], help="The scale on which readings are modelled."
        ),
        "destructive": _flag("Each row is another specimen, read once."),
        "power": _POWER,
        "level": _OUTLOOK["level"],
        **_COMMON,
        **_VALUES,
        **_WIDE,
        **{name: parameter for name, parameter in _READER.items() if name != "as_of"},
    },
    inputs.complete_test,
    reading.read_test,
)
TEMPLATES = {template.name: template for template in (FLEET, ASSET, POLICY, ACCELERATED)}


def find_template(name: str) -> Template:
    return TEMPLATES[check.choice("template", name, TEMPLATES)]
