"""A question that the reader commits to before seeing the answer."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from html import escape
from inspect import cleandoc
from string import ascii_uppercase
from zlib import crc32

from degkit import _checks
from degkit.errors import InputError

HEADING = "**Predict.**"
# Only styles that JupyterLab keeps in a notebook that it does not trust yet.
_CHOICE = "border:1px solid #8f8f8f;border-radius:6px;padding:5px 12px;margin:6px 0"


@dataclass(frozen=True, repr=False)
class Prediction:
    """A multiple-choice question. Choosing an answer offers a second click, which reveals.

    It is plain folded text, so it works in a saved notebook, in the book and without a kernel.

    Parameters
    ----------
    question, why
        Markdown. `why` is shown with the right answer, whichever was chosen.
    choices
        Two or more short texts, plain but for ``$...$``.
    answer
        The right choice's index, from 0.

    Examples
    --------
    >>> Prediction("Double the rate. The life", ["halves", "doubles"], answer=0, why="It is L/r.")
    Predict. Double the rate. The life
    A. halves
    B. doubles
    """

    question: str
    choices: Sequence[str]
    _: KW_ONLY
    answer: int
    why: str

    def __post_init__(self) -> None:
        choices = () if isinstance(self.choices, str) else tuple(map(str, self.choices))
        if not 2 <= len(set(choices)) == len(choices) <= len(ascii_uppercase):
            raise InputError(
                f"choices must be a list of 2 to 26 different texts: {self.choices!r}."
            )
        if _checks.count("answer", self.answer, low=0) >= len(choices):
            raise InputError(
                f"answer is {self.answer}, but the choices count from 0 to {len(choices) - 1}."
            )
        object.__setattr__(self, "choices", choices)

    def markdown(self) -> str:
        """Write the question, then each choice folded over its verdict.

        Returns
        -------
        str
            Markdown, with HTML for the folds.
        """
        group = f"prediction-{crc32(repr(self).encode()):08x}"  # Opening one closes the others.
        parts = [f"{HEADING} {cleandoc(self.question)}"]
        options = [escape(option, quote=False) for option in self._lettered()]
        for index, option in enumerate(options):
            verdict = "**Right.**"
            if index != self.answer:
                verdict = f"**No: the answer is {ascii_uppercase[self.answer]}.**"
            parts += [
                f'<details class="degkit-choice" name="{group}" style="{_CHOICE}">'
                f"<summary>{option}</summary>",
                f"You chose {ascii_uppercase[index]}. Test it below, then come back.",
                "<details><summary>Reveal the answer</summary>",
                f"{verdict} {cleandoc(self.why)}",
                "</details>\n</details>",
            ]
        return "\n\n".join(parts)

    def __repr__(self) -> str:
        return "\n".join([f"Predict. {cleandoc(self.question)}", *self._lettered()])

    def _repr_markdown_(self) -> str:
        return self.markdown()

    def _lettered(self) -> list[str]:
        return [f"{ascii_uppercase[k]}. {' '.join(c.split())}" for k, c in enumerate(self.choices)]
