"""Filters, tails and quadrature: the tricks that the models keep out of their formulas."""
