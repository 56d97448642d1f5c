"""What a user's function is given: uniforms, variates or streams."""

import math
import random
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import special

from vrtlib._types import Floats
from vrtlib._validation import count, finite, require_order
from vrtlib.distributions.families import named
from vrtlib.distributions.marginals import Marginals, to_scores

# NumPy's names for a draw. Each inverts one uniform, which keeps the runs of a design in step.
_INVERSES: dict[str, Callable[..., Any]] = {
    "exponential": lambda u, scale=1.0: -scale * math.log1p(-u),
    "standard_exponential": lambda u: -math.log1p(-u),
    "normal": lambda u, loc=0.0, scale=1.0: loc + scale * special.ndtri(u),
    "standard_normal": lambda u: special.ndtri(u),
    "lognormal": lambda u, mean=0.0, sigma=1.0: math.exp(mean + sigma * special.ndtri(u)),
    "gamma": lambda u, shape, scale=1.0: scale * special.gammaincinv(shape, u),
    "beta": lambda u, a, b: special.betaincinv(a, b, u),
    "weibull": lambda u, a: (-math.log1p(-u)) ** (1 / a),
    "integers": lambda u, low, high=None: (
        int(u * low) if high is None else low + int(u * (high - low))
    ),
}


class Feed:
    """What a function gets for a block: the uniforms themselves, unless a subclass says otherwise.

    Attributes
    ----------
    dimension : int
        The uniforms in one run.
    names : dict
        The names that this gives to the inputs.
    without_mean : tuple
        The inputs whose distributions have no finite mean.
    """

    without_mean: tuple[Any, ...] = ()

    def __init__(self, dimension: Any) -> None:
        self.dimension = count("dimension", dimension)
        self.names: dict[str, Any] = {}

    def runs(self, block: Floats) -> Any:
        """Return the argument of each run, as a copy, since a function may write into it."""
        return block.copy().T

    def describe(self, uniforms: Floats) -> str:
        """Return what the function got for one run, if that is more telling than its uniforms."""
        return ""


class Variates(Feed):
    """One variate for each of some distributions, which a Gaussian copula may join."""

    def __init__(self, distributions: Any, correlation: Any) -> None:
        require_order("distributions", distributions)
        if not isinstance(distributions, Iterable):
            named("distributions", distributions)  # It has advice for a multivariate one.
            raise ValueError("distributions must be a dict or a list, with one for each input")
        if isinstance(distributions, Mapping):
            given = dict(distributions)
            self.names = {str(name): index for index, name in enumerate(given)}
        else:
            given = dict(enumerate(distributions))
            self.names = {}
        laws = [
            named(f"distributions[{name!r}]", law, needs_mean=False) for name, law in given.items()
        ]
        self.dimension = count("the number of distributions", len(laws))
        self._means = np.array([law.mean for law in laws])
        has_mean = dict(zip(given, np.isfinite(self._means), strict=True))
        self.without_mean = tuple(name for name in given if not has_mean[name])
        self._random = np.flatnonzero([law.sd != 0 for law in laws])
        self._marginals = Marginals([laws[index] for index in self._random])
        self._root = None
        if correlation is not None:
            self._root = _root_of(correlation, list(given))[self._random]

    def runs(self, block: Floats) -> Floats:
        """Return the variates, with shape (runs, inputs)."""
        variates = np.repeat(self._means[:, None], block.shape[1], axis=1)
        if self._root is None:
            variates[self._random] = self._marginals.invert(block[self._random])
        else:
            scores = block.copy()
            to_scores(scores, np.arange(self.dimension))
            variates[self._random] = self._marginals.at_scores(self._root @ scores)
        return variates.T

    def describe(self, uniforms: Floats) -> str:
        """Return the variates, by their names if they have any."""
        values = self.runs(uniforms[:, None].copy())[0]
        labels = self.names or [f"x[{index}]" for index in range(self.dimension)]
        return ", ".join(
            f"{label} = {value:.6g}" for label, value in zip(labels, values, strict=True)
        )


