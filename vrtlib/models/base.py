"""What every model offers to the reader and to the experiments.

The experiments hand a model *blocks* of uniforms. A block is a C-ordered array of shape
(inputs, runs), so that each input's values are contiguous, and the model may overwrite it.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from vrtlib._compatibility import EarlierModelMembers
from vrtlib._types import Booleans, Floats, Integers
from vrtlib._validation import finite
from vrtlib.designs import block_runs
from vrtlib.designs.uniforms import HIGHEST, LOWEST

TRIAL_RUNS = 2048  # The most evaluations that the search for a user's mistakes takes.


class NotApplicableError(ValueError):
    """A technique does not apply to a model or its target. The message gives the reason."""


class Conditional(ABC):
    """A model with some inputs integrated out. It is run as a model is.

    Attributes
    ----------
    drawn : ndarray
        The inputs X that are still drawn, the most influential first.
    """

    drawn: Integers

    @abstractmethod
    def run(self, block: Floats, controls: bool) -> tuple[Floats, Floats]:
        """Return a state of shape (any, runs), and E[C | X] as a model returns its controls.

        For a mean, the state is one row: E[Y | X]. Otherwise it is whatever `cdf` needs.
        """

    @abstractmethod
    def cdf(self, state: Floats, t: float) -> Floats:
        """Return P(Y <= t | X) for each run of a state."""

    def survival(self, state: Floats, t: float) -> Floats:
        """Return P(Y > t | X) for each run of a state."""
        return 1 - self.cdf(state, t)

    def rough_responses(self, state: Floats) -> Floats:
        """Return values on the scale of the response, to start the search for a quantile."""
        return state[0]


class BaseModel(EarlierModelMembers, ABC):
    """The base class of the models. To simulate a function of your own, use `Model`.

    Calling a model on an array of uniforms of shape ``(n, dimension)`` gives the n responses.

    Attributes
    ----------
    dimension : int
        The number of uniform inputs of one run.
    rounding : float
        A response within this relative distance of a threshold has met it.
    batch : int
        The runs that a block should hold, if the model is slow on short ones.
    is_users_own : bool
        Whether the user wrote it. It then gets trial calls, and ``auto`` tries its controls.
    has_fixed_inputs : bool
        Whether every run uses each input once, for one purpose.
    outputs : tuple of str
        The names of its responses, if it has several.
    inputs_without_mean : tuple
        The names or the indices of the inputs whose distributions have no finite mean.
    """

    dimension: int
    rounding = 0.0
    batch = 0
    is_users_own = False
    has_fixed_inputs = True
    outputs: tuple[str, ...] = ()
    inputs_without_mean: tuple[Any, ...] = ()

    @property
    def inputs(self) -> Mapping[str, Any]:
        """Names for inputs or sets of inputs, which a design's `on` accepts."""
        return {}

    @property
    def control_means(self) -> Floats:
        """The exact means of the controls; empty if the model has none."""
        return np.empty(0)

    @property
    def control_names(self) -> tuple[str, ...]:
        """The names of the controls."""
        return ()

    def cautions(self, trial_runs: int = TRIAL_RUNS) -> Sequence[str]:
        """Return the mistakes in it that so many evaluations reveal."""
        return ()

    @property
    def drawn(self) -> Integers:
        """The inputs that a block holds, the most influential first."""
        return np.arange(self.dimension)

    @abstractmethod
    def run(self, block: Floats, controls: bool) -> tuple[Floats, Floats]:
        """Return the responses (runs,) or (outputs, runs), and if asked the controls (q, runs)."""

    def run_where_defined(self, block: Floats, controls: bool) -> tuple[Floats, Floats]:
        """Do the same, but give NaN for a run whose response is undefined, and raise nothing."""
        return self.run(block, controls)

    def describe(self, uniforms: Floats) -> str:
        """Return one run's inputs as text, for an error message."""
        return f"u = {np.array2string(uniforms, threshold=20, precision=6)}"

    def conditional(self, mean: bool) -> Conditional:
        """Return the model conditioned for its mean, or else for its cdf."""
        raise NotApplicableError(f"{type(self).__name__} has no conditional expectation")

    @property
    def rising(self) -> Booleans | None:
        """Which of the inputs `drawn` are known never to lower the response; None if unknown."""
        return None

    def at_scores(self, scores: Floats) -> Floats:
        """Return the responses to a block of normal scores, which it may overwrite."""
        return self.run(to_uniforms(scores), controls=False)[0]

    def slopes(self, scores: Floats, step: float = 0.5) -> Floats:
        """Return roughly how fast the response rises with each score: (inputs, ..., runs).

        The default `step` is long enough to notice a jump now and then.
        """
        inputs, runs = scores.shape
        steps = np.where(scores > 0, -step, step)
        responses = self.at_scores(scores.copy())
        slopes = []
        together = max(block_runs(inputs) // runs, 1)  # One block moves so many inputs in turn.
        for start in range(0, inputs, together):
            rows = np.arange(start, min(start + together, inputs))
            moved = np.repeat(scores[:, None], rows.size, axis=1)
            moved[rows, rows - start] += steps[rows]
            found = self.at_scores(moved.reshape(inputs, -1))
            rises = found.reshape(*responses.shape[:-1], -1, runs) - responses[..., None, :]
            slopes.append(np.moveaxis(rises / steps[rows], -2, 0))
        return np.concatenate(slopes)

    @property
    def slope_cost(self) -> int:
        """The evaluations that `slopes` takes for one run."""
        return self.drawn.size + 1

    def __call__(self, u: ArrayLike) -> Floats:
        """Return the response of each run, given its uniforms as a row of `u`."""
        responses, _ = self.run(as_block(u, self.dimension, self.drawn), controls=False)
        return responses.T

    def controls(self, u: ArrayLike) -> Floats:
        """Return the controls of each run, with shape ``(n, q)``."""
        _, controls = self.run(as_block(u, self.dimension, self.drawn), controls=True)
        return controls.T


def named_inputs(model: BaseModel) -> Mapping[str, Integers]:
    """Return the indices of the inputs that each of a model's names stands for."""
    indices = np.arange(model.dimension)
    return {
        name: np.atleast_1d(indices[list(where) if isinstance(where, tuple) else where])
        for name, where in model.inputs.items()
        if not hasattr(where, "cdf")  # The model warns of that mistake.
    }


def as_block(u: ArrayLike, dimension: int, drawn: Integers) -> Floats:
    """Check a user's uniforms (n, dimension), and copy the inputs `drawn` into a block."""
    u = finite("u", u)
    if u.ndim != 2 or u.shape[1] != dimension:
        raise ValueError(f"u must have shape (n, {dimension}), not {u.shape}")
    if u.size and (u.min() < 0 or u.max() > 1):
        raise ValueError("u must lie between 0 and 1")
    inside = np.clip(u.T[drawn], np.finfo(float).tiny, HIGHEST)
    return np.ascontiguousarray(inside)


def to_uniforms(scores: Floats) -> Floats:
    """Return the uniforms that some normal scores stand for."""
    return np.clip(ndtr(scores), LOWEST, HIGHEST)


def no_controls(block: Floats) -> Floats:
    """Return the controls of a block for which none were asked."""
    return np.empty((0, block.shape[1]))
