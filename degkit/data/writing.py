"""The one writer of files: all of them whole, or none, and what was there stays."""

import errno
import os
import secrets
import shutil
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

from degkit.errors import InputError


def write_files(
    files: Mapping[Path, bytes], *, replace: bool = False, make_folders: bool = False
) -> None:
    """Write every file or, after any failure or an interrupt, leave everything as it was.

    Without `replace`, a name that is taken is a failure. A failure is an `InputError` whose
    ``__cause__`` is the `OSError`.
    """
    try:
        with ExitStack() as undo:
            drafts, kept = {}, []
            for path, content in files.items():
                if make_folders:
                    _make_folder(path.parent, undo)
                drafts[path] = _spare(path)
                undo.callback(_try, drafts[path].unlink)
                with drafts[path].open("xb") as file:
                    file.write(content)
            for path, draft in drafts.items():
                if replace and os.path.lexists(path):
                    kept.append(_swap(draft, path, undo))
                else:
                    _create(draft, path, undo)
            undo.pop_all()
    except OSError as error:
        raise unwritable(path, error) from error
    for copy in kept:
        _try(copy.unlink)


def check_writable(path: Path) -> None:
    """Refuse, before the work starts, a file that could not be written at its end."""
    try:
        folder = next(parent for parent in path.absolute().parents if os.path.lexists(parent))
        if not folder.is_dir():
            raise InputError(f"{str(folder)!r} is a file, not a folder. Choose another output.")
        trial = _spare(folder / path.name)  # only trying tells: os.access misses shares and ACLs
        trial.touch(exist_ok=False)
        trial.unlink()
        if path.is_file():
            path.open("r+b").close()  # fails if it is read-only or, on Windows, open in Excel
    except OSError as error:
        raise unwritable(path, error) from error


def unwritable(path: Path, error: OSError) -> InputError:
    """What to tell the user when the system refuses a file."""
    fix = "Choose another name or folder."
    if isinstance(error, PermissionError) and os.path.isfile(path):
        fix = "Close it if another program has it open, or choose another name."
    return InputError(f"{str(path)!r} cannot be written: {error.strerror or error}. {fix}")


def _spare(path: Path) -> Path:
    return path.parent / f".degkit-{secrets.token_hex(8)}"


def _try(action: Callable[[], object]) -> None:
    """One step of tidying up, whose failure must not stop the others."""
    with suppress(OSError):
        action()


def _make_folder(folder: Path, undo: ExitStack) -> None:
    for part in reversed([folder, *folder.parents]):
        if not part.is_dir():
            part.mkdir(exist_ok=True)
            undo.callback(_try, part.rmdir)


def _create(draft: Path, path: Path, undo: ExitStack) -> None:
    """Renaming would replace a file that appeared meanwhile, so claim the name first."""
    if os.path.lexists(path):  # Windows would create the target of a broken link
        raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST))
    path.touch(exist_ok=False)
    undo.callback(_try, path.unlink)
    draft.replace(path)


def _swap(draft: Path, path: Path, undo: ExitStack) -> Path:
    """The old file is copied aside, not moved, so that even a crash leaves its name whole."""
    kept = _spare(path)
    undo.callback(_try, lambda: kept.unlink() if draft.exists() else kept.replace(path))
    shutil.copy2(path, kept, follow_symlinks=False)
    if not path.is_symlink():
        _try(lambda: shutil.copymode(path, draft))  # a private answer key stays private
    draft.replace(path)
    return kept
