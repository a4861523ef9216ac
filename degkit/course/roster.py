"""The students on a class list."""

import re
from collections.abc import Sequence
from pathlib import Path

from degkit import _checks as check
from degkit.course.lists import read_rows
from degkit.data.decoding import tidy
from degkit.errors import InputError

# Headers that name a student, as letters alone. Addresses serve only when there is nothing else.
_NAMES = r"students?|(student|full|first|given|last|family|sur|user)?names?|(student)?(id|number)"
_ADDRESSES = r"email(address)?"


def read_roster(path: str | Path, columns: Sequence[str] = ()) -> list[str]:
    """Each student's label: their cells in `columns`, or in the columns of names and numbers."""
    rows = read_rows(path)
    top = min(rows)
    header = rows[top]
    if columns:
        chosen = [header.index(check.choice("column", name, header)) for name in columns]
    else:
        chosen = _headed(header, _NAMES) or _headed(header, _ADDRESSES)
    if chosen:
        del rows[top]
    else:
        _check_bare_list(rows)
        chosen = [0]
    students: dict[str, int] = {}
    for number, row in rows.items():
        if any(row[len(header) :]):
            raise InputError(
                f"Row {number} of the roster has more cells than its header. "
                "Put quotation marks around a name that holds a comma."
            )
        student = tidy(" ".join(row[i] for i in chosen if i < len(row)))
        if not student:
            raise InputError(f"Row {number} of the roster names nobody. Fill it in or remove it.")
        if students.setdefault(student, number) != number:
            raise InputError(
                f"{student!r} is in rows {students[student]} and {number} of the roster. "
                'Remove one, or tell them apart with a column "id".'
            )
    if not students:
        raise InputError("The roster has a header but no students. Add a row for each.")
    return list(students)


def _check_bare_list(rows: dict[int, list[str]]) -> None:
    """With no header on top, there must be one column, and no header further down."""
    for number, row in list(rows.items())[1:10]:
        if _headed(re.split("[,;\t]", ",".join(row)), _NAMES):
            raise InputError(f"Row {number} of the roster is its header. Remove the rows above it.")
    if len(first := rows[min(rows)]) > 1:
        raise InputError(
            f"The roster's first row is {', '.join(map(repr, first))}, and none of these says "
            'which column names the student. Head that column "name", or give --column.'
        )


def _headed(header: list[str], pattern: str) -> list[int]:
    keys = [re.sub(r"[\W_]", "", cell.casefold()) for cell in header]
    return [i for i, key in enumerate(keys) if re.fullmatch(pattern, key)]
