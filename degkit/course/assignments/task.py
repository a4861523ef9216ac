"""What a student's notebook opens: their own file and numbers, and nothing that answers them."""

import json
import re
import unicodedata
from collections.abc import Iterable
from hashlib import sha256
from pathlib import Path
from typing import TypedDict

import numpy as np
import pandas as pd

from degkit import _checks as check
from degkit._display import Card, Displayed, figure
from degkit.errors import InputError

EXAMPLE = "example"
FLAWS = ("renewed", "noisy", "fast")
Answer = list[float | str]  # numbers, or labels, or a label and a word


class Brief(TypedDict):
    """The JSON beside a student's file: their numbers, what each is, and each answer's form."""

    numbers: dict[str, float | str]
    words: dict[str, str]
    forms: dict[str, int | str]


class Task(Displayed):
    """A student's `file`, with their numbers as attributes."""

    def __init__(self, student: str, file: Path, brief: Brief) -> None:
        self.student, self.file, self._brief = student, file, brief

    def __getattr__(self, name: str) -> float | str:
        numbers = vars(self).get("_brief", {}).get("numbers", {})
        if name not in numbers:
            raise AttributeError(f"The task has no {name!r}. It has file, {', '.join(numbers)}.")
        return numbers[name]

    def __dir__(self) -> list[str]:
        return ["student", "file", "check_form", *self._brief["numbers"]]

    def check_form(self, name: str, answer: object) -> None:
        """Raise unless the answer is of the kind asked for. It may still be wrong."""
        in_form(name, self._brief["forms"][name], answer)

    def summary(self) -> Card:
        """The numbers, and what each one is."""
        numbers, words = self._brief["numbers"], self._brief["words"]
        rows = {"task.file": (self.file.as_posix(), "Your inspections (simulated)")}
        rows |= {f"task.{name}": (figure(numbers[name], 10), words[name]) for name in words}
        title = f"The task of {self.student}"
        if code_of(self.student) == code_of(EXAMPLE):
            title = "This is the example, which earns no marks. Put your own id above."
        return Card(title, pd.DataFrame(rows, ["value", "meaning"]).T)


def open_task(student: str | int, folder: str | Path = "files") -> Task:
    """A student's own task, from the `folder` that came with the assignment's notebook."""
    if not Path(folder).is_dir():
        raise InputError(
            f"There is no folder {str(folder)!r} beside this notebook. Fetch the whole assignment, "
            "and keep the notebook in it."
        )
    file = Path(folder, f"{code_of(str(student))}.csv")
    if not file.exists():
        raise InputError(
            f"This assignment has no file for {student!r}. Give your id as the class list has it, "
            "in quotation marks, or ask your lecturer to add you."
        )
    return Task(str(student), file, json.loads(file.with_suffix(".json").read_bytes()))


def code_of(student: str) -> str:
    """Names a student's files without showing the class who is in it. Capitals do not count."""
    words = re.findall(r"\w+", unicodedata.normalize("NFKC", student).casefold())
    return sha256(" ".join(words).encode()).hexdigest()[:12]


def in_form(name: str, form: int | str, answer: object) -> Answer:
    """The answer as a list of numbers, of labels, or of a label and a word."""
    try:
        if isinstance(form, int):
            values = np.asarray(answer, float).ravel()
            if values.size == form and not np.isnan(values).any():
                return list(values.tolist())
        elif isinstance(answer, Iterable) and not isinstance(answer, str):
            words = [re.sub(r"[\W_]+", "-", word).strip("-") for word in answer]
            if form == "units":
                return sorted({word.upper() for word in words})
            label, kind = words
            return [label.upper(), check.choice("flaw", kind.casefold(), FLAWS)]
    except InputError:
        raise
    except (TypeError, ValueError, AttributeError, OverflowError):
        pass
    forms = {1: "one number", "units": "a list of labels", "flaw": "a label and a word"}
    wanted = forms.get(form, f"{form} numbers, in the order asked")
    raise InputError(f"{name} should be {wanted}, but it is {answer!r:.60}.")
