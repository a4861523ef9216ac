"""Self-contained HTML pages. Only `markdown` interprets its text; the rest escape theirs."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from html import escape
from numbers import Real
from pathlib import Path

import pandas as pd

from degkit._display import figure

_MARK = '<meta name="generator" content="degkit {}">'
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


@dataclass(frozen=True)
class Link:
    """A table cell that leads to a file beside the page."""

    text: str
    target: str


def page(kind: str, title: str, body: Iterable[str]) -> bytes:
    """A whole document, which the browser may not let load anything or run anything."""
    style = Path(__file__).with_suffix(".css").read_text(encoding="utf-8")
    lines = [
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        _MARK.format(kind),
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        '<link rel="icon" href="data:,">',
        f"{tag('title', title)}\n<style>\n{style}</style>\n</head>\n<body>",
        *body,
        "</body>\n</html>\n",
    ]
    return "\n".join(lines).encode(errors="replace")


def is_page(kind: str, content: bytes) -> bool:
    """Whether `page` wrote this, as a page of this kind."""
    return _MARK.format(kind).encode() in content[:200]


def tag(name: str, text: object, style: str = "") -> str:
    """An element that holds text."""
    attribute = f' class="{style}"' if style else ""
    return f"<{name}{attribute}>{escape(str(text))}</{name}>"


def bullets(items: Iterable[str]) -> str:
    """A list, with each item once."""
    return f"<ul>{''.join(tag('li', item) for item in dict.fromkeys(items))}</ul>"


def shown(value: object, digits: int = 4) -> str:
    """A value as a reader expects it."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        return ", ".join(f"{name} = {shown(item, digits)}" for name, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(
            f"({shown(v, digits)})" if isinstance(v, list) else shown(v, digits) for v in value
        )
    text = "" if value is None else figure(value, digits)
    return text.replace("inf", "∞") if isinstance(value, Real) else text


def table(frame: pd.DataFrame, *, header: bool = True) -> str:
    """A table whose index heads its rows. Columns of numbers align right."""

    def cell(name: str, value: object, style: str = "") -> str:
        if isinstance(value, Link):
            return f'<{name}><a href="{escape(value.target)}">{escape(value.text)}</a></{name}>'
        return tag(name, shown(value), style)

    styles = ["number" if _is_numeric(column) else "" for _, column in frame.items()]
    heads = [cell("th", name, style) for name, style in zip(frame, styles, strict=True)]
    head = f"<thead><tr>{cell('th', frame.index.name)}{''.join(heads)}</tr></thead>"
    rows = [
        f"<tr>{cell('th', label)}{''.join(map(cell, ['td'] * len(row), row, styles))}</tr>\n"
        for label, *row in frame.itertuples(name=None)
    ]
    body = f"<tbody>{''.join(rows)}</tbody>"
    return f'<div class="wide"><table>{head if header else ""}{body}</table></div>'


def _is_numeric(column: pd.Series) -> bool:
    return all(re.fullmatch(r"[-+<> \d.,e%∞±]*|never", shown(value)) for value in column)


def markdown(text: str) -> str:
    """The course's own Markdown as HTML, with its equations drawn."""
    import mistune

    from degkit.reports.typeset import equation

    drawn: list[str] = []

    def set_aside(match: re.Match[str]) -> str:
        if match["code"]:
            return match[0]
        if match["display"]:
            drawn.append(f'<span class="display">{equation(match["display"], display=True)}</span>')
        else:
            drawn.append(equation(match["inline"]))
        return f"\ue000{len(drawn) - 1}\ue001"

    pieces = r"(?P<code>```.*?```|`[^`]*`|\\\$)|\$\$(?P<display>.+?)\$\$|\$(?P<inline>[^$]+)\$"
    html = mistune.create_markdown(plugins=["table"])(re.sub(pieces, set_aside, text, flags=re.S))
    return re.sub("\ue000(\\d+)\ue001", lambda match: drawn[int(match[1])], str(html))
