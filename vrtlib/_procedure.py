"""What to record from each run, and how the records become a point estimate."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vrtlib._methods import Method
from vrtlib._types import Booleans, Floats
from vrtlib.estimators import _regression
from vrtlib.estimators.mean import unit_means
from vrtlib.estimators.quantiles import invert_cdf, sample_quantile, weighted_quantile
from vrtlib.models.base import BaseModel
from vrtlib.targets import Mean, Probability, Quantile, Target

_MOST_CELLS = 2**17


def batch_size(units: int) -> int:
    """Return how many independent units to average together, so that memory stays bounded.

    Averages of equally many units are themselves independent units. The size divides `units` if
    some size up to eight times the least one does.
    """
    least = -(-units // _MOST_CELLS)
    return next((size for size in range(least, 8 * least) if units % size == 0), least)


@dataclass(frozen=True)
class Procedure:
    """A method applied to a target of a model.

    Its records have shape (features, ...): first what the target needs, then any controls.
    """

    model: BaseModel
    target: Target
    method: Method

    @cached_property
    def control_means(self) -> Floats:
        """The means of the controls in use."""
        return self.model.control_means if self.method.control else np.empty(0)

    def record(self, block: Floats) -> Floats:
        """Simulate a block, and return its records."""
        wanted, mean = bool(self.method.control), isinstance(self.target, Mean)
        if self.method.conditional:
            values, controls = self.model._condition(block, wanted, mean)
        else:
            response, controls = self.model._run(block, wanted)
            values = response[None]
        if isinstance(self.target, Probability):
            values = np.array([self.below(values, t) for t in self.target._points.flat])
        return np.vstack([values, controls]) if wanted else values

    def below(self, values: Floats, t: float) -> Floats:
        """Return each run's estimate of P(Y <= t), from its response or its conditional state."""
        if self.method.conditional:
            return self.model._cdf(values, t)
        return (values[0] <= t + self.model._rounding * abs(t)).astype(float)

    def separate(self, records: Floats, unit: int = 1) -> tuple[Floats, Floats, Floats]:
        """Return the target's part of `records`, then `c` and `floor` for units of records."""
        split = len(records) - self.control_means.size
        controls = np.moveaxis(records[split:], 0, -2)
        c, floor = _regression.deviations(controls, self.control_means)
        return records[:split], unit_means(c, unit), floor

    def fit(self, y: Floats, c: Floats, floor: Floats) -> _regression.Fit:
        """Estimate the mean of independent `y`, with the controls if the method has any."""
        fit = _regression.PROCEDURES.get(self.method.procedure, _regression.uncontrolled)
        return fit(y, c, floor)

    def check_size(self, units: int) -> None:
        """Raise ValueError if the controls cannot be fitted to so few units."""
        if self.method.control:
            _regression.check_size(units, self.control_means.size, self.method.procedure)

    def notes(self, dropped: Booleans) -> list[str]:
        """Name the controls that were dropped."""
        return _regression.dropped_notes(dropped, self.model.control_names) if dropped.any() else []

    def inverse(self, values: Floats, c: Floats, floor: Floats) -> Callable[[Floats], Floats]:
        """Return the estimated quantile function of one experiment; values: (features, runs)."""
        target, runs = self.target, values.shape[-1]
        assert isinstance(target, Quantile)
        if not self.method.conditional and not self.method.control:
            return lambda orders: sample_quantile(values[0], orders, rule=target.rule)
        weights = np.full(runs, 1 / runs)
        if self.method.control:
            unit = runs // c.shape[-1]
            weights = (
                np.repeat(_regression.weights(c, floor, self.method.procedure)[0], unit) / unit
            )
        if not self.method.conditional:
            return lambda orders: weighted_quantile(values[0], weights, orders)
        state = np.ascontiguousarray(values)
        rough = self.model._rough_responses(state)
        step = float(rough.std()) / 2 + 1e-3 * abs(float(rough[0])) or 1.0

        def cdf(t: float) -> float:
            return float(np.einsum("n,n", weights, self.below(state, t)))

        def solve(orders: Floats) -> Floats:
            starts = sample_quantile(rough, orders)
            return np.array(
                [invert_cdf(cdf, *each, step) for each in zip(orders, starts, strict=True)]
            )

        return solve

    def point_estimates(self, records: Floats, unit: int) -> tuple[Floats, list[str]]:
        """Turn records (features, experiments, cells) into estimates (experiments, points)."""
        target, notes = self.target, []
        values, c, floor = self.separate(records, unit)
        if self.method.control:
            weights, dropped = _regression.weights(c, floor, self.method.procedure)
            notes = self.notes(dropped)
        if not isinstance(target, Quantile):
            if self.method.control:
                return np.einsum("pen,en->ep", values, weights), notes
            return values.mean(axis=-1).T, notes
        orders = target._points.ravel()
        if self.method.conditional or self.method.control:
            each = [self.inverse(values[:, e], c[e], floor[e])(orders) for e in range(len(c))]
            return np.array(each), notes
        return sample_quantile(values[0], orders, rule=target.rule, sections=target.sections), notes
