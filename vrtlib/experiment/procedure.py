"""What to record from each run, and how the records become a point estimate."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from vrtlib._types import Booleans, Floats, Integers
from vrtlib.estimators import regression
from vrtlib.estimators.inversion import InverseCdf
from vrtlib.estimators.quantiles import sample_quantile, weighted_quantile
from vrtlib.estimators.regression import Controls
from vrtlib.experiment.harness import Source
from vrtlib.experiment.line import Line
from vrtlib.experiment.methods import Method
from vrtlib.experiment.weighting import Weighting
from vrtlib.models.base import BaseModel, Conditional
from vrtlib.targets import Event, Mean, Quantile, Target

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

    Attributes
    ----------
    pilot_runs : int
        The runs that went into choosing and fitting it.
    weighting : Weighting or None
        What a pilot fitted, if the method weights its runs.
    doubts : tuple of str
        What a pilot found that the user must be warned of.
    left_out : tuple of int
        The controls that are not used.
    line : Line or None
        What a pilot fitted, if the method is line sampling. The last record then counts each
        run's evaluations.
    """

    model: BaseModel
    target: Target
    method: Method
    pilot_runs: int = 0
    weighting: Weighting | None = None
    doubts: tuple[str, ...] = ()
    left_out: tuple[int, ...] = ()
    line: Line | None = None

    @cached_property
    def conditional(self) -> Conditional | None:
        """The conditioned model, if the method conditions."""
        if not self.method.conditional:
            return self.line
        return self.model.conditional(mean=isinstance(self.target, Mean))

    @property
    def cautions(self) -> list[str]:
        """What is known to be amiss before any run counts."""
        conditioning = self.conditional.cautions if self.conditional else ()
        return [*self.model.cautions, *conditioning, *self.doubts]

    @property
    def drawn(self) -> Integers:
        """The model's inputs that a run needs."""
        return (self.conditional or self.model).drawn

    @cached_property
    def source(self) -> Source:
        """The uniforms that a run needs."""
        plain = Source.of(self.method.design, self.model, self.drawn)
        return self.weighting.source(plain) if self.weighting else plain

    @cached_property
    def control_means(self) -> Floats:
        """The means of the controls in use."""
        if not self.method.control:
            return np.empty(0)
        return np.delete(self.model.control_means, list(self.left_out))

    @cached_property
    def control_names(self) -> list[str]:
        """The names of the controls in use."""
        names = self.model.control_names if self.method.control else ()
        return [name for index, name in enumerate(names) if index not in self.left_out]

    def for_unit(self, unit: int) -> "Procedure":
        """Return the procedure for a design whose unit has this many runs."""
        if self.line:  # A larger group has a smaller error, so it needs better roots.
            tolerance = self.line.tolerance * min(1, 4096 / unit)
            return replace(self, line=replace(self.line, tolerance=tolerance))
        if self.weighting is None:
            return self
        return replace(self, weighting=self.weighting.for_unit(unit))

    def without_controls(self, indices: Collection[int]) -> "Procedure":
        """Return the procedure for records from which these controls were deleted."""
        if len(indices) == self.control_means.size:
            return replace(self, method=replace(self.method, control=""))
        return replace(self, left_out=tuple(indices))

    def simulate(self, block: Floats) -> tuple[Floats, Floats]:
        """Return the runs' values and their controls.

        The values are the responses or the conditional state, above any weights.
        """
        if self.weighting:
            block, weights = self.weighting.apply(block)
        values, controls = (self.conditional or self.model).run(block, bool(self.method.control))
        if not self.weighting:
            return np.atleast_2d(values), controls
        if self.method.control:
            means = self.control_means[:, None]
            controls = means + weights * (controls - means)
        return np.vstack([values, weights]), controls

    def record(self, block: Floats) -> Floats:
        """Simulate a block, and return its records."""
        values, controls = self.simulate(block)
        if not isinstance(self.target, Quantile):  # A quantile needs the values themselves.
            estimands = self.estimands(values)
            values = np.vstack([estimands, values[-1]]) if self.line else estimands
        return np.vstack([values, controls]) if self.method.control else values

    def estimands(self, values: Floats) -> Floats:
        """Return what is averaged to estimate a mean or probabilities: (points, runs)."""
        if isinstance(self.target, Event):
            above = self.target.above
            return np.array([self.chance(values, t, above) for t in self.target.points.flat])
        if not self.weighting:
            return values
        centre = self.weighting.centre
        return centre + values[-1] * (values[:1] - centre)

    def chance(self, values: Floats, t: float, above: bool = False) -> Floats:
        """Return each run's estimate of P(Y <= t), or of P(Y > t) if `above`."""
        if not self.weighting:
            return self._unweighted_chance(values, t, above)
        upper = t >= self.weighting.centre
        tail = self.tail(values, t)
        return tail if above == upper else 1 - tail

    def tail(self, values: Floats, t: float) -> Floats:
        """Return each weighted run's or line's estimate of the chance of falling beyond `t`."""
        upper = t >= self.centre
        if self.line:
            return self._unweighted_chance(values, t, upper)
        return values[-1] * self._unweighted_chance(values[:-1], t, upper)

    @property
    def centre(self) -> float:
        """The pilot's typical response, if there was a pilot."""
        fitted = self.line or self.weighting
        return fitted.centre if fitted else math.nan

    def _unweighted_chance(self, values: Floats, t: float, above: bool) -> Floats:
        if self.conditional and above:
            return self.conditional.survival(values, t)
        if self.conditional:
            return self.conditional.cdf(values, t)
        has_met = values[0] <= t + self.model.rounding * abs(t)
        return (has_met != above).astype(float)

    def watched(self, records: Floats) -> Floats:
        """Return the rows that the diagnostics tally.

        They are a mean's own runs, and then how much each run adds under ``is`` or ``line``.
        """
        rows = []
        if isinstance(self.target, Mean):
            rows.append(records[0])
        if self.method.importance or self.line:
            centre = self.centre
            if isinstance(self.target, Mean):
                rows.append(np.abs(records[0] - centre))
            if isinstance(self.target, Event):
                for row, t in zip(records, self.target.points.flat, strict=False):
                    is_tail = self.target.above == (t >= centre)
                    rows.append(row if is_tail else 1 - row)
        return np.array(rows)

    def separate(self, records: Floats, unit: int = 1) -> tuple[Floats, Controls]:
        """Return the target's part of `records`, and the controls of every `unit` records."""
        first_control = len(records) - self.control_means.size
        controls = np.moveaxis(records[first_control:], 0, -2)
        counts_evaluations = bool(self.line) and isinstance(self.target, Event)
        values = records[:-1] if counts_evaluations else records[:first_control]
        return values, Controls.of(controls, self.control_means, unit)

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
        return regression.dropped_notes(dropped, self.control_names)

    @property
    def inverts_a_cdf(self) -> bool:
        """Whether a quantile needs more than the order statistics of the responses."""
        return bool(self.conditional or self.method.control or self.weighting)

    def inverse(self, values: Floats, controls: Controls) -> Callable[[Floats], Floats]:
        """Return the estimated quantile function of one experiment; values: (features, runs)."""
        assert isinstance(self.target, Quantile)
        if not self.inverts_a_cdf:
            return partial(sample_quantile, values[0], rule=self.target.rule)
        runs = values.shape[-1]
        weights = np.full(runs, 1 / runs)
        if self.method.control:
            unit_weights, _ = regression.weights(controls, self.method.procedure)
            unit = runs // unit_weights.size
            weights = np.repeat(unit_weights, unit) / unit
        if not self.conditional and not self.weighting:
            return partial(weighted_quantile, values[0], weights)

        values = np.ascontiguousarray(values)
        state = values[:-1] if self.weighting else values
        rough = self.conditional.rough_responses(state) if self.conditional else state[0]
        return InverseCdf(lambda t: float(np.einsum("n,n", weights, self.chance(values, t))), rough)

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
        if not self.inverts_a_cdf:
            found = sample_quantile(values[0], orders, rule=target.rule, sections=target.sections)
            return found, notes
        estimates = []
        for experiment in range(values.shape[1]):
            inverse = self.inverse(values[:, experiment], controls.data_set(experiment))
            estimates.append(inverse(orders))
        return np.array(estimates), notes
