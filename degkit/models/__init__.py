"""Degradation models as formulas. Their estimation is in `degkit.inference`."""
