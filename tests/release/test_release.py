"""Programs, notebooks and files from release 0.1.0 keep working. `pins.py` says what is pinned."""

import ast
import inspect
import json
from pkgutil import resolve_name

import pytest

from tests.release import pins

PINNED = json.loads(pins.PINNED.read_text())


def each(kind):
    names = [key.removeprefix(f"{kind} ") for key in PINNED if key.startswith(f"{kind} ")]
    return pytest.mark.parametrize("name", names)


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


def assert_takes(old, function, place):
    """Every call that the release took still binds, with the same defaults."""
    new = inspect.signature(function).parameters
    takes_more = any(p.kind is p.VAR_KEYWORD for p in new.values())
    by_position = [name for name, p in new.items() if p.kind <= p.POSITIONAL_OR_KEYWORD]
    given = {spelt.lstrip("*").partition("=")[0]: spelt.partition("=")[2] for spelt in old}
    positional = [name for name, spelt in zip(given, old, strict=True) if spelt[0] != "*"]
    assert by_position[: len(positional)] == positional, place
    for name, default in given.items():
        assert name in new or takes_more, f"{place} lost {name}"
        if default and name in new:
            assert new[name].default is not inspect.Parameter.empty, f"{place} needs {name}"
            if default not in ("...", "None", "inf"):
                assert new[name].default == ast.literal_eval(default), f"{place}, {name}"
    required = [name.lstrip("*") for name in pins.parameters(function) if "=" not in name]
    assert set(required) <= set(given), place


@each("name")
def test_a_promised_name_keeps_its_members_and_parameters(name):
    item = resolve_name(name)
    declared = {n for cls in getattr(item, "__mro__", ()) for n in inspect.get_annotations(cls)}
    for member, old in PINNED[f"name {name}"].items():
        if old is None:
            assert member in declared or hasattr(item, member), f"{name} lost {member}"
        else:
            assert_takes(old, item if member == "()" else getattr(item, member), f"{name}.{member}")


@each("figures")
def test_seeded_results(name):
    assert_holds(PINNED[f"figures {name}"], pins.figures(name), name)


def test_commands_keep_their_flags():
    assert_holds(PINNED["options"], pins.options(), "degkit")


@pytest.mark.parametrize("name", sorted(path.stem for path in pins.HERE.glob("notebooks/*.ipynb")))
def test_a_students_copy_of_a_chapter_runs(name):
    """The copies keep every code cell of the release's chapters, assertions included."""
    assert any("image/png" in output for output in pins.run_notebook(name))
