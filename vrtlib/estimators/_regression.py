"""The arithmetic of control variates, on batches.

Throughout, `y` has shape (..., n), and `c` has shape (..., q, n) and holds the controls' deviations
from their known means. Leading axes broadcast. `floor`, of shape (..., q), is the spread below
which a control counts as constant.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from vrtlib._types import Booleans, Floats

SPLIT_GROUPS = 3
_COLLINEAR = 1e-10  # The share of a control's variance that the earlier ones must leave over.
_CONSTANT = 1e-12  # The spread, relative to a control's size, that rounding can produce.


class Fit(NamedTuple):
    """What a procedure finds. `dropped` (..., q) marks controls left out of any regression."""

    value: Floats
    standard_error: Floats
    degrees_of_freedom: Any
    controlled: Floats
    coefficients: Floats
    dropped: Booleans
    degenerate: bool = False  # Whether equation 9 gave no degrees of freedom anywhere.


def deviations(controls: Floats, means: Floats) -> tuple[Floats, Floats]:
    """Return `c` and `floor` for controls of shape (..., q, n)."""
    return controls - means[..., None], _CONSTANT * np.abs(controls).max(axis=-1)


def _invert(c: Floats, floor: Floats) -> tuple[Floats, Floats, Booleans]:
    """Return the centred controls, the inverse of their cross-products, and those dropped.

    Gram-Schmidt takes the controls in order and skips one that adds nothing to those before it.
    The inverse is zero in that control's row and column, and so is its coefficient.
    """
    centred = c - c.mean(axis=-1, keepdims=True)
    products = np.einsum("...in,...jn->...ij", centred, centred)
    inverse, dropped = np.zeros_like(products), np.empty(products.shape[:-1], dtype=bool)
    for j in range(c.shape[-2]):
        direction = -np.einsum("...ik,...k->...i", inverse, products[..., j])
        direction[..., j] += 1
        total, left = products[..., j, j], (direction * products[..., j]).sum(axis=-1)
        dropped[..., j] = (left <= _COLLINEAR * total) | (total <= c.shape[-1] * floor[..., j] ** 2)
        direction /= np.sqrt(np.where(dropped[..., j], np.inf, left))[..., None]
        inverse += direction[..., :, None] * direction[..., None, :]
    return centred, inverse, dropped


def _times(matrix: Floats, vector: Floats) -> Floats:
    return np.einsum("...ij,...j->...i", matrix, vector)


def _combine(coefficients: Floats, c: Floats) -> Floats:
    return np.einsum("...q,...qn->...n", coefficients, c)


def _slopes(y: Floats, centred: Floats, inverse: Floats) -> Floats:
    return _times(inverse, _times(centred, y - y.mean(axis=-1, keepdims=True)))


def _mean_and_error(z: Floats) -> tuple[Floats, Floats]:
    return z.mean(axis=-1), z.std(axis=-1, ddof=1) / np.sqrt(z.shape[-1])


def uncontrolled(y: Floats, c: Floats, floor: Floats) -> Fit:
    """Return the sample mean, for a method that has no controls."""
    return Fit(*_mean_and_error(y), y.shape[-1] - 1, y, c[..., 0], np.zeros(c.shape[:-1], bool))


def classical(y: Floats, c: Floats, floor: Floats) -> Fit:
    """Regress on all the data; the interval is the usual one for the intercept."""
    n, offset = y.shape[-1], c.mean(axis=-1)
    centred, inverse, dropped = _invert(c, floor)
    slopes = _slopes(y, centred, inverse)
    z = y - _combine(slopes, c)
    freedom = n - 1 - (~dropped).sum(axis=-1)
    leverage = 1 / n + (offset * _times(inverse, offset)).sum(axis=-1)
    error = np.sqrt(z.var(axis=-1) * n / freedom * leverage)
    return Fit(z.mean(axis=-1), error, freedom, z, slopes, dropped)


def leave_one_out(y: Floats, c: Floats, floor: Floats) -> Fit:
    """Control each run with slopes fitted to all the others, found by a rank-one downdate."""
    n = y.shape[-1]
    centred, inverse, dropped = _invert(c, floor)
    slopes = _slopes(y, centred, inverse)
    residuals = y - y.mean(axis=-1, keepdims=True) - _combine(slopes, centred)
    pull = np.einsum("...ij,...jn->...in", inverse, centred)
    spare = 1 - 1 / n - (pull * centred).sum(axis=-2)
    alone = spare < 1e-7  # Without this run the controls are singular, so refit it in full.
    each = slopes[..., None] - pull * (residuals / np.where(alone, 1, spare))[..., None, :]
    for *batch, run in np.argwhere(alone):
        at = tuple(batch)
        rest, rest_inverse, lost = _invert(np.delete(c[at], run, axis=-1), floor[at])
        each[at][:, run] = _slopes(np.delete(y[at], run), rest, rest_inverse)
        dropped[at] |= lost
    z = y - (each * c).sum(axis=-2)
    return Fit(*_mean_and_error(z), n - 1, z, np.swapaxes(each, -1, -2), dropped)


def _group_pairs(n: int, groups: int) -> list[tuple[slice, slice]]:
    """Pair each group of runs with the next one, which supplies its slopes."""
    parts = [slice(n * index // groups, n * (index + 1) // groups) for index in range(groups)]
    return list(zip(parts, parts[1:] + parts[:1], strict=True))


def split(y: Floats, c: Floats, floor: Floats, groups: int = SPLIT_GROUPS) -> Fit:
    """Control each group with the slopes of the next (equations 4, 9 and 10)."""
    n = y.shape[-1]
    parts, slopes, lost = [], [], []
    for own, other in _group_pairs(n, groups):
        centred, inverse, dropped = _invert(c[..., other], floor)
        slopes.append(_slopes(y[..., other], centred, inverse))
        parts.append(y[..., own] - _combine(slopes[-1], c[..., own]))
        lost.append(dropped)
    z = np.concatenate(parts, axis=-1)
    value, error = _mean_and_error(z)
    with np.errstate(divide="ignore", invalid="ignore"):
        squares = ((z - value[..., None]) / error[..., None]) ** 2 / n
        excess = (squares**2).mean(axis=-1) - 1  # Equation 9's braces, over S^4.
        freedom = np.where(excess > 0, np.ceil(2 * (n - 1) ** 2 / (n * excess)), n - 1)
    applied = np.stack(slopes, axis=-2)
    return Fit(value, error, freedom, z, applied, np.any(lost, axis=0), not np.all(excess > 0))


PROCEDURES: dict[str, Callable[..., Fit]] = {
    "classical": classical,
    "split": split,
    "leave-one-out": leave_one_out,
}


def weights(c: Floats, floor: Floats, procedure: str) -> tuple[Floats, Booleans]:
    """Return w, for which a procedure's value is the sum of w y whatever y is, and `dropped`."""
    n = c.shape[-1]
    result, lost = np.full((*c.shape[:-2], n), 1 / n), []
    for own, other in _group_pairs(n, SPLIT_GROUPS if procedure == "split" else 1):
        centred, inverse, dropped = _invert(c[..., other], floor)
        result[..., other] -= _combine(_times(inverse, c[..., own].sum(axis=-1) / n), centred)
        lost.append(dropped)
    return result, np.any(lost, axis=0)


def check_size(units: int, controls: int, procedure: str, groups: int = SPLIT_GROUPS) -> None:
    """Raise ValueError if there are too few independent units to fit the controls."""
    needed = (controls + 2) * (groups if procedure == "split" else 1)
    needed += procedure == "leave-one-out"
    if units < needed:
        raise ValueError(
            f"n is too small: the {procedure} procedure with {controls} "
            f"control{'s' * (controls != 1)} needs at least {needed} independent runs "
            f"(or pairs, or groups), not {units}"
        )


def dropped_notes(dropped: Booleans, names: Sequence[str]) -> list[str]:
    """Name each control that any regression of the batch left out."""
    ever = dropped.any(axis=tuple(range(dropped.ndim - 1)))
    return [
        f"The control {names[index]!r} was dropped wherever it was constant or collinear with "
        "earlier controls."
        for index in np.flatnonzero(ever).tolist()
    ]
