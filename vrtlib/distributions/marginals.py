"""Many independent distributions, evaluated a whole block at a time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from vrtlib._jit import kernel
from vrtlib._types import Floats, Integers
from vrtlib.distributions import special
from vrtlib.distributions.families import (
    AdjustedNormal,
    BetaPERT,
    Distribution,
    Exponential,
    Frozen,
    Lognormal,
)
from vrtlib.distributions.pert import StandardPert


class Marginals:
    """One non-constant distribution for each row of a block of shape (inputs, runs).

    Rows of one family are handled in one call: a kernel for the families that the book and
    most project files use, SciPy's special functions for the others.
    """

    def __init__(self, laws: Sequence[Distribution]) -> None:
        members: dict[Any, list[int]] = {}
        for row, law in enumerate(laws):
            family = law if isinstance(law, Frozen) else type(law)  # Each SciPy law stands alone.
            members.setdefault(family, []).append(row)
        self._families: list[tuple[type[Distribution], Integers, Sequence[Any]]] = []
        for rows in members.values():
            first = laws[rows[0]]
            parameters: Sequence[Any] = first.parameters
            if not isinstance(first, Frozen):  # One column of shape (rows, 1) a parameter.
                table = np.array([laws[row].parameters for row in rows])
                parameters = list(table.T.copy()[:, :, None])
            if type(first) is BetaPERT:
                low, mode, high = parameters
                parameters = (low, high - low, StandardPert(BetaPERT._shape(low, mode, high)))
            self._families.append((type(first), np.array(rows), parameters))

    def invert(self, block: Floats) -> Floats:
        """Replace each uniform in `block` by its variate, and return the block."""
        for family, rows, parameters in self._families:
            if family is Exponential:
                _invert_exponential(block, rows, parameters[0])
            elif family is AdjustedNormal:
                _invert_normal(block, rows, parameters[0], parameters[1], 0.0)
            elif family is Lognormal:
                location, scale = Lognormal._log_moments(*parameters)
                _invert_normal(block, rows, location, scale, -np.inf)
                block[rows] = np.exp(block[rows])
            elif family is BetaPERT:
                low, width, standard = parameters
                block[rows] = low + width * standard.ppf(block[rows])
            else:
                block[rows] = family._ppf(block[rows], *parameters)
        return block

    def multiply_by_cdf(self, product: Floats, t: float, offsets: Floats) -> None:
        """Multiply `product` (runs) by P(offset + variate <= t) for every row of `offsets`."""
        for family, rows, parameters in self._families:
            if family is Exponential:
                _multiply_exponential(product, t, offsets, rows, parameters[0])
            elif family is BetaPERT:
                low, width, standard = parameters
                shares = (t - offsets[rows] - low) / width
                product *= standard.cdf(shares).prod(axis=0)
            else:
                product *= family._cdf(t - offsets[rows], *parameters).prod(axis=0)

    def any_exceeds(self, t: float, offsets: Floats) -> Floats:
        """Return, for each run, the chance that offset + variate > t in some row of `offsets`."""
        log_none = np.zeros(offsets.shape[1])  # Logarithms keep the digits of a tiny chance.
        for family, rows, parameters in self._families:
            if family is BetaPERT:
                low, width, standard = parameters
                chances = 1 - standard.cdf((t - offsets[rows] - low) / width)
            else:
                chances = family._sf(t - offsets[rows], *parameters)
            with np.errstate(divide="ignore"):
                log_none += np.log1p(-np.clip(chances, 0, 1)).sum(axis=0)
        return np.abs(np.expm1(log_none))


@kernel
def _invert_exponential(block: Floats, rows: Integers, means: Floats) -> None:
    """block: (inputs, runs), changed in place; rows: (k,); means: (k, 1)."""
    for index in range(rows.size):
        values = block[rows[index]]
        mean = means[index, 0]
        for run in range(values.size):
            values[run] = mean * special.exponential_quantile(values[run])


@kernel
def _invert_normal(
    block: Floats, rows: Integers, locations: Floats, scales: Floats, lowest: float
) -> None:
    """block: (inputs, runs), changed in place; rows: (k,); locations, scales: (k, 1)."""
    tails = np.empty(block.shape[1])
    places = np.empty(block.shape[1], dtype=np.uint32)
    for index in range(rows.size):
        values = block[rows[index]]
        location = locations[index, 0]
        scale = scales[index, 0]
        special.normal_quantiles(values, tails, places)
        for run in range(values.size):
            values[run] = max(location + scale * values[run], lowest)


@kernel
def _multiply_exponential(
    product: Floats, t: float, offsets: Floats, rows: Integers, means: Floats
) -> None:
    """product: (runs,), changed in place; offsets: (inputs, runs); rows: (k,); means: (k, 1)."""
    for index in range(rows.size):
        values = offsets[rows[index]]
        rate = 1.0 / means[index, 0]
        for run in range(values.size):
            product[run] *= special.exponential_cdf((t - values[run]) * rate)
