"""What a cell looks like, and what a column of them holds."""

import datetime
import re
import unicodedata
from collections.abc import Callable
from functools import cached_property
from numbers import Number
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from degkit._numerics import Index
from degkit.data.reading.decoding import as_written, tidy
from degkit.errors import InputError

Cells: TypeAlias = NDArray[np.generic] | pd.api.extensions.ExtensionArray
SAMPLE = 200  # cells; enough to tell what a column holds, and quick to look at
BLANKS = {"", "-", "--", "–", "—", ".", "?", "na", "n/a", "n.a.", "#n/a", "nan", "nat", "<na>"}
BLANKS |= {"null", "none", "missing"}

NUMBER = re.compile(
    r"(?P<digits>[-+]?(?:\d{1,3}(?:[ ']\d{3})+(?:[.,]\d+)?|[.,]?\d[\d.,]*))(?P<power>[eE][-+]?\d+)?"
    r" ?(?P<unit>(?:[%°]|[^\W\d_])(?:[^\W\d_]|[/%]){0,9}|[\x22″”]|'')?"
)
CENSORED = re.compile(r"\s*(?:(?P<below>[<≤＜≦⩽]=?)|[>≥＞≧⩾]=?)\s*(?P<limit>.+)")
FRACTION = re.compile(r"(?:(\d+)[ -])?(\d\d?)/(2|4|8|16|32|64)(?!\d)(.*)")
# How a number is written when its decimal mark is a point, and when it is a comma.
WRITTEN = {
    ".": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?"),
    ",": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?"),
}

YEAR = r"(19|20)\d\d"
MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
YEAR_FIRST = re.compile(r"(\d{4})[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)日?([ T].*)?")
YEAR_LAST = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)(,? .*)?")
MONTH_ONLY = re.compile(r"\d{4}[-/]\d\d?|\d\d?[-/]\d{4}")
NAMED = re.compile(rf"(?=.*(?:\d{{4}}|\d\W+\w+\W+\d\d)).*\b(?:{MONTHS})[a-z]*\b.*", re.IGNORECASE)
MONTH_YEAR = re.compile(rf"({MONTHS})[a-z]*\.?[-/ '’]+(\d\d)", re.IGNORECASE)
SHORT_YEAR = re.compile(
    rf"(\d\d?\W*(?:{MONTHS})[a-z]*\W*|(?:{MONTHS})[a-z]*\W+\d\d?\W+)(\d\d|\d{{4}})((?:[ ,].*)?)",
    re.IGNORECASE,
)
STAMP = re.compile(r"(\d{4})[-._](\d\d)[-._](\d\d)[-._ T](\d\d)[-._](\d\d)(?:[-._](\d\d))?")
DATES = (STAMP, YEAR_FIRST, YEAR_LAST, MONTH_ONLY, NAMED, MONTH_YEAR, SHORT_YEAR)


class Formatted(float):
    """A workbook's number whose cell format shows a `unit` beside it."""

    unit: str


