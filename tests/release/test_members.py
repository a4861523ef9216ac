"""Every public member of a documented class will be promised, so adding one is a decision.

After deciding, renew the list with ``python -m tests.release.test_members``.
"""

import inspect
import json
import re
from pathlib import Path
from pkgutil import resolve_name

from degkit.course.book_extension import public_names
from tests.release.pins import INTERNALS

LIST = Path(__file__).with_name("members.json")

# A name with two public paths is listed once, under the path that was released first.
RELEASED_AS = {
    "degkit.destructive.fit.": "degkit.models.destructive.",
    "degkit.multivariate.": "degkit.models.multivariate.",
    "degkit.spatial.least_squares.VariogramFit": "degkit.models.spatial.least_squares.VariogramFit",
    "degkit.spatial.least_squares.Variogram": "degkit.models.spatial.variograms.Variogram",
    "degkit.spatial.": "degkit.models.spatial.",
    "degkit.reports.": "degkit.course.reports.",
    "degkit.workbench.Workbench": "degkit.explorers.Workbench",
}


def released(path):
    for new, old in RELEASED_AS.items():
        if path.startswith(new):
            return old + path.removeprefix(new)
    return path


def members():
    pages = " ".join(page.read_text() for page in LIST.parents[2].glob("docs/api/*.md"))
    items = public_names() | {p: resolve_name(p) for p in re.findall(r"^degkit\.\S+$", pages, re.M)}
    found = {}
    for path, item in items.items():
        ours = [c for c in getattr(item, "__mro__", ()) if c.__module__.startswith("degkit")]
        names = {name for cls in ours for name in (*vars(cls), *inspect.get_annotations(cls))}
        public = sorted(n for n in names if n[0] != "_" and n not in INTERNALS)
        found[released(path)] = " ".join(public)
    return found


def test_no_member_becomes_public_unnoticed():
    assert members() == json.loads(LIST.read_text())


if __name__ == "__main__":
    LIST.write_text(json.dumps(members(), indent=1, sort_keys=True) + "\n")
