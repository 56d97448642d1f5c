"""The activity network as a model: uniforms in, completion time out."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vrtlib._marginals import Marginals
from vrtlib._types import Floats, Integers
from vrtlib._uniforms import LOWEST
from vrtlib._validation import count, finite, number, suggestion
from vrtlib.designs import Independent
from vrtlib.distributions import Distribution, Lognormal, _Frozen, as_distribution
from vrtlib.models.base import BaseModel
from vrtlib.models.network import cutsets, kernels
from vrtlib.models.network.graph import Graph, abridge


class _Layout(NamedTuple):
    """Which activities a block holds, and how the kernels find every vertex's duration."""

    drawn: Integers
    marginals: Marginals
    rows: Integers
    fixed: Floats


class Network(BaseModel):
    """A project whose activities have independent random durations.

    The response is the completion time T, the length of the longest path. Input j is the uniform
    that gives activity j its duration. Nothing here lists the paths, so their number is no limit.

    Parameters
    ----------
    durations : mapping
        Each activity's id, with its duration: a `Distribution`, a frozen `scipy.stats`
        distribution or a number.
    predecessors : mapping, optional
        For each activity, the ids of those that must finish before it starts. A mapping from id to
        lag in place of the list delays the start, or advances it if the lag is negative.
    cutset : iterable of str, optional
        The activities that ``ce`` integrates out: a uniformly directed cutset, with one activity
        on each path. By default the one that holds the most uncertainty is found.
    control_paths : int, default 3
        How many of the paths that are longest in expectation serve as controls.
    name : str, optional
        A name for reports.
    notes : iterable of str, optional
        What a reader of the results should know about how the network was read.

    Attributes
    ----------
    activities : tuple of str
        The ids, in the order of the inputs.
    distributions : tuple of Distribution
        Their durations.
    arcs : tuple of (str, str), or None
        Each activity's two nodes, if the network was built with activities on arcs.

    See Also
    --------
    load_network : Read a network from a file or a table.

    Examples
    --------
    >>> from vrtlib import Exponential
    >>> net = Network({"dig": 2, "pour": Exponential(3), "order": 4}, {"pour": ["dig", "order"]})
    >>> net.critical_path_length, net.longest_paths(1), net.cutset
    (7.0, [('order', 'pour')], ('pour',))
    """

    _rounding = 1e-12  # So that constant durations of 1.1 and 2.2 meet a deadline of 3.3.

    def __init__(
        self,
        durations: Mapping[str, Any],
        predecessors: Mapping[str, Iterable[str] | Mapping[str, float]] | None = None,
        *,
        cutset: Iterable[str] | None = None,
        control_paths: int = 3,
        name: str = "",
        notes: Iterable[str] = (),
    ) -> None:
        self._name_activities(durations)
        links = []
        for activity, earlier in (predecessors or {}).items():
            later = self._find(activity, "predecessors are given for")
            others = [earlier] if isinstance(earlier, str) else earlier
            for other in others:
                lag = others[other] if isinstance(others, Mapping) else 0
                lag = number(f"the lag from {other!r} to {activity!r}", lag)
                links.append((self._find(other, f"activity {activity!r} follows"), later, lag))
        self.arcs: tuple[tuple[str, str], ...] | None = None
        self._graph = Graph(self.activities, 0, links)
        self._configure(durations.values(), cutset, control_paths, name, notes)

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
                seen[label := f"{tail}-{head}"] += 1
                ids.append(label if seen[label] == 1 else f"{label} ({seen[label]})")
        if len(ids) != len(triples):
            raise ValueError(f"ids must name all {len(triples)} arcs, not {len(ids)}")
        self = cls.__new__(cls)
        self._name_activities(ids)
        self.arcs = tuple((tail, head) for tail, head, _ in triples)
        nodes = dict.fromkeys(node for arc in self.arcs for node in arc)
        junction = {node: self.dimension + index for index, node in enumerate(nodes)}
        links = []
        for activity, (tail, head) in enumerate(self.arcs):
            links += [(junction[tail], activity, 0.0), (activity, junction[head], 0.0)]
        self._graph = Graph(self.activities, len(nodes), links)
        self._configure([law for *_, law in triples], cutset, control_paths, name, notes)
        return self

    def replace(
        self,
        *,
        durations: Mapping[str, Any] | None = None,
        cutset: Iterable[str] | str | None = None,
        control_paths: int | None = None,
    ) -> "Network":
        """Return a copy with some `durations`, the `cutset` or the `control_paths` changed.

        ``cutset="auto"`` drops a given cutset in favour of the automatic one.
        """
        laws = list(self.distributions)
        for activity, law in (durations or {}).items():
            laws[self._find(activity, "durations are given for")] = law
        if cutset is None:
            cutset = None if self._given_cutset is None else self.cutset
        elif isinstance(cutset, str) and cutset == "auto":
            cutset = None
        other = type(self).__new__(type(self))
        other._name_activities(self.activities)
        other.arcs, other._graph = self.arcs, self._graph
        paths = self._control_count if control_paths is None else control_paths
        other._configure(laws, cutset, paths, self.name, self.notes)
        return other

    def _name_activities(self, ids: Iterable[Any]) -> None:
        self.activities = tuple(map(str, ids))
        self.dimension = len(self.activities)
        self._index = {activity: index for index, activity in enumerate(self.activities)}
        if not self.activities:
            raise ValueError("a network needs at least one activity")
        if len(self._index) < self.dimension:
            repeated = Counter(self.activities).most_common(1)[0][0]
            raise ValueError(f"two activities have the id {repeated!r}")

    def _find(self, activity: Any, context: str) -> int:
        if str(activity) not in self._index:
            hint = suggestion(str(activity), self.activities)
            raise ValueError(f"{context} {activity!r}, which is not an activity{hint}")
        return self._index[str(activity)]

    def _configure(
        self,
        laws: Iterable[Any],
        cutset: Iterable[str] | None,
        control_paths: int,
        name: str,
        notes: Iterable[str],
    ) -> None:
        self.distributions = tuple(map(_duration, self.activities, laws))
        self.name, self.notes = name, tuple(notes)
        self._control_count = count("control_paths", control_paths)
        self._means = np.array([law.mean for law in self.distributions])
        self._random = np.flatnonzero([law.sd != 0 for law in self.distributions])
        self._given_cutset = None
        if cutset is not None:
            names = [cutset] if isinstance(cutset, str) else cutset
            members = sorted({self._find(activity, "the cutset holds") for activity in names})
            cutsets.check_cutset(self._graph, members, self._random)
            self._given_cutset = np.array(members, dtype=np.intp)

    @property
    def inputs(self) -> Mapping[str, Any]:
        """The index of each activity's input."""
        return dict(self._index)

    @property
    def predecessors(self) -> dict[str, dict[str, float]]:
        """For each activity, those that must finish before it starts, each with its lag."""
        before, result = self._graph.before, {}
        for index, activity in enumerate(self.activities):
            links = before[index] if self.arcs is None else before[next(iter(before[index]))]
            result[activity] = {self.activities[other]: lag for other, lag in links.items()}
        return result

    @property
    def path_count(self) -> int:
        """The number of paths from a start of the project to an end."""
        return self._graph.count_paths()

    @property
    def critical_path_length(self) -> float:
        """The completion time with every activity at its mean."""
        return float(self.completion_time(self._means[None])[0])

    @property
    def cutset(self) -> tuple[str, ...]:
        """The activities that ``ce`` integrates out."""
        return self._graph.names(self._cutset)

    @property
    def control_means(self) -> Floats:
        """The expected lengths of the control paths."""
        return np.array([length for length, _ in self._control_paths])

    @property
    def control_names(self) -> tuple[str, ...]:
        """The control paths, written out."""
        paths = (self._graph.names(path) for _, path in self._control_paths)
        return tuple(f"path {abridge(path, ', ')}" for path in paths)

    @property
    def control_inputs(self) -> np.ndarray:
        """A mask of the inputs on which the controls depend, for a design's `on`."""
        on_paths = [activity for _, path in self._control_paths for activity in path]
        return np.isin(np.arange(self.dimension), on_paths)

    def longest_paths(self, q: int) -> list[tuple[str, ...]]:
        """Return the `q` paths that are longest in expectation, or all if there are fewer."""
        return [self._graph.names(path) for _, path in self._longest(count("q", q))]

    def durations(self, u: ArrayLike) -> Floats:
        """Return the durations that the uniforms `u` give, with the same shape."""
        values = self._plain.marginals.invert(self._block(u, self._plain.drawn))
        durations = np.tile(self._means, (values.shape[1], 1))
        durations[:, self._plain.drawn] = values.T
        return durations

    def completion_time(self, durations: ArrayLike) -> Floats:
        """Return the completion time for each row of `durations`, of shape ``(n, dimension)``."""
        block = self._duration_block(durations)
        rows, fixed = self._locate(np.arange(self.dimension))
        return kernels.completion_times(self._graph.forward, block, rows, fixed)

    def conditional_cdf(self, u: ArrayLike, t: float) -> Floats:
        """Return P(T <= t | X) for each row of `u`, where X is all durations but the cutset's."""
        state, _ = self._condition(self._block(u, self._rows(True)), False, False)
        return self._cdf(state, number("t", t))

    def conditional_controls(self, u: ArrayLike) -> Floats:
        """Return E[C | X] for each row of `u`: the control paths, the cutset at its means."""
        return self._condition(self._block(u, self._rows(True)), True, False)[1].T

    def __repr__(self) -> str:
        return f"<Network{f' {self.name!r}' if self.name else ''}: {self.dimension} activities>"

    def _duration_block(self, durations: ArrayLike) -> Floats:
        """Check a user's durations, and copy them into a block."""
        values = finite("durations", durations)
        if values.ndim != 2 or values.shape[1] != self.dimension or np.any(values < 0):
            raise ValueError(f"durations must be non-negative, with shape (n, {self.dimension})")
        return values.T.copy()

    def _longest(self, paths: int) -> list[tuple[float, list[int]]]:
        lengths = np.pad(self._means, (0, self._graph.size - self.dimension))
        return self._graph.longest_paths(lengths, paths)

    @cached_property
    def _control_paths(self) -> list[tuple[float, list[int]]]:
        return self._longest(self._control_count)

    def _locate(self, drawn: Integers) -> tuple[Integers, Floats]:
        """Return the kernels' `rows` and `fixed` for a block of the activities `drawn`."""
        rows, fixed = np.full(self._graph.size, -1, dtype=np.intp), np.full(self._graph.size, -1.0)
        rows[drawn] = np.arange(drawn.size)
        fixed[: self.dimension] = self._means
        fixed[self._random] = 0.0  # A random activity that is not drawn is in the cutset.
        return rows, fixed

    def _lay_out(self, drawn: Integers, laws: Sequence[Distribution] | None = None) -> _Layout:
        laws = [self.distributions[index] for index in drawn] if laws is None else laws
        return _Layout(drawn, Marginals(laws), *self._locate(drawn))

    def _through(self, block: Floats, layout: _Layout, activities: Integers) -> Floats:
        graph, values = self._graph, layout.marginals.invert(block)
        return kernels.paths_through(
            graph.forward, graph.backward, values, layout.rows, layout.fixed, activities
        )

    @cached_property
    def _influence(self) -> Floats:
        """For each random activity, its standard deviation times its rough criticality.

        The criticality comes from a small pilot with lognormal durations of the same two moments.
        Its seed is fixed, which makes it a property of the network. It only ranks activities, so
        it can cost an estimator some variance but cannot bias one.
        """
        laws = [self.distributions[index] for index in self._random]
        spreads = np.array([law.sd if np.isfinite(law.sd) else 2 * law.mean for law in laws])
        pilot = self._lay_out(
            self._random, [Lognormal(law.mean, sd) for law, sd in zip(laws, spreads, strict=True)]
        )
        runs, hits = min(max(2**21 // self.dimension, 128), 1024), np.zeros(len(laws))
        everything = np.ones(len(laws), dtype=bool)
        for block in Independent()._blocks(np.random.default_rng(0), runs, 1, everything):
            hits += kernels.on_longest_path(self._through(block, pilot, self._random)).sum(axis=1)
        return spreads * (hits + 0.01) / runs

    @cached_property
    def _cutset(self) -> Integers:
        if self._given_cutset is not None:
            return self._given_cutset
        return cutsets.heaviest_cutset(self._graph, self._random, self._influence)

    @cached_property
    def _plain(self) -> _Layout:
        return self._lay_out(self._random[np.argsort(-self._influence, kind="stable")])

    @cached_property
    def _conditioned(self) -> _Layout:
        return self._lay_out(self._plain.drawn[~np.isin(self._plain.drawn, self._cutset)])

    @cached_property
    def _integrated(self) -> _Layout:
        return self._lay_out(np.intersect1d(self._cutset, self._random))

    def _control_values(self, values: Floats, layout: _Layout, wanted: bool) -> Floats:
        """Return each control path's length, with the activities not drawn at their means."""
        if not wanted:
            return values[:0]
        drawn = [np.array(path)[layout.rows[path] >= 0] for _, path in self._control_paths]
        rest = self.control_means - [self._means[path].sum() for path in drawn]
        first = np.cumsum([0, *map(len, drawn)], dtype=np.intp)
        return kernels.path_sums(values, first, layout.rows[np.concatenate(drawn)], rest)

    def _rows(self, conditional: bool) -> Integers:
        return (self._conditioned if conditional else self._plain).drawn

    def _run(self, block: Floats, controls: bool) -> tuple[Floats, Floats]:
        layout = self._plain
        values = layout.marginals.invert(block)
        times = kernels.completion_times(self._graph.forward, values, layout.rows, layout.fixed)
        return times, self._control_values(values, layout, controls)

    def _critical(self, block: Floats) -> Floats:
        """Return indicators, of shape (activities, runs), of lying on a longest path."""
        return kernels.on_longest_path(self._through(block, self._plain, np.arange(self.dimension)))

    def _refuses_conditioning(self, mean: bool) -> str:
        return "conditioning on a network gives its cdf, not its mean" if mean else ""

    def _condition(self, block: Floats, controls: bool, mean: bool) -> tuple[Floats, Floats]:
        # With the cutset's durations at zero: the completion time, then the longest path through
        # each activity of the cutset. T is the largest of the first and of the others plus theirs.
        state = self._through(block, self._conditioned, self._integrated.drawn)
        return state, self._control_values(block, self._conditioned, controls)

    def _cdf(self, state: Floats, t: float) -> Floats:
        t += self._rounding * abs(t)
        product = (state[0] <= t).astype(float)
        self._integrated.marginals.multiply_by_cdf(product, t, state[1:])
        return product


def _duration(activity: str, law: Any) -> Distribution:
    """Return an activity's distribution, refusing one that can give a negative duration."""
    try:
        result = as_distribution(law)
    except ValueError as error:
        raise ValueError(f"activity {activity!r}: {error}") from None
    # The first parameter of each built-in family is its lower end, or else cannot be negative.
    lowest = result.ppf(LOWEST) if isinstance(result, _Frozen) else result.parameters[0]
    if lowest < 0:
        raise ValueError(
            f"activity {activity!r}: {result!r} can give a negative duration; "
            "truncate it, or use AdjustedNormal in place of a normal"
        )
    return result
