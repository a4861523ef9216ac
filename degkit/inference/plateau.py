"""Whether paths level off, which no power of age can follow."""

import numpy as np

from degkit._checks import Array
from degkit._messages import advice
from degkit.data.operations import has_true_ages
from degkit.errors import Caution
from degkit.inference.increments import Increments
from degkit.inference.time_scale import TimeScale

SPARE = 10  # the steps needed, beyond one for each unit
DECISIVE = 12.0  # twice the log-likelihood by which the plateau must win
MOST_STEPS = 5000
DECAYS = np.geomspace(0.5, 8, 9)  # time constants gone by at the greatest exposure


def levelling_off(steps: Increments, time_scale: TimeScale) -> tuple[Caution, ...]:
    """A caution if 1 - exp(-t/τ) suits the paths much better than the time scale's t**q does.

    Both curves are scaled to each unit by weighted least squares, so that differences between
    units count for neither. Under stress, t is the time at the reference that wears as much.
    """
    some = slice(MOST_STEPS)
    advance, unit = time_scale.advance(steps), steps.unit[some]
    spare = len(unit) - len(np.unique(unit))
    if spare < SPARE:
        return ()
    elapsed = steps.accumulate(advance) + time_scale.before(steps)[steps.data.unit_index]
    exposure = (elapsed / elapsed.max()) ** (1 / time_scale.power)
    begins, ends = exposure[steps.rows[some]], exposure[steps.rows[some] + 1]
    weight = advance[some] ** -0.5
    gain = steps.size[some] * weight

    def misfit(curve: Array) -> float:
        curve = curve * weight
        size = np.bincount(unit, curve * gain) / np.maximum(np.bincount(unit, curve**2), 1e-300)
        return float(((gain - size[unit] * curve) ** 2).sum()) + 1e-300

    with np.errstate(all="ignore"):
        plateau = min(misfit(np.exp(-decay * begins) - np.exp(-decay * ends)) for decay in DECAYS)
        # A plateau must beat a straight line too: otherwise the paths merely fail to speed up.
        power_law = min(misfit(advance[some]), misfit(ends - begins))
    if not spare * np.log(power_law / plateau) > DECISIVE:
        return ()
    text = (
        "The paths level off: they slow more than the model's clock allows, as if nearing a "
        "plateau, which no model here has. A life that is extrapolated from them may be far off "
        "either way, and a threshold beyond the plateau is never reached. Trust only levels of "
        "wear that the readings reach, and refit without the flat ends to see what changes."
    )
    if time_scale.power == 1 and has_true_ages(steps.source):
        text += advice(' First try {power="fit"}: they may only be slowing.')
    return (Caution(text, "levels off"),)
