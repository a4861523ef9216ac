"""What each release offers and computes, as plain data.

Two releases called themselves 0.1.0, so they go by their commits. Each has a folder
(`stored.FOLDERS`) with `pinned.json` and the files that it wrote, and a module of seeded cases.
`write.py` renews them, from a checkout of the release.
"""

import ast
import dataclasses
import inspect
import json
import re
import warnings
from pkgutil import resolve_name

import click
import numpy as np
import pandas as pd

import degkit as dk
from tests.release import figures_44a83b0, figures_b0098a7
from tests.release.stored import FOLDERS

FIGURES = {"44a83b0": figures_44a83b0.FIGURES, "b0098a7": figures_b0098a7.FIGURES}
MODULES = [
    "degkit",
    "degkit.views",
    "degkit.controls",
    "degkit.explorers",
    "degkit.course.reports",
    "degkit.data.datasets",
    "degkit.maintenance.fleet",
]
# Where a fit, a predictive, a lifetime and a problem keep what is not promised.
INTERNALS = ("internals", "draws", "law_array", "spec")
_RELEASED_INTERNALS = "workings"


def pinned(commit):
    return json.loads((FOLDERS[commit] / "pinned.json").read_text("utf-8"))


def plain(value):
    """As JSON holds it, with numbers to nine digits."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | pd.Series) or np.ndim(value):
        return [plain(item) for item in value]
    return value if value is None or isinstance(value, str) else float(f"{float(value):.9g}")


def figures(commit, name):
    with warnings.catch_warnings(action="ignore", category=dk.InputWarning):
        return plain(FIGURES[commit][name]())


def parameters(function):
    """Each as ``name``, ``name=default`` or ``*name=default``; a star means by keyword only."""
    spelt = []
    for p in inspect.signature(function).parameters.values():
        if not p.name.startswith("_") and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            simple = isinstance(p.default, int | float | str | tuple | None)
            default = "" if p.default is p.empty else f"={p.default!r}" if simple else "=..."
            spelt.append(f"{'*' * (p.kind is p.KEYWORD_ONLY)}{p.name}{default}")
    return spelt


def interface(path, *, built=True, used=None):
    """A name's parameters under "()", and for a class its public members with theirs.

    `built` says whether users call the class. `used` limits its members to those of these names.
    """
    item = resolve_name(path)
    if not inspect.isclass(item):
        return {"()": parameters(item)} if callable(item) else {}
    if issubclass(item, Exception):
        return {}
    fields = [f.name for f in dataclasses.fields(item)] if dataclasses.is_dataclass(item) else []
    hidden = {n for n in [*fields, *dir(item)] if n[0] == "_" or n == _RELEASED_INTERNALS}
    names = [n for n in [*fields, *dir(item)] if n not in hidden and (used is None or n in used)]
    members = {n: getattr(item, n, None) for n in names}
    methods = {n for n, m in members.items() if callable(m) and not inspect.isclass(m)}
    found = {n: parameters(m) if n in methods else None for n, m in members.items()}
    # Nor do users build a result whose constructor takes private fields.
    return found | {"()": parameters(item)} if built and not hidden & set(fields) else found


def imported(text):
    """The paths that some code imports from degkit, and those it takes from imported modules."""
    paths = []
    for module, names in re.findall(r"^ *from (degkit[\w.]*) import ([\w, ]+)", text, re.M):
        for name, _, alias in (part.strip().partition(" as ") for part in names.split(",")):
            paths.append(path := f"{module}.{name}")
            if inspect.ismodule(resolve_name(path)):
                used = re.findall(rf"(?<![\w.]){alias or name}\.([A-Za-z]\w*)", text)
                paths += [f"{path}.{n}" for n in used if hasattr(resolve_name(path), n)]
    return paths


def exported(module):
    return getattr(resolve_name(module), "__all__", [])


def promised(release, notebooks):
    """The interface of each public name, and of all that the manual and the `notebooks` use."""
    texts = [
        "\n".join("".join(cell["source"]) for cell in json.loads(path.read_bytes())["cells"])
        for path in notebooks
    ]
    manual = [
        p.read_text("utf-8") for p in [release / "README.md", *sorted(release.glob("docs/*.md"))]
    ]
    reference = "\n".join(p.read_text("utf-8") for p in sorted(release.glob("docs/api/*.md")))
    public = [f"{module}.{name}" for module in MODULES for name in exported(module)]
    returned = re.findall(r"^degkit\.[\w.]+$", reference, re.M)
    mentioned = re.findall(r"`(?:python -m )?(degkit(?:\.[a-z]\w+){2,})", "\n".join(manual))
    called = [path for text in [*texts, *manual] for path in imported(text)]
    found = {path: interface(path) for path in public}
    found |= {path: interface(path, built=path in called) for path in returned}
    # Of a notebook's helpers, only what the notebooks use is promised.
    used = set(re.findall(r"\.(\w+)", "\n".join(texts)))
    return found | {p: interface(p, used=used) for p in [*called, *mentioned] if p not in found}


def options():
    """The flags of every command."""
    from degkit.cli import main

    found = {}

    def visit(name, command):
        found[name] = {o: 1.0 for p in command.params for o in p.opts + p.secondary_opts}
        if isinstance(command, click.Group):
            context = click.Context(command)
            for part in command.list_commands(context):
                visit(f"{name} {part}".strip(), command.get_command(context, part))

    visit("", main)
    return found


def templates(root):
    """The parameters of each report template in a checkout, with their defaults as code."""
    found = {}
    for path in sorted(root.glob("notebooks/reports/*.ipynb")):
        cells = json.loads(path.read_bytes())["cells"]
        (cell,) = [cell for cell in cells if "parameters" in cell["metadata"].get("tags", [])]
        lines = ast.parse("".join(cell["source"])).body
        found[path.stem] = {line.targets[0].id: ast.unparse(line.value) for line in lines}
    return found
