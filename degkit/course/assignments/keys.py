"""Draw a student's case, and work out its key by running the solution and each edit of it."""

from contextlib import suppress
from hashlib import sha256
from inspect import cleandoc
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import degkit as dk
from degkit.course.assignments.design import Assignment, Draw, Question, StudentCase
from degkit.course.assignments.marking import Entry, cost, fault
from degkit.course.assignments.task import FLAWS, Answer, Brief, Task, code_of, in_form
from degkit.errors import InputError, collecting

MARGIN = 0.02  # a decision may cost this much more than the dearest sound one
_MAX_DRAWS = 300
_SIGNS = {
    "renewed": "A renewed unit drops once, to nearly new, and then wears as before.",
    "noisy": "A noisy gauge makes readings zigzag about an ordinary path.",
    "fast": "A fast unit pulls steadily away from the rest.",
}
Answers = dict[str, Answer]


def prepare(assignment: Assignment, student: str, seed: int) -> tuple[str, Brief, Entry]:
    """A student's file, the brief that goes with it, and their key.

    A case is drawn again unless its flaw can be found, and each usual mistake loses marks.
    """
    code = code_of(student)
    digest = sha256(f"{seed}\n{assignment.title}\n{code}".encode()).hexdigest()
    rng = np.random.default_rng(int(digest, 16))
    draw = Draw(rng, str(rng.choice(assignment.flaws)), f"P{code[:4].upper()}")
    forms = {question.name: question.form for question in assignment.questions}
    # The flawed files and the mistaken solutions give warnings that the lecturer need not see.
    with TemporaryDirectory() as folder, collecting(), np.errstate(all="ignore"):
        for draws in range(1, _MAX_DRAWS + 1):
            case = assignment.draw(draw)
            brief = Brief(numbers=dict(case.numbers), words=dict(assignment.numbers), forms=forms)
            task = Task(student, Path(folder, "file.csv"), brief)
            task.file.write_bytes(case.file.encode())
            if questions := _key(assignment, case, task, draw.flaw):
                return case.file, brief, {"tag": draw.tag, "draws": draws, "questions": questions}
    raise InputError(f"No fair case turned up for {student!r}. Choose another seed.")


class _Solution:
    """The worked solution on one task, with its variables as they stood before each question."""

    def __init__(self, assignment: Assignment, task: Task) -> None:
        self.questions = assignment.questions
        self.states: list[dict[str, object]] = [{"task": task, "dk": dk, "np": np}]

    def next(self) -> Answer:
        question, variables = self.questions[len(self.states) - 1], dict(self.states[-1])
        self.states.append(variables)
        return _run(question, question.code, variables)

    def edited(self, old: str, new: str) -> Answers:
        """The answers from the edit on, as far as the library lets it get."""
        first = [old in question.code for question in self.questions].index(True)
        variables, answers = dict(self.states[first]), {}
        with suppress(InputError):
            for question in self.questions[first:]:
                answers[question.name] = _run(question, question.code.replace(old, new), variables)
        return answers


def _run(question: Question, code: str, variables: dict[str, object]) -> Answer:
    exec(cleandoc(code), variables)
    return in_form(question.name, question.form, variables[question.name])


def _key(
    assignment: Assignment, case: StudentCase, task: Task, flaw: str
) -> dict[str, Entry] | None:
    """Each question's entry in the key, or None if this case would not be fair to set."""
    solution, (first, *others) = _Solution(assignment, task), assignment.questions
    if solution.next() != [case.flawed, flaw]:
        return None
    worked: Answers = {first.name: [case.flawed, flaw]}
    worked |= {q.name: solution.next() for q in others}
    if not all(eval(question.only_if, solution.states[-1]) for question in others):
        return None
    sound = [worked, *(solution.edited(*edit) for edit in assignment.also_sound)]
    key = {
        q.name: _entry(q, [answers[q.name] for answers in sound if q.name in answers], case)
        for q in assignment.questions
    }
    key[first.name]["wrong"] = [
        ([case.flawed, other], f"That is the unit, but not what happened. {_SIGNS[other]}")
        for other in FLAWS
        if other != flaw
    ]
    decision = key["decision"]
    # Replacing no unit, or every unit, must not earn the marks.
    lazy: list[Answer] = [[], list(case.costs.index)] if decision["form"] == "units" else []
    if decision["allowed"] == np.inf or not all(fault(decision, answer) for answer in lazy):
        return None
    for question in assignment.questions:
        for edit in question.mistakes:
            for name, answer in solution.edited(edit.right, edit.wrong).items():
                said = fault(key[name], answer)
                if name == question.name and (not said or _is_named(key[name], said)):
                    return None
                if said:
                    key[name]["wrong"].append((answer, edit.diagnosis))
    return key


def _is_named(entry: Entry, said: str) -> bool:
    """Whether another mistake already gives this answer, which would then get its diagnosis."""
    return any(said.startswith(diagnosis) for _, diagnosis in entry["wrong"])


def _entry(question: Question, sound: list[Answer], case: StudentCase) -> Entry:
    """One question's entry, given the answers of every `sound` analysis."""
    entry: Entry = {"form": question.form, "right": sound, "wrong": []}
    entry |= {"tolerance": question.tolerance, "absolute": question.absolute}
    if question.name != "decision":
        return entry
    if isinstance(case.costs, pd.DataFrame):
        # Where sound analyses differ, neither choice may lose marks, whatever the truth is.
        agreed = set(sound[0]).intersection(*sound)
        free = sorted({case.flawed}.union(*sound) - agreed)
        costs = case.costs.reindex(case.costs.index.union(free), fill_value=0.0)
        costs.loc[free, "keep"] = costs.loc[free, "replace"]
        entry |= {"free": free, "costs": dict(zip(costs.index, costs.values.tolist(), strict=True))}
    else:
        entry |= {"choices": case.costs.index.tolist(), "costs": case.costs.tolist()}
        sound = [
            [float(x) * (1 + side * question.tolerance)] for (x,) in sound for side in (-1, 0, 1)
        ]
    return entry | {"allowed": (1 + MARGIN) * max(cost(entry, answer) for answer in sound)}
