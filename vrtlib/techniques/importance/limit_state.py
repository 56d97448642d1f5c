"""The search for one design point: the point of an event that is nearest to the origin.

In the space of independent normal scores, that is the event's likeliest point. Its distance is the
*reliability index* β, and a flat boundary through it would give the event the chance Φ(-β).

The optimiser never sees the response itself, whose units may differ from mode to mode. It sees the
*gauge* of a point: its distance, over that at which its ray enters the event. The gauge is 1 on the
boundary, and it is linear wherever the boundary is flat.
"""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from vrtlib._types import Floats
from vrtlib.models.base import BaseModel, NotApplicableError, to_uniforms
from vrtlib.techniques.pilot import Pilot

FARTHEST = 8.0  # The score of the uniform that is nearest to 1 is 8.2.
_STEP = 0.01  # Of a finite difference. It is long enough to ignore a solver's own rounding.
# These were set on the curved, series and parallel families of the benchmark.
_LONGEST_RAY, _STRIDE, _TOLERANCE = 14.0, 1.15, 0.03
_MOST_GRADIENTS = 8
SAME_POINT = 1.0  # Design points that are closer than this serve the same runs.


class _FinishedError(Exception):
    """The optimiser has gone far enough."""


class LimitState:
    """A model's response at any normal scores, with the `sign` that puts the event on top."""

    def __init__(self, model: BaseModel, sign: int, pilot: Pilot) -> None:
        self.model = model
        self.sign = sign
        self.pilot = pilot
        self._values: dict[bytes, float] = {}

    def values(self, scores: Floats) -> Floats:
        """Return the signed responses to a block (inputs, runs); NaN where they are undefined."""
        self.pilot.spend(scores.shape[1])
        responses, _ = self.model.run_where_defined(to_uniforms(scores), controls=False)
        return self.sign * responses

    def value(self, point: Floats) -> float:
        """Return the same for one point, and never pay twice for it."""
        key = point.round(6).tobytes()
        if key not in self._values:
            self._values[key] = float(self.values(point[:, None])[0])
        return self._values[key]

    def gradient_direction(self, point: Floats, noise: float = math.inf) -> Floats:
        """Return the gradient's direction, or 0 if it has none. Each input costs an evaluation.

        If most of the short steps change the response by more than `noise`, it has no slopes.
        """
        moved = point[:, None] + _STEP * np.eye(point.size)
        rises = self.values(moved) - self.value(point)
        if np.median(np.abs(rises)) > noise:
            raise NotApplicableError("the response is too noisy to have slopes")
        length = np.hypot.reduce(np.abs(rises))
        return rises / length if 0 < length < np.inf else np.zeros(point.size)

    def entry(self, point: Floats, level: float) -> Floats | None:
        """Return where the ray through `point` has just entered the event, if it ever does."""
        length = length_of(point)
        low, high = 0.0, 1.0  # As multiples of the point.
        stride = 1 + _TOLERANCE / max(length, _TOLERANCE)  # The point may be on the boundary.
        while not self.value(high * point) > level:
            if not 0 < high * length < _LONGEST_RAY:
                return None
            low, high = high, high * stride
            stride = max(stride**2, _STRIDE)
        if not low and not self.value(point / stride) > level:
            low = 1 / stride
        while (high - low) * length > 2 * _TOLERANCE:
            middle = (low + high) / 2
            low, high = (low, middle) if self.value(middle * point) > level else (middle, high)
        return high * point

    def nearest(self, start: Floats, level: float, known: Sequence[Floats]) -> Floats | None:
        """Minimise the distance over the event by SLSQP, from the ray through `start`.

        The search ends early if it is plainly heading for a `known` design point. It returns None
        if the ray misses the event, or if the response has no slope there.
        """
        from scipy import optimize  # It is slow to import.

        first = self.entry(start, level)
        if first is None:
            return None
        self.pilot.require(start.size)
        best = first
        planes: list[Floats] = []  # Each is the gauge's gradient somewhere on the boundary.

        def gauge(point: Floats) -> float:
            nonlocal best
            entry = self.entry(point, level)
            if entry is None:
                return 0.0
            best = min(best, entry, key=length_of)
            return length_of(point) / length_of(entry)

        def slopes(point: Floats) -> Floats:
            nonlocal best
            # A ray that misses the event has gone past a corner, so look on the way there.
            entries = (self.entry(best + share * (point - best), level) for share in (1, 0.5, 0.25))
            entry = next((found for found in entries if found is not None), None)
            normal = np.zeros(point.size) if entry is None else self.gradient_direction(entry)
            if entry is None or not normal @ entry > 0:
                raise _FinishedError
            planes.append(normal / (normal @ entry))
            guess = _nearest_beyond(np.array(planes))
            for other in known:
                if length_of(guess - other) < SAME_POINT:
                    best = other
                    raise _FinishedError
            is_settled = abs(gauge(guess) - 1) * length_of(guess) < 2 * _TOLERANCE
            if is_settled or len(planes) == _MOST_GRADIENTS:
                raise _FinishedError
            return planes[-1]

        constraint = {"type": "ineq", "fun": lambda point: gauge(point) - 1, "jac": slopes}
        with suppress(_FinishedError, NotApplicableError):  # The evaluations may run out.
            optimize.minimize(_half_square, first, method="SLSQP", jac=True, constraints=constraint)
        return best if planes else None


def length_of(point: Floats) -> float:
    """Return the distance of a point from the origin."""
    return math.sqrt(point @ point)


def _half_square(point: Floats) -> tuple[float, Floats]:
    return float(point @ point) / 2, point


def _nearest_beyond(planes: Floats) -> Floats:
    """Return the nearest point at which every row of `planes` gives at least 1.

    For a corner, where gradients alternate, that is the design point itself. This least-distance
    problem is the dual of one in non-negative least squares.
    """
    from scipy import optimize

    matrix = np.vstack([planes.T, np.ones(len(planes))])
    weights, _ = optimize.nnls(matrix, np.eye(len(matrix))[-1])
    return planes.T @ weights / max(1 - weights.sum(), 1e-4)
