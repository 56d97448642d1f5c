"""The labs' hidden tests. Each takes a student's function, and raises AssertionError at a fault.

They run on a project that is drawn from the lecturer's private seed, and take the right answers
from vrtlib. A simulated quantity may miss by five standard errors, which a right function almost
never does.
"""

import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import vrtlib as vr
from vrtlib.book import Measure, random_network
from vrtlib.book.lessons import Trials

LIMIT = 5
TRIALS = 3000
REFERENCE_TRIALS = 20_000
Function = Callable[..., Any]

warnings.simplefilter("ignore")  # nbgrader gives no marks to a cell that prints a warning.


@dataclass(frozen=True)
class Project:
    """A network with exponential durations, as the package sees it and as a student does."""

    network: vr.Network
    paths: np.ndarray
    means: np.ndarray
    rng: np.random.Generator

    @classmethod
    def draw(cls, test: int) -> "Project":
        """Return a test's own project, which is the same for every student."""
        rng = np.random.default_rng([int(os.environ["VRTLIB_LAB_SEED"]), test])
        network = random_network(int(rng.integers(9, 13)), rng=rng)
        means = rng.uniform(2, 10, network.dimension)
        laws = dict(zip(network.activities, map(vr.Exponential, means), strict=True))
        network = network.replace(durations=laws)
        listed = network.longest_paths(network.path_count)
        paths = np.array([np.isin(network.activities, path) for path in listed], dtype=int)
        return cls(network, paths, means, rng)

    def time(self, u: np.ndarray, speed: Any = 1) -> np.ndarray:
        """Return each run's completion time."""
        return (-np.log1p(-u) * self.means / speed @ self.paths.T).max(axis=1)

    def quantile(self, order: float) -> float:
        """Return a deadline that is met with about this chance."""
        return float(np.quantile(self.time(self.rng.random((20_000, self.means.size))), order))

    def repeated(self, model: Any, target: Any, method: Any, n: int) -> np.ndarray:
        """Return many of the package's estimates."""
        sizes = {"n": n, "macroreplications": REFERENCE_TRIALS}
        return vr.replicate(model, target, method=method, rng=self.rng, progress=False, **sizes)


def _near(name: str, found: Measure, right: Measure) -> None:
    gap = found - right
    assert abs(gap.value) <= LIMIT * gap.se, f"{name} is {found}, but should be {right}."


def _same(name: str, found: Any, right: Any) -> None:
    message = f"{name} is {found}, but should be {right}."
    assert np.shape(found) == np.shape(right), message
    assert np.allclose(found, right, rtol=1e-7, atol=0), message


def _judge(estimator: Function, right: np.ndarray, units: int) -> None:
    """Compare a student's estimates and intervals with right estimates of the same kind."""
    trials = Trials.of(estimator, TRIALS)
    variance = Measure.variance(right)
    _near("The mean of your estimates", Measure.mean(trials.values), Measure.mean(right))
    _near("The variance of your estimates", trials.variance, variance)
    critical = stats.t.ppf(0.975, units - 1)
    for reach in (trials.highs - trials.values, trials.values - trials.lows):
        assert np.all(reach >= 0), "Return the estimate, the low end and the high end, in order."
        _near("Your mean squared half-width", Measure.mean(reach**2), critical**2 * variance)


def completion_time(function: Function) -> None:
    """Lab 1, task 1."""
    project = Project.draw(11)
    u = project.rng.random((7, project.means.size))
    right = project.network(u)
    _same("Your result", function(u, project.paths, project.means), right)


def interval(function: Function) -> None:
    """Lab 1, task 2."""
    project = Project.draw(12)
    for n in (4, 50):
        y = project.time(project.rng.random((n, project.means.size)))
        right = vr.sample_mean(y)
        _same(f"Your result for {n} units", function(y), (right.value, *right.confidence_interval))


def antithetic(function: Function) -> None:
    """Lab 1, task 3."""
    project = Project.draw(13)
    right = project.repeated(project.network, vr.Mean(), "av", 16)
    _judge(partial(function, project.time, project.means.size, 16, project.rng), right, 8)


