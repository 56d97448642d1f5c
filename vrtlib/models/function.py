"""A model made from the reader's own function."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vrtlib._types import Floats, Integers
from vrtlib._validation import choice, settle
from vrtlib.models import calling, feeds, mistakes
from vrtlib.models.base import TRIAL_RUNS, BaseModel, Conditional, NotApplicableError, no_controls
from vrtlib.models.history import History

_WIDE = 128  # With more inputs, a function is likely to loop over them in Python.


class Model(BaseModel):
    """Any simulation that can be written as a function of uniform random numbers.

    Parameters
    ----------
    function : callable
        Takes an array `u` of shape ``(n, dimension)`` and returns the n responses, each computed
        from its own row. It draws no random numbers. Several threads call it at once; if it
        cannot bear that, pass ``workers=1`` to the experiment.
    dimension : int, optional
        The number of uniforms in one run. Give this, `distributions` or `streams`.
    distributions : mapping or sequence, optional
        One distribution for each input. The functions then get variates in place of uniforms,
        one column for each, in this order. A mapping's keys name the inputs.
    streams : mapping, optional
        For a run that draws a varying number of variates: a name for each purpose, with the
        number of draws that the design should govern. The functions are then called for one run
        at a time, with a dict that has a `random.Random` for each name. Draws beyond that number
        are pseudo-random, which costs precision but causes no bias. A stream also takes NumPy's
        names for single draws, such as ``exponential(scale)`` and ``normal(loc, scale)``.
    vectorized : bool, default True
        If False, each function takes one run's row, and returns that run's result.
    controls : callable, optional
        Takes `u` and returns the controls, with shape ``(n,)`` or ``(n, q)``. Alternatively,
        `function` may return the pair ``(responses, controls)``.
    control_means : array_like, optional
        The exact means of the controls, which the methods ``cv`` and ``split`` need. A dict or a
        Series names them too.
    control_names : sequence of str, optional
        Names for the controls, by which labelled ones are matched to their means.
    conditional_mean : callable, optional
        Takes `u` and returns E[Y | X], for ``ce`` with a `Mean`.
    conditional_cdf : callable, optional
        Takes `u` and a number t and returns P(Y <= t | X), for ``ce`` with a `Probability` or a
        `Quantile`.
    conditional_controls : callable, optional
        Takes `u` and returns E[C | X], for ``ce+cv``.
    inputs : mapping, optional
        Names for inputs (an index, indices or a slice each), for a design's `on`. `difference`
        matches inputs by them.
    correlation : array_like, optional
        With `distributions`: the correlation matrix of the inputs' normal scores, which makes a
        Gaussian copula. Each input keeps its own distribution. For normal inputs it is their own
        correlation matrix. A DataFrame is matched to the inputs by its labels.
    outputs : sequence of str, optional
        Names for several responses. The function then returns shape ``(n, outputs)``, a tuple with
        one entry for each, or anything that is labelled with these names, such as a dict, a
        DataFrame, a Series or a named tuple. Any target is estimated for all of them from the same
        runs. ``model[name]`` is the model of one.

    Notes
    -----
    Before the first experiment, the function is called on a few trial runs. A response that does
    not follow from its own inputs alone brings a warning. So does a conditional function or a
    control's mean that the runs contradict. A masked value counts as NaN.

    If an experiment fails or is interrupted, the error has the attributes ``inputs`` and
    ``responses``, with a row for each evaluation so far, up to 32 MB. Under `difference`, each is a
    list with an entry for each `Model`. Runs that were made in other processes are not among them.

    Examples
    --------
    >>> model = Model(lambda u: u.sum(axis=1), dimension=2)
    >>> model([[0.25, 0.5]])
    array([0.75])

    >>> from vrtlib import Uniform
    >>> laws = {"sold": Uniform(0, 200), "price": Uniform(1, 2)}
    >>> Model(lambda x: x[0] * x[1], distributions=laws, vectorized=False)([[0.5, 0.5]])
    array([150.])
    """

    is_users_own = True
    _forgives = False
    _output = 0
    _history: History | None = None

    def __init__(
        self,
        function: Callable[[Any], Any],
        dimension: int | None = None,
        *,
        distributions: Mapping[str, Any] | Sequence[Any] | None = None,
        streams: Mapping[str, int] | None = None,
        vectorized: bool = True,
        controls: Callable[[Floats], ArrayLike] | None = None,
        control_means: ArrayLike | None = None,
        control_names: Sequence[str] | None = None,
        conditional_mean: Callable[[Floats], ArrayLike] | None = None,
        conditional_cdf: Callable[[Floats, float], ArrayLike] | None = None,
        conditional_controls: Callable[[Floats], ArrayLike] | None = None,
        inputs: Mapping[str, Any] | None = None,
        correlation: ArrayLike | None = None,
        outputs: Sequence[str] | None = None,
    ) -> None:
        if not callable(function):
            raise ValueError(f"function must be callable, not {function!r}")
        if control_means is None and (controls or conditional_controls):
            raise ValueError("control_means must be given with the controls")
        self.outputs = self._columns = calling.output_names(outputs)
        if self.outputs and conditional_cdf is not None:
            raise ValueError("conditional_cdf is for one response, so it cannot go with outputs")
        self._feed = _feed(dimension, distributions, streams, correlation)
        self.has_fixed_inputs = streams is None
        self.dimension = self._feed.dimension
        self.inputs_without_mean = self._feed.without_mean
        if distributions is not None:
            calling.check_signature(function)
        self._vectorized = vectorized and streams is None
        if self._vectorized and self.dimension > _WIDE:
            self.batch = min(2048, 2**24 // self.dimension)
        self._function = function
        self._controls = controls
        self._conditional_mean = conditional_mean
        self._conditional_cdf = conditional_cdf
        self._conditional_controls = conditional_controls
        self._cautions: dict[int, list[str]] = {}
        self._inputs = self._feed.names | dict(inputs or {})
        self._names, self._means = calling.named_means(control_names, control_means)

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

    def __getitem__(self, output: str) -> "Model":
        """Return the model of one of the `outputs`, which any method can take."""
        if not self.outputs:
            raise ValueError("the model has only one response; name several with outputs=[...]")
        index = self.outputs.index(choice("the output", output, self.outputs))
        return self._changed(outputs=(), _output=index, _cautions={})

    def _changed(self, **attributes: Any) -> "Model":
        other = copy.copy(self)
        settle(other, **attributes)
        return other

    def cautions(self, trial_runs: int = TRIAL_RUNS) -> Sequence[str]:
        """Return the mistakes that trial calls reveal, for the experiments."""
        runs = min(61 if self._vectorized else 5, trial_runs // 3)
        if runs > max(self._cautions, default=-1):
            self._cautions[runs] = self._try_out(mistakes.trial_block(self.dimension, runs))
        return self._cautions[max(self._cautions)]

    def _try_out(self, block: Floats) -> list[str]:
        first, second = self._evaluate(block)
        found = mistakes.in_inputs(self._inputs)
        found += mistakes.in_randomness(lambda runs: self.run(runs, False)[0], block, first)
        if second is not None and not self._means.size:
            found.append(
                "The model's function returns two things, and only the first is used. If the "
                "second is a control, give control_means; if it is another response, give outputs."
            )
        elif second is not None and self._controls is not None:
            found.append("The model's function returns the controls, so controls= is not used.")
        return found

    def call(self, function: Callable[..., Any], block: Floats, *more: Any) -> Any:
        """Call one of the user's functions on a block, in the way that it was written for."""
        runs = self._feed.runs(block)
        if self._vectorized:
            return function(runs, *more)
        results: list[Any] = []
        for index, run in enumerate(runs):
            try:
                results.append(function(run, *more))
            except BaseException as error:
                if self._forgives and isinstance(error, calling.UNDEFINED):
                    results.append(None)
                    continue
                error.add_note(f"That run's inputs were {self.describe(block[:, index])}")
                if function is self._function and results:
                    self._read(calling.by_column(results), block[:, :index])
                raise
        return calling.by_column(results)

    def _evaluate(self, block: Floats) -> tuple[Floats, Any]:
        """Return the function's responses, and the controls that came with them, or None."""
        responses, controls = self._read(self.call(self._function, block), block)
        return self.defined("function", responses, block), controls

    def _read(self, result: Any, block: Floats) -> tuple[Floats, Any]:
        controls = None
        expects_controls = self._means.size and self._controls is None
        if calling.is_pair(result) and (expects_controls or not self._columns):
            result, controls = result
        responses = self.responses("function", result, block)
        if self._history is not None:
            self._history.add(block, responses)
        return responses, controls

    def responses(self, source: str, result: Any, block: Floats) -> Floats:
        """Return what a function gave as (runs,), or as (outputs, runs) if there are several."""
        table = calling.as_table(source, result, block.shape[1], self._columns or 1)
        return table if self.outputs else table[self._output]

    def defined(self, source: str, values: Floats, block: Floats) -> Floats:
        """Return `values` (..., runs) if all are finite, or else raise an error for the first."""
        if self._forgives or np.isfinite(values).all():
            return values
        run = int(np.argmin(np.isfinite(np.atleast_2d(values)).all(axis=0)))
        kind = "NaN" if np.isnan(values[..., run]).any() else "infinity"
        inputs = self.describe(block[:, run])
        raise ValueError(f"the model's {source} returned {kind} for the inputs {inputs}")

    def table(self, source: str, result: Any, block: Floats, columns: Any) -> Floats:
        """Return what a function gave as a finite array of shape (columns, runs)."""
        return self.defined(
            source, calling.as_table(source, result, block.shape[1], columns), block
        )

    def describe(self, uniforms: Floats) -> str:
        """Return one run's inputs as text, in the form that the function got them."""
        return self._feed.describe(uniforms) or super().describe(uniforms)

    def run(self, block: Floats, controls: bool) -> tuple[Floats, Floats]:
        """Simulate a block of uniforms, for the experiments."""
        responses, values = self._evaluate(block)
        if not controls or not self._means.size:
            return responses, no_controls(block)
        if values is None:
            if self._controls is None:
                raise ValueError("the model has control_means, but nothing returns its controls")
            values = self.call(self._controls, block)
        return responses, self.table("controls", values, block, self._names)

    def run_where_defined(self, block: Floats, controls: bool) -> tuple[Floats, Floats]:
        """Do the same, but give NaN for a run that is undefined, for the experiments."""
        with np.errstate(all="ignore"):
            responses, values = self._changed(_forgives=True).run(block, controls)
        is_defined = np.isfinite(responses) & np.isfinite(values).all(axis=0)
        return np.where(is_defined, responses, np.nan), values

    def conditional(self, mean: bool) -> Conditional:
        """Return the model conditioned for its mean, or else for its cdf, for the experiments."""
        function = self._conditional_mean if mean else self._conditional_cdf
        if function is None:
            name = "conditional_mean" if mean else "conditional_cdf"
            raise NotApplicableError(f"the model has no {name}")
        return _GivenConditional(self, self.drawn, mean, function, self._conditional_controls)

    def __repr__(self) -> str:
        name = getattr(self._function, "__name__", "function")
        return f"Model({name}, dimension={self.dimension})"


