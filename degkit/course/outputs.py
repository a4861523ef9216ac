"""Write generated files whole, and only over files that were generated in the same way."""

import re
import secrets
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path

from degkit.errors import InputError

_DEVICES = r"con|prn|aux|nul|com\d|lpt\d"  # names that Windows keeps for itself


def check_free(path: Path, is_ours: Callable[[bytes], bool], what: str) -> None:
    """Refuse a path that holds anything but `what`, which `is_ours` recognises."""
    try:
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        if not folder.is_dir():
            raise InputError(f"{str(folder)!r} is a file, not a folder. Choose another output.")
        if not path.is_symlink() and not path.exists():
            return
        if path.is_file() and (not path.stat().st_size or is_ours(path.read_bytes())):
            return
    except OSError as error:
        raise _unwritable(path, error) from None
    raise InputError(
        f"{str(path)!r} exists and is not {what}, so it will not be replaced. "
        "Move it, or choose another output."
    )


def write_whole(files: Mapping[Path, bytes]) -> None:
    """Write every file under a spare name first, so that a full disk replaces none of them."""
    drafts = {path: path.with_name(f".degkit-{secrets.token_hex(8)}") for path in files}
    try:
        for path, draft in drafts.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(files[path])
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def file_stems(names: Iterable[str], reserved: Iterable[str] = ()) -> list[str]:
    """A plain file name for each name, all different even where capitals count for nothing."""
    taken, stems = set(reserved), []
    for name in names:
        plain = re.sub(r"[^\w]+", "-", unicodedata.normalize("NFKC", name))[:50].strip("-")
        if not plain or re.fullmatch(_DEVICES, plain, re.I):
            plain += "_"
        options = (plain if n == 1 else f"{plain}-{n}" for n in count(1))
        stems.append(next(stem for stem in options if stem.casefold() not in taken))
        taken.add(stems[-1].casefold())
    return stems


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"{str(path)!r} cannot be written: {error.strerror}. Choose another output.")
