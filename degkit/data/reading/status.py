"""`status=`: which units have failed, and which were retired from service."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from degkit import _checks as check
from degkit._display import first_few, plural
from degkit._messages import advice
from degkit.data import headers
from degkit.data.inspections import Inspections, Status
from degkit.data.reading.cells import is_blank, text
from degkit.data.reading.readings import Readings
from degkit.data.reading.repairs import NOTHING, YES
from degkit.data.reading.table import Table, name_list, quoted
from degkit.data.rows import own_labels
from degkit.errors import InputError

# The first that matches decides. A unit that "failed and was scrapped" needs no replacement.
MEANINGS = {
    "in service": r"(not|no|non|to be|due|planned|scheduled|pending|near|nearly)\b"
    r"(?! (longer )?in ).*",
    "retired": r".*\b(retired?|removed|scrap(ped)?|decommissioned|withdrawn|replaced|sold|disposed"
    r"|discarded|demolished|abandoned|inactive|suspended|closed|written off|verschrottet"
    r"|stillgelegt|(out of|not in|no longer in) (service|use))\b.*",
    "failed": r".*\b(fail(ed|ure)?|broken?|burst|leak(ed|ing)|ruptured|fractured|collapsed|seized"
    r"|dead|defekt|ausgefallen)\b.*",
}
IN_SERVICE = r"ok(ay)?|good|fine|sound|pass(ed)?|active|running|working|alive|open|normal|new"
IN_SERVICE += r"|operating|operational|serviceable|censored|repaired|renewed|in (service|use)"
MOST_WORDS = 30  # an unused column with more different entries holds remarks, not a status


def meaning(word: str) -> str | None:
    """What a word says of a unit: "failed", "retired", "in service", or None if it is unknown."""
    plain = headers.key(word)
    found = (name for name, pattern in MEANINGS.items() if re.fullmatch(pattern, plain))
    return next(found, "in service" if re.fullmatch(IN_SERVICE, plain) else None)


def stated(
    given: Mapping[str, str] | Mapping[int, str], units: tuple[str, ...]
) -> dict[str, Status]:
    """The statuses in a dict by unit, less those that are in service."""
    known, found = dict.fromkeys(units), dict[str, Status]()
    for label, word in zip(own_labels(map(text, given), units), given.values(), strict=True):
        unit, said = check.choice("unit", label, known), meaning(text(word))
        if said is None and not is_blank(word):
            raise InputError(
                f"The status of unit {unit!r} is {word!r}, which is not known. "
                'Write "failed", "retired" or "in service".'
            )
        if said == "failed" or said == "retired":
            found[unit] = "failed" if said == "failed" else "retired"
    return found


def from_column(readings: Readings, name: str) -> dict[str, Status]:
    """Each unit's latest entry in a column. Its row need not have a reading."""
    table = readings.table
    if len(np.unique(readings.rows)) < len(readings.rows):
        raise InputError(
            f"Each row has several units, so column {name!r} cannot say which one it means. "
            + advice("Say it by unit, as in {status=}.", status={readings.labels[0]: "retired"})
        )
    meanings = _meanings(table, name)
    latest = _latest(readings, name)
    unknown = sorted({word for word in latest.values() if meanings[word] is None})
    if unknown and not any(meanings.values()):
        raise InputError(
            f"Column {name!r} holds {name_list(unknown)}, which do not say whether a unit is in "
            'service. Write "failed" or "retired" for those that are not.'
        )
    if unknown:
        table.doubt(
            f"Took {name_list(unknown)} in {name!r} to mean that the unit is in service. "
            'If it is not, write "failed" or "retired".',
            "status",
        )
    return stated({unit: meanings[word] or "" for unit, word in latest.items()}, (*latest,))


def marked(data: Inspections, status: Mapping[str, Status]) -> Inspections:
    """The data with its units' status, and a note in place of any caution that asked for it."""
    status = {unit: status[unit] for unit in data.units if unit in status}
    said = []
    for kind in ("failed", "retired"):
        if units := [unit for unit in status if status[unit] == kind]:
            said.append(f"{plural(len(units), 'unit')} as {kind} ({first_few(units, 4)})")
    note = f"The status gives {' and '.join(said) or 'every unit as in service'}."
    notes = [each for each in data.notes if getattr(each, "kind", "") != "unused status"]
    return replace(data, status=status, notes=(*notes, note))


def doubt_unused(readings: Readings, unused: list[str]) -> None:
    """Leave a caution if a column with no role says that some unit is out of service."""
    table = readings.table
    for name in unused:
        column = table[name]
        plain = all(isinstance(cell, str | int | float | np.generic) for cell in column.sample)
        may_say = plain and (not column.holds_numbers or meaning(name))
        if not may_say or column.holds_dates or len(column.labels) > MOST_WORDS:
            continue
        gone = {
            word for word, said in _meanings(table, name).items() if said in ("failed", "retired")
        }
        latest = _latest(readings, name, with_blanks=True) if gone else {}
        if units := {unit: word for unit, word in latest.items() if word in gone}:
            table.doubt(
                f"Column {name!r} ends with {name_list(sorted(set(units.values())))} for "
                f"{plural(len(units), 'unit')} ({first_few(units, 4)}), but it was left out, so "
                "every unit is taken to be in service. "
                + advice(
                    "If it marks failed or retired units, give {status=}.", status=quoted(name)
                ),
                "unused status",
            )
            return


def _meanings(table: Table, name: str) -> dict[str, str | None]:
    """The `meaning` of each entry. A column of yes and no takes its meaning from its header."""
    words = [word for word in table[name].labels if not is_blank(word)]
    yes = {word for word in words if YES.fullmatch(word.casefold())}
    flags = all(word in yes or NOTHING.fullmatch(word.casefold()) for word in words)
    if flags and (header := meaning(name)):
        # Censored means "not seen to fail", whereas inactive means retired.
        otherwise = "failed" if headers.key(name) == "censored" else "retired"
        otherwise = otherwise if header == "in service" else "in service"
        return {word: header if word in yes else otherwise for word in words}
    return {word: meaning(word) for word in words}


def _latest(readings: Readings, name: str, with_blanks: bool = False) -> dict[str, str]:
    """By unit, its latest entry. `with_blanks`, that must be in its very last row."""
    column = readings.table[name]
    codes = np.where(column.each(is_blank), -1, column.codes)[readings.rows]
    rows = pd.DataFrame({"unit": readings.codes, "time": readings.time, "code": codes})
    rows = rows[(rows.unit >= 0) & (with_blanks | (rows.code >= 0))]
    last = rows.sort_values("time", kind="stable").groupby("unit").code.last()  # no time is last
    return {readings.labels[unit]: column.labels[code] for unit, code in last.items() if code >= 0}
