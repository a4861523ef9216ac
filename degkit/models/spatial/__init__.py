"""Degradation that varies over a surface (Oumouni, Schoefs & Castanier, 2019)."""

from degkit.models.spatial.field import SpatialGammaField
from degkit.models.spatial.variograms import variogram

__all__ = ["SpatialGammaField", "variogram"]
