"""The sample mean, with a standard error that respects the design."""

import numpy as np
from numpy.typing import ArrayLike

from vrtlib._types import Floats
from vrtlib._validation import count, finite
from vrtlib.estimators.intervals import student_interval
from vrtlib.estimators.result import Estimate


def sample_mean(y: ArrayLike, *, group_size: int = 1, confidence_level: float = 0.95) -> Estimate:
    """Estimate a mean from runs that are independent, or that come in independent groups.

    Parameters
    ----------
    y : array_like, shape (..., n)
        The responses. Leading axes are separate data sets.
    group_size : int, default 1
        The consecutive runs in an independent unit: 2 for antithetic pairs, k for Latin
        hypercubes of k runs. The standard error comes from the units' means.
    confidence_level : float, default 0.95

    Examples
    --------
    >>> sample_mean([1, 3, 2, 6], group_size=2).standard_error
    1.0
    """
    y = np.atleast_1d(finite("y", y))
    units = unit_means(y, group_size)
    size = units.shape[-1]
    if size < 2:
        raise ValueError(f"y must hold at least 2 independent units for an interval, not {size}")
    error = units.std(axis=-1, ddof=1) / np.sqrt(size)
    fields = student_interval(units.mean(axis=-1), error, size - 1, confidence_level)
    return Estimate(**fields, method="sample mean", runs=y.shape[-1])


def unit_means(values: Floats, group_size: int) -> Floats:
    """Average each `group_size` consecutive entries of the last axis."""
    size = count("group_size", group_size)
    *batch, runs = values.shape
    if runs % size:
        raise ValueError(f"the number of runs, {runs}, is not a multiple of group_size {size}")
    if size == 1:
        return values
    return values.reshape(*batch, runs // size, size).mean(axis=-1)
