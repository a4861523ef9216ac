"""Programs, notebooks and files from each release keep working. `pins.py` says what is pinned."""

import ast
import inspect
import json
import shutil
from contextlib import chdir, closing
from pkgutil import resolve_name

import pytest

from tests.release import keywords, pins, stored

ROOT = stored.HERE.parents[1]
PINNED = {commit: pins.pinned(commit) for commit in stored.FOLDERS}


def each(kind):
    cases = [
        (commit, key.removeprefix(f"{kind} "))
        for commit, pinned in PINNED.items()
        for key in pinned
        if key.startswith(f"{kind} ")
    ]
    return pytest.mark.parametrize(("commit", "name"), cases)


def each_stored(pattern):
    paths = [(c, path) for c, folder in stored.FOLDERS.items() for path in folder.glob(pattern)]
    cases = [pytest.param(path, id=f"{commit}-{path.stem}") for commit, path in sorted(paths)]
    return pytest.mark.parametrize("path", cases)


def assert_holds(old, new, place, tolerance=1e-5):
    """More keys are allowed. Under a key ending in "~", differences or a search set the digits."""
    if isinstance(old, dict):
        assert set(old) <= set(new), place
        for key, item in old.items():
            assert_holds(item, new[key], f"{place}, {key}", 2e-3 if "~" in key else tolerance)
    elif isinstance(old, list):
        assert len(old) == len(new), place
        for i, pair in enumerate(zip(old, new, strict=True)):
            assert_holds(*pair, f"{place}[{i}]", tolerance)
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=tolerance, abs=1e-7), place
    else:
        assert new == old, place


def assert_accepts(names, function, place, call=None):
    """Each keyword is a named parameter or, for an open function, is accepted by a real `call`."""
    new = inspect.signature(function).parameters
    named = {n for n, p in new.items() if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)}
    if unnamed := [name for name in names if name not in named]:
        assert call, f"{place} lost {', '.join(unnamed)}"
        assert call.refusal(keywords.UNKNOWN), f"{place} ignores keywords that it does not know"
        refused = {name: error for name in unnamed if (error := call.refusal(name))}
        assert not refused, f"{place} lost {', '.join(refused)}"


def assert_takes(old, function, place, call=None):
    """Every call that the release took still binds, with the same defaults."""
    new = inspect.signature(function).parameters
    by_position = [name for name, p in new.items() if p.kind <= p.POSITIONAL_OR_KEYWORD]
    given = {spelt.lstrip("*").partition("=")[0]: spelt.partition("=")[2] for spelt in old}
    positional = [name for name, spelt in zip(given, old, strict=True) if spelt[0] != "*"]
    assert by_position[: len(positional)] == positional, place
    assert_accepts(given, function, place, call)
    for name, default in given.items():
        if default and name in new:
            assert new[name].default is not inspect.Parameter.empty, f"{place} needs {name}"
            if default not in ("...", "None", "inf"):
                assert new[name].default == ast.literal_eval(default), f"{place}, {name}"
    required = [name.lstrip("*") for name in pins.parameters(function) if "=" not in name]
    assert set(required) <= set(given), place


@each("name")
def test_a_promised_name_keeps_its_members_and_parameters(commit, name):
    item = resolve_name(name)
    declared = {n for cls in getattr(item, "__mro__", ()) for n in inspect.get_annotations(cls)}
    for member, old in PINNED[commit][f"name {name}"].items():
        if old is None:
            assert member in declared or hasattr(item, member), f"{name} lost {member}"
        else:
            place = name if member == "()" else f"{name}.{member}"
            function = item if member == "()" else getattr(item, member)
            assert_takes(old, function, place, keywords.open_call(place, function))


@each("keywords")
def test_a_function_that_took_any_keyword_keeps_those_that_it_accepted(commit, name):
    function = resolve_name(name)
    old = PINNED[commit][f"keywords {name}"]
    assert_accepts(old, function, name, keywords.open_call(name, function))


