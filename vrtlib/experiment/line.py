"""Line sampling: conditioning on everything but one direction.

Write a run's inputs as normal scores z, and split them as z = w + s a. The unit vector a is the
*direction*, and w is at right angles to it. Then s is a standard normal, independent of w. If the
response rises with s and reaches t at s*, it follows that P(Y <= t | w) = Phi(s*).
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import ndtr

from vrtlib._jit import kernel
from vrtlib._types import Floats, Integers
from vrtlib.designs.base import block_runs
from vrtlib.distributions.marginals import to_scores
from vrtlib.experiment import crossing
from vrtlib.models.base import BaseModel, Conditional, no_controls


@dataclass(frozen=True, eq=False)
class Rotation:
    """A rotation of the scores, as I - left^T right, with a few rows in each: (k, inputs).

    It costs k steps for each input, where a full matrix would cost as many as there are inputs.
    """

    left: Floats
    right: Floats

    @classmethod
    def onto(cls, vectors: Floats) -> "Rotation":
        """Turn the last axis onto the first of some orthonormal vectors, up to its sign.

        The first axes, where a design is most even, go onto the others. It is a product of
        reflections, one for each vector, and so leaves the remaining axes nearly alone.
        """
        left, right = np.zeros_like(vectors), np.zeros_like(vectors)
        for index, vector in enumerate(vectors):
            axis = index - 1
            mirror = vector - right.T @ (left @ vector)  # As the earlier reflections see it.
            mirror[axis] += np.copysign(1, mirror[axis])
            mirror /= np.linalg.norm(mirror)
            left[index] = 2 * (mirror - left.T @ (right @ mirror))
            right[index] = mirror
        return cls(left, right)

    def apply(self, scores: Floats) -> None:
        """Rotate a block in place."""
        sums = np.zeros((len(self.right), scores.shape[1]))
        _add_product(sums, self.right, scores)
        _add_product(scores, np.ascontiguousarray(-self.left.T), sums)


@dataclass(frozen=True, eq=False)
class Line(Conditional):
    """A model that is conditioned on w. Its state holds w, and then `crossing`'s brackets.

    Attributes
    ----------
    direction : ndarray
        The vector a, with one entry for each of the inputs `drawn`.
    rotation : Rotation
        It turns independent scores, of which the last is 0, into w.
    responses : ndarray
        Those of a pilot's ordinary runs.
    anchor : tuple
        A typical point (s, response) near the crossings, and the slope there.
    tolerance : float
        How well the last two estimates of an s* must agree. The last is far nearer still.
    gain : float
        The variance ratio of independent lines, as far as the pilot saw it.
    """

    model: BaseModel
    drawn: Integers
    direction: Floats
    rotation: Rotation
    responses: Floats
    anchor: tuple[float, float, float]
    tolerance: float
    gain: float = np.inf

    @property
    def centre(self) -> float:
        """A typical response, which parts the lower tail from the upper one."""
        return float(np.median(self.responses))

    def run(self, block: Floats, controls: bool) -> tuple[Floats, Floats]:
        """Turn a block of uniforms into lines. Nothing is evaluated until a cdf is asked for."""
        state = np.vstack([block, crossing.no_brackets(block.shape[1])])
        w = state[: len(block)]
        to_scores(w, np.arange(len(w)))
        w[-1] = 0
        self.rotation.apply(w)
        return state, no_controls(block)

    def through(self, scores: Floats) -> Floats:
        """Return the state of the lines that pass through some given points."""
        along = np.einsum("d,dn->n", self.direction, scores)
        w = scores - np.outer(self.direction, along)
        return np.vstack([w, crossing.no_brackets(along.size)])

    def cdf(self, state: Floats, t: float) -> Floats:
        """Return the chance that s falls short of the crossing."""
        return ndtr(self.crossings(state, t))

    def survival(self, state: Floats, t: float) -> Floats:
        """Return the chance that s falls beyond it."""
        return ndtr(-self.crossings(state, t))

    def rough_responses(self, state: Floats) -> Floats:
        """Return the pilot's responses, which cost nothing more."""
        return self.responses

    def crossings(self, state: Floats, t: float) -> Floats:
        """Return s* for each line, and note in the state what was learnt."""
        t += self.model.rounding * abs(t)
        s, response, slope = self.anchor
        start = s + np.clip((t - response) / slope, -4, 4)
        heights = partial(self.heights, np.ascontiguousarray(state[: -crossing.ROWS]))
        try:
            return crossing.crossings(
                heights, state[-crossing.ROWS :], t, start, slope, self.tolerance
            )
        except crossing.NotMonotoneError:
            raise ValueError(
                "method 'line' needs a response that is monotone in each input, but this one fell "
                "where its pilot had seen it rise; leave out 'line'"
            ) from None

    def heights(self, w: Floats, runs: Integers, s: Floats) -> Floats:
        """Return the responses at w + s a, for some `runs` of w."""
        size = max(block_runs(len(w)), self.model.batch)
        responses = np.empty(runs.size)
        for start in range(0, runs.size, size):
            part = slice(start, start + size)
            scores = np.empty((len(w), runs[part].size))
            _place(scores, w, self.direction, runs[part], s[part])
            responses[part] = self.model.at_scores(scores)
        return responses


@kernel
def _add_product(result: Floats, first: Floats, second: Floats) -> None:
    """Add the matrix product of two arrays. NumPy's would start threads inside our workers."""
    inner = len(second)
    for start in range(0, inner - 3, 4):  # Four terms at a time save loads and stores.
        w, x, y, z = second[start], second[start + 1], second[start + 2], second[start + 3]
        for row in range(len(result)):
            total = result[row]
            a, b, c, d = first[row, start : start + 4]
            for run in range(total.size):
                total[run] += a * w[run] + b * x[run] + c * y[run] + d * z[run]
    for term in range(inner - inner % 4, inner):
        for row in range(len(result)):
            total, w, a = result[row], second[term], first[row, term]
            for run in range(total.size):
                total[run] += a * w[run]


@kernel
def _place(scores: Floats, w: Floats, direction: Floats, runs: Integers, s: Floats) -> None:
    """Set scores: (inputs, k) to w + s a, for k of the runs of w: (inputs, any)."""
    for row in range(len(scores)):
        values, offsets, step = scores[row], w[row], direction[row]
        for index in range(values.size):
            values[index] = offsets[np.uintp(runs[index])] + s[index] * step
