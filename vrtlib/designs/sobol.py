"""Scrambled Sobol points."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from vrtlib._jit import kernel
from vrtlib._types import Booleans, Floats
from vrtlib.designs.base import Grouped, block_runs
from vrtlib.designs.uniforms import HIGHEST, LOWEST, uniform_blocks

SOBOL_DIMENSIONS = 21201


def power_of_two_within(n: int) -> int:
    """Return the largest power of two that is at most `n`."""
    return 1 << (n.bit_length() - 1)


class Sobol(Grouped):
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
        """Yield each group's points in turn, a block at a time."""
        from scipy.stats import qmc  # Slow to import, and needed nowhere else.

        rows = np.flatnonzero(chosen)
        if rows.size > SOBOL_DIMENSIONS:
            raise ValueError(
                f"sobol takes at most {SOBOL_DIMENSIONS:,} inputs, not {rows.size:,}; "
                "use 'lhs', or Sobol(on=...) with the inputs that matter most"
            )
        # SciPy warns if its first draw is no power of two; `unit` has already said so.
        size = power_of_two_within(min(block_runs(chosen.size), unit))
        # Scrambling costs the cube of the bits. The second bound covers the degrees of the
        # polynomials behind this many inputs.
        bits = max(unit.bit_length(), rows.size.bit_length() + 4)
        for _ in range(runs // unit):
            engine = qmc.Sobol(rows.size, bits=bits, rng=rng.integers(2**63, size=2))
            for block in uniform_blocks(rng, chosen.size, unit, size):
                points = engine.random(block.shape[1])
                _append_bits(block, points, rows, 2.0**-bits)
                yield block


@kernel
def _append_bits(block: Floats, points: Floats, rows: Any, spacing: float) -> None:
    """block: (inputs, runs), whose `rows` become the low bits of points: (runs, rows)."""
    for index in range(rows.size):
        values = block[rows[index]]
        for run in range(values.size):
            value = points[run, index] + values[run] * spacing
            values[run] = min(max(value, LOWEST), HIGHEST)
