import tomllib

import pytest

from degkit import InputError
from degkit.course.glossary import PAGE, glossary


def test_a_notebook_shows_every_row_of_the_page():
    rows = [line for line in PAGE.read_text(encoding="utf-8").splitlines() if line.startswith("|")]
    shown = glossary()._repr_markdown_().splitlines()
    assert len(rows) > 50
    assert [line for line in shown if line.startswith("|")] == rows
    assert {row.count("|") for row in rows} == {4}


def test_a_word_finds_terms_and_symbols_under_their_own_headings():
    shown = glossary(" Drift ")._repr_markdown_()
    assert all(part in shown for part in ("| Term |", "| Wiener process |", "| Symbol |", r"$\mu$"))
    assert "Weibull" not in shown


def test_an_unknown_word_says_what_to_do():
    with pytest.raises(InputError, match=r"'hazzard'.*glossary\(\)"):
        glossary("hazzard")


def test_the_wheel_carries_the_page():
    project = tomllib.loads((PAGE.parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
    included = project["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"]
    assert included["docs/glossary.md"] == "degkit/course/glossary.md"
