"""Measurements of the package that are too long for its tests. `make benchmark` runs them."""
