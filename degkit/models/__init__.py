"""Degradation models, one to a file."""

# A fit finds the Wiener process and the named combinations by their having been defined.
from degkit.models import noisy_gamma, noisy_wiener, random_drift_wiener, random_rate_gamma

__all__ = ["noisy_gamma", "noisy_wiener", "random_drift_wiener", "random_rate_gamma"]
