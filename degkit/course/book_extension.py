"""The book's Sphinx extension: it draws the equations, and lists the chapters and the API."""

import re
from importlib import import_module
from inspect import isclass, ismodule

import nbformat
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective
from sphinx.writers.html5 import HTML5Translator

from degkit.course.book_pages import as_page
from degkit.course.chapters import course
from degkit.errors import InputError
from degkit.reports.typeset import equation

PUBLIC = (
    "degkit",
    "degkit.views",
    "degkit.controls",
    "degkit.reports",
    "degkit.workbench",  # before the explorers, which offer it under its released path
    "degkit.explorers",
)


def public_names() -> dict[str, object]:
    """Everything in the public modules' ``__all__``, each under the first path that has it."""
    found: dict[str, object] = {}
    for path in PUBLIC:
        module = import_module(path)
        for name in module.__all__:
            item = getattr(module, name)
            if not name.startswith("_") and not any(item is other for other in found.values()):
                found[f"{path}.{name}"] = item
    return found


def layer_of(path: str, item: object) -> str:
    """The layer that exports a name or, for one at the top level, that defines it."""
    home = item.__name__ if ismodule(item) else item.__module__
    return (path if path.count(".") > 1 else home).split(".")[1]


class Api(SphinxDirective):
    """Documents the public names of the given layers, then the names in its body."""

    optional_arguments, has_content = 10, True

    def run(self) -> list[nodes.Node]:
        names, lines = public_names().items(), []
        items = {path: item for path, item in names if layer_of(path, item) in self.arguments}
        for path in filter(None, self.content):
            module, name = path.rsplit(".", 1)
            items[path] = getattr(import_module(module), name)
        for path, item in items.items():
            if ismodule(item):
                functions = [name for name in item.__all__ if callable(getattr(item, name))]
                lines += [f".. autofunction:: {path}.{name}\n" for name in functions]
            else:
                lines.append(f".. auto{'class' if isclass(item) else 'function'}:: {path}\n")
        return self.parse_text_to_nodes("```{eval-rst}\n" + "\n".join(lines) + "```")


def _list_chapters(app: Sphinx, name: str, source: list[str]) -> None:
    """Put the one chapter list into the front page's table of contents."""
    entries = [f"{c.label} </notebooks/{c.name}>" for c in course()]
    if name == app.config.root_doc:
        source[0] = source[0].replace("<chapters>", "\n".join(entries))


def _respell_anchors(app: Sphinx, name: str, source: list[str]) -> None:
    """JupyterLab keeps the capitals in a link to a heading, and Sphinx does not."""
    if name.startswith("notebooks/"):
        link = r"(\]\((?:[\w./]+\.ipynb)?#)([^)\s]+)"
        source[0] = re.sub(link, lambda m: m[1] + re.sub(r"[^\w-]", "", m[2].lower()), source[0])


def _as_page(app: Sphinx, name: str, source: list[str]) -> None:
    if name.startswith("notebooks/"):
        source[0] = nbformat.writes(as_page(nbformat.reads(source[0], as_version=4)))


def _keep_colon(
    app: Sphinx, kind: str, name: str, item: object, options: object, lines: list[str]
) -> None:
    """Napoleon takes what precedes a colon in a property's docstring for its type."""
    if kind in ("property", "attribute") and lines and ": " in lines[0]:
        lines[0] = f": {lines[0]}"


def _keep_names_together(
    app: Sphinx, kind: str, name: str, item: object, options: object, lines: list[str]
) -> None:
    """Sphinx takes the first of two attributes that share a description for the other's type."""
    lines[:] = [re.sub(r"^:ivar [^:]+:", lambda m: m[0].replace(", ", ","), s) for s in lines]


def _drawn(node: nodes.Element, display: bool) -> str:
    try:
        return equation(node.astext(), display=display)
    except InputError as error:
        logging.getLogger(__name__).warning("%s", error, location=node)
        return ""


def _inline(writer: HTML5Translator, node: nodes.math) -> None:
    writer.body.append(_drawn(node, display=False))
    raise nodes.SkipNode


def _block(writer: HTML5Translator, node: nodes.math_block) -> None:
    opening = writer.starttag(node, "div", CLASS="math")
    writer.body.append(f"{opening}{_drawn(node, display=True)}</div>")
    raise nodes.SkipNode


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_html_math_renderer("drawn", (_inline, None), (_block, None))
    app.add_directive("api", Api)
    app.connect("source-read", _list_chapters)
    app.connect("source-read", _respell_anchors)
    app.connect("source-read", _as_page)
    app.connect("autodoc-process-docstring", _keep_colon, priority=400)
    app.connect("autodoc-process-docstring", _keep_names_together, priority=600)
    return {"parallel_read_safe": True}
