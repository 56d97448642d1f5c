"""How a network is simulated: which durations are drawn, and what is made of them."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vrtlib._types import Floats, Integers
from vrtlib._validation import finite
from vrtlib.designs import Independent
from vrtlib.distributions import Distribution, Lognormal
from vrtlib.distributions.marginals import Marginals
from vrtlib.models.base import Conditional, no_controls
from vrtlib.models.network import cutsets, kernels
from vrtlib.models.network.graph import Graph

ROUNDING = 1e-12  # So that constant durations of 1.1 and 2.2 meet a deadline of 3.3.


class Layout(NamedTuple):
    """Which activities a block holds, and how the kernels find every vertex's duration."""

    drawn: Integers
    marginals: Marginals
    rows: Integers
    fixed: Floats


class Simulation:
    """The graph and the durations of a network, with activities known by their indices.

    Attributes
    ----------
    means : ndarray
        Each activity's mean duration.
    random : ndarray
        The activities whose durations are not constant.
    given_cutset : ndarray or None
        The user's cutset, if there is one.
    """

    def __init__(
        self,
        graph: Graph,
        laws: Sequence[Distribution],
        cutset: list[int] | None,
        control_count: int,
    ) -> None:
        self.graph = graph
        self.laws = laws
        self.control_count = control_count
        self.means = np.array([law.mean for law in laws])
        self.random = np.flatnonzero([law.sd != 0 for law in laws])
        self.given_cutset = None
        if cutset is not None:
            cutsets.check_cutset(graph, cutset, self.random)
            self.given_cutset = np.array(cutset, dtype=np.intp)

    def longest_paths(self, number: int) -> list[tuple[float, list[int]]]:
        """Return the paths that are longest in expectation, as (length, activities)."""
        junctions = self.graph.size - self.means.size
        return self.graph.longest_paths(np.pad(self.means, (0, junctions)), number)

    @cached_property
    def control_paths(self) -> list[list[int]]:
        """The activities of each control."""
        return [path for _, path in self._controls]

    @cached_property
    def control_means(self) -> Floats:
        """The expected length of each control."""
        return np.array([length for length, _ in self._controls])

    @cached_property
    def _controls(self) -> list[tuple[float, list[int]]]:
        return self.longest_paths(self.control_count)

    @cached_property
    def influence(self) -> Floats:
        """For each random activity, its standard deviation times its rough criticality.

        The criticality comes from a small pilot with lognormal durations of the same two moments.
        Its seed is fixed, which makes it a property of the network. It only ranks activities, so
        it can cost an estimator some variance but cannot bias one.
        """
        laws = [self.laws[activity] for activity in self.random.tolist()]
        spreads = np.array([law.sd if np.isfinite(law.sd) else 2 * law.mean for law in laws])
        stand_ins = [Lognormal(law.mean, sd) for law, sd in zip(laws, spreads, strict=True)]
        pilot = self.layout(self.random, stand_ins)
        runs = min(max(2**21 // self.means.size, 128), 1024)
        hits = np.zeros(len(laws))
        chosen = np.ones(len(laws), dtype=bool)
        for block in Independent().blocks(np.random.default_rng(0), runs, 1, chosen):
            lengths = self.paths_through(block, pilot, self.random)
            hits += kernels.on_longest_path(lengths).sum(axis=1)
        return spreads * (hits + 0.01) / runs

    @cached_property
    def cutset(self) -> Integers:
        """The activities that conditioning integrates out."""
        if self.given_cutset is not None:
            return self.given_cutset
        return cutsets.heaviest_cutset(self.graph, self.random, self.influence)

    @cached_property
    def plain(self) -> Layout:
        """The layout that draws every random activity, the most influential first."""
        order = np.argsort(-self.influence, kind="stable")
        return self.layout(self.random[order])

    @cached_property
    def conditional(self) -> "CutsetConditional":
        """The same network with its cutset integrated out."""
        return CutsetConditional(self)

    def layout(self, drawn: Integers, laws: Sequence[Distribution] | None = None) -> Layout:
        """Return the layout of a block of the activities `drawn`, with their own or other laws."""
        if laws is None:
            laws = [self.laws[activity] for activity in drawn]
        return Layout(drawn, Marginals(laws), *self._locate(drawn))

    def _locate(self, drawn: Integers) -> tuple[Integers, Floats]:
        """Return the kernels' `rows` and `fixed` for a block of the activities `drawn`."""
        rows = np.full(self.graph.size, -1, dtype=np.intp)
        rows[drawn] = np.arange(drawn.size)
        fixed = np.full(self.graph.size, -1.0)
        fixed[: self.means.size] = self.means
        fixed[self.random] = 0.0  # A random activity that is not drawn is in the cutset.
        return rows, fixed

    def duration_block(self, durations: ArrayLike) -> Floats:
        """Check a user's durations (n, activities), and copy them into a block."""
        values = finite("durations", durations)
        if values.ndim != 2 or values.shape[1] != self.means.size or np.any(values < 0):
            raise ValueError(f"durations must be non-negative, with shape (n, {self.means.size})")
        return values.T.copy()

    def all_durations(self, block: Floats) -> Floats:
        """Turn a block of uniforms into every activity's duration: (activities, runs)."""
        durations = np.repeat(self.means[:, None], block.shape[1], axis=1)
        durations[self.plain.drawn] = self.plain.marginals.invert(block)
        return durations

    def completion_times(self, durations: Floats) -> Floats:
        """Return the completion times, given every activity's duration: (activities, runs)."""
        rows, fixed = self._locate(np.arange(self.means.size))
        return kernels.completion_times(self.graph.forward, durations, rows, fixed)

    def run(self, block: Floats, controls: bool) -> tuple[Floats, Floats]:
        """Turn a block of uniforms into the completion times and, if asked, the controls."""
        layout = self.plain
        values = layout.marginals.invert(block)
        times = kernels.completion_times(self.graph.forward, values, layout.rows, layout.fixed)
        return times, self.control_values(values, layout) if controls else no_controls(block)

    def critical(self, block: Floats) -> Floats:
        """Turn a block of uniforms into indicators (activities, runs) of being critical."""
        lengths = self.paths_through(block, self.plain, np.arange(self.means.size))
        return kernels.on_longest_path(lengths)

    def paths_through(self, block: Floats, layout: Layout, activities: Integers) -> Floats:
        """Invert a block in place; return the longest path of all, then through each activity."""
        values = layout.marginals.invert(block)
        return kernels.paths_through(
            self.graph.forward, self.graph.backward, values, layout.rows, layout.fixed, activities
        )

    def control_values(self, values: Floats, layout: Layout) -> Floats:
        """Return each control path's length, with the activities not drawn at their means."""
        drawn = [np.array(path)[layout.rows[path] >= 0] for path in self.control_paths]
        rest = self.control_means - [self.means[path].sum() for path in drawn]
        first = np.cumsum([0, *map(len, drawn)], dtype=np.intp)
        return kernels.path_sums(values, first, layout.rows[np.concatenate(drawn)], rest)


class CutsetConditional(Conditional):
    """A network whose cutset is integrated out.

    Its state has the cutset's durations at zero. It holds the completion time, and then the
    longest path through each activity of the cutset. T is the largest of the first, and of each of
    the others plus its activity's duration.
    """

    def __init__(self, simulation: Simulation) -> None:
        drawn = simulation.plain.drawn
        self.drawn = drawn[~np.isin(drawn, simulation.cutset)]
        self._simulation = simulation
        self._sampled = simulation.layout(self.drawn)
        self._integrated = simulation.layout(np.intersect1d(simulation.cutset, simulation.random))

    def run(self, block: Floats, controls: bool) -> tuple[Floats, Floats]:
        """Return the state and, if asked, the control paths with the cutset at its means."""
        state = self._simulation.paths_through(block, self._sampled, self._integrated.drawn)
        if not controls:
            return state, no_controls(block)
        return state, self._simulation.control_values(block, self._sampled)

    def cdf(self, state: Floats, t: float) -> Floats:
        """Multiply the chances that each activity of the cutset is short enough."""
        t += ROUNDING * abs(t)
        product = (state[0] <= t).astype(float)
        self._integrated.marginals.multiply_by_cdf(product, t, state[1:])
        return product

    def survival(self, state: Floats, t: float) -> Floats:
        """Return the chance that the rest is too long already, or that the cutset makes it so."""
        t += ROUNDING * abs(t)
        chances = self._integrated.marginals.any_exceeds(t, state[1:])
        return np.where(state[0] > t, 1.0, chances)
