"""Many Beta-PERT laws at once, far faster than by SciPy's general beta functions.

Each is a beta law with the shapes a and 6 - a, for some a between 1 and 5. Both functions here are
polynomials, fitted to SciPy's values. The tests hold them to SciPy within 1e-13.
"""

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from vrtlib._jit import kernel
from vrtlib._types import Floats, Integers
from vrtlib.distributions.series import SCORES

_SHAPE_TERMS, _CDF_TERMS = 40, 20  # Enough for that accuracy.


def quantiles(shapes: Floats) -> Floats:
    """Return the quantiles on [0, 1] at `SCORES`, for `shapes` (rows, 1). They are smooth in a."""
    terms = chebyshev.chebvander((shapes[:, 0] - 3) / 2, _SHAPE_TERMS - 1)
    return np.einsum("lt,tz->lz", terms, _series_in_the_shape())


@cache
def _series_in_the_shape() -> Floats:
    nodes = chebyshev.chebpts1(_SHAPE_TERMS)
    a = 3 + 2 * nodes[:, None]
    lower = special.betaincinv(a, 6 - a, special.ndtr(SCORES))
    table = np.where(SCORES > 0, 1 - lower[::-1, ::-1], lower)  # The mirror keeps more digits.
    return np.linalg.solve(chebyshev.chebvander(nodes, _SHAPE_TERMS - 1), table)


class StandardPert:
    """The cdfs of beta laws with the `shapes` (rows, 1).

    Near 0, such a cdf is x^a times a smooth function of x. The same holds near 1, in the mirror. So
    each half is a power times a polynomial.
    """

    def __init__(self, shapes: Floats) -> None:
        self._halves = np.hstack([shapes, 6 - shapes])
        nodes = chebyshev.chebpts1(_CDF_TERMS)
        a, x = self._halves[..., None], (nodes + 1) / 4
        smooth = special.betainc(a, 6 - a, x) / x**a
        columns = smooth.reshape(-1, _CDF_TERMS).T
        self._series = np.linalg.solve(np.vander(nodes), columns).T.reshape(smooth.shape).copy()

    def multiply(
        self, product: Floats, rooms: Floats, widths: Floats, offsets: Floats, rows: Integers
    ) -> None:
        """Multiply `product` (runs,) by each law's cdf at (room - offset) / width."""
        _multiply(product, rooms, widths, offsets, rows, self._halves, self._series)


@kernel
def _multiply(
    product: Floats,
    rooms: Floats,
    widths: Floats,
    offsets: Floats,
    rows: Integers,
    halves: Floats,
    series: Floats,
) -> None:
    """rooms, widths: (k, 1); offsets: (any, runs); halves: (k, 2); series: (k, 2, terms)."""
    for law in range(rows.size):
        values = offsets[rows[law]]
        room, scale = rooms[law, 0], 1 / widths[law, 0]
        for run in range(values.size):
            x = (room - values[run]) * scale
            if x >= 1:  # In most runs, most activities have slack.
                continue
            half = 1 if x > 0.5 else 0
            from_end = max(min(x, 1 - x), 0.0)
            total = 0.0
            for term in range(_CDF_TERMS):
                total = total * (4 * from_end - 1) + series[law, half, term]
            tail = total * from_end ** halves[law, half]
            product[run] *= 1 - tail if half else tail
