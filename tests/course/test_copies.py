import errno
from pathlib import Path

import pytest

from degkit.course import copies
from degkit.course.chapters import CHAPTERS, NOTEBOOKS, course
from degkit.course.copies import copy_course, reset_chapter, write_new

TOUR = CHAPTERS[0]


def test_the_chapter_list_and_the_notebooks_agree():
    assert [c.path for c in CHAPTERS] == sorted(NOTEBOOKS.glob("*.ipynb"))
    assert [c.number for c in CHAPTERS] == list(range(len(CHAPTERS)))


def test_copying_the_course_fills_gaps_and_replaces_nothing(tmp_path):
    (tmp_path / TOUR.filename).write_text("my work")
    assert copy_course(tmp_path) == course()[1:]
    assert copy_course(tmp_path) == []
    assert (tmp_path / TOUR.filename).read_text() == "my work"
    assert all((tmp_path / c.filename).read_bytes() == c.path.read_bytes() for c in CHAPTERS[1:])


def test_every_reset_keeps_its_own_old_copy(tmp_path):
    assert reset_chapter(TOUR, tmp_path) is None
    kept = []
    for attempt in "abc":
        (tmp_path / TOUR.filename).write_text(attempt)
        kept.append(reset_chapter(TOUR, tmp_path))
    assert [path.read_text() for path in kept] == ["a", "b", "c"]
    assert (tmp_path / TOUR.filename).read_bytes() == TOUR.path.read_bytes()


def test_a_reset_that_fails_puts_the_old_copy_back(tmp_path, monkeypatch):
    def full_disk(path, content):
        if content and not path.exists():
            raise OSError(errno.ENOSPC, "No space left on device")
        return write_new(path, content)

    (tmp_path / TOUR.filename).write_text("my work")
    monkeypatch.setattr(copies, "write_new", full_disk)
    with pytest.raises(OSError, match="No space"):
        reset_chapter(TOUR, tmp_path)
    assert {p.name: p.read_text() for p in tmp_path.iterdir()} == {TOUR.filename: "my work"}


def test_a_failed_write_leaves_no_file(tmp_path, monkeypatch):
    def open_unwritable(path, mode):
        path.touch()
        return open(path, "rb")

    monkeypatch.setattr(Path, "open", open_unwritable)
    with pytest.raises(OSError, match="write"):
        write_new(tmp_path / "a.ipynb", b"content")
    assert list(tmp_path.iterdir()) == []
