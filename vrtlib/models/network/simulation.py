"""How a network is simulated: which durations are drawn, and what is made of them."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtri

from vrtlib._types import Floats, Integers
from vrtlib._validation import finite
from vrtlib.designs import Independent
from vrtlib.distributions import Distribution, Lognormal
from vrtlib.distributions.marginals import Marginals, to_scores
from vrtlib.models.base import Conditional, no_controls
from vrtlib.models.network import cutsets, kernels
from vrtlib.models.network.graph import Graph

ROUNDING = 1e-12  # So that constant durations of 1.1 and 2.2 meet a deadline of 3.3.


class Layout(NamedTuple):
    """Which activities a block holds, and how the kernels find every vertex's duration.

    With a `correlation`, the block has one more row above theirs: the common factor.
    """

    drawn: Integers
    marginals: Marginals
    rows: Integers
    fixed: Floats
    correlation: float

    def durations(self, block: Floats) -> Floats:
        """Turn a block of uniforms into the activities' durations, in place."""
        if not self.correlation:
            return self.marginals.invert(block)
        to_scores(block, np.arange(len(block)))
        return self.marginals.at_scores(self.mixed(block))

    def mixed(self, scores: Floats) -> Floats:
        """Turn a block of independent normal scores into the activities' own, in place."""
        if not self.correlation:
            return scores
        factor, own = scores[0], scores[1:]
        own *= np.sqrt(1 - self.correlation)
        own += np.sqrt(self.correlation) * factor
        return own


