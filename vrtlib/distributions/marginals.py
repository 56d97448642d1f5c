"""Many distributions, evaluated a whole block at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr

from vrtlib._jit import kernel
from vrtlib._types import Floats, Integers
from vrtlib.designs.uniforms import HIGHEST
from vrtlib.distributions import pert, special
from vrtlib.distributions.families import (
    AdjustedNormal,
    BetaPERT,
    Distribution,
    Exponential,
    Frozen,
    Lognormal,
    Triangular,
    Uniform,
)
from vrtlib.distributions.series import SCORES, Series

_LEAST_TAIL = 1e-90  # Further out, some of SciPy's inverses fail.
_TILE = 1024  # So many values stay in the nearest cache between two passes.
_NORMAL = (AdjustedNormal, Lognormal)
_SIMPLE = (*_NORMAL, Exponential, Uniform, Triangular)  # Their inverse cdfs are quick already.


@dataclass(frozen=True, eq=False)
class _Family:
    """The `rows` whose laws are of one `kind`. A parameter is a column of shape (rows, 1)."""

    kind: type[Distribution]
    rows: Integers
    parameters: Sequence[Any]

    def only(self, members: Any) -> "_Family":
        """Return some of the rows, by their places among these."""
        parameters = self.parameters
        if self.kind is not Frozen:
            parameters = [column[members] for column in parameters]
        return _Family(self.kind, self.rows[members], parameters)

    def ppf(self, u: Floats) -> Floats:
        """Return the exact variates at uniforms of shape (rows, any)."""
        if self._staircase is None:
            return self.kind._ppf(u, *self.parameters)
        values, cdf = self._staircase
        return values[np.searchsorted(cdf[:-1], u)]

    @cached_property
    def _staircase(self) -> tuple[Floats, Floats] | None:
        """The values and the cdf of a SciPy law on whole numbers, whose own inverse is slow."""
        law = self.parameters[0]
        if self.kind is not Frozen or not hasattr(getattr(law, "dist", None), "pmf"):
            return None
        low, high = law.ppf([_LEAST_TAIL, HIGHEST])
        if hasattr(law.dist, "xk") or not high - low < 2**14:
            return None
        values = low + np.arange(round(high - low) + 1)
        return values, law.cdf(values + 0.5)

    def at_scores(self, scores: Floats) -> Floats:
        """Return the exact variates at normal scores of shape (rows, any)."""
        if self._staircase is not None:
            return self.ppf(ndtr(scores))
        tails = np.maximum(ndtr(-np.abs(scores)), _LEAST_TAIL)
        is_upper = scores > 0
        parameters = self.parameters
        if self.kind is not Frozen:
            parameters = [np.broadcast_to(column, scores.shape) for column in parameters]
        variates = np.empty(scores.shape)
        for side, inverse in [(~is_upper, self.kind._ppf), (is_upper, self.kind._isf)]:
            if side.any():
                chosen = parameters if self.kind is Frozen else [p[side] for p in parameters]
                variates[side] = inverse(tails[side], *chosen)
        return variates

    def table(self) -> Floats:
        """Return the variates at the `SCORES` that a `Series` is fitted to."""
        if self.kind is BetaPERT:
            low, _, high = self.parameters
            return low + (high - low) * pert.quantiles(BetaPERT._shape(*self.parameters))
        return self.at_scores(np.tile(SCORES, (self.rows.size, 1)))

    @cached_property
    def standard_pert(self) -> pert.StandardPert:
        """The cdfs on [0, 1], if the kind is `BetaPERT`."""
        return pert.StandardPert(BetaPERT._shape(*self.parameters))


class _Smooth:
    """Some families together, with polynomials for as many of their rows as possible.

    Attributes
    ----------
    rows : ndarray
        The rows that have a polynomial.
    rough : list
        The other rows, by family.
    """

    def __init__(self, families: Sequence[_Family]) -> None:
        self._families = families
        self._series = Series(np.vstack([family.table() for family in families]))
        self._all_rows = np.concatenate([family.rows for family in families])
        self._starts = np.cumsum([0, *(family.rows.size for family in families)])
        self.rows = self._all_rows[self._series.fits]
        fits = np.split(self._series.fits, self._starts[1:-1])
        self.rough = [
            family.only(~fit) for family, fit in zip(families, fits, strict=True) if not fit.all()
        ]

    def apply(self, block: Floats) -> None:
        """Replace the scores in `rows` by their variates. The far tails are done exactly."""
        laws, runs, scores = self._series.apply(block, self._all_rows)
        owners = np.searchsorted(self._starts, laws, side="right") - 1
        for owner in set(owners.tolist()):
            own = owners == owner
            far = self._families[owner].only(laws[own] - self._starts[owner])
            block[far.rows, runs[own]] = far.at_scores(scores[own, None])[:, 0]


class Marginals:
    """One non-constant distribution for each row of a block of shape (inputs, runs).

    Rows of one family are handled in one call. A family with no simple inverse gets a `Series`.
    """

    def __init__(self, laws: Sequence[Distribution]) -> None:
        members: dict[Any, list[int]] = {}
        for row, law in enumerate(laws):
            family = law if isinstance(law, Frozen) else type(law)  # Each SciPy law stands alone.
            members.setdefault(family, []).append(row)
        self._families = []
        for rows in members.values():
            first = laws[rows[0]]
            parameters: Sequence[Any] = first.parameters
            if not isinstance(first, Frozen):
                table = np.array([laws[row].parameters for row in rows])
                parameters = list(table.T.copy()[:, :, None])
            self._families.append(_Family(type(first), np.array(rows), parameters))
        self._simple = [family for family in self._families if family.kind in _SIMPLE]

    def invert(self, block: Floats) -> Floats:
        """Replace each uniform in `block` by its variate, and return the block."""
        for family in self._simple:
            if family.kind is Exponential:
                _invert_exponential(block, family.rows, family.parameters[0], np.empty(_TILE))
            elif family.kind in _NORMAL:
                to_scores(block, family.rows)
                _from_normal(block, family)
            else:
                block[family.rows] = family.ppf(block[family.rows])
        if smooth := self._without_simple_inverses:
            to_scores(block, smooth.rows)
            smooth.apply(block)
            for family in smooth.rough:
                block[family.rows] = family.ppf(block[family.rows])
        return block

    def at_scores(self, block: Floats) -> Floats:
        """Replace each normal score in `block` by its variate, and return the block."""
        for family in self._simple:
            if family.kind in _NORMAL:
                _from_normal(block, family)
        for smooth in filter(None, [self._without_simple_inverses, self._simple_but_not_normal]):
            smooth.apply(block)
            for family in smooth.rough:
                block[family.rows] = family.at_scores(block[family.rows])
        return block

    @cached_property
    def _without_simple_inverses(self) -> _Smooth | None:
        families = [family for family in self._families if family.kind not in _SIMPLE]
        return _Smooth(families) if families else None

    @cached_property
    def _simple_but_not_normal(self) -> _Smooth | None:
        families = [family for family in self._simple if family.kind not in _NORMAL]
        return _Smooth(families) if families else None

    def multiply_by_cdf(self, product: Floats, t: float, offsets: Floats) -> None:
        """Multiply `product` (runs) by P(offset + variate <= t) for every row of `offsets`."""
        for family in self._families:
            kind, rows, parameters = family.kind, family.rows, family.parameters
            if kind is Exponential:
                _multiply_exponential(product, t, offsets, rows, parameters[0])
            elif kind is BetaPERT:
                low, _, high = parameters
                family.standard_pert.multiply(product, t - low, high - low, offsets, rows)
            else:
                product *= kind._cdf(t - offsets[rows], *parameters).prod(axis=0)

    def exceedances(self, t: float, offsets: Floats) -> Floats:
        """Return P(offset + variate > t), for every row and run of `offsets`."""
        tails = np.empty(offsets.shape)
        for family in self._families:
            tails[family.rows] = family.kind._sf(t - offsets[family.rows], *family.parameters)
        return tails.clip(0, 1)


def _from_normal(block: Floats, family: _Family) -> None:
    """Replace scores by normal or lognormal variates."""
    if family.kind is AdjustedNormal:
        location, scale = family.parameters
        _adjust_normal(block, family.rows, location, scale)
    else:
        location, scale = Lognormal._log_moments(*family.parameters)
        block[family.rows] = np.exp(location + scale * block[family.rows])


def to_scores(block: Floats, rows: Integers) -> None:
    """Replace the uniforms in some `rows` of a block by their normal scores."""
    runs = block.shape[1]
    _to_scores(block, rows, np.empty(runs), np.empty(runs, dtype=np.uint32))


@kernel
def _to_scores(block: Floats, rows: Integers, tails: Floats, places: Any) -> None:
    for index in range(rows.size):
        special.normal_quantiles(block[rows[index]], tails, places)


@kernel
def _invert_exponential(block: Floats, rows: Integers, means: Floats, work: Floats) -> None:
    """block: (inputs, runs), changed in place; rows: (k,); means: (k, 1); work: (_TILE,)."""
    for index in range(rows.size):
        for start in range(0, block.shape[1], _TILE):
            values = block[rows[index], start : start + _TILE]
            special.exponential_quantiles(values, means[index, 0], work)


@kernel
def _adjust_normal(block: Floats, rows: Integers, locations: Floats, scales: Floats) -> None:
    """block: (inputs, runs), changed in place; rows: (k,); locations, scales: (k, 1)."""
    for index in range(rows.size):
        values = block[rows[index]]
        location = locations[index, 0]
        scale = scales[index, 0]
        for run in range(values.size):
            values[run] = max(location + scale * values[run], 0.0)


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
