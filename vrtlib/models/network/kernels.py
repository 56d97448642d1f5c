"""The longest-path loops. Runs are the inner axis, so each step is one vector operation.

In every kernel `values` has shape (rows, runs) and holds sampled durations. Vertex v takes
``values[rows[v]]`` as its duration or, where ``rows[v]`` is negative, the constant ``fixed[v]``.
"""

import numpy as np

from vrtlib._jit import inline, kernel
from vrtlib._types import Floats, Integers
from vrtlib.models.network.graph import Sweep

_TIE = 1e-12  # Paths whose lengths differ by less than this share are equally long.


@inline
def _tile(vertices: int, runs: int) -> int:
    """Return how many runs to take at a time, so that the work arrays stay in the cache."""
    return max(min(64 * max(256 // vertices, 1), runs), 1)


@kernel
def _sweep(
    sweep: Sweep,
    values: Floats,
    rows: Integers,
    fixed: Floats,
    start: int,
    reach: Floats,
    longest: Floats,
) -> None:
    """Set reach: (vertices, tile) to the longest path up to and including each vertex.

    The tile is the runs from `start` on, as many as longest: (runs,) has; it takes the maximum.
    """
    runs = longest.size
    longest[:] = 0.0
    for vertex in sweep.order:
        first, last, row = sweep.first[vertex], sweep.first[vertex + 1], rows[vertex]
        if first == last:
            for run in range(runs):
                reach[vertex, run] = 0.0
        for link in range(first, last):
            other, lag = sweep.others[link], sweep.lags[link]
            if link == first:
                for run in range(runs):
                    reach[vertex, run] = max(0.0, reach[other, run] + lag)
            else:
                for run in range(runs):
                    reach[vertex, run] = max(reach[vertex, run], reach[other, run] + lag)
        here = reach[vertex]
        if row >= 0:
            duration = values[row, start : start + runs]
            for run in range(runs):
                here[run] += duration[run]
                longest[run] = max(longest[run], here[run])
        elif fixed[vertex] >= 0:  # A junction, marked by -1, cannot lengthen anything.
            constant = fixed[vertex]
            for run in range(runs):
                here[run] += constant
                longest[run] = max(longest[run], here[run])


@kernel
def completion_times(forward: Sweep, values: Floats, rows: Integers, fixed: Floats) -> Floats:
    """Return the length of the longest path, with shape (runs,)."""
    times = np.empty(values.shape[1])
    tile = _tile(rows.size, times.size)
    reach = np.empty((rows.size, tile))
    for start in range(0, times.size, tile):
        _sweep(forward, values, rows, fixed, start, reach, times[start : start + tile])
    return times


@kernel
def paths_through(
    forward: Sweep,
    backward: Sweep,
    values: Floats,
    rows: Integers,
    fixed: Floats,
    vertices: Integers,
) -> Floats:
    """Return shape (1 + vertices, runs): the longest path of all, then through each vertex."""
    runs = values.shape[1]
    lengths = np.empty((1 + vertices.size, runs))
    tile = _tile(rows.size, runs)
    heads, tails = np.empty((rows.size, tile)), np.empty((rows.size, tile))
    for start in range(0, runs, tile):
        longest = lengths[0, start : start + tile]
        _sweep(backward, values, rows, fixed, start, tails, longest)
        _sweep(forward, values, rows, fixed, start, heads, longest)
        for index in range(vertices.size):
            vertex, through = vertices[index], lengths[1 + index, start : start + tile]
            head, tail, constant = heads[vertex], tails[vertex], fixed[vertex]
            if rows[vertex] >= 0:  # Both sweeps counted the vertex itself.
                duration = values[rows[vertex], start : start + tile]
                for run in range(through.size):
                    through[run] = head[run] + tail[run] - duration[run]
            else:
                for run in range(through.size):
                    through[run] = head[run] + tail[run] - constant
    return lengths


def on_longest_path(lengths: Floats) -> Floats:
    """Turn the result of `paths_through` into indicators of shape (vertices, runs)."""
    return (lengths[1:] >= lengths[0] * (1 - _TIE)).astype(float)


@kernel
def path_sums(values: Floats, first: Integers, members: Integers, constants: Floats) -> Floats:
    """Return shape (paths, runs): constants[p] plus the rows members[first[p]:first[p + 1]]."""
    sums = np.empty((constants.size, values.shape[1]))
    for path in range(constants.size):
        total = sums[path]
        total[:] = constants[path]
        for row in members[first[path] : first[path + 1]]:
            duration = values[row]
            for run in range(total.size):
                total[run] += duration[run]
    return sums
