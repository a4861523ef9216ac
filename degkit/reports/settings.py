"""A report's settings: the options of the analysis, and those that only the reports have."""

# ruff: noqa: RUF009 (a Setting is a descriptor, not a default that instances share)

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from degkit import _parsers as parse
from degkit._settings import Setting
from degkit.data.reading.options import listed
from degkit.fleet.options import FleetOptions

EXAMPLE = "example"


@dataclass(kw_only=True)
class Settings(FleetOptions):
    """The checked value of every parameter. One that the template does not take has its default.

    Attributes
    ----------
    absent : frozenset of str
        The template's parameters that the running notebook lacks, because an earlier release
        saved it. They have their defaults too.
    """

    data: Setting[str | list[str] | None] = Setting(parse.files, "FILE[,FILE]", "Inspections")
    """The inspections: a CSV, TSV or xlsx file, or `example`. Several files with the same columns
    are stacked."""

    more_data: Setting[str | list[str] | None] = Setting(parse.files, "FILE[,FILE]", "More files")
    """Further files with the same columns."""

    seed: Setting[int] = Setting(parse.whole(0, 2**53 - 1), "N", "Seed", 0)  # exact in JSON
    """Fixes every random draw."""

    title: Setting[str | None] = Setting(parse.text, "TEXT", "Heading")
    """The page's heading. By default, from the file's name."""

    period: Setting[float | None] = Setting(parse.positive, "TIME", "Budget period")
    """The length of the budget's periods."""

    asset: Setting[str | None] = Setting(parse.text, "LABEL", "Unit to report on")
    """Which unit to report on. Required if the file has several."""

    fails_when: Setting[str | int | list[list[str]]] = Setting(
        parse.failure_rule, "RULE", "Failure rule", "any"
    )
    """Which measures must fail: `any`, `all`, a count, or sets. Write sets as `a | b & c`."""

    independent: Setting[bool | None] = Setting(parse.flag, "FLAG", "Independent measures")
    """Take the measures as independent."""

    paths: Setting[int | None] = Setting(parse.whole(100, 10**7), "N", "Simulated paths")
    """How many futures to simulate. By default, up to 100,000."""

    parameters: Setting[dict[str, float] | None] = Setting(
        parse.named(parse.number), "NAME=NUMBER", "Model's parameters"
    )
    """The parameters of a stated model, in place of data. Write them as `shape=1, rate=0.5`."""

    target: Setting[float | None] = Setting(parse.positive, "TIME", "Required life")
    """The life that is required, in the file's time unit."""

    destructive: Setting[bool | None] = Setting(parse.flag, "FLAG", "Destructive test")
    """Each row is another specimen, read once."""

    absent: frozenset[str] = frozenset()

    @property
    def files(self) -> list[str]:
        """Every file of inspections."""
        return listed(self.data, self.more_data)

    def given(self, names: Iterable[str]) -> dict[str, Any]:
        """Those of these settings that are not None, as keywords for a call."""
        return {name: value for name in names if (value := getattr(self, name)) is not None}
