"""An exercise: its text, its numbers and its check, all from one definition."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from hashlib import sha256
from html import escape
from inspect import cleandoc, signature
from textwrap import indent
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from degkit import _checks
from degkit._checks import Array
from degkit._display import figure
from degkit.errors import InputError

_PLACEHOLDER = re.compile(r"<<(\w+)(?::([^>]+))?>>")
_IMPORT = re.compile(r"^(?:import |from \S+ import )(?:\([^)]*\)|.*)\n", re.MULTILINE)
_MAX_DRAWS = 200
Answer = float | tuple[float, ...] | str
Formula = Callable[..., ArrayLike]  # takes those of an exercise's numbers that it needs, by name
Redraw = Callable[[np.random.Generator], Mapping[str, object]]


@dataclass(frozen=True)
class Mistake:
    """A usual wrong answer to an `Exercise`, and what to say to it.

    Parameters
    ----------
    answer : callable
        Takes those of the exercise's numbers that it needs, by name, and returns the wrong answer.
    diagnosis : str
        What went wrong and how to go on. ``<<name>>`` stands for one of the numbers.
    """

    answer: Formula
    diagnosis: str


@dataclass(frozen=True, repr=False)
class Feedback:
    """What a check says. It is true only when the answer is right."""

    status: Literal["right", "wrong", "unanswered"]
    message: str

    def __bool__(self) -> bool:
        return self.status == "right"

    def __repr__(self) -> str:
        return self.message

    def _repr_html_(self) -> str:
        colour = {"right": "#009e73", "wrong": "#d55e00", "unanswered": "#8f8f8f"}[self.status]
        style = f"border-left:4px solid {colour};padding:4px 10px"
        return f"<div style='{style}'>{escape(self.message)}</div>"


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Exercise:
    """A question with a computed answer.

    As the last line of a cell it shows its statement, with the hint and solution folded.

    Parameters
    ----------
    number, title
        "1.2" and a few words.
    statement, hint, solution
        Markdown. ``<<name>>`` or ``<<name:.0%>>`` stands for one of `numbers`, and in the
        solution ``<<answer>>`` for the answer.
    numbers
        The inputs, by name.
    answer
        A function that takes those of the numbers it needs, by name. It returns a number, a
        tuple of numbers or a word.
    code
        The worked solution in Python, which ends by setting ``answer``. Lines that import
        ``np`` and ``dk`` and set the numbers are put before it.
    mistakes
        The usual wrong answers.
    vary
        For `variant`: the values each number may take, or a function from a random generator
        to new numbers.
    tolerance, absolute
        An answer is right within this fraction of the true one, or within this amount.

    Examples
    --------
    >>> life = Exercise(
    ...     number="1.1", title="Steady wear", numbers={"rate": 2, "limit": 10},
    ...     statement="How long does <<limit>> mm last at <<rate>> mm a year?",
    ...     answer=lambda rate, limit: limit / rate,
    ...     mistakes=[Mistake(lambda rate, limit: limit * rate, "Divide by the rate.")],
    ...     hint="Check the units.", solution="It lasts <<answer>> years.",
    ...     code="answer = limit / rate", vary={"rate": [2, 2.5, 4]})
    >>> life.check(20)
    Not yet. Divide by the rate.
    >>> life.check(5)
    Right: 5.
    """

    number: str
    title: str
    statement: str
    numbers: Mapping[str, object]
    answer: Formula
    hint: str
    solution: str
    code: str
    mistakes: Sequence[Mistake] = ()
    vary: Mapping[str, Sequence[object]] | Redraw = field(default_factory=dict)
    tolerance: float = 0.01
    absolute: float = 0.0

    def expected(self) -> Answer:
        """Compute the right answer.

        Returns
        -------
        float, tuple of float or str
            The answer for this exercise's `numbers`.
        """
        return self._evaluate(self.answer)

    def wrong_answers(self) -> list[tuple[Answer, str]]:
        """Compute the usual wrong answers.

        Returns
        -------
        list of (answer, str)
            Each mistake's answer and its diagnosis.
        """
        return [(self._evaluate(m.answer), self.text(m.diagnosis)) for m in self.mistakes]

    def check(self, answer: object = None, *, sheet: tuple[str, int] | None = None) -> Feedback:
        """Say whether an answer is right and, for a usual mistake, what went wrong.

        Parameters
        ----------
        answer : float, sequence of float or str
            The student's answer. None counts as not answered yet.
        sheet : (str, int), optional
            As a handout prints it. The answer is then to that handout's numbers.

        Returns
        -------
        Feedback
            It shows its message, and is true only if the answer is right.
        """
        if sheet is not None:
            if not isinstance(sheet, tuple | list) or len(sheet) != 2:
                raise InputError(f"sheet is {sheet!r}. Copy it from the top of your handout.")
            return self._for_student(*sheet).check(answer)
        if answer is None or answer is ...:
            return Feedback("unanswered", "Not answered yet. Put your result in place of None.")
        expected = self.expected()
        given = _like(expected, answer)
        if given is None:
            size = np.size(expected)
            form = "one number" if size == 1 else f"{size} numbers, in the order asked"
            form = "a word in quotes" if isinstance(expected, str) else form
            return Feedback("wrong", f"The answer should be {form}, but it is {answer!r:.60}.")
        if self._agree(given, expected):
            return Feedback("right", f"Right: {_spell(expected)}.")
        for wrong, diagnosis in self.wrong_answers():
            if self._agree(given, wrong):
                return Feedback("wrong", f"Not yet. {diagnosis}")
        advice = "Open the hint, and try again."
        if not isinstance(given, str):
            if self._agree(given / 100, expected):
                advice = "That is 100 times too large. Write 5% as 0.05."
            elif self._agree(given, expected, slack=4):
                advice = "It is close: keep more digits in the steps along the way."
        return Feedback("wrong", f"Not yet. {advice}")

    def variant(self, rng: _checks.Seed) -> Self:
        """Draw other numbers from `vary`, at which every mistake can still be told apart.

        Parameters
        ----------
        rng : int or Generator
            The seed or source of the random draws.

        Returns
        -------
        Exercise
            A copy with the new numbers.
        """
        generator = _checks.generator(rng)
        for _ in range(_MAX_DRAWS):
            if callable(self.vary):
                drawn = dict(self.vary(generator))
            else:
                drawn = {k: v[int(generator.integers(len(v)))] for k, v in self.vary.items()}
            drawn = {k: v.item() if isinstance(v, np.generic) else v for k, v in drawn.items()}
            variant = replace(self, numbers={**self.numbers, **drawn})
            if variant._is_fair():
                return variant
        raise InputError(
            f"Exercise {self.number}: in {_MAX_DRAWS} draws, a mistake always gave the same result "
            "as the answer or as another mistake. Change `vary`, or tighten `tolerance`."
        )

    def text(self, template: str) -> str:
        """Fill in this exercise's numbers.

        Parameters
        ----------
        template : str
            The statement, hint or solution, or another text with ``<<name>>`` in it.

        Returns
        -------
        str
            Markdown.
        """

        def fill(match: re.Match[str]) -> str:
            name, form = match.groups()
            if name == "answer":
                return format(self.expected(), form) if form else _spell(self.expected())
            value = self.numbers[_checks.choice("number", name, self.numbers)]
            return format(value, form) if form else _spell(value, digits=10)

        return _PLACEHOLDER.sub(fill, cleandoc(template))

    def program(self) -> str:
        """The worked solution as a program that runs on its own and sets ``answer``.

        Its steps are in a function, so pasting it into a chapter overwrites no variable there.

        Returns
        -------
        str
            Python source.
        """
        code = self.text(self.code)
        modules = {"np.": "import numpy as np", "dk.": "import degkit as dk"}
        imports = [line for use, line in modules.items() if use in code]
        used = {k: v for k, v in self.numbers.items() if re.search(rf"\b{k}\b", code)}
        numbers = [f"{name} = {value!r}" for name, value in used.items()]
        imports += [line.strip() for line in _IMPORT.findall(code)]
        steps = "\n\n".join(filter(None, ["\n".join(numbers), _IMPORT.sub("", code).strip()]))
        function = (
            "def solution():  # a function, so that the chapter's variables stay as they are\n"
        )
        function += indent(f"{steps}\nreturn answer", "    ")
        return "\n\n\n".join(filter(None, ["\n".join(imports), function, "answer = solution()"]))

    def markdown(self, *, hint: bool = True, solution: bool = True) -> str:
        """Write the heading and statement, then the folded hint and solution.

        Parameters
        ----------
        hint, solution : bool
            Whether to include each.

        Returns
        -------
        str
            Markdown, with HTML for the folds.
        """
        parts = [f"**Exercise {self.number}. {self.title}**", self.text(self.statement)]
        folds = {"Hint": self.text(self.hint)} if hint else {}
        if solution:
            folds["Solution"] = f"{self.text(self.solution)}\n\n```python\n{self.program()}\n```"
        parts += [f"<details><summary>{k}</summary>\n\n{v}\n\n</details>" for k, v in folds.items()]
        return "\n\n".join(parts)

    def __repr__(self) -> str:
        return f"Exercise {self.number}. {self.title}\n{self.text(self.statement)}"

    def _repr_markdown_(self) -> str:
        return self.markdown()

    def _for_student(self, student: str, seed: int) -> Self:
        """A handout's numbers: a draw from the student, the seed and `number` alone."""
        digest = sha256(f"{seed}\n{self.number}\n{student}".encode()).hexdigest()
        generator, printed = np.random.default_rng(int(digest, 16)), self.expected()
        first = self.variant(generator)
        # A word that was never the chapter's would give itself away. Any wider test than
        # equality would change sheets that have been handed out.
        if isinstance(printed, str) or not np.allclose(first.expected(), printed, 1e-9, 0):
            return first
        others = (self.variant(generator) for _ in range(_MAX_DRAWS))
        return next((other for other in others if not other.check(printed)), first)

    def _evaluate(self, function: Formula) -> Answer:
        wanted = signature(function).parameters
        takes_all = any(p.kind is p.VAR_KEYWORD for p in wanted.values())
        result = function(**{k: v for k, v in self.numbers.items() if takes_all or k in wanted})
        if isinstance(result, str):
            return result
        values = np.asarray(result, float).ravel().tolist()
        return values[0] if len(values) == 1 else tuple(values)

    def _agree(self, given: Answer | Array, target: Answer, slack: float = 1) -> bool:
        if isinstance(target, str):
            return str(given).strip().casefold() == target.casefold()
        return np.allclose(given, target, rtol=slack * self.tolerance, atol=slack * self.absolute)

    def _is_fair(self) -> bool:
        answers = [self.expected(), *(wrong for wrong, _ in self.wrong_answers())]
        if not isinstance(answers[0], str) and np.isnan(answers[0]).any():
            return False
        pairs = [(a, b) for i, a in enumerate(answers) for b in answers[:i]]
        return not any(self._agree(a, b, slack=2) for a, b in pairs)


def _like(expected: Answer, answer: object) -> Array | str | None:
    """The student's answer in the form of the expected one, or None if it has another."""
    if isinstance(expected, str):
        return answer if isinstance(answer, str) else None
    try:
        given = np.asarray(answer, float).ravel()
    except (TypeError, ValueError, OverflowError):
        return None
    return given if given.size == np.size(expected) and not np.isnan(given).any() else None


def _spell(value: object, digits: int = 4) -> str:
    if isinstance(value, tuple | list):
        return ", ".join(figure(part, digits) for part in value)
    return figure(value, digits)
