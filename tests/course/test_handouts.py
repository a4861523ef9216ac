import re
import warnings
from hashlib import sha256
from html import escape, unescape
from itertools import permutations
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats

import degkit as dk
from degkit.cli import main
from degkit.course import exercises
from degkit.course.handouts import make_handouts, variant
from degkit.course.roster import read_roster
from degkit.reports.page import markdown

CLASS = [f"student-{n:02}" for n in range(1, 7)]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def roster(names):
    pd.DataFrame({"name": names}).to_csv("roster.csv", index=False)
    return "roster.csv"


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).rglob("*.*")}


def first_answers():
    key = pd.read_csv("handouts/answer-key.csv", index_col="student", dtype={"exercise": str})
    return key.loc[key["exercise"] == "0.1", "answer"]


def test_the_key_answers_the_numbers_on_each_sheet():
    run = CliRunner().invoke(main, ["handouts", roster(CLASS), "--chapter", "0"])
    assert "Wrote 6 sheets" in run.output
    key = first_answers()
    for student in CLASS:
        sheet = Path(f"handouts/sheets/{student}.html").read_text("utf-8")
        statement = re.search("<p>(Wall loss.*?)</p>", sheet, re.S)[1]
        shape, rate, limit, _, level, horizon = map(float, re.findall(r"\d+\.?\d*", statement))
        risk = stats.gamma.sf(limit - level, shape * horizon, scale=1 / rate)
        assert key[student] == pytest.approx(risk)
        assert f">{risk:.4g}<" in Path("handouts/answer-key.html").read_text("utf-8")
        assert f"{risk:.3f}" not in sheet
    assert key.nunique() > 3


def test_every_exercise_is_set_with_no_hint_or_solution():
    (path,) = make_handouts(roster(CLASS[:1]))
    sheet, key = path.read_text("utf-8"), Path("handouts/answer-key.html").read_text("utf-8")
    course = [e for number in exercises.chapters() if number for e in exercises.for_chapter(number)]
    assert re.findall(r"<h3>Exercise ([\d.]+)\. ", sheet) == [e.number for e in course]
    assert not re.search("Hint|Solution|<details|def solution|&lt;&lt;|answer =", sheet)
    assert key.count("<pre>") >= len(course)
    for exercise in course:
        assert "$" not in re.sub("<code.*?</code>", "", markdown(exercise.text(exercise.hint)))
    (path,) = make_handouts("roster.csv", chapters=[0], hints=True)
    assert "Hint" in path.read_text("utf-8")


def test_numbers_depend_on_the_seed_and_the_student_alone():
    make_handouts(roster(CLASS), "a", chapters=[0])
    make_handouts(roster(CLASS[:1:-1]), "b", chapters=[0])
    make_handouts(roster(CLASS), "c", chapters=[0], seed=1)
    a, b, c = (contents(f"{folder}/sheets") for folder in "abc")
    assert b.items() <= a.items()
    assert contents("a")["answer-key.csv"] != contents("c")["answer-key.csv"]
    assert a.keys() == c.keys()


def test_a_sheet_says_how_to_check_its_answers():
    Path("roster.csv").write_text("Name;Vorname\no'name;a\no'name;b")
    paths = make_handouts("roster.csv", chapters=[0], seed=3)
    key, exercise = first_answers(), exercises.for_chapter(0)[0]
    for path, own, other in zip(paths, key, key[::-1], strict=True):
        call = unescape(re.search("<code>(check.*?)</code>", path.read_text("utf-8"))[1])
        assert eval(call, {"check": exercise.check, "answer": own})
        assert not eval(call, {"check": exercise.check, "answer": other})


def test_only_an_answer_that_the_chapter_prints_is_drawn_again():
    exercise, again = exercises.for_chapter(2)[3], 0
    for student in map(str, range(100)):
        digest = sha256(f"0\n{exercise.number}\n{student}".encode()).hexdigest()
        first, given = exercise.variant(int(digest, 16)), variant(exercise, student, 0)
        if first.expected() == exercise.expected():
            again += 1
            assert not given.check(exercise.expected())
        else:
            assert given.numbers == first.numbers
    assert again


