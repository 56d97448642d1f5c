"""An estimate from responses that were simulated elsewhere."""

import numpy as np
from numpy.typing import ArrayLike

from vrtlib._types import Floats
from vrtlib._validation import finite
from vrtlib.designs import Design
from vrtlib.designs.base import Grouped
from vrtlib.estimators.mean import unit_means
from vrtlib.estimators.result import Estimate
from vrtlib.experiment import intervals
from vrtlib.experiment.harness import Plan
from vrtlib.experiment.methods import resolve
from vrtlib.experiment.procedure import Procedure
from vrtlib.experiment.stages import Stage
from vrtlib.experiment.tally import Tally
from vrtlib.inference.answer import Answer, Request, assemble
from vrtlib.models.base import BaseModel, no_controls
from vrtlib.targets import Quantile, Target


class _Recorded(BaseModel):
    """A model whose block already holds its responses."""

    dimension = 1

    def run(self, block: Floats, controls: bool) -> tuple[Floats, Floats]:
        return block[0], no_controls(block)


def estimate_from(
    responses: ArrayLike, target: Target, *, design: str | Design, confidence_level: float = 0.95
) -> Estimate:
    """Estimate a target from the responses of another simulator, with the intervals of `estimate`.

    Take the inputs away with the design's `sample`, and bring one response back for each row.

    Parameters
    ----------
    responses : array_like, shape (n,)
        They must be in the order of the rows, with none left out.
    target : Mean, Probability, Exceedance or Quantile
    design : str or Design
        The design that drew the inputs, or ``"direct"`` for independent runs. A design with groups
        must have a `group_size` that leaves several of them; sixteen is a good number.
    confidence_level : float, default 0.95

    Returns
    -------
    Estimate

    Examples
    --------
    >>> from vrtlib import Quantile, Sobol
    >>> design = Sobol(256)
    >>> u = design.sample(16 * 256, 2, rng=1)
    >>> round(estimate_from(u.sum(axis=1), Quantile(0.5), design=design).value, 1)
    1.0
    """
    values = finite("responses", responses)
    if values.ndim == 2 and values.shape[1] == 1:  # A table with one column.
        values = values[:, 0]
    if values.ndim != 1 or values.size < 2:
        raise ValueError(f"responses must be one number for each run, not of shape {values.shape}")
    Request.of(target, values.size, confidence_level)
    model = _Recorded()
    procedure = Procedure(model, target, resolve(design, model, target))
    plan = _plan(procedure, values.size)

    records = procedure.record(values[None])
    tallies = [Tally.of(row) for row in procedure.watched(records)]
    cells = unit_means(records, plan.cell)
    interval = intervals.for_target(procedure, cells, tallies, plan, confidence_level)
    stage = Stage(interval, str(procedure.method), plan.runs)
    answer = Answer(stage, np.ones(target.points.size, dtype=bool), plan.runs)
    return assemble([answer], target.points.shape, target.labels, confidence_level)


def _plan(procedure: Procedure, runs: int) -> Plan:
    """Return how the design grouped these runs."""
    design = procedure.method.design
    if not procedure.method.is_design_alone:
        raise ValueError(f"design must be a design with equal weights, unlike '{procedure.method}'")
    if isinstance(design, Grouped) and design.group_size in (None, runs):
        raise ValueError(
            "an interval needs several independent groups: draw the inputs with a group size, "
            "as in Sobol(256).sample(16 * 256, dimension), and give that same design here"
        )
    unit = design.unit(runs)
    if runs == unit:
        raise ValueError("responses must hold at least 2 independent units for an interval")
    cell = 1 if isinstance(procedure.target, Quantile) else unit
    return Plan(runs // unit, unit, unit, cell)
