"""Add an assignment to an nbgrader course folder. What is already there is never changed."""

import json
import re
import secrets
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from degkit import __version__
from degkit import _checks as check
from degkit._display import progress
from degkit.course.assignments import capstone, chapters, practice
from degkit.course.assignments.keys import prepare
from degkit.course.assignments.marking import FORMAT, FORMAT_VERSION, read_key
from degkit.course.assignments.notebook import notebook
from degkit.course.assignments.task import EXAMPLE, code_of
from degkit.course.handouts import digest
from degkit.course.roster import read_logins
from degkit.data.export import csv_text
from degkit.errors import InputError
from degkit.reports.outputs import check_free, write_whole
from degkit.reports.page import shown

ASSIGNMENTS = {
    "chapter-1": chapters.RATE_OR_GAMMA,
    "chapter-2": chapters.GAMMA_FIT,
    "chapter-3": chapters.WIENER,
    "chapter-4": chapters.SEVERAL_MEASURES,
    "chapter-5": chapters.SPATIAL,
    "chapter-6": practice.POLICIES,
    "chapter-7": practice.OWN_DATA,
    "chapter-8": practice.ACCELERATED,
    "chapter-9": practice.FLEET,
    "capstone": capstone.CAPSTONE,
}

_CONFIG = """\
c = get_config()

c.CourseDirectory.course_id = "degkit"
c.Execute.timeout = 300  # seconds for one cell; a bootstrap needs more than the usual 30
"""


def make_assignment(
    roster: str | Path,
    chapter: int | str,
    output: str | Path = "course",
    *,
    seed: int | None = None,
    columns: Sequence[str] = (),
) -> tuple[str, list[str]]:
    """Write a chapter's assignment, or "capstone". Returns its name and the ids that were added.

    A second run adds the students who are new. By default the seed is secret and random.
    """
    name = _name(chapter)
    assignment, course = ASSIGNMENTS[name], Path(output).expanduser()
    source, key_path = course / "source" / name, course / "keys" / f"{name}.json"
    students, key = _students(roster, columns), _open_key(key_path, source, seed)
    new = {code: who for code, who in students.items() if code not in key["students"]}
    once = {
        course / "nbgrader_config.py": _CONFIG.encode(),
        source / f"{name}.ipynb": notebook(name, assignment),
    }
    files = {path: content for path, content in once.items() if not path.exists()}
    own = {code: source / "files" / f"{code}.csv" for code in new}
    for path in [*files, *own.values(), *(path.with_suffix(".json") for path in own.values())]:
        check_free(path, lambda _: False, "part of this assignment")
    if new:
        table = key_path.with_suffix(".csv")
        check_free(key_path, lambda _: True, "a key")
        check_free(table, lambda old: digest(old) == key.get("table"), "an unedited list")
        for code, (login, label) in progress(new.items(), "Students"):
            text, brief, entry = prepare(assignment, login, key["seed"])
            key["students"][code] = {"id": login, "student": label, **entry}
            files[own[code]] = text.encode()
            files[own[code].with_suffix(".json")] = json.dumps(brief, indent=1).encode()
        files[table] = _table(key["students"])
        files[key_path] = json.dumps(key | {"table": digest(files[table])}).encode()
    write_whole(files)
    return name, [login for login, _ in new.values() if login != EXAMPLE]


def _name(chapter: int | str) -> str:
    for name in (str(chapter).casefold(), f"chapter-{chapter}"):
        if name in ASSIGNMENTS:
            return name
    known = ", ".join(name.removeprefix("chapter-") for name in ASSIGNMENTS)
    raise InputError(f"Chapter {chapter} has no assignment. Choose from {known}.")


def _students(roster: str | Path, columns: Sequence[str]) -> dict[str, tuple[str, str]]:
    """Each student's id and label, by code. An id names a folder, and nbgrader bars some signs."""
    students = {code_of(EXAMPLE): (EXAMPLE, "The practice file")}
    for label, login in read_logins(roster, columns).items():
        safe = re.sub(r"[^\w.@-]+", "-", login).strip(".@-")
        if not safe or code_of(safe) in students:
            other = students[code_of(safe)][1] if safe else "no name at all"
            raise InputError(
                f"The id of {label!r} cannot be told from {other!r}, since capitals and "
                'punctuation do not count. Give the roster a column "id" of different logins.'
            )
        students[code_of(safe)] = (safe, label)
    return students


def _open_key(path: Path, source: Path, seed: int | None) -> dict[str, Any]:
    seed = None if seed is None else check.count("seed", seed, low=0)
    afresh = f"To start afresh, remove {source} and {path.with_suffix('.*')}."
    if path.exists():
        key = read_key(path)
        if seed not in (None, key["seed"]):
            raise InputError(
                f"{source.name} was set with another seed, and students may hold its files. "
                f"Leave out the seed to add students. {afresh}"
            )
        if key["students"] and not (source / "files").is_dir():
            raise InputError(f"{source / 'files'} is missing. Put it back. {afresh}")
        return key
    if source.is_dir() and any(source.iterdir()):
        raise InputError(f"{source} holds files, but {path} is missing. Put it back. {afresh}")
    about = {"format": FORMAT, "format_version": FORMAT_VERSION, "degkit": __version__}
    return about | {"seed": secrets.randbits(128) if seed is None else seed, "students": {}}


def _table(students: dict[str, Any]) -> bytes:
    """The worked answers for the lecturer, as a list that nbgrader can also import."""
    rows = [
        {"student": entry["student"], "id": entry["id"], "file": f"{code}.csv"}
        | {name: shown(question["right"][0]) for name, question in entry["questions"].items()}
        for code, entry in students.items()
        if entry["id"] != EXAMPLE
    ]
    return csv_text(pd.DataFrame(rows).set_index("student")).encode("utf-8-sig")
