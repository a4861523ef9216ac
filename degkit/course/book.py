"""Build the manual and the chapters into a website, with Sphinx."""

import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from degkit.errors import InputError
from degkit.reports.outputs import check_free
from degkit.reports.page import is_page, page


def build_book(output: str | Path = "site", checkout: Path | None = None) -> Path:
    """Build the site and return its front page. A failed build leaves `output` as it was."""
    if missing := [name for name in ("sphinx", "myst_nb", "furo") if not find_spec(name)]:
        raise InputError(f'The book needs {missing[0]}. In the checkout: pip install ".[book]".')
    root, folder = checkout or _checkout(), Path(output).expanduser()
    front = folder / "index.html"
    check_free(front, lambda content: is_page("book", content), "the front page of an earlier book")
    if not front.exists() and any(not path.name.startswith(".") for path in folder.glob("*")):
        raise InputError(f"{str(folder)!r} holds other files. Choose an empty or a new folder.")
    with TemporaryDirectory(prefix="degkit-") as scratch:
        site = Path(scratch, "site")
        options = ["--quiet", "--fail-on-warning", "--no-color", "--conf-dir", root / "docs"]
        options += ["--doctree-dir", Path(scratch, "doctrees")]
        if subprocess.run([sys.executable, "-m", "sphinx", *options, root, site]).returncode:  # type: ignore[list-item]
            raise InputError("The book was not built. Mend what Sphinx reports above.")
        # Pages keep their places in the checkout, so that links work there and here alike.
        onward = '<meta http-equiv="refresh" content="0; url=docs/index.html">'
        link = '<a href="docs/index.html">degkit</a>'
        (site / front.name).write_bytes(page("book", "degkit", [onward, link]))
        (site / ".nojekyll").touch()  # or GitHub Pages would hide _static
        try:
            shutil.copytree(site, folder, dirs_exist_ok=True)
        except OSError as error:
            raise InputError(f"{os.fspath(folder)!r} cannot be written: {error}.") from None
    return front


def _checkout() -> Path:
    for folder in (Path.cwd(), *Path.cwd().parents, Path(__file__).parents[2]):
        if (folder / "docs/conf.py").is_file() and (folder / "degkit/course/book.py").is_file():
            return folder
    raise InputError("The book is built from docs/, so run this in a checkout of degkit.")
