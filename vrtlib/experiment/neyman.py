"""The pilot of Neyman's allocation: measure the spread within each stratum."""

from dataclasses import replace
from functools import partial

import numpy as np

from vrtlib._types import Floats
from vrtlib.designs import Stratified
from vrtlib.designs.stratified import only_row
from vrtlib.experiment import harness
from vrtlib.experiment.procedure import Procedure
from vrtlib.experiment.weighting import Allocation
from vrtlib.experiment.workers import Execution
from vrtlib.targets import Mean, Quantile

_PILOT_RUNS = 2048
_IN_PROPORTION = 0.1  # So that a stratum whose spread the pilot missed still gets some runs.


def fitted(procedure: Procedure, execution: Execution) -> Procedure:
    """Return the procedure with each stratum's share of the runs."""
    design = procedure.method.design
    assert isinstance(design, Stratified)
    chances = np.diff(design.edges)
    strata = chances.size
    runs = strata * max(_PILOT_RUNS // strata, 32)
    equal = Allocation(only_row(procedure.source.chosen), design.edges, np.full(strata, 1 / strata))
    pilot = replace(procedure, method=replace(procedure.method, control=""), weighting=equal)
    plan = harness.Plan(items=1, item_runs=runs, unit=runs, cell=1)
    records, _ = harness.collect(pilot.source, plan, execution, partial(_record, pilot, equal.row))
    values = records[1:, np.argsort(records[0])]  # The strata now follow one another.

    # Within a stratum the weight is proportional to its chance. So the deviation of a weighted
    # value is proportional to the chance times the deviation, which is Neyman's share.
    estimands = _estimands(pilot, values)
    variances = estimands.reshape(len(estimands), strata, -1).var(axis=-1)
    totals = variances.sum(axis=1, keepdims=True)
    spreads = np.sqrt((variances / np.where(totals > 0, totals, 1)).sum(axis=0))
    shares = spreads / spreads.sum() if spreads.any() else chances
    shares = (1 - _IN_PROPORTION) * shares + _IN_PROPORTION * chances

    state = np.ascontiguousarray(values[:-1])
    responses = state[0]
    if pilot.conditional and not isinstance(pilot.target, Mean):
        responses = pilot.conditional.rough_responses(state)
    return replace(
        procedure,
        weighting=replace(equal, shares=shares, centre=float(np.median(responses))),
        pilot_runs=procedure.pilot_runs + runs,
    )


def _record(pilot: Procedure, row: int, block: Floats) -> Floats:
    places = block[row].copy()
    values, _ = pilot.simulate(block)
    return np.vstack([places, values])


def _estimands(pilot: Procedure, values: Floats) -> Floats:
    """Return what is averaged over the runs, for each point of the target: (points, runs)."""
    if not isinstance(pilot.target, Quantile):
        return pilot.estimands(values)
    quantiles = pilot.inverse(*pilot.separate(values))(pilot.target.points.ravel())
    return np.array([pilot.chance(values, t) for t in quantiles])
