"""The formulas behind a `Lifetime`.

A law supplies the cumulative hazard H(t) = -log P(T > t) and the base class derives the
rest. H holds both tails at full precision: it equals the cdf while that is tiny, and it stays
finite long after the survival probability has underflowed.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from degkit._checks import Array
from degkit._numerics import Index, clock_advance, clock_span, gauss_legendre, solve_rising

# Cumulative hazards that cut any lifetime into pieces on which it is smooth.
KNOTS = np.array(
    [1e-13, 1e-9, 1e-6, 1e-4, 3e-3, 0.03, 0.15, 0.4, 0.7, 1.2, 2, 3.2, 5, 8, 12, 17, 23, 30, 38]
)
MIDDLE = 8  # the knot nearest the median


class Law:
    """A family of lifetimes. Every argument is a flat array, all of one length."""

    @property
    def tail(self) -> float:
        """The k for which P(T > t) falls like t**-k; moments from order k up are infinite."""
        return np.inf

    def cumulative_hazard(self, t: Array, /, *params: Array) -> Array:
        """H(t), for finite t above 0."""
        raise NotImplementedError

    def typical(self, *params: Array) -> Array:
        """A rough middle of the distribution, where searches start."""
        raise NotImplementedError

    def ends(self, *params: Array) -> tuple[Array, Array]:
        """H(0), above 0 if failure may have come already, and H(inf), finite if it may never."""
        return np.zeros(len(params[0])), np.full(len(params[0]), np.inf)

    def sampling(self, *params: Array) -> tuple[Array, Array]:
        """For a simulated law, the standard error of the mean and the number of draws."""
        return np.zeros(len(params[0])), np.full(len(params[0]), np.inf)

    def hazard(self, t: Array, /, *params: Array) -> Array:
        """dH/dt, by a fourth-order difference of log H, which is nearly straight in log t."""
        t, step = np.maximum(t, 1e-30 * self.typical(*params)), 2e-5
        h = [self.cumulative_hazard(t * np.exp(k * step), *params) for k in (-2, -1, 0, 1, 2)]
        slope = (8 * np.log(h[3] / h[1]) - np.log(h[4] / h[0])) / (12 * step)
        return np.where(h[0] > 0, np.maximum(h[2] * slope / t, 0), 0)

    def invert(self, target: Array, /, *params: Array) -> Array:
        """The t at which H reaches `target`, which lies strictly between its `ends`."""

        def excess(log_t: Array, which: Index) -> Array:
            reached = self.cumulative_hazard(np.exp(log_t), *(p[which] for p in params))
            return np.log(reached / target[which])

        return np.exp(solve_rising(excess, np.log(self.typical(*params))))

    def knots(self, *params: Array, levels: Array = KNOTS) -> Array:
        """For each lifetime, a row of times between which it is smooth."""
        target = self.ends(*params)[0][:, None] + levels
        times = self.invert(target.ravel(), *(np.repeat(p, len(levels)) for p in params))
        return np.clip(times.reshape(target.shape), 1e-300, 1e300)

    def moments(self, *params: Array) -> tuple[Array, Array]:
        """Mean and variance of a failure that is sure to come, by quadrature between knots.

        Both are taken about the median m, so that a narrow distribution keeps its digits:
        E(T - m)**k is the integral of k (t - m)**(k - 1) times S(t) above m, and -F(t) below.
        """
        levels = KNOTS if self.tail > 6 else np.append(KNOTS, [50, 65, 80, 100])
        knots = self.knots(*params, levels=levels)
        middle, first, last = knots[:, MIDDLE], knots[:, 0], knots[:, -1]
        nodes, weights = gauss_legendre(16)
        widths = np.diff(np.log(knots))[..., None]
        t = knots[:, :-1, None] * np.exp(widths * nodes)
        h = self.cumulative_hazard(t.ravel(), *(np.repeat(p, t[0].size) for p in params))
        h, offset = h.reshape(t.shape), t - middle[:, None, None]
        mass = np.where(offset > 0, np.exp(-h), np.expm1(-h)) * t * widths * weights
        start = self.ends(*params)[0]
        before, beyond = first * np.expm1(-start), last * np.exp(-start - levels[-1])
        # What lies beyond the last knot matters only for a power-law tail, and is then exact.
        shift = mass.sum((1, 2)) + before + beyond / (self.tail - 1)
        square = (mass * offset).sum((1, 2)) - before * middle
        square += beyond * (last / (self.tail - 2) - middle / (self.tail - 1))
        return middle + shift, np.maximum(2 * square - shift**2, 0)


@dataclass(frozen=True)
class DerivedLaw(Law):
    """A law made from another. By default it has one parameter of its own, then the other's."""

    law: Law

    @property
    def tail(self) -> float:
        return self.law.tail

    def typical(self, *params: Array) -> Array:
        return self.law.typical(*params[1:])

    def ends(self, *params: Array) -> tuple[Array, Array]:
        return self.law.ends(*params[1:])


