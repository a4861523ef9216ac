"""Stochastic degradation, remaining useful life and maintenance.

Each name loads when it is first used. The command line and the JupyterLab server, which need
none of them, therefore start at once and stay small.
"""

from typing import TYPE_CHECKING

from degkit._imports import install_aliases, on_first_use

if TYPE_CHECKING:
    from degkit.data import datasets
    from degkit.data.inspections import Inspections
    from degkit.data.reading.reader import read_inspections
    from degkit.data.spatial import SpatialInspections
    from degkit.destructive.fit import fit_destructive
    from degkit.errors import InputError, InputWarning
    from degkit.fleet import analyse_fleet
    from degkit.fleet.backtest import backtest
    from degkit.inference.comparison import compare
    from degkit.inference.fit import Fit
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
    from degkit.models.gamma import GammaProcess
    from degkit.models.inverse_gaussian import InverseGaussianProcess
    from degkit.models.parameters import parameter
    from degkit.models.process import Process
    from degkit.models.random_rate import RandomRate
    from degkit.models.shocks import WithShocks
    from degkit.models.variants import NoisyGamma, NoisyWiener, RandomDriftWiener, RandomRateGamma
    from degkit.models.wiener import WienerProcess
    from degkit.multivariate import MultivariateGammaProcess
    from degkit.spatial import SpatialGammaField, variogram
    from degkit.views import plot

__version__ = "0.2.0"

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
    "datasets": "data",
    "Inspections": "data.inspections",
    "read_inspections": "data.reading.reader",
    "SpatialInspections": "data.spatial",
    "fit_destructive": "destructive.fit",
    "InputError": "errors",
    "InputWarning": "errors",
    "analyse_fleet": "fleet",
    "backtest": "fleet.backtest",
    "compare": "inference.comparison",
    "Fit": "inference.fit",
    "Prior": "inference.predictive",
    "Lifetime": "lifetime",
    "AdaptivePolicy": "maintenance",
    "AgePolicy": "maintenance",
    "Costs": "maintenance",
    "LevelPolicy": "maintenance",
    "MeanLifePolicy": "maintenance",
    "RiskPolicy": "maintenance",
    "compare_policies": "maintenance",
    "GammaProcess": "models.gamma",
    "InverseGaussianProcess": "models.inverse_gaussian",
    "parameter": "models.parameters",
    "Process": "models.process",
    "RandomRate": "models.random_rate",
    "WithShocks": "models.shocks",
    "NoisyGamma": "models.variants",
    "NoisyWiener": "models.variants",
    "RandomDriftWiener": "models.variants",
    "RandomRateGamma": "models.variants",
    "WienerProcess": "models.wiener",
    "MultivariateGammaProcess": "multivariate",
    "SpatialGammaField": "spatial",
    "variogram": "spatial",
    "plot": "views",
}

install_aliases()
if not TYPE_CHECKING:
    __getattr__ = on_first_use(__name__, _HOMES)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
