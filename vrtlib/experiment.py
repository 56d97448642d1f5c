"""Experiments on estimators: repeat a method many times, and compare methods."""

import time
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from vrtlib import _harness
from vrtlib._methods import MethodLike, parse, resolve
from vrtlib._procedure import Procedure, batch_size
from vrtlib._types import Floats, Seed
from vrtlib._validation import count, finite, generator
from vrtlib.designs import Design
from vrtlib.models.base import BaseModel
from vrtlib.targets import Mean, Probability, Quantile, Target


def replicate(
    model: BaseModel,
    target: Target,
    *,
    method: MethodLike = "auto",
    n: int,
    macroreplications: int,
    rng: Seed = None,
    workers: int | None = None,
    progress: bool = True,
) -> Floats:
    """Repeat an estimator independently, each time on one design of `n` runs.

    Parameters
    ----------
    model : Model, Network or another of the package's models
    target : Mean, Probability or Quantile
    method : str, Design or sequence, default "auto"
        Up to one design (``direct``, ``av``, ``lhs``, ``sobol``), ``ce``, and one of ``cv`` and
        ``split``, joined by ``+``. A design object may replace the word, alone or in a sequence
        such as ``("ce", LatinHypercube(8))``.
    n : int
        The runs in one macroreplication.
    macroreplications : int
    rng : int, Generator or None
        The seed, as in SciPy. The results do not depend on `workers`.
    workers : int, optional
        The number of threads; all cores by default. A joblib backend, if one is active, is used
        in their place.
    progress : bool, default True
        Show a progress bar once the work has taken two seconds.

    Returns
    -------
    ndarray
        The point estimates, with shape ``(macroreplications,)``, and a last axis if the target
        has a list of thresholds or orders.

    Notes
    -----
    Controls are regressed on the averages of the design's independent units. If all n runs form
    one unit, as under plain ``lhs`` or ``sobol``, they are regressed on the runs themselves.

    Examples
    --------
    >>> from vrtlib import Model
    >>> model = Model(lambda u: u.sum(axis=1), dimension=5)
    >>> replicate(model, Mean(), method="av", n=2, macroreplications=3, rng=1)
    array([2.5, 2.5, 2.5])
    """
    n, macroreplications = count("n", n), count("macroreplications", macroreplications)
    procedure = Procedure(model, target, resolve(method, model, target, n))
    unit = procedure.method.design.unit(n)
    fitted = 1 if unit == n else unit  # The runs behind one point of a regression.
    procedure.check_size(n // fitted)
    if isinstance(target, Quantile):
        cell = 1
    elif procedure.method.control:
        batched = fitted * batch_size(n // fitted)
        cell, fitted = batched if n % batched == 0 else fitted, 1
    else:
        cell, fitted = n, 1
    results = _harness.run(
        model,
        procedure.method,
        procedure.record,
        partial(procedure.point_estimates, unit=fitted),
        items=macroreplications,
        item_runs=n,
        unit=unit,
        cell=cell,
        rng=rng,
        workers=workers,
        progress=progress,
    )
    values, notes = zip(*results, strict=True)
    for note in sorted(set().union(*notes)):
        warnings.warn(note, stacklevel=2)
    return np.concatenate(values).reshape(macroreplications, *target._points.shape)


class Runs(NamedTuple):
    """The outputs of single runs.

    Attributes
    ----------
    response : ndarray, shape (..., n)
    controls : ndarray, shape (..., n, q)
    """

    response: Floats
    controls: Floats


def simulate(
    model: BaseModel,
    *,
    design: str | Design = "direct",
    n: int,
    macroreplications: int | None = None,
    statistic: Callable[[Runs], ArrayLike] | None = None,
    controls: bool = True,
    rng: Seed = None,
    workers: int | None = None,
    progress: bool = True,
) -> Any:
    """Return the runs themselves, or a statistic of your own from each macroreplication.

    Use this to apply several estimators to the same runs.

    Parameters
    ----------
    model : Model, Network or another of the package's models
    design : str or Design, default "direct"
    n : int
        The runs in one macroreplication. A pair or a group is made of consecutive runs.
    macroreplications : int, optional
        If given, the results get a leading axis of this length.
    statistic : callable, optional
        Takes the `Runs` of several macroreplications and returns an array with the same leading
        axis. Only its results are kept, so memory stays small.
    controls : bool, default True
        Whether to compute the model's controls.
    rng, workers, progress
        As for `replicate`.

    Returns
    -------
    Runs or ndarray
        The runs, or the results of `statistic`.

    Examples
    --------
    >>> from vrtlib import Model
    >>> model = Model(lambda u: u.sum(axis=1), dimension=5)
    >>> simulate(model, design="lhs", n=8, macroreplications=3, rng=1).response.shape
    (3, 8)
    """
    n, method = count("n", n), parse(design)
    if method.conditional or method.control:
        raise ValueError(f"design must be a design alone, not {design!r}")
    resolve(design, model, Mean())
    items = 1 if macroreplications is None else count("macroreplications", macroreplications)
    results = _harness.run(
        model,
        method,
        partial(_record_runs, model, controls),
        None if statistic is None else partial(_apply, statistic),
        items=items,
        item_runs=n,
        unit=method.design.unit(n),
        cell=1,
        rng=rng,
        workers=workers,
        progress=progress,
    )
    which = 0 if macroreplications is None else slice(None)
    if statistic is None:
        return _as_runs(np.concatenate(list(results), axis=1)[:, which])
    return np.concatenate(list(results))[which]


def _record_runs(model: BaseModel, wanted: bool, block: Floats) -> Floats:
    response, controls = model._run(block, wanted)
    return np.vstack([response, controls]) if wanted else response[None]


def _as_runs(records: Floats) -> Runs:
    return Runs(records[0], np.moveaxis(records[1:], 0, -1))


def _apply(statistic: Callable[[Runs], ArrayLike], records: Floats) -> Floats:
    result = np.array(statistic(_as_runs(records)))
    if result.shape[:1] != records.shape[1:2]:
        raise ValueError(
            f"statistic must keep the leading axis: for {records.shape[1]} macroreplications "
            f"it returned shape {result.shape}"
        )
    return result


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
    """Measure how much each method improves on direct simulation with the same `n`.

    Parameters
    ----------
    model, target, n, macroreplications, rng, workers, progress
        As for `replicate`. Each method gets random numbers of its own.
    methods : list or dict
        The methods, or a mapping from labels to methods. Direct simulation is always run.
    truth : float or array_like, optional
        The true value of the target, for bias and mean squared error.
    timed : bool, default False
        Also measure this process's CPU time, which differs from one call to the next.

    Returns
    -------
    DataFrame
        One row for each method, and for each threshold or order if the target has a list. It has
        the estimator's ``mean`` and ``variance``, and ``variance_ratio``: direct simulation's
        variance over the method's. With `truth` it also has ``bias``, ``mse`` and ``mse_ratio``.
        A column that ends in ``_se`` is a standard error. With `timed`, ``cpu_seconds`` is the
        cost of one macroreplication, and ``efficiency`` is the variance ratio at equal cost.

    Examples
    --------
    >>> from vrtlib import Model
    >>> model = Model(lambda u: np.exp(u[:, 0]), dimension=1)
    >>> table = compare(model, Mean(), methods=["av"], n=32, macroreplications=4096, rng=1)
    >>> bool(25 < table.loc["av", "variance_ratio"] < 37)  # In theory it is 30.9.
    True
    """
    n, macroreplications = count("n", n), count("macroreplications", macroreplications, 2)
    if isinstance(methods, str | Design):
        methods = [methods]
    chosen: dict[str, MethodLike] = {"direct": "direct"}
    for entry in methods:
        method = methods[str(entry)] if isinstance(methods, Mapping) else entry
        name = str(resolve(method, model, target, n))
        label = str(entry) if isinstance(methods, Mapping) else name
        if label == "direct" != name:
            raise ValueError("methods: the label 'direct' is kept for direct simulation")
        chosen[label] = method
    points = target._points
    if truth is not None and (shape := (truth := finite("truth", truth)).shape) != points.shape:
        raise ValueError(f"truth must have the target's shape {points.shape}, not {shape}")

    repeat = partial(replicate, model, target, n=n, workers=workers, progress=progress)
    stream, tables = generator(rng), {}
    for label, method in chosen.items():
        if timed:  # Keep compilation and the search for a cutset out of the measurement.
            repeat(method=method, macroreplications=1, rng=0)
        began = time.process_time()
        values = repeat(method=method, macroreplications=macroreplications, rng=stream)
        seconds = (time.process_time() - began) / macroreplications
        tables[label] = _summary(values.reshape(macroreplications, -1), truth)
        if timed:
            tables[label]["cpu_seconds"] = seconds
    base = tables["direct"].copy()
    for label, table in tables.items():
        for measure in ["variance"] if truth is None else ["variance", "mse"]:
            ratio = table[f"{measure}_ratio"] = base[measure] / table[measure]
            spreads = [each[f"{measure}_se"] / each[measure] for each in (base, table)]
            table[f"{measure}_ratio_se"] = ratio * np.hypot(*spreads) * (label != "direct")
        if timed:
            table["efficiency"] = (
                table["variance_ratio"] * base["cpu_seconds"] / table["cpu_seconds"]
            )
        table.index = pd.Index(points.ravel())
    axis = "threshold" if isinstance(target, Probability) else "order"
    result = pd.concat(tables, names=["method", axis])
    return result if points.ndim else result.droplevel(axis)


def _summary(values: Floats, truth: Any) -> pd.DataFrame:
    """Summarise estimates of shape (macroreplications, points), with standard errors."""
    size, mean = len(values), values.mean(axis=0)
    samples = {"mean": values, "variance": (values - mean) ** 2 * size / (size - 1)}
    if truth is not None:
        samples |= {"bias": values - truth, "mse": (values - truth) ** 2}
    columns = {}
    for name, sample in samples.items():
        columns[name] = sample.mean(axis=0)
        columns[f"{name}_se"] = sample.std(axis=0, ddof=1) / np.sqrt(size)
    return pd.DataFrame(columns)
