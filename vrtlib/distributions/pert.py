"""The quantile and the cdf of many Beta-PERT laws at once, far faster than SciPy's general ones.

Near 0, a beta cdf with first shape a is x^a times a smooth function of x, and its quantile is w
times a smooth function of w = u^(1/a). The same holds near 1, in the mirror. So each half is a
Chebyshev series, fitted here to SciPy's values. The tests hold both to SciPy within 1e-13 relative.
"""

from functools import cached_property

import numpy as np
from scipy import fft, special

from vrtlib._jit import kernel
from vrtlib._types import Booleans, Floats, Integers

_QUANTILE_TERMS, _CDF_TERMS = 44, 20


class StandardPert:
    """Beta laws on [0, 1] with shapes a and 6 - a, one for each row; `shapes` is (rows, 1)."""

    def __init__(self, shapes: Floats) -> None:
        self._shapes = shapes
        distinct, self._kinds = np.unique(shapes.ravel(), return_inverse=True)
        self._halves = np.stack([distinct, 6 - distinct], axis=1)[..., None]

    def ppf(self, u: Floats) -> Floats:
        """Return the quantiles of u: (rows, runs)."""
        upper = u > 0.5
        shapes = np.where(upper, 6 - self._shapes, self._shapes)
        from_end = 2 * np.minimum(u, 1 - u)
        w = np.exp(np.log(from_end) / shapes)
        return _sum_series(self._quantile_series, self._kinds, w, upper, w)

    def cdf(self, x: Floats) -> Floats:
        """Return the cdf at x: (rows, runs), which may lie outside [0, 1]."""
        result = np.ones(x.shape)
        rows = x.min(axis=1, initial=1) < 1  # Most rows often have slack.
        x, shapes = x[rows], self._shapes[rows]
        upper = x > 0.5
        y = np.maximum(np.minimum(x, 1 - x), 0)
        powers = y ** np.where(upper, 6 - shapes, shapes)
        result[rows] = _sum_series(self._cdf_series, self._kinds[rows], 2 * y, upper, powers)
        return result

    @cached_property
    def _quantile_series(self) -> Floats:
        a, w = self._halves, _nodes(_QUANTILE_TERMS)
        return _coefficients(special.betaincinv(a, 6 - a, w**a / 2) / w)

    @cached_property
    def _cdf_series(self) -> Floats:
        a, y = self._halves, _nodes(_CDF_TERMS) / 2
        return _coefficients(special.betainc(a, 6 - a, y) / y**a)


def _nodes(terms: int) -> Floats:
    return np.cos(np.pi * (np.arange(terms) + 0.5) / (2 * terms)) ** 2


def _coefficients(values: Floats) -> Floats:
    """Return the Chebyshev series through `values` at the nodes, with its first term doubled."""
    return np.ascontiguousarray(fft.dct(values) / values.shape[-1])


@kernel
def _sum_series(
    series: Floats, kinds: Integers, x: Floats, upper: Booleans, factor: Floats
) -> Floats:
    """Return factor times the lower series at x or, where `upper`, 1 less that of the upper one.

    series: (kinds, 2, terms) on [0, 1]; kinds: (rows,); the others and the result: (rows, runs).
    """
    result, later = np.zeros(x.shape), np.empty(x.shape[1])
    for row in range(x.shape[0]):
        total, points, mirrored = result[row], x[row], upper[row]
        later[:] = 0.0
        for term in range(series.shape[2] - 1, -1, -1):  # Clenshaw's recurrence.
            low, high = series[kinds[row], 0, term], series[kinds[row], 1, term]
            share = 1.0 if term else 0.5
            for run in range(points.size):
                step = (high if mirrored[run] else low) + (4 * points[run] - 2) * total[run]
                total[run], later[run] = share * step - later[run], total[run]
        for run in range(points.size):
            value = factor[row, run] * total[run]
            total[run] = 1 - value if mirrored[run] else value
    return result
