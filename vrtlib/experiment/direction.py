"""The pilot of line sampling: find each input's sign, the direction, and the rotation."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from vrtlib._types import Floats
from vrtlib._validation import generator
from vrtlib.estimators.quantiles import sample_quantile
from vrtlib.experiment.line import Line, Rotation
from vrtlib.experiment.pairing import named_inputs
from vrtlib.experiment.procedure import Procedure
from vrtlib.experiment.workers import Execution
from vrtlib.models.base import BaseModel
from vrtlib.targets import Quantile

_ROTATED = 15  # So many further directions get a design's best coordinates.
_PILOT_TOLERANCE, _TOLERANCE, _TIED_TOLERANCE = 1e-2, 3e-4, 1e-7
_WIDE = 2.5  # A second look for a change of sign is this much further out.


def fitted(procedure: Procedure, execution: Execution) -> Procedure:
    """Return the procedure with a line that is aimed at the middle point of its target."""
    model = procedure.model
    inputs = model.drawn.size
    if not inputs:
        raise ValueError("method 'line' does not apply: the model has no random input")
    rising = model.rising
    if rising is not None and not rising.any():
        raise ValueError("method 'line' does not apply: every input can also lower the response")
    rng = generator(execution.rng)
    runs = int(np.clip(2**14 // inputs if rising is None else 2**20 // inputs, 48, 512))
    scores = rng.standard_normal((inputs, runs))
    responses = model.at_scores(scores.copy())
    slopes = model.slopes(scores)
    spent = runs * (1 + model.slope_cost)
    if rising is not None:
        signs = rising.astype(float)  # A line leaves the other inputs where they are.
    else:
        further = model.slopes(_WIDE * scores[:, :48])
        signs = _signs(model, np.hstack([slopes, further]), responses)
        spent += 48 * model.slope_cost

    # The average slope gives a first line. But only the slopes where it crosses t really count.
    direction = _direction(slopes, np.ones(runs), signs)
    slope = float(np.mean(direction @ slopes)) or float(responses.std()) or 1.0
    anchor = 0.0, float(np.median(responses)), slope
    rotation = Rotation.onto(direction[None])
    line = Line(model, model.drawn, direction, rotation, responses, anchor, _PILOT_TOLERANCE)
    t = _aim(procedure, line, scores)
    line = replace(line, anchor=(float(np.clip((t - anchor[1]) / slope, -4, 4)), t, slope))
    weights = np.ones(runs)
    for _ in range(3):
        state = line.through(scores)
        s = line.crossings(state, t)
        spent += int(state[-1].sum())
        chances = ndtr(s)
        gain = chances.mean() * (1 - chances.mean()) / max(chances.var(), 1e-300)
        line = replace(line, gain=float(gain))
        reached = np.isfinite(s)
        if reached.sum() < runs // 4:
            break
        s = s[reached]
        slopes = model.slopes(state[:inputs, reached] + np.outer(line.direction, s))
        spent += s.size * model.slope_cost
        weights = _weights(s)
        direction = _direction(slopes, weights, signs)
        has_settled = direction @ line.direction > 0.97
        slope = float(np.mean(direction @ slopes)) or slope
        line = replace(line, direction=direction, anchor=(float(np.median(s)), t, slope))
        if has_settled:
            break

    rotation = Rotation.onto(_leading_vectors(line.direction, slopes, weights, rng))
    has_ties = np.unique(responses).size < runs  # Fine steps could pass for a straight line.
    line = replace(line, rotation=rotation, tolerance=_TIED_TOLERANCE if has_ties else _TOLERANCE)
    return replace(procedure, line=line, pilot_runs=procedure.pilot_runs + spent)


def _aim(procedure: Procedure, line: Line, scores: Floats) -> float:
    """Return the target's middle threshold, or a rough value of its middle quantile."""
    points = np.sort(procedure.target.points, axis=None)
    middle = float(points[points.size // 2])
    if not isinstance(procedure.target, Quantile):
        return middle
    if min(middle, 1 - middle) * line.responses.size >= 5:
        return float(sample_quantile(line.responses, middle))
    rough = replace(procedure, line=line)
    return float(rough.inverse(*rough.separate(line.through(scores)))(np.array([middle]))[0])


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
        raise ValueError("method 'line' does not apply: no input moved the response in its pilot")
    return rises.astype(float) - falls


def _weights(s: Floats) -> Floats:
    """Weigh each crossing by its normal density, but flatten that until enough of them count."""
    weights = np.exp((np.min(s**2) - s**2) / 2)
    while weights.sum() ** 2 < min(20, s.size / 2) * (weights**2).sum():
        weights = np.sqrt(weights + 1e-300)
    return weights


def _units(slopes: Floats) -> Floats:
    """Scale each run's slopes to a length of 1."""
    return slopes / np.maximum(np.linalg.norm(slopes, axis=0), 1e-150)


def _direction(slopes: Floats, weights: Floats, signs: Floats) -> Floats:
    """Return the average way up, in which no input moves against its sign."""
    direction = signs * np.maximum(signs * (_units(slopes) @ weights), 0)
    if not direction.any():
        direction = signs
    return direction / np.linalg.norm(direction)


def _leading_vectors(
    direction: Floats, slopes: Floats, weights: Floats, rng: np.random.Generator
) -> Floats:
    """Return the direction, then the orthogonal ones along which the slopes vary most."""
    across = _units(slopes) * np.sqrt(weights)
    across -= np.outer(direction, direction @ across)
    basis = rng.standard_normal((direction.size, _ROTATED + 8))
    for _ in range(3):  # The power method finds the leading few, at a cost linear in the inputs.
        basis, _ = np.linalg.qr(across @ (across.T @ basis))
    turns, _, _ = np.linalg.svd(basis.T @ across, full_matrices=False)
    vectors, _ = np.linalg.qr(np.column_stack([direction, (basis @ turns)[:, :_ROTATED]]))
    return np.ascontiguousarray(vectors.T)
