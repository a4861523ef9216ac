"""Start JupyterLab on a working copy of the course."""

from collections.abc import Sequence
from pathlib import Path

from degkit.course.chapters import CHAPTERS, NOTEBOOKS
from degkit.course.copies import copy_course
from degkit.errors import InputError


def default_folder() -> Path:
    """The current folder if it already holds a copy of the course, else ``degkit-course``."""
    here = Path.cwd()
    if here != NOTEBOOKS.resolve() and any((here / c.filename).exists() for c in CHAPTERS):
        return here
    return here / "degkit-course"


def launch(arguments: Sequence[str]) -> None:
    """Run ``degkit lab [FOLDER] [JUPYTERLAB OPTIONS]`` until the user stops the server."""
    from jupyter_server.serverapp import flags
    from jupyterlab.labapp import LabApp

    options = list(arguments)
    place = _folder_place(options, {*LabApp.flags, *flags})
    folder = default_folder() if place is None else Path(options.pop(place)).expanduser().absolute()
    try:
        copied = copy_course(folder)
    except OSError as error:
        reason = "it is a file" if folder.is_file() else error.strerror
        raise InputError(
            f"Cannot put the course in {folder}: {reason}. "
            "Name a folder you can write to, as in: degkit lab my-course"
        ) from error
    print(f"Your course is in {folder} (new notebooks: {len(copied)}; none replaced).", flush=True)

    if not any("root_dir" in option or "notebook-dir" in option for option in options):
        # A first visit opens on the tour; later ones reopen whatever the user left open.
        if CHAPTERS[0] in copied and not any("default_url" in option for option in options):
            options.append(f"--LabApp.default_url=/lab/tree/{CHAPTERS[0].filename}")
        options.append(f"--ServerApp.root_dir={folder}")

    LabApp.launch_instance(options)


def _folder_place(arguments: Sequence[str], flags: set[str]) -> int | None:
    """Where the first word stands that is neither an option, nor its value, nor a file to open."""
    for place, word in enumerate(arguments):
        before = arguments[place - 1] if place else ""
        is_value = before.startswith("-") and "=" not in before and before.lstrip("-") not in flags
        if not word.startswith("-") and not is_value:
            return None if place and Path(word).is_file() else place
    return None
