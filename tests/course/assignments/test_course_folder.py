"""``degkit assignment``, and the folder's way through nbgrader."""

import html
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from click.testing import CliRunner

from degkit import InputError
from degkit.cli import main
from degkit.course.assignments import open_task
from degkit.course.assignments.folder import make_assignment
from degkit.course.assignments.marking import NoMarks, mark

ROSTER = "name,username\nstudent one,sound.1\nstudent two,mistaken\nstudent three,blank\n"
NOTEBOOK = Path("chapter-2", "chapter-2.ipynb")
SEED = 918273645


@pytest.fixture(autouse=True)
def _with_a_roster(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("roster.csv").write_text(ROSTER)


def contents(folder="course"):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def degkit(*options):
    run = CliRunner().invoke(main, ["assignment", "roster.csv", "--output", "course", *options])
    assert run.exit_code == 0, run.output
    return run.output


def nbgrader(*arguments):
    own = {f"JUPYTER_{name}_DIR": str(Path("jupyter").absolute()) for name in ("CONFIG", "DATA")}
    command = [sys.executable, "-m", "nbgrader", *arguments]
    run = subprocess.run(command, cwd="course", env=os.environ | own, capture_output=True)
    assert run.returncode == 0, run.stderr.decode(errors="replace")


def submit(student, *edits, solved=True):
    """The released notebook, with the worked answers typed in and then edited."""
    folder = Path("course/submitted", student)
    shutil.copytree("course/release", folder)
    book = nbformat.read(folder / NOTEBOOK, 4)
    worked = nbformat.read("course/source" / NOTEBOOK, 4)
    for cell, solution in zip(book.cells, worked.cells, strict=True):
        if solved and cell.metadata.get("nbgrader", {}).get("solution"):
            cell.source = solution.source
        for old, new in edits:
            cell.source = cell.source.replace(old, new)
    nbformat.write(book, folder / NOTEBOOK)


def test_the_whole_nbgrader_cycle():
    assert "Added 3 students" in degkit("--chapter", "2", "--seed", str(SEED))
    Path("roster.csv").write_text(f"{ROSTER}student four,copier\n")
    assert "Added 1 student " in degkit("--chapter", "2")
    nbgrader("generate_assignment", "chapter-2")
    released = b"".join(contents("course/release").values()).decode()
    for secret in (str(SEED), "dk.GammaProcess", "break_even", "marking", "sound.1", "276 incr"):
        assert secret not in released

    submit("sound.1", ('"example"', '"Sound.1"'))
    submit("mistaken", ('"example"', '"mistaken"'), ("p > break_even", "p > 0.5"))
    submit("blank", ('"example"', '"blank"'), solved=False)
    shutil.copytree("course/submitted/sound.1", "course/submitted/copier")
    nbgrader("db", "student", "import", "keys/chapter-2.csv")
    nbgrader("autograde", "chapter-2")
    nbgrader("generate_feedback", "chapter-2")
    nbgrader("export")

    grades = pd.read_csv("course/grades.csv", index_col="student_id")
    assert grades["score"].to_dict() == {"sound.1": 10, "mistaken": 6, "blank": 0, "copier": 0}
    assert set(grades["max_score"]) == {15}  # five are for the written answer
    feedback = {
        path.parts[2]: " ".join(html.unescape(content.decode()).split())
        for path, content in contents("course/feedback").items()
        if path.suffix == ".html"
    }
    assert "more likely than not to fail" in feedback["mistaken"]
    assert "a file that is not yours" in feedback["copier"]
    assert not [s for s in ("break_even", str(SEED), "276 incr") if s in feedback["blank"]]

    before = contents()
    degkit("--chapter", "3")
    degkit("--chapter", "2")
    assert before.items() < contents().items()


def test_a_case_depends_on_the_seed_and_the_student_alone():
    make_assignment("roster.csv", 6, "a", seed=1)
    Path("roster.csv").write_text("username\nblank")
    for folder, seed in {"b": 1, "c": None}.items():
        make_assignment("roster.csv", 6, folder, seed=seed)
    a, b, c = (open_task("blank", f"{f}/source/chapter-6/files").file.read_text() for f in "abc")
    assert a == b != c
    assert json.loads(Path("c/keys/chapter-6.json").read_text())["seed"] > 2**64


def test_what_is_there_is_kept():
    Path("roster.csv").write_text("a")
    make_assignment("roster.csv", 6, seed=1)
    for name in ("nbgrader_config.py", "source/chapter-6/chapter-6.ipynb", "keys/chapter-6.csv"):
        Path("course", name).write_text("the lecturer's own")
    before = contents()
    assert make_assignment("roster.csv", 6) == ("chapter-6", [])
    with pytest.raises(InputError, match="another seed"):
        make_assignment("roster.csv", 6, seed=2)
    Path("roster.csv").write_text("a\nb")
    with pytest.raises(InputError, match="unedited list"):
        make_assignment("roster.csv", 6)
    assert contents() == before
    Path("course/keys/chapter-6.json").unlink()
    with pytest.raises(InputError, match="is missing"):
        make_assignment("roster.csv", 6)


@pytest.mark.parametrize(
    ("roster", "chapter", "message"),
    [("a", 0, "Choose from 1, 2"), ("a b\nA-B", 2, "cannot be told"), ("../", 2, "cannot be told")],
)
def test_refusals(roster, chapter, message):
    Path("roster.csv").write_text(roster)
    with pytest.raises(InputError, match=message):
        make_assignment("roster.csv", chapter)
    assert not Path("course").exists()


def test_answers_typed_in_from_a_friend_earn_nothing_even_when_right(monkeypatch):
    Path("roster.csv").write_text("a\nb")
    make_assignment("roster.csv", 6, seed=1)
    key = pd.read_csv("course/keys/chapter-6.csv", index_col="id")
    task = open_task("b", "course/source/chapter-6/files")
    Path("course/autograded/b/chapter-6").mkdir(parents=True)
    monkeypatch.chdir("course/autograded/b/chapter-6")
    answers = {"task": task, "decision": key["decision"]["b"], "flaw": key["flaw"]["b"].split(",")}
    for name in ("flaw", "decision"):
        mark("chapter-6", name, answers)
    with pytest.raises(NoMarks, match="not yours"):
        mark("chapter-6", "decision", answers | {"flaw": key["flaw"]["a"].split(",")})
    with pytest.raises(NoMarks, match="should be one number"):
        mark("chapter-6", "decision", answers | {"decision": "soon"})
    with pytest.raises(AttributeError, match="It has file, threshold"):
        task.expected()
