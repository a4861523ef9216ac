"""Quadrature, lattice, search and simulation: how the cost of a policy is worked out."""
