"""Degradation models, one to a file."""
