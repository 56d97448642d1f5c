"""The confidence intervals, for a mean, a probability, a quantile and a difference."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from vrtlib._types import Booleans, Floats
from vrtlib._validation import fractions, number
from vrtlib.estimators.inversion import InverseCdf
from vrtlib.estimators.result import ConfidenceInterval, plain


class Interval(NamedTuple):
    """Estimates with their confidence intervals. Each field is a number or an array."""

    value: Any
    standard_error: Any
    low: Any
    high: Any
    degrees_of_freedom: Any

    def fields(self, confidence_level: float) -> dict[str, Any]:
        """Return the numerical fields of an `Estimate`."""
        return {
            "value": plain(self.value),
            "standard_error": plain(self.standard_error),
            "confidence_interval": ConfidenceInterval(plain(self.low), plain(self.high)),
            "confidence_level": confidence_level,
            "degrees_of_freedom": plain(self.degrees_of_freedom),
        }


def critical_value(degrees_of_freedom: Any, confidence_level: float) -> Any:
    """Return the Student t quantile of a two-sided interval."""
    level = number("confidence_level", confidence_level)
    if not 0 < level < 1:
        fractions("confidence_level", level)
    return special.stdtrit(degrees_of_freedom, (1 + level) / 2)


def student_interval(
    value: Any, error: Any, freedom: Any, level: float, reach: Any = (1, 1)
) -> Interval:
    """Return Student's interval, which may `reach` several margins below and above."""
    margin = critical_value(freedom, level) * error
    return Interval(value, error, value - reach[0] * margin, value + reach[1] * margin, freedom)


def with_skew(interval: Interval, skewness: Floats, runs: int, level: float) -> Interval:
    """Raise the upper end of the interval for a mean of runs that are skewed to the right.

    A sample that lacks the largest values has both a low mean and a low standard error. The first
    term of the Edgeworth expansion of Student's statistic says how far that moves its quantile.
    """
    critical = critical_value(interval.degrees_of_freedom, level)
    shift = skewness * (2 * critical**2 + 1) / (6 * np.sqrt(runs))
    high = interval.value + (critical + shift) * interval.standard_error
    return interval._replace(high=np.maximum(interval.high, high))


def probability_interval(
    p: Floats, error: Floats, freedom: Any, level: float, unseen: Floats, is_far: Booleans
) -> Interval:
    """Return Wilson's score interval, for as many plain runs as would have this `error`.

    It stays within [0, 1], and it leans away from the nearer end as a skewed estimator requires.
    With many effective runs it becomes Student's interval. Where p is 0 or 1, or `is_far` in a
    tail, it also allows for an event of the chance `unseen` that no run has met.
    """
    critical = critical_value(freedom, level)
    with np.errstate(divide="ignore", invalid="ignore"):
        shrink = critical**2 * error * (error / p / (1 - p))
        centre = (p + shrink / 2) / (1 + shrink)
        margin = np.sqrt(shrink * p * (1 - p) + shrink**2 / 4) / (1 + shrink)
    low = centre - margin - unseen * (is_far & (p > 0.5))
    high = centre + margin + unseen * (is_far & (p < 0.5))

    is_extreme = (p == 0) | (p == 1)
    low = np.where(is_extreme, p - unseen, low).clip(0, p)
    high = np.where(is_extreme, p + unseen, high).clip(p, 1)
    return Interval(p, np.where(is_extreme, unseen / critical, error), low, high, freedom)


def quantile_interval(
    inverse: Callable[[Floats], Floats],
    quantiles: Floats,
    cdf: Interval,
    level: float,
    unseen: Floats,
) -> Interval:
    """Map the interval of the `cdf` at some `quantiles` through its estimated `inverse`.

    This is Woodruff's method, and it needs no density. The interval first grows by the chance
    `unseen` toward the nearer tail. An end that then leaves (0, 1) is infinite.
    """
    orders = cdf.value
    ends = np.array([cdf.low - unseen * (orders < 0.5), cdf.high + unseen * (orders > 0.5)])
    inside = (ends > 0) & (ends < 1)
    bounds = np.where(ends < 0.5, -np.inf, np.inf)
    if isinstance(inverse, InverseCdf):
        for index, side in np.argwhere(inside.T):
            bounds[side, index] = inverse.roughly(ends[side, index], orders[index])
    elif inside.any():
        bounds[inside] = inverse(ends[inside])
    low = np.minimum(bounds[0], quantiles)
    high = np.maximum(bounds[1], quantiles)
    error = (high - low) / (2 * critical_value(cdf.degrees_of_freedom, level))
    return Interval(quantiles, error, low, high, cdf.degrees_of_freedom)


def difference_interval(
    first: Interval, second: Interval, error: Floats, freedom: int, level: float, apart: Booleans
) -> Interval:
    """Return Student's interval, except where the two models' own must be taken `apart`.

    There it runs between their far ends. That holds whatever the dependence, but gains nothing
    from the common numbers.
    """
    paired = student_interval(first.value - second.value, error, freedom, level)
    low = np.where(apart, first.low - second.high, paired.low)
    high = np.where(apart, first.high - second.low, paired.high)
    error = np.where(apart, (high - low) / (2 * critical_value(freedom, level)), error)
    return Interval(paired.value, error, low, high, freedom)


def unseen_bound(trials: float, confidence_level: float) -> float:
    """Return the exact binomial bound on the probability of an event that no trial has shown."""
    return float(-np.expm1(np.log((1 - confidence_level) / 2) / trials))


def step_error(step: float, runs: int, unit: int, confidence_level: float) -> float:
    """Return the least standard error to claim for a response that moves in steps of this size.

    A stratified design can put the same number of runs above a step in almost every `unit`. Then
    the units agree, although a unit with one more run there may simply not have come up. This makes
    the half-width as long as the binomial bound on such units allows.
    """
    units = runs // unit
    half_width = step / unit * unseen_bound(units, confidence_level)
    return float(half_width / critical_value(units - 1, confidence_level))
