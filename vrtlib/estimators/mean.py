"""The sample mean, with a standard error that respects the design."""

import numpy as np
from numpy.typing import ArrayLike

from vrtlib._validation import finite
from vrtlib.estimators.assumptions import dependence
from vrtlib.estimators.intervals import student_interval
from vrtlib.estimators.messages import texts, warn
from vrtlib.estimators.moments import standard_deviation, unit_means
from vrtlib.estimators.result import Estimate


def sample_mean(y: ArrayLike, *, group_size: int = 1, confidence_level: float = 0.95) -> Estimate:
    """Estimate a mean from runs that are independent, or that come in independent groups.

    Parameters
    ----------
    y : array_like, shape (..., n)
        The responses. Leading axes are separate data sets.
    group_size : int, default 1
        The consecutive runs in an independent unit: 2 for antithetic pairs, k for Latin
        hypercubes of k runs, or the length of a batch for the method of batch means. The standard
        error comes from the units' means. One series of units that is plainly autocorrelated
        brings a warning.
    confidence_level : float, default 0.95

    Notes
    -----
    With S for the standard deviation of the m units' means, the interval reaches t S / √m to each
    side of their average, where t is a quantile of Student's distribution with m - 1 degrees of
    freedom.

    References
    ----------
    Law and Kelton (2000), Simulation Modeling and Analysis, McGraw-Hill. Cited through Sabuncuoglu,
    Fadiloglu and Çelik (2008).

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
    error = standard_deviation(units) / np.sqrt(size)
    interval = student_interval(units.mean(axis=-1), error, size - 1, confidence_level)
    messages = dependence(units)
    warn(messages)
    return Estimate(
        **interval.fields(confidence_level),
        method="sample mean",
        runs=y.shape[-1],
        notes=texts(messages),
    )
