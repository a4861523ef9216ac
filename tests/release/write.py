"""Write a release's pins, with a checkout of that release on the path and never today's code::

    PYTHONPATH=path/to/release python tests/release/write.py

Pins and files that exist are kept. To renew one, first delete it.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from pkgutil import resolve_name

import nbformat

import degkit as dk

# degkit has come from the release. The cases must come from here.
sys.path.insert(0, str(Path(__file__).parents[2]))

from tests.release import keywords, pins, stored

RELEASE = Path(dk.__file__).parents[1]
ASSIGNMENTS = ("2", "8", "9", "capstone")
# What each student changes in the worked solution, by assignment.
SUBMISSIONS = {
    "sound": dict.fromkeys(("chapter-2", "chapter-8", "chapter-9", "capstone"), ()),
    "mistaken": {"chapter-2": [("p > break_even", "p > 0.5")]},
}


def write_notebooks(folder):
    """Students' copies of the chapters, and the reports: their code, with no outputs."""
    for path in [*RELEASE.glob("notebooks/*.ipynb"), *RELEASE.glob("notebooks/reports/*.ipynb")]:
        notebook = nbformat.read(path, 4)
        notebook.cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
        notebook.metadata.pop("widgets", None)
        for cell in notebook.cells:
            cell.outputs, cell.execution_count = [], None
        copy = folder / path.relative_to(RELEASE / "notebooks")
        copy.parent.mkdir(parents=True, exist_ok=True)
        nbformat.write(notebook, copy)


def write_workbench(folder):
    from degkit.lab.workbench import write_workbench

    folder.mkdir()
    write_workbench(Path(shutil.copy(dk.datasets.PUMPS, folder / "pumps.csv")), folder)


def write_bonds(path):
    rows = (RELEASE / "degkit/course/exercises/data/simulated_bonds.csv").read_text("utf-8")
    path.write_text("weeks,celsius,newtons\n" + rows.partition("\n")[2])


def write_course(course):
    """A course folder, and submissions made from the notebooks that nbgrader releases from it."""
    with tempfile.TemporaryDirectory() as scratch:
        roster = Path(scratch, "roster.csv")
        for chapter in ASSIGNMENTS:
            roster.write_text("id\nsound\nmistaken\n" if chapter == "2" else "id\nsound\n")
            stored.degkit("assignment", roster, "--chapter", chapter, "--seed", 5, "-o", course)
        copy = shutil.copytree(course, Path(scratch, "course"))
        command = [sys.executable, "-m", "nbgrader", "generate_assignment", "*"]
        subprocess.run(command, cwd=copy, check=True, capture_output=True)
        for student, assignments in SUBMISSIONS.items():
            for name, edits in assignments.items():
                file = Path(name, f"{name}.ipynb")
                notebook = nbformat.read(copy / "release" / file, 4)
                worked = nbformat.read(course / "source" / file, 4)
                for cell, solution in zip(notebook.cells, worked.cells, strict=True):
                    if solution.metadata.get("nbgrader", {}).get("solution"):
                        cell.source = "\n".join(solution.source.splitlines()[1:-1])
                    for old, new in [('"example"', f'"{student}"'), *edits]:
                        cell.source = cell.source.replace(old, new)
                (course / "submitted" / student / name).mkdir(parents=True)
                nbformat.write(notebook, course / "submitted" / student / file)


FILES = {
    "44a83b0": {"notebooks": write_notebooks},
    "b0098a7": {
        "notebooks": write_notebooks,
        "workbench": write_workbench,
        "bonds.csv": write_bonds,
        "course": write_course,
    },
}


def accepted(names):
    """For each function that takes any keyword, those that it accepts in a real call."""
    for path, members in names.items():
        for member in [member for member, old in members.items() if old is not None]:
            place = path if member == "()" else f"{path}.{member}"
            function = resolve_name(place)
            call = keywords.CLOSED.get(place) or keywords.open_call(place, function)
            if call and keywords.takes_any(function):
                refusals = {name: call.refusal(name) for name in call.values}
                for name, error in refusals.items():
                    if error:
                        print(f"{place} refuses {name}: {error}")
                yield place, [name for name, error in refusals.items() if not error]
            elif keywords.takes_any(function):
                print(f"{place} takes any keyword, and has no call in keywords.py")


def marks(course, student, assignment):
    with tempfile.TemporaryDirectory() as scratch:
        return stored.autograde(shutil.copytree(course, Path(scratch, "c")), student, assignment)


def main():
    assert not RELEASE.is_relative_to(stored.HERE.parents[1]), "Put the release on the path."
    commit = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=RELEASE, text=True)[:7]
    folder = stored.FOLDERS[commit]
    folder.mkdir(exist_ok=True)
    for name, write in FILES[commit].items():
        if not (folder / name).exists():
            write(folder / name)
    own = [path for name in FILES[commit] for path in (folder / name).rglob("*.ipynb")]
    names = pins.promised(RELEASE, sorted([*RELEASE.glob("notebooks/**/*.ipynb"), *own]))
    fresh = {f"name {path}": interface for path, interface in names.items()}
    fresh |= {f"keywords {place}": taken for place, taken in accepted(names) if taken}
    fresh |= {"options": pins.options(), "templates": pins.templates(RELEASE)}
    slow = {f"figures {name}": partial(pins.figures, commit, name) for name in pins.FIGURES[commit]}
    for path in sorted(folder.glob("course/submitted/*/*")):
        who = (path.parent.name, path.name)
        slow[f"marks {' '.join(who)}"] = partial(marks, folder / "course", *who)
    found = pins.pinned(commit) if (folder / "pinned.json").exists() else {}
    found |= {key: value for key, value in fresh.items() if key not in found}
    found |= {key: compute() for key, compute in slow.items() if key not in found}
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in found.items()]
    (folder / "pinned.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
