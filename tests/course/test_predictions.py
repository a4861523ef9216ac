import re

import pytest

from degkit.course.predictions import Prediction
from degkit.errors import InputError


def test_the_answer_lies_two_folds_deep_under_every_choice():
    guess = Prediction("Which?", ["a < b", "b", "c"], answer=1, why="Because.")
    page = guess._repr_markdown_()
    verdicts = re.findall(r"Reveal the answer</summary>\n\n(.*)", page)
    wrong = "**No: the answer is B.** Because."
    assert verdicts == [wrong, "**Right.** Because.", wrong]
    assert "<summary>A. a &lt; b</summary>" in page
    assert "Because" not in repr(guess)


@pytest.mark.parametrize(
    ("choices", "answer"),
    [("ab", 0), (["a"], 0), (["a", "a"], 0), (["a", "b"], 2), (["a", "b"], -1)],
)
def test_refuses_choices_that_cannot_be_answered(choices, answer):
    with pytest.raises(InputError, match=r"choices|answer"):
        Prediction("Which?", choices, answer=answer, why="")
