"""Quantiles from order statistics, and by inverting an estimate of the cdf."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from vrtlib._types import Floats
from vrtlib._validation import choice, count, finite, fractions
from vrtlib.estimators.result import plain

Rule: TypeAlias = str | Callable[[int, float], ArrayLike]
RULES = ("hazen", "inverted_cdf")
_NEARLY_ONE = 1 - 4 * np.finfo(float).eps  # 100 * 0.07 exceeds 7, but its ceiling must be 7.


def sample_quantile(
    y: ArrayLike, order: ArrayLike, *, rule: Rule = "hazen", sections: int = 1
) -> Any:
    """Estimate quantiles from the order statistics of the runs.

    Parameters
    ----------
    y : array_like, shape (..., n)
        The responses. Leading axes are separate data sets.
    order : float or array_like
        The order r. A list of orders adds a last axis to the result.
    rule : {"hazen", "inverted_cdf"} or callable, default "hazen"
        The function psi of Avramidis and Wilson (1998). ``inverted_cdf`` is psi 1, the order
        statistic of rank ceil(n r). ``hazen`` is psi 2, which interpolates at rank n r + 1/2. A
        callable is psi 3: given n and r, it returns a weight for each order statistic.
    sections : int, default 1
        Deal the runs in turn into this many samples, and average their estimates. When it equals
        a design's group size, each sample holds independent runs, one from every group: this is
        the multiple-sample estimator of equation 13.

    Examples
    --------
    >>> sample_quantile([4, 1, 3, 2], 0.5), sample_quantile([4, 1, 3, 2], 0.5, rule="inverted_cdf")
    (2.5, 2.0)
    """
    y, orders = np.atleast_1d(finite("y", y)), fractions("order", order)
    sections = count("sections", sections)
    n, left = divmod(y.shape[-1], sections)
    if left or not n:
        raise ValueError(f"n must be a positive multiple of sections={sections}, not {y.shape[-1]}")
    samples = np.swapaxes(y.reshape(*y.shape[:-1], n, sections), -1, -2).copy()
    if callable(rule):
        samples.sort(axis=-1)
        weights = [finite("the weights of rule", rule(n, float(r))) for r in orders.flat]
        if any(each.shape != (n,) for each in weights):
            raise ValueError(f"rule must return one weight for each of the {n} order statistics")
        values = np.einsum("...n,rn->...r", samples, np.array(weights))
    elif choice("rule", rule, RULES) == "hazen":
        values = _at_positions(samples, np.clip(n * orders.ravel() - 0.5, 0, n - 1))
    else:
        values = _at_positions(samples, np.ceil(n * orders.ravel() * _NEARLY_ONE) - 1)
    return plain(values.mean(axis=-2).reshape((*y.shape[:-1], *orders.shape)))


def _at_positions(samples: Floats, positions: Floats) -> Floats:
    """Interpolate the order statistics at `positions`, counted from 0; `samples` is reordered."""
    below, above = np.floor(positions).astype(int), np.ceil(positions).astype(int)
    if positions.size == 1:
        samples.partition(below[0], axis=-1)
        upper = samples[..., above[0] :].min(axis=-1, keepdims=True)
        upper = upper if above[0] > below[0] else samples[..., below]
    else:  # NumPy's vectorised sort beats its selection of several ranks.
        samples.sort(axis=-1)
        upper = samples[..., above]
    return samples[..., below] + (positions - below) * (upper - samples[..., below])


def weighted_quantile(y: Floats, weights: Floats, orders: Floats) -> Floats:
    """Return where the weighted empirical cdf of y: (n,) first reaches each of `orders`."""
    ranks = np.argsort(y)
    cdf = np.maximum.accumulate(np.cumsum(weights[ranks]))  # Regression weights can be negative.
    return y[ranks[np.minimum(np.searchsorted(cdf, orders * (1 - 1e-12)), y.size - 1)]]


def invert_cdf(cdf: Callable[[float], float], order: float, start: float, step: float) -> float:
    """Return where `cdf` crosses `order`, searching outward from `start` in growing steps."""
    from scipy import optimize

    known: dict[float, float] = {}

    def excess(t: float) -> float:
        if t not in known:  # Brent's method asks again for the ends of its bracket.
            known[t] = cdf(t) - order
        return known[t]

    below, tolerance = excess(start) < 0, 1e-10 * step
    for _ in range(200):
        end = start + step if below else start - step
        if (excess(end) < 0) != below:
            return float(optimize.brentq(excess, start, end, xtol=tolerance, maxiter=500))
        start, step = end, 2 * step
    raise ValueError(f"the model's conditional cdf never crosses {order:g}")
