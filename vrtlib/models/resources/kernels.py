"""The event loop that schedules activities under resource limits."""

from typing import NamedTuple

import numpy as np

from vrtlib._jit import kernel
from vrtlib._types import Floats, Integers
from vrtlib.models.network.graph import Sweep

_TIE = 1e-12  # Times, or amounts, that differ by less than this share are equal.


class Rules(NamedTuple):
    """Who needs what, and who goes first. The vertices are the activities, then any junctions."""

    demands: Floats  # (vertices, resources)
    capacities: Floats  # (resources,)
    ranks: Integers  # (vertices,): the place in the priority list, or -1 if nothing is needed.
    overtaking: bool


@kernel
def start_times(before: Sweep, after: Sweep, rules: Rules, durations: Floats) -> Floats:
    """Return when each activity starts; durations and the result have shape (activities, runs).

    At each moment everything that is due happens first, including all that follows from it in no
    time. Only then are resources handed out. A vertex has one pending event at a time: first its
    release, once its predecessors have ended and their lags have passed, and then its end.
    """
    demands, ranks = rules.demands, rules.ranks
    activities, runs = durations.shape
    vertices, resources = demands.shape
    starts = np.empty((activities, runs))
    free = np.empty(resources)
    length = np.zeros(vertices)
    due = np.empty(vertices)  # The time of each vertex's next event.
    unfinished = np.empty(vertices, np.intp)  # Its predecessors that have not ended.
    started = np.empty(vertices, np.bool_)
    events = np.empty(vertices, np.intp)  # The first `pending` of these have an event to come.
    queue = np.empty(vertices, np.intp)  # The first `waiting` of these wait for resources.
    for run in range(runs):
        pending = waiting = 0
        for resource in range(resources):
            free[resource] = rules.capacities[resource] * (1 + _TIE)
        for vertex in range(vertices):
            length[vertex] = durations[vertex, run] if vertex < activities else 0.0
            unfinished[vertex] = before.first[vertex + 1] - before.first[vertex]
            due[vertex], started[vertex] = 0.0, False
            if unfinished[vertex] == 0:
                events[pending] = vertex
                pending += 1
        while pending:
            now = due[events[0]]
            for index in range(1, pending):
                now = min(now, due[events[index]])
            horizon = now * (1 + _TIE)
            index = 0
            while index < pending:
                vertex = events[index]
                if due[vertex] > horizon:
                    index += 1
                    continue
                now = max(now, due[vertex])
                if not started[vertex] and ranks[vertex] < 0:  # It needs nothing, so it starts.
                    if vertex < activities:
                        starts[vertex, run] = due[vertex]
                    started[vertex] = True
                    due[vertex] += length[vertex]
                    continue
                pending -= 1
                events[index] = events[pending]
                if not started[vertex]:  # It joins the queue, in order of priority.
                    place = waiting
                    while place and ranks[queue[place - 1]] > ranks[vertex]:
                        queue[place] = queue[place - 1]
                        place -= 1
                    queue[place] = vertex
                    waiting += 1
                    continue
                for resource in range(resources):
                    free[resource] += demands[vertex, resource]
                for link in range(after.first[vertex], after.first[vertex + 1]):
                    later = after.others[link]
                    due[later] = max(due[later], due[vertex] + after.lags[link])
                    unfinished[later] -= 1
                    if unfinished[later] == 0:
                        events[pending] = later
                        pending += 1
            left = 0
            for index in range(waiting):
                vertex = queue[index]
                fits = rules.overtaking or left == 0
                for resource in range(resources):
                    fits &= demands[vertex, resource] <= free[resource]
                if fits:
                    for resource in range(resources):
                        free[resource] -= demands[vertex, resource]
                    starts[vertex, run] = now
                    started[vertex] = True
                    due[vertex] = now + length[vertex]
                    events[pending] = vertex
                    pending += 1
                else:
                    queue[left] = vertex
                    left += 1
            waiting = left
    return starts
