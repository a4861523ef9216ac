"""binder/ must keep up with pyproject.toml."""

import re
import tomllib

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from degkit.course.chapters import CHAPTERS
from tests.notebooks.course import ROOT

BINDER = ROOT / "binder"


def test_every_dependency_has_an_exact_pin_in_its_range_and_no_address():
    lines = (BINDER / "requirements.txt").read_text().splitlines()
    lines = [line for line in lines if not line.startswith("#")]
    assert [line for line in lines if not re.fullmatch(r"[\w.-]+==[\w.]+", line)] == []
    pins = dict(line.split("==") for line in lines)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for wanted in map(Requirement, project["dependencies"]):
        pin = pins.get(canonicalize_name(wanted.name))
        assert pin, f"{wanted}: run the command at the top of binder/requirements.txt"
        assert pin in wanted.specifier


def test_binder_opens_on_the_tour():
    (path,) = re.findall(r'/lab/tree/([^"]+)', (BINDER / "postBuild").read_text())
    assert ROOT / path == CHAPTERS[0].path
