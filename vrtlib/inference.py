"""One estimate, with a confidence interval, for the reader's own question."""

import dataclasses
import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from vrtlib._types import Floats, Seed
from vrtlib._validation import count, generator, number
from vrtlib.designs import Sobol
from vrtlib.designs.base import Grouped
from vrtlib.designs.sobol import power_of_two_within
from vrtlib.estimators.intervals import critical_value
from vrtlib.estimators.result import ConfidenceInterval, Estimate, plain
from vrtlib.experiment import harness, intervals
from vrtlib.experiment.methods import MethodLike, has_sections, resolve
from vrtlib.experiment.procedure import Procedure, batch_size
from vrtlib.experiment.workers import Execution
from vrtlib.models.base import BaseModel
from vrtlib.models.network import Network
from vrtlib.targets import Mean, Probability, Quantile, Target

DEFAULT_RUNS = 8192
_RANDOMISATIONS = 16


def estimate(
    model: BaseModel,
    target: Target,
    *,
    method: MethodLike = "auto",
    n: int = DEFAULT_RUNS,
    confidence_level: float = 0.95,
    half_width: float | None = None,
    max_runs: int = 2**24,
    rng: Seed = None,
    workers: int | None = None,
    progress: bool = True,
) -> Estimate:
    """Estimate a mean, probabilities or quantiles, each with a confidence interval.

    Parameters
    ----------
    model : Model, Network or another of the package's models
    target : Mean, Probability or Quantile
    method : str, Design or sequence, default "auto"
        As for `replicate`. ``auto`` conditions if the model can, and takes Sobol points for up to
        2,048 inputs and Latin hypercubes beyond. The result records the choice.
    n : int, default 8192
        The total number of runs. ``lhs`` and ``sobol`` share them among at least 16 independent
        groups (more with controls). Runs that do not fill a group are not made, and the result
        says so.
    confidence_level : float, default 0.95
    half_width : float, optional
        Start with `n` runs, and repeat with more until every interval is at most twice this long.
    max_runs : int, default 16,777,216
        The budget of runs for `half_width`. If it runs out, the last estimate comes with a warning.
    rng, workers, progress
        As for `replicate`.

    Returns
    -------
    Estimate

    Notes
    -----
    Standard errors come from the design's independent units, and controls are regressed on those
    units' averages. A mean gets Student's interval. A probability gets Wilson's score interval
    for its effective sample size; if it is estimated as 0 or 1, it gets the binomial bound and a
    warning. A quantile gets the interval for the cdf, mapped through the estimated inverse. Under
    ``ce``, a tail in which fewer than ten runs would fall gets a wider interval and a warning.

    Under `half_width`, each stage uses fresh runs, in a number chosen from the stage before, and
    the result rests on the last stage alone.

    Examples
    --------
    >>> from vrtlib import load_network
    >>> result = estimate(load_network("elmaghraby"), Probability(50), rng=1)
    >>> result.method, round(result.value, 2)
    ('ce+sobol', 0.44)
    """
    procedure = Procedure(model, target, resolve(method, model, target))
    if has_sections(target):
        raise ValueError("estimate pools all runs for a quantile; sections is for replicate")
    critical_value(1, confidence_level)  # Refuse a bad level before the work.
    n = count("n", n, 2)
    execution = Execution(generator(rng), workers, progress)
    stage = partial(_stage, procedure, confidence_level, execution)
    notes = []
    if half_width is None:
        result, cautions = stage(n)
        if result.runs < n:
            notes.append(f"{result.runs:,} of the {n:,} runs fill whole groups.")
    else:
        goal = number("half_width", half_width, 0, strict=True)
        budget = count("max_runs", max_runs, 2)
        unit = getattr(procedure.method.design, "group_size", None) or 2
        result, cautions, spent = _until(stage, n, goal, budget, unit)
        if spent > result.runs:
            notes.append(f"All stages together took {spent:,} runs.")
    for caution in cautions:
        warnings.warn(caution, stacklevel=2)
    if np.any(result.half_width == 0):
        notes.append("The independent units agree exactly, so an interval has no width.")
    return dataclasses.replace(result, notes=(*notes, *cautions))


def _until(
    stage: Callable[[int], tuple[Estimate, list[str]]], n: int, goal: float, budget: int, unit: int
) -> tuple[Estimate, list[str], int]:
    """Run growing stages, in multiples of `unit`; return the last and the runs spent in all."""
    n = min(n, budget - budget % unit)
    spent = 0
    while True:
        result, cautions = stage(n)
        spent += result.runs
        reached = float(np.max(result.half_width))
        if reached <= goal:
            return result, cautions, spent
        # Aim a little past the goal, in case of bad luck. Grow by at most 16, since an even design
        # converges faster than the square-root law predicts.
        growth = 1.3 * (reached / goal) ** 2
        wanted = math.ceil(n * min(max(growth, 2), 16))
        left = budget - spent
        is_last_chance = wanted == 16 * n and left < 2 * wanted  # No larger stage could follow.
        n = left if is_last_chance else min(wanted, left)
        n -= n % unit
        if n <= result.runs:
            shortfall = (
                f"The half-width is {reached:.3g}, not {goal:.3g}: max_runs={budget:,} allows no "
                "larger stage."
            )
            return result, [*cautions, shortfall], spent


