"""How long a unit serves if it is replaced at some age: E min(T, age), the integral of S.

Discounted at the rate r, the service is ∫ exp(-rt) S dt, and the chance of a failure becomes
∫ exp(-rt) dF, which by parts is exp(-r age) F(age) + r ∫ exp(-rt) F dt.
"""

import numpy as np

from degkit._checks import Array
from degkit._numerics import gauss_legendre
from degkit.lifetime import Lifetime
from degkit.lifetime.sampled import Sampled
from degkit.maintenance.costs import Cycle, annuity

LEAST, MOST = 1e-15, 45.0  # outside these cumulative hazards, nothing or everything has failed
START = np.array([-36, -24, -16, -11, -7, -5, -3.5, *np.arange(-2.5, 2.6, 0.25), 3.5, 5, 7, 9])
FADING = np.array([0.01, 0.1, 0.3, 1, 2, 4, 7, 11, 16, 22, 29, 37, MOST])  # rt at further edges


class QuadratureMean:
    """Gauss-Legendre quadrature in log t, on panels that are split until H is tame on each."""

    def __init__(self, life: Lifetime, discount: float) -> None:
        self.life, self.discount = life, discount
        typical = float(
            np.clip(life.law_array.law.typical(*life.law_array.params)[0], 1e-250, 1e250)
        )
        edges = np.log(typical) + START
        h = self._hazard(edges)
        while h[-1] < MOST and edges[-1] < np.log(typical) + 80:  # a long tail
            further = edges[-1] + np.arange(2, 25, 2.0)
            edges, h = np.append(edges, further), np.append(h, self._hazard(further))
        if discount:
            fading = np.log(FADING) - np.log(discount)
            edges = np.union1d(edges, fading[fading < edges[-1]])
            edges = edges[edges <= fading[-1]]
            h = self._hazard(edges)
        for _ in range(16):
            clipped = np.clip(h, LEAST, MOST)
            change = np.diff(np.log(clipped) / 3 + 1.5 * np.sqrt(clipped))
            rough = np.flatnonzero((change > 1.5) & (np.diff(edges) > 1e-13))
            if not rough.size:
                break
            cuts = 8 if change.max() > 6 else 3
            new = edges[rough, None] + np.diff(edges)[rough, None] * np.arange(1, cuts) / cuts
            edges, h = np.append(edges, new), np.append(h, self._hazard(new.ravel()))
            order = edges.argsort()
            edges, h = edges[order], h[order]
        last = min(int(np.searchsorted(np.maximum.accumulate(h), MOST)) + 1, len(h))
        self.edges, self.h = edges[:last], h[:last]
        first = np.exp(edges[0] - h[0])
        self.served = np.append(first, self._integral(edges[: last - 1], edges[1:last])).cumsum()
        if discount:
            lost = self._integral(edges[: last - 1], edges[1:last], failed=True)
            self.lost = np.append(0, lost).cumsum()

    def candidates(self) -> tuple[Array, Cycle]:
        """Ages close enough together that no dip in the cost curve hides between them."""
        ages = np.exp(self.edges)
        middles = np.sqrt(ages[:-1]) * np.sqrt(ages[1:])
        if self.discount:
            ages = np.sort(np.append(ages, middles))
            return ages, self.at(ages)
        between = self.at(middles)
        order = np.append(ages, middles).argsort()
        length = np.append(self.served, between.length)[order]
        failed = np.append(-np.expm1(-self.h), between.p_corrective)[order]
        return np.append(ages, middles)[order], Cycle(length, failed)

    def at(self, ages: Array) -> Cycle:
        """The mean cycle for each of some finite ages."""
        log_age = np.log(ages)
        if self.discount:  # nothing beyond the last edge counts
            log_age = np.minimum(log_age, self.edges[-1])
        panel = np.maximum(np.searchsorted(self.edges, log_age, side="right") - 1, 0)
        h = self._hazard(log_age)
        length = self.served[panel] + self._integral(self.edges[panel], log_age)
        far = np.flatnonzero(log_age > self.edges[-1] + 2)
        if far.size and self.life.law_array.law.tail < np.inf:  # too far for one panel
            cuts = np.linspace(self.edges[-1], log_age[far], 200)
            pieces = self._integral(cuts[:-1].ravel(), cuts[1:].ravel())
            length[far] = self.served[-1] + pieces.reshape(-1, len(far)).sum(axis=0)
        failed = -np.expm1(-h)
        if self.discount:
            lost = self.lost[panel] + self._integral(self.edges[panel], log_age, failed=True)
            failed = failed * np.exp(-self.discount * np.exp(log_age)) + self.discount * lost
        return Cycle(np.where(log_age < self.edges[0], ages * np.exp(-h), length), failed)

    def forever(self) -> Cycle:
        """The mean cycle of a unit left to fail."""
        if self.discount:
            return self.at(np.exp(self.edges[-1:])).mean()
        if self.life.law_array.law.tail > 4 and self.h[-1] >= MOST:
            return Cycle(self.served[-1], 1.0)
        return Cycle(self.life.mean(), self.life.cdf(np.inf))

    def _hazard(self, log_t: Array) -> Array:
        with np.errstate(all="ignore"):
            params = (p.repeat(len(log_t)) for p in self.life.law_array.params)
            return self.life.law_array.law.cumulative_hazard(np.exp(log_t), *params)

    def _integral(self, low: Array, high: Array, *, failed: bool = False) -> Array:
        """Of the discounted S, or F, between logarithms of age."""
        nodes, weights = gauss_legendre(8)
        log_t = low[:, None] + (high - low)[:, None] * nodes
        h = self._hazard(log_t.ravel()).reshape(log_t.shape)
        log_weight = log_t - self.discount * np.exp(log_t) if self.discount else log_t
        values = -np.expm1(-h) * np.exp(log_weight) if failed else np.exp(log_weight - h)
        return values @ weights * (high - low)


