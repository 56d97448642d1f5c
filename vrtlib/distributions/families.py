"""The families of distributions."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from vrtlib._types import Floats
from vrtlib._validation import number
from vrtlib.designs.uniforms import HIGHEST, LOWEST


class Distribution(ABC):
    """The base class of the distributions.

    Attributes
    ----------
    mean, sd : float
        The exact mean and standard deviation.
    parameters : tuple of float
        The arguments that built the distribution.
    """

    mean: float
    sd: float
    parameters: tuple[Any, ...]

    def ppf(self, u: ArrayLike) -> Floats:
        """Return the quantile of order `u`, which turns a uniform into a variate."""
        u = np.asarray(u, dtype=float)
        if not np.all((u >= 0) & (u <= 1)):
            raise ValueError("u must lie between 0 and 1")
        if not self.sd:
            return self.mean + 0 * u
        with np.errstate(divide="ignore"):
            return self._ppf(u, *self.parameters)

    def cdf(self, x: ArrayLike) -> Floats:
        """Return the probability of a value that is at most `x`."""
        x = np.asarray(x, dtype=float)
        if not self.sd:
            return np.heaviside(x - self.mean, 1)
        return self._cdf(x, *self.parameters)

    # These take a point and then the family's parameters, over which they broadcast, so that one
    # call serves many activities.
    @staticmethod
    @abstractmethod
    def _ppf(u: Floats, *parameters: Any, **_: Any) -> Floats: ...

    @staticmethod
    @abstractmethod
    def _cdf(x: Floats, *parameters: Any, **_: Any) -> Floats: ...

    @classmethod
    def _sf(cls, x: Floats, *parameters: Any, **_: Any) -> Floats:
        """Return 1 - cdf. A family with an endless tail gives it without that subtraction."""
        return 1 - cls._cdf(x, *parameters)

    @classmethod
    def _isf(cls, tail: Floats, *parameters: Any, **_: Any) -> Floats:
        """Return the value that is exceeded with the probability `tail`, likewise."""
        return cls._ppf(np.minimum(1 - tail, HIGHEST), *parameters)

    def __repr__(self) -> str:
        arguments = ", ".join(f"{value:g}" for value in self.parameters)
        return f"{type(self).__name__}({arguments})"

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self.parameters == other.parameters

    def __hash__(self) -> int:
        return hash((type(self), self.parameters))


class Exponential(Distribution):
    """The exponential distribution with the given `mean`.

    Examples
    --------
    >>> Exponential(2).cdf([0, 2]).round(4)
    array([0.    , 0.6321])
    """

    def __init__(self, mean: float) -> None:
        self.mean = self.sd = number("the mean", mean, 0)
        self.parameters = (self.mean,)

    @staticmethod
    def _ppf(u: Floats, mean: Any) -> Floats:
        return -mean * np.log1p(-u)

    @staticmethod
    def _cdf(x: Floats, mean: Any) -> Floats:
        return -np.expm1(-np.maximum(x, 0) / mean)

    @classmethod
    def _sf(cls, x: Floats, mean: Any) -> Floats:
        return np.exp(-np.maximum(x, 0) / mean)

    @classmethod
    def _isf(cls, tail: Floats, mean: Any) -> Floats:
        return -mean * np.log(tail)


class AdjustedNormal(Distribution):
    """A normal distribution whose mass below zero is moved to zero.

    `location` and `scale` are the mean and standard deviation before the adjustment; the
    attributes `mean` and `sd` are those after it.

    Examples
    --------
    >>> round(AdjustedNormal(1, 1).mean, 4)
    1.0833
    """

    def __init__(self, location: float, scale: float) -> None:
        location = number("the mean", location, 0)
        scale = number("the sd", scale, 0)
        self.parameters = (location, scale)
        z = min(location / scale, 40.0) if scale else 40.0
        below = math.erfc(z / math.sqrt(2)) / 2
        shortfall = math.exp(-z * z / 2) / math.sqrt(2 * math.pi) - z * below
        self.mean = location + scale * shortfall
        self.sd = scale * math.sqrt(1 - below - z * shortfall - shortfall**2)

    @staticmethod
    def _ppf(u: Floats, location: Any, scale: Any) -> Floats:
        return np.maximum(location + scale * special.ndtri(u), 0)

    @staticmethod
    def _cdf(x: Floats, location: Any, scale: Any) -> Floats:
        return np.where(x < 0, 0.0, special.ndtr((x - location) / scale))[()]

    @classmethod
    def _sf(cls, x: Floats, location: Any, scale: Any) -> Floats:
        return np.where(x < 0, 1.0, special.ndtr((location - x) / scale))


class _FromMoments(Distribution):
    """A law on the positive numbers that is given by its mean and standard deviation."""

    def __init__(self, mean: float, sd: float) -> None:
        self.sd = number("the sd", sd, 0)
        self.mean = number("the mean", mean, 0, strict=self.sd > 0)
        self.parameters = (self.mean, self.sd)


class Lognormal(_FromMoments):
    """The lognormal distribution whose own `mean` and `sd` (not its logarithm's) are given."""

    @staticmethod
    def _log_moments(mean: Any, sd: Any) -> tuple[Any, Any]:
        variance = np.log1p((sd / mean) ** 2)
        return np.log(mean) - variance / 2, np.sqrt(variance)

    @staticmethod
    def _ppf(u: Floats, mean: Any, sd: Any) -> Floats:
        location, scale = Lognormal._log_moments(mean, sd)
        return np.exp(location + scale * special.ndtri(u))

    @staticmethod
    def _cdf(x: Floats, mean: Any, sd: Any) -> Floats:
        location, scale = Lognormal._log_moments(mean, sd)
        with np.errstate(divide="ignore"):
            return special.ndtr((np.log(np.maximum(x, 0)) - location) / scale)

    @classmethod
    def _sf(cls, x: Floats, mean: Any, sd: Any) -> Floats:
        location, scale = Lognormal._log_moments(mean, sd)
        with np.errstate(divide="ignore"):
            return special.ndtr((location - np.log(np.maximum(x, 0))) / scale)


class Gamma(_FromMoments):
    """The gamma distribution with the given `mean` and `sd`."""

    @staticmethod
    def _ppf(u: Floats, mean: Any, sd: Any) -> Floats:
        return special.gammaincinv((mean / sd) ** 2, u) * (sd**2 / mean)

    @staticmethod
    def _cdf(x: Floats, mean: Any, sd: Any) -> Floats:
        return special.gammainc((mean / sd) ** 2, np.maximum(x, 0) * (mean / sd**2))

    @classmethod
    def _sf(cls, x: Floats, mean: Any, sd: Any) -> Floats:
        return special.gammaincc((mean / sd) ** 2, np.maximum(x, 0) * (mean / sd**2))

    @classmethod
    def _isf(cls, tail: Floats, mean: Any, sd: Any) -> Floats:
        return special.gammainccinv((mean / sd) ** 2, tail) * (sd**2 / mean)


class Uniform(Distribution):
    """The uniform distribution between `low` and `high`."""

    def __init__(self, low: float, high: float) -> None:
        low = number("the low end", low)
        high = number("the high end", high, low)
        self.parameters = (low, high)
        self.mean = (low + high) / 2
        self.sd = (high - low) / math.sqrt(12)

    @staticmethod
    def _ppf(u: Floats, low: Any, high: Any) -> Floats:
        return low + (high - low) * u

    @staticmethod
    def _cdf(x: Floats, low: Any, high: Any) -> Floats:
        return np.clip((x - low) / (high - low), 0, 1)


class Constant(Uniform):
    """The distribution that always gives `value`."""

    def __init__(self, value: float) -> None:
        self.mean = number("the value", value)
        self.sd = 0.0
        self.parameters = (self.mean,)


def _three_points(low: float, mode: float, high: float) -> tuple[float, float, float]:
    low = number("low", low)
    mode = number("mode", mode)
    high = number("high", high)
    if not low <= mode <= high:
        raise ValueError(
            f"the three points must satisfy low <= mode <= high, not {low:g}, {mode:g}, {high:g}"
        )
    return low, mode, high


class Triangular(Distribution):
    """The triangular distribution between `low` and `high`, with its peak at `mode`."""

    def __init__(self, low: float, mode: float, high: float) -> None:
        low, mode, high = _three_points(low, mode, high)
        self.parameters = (low, mode, high)
        rise, width = mode - low, high - low
        self.mean = low + (rise + width) / 3
        self.sd = math.sqrt((rise**2 + width**2 - rise * width) / 18)

    @staticmethod
    def _ppf(u: Floats, low: Any, mode: Any, high: Any) -> Floats:
        width = high - low
        left = low + np.sqrt(u * width * (mode - low))
        right = high - np.sqrt((1 - u) * width * (high - mode))
        return np.where(u * width < mode - low, left, right)

    @staticmethod
    def _cdf(x: Floats, low: Any, mode: Any, high: Any) -> Floats:
        x = np.clip(x, low, high)
        with np.errstate(invalid="ignore", divide="ignore"):
            left = (x - low) ** 2 / ((high - low) * (mode - low))
            right = 1 - (high - x) ** 2 / ((high - low) * (high - mode))
        return np.where(x < mode, left, np.where(x == high, 1.0, right))


class BetaPERT(Distribution):
    """The beta distribution between `low` and `high` with mean (low + 4 mode + high) / 6.

    Examples
    --------
    >>> BetaPERT(2, 4, 12).mean
    5.0
    """

    def __init__(self, low: float, mode: float, high: float) -> None:
        low, mode, high = _three_points(low, mode, high)
        self.parameters = (low, mode, high)
        self.mean = low + (4 * (mode - low) + (high - low)) / 6
        self.sd = math.sqrt((self.mean - low) * (high - self.mean) / 7)

    @staticmethod
    def _shape(low: Any, mode: Any, high: Any) -> Any:
        """Return the beta law's first shape; the two shapes add up to 6."""
        return 1 + 4 * (mode - low) / (high - low)

    @staticmethod
    def _ppf(u: Floats, low: Any, mode: Any, high: Any) -> Floats:
        shape = BetaPERT._shape(low, mode, high)
        return low + (high - low) * special.betaincinv(shape, 6 - shape, u)

    @staticmethod
    def _cdf(x: Floats, low: Any, mode: Any, high: Any) -> Floats:
        shape = BetaPERT._shape(low, mode, high)
        return special.betainc(shape, 6 - shape, np.clip((x - low) / (high - low), 0, 1))


class Frozen(Distribution):
    """A frozen distribution of `scipy.stats`, or one of its newer random-variable objects."""

    def __init__(self, law: Any) -> None:
        self.parameters = (law,)
        try:
            self.mean = float(law.mean())
        except TypeError:
            raise ValueError(
                "a scipy.stats distribution must be frozen, with scalar parameters"
            ) from None
        if not math.isfinite(self.mean) and not math.isfinite(law.median()):
            raise ValueError("a scipy.stats distribution must have valid parameters")
        self.sd = float(law.std() if hasattr(law, "std") else law.standard_deviation())

    @staticmethod
    def _ppf(u: Floats, law: Any) -> Floats:
        return np.asarray(law.ppf(u) if hasattr(law, "ppf") else law.icdf(u), dtype=float)

    @staticmethod
    def _cdf(x: Floats, law: Any) -> Floats:
        return np.asarray(law.cdf(x), dtype=float)

    @classmethod
    def _sf(cls, x: Floats, law: Any) -> Floats:
        return np.asarray(law.sf(x) if hasattr(law, "sf") else law.ccdf(x), dtype=float)

    @classmethod
    def _isf(cls, tail: Floats, law: Any) -> Floats:
        inverse = law.isf if hasattr(law, "isf") else law.iccdf
        with np.errstate(all="ignore"):
            values = np.asarray(inverse(tail), dtype=float)
        failed = ~np.isfinite(values)  # Many of SciPy's laws work through 1 - chance.
        if failed.any():
            values[failed] = cls._ppf(np.minimum(1 - tail[failed], HIGHEST), law)
        return values

    def __repr__(self) -> str:
        name = getattr(getattr(self.parameters[0], "dist", None), "name", "distribution")
        return f"<scipy.stats {name} with mean {self.mean:g}>"


def as_distribution(law: Any) -> Distribution:
    """Return `law` as a `Distribution`: it may also be a number or a frozen SciPy distribution.

    Examples
    --------
    >>> from scipy import stats
    >>> as_distribution(stats.weibull_min(1, scale=3)).mean
    3.0
    """
    found = _wrapped(law)
    if not math.isfinite(found.mean):
        raise ValueError("a scipy.stats distribution must have a finite mean")
    return found


def _wrapped(law: Any) -> Distribution:
    if isinstance(law, Distribution):
        return law
    if type(law).__module__.endswith("_multivariate"):
        raise ValueError(
            "a multivariate one cannot be inverted. Give a Model one distribution for each "
            "input, and their correlation matrix as correlation="
        )
    if hasattr(law, "cdf") and hasattr(law, "mean"):
        return Frozen(law)
    return Constant(law)


def named(name: str, law: Any, needs_mean: bool = True) -> Distribution:
    """Return the argument `name` as a distribution, or raise an error that names it."""
    try:
        return as_distribution(law) if needs_mean else _wrapped(law)
    except ValueError as error:
        raise ValueError(f"{name} must be a distribution or a number: {error}") from None


def non_negative(name: str, law: Any) -> Distribution:
    """Return the argument `name` as a distribution that gives no negative value."""
    result = named(name, law)
    # The first parameter of each built-in family is its lower end, or else cannot be negative.
    lowest = result.ppf(LOWEST) if isinstance(result, Frozen) else result.parameters[0]
    if lowest < 0:
        raise ValueError(
            f"{name} must not be negative, as {result!r} can be; "
            "truncate it, or use AdjustedNormal in place of a normal"
        )
    return result
