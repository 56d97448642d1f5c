"""What every model offers to the reader and to the experiments."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vrtlib._types import Floats, Integers
from vrtlib._uniforms import HIGHEST
from vrtlib._validation import finite


class BaseModel(ABC):
    """The base class of the models. To simulate a function of your own, use `Model`.

    Calling a model on an array of uniforms of shape ``(n, dimension)`` gives the n responses.

    Attributes
    ----------
    dimension : int
        The number of uniform inputs of one run.
    """

    dimension: int
    _rounding = 0.0  # A response within this relative distance of a threshold has met it.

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

    def __call__(self, u: ArrayLike) -> Floats:
        """Return the response of each run, given its uniforms as a row of `u`."""
        return self._run(self._block(u, self._rows(False)), False)[0]

    def controls(self, u: ArrayLike) -> Floats:
        """Return the controls of each run, with shape ``(n, q)``."""
        return self._run(self._block(u, self._rows(False)), True)[1].T

    def _block(self, u: ArrayLike, rows: Integers) -> Floats:
        """Copy the inputs `rows` of a user's array into a block."""
        u = finite("u", u)
        if u.ndim != 2 or u.shape[1] != self.dimension:
            raise ValueError(f"u must have shape (n, {self.dimension}), not {u.shape}")
        if u.size and (u.min() < 0 or u.max() > 1):
            raise ValueError("u must lie between 0 and 1")
        return np.ascontiguousarray(np.clip(u.T[rows], np.finfo(float).tiny, HIGHEST))

    # The experiments use what follows. A block is a C-ordered array of shape (inputs, runs), so
    # that each input's values are contiguous, and the model may overwrite it.

    def _rows(self, conditional: bool) -> Integers:
        """Return the inputs that a block holds, the most influential first."""
        return np.arange(self.dimension)

    @abstractmethod
    def _run(self, block: Floats, controls: bool) -> tuple[Floats, Floats]:
        """Return the responses (runs,) and the controls (q, runs), which matter only if asked."""

    def _refuses_conditioning(self, mean: bool) -> str:
        """Return why conditioning cannot give the mean, or else the cdf; empty if it can."""
        return f"{type(self).__name__} has no conditional expectation"

    def _condition(self, block: Floats, controls: bool, mean: bool) -> tuple[Floats, Floats]:
        """Return a state of shape (any, runs), and E[C | X] as `_run` returns the controls.

        The state is E[Y | X], as one row, if `mean`. Otherwise it is whatever `_cdf` needs.
        """
        raise NotImplementedError

    def _rough_responses(self, state: Floats) -> Floats:
        """Return values on the scale of the response, to start the search for a quantile."""
        return state[0]

    def _cdf(self, state: Floats, t: float) -> Floats:
        """Return P(Y <= t | X) for each run of a state."""
        raise NotImplementedError
