"""Renewal cycles by simulation: units wear step by step, and are read when a policy asks.

What is true of a unit stays in `Units`; a policy gets only a `UnitState`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from degkit import _checks as check
from degkit._checks import Array, Numbers
from degkit._numerics import Index, Mask
from degkit.errors import InputError
from degkit.maintenance.costs import Cycle, annuity
from degkit.maintenance.engines.signals import (
    SHARES,
    Signal,
    read_levels,
    scores,
    solve_levels,
    spread_limits,
)
from degkit.maintenance.engines.units import NewUnits, halvings
from degkit.maintenance.problem import FINAL, MAX_INSPECTIONS, Effort, ProblemSpec
from degkit.maintenance.state import UnitState

Schedule = Callable[[UnitState], Array]  # each unit's next wait, or 0 to stop
TOO_LARGE = "Use fewer cycles or a longer interval."


@dataclass(frozen=True, eq=False)
class Lives:
    """Units followed until found failed, or until their schedule stopped.

    A rule that acts on the past alone can be applied afterwards, so many share the same lives.
    """

    # For each inspection. They run unit by unit, in age order.
    number: Index  # from 1
    age: Array
    damage: Array  # as read
    state: UnitState | None  # if it takes a filter to know
    # For each unit.
    first: Index  # where its inspections begin
    counts: Index  # how many it has
    stop: Index  # the number of the one at which it is replaced
    failure: Array  # inf if that never came
    by_shock: Mask
    draw: Index  # which of the possible models it followed
    memo: dict[Signal | float, Array] = field(default_factory=dict)

    def under(self, replaces: Mask) -> Lives:
        """The same lives, each ended by the first inspection at which a rule replaces it."""
        stop = np.minimum.reduceat(np.where(replaces, self.number, 2**30), self.first)
        return replace(self, stop=np.minimum(stop, self.counts))

    def up_to(self, levels: Array) -> Lives:
        """Likewise for control levels, given one for each inspection; the last stays."""
        each = levels[0] if len(levels) == 1 else levels.take(self.number - 1, mode="clip")
        return self.under(self.damage >= each)

    def means(self, scores: Array, limits: Array, discount: float) -> Cycle:
        """`under(scores >= limit).cycles(discount).mean()` for many limits, in one pass.

        An inspection is held under every limit above the unit's scores so far. It adds its own
        wait, cost, failure and downtime to the means of those limits.
        """
        distinct, place = np.unique(limits, return_inverse=True)
        apart = np.repeat(np.arange(len(self.first)) * (len(distinct) + 1), self.counts)
        # How many limits each unit has passed so far. `apart` starts each unit afresh.
        passed = np.maximum.accumulate(distinct.searchsorted(scores, "right") + apart) - apart
        later = self.number > 1
        least = np.roll(passed, 1) * later  # the lowest limit under which each is held

        def mean(rows: Index | slice, values: Array | None) -> Array:
            return np.bincount(least[rows], values, len(distinct)).cumsum()[place] / len(self.first)

        length, ends = annuity(self.age, discount), self.cycles(discount)
        every, last = slice(None), self.first + self.counts - 1
        return Cycle(
            length=mean(every, length - np.roll(length, 1) * later),
            p_corrective=mean(last, ends.p_corrective),
            inspections=mean(every, np.exp(-discount * self.age) if discount else None),
            downtime=mean(last, ends.downtime),
        )

    def cycles(self, discount: float = 0.0) -> Cycle:
        """Each unit's cycle."""
        failed = (self.stop == self.counts) & (self.failure < np.inf)
        length = self.age[last := self.first + self.stop - 1]
        downtime = np.maximum(length - self.failure, 0) * failed
        if not discount:
            return Cycle(length, failed, self.stop, downtime)
        if discount not in self.memo:
            self.memo[discount] = np.append(0, np.exp(-discount * self.age).cumsum())
        inspections = self.memo[discount][last + 1] - self.memo[discount][self.first]
        service, working = annuity(length, discount), annuity(length - downtime, discount)
        return Cycle(service, failed * np.exp(-discount * length), inspections, service - working)


def simulate_lives(
    problem: ProblemSpec,
    wait: float,
    count: int,
    rng: np.random.Generator,
    then: Schedule | None = None,
) -> Lives:
    """Follow new units, reading them after every `wait`; or after the first, as `then` says."""
    check.fits_in_memory("That simulation", 24.0 * count, "Use fewer cycles.")
    each = (24.0 if problem.filtered or then else 8.0) * (problem.median / wait + 2)
    check.fits_in_memory("That simulation", each * count, TOO_LARGE)
    families = problem.scenarios(count)
    draws = np.cumsum([0, *(scenarios.count for scenarios in families)])
    edges, visits, ends = draws * count // draws[-1], [], []
    for i, scenarios in enumerate(families):
        units = NewUnits(problem, scenarios, int(edges[i + 1] - edges[i]), rng)
        visits += [(edges[i] + who, *rest) for who, *rest in _visits(units, wait, then)]
        failure = units.failures(halvings(problem, wait))
        ends.append((failure, units.shock < units.worn, draws[i] + units.draw))

    # From round by round to unit by unit.
    who, number, *columns = map(np.concatenate, zip(*visits, strict=True))
    counts, order = np.bincount(who, minlength=count), np.empty(len(who), np.intp)
    first = counts.cumsum() - counts
    order[first[who] + number - 1] = np.arange(len(who))
    age, damage, *estimates = (column[order] for column in columns)
    state = UnitState(problem, age, damage, *estimates) if estimates else None
    failure, by_shock, draw = map(np.concatenate, zip(*ends, strict=True))
    return Lives(number[order], age, damage, state, first, counts, counts, failure, by_shock, draw)


