"""Equations as inline pictures, so that a page needs no script, font or network to show them."""

import re
from functools import cache
from html import escape
from threading import Lock

import ziamath
from latex2mathml.converter import convert

from degkit.errors import InputError

_SIZE = 18  # of the mathematics, beside text of 16
_FONT_FILE = Lock()  # ziamath seeks in one open file


@cache
def equation(tex: str, *, display: bool = False) -> str:
    """LaTeX as an SVG element that takes the size, colour and baseline of the text around it."""
    tex = " ".join(tex.split())
    try:
        unknown = re.search(r">(\\[A-Za-z]+)<", convert(_supported(tex)))
        if unknown:
            raise ValueError(f"{unknown[1]} is not supported")
        with _FONT_FILE:
            svg = _drawn(_supported(tex), display)
    except Exception as error:  # the parser's errors share no base class
        reason = str(error) or type(error).__name__
        raise InputError(f"The equation {tex!r} cannot be typeset ({reason}). Reword it.") from None
    opening, shapes = svg.split(">", 1)
    box = opening.split('viewBox="')[1].split('"')[0]
    _, top, width, height = (float(number) / 16 for number in box.split())
    style = f"width:{width:.2f}em;" + ("" if display else f"vertical-align:{-top - height:.2f}em")
    return (
        f'<svg class="equation" role="img" aria-label="{escape(tex)}" viewBox="{box}" '
        f'style="{style}">{shapes.replace("black", "currentColor")}'
    )


def _supported(tex: str) -> str:
    """Respell what the converter would draw badly."""
    cases = r"\\begin\{cases\}.*?\\end\{cases\}"  # A value would run into its condition.
    tex = re.sub(cases, lambda match: match[0].replace("&", r"& \quad "), tex)
    return re.sub(r"\\sim(?![A-Za-z])", r"\\,∼\\,", tex)


def _drawn(tex: str, display: bool) -> str:
    config = ziamath.config
    before = config.svg2, config.precision
    config.svg2, config.precision = False, 2  # plain paths: no ids to clash within a page
    try:
        return ziamath.Latex(tex, size=_SIZE, inline=not display).svg()
    finally:
        config.svg2, config.precision = before
