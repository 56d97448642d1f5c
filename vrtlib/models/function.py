"""A model made from the reader's own function."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vrtlib._types import Floats, Integers
from vrtlib._validation import count, finite
from vrtlib.models.base import BaseModel, CannotConditionError, Conditional, no_controls


class Model(BaseModel):
    """Any simulation that can be written as a function of uniform random numbers.

    Parameters
    ----------
    function : callable
        Takes an array `u` of shape ``(n, dimension)`` and returns the n responses, each computed
        from its own row. It draws no random numbers. Several threads call it at once; if it
        cannot bear that, pass ``workers=1`` to the experiment.
    dimension : int
        The number of uniforms in one run.
    controls : callable, optional
        Takes `u` and returns the controls, with shape ``(n,)`` or ``(n, q)``. Alternatively,
        `function` may return the pair ``(responses, controls)``.
    control_means : array_like, optional
        The exact means of the controls, which the methods ``cv`` and ``split`` need.
    control_names : sequence of str, optional
        Names by which warnings refer to the controls.
    conditional_mean : callable, optional
        Takes `u` and returns E[Y | X], for ``ce`` with a `Mean`.
    conditional_cdf : callable, optional
        Takes `u` and a number t and returns P(Y <= t | X), for ``ce`` with a `Probability` or a
        `Quantile`.
    conditional_controls : callable, optional
        Takes `u` and returns E[C | X], for ``ce+cv``.
    inputs : mapping, optional
        Names for inputs (an index, indices or a slice each), for a design's `on`.

    Examples
    --------
    >>> model = Model(lambda u: u.sum(axis=1), dimension=2)
    >>> model([[0.25, 0.5]])
    array([0.75])
    """

    def __init__(
        self,
        function: Callable[[Floats], Any],
        dimension: int,
        *,
        controls: Callable[[Floats], ArrayLike] | None = None,
        control_means: ArrayLike | None = None,
        control_names: Sequence[str] | None = None,
        conditional_mean: Callable[[Floats], ArrayLike] | None = None,
        conditional_cdf: Callable[[Floats, float], ArrayLike] | None = None,
        conditional_controls: Callable[[Floats], ArrayLike] | None = None,
        inputs: Mapping[str, Any] | None = None,
    ) -> None:
        if not callable(function):
            raise ValueError(f"function must be callable, not {function!r}")
        if control_means is None and (controls or conditional_controls):
            raise ValueError("control_means must be given with the controls")
        self.dimension = count("dimension", dimension)
        self._function = function
        self._controls = controls
        self._conditional_mean = conditional_mean
        self._conditional_cdf = conditional_cdf
        self._conditional_controls = conditional_controls
        self._inputs = dict(inputs or {})
        self._means = finite("control_means", [] if control_means is None else control_means)
        self._means = self._means.flatten()
        numbered = [f"control {index}" for index in range(self._means.size)]
        self._names = tuple(numbered if control_names is None else control_names)
        if len(self._names) != self._means.size:
            raise ValueError("control_names and control_means must have the same length")

    @property
    def inputs(self) -> Mapping[str, Any]:
        """Names for inputs or sets of inputs, which a design's `on` accepts."""
        return dict(self._inputs)

    @property
    def control_means(self) -> Floats:
        """The exact means of the controls; empty if the model has none."""
        return self._means.copy()

    @property
    def control_names(self) -> tuple[str, ...]:
        """The names of the controls."""
        return self._names

    def run(self, block: Floats, controls: bool) -> tuple[Floats, Floats]:
        """Simulate a block of uniforms, for the experiments."""
        values = None
        if controls and self._controls is not None:
            values = self._controls(block.copy().T)
        response = self._function(block.copy().T)  # Copies, since a function may write into u.
        if isinstance(response, tuple) and len(response) == 2:
            response, values = response
        response = _checked("function", response, block, 1)[0]
        if not controls or not self._means.size:
            return response, no_controls(block)
        if values is None:
            raise ValueError("the model has control_means, but nothing returns its controls")
        return response, _checked("controls", values, block, self._means.size)

    def conditional(self, mean: bool) -> Conditional:
        """Return the model conditioned for its mean, or else for its cdf, for the experiments."""
        function = self._conditional_mean if mean else self._conditional_cdf
        if function is None:
            name = "conditional_mean" if mean else "conditional_cdf"
            raise CannotConditionError(f"the model has no {name}")
        return _GivenConditional(self, self.drawn, mean, function, self._conditional_controls)

    def __repr__(self) -> str:
        name = getattr(self._function, "__name__", "function")
        return f"Model({name}, dimension={self.dimension})"


@dataclass(frozen=True, eq=False)
class _GivenConditional(Conditional):
    """Conditioning by the user's `function`, which gives the mean or else the cdf."""

    model: Model
    drawn: Integers
    mean: bool
    function: Callable[..., ArrayLike]
    controls: Callable[[Floats], ArrayLike] | None

    def run(self, block: Floats, controls: bool) -> tuple[Floats, Floats]:
        state = block  # The cdf needs the uniforms themselves.
        if self.mean:
            state = _checked("conditional_mean", self.function(block.copy().T), block, 1)
        if not controls:
            return state, no_controls(block)
        if self.controls is None:
            raise ValueError("'ce' with control variates needs the model's conditional_controls")
        values = self.controls(block.copy().T)
        return state, _checked("conditional_controls", values, block, self.model.control_means.size)

    def cdf(self, state: Floats, t: float) -> Floats:
        values = self.function(state.copy().T, t)
        probabilities = _checked("conditional_cdf", values, state, 1)[0]
        if np.any(np.abs(probabilities - 0.5) > 0.5 + 1e-9):
            raise ValueError(f"the model's conditional_cdf is not between 0 and 1 at t = {t:g}")
        return probabilities

    def rough_responses(self, state: Floats) -> Floats:
        responses, _ = self.model.run(state[:, :1024], controls=False)
        return responses


def _checked(source: str, values: Any, block: Floats, columns: int) -> Floats:
    """Return what a user's function gave as a finite array of shape (columns, runs)."""
    runs = block.shape[1]
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        raise ValueError(f"the model's {source} must return real numbers, not {array.dtype}")
    one_column = columns == 1 and array.shape == (runs,)
    if array.shape != (runs, columns) and not one_column:
        wanted = f"({runs},)" if columns == 1 else f"({runs}, {columns})"
        raise ValueError(
            f"the model's {source} must return shape {wanted} for {runs} runs, not {array.shape}"
        )
    array = array.reshape(runs, columns).T.astype(float)
    if not np.isfinite(array).all():
        run = int(np.flatnonzero(~np.isfinite(array).all(axis=0))[0])
        kind = "NaN" if np.isnan(array[:, run]).any() else "infinity"
        inputs = np.array2string(block[:, run], threshold=8, precision=6)
        raise ValueError(f"the model's {source} returned {kind} for the inputs u = {inputs}")
    return array
