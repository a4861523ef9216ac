"""What the hidden tests call. Marking only compares with the key, so no upgrade moves a mark."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from textwrap import wrap
from typing import Any

import numpy as np

from degkit.course.assignments.task import Answer, code_of, in_form
from degkit.errors import InputError

FORMAT, FORMAT_VERSION = "degkit-assignment-key", 1
Entry = dict[str, Any]  # one question of one student's key, as JSON holds it


class NoMarks(AssertionError):
    """An answer that earns nothing. Feedback shows the reason, with no traceback."""

    def _render_traceback_(self) -> list[str]:
        return wrap(f"No marks. {self}", 80)


def mark(assignment: str, name: str, variables: Mapping[str, object]) -> None:
    """Raise unless the notebook's variable `name` is right for the student being marked.

    nbgrader runs a submission in autograded/STUDENT/ASSIGNMENT, so the folder says whose it is.
    In source/ASSIGNMENT, the lecturer's notebook may stand in for anybody.
    """
    here, opened = Path.cwd(), code_of(str(getattr(variables.get("task"), "student", "")))
    course = next((p for p in here.parents if (p / "keys" / f"{assignment}.json").exists()), None)
    if course is None:
        raise InputError(f"keys/{assignment}.json is missing from the course folder. Put it back.")
    students = read_key(course / "keys" / f"{assignment}.json")["students"]
    owner = opened if here.parent.parent == course else code_of(here.parent.name)
    if owner not in students:
        raise InputError(
            f"The key has no student {here.parent.name!r}. Name the submission's folder after an "
            f"id in keys/{assignment}.csv."
        )
    if name not in variables:
        raise NoMarks(f"`{name}` was never set.")
    tags = [student["tag"] for student in students.values()]
    if opened != owner or _names_anothers_unit(variables, students[owner]["tag"], tags):
        raise NoMarks("This is an analysis of a file that is not yours. Check your id at the top.")
    entry = students[owner]["questions"][name]
    try:
        reason = fault(entry, in_form(name, entry["form"], variables[name]))
    except InputError as error:
        reason = str(error)
    if reason:
        raise NoMarks(reason)
    print("Full marks.")


def read_key(path: Path) -> dict[str, Any]:
    with suppress(ValueError, KeyError, TypeError):
        key = json.loads(path.read_bytes())
        if key["format"] == FORMAT and key["format_version"] <= FORMAT_VERSION:
            return dict(key)
    raise InputError(
        f"{str(path)!r} is not a key that this version of degkit can read. Upgrade degkit, or "
        "restore the file."
    )


def fault(entry: Entry, answer: Answer) -> str | None:
    """Why an answer earns no marks, or None if it earns them."""
    if "costs" in entry:
        if entry["form"] == "units" and (unknown := set(answer) - set(entry["costs"])):
            return f"Your file has no unit {min(unknown)!r}."
        if cost(entry, answer) <= entry["allowed"]:
            return None
    elif any(_agree(entry, answer, right) for right in entry["right"]):
        return None
    named = [why for wrong, why in entry["wrong"] if _agree(entry, answer, wrong)]
    if "costs" in entry:
        return " ".join([*named[:1], _excess(entry, answer)])
    if named:
        return str(named[0])
    if entry["form"] == "flaw":
        return "That is not the unit. Plot all the paths, and then each unit's steps."
    if any(_agree(entry, answer, right, slack=3) for right in entry["right"]):
        return "It is close. Keep more digits along the way, and check which units you used."
    if any(_agree(entry, list(np.asarray(answer) / 100), right) for right in entry["right"]):
        return "That is 100 times too large. Write 5% as 0.05."
    return "That does not follow from your file. Check the units that you kept, and the model."


def cost(entry: Entry, decision: Answer) -> float:
    """What a decision is expected to cost under the truth."""
    if entry["form"] == "units":
        costs = entry["costs"].items()
        return float(sum(now if unit in decision else later for unit, (now, later) in costs))
    return float(np.interp(float(decision[0]), entry["choices"], entry["costs"], np.inf, np.inf))


def _excess(entry: Entry, decision: Answer) -> str:
    sound = entry["right"][0]
    ratio = cost(entry, decision) / cost(entry, sound)
    if entry["form"] == "units":
        way = "keeps a unit whose risk is too high" if set(sound) - set(decision) else ""
        way = way or "replaces units that are safe enough"
    else:
        way = "is too high" if decision > sound else "is too low"
    more = f"{ratio - 1:.0%}" if ratio < 10 else "far"
    return f"Your decision {way}: it would cost {more} more than a sound analysis of your file."


def _agree(entry: Entry, given: Answer, target: Answer, slack: float = 1) -> bool:
    if isinstance(entry["form"], str):
        return [u for u in given if u not in entry.get("free", ())] == [
            u for u in target if u not in entry.get("free", ())
        ]
    return np.allclose(
        np.asarray(given), np.asarray(target), slack * entry["tolerance"], slack * entry["absolute"]
    )


def _names_anothers_unit(variables: Mapping[str, object], own: str, tags: list[str]) -> bool:
    """Answers typed in from a friend's notebook could otherwise be right by chance."""
    said = str(variables.get("flaw")).upper()
    return own not in said and any(tag in said for tag in tags)
