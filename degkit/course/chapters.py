"""The one list of chapters, behind the launcher, the palette, the menu and the book."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

from degkit._notebooks import NOTEBOOKS
from degkit.errors import InputError


@dataclass(frozen=True)
class Chapter:
    """A notebook of the course, with a title short enough for a launcher card."""

    name: str
    title: str
    question: str

    @property
    def number(self) -> int:
        return int(self.name[:2])

    @property
    def label(self) -> str:
        return f"{self.number}. {self.title}"

    @property
    def filename(self) -> str:
        return f"{self.name}.ipynb"

    @property
    def path(self) -> Path:
        """The original, which users copy and never edit."""
        return NOTEBOOKS / self.filename


CHAPTERS = (
    Chapter(
        "00_start_here",
        "Start here",
        "What does the course cover, and how does a chapter work?",
    ),
    Chapter(
        "01_random_rate_vs_gamma",
        "Random rate or gamma",
        "Is the uncertainty between units or over time, and what does the wrong answer cost?",
    ),
    Chapter(
        "02_gamma_fit_and_remaining_life",
        "Fitting and remaining life",
        "Given a few inspections, how long has each unit left?",
    ),
    Chapter(
        "03_wiener_first_hitting_time",
        "Wiener process",
        "When readings go down as well as up, when is the threshold first reached?",
    ),
    Chapter(
        "04_multivariate_pavement",
        "Several measures",
        "When does a road fail if its measures of damage grow together?",
    ),
    Chapter(
        "05_spatial_field",
        "Damage in space",
        "What do readings at a few points say about a whole surface?",
    ),
    Chapter(
        "06_maintenance_policies",
        "Maintenance policies",
        "How often should you inspect, and when should you replace?",
    ),
    Chapter(
        "07_your_own_data",
        "Your own data",
        "How do you get from an inspection file to a plan?",
    ),
    Chapter(
        "08_accelerated_tests",
        "Accelerated tests",
        "Will it last 15 years, and can a six-month test show that?",
    ),
    Chapter(
        "09_running_a_fleet",
        "Running a fleet",
        "Which units should you inspect or replace this year, and what should you budget?",
    ),
)


class CaseStudy(Chapter):
    """A study of public data. Its name starts with its folder, and it has no number."""

    number = None  # type: ignore[assignment]

    @property
    def label(self) -> str:
        return f"Case: {self.title}"


def cases() -> list[CaseStudy]:
    """Whatever is in ``notebooks/cases``, named by its metadata or else by its heading."""
    found = []
    for path in sorted(NOTEBOOKS.glob("cases/*.ipynb")):
        notebook = json.loads(path.read_bytes())
        given = notebook["metadata"].get("degkit", {})
        text = "\n".join("".join(cell["source"]) for cell in notebook["cells"][:1])
        heading = re.search(r"^# (?:Case(?: study)?[:.] )?(.+)", text, re.M)
        title = given.get("title", heading[1] if heading else path.stem)
        found.append(CaseStudy(f"cases/{path.stem}", title, given.get("question", title)))
    return found


def course() -> list[Chapter]:
    """The chapters, then the case studies."""
    return [*CHAPTERS, *cases()]


def find_chapter(name: str) -> Chapter:
    """Look a chapter up by its name, such as ``"00_start_here"``."""
    for chapter in course():
        if chapter.name == name:
            return chapter
    names = ", ".join(chapter.name for chapter in course())
    raise InputError(f"There is no chapter {name!r}. Choose from {names}.")
