"""What to record from each run, and how the records become a point estimate."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from vrtlib._types import Booleans, Floats
from vrtlib.estimators import regression
from vrtlib.estimators.quantiles import invert_cdf, sample_quantile, weighted_quantile
from vrtlib.estimators.regression import Controls
from vrtlib.experiment.harness import Source
from vrtlib.experiment.methods import Method
from vrtlib.models.base import BaseModel, Conditional
from vrtlib.targets import Mean, Probability, Quantile, Target

_MOST_CELLS = 2**17


def batch_size(units: int) -> int:
    """Return how many independent units to average together, so that memory stays bounded.

    Averages of equally many units are themselves independent units. The size divides `units` if
    some size up to eight times the least one does.
    """
    least = math.ceil(units / _MOST_CELLS)
    for size in range(least, 8 * least):
        if units % size == 0:
            return size
    return least


@dataclass(frozen=True)
class Procedure:
    """A method applied to a target of a model.

    Its records have shape (features, ...): first what the target needs, then any controls.
    """

    model: BaseModel
    target: Target
    method: Method

    @cached_property
    def conditional(self) -> Conditional | None:
        """The conditioned model, if the method conditions."""
        if not self.method.conditional:
            return None
        return self.model.conditional(mean=isinstance(self.target, Mean))

    @cached_property
    def source(self) -> Source:
        """The uniforms that a run needs."""
        drawn = (self.conditional or self.model).drawn
        return Source.of(self.method.design, self.model, drawn)

    @cached_property
    def control_means(self) -> Floats:
        """The means of the controls in use."""
        return self.model.control_means if self.method.control else np.empty(0)

    def record(self, block: Floats) -> Floats:
        """Simulate a block, and return its records."""
        with_controls = bool(self.method.control)
        values, controls = (self.conditional or self.model).run(block, with_controls)
        values = np.atleast_2d(values)
        if isinstance(self.target, Probability):
            values = np.array([self.below(values, t) for t in self.target.points.flat])
        return np.vstack([values, controls]) if with_controls else values

    def below(self, values: Floats, t: float) -> Floats:
        """Return each run's estimate of P(Y <= t), from its response or its conditional state."""
        if self.conditional:
            return self.conditional.cdf(values, t)
        return (values[0] <= t + self.model.rounding * abs(t)).astype(float)

    def separate(self, records: Floats, unit: int = 1) -> tuple[Floats, Controls]:
        """Return the target's part of `records`, and the controls of every `unit` records."""
        first_control = len(records) - self.control_means.size
        controls = np.moveaxis(records[first_control:], 0, -2)
        return records[:first_control], Controls.of(controls, self.control_means, unit)

    def fit(self, y: Floats, controls: Controls) -> regression.Fit:
        """Estimate the mean of independent `y`, with the controls if the method has any."""
        if not self.method.control:
            return regression.uncontrolled(y, controls)
        return regression.PROCEDURES[self.method.procedure](y, controls)

    def check_size(self, units: int) -> None:
        """Raise ValueError if the controls cannot be fitted to so few units."""
        if self.method.control:
            regression.check_size(units, self.control_means.size, self.method.procedure)

    def notes(self, dropped: Booleans) -> list[str]:
        """Name the controls that were dropped."""
        if not dropped.any():
            return []
        return regression.dropped_notes(dropped, self.model.control_names)

    def inverse(self, values: Floats, controls: Controls) -> Callable[[Floats], Floats]:
        """Return the estimated quantile function of one experiment; values: (features, runs)."""
        assert isinstance(self.target, Quantile)
        if not self.conditional and not self.method.control:
            return partial(sample_quantile, values[0], rule=self.target.rule)
        runs = values.shape[-1]
        weights = np.full(runs, 1 / runs)
        if self.method.control:
            unit_weights, _ = regression.weights(controls, self.method.procedure)
            unit = runs // unit_weights.size
            weights = np.repeat(unit_weights, unit) / unit
        if not self.conditional:
            return partial(weighted_quantile, values[0], weights)
        return partial(_invert, self.conditional, np.ascontiguousarray(values), weights)

    def point_estimates(self, records: Floats, unit: int) -> tuple[Floats, list[str]]:
        """Turn records (features, experiments, cells) into estimates (experiments, points)."""
        target = self.target
        values, controls = self.separate(records, unit)
        notes = []
        if self.method.control:
            weights, dropped = regression.weights(controls, self.method.procedure)
            notes = self.notes(dropped)
        if not isinstance(target, Quantile):
            if self.method.control:
                return np.einsum("pen,en->ep", values, weights), notes
            return values.mean(axis=-1).T, notes

        orders = target.points.ravel()
        if not self.conditional and not self.method.control:
            found = sample_quantile(values[0], orders, rule=target.rule, sections=target.sections)
            return found, notes
        estimates = []
        for experiment in range(values.shape[1]):
            inverse = self.inverse(values[:, experiment], controls.data_set(experiment))
            estimates.append(inverse(orders))
        return np.array(estimates), notes


def _invert(conditional: Conditional, state: Floats, weights: Floats, orders: Floats) -> Floats:
    """Return where the weighted average of the runs' conditional cdfs reaches each order."""

    def cdf(t: float) -> float:
        return float(np.einsum("n,n", weights, conditional.cdf(state, t)))

    rough = conditional.rough_responses(state)
    step = float(rough.std()) / 2 + 1e-3 * abs(float(rough[0]))
    starts = sample_quantile(rough, orders)
    pairs = zip(orders, starts, strict=True)
    return np.array([invert_cdf(cdf, order, start, step or 1.0) for order, start in pairs])
