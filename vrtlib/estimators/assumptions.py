"""Tests of what every estimator assumes: independent units, and the controls' stated means."""

import math
from collections.abc import Sequence

import numpy as np

from vrtlib._types import Booleans, Floats
from vrtlib.estimators.intervals import critical_value
from vrtlib.estimators.messages import Message
from vrtlib.estimators.moments import scale_of, skewness, standard_deviation

_SURE = 3  # A normal variate goes above this about once in a thousand.
_FALSE_ALARM = 1e-6  # For one control. It is so small because units' averages can be skewed.


def dependence(units: Floats) -> list[Message]:
    """Return a warning if one series of supposedly independent units is plainly autocorrelated.

    Under independence, the products of neighbouring deviations have mean 0. Their sum is divided
    by the root of their own squares, so that neither skewness nor ties can raise a false alarm.
    """
    if units.ndim != 1:
        return []
    deviations = (units - units.mean()) / scale_of(units)
    products = deviations[1:] * deviations[:-1]
    if products.sum() <= _SURE * np.sqrt(np.square(products).sum()):
        return []
    correlation = products.sum() / np.square(deviations).sum()
    text = (
        f"Each value is correlated with the next (by {correlation:.2f}), so the interval is too "
        "short, unless they were only sorted. If they come from one long run, use batch means: "
        "sample_mean(y, group_size=len(y) // 20), with len(y) a multiple of 20. If they are batch "
        "means already, make the batches longer."
    )
    return [Message(text)]


def contradicted(units: Floats, means: Floats) -> Booleans:
    """Say which rows of some independent `units` (rows, units) cannot have their stated `means`."""
    size = units.shape[1]
    if size < 2 or not units.size:
        return np.zeros(len(units), dtype=bool)
    averages = units.mean(axis=1)
    errors = standard_deviation(units) / math.sqrt(size)
    critical = critical_value(size - 1, 1 - _FALSE_ALARM)
    # A row that seldom varies may simply not have shown its spread yet.
    varying = np.count_nonzero(units != np.median(units, axis=1, keepdims=True), axis=1)
    is_varied = (varying >= min(size // 2, 50)) & (errors > 1e-12 * np.abs(averages))

    # A skewed sample that lacks its far values has both a wrong average and a small error. This
    # cubic removes the first term of the statistic's Edgeworth expansion, and never turns back.
    t = np.clip((averages - means) / np.where(is_varied, errors, np.inf), -1e9, 1e9)
    bend = skewness(units) * t / (3 * math.sqrt(size))
    straightened = t * (1 + bend + bend**2 / 3)
    return np.minimum(np.abs(t), np.abs(straightened)) > critical


def wrong_controls(
    units: Floats, means: Floats, names: Sequence[str], left_out: bool = False
) -> dict[int, Message]:
    """Warn of each control that is far from its stated mean in every data set: (..., q, units)."""
    data_sets = list(np.ndindex(units.shape[:-2]))
    is_wrong = np.full(means.size, bool(data_sets))
    for index in data_sets:
        if not is_wrong.any():  # The first data set usually clears every control.
            break
        is_wrong &= contradicted(units[index], means)

    outcome = "It was left out." if left_out else "If it is, the estimates are biased."
    found = {}
    for control in np.flatnonzero(is_wrong).tolist():
        values = units[data_sets[0]][control]
        error = standard_deviation(values) / math.sqrt(values.size)
        found[control] = Message(
            f"The control {names[control]!r} averages {values.mean():.6g} with a standard error of "
            f"{error:.2g}, so its given mean of {means[control]:.6g} looks wrong. {outcome}"
        )
    return found
