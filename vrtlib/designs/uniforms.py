"""The source of uniforms: several SFC64 generators that step side by side.

One generator is a chain of dependent steps. Many of them vectorise, which makes a uniform several
times cheaper than NumPy's. The tests check every lane against `numpy.random.SFC64`, bit for bit.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from vrtlib._jit import kernel
from vrtlib._types import Floats

LOWEST = 2.0**-53
HIGHEST = 1.0 - LOWEST
LANES = 64  # A multiple of every vector width, whose states take only 2 kB of cache.


def uniform_blocks(rng: np.random.Generator, inputs: int, runs: int, size: int) -> Iterator[Floats]:
    """Yield independent uniforms for `runs` runs, in blocks (inputs, size) that share a buffer."""
    state = rng.integers(2**64, size=4 * LANES, dtype=np.uint64)
    buffer = np.empty(inputs * min(size, runs) + LANES)
    for start in range(0, runs, size):
        length = min(size, runs - start)
        steps = math.ceil(inputs * length / LANES)
        fill(buffer, steps, state)
        yield buffer[: inputs * length].reshape(inputs, length)


@kernel
def fill(values: Floats, steps: int, state: Any) -> None:
    """Set the first steps * LANES values to odd multiples of 2^-53, so never to 0 or 1.

    state: (4 * LANES,) unsigned integers, the three words and then the counter of every lane.
    """
    for step in range(steps):
        out = values[step * LANES : (step + 1) * LANES]
        for lane in range(LANES):
            first = state[lane]
            second = state[LANES + lane]
            third = state[2 * LANES + lane]
            word = first + second + state[3 * LANES + lane]
            rotated = (third << np.uint64(24)) | (third >> np.uint64(40))
            state[lane] = second ^ (second >> np.uint64(11))
            state[LANES + lane] = third + (third << np.uint64(3))
            state[2 * LANES + lane] = rotated + word
            state[3 * LANES + lane] += np.uint64(1)
            # The top 52 bits become the mantissa of a number between 1 and 2.
            bits = np.uint64((word >> np.uint64(12)) | np.uint64(0x3FF << 52))
            out[lane] = bits.view(np.float64) - HIGHEST
