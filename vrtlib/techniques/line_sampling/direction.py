"""The pilot of line sampling: find each input's sign, the direction, and the rotation."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from vrtlib._types import Floats
from vrtlib._validation import generator
from vrtlib.estimators.moments import scale_of
from vrtlib.models.base import BaseModel, NotApplicableError, named_inputs
from vrtlib.techniques.line_sampling.lines import Lines
from vrtlib.techniques.pilot import Pilot
from vrtlib.techniques.rotation import Reflections, principal_directions

# These are our own judgement. A test holds the roots' error far below any standard error.
_ROTATED = 15  # So many further directions get a design's best coordinates.
_PILOT_TOLERANCE, _TOLERANCE, _TIED_TOLERANCE = 1e-2, 3e-4, 1e-7
_WIDE = 2.5  # A second look for a change of sign is this much further out.
_LEAST_RUNS, _MOST_RUNS = 48, 512


class DirectionSearch:
    """The search for a direction, from the slopes at some random points, the `scores`.

    It also learns the `gain` of independent lines, and the `search_cost` of one root.
    """

    def __init__(self, model: BaseModel, pilot: Pilot) -> None:
        inputs = model.drawn.size
        if not inputs:
            raise NotApplicableError("the model has no random input")
        if model.rising is not None and not model.rising.any():
            raise NotApplicableError("every input can also lower the response")
        self.model = model
        self.pilot = pilot
        self.rng = generator(pilot.execution.apart("line").rng)
        cost = 5 * model.slope_cost + 30  # Of one point, with its slopes and its roots.
        pilot.require(_LEAST_RUNS * cost)
        values = 2**14 if model.rising is None else 2**20
        runs = np.clip(min(values / inputs, pilot.left / cost), _LEAST_RUNS, _MOST_RUNS)
        self.scores = self.rng.standard_normal((inputs, int(runs)))

    def _slopes(self, scores: Floats) -> Floats:
        self.pilot.spend(scores.shape[1] * self.model.slope_cost)
        return self.model.slopes(scores)

    def first_lines(self) -> Lines:
        """Find each input's sign, and return lines along the average slope."""
        model = self.model
        responses = model.at_scores(self.scores.copy())
        self.pilot.spent += responses.size
        self.slopes = self._slopes(self.scores)
        if model.rising is None:
            further = self._slopes(_WIDE * self.scores[:, :_LEAST_RUNS])
            self.signs = _signs(model, np.hstack([self.slopes, further]), responses)
        else:
            self.signs = model.rising.astype(float)  # The other inputs stay where they are.
        direction = _direction(self.slopes, np.ones(responses.size), self.signs)
        slope = float(np.mean(direction @ self.slopes)) or float(np.ptp(responses)) or 1.0
        anchor = 0.0, float(np.median(responses)), slope
        rotation = Reflections.onto(direction[None], first_axis=-1)
        allowance = self.pilot.left / responses.size
        return Lines(model, direction, rotation, responses, anchor, _PILOT_TOLERANCE, allowance)

    def turned(self, lines: Lines, t: float) -> Lines:
        """Turn the lines, since only the slopes where they cross `t` really count."""
        inputs, runs = self.scores.shape
        _, median, slope = lines.anchor
        lines = replace(lines, anchor=(float(np.clip((t - median) / slope, -4, 4)), t, slope))
        slopes, weights = self.slopes, np.ones(runs)
        for _ in range(3):
            state = lines.through(self.scores)
            s = replace(lines, allowance=self.pilot.left / runs).roots(state, t)
            self.pilot.spent += int(state[-1].sum())
            self.search_cost = float(state[-1].mean())
            probabilities = ndtr(s)
            self.gain = (
                probabilities.mean() * (1 - probabilities.mean()) / max(probabilities.var(), 1e-300)
            )
            reached = np.isfinite(s)
            if reached.sum() < runs // 4:
                break
            s = s[reached]
            slopes = self._slopes(state[:inputs, reached] + np.outer(lines.direction, s))
            weights = _weights(s)
            direction = _direction(slopes, weights, self.signs)
            has_settled = direction @ lines.direction > 0.97
            slope = float(np.mean(direction @ slopes)) or slope
            lines = replace(lines, direction=direction, anchor=(float(np.median(s)), t, slope))
            if has_settled:
                break

        # The last axis goes along the lines, and the first ones to where the slopes vary most.
        across = _units(slopes) * np.sqrt(weights)
        across -= np.outer(lines.direction, lines.direction @ across)
        others = principal_directions(across, _ROTATED, self.rng)
        vectors, _ = np.linalg.qr(np.column_stack([lines.direction, others]))
        rotation = Reflections.onto(np.ascontiguousarray(vectors.T), first_axis=-1)
        has_ties = np.unique(lines.responses).size < runs  # Fine steps could pass for a slope.
        tolerance = _TIED_TOLERANCE if has_ties else _TOLERANCE
        return replace(lines, rotation=rotation, tolerance=tolerance)


def _signs(model: BaseModel, slopes: Floats, responses: Floats) -> Floats:
    """Return 1, -1 or 0 for each input, or raise ValueError if one goes both ways."""
    noise = 1e-5 * np.ptp(responses) + 1e-12 * np.abs(responses).max()
    rises, falls = (slopes > noise).any(axis=1), (slopes < -noise).any(axis=1)
    if np.any(rises & falls):
        index = int(model.drawn[np.argmax(rises & falls)])
        names = [repr(name) for name, where in named_inputs(model).items() if index in where]
        raise ValueError(
            "method 'line' needs a response that is monotone in each input, but this one both "
            f"rises and falls with input {[*names, index][0]}; leave out 'line'"
        )
    if not np.any(rises | falls):
        raise NotApplicableError("no input moved the response in its pilot")
    return rises.astype(float) - falls


def _weights(s: Floats) -> Floats:
    """Weigh each crossing by its normal density, but flatten that until enough of them count."""
    weights = np.exp((np.min(s**2) - s**2) / 2)
    while weights.sum() ** 2 < min(20, s.size / 2) * (weights**2).sum():
        weights = np.sqrt(weights + 1e-300)
    return weights


def _units(slopes: Floats) -> Floats:
    """Scale each run's slopes to a length of 1."""
    slopes = slopes / scale_of(slopes.ravel())
    return slopes / np.maximum(np.linalg.norm(slopes, axis=0), 1e-150)


def _direction(slopes: Floats, weights: Floats, signs: Floats) -> Floats:
    """Return the average way up, in which no input moves against its sign."""
    direction = signs * np.maximum(signs * (_units(slopes) @ weights), 0)
    if not direction.any():
        direction = signs
    return direction / np.linalg.norm(direction)
