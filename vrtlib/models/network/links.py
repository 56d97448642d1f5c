"""The four kinds of link, and earliest starts, as a graph in which T is still a longest path.

A link ties the start (S) or the finish (F) of one activity to the start or the finish of a later
one. An activity runs without a break, and starts as early as its links allow, but never before 0.

Most activities need one vertex. The others get junctions:

- If links leave from its start, a junction stands before it.
- If links arrive at its finish, a junction stands after it.
- If both, a late finish drags its start along, and so delays what follows that start. Such a path
  goes through the activity *backward*, by a vertex with minus its duration. A longer duration then
  shortens the project.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from vrtlib._validation import choice, number
from vrtlib.models.network.graph import Graph

KINDS = ("FS", "SS", "FF", "SF")


class Link(NamedTuple):
    """A link between two activities, known by their indices."""

    earlier: int
    later: int
    kind: str
    lag: float


def kinds_and_lags(given: Any, where: str) -> list[tuple[str, float]]:
    """Read a lag, a pair such as ``("SS", 2)``, a kind alone, or a list of those."""
    if isinstance(given, str) and given.upper() in KINDS:
        return [(given.upper(), 0.0)]
    if not isinstance(given, tuple | list):
        return [("FS", number(f"the lag {where}", given))]
    if len(given) == 2 and isinstance(given[0], str) and not isinstance(given[1], str | tuple):
        kind = choice(f"the kind of link {where}", given[0].upper(), KINDS)
        return [(kind, number(f"the lag {where}", given[1]))]
    if not given:
        raise ValueError(f"the list of links {where} is empty")
    return [pair for entry in given for pair in kinds_and_lags(entry, where)]


def described(pairs: Sequence[tuple[str, float]]) -> Any:
    """Return the plainest form of what `kinds_and_lags` reads."""
    if len(pairs) > 1:
        return list(pairs)
    kind, lag = pairs[0]
    return lag if kind == "FS" else (kind, lag)


def build_graph(
    activities: Sequence[str], links: Iterable[Link], earliest: Mapping[int, float]
) -> Graph:
    """Return the graph of some activities, with the junctions that their links need."""
    links = list(links)
    size = len(activities)
    plain = Graph(activities, 0, [(link.earlier, link.later, link.lag) for link in links])
    led_from_start = {link.earlier for link in links if link.kind[0] == "S"}
    held_at_finish = {link.later for link in links if link.kind[1] == "F"}
    if not (led_from_start or held_at_finish or earliest):
        return plain

    # Where each activity's links arrive and leave. At first that is its own vertex.
    arrives = {end: list(range(size)) for end in "SF"}
    leaves = {end: list(range(size)) for end in "SF"}
    edges: list[tuple[int, int, float]] = []
    twins, backward = {}, {}
    vertices = size
    for activity in sorted(led_from_start | held_at_finish):
        twin = twins[activity] = vertices
        vertices += 1
        if activity not in led_from_start:
            arrives["F"][activity] = leaves["F"][activity] = twin
            edges.append((activity, twin, 0.0))
            continue
        arrives["S"][activity] = leaves["S"][activity] = twin
        edges.append((twin, activity, 0.0))
        if activity in held_at_finish:
            backward[activity] = arrives["F"][activity] = vertices
            edges.append((vertices, twin, 0.0))
            vertices += 1

    for earlier, later, kind, lag in links:
        edges.append((leaves[kind[0]][earlier], arrives[kind[1]][later], lag))
    if earliest:
        edges += [(vertices, arrives["S"][activity], time) for activity, time in earliest.items()]
        vertices += 1
    return Graph(activities, vertices - size, edges, twins, backward)
