"""Invented projects, for benchmarks, coursework and stand-ins."""

import math
from itertools import pairwise

import numpy as np

from vrtlib._types import Floats, Seed
from vrtlib._validation import count, generator
from vrtlib.designs.sobol import power_of_two_within
from vrtlib.designs.uniforms import HIGHEST, LOWEST, uniform_blocks
from vrtlib.distributions import AdjustedNormal, BetaPERT, Exponential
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


def building_project(floors: int = 4) -> Network:
    """Invent a building with long chains of small activities, as real plans have.

    Each floor has a chain of five trades, and each trade works its way up the floors. A duration is
    Beta-PERT, from 0.8 to 1.5 times its planned days.

    Examples
    --------
    >>> building_project()
    <Network 'building': 40 activities>
    """
    before = {"survey": 4, "design": 12, "permit": 10, "tender": 8, "clear site": 5, "dig": 7}
    before |= {"drains": 5, "footings": 8, "slab": 6}
    trades = {"frame": 9, "walls": 7, "services": 8, "plaster": 6, "fit out": 8}
    after = {"snagging": 6, "commissioning": 7, "inspection": 3, "handover": 2}
    outside = {"roof": 10, "scaffold down": 3, "paving": 8, "planting": 5}
    lift = {"order lift": 12, "fit lift": 10, "test lift": 4}

    floors = count("floors", floors)
    days = before | outside | lift | after
    chains = [list(before)]
    for floor in range(1, floors + 1):
        days |= {f"{trade} {floor}": planned for trade, planned in trades.items()}
        chains.append([f"{trade} {floor}" for trade in trades])
    chains += [[f"{trade} {floor}" for floor in range(1, floors + 1)] for trade in trades]
    top_frame, top_fit_out = f"frame {floors}", f"fit out {floors}"
    chains += [["slab", "frame 1"], [top_fit_out, *after]]
    chains += [[top_frame, *outside, "snagging"], [top_frame, *lift, "snagging"]]

    predecessors: dict[str, list[str]] = {activity: [] for activity in days}
    for chain in chains:
        for earlier, later in pairwise(chain):
            predecessors[later].append(earlier)
    laws = {name: BetaPERT(0.8 * planned, planned, 1.5 * planned) for name, planned in days.items()}
    return Network(laws, predecessors, name="building")


def fitting_points(n: int, inputs: int, rng: np.random.Generator) -> Floats:
    """Return the Sobol points on which the stand-in networks are fitted: (n, inputs).

    A fit is sensitive to its points. These come from SciPy's scrambler, so that the bundled
    networks can be made again whatever becomes of the package's own.
    """
    from scipy.stats import qmc

    bits = max(n.bit_length(), inputs.bit_length() + 4)
    engine = qmc.Sobol(inputs, bits=bits, rng=rng.integers(2**63, size=2))
    size = power_of_two_within(min(2**17 // inputs, n))
    blocks = uniform_blocks(rng, inputs, n, size)
    parts = [engine.random(block.shape[1]) + block.T * 2.0**-bits for block in blocks]
    return np.vstack(parts).clip(LOWEST, HIGHEST)
