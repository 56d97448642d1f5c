"""Control variates for data from any simulator."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from vrtlib._types import Floats
from vrtlib._validation import choice, count, finite, suggestion
from vrtlib.estimators import regression
from vrtlib.estimators.assumptions import dependence, wrong_controls
from vrtlib.estimators.intervals import student_interval
from vrtlib.estimators.mean import sample_mean
from vrtlib.estimators.messages import note, texts, warn
from vrtlib.estimators.moments import standard_deviation, unit_means, variance_ratio
from vrtlib.estimators.result import Estimate, plain


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ControlledEstimate(Estimate):
    """An `Estimate` from `control_variates`, with the fitted coefficients.

    Attributes
    ----------
    coefficients : ndarray
        Shape ``(..., q)`` for the classical procedure. For the others, the coefficients applied
        to each group or each run, with shape ``(..., groups, q)`` or ``(..., n, q)``.
    controlled : ndarray
        The controlled responses Y - b (C - mu), whose average is the estimate. There is one for
        each run, or for each independent unit if the units' averages were regressed.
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
        The exact means. A Series or a dict is matched to a DataFrame's columns by name. If the
        controls have no names, give the means in the same order, and not as a dict.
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

    Raises
    ------
    ValueError
        If a value is missing or infinite, the shapes or labels do not match, or a regression
        would have fewer than q + 2 independent units.

    Notes
    -----
    The estimate is the average of Y - b (C - mu). With R² for the share of the variance σ² that the
    q controls explain, the classical one has, for jointly normal data, the variance σ² (1 - R²) / n
    times (n - 2) / (n - q - 2).

    The split procedure is that of Avramidis and Wilson (1993): their equation 4, and the interval
    of their equation 10 with the effective degrees of freedom of equation 9. Its parts are
    consecutive runs, so **keep the runs in the order in which they were made**: sorting them by
    any output biases it. Give each part well over q + 2 runs, the size at which the variance is
    infinite for normal data (equation 15). Three cases lie outside that paper:

    - If `splits` does not divide n, the parts differ in size by one and no run is discarded. The
      estimate and its variance estimate stay unbiased.
    - A control that is constant, or collinear with earlier ones, gets a coefficient of zero in
      the regression where that happens, with a warning that names it. The split estimate stays
      unbiased, and the classical interval regains that control's degree of freedom.
    - If the denominator of equation 9 is not positive, n - 1 degrees of freedom are used, and
      `notes` says so.

    A wrong entry in `control_means` biases every procedure. A warning names a control whose
    average is more than about five standard errors from its stated mean, by the rule that
    `estimate` uses. A smaller mistake goes unnoticed.

    References
    ----------
    Lavenberg, Moeller and Welch (1982), Operations Research 30, 182-202, for the classical
    procedure. Cited through the next.

    Avramidis and Wilson (1993), "A splitting scheme for control variates", Operations Research
    Letters 14, 187-198.

    Examples
    --------
    >>> u = np.random.default_rng(1).random(300)
    >>> result = control_variates(np.exp(u), u, 0.5, method="split")
    >>> abs(result.value - (np.e - 1)) < 3 * result.standard_error
    True
    """
    choice("method", method, regression.PROCEDURES)
    choice("fit_to", fit_to, ["groups", "runs"])
    by_run = fit_to == "runs" and group_size != 1
    if by_run and method != "classical":
        raise ValueError("fit_to='runs' needs method='classical', as the runs are dependent")
    splits = count("splits", splits, 2)
    response, values, means, names = aligned(y, controls, control_means)
    size = 1 if by_run else group_size
    units = unit_means(response, size)
    regression.check_size(units.shape[-1], len(names), method, splits)
    unit_controls = regression.Controls.of(values, means, size)
    options = [splits] if method == "split" else []
    fit = regression.PROCEDURES[method](units, unit_controls, *options)

    messages = regression.dropped_controls(fit.dropped, names)
    messages += dependence(unit_means(response, group_size))
    messages += wrong_controls(unit_means(values, group_size), means, names).values()
    warn(messages)
    error, freedom = fit.standard_error, fit.degrees_of_freedom
    if by_run:
        grouped = sample_mean(fit.controlled, group_size=group_size)
        error, freedom = grouped.standard_error, grouped.degrees_of_freedom
    if method == "split" and splits == 2:
        messages.append(
            note("With 2 splits the controlled responses are correlated: the error is biased.")
        )
    if method == "split" and fit.degenerate:
        messages.append(note("Where equation 9 was degenerate, the degrees of freedom are n - 1."))
    ratio = variance_ratio(standard_deviation(response), response.shape[-1], error)
    return ControlledEstimate(
        **student_interval(fit.value, error, freedom, confidence_level).fields(confidence_level),
        method=method,
        runs=response.shape[-1],
        variance_ratio=plain(ratio),
        notes=texts(messages),
        coefficients=fit.coefficients / unit_controls.scale,
        controlled=fit.controlled,
    )


def aligned(y: Any, controls: Any, means: Any) -> tuple[Floats, Floats, Floats, list[str]]:
    """Return y (..., n), the controls (..., q, n), their means (q,) and their names."""
    labelled = pd.Series | pd.DataFrame
    both = isinstance(y, labelled) and isinstance(controls, labelled)
    if both and not y.index.equals(controls.index):
        raise ValueError("y and controls must have the same index, in the same order")
    if isinstance(controls, pd.Series) and controls.name is not None:
        controls = controls.to_frame()
    if isinstance(y, pd.DataFrame):
        if y.shape[1] != 1:
            raise ValueError(f"y must be one column, not a table of {y.shape[1]}")
        y = y.iloc[:, 0]
    columns = list(controls.columns) if isinstance(controls, pd.DataFrame) else None
    if columns is not None and isinstance(means, Mapping | pd.Series):
        means = _by_name(means, columns)
    elif isinstance(means, Mapping):
        if len(means) > 1:
            raise ValueError(
                "control_means has names but controls has none: pass the controls as a "
                "DataFrame, or the means as a list in the controls' order"
            )
        means = list(means.values())
    response = np.atleast_1d(finite("y", y))
    values = finite("controls", controls)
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
    if columns is None:
        columns = [f"control {j}" for j in range(known.size)]
    values = np.ascontiguousarray(np.swapaxes(values, -1, -2))
    return response, values, known, [str(column) for column in columns]


def _by_name(means: Any, columns: list[Any]) -> list[Any]:
    """Return the entries of a Series or a mapping in the order of `columns`."""
    labels = list(means.keys())
    for column in columns:
        if column not in labels:
            hint = suggestion(str(column), map(str, labels)) if isinstance(column, str) else ""
            raise ValueError(f"control_means has no entry for the control {column!r}{hint}")
        if columns.count(column) > 1 or labels.count(column) > 1:
            raise ValueError(f"the name {column!r} occurs twice in controls or in control_means")
    entries = dict(means.items())
    return [entries[column] for column in columns]
