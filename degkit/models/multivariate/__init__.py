"""Several measures of one unit that degrade together."""

from degkit.models.multivariate.process import MultivariateGammaProcess
from degkit.models.multivariate.rules import FailsWhen

__all__ = ["FailsWhen", "MultivariateGammaProcess"]
