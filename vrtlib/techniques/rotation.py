"""Rotations of the normal scores, which give a design's best coordinates to the best directions.

A rotated vector of independent standard normals has the same distribution, so nothing is biased.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vrtlib._jit import kernel
from vrtlib._types import Floats
from vrtlib._validation import generator
from vrtlib.distributions.marginals import to_scores
from vrtlib.models.base import NotApplicableError, to_uniforms
from vrtlib.techniques.direct import Direct
from vrtlib.techniques.pilot import Pilot

# These are our own judgement. The performance page measures them against principal components.
_LEAST_POINTS, _MOST_POINTS = 2, 128
_FIRST_POINTS, _UNRELATED = 3, 1.3  # That is 1 for orthogonal gradients, and 3 for parallel ones.
_DIRECTIONS = 16
_PROMISING = 0.92  # The share of the squared gradient that a few directions should hold.
_STEP = 1e-4  # So short that a jump gives no gradient.


class Rotation(Direct):
    """Plain runs, whose inputs are turned onto the principal directions of the gradient.

    These span the *active subspace*. Turning lowers the effective dimension, as the Brownian bridge
    and principal components do for a path, but it needs no knowledge of the model.

    Notes
    -----
    A run is y(Q z), where z holds the normal scores. The first columns of the orthogonal matrix Q
    are the leading eigenvectors of E[g g'], with g for the gradient of y.

    References
    ----------
    Constantine (2015), Active Subspaces, SIAM. Cited through the documentation of ATHENA.
    """

    word = "rotate"
    directions: Floats = np.empty((0, 0))

    def fit(self, pilot: Pilot) -> None:
        """Take the gradient at some random points. If it is 0 at all of them, turn nothing."""
        model, inputs = self.model, self.drawn.size
        if not model.has_fixed_inputs or not inputs:
            raise NotApplicableError("it needs a fixed number of random inputs, and so no streams")
        pilot.require(_LEAST_POINTS * model.slope_cost)
        affordable = min(pilot.left, 2**16) / model.slope_cost
        points = int(np.clip(affordable, _LEAST_POINTS, _MOST_POINTS))
        rng = generator(pilot.execution.apart("rotation").rng)
        scores = rng.standard_normal((inputs, points))
        slopes = self._slopes(scores[:, :_FIRST_POINTS], pilot)
        if pilot.is_choosing and _are_unrelated(slopes[:, 0]):
            raise NotApplicableError("its first gradients point in unrelated directions")
        if points > _FIRST_POINTS:
            slopes = np.dstack([slopes, self._slopes(scores[:, _FIRST_POINTS:], pilot)])

        largest = np.abs(slopes).max(axis=(0, 2), keepdims=True)  # So that outputs count equally.
        gradients = (slopes / np.where(largest > 0, largest, 1)).reshape(inputs, -1)
        share = 0.0
        if found := int(gradients.any(axis=0).sum()):
            self.directions = principal_directions(gradients, min(found, _DIRECTIONS), rng)
            # So many directions would hold all of so many gradients, whatever the model.
            leading = self.directions[:, : np.clip(min(inputs // 8, found // 3), 1, 4)]
            share = np.square(leading.T @ gradients).sum() / np.square(gradients).sum()
        if pilot.is_choosing and share <= _PROMISING:
            raise NotApplicableError("no few directions hold most of the gradient")

    def _slopes(self, scores: Floats, pilot: Pilot) -> Floats:
        """Return the gradients at some points: (inputs, outputs, points)."""
        inputs, points = scores.shape
        pilot.spent += points * self.model.slope_cost
        return self.model.slopes(scores, _STEP).reshape(inputs, -1, points)

    @cached_property
    def reflections(self) -> "Reflections":
        """The rotation of the first axes onto the directions."""
        return Reflections.onto(np.ascontiguousarray(self.directions.T))

    def run(self, block: Floats, controls: bool) -> tuple[Floats, Floats]:
        """Turn the block's normal scores, and run the model on the uniforms that result."""
        if self.directions.size:
            to_scores(block, np.arange(len(block)))
            self.reflections.apply(block)
            block = to_uniforms(block)
        return super().run(block, controls)


@dataclass(frozen=True, eq=False)
class Reflections:
    """A rotation of the scores, as I - left^T right, with a few rows in each: (k, inputs).

    It costs k steps for each input, where a full matrix would cost as many as there are inputs.
    """

    left: Floats
    right: Floats

    @classmethod
    def onto(cls, vectors: Floats, first_axis: int = 0) -> "Reflections":
        """Turn the axes from `first_axis` on onto some orthonormal vectors, up to their signs.

        It is a product of Householder reflections, one for each vector, and so leaves the
        remaining axes nearly alone.
        """
        left, right = np.zeros_like(vectors), np.zeros_like(vectors)
        for index, vector in enumerate(vectors):
            axis = first_axis + index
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


def _are_unrelated(gradients: Floats) -> bool:
    """Say whether a few gradients (inputs, points) are all nearly at right angles."""
    lengths = np.hypot.reduce(np.abs(gradients), axis=0)
    return bool(lengths.all() and np.linalg.norm(gradients / lengths, ord=2) ** 2 < _UNRELATED)


def principal_directions(gradients: Floats, number: int, rng: np.random.Generator) -> Floats:
    """Return the leading eigenvectors of the gradients' mean outer product: (inputs, number).

    The power method finds them at a cost that is linear in the inputs. There are fewer if the
    `gradients` (inputs, points) span fewer.
    """
    if len(gradients) <= number + 8:
        basis = np.eye(len(gradients))
    else:
        basis = rng.standard_normal((len(gradients), number + 8))
        for _ in range(3):
            basis, _ = np.linalg.qr(gradients @ (gradients.T @ basis))
    turns, _, _ = np.linalg.svd(basis.T @ gradients, full_matrices=False)
    return (basis @ turns)[:, :number]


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