def common(function: Function) -> None:
    """Lab 1, task 4."""
    project = Project.draw(14)
    inputs = project.means.size
    faster = partial(project.time, speed=project.rng.uniform(1.1, 1.5, inputs))
    saving = vr.Model(lambda u: project.time(u) - faster(u), inputs)
    right = project.repeated(saving, vr.Mean(), "direct", 10)
    _judge(partial(function, project.time, faster, inputs, 10, project.rng), right, 10)


def hypercube(function: Function) -> None:
    """Lab 2, task 1."""
    project = Project.draw(21)
    k = int(project.rng.integers(5, 9))
    u = np.array([function(k, 3, project.rng) for _ in range(TRIALS)])
    assert u.shape[1:] == (k, 3), f"The shape is {u.shape[1:]}, but should be {(k, 3)}."
    strata = np.sort(np.floor(k * u), axis=1)
    assert np.all(strata == np.arange(k)[:, None]), "Some input does not use each stratum once."

    places = k * u % 1 - 0.5  # Within the strata.
    products = {
        "The variance within a stratum": (places[:, 0, 0] ** 2, 1 / 12),
        "The covariance of two runs within their strata": (places[:, 0, 0] * places[:, 1, 0], 0),
        "The covariance of two inputs within their strata": (places[:, 0, 0] * places[:, 0, 1], 0),
        "The mean product of two inputs": (u[:, :, 1:].prod(axis=2).mean(axis=1), 1 / 4),
    }
    for name, (values, right) in products.items():
        _near(name, Measure.mean(values), Measure(right))


def latin(function: Function) -> None:
    """Lab 2, task 2."""
    project = Project.draw(22)
    right = project.repeated(project.network, vr.Mean(), vr.LatinHypercube(16), 80)
    _judge(partial(function, project.time, project.means.size, 16, 5, project.rng), right, 5)


def controlled(function: Function) -> None:
    """Lab 2, task 3."""
    project = Project.draw(23)
    for n, q in [(12, 1), (30, 4)]:
        u = project.rng.random((n, project.means.size))
        y, means = project.time(u), project.means[:q]
        controls = -np.log1p(-u[:, :q]) * means
        right = vr.control_variates(y, controls, means)
        found = function(y, controls, means.copy())
        _same(f"Your result for {q} controls", found, (right.value, *right.confidence_interval))


def conditioned(function: Function) -> None:
    """Lab 3, task 1."""
    project = Project.draw(31)
    network, t = project.network, project.quantile(0.6)
    cutset = [network.activities.index(name) for name in network.cutset]
    right = project.repeated(network, vr.Probability(t), "ce", 10)

    def estimator() -> Any:
        return function(project.paths.copy(), project.means.copy(), cutset, t, 10, project.rng)

    _judge(estimator, right, 10)


def importance(function: Function) -> None:
    """Lab 3, task 2."""
    project = Project.draw(32)
    means, t = project.means, project.quantile(0.98)
    stretches = project.rng.uniform(1.3, 1.7, means.size)

    def is_late(v: np.ndarray) -> np.ndarray:
        return (v @ project.paths.T).max(axis=1) > t

    def score(u: np.ndarray) -> np.ndarray:
        depths = -np.log1p(-u)
        weights = (stretches * np.exp(depths * (1 - stretches))).prod(axis=1)
        return is_late(depths * stretches * means) * weights

    right = project.repeated(vr.Model(score, means.size), vr.Mean(), "direct", 100)
    _judge(lambda: function(is_late, means.copy(), stretches.copy(), 100, project.rng), right, 100)


def by_ranks(function: Function) -> None:
    """Lab 3, task 3."""
    project = Project.draw(33)
    for n, order in [(101, 0.5), (333, 0.9), (47, 0.97), (47, 0.03)]:
        y = project.time(project.rng.random((n, project.means.size)))
        ranked = [-np.inf, *np.sort(y), np.inf]
        lower, upper = stats.binom.interval(0.95, n, order)
        estimate = vr.sample_quantile(y, order, rule="inverted_cdf")
        right = estimate, ranked[int(lower)], ranked[int(upper) + 1]
        _same(f"Your result for n = {n} and r = {order}", function(y, order), right)
