"""A model of known parameters, held against some readings."""

from degkit.inference.clock import Clock
from degkit.inference.increments import Increments
from degkit.models.gauge import Gauge
from degkit.models.noise import Noisy
from degkit.models.short_cuts import weigh


def held(model, data, route=weigh):
    steps, clock = Increments(data), Clock(model.power)
    if (model.noise or 0) > 1e-12:
        return route(model, Noisy(steps, clock, model.noise, model.family._normal))
    return route(model, Gauge(steps, clock))