def test_the_check_rejects_an_argument_that_is_lost_behind_open_keywords():
    def named(data, *, power=1, spread=None): ...

    def swallows(data, *, power=1, **options): ...

    def forwards(data, **options):
        named(data, **options)

    def loses(data, **options):
        forwards(data, **{"gone" if name == "spread" else name: 1 for name in options})

    def check(function, is_open):
        call = keywords.Call(lambda **given: function([], **given), {}) if is_open else None
        assert_takes(["data", "*power=1", "*spread=None"], function, "fit", call)

    check(named, is_open=False)
    check(forwards, is_open=True)
    for function, is_open, message in [
        (swallows, False, "fit lost spread"),
        (forwards, False, "fit lost power, spread"),
        (loses, True, "fit lost spread"),
        (swallows, True, "fit ignores keywords"),
    ]:
        with pytest.raises(AssertionError, match=message):
            check(function, is_open)


@each("figures")
def test_seeded_results(commit, name):
    assert_holds(PINNED[commit][f"figures {name}"], pins.figures(commit, name), name)


@pytest.mark.parametrize("commit", PINNED)
def test_commands_keep_their_flags(commit):
    assert_holds(PINNED[commit]["options"], pins.options(), "degkit")


@pytest.mark.parametrize("commit", [c for c in PINNED if "templates" in PINNED[c]])
def test_templates_keep_their_parameters_and_defaults(commit):
    assert_holds(PINNED[commit]["templates"], pins.templates(ROOT), "templates")


@each_stored("notebooks/*.ipynb")
def test_a_students_copy_of_a_chapter_runs(path):
    """The copies keep every code cell of the release's chapters, assertions included."""
    today = ROOT / "notebooks" / path.name
    if today.exists() and stored.same_code(path, today):
        pytest.skip("Today's chapter has the same code, and tests/notebooks runs it")
    assert any("image/png" in output for output in stored.run_notebook(path))


@each_stored("workbench/*.ipynb")
def test_a_saved_workbench_notebook_runs(path):
    variables = {}
    with chdir(path.parent):
        for cell in stored.code_cells(path):
            exec(cell, variables)
        with closing(variables["workbench"]) as workbench:
            assert len(workbench.data.units) == 14
            workbench.set(threshold=5, model="GammaProcess", power=1, uncertainty="none")
            assert workbench.error is None
            assert workbench.fleet.table.loc["P-04", "action"] == "replace now"
            assert "analyse_fleet" in workbench.code
            assert "image/png" in workbench._repr_mimebundle_()[0]


@each("marks")
def test_a_submission_earns_the_same_marks(commit, name, tmp_path):
    course = shutil.copytree(stored.FOLDERS[commit] / "course", tmp_path / "course")
    assert stored.autograde(course, *name.split()) == PINNED[commit][f"marks {name}"]


@each_stored("course/keys/*.json")
def test_marking_reads_the_key_and_recomputes_nothing(path, tmp_path, monkeypatch):
    """With the students' readings gone, each answer in the key is still marked as it says."""
    from degkit.course.assignments import open_task
    from degkit.course.assignments.marking import mark

    course = shutil.copytree(path.parents[1], tmp_path / "course")
    key, files = json.loads(path.read_bytes()), course / "source" / path.stem / "files"
    assert key["format_version"] == 1
    for student in key["students"].values():
        task = open_task(student["id"], files)
        task.file.write_text("")
        folder = course / "autograded" / student["id"] / path.stem
        folder.mkdir(parents=True)
        monkeypatch.chdir(folder)
        for name, question in student["questions"].items():
            for answer in question["right"]:
                mark(path.stem, name, {"task": task, name: answer})
            for answer, _ in question["wrong"]:
                with pytest.raises(AssertionError):
                    mark(path.stem, name, {"task": task, name: answer})


@each_stored("course/keys/chapter-2.json")
def test_a_latecomer_joins_a_stored_course_and_nothing_else_changes(path, tmp_path):
    course = shutil.copytree(path.parents[1], tmp_path / "course")
    before = {file: file.read_bytes() for file in course.rglob("*") if file.is_file()}
    (tmp_path / "roster.csv").write_text("id\nsound\nlate\n")
    said = stored.degkit("assignment", tmp_path / "roster.csv", "--chapter", 2, "--output", course)
    assert "Added 1 student " in said
    changed = {file.name for file, content in before.items() if file.read_bytes() != content}
    assert changed == {"chapter-2.json", "chapter-2.csv"}
    old, new = (json.loads(p.read_bytes()) for p in (path, course / "keys" / path.name))
    assert new["seed"] == old["seed"]
    assert {code: new["students"][code] for code in old["students"]} == old["students"]
