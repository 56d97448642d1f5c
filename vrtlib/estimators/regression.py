"""The arithmetic of control variates, on batches.

Throughout, `y` has shape (..., n), and the controls have shape (..., q, n). Leading axes broadcast.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from vrtlib._types import Booleans, Floats
from vrtlib.estimators.messages import Message
from vrtlib.estimators.moments import scale_of, standard_deviation, unit_means

SPLIT_GROUPS = 3  # The fewest that leave the controlled responses uncorrelated.
_COLLINEAR = 1e-10  # The share of a control's variance that the earlier ones must leave over.
_CONSTANT = 1e-12  # The spread, relative to a control's size, that rounding can produce.


@dataclass(frozen=True)
class Controls:
    """The controls of some independent units.

    Attributes
    ----------
    deviations : ndarray, shape (..., q, n)
        Each control less its known mean, over its `scale`.
    rounding : ndarray, shape (..., q)
        The spread below which a control counts as constant.
    scale : ndarray, shape (q,)
        It is 1, unless a control is so large or small that its squares could not be held.
    """

    deviations: Floats
    rounding: Floats
    scale: Floats

    @classmethod
    def of(cls, values: Floats, means: Floats, unit: int = 1) -> "Controls":
        """Take the controls' values (..., q, runs), and average every `unit` runs."""
        largest = np.abs(values).max(axis=-1)
        over_batch = largest.max(axis=tuple(range(largest.ndim - 1)), initial=0)
        scale = scale_of(over_batch[:, None])
        deviations = unit_means(values - means[..., None], unit) / scale[:, None]
        return cls(deviations, _CONSTANT * largest / scale, scale)

    def units(self, which: Any) -> "Controls":
        """Return some of the units."""
        return Controls(self.deviations[..., which], self.rounding, self.scale)

    def data_set(self, index: Any) -> "Controls":
        """Return one data set of the batch."""
        return Controls(self.deviations[index], self.rounding[index], self.scale)


class Fit(NamedTuple):
    """What a procedure finds. `dropped` (..., q) marks controls left out of any regression."""

    value: Floats
    standard_error: Floats
    degrees_of_freedom: Any
    controlled: Floats
    coefficients: Floats
    dropped: Booleans
    degenerate: bool = False  # Whether equation 9 gave no degrees of freedom anywhere.


class _Regression:
    """Least squares on some controls, for any response.

    Gram-Schmidt takes the controls in order and skips one that adds nothing to those before it.
    The `inverse` of their cross-products is zero in that control's row and column, and so is its
    coefficient.
    """

    def __init__(self, controls: Controls) -> None:
        *_, q, n = controls.deviations.shape
        self.centred = _centre(controls.deviations)
        products = np.einsum("...in,...jn->...ij", self.centred, self.centred)
        self.inverse = np.zeros_like(products)
        self.dropped = np.empty(products.shape[:-1], dtype=bool)
        for j in range(q):
            # The part of control j that the earlier ones do not explain.
            direction = -np.einsum("...ik,...k->...i", self.inverse, products[..., j])
            direction[..., j] += 1
            total = products[..., j, j]
            unexplained = (direction * products[..., j]).sum(axis=-1)
            collinear = unexplained <= _COLLINEAR * total
            constant = total <= n * controls.rounding[..., j] ** 2
            self.dropped[..., j] = collinear | constant
            direction /= np.sqrt(np.where(self.dropped[..., j], np.inf, unexplained))[..., None]
            self.inverse += direction[..., :, None] * direction[..., None, :]

    def slopes(self, y: Floats) -> Floats:
        """Return the coefficients (..., q) of the response `y`."""
        return _times(self.inverse, _times(self.centred, _centre(y)))


def _centre(values: Floats) -> Floats:
    return values - values.mean(axis=-1, keepdims=True)


def _times(matrix: Floats, vector: Floats) -> Floats:
    return np.einsum("...ij,...j->...i", matrix, vector)


def _combine(coefficients: Floats, values: Floats) -> Floats:
    return np.einsum("...q,...qn->...n", coefficients, values)


def _mean_and_error(values: Floats) -> tuple[Floats, Floats]:
    error = standard_deviation(values) / np.sqrt(values.shape[-1])
    return values.mean(axis=-1), error


def uncontrolled(y: Floats) -> Fit:
    """Return the sample mean, for a method that has no controls."""
    value, error = _mean_and_error(y)
    return Fit(value, error, y.shape[-1] - 1, y, np.zeros(0), dropped=np.zeros(0, dtype=bool))


def classical(y: Floats, controls: Controls) -> Fit:
    """Regress on all the data; the interval is the usual one for the intercept."""
    n = y.shape[-1]
    regression = _Regression(controls)
    slopes = regression.slopes(y)
    controlled = y - _combine(slopes, controls.deviations)
    freedom = n - 1 - (~regression.dropped).sum(axis=-1)
    offset = controls.deviations.mean(axis=-1)
    leverage = 1 / n + (offset * _times(regression.inverse, offset)).sum(axis=-1)
    scale = scale_of(controlled)
    residual_variance = (controlled / scale[..., None]).var(axis=-1) * n / freedom
    error = scale * np.sqrt(residual_variance * leverage)
    return Fit(controlled.mean(axis=-1), error, freedom, controlled, slopes, regression.dropped)