def test_names_stay_text():
    names = ["../../up", "<script>$x$", "=1+1", "CON", "a b", "A/B", "学生", "???", "x" * 300]
    paths = make_handouts(roster(names), chapters=[0])
    assert {path.parent for path in paths} == {Path("handouts/sheets")}
    assert len({path.name.casefold() for path in paths}) == len(names)
    assert "con.html" not in {path.name.casefold() for path in paths}
    for name, path in zip(names, paths, strict=True):
        assert f"<h1>Exercises for {escape(name)}</h1>" in path.read_text("utf-8")
    assert "<script" not in Path("handouts/answer-key.html").read_text("utf-8")
    assert "'=1+1" in list(pd.read_csv("handouts/answer-key.csv")["student"])


def test_a_key_with_marks_in_it_is_kept():
    make_handouts(roster(CLASS), chapters=[0])
    with pytest.warns(dk.InputWarning, match="5 pages that this key does not cover"):
        make_handouts(roster(CLASS[:1]), chapters=[0], seed=1)
    with Path("handouts/answer-key.csv").open("a") as key:
        key.write("marks,7\n")
    before = contents("handouts")
    with pytest.raises(dk.InputError, match="unedited answer key"):
        make_handouts("roster.csv", chapters=[0], seed=2)
    assert contents("handouts") == before


def test_an_unknown_chapter():
    with pytest.raises(dk.InputError, match="Chapter 99 has no exercises"):
        make_handouts(roster(CLASS), chapters=[99])


@pytest.mark.parametrize(
    ("text", "encoding", "students"),
    [
        ("student 01\nstudent 02\n", "utf-8", ["student 01", "student 02"]),
        ("Name\r\nstudent, 01\r\n\r\nNA", "utf-8-sig", ["student, 01", "NA"]),
        ("sep=;\nID;Name;Group\n007;élève-01;B", "cp1252", ["007 élève-01"]),
        ("Group\tE-mail\nB\ts01@example.org", "utf-16", ["s01@example.org"]),
    ],
)
def test_rosters_as_they_are_saved(text, encoding, students):
    Path("roster.csv").write_bytes(text.encode(encoding))
    assert read_roster("roster.csv") == students


def answers(text):
    Path("roster.csv").write_text(text, "utf-8")
    with warnings.catch_warnings(action="ignore", category=dk.InputWarning):
        make_handouts("roster.csv", chapters=[0])
    return pd.read_csv("handouts/answer-key.csv", index_col="student")["numbers"].to_dict()


@pytest.mark.parametrize("header", ["Name;Vorname;Matrikelnummer", "Nom;Prénom;N° de groupe"])
def test_a_roster_in_another_language_in_any_order_of_columns(header):
    rows = [line.split(";") for line in (header, "family;given-1;1", "family;given-2;2")]
    keys = [
        answers("\n".join(";".join(row[i] for i in order) for row in rows))
        for order in permutations(range(3))
    ]
    assert list(keys[0]) == ["family given-1", "family given-2"]
    assert len(set(keys[0].values())) == 2
    assert all(key == keys[0] for key in keys)


def test_more_of_a_name_changes_nobodys_numbers():
    plain = answers("a\nb")
    assert answers("Nom\na\nb") == plain
    late = answers("Vorname;Name;Matrikel\nx;a;1\ny;b;2\nx;a;3")
    assert list(late) == ["a x 1", "b y", "a x 3"]
    assert list(late.values())[:2] == list(plain.values())


def test_a_locked_key_leaves_the_old_sheets_beside_it(monkeypatch):
    make_handouts(roster(CLASS), chapters=[0])
    before, rename = contents("handouts"), Path.replace

    def locked(source, target):
        if target.name == "answer-key.csv":
            raise PermissionError(13, "Permission denied")
        return rename(source, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(dk.InputError, match="Close it"):
        make_handouts("roster.csv", chapters=[0], seed=1)
    assert contents("handouts") == before


def test_a_workbook_and_a_chosen_column():
    pd.DataFrame({"Matrikel": [7, 8], "Name": CLASS[:2]}).to_excel("roster.xlsx", index=False)
    assert read_roster("roster.xlsx") == CLASS[:2]
    assert read_roster("roster.xlsx", ["Matrikel"]) == ["7", "8"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name\na\nb\n a ", "'a' is in rows 2 and 4"),
        ("name,group\n,B", "Row 2 .* names nobody"),
        ("name,group\nstudent, 01,B", "Row 2 .* more cells"),
        ("x,y\n1,2", "--column"),
        ("Class of 2027\nid,name\n1,a", "Row 2 .* is its header"),
        ("name\n", "no students"),
    ],
)
def test_bad_rosters(text, message):
    Path("roster.csv").write_text(text)
    with pytest.raises(dk.InputError, match=message):
        read_roster("roster.csv")
