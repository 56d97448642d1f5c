"""Invented projects, for benchmarks and coursework."""

import math

import numpy as np

from vrtlib._types import Seed
from vrtlib._validation import count, generator
from vrtlib.distributions import AdjustedNormal, Exponential
from vrtlib.models.network import Network


def random_network(activities: int, *, rng: Seed = None) -> Network:
    """Invent a project with activities on arcs, one start and one end.

    There are about half as many nodes as activities, in layers that make the project some twice
    as long as it is wide. Mean durations are whole numbers from 2 to 20. As in the papers, a
    duration is exponential or, two times in five, normal with a quarter of its mean as its
    standard deviation.

    Examples
    --------
    >>> random_network(200, rng=1)
    <Network: 200 activities>
    """
    activities, stream = count("activities", activities, 8), generator(rng)
    inner = (activities - 1) // 2
    depth = math.ceil(inner / max(math.sqrt(inner / 2), 2))
    middle = np.array_split(np.arange(2, inner + 2), depth)
    layers: list[list[int]] = [[1], *(layer.tolist() for layer in middle), [inner + 2]]
    arcs: set[tuple[int, int]] = set()

    def pick(layer: int) -> int:
        return layers[layer][int(stream.integers(len(layers[layer])))]

    for layer in range(1, depth + 1):  # Each node gets a way in and a way out.
        for node in layers[layer]:
            arcs |= {(pick(layer - 1), node), (node, pick(layer + 1))}
    while len(arcs) < activities:
        layer = int(stream.integers(depth + 1))
        arcs.add((pick(layer), pick(min(layer + int(stream.integers(1, 3)), depth + 1))))
    means, normal = stream.integers(2, 21, activities).tolist(), stream.random(activities) < 0.4
    return Network.from_arcs(
        (*arc, AdjustedNormal(mean, mean / 4) if is_normal else Exponential(mean))
        for arc, mean, is_normal in zip(sorted(arcs), means, normal, strict=True)
    )
