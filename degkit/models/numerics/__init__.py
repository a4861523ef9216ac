"""Mixtures, tails and quadrature: what the models keep out of their formulas."""
