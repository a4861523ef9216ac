"""Every model that has a name: the families, their named variants and the random rate."""

from degkit.models.degradation_model import DegradationModel
from degkit.models.gamma import GammaProcess, NoisyGamma, RandomRateGamma
from degkit.models.inverse_gaussian import InverseGaussianProcess
from degkit.models.process import FAMILIES
from degkit.models.random_rate import RandomRate
from degkit.models.wiener import NoisyWiener, RandomDriftWiener, WienerProcess


def models_by_name() -> dict[str, type[DegradationModel]]:
    """Ours, and a user's families. Of those with one name, ours counts, or else the latest."""
    ours = (GammaProcess, InverseGaussianProcess, WienerProcess, RandomRate)
    variants = (NoisyGamma, NoisyWiener, RandomDriftWiener, RandomRateGamma)
    return {model.__name__: model for model in (*FAMILIES, *ours, *variants)}