def _group_size(procedure: Procedure, n: int) -> int:
    """Return the runs in an independent unit, leaving enough units for an interval."""
    design = procedure.method.design
    if not isinstance(design, Grouped) or design.group_size is not None:
        return design.unit(n)
    # Each regression gets some eight units for every coefficient that it fits.
    regressions = {"": 0, "cv": 1, "split": 3}[procedure.method.control]
    coefficients = procedure.control_means.size + 1
    groups = max(_RANDOMISATIONS, 8 * coefficients * regressions)
    size = max(n // groups, 1)
    if isinstance(design, Sobol):
        return power_of_two_within(size)
    inputs = max(procedure.source.chosen.size, 1)
    size = min(size, 2**13, max(2**20 // inputs, 64))  # A group is held in memory.
    for smaller in range(size, size // 2, -1):  # Prefer a size that wastes no runs.
        if n % smaller == 0:
            return smaller
    return size


def _with_squares(procedure: Procedure, block: Floats) -> Floats:
    records = procedure.record(block)
    return np.vstack([records[0] ** 2, records])


def _stage(
    procedure: Procedure, level: float, execution: Execution, n: int
) -> tuple[Estimate, list[str]]:
    """Make at most `n` runs, and return the estimate with the warnings that it deserves."""
    target = procedure.target
    unit = _group_size(procedure, n)
    if isinstance(target, Quantile):  # It needs every run.
        item_runs, cell = unit, 1
    else:
        item_runs = cell = unit * batch_size(n // unit)
    items = n // item_runs
    if items < 2:
        raise ValueError(f"n must give at least 2 independent groups of {unit} runs, not {items}")
    procedure.check_size(items)

    plan = harness.Plan(items, item_runs, unit, cell)
    features = partial(_with_squares, procedure) if isinstance(target, Mean) else procedure.record
    results = harness.run(procedure.source, plan, execution, features)
    records = np.concatenate(list(results), axis=1)
    records = records.reshape(len(records), -1)
    runs = items * item_runs
    if isinstance(target, Quantile):
        found = intervals.for_quantile(procedure, records, runs, level, unit)
    elif isinstance(target, Probability):
        found = intervals.for_probability(procedure, records, runs, level)
    else:
        found = intervals.for_mean(procedure, records, runs, level)

    def shaped(values: Any) -> Any:
        flat = np.broadcast_to(values, target.points.size)
        return plain(flat.reshape(target.points.shape).copy())

    result = Estimate(
        value=shaped(found.value),
        standard_error=shaped(found.standard_error),
        confidence_interval=ConfidenceInterval(shaped(found.low), shaped(found.high)),
        confidence_level=level,
        degrees_of_freedom=shaped(found.degrees_of_freedom),
        method=str(procedure.method),
        runs=runs,
        variance_ratio=shaped(found.variance_ratio),
        labels=target.labels,
    )
    return result, found.warnings


def criticality(
    network: Network,
    *,
    n: int = DEFAULT_RUNS,
    rng: Seed = None,
    workers: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Estimate for each activity the probability that it lies on a longest path.

    When paths tie, as constant durations can make them, each of them counts.

    Parameters
    ----------
    network : Network
    n, rng, workers, progress
        As for `estimate`.

    Returns
    -------
    DataFrame
        The columns ``criticality`` and ``standard_error``, indexed by activity.

    Examples
    --------
    >>> from vrtlib import load_network
    >>> table = criticality(load_network("elmaghraby"), rng=1)
    >>> print(round(table.loc["1-2", "criticality"], 1))
    0.9
    """
    if not isinstance(network, Network):
        raise ValueError(f"network must be a Network, not {type(network).__name__}")
    n = count("n", n, 2)
    procedure = Procedure(network, Mean(), resolve("auto", network, Mean()))
    unit = _group_size(procedure, n)
    groups = min(n // unit, 2 * _RANDOMISATIONS)
    item_runs = n // unit // groups * unit
    results = harness.run(
        procedure.source,
        harness.Plan(items=groups, item_runs=item_runs, unit=unit, cell=item_runs),
        Execution(rng, workers, progress),
        network.simulation.critical,
    )
    shares = np.concatenate(list(results), axis=1)[..., 0]
    columns = {
        "criticality": shares.mean(axis=1),
        "standard_error": shares.std(axis=1, ddof=1) / math.sqrt(groups),
    }
    return pd.DataFrame(columns, index=pd.Index(network.activities, name="activity"))
