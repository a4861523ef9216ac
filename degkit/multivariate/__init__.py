"""Several measures of one unit that degrade together."""

from degkit.multivariate.process import MultivariateGammaProcess
from degkit.multivariate.rules import FailsWhen

__all__ = ["FailsWhen", "MultivariateGammaProcess"]
