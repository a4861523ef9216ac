"""Stochastic degradation, remaining life and maintenance."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "InputError": "errors",
    "InputWarning": "errors",
    "Inspections": "data.inspections",
    "SpatialInspections": "data.spatial",
    "read_inspections": "data.reader",
    "Lifetime": "lifetime",
    "Fit": "inference.fit",
    "compare": "inference.comparison",
    "RandomRate": "models.random_rate",
    "GammaProcess": "models.gamma",
    "WienerProcess": "models.wiener",
    "InverseGaussianProcess": "models.inverse_gaussian",
    "RandomDriftWiener": "models.random_drift_wiener",
    "RandomRateGamma": "models.random_rate_gamma",
    "NoisyWiener": "models.noisy_wiener",
    "NoisyGamma": "models.noisy_gamma",
    "WithShocks": "models.shocks",
    "MultivariateGammaProcess": "models.multivariate",
    "SpatialGammaField": "models.spatial",
    "variogram": "models.spatial",
    "Costs": "maintenance",
    "AgePolicy": "maintenance",
    "LevelPolicy": "maintenance",
    "RiskPolicy": "maintenance",
    "MeanLifePolicy": "maintenance",
    "compare_policies": "maintenance",
    "analyse_fleet": "maintenance.fleet",
    "plot": "views",
}


def __getattr__(name: str) -> Any:
    if name == "datasets":
        return import_module("degkit.data.datasets")
    if name not in _HOMES:
        raise AttributeError(f"module 'degkit' has no attribute {name!r}")
    return getattr(import_module(f"degkit.{_HOMES[name]}"), name)
