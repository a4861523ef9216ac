"""The students on a class list."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from degkit import _checks as check
from degkit.data.reading.decoding import tidy
from degkit.errors import InputError
from degkit.reports.lists import read_rows

# Headers that name a student, as letters alone. Addresses serve only when there is nothing else.
_NAMES = r"students?|(student|full|first|given|last|family|sur|user)?names?|(student)?(id|number)"
_ADDRESSES = r"email(address)?"
# The same in other languages, without accents: family or whole names, given names, and numbers.
_FAMILY = (
    r"nachname|familienname|nom(defamille|complet)?|apellidos?|cognome|sobrenome|apelido"
    r"|achternaam|naam|(efter|etter)?(namn|navn)|nazwisko|sukunimi|nimi|soyadı?"
    r"|etudiante?s?|eleves?|studierender?|estudiantes?|alumn[oa]s?|alun[oa]s?|student(e|i|en)"
    r"|фамилия|фио|姓名?|氏名|名前"
)
_GIVEN = r"vornamen?|prenoms?|nombres?|nome|voornaam|for(namn|navn)|forenames?|imie|etunimi|имя|名"
_NUMBERS = (
    r"matrikel(nummer|nr)?|matricul[ae]|matricola|numero(d?etudiant)?|student(en)?(nummer|nr|no)"
    r"|login|userid|学号|学籍番号"
)
_LOGINS = (r"user(name|id)|login", r"(student)?id|studentnumber", _NUMBERS)


def read_roster(path: str | Path, columns: Sequence[str] = ()) -> list[str]:
    """Each student's label: their cells in `columns`, or in the columns of names and numbers."""
    return list(read_students(path, columns))


def read_students(path: str | Path, columns: Sequence[str] = ()) -> dict[str, str]:
    """Each student's label, with the text from which their numbers are drawn.

    That text is the cells under `columns` or the English headers, in order. Sheets already handed
    out depend on it, so the other headers join it only where it is absent or taken.
    """
    rows = read_rows(path)
    top = min(rows)
    header = rows[top]
    chosen, names, numbers = _columns(header, columns)
    if chosen or names or numbers:
        del rows[top]
    else:
        _check_bare_list(rows)
        chosen = [0]
    labels = {number: _joined(row, chosen + names) for number, row in rows.items()}
    shared = Counter(labels.values())
    students: dict[str, str] = {}
    places: dict[str, int] = {}
    for number, row in rows.items():
        if any(row[len(header) :]):
            raise InputError(
                f"Row {number} of the roster has more cells than its header. "
                "Put quotation marks around a name that holds a comma."
            )
        short, full = _joined(row, chosen), _joined(row, chosen + names + numbers)
        student = labels[number] if labels[number] and shared[labels[number]] == 1 else full
        if not student:
            raise InputError(f"Row {number} of the roster names nobody. Fill it in or remove it.")
        if places.setdefault(student, number) != number:
            raise InputError(
                f"{student!r} is in rows {places[student]} and {number} of the roster. "
                'Remove one, or tell them apart with a column "id".'
            )
        students[student] = short if short and short not in students.values() else full
    if not students:
        raise InputError("The roster has a header but no students. Add a row for each.")
    return students


def read_logins(path: str | Path, columns: Sequence[str] = ()) -> dict[str, str]:
    """Each student's label, with their login or number if the roster has one, or else the label."""
    labels, header = read_roster(path, columns), next(iter(read_rows(path).values()))
    found = [] if columns else [i for words in _LOGINS for i in _headed(header, words)]
    logins = read_roster(path, [header[found[0]]]) if found else labels
    return dict(zip(labels, logins, strict=True))


def _columns(header: list[str], named: Sequence[str]) -> tuple[list[int], list[int], list[int]]:
    """The columns that were asked for or are headed in English; then other names, and numbers."""
    if named:
        return [header.index(check.choice("column", name, header)) for name in named], [], []
    english = _headed(header, _NAMES)
    if not english and (addresses := _headed(header, _ADDRESSES)):
        return addresses, [], []
    family, given, numbers = (
        sorted(_headed(header, words), key=header.__getitem__)
        for words in (_FAMILY, _GIVEN, _NUMBERS)
    )
    return english, family + given, numbers


def _joined(row: list[str], columns: list[int]) -> str:
    return tidy(" ".join(row[i] for i in columns if i < len(row)))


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
    keys = [re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", cell.casefold())) for cell in header]
    return [i for i, key in enumerate(keys) if re.fullmatch(pattern, key)]