def _visits(
    units: NewUnits, first: float, then: Schedule | None
) -> Iterator[tuple[np.ndarray, ...]]:
    """Round by round: who is read, its number, their ages and readings, and any estimates."""
    problem, who = units.problem, np.arange(len(units.draw))
    state = UnitState.new(problem, len(who)) if problem.filtered or then else None
    age: Numbers = 0.0
    wait: Numbers = first
    held = 0
    for k in range(1, 1 + (MAX_INSPECTIONS if then else problem.intervals(first, 1e-9))):
        working, damage = np.flatnonzero(units.wear(who, age, wait)), units.read(who)
        age, state = age + wait if then else k * wait, state and state.after(wait, damage)
        estimates = state.columns[2:] if state and not then else []
        yield who, np.full(len(who), k), np.full(len(who), age), damage, *estimates
        who, state = who[working], state and state.take(working)
        if then and state and who.size:
            wait = then(state)
            if np.isinf(wait).any():
                raise InputError("A unit that is kept must be inspected again. Give finite waits.")
            again = (wait > 0) & (state.age < problem.horizon(1e-9))
            who, state, wait, age = who[again], state.take(again), wait[again], state.age[again]
            check.fits_in_memory("That simulation", 12.0 * (held := held + len(who)), TOO_LARGE)
        if not who.size:
            return
    if then:
        raise InputError(
            f"This policy inspects one unit more than {MAX_INSPECTIONS:,} times. Check the time "
            f"unit of its waits: the median life is {problem.median:.4g}."
        )


class SimulationEngine:
    """Every limit's mean cycle for one interval, all from the same units."""

    def __init__(
        self, problem: ProblemSpec, interval: float, effort: Effort, discount: float
    ) -> None:
        self.problem, self.interval, self.effort = problem, interval, effort
        self.discount = discount
        count = problem.intervals(interval, 1e-9)
        self.ages = interval * np.arange(1, count + 1)
        # Control levels are found at these ages, and change slowly between the later ones.
        chosen = np.unique(np.r_[np.arange(1, 13), np.geomspace(1, count, 30).round()])
        self.chosen = interval * chosen[chosen <= count]
        self.tables: dict[Signal, tuple[Array, Array, Array]] = {}

    @cached_property
    def lives(self) -> Lives:
        """Each effort has a seed of its own, so a search is checked on units it has not seen."""
        readings = self.problem.median / self.interval
        units = int(self.effort.cycles / max(1, readings / 20))
        rng = np.random.default_rng(self.effort.cycles)
        return simulate_lives(self.problem, self.interval, units, rng)

    def limits(self, signal: Signal) -> Array:
        """Limits to try, as scores."""
        problem = self.problem
        if signal == "level":
            return problem.across(SHARES)
        if problem.filtered:
            working = self.lives.age < self.lives.failure.repeat(self.lives.counts)
            if signal == "risk" or not working.any():
                return np.r_[-24, -19, -15, -12, np.linspace(-10, 4, 29)]
            shown = self._scores(self.lives, signal)[working]
            return np.unique(np.quantile(shown, [0.002, *np.linspace(0.02, 0.98, 25), 0.998]))
        if signal == "risk" and not (problem.moments.process_var or problem.shocks.rate):
            return np.zeros(1)  # one reading makes the risk 0 or 1, so any limit does as well
        return spread_limits(problem, *self._table(signal))

    def levels(self, signal: Signal, limits: Array) -> Array:
        """The control levels, with a row for each inspection, where no filter is needed."""
        if signal == "level":
            return limits[None]
        if self.effort == FINAL:
            ages = self.chosen
            found = solve_levels(self.problem, signal, self.interval, ages, limits)
        else:
            table, levels, ages = self._table(signal)
            found = read_levels(table, levels, limits)
        found = np.maximum(found, -1e3 * self.problem.threshold)
        return np.array([np.interp(self.ages, ages, column) for column in found.T]).T

    def cycles(self, signal: Signal, limits: Array) -> Cycle:
        """The mean cycle under each limit."""
        if self.problem.filtered or signal == "level":
            return self.lives.means(self._scores(self.lives, signal), limits, self.discount)
        each = self.ruled(self.lives, signal, limits)
        return Cycle(*np.transpose([lives.cycles(self.discount).mean() for lives in each]))

    def ruled(self, lives: Lives, signal: Signal, limits: Array) -> Iterator[Lives]:
        """Some lives under each limit."""
        if self.problem.filtered:
            return (lives.under(self._scores(lives, signal) >= limit) for limit in limits)
        return map(lives.up_to, self.levels(signal, limits).T)

    def _scores(self, lives: Lives, signal: Signal) -> Array:
        if signal == "level" or lives.state is None:
            return lives.damage
        if signal not in lives.memo:
            lives.memo[signal] = scores(signal, self.interval, lives.state)
        return lives.memo[signal]

    def _table(self, signal: Signal) -> tuple[Array, Array, Array]:
        """Scores by age and level, then the levels and ages. Mean lives serve every interval."""
        problem, risk = self.problem, signal == "risk"
        store = self.tables if risk else problem.memo
        if signal not in store:
            ages = self.chosen if risk else problem.median * np.geomspace(0.02, 8, 28)
            shares = np.linspace(1e-6, 1 - 1e-6, 201 if risk else 33)
            shares = shares if problem.wear.monotone else np.r_[-2, -1, -0.5, -0.2, shares]
            levels = problem.threshold * shares
            if problem.wear.monotone and problem.start_sd:
                levels = np.r_[problem.start_sd * np.arange(-5, 0), levels]
            table = scores(signal, self.interval, UnitState.at(problem, ages[:, None], levels))
            store[signal] = np.maximum.accumulate(np.clip(table, -30, 30), axis=1), levels, ages
        return store[signal]
