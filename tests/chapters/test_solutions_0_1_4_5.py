"""Pasting a worked solution into its chapter changes none of the chapter's variables."""

import pytest

from degkit.course.exercises import for_chapter
from tests.notebooks.course import run_chapter


@pytest.mark.parametrize("number", [0, 1, 4, 5])
def test_solutions_leave_the_chapter_alone(number):
    before = vars(run_chapter(f"{number:02}"))
    after = dict(before)
    for exercise in for_chapter(number):
        exec(exercise.program(), after)
    assert [name for name in before if after[name] is not before[name]] == ["answer"]
