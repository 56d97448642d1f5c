"""Quantiles from order statistics."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from vrtlib._jit import kernel
from vrtlib._types import Floats, Integers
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

    Returns
    -------
    float or ndarray
        One estimate for each data set and order.

    Notes
    -----
    The two named rules are those of `numpy.quantile`, except that a product n r within rounding
    error of a whole number counts as that number. The weights of a callable are used as given,
    so they should add up to 1.

    References
    ----------
    Avramidis and Wilson (1998), "Correlation-induction techniques for estimating quantiles in
    simulation experiments", Operations Research 46, 574-591.

    Examples
    --------
    >>> sample_quantile([4, 1, 3, 2], 0.5), sample_quantile([4, 1, 3, 2], 0.5, rule="inverted_cdf")
    (2.5, 2.0)
    """
    y = np.atleast_1d(finite("y", y))
    orders = fractions("order", order)
    if not orders.size:
        raise ValueError("order must hold at least one number")
    sections = count("sections", sections)
    n, left = divmod(y.shape[-1], sections)
    if left or not n:
        raise ValueError(f"n must be a positive multiple of sections={sections}, not {y.shape[-1]}")
    samples = np.swapaxes(y.reshape(*y.shape[:-1], n, sections), -1, -2)
    samples = np.require(samples, requirements=["C", "W"])
    if callable(rule):
        weights = [finite("the weights of rule", rule(n, float(r))) for r in orders.flat]
        if any(row.shape != (n,) for row in weights):
            raise ValueError(f"rule must return one weight for each of the {n} order statistics")
        values = np.einsum("...n,rn->...r", np.sort(samples), np.array(weights))
    elif choice("rule", rule, RULES) == "hazen":
        positions = np.clip(n * orders.ravel() - 0.5, 0, n - 1)
        values = _at_positions(samples, positions)
    else:
        positions = np.ceil(n * orders.ravel() * _NEARLY_ONE) - 1
        values = _at_positions(samples, positions)
    over_sections = values.mean(axis=-2)
    return plain(over_sections.reshape((*y.shape[:-1], *orders.shape)))


def _at_positions(samples: Floats, positions: Floats) -> Floats:
    """Interpolate the order statistics of the last axis at `positions`, counted from 0."""
    below, above = np.floor(positions), np.ceil(positions)
    ranks = np.array(sorted({*below.tolist(), *above.tolist()}), dtype=np.intp)
    n = samples.shape[-1]
    if n <= 16 * ranks.size or samples.size == n:  # For one sample, a kernel would not pay.
        found = np.sort(samples)[..., ranks]
    else:
        found = _select(samples.reshape(-1, n), ranks).reshape(*samples.shape[:-1], ranks.size)
    lower = found.take(ranks.searchsorted(below), axis=-1)
    upper = found.take(ranks.searchsorted(above), axis=-1)
    half_step = (positions - below) * (upper / 2 - lower / 2)  # A whole step could overflow.
    return lower + half_step + half_step


@kernel
def _select(samples: Floats, ranks: Integers) -> Floats:
    """Return the order statistics `ranks` (increasing) of each row of samples: (rows, n).

    A histogram shows which bins hold those ranks, and only their contents are sorted.
    """
    n = samples.shape[1]
    bins = min(n // 2, 2**16)
    found = np.empty((len(samples), ranks.size))
    homes = np.empty(n, dtype=np.uint32)  # Each value's bin.
    counts = np.empty(bins, dtype=np.intp)
    wanted = np.empty(bins, dtype=np.uint8)  # Whether a bin holds one of the ranks.
    kept = np.empty(n + 1)  # The values in those bins.
    places = np.empty_like(ranks)  # Each rank among the kept values.
    for row in range(len(samples)):
        values = samples[row]
        low = high = values[0]
        for index in range(0, n, 8):  # A rough range will do: the end bins take the rest.
            low, high = min(low, values[index]), max(high, values[index])
        scale = bins / max(high / 2 - low / 2, 1e-300)
        for index in range(n):
            position = (values[index] / 2 - low / 2) * scale
            homes[index] = np.int32(min(max(position, 0), bins - 1))
        counts[:] = 0
        wanted[:] = 0
        for index in range(n):
            counts[homes[index]] += 1
        home = passed = skipped = 0
        for index in range(ranks.size):
            while passed + counts[home] <= ranks[index]:
                passed += counts[home]
                skipped += 0 if wanted[home] else counts[home]
                home += 1
            wanted[home] = 1
            places[index] = ranks[index] - skipped
        size = np.uint64(0)
        for index in range(n):
            kept[size] = values[index]
            size += wanted[homes[index]]
        found[row] = np.sort(kept[:size])[places]
    return found


def weighted_quantile(y: Floats, weights: Floats, orders: Floats) -> Floats:
    """Return where the weighted empirical cdf of y: (n,) first reaches each of `orders`."""
    ranks = np.argsort(y)
    values = y[ranks]
    cdf = np.cumsum(weights[ranks])
    # Regression weights can be negative. So the cdf may fall, and ties must be counted together.
    cdf[:-1][values[:-1] == values[1:]] = -np.inf
    first = np.searchsorted(np.maximum.accumulate(cdf), orders * (1 - 1e-12))
    return values[np.minimum(first, y.size - 1)]
