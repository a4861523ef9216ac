"""Each option is declared once, and everything that lists or names one agrees."""

import ast
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import degkit as dk
from degkit.data.reading.reader import ReaderKeywords
from degkit.fleet.options import COSTS, OPTIONS, READING
from degkit.reports.templates import TEMPLATES
from tests.reports import regenerate

PACKAGE = Path(dk.__file__).parent
NAMES = {name for template in TEMPLATES.values() for name in template.parameters}
# No report and no workbench shows the messages of these.
FOR_PROGRAMMERS = (
    "controls/",
    "course/",
    "explorers/",
    "spatial/",
    "data/spatial.py",
    "views/plots/",
    "models/shocks.py",  # These four speak of arguments of their own, such as a unit's level=.
    "maintenance/adaptive.py",
    "maintenance/base.py",
    "maintenance/periodic.py",
)
WRITE_PYTHON = ("__repr__", "specimens_advice")  # the second spells an `Option` for Python


def keywords(function, *but):
    found = inspect.signature(function).parameters
    return {name: parameter for name, parameter in found.items() if name not in but}


def test_the_readers_signature_is_the_declared_one():
    found = keywords(dk.read_inspections, "source", "positions")
    assert {n: p.default for n, p in found.items()} == {n: s.default for n, s in READING.items()}
    typed = {name: hint.__forward_arg__ for name, hint in ReaderKeywords.__annotations__.items()}
    assert typed == {name: parameter.annotation for name, parameter in found.items()}


def test_the_signature_of_the_analysis_is_the_declared_one():
    found = keywords(dk.analyse_fleet, "data", "costs", "rng")
    assert set(found) == set(OPTIONS) - {*READING, *COSTS, "horizon", "adaptive"}
    assert {n: p.default for n, p in found.items()} == {n: OPTIONS[n].default for n in found}
    assert set(COSTS) <= set(keywords(dk.Costs))


@pytest.mark.parametrize("function", [dk.read_inspections, dk.analyse_fleet])
def test_the_docstring_describes_every_keyword(function):
    heads = re.findall(r"^([\w, ]+) :", inspect.getdoc(function), re.M)
    assert {name for head in heads for name in head.split(", ")} >= set(keywords(function))


def test_the_parameters_cells_and_the_manuals_tables_are_fresh():
    texts = regenerate.fresh()
    stale = [path.name for path, text in texts.items() if path.read_text("utf-8") != text]
    assert stale == [], "Run python -m tests.reports.regenerate"


def test_the_declarations_load_neither_scipy_nor_the_analysis():
    program = "import sys, degkit.reports.settings; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "degkit.fleet.options" in loaded
    assert not {"scipy", "degkit.fleet.analysis", "degkit.inference"} & set(loaded)


def plain_texts(node):
    """The string literals that are neither docstrings nor given to a maker of advice."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return
    if isinstance(node, ast.Call) and ast.unparse(node.func) in ("advice", "in_python", "Option"):
        return
    if isinstance(node, ast.FunctionDef) and node.name in WRITE_PYTHON:
        return
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node
    for child in ast.iter_child_nodes(node):
        yield from plain_texts(child)


def test_messages_name_options_as_data():
    spelt = re.compile(rf"(?<![\w{{-])({'|'.join(NAMES)})=")
    found = [
        f"{name}:{text.lineno} {match[0]}"
        for path in sorted(PACKAGE.rglob("*.py"))
        if not (name := path.relative_to(PACKAGE).as_posix()).startswith(FOR_PROGRAMMERS)
        and "node_modules" not in name
        for text in plain_texts(ast.parse(path.read_text("utf-8")))
        if (match := spelt.search(text.value))
    ]
    assert not found, "Build these with advice() or in_python():\n" + "\n".join(found)