def text(cell: object) -> str:
    """A cell as a label: 7.0 is '7', and '007' stays '007'."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return tidy(cell if isinstance(cell, str) else str(cell).removesuffix(" 00:00:00"))


def is_blank(cell: object) -> bool:
    """Whether the cell is empty or says that nothing was read."""
    return text(cell).casefold() in BLANKS


def is_number(cell: object) -> bool:
    """Whether the cell is a number, or text written like one."""
    if not isinstance(cell, str):
        return isinstance(cell, Number) and not isinstance(cell, bool)
    match = NUMBER.fullmatch(plainly(cell))
    return match is not None and bool(decimal_marks(match["digits"]))


def is_censored(cell: object) -> bool:
    """Whether the cell gives only a limit on a number, as <0.05 does."""
    match = CENSORED.fullmatch(cell) if isinstance(cell, str) else None
    return match is not None and is_number(match["limit"])


def plainly(number: str) -> str:
    """A written number with no fraction, and with the usual digits, signs and spaces."""
    cell = number.strip()
    if "/" in cell and (part := FRACTION.fullmatch(cell)) and int(part[2]) < int(part[3]):
        return f"{int(part[1] or 0) + int(part[2]) / int(part[3]):.6f}{part[4]}"  # as of an inch
    if cell.isascii():
        return cell
    cell = re.sub("[！-～\u00a0\u2009\u202f]", lambda c: unicodedata.normalize("NFKC", c[0]), cell)
    return text(cell).replace("−", "-").replace("–", "-").replace("’", "'")


def decimal_marks(digits: str) -> str:
    """The decimal marks under which these digits are a number: '1,250' has both."""
    digits = digits.replace(" ", "").replace("'", "")
    return "".join(mark for mark, pattern in WRITTEN.items() if pattern.fullmatch(digits))


def is_year(cell: str) -> bool:
    """Whether the text could be a calendar year."""
    return re.fullmatch(YEAR, cell) is not None


def is_date(cell: object) -> bool:
    """Whether the cell is a date, or text written like one."""
    typed, written = isinstance(cell, datetime.date | np.datetime64), text(cell)
    return typed or any(form.fullmatch(written) for form in DATES)


def duration(cell: object) -> float | None:
    """The days in an elapsed time, such as 500:30 for hours and minutes."""
    if isinstance(cell, datetime.timedelta):
        return cell / datetime.timedelta(days=1)
    if match := re.fullmatch(r"(\d+):([0-5]\d)(?::([0-5]\d))?", text(cell)):
        return (int(match[1]) + int(match[2]) / 60 + int(match[3] or 0) / 3600) / 24
    return None


class Column:
    """A NumPy or pandas array of cells. What it holds is judged from a sample, and only once."""

    def __init__(self, name: str, cells: Cells) -> None:
        self.name, self.kind = name, cells.dtype.kind
        plain = isinstance(cells, pd.arrays.NumpyExtensionArray)
        self.cells: Cells = np.asarray(cells) if plain else cells

    @cached_property
    def objects(self) -> NDArray[np.object_]:
        """The cells as Python's own values."""
        return np.asarray(self.cells, dtype=object)

    @cached_property
    def sample(self) -> list[object]:
        """About `SAMPLE` filled cells from all along the column, or all if there are fewer.

        A long column is thinned first. The stride is odd, in case two kinds of row take turns.
        """
        if len(self.cells) > 100 * SAMPLE:
            some = Column(self.name, self.cells[:: len(self.cells) // (10 * SAMPLE) | 1]).sample
            if len(some) >= SAMPLE:
                return some
        filled = self.objects[~pd.isna(self.objects)]
        filled = filled[filled != ""]
        return [cell for cell in filled[:: max(1, len(filled) // SAMPLE)] if not is_blank(cell)]

    @property
    def texts(self) -> list[str]:
        """The cells of the sample that are text."""
        return [] if self.kind in "iuf" else [c for c in self.sample if isinstance(c, str)]

    def all_match(self, pattern: str) -> bool:
        """Whether there is a filled cell, and all those of the sample are written this way."""
        return bool(self.sample) and all(re.fullmatch(pattern, text(c)) for c in self.sample)

    @cached_property
    def holds_numbers(self) -> bool:
        """Whether the column is one of numbers: half or more of its filled cells are.

        Censored numbers count too, unless there is nothing but classes such as <5 and >5.
        """
        if self.kind in "iufbmM":
            return self.kind in "iuf" and not pd.isna(self.cells).all()
        plain = sum(map(is_number, self.sample))
        censored = list(filter(is_censored, self.sample))
        classes = not plain and len(set(censored)) != 1
        return not classes and len(self.sample) <= 2 * (plain + len(censored))

    @cached_property
    def holds_dates(self) -> bool:
        """Whether the column is one of dates: half or more of its filled cells are."""
        if self.kind in "iufbmM":
            return self.kind == "M"
        return 0 < len(self.sample) <= 2 * sum(map(is_date, self.sample))

    @property
    def holds_durations(self) -> bool:
        """Whether the column is one of elapsed times."""
        if self.kind != "O":
            return self.kind == "m"
        return bool(self.sample) and None not in map(duration, self.sample)

    @property
    def labels(self) -> list[str]:
        """The different texts in the column, in the order in which they first appear."""
        return self._numbered[1]

    @property
    def codes(self) -> Index:
        """Each row's place among the labels, or -1 where it is empty."""
        return self._numbered[0]

    @property
    def spellings(self) -> list[str]:
        """The `labels` as each was first written, with its own spacing."""
        return self._numbered[2]

    def each(self, function: Callable[[str], object], dtype: type = bool) -> NDArray[Any]:
        """A function of each row's label."""
        return np.array([function(label) for label in (*self.labels, "")], dtype)[self.codes]

    @cached_property
    def _numbered(self) -> tuple[Index, list[str], list[str]]:
        cells = self.cells
        if isinstance(cells, np.ndarray) and self.kind in "iu":
            starts = np.flatnonzero(np.r_[True, cells[1:] != cells[:-1]])  # hash each run once
            codes, found = pd.factorize(cells[starts])
            texts = list(map(str, found.tolist()))
            return codes.repeat(np.diff(starts, append=len(cells))), texts, texts
        try:
            codes, found = pd.factorize(cells)
        except TypeError:
            raise InputError(
                f"Column {self.name!r} must hold one plain label in each row."
            ) from None
        written = found.tolist()
        texts = [text(label) for label in written]
        place = {label: i for i, label in enumerate(dict.fromkeys(filter(None, texts)))}
        if len(place) < len(texts):
            codes = np.array([*(place.get(label, -1) for label in texts), -1])[codes]
        pairs = zip(reversed(texts), reversed(written), strict=True) if texts != written else ()
        first = dict(pairs)
        spellings = [
            as_written(cell) if isinstance(cell := first.get(label), str) else label
            for label in place
        ]
        return codes, list(place), spellings
