"""Comparing methods with plain Monte Carlo."""

import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from vrtlib._types import Floats, Seed
from vrtlib._validation import count, finite, generator
from vrtlib.designs import Design
from vrtlib.estimators.intervals import critical_value
from vrtlib.estimators.messages import Message, warn
from vrtlib.experiment.replication import repeat
from vrtlib.harness import Execution
from vrtlib.models.base import BaseModel
from vrtlib.pipeline.choose.auto import choose
from vrtlib.pipeline.choose.methods import MethodLike
from vrtlib.pipeline.estimands import estimands_of, is_list, shape_of
from vrtlib.pipeline.partial_results import keeping_evaluations
from vrtlib.targets import Event, Ordered, Target
from vrtlib.techniques.pilot import Pilot

_FALSE_ALARM = 1e-5  # For one row. It is so small because plain estimates can be skewed.
_PRAISE = ["variance_ratio", "variance_ratio_se", "efficiency"]


@keeping_evaluations
def compare(
    model: BaseModel,
    target: Target,
    *,
    methods: Iterable[MethodLike] | Mapping[str, MethodLike],
    n: int,
    macroreplications: int,
    truth: ArrayLike | None = None,
    timed: bool = False,
    rng: Seed = None,
    workers: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Measure how much each method improves on plain Monte Carlo with the same `n`.

    Parameters
    ----------
    model, target, n, macroreplications, rng, workers, progress
        As for `replicate`. There is one target. Each method gets random numbers of its own.
    methods : list or dict
        The methods, or a mapping from labels to methods. Plain Monte Carlo is always run, as
        ``direct``.
    truth : float or array_like, optional
        The true value of the target, for bias and mean squared error.
    timed : bool, default False
        Also measure this process's CPU time, which differs from one call to the next. A pilot is
        not counted.

    Returns
    -------
    DataFrame
        One row for each method, and for each output, threshold or order if there are several. It
        has the estimator's ``mean`` and ``variance``, and ``variance_ratio``, which is the variance
        reduction factor: plain Monte Carlo's variance over the method's.
        With `truth` it also has ``bias``, ``mse`` and ``mse_ratio``.
        A column that ends in ``_se`` is a standard error. With `timed`, ``cpu_seconds`` is the
        cost of one macroreplication, and ``efficiency`` is the variance ratio at equal cost.

    Notes
    -----
    A method whose squared bias plainly exceeds its variance brings a warning, and its variance
    ratio is NaN. Without `truth`, the bias is measured against plain Monte Carlo.

    Examples
    --------
    >>> from vrtlib import Mean, Model
    >>> model = Model(lambda u: np.exp(u[:, 0]), dimension=1)
    >>> table = compare(model, Mean(), methods=["av"], n=32, macroreplications=4096, rng=1)
    >>> bool(25 < table.loc["av", "variance_ratio"] < 37)  # In theory it is 30.9.
    True
    """
    n = count("n", n)
    macroreplications = count("macroreplications", macroreplications, 2)
    estimands = estimands_of(model, target)
    if is_list(target):
        raise ValueError("compare takes one target, which may have a list of points")
    shape = shape_of(estimands)
    if truth is not None:
        truth = finite("truth", truth)
        if truth.shape != shape:
            raise ValueError(f"truth must have the target's shape {shape}, not {truth.shape}")
    execution = Execution(generator(rng), workers, progress)
    if isinstance(methods, str | Design):
        methods = [methods]
    given = methods.items() if isinstance(methods, Mapping) else [(None, it) for it in methods]
    labelled = {}
    for label, method in [(None, "direct"), *given]:
        procedures = choose(model, estimands, method, Pilot(execution), n * macroreplications, n)
        name = ", ".join(map(str, procedures))
        if label == "direct" and name != "direct":
            raise ValueError("methods: the label 'direct' is kept for direct simulation")
        labelled[name if label is None else str(label)] = procedures

    tables = {}
    for label, procedures in labelled.items():
        if timed:  # Keep compilation and the search for a cutset out of the measurement.
            repeat(procedures, estimands, replace(execution, rng=0), n, 1)
        began = time.process_time()
        (values,) = repeat(procedures, estimands, execution, n, macroreplications)
        seconds = (time.process_time() - began) / macroreplications
        tables[label] = _summary(values, truth)
        if timed:
            tables[label]["cpu_seconds"] = seconds

    direct = tables["direct"].copy()
    sure = critical_value(macroreplications - 1, 1 - _FALSE_ALARM)
    for label, table in tables.items():
        _add_ratios(table, direct, is_direct=label == "direct")
        biases = _biases(table, direct, target, n * macroreplications, sure)
        if label != "direct" and biases.any():
            table.loc[biases != 0, table.columns.intersection(_PRAISE)] = np.nan
            worst = biases[np.abs(biases).argmax()]
            reference = "plain Monte Carlo" if truth is None else "the truth"
            text = (
                f"The estimates of {label!r} differ from {reference} by {worst:.3g} on average. "
                "That bias outweighs their variance, so the table gives them no variance ratio."
            )
            warn([Message(text)])
    axes: dict[str, Any] = {"method": list(tables)}
    if model.outputs:
        axes["output"] = model.outputs
    if target.points.ndim:
        axes["threshold" if isinstance(target, Event) else "order"] = target.points
    result = pd.concat(tables)
    result.index = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
    return result if shape else result.set_axis(result.index.get_level_values("method"))


def _biases(
    table: pd.DataFrame, direct: pd.DataFrame, target: Target, runs: int, sure: float
) -> Floats:
    """Return each bias that is both sure and larger than the standard deviation, and else 0."""
    variance = table["variance"]
    if "bias" in table:
        bias, error = table["bias"], table["bias_se"]
    else:
        bias = table["mean"] - direct["mean"]
        error = np.hypot(table["mean_se"], direct["mean_se"])
        if isinstance(target, Ordered):  # Plain Monte Carlo has a bias of its own.
            variance = np.maximum(variance, 4 * direct["variance"])
    if isinstance(target, Event) and "bias" not in table:  # Plain runs may have met no event.
        error = np.maximum(error, np.sqrt((table["mean"] * (1 - table["mean"])).abs() / runs))
    least = np.maximum(np.sqrt(variance), 1e-9 * table["mean"].abs())
    return np.where(bias.abs() > np.maximum(sure * error, least), bias, 0)


def _add_ratios(table: pd.DataFrame, direct: pd.DataFrame, is_direct: bool) -> None:
    """Add the columns that compare one method's summary with that of direct simulation."""
    for measure in ("variance", "mse"):
        if measure not in table:
            continue
        ratio = direct[measure] / table[measure]
        relative_error = np.hypot(
            direct[f"{measure}_se"] / direct[measure], table[f"{measure}_se"] / table[measure]
        )
        table[f"{measure}_ratio"] = ratio
        table[f"{measure}_ratio_se"] = 0.0 if is_direct else ratio * relative_error
    if "cpu_seconds" in table:
        table["efficiency"] = table["variance_ratio"] * direct["cpu_seconds"] / table["cpu_seconds"]


def _summary(values: Floats, truth: Any) -> pd.DataFrame:
    """Summarise estimates that have the macroreplications first, with standard errors."""
    size = len(values)
    mean = values.mean(axis=0)
    samples = {"mean": values, "variance": (values - mean) ** 2 * size / (size - 1)}
    if truth is not None:
        samples |= {"bias": values - truth, "mse": (values - truth) ** 2}
    columns = {}
    for name, sample in samples.items():
        sample = sample.reshape(size, -1)
        columns[name] = sample.mean(axis=0)
        columns[f"{name}_se"] = sample.std(axis=0, ddof=1) / np.sqrt(size)
    return pd.DataFrame(columns)