@dataclass(frozen=True)
class Clocked(DerivedLaw):
    """A law on the time scale t**power, in real time from some age. Its parameter is that age."""

    power: float

    @property
    def tail(self) -> float:
        return self.law.tail * self.power

    def _delta(self, t: Array, age: Array) -> Array:
        return np.clip(clock_advance(age, t, self.power), 1e-300, 1e290)

    def cumulative_hazard(self, t: Array, /, *params: Array) -> Array:
        return self.law.cumulative_hazard(self._delta(t, params[0]), *params[1:])

    def typical(self, *params: Array) -> Array:
        return clock_span(params[0], self.law.typical(*params[1:]), self.power)

    def hazard(self, t: Array, /, *params: Array) -> Array:
        rate = self.law.hazard(self._delta(t, params[0]), *params[1:])  # per unit of the time scale
        return np.where(rate > 0, rate * self.power * (params[0] + t) ** (self.power - 1), 0)

    def invert(self, target: Array, /, *params: Array) -> Array:
        return clock_span(params[0], self.law.invert(target, *params[1:]), self.power)

    def moments(self, *params: Array) -> tuple[Array, Array]:
        return self.law.moments(*params[1:]) if self.power == 1 else super().moments(*params)


class Survived(DerivedLaw):
    """What is left of a lifetime known to exceed some age. Its parameter is that age."""

    def _spent(self, age: Array, *params: Array) -> Array:
        return self.law.cumulative_hazard(np.maximum(age, 1e-300), *params)

    def cumulative_hazard(self, t: Array, /, *params: Array) -> Array:
        age, *own = params
        gained = self.law.cumulative_hazard(age + t, *own) - self._spent(*params)
        brief = t < 1e-6 * age  # the difference above would cancel
        if brief.any():
            gained[brief] = t[brief] * self.hazard(t[brief] / 2, *(p[brief] for p in params))
        return np.maximum(gained, 0)

    def ends(self, *params: Array) -> tuple[Array, Array]:
        total = self.law.ends(*params[1:])[1] - self._spent(*params)
        return np.zeros(len(total)), np.maximum(total, 0)

    def hazard(self, t: Array, /, *params: Array) -> Array:
        return self.law.hazard(params[0] + t, *params[1:])


class Accelerated(DerivedLaw):
    """A law whose time runs faster. Its parameter is the acceleration factor."""

    def cumulative_hazard(self, t: Array, /, *params: Array) -> Array:
        return self.law.cumulative_hazard(t * params[0], *params[1:])

    def typical(self, *params: Array) -> Array:
        return self.law.typical(*params[1:]) / params[0]

    def hazard(self, t: Array, /, *params: Array) -> Array:
        return params[0] * self.law.hazard(t * params[0], *params[1:])


def mix(cumulative_hazards: Array, log_weights: Array | float) -> Array:
    """H of a mixture, from its parts' along the last axis, keeping both tails."""
    log_sf = special.logsumexp(log_weights - cumulative_hazards, axis=-1)
    cdf = (-np.expm1(-cumulative_hazards) * np.exp(log_weights)).sum(axis=-1)
    return np.where(cdf < 0.5, -np.log1p(-np.minimum(cdf, 0.5)), -log_sf)
