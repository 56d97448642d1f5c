"""The activity network, as a user builds it and asks about it."""

import copy
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vrtlib._types import Booleans, Floats, Integers
from vrtlib._validation import count, number
from vrtlib.distributions.families import non_negative
from vrtlib.models.base import BaseModel, Conditional, NotApplicableError, as_block
from vrtlib.models.network.graph import Graph, abridge, find_activity
from vrtlib.models.network.links import Link, build_graph, described, kinds_and_lags
from vrtlib.models.network.simulation import ROUNDING, Simulation


class Origin(NamedTuple):
    """What a report needs to know of the file from which a network was read.

    `command` reads that file again. It is empty unless a distribution could be added to it.
    `timeline` turns its times into dates, if it has a start.
    """

    names: Mapping[str, str] = {}
    unit: str = ""
    hours_per_day: float = 0.0
    command: tuple[str, ...] = ()
    timeline: Any = None


class Network(BaseModel):
    """A project whose activities have random durations.

    The response is the completion time T, the length of the longest path. Input j is the uniform
    that gives activity j its duration. Nothing here lists the paths, so their number is no limit.

    Parameters
    ----------
    durations : mapping
        Each activity's id, with its duration: a `Distribution`, a frozen `scipy.stats`
        distribution or a number.
    predecessors : mapping, optional
        For each activity, the ids of those that must finish before it starts. A mapping from id to
        lag in place of the list delays the start, or advances it if the lag is negative. For
        another kind of link, give a pair such as ``("SS", 2)`` in place of the lag, or a list of
        pairs. The kinds are ``FS``, ``SS``, ``FF`` and ``SF``: the first letter is the start or
        the finish of the predecessor, and the second that of this activity.
    earliest_starts : mapping, optional
        For some activities, the time before which they cannot start.
    cutset : iterable of str, optional
        The activities that ``ce`` integrates out: a uniformly directed cutset, with one activity
        on each path. By default the one that holds the most uncertainty is found.
    control_paths : int, default 3
        How many of the paths that are longest in expectation serve as controls.
    correlation : float, default 0
        The correlation between the normal scores of any two durations, from 0 to below 1. Each
        duration keeps its own distribution. A positive value adds a last input, the common factor.
    name : str, optional
        A name for reports.
    notes : iterable of str, optional
        What a reader of the results should know about how the network was read.
    warnings : iterable of str, optional
        Reasons to doubt that the network is the plan that was meant.

    Attributes
    ----------
    activities : tuple of str
        The ids, in the order of the inputs.
    distributions : tuple of Distribution
        Their durations.
    correlation : float
    arcs : tuple of (str, str), or None
        Each activity's two nodes, if the network was built with activities on arcs.

    See Also
    --------
    load_network : Read a network from a file or a table.

    Notes
    -----
    An activity runs without a break. So if links hold its finish, and others leave from its start,
    a longer duration makes it start sooner, and can shorten the project. Such an activity is never
    in the cutset, and ``line`` does not move it. Every method stays unbiased.

    Examples
    --------
    >>> from vrtlib import Exponential
    >>> net = Network({"dig": 2, "pour": Exponential(3), "order": 4}, {"pour": ["dig", "order"]})
    >>> net.critical_path_length, net.longest_paths(1), net.cutset
    (7.0, [('order', 'pour')], ('pour',))
    """

    rounding = ROUNDING
    slope_cost = 2
    origin = Origin()

    def __init__(
        self,
        durations: Mapping[str, Any],
        predecessors: Mapping[str, Iterable[str] | Mapping[str, Any]] | None = None,
        *,
        earliest_starts: Mapping[str, float] | None = None,
        cutset: Iterable[str] | None = None,
        control_paths: int = 3,
        name: str = "",
        notes: Iterable[str] = (),
        warnings: Iterable[str] = (),
        correlation: float = 0.0,
    ) -> None:
        self._name_activities(durations)
        for activity, earlier in (predecessors or {}).items():
            later = find_activity(self._index, activity, "predecessors are given for")
            others = [earlier] if isinstance(earlier, str) else earlier
            for other in others:
                given = others[other] if isinstance(others, Mapping) else 0
                pairs = kinds_and_lags(given, f"from {other!r} to {activity!r}")
                first = find_activity(self._index, other, f"activity {activity!r} follows")
                self._links += [Link(first, later, kind, lag) for kind, lag in pairs]
        earliest = {}
        for activity, time in (earliest_starts or {}).items():
            index = find_activity(self._index, activity, "an earliest start is given for")
            if time := number(f"the earliest start of {activity!r}", time, 0):
                earliest[index] = self._earliest[str(activity)] = time
        self.arcs: tuple[tuple[str, str], ...] | None = None
        graph = build_graph(self.activities, self._links, earliest)
        self._configure(graph, durations.values(), cutset, control_paths, correlation)
        self.name, self.notes, self.warnings = name, tuple(notes), tuple(warnings)

    @classmethod
    def from_arcs(
        cls,
        arcs: Iterable[tuple[Any, Any, Any]],
        *,
        ids: Sequence[str] | None = None,
        cutset: Iterable[str] | None = None,
        control_paths: int = 3,
        name: str = "",
        notes: Iterable[str] = (),
        warnings: Iterable[str] = (),
        correlation: float = 0.0,
    ) -> "Network":
        """Build a network with activities on arcs, from (start node, end node, duration).

        Unless `ids` names them, the arc from 1 to 2 is called ``"1-2"``, and a second arc between
        those nodes ``"1-2 (2)"``. The other arguments are those of `Network`.
        """
        triples = [(str(tail), str(head), law) for tail, head, law in arcs]
        if ids is None:
            seen: Counter[str] = Counter()
            ids = []
            for tail, head, _ in triples:
                label = f"{tail}-{head}"
                seen[label] += 1
                ids.append(label if seen[label] == 1 else f"{label} ({seen[label]})")
        if len(ids) != len(triples):
            raise ValueError(f"ids must name all {len(triples)} arcs, not {len(ids)}")
        self = cls.__new__(cls)
        self._name_activities(ids)
        self.arcs = tuple((tail, head) for tail, head, _ in triples)
        nodes = dict.fromkeys(node for arc in self.arcs for node in arc)
        junction = {node: len(triples) + index for index, node in enumerate(nodes)}
        links = []
        for activity, (tail, head) in enumerate(self.arcs):
            links += [(junction[tail], activity, 0.0), (activity, junction[head], 0.0)]
        graph = Graph(self.activities, len(nodes), links)
        laws = [law for _, _, law in triples]
        self._configure(graph, laws, cutset, control_paths, correlation)
        self.name, self.notes, self.warnings = name, tuple(notes), tuple(warnings)
        return self

    def replace(
        self,
        *,
        durations: Mapping[str, Any] | None = None,
        cutset: Iterable[str] | str | None = None,
        control_paths: int | None = None,
        correlation: float | None = None,
    ) -> "Network":
        """Return a copy with some `durations`, or one of the other arguments, changed.

        ``cutset="auto"`` drops a given cutset in favour of the automatic one.
        """
        laws = list(self.distributions)
        for activity, law in (durations or {}).items():
            laws[find_activity(self._index, activity, "durations are given for")] = law
        if cutset is None:
            cutset = None if self.simulation.given_cutset is None else self.cutset
        elif isinstance(cutset, str) and cutset == "auto":
            cutset = None
        if control_paths is None:
            control_paths = self.simulation.control_count
        if correlation is None:
            correlation = self.correlation
        other: Network = copy.copy(self)
        graph = self.simulation.graph
        other._configure(graph, laws, cutset, control_paths, correlation)
        return other

    def _name_activities(self, ids: Iterable[Any]) -> None:
        self.activities = tuple(map(str, ids))
        self._links: list[Link] = []
        self._earliest: dict[str, float] = {}
        self._index = {activity: index for index, activity in enumerate(self.activities)}
        if not self.activities:
            raise ValueError("a network needs at least one activity")
        if len(self._index) < len(self.activities):
            repeated = Counter(self.activities).most_common(1)[0][0]
            raise ValueError(f"two activities have the id {repeated!r}")

    def _configure(
        self,
        graph: Graph,
        laws: Iterable[Any],
        cutset: Iterable[str] | None,
        control_paths: int,
        correlation: float,
    ) -> None:
        self.distributions = tuple(
            non_negative(f"the duration of activity {activity!r}", law)
            for activity, law in zip(self.activities, laws, strict=True)
        )
        self.correlation = number("correlation", correlation, 0)
        if self.correlation >= 1:
            raise ValueError(f"correlation must be less than 1, not {correlation!r}")
        self.dimension = len(self.activities) + (1 if self.correlation else 0)
        control_count = count("control_paths", control_paths)
        members = None
        if cutset is not None:
            names = [cutset] if isinstance(cutset, str) else cutset
            found = {find_activity(self._index, member, "the cutset holds") for member in names}
            members = sorted(found)
        self.simulation = Simulation(
            graph, self.distributions, members, control_count, self.correlation
        )

    @property
    def inputs(self) -> Mapping[str, Any]:
        """The index of each activity's input, and of the ``"common factor"`` if there is one."""
        if not self.correlation:
            return dict(self._index)
        return {"common factor": len(self.activities)} | self._index

    @property
    def predecessors(self) -> dict[str, dict[str, Any]]:
        """For each activity, those that it follows, each with its lag or its kind and lag."""
        names = self.activities
        if self.arcs is not None:  # An arc follows one node, and the node follows other arcs.
            before = self.simulation.graph.before
            nodes = (next(iter(before[index])) for index in range(len(names)))
            lists = ({names[other]: 0.0 for other in before[node]} for node in nodes)
            return dict(zip(names, lists, strict=True))
        lags: dict[str, dict[str, dict[str, float]]] = {name: {} for name in names}
        for earlier, later, kind, lag in self._links:
            kinds = lags[names[later]].setdefault(names[earlier], {})
            kinds[kind] = max(lag, kinds.get(kind, lag))
        return {
            name: {other: described(list(kinds.items())) for other, kinds in links.items()}
            for name, links in lags.items()
        }

    @property
    def earliest_starts(self) -> dict[str, float]:
        """The activities that cannot start at once, each with its earliest time."""
        return dict(self._earliest)

    @property
    def path_count(self) -> int:
        """The number of paths from a start of the project to an end."""
        return self.simulation.graph.count_paths()

    @property
    def critical_path_length(self) -> float:
        """The completion time with every activity at its mean."""
        return float(self.completion_time(self.simulation.means[None])[0])

    @property
    def cutset(self) -> tuple[str, ...]:
        """The activities that ``ce`` integrates out."""
        return self.simulation.graph.names(self.simulation.cutset)

    @property
    def control_means(self) -> Floats:
        """The expected lengths of the control paths."""
        return self.simulation.control_means.copy()

    @property
    def control_names(self) -> tuple[str, ...]:
        """The control paths, written out."""
        paths = map(self.simulation.graph.names, self.simulation.control_paths)
        return tuple(f"path {abridge(path, ', ')}" for path in paths)

    @property
    def control_inputs(self) -> np.ndarray:
        """A mask of the inputs on which the controls depend, for a design's `on`."""
        on_paths = [activity for path in self.simulation.control_paths for activity in path]
        return np.isin(np.arange(self.dimension), on_paths)

    def longest_paths(self, q: int) -> list[tuple[str, ...]]:
        """Return the `q` paths that are longest in expectation, or all if there are fewer."""
        paths = self.simulation.longest_paths(count("q", q))
        return [self.simulation.graph.names(path) for _, path in paths]

    def durations(self, u: ArrayLike) -> Floats:
        """Return the durations that the uniforms `u` give, with a column for each activity."""
        block = as_block(u, self.dimension, self.drawn)
        return np.ascontiguousarray(self.simulation.all_durations(block).T)

    def completion_time(self, durations: ArrayLike) -> Floats:
        """Return the completion time for each row of `durations`, of shape ``(n, activities)``."""
        return self.simulation.completion_times(self.simulation.duration_block(durations))

    def conditional_cdf(self, u: ArrayLike, t: float) -> Floats:
        """Return P(T <= t | X) for each row of `u`, where X is all durations but the cutset's."""
        conditional = self.conditional(mean=False)
        state, _ = conditional.run(as_block(u, self.dimension, conditional.drawn), controls=False)
        return conditional.cdf(state, number("t", t))

    def conditional_controls(self, u: ArrayLike) -> Floats:
        """Return E[C | X] for each row of `u`: the control paths, the cutset at its means."""
        if self.correlation:
            raise ValueError("conditional_controls does not apply to correlated durations")
        conditional = self.conditional(mean=False)
        _, controls = conditional.run(as_block(u, self.dimension, conditional.drawn), controls=True)
        return controls.T

    @property
    def drawn(self) -> Integers:
        """The activities with random durations, the most influential first."""
        return self.simulation.inputs_of(self.simulation.plain)

    def run(self, block: Floats, controls: bool) -> tuple[Floats, Floats]:
        """Simulate a block of uniforms, for the experiments."""
        return self.simulation.run(block, controls)

    @property
    def rising(self) -> Booleans:
        """Which of the inputs `drawn` never shorten the project as they rise."""
        simulation = self.simulation
        is_rising = np.isin(self.drawn, simulation.rising)
        if self.correlation:  # The factor moves every duration.
            is_rising[0] = simulation.rising.size == simulation.random.size
        return is_rising

    def at_scores(self, scores: Floats) -> Floats:
        """Simulate a block of normal scores, for the experiments."""
        return self.simulation.at_scores(scores)

    def slopes(self, scores: Floats, step: float = 0.5) -> Floats:
        """Return how fast T rises with each normal score, for the experiments."""
        return self.simulation.slopes(scores, step)

    def conditional(self, mean: bool) -> Conditional:
        """Return the network with its cutset integrated out, for the experiments."""
        if mean:
            raise NotApplicableError("conditioning on a network gives its cdf, not its mean")
        if self.simulation.random.size and not self.simulation.rising.size:
            raise NotApplicableError("a longer activity can shorten this project, whichever it is")
        return self.simulation.conditional

    def __repr__(self) -> str:
        name = f" {self.name!r}" if self.name else ""
        return f"<Network{name}: {len(self.activities)} activities>"
