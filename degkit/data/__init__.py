"""Inspection data: the container, the file reader and the bundled examples."""
