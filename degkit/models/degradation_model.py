"""One model from parts: a family, a unit effect and a gauge's noise."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from degkit._checks import Array
from degkit._display import figure
from degkit._numerics import Index
from degkit.errors import Note
from degkit.lifetime.distribution import Lifetime, life_of
from degkit.lifetime.laws import Clocked, Law, Paced
from degkit.models.base import Model
from degkit.models.family import Family, Generator
from degkit.models.increment_law import IncrementLaw, take
from degkit.models.numerics.uncertain_level import FromUncertainLevel, Levels
from degkit.models.random_effects import EffectPosterior, RandomEffect

SURE = 4  # a level this many standard deviations past the threshold has failed


class StatePosterior(NamedTuple):
    """What is known of each unit now: its level and its rate, jointly."""

    levels: Levels
    reached: Array  # the highest level that it has surely been at
    rate: EffectPosterior | None = None  # if the level is at its mean
    slope: Any = 0.0  # how far the rate's centre moves with the level


@dataclass(frozen=True, kw_only=True, repr=False)
class DegradationModel(Model):
    """A model of one measure, in the order of the physics: process, unit effect, gauge.

    Moments, quantiles and lifetimes are those of the true damage. Only `simulate` adds the noise.
    """

    @property
    def family(self) -> Family:
        """The process of a typical unit."""
        raise NotImplementedError

    @property
    def effect(self) -> RandomEffect | None:
        """How units differ, if they do."""
        return None

    @property
    def noise(self) -> Any:
        """The standard deviation of a reading's error; None if the gauge makes none."""
        return None

    @property
    def varies(self) -> bool:
        """Whether each unit has a rate of its own."""
        return self.effect is not None and self.effect.varies

    @property
    def in_words(self) -> str:
        """What the model says, for a report."""
        units = "each unit has a rate of its own" if self.effect else "all units are alike"
        read = ", and readings have a measurement error" if self.noise is not None else ""
        return f"{self.family.words}{',' if read else ', and'} {units}{read}"

    def _given(self, *rate: Array) -> IncrementLaw:
        if self.effect is None or not self.varies:
            return self.family
        belief = EffectPosterior(*rate) if rate else self.effect.prior(self.family)
        return self.effect.mixed(self.family, belief)

    def draw_units(self, units: int, rng: Generator) -> Family:
        """The processes of new units: parameters that differ have a value for each."""
        if self.effect is None:
            return self.family
        theta = self.effect.draw(self.effect.prior(self.family), units, rng)
        return self.effect.unit(self.family, theta)

    def _draw_gains(self, d: Array, unit: Index, rng: Generator) -> Array:
        """One increment for each clock advance; those of one `unit` share their rate."""
        family = take(self.draw_units(unit.max() + 1, rng), unit)
        return family.draw_increments(d, rng)

    def _paths(self, advance: Array, units: int, rng: Generator) -> Array:
        steps = np.zeros((units, len(advance)))
        # Seeded results depend on a normal drift drawing for an advance of 0 as well.
        moving = (advance > 0) | (self.family._normal and self.effect is not None)
        d, unit = np.tile(advance[moving], units), np.repeat(np.arange(units), moving.sum())
        if moving.any():
            steps[:, moving] = self._draw_gains(d, unit, rng).reshape(units, -1)
        paths = steps.cumsum(axis=1)
        return paths if self.noise is None else rng.normal(paths, self.noise)

    def _rate_since_new(
        self, clock: Array, damage: Array, doubt: Any = 0.0
    ) -> EffectPosterior | None:
        """The belief about the rate of a unit that has gained `damage` since it was new.

        An error of variance `doubt` in that damage counts as having watched for less long.
        """
        if self.effect is None or not self.varies:
            return None
        own = self.family.increment_std(clock) ** 2
        trust = np.where(clock > 0, own / np.where(clock > 0, own + doubt, 1), 0)
        prior = self.effect.prior(self.family)
        return self.effect.update(self.family, prior, trust * clock, trust * damage)

    def _from_level(
        self, threshold: Array, age: Array, level: Array, start_sd: float = 0
    ) -> Lifetime:
        noise, clock = self.noise or 0.0, age**self.power
        rate = self._rate_since_new(clock, level, noise**2 + start_sd**2)
        levels = Levels(level.ravel(), np.full(level.size, noise))
        life = self._life_from(StatePosterior(levels, level - SURE * noise, rate), threshold, age)
        note = f"The true level is taken as the one given ± {figure(noise)}, the noise."
        return replace(life, notes=(note,) if noise else ())

    def _life_from(
        self, belief: StatePosterior, threshold: Array, age: Array, pace: Any = None
    ) -> Lifetime:
        """The time until each unit's level reaches `threshold`, with its clock at a `pace`."""
        levels, law = belief.levels, self._passage_law()
        gap = threshold - levels.mean.reshape(np.shape(age))
        params: tuple[Any, ...] = (gap, *(belief.rate or ()))
        if levels.sd.any():
            law = FromUncertainLevel(law, self, levels)
            which = np.arange(gap.size).reshape(gap.shape)
            params = (gap, which, *belief.rate, belief.slope) if belief.rate else (gap, which)
        clocked: Law = Clocked(law if pace is None else Paced(law), self.power)
        params = params if pace is None else (pace, *params)
        certain = np.where(belief.reached >= threshold, 0, np.nan)
        return self._explained(life_of(clocked, age, *params, certain=certain))

    def _explained(self, life: Lifetime) -> Lifetime:
        explained = any(getattr(note, "kind", None) == "may never fail" for note in life.notes)
        if self.monotone or not self.varies or explained:
            return life
        never = np.max(life.sf(np.inf), initial=0)
        size = f"at most {never:.2g}" if never > 1e-12 else "under 1e-12"
        note = (
            f"A normal drift can lead away from the threshold, so failure may never come (the "
            f"chance is {size}) and the mean is inf. Use the median."
        )
        return replace(life, notes=(*life.notes, Note(note, "may never fail")))
