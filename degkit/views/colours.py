"""Colours by role, from the colour-blind-safe set of Okabe and Ito (2008)."""

import re
from typing import Any

from degkit import _checks

INK = "#222222"  # A live figure swaps this for the theme's text colour.
BLUE, ORANGE, GREEN, PURPLE = "#1f83c4", "#e69f00", "#009e73", "#cc79a7"
VERMILION, SKY, OLIVE, GREY = "#d55e00", "#56b4e9", "#a39b1c", "#8f8f8f"

SERIES = (BLUE, ORANGE, GREEN, PURPLE, SKY, OLIVE)
ROLES = {
    "gamma": BLUE,
    "random_rate": ORANGE,
    "wiener": GREEN,
    "inverse_gaussian": PURPLE,
    "spare": SKY,
    "spare2": OLIVE,
    "data": INK,
    "threshold": VERMILION,
    "muted": GREY,
}
_MODELS = {
    "GammaProcess": "gamma",
    "MultivariateGammaProcess": "gamma",
    "SpatialGammaField": "gamma",
    "RandomRate": "random_rate",
    "WienerProcess": "wiener",
    "InverseGaussianProcess": "inverse_gaussian",
    "RandomRateGamma": "spare",
    "NoisyGamma": "spare",
    "RandomDriftWiener": "spare2",
    "NoisyWiener": "spare2",
}


def resolve(colour: str | int) -> str:
    """The hex code for a role, for the n-th colour of a series, or for a hex code."""
    if not isinstance(colour, str):
        return SERIES[_checks.count("colour", colour, low=0) % len(SERIES)]
    if re.fullmatch("#[0-9a-fA-F]{6}", colour):
        return colour
    return ROLES[_checks.choice("colour", colour, ROLES)]


def colour_of(model: Any) -> str:
    """The role that a model (or a fit's model) keeps throughout the course."""
    for candidate in (model, getattr(model, "model", None)):
        if type(candidate).__name__ in _MODELS:
            return _MODELS[type(candidate).__name__]
    return "spare"
