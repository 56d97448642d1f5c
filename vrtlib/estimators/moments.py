"""Averages and spreads that neither overflow nor vanish."""

from typing import Any

import numpy as np

from vrtlib._types import Floats
from vrtlib._validation import count


def scale_of(values: Floats) -> Floats:
    """Return what to divide the last axis by, so that its squares neither overflow nor vanish."""
    largest = np.abs(values).max(axis=-1, initial=0)
    is_extreme = (largest > 1e60) | ((largest < 1e-60) & (largest > 0))
    return np.where(is_extreme, largest, 1.0)


def standard_deviation(values: Floats, ddof: int = 1) -> Floats:
    """Return that of the last axis, however large or small the values are."""
    scale = scale_of(values)
    return scale * (values / scale[..., None]).std(axis=-1, ddof=ddof)


def standardised(values: Floats) -> Floats:
    """Give the last axis the mean 0 and the variance 1, or the value 0 if it is constant."""
    deviations = standard_deviation(values, ddof=0)[..., None]
    centred = values - values.mean(axis=-1, keepdims=True)
    return centred / np.where(deviations > 0, deviations, 1)


def skewness(values: Floats) -> Floats:
    """Return that of the last axis."""
    scores = standardised(values)
    return (scores * scores * scores).mean(axis=-1)


def effective_fraction(values: Floats) -> float:
    """Return the effective sample size of the distances from the median, as a share of them all.

    It is 0.64 for a normal sample, and about 0.25 and 0.08 for lognormal ones with a σ of 1 and 2.
    Values that tie with the median are left out, so an option that is often worthless is even.
    """
    distances = np.abs(values - np.sort(values)[values.size // 2])
    distances = distances[distances > 0]
    if not distances.size:
        return 1.0
    shares = distances / distances.sum()
    return float(1 / (shares @ shares) / shares.size)


def variance_ratio(deviation: Any, runs: int, error: Any) -> Floats:
    """Return the variance of an average of runs with this `deviation`, over `error` squared."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.asarray(np.divide(deviation, error) ** 2 / runs)


def unit_means(values: Floats, group_size: int) -> Floats:
    """Average each `group_size` consecutive entries of the last axis."""
    size = count("group_size", group_size)
    *batch, runs = values.shape
    if runs % size:
        raise ValueError(f"the number of runs, {runs}, is not a multiple of group_size {size}")
    if size == 1:
        return values
    return values.reshape(*batch, runs // size, size).mean(axis=-1)


def covariance_of_means(units: Floats, errors: Floats) -> Floats:
    """Return the covariance of several means, from their units' correlations and their `errors`."""
    scores = standardised(units)
    correlation = scores @ scores.T / units.shape[1]
    np.fill_diagonal(correlation, 1)
    with np.errstate(over="ignore"):
        return correlation * np.outer(errors, errors)
