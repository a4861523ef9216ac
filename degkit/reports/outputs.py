"""Write generated files whole, and only over files that were generated in the same way."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from itertools import count
from pathlib import Path

from degkit.data.writing import check_writable, unwritable, write_files
from degkit.errors import InputError

_DEVICES = r"con|prn|aux|nul|com\d|lpt\d"  # names that Windows keeps for itself


def check_free(path: Path, is_ours: Callable[[bytes], bool], what: str) -> None:
    """Refuse a path that cannot be written, or holds anything but `what`, known by `is_ours`."""
    try:
        taken = path.is_symlink() or path.exists()
        ours = path.is_file() and (not path.stat().st_size or is_ours(path.read_bytes()))
    except OSError as error:
        raise unwritable(path, error) from None
    if taken and not ours:
        raise InputError(
            f"{str(path)!r} exists and is not {what}, so it will not be replaced. "
            "Move it, or choose another output."
        )
    check_writable(path)


def write_whole(files: Mapping[Path, bytes]) -> None:
    """Write all of the files that `check_free` has passed, or none."""
    write_files(files, replace=True, make_folders=True)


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
