"""Put notebooks in a user's folder without ever writing over a file."""

import os
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path

from degkit.course.chapters import Chapter, course
from degkit.data.writing import write_files
from degkit.errors import InputError


def write_new(path: Path, content: bytes) -> bool:
    """Create a file, or return False if anything has its name, even a broken link."""
    if os.path.lexists(path):
        return False
    try:
        write_files({path: content})
    except InputError as error:
        if isinstance(error.__cause__, FileExistsError):  # another process got there first
            return False
        raise error.__cause__ or error from None  # the launcher and the server word their own
    return True


def numbered(path: Path) -> Iterator[Path]:
    """Yield ``name.ipynb``, ``name_2.ipynb``, ``name_3.ipynb`` and so on."""
    yield path
    for number in count(2):
        yield path.with_stem(f"{path.stem}_{number}")


def copy_chapter(chapter: Chapter, folder: Path) -> bool:
    """Copy a chapter into the folder if it is absent, and say whether it was."""
    copy = folder / chapter.filename
    copy.parent.mkdir(exist_ok=True)
    return write_new(copy, chapter.path.read_bytes())


def copy_course(folder: Path) -> list[Chapter]:
    """Copy the chapters that the folder lacks, and return those."""
    folder.mkdir(parents=True, exist_ok=True)
    copied = []
    for chapter in course():
        with suppress(FileExistsError):  # The user has a file named like the chapter's folder.
            if copy_chapter(chapter, folder):
                copied.append(chapter)
    return copied


def reset_chapter(chapter: Chapter, folder: Path) -> Path | None:
    """Restore a chapter's original. Return where the old copy went, if there was one."""
    if copy_chapter(chapter, folder):
        return None
    current = folder / chapter.filename
    names = numbered(folder / f"{chapter.name}_old.ipynb")
    # Renaming would replace a file of the same name, so claim a free one first.
    kept = next(name for name in names if write_new(name, b""))
    try:
        current.replace(kept)
    except OSError:
        kept.unlink()
        raise
    try:
        copy_chapter(chapter, folder)
    except OSError:
        kept.replace(current)
        raise
    return kept
