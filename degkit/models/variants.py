"""The named variants in one place. Each is defined beside its process."""

from degkit.models.gamma import NoisyGamma, RandomRateGamma
from degkit.models.wiener import NoisyWiener, RandomDriftWiener

__all__ = ["NoisyGamma", "NoisyWiener", "RandomDriftWiener", "RandomRateGamma"]
