"""The four templates, and which of the declared options each takes as its parameters."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path

from degkit import _checks as check
from degkit import _parsers as parse
from degkit._messages import Option, worded
from degkit._notebooks import NOTEBOOKS
from degkit._settings import Setting, declared
from degkit.data.inspections import Inspections
from degkit.errors import InputError
from degkit.fleet.options import COSTS, FITTING, OPTIONS, READING
from degkit.reports import inputs, reading
from degkit.reports.settings import Settings

# A report leaves the reader its own defaults, so that None always means "not given".
_ALL = OPTIONS | declared(Settings) | {n: replace(s, default=None) for n, s in READING.items()}


@dataclass(frozen=True)
class Template:
    """A notebook and its parameters.

    `complete` refuses settings that do not go together, and fills in those that follow from
    the others. `read` gives the inspections, and `resolve` makes the threshold definite for them.
    """

    name: str
    title: str
    help: str
    parameters: Mapping[str, Setting[object]]
    complete: Callable[[Settings], None]
    read: Callable[[Settings], Inspections]
    resolve: Callable[[Settings, Inspections], object] = lambda settings, data: settings.threshold

    @property
    def path(self) -> Path:
        return NOTEBOOKS / "reports" / f"{self.name}.ipynb"

    def parse(self, given: Mapping[str, object]) -> Settings:
        """The values that were given, each checked on its own, and the defaults of the rest."""
        for name in given:
            if name not in self.parameters:
                raise InputError(self._unknown(name))
        settings = Settings()
        for name, setting in self.parameters.items():
            value = given.get(name)
            setattr(
                settings, name, setting.default if value is None else setting.parse(name, value)
            )
        return settings

    def check(self, given: Mapping[str, object]) -> Settings:
        """The settings, checked together and completed."""
        settings = self.parse(given)
        reading.locate_files(settings)
        self.complete(settings)
        return settings

    def values(self, settings: Settings) -> dict[str, object]:
        """The value of each of this template's parameters, for papermill and the JSON."""
        return {name: getattr(settings, name) for name in self.parameters}

    def with_flags(self, message: str) -> str:
        """The library's advice in the command's terms: ``wide=True`` becomes ``--wide``."""
        return worded(message, self._flag) or message  # better in Python's terms than empty

    def _flag(self, option: Option) -> str | None:
        name, value = option.name.replace("_", "-"), option.value
        if option.name not in self.parameters:
            return "degkit report accelerated --destructive" if name == "destructive" else None
        if isinstance(value, bool):
            return f"--{name}" if value else f"--no-{name}"
        if value is ...:
            return '--prior "rate=RATE, below=RATE"' if name == "prior" else f"--{name}"
        if isinstance(value, Mapping):
            value = [f"{key}={item}" for key, item in value.items()]
        if isinstance(value, list | tuple):
            return f'--{name} "{",".join(map(str, value))}"'
        return f"--{name} {option.python.partition('=')[2]}"

    def _unknown(self, name: str) -> str:
        close = get_close_matches(str(name), self.parameters, n=1)
        hint = f"Did you mean {close[0]!r}?" if close else f"It has {', '.join(self.parameters)}."
        return f"The {self.name} report has no parameter {name!r}. {hint}"


def _taking(
    *names: str, without: tuple[str, ...] = (), **narrowed: Setting[object]
) -> dict[str, Setting[object]]:
    """These parameters and those that all share. The `narrowed` mean something else here."""
    shared = ("uncertainty", "seed", "title", "as_of", "more_data", *READING)
    taken = ("data", "threshold", *names, *shared)
    return {name: narrowed.get(name, _ALL[name]) for name in taken if name not in without}


_OUTLOOK = ("level", "interval", "risk", "samples")

FLEET = Template(
    "fleet",
    "Fleet report",
    "Check an inspection file, compare models, rank the units by remaining life and plan.",
    _taking("model", *FITTING, "use", *_OUTLOOK, *COSTS, "horizon", "period", "adaptive"),
    inputs.complete_fleet,
    reading.read_one_measure,
)
ASSET = Template(
    "asset",
    "Asset report",
    "Find the remaining life of one asset that has several measures of damage.",
    _taking(
        *("asset", "fails_when", "model", "power", "transform", "independent", *_OUTLOOK, "paths"),
        without=("values", "wide"),
        threshold=replace(
            _ALL["threshold"],
            parse=parse.named(parse.limit),
            metavar="NAME=NUMBER",
            help="Each measure's reading at failure, or a share of the asset's first. Write them "
            "as `DMI=6, IRI=150%`. Other columns are ignored.",
        ),
        thresholds=replace(
            _ALL["thresholds"],
            parse=parse.named(parse.text, "column", "Thickness=Tmin"),
            metavar="NAME=COLUMN",
            help="For a measure, the column of each unit's own threshold. Write `Thickness=Tmin`.",
        ),
    ),
    inputs.complete_asset,
    reading.read_measures,
    reading.resolve_asset,
)
POLICY = Template(
    "policy",
    "Policy study",
    "Find the cheapest way to inspect and replace, from inspections or from a stated model.",
    _taking(*COSTS, "model", "parameters", *FITTING, "use", "adaptive"),
    inputs.complete_policy,
    reading.read_one_measure,
    reading.resolve_policy,
)
ACCELERATED = Template(
    "accelerated",
    "Accelerated test",
    "Find the life in service from a test at higher stress, repeated or destructive.",
    _taking(
        *("use", "stress_law", "target", "risk", "model", "transform", "destructive", "power"),
        "level",
        without=("as_of", "thresholds"),
        threshold=Setting(parse.number, "NUMBER", "Threshold", help="The reading at failure."),
        risk=replace(_ALL["risk"], help="The accepted probability of failing before `target`."),
        model=replace(
            _ALL["model"],
            parse=parse.family,
            help="The family: `gamma`, `inverse-gaussian` or `wiener`. By default, all are tried.",
        ),
    ),
    inputs.complete_test,
    reading.read_test,
)
TEMPLATES = {template.name: template for template in (FLEET, ASSET, POLICY, ACCELERATED)}


def find_template(name: str) -> Template:
    return TEMPLATES[check.choice("template", name, TEMPLATES)]
