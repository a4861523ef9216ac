"""Degradation that varies over a surface (Oumouni, Schoefs & Castanier, 2019)."""

from degkit.spatial.field import SpatialGammaField
from degkit.spatial.variograms import variogram

__all__ = ["SpatialGammaField", "variogram"]
