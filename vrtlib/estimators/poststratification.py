"""Poststratified sampling for data from any simulator."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from vrtlib._types import Floats, Integers
from vrtlib._validation import choice, count, finite
from vrtlib.distributions import Distribution, as_distribution
from vrtlib.estimators.assumptions import dependence
from vrtlib.estimators.intervals import student_interval
from vrtlib.estimators.messages import Message, note, texts, warn
from vrtlib.estimators.moments import scale_of
from vrtlib.estimators.result import Estimate, plain

_IMPLAUSIBLE = 1e-9  # A count of runs with a smaller tail probability betrays a wrong distribution.


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class PoststratifiedEstimate(Estimate):
    """An `Estimate` from `poststratified_mean`, with its L strata as they were before any merging.

    Attributes
    ----------
    boundaries : ndarray, shape (L - 1,)
        A value on a boundary belongs to the stratum below.
    probabilities : ndarray, shape (L,)
    counts : ndarray, shape (..., L)
        The runs in each stratum.
    merged : bool or ndarray
        For each data set, whether a stratum had fewer than two runs and was merged.
    """

    boundaries: Floats
    probabilities: Floats
    counts: Integers
    merged: Any


def poststratified_mean(
    y: ArrayLike,
    variate: ArrayLike,
    distribution: Any,
    *,
    strata: int | ArrayLike = 4,
    scheme: str = "equal",
    confidence_level: float = 0.95,
) -> PoststratifiedEstimate:
    """Estimate the mean of `y` by sorting independent runs into strata of known probability.

    Each stratum's average is weighted by the stratum's probability, not by its share of the runs.

    Parameters
    ----------
    y : array_like, shape (..., n)
        The responses. Leading axes are separate data sets.
    variate : array_like, shape (..., n)
        The stratification variate of the same runs. Two Series must have the same index.
    distribution : Distribution or frozen `scipy.stats` distribution
        That of the variate. If the variate is a run's average of some input, give the distribution
        of the average, not of the input.
    strata : int or array_like, default 4
        The number L of strata, or their inner boundaries in increasing order.
    scheme : {"equal", "sethi"}, default "equal"
        How to place L strata. ``equal`` makes them equally probable. ``sethi`` minimises the
        variance within the strata of a normal with the variate's mean and standard deviation. The
        probabilities always come from `distribution`, so neither needs a normal variate.
    confidence_level : float, default 0.95

    Returns
    -------
    PoststratifiedEstimate

    Notes
    -----
    Let stratum h have probability p, N runs and sample variance S², and write a = p² S² / N. The
    variance estimate is Σ a, and the degrees of freedom are (Σ a)² / Σ [a² / (N + 1)] - 2, as in
    section 3.4 of Sabuncuoglu, Fadiloglu and Çelik.

    A stratum with fewer than two runs has no sample variance. It is merged with whichever
    neighbour has fewer runs, and `notes` and `merged` say so. Merging biases the estimate a little,
    so choose L small enough to make it rare. A warning is given if the counts of runs are all but
    impossible under `distribution`.

    References
    ----------
    Sabuncuoglu, Fadiloglu and Çelik (2008), "Variance reduction techniques: experimental comparison
    and analysis for single systems", IIE Transactions 40, 538-551.

    Examples
    --------
    >>> from vrtlib import Uniform
    >>> result = poststratified_mean([1, 3, 10, 20, 30], [0.1, 0.2, 0.6, 0.7, 0.9], Uniform(0, 1),
    ...                              strata=2)
    >>> result.value, result.counts
    (11.0, array([2, 3]))
    """
    response, values = _align(y, variate)
    law = _law(distribution)
    choice("scheme", scheme, ["equal", "sethi"])
    boundaries = _boundaries(law, strata, scheme)
    probabilities = np.diff(law.cdf(boundaries), prepend=0, append=1)
    *batch, runs = response.shape
    size = probabilities.size
    scale = scale_of(response)
    sets = (response / scale[..., None]).reshape(-1, runs)
    member = np.searchsorted(boundaries, values.reshape(-1, runs))
    counts = _totals(member, size).astype(np.intp)

    messages = _misfit(counts, probabilities) + dependence(response)
    warn(messages)
    weights = np.tile(probabilities, (len(sets), 1))
    merged = counts.min(axis=1) < 2
    for index in np.flatnonzero(merged):
        joined = _merge(counts[index])
        member[index] = joined[member[index]]
        weights[index] = np.bincount(joined, probabilities, size)
    if merged.any():
        where = f" in {merged.sum():,} of the {merged.size:,} data sets" if batch else ""
        messages.append(
            note(f"A stratum with fewer than two runs was merged with a neighbour{where}.")
        )

    sizes = np.maximum(_totals(member, size), 2)  # What merging has emptied has no weight.
    means = _totals(member, size, sets) / sizes
    deviations = sets - np.take_along_axis(means, member, axis=1)
    squares = _totals(member, size, deviations**2)
    terms = weights**2 * squares / (sizes - 1) / sizes
    variance = terms.sum(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = terms / variance[:, None]
        freedom = 1 / (shares**2 / (sizes + 1)).sum(axis=1) - 2
        ratio = sets.var(axis=1, ddof=1) / runs / variance
    value = scale * (weights * means).sum(axis=1).reshape(batch)
    error = scale * np.sqrt(variance).reshape(batch)
    freedom = np.where(variance > 0, freedom, runs - 1).reshape(batch)
    return PoststratifiedEstimate(
        **student_interval(value, error, freedom, confidence_level).fields(confidence_level),
        method="poststratified",
        runs=runs,
        variance_ratio=plain(ratio.reshape(batch)),
        notes=texts(messages),
        boundaries=boundaries,
        probabilities=probabilities,
        counts=counts.reshape(*batch, size),
        merged=plain(merged.reshape(batch)),
    )


def _align(y: Any, variate: Any) -> tuple[Floats, Floats]:
    """Return the responses and the variate as arrays of one shape, (..., n)."""
    for name, given in [("y", y), ("variate", variate)]:
        if isinstance(given, pd.DataFrame):
            raise ValueError(f"{name} must be one column of a table, or an array, not a DataFrame")
    both = isinstance(y, pd.Series) and isinstance(variate, pd.Series)
    if both and not y.index.equals(variate.index):
        raise ValueError("y and variate must have the same index, in the same order")
    response = np.atleast_1d(finite("y", y))
    values = finite("variate", variate)
    if response.shape[-1] < 2:
        raise ValueError(f"y must hold at least 2 runs, not {response.shape[-1]}")
    if values.shape != response.shape:
        raise ValueError(f"variate must have the shape of y, {response.shape}, not {values.shape}")
    return response, values


def _law(distribution: Any) -> Distribution:
    if not hasattr(distribution, "cdf"):
        raise ValueError(
            "distribution must be a Distribution or a frozen scipy.stats distribution, "
            f"not {distribution!r}"
        )
    law = as_distribution(distribution)
    if law.sd == 0:
        raise ValueError(f"distribution must not be constant, as {law!r} is")
    return law


def _boundaries(law: Distribution, strata: Any, scheme: str) -> Floats:
    """Return the inner boundaries. A discrete law may not have enough values for them all."""
    if np.ndim(strata):
        given = finite("strata", strata)
        if given.ndim > 1 or np.any(np.diff(given) <= 0):
            raise ValueError("strata must be a number, or a flat list of increasing boundaries")
        return given.copy()
    size = count("strata", strata)
    if scheme == "equal":
        cuts = np.unique(law.ppf(np.arange(1, size) / size))
        return cuts[law.cdf(cuts) < 1]
    if not np.isfinite(law.sd):
        raise ValueError("scheme='sethi' needs a distribution with a finite standard deviation")
    return law.mean + law.sd * _sethi(size)


@cache
def _sethi(strata: int) -> Floats:
    """Return the boundaries that minimise a standard normal's variance within strata.

    At the minimum, each boundary lies midway between the means of its two strata.
    """
    from scipy import optimize  # Slow to import, and needed nowhere else.

    def gaps(boundaries: Floats) -> Floats:
        edges = np.r_[-np.inf, boundaries, np.inf]
        means = -np.diff(np.exp(-(edges**2) / 2)) / np.diff(special.ndtr(edges))
        return boundaries - (means[1:] + means[:-1]) / np.sqrt(8 * np.pi)

    guess = np.sqrt(3) * special.ndtri(np.arange(1, strata) / strata)  # Right for many strata.
    if strata <= 2:
        return guess
    found = optimize.root(gaps, guess, method="lm").x
    return (found - found[::-1]) / 2


def _totals(member: Integers, size: int, values: Floats | None = None) -> Floats:
    """Add up `values` (sets, n), or count the runs, in each stratum of each data set."""
    places = member + size * np.arange(len(member))[:, None]
    weights = None if values is None else values.ravel()
    totals = np.bincount(places.ravel(), weights, size * len(member))
    return totals.reshape(-1, size).astype(float)


def _merge(counts: Integers) -> Integers:
    """Return the new number of each stratum, once every one holds at least two runs."""
    joined = np.arange(counts.size)
    while (sizes := np.bincount(joined, counts)).min() < 2:
        thin = int(sizes.argmin())
        below = sizes[thin - 1] if thin > 0 else np.inf
        above = sizes[thin + 1] if thin + 1 < sizes.size else np.inf
        upper_of_pair = thin if below <= above else thin + 1
        joined[joined >= upper_of_pair] -= 1
    return joined


def _misfit(counts: Integers, probabilities: Floats) -> list[Message]:
    """Return a warning if the counts (sets, L) cannot plausibly come from the probabilities."""
    runs = int(counts[0].sum())
    p_values = np.minimum(
        special.bdtr(counts, runs, probabilities), special.bdtrc(counts - 1, runs, probabilities)
    )
    if p_values.min() * len(counts) >= _IMPLAUSIBLE:  # The sets need not be independent.
        return []
    index, worst = np.unravel_index(p_values.argmin(), p_values.shape)
    text = (
        f"Stratum {worst + 1} holds {counts[index, worst]:,} of the {runs:,} runs, but its "
        f"probability is {probabilities[worst]:.3g}. If the distribution is not the variate's, the "
        "estimate is biased."
    )
    return [Message(text)]
