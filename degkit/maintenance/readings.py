"""From real readings to the state that a policy acts on, with the RUL that the fit gives."""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from degkit._checks import Array
from degkit._messages import in_python
from degkit.data.operations import varying_stresses
from degkit.errors import InputError
from degkit.inference.closed_forms import likelihood_for
from degkit.inference.increments import Increments
from degkit.inference.measurement_error import GaussianError
from degkit.inference.observation import ObservationModel
from degkit.inference.time_scale import TimeScale
from degkit.lifetime import Lifetime
from degkit.maintenance.problem import ProblemSpec
from degkit.maintenance.state import UnitState
from degkit.models.process import Process


def read_once(problem: ProblemSpec, age: Array, damage: Array) -> UnitState:
    """Units that have one reading each."""
    state = UnitState.new(problem, len(age)).after(age, damage)
    return replace(state, rul=cache(partial(problem.remaining, age, damage)))


def read_in_turn(problem: ProblemSpec, steps: Increments) -> UnitState:
    """Each unit after all of its readings since its latest renewal."""
    data, source = steps.data, problem.source
    if not problem.ageless and varying_stresses(data):
        raise InputError(
            "These units ran at several stresses, and a policy would take that for their own "
            "pace. "
            + in_python("Give level= and age= for a unit in service, or use fit.remaining_life.")
        )
    problem.scale.require("a reading", data.values)
    damage, state = problem.scale.damage(data.values), UnitState.new(problem, len(data.units))
    number = np.arange(len(data)) - steps.first[data.unit_index]
    for k in range(number.max() + 1):
        rows = np.flatnonzero(number == k)
        state.record(data.unit_index[rows], data.time[rows], damage[rows])
    state = state.take(steps.current)

    if source is not None and steps.source is source.data:
        rul = partial(source.remaining_life, problem.scale.reading(problem.threshold))
        return replace(state, rul=cache(rul))
    in_damage = Increments(replace(data, readings={data.measure: damage}))
    if _suits_the_filter(problem, in_damage):
        return replace(state, rul=cache(lambda: _filtered_rul(problem, in_damage)[steps.current]))
    if problem.filtered and len(steps):  # the Kalman filter has to serve
        return state
    return replace(state, rul=cache(partial(problem.remaining, state.age, state.damage)))


def _suits_the_filter(problem: ProblemSpec, steps: Increments) -> bool:
    """Whether earlier readings count, and the filter of a fit can take them."""
    # A predictive's draws are tied to its own readings, and a random rate has no filter.
    if problem.predictive or not len(steps) or not isinstance(problem.family, Process):
        return False
    possible = not problem.wear.monotone or (steps.size > 0).all()  # as exact readings
    return bool(problem.noise_sd or (problem.varies and possible))


def _filtered_rul(problem: ProblemSpec, steps: Increments) -> Lifetime:
    """The RUL from the filter that a fit of this model would use."""
    wear, time_scale = problem.wear, TimeScale(problem.wear.power)
    observation = ObservationModel(steps, time_scale)
    if problem.noise_sd:
        observation = GaussianError(steps, time_scale, problem.noise_sd, wear.family._normal)
    variance = problem.start_sd**2 + problem.noise_sd**2  # of the wear before the first reading
    prior = wear._rate_since_new(time_scale.before(steps), steps.levels[steps.first], variance)
    posterior, age = likelihood_for(wear, observation).belief(prior), steps.data.time[steps.last]
    worn = wear._life_from(posterior, np.full(len(age), problem.threshold), age)
    return problem.shocks._shocked(worn, problem.threshold, age, steps.levels[steps.last])
