"""One model from parts: a family, a random effect and measurement error."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from degkit._checks import Array, Numbers
from degkit._display import figure
from degkit._numerics import Index
from degkit.errors import Note
from degkit.lifetime.distribution import Lifetime, life_of
from degkit.lifetime.laws import Accelerated, Clocked
from degkit.models.base import Model
from degkit.models.family import Family, Generator
from degkit.models.increment_law import IncrementLaw, take
from degkit.models.numerics.uncertain_level import FromUncertainLevel, Levels
from degkit.models.random_effects import EffectPosterior, RandomEffect

SURE = 4  # a level this many standard deviations past the threshold has failed


class StatePosterior(NamedTuple):
    """What is known of each unit now: the joint posterior of its level and its random effect."""

    levels: Levels
    reached: Array  # the highest level that it has surely been at
    rate: EffectPosterior | None = None  # if the level is at its mean
    slope: Numbers = 0.0  # how far `rate.loc` moves with the level


class DegradationModel(Model):
    """A model of one measure, in the order of the physics: process, random effect, observation.

    Moments, quantiles and lifetimes are those of the true damage. Only `simulate` adds the error.
    """

    @property
    def family(self) -> Family:
        """The process of a typical unit."""
        raise NotImplementedError

    @property
    def effect(self) -> RandomEffect | None:
        """The random effect, if there is one."""
        return None

    @property
    def noise(self) -> float | None:
        """The standard deviation of the measurement error, if the model has one."""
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

    def _given(self, *posterior: Numbers) -> IncrementLaw:
        if self.effect is None or not self.varies:
            return self.family
        rate = EffectPosterior(*posterior) if posterior else self.effect.prior(self.family)
        return self.effect.mixed(self.family, rate)

    def draw_units(self, units: int, rng: Generator) -> Family:
        """The processes of new units: parameters that differ have a value for each."""
        if self.effect is None:
            return self.family
        theta = self.effect.draw(self.effect.prior(self.family), units, rng)
        return self.effect.unit(self.family, theta)

    def _draw_gains(self, d: Array, unit: Index, rng: Generator) -> Array:
        """One increment for each step d; those of one `unit` share their random effect."""
        family = take(self.draw_units(unit.max() + 1, rng), unit)
        return family.draw_increments(d, rng)

    def _paths(self, d: Array, units: int, rng: Generator) -> Array:
        gains = np.zeros((units, len(d)))
        # Seeded results depend on a normal drift drawing for a step of 0 as well.
        moving = (d > 0) | (self.family._normal and self.effect is not None)
        unit = np.repeat(np.arange(units), moving.sum())
        if moving.any():
            drawn = self._draw_gains(np.tile(d[moving], units), unit, rng)
            gains[:, moving] = drawn.reshape(units, -1)
        paths = gains.cumsum(axis=1)
        return paths if self.noise is None else rng.normal(paths, self.noise)

    def _rate_since_new(
        self, d: Array, damage: Array, error_variance: Numbers = 0.0
    ) -> EffectPosterior | None:
        """The posterior random effect of a unit that has gained `damage` over d since it was new.

        An error in that damage counts as having watched the unit for less long.
        """
        if self.effect is None or not self.varies:
            return None
        variance = self.family.increment_std(d) ** 2
        weight = np.where(d > 0, variance / np.where(d > 0, variance + error_variance, 1), 0)
        prior = self.effect.prior(self.family)
        return self.effect.update(self.family, prior, weight * d, weight * damage)

    def _from_level(
        self, threshold: Array, age: Array, level: Array, start_sd: float = 0
    ) -> Lifetime:
        noise = self.noise or 0.0
        rate = self._rate_since_new(age**self.power, level, noise**2 + start_sd**2)
        levels = Levels(level.ravel(), np.full(level.size, noise))
        life = self._life_from(StatePosterior(levels, level - SURE * noise, rate), threshold, age)
        note = f"The true level is taken as the one given ± {figure(noise)}, the noise."
        return replace(life, notes=(note,) if noise else ())

    def _life_from(
        self, state: StatePosterior, threshold: Array, age: Array, factor: Numbers | None = None
    ) -> Lifetime:
        """The time until each unit's level reaches `threshold`, at an acceleration `factor`."""
        levels, law = state.levels, self._passage_law()
        gap = threshold - levels.mean.reshape(np.shape(age))
        params: tuple[Numbers | Index, ...] = (gap, *(state.rate or ()))
        if levels.sd.any():
            law = FromUncertainLevel(law, self, levels)
            which = np.arange(gap.size).reshape(gap.shape)
            params = (gap, which, *state.rate, state.slope) if state.rate else (gap, which)
        if factor is not None:
            law, params = Accelerated(law), (factor, *params)
        certain = np.where(state.reached >= threshold, 0, np.nan)
        return self._explained(life_of(Clocked(law, self.power), age, *params, certain=certain))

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
