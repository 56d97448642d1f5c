"""Control variates for data from any simulator."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from vrtlib._types import Floats
from vrtlib._validation import choice, count, finite
from vrtlib.estimators import _regression
from vrtlib.estimators.mean import sample_mean, unit_means
from vrtlib.estimators.result import Estimate, plain, student_interval


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ControlledEstimate(Estimate):
    """An `Estimate` from `control_variates`, with the fitted coefficients.

    Attributes
    ----------
    coefficients : ndarray
        Shape ``(..., q)`` for the classical procedure. For the others, the coefficients applied
        to each group or each run, with shape ``(..., groups, q)`` or ``(..., n, q)``.
    controlled : ndarray
        The controlled responses Y - b (C - mu), whose average is the estimate.
    """

    coefficients: Floats
    controlled: Floats


def control_variates(
    y: ArrayLike,
    controls: ArrayLike,
    control_means: Any,
    *,
    method: str = "classical",
    splits: int = 3,
    group_size: int = 1,
    fit_to: str = "groups",
    confidence_level: float = 0.95,
) -> ControlledEstimate:
    """Estimate the mean of `y` with the help of controls whose means are known.

    Parameters
    ----------
    y : array_like, shape (..., n)
        The responses. Leading axes are separate data sets.
    controls : array_like or DataFrame, shape (..., n, q), or (..., n) for one control
        The controls of the same runs. If both are pandas objects, their indexes must be equal.
    control_means : array_like, Series or dict
        The exact means. A Series or a dict is matched to a DataFrame's columns by name.
    method : {"classical", "split", "leave-one-out"}, default "classical"
        ``classical`` fits the coefficients to all runs, which biases it slightly; its interval is
        the regression's, with n - q - 1 degrees of freedom. ``split`` controls each of `splits`
        parts with the coefficients of the next, and is unbiased. ``leave-one-out`` controls each
        run with coefficients fitted to the others, and has n - 1 degrees of freedom.
    splits : int, default 3
        The number m of parts for ``split``. With 2, the standard error is biased.
    group_size : int, default 1
        The consecutive runs in an independent unit, such as 2 for antithetic pairs.
    fit_to : {"groups", "runs"}, default "groups"
        With a `group_size`, whether to regress the units' averages, or to control each run first
        (classically) and then average, with the units' sample variance for the interval.
    confidence_level : float, default 0.95

    Returns
    -------
    ControlledEstimate

    Notes
    -----
    The split procedure is that of Avramidis and Wilson (1993), with the effective degrees of
    freedom of their equation 9. Three cases lie outside that paper:

    - If `splits` does not divide n, the parts differ in size by one and no run is discarded. The
      estimate and its variance estimate stay unbiased.
    - A control that is constant, or collinear with earlier ones, gets a coefficient of zero in
      the regression where that happens, with a warning that names it.
    - If the denominator of equation 9 is not positive, n - 1 degrees of freedom are used, and
      `notes` says so.

    Examples
    --------
    >>> u = np.random.default_rng(1).random(300)
    >>> result = control_variates(np.exp(u), u, 0.5, method="split")
    >>> abs(result.value - (np.e - 1)) < 3 * result.standard_error
    True
    """
    choice("method", method, _regression.PROCEDURES)
    by_run = choice("fit_to", fit_to, ["groups", "runs"]) == "runs" and group_size != 1
    if by_run and method != "classical":
        raise ValueError("fit_to='runs' needs method='classical', as the runs are dependent")
    splits = count("splits", splits, 2)
    response, values, means, names = _align(y, controls, control_means)
    size = 1 if by_run else group_size
    units = unit_means(response, size)
    _regression.check_size(units.shape[-1], len(names), method, splits)
    c, floor = _regression.deviations(values, means)
    options = [splits] if method == "split" else []
    fit = _regression.PROCEDURES[method](units, unit_means(c, size), floor, *options)

    notes = _regression.dropped_notes(fit.dropped, names)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    error, freedom = fit.standard_error, fit.degrees_of_freedom
    if by_run:
        grouped = sample_mean(fit.controlled, group_size=group_size)
        error, freedom = grouped.standard_error, grouped.degrees_of_freedom
    if method == "split" and splits == 2:
        notes.append("With 2 splits the controlled responses are correlated: the error is biased.")
    if method == "split" and fit.degenerate:
        notes.append("Equation 9 was degenerate, so the degrees of freedom are n - 1.")
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = response.var(axis=-1, ddof=1) / response.shape[-1] / np.square(error)
    return ControlledEstimate(
        **student_interval(fit.value, error, freedom, confidence_level),
        method=method,
        runs=response.shape[-1],
        variance_ratio=plain(ratio),
        notes=tuple(notes),
        coefficients=fit.coefficients,
        controlled=fit.controlled,
    )


def _align(y: Any, controls: Any, means: Any) -> tuple[Floats, Floats, Floats, list[str]]:
    """Return y (..., n), the controls (..., q, n), their means (q,) and their names."""
    if isinstance(controls, pd.Series):
        controls = controls.to_frame("control 0" if controls.name is None else controls.name)
    if isinstance(y, pd.DataFrame):
        if y.shape[1] != 1:
            raise ValueError(f"y must be one column, not a table of {y.shape[1]}")
        y = y.iloc[:, 0]
    if isinstance(means, dict):
        means = pd.Series(means)
    columns = None
    if isinstance(controls, pd.DataFrame):
        columns = list(controls.columns)
        if isinstance(y, pd.Series) and not y.index.equals(controls.index):
            raise ValueError("y and controls must have the same index, in the same order")
        if isinstance(means, pd.Series):
            if missing := [column for column in columns if column not in means.index]:
                raise ValueError(f"control_means has no entry for the control {missing[0]!r}")
            means = means.loc[columns]
    response, values = np.atleast_1d(finite("y", y)), finite("controls", controls)
    if values.shape == response.shape:
        values = values[..., None]
    if values.shape[:-1] != response.shape:
        raise ValueError(
            f"controls must have one row for each run: y has shape {response.shape}, "
            f"and controls has shape {values.shape}"
        )
    known = np.atleast_1d(finite("control_means", means))
    if known.shape != values.shape[-1:]:
        raise ValueError(
            f"control_means must have one entry for each of the {values.shape[-1]} controls, "
            f"not shape {known.shape}"
        )
    names = [f"control {j}" for j in range(known.size)] if columns is None else columns
    return response, np.ascontiguousarray(np.swapaxes(values, -1, -2)), known, list(map(str, names))
