import errno
import os
from pathlib import Path

import pytest

from degkit import InputError
from degkit.data.writing import check_writable, write_files


def held(folder):
    return {p.relative_to(folder): p.is_file() and p.read_bytes() for p in folder.rglob("*")}


@pytest.mark.parametrize("failure", [PermissionError(errno.EACCES, "locked"), KeyboardInterrupt()])
@pytest.mark.parametrize("victim", ["old", "new", "key"])
def test_a_failure_at_any_file_leaves_all_as_they_were(tmp_path, monkeypatch, victim, failure):
    for name in ("old", "key"):
        (tmp_path / name).write_text(name)
    before, rename = held(tmp_path), Path.replace

    def locked(source, target):
        if target.name == victim:
            raise failure
        return rename(source, target)

    monkeypatch.setattr(Path, "replace", locked)
    files = {tmp_path / name: b"2" for name in ("old", "a/b/new", "key")}
    with pytest.raises(InputError if isinstance(failure, OSError) else KeyboardInterrupt):
        write_files(files, replace=True, make_folders=True)
    assert held(tmp_path) == before

    monkeypatch.undo()
    write_files(files, replace=True, make_folders=True)
    assert [content for content in held(tmp_path).values() if content] == [b"2"] * 3


def test_a_full_disk_leaves_no_part_of_a_file(tmp_path):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        with pytest.raises(InputError, match="big' cannot be written"):
            write_files({tmp_path / "small": b"1", tmp_path / "big": bytes(5000)})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert held(tmp_path) == {}


def test_a_taken_name_is_kept_unless_replacing_is_asked_for(tmp_path):
    (tmp_path / "mine").write_text("mine")
    with pytest.raises(InputError, match="mine' cannot be written: File exists"):
        write_files({tmp_path / "new": b"1", tmp_path / "mine": b"1"})
    assert held(tmp_path) == {Path("mine"): b"mine"}


@pytest.mark.skipif(os.name != "posix", reason="Windows has no such modes")
def test_a_private_file_stays_private(tmp_path):
    (tmp_path / "key").touch(0o600)
    write_files({tmp_path / "key": b"1"}, replace=True)
    assert (tmp_path / "key").stat().st_mode & 0o777 == 0o600


def test_checking_refuses_early_and_leaves_nothing(tmp_path, monkeypatch):
    check_writable(tmp_path / "a" / "b.html")
    assert held(tmp_path) == {}

    def read_only(*_, **__):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(Path, "touch", read_only)
    with pytest.raises(InputError, match="Read-only file system"):
        check_writable(tmp_path / "a" / "b.html")
