"""What an assignment is made of.

The worked solution is the one definition of every answer: the lecturer reads it in the notebook,
and it is run on each student's file to make the key. A mistake is an edit of it.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class MistakenEdit:
    """A usual mistake: the solution with `wrong` in place of `right`, and what to say to it."""

    right: str
    wrong: str
    diagnosis: str


@dataclass(frozen=True, kw_only=True)
class Question:
    """A question marked automatically. Its `code` sets the variable `name`.

    `form` is how many numbers the answer has, or "flaw" or "units". The question called
    "decision" is marked by its cost, and any number within `tolerance` of a sound one counts as
    sound. Other numbers must be within `tolerance` plus `absolute`.
    Each of the `mistakes` must lose this question's marks, and the expression `only_if` must hold
    after the code, or the student's file is drawn again.
    """

    name: str
    title: str
    text: str
    code: str
    points: int
    form: int | str = 1
    mistakes: Sequence[MistakenEdit] = ()
    tolerance: float = 0.02
    absolute: float = 0.0
    only_if: str = "True"


@dataclass(frozen=True, kw_only=True)
class Essay:
    """A question marked by hand: `rubric` gives the points for each thing that it should do."""

    title: str = "Explain"
    text: str
    rubric: Mapping[str, int]
    model_answer: str


@dataclass(frozen=True)
class Draw:
    """What a student's case is made from. The `tag` starts each unit's label."""

    rng: np.random.Generator
    flaw: str
    tag: str


@dataclass(frozen=True)
class StudentCase:
    """One student's file and numbers, and the truth behind them.

    `costs` holds what each decision is expected to cost under that truth: a Series over the
    numbers that could be chosen, or a row for each unit with columns "replace" and "keep".
    """

    file: str
    flawed: str
    numbers: Mapping[str, float | str]
    costs: pd.Series | pd.DataFrame


@dataclass(frozen=True, kw_only=True)
class Assignment:
    """A story, a way to draw a case of it, and questions.

    `numbers` says in words what each of a case's numbers is. Each of `also_sound` is an edit of
    the solution, (old, new), that gives another analysis worth full marks.
    """

    title: str
    story: str
    numbers: Mapping[str, str]
    draw: Callable[[Draw], StudentCase]
    questions: Sequence[Question]
    essay: Essay
    flaws: Sequence[str] = ("renewed", "noisy", "fast")
    also_sound: Sequence[tuple[str, str]] = ()
