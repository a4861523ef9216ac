"""Stochastic degradation, remaining life and maintenance.

Each name loads when it is first used. The command line and the JupyterLab server, which need
none of them, therefore start at once and stay small.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from degkit.data import datasets
    from degkit.data.inspections import Inspections
    from degkit.data.reader import read_inspections
    from degkit.data.spatial import SpatialInspections
    from degkit.errors import InputError, InputWarning
    from degkit.fleet import analyse_fleet
    from degkit.fleet.backtest import backtest
    from degkit.inference.comparison import compare
    from degkit.inference.fit import Fit
    from degkit.inference.parameters import parameter
    from degkit.inference.predictive import Prior
    from degkit.lifetime import Lifetime
    from degkit.maintenance import (
        AdaptivePolicy,
        AgePolicy,
        Costs,
        LevelPolicy,
        MeanLifePolicy,
        RiskPolicy,
        compare_policies,
    )
    from degkit.models.destructive import fit_destructive
    from degkit.models.gamma import GammaProcess
    from degkit.models.inverse_gaussian import InverseGaussianProcess
    from degkit.models.multivariate import MultivariateGammaProcess
    from degkit.models.noisy_gamma import NoisyGamma
    from degkit.models.noisy_wiener import NoisyWiener
    from degkit.models.process import Process
    from degkit.models.random_drift_wiener import RandomDriftWiener
    from degkit.models.random_rate import RandomRate
    from degkit.models.random_rate_gamma import RandomRateGamma
    from degkit.models.shocks import WithShocks
    from degkit.models.spatial import SpatialGammaField, variogram
    from degkit.models.wiener import WienerProcess
    from degkit.views import plot

__version__ = "0.1.0"

__all__ = [
    "AdaptivePolicy",
    "AgePolicy",
    "Costs",
    "Fit",
    "GammaProcess",
    "InputError",
    "InputWarning",
    "Inspections",
    "InverseGaussianProcess",
    "LevelPolicy",
    "Lifetime",
    "MeanLifePolicy",
    "MultivariateGammaProcess",
    "NoisyGamma",
    "NoisyWiener",
    "Prior",
    "Process",
    "RandomDriftWiener",
    "RandomRate",
    "RandomRateGamma",
    "RiskPolicy",
    "SpatialGammaField",
    "SpatialInspections",
    "WienerProcess",
    "WithShocks",
    "analyse_fleet",
    "backtest",
    "compare",
    "compare_policies",
    "datasets",
    "fit_destructive",
    "parameter",
    "plot",
    "read_inspections",
    "variogram",
]

_HOMES = {
    "InputError": "errors",
    "InputWarning": "errors",
    "Inspections": "data.inspections",
    "SpatialInspections": "data.spatial",
    "read_inspections": "data.reader",
    "Lifetime": "lifetime",
    "Fit": "inference.fit",
    "compare": "inference.comparison",
    "Prior": "inference.predictive",
    "Process": "models.process",
    "parameter": "inference.parameters",
    "RandomRate": "models.random_rate",
    "GammaProcess": "models.gamma",
    "WienerProcess": "models.wiener",
    "InverseGaussianProcess": "models.inverse_gaussian",
    "RandomDriftWiener": "models.random_drift_wiener",
    "RandomRateGamma": "models.random_rate_gamma",
    "NoisyWiener": "models.noisy_wiener",
    "NoisyGamma": "models.noisy_gamma",
    "WithShocks": "models.shocks",
    "fit_destructive": "models.destructive",
    "MultivariateGammaProcess": "models.multivariate",
    "SpatialGammaField": "models.spatial",
    "variogram": "models.spatial",
    "Costs": "maintenance",
    "AdaptivePolicy": "maintenance",
    "AgePolicy": "maintenance",
    "LevelPolicy": "maintenance",
    "RiskPolicy": "maintenance",
    "MeanLifePolicy": "maintenance",
    "compare_policies": "maintenance",
    "analyse_fleet": "fleet",
    "backtest": "fleet.backtest",
    "plot": "views",
}


def __getattr__(name: str) -> Any:
    if name == "datasets":
        return import_module("degkit.data.datasets")
    if name not in _HOMES:
        raise AttributeError(f"module 'degkit' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"degkit.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
