"""The longest-path loops. Runs are the inner axis, so each step is one vector operation.

In every kernel `values` has shape (rows, runs) and holds sampled durations. Vertex v takes
``values[rows[v]]`` as its duration or, where ``rows[v]`` is negative, the constant ``fixed[v]``. A
junction that cannot end the project has NaN there. A sampled duration counts as negative where
``fixed[v]`` is.
"""

import numpy as np

from vrtlib._jit import inline, kernel
from vrtlib._types import Floats, Integers
from vrtlib.models.network.graph import Sweep

_TIE = 1e-12  # Paths whose lengths differ by less than this share are equally long.


def _sweep(
    sweep: Sweep, values: Floats, rows: Integers, fixed: Floats, kept: Integers, lengths: Floats
) -> None:
    """Find the longest path up to and including each vertex, in the sweep's direction.

    lengths: (any, runs), at first zero. Row 0 becomes the longest path of all. Where kept:
    (vertices,) is positive, the vertex's own result is added to that row. Where it is negative, the
    result without the vertex's duration is added to the row with that number.
    """
    # So many runs at a time keep the work array in the nearest cache, yet still vectorise.
    tile = max(min(64 * max(64 // sweep.width, 4), values.shape[1]), 1)
    _sweep_tiles(sweep, values, rows, fixed, kept, lengths, np.empty((sweep.width, tile)))


@inline
def _larger(old: float, new: float) -> float:
    """Add 0, or LLVM would store only the values that change, which is slow on AMD processors."""
    return max(old, new) + 0.0


@kernel
def _sweep_tiles(
    sweep: Sweep,
    values: Floats,
    rows: Integers,
    fixed: Floats,
    kept: Integers,
    lengths: Floats,
    reach: Floats,
) -> None:
    tile = reach.shape[1]
    for start in range(0, values.shape[1], tile):
        longest = lengths[0, start : start + tile]
        runs = longest.size
        for vertex in sweep.order:
            first, last = sweep.first[vertex], sweep.first[vertex + 1]
            here = reach[sweep.slots[vertex]]
            if last == first + 1 and rows[vertex] >= 0 and fixed[vertex] == 0 and not kept[vertex]:
                # The commonest vertex has one link and a sampled duration, so it gets one pass.
                there = reach[sweep.slots[sweep.others[first]]]
                lag = sweep.lags[first]
                duration = values[rows[vertex], start : start + runs]
                for run in range(runs):
                    here[run] = max(0.0, there[run] + lag) + duration[run]
                    longest[run] = _larger(longest[run], here[run])
                continue
            if first == last:
                for run in range(runs):
                    here[run] = 0.0
            for link in range(first, last):
                there = reach[sweep.slots[sweep.others[link]]]
                lag = sweep.lags[link]
                if link == first:
                    for run in range(runs):
                        here[run] = max(0.0, there[run] + lag)
                else:
                    for run in range(runs):
                        here[run] = _larger(here[run], there[run] + lag)
            if kept[vertex] < 0:
                total = lengths[-kept[vertex], start : start + runs]
                for run in range(runs):
                    total[run] += here[run]
            if rows[vertex] >= 0:
                duration = values[rows[vertex], start : start + runs]
                sign = -1.0 if fixed[vertex] < 0 else 1.0
                for run in range(runs):
                    here[run] += sign * duration[run]
                    longest[run] = _larger(longest[run], here[run])
            elif not np.isnan(fixed[vertex]):
                constant = fixed[vertex]
                for run in range(runs):
                    here[run] += constant
                    longest[run] = _larger(longest[run], here[run])
            if kept[vertex] > 0:
                total = lengths[kept[vertex], start : start + runs]
                for run in range(runs):
                    total[run] += here[run]


def completion_times(forward: Sweep, values: Floats, rows: Integers, fixed: Floats) -> Floats:
    """Return the length of the longest path, with shape (runs,)."""
    lengths = np.zeros((1, values.shape[1]))
    _sweep(forward, values, rows, fixed, np.zeros(rows.size, dtype=np.intp), lengths)
    return lengths[0]


def finish_times(forward: Sweep, values: Floats, rows: Integers, fixed: Floats) -> Floats:
    """Return the longest path up to and including each vertex: (vertices, runs)."""
    lengths = np.zeros((1 + rows.size, values.shape[1]))
    _sweep(forward, values, rows, fixed, 1 + np.arange(rows.size), lengths)
    return lengths[1:]


def paths_through(
    forward: Sweep,
    backward: Sweep,
    values: Floats,
    rows: Integers,
    fixed: Floats,
    vertices: Integers,
) -> Floats:
    """Return shape (1 + vertices, runs): the longest path of all, then through each vertex."""
    lengths = np.zeros((1 + vertices.size, values.shape[1]))
    kept = np.zeros_like(rows)
    kept[vertices] = 1 + np.arange(vertices.size)
    _sweep(backward, values, rows, fixed, -kept, lengths)  # Only one sweep counts the vertex.
    _sweep(forward, values, rows, fixed, kept, lengths)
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
