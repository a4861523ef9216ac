"""Each assignment on a case or two. `study.py` runs hundreds."""

import json

import numpy as np
import pytest

import degkit as dk
from degkit.course.assignments import cases
from degkit.course.assignments.design import Draw
from degkit.course.assignments.folder import ASSIGNMENTS
from degkit.course.assignments.notebook import notebook
from tests.course.assignments.study import case, faults, solve, study

pytestmark = pytest.mark.filterwarnings("ignore::degkit.InputWarning")


@pytest.mark.parametrize("name", ASSIGNMENTS)
def test_sound_work_earns_full_marks(name):
    count = study(name, [1, 2])
    assert count["worked solution fails"] == count["other way fails"] == 0


@pytest.mark.parametrize("name", ASSIGNMENTS)
def test_each_mistake_loses_its_question_and_is_named(name, tmp_path):
    task, key = case(name, 0, tmp_path)
    for question in ASSIGNMENTS[name].questions:
        for edit in question.mistakes:
            try:
                answers = solve(name, task, edit.right, edit.wrong)
            except dk.InputError as refusal:  # the library itself stops this mistake
                answers = str(refusal)
            if isinstance(answers, str):
                assert "is still in your data" in edit.diagnosis, answers
            else:
                assert faults(key, answers)[question.name].startswith(edit.diagnosis)


def test_a_decision_is_marked_by_its_cost_and_not_by_its_digits(tmp_path):
    _, key = case("chapter-3", 0, tmp_path)
    entry = key["questions"]["decision"]
    best = entry["choices"][np.argmin(entry["costs"])]
    assert faults(key, {"decision": best}) == {}  # which no analysis of the file could know
    assert "too low: it would cost" in faults(key, {"decision": best / 2})["decision"]
    for wild in (-1, 0, 1e300, np.inf):
        assert "cost far more" in faults(key, {"decision": wild})["decision"]


def test_replacing_all_or_none_earns_nothing(tmp_path):
    task, key = case("chapter-2", 0, tmp_path)
    units = dk.read_inspections(task.file).units
    assert "keeps a unit" in faults(key, {"decision": []})["decision"]
    assert "safe enough" in faults(key, {"decision": units})["decision"]
    assert "no unit 'P9'" in faults(key, {"decision": ["p9"]})["decision"]


def test_the_true_costs_against_simulated_lives():
    s, rng = cases.Scales.of(np.random.default_rng(3)), np.random.default_rng(4)
    case_ = cases.long_lived(Draw(np.random.default_rng(3), "fast", "P"))
    age = case_.costs.idxmin()
    steps = rng.gamma(s.shape * age / s.gap / 200, s.step / s.shape, (40_000, 200))
    working = steps.cumsum(1) < case_.numbers["threshold"]
    spent = np.where(working[:, -1], s.costs["preventive"], s.costs["corrective"])
    assert case_.costs.min() == pytest.approx(spent.mean() / (age * working.mean()), rel=0.02)


@pytest.mark.parametrize("name", ASSIGNMENTS)
def test_no_prose_is_indented_into_code(name):
    cells = json.loads(notebook(name, ASSIGNMENTS[name]))["cells"]
    prose = [line for cell in cells if cell["cell_type"] == "markdown" for line in cell["source"]]
    assert [line for line in prose if line.startswith(" ")] == []
