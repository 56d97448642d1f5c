"""What a planner asks of a project: its completion time, and the activities behind that."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from vrtlib import harness
from vrtlib._types import Floats, Seed
from vrtlib._validation import count, generator
from vrtlib.estimators.result import Estimate
from vrtlib.harness import Execution, Plan, Recorder, Records
from vrtlib.models.network import Network
from vrtlib.pipeline.choose.auto import Auto
from vrtlib.pipeline.estimands import estimands_of
from vrtlib.pipeline.request import DEFAULT_RUNS, Request
from vrtlib.pipeline.results import results
from vrtlib.pipeline.run.grouping import RANDOMISATIONS, group_size
from vrtlib.pipeline.sequential import run_stages
from vrtlib.pipeline.stage import Stage, analyse
from vrtlib.targets import Mean, Target
from vrtlib.techniques.line_sampling import LineSampling
from vrtlib.techniques.pilot import Pilot

_LINE_WORK = 4  # The search along a line takes about so many evaluations of a network.


def criticality(
    network: Network,
    *,
    n: int = DEFAULT_RUNS,
    rng: Seed = None,
    workers: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Estimate for each activity the probability that it lies on a longest path.

    When paths tie, as constant durations can make them, each of them counts. With other
    links than finish-to-start, a path through its start or its finish counts too. So a critical
    activity is one with no total float, as in planning tools.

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
    _, table = _by_activity(network, count("n", n, 2), Execution(rng, workers, progress))
    return table[["criticality", "standard_error"]]


def mean_and_activities(
    network: Network, n: int, execution: Execution
) -> tuple[Estimate, pd.DataFrame]:
    """Estimate the mean, and each activity's criticality and sensitivity, from the same runs."""
    stage, table = _by_activity(network, n, execution)
    return results(stage.procedure.estimands, [stage], 0.95, stage.evaluations)[0], table


def _by_activity(network: Network, n: int, execution: Execution) -> tuple[Stage, pd.DataFrame]:
    estimands = estimands_of(network, Mean())
    procedure = Auto(network, Pilot(execution), n).default(estimands)
    unit = group_size(procedure.design, n, network.drawn.size)
    groups = min(n // unit, 2 * RANDOMISATIONS)
    item_runs = n // unit // groups * unit
    plan = Plan(items=groups, item_runs=item_runs, unit=unit, cell=item_runs)

    centre = network.critical_path_length

    def record(block: Floats) -> dict[Any, Floats]:
        rows = network.simulation.critical(block)
        distances = (rows[:1] - centre) / (centre or 1)  # So that the squares keep their digits.
        moments = np.vstack([distances, distances**2])
        return {estimands[0]: rows[:1], "critical": rows[1:], "moments": moments}

    records = harness.collect(
        procedure.source, plan, execution, Recorder(record, procedure.to_summarise)
    )
    columns = {
        "criticality": records["critical"].mean(axis=1),
        "standard_error": records["critical"].std(axis=1, ddof=1) / math.sqrt(groups),
    }
    spreads = np.array([law.sd for law in network.distributions]) / (centre or 1)
    columns["sensitivity"], columns["sensitivity_error"] = _sensitivity(records, spreads)
    table = pd.DataFrame(columns, index=pd.Index(network.activities, name="activity"))
    return analyse(procedure, records, 0.95), table


def _sensitivity(records: Records, spreads: Floats) -> Any:
    """Return each criticality, times its activity's standard deviation, over the project's.

    The standard errors come from the delta method, on the averages of the independent groups.
    """
    shares, (first, second) = records["critical"], records["moments"]
    variance = second.mean() - first.mean() ** 2
    if not np.isfinite(spreads).all():  # The project has no standard deviation either.
        return np.full((2, spreads.size), np.nan)
    if variance <= 1e-24:
        return np.zeros((2, spreads.size))
    ratios = spreads / math.sqrt(variance)
    criticalities = shares.mean(axis=1)
    effects = shares - np.outer(criticalities, second - 2 * first.mean() * first) / (2 * variance)
    return ratios * criticalities, ratios * effects.std(axis=1, ddof=1) / math.sqrt(first.size)


def forecast(
    network: Network, targets: Sequence[Target], n: int, execution: Execution
) -> list[Estimate]:
    """Estimate quantiles and probabilities as ``auto`` does, in about the time of `n` plain runs.

    So its pilot is small, and never searches a far tail.
    """
    estimands = estimands_of(network, targets)
    execution = Execution(generator(execution.rng), execution.workers, execution.progress)
    pilot = Pilot(execution, searches_tails=False)
    procedure = Auto(network, pilot, n // _LINE_WORK).best(estimands, np.array([0.5]))
    runs = n // _LINE_WORK if isinstance(procedure.technique, LineSampling) else n
    stages, evaluations = run_stages([procedure], Request.of(estimands, runs, 0.95), pilot)
    return results(estimands, stages, 0.95, evaluations)
