"""The one declaration of the options of the analysis and of its plans.

The command's flags, the reports' parameters, the workbench's form and the manual's tables are
made from this class and its base. Importing it loads neither SciPy nor the analysis.
"""

# ruff: noqa: RUF009 (a Setting is a descriptor, not a default that instances share)

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, cast

from degkit import _parsers as parse
from degkit._settings import Setting, declared
from degkit.data.reading.options import Day, ReaderOptions

Law = Literal["arrhenius", "power", "exponential"]
_law: parse.Parser[Law] = parse.one_of("arrhenius", "power", "exponential")


def _date(name: str, value: object) -> str:
    """As text, with "today" made definite so that the analysis can be repeated."""
    from degkit.fleet.dates import to_date

    return to_date(cast(Day, value)).isoformat().removesuffix("T00:00:00")


def _cost(label: str, blank: str) -> Setting[float]:
    return Setting(parse.non_negative, "COST", label, blank=blank)


def _probability(label: str, default: float, *others: float) -> Setting[float]:
    choices = {f"{other:.0%}": other for other in others}
    return Setting(parse.fraction, "P", label, default, blank=f"{default:.0%}", choices=choices)


@dataclass(kw_only=True)
class FleetOptions(ReaderOptions):
    """Everything that can be chosen between a file and a plan."""

    threshold: Setting[float | str | Mapping[str, float | str] | None] = Setting(
        parse.threshold, "LIMIT", "Failure threshold", blank="5, or 80%, or A=5, B=6"
    )
    """The reading at which a unit has failed. Give `5`, or `80%` of its first reading, or one for
    each unit: `A=5, B=6`. Required, unless `thresholds` names a column."""

    as_of: Setting[str | None] = Setting(_date, "DATE", "Date of the plan", blank="the latest date")
    """For dated readings, the day on which to judge what is overdue: a date, a year or `today`.
    By default, the latest reading's."""

    model: Setting[str | None] = Setting(parse.text, "NAME", "Model to use")
    """A model's class name, or a short form such as `gamma` or `inverse-gaussian`. By default,
    the data decide."""

    power: Setting[float | Literal["fit"] | None] = Setting(
        parse.power,
        "NUMBER|fit",
        "Power of age",
        blank="Try both",
        choices={"1": 1, "Fitted": "fit"},
    )
    """The exponent of the time scale, or `fit`. By default, both 1 and `fit` are tried."""

    transform: Setting[float | Literal["log", "fit", "none"] | None] = Setting(
        parse.transform,
        "log|fit|none|NUMBER",
        "Scale of readings",
        choices={"Plain": 1, "Logarithm": "log", "Fitted": "fit"},
    )
    """The scale on which wear is steady: `log`, `fit`, `none` or a Box-Cox exponent. By default,
    the data decide."""

    stress_law: Setting[Law | Mapping[str, Law] | None] = Setting(
        parse.one_or_each(_law, "law", "heat=arrhenius, load=power"),
        "LAW",
        "Stress law",
        choices={"Arrhenius": "arrhenius", "Power": "power", "Exponential": "exponential"},
    )
    """How a stress speeds up wear: `arrhenius`, `power` or `exponential`. For several, go by
    column: `heat=arrhenius, load=power`. Except in an accelerated test, it follows by default
    from the column's name."""

    use: Setting[float | dict[str, float] | None] = Setting(
        parse.conditions, "STRESS", "Conditions in service", blank="40, or C=40, V=5"
    )
    """The conditions in service. Give `40`, or go by column: `C=40, V=5`."""

    prior: Setting[dict[str, float] | None] = Setting(
        parse.named(parse.number), "NAME=NUMBER", "Known rate", blank="about 0.2, under 0.5"
    )
    """The likely wear in a unit of time, and one that it surely stays under. Write it as
    `rate=0.2, below=0.5`. By default, the priors are weak."""

    uncertainty: Setting[Literal["full", "none"]] = Setting(
        parse.one_of("full", "none"),
        "full|none",
        "Estimation error",
        "full",
        blank="Allow for it",
        choices={"Leave out": "none"},
    )
    """`full` allows for parameter and model uncertainty. `none` takes the best fit as exact."""

    samples: Setting[int] = Setting(
        parse.whole(0, 10_000),
        "N",
        "Bootstrap it instead",
        0,
        blank="No",
        choices={"Yes (slow)": 50},
    )
    """Bootstrap samples of the best fit, in place of `uncertainty`. 200 is usual, and slow for
    `NoisyGamma`."""

    level: Setting[float] = _probability("Intervals hold", 0.9, 0.8, 0.95, 0.99)
    """The probability held by each interval."""

    interval: Setting[float | None] = Setting(
        parse.positive, "TIME", "Time to next inspection", blank="the usual gap"
    )
    """The time to the next inspection. By default, the data's median gap."""

    risk: Setting[float] = _probability("Risk to accept", 0.05, 0.01, 0.1, 0.2)
    """The accepted probability of failing before the next inspection."""

    preventive: Setting[float | None] = _cost("Planned replacement", "needed")
    """The cost of replacing a unit that still works."""

    corrective: Setting[float | None] = _cost("Replacement on failure", "needed")
    """The cost of replacing a unit that has failed."""

    inspection: Setting[float | None] = _cost("One inspection", "0")
    """The cost of each inspection."""

    downtime: Setting[float | None] = _cost(
        "Downtime, per unit of time", "needed to plan inspections"
    )
    """The cost of each unit of time for which a failure goes unnoticed."""

    discount: Setting[float | None] = Setting(
        parse.non_negative, "RATE", "Discount, per unit of time", blank="0, or such as 0.04"
    )
    """The discount rate per unit of time: 0.04 for 4% a year."""

    horizon: Setting[float | None] = Setting(
        parse.positive, "TIME", "Budget this far ahead", blank="ten inspections"
    )
    """How far ahead to budget. By default, ten inspections, or ten years if that is further."""

    adaptive: Setting[bool | None] = Setting(
        parse.flag, "FLAG", "Next inspection", blank="One interval", choices={"By unit": True}
    )
    """Also let each unit's own readings set its next inspection."""


READING = declared(ReaderOptions)
OPTIONS = READING | declared(FleetOptions)
FITTING = ("power", "transform", "stress_law", "prior")
COSTS = ("preventive", "corrective", "inspection", "downtime", "discount")
