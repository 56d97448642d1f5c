"""Distributions that are sampled by inversion, each with its cdf and its exact mean."""

from vrtlib.distributions.families import (
    AdjustedNormal,
    BetaPERT,
    Constant,
    Distribution,
    Exponential,
    Gamma,
    Lognormal,
    Triangular,
    Uniform,
    as_distribution,
)

__all__ = [
    "AdjustedNormal",
    "BetaPERT",
    "Constant",
    "Distribution",
    "Exponential",
    "Gamma",
    "Lognormal",
    "Triangular",
    "Uniform",
    "as_distribution",
]
