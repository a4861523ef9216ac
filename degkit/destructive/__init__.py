"""Destructive degradation tests, in which each specimen is read only once."""