class EmpiricalMean:
    """Exact sums, for a lifetime that is simulated or certain."""

    def __init__(self, life: Lifetime, discount: float) -> None:
        self.life, self.discount = life, discount
        law, certain = life.law_array.law, life.law_array.certain
        self.draws = (
            law.draws if isinstance(law, Sampled) and np.isnan(certain) else certain.repeat(2)
        )
        self.totals = np.append(0, annuity(self.draws, discount).cumsum())
        self.failures = np.append(0, self.each(np.inf).p_corrective.cumsum())

    def candidates(self) -> tuple[Array, Cycle]:
        """The cost falls between failures, so the best age is just before one of them."""
        ages = np.nextafter(np.unique(self.draws[(self.draws > 0) & (self.draws < np.inf)]), 0)
        return ages, self.at(ages)

    def at(self, ages: Array) -> Cycle:
        """The mean cycle for each of some finite ages."""
        n, failed = len(self.draws), np.searchsorted(self.draws, ages, side="right")
        return Cycle(
            (self.totals[failed] + (n - failed) * annuity(ages, self.discount)) / n,
            self.failures[failed] / n,
        )

    def forever(self) -> Cycle:
        """The mean cycle of a unit left to fail."""
        return self.each(np.inf).mean()

    def each(self, age: float) -> Cycle:
        """The cycle that every draw would give."""
        length, failed = np.minimum(self.draws, age), (self.draws <= age) & (self.draws < np.inf)
        worth = np.exp(-self.discount * length) if self.discount else 1
        return Cycle(annuity(length, self.discount), failed * worth)


RestrictedMean = QuadratureMean | EmpiricalMean


def restricted_mean(life: Lifetime, discount: float = 0.0) -> RestrictedMean:
    """The integrator that suits a lifetime."""
    stepped = isinstance(life.law_array.law, Sampled) or not np.isnan(life.law_array.certain)
    return EmpiricalMean(life, discount) if stepped else QuadratureMean(life, discount)
