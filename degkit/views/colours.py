"""Colours by role, from the colour-blind-safe set of Okabe and Ito (2008)."""

import re

from degkit import _checks
from degkit.models.gamma import GammaProcess
from degkit.models.inverse_gaussian import InverseGaussianProcess
from degkit.models.random_rate import RandomRate
from degkit.models.wiener import WienerProcess
from degkit.multivariate import MultivariateGammaProcess
from degkit.spatial import SpatialGammaField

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


def resolve(colour: str | int) -> str:
    """The hex code for a role, for the n-th colour of a series, or for a hex code."""
    if not isinstance(colour, str):
        return SERIES[_checks.count("colour", colour, low=0) % len(SERIES)]
    if re.fullmatch("#[0-9a-fA-F]{6}", colour):
        return colour
    return ROLES[_checks.choice("colour", colour, ROLES)]


def colour_of(model: object) -> str:
    """The colour that a model keeps throughout the course.

    Parameters
    ----------
    model : model or fit
        A fit has the colour of its model. An unknown kind of model gets a spare colour.

    Returns
    -------
    str
        A role, such as "gamma", to give as a mark's `colour`. The roles' colours are from the
        colour-blind-safe set of Okabe and Ito (2008).
    """
    match model := getattr(model, "model", model):
        case GammaProcess() | MultivariateGammaProcess() | SpatialGammaField():
            return "gamma"
        case RandomRate():
            return "random_rate"
        case WienerProcess():
            return "wiener"
        case InverseGaussianProcess():
            return "inverse_gaussian"
    # A process with measurement error or a random effect stands apart from the plain one.
    return "spare2" if isinstance(getattr(model, "family", None), WienerProcess) else "spare"
