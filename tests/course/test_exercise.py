from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from degkit import InputError
from degkit.course.exercises import Exercise, Mistake

LIFE = Exercise(
    number="9.1",
    title="Steady wear",
    statement=r"With $\frac{L}{a}$, <<limit>> mm and <<rate:.2f>> mm a year?",
    numbers={"rate": 2, "limit": 10},
    answer=lambda rate, limit: limit / rate,
    mistakes=[Mistake(lambda rate, limit: limit * rate, "Divide by <<rate>>.")],
    hint="Units.",
    solution="It is <<answer>>.",
    code="answer = np.divide(limit, rate)",
    vary={"rate": np.array([1, 2, 4])},
)


@pytest.mark.parametrize("answer", [5, 5.04, "5", [5], np.float32(5), pd.Series([5.0])])
def test_a_right_answer_in_any_form(answer):
    assert LIFE.check(answer)


@pytest.mark.parametrize(
    ("answer", "advice"),
    [
        (None, "Not answered"),
        (..., "Not answered"),
        (20, "Divide by 2."),
        (500, "100 times"),
        (5.1, "more digits"),
        (7, "hint"),
        (np.inf, "hint"),
        (np.nan, "one number"),
        ((5, 5), "one number"),
        (print, "one number"),
        ({"a": 5}, "one number"),
        (10**400, "one number"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_anything_else_gets_advice_and_never_raises(answer, advice):
    verdict = LIFE.check(answer)
    assert not verdict
    assert advice in verdict.message


def test_words_and_infinity_can_be_answers():
    word = replace(LIFE, answer=lambda: "gamma", mistakes=[Mistake(lambda: "wiener", "It falls.")])
    assert word.check(" Gamma ")
    assert word.check("Wiener").message == "Not yet. It falls."
    assert "a word" in word.check(3).message
    assert replace(LIFE, answer=lambda: np.inf).check(float("inf"))


def test_a_students_text_stays_text():
    assert "<img" not in LIFE.check("<img src=x>")._repr_html_()


def test_the_text_is_filled_in_and_a_sheet_can_leave_out_the_solution():
    assert r"$\frac{L}{a}$, 10 mm and 2.00 mm" in LIFE.markdown()
    assert "It is 5." in LIFE.markdown()
    assert "It is" not in LIFE.markdown(solution=False) + repr(LIFE)


def test_a_draw_that_hides_a_mistake_is_not_used():
    assert {LIFE.variant(seed).numbers["rate"] for seed in range(30)} == {2, 4}
    with pytest.raises(InputError, match="same result"):
        replace(LIFE, vary={"rate": [1]}).variant(0)