class Streams(Feed):
    """One generator for each purpose. Each takes a seed, and then its length in uniforms."""

    def __init__(self, lengths: Any) -> None:
        if not isinstance(lengths, Mapping) or not lengths:
            raise ValueError("streams must be a dict from each name to its usual number of draws")
        self.dimension = 0
        self.names = {}
        for name, length in lengths.items():
            start = self.dimension
            self.dimension += 1 + count(f"streams[{name!r}]", length)
            self.names[name] = slice(start, self.dimension)

    def runs(self, block: Floats) -> Iterable[dict[str, "Stream"]]:
        """Yield each run's generators, by name."""
        for run in block.T:
            yield {name: Stream(run[rows].tolist()) for name, rows in self.names.items()}


class Stream(random.Random):
    """A generator that gives the design's uniforms first, and pseudo-random ones after those."""

    def __init__(self, uniforms: list[float]) -> None:
        self._uniforms = iter(uniforms)
        super().__init__(next(self._uniforms))

    def random(self) -> float:
        """Return the next uniform. The methods for other distributions all draw through this."""
        value = next(self._uniforms, None)
        return super().random() if value is None else value

    def getrandbits(self, k: int) -> int:
        """Return the leading bits of the next uniform, for `choice` and `randrange`."""
        if k > 32:  # One uniform has too few bits.
            return super().getrandbits(k)
        return int(self.random() * 2**k)

    def triangular(self, low: float = 0.0, high: float = 1.0, mode: float | None = None) -> float:
        """Take Python's order of arguments, and refuse NumPy's, which would be misread."""
        if mode is not None and not min(low, high) <= mode <= max(low, high):
            raise ValueError(
                "a stream's triangular takes (low, high, mode), as in Python's random module: "
                f"call stream.triangular({low:g}, {mode:g}, {high:g})"
            )
        return super().triangular(low, high, mode)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name not in _INVERSES:
            raise AttributeError(
                f"a stream has no {name!r}. It has the methods of random.Random, and NumPy's "
                f"{', '.join(_INVERSES)}. For any other distribution, invert a uniform, as in "
                "scipy.stats.poisson.ppf(stream.random(), 3)"
            )

        def draw(*arguments: Any, size: int | None = None, **named: Any) -> Any:
            if size is None:
                return _INVERSES[name](self.random(), *arguments, **named)
            draws = [draw(*arguments, **named) for _ in range(np.prod(size))]
            return np.reshape(draws, size)

        return draw


def _root_of(correlation: Any, names: Sequence[Any]) -> Floats:
    """Check a correlation matrix, and return its symmetric square root."""
    if hasattr(correlation, "columns") and set(correlation.columns) != set(range(len(names))):
        if set(correlation.columns) != set(names) or set(correlation.index) != set(names):
            raise ValueError(f"correlation's rows and columns must be named {list(names)}")
        correlation = correlation.loc[list(names), list(names)]
    matrix = finite("correlation", correlation)
    if matrix.shape != (len(names), len(names)):
        raise ValueError(
            f"correlation must have a row and a column for each of the {len(names)} "
            f"distributions, not the shape {matrix.shape}"
        )
    faults = {
        "have 1 on its diagonal (for a covariance matrix, divide by the standard deviations)": (
            np.diag(np.abs(matrix.diagonal() - 1))
        ),
        "be symmetric": np.abs(matrix - matrix.T),
        "lie between -1 and 1": np.abs(matrix) - 1,
    }
    for rule, excess in faults.items():
        row, column = divmod(int(excess.argmax()), len(names))
        if excess[row, column] > 1e-6:
            raise ValueError(
                f"correlation must {rule}, but its entry for {names[row]!r} and "
                f"{names[column]!r} is {matrix[row, column]:g}"
            )
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < -1e-6:
        raise ValueError(
            f"correlation must be positive semidefinite, but has the eigenvalue {values[0]:.3g}: "
            "no inputs can have all those correlations at once"
        )
    return (vectors * np.sqrt(values.clip(0))) @ vectors.T