class Simulation:
    """The graph and the durations of a network, with activities known by their indices.

    Attributes
    ----------
    means : ndarray
        Each activity's mean duration.
    random : ndarray
        The activities whose durations are not constant.
    rising : ndarray
        Those of them that no path goes through backward. T never falls as these grow.
    given_cutset : ndarray or None
        The user's cutset, if there is one.
    """

    def __init__(
        self,
        graph: Graph,
        laws: Sequence[Distribution],
        cutset: list[int] | None,
        control_count: int,
        correlation: float,
    ) -> None:
        self.correlation = correlation
        self.graph = graph
        self.laws = laws
        self.control_count = control_count
        self.means = np.array([law.mean for law in laws])
        self.random = np.flatnonzero([law.sd != 0 for law in laws])
        self.rising = np.setdiff1d(self.random, list(graph.reversed))
        self.given_cutset = None
        if cutset is not None:
            cutsets.check_cutset(graph, cutset, self.rising)
            self.given_cutset = np.array(cutset, dtype=np.intp)

    def longest_paths(self, number: int) -> list[tuple[float, list[int]]]:
        """Return the paths that are longest in expectation, as (length, activities)."""
        lengths = np.pad(self.means, (0, self.graph.size - self.means.size))
        for activity, vertex in self.graph.reversed.items():
            lengths[vertex] = -self.means[activity]
        return self.graph.longest_paths(lengths, number)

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
        pilot = self.layout(self.random, stand_ins)._replace(correlation=0.0)
        runs = min(max(2**21 // self.means.size, 128), 1024)
        hits = np.zeros(len(laws))
        chosen = np.ones(len(laws), dtype=bool)
        for block in Independent().blocks(np.random.default_rng(0), runs, 1, chosen):
            lengths = self.paths_through(pilot.durations(block), pilot, self.random)
            hits += kernels.on_longest_path(lengths).sum(axis=1)
        return spreads * (hits + 0.01) / runs

    @cached_property
    def cutset(self) -> Integers:
        """The activities that conditioning integrates out."""
        if self.given_cutset is not None:
            return self.given_cutset
        weights = self.influence[np.isin(self.random, self.rising)]
        return cutsets.heaviest_cutset(self.graph, self.rising, weights)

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
        return Layout(drawn, Marginals(laws), *self._locate(drawn), self.correlation)

    def inputs_of(self, layout: Layout) -> Integers:
        """Return the network's inputs that a layout's block holds. The factor is the last input."""
        if not self.correlation:
            return layout.drawn
        return np.concatenate([[self.means.size], layout.drawn])

    def _locate(self, drawn: Integers) -> tuple[Integers, Floats]:
        """Return the kernels' `rows` and `fixed` for a block of the activities `drawn`."""
        rows = np.full(self.graph.size, -1, dtype=np.intp)
        rows[drawn] = np.arange(drawn.size)
        fixed = np.full(self.graph.size, np.nan)
        fixed[: self.means.size] = self.means
        fixed[self.random] = 0.0  # A random activity that is not drawn is in the cutset.
        fixed[list(self.graph.twins.values())] = 0.0
        for activity, vertex in self.graph.reversed.items():
            rows[vertex] = rows[activity]
            fixed[vertex] = -1.0 if rows[activity] >= 0 else -fixed[activity]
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
        durations[self.plain.drawn] = self.plain.durations(block)
        return durations

    def completion_times(self, durations: Floats) -> Floats:
        """Return the completion times, given every activity's duration: (activities, runs)."""
        rows, fixed = self._locate(np.arange(self.means.size))
        return kernels.completion_times(self.graph.forward, durations, rows, fixed)

    def start_times(self, durations: Floats) -> Floats:
        """Return when each activity starts, given one duration for each."""
        rows, fixed = self._locate(np.arange(self.means.size))
        times = kernels.finish_times(self.graph.forward, durations[:, None].copy(), rows, fixed)
        finishes = times[: durations.size, 0]
        twinned, twins = list(self.graph.twins), list(self.graph.twins.values())
        finishes[twinned] = np.maximum(finishes[twinned], times[twins, 0])
        return finishes - durations

    def total_floats(self, durations: Floats) -> Floats:
        """Return how much longer each activity could take, given one duration for each."""
        activities = np.arange(durations.size)
        sweeps, values = (self.graph.forward, self.graph.backward), durations[:, None].copy()
        lengths = kernels.paths_through(*sweeps, values, *self._locate(activities), activities)
        return lengths[0, 0] - lengths[1:, 0]

    def run(self, block: Floats, controls: bool) -> tuple[Floats, Floats]:
        """Turn a block of uniforms into the completion times and, if asked, the controls."""
        layout = self.plain
        values = layout.durations(block)
        times = kernels.completion_times(self.graph.forward, values, layout.rows, layout.fixed)
        return times, self.control_values(values, layout) if controls else no_controls(block)

    def at_scores(self, scores: Floats) -> Floats:
        """Turn a block of normal scores into the completion times."""
        layout = self.plain
        values = layout.marginals.at_scores(layout.mixed(scores))
        return kernels.completion_times(self.graph.forward, values, layout.rows, layout.fixed)

    def slopes(self, scores: Floats, step: float) -> Floats:
        """Return how fast the completion time rises with each score: only critical ones count."""
        layout = self.plain
        own = layout.mixed(scores.copy())
        rises = layout.marginals.at_scores(own + step) - layout.marginals.at_scores(own - step)
        lengths = self.paths_through(layout.marginals.at_scores(own), layout, layout.drawn)
        slopes = rises / (2 * step) * kernels.on_longest_path(lengths)
        if not self.correlation:
            return slopes
        of_factor = np.sqrt(self.correlation) * slopes.sum(axis=0)
        return np.vstack([of_factor, np.sqrt(1 - self.correlation) * slopes])

    def critical(self, block: Floats) -> Floats:
        """Return the completion times, and below them each activity's indicator of no float."""
        size, twins = self.means.size, self.graph.twins
        vertices = np.array([*range(size), *twins.values()])
        lengths = self.paths_through(self.plain.durations(block), self.plain, vertices)
        is_critical = kernels.on_longest_path(lengths)
        is_critical[list(twins)] = np.maximum(is_critical[list(twins)], is_critical[size:])
        return np.vstack([lengths[0], is_critical[:size]])

    def paths_through(self, values: Floats, layout: Layout, activities: Integers) -> Floats:
        """Return the longest path of all, and then that through each of some activities."""
        return kernels.paths_through(
            self.graph.forward, self.graph.backward, values, layout.rows, layout.fixed, activities
        )

    def control_values(self, values: Floats, layout: Layout) -> Floats:
        """Return each control path's length, with the activities not drawn at their means."""
        paths = [np.array(path, dtype=np.intp) for path in self.control_paths]
        drawn = [path[layout.rows[path] >= 0] for path in paths]
        rest = self.control_means - [self.means[path].sum() for path in drawn]
        first = np.cumsum([0, *map(len, drawn)], dtype=np.intp)
        return kernels.path_sums(values, first, layout.rows[np.concatenate(drawn)], rest)


class CutsetConditional(Conditional):
    """A network whose cutset is integrated out.

    Its state has the cutset's durations at zero. It holds the completion time, and then the
    longest path through each activity of the cutset. T is the largest of the first, and of each of
    the others plus its activity's duration. With a correlation, a last row holds the factor's
    normal score. Given that, the cutset's durations are independent again.
    """

    def __init__(self, simulation: Simulation) -> None:
        drawn = simulation.plain.drawn
        self._simulation = simulation
        self._correlation = simulation.correlation
        self._sampled = simulation.layout(drawn[~np.isin(drawn, simulation.cutset)])
        self._integrated = simulation.layout(np.intersect1d(simulation.cutset, simulation.random))
        self.drawn = simulation.inputs_of(self._sampled)

    def run(self, block: Floats, controls: bool) -> tuple[Floats, Floats]:
        """Return the state and, if asked, the control paths with the cutset at its means."""
        values = self._sampled.durations(block)
        state = self._simulation.paths_through(values, self._sampled, self._integrated.drawn)
        if self._correlation:
            state = np.vstack([state, block[0]])
        if not controls:
            return state, no_controls(block)
        return state, self._simulation.control_values(values, self._sampled)

    def cdf(self, state: Floats, t: float) -> Floats:
        """Multiply the chances that each activity of the cutset is short enough."""
        if self._correlation:
            return np.exp(self._log_cdf(state, t))
        t += ROUNDING * abs(t)
        product = (state[0] <= t).astype(float)
        self._integrated.marginals.multiply_by_cdf(product, t, state[1:])
        return product

    def survival(self, state: Floats, t: float) -> Floats:
        """Return the chance that the rest is too long already, or that the cutset makes it so."""
        return np.abs(np.expm1(self._log_cdf(state, t)))

    def _log_cdf(self, state: Floats, t: float) -> Floats:
        """Return the logarithm of `cdf`, which keeps the digits of a tiny chance of being late."""
        t += ROUNDING * abs(t)
        offsets = state[1 : 1 + self._integrated.drawn.size]
        tails = self._integrated.marginals.exceedances(t, offsets)
        if self._correlation:
            room = -ndtri(tails) - np.sqrt(self._correlation) * state[-1]
            logs = log_ndtr(room / np.sqrt(1 - self._correlation))
        else:
            with np.errstate(divide="ignore"):
                logs = np.log1p(-tails)
        return np.where(state[0] > t, -np.inf, logs.sum(axis=0))
