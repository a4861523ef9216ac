"""Several measures of one unit that degrade together."""

from degkit.models.multivariate.process import MultivariateGammaProcess

__all__ = ["MultivariateGammaProcess"]
