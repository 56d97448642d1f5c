"""Scrambled Sobol points, for randomised quasi-Monte Carlo."""

import warnings
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from vrtlib._jit import kernel
from vrtlib._types import Booleans, Floats, Integers
from vrtlib.designs.base import Grouped, block_runs
from vrtlib.designs.uniforms import HIGHEST, LOWEST, uniform_blocks

SOBOL_DIMENSIONS = 21201  # SciPy has direction numbers for so many.
_MOST_BITS = 31  # The kernel holds the leading bits in a signed 32-bit integer.


def power_of_two_within(n: int) -> int:
    """Return the largest power of two that is at most `n`."""
    return 1 << (n.bit_length() - 1)


class Sobol(Grouped):
    """Randomised quasi-Monte Carlo: Sobol points, scrambled afresh for each group.

    Parameters
    ----------
    group_size : int, optional
        The points in a group, best a power of two. The default is as for `LatinHypercube`.
    on : optional
        The inputs that take Sobol points, as for `Design`; at most 21,201.

    Notes
    -----
    Before scrambling, a coordinate of point i is the exclusive or of the direction numbers that the
    binary digits of i select.

    The direction numbers are those of `scipy.stats.qmc.Sobol`. The leading bits, which tell a
    group's points apart, get a random linear scramble and a digital shift. Independent bits are
    appended to them, as under a nested scramble. So no coordinate is ever 0.

    References
    ----------
    Joe and Kuo (2008), "Constructing Sobol sequences with better two-dimensional projections", SIAM
    Journal on Scientific Computing 30, 2635-2654. Cited through the documentation of
    `scipy.stats.qmc`.
    """

    def unit(self, n: int) -> int:
        """Return the group size, with a warning unless it is a power of two."""
        size = super().unit(n)
        if size != power_of_two_within(size):
            warnings.warn(
                f"Sobol points are balanced only in groups of a power of two, not of {size}",
                stacklevel=2,
            )
        return size

    def blocks(
        self, rng: np.random.Generator, runs: int, unit: int, chosen: Booleans
    ) -> Iterator[Floats]:
        """Yield blocks of whole groups, or each group in parts if it is larger than a block."""
        rows = np.flatnonzero(chosen)
        if rows.size > SOBOL_DIMENSIONS:
            raise ValueError(
                f"sobol takes at most {SOBOL_DIMENSIONS:,} inputs, not {rows.size:,}; "
                "use 'lhs', or Sobol(on=...) with the inputs that matter most"
            )
        bits = max((unit - 1).bit_length(), 1)
        if bits > _MOST_BITS:
            raise ValueError(f"a group of Sobol points holds at most {2**_MOST_BITS:,} runs")
        directions = _directions(rows.size, bits)
        size = power_of_two_within(block_runs(chosen.size))
        together = max(size // unit, 1) * unit  # The runs that are scrambled in one go.
        points = np.empty(min(size, unit), dtype=np.uint32)
        for start in range(0, runs, together):
            length = min(together, runs - start)
            scrambled = _scramble(directions, length // unit, rng)
            first = 0
            for block in uniform_blocks(rng, chosen.size, length, size):
                _prepend_bits(block, rows, scrambled, first, points)
                first += block.shape[1]
                yield block


@lru_cache(maxsize=32)
def _directions(inputs: int, bits: int) -> Any:
    """Return the first direction numbers as whole numbers of that many bits: (bits, inputs)."""
    from scipy.stats import qmc  # Slow to import, and needed nowhere else.

    engine = qmc.Sobol(max(inputs, 1), scramble=False, bits=32)
    numbers = np.empty((bits, inputs), dtype=np.uint32)
    for bit in range(bits):  # SciPy's points are in Gray's order, where this one is a direction.
        engine.fast_forward(2 ** (bit + 1) - 1 - engine.num_generated)
        numbers[bit] = engine.random(1)[0, :inputs] * 2**bits
    return numbers


def _scramble(directions: Any, groups: int, rng: np.random.Generator) -> Any:
    """Return each group's scrambled directions, and last its shift: (bits + 1, groups, inputs).

    Each bit of a direction flips a random set of the bits below it.
    """
    bits, inputs = directions.shape
    coins = rng.integers(2**bits, size=(bits + 1, groups, inputs), dtype=np.uint32)
    scrambled = coins.copy()
    _flip_lower_bits(scrambled, directions, coins)
    return scrambled


@kernel
def _flip_lower_bits(scrambled: Any, directions: Any, coins: Any) -> None:
    """Set the first rows of `scrambled`. Row b of `coins` says what bit b flips."""
    bits, inputs = directions.shape
    for row in range(bits):
        for group in range(coins.shape[1]):
            result, original = scrambled[row, group], directions[row]
            for index in range(inputs):
                result[index] = original[index]
            for bit in range(1, bits):
                flips, below = coins[bit, group], (1 << bit) - 1
                for index in range(inputs):
                    result[index] ^= (original[index] >> bit & 1) * (flips[index] & below)


@kernel
def _prepend_bits(block: Floats, rows: Integers, scrambled: Any, first: int, points: Any) -> None:
    """Put the leading bits in front of the uniforms in `rows`.

    The block holds whole groups, or else the part of one that begins at its run `first`.
    `points` is work space.
    """
    bits, groups = len(scrambled) - 1, scrambled.shape[1]
    length = block.shape[1] // groups
    spacing = 1 / (1 << bits)
    for index in range(rows.size):
        for group in range(groups):
            # Run i takes the directions of the bits that are set in i.
            points[0] = scrambled[bits, group, index]
            for bit in range(bits):
                if first >> bit & 1:
                    points[0] ^= scrambled[bit, group, index]
            for bit in range(bits):
                direction = scrambled[bit, group, index]
                later = points[1 << bit : 2 << bit]
                for run in range(later.size):
                    later[run] = points[run] ^ direction

            values = block[rows[index]][group * length :]
            for run in range(length):
                value = (np.int32(points[run]) + values[run]) * spacing
                values[run] = min(max(value, LOWEST), HIGHEST)