def with_history(model: Any) -> Any:
    """Return a `Model` as a copy that keeps its evaluations, and anything else as it is."""
    return model._changed(_history=History()) if isinstance(model, Model) else model  # noqa: SLF001


def evaluations_so_far(model: Model) -> tuple[Floats, Floats]:
    """Return the arguments and the responses of such a copy, with a row for each run."""
    history, feed = model._history, model._feed  # noqa: SLF001
    if history is None or not history.blocks:
        return np.empty((0, model.dimension)), np.empty(0)
    uniforms, responses = map(np.hstack, zip(*history.blocks, strict=True))
    return feed.runs(uniforms) if model.has_fixed_inputs else uniforms.T, responses.T


def _feed(dimension: Any, distributions: Any, streams: Any, correlation: Any) -> feeds.Feed:
    """Decide what the user's functions get."""
    if distributions is not None and streams is not None:
        raise ValueError("give distributions or streams, not both")
    if correlation is not None and distributions is None:
        raise ValueError("correlation needs distributions, with one for each of its rows")
    if distributions is not None:
        feed: feeds.Feed = feeds.Variates(distributions, correlation)
    elif streams is not None:
        feed = feeds.Streams(streams)
    elif dimension is None:
        raise ValueError("a Model needs its dimension, its distributions or its streams")
    else:
        return feeds.Feed(dimension)
    if dimension not in (None, feed.dimension):
        raise ValueError(f"dimension is {dimension}, but the inputs number {feed.dimension}")
    return feed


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
            result = self.model.call(self.function, block)
            means = self.model.responses("conditional_mean", result, block)
            state = np.atleast_2d(self.model.defined("conditional_mean", means, block))
        if not controls:
            return state, no_controls(block)
        if self.controls is None:
            raise NotApplicableError(
                "'ce' with control variates needs the model's conditional_controls"
            )
        values = self.model.call(self.controls, block)
        return state, self.model.table(
            "conditional_controls", values, block, self.model.control_names
        )

    def cdf(self, state: Floats, t: float) -> Floats:
        values = self.model.call(self.function, state, t)
        probabilities = self.model.table("conditional_cdf", values, state, 1)[0]
        if np.any(np.abs(probabilities - 0.5) > 0.5 + 1e-9):
            raise ValueError(f"the model's conditional_cdf is not between 0 and 1 at t = {t:g}")
        return probabilities

    def rough_responses(self, state: Floats) -> Floats:
        responses, _ = self.model.run(state[:, :1024], controls=False)
        return responses
