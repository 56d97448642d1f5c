"""Fast inverse cdfs: a smooth law's quantile as a polynomial in the normal score.

The *normal score* of a uniform u is the z with Phi(z) = u. Most quantile functions are steep at
both ends in u, but gentle in z. One polynomial then serves for all but the far tails, which the
caller computes exactly.

A polynomial is used only if it is within 5e-11 in u. Within `REACH`, that is an error of at most
4e-6 in z. By Markov's inequality so small an error cannot undo the rise, so it is monotone.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from vrtlib._jit import kernel
from vrtlib._types import Booleans, Floats, Integers

REACH = 4.5  # Only 7 variates in a million lie further out, and take the slow way.
_TERMS = 48  # The most that a law may need. It is a multiple of the stride.
_STRIDE = 8  # The kernel takes this many terms in one pass over the runs.
_ERROR = 5e-11  # Half of the 1e-10 that we promise, since only some points are tested.

# The odd points are Chebyshev's nodes, which fix the polynomial. The even ones test it.
SCORES = -REACH * np.cos(np.linspace(0, np.pi, 2 * _TERMS + 1))


class Series:
    """One polynomial for each row of `table`, which holds some laws' variates at `SCORES`.

    Attributes
    ----------
    fits : ndarray
        Whether each law has a polynomial that is good enough.
    """

    def __init__(self, table: Floats) -> None:
        self._powers, self._terms = _fit(table)
        self._is_log = (self._terms == 0) & (table[:, 0] > 0)
        if self._is_log.any():  # A law that hugs zero may be gentle only in its logarithm.
            table = table.copy()
            table[self._is_log] = np.log(table[self._is_log])
            self._powers[self._is_log], self._terms[self._is_log] = _fit(table[self._is_log])
        self._ends = table[:, [0, -1]].copy()
        self.fits: Booleans = self._terms > 0

    def apply(self, block: Floats, rows: Integers) -> tuple[Integers, Integers, Floats]:
        """Replace the scores in `rows` by variates, for the laws that fit.

        Return the scores beyond `REACH`, which are left to the caller: (laws, runs, scores).
        """
        places = np.empty(rows.size * block.shape[1], dtype=np.intp)
        far = np.empty(places.size)
        totals = np.empty(block.shape[1])
        count = _evaluate(block, rows, self._powers, self._terms, self._ends, totals, places, far)
        logs = rows[self._is_log & self.fits]
        if logs.size:
            block[logs] = np.exp(block[logs])
        laws, runs = np.divmod(places[:count], block.shape[1])
        return laws, runs, far[:count]


@cache
def _matrices() -> tuple[Any, Floats, Floats]:
    """Return the maps from values to Chebyshev terms, from those to powers, and on to values."""
    x = SCORES / REACH
    to_terms = np.linalg.inv(chebyshev.chebvander(x[1::2], _TERMS - 1)).T
    to_powers = np.eye(_TERMS)
    for degree in range(2, _TERMS):  # T(k) = 2 x T(k - 1) - T(k - 2).
        to_powers[degree] = 2 * np.roll(to_powers[degree - 1], 1) - to_powers[degree - 2]
    return to_terms, to_powers, np.vander(x[::2], _TERMS, increasing=True).T


def _fit(table: Floats) -> tuple[Floats, Integers]:
    """Return each row's coefficients of z / REACH, and how many it needs; 0 if all are too few."""
    to_terms, to_powers, to_values = _matrices()
    powers = np.zeros((len(table), _TERMS))
    needed = np.zeros(len(table), dtype=np.intp)
    with np.errstate(all="ignore"):  # A law that is infinite or level somewhere just fails.
        slopes = np.diff(table) / np.diff(SCORES)
        slopes = np.pad(slopes, ((0, 0), (1, 1)), mode="edge").reshape(len(table), -1, 2)
        density = np.exp(-(SCORES[::2] ** 2) / 2) / np.sqrt(2 * np.pi)
        allowed = _ERROR * slopes.min(axis=2) / density
        middle = table[:, _TERMS]
        terms = np.einsum("lp,pt->lt", table[:, 1::2] - middle[:, None], to_terms)
        for size in range(_STRIDE, _TERMS + 1, _STRIDE):
            left = np.flatnonzero(needed == 0)
            candidate = np.einsum("lt,tp->lp", terms[left, :size], to_powers[:size, :size])
            candidate[:, 0] += middle[left]
            values = np.einsum("lp,pz->lz", candidate, to_values[:size])
            is_good = np.all(np.abs(values - table[left, ::2]) < allowed[left], axis=1)
            powers[left[is_good], :size] = candidate[is_good]
            needed[left[is_good]] = size
    return powers, needed


@kernel
def _evaluate(
    block: Floats,
    rows: Integers,
    powers: Floats,
    terms: Integers,
    ends: Floats,
    totals: Floats,
    places: Integers,
    far: Floats,
) -> int:
    """Do the work of `Series.apply`, eight powers at a time. Return the number of far scores."""
    runs = block.shape[1]
    count = 0
    for law in range(rows.size):
        if terms[law] == 0:
            continue
        scores = block[rows[law]]
        beyond = 0
        for run in range(runs):
            totals[run] = 0.0
            beyond += abs(scores[run]) > REACH
        for run in range(runs if beyond else 0):
            if abs(scores[run]) > REACH:
                places[count] = law * runs + run
                far[count] = scores[run]
                scores[run] = 0.0
                count += 1

        for first in range(terms[law] - _STRIDE, -1, -_STRIDE):
            c0, c1, c2, c3, c4, c5, c6, c7 = powers[law, first : first + _STRIDE]
            for run in range(runs):
                x = scores[run] * (1 / REACH)
                x2 = x * x
                x4 = x2 * x2
                lower = (c0 + c1 * x) + (c2 + c3 * x) * x2
                upper = (c4 + c5 * x) + (c6 + c7 * x) * x2
                totals[run] = lower + (upper + totals[run] * x4) * x4
        low, high = ends[law, 0], ends[law, 1]
        for run in range(runs):  # Staying within the exact ends keeps the joins monotone.
            scores[run] = min(max(totals[run], low), high)
    return count
