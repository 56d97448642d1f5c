"""Latin hypercube sampling."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from vrtlib._jit import kernel
from vrtlib._types import Booleans, Floats
from vrtlib.designs.base import Grouped, block_runs
from vrtlib.designs.uniforms import HIGHEST, LOWEST, uniform_blocks

_WHOLE_UNIT_VALUES = 2**22  # 32 MB. A larger unit is streamed in parts.


class LatinHypercube(Grouped):
    """Latin hypercube sampling: in a group of k runs, each input visits each of k strata once.

    Parameters
    ----------
    group_size : int, optional
        The k above. By default `replicate` makes one group of all n runs, and `estimate` makes
        as many groups as its interval needs.
    on : optional
        The inputs to stratify, as for `Design`.

    Notes
    -----
    Input j of run i is (p_j(i) + W_ij) / k, where each p_j is its own random permutation of the k
    strata, counted from 0, and the W_ij are independent uniforms. As k grows, k times the variance
    of a group's average tends to what the inputs' main effects leave unexplained.

    References
    ----------
    McKay, Beckman and Conover (1979), Technometrics 21, 239-245, for the design, and Stein (1987),
    Technometrics 29, 143-151, for its variance. Both are cited through the next.

    Avramidis and Wilson (1996), "Integrated variance reduction strategies for simulation",
    Operations Research 44, 327-346.

    Examples
    --------
    >>> u = LatinHypercube().sample(4, 2, rng=1)
    >>> np.sort(np.floor(4 * u), axis=0).T
    array([[0., 1., 2., 3.],
           [0., 1., 2., 3.]])
    """

    def arrange(self, block: Floats, unit: int, chosen: Booleans) -> None:
        """Give each chosen input one value in each stratum, in a random order."""
        _stratify(block, unit, chosen)

    def blocks(
        self, rng: np.random.Generator, runs: int, unit: int, chosen: Booleans
    ) -> Iterator[Floats]:
        """Yield blocks of whole groups, or parts of a group that is too large for one."""
        if unit * chosen.size <= _WHOLE_UNIT_VALUES:
            yield from super().blocks(rng, runs, unit, chosen)
            return
        # Only the permutations must be held whole, and small integers are enough for them.
        strata = np.empty((chosen.size, unit), dtype=np.min_scalar_type(unit - 1))
        for _ in range(runs // unit):
            _permute(strata, rng)
            start = 0
            for block in uniform_blocks(rng, chosen.size, unit, block_runs(chosen.size)):
                _place(block, strata, start, chosen)
                start += block.shape[1]
                yield block


@kernel
def _stratify(block: Floats, size: int, chosen: Booleans) -> None:
    """block: (inputs, runs), changed in place in groups of `size` runs; chosen: (inputs,).

    An inside-out shuffle deals stratum i to one of the first i + 1 places. One uniform serves
    twice: the whole part of (i + 1) U is the place, and its fraction, which is uniform and
    independent of the whole part, is the position within the stratum.
    """
    inputs, runs = block.shape
    width = 1.0 / size
    tile = max(256 // runs, 1)  # Short rows that are neighbours are taken as one long row.
    strata = np.empty(tile * runs)
    starts = np.empty(tile * runs, dtype=np.uint32)  # Where each run's group begins.
    places = np.empty(tile * runs, dtype=np.uint32)
    for group in range(0, tile * runs, size):
        for stratum in range(size):
            strata[group + stratum] = stratum
            starts[group + stratum] = group

    flat = block.reshape(-1)
    end = 0
    while end < inputs:
        row = end
        end += 1
        if not chosen[row]:
            continue
        while end < min(inputs, row + tile) and chosen[end]:
            end += 1
        values = flat[row * runs : end * runs]
        for run in range(values.size):  # The arithmetic vectorises, apart from the swaps below.
            scaled = values[run] * (strata[run] + 1.0)
            place = min(np.floor(scaled), strata[run])
            places[run] = starts[run] + np.int32(place)
            value = (scaled - place + strata[run]) * width
            values[run] = min(max(value, LOWEST), HIGHEST)
        for run in range(values.size):
            other = places[run]
            values[run], values[other] = values[other], values[run]


@kernel
def _permute(strata: Any, rng: np.random.Generator) -> None:
    """strata: (inputs, k) integers, each row overwritten by a random permutation."""
    for row in range(strata.shape[0]):
        for stratum in range(strata.shape[1]):
            place = min(int(rng.random() * (stratum + 1)), stratum)
            strata[row, stratum] = strata[row, place]
            strata[row, place] = stratum


@kernel
def _place(block: Floats, strata: Any, start: int, chosen: Booleans) -> None:
    """block: (inputs, runs), moved in place into columns `start` onward of strata: (inputs, k)."""
    for row in range(block.shape[0]):
        if chosen[row]:
            for run in range(block.shape[1]):
                value = (strata[row, start + run] + block[row, run]) / strata.shape[1]
                block[row, run] = min(max(value, LOWEST), HIGHEST)
