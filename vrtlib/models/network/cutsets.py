"""Cutsets: the activities whose durations conditioning integrates out.

P(T <= t | all other durations) is a product over the cutset as long as no path holds two of its
activities. In a uniformly directed cutset every path holds exactly one. With activities on nodes,
or with constant durations, a path may have no activity to offer; it then enters the product as an
indicator. So a cutset here is a set with at most one activity on any path, to which no activity
with a random duration can be added. For random activities on arcs, the two notions coincide.
"""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from vrtlib._types import Floats, Integers
from vrtlib.models.network.graph import Graph

_CAPACITY = 2**29  # SciPy's maximum flow counts in 32-bit integers.


def check_cutset(graph: Graph, cutset: Iterable[int], random: Integers) -> None:
    """Raise ValueError unless `cutset` is one; `random` lists the activities that may join it."""
    members = set(cutset)
    if both_ways := graph.names(sorted(members & graph.reversed.keys())):
        raise ValueError(f"the cutset cannot hold {both_ways[0]!r}: a longer one can shorten T")
    earlier = _nearest_member(graph.order, graph.before, members)
    later = _nearest_member(graph.order[::-1], graph.after, members)
    for member in sorted(members):
        if earlier[member] >= 0:
            first, second = graph.names([earlier[member], member])
            raise ValueError(
                f"the cutset is not uniformly directed: {first!r} and {second!r} lie on one path"
            )
    for activity in random.tolist():
        if activity not in members and earlier[activity] < 0 and later[activity] < 0:
            raise ValueError(f"the cutset misses every path through {graph.activities[activity]!r}")


def _nearest_member(
    order: list[int], links: list[dict[int, float]], members: set[int]
) -> list[int]:
    """For each vertex, return a member that its links lead to, or -1."""
    found = [-1] * len(links)
    for vertex in order:
        reached = (other if other in members else found[other] for other in links[vertex])
        found[vertex] = max(reached, default=-1)
    return found


def heaviest_cutset(graph: Graph, random: Integers, weights: Floats) -> Integers:
    """Return the cutset, among the activities `random`, whose `weights` have the largest sum.

    Give every vertex a start and a finish. A moment in the project is a set of those events that
    is closed under precedence, and the activities under way at that moment form a cutset. The best
    moment is a maximum-weight closure, which one maximum flow finds in polynomial time.
    """
    from scipy.sparse import csgraph

    if not random.size:
        return random
    # Every weight is at least 1, so no activity that could join is left out.
    capacities = 1 + (weights * (_CAPACITY / (weights.sum() or 1.0))).astype(np.intp)
    size = graph.size
    source, sink = 2 * size, 2 * size + 1
    vertices = np.arange(size)  # Event v is the start of vertex v, and size + v is its finish.
    successors = np.repeat(vertices, np.diff(graph.forward.first))
    tails = np.concatenate(
        [size + vertices, successors, np.full(random.size, source), size + random]
    )
    heads = np.concatenate(
        [vertices, size + graph.forward.others, random, np.full(random.size, sink)]
    )
    unlimited = np.full(size + successors.size, 2 * _CAPACITY)
    limits = sparse.csr_array(
        (
            np.concatenate([unlimited, capacities, capacities]).astype(np.int32),
            (tails.astype(np.int32), heads.astype(np.int32)),
        ),
        shape=(sink + 1, sink + 1),
    )
    spare = (limits - csgraph.maximum_flow(limits, source, sink).flow) > 0
    happened = np.zeros(sink + 1, dtype=bool)
    happened[csgraph.breadth_first_order(spare, source, return_predecessors=False)] = True
    return random[happened[random] & ~happened[size + random]]
