"""The precedence structure of a network, and what can be read from it without listing paths."""

import graphlib
import heapq
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from vrtlib._types import Floats, Integers
from vrtlib._validation import suggestion


class CycleError(ValueError):
    """The precedence relations go round in a circle; `cycle` lists the activities on it."""

    def __init__(self, cycle: Sequence[str]) -> None:
        super().__init__(tuple(cycle))
        self.cycle = tuple(cycle)

    def __str__(self) -> str:
        return f"the activities form a cycle: {abridge([*self.cycle, self.cycle[0]], ' -> ')}"


def abridge(names: Sequence[str], separator: str) -> str:
    """Join names, leaving out the middle of a long list."""
    if len(names) > 20:
        names = [*names[:12], "...", *names[-6:]]
    return separator.join(names)


def find_activity(indices: Mapping[str, int], activity: Any, context: str) -> int:
    """Return an activity's index, or raise an error that starts with `context`."""
    if str(activity) not in indices:
        hint = suggestion(str(activity), indices)
        raise ValueError(f"{context} {activity!r}, which is not an activity{hint}")
    return indices[str(activity)]


class Sweep(NamedTuple):
    """The vertices in an order of visit, each with its links to vertices visited before it.

    The links of vertex v are ``first[v]`` up to ``first[v + 1]`` in `others` and `lags`. Its
    result goes in row ``slots[v]`` of a work array. A row is used again once no link needs it, so
    that array grows with the network's `width` and not with its size.
    """

    order: Integers
    first: Integers
    others: Integers
    lags: Floats
    slots: Integers
    width: int


class Graph:
    """An acyclic graph whose vertices are the activities, followed by any junctions.

    A junction takes no time. It stands for a node of a network with activities on arcs, which
    keeps the number of links linear in the number of arcs. Or it is the *twin* of an activity: its
    start or its finish, which `links` explains along with the vertices that are `reversed`.
    """

    def __init__(
        self,
        activities: Sequence[str],
        junctions: int,
        links: Iterable[tuple[int, int, float]],
        twins: Mapping[int, int] | None = None,
        reversed_: Mapping[int, int] | None = None,
    ) -> None:
        self.twins = dict(twins or {})
        self.reversed = dict(reversed_ or {})
        self.activities = tuple(activities)
        self.size = len(self.activities) + junctions
        self.before: list[dict[int, float]] = [{} for _ in range(self.size)]
        self.after: list[dict[int, float]] = [{} for _ in range(self.size)]
        for earlier, later, lag in links:
            lag = max(lag, self.before[later].get(earlier, lag))
            self.before[later][earlier] = self.after[earlier][later] = lag
        try:
            sorter = graphlib.TopologicalSorter(dict(enumerate(self.before)))
            self.order = list(sorter.static_order())
        except graphlib.CycleError as error:
            cycle = [vertex for vertex in error.args[1][1:] if vertex < len(self.activities)]
            start = cycle.index(min(cycle))
            raise CycleError(self.names(cycle[start:] + cycle[:start])) from None
        self.forward = _sweep(self.order, self.before)
        self.backward = _sweep(self.order[::-1], self.after)

    def names(self, vertices: Iterable[int]) -> tuple[str, ...]:
        """Return the activities among `vertices`."""
        return tuple(self.activities[v] for v in vertices if v < len(self.activities))

    def count_paths(self) -> int:
        """Return the number of paths from a start to an end."""
        counts = [0] * self.size
        for vertex in self.order:
            counts[vertex] = sum(counts[other] for other in self.before[vertex]) or 1
        return sum(counts[vertex] for vertex in self.order if not self.after[vertex])

    def longest_paths(self, lengths: Floats, number: int) -> list[tuple[float, list[int]]]:
        """Return up to `number` longest paths, as (length, activities), given vertex `lengths`.

        Each vertex keeps its `number` best ways in, as (length, vertex before, rank there).
        """
        best: list[list[tuple[float, int, int]]] = [[] for _ in range(self.size)]

        def ways_in(links: dict[int, float], length: float) -> list[tuple[float, int, int]]:
            ways = [
                (way[0] + lag + length, other, rank)
                for other, lag in links.items()
                for rank, way in enumerate(best[other])
            ]
            return heapq.nlargest(number, ways or [(length, -1, 0)], key=lambda way: way[0])

        for vertex in self.order:
            best[vertex] = ways_in(self.before[vertex], float(lengths[vertex]))
        paths = []
        ends = {vertex: 0.0 for vertex in range(self.size) if not self.after[vertex]}
        for length, vertex, rank in ways_in(ends, 0.0):
            path = []
            while vertex >= 0:
                path.append(vertex)
                _, vertex, rank = best[vertex][rank]
            # A path that goes backward through an activity does not hold its duration.
            visited = set(path)
            held = [v for v in path if v < len(self.activities)]
            paths.append((length, [v for v in held[::-1] if self.reversed.get(v) not in visited]))
        return paths


def _sweep(order: list[int], links: list[dict[int, float]]) -> Sweep:
    readers = Counter(other for linked in links for other in linked)
    slots = [0] * len(links)
    width = 0
    free: list[int] = []
    for vertex in order:
        if not free:
            free.append(width)
            width += 1
        slots[vertex] = free.pop()
        for other in links[vertex]:
            readers[other] -= 1
        free += [slots[done] for done in (*links[vertex], vertex) if not readers[done]]
    return Sweep(
        np.array(order, dtype=np.intp),
        np.cumsum([0, *map(len, links)], dtype=np.intp),
        np.array([other for linked in links for other in linked], dtype=np.intp),
        np.array([lag for linked in links for lag in linked.values()], dtype=float),
        np.array(slots, dtype=np.intp),
        width=int(max(slots)) + 1,
    )
