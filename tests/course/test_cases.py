"""Case studies are found by being in their folder."""

import nbformat
import pytest

from degkit.course import chapters
from degkit.course.copies import copy_course, reset_chapter


@pytest.fixture
def case(tmp_path, monkeypatch):
    folder = tmp_path / "notebooks"
    (folder / "cases").mkdir(parents=True)
    cells = [nbformat.v4.new_markdown_cell("# Case study: Lasers\n\nFifteen of them.")]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), folder / "cases/lasers.ipynb")
    monkeypatch.setattr(chapters, "NOTEBOOKS", folder)
    monkeypatch.setattr(chapters, "CHAPTERS", ())
    return chapters.find_chapter("cases/lasers")


def test_a_case_is_listed_copied_and_reset(case, tmp_path):
    assert (case.label, case.number) == ("Case: Lasers", None)
    mine = tmp_path / "mine"
    assert copy_course(mine) == [case]
    (mine / "cases/lasers.ipynb").write_text("my work")
    assert copy_course(mine) == []
    assert reset_chapter(case, mine) == mine / "cases/lasers_old.ipynb"
    assert (mine / "cases/lasers_old.ipynb").read_text() == "my work"
    assert (mine / "cases/lasers.ipynb").read_bytes() == case.path.read_bytes()


def test_a_file_in_the_folders_place_is_left_alone(case, tmp_path):
    (tmp_path / "cases").write_text("my list")
    assert copy_course(tmp_path) == []
    assert (tmp_path / "cases").read_text() == "my list"
