"""From data to parameters: likelihoods, fits, intervals and diagnostics."""