def leave_one_out(y: Floats, controls: Controls) -> Fit:
    """Control each run with slopes fitted to all the others, found by a rank-one downdate."""
    n = y.shape[-1]
    regression = _Regression(controls)
    slopes, dropped = regression.slopes(y), regression.dropped
    residuals = _centre(y) - _combine(slopes, regression.centred)
    pull = np.einsum("...ij,...jn->...in", regression.inverse, regression.centred)
    spare = 1 - 1 / n - (pull * regression.centred).sum(axis=-2)  # One less the run's leverage.
    essential = spare < 1e-7  # Without this run the controls are singular, so refit it in full.
    left_out_residuals = residuals / np.where(essential, 1, spare)
    run_slopes = slopes[..., None] - pull * left_out_residuals[..., None, :]
    for *batch, run in np.argwhere(essential):
        index = tuple(batch)
        others = np.arange(n) != run
        refit = _Regression(controls.data_set(index).units(others))
        run_slopes[index][:, run] = refit.slopes(y[index][others])
        dropped[index] |= refit.dropped
    controlled = y - (run_slopes * controls.deviations).sum(axis=-2)
    value, error = _mean_and_error(controlled)
    return Fit(value, error, n - 1, controlled, np.swapaxes(run_slopes, -1, -2), dropped)


def _group_pairs(n: int, groups: int) -> list[tuple[slice, slice]]:
    """Pair each group of runs with the next one, which supplies its slopes."""
    parts = [slice(n * index // groups, n * (index + 1) // groups) for index in range(groups)]
    return list(zip(parts, parts[1:] + parts[:1], strict=True))


def split(y: Floats, controls: Controls, groups: int = SPLIT_GROUPS) -> Fit:
    """Control each group with the slopes of the next (equations 4, 9 and 10)."""
    n = y.shape[-1]
    parts, slopes, dropped = [], [], []
    for own, other in _group_pairs(n, groups):
        regression = _Regression(controls.units(other))
        slopes.append(regression.slopes(y[..., other]))
        parts.append(y[..., own] - _combine(slopes[-1], controls.deviations[..., own]))
        dropped.append(regression.dropped)
    controlled = np.concatenate(parts, axis=-1)
    value, error = _mean_and_error(controlled)
    with np.errstate(divide="ignore", invalid="ignore"):
        squares = ((controlled - value[..., None]) / error[..., None]) ** 2 / n
        excess = (squares**2).mean(axis=-1) - 1  # Equation 9's braces, over S^4.
        freedom = np.where(excess > 0, np.ceil(2 * (n - 1) ** 2 / (n * excess)), n - 1)
    return Fit(
        value,
        error,
        freedom,
        controlled,
        coefficients=np.stack(slopes, axis=-2),
        dropped=np.any(dropped, axis=0),
        degenerate=not np.all(excess > 0),
    )


PROCEDURES: dict[str, Callable[..., Fit]] = {
    "classical": classical,
    "split": split,
    "leave-one-out": leave_one_out,
}


def weights(controls: Controls, procedure: str) -> tuple[Floats, Booleans]:
    """Return w, for which a procedure's value is the sum of w y whatever y is, and `dropped`."""
    *batch, _, n = controls.deviations.shape
    result = np.full((*batch, n), 1 / n)
    dropped = []
    for own, other in _group_pairs(n, SPLIT_GROUPS if procedure == "split" else 1):
        regression = _Regression(controls.units(other))
        offset = controls.deviations[..., own].sum(axis=-1) / n
        result[..., other] -= _combine(_times(regression.inverse, offset), regression.centred)
        dropped.append(regression.dropped)
    return result, np.any(dropped, axis=0)


def check_size(units: int, controls: int, procedure: str, groups: int = SPLIT_GROUPS) -> None:
    """Raise ValueError if there are too few independent units to fit the controls."""
    needed = controls + 2
    if procedure == "split":
        needed *= groups
    if procedure == "leave-one-out":
        needed += 1
    if units < needed:
        noun = "control" if controls == 1 else "controls"
        raise ValueError(
            f"n is too small: the {procedure} procedure with {controls} {noun} needs at least "
            f"{needed} independent runs (or pairs, or groups), not {units}"
        )


def dropped_controls(dropped: Booleans, names: Sequence[str]) -> list[Message]:
    """Name each control that any regression of the batch left out."""
    ever = dropped.any(axis=tuple(range(dropped.ndim - 1)))
    return [
        Message(
            f"The control {names[index]!r} was dropped wherever it was constant or collinear with "
            "earlier controls."
        )
        for index in np.flatnonzero(ever).tolist()
    ]
