"""Parallel lines through the space of normal scores, and where the response crosses a level.

Write a run's inputs as normal scores z, and split them as z = w + s a. The unit vector a is the
*direction*, and w is at right angles to it. Then s is a standard normal, independent of w. If the
response rises with s and reaches t at s*, it follows that P(Y <= t | w) = Phi(s*).
"""

import math
from dataclasses import dataclass

import numpy as np

from vrtlib._jit import kernel
from vrtlib._types import Floats, Integers
from vrtlib.designs.base import block_runs
from vrtlib.distributions.marginals import to_scores
from vrtlib.models.base import BaseModel, NotApplicableError
from vrtlib.techniques.line_sampling import root_finding
from vrtlib.techniques.rotation import Reflections


@dataclass(frozen=True, eq=False)
class Lines:
    """The lines in one direction. A state holds each line's w, and then its root's bracket.

    Attributes
    ----------
    direction : ndarray
        The vector a, with one entry for each input that the model draws.
    rotation : Reflections
        It turns independent scores, of which the last is 0, into w.
    responses : ndarray
        Those of a pilot's ordinary runs.
    anchor : tuple
        A typical point (s, response) near the crossings, and the slope there.
    tolerance : float
        How well the last two estimates of an s* must agree. The last is far nearer still.
    allowance : float
        The evaluations that the lines of a state may take, on average.
    """

    model: BaseModel
    direction: Floats
    rotation: Reflections
    responses: Floats
    anchor: tuple[float, float, float]
    tolerance: float
    allowance: float = math.inf

    def from_uniforms(self, block: Floats) -> Floats:
        """Return the state of the lines that a block of uniforms stands for."""
        state = np.vstack([block, root_finding.no_brackets(block.shape[1])])
        w = state[: len(block)]
        to_scores(w, np.arange(len(w)))
        w[-1] = 0
        self.rotation.apply(w)
        return state

    def through(self, scores: Floats) -> Floats:
        """Return the state of the lines that pass through some given points."""
        along = np.einsum("d,dn->n", self.direction, scores)
        w = scores - np.outer(self.direction, along)
        return np.vstack([w, root_finding.no_brackets(along.size)])

    def roots(self, state: Floats, t: float) -> Floats:
        """Return s* for each line, and note in the state what was learnt."""
        t += self.model.rounding * abs(t)
        s, response, slope = self.anchor
        start = s + np.clip((t - response) / slope, -4, 4)
        w = np.ascontiguousarray(state[: -root_finding.ROWS])

        def responses_at(runs: Integers, s: Floats) -> Floats:
            if state[-1].sum() + runs.size > self.allowance * state.shape[1]:
                raise NotApplicableError(
                    f"the search along a line takes over {self.allowance:.0f} evaluations, which "
                    "is more than its budget; double max_evaluations, or leave out 'line'"
                )
            return self.responses_at(w, runs, s)

        try:
            return root_finding.roots(
                responses_at, state[-root_finding.ROWS :], t, start, slope, self.tolerance
            )
        except root_finding.NotMonotoneError:
            raise ValueError(
                "method 'line' needs a response that is monotone in each input, but this one fell "
                "where its pilot had seen it rise; leave out 'line'"
            ) from None

    def responses_at(self, w: Floats, runs: Integers, s: Floats) -> Floats:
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
def _place(scores: Floats, w: Floats, direction: Floats, runs: Integers, s: Floats) -> None:
    """Set scores: (inputs, k) to w + s a, for k of the runs of w: (inputs, any)."""
    for row in range(len(scores)):
        values, offsets, step = scores[row], w[row], direction[row]
        for index in range(values.size):
            values[index] = offsets[np.uintp(runs[index])] + s[index] * step
