"""Designs: the ways in which the uniform inputs of a set of runs are drawn.

Every design leaves each single run with independent uniform inputs, strictly between 0 and 1.
Designs differ in how runs depend on one another, and each has an *independent unit*: a run, a
pair or a group of consecutive runs. Standard errors come from those units alone.
"""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vrtlib._jit import kernel
from vrtlib._types import Booleans, Floats, Seed
from vrtlib._uniforms import HIGHEST, LOWEST, uniform_blocks
from vrtlib._validation import count, generator, suggestion

SOBOL_DIMENSIONS = 21201
_CACHE_VALUES = 2**17  # A block of this many values stays in a core's own cache.
_WHOLE_UNIT_VALUES = 2**22  # A larger unit is streamed in parts.


def block_runs(dimension: int) -> int:
    """Return how many runs make a block: cache-sized, yet long enough to vectorise over."""
    dimension = max(dimension, 1)
    return max(_CACHE_VALUES // dimension, min(64, 2**20 // dimension), 1)


@dataclass(frozen=True, repr=False)
class Design:
    """The base class of the designs.

    Parameters
    ----------
    on : optional
        The inputs on which the design acts; the others stay independent. Give indices, a slice,
        a Boolean mask, or names from the model's `inputs`. The default is all of them.
    """

    on: Any = field(default=None, kw_only=True)
    _name = "direct"

    def unit(self, n: int) -> int:
        """Return the number of runs in an independent unit of a design of `n` runs."""
        return 1

    def sample(self, n: int, dimension: int, *, rng: Seed = None) -> Floats:
        """Draw the inputs of `n` runs, as an array of shape ``(n, dimension)``."""
        n, dimension = count("n", n), count("dimension", dimension)
        blocks = self._blocks(generator(rng), n, self.unit(n), self._mask(dimension, {}))
        return np.hstack([block.copy() for block in blocks]).T

    def _mask(self, dimension: int, names: Mapping[str, Any]) -> Booleans:
        """Say for each input whether the design acts on it."""
        mask = np.full(dimension, self.on is None)
        if self.on is None:
            return mask
        on = list(self.on) if isinstance(self.on, tuple | set | frozenset) else self.on
        if isinstance(on, str) or (np.ndim(on) == 1 and any(isinstance(x, str) for x in on)):
            for name in [on] if isinstance(on, str) else on:
                if name not in names:
                    hint = suggestion(str(name), names)
                    raise ValueError(f"on: the model has no input named {name!r}{hint}")
                mask[names[name]] = True
            return mask
        try:
            mask[on] = True
        except IndexError as error:
            raise ValueError(f"on must select among {dimension} inputs: {error}") from None
        return mask

    def _blocks(
        self, rng: np.random.Generator, runs: int, unit: int, mask: Booleans
    ) -> Iterator[Floats]:
        """Yield whole units in blocks of shape (inputs, runs), which share one buffer."""
        size = max(block_runs(mask.size) // unit, 1) * unit
        for block in uniform_blocks(rng, mask.size, runs, size):
            self._arrange(block, unit, mask)
            yield block

    def _arrange(self, block: Floats, unit: int, mask: Booleans) -> None:
        """Turn independent uniforms into this design, in place."""

    def __repr__(self) -> str:
        size = getattr(self, "group_size", None)
        arguments = [] if size is None else [str(size)]
        if self.on is not None:
            with np.printoptions(threshold=12):
                arguments.append(f"on={self.on!r}")
        return f"{type(self).__name__}({', '.join(arguments)})"


class Independent(Design):
    """Independent runs: direct simulation."""


class Antithetic(Design):
    """Antithetic variates: the second run of each pair uses 1 - U where the first used U.

    Examples
    --------
    >>> u = Antithetic().sample(4, 1, rng=1)
    >>> u[0] + u[1]
    array([1.])
    """

    _name = "av"

    def unit(self, n: int) -> int:
        """Return 2, after checking that `n` runs form pairs."""
        if n % 2:
            raise ValueError(f"n must be even for antithetic pairs, not {n}")
        return 2

    def _arrange(self, block: Floats, unit: int, mask: Booleans) -> None:
        _mirror(block, mask)


@dataclass(frozen=True, repr=False)
class _Grouped(Design):
    """A design whose unit is a group of any size."""

    group_size: int | None = None

    def __post_init__(self) -> None:
        if self.group_size is not None:
            object.__setattr__(self, "group_size", count("group_size", self.group_size))

    def unit(self, n: int) -> int:
        """Return the group size, after checking that it divides `n`."""
        size = self.group_size or n
        if n % size:
            raise ValueError(f"n must be a multiple of the group size {size}, not {n}")
        return size


class LatinHypercube(_Grouped):
    """Latin hypercube sampling: in a group of k runs, each input visits each of k strata once.

    Parameters
    ----------
    group_size : int, optional
        The k above. By default `replicate` makes one group of all n runs, and `estimate` makes
        as many groups as its interval needs.
    on : optional
        The inputs to stratify, as for `Design`.

    Examples
    --------
    >>> u = LatinHypercube().sample(4, 2, rng=1)
    >>> np.sort(np.floor(4 * u), axis=0).T
    array([[0., 1., 2., 3.],
           [0., 1., 2., 3.]])
    """

    _name = "lhs"

    def _arrange(self, block: Floats, unit: int, mask: Booleans) -> None:
        _stratify(block, unit, mask)

    def _blocks(
        self, rng: np.random.Generator, runs: int, unit: int, mask: Booleans
    ) -> Iterator[Floats]:
        if unit * mask.size <= _WHOLE_UNIT_VALUES:
            yield from super()._blocks(rng, runs, unit, mask)
            return
        # Only the permutations must be held whole, and small integers are enough for them.
        strata = np.empty((mask.size, unit), dtype=np.min_scalar_type(unit - 1))
        for _ in range(runs // unit):
            _permute(strata, rng)
            start = 0
            for block in uniform_blocks(rng, mask.size, unit, block_runs(mask.size)):
                _place(block, strata, start, mask)
                start += block.shape[1]
                yield block


class Sobol(_Grouped):
    """Scrambled Sobol points from `scipy.stats.qmc`, scrambled afresh for each group.

    Parameters
    ----------
    group_size : int, optional
        The points in a group, best a power of two. The default is as for `LatinHypercube`.
    on : optional
        The inputs that take Sobol points, as for `Design`; at most 21,201.

    Notes
    -----
    SciPy supplies the leading bits, which tell a group's points apart, and independent bits are
    appended to them, as under a nested scramble. So no coordinate is ever 0.
    """

    _name = "sobol"

    def unit(self, n: int) -> int:
        """Return the group size, with a warning unless it is a power of two."""
        size = super().unit(n)
        if size & (size - 1):
            warnings.warn(
                f"Sobol points are balanced only in groups of a power of two, not of {size}",
                stacklevel=2,
            )
        return size

    def _blocks(
        self, rng: np.random.Generator, runs: int, unit: int, mask: Booleans
    ) -> Iterator[Floats]:
        from scipy.stats import qmc  # Slow to import, and needed nowhere else.

        rows = np.flatnonzero(mask)
        if rows.size > SOBOL_DIMENSIONS:
            raise ValueError(
                f"sobol takes at most {SOBOL_DIMENSIONS:,} inputs, not {rows.size:,}; "
                "use 'lhs', or Sobol(on=...) with the inputs that matter most"
            )
        size = 1 << (block_runs(mask.size).bit_length() - 1)
        # Scrambling costs the cube of the bits. The second bound covers the degrees of the
        # polynomials behind this many inputs.
        bits = max(unit.bit_length(), rows.size.bit_length() + 4)
        for _ in range(runs // unit):
            engine = qmc.Sobol(rows.size, bits=bits, rng=rng.integers(2**63, size=2))
            # SciPy warns if its first draw is no power of two; `unit` has already said so.
            first = min(size, 1 << (unit.bit_length() - 1))
            for block in uniform_blocks(rng, mask.size, unit, first):
                _append_bits(block, engine.random(block.shape[1]), rows, 2.0**-bits)
                yield block


@kernel
def _mirror(block: Floats, mask: Booleans) -> None:
    """block: (inputs, runs), changed in place; mask: (inputs,)."""
    for row in range(block.shape[0]):
        if mask[row]:
            for pair in range(block.shape[1] // 2):
                block[row, 2 * pair + 1] = 1.0 - block[row, 2 * pair]


@kernel
def _stratify(block: Floats, size: int, mask: Booleans) -> None:
    """block: (inputs, runs), changed in place in groups of `size` runs; mask: (inputs,).

    An inside-out shuffle deals stratum i to one of the first i + 1 places. One uniform serves
    twice: the whole part of (i + 1) U is the place, and its fraction, which is uniform and
    independent of the whole part, is the position within the stratum.
    """
    (inputs, runs), width = block.shape, 1.0 / size
    tile = max(256 // runs, 1)  # Short rows that are neighbours are taken as one long row.
    strata, starts = np.empty(tile * runs), np.empty(tile * runs, dtype=np.uint32)
    places = np.empty(tile * runs, dtype=np.uint32)
    for group in range(0, tile * runs, size):
        for stratum in range(size):
            strata[group + stratum], starts[group + stratum] = stratum, group
    flat, end = block.reshape(-1), 0
    while end < inputs:
        row, end = end, end + 1
        if mask[row]:
            while end < min(inputs, row + tile) and mask[end]:
                end += 1
            values = flat[row * runs : end * runs]
            for run in range(values.size):  # The arithmetic vectorises, apart from the swaps below.
                scaled = values[run] * (strata[run] + 1.0)
                place = min(np.floor(scaled), strata[run])
                places[run] = starts[run] + np.int32(place)
                values[run] = min(max((scaled - place + strata[run]) * width, LOWEST), HIGHEST)
            for run in range(values.size):
                values[run], values[places[run]] = values[places[run]], values[run]


@kernel
def _permute(strata: Any, rng: np.random.Generator) -> None:
    """strata: (inputs, k) integers, each row overwritten by a random permutation."""
    for row in range(strata.shape[0]):
        for stratum in range(strata.shape[1]):
            place = min(int(rng.random() * (stratum + 1)), stratum)
            strata[row, stratum] = strata[row, place]
            strata[row, place] = stratum


@kernel
def _place(block: Floats, strata: Any, start: int, mask: Booleans) -> None:
    """block: (inputs, runs), moved in place into columns `start` onward of strata: (inputs, k)."""
    for row in range(block.shape[0]):
        if mask[row]:
            for run in range(block.shape[1]):
                value = (strata[row, start + run] + block[row, run]) / strata.shape[1]
                block[row, run] = min(max(value, LOWEST), HIGHEST)


@kernel
def _append_bits(block: Floats, points: Floats, rows: Any, spacing: float) -> None:
    """block: (inputs, runs), whose `rows` become the low bits of points: (runs, rows)."""
    for index in range(rows.size):
        values = block[rows[index]]
        for run in range(values.size):
            value = points[run, index] + values[run] * spacing
            values[run] = min(max(value, LOWEST), HIGHEST)
