import pytest

from degkit.course.exercises import for_chapter


@pytest.mark.parametrize(
    "exercise", [e for n in (2, 3, 6) for e in for_chapter(n)], ids=lambda e: e.number
)
def test_a_pasted_solution_sets_only_the_answer(exercise):
    names = {}
    exec(exercise.program(), names)
    imported = {"__builtins__", "np", "dk", "SCREENS", "METERS", "CHUTES"}
    assert set(names) - imported == {"solution", "answer"}
