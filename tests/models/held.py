"""A model of known parameters, held against some readings."""

from degkit.inference.closed_forms import likelihood_for
from degkit.inference.increments import Increments
from degkit.inference.measurement_error import GaussianError
from degkit.inference.observation import ObservationModel
from degkit.inference.time_scale import TimeScale


def held(model, data, route=likelihood_for):
    steps, clock = Increments(data), TimeScale(model.power)
    if (model.noise or 0) > 1e-12:
        return route(model, GaussianError(steps, clock, model.noise, model.family._normal))
    return route(model, ObservationModel(steps, clock))
