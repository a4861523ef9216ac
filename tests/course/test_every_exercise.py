"""Every exercise in the course, as printed and with drawn numbers."""

import re

import pytest

from degkit.course.exercises import chapters, for_chapter

EXERCISES = {
    f"{module}-{exercise.number}": exercise
    for number, module in chapters().items()
    for exercise in for_chapter(number)
}


@pytest.mark.parametrize("seed", [None, 1, 2], ids=["printed", "drawn1", "drawn2"])
@pytest.mark.parametrize("name", EXERCISES)
def test_solution_passes_and_mistakes_are_diagnosed(name, seed):
    exercise = EXERCISES[name] if seed is None else EXERCISES[name].variant(seed)
    names = {}
    exec(exercise.program(), names)
    assert exercise.check(names["answer"]), f"{names['answer']} is not {exercise.expected()}"
    imports = {}
    exec("\n".join(re.findall(r"^(?:import|from) .*", exercise.program(), re.M)), imports)
    assert set(names) - set(imports) == {"solution", "answer"}, "It would overwrite a variable."
    assert exercise.mistakes
    for wrong, diagnosis in exercise.wrong_answers():
        assert exercise.check(wrong).message == f"Not yet. {diagnosis}"
    assert exercise.check(None).status == "unanswered"
    assert "<<" not in exercise.markdown()


@pytest.mark.parametrize("name", EXERCISES)
def test_students_get_different_questions(name):
    exercise = EXERCISES[name]
    first = exercise.variant(0)
    assert exercise.variant(0).numbers == first.numbers
    others = (exercise.variant(seed) for seed in range(1, 9))
    assert any(other.text(other.statement) != first.text(first.statement) for other in others)


@pytest.mark.parametrize("number", chapters(), ids=chapters().values())
def test_numbered_in_order(number):
    numbers = [exercise.number for exercise in for_chapter(number)]
    assert numbers == [f"{number}.{k + 1}" for k in range(len(numbers))]
    assert len(numbers) >= (4 if number else 1)
